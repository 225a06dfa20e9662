"""MySQL and MariaDB, through PyMySQL. Their DDL commits at once, so setup undoes itself by hand."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pymysql
from pymysql.constants import SERVER_STATUS
from sqlalchemy import URL
from sqlalchemy.exc import DBAPIError

from tecc_db.adapters.common import busy, in_parts, lock_timeout
from tecc_db.adapters.sql.dialects import mysql_types
from tecc_db.adapters.sql.dialects.base import OUTGROWN, Advance, Database, KeyType, union_of
from tecc_db.adapters.sql.dialects.mysql_types import LONGEST_KEY
from tecc_db.errors import DatabaseError, InputError, TeccError
from tecc_db.model.keys import text

_STATEMENT_BYTES = 1 << 20
_REDO_COUNTERS = ("Innodb_lsn_current", "Innodb_os_log_written")  # MariaDB's, and both products'
_WRITE_COUNTERS = tuple(
    f"Com_{statement}"
    for statement in (
        *("insert", "insert_select", "replace", "replace_select", "load", "update", "update_multi"),
        *("delete", "delete_multi", "truncate", "alter_table", "rename_table", "create_view"),
    )
)
_BUSY = (1205, 1213, 1020, 1412)
_FORBIDDEN = (1044, 1142, 1143, 1227, 1370, 1419)
_WRONG_INPUT = ("42", "22", "23", "21", "25", "3D")
_OUTGROWN = (1264, 1406)
_WRITES_WHILE_PROBED = 1746
_NO_TEMPORARY_TABLE = (1044, 1142, 1286, 1290, 1787, 1792, 1836)
# Where a server's defaults would refuse our statements, or silently cut their results short.
_SETTINGS = {
    "sql_safe_updates": 0,
    "sql_select_limit": 2**64 - 1,
    "sql_big_selects": 1,
    "sql_auto_is_null": 0,
}
_LOCK_WAITS = ("lock_wait_timeout", "innodb_lock_wait_timeout")


def error_code(error: DBAPIError) -> object:
    return error.orig.args[0] if error.orig and error.orig.args else None


class MySQL(Database):
    driver = "mysql+pymysql"
    transactional_ddl = False
    longest_key = LONGEST_KEY
    table_options = " ENGINE=InnoDB DEFAULT CHARSET=utf8mb4"
    _lock: str | None = None
    _writing = _may_write = _prepared = False

    @classmethod
    def engine_options(cls, url: URL) -> dict[str, Any]:
        return {"pool_pre_ping": True, "connect_args": {"charset": "utf8mb4"}}

    @classmethod
    def translate(cls, error: BaseException, message: Callable[[str], str]) -> TeccError | None:
        if isinstance(error, RuntimeError) and "cryptography" in str(error):
            return DatabaseError(
                "MySQL wants this password sent over TLS or encrypted, and the driver cannot "
                "encrypt it. Run `pip install cryptography`, or connect with TLS."
            )
        if not isinstance(error, pymysql.Error):
            return None
        code = error.args[0] if error.args else None
        said = message(str(error.args[-1]) if error.args else "") or "the connection is closed"
        if code in _BUSY:
            return busy(said)
        if code in _FORBIDDEN:
            return DatabaseError(f"MySQL: {said}. docs/mysql.md lists the rights needed.")
        if code == _WRITES_WHILE_PROBED:
            return InputError("The query calls a function that writes. Queries are read-only.")
        if code in _OUTGROWN:
            return InputError(f"MySQL: {said}. {OUTGROWN}")
        state = getattr(error, "sqlstate", None) or ""
        if code != 1049 and (state[:2] in _WRONG_INPUT or code in (1054, 1064, 1146, 1267, 1271)):
            return InputError(f"MySQL refused a statement: {said}. Check the names and SQL given.")
        return DatabaseError(f"MySQL is unreachable or failing: {said}. Check the URL and server.")

    @property
    def _is_mariadb(self) -> bool:
        return "mariadb" in self.raw.server_version.lower()

    @property
    def exact_collation(self) -> str:
        # utf8mb4_bin ignores trailing spaces in both products.
        return "utf8mb4_nopad_bin" if self._is_mariadb else "utf8mb4_0900_bin"

    @property
    def exact_text(self) -> str:
        return f"VARCHAR({LONGEST_KEY}) CHARACTER SET utf8mb4 COLLATE {self.exact_collation}"

    @property
    def database(self) -> str:
        return self.connection.engine.url.database or ""

    @cached_property
    def account(self) -> str:
        return self.value("SELECT CURRENT_USER()")

    def is_replica(self) -> bool:
        """As far as this account may know."""
        for word in ("ALL SLAVES",) if self._is_mariadb else ("REPLICA", "SLAVE"):
            with suppress(DBAPIError):
                return bool(self.rows(f"SHOW {word} STATUS"))
        return False

    def prepare(self) -> None:
        seconds = math.ceil(lock_timeout())
        settings = {**_SETTINGS, **dict.fromkeys(_LOCK_WAITS, seconds)}
        self.execute(
            "SET " + ", ".join(f"@tecc_{k} = @@{k}, {k} = {v}" for k, v in settings.items())
        )
        self._prepared = True

    def begin(self, write: bool, state_table: str, user_tables: Sequence[str]) -> None:
        self._writing = write
        if write:
            # Lock names are server-wide, and short. MySQL 9.6 has no MD5 of its own.
            whose = f"{self.value('SELECT DATABASE()')}.{state_table}".encode()
            name = f"'tecc:{hashlib.md5(whose, usedforsecurity=False).hexdigest()}'"
            if not self.value(f"SELECT GET_LOCK({name}, {math.ceil(lock_timeout())})"):
                raise busy()
            self._lock = name
        self._start(write)

    def begin_setup(self, state_table: str) -> None:
        self.begin(True, state_table, ())
        # Writers queue behind DDL that waits.
        self.execute(f"SET lock_wait_timeout = {math.ceil(min(5, lock_timeout()))}")

    def _start(self, write: bool) -> None:
        self._may_write = write
        self.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        self.execute(f"START TRANSACTION WITH CONSISTENT SNAPSHOT{'' if write else ', READ ONLY'}")

    def finish(self) -> None:
        super().finish()
        if self._lock:
            self.execute(f"DO RELEASE_LOCK({self._lock})")
        if self._prepared:  # the connection may be from the caller's own pool
            self.execute("SET " + ", ".join(f"{k} = @tecc_{k}" for k in (*_SETTINGS, *_LOCK_WAITS)))

    @contextmanager
    def read_only(self) -> Iterator[None]:
        # A transaction cannot change its mode. The lock keeps our own tables still meanwhile.
        # Nothing has been written yet, and a COMMIT would look like activity to a watcher.
        self.execute("ROLLBACK")
        self._start(write=False)
        yield
        self.execute("ROLLBACK")
        self._start(self._writing)

    def has_table(self, name: str) -> bool:
        return bool(
            self.value(
                "SELECT COUNT(*) FROM information_schema.tables "
                f"WHERE table_schema = DATABASE() AND table_name = {self.literal(name)}"
            )
        )

    def key_type(self, columns: Sequence[tuple[str, str]]) -> KeyType:
        if self._may_write:
            try:
                return mysql_types.probed(self, union_of(columns), self._is_mariadb)
            except DBAPIError as error:
                if error_code(error) not in _NO_TEMPORARY_TABLE:
                    raise
        return mysql_types.described(self, union_of(columns), self._is_mariadb)

    def spelling(self, expression: str) -> str:
        return f"CONVERT({expression} USING utf8mb4) COLLATE {self.exact_collation}"

    def as_text(self, column: str) -> str:
        return f"CAST({column} AS CHAR)"

    def excerpt(self, column: str, length: int) -> str:
        text = f"CONVERT(LEFT({column}, {length}) USING utf8mb4)"  # a geometry takes no CAST
        # BIT(1) is how some frameworks store a truth value.
        return f"CASE HEX({text}) WHEN '00' THEN '0' WHEN '01' THEN '1' ELSE {text} END"

    def quote(self, name: str) -> str:
        return "`" + name.replace("`", "``") + "`"

    def activity(self) -> object:
        # Row counters would move for a scan's own temporary tables, and wake a watcher for ever.
        # The redo log moves at each commit; statements stand in for engines that have none.
        names = (*_REDO_COUNTERS, *_WRITE_COUNTERS, "Com_commit")
        counters = dict(self.rows(f"SHOW GLOBAL STATUS WHERE Variable_name IN {names!r}"))
        if any(int(counters.get(name, 0)) for name in _REDO_COUNTERS):
            del counters["Com_commit"]  # which also counts the empty ones that a pool sends
        return sorted(counters.items())

    def streaming_cursor(self) -> Any:
        return self.raw.cursor(pymysql.cursors.SSCursor)

    def text_literals(self, values: pa.Array) -> pa.Array:
        if not self.raw.server_status & SERVER_STATUS.SERVER_STATUS_NO_BACKSLASH_ESCAPES:
            values = pc.replace_substring(values, "\\", "\\\\")
        return super().text_literals(values)

    def insert(self, table: str, rows: pa.RecordBatch, advance: Advance) -> None:
        # Arrow builds the statements; the driver would escape value by value in Python.
        for part in in_parts(rows, 100_000):
            tuples = pc.binary_join_element_wise(*map(self.literals, part.columns), text(","))
            longest = pc.max(pc.binary_length(tuples)).as_py()
            for some in in_parts(tuples, max(1, _STATEMENT_BYTES // longest)):
                values = "),(".join(some.to_pylist())
                self.execute(f"INSERT INTO {table} ({self.column_list(rows)}) VALUES ({values})")
                advance(len(some))
