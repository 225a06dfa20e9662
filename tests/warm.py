"""Imported only by the process that the others are forked from, to pay their start-up once."""

import gc
import os
import pkgutil
import tempfile
from importlib import import_module
from pathlib import Path

import tecc_db

DRIVERS = ["psycopg", "pymysql", "sqlalchemy.dialects.postgresql", "sqlalchemy.dialects.mysql"]

adapters = pkgutil.walk_packages(import_module("tecc_db.adapters").__path__, "tecc_db.adapters.")
for name in [*DRIVERS, *(module.name for module in adapters)]:
    import_module(name)

with tempfile.TemporaryDirectory() as folder:
    os.environ["TECC_CACHE_DIR"] = folder
    links = Path(folder, "links.csv")
    for rows in ("1,2\n2,3\n", "1,2\n2,3\n3,1\n3,4\n"):
        links.write_text(f"source,target\n{rows}")
        with tecc_db.connect(Path(folder, "warm.db")) as db:
            db.import_file(links)
            db.refresh()
            db.audit()

# Or each child's first collection would copy every page.
gc.freeze()
