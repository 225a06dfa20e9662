"""Makes the tables `links` and `nodes` equal a file's contents, writing only the differences."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from tecc_db.adapters import imported
from tecc_db.adapters.common import in_parts, not_ours
from tecc_db.adapters.protocol import Installed
from tecc_db.adapters.sql.dialects.base import BATCH, Database
from tecc_db.adapters.sql.external import require_storable
from tecc_db.adapters.sql.installation import Installation
from tecc_db.adapters.sql.links import examine
from tecc_db.adapters.sql.packing import pack
from tecc_db.adapters.sql.selection import PACKED
from tecc_db.model import keys
from tecc_db.model.progress import Progress
from tecc_db.model.records import State, annex_digest
from tecc_db.model.results import batch, row_differences
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows

_KEYS = ("id", "source", "target")
_COORDINATES = ("longitude", "latitude")


def load(
    installation: Installation,
    name: str | None,
    graph: Rows,
    options: SourceOptions,
    progress: Progress,
) -> tuple[Installed, int]:
    db, state = installation.db, installation.state
    links, nodes = (f"{name}_{table}" if name else table for table in ("links", "nodes"))
    ours = state.imported if state else ()
    if state and (state.source.origin or state.source.table not in ours):
        raise not_ours("A graph of this name")
    contents = {links: imported.link_table(graph)}
    if len(graph.node_handles) or nodes in ours:
        contents[nodes] = imported.node_table(graph)
    if graph.node_attributes:
        attributes = imported.node_attributes(graph, len(contents[nodes]))
        contents[nodes] = contents[nodes].append_column(PACKED, pack(attributes))
    for table, rows in contents.items():
        if db.has_table(table) and not (table in ours and _looks_imported(db, table, rows)):
            raise not_ours(f"The table {table}")
        for key in (column for column in _KEYS if column in rows.schema.names):
            require_storable(db, rows[key])
    contents = {table: _prepare(installation, table, rows) for table, rows in contents.items()}

    source = replace(
        state.source if state else SourceOptions(table=links), **_settings(contents, links, nodes)
    )
    source = replace(source, reciprocal=imported.reciprocal(graph, options, source))
    if options.allow_published:
        source = replace(source, allow_published=True)

    annex = imported.packed_annex(graph)

    def write(registered: State | None) -> int:
        if not db.transactional_ddl:
            db.execute("START TRANSACTION")
        count = sum(_write(db, table, rows, progress) for table, rows in contents.items())
        if registered:
            installation.write_annex(annex, registered)
        if not db.transactional_ddl:
            db.execute("COMMIT")
        return count

    # A first load goes in before the triggers, which would log every row. A later one goes last,
    # since where DDL commits at once nothing after it could be undone.
    changed = 0 if state else write(None)
    # A later import stores its digest with its links, so that a refused one changes nothing.
    digest = state.annex if state else annex_digest(annex)
    installed = installation.register(
        *examine(db, source), None, imported=tuple(contents), annex=digest
    )
    if state:
        changed = write(installed.state)
    else:
        installation.write_annex(annex, installed.state)
    return installed, changed


def _settings(contents: dict[str, pa.RecordBatch], links: str, nodes: str) -> dict[str, Any]:
    columns = contents[links].schema.names
    settings = {"link_name": "name", "risk_groups": "risk_groups"}
    settings = {setting: column for setting, column in settings.items() if column in columns}
    if nodes in contents:
        settings |= {"node_table": nodes, "node_name": "name", **{c: c for c in _COORDINATES}}
    return settings


def _columns(db: Database, table: str) -> list[str]:
    with db.execute(f"SELECT * FROM {table} LIMIT 0") as empty:
        return list(empty.keys())


def _looks_imported(db: Database, table: str, rows: pa.RecordBatch) -> bool:
    """Guards against a table of the user's that has taken the place of ours."""
    if _columns(db, table)[:3] != rows.schema.names[:3]:
        return False
    return db.key_type([("id", table)]).sql.lower() == db.exact_text.lower()


def _prepare(installation: Installation, table: str, rows: pa.RecordBatch) -> pa.RecordBatch:
    """Creates or widens the table, and gives `rows` a null for each detail that they lack."""
    db = installation.db

    def definition(name: str) -> str:
        kind = (
            db.exact_text
            if name in _KEYS
            else "DOUBLE PRECISION"
            if name in _COORDINATES
            else "TEXT"
        )
        return f"{name} {kind}{' NOT NULL PRIMARY KEY' if name == 'id' else ''}"

    if not db.has_table(table):
        definitions = ", ".join(map(definition, rows.schema.names))
        db.execute(f"CREATE TABLE {table} ({definitions}){db.table_options}")
        installation.undo.append(partial(db.execute, f"DROP TABLE {table}"))
    existing = _columns(db, table)
    for name in rows.schema.names:
        if name not in existing:
            db.execute(f"ALTER TABLE {table} ADD COLUMN {definition(name)}")
    for name in ("name", "risk_groups", PACKED):
        if name in existing and name not in rows.schema.names:
            rows = rows.append_column(name, pa.nulls(len(rows), keys.TEXT))
    return rows


def _write(db: Database, table: str, rows: pa.RecordBatch, progress: Progress) -> int:
    names = tuple(rows.schema.names)
    stored = db.read(f"SELECT {', '.join(names)} FROM {table}", [False] * len(names))
    stored = [
        keys.to_text(column).cast(pa.float64()) if name in _COORDINATES else column
        for name, column in zip(names, stored, strict=True)
    ]
    gone, written = row_differences(batch(names, stored), rows)
    progress.stage(f"Writing {table}", len(written))
    db.delete(table, "id", gone)
    # Updated in place, so that columns and foreign keys which the user added survive.
    exists = keys.locate(written["id"], stored[0]) >= 0
    target = sa.table(table, *map(sa.column, names))
    update = sa.update(target).where(target.c.id == sa.bindparam("row"))
    for part in in_parts(written.filter(exists).rename_columns(["row", *names[1:]]), BATCH):
        db.connection.execute(update, part.to_pylist())
        progress.advance(len(part))
    db.insert(table, written.filter(~exists), progress.advance)
    return len(gone) + len(written)
