"""Reads inside a transaction that the caller has open, and leaves it exactly as it was.

A guest begins and ends nothing, changes no setting that outlasts it, and writes nothing, not even
a temporary table. On PostgreSQL, where one failed statement would void the transaction, it works
behind a savepoint.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import SQLAlchemyError

from tecc_db.adapters.addresses import DIALECTS
from tecc_db.adapters.sql.dialects.base import Database, KeyType
from tecc_db.adapters.sql.dialects.mysql import MySQL
from tecc_db.adapters.sql.dialects.postgresql import PostgreSQL
from tecc_db.adapters.sql.dialects.sqlite import SQLite
from tecc_db.adapters.sql.engine import translating
from tecc_db.errors import InputError, TeccError


class Guest(Database):
    """What a guest leaves undone, in any dialect."""

    def begin(self, write: bool, state_table: str, user_tables: Sequence[str]) -> None:
        assert not write

    def begin_again(self, user_tables: Sequence[str]) -> None:
        pass

    def read_only(self) -> AbstractContextManager[Any]:
        return nullcontext()


class SQLiteGuest(Guest, SQLite):
    def _affinity(self, column: str, source: str) -> str:
        return ""  # it takes a temporary table to find out, and only a store needs to know


class PostgreSQLGuest(Guest, PostgreSQL):  # type: ignore[misc]
    pass


class MySQLGuest(Guest, MySQL):  # type: ignore[misc]
    pass


class OtherDriver(Guest):
    """For a driver that is not ours, such as psycopg2: only what every driver can do."""

    read = Database.read

    def streaming_cursor(self) -> Any:
        return self.connection.connection.cursor()

    def key_type(self, columns: Sequence[tuple[str, str]]) -> KeyType:
        return KeyType("", "any")

    def has_table(self, name: str) -> bool:
        return self.connection.dialect.has_table(self.connection, name, self.schema)

    @classmethod
    def translate(cls, error: BaseException, message: Callable[[str], str]) -> TeccError | None:
        if "DatabaseError" not in (kind.__name__ for kind in type(error).__mro__):  # as in DB-API
            return None
        said = message(str(error).partition("\n")[0])
        return InputError(f"The database refused a statement: {said}. Check the names and SQL.")


class OtherSQLiteDriver(OtherDriver, SQLite):
    pass


class OtherPostgreSQLDriver(OtherDriver, PostgreSQL):  # type: ignore[misc]
    pass


class OtherMySQLDriver(OtherDriver, MySQL):  # type: ignore[misc]
    @property
    def _is_mariadb(self) -> bool:
        return getattr(self.connection.dialect, "is_mariadb", False)


# By dialect: the guest for our driver, and that for any other.
_GUESTS: dict[str, tuple[type[Guest], type[Guest]]] = {
    "SQLite": (SQLiteGuest, OtherSQLiteDriver),
    "PostgreSQL": (PostgreSQLGuest, OtherPostgreSQLDriver),
    "MySQL": (MySQLGuest, OtherMySQLDriver),
}


@contextmanager
def borrowed(target: Any) -> Iterator[Connection]:
    """The connection of a SQLAlchemy `Session` or `Connection`, or a new one of an engine."""
    if hasattr(target, "run_sync"):
        raise InputError("An async connection cannot be read. Call `read` inside its `run_sync`.")
    if hasattr(target, "session_factory"):  # a scoped session
        target = target()
    try:
        with ExitStack() as stack:
            if hasattr(target, "flush"):
                target.flush()
                target = target.connection() if target.in_transaction() else target.get_bind()
            if isinstance(target, Engine):
                target = stack.enter_context(target.connect())
            if not target.in_transaction():  # our first statement begins one
                stack.callback(target.rollback)
            yield target
    except SQLAlchemyError as error:
        if hasattr(error, "orig"):  # the caller's own write failed, or the dialect says what did
            raise
        raise InputError(f"The connection cannot be read: {error}") from None


class GuestConnector:
    """Takes the place of a `Connector`, for reading only."""

    address = "an open connection"

    def __init__(self, target: Any, schema: str | None) -> None:
        self._target = target
        self._schema = schema

    @contextmanager
    def connect(self, create: bool = False) -> Iterator[Database]:
        with borrowed(self._target) as connection:
            dialect, url = connection.dialect, connection.engine.url
            if dialect.name not in DIALECTS:
                raise InputError("A session on this database needs a `bind`. Give its connection.")
            guest, other = _GUESTS[DIALECTS[dialect.name]]
            is_postgresql = guest is PostgreSQLGuest
            if self._schema is not None and not is_postgresql:
                raise InputError("--schema is for PostgreSQL. Leave it out.")
            if dialect.is_async or not guest.driver.endswith(f"+{dialect.driver}"):
                guest = other
            with translating(guest, url):
                db = guest(connection, self._schema)
                with _behind_a_savepoint(db) if is_postgresql else _unlimited(db):
                    yield db

    def activity(self) -> object:
        return None

    def close(self) -> None:
        pass


@contextmanager
def _behind_a_savepoint(db: Database) -> Iterator[None]:
    is_idle = getattr(db.raw, "autocommit", False) and not db.raw.info.transaction_status
    db.execute("BEGIN ISOLATION LEVEL REPEATABLE READ" if is_idle else "SAVEPOINT tecc_guest")
    try:
        db.execute("SET LOCAL transaction_read_only = on")
        db.execute("SET LOCAL row_security = off")  # an error, where a policy would hide links
        if db.schema is not None:
            first = "'" + db.quote(db.schema).replace("'", "''") + ", '"
            path = f"{first} || current_setting('search_path')"
            db.execute(f"SELECT set_config('search_path', {path}, true)")
        yield
    finally:
        if not db.connection.invalidated:
            undo = ["ROLLBACK"] if is_idle else ["ROLLBACK TO tecc_guest", "RELEASE tecc_guest"]
            for statement in undo:
                db.execute(statement)


@contextmanager
def _unlimited(db: Database) -> Iterator[None]:
    """MySQL's `sql_select_limit` would cut the links short without a word."""
    if db.connection.dialect.name == "sqlite":
        yield
        return
    limit = int(db.value("SELECT @@sql_select_limit LIMIT 1"))
    db.execute(f"SET sql_select_limit = {2**64 - 1}")
    try:
        yield
    finally:
        if not db.connection.invalidated:
            db.execute(f"SET sql_select_limit = {limit}")
