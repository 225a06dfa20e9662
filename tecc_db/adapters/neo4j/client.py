"""From an address to statements, with the driver's errors translated."""

from __future__ import annotations

import math
import os
import time
from asyncio import CancelledError
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, TypeVar
from urllib.parse import unquote, urlsplit

import neo4j
import pyarrow as pa
from neo4j.exceptions import ConfigurationError

from tecc_db.adapters.neo4j import driver_errors
from tecc_db.adapters.neo4j.cypher import Listing
from tecc_db.adapters.neo4j.driver_errors import FAILURES
from tecc_db.errors import InputError
from tecc_db.model import keys
from tecc_db.model.keys import Keys

T = TypeVar("T")
Transaction = neo4j.ManagedTransaction
Columns = dict[str, Keys]
# `look` reads from the writer, so as to see what a refresh would, unless there is none.
Access = Literal["write", "look", "read"]

# The capture trigger skips transactions that carry this.
OURS = {"tecc": "results"}
RETRY_SECONDS = 10
ID_LISTS = "ends"  # the one column whose values are lists of element ids
QUERY_BATCH = 10_000  # records
_CONVERTED_AT_ONCE = 10_000


class Client:
    def __init__(self, target: Any, database: str | None) -> None:
        self._password: str | None = None
        self._borrowed = not isinstance(target, str)
        self._verified = False
        self.page_sizes = [25_000, 1_000, 1]  # those that the server's memory has not refused
        self.known_properties: set[str] = set()
        self.server_start: tuple[float, int | None] = (-math.inf, None)  # when asked, and answer
        if not self._borrowed:
            self.driver, place, in_url = self._open(target)
            database = database or in_url
        elif isinstance(target, neo4j.Driver):
            self.driver = target
            place = str(
                getattr(target, "address", None) or getattr(target, "initial_addresses", "")
            )
        else:
            raise InputError(f"Cannot connect to a {type(target).__name__}. Give a neo4j.Driver.")
        self.database = database
        self.address = repr((place, database))

    def _open(self, url: str) -> tuple[neo4j.Driver, str, str | None]:
        try:
            parts = urlsplit(url)
            host = f"[{parts.hostname}]" if ":" in (parts.hostname or "") else parts.hostname
            place = f"{host}:{parts.port or 7687}"
            if not host or "@" in parts.path + parts.query + parts.fragment:
                raise ValueError
            self._password = unquote(parts.password or "") or os.environ.get("NEO4J_PASSWORD")
            user = unquote(parts.username or "") or os.environ.get("NEO4J_USERNAME", "neo4j")
            driver = neo4j.GraphDatabase.driver(
                f"{parts.scheme}://{place}{'?' + parts.query if parts.query else ''}",
                auth=(user, self._password) if self._password else None,
                connection_timeout=10,
                liveness_check_timeout=5,
                telemetry_disabled=True,
            )
        except (ValueError, ConfigurationError):
            # The driver's own message would repeat the password.
            raise InputError(
                "The address is not a Neo4j URL. Write it like neo4j://user:password@host:7687, "
                "with special characters in the password percent-encoded (@ as %40)."
            ) from None
        return driver, place, unquote(parts.path.strip("/")) or None

    def activity(self) -> object:
        with self.connect("look") as connection:
            connection.rows("RETURN 1")
            return connection.last_commit()

    def close(self) -> None:
        if not self._borrowed:
            self.driver.close()

    @contextmanager
    def session(self, database: str | None = None, **options: Any) -> Iterator[neo4j.Session]:
        with self.open_session(database, **options) as session:
            try:
                yield session
            except KeyboardInterrupt:
                hang_up(session)
                raise

    def open_session(self, database: str | None = None, **options: Any) -> neo4j.Session:
        return self.driver.session(
            database=database or self.database,
            notifications_min_severity="OFF",
            max_transaction_retry_time=RETRY_SECONDS,
            **options,
        )

    @contextmanager
    def connect(self, access: Access = "write") -> Iterator[Connection]:
        connection = Connection(self, access)
        try:
            try:
                if not self._verified:  # fails at once, where a statement would keep retrying
                    self.driver.verify_connectivity()
                    self._verified = True
                yield connection
            finally:
                connection.session.close()
        except FAILURES as error:
            self._verified = False
            self.known_properties.clear()
            raise driver_errors.translate(error, self.database, self._password) from None


