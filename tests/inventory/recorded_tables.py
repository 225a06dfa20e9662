"""Copies of a real server's tables, so that the SQL presets meet real rows without the server.

Only the tables that the manual tells users to grant are copied.
"""

import json
import re
from pathlib import Path

from tests.presets.fixtures import connect

MANUAL = Path(__file__).parents[2] / "docs" / "presets.md"
_COLUMNS = """
    SELECT string_agg(
        quote_ident(attname) || ' ' || replace(format_type(atttypid, atttypmod), 'ltree', 'text'),
        ', '
    )
    FROM pg_attribute WHERE attrelid = to_regclass(%s) AND attnum > 0 AND NOT attisdropped"""


def copy_tables(url, system):
    (row,) = re.findall(rf"(?m)^\| `{system}` \|(.*)$", MANUAL.read_text())
    tables = {}
    with connect(url) as connection:
        for table in re.findall(r"`(\w+)`", row):
            if columns := connection.exec_driver_sql(_COLUMNS, (table,)).scalar():
                rows = connection.exec_driver_sql(f"SELECT json_agg(t) FROM {table} AS t").scalar()
                tables[table] = {"columns": columns, "rows": rows or []}
    return tables


def load_tables(url, tables):
    with connect(url) as connection:
        for table, content in tables.items():
            connection.exec_driver_sql(f"CREATE TABLE {table} ({content['columns']})")
            connection.exec_driver_sql(
                f"INSERT INTO {table} SELECT * FROM json_populate_recordset(NULL::{table}, %s)",
                (json.dumps(content["rows"]),),
            )
