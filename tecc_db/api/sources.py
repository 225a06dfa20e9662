"""The registry of sources: each kind, and how it is opened. A source only reads."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pkgutil import resolve_name
from typing import Any

from tecc_db.adapters import NO_DATABASE_FLAG, NO_SCHEMA_FLAG
from tecc_db.adapters.addresses import password_advice, stored_kind, with_password
from tecc_db.adapters.protocol import Source
from tecc_db.adapters.reading import read_links
from tecc_db.errors import DatabaseError, InputError, TeccError
from tecc_db.model.progress import Progress
from tecc_db.model.source import API, FILE, MEMORY, NEO4J, OTHER_SQL, SQL, SourceOptions
from tecc_db.model.topology import Rows

# Each kind's class, which is imported on first use with the libraries that it needs, and which of
# `database`, `schema` and `nodes` it takes after the address and the options.
SOURCES: dict[str, tuple[str, tuple[str, ...]]] = {
    FILE: ("tecc_db.files.source:FileSource", ("nodes",)),
    MEMORY: ("tecc_db.files.memory:MemorySource", ("nodes",)),
    API: ("tecc_db.adapters.rest:ApiSource", ()),
    SQL: ("tecc_db.adapters.sql.links:SqlSource", ("schema",)),
    OTHER_SQL: ("tecc_db.api.other_sql:OtherSqlSource", ()),
    NEO4J: ("tecc_db.adapters.neo4j.source:Neo4jSource", ("database",)),
}
_NOT_TAKEN = {
    "database": NO_DATABASE_FLAG,
    "schema": NO_SCHEMA_FLAG,
    "nodes": "These `nodes` go with links in memory or in a file. Leave them out.",
}


def open_source(kind: str, address: Any, options: SourceOptions, **within: Any) -> Source:
    """`within` may give a `database`, a `schema` and a table of `nodes`."""
    options.require_kind(kind)
    home, takes = SOURCES[kind]
    for name, value in within.items():
        if value is not None and name not in takes:
            raise InputError(_NOT_TAKEN[name])
    if isinstance(address, os.PathLike):
        address = os.fspath(address)
    return resolve_name(home)(address, options, *(within.get(name) for name in takes))


def read_once(
    kind: str, address: Any, options: SourceOptions, progress: Progress, **within: Any
) -> Rows:
    """A source's links, with all their details."""
    with closing(open_source(kind, address, options, **within)) as source:
        return read_links(source, options, progress, details=True)


class ExternalSource:
    """The source that a store's options name. Its errors say that they are not the store's."""

    def __init__(self, options: SourceOptions, given_as: Any = None) -> None:
        """`given_as` is the address as it was typed, while this process still knows it."""
        assert options.origin is not None
        self._address = stored = options.origin
        self._advice = "" if given_as else password_advice(stored)
        kind = stored_kind(stored)
        if kind == FILE or given_as in (None, stored) or stored.startswith("sqlite"):
            given_as = with_password(stored)
        self._inner = open_source(
            kind, given_as, options.for_reading(), database=options.origin_database
        )

    def read_rows(self, progress: Progress, details: bool = False) -> Rows:
        with self._named():
            return self._inner.read_rows(progress, details)

    def activity(self) -> object:
        with self._named():
            return self._inner.activity()

    def close(self) -> None:
        self._inner.close()

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except TeccError as error:
            advice = self._advice if isinstance(error, DatabaseError) else ""
            raise type(error)(f"The source {self._address}: {error}{advice}") from None
