"""Small writes as plain SQL text, so that a run's writes can travel together."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.adapters.common import in_parts
from tecc_db.adapters.sql.dialects.base import Database
from tecc_db.model import keys

_ROWS_PER_STATEMENT = 200


def takes_scripts(db: Database) -> bool:
    """Whether several statements can share one round trip."""
    return db.connection.dialect.name == "postgresql"


def run_all(db: Database, statements: Sequence[str]) -> None:
    for statement in ["; ".join(statements)] if takes_scripts(db) else statements:
        db.execute(statement)


def inserts(
    db: Database, table: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]
) -> list[str]:
    start = f"INSERT INTO {table} ({', '.join(map(db.quote, columns))}) VALUES "
    tuples = [f"({', '.join(row)})" for row in literal_rows(db, rows)]
    return [start + ", ".join(part) for part in in_parts(tuples, _ROWS_PER_STATEMENT)]


def literal_rows(db: Database, rows: Sequence[Sequence[Any]]) -> list[list[str]]:
    """For text, whole numbers, moments and None. All text is quoted in one call."""
    texts = [value for row in rows for value in row if isinstance(value, str)]
    quoted = iter(db.text_literals(pa.array(texts, keys.TEXT)).to_pylist() if texts else ())

    def literal(value: Any) -> str:
        if isinstance(value, str):
            return next(quoted)
        if isinstance(value, datetime):
            return f"'{value.astimezone(UTC):%Y-%m-%d %H:%M:%S.%f}{_zone(db)}'"
        return "NULL" if value is None else str(int(value))

    return [[literal(value) for value in row] for row in rows]


def for_bulk_insert(db: Database, column: pa.Array) -> pa.Array:
    """As one of the two types that `Database.insert` takes."""
    if pa.types.is_timestamp(column.type):
        moments = pc.dictionary_encode(column.cast(pa.timestamp("s"), safe=False))
        spelled = [f"{moment}{_zone(db)}" for moment in moments.dictionary.to_pylist()]
        return pa.array(spelled, keys.TEXT).take(moments.indices)
    return column.cast(keys.INTEGER if pa.types.is_integer(column.type) else keys.TEXT)


def _zone(db: Database) -> str:
    """Only PostgreSQL keeps a zone. The others hold UTC without saying so."""
    return "+00" if db.connection.dialect.name == "postgresql" else ""