class Connection:
    """Statements in order. Each is a transaction of its own, and costs one round trip."""

    def __init__(self, client: Client, access: Access) -> None:
        self.client = client
        self._access = access
        self.session = self._new_session()

    @property
    def _mode(self) -> str:
        return neo4j.READ_ACCESS if self._access == "read" else neo4j.WRITE_ACCESS

    def _new_session(self, **options: Any) -> neo4j.Session:
        # Records are whole pages, so the default thousand at a time would be the whole graph.
        return self.client.open_session(fetch_size=4, default_access_mode=self._mode, **options)

    def _insisting(self, work: Callable[[], T]) -> T:
        deadline, pause = math.inf, 0.01
        while True:
            try:
                return work()
            except KeyboardInterrupt:
                hang_up(self.session)
                # An install that is cut short still has to clean up.
                self.session = self._new_session(bookmarks=self.session.last_bookmarks())
                raise
            except FAILURES as error:
                deadline = min(deadline, time.monotonic() + RETRY_SECONDS)
                if self._access == "look" and driver_errors.found_no_writer(error):
                    self.session.close()
                    self._access = "read"
                    self.session = self._new_session()
                elif not driver_errors.may_pass(error) or time.monotonic() > deadline:
                    raise
            time.sleep(pause := min(2 * pause, 1))

    def transact(self, work: Callable[[Transaction], T]) -> T:
        """As a user's write, which the trigger logs. `work` may run more than once."""
        return self._insisting(lambda: self.session.execute_write(work))

    def read_only(self, queries: Sequence[str], work: Callable[[Transaction], T]) -> T:
        """Runs `work`, which sends these queries of the user's, so that they cannot write."""
        bookmarks = self.session.last_bookmarks()
        with self.client.session(bookmarks=bookmarks, fetch_size=QUERY_BATCH) as session:
            return session.execute_read(work)

    def rows(self, query: str, /, **parameters: Any) -> list[list[Any]]:
        statement = neo4j.Query(query, metadata=OURS)
        return self._insisting(lambda: self.session.run(statement, parameters).values())

    def column(self, query: str, /, **parameters: Any) -> list[Any]:
        return [row[0] for row in self.rows(query, **parameters)]

    def create_property(self, name: str) -> None:
        if name not in self.client.known_properties:
            self.rows("CALL db.createProperty($name)", name=name)
            self.client.known_properties.add(name)

    def last_commit(self) -> frozenset[str]:
        """As of the last statement. Bookmarks are opaque, so they are only compared."""
        return self.session.last_bookmarks().raw_values

    def read(
        self, listing: Listing, advance: Callable[[int], None] | None = None, /, **parameters: Any
    ) -> Columns:
        sizes = self.client.page_sizes
        while True:
            try:
                return self._insisting(lambda: self._read(listing, sizes[0], advance, parameters))
            except FAILURES as error:
                if len(sizes) == 1 or not driver_errors.is_out_of_memory(error):
                    raise
                del sizes[0]

    def _read(
        self,
        listing: Listing,
        page: int,
        advance: Callable[[int], None] | None,
        parameters: dict[str, Any],
    ) -> Columns:
        parts: list[Columns] = []
        held: list[list[Any]] = [[] for _ in listing.columns]
        with self.client.session(
            fetch_size=100_000 // max(page, 10),
            default_access_mode=self._mode,
            bookmarks=self.session.last_bookmarks(),
        ) as session:
            for record in session.run(neo4j.Query(listing.query(page), OURS), parameters):
                for values, more in zip(held, record, strict=True):
                    values += more
                if advance:
                    advance(len(record[0]))
                if len(held[0]) >= _CONVERTED_AT_ONCE:
                    parts.append(as_columns(listing.columns, held))
                    held = [[] for _ in held]
        return joined([*parts, as_columns(listing.columns, held)])


def hang_up(session: neo4j.Session) -> None:
    """Drops the connection, as the driver does for a cancelled task. The server rolls back.

    Closing it would wait for the statement's end, or fail on the rest of a half-read answer.
    """
    session.__exit__(CancelledError, None, None)  # type: ignore[no-untyped-call]


def as_columns(names: Any, values: Sequence[Sequence[Any]]) -> Columns:
    return {
        name: pa.array(some, pa.list_(keys.TEXT)) if name == ID_LISTS else keys.from_values(some)
        for name, some in zip(names, values or [()] * len(names), strict=True)
    }


def joined(parts: list[Columns]) -> Columns:
    return {
        name: (pa.concat_arrays if name == ID_LISTS else keys.concat)([p[name] for p in parts])
        for name in parts[0]
    }
