"""PostgreSQL, through psycopg. Bulk data travels by COPY as CSV, which Arrow reads and writes."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import psycopg
import pyarrow as pa
import pyarrow.compute as pc
from psycopg.pq import ExecStatus, TransactionStatus
from pyarrow import csv
from sqlalchemy import URL

from tecc_db.adapters.common import busy, in_parts, lock_timeout
from tecc_db.adapters.sql.dialects import postgresql_setup
from tecc_db.adapters.sql.dialects.base import OUTGROWN, Advance, Database, KeyType, T, union_of
from tecc_db.adapters.sql.dialects.postgresql_indexes import indexed_afterwards
from tecc_db.errors import DatabaseError, InputError, TeccError, near_matches
from tecc_db.model import keys
from tecc_db.model.keys import Keys, text

_INTEGERS = ("int2", "int4", "int8")
_ONE_SPELLING = ("text", "varchar", "name", "uuid", "inet", "cidr", "macaddr", "macaddr8")
_SEVERAL_SPELLINGS = ("citext", "bpchar", "numeric")
# Creating a trigger makes writers queue behind us, so we give up soon.
_SETUP_LOCK_SECONDS = 5
_BLOCK_BYTES = 1 << 20
OUR_TURN = "tecc.turn"  # a setting that tells our transactions from others


class PostgreSQL(Database):
    driver = "postgresql+psycopg"
    _search_path: str | None = None

    @classmethod
    def engine_options(cls, url: URL) -> dict[str, Any]:
        defaults = {"connect_timeout": 10, "application_name": "tecc", "client_encoding": "utf8"}
        arguments = {name: value for name, value in defaults.items() if name not in url.query}
        # Prepared statements do not survive a transaction pooler.
        return {"pool_pre_ping": True, "connect_args": {**arguments, "prepare_threshold": None}}

    @classmethod
    def translate(cls, error: BaseException, message: Callable[[str], str]) -> TeccError | None:
        if isinstance(error, pa.ArrowInvalid) and "CSV conversion" in str(error):
            return InputError("A key column no longer holds integers. Run `tecc init URL`.")
        if not isinstance(error, psycopg.Error):
            return None
        state = error.sqlstate or ""
        said = message(error.diag.message_primary or str(error).partition("\n")[0]).rstrip(".")
        if state in ("55P03", "40001", "40P01"):
            return busy(said)
        if state == "42501":
            return DatabaseError(f"PostgreSQL: {said}. docs/postgresql.md lists the rights needed.")
        if state == "25006":
            return InputError(f"PostgreSQL: {said}. Queries may only read; results need a primary.")
        if state == "2BP01":
            return InputError(f"PostgreSQL: {said}. Drop your own views of it first.")
        if state in ("22001", "22003"):
            return InputError(f"PostgreSQL: {said}. {OUTGROWN}")
        if state[:2] in ("42", "22", "23", "21", "0A", "3F"):
            return InputError(
                f"PostgreSQL refused a statement: {said}. Check the names and SQL given."
            )
        return DatabaseError(
            f"PostgreSQL is unreachable or failing: {said}. Check the URL and server."
        )

    def prepare(self) -> None:
        if self.schema is None:
            return
        ((path, schemas),) = self.rows(
            "SELECT current_schemas(false)::text[], ARRAY(SELECT nspname::text FROM pg_namespace "
            "WHERE nspname !~ '^pg_|^information_schema$')"
        )
        if self.schema not in schemas:  # PostgreSQL would pass over it without a word
            raise InputError(
                f"There is no schema {self.schema!r}.{near_matches(self.schema, schemas)} "
                "CREATE SCHEMA makes one."
            )
        self._search_path = ", ".join(map(self.quote, [self.schema, *path]))
        # A pooler keeps no setting from one transaction to the next, so even a look needs one.
        self.execute("; ".join(["BEGIN", *self._settings(lock_timeout())]))

    def begin(self, write: bool, state_table: str, user_tables: Sequence[str]) -> None:
        # LOCK takes no snapshot, so the snapshot follows the previous holder's commit. It also
        # keeps TRUNCATE out, which would make a table look empty to an older snapshot.
        statements = [
            *self._opening(f"REPEATABLE READ{'' if write else ' READ ONLY'}"),
            *([f"LOCK TABLE {state_table} IN EXCLUSIVE MODE"] if write else []),
            *(f"LOCK TABLE {table} IN ACCESS SHARE MODE" for table in user_tables),
        ]
        self.execute("; ".join(statements))

    def begin_setup(self, state_table: str) -> None:
        self.execute("; ".join(self._opening("READ COMMITTED")))
        self.execute(f"SELECT pg_advisory_xact_lock(hashtext({self.literal(state_table)}))")
        if self.has_table(state_table):
            self.execute(f"LOCK TABLE {state_table} IN EXCLUSIVE MODE")
        self.execute(self._settings(min(_SETUP_LOCK_SECONDS, lock_timeout()))[0])

    def _opening(self, level: str) -> list[str]:
        is_open = self.raw.pgconn.transaction_status != TransactionStatus.IDLE
        begin = f"{'ROLLBACK; ' * is_open}BEGIN ISOLATION LEVEL {level}"
        return [begin, *self._settings(lock_timeout())]

    def _settings(self, lock_seconds: float) -> list[str]:
        return [
            f"SET LOCAL lock_timeout = {max(1, round(lock_seconds * 1000))}",
            "SET LOCAL row_security = off",  # an error, where a policy would silently hide links
            "SET LOCAL jit = off",
            f"SET LOCAL {OUR_TURN} = on",
            *([f"SET LOCAL search_path = {self._search_path}"] if self._search_path else []),
        ]

    def giving_way(self, step: Callable[[], T]) -> T:
        return postgresql_setup.giving_way(self, step, min(_SETUP_LOCK_SECONDS, lock_timeout()))

    def keeping_rights(self, names: Sequence[str], owners: bool) -> AbstractContextManager[object]:
        return postgresql_setup.keeping_rights(self, names, owners)

    def copy_rights(self, model: str, table: str) -> None:
        postgresql_setup.copy_rights(self, model, table)

    def publication(self) -> str | None:
        return postgresql_setup.publication(self)

    def at_once(self, *queries: str) -> list[list[tuple[Any, ...]]]:
        """Each query's rows, in one round trip. A failure leaves the transaction usable."""
        script = "; ".join(["SAVEPOINT tecc_ask", *queries, "RELEASE tecc_ask"])
        with self.raw.cursor() as cursor:
            try:
                cursor.execute(script)
            except psycopg.ProgrammingError:
                cursor.execute("ROLLBACK TO tecc_ask")
                raise
            return [cursor.fetchall() for _ in queries if cursor.nextset()]

    @contextmanager
    def read_only(self) -> Iterator[None]:
        self.execute("SAVEPOINT tecc_read; SET LOCAL transaction_read_only = on")
        yield
        self.execute("ROLLBACK TO SAVEPOINT tecc_read")

    def has_table(self, name: str) -> bool:
        return self.value(f"SELECT to_regclass({self.literal(self.ours(name))}) IS NOT NULL")

    def key_type(self, columns: Sequence[tuple[str, str]]) -> KeyType:
        union = union_of(columns)
        described = self.raw.execute(union).pgresult
        ((declared, cast, name, collatable),) = self.rows(
            f"SELECT format_type(oid, {described.fmod(0)}), format_type(oid, -1), typname, "
            f"typcollation <> 0 FROM pg_type WHERE oid = {described.ftype(0)}"
        )
        if name in _INTEGERS:
            return KeyType(declared, "integer")
        suffix, deterministic = self._collation(union) if collatable else ("", True)
        return KeyType(
            sql=declared + suffix,
            family="text" if name in _ONE_SPELLING + _SEVERAL_SPELLINGS else "other",
            exact=deterministic and name in (*_ONE_SPELLING, "bytea"),
            folds_simply=deterministic and name in ("citext", "bpchar"),
            conversion=f"::{cast}{suffix}",
        )

    def _collation(self, union: str) -> tuple[str, bool]:
        found = self.rows(
            "SELECT oid::regcollation::text, collisdeterministic FROM pg_collation "
            "WHERE collname <> 'default' AND oid = (SELECT to_regcollation(pg_collation_for(k)) "
            f"FROM (SELECT 1) AS one LEFT JOIN ({union}) AS tecc_none ON true)"
        )
        return (f" COLLATE {found[0][0]}", found[0][1]) if found else ("", True)

    def spelling(self, expression: str) -> str:
        # Unlike a cast to text, this is the very form that COPY writes.
        return f"format('%s', {expression}) COLLATE \"C\""

    def as_list_text(self, column: str) -> str:
        is_array = f"pg_typeof({column})::text LIKE '%[]'"
        return f"CASE WHEN {is_array} THEN to_json({column})::text ELSE {column}::text END"

    def activity(self) -> object:
        return self.value("SELECT pg_current_snapshot()::text")

    def literal(self, value: str) -> str:
        """As `text_literals` would give it, without the cost of an array."""
        return "E'" + value.replace("\\", "\\\\").replace("'", "''") + "'"

    def text_literals(self, values: pa.Array) -> pa.Array:
        # An E string means the same whatever standard_conforming_strings says.
        quoted = super().text_literals(pc.replace_substring(values, "\\", "\\\\"))
        return pc.binary_join_element_wise(text("E"), quoted, text(""))

    def read(
        self, select: str, integers: Sequence[bool], advance: Advance | None = None
    ) -> list[Keys]:
        types = {str(i): keys.INTEGER if whole else keys.TEXT for i, whole in enumerate(integers)}
        parts: list[list[Keys]] = [[] for _ in integers]
        for block in self._copy_out(f"COPY ({select}) TO STDOUT (FORMAT csv, ENCODING 'UTF8')"):
            table = csv.read_csv(
                block,
                csv.ReadOptions(
                    column_names=list(types), use_threads=False, block_size=len(block) + 1
                ),
                csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
                csv.ConvertOptions(
                    column_types=types,
                    null_values=[""],
                    strings_can_be_null=True,
                    quoted_strings_can_be_null=False,
                ),
            )
            for part, column in zip(parts, table.columns, strict=True):
                part.extend(column.chunks)
            if advance:
                advance(len(table))
        return [keys.concat(parts.pop(0)) for _ in integers]

    def _copy_out(self, statement: str) -> Iterator[pa.Buffer]:
        """Blocks of whole rows. Asking libpq directly takes half the time of psycopg's `copy`."""
        libpq = self.raw.pgconn
        try:
            libpq.send_query(statement.encode(self.raw.info.encoding))
            outcome = libpq.get_result()
            if outcome.status == ExecStatus.COPY_OUT:
                block, next_row = bytearray(), libpq.get_copy_data
                while row := next_row(0)[1]:
                    block += row
                    if len(block) > _BLOCK_BYTES:
                        yield _for_arrow(block)
                        block.clear()
                if block:
                    yield _for_arrow(block)
                outcome = libpq.get_result()
            while libpq.get_result() is not None:
                pass
        except BaseException:
            self.connection.invalidate()  # it is in the middle of a COPY
            raise
        if outcome.status != ExecStatus.COMMAND_OK:
            raise psycopg.errors.error_from_result(outcome, encoding=self.raw.info.encoding)

    def insert(self, table: str, rows: pa.RecordBatch, advance: Advance) -> None:
        if not len(rows):
            return
        statement = (
            f"COPY {table} ({self.column_list(rows)}) FROM STDIN (FORMAT csv, ENCODING 'UTF8')"
        )
        with self.raw.cursor() as cursor, cursor.copy(statement) as copy:
            for part in in_parts(rows, 10_000):
                sink = pa.BufferOutputStream()
                csv.write_csv(part, sink, csv.WriteOptions(include_header=False))
                copy.write(memoryview(sink.getvalue()).cast("B"))
                advance(len(part))

    def first_load(
        self, tables: Sequence[str], indexes: Sequence[str]
    ) -> AbstractContextManager[object]:
        return indexed_afterwards(self, tables, indexes)


def _for_arrow(block: bytearray) -> pa.Buffer:
    """A copy in Arrow's memory: its reader threads can hang at exit on memory that Python owns."""
    sink = pa.BufferOutputStream()
    sink.write(codecs.BOM_UTF8)  # Arrow drops one leading mark: let it be ours, not a key's
    sink.write(block)
    return sink.getvalue()
