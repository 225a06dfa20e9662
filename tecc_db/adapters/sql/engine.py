"""From an address to connections, with the driver chosen for the user and its errors translated."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from tecc_db.adapters.addresses import DIALECTS, is_mistyped_url
from tecc_db.adapters.common import without_secret
from tecc_db.adapters.sql.dialects.base import Database
from tecc_db.errors import InputError, near_matches

_EXAMPLES = "net.db, postgresql://user:password@host/db, mariadb://user@host/db or neo4j://host"


class Connector:
    def __init__(self, target: Any, schema: str | None = None) -> None:
        self.url = target.url if isinstance(target, Engine) else parse_url(target)
        scheme = self.url.get_backend_name()
        if scheme not in DIALECTS:
            known = near_matches(scheme, [*DIALECTS, "neo4j", "bolt"])
            raise InputError(
                f"tecc_db has no backend for {scheme!r} URLs.{known} Another database that "
                "SQLAlchemy knows can be read with --query, also by `tecc init STORE --from URL`."
            )
        module = import_module(f"tecc_db.adapters.sql.dialects.{DIALECTS[scheme].lower()}")
        self.dialect: type[Database] = getattr(module, DIALECTS[scheme])
        usable = isinstance(target, Engine) and self.dialect.driver.endswith(f"+{target.driver}")
        self._borrowed: Engine | None = target if usable else None
        self.file = self._sqlite_file() if scheme == "sqlite" else None
        if self.dialect.__name__ == "MySQL" and not self.url.database:
            raise InputError("The URL names no database. Add it after the host: mariadb://host/db.")
        if schema is not None and self.dialect.__name__ != "PostgreSQL":
            raise InputError("--schema is for PostgreSQL. Here the address names the database.")
        self.schema = schema
        if self.file:
            self.url = self.url.set(database=str(self.file))
        place = (scheme, self.url.host, self.url.port, self.url.database)
        self.address = repr((*place, schema) if schema else place)
        self._watching: tuple[object, Database] | None = None

    def _sqlite_file(self) -> Path | None:
        if self.url.database not in (None, "", ":memory:"):
            return None if "uri" in self.url.query else Path(self.url.database or "").resolve()
        if self._borrowed is None:
            raise InputError("An in-memory database would vanish at once. Name a file: net.db.")
        return None

    @cached_property
    def _engine(self) -> Engine:
        if self._borrowed:
            return self._borrowed
        url = self.url.set(drivername=self.dialect.driver)
        try:
            return create_engine(
                url, isolation_level="AUTOCOMMIT", **self.dialect.engine_options(url)
            )
        except (ArgumentError, TypeError, ValueError) as error:
            raise InputError(f"The URL is not usable: {safe(self.url, str(error))}") from None

    def _connect(self, create: bool) -> Connection:
        if self.file and not (self.file.is_file() or (create and self.file.parent.is_dir())):
            siblings = (path.name for path in self.file.parent.glob(f"*{self.file.suffix}"))
            raise InputError(
                "There is no SQLite database at "
                f"{self.file}.{near_matches(self.file.name, siblings)} "
                "`tecc import FILE URL` creates one in a folder that exists."
            )
        try:
            connection = self._engine.connect()
        except TypeError as error:  # an option in the URL that the driver does not know
            raise InputError(f"The URL is not usable: {safe(self.url, str(error))}") from None
        # Each dialect opens its own kind of transaction, in SQL.
        if self._borrowed:
            return connection.execution_options(isolation_level="AUTOCOMMIT")
        return connection

    @contextmanager
    def connect(self, create: bool = False) -> Iterator[Database]:
        with translating(self.dialect, self.url), self._connect(create) as connection:
            database = self.dialect(connection, self.schema)
            try:
                database.prepare()
                yield database
            finally:
                try:
                    if not connection.invalidated:
                        database.finish()
                except Exception:  # closing the connection ends its transaction and locks too
                    connection.invalidate()

    def activity(self) -> object:
        """Asked over one kept connection, since SQLite's counter means something only to that."""
        identity = self.file.stat().st_ino if self.file and self.file.exists() else None
        with translating(self.dialect, self.url):
            try:
                if self._watching is None or self._watching[0] != identity:
                    self._stop_watching()
                    self._watching = identity, self.dialect(self._connect(create=False))
                try:
                    return identity, self._watching[1].activity()
                finally:
                    self._watching[1].connection.rollback()
            except BaseException:
                self._stop_watching()
                raise

    def _stop_watching(self) -> None:
        if self._watching is not None:
            with suppress(DBAPIError):
                self._watching[1].connection.close()
        self._watching = None

    def close(self) -> None:
        self._stop_watching()
        if self._borrowed is None and "_engine" in vars(self):
            self._engine.dispose()


@contextmanager
def translating(dialect: type[Database], url: URL) -> Iterator[None]:
    """Turns the driver's errors into the package's."""
    try:
        yield
    except Exception as error:
        cause = error.orig if isinstance(error, DBAPIError) and error.orig else error
        translated = dialect.translate(cause, partial(safe, url))
        if translated is None:
            raise
        raise translated from None


def safe(url: URL, message: str) -> str:
    """The message without the URL's password."""
    for secret in (url.password, *url.normalized_query.get("password", ())):
        message = without_secret(message, secret)
    return message


def parse_url(target: Any) -> URL:
    if isinstance(target, URL):
        return target
    if not isinstance(target, str):
        raise InputError(
            f"Cannot connect to a {type(target).__name__}. Give a URL, a path, a SQLAlchemy "
            "engine or a Neo4j driver."
        )
    # Messages never repeat a malformed address, since there is no telling where its password is.
    if "://" not in target and not is_mistyped_url(target):
        return URL.create("sqlite", database=str(Path(target).expanduser()))
    try:
        url = make_url(target)
    except (ArgumentError, ValueError):
        url = None
    if url is None or "@" in (url.host or "") + (url.database or "") * bool(url.host):
        raise InputError(
            f"The address is not a URL. Write it like {_EXAMPLES}, with special characters in "
            "the password percent-encoded (@ as %40)."
        )
    return url
