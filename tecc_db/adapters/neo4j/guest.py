"""Reads inside a transaction that the caller has open. It never commits, rolls back or retries."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from tecc_db.adapters.addresses import is_open_transaction
from tecc_db.adapters.neo4j import driver_errors
from tecc_db.adapters.neo4j.client import (
    Access,
    Client,
    Columns,
    Connection,
    T,
    Transaction,
    as_columns,
    joined,
)
from tecc_db.adapters.neo4j.cypher import Listing
from tecc_db.errors import InputError

_PAGE = 1_000  # small, since running out of the server's memory would end the transaction


def client_for(target: Any, database: str | None) -> Client:
    return (GuestClient if is_open_transaction(target) else Client)(target, database)


class GuestClient(Client):
    def __init__(self, target: Any, database: str | None) -> None:
        if hasattr(target, "begin_transaction") or type(target).__name__.startswith("Async"):
            raise InputError(
                f"Cannot read from a {type(target).__name__}. Give a neo4j.Driver or a transaction."
            )
        if database is not None:
            raise InputError("A transaction has its database already. Leave `database` out.")
        self.transaction = target
        self.address, self.database, self._borrowed = "an open transaction", None, True

    @contextmanager
    def connect(self, access: Access = "write") -> Iterator[Connection]:
        assert access != "write"
        try:
            yield GuestConnection(self)
        except driver_errors.FAILURES as error:
            if error.is_retryable():  # the driver knows this error, and runs its function again
                raise
            raise driver_errors.translate(error, None, None) from None


class GuestConnection(Connection):
    def __init__(self, client: GuestClient) -> None:
        self.client = client
        self._transaction = client.transaction

    def read_only(self, queries: Sequence[str], work: Callable[[Transaction], T]) -> T:
        for query in queries:
            if self._transaction.run(f"EXPLAIN {query}").consume().query_type != "r":
                raise InputError("The query tries to write. Queries may only read.")
        return work(self._transaction)

    def last_commit(self) -> frozenset[str]:
        return frozenset()

    def rows(self, query: str, /, **parameters: Any) -> list[list[Any]]:
        return self._transaction.run(query, parameters).values()

    def read(
        self, listing: Listing, advance: Callable[[int], None] | None = None, /, **parameters: Any
    ) -> Columns:
        pages = self._transaction.run(listing.query(_PAGE), parameters)
        parts = [as_columns(listing.columns, page) for page in pages]
        return joined(parts or [as_columns(listing.columns, [])])
