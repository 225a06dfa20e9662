"""SQLite. The journal mode and the file's other lasting settings stay as the user has them."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import URL, NullPool

from tecc_db.adapters.common import busy, in_parts, lock_timeout
from tecc_db.adapters.sql.dialects.base import BATCH, Advance, Database, KeyType
from tecc_db.errors import DatabaseError, InputError, TeccError
from tecc_db.model import keys
from tecc_db.model.keys import Keys

_DECLARED = {"INT": "INTEGER", "NUM": "NUMERIC"}
_ROWS_PER_STATEMENT = 100


class SQLite(Database):
    driver = "sqlite+pysqlite"

    @classmethod
    def engine_options(cls, url: URL) -> dict[str, Any]:
        # A kept connection would go on reading a file that has since been replaced.
        return {"poolclass": NullPool, "connect_args": {"timeout": lock_timeout()}}

    @classmethod
    def translate(cls, error: BaseException, message: Callable[[str], str]) -> TeccError | None:
        if not isinstance(error, sqlite3.Error):
            return None
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            return busy()
        if code == sqlite3.SQLITE_NOTADB:
            return InputError(
                "That file is not a SQLite database. `tecc import` loads other files."
            )
        if code in (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CONSTRAINT):
            return InputError(
                f"SQLite refused a statement: {error}. Check the names and SQL given."
            )
        return DatabaseError(f"SQLite failed: {error}. Check the file, its folder and the disk.")

    def begin(self, write: bool, state_table: str, user_tables: Sequence[str]) -> None:
        if self.raw.in_transaction:  # a caller's engine may open one from an event hook
            self.execute("COMMIT")
        # IMMEDIATE, since a reader that later turns writer fails if anyone committed meanwhile.
        self.execute("BEGIN IMMEDIATE" if write else "BEGIN")
        if write and self.value("PRAGMA cache_size") == -2000:
            # Spilling the default cache mid-write is slow, and locks readers out early.
            self.execute("PRAGMA cache_size = -131072")

    def has_table(self, name: str) -> bool:
        found = f"SELECT 1 FROM sqlite_master WHERE name = {self.literal(name)} COLLATE NOCASE"
        return bool(self.value(found))

    def key_type(self, columns: Sequence[tuple[str, str]]) -> KeyType:
        affinities = {self._affinity(*column) for column in columns}
        if "TEXT" in affinities and affinities - {"TEXT", ""}:
            raise InputError(
                f"The key columns {', '.join(name for name, _ in columns)} mix text and numbers, "
                "so '007' and 7 may or may not be one node. Use --query with a CAST."
            )
        declared = affinities.pop() if len(affinities) == 1 else ""
        for collation, twin in (("NOCASE", "A"), ("RTRIM", "a ")):
            if any(self._equates(*column, twin) for column in columns):
                suffix = f" COLLATE {collation}"
                return KeyType(declared + suffix, "any", False, True, suffix)
        return KeyType(declared, "any")

    def _affinity(self, column: str, source: str) -> str:
        self.execute(f"CREATE TEMP TABLE tecc_probe AS SELECT {column} FROM {source} LIMIT 0")
        affinity = self.rows("PRAGMA temp.table_info(tecc_probe)")[0][2]
        self.execute("DROP TABLE temp.tecc_probe")
        return _DECLARED.get(affinity, affinity)

    def _equates(self, column: str, source: str, twin: str) -> bool:
        # No pragma tells a column's collation, but a UNION compares with its leftmost column's.
        union = f"SELECT {column} FROM {source} WHERE 0 UNION SELECT 'a' UNION SELECT '{twin}'"
        return len(self.rows(union)) == 1

    def spelling(self, expression: str) -> str:
        return f"{expression} COLLATE BINARY"

    def excerpt(self, column: str, length: int) -> str:
        return f"CASE WHEN typeof({column}) <> 'blob' THEN {super().excerpt(column, length)} END"

    def read_with_excerpts(
        self, select: str, integers: Sequence[bool], excerpts: int, advance: Advance | None = None
    ) -> list[Keys]:
        try:
            return super().read_with_excerpts(select, integers, excerpts, advance)
        except sqlite3.OperationalError as error:
            if not excerpts or "Could not decode" not in str(error):
                raise
        # SQLite stores any bytes as text, and a column without a role must not stop the reading.
        strict = self.raw.text_factory
        self.raw.text_factory = lambda data: data.decode(errors="backslashreplace")
        try:
            return super().read_with_excerpts(select, integers, excerpts)
        finally:
            self.raw.text_factory = strict

    def activity(self) -> object:
        return self.value("PRAGMA data_version")

    def text_literals(self, values: pa.Array) -> pa.Array:
        # A statement ends at a NUL, even inside quotes.
        return pc.replace_substring(super().text_literals(values), "\0", "' || char(0) || '")

    def insert(self, table: str, rows: pa.RecordBatch, advance: Advance) -> None:
        start = f"INSERT INTO {table} ({self.column_list(rows)}) VALUES "
        width = rows.num_columns
        one_row = f"({', '.join('?' * width)})"
        for part in in_parts(rows, BATCH):
            flat: list[Any] = [None] * (len(part) * width)
            for index, column in enumerate(part.columns):
                flat[index::width] = keys.to_values(column)
            # Many rows to a statement spare most of the cost of stepping and resetting it.
            whole = len(flat) - len(flat) % (width * _ROWS_PER_STATEMENT)
            for values, count in ((flat[:whole], _ROWS_PER_STATEMENT), (flat[whole:], 1)):
                statement = start + ", ".join([one_row] * count)
                self.raw.executemany(statement, in_parts(values, width * count))
            advance(len(part))
