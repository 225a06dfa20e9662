"""Every kind of source behind one interface, which only reads."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tecc_db.adapters import NO_DATABASE_FLAG, NO_SCHEMA_FLAG
from tecc_db.adapters.addresses import password_advice, stored_kind, with_password
from tecc_db.adapters.common import as_parallel
from tecc_db.adapters.protocol import Imported, Origin
from tecc_db.errors import DatabaseError, InputError, TeccError
from tecc_db.model.progress import Progress
from tecc_db.model.source import API, FILE, NEO4J, SQL, Source
from tecc_db.model.topology import Rows

if TYPE_CHECKING:
    from tecc_db.adapters.protocol import Adapter

# An API gives no sign of change, so a watcher reads it once in this many seconds at most.
API_PAUSE = 10


def open_source(
    kind: str, address: Any, source: Source, database: str | None = None, schema: str | None = None
) -> Origin:
    source.require_kind(kind)
    if database is not None and kind != NEO4J:
        raise InputError(NO_DATABASE_FLAG)
    if schema is not None and kind != SQL:
        raise InputError(NO_SCHEMA_FLAG)
    if isinstance(address, os.PathLike):
        address = os.fspath(address)
    if kind == FILE:
        return FileSource(address, source)
    if kind == API:
        return ApiSource(address, source)
    if kind == NEO4J:
        return Neo4jSource(address, source, database)
    from tecc_db.adapters.sql.links import SqlSource

    return SqlSource(address, source, schema)


def read_file(path: str | os.PathLike[str], source: Source) -> tuple[Imported, tuple[str, ...]]:
    """A file's contents, and warnings about them."""
    from tecc_db.files.importer import read_for_import

    source.require_kind(FILE)
    options = source.given()
    return read_for_import(path, options.pop("reciprocal", None), options)


class FileSource:
    def __init__(self, path: str, source: Source) -> None:
        self._path = path
        self._source = source

    def read_rows(self, progress: Progress, details: bool = False) -> Rows:
        from tecc_db.files.importer import as_rows

        progress.stage("Reading links")
        imported, warnings = read_file(self._path, self._source)
        rows = replace(as_rows(imported), warnings=warnings)
        return as_parallel(rows) if imported.reciprocal == "parallel" else rows

    def activity(self) -> object:
        try:
            facts = Path(self._path).stat()
        except OSError:
            return "missing"
        return facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns

    def close(self) -> None:
        pass


class ApiSource:
    def __init__(self, url: str, source: Source) -> None:
        if not source.preset:
            raise InputError("Say whose API that is: --preset netbox or --preset nautobot.")
        self._url = url
        self._source = source

    def read_rows(self, progress: Progress, details: bool = False) -> Rows:
        from tecc_db.inventory import read_api

        rows = read_api(self._url, self._source, progress)
        return rows if self._source.reciprocal else as_parallel(rows)

    def activity(self) -> object:
        return time.monotonic() // API_PAUSE

    def close(self) -> None:
        pass


class Neo4jSource:
    def __init__(self, target: Any, source: Source, database: str | None) -> None:
        self._target = target
        self._source = source
        self._database = database
        self._watched: Adapter | None = None

    def read_rows(self, progress: Progress, details: bool = False) -> Rows:
        from tecc_db.adapters.neo4j.source import read_source

        return read_source(self._target, self._database, self._source, progress)

    def activity(self) -> object:
        from tecc_db.adapters.neo4j.adapter import Neo4jAdapter

        self._watched = self._watched or Neo4jAdapter(self._target, None, self._database)
        return self._watched.activity()

    def close(self) -> None:
        if self._watched:
            self._watched.close()


class StoredSource:
    """The source that a store's settings name. Its errors say that they are not the store's."""

    def __init__(self, source: Source, given_as: Any = None) -> None:
        """`given_as` is the address as it was typed, while this process still knows it."""
        assert source.origin is not None
        self._address = source.origin
        self._advice = "" if given_as else password_advice(source.origin)
        kind = stored_kind(source.origin)
        if kind == FILE or given_as in (None, source.origin) or source.origin.startswith("sqlite"):
            given_as = with_password(source.origin)
        self._inner = open_source(kind, given_as, source.for_reading(), source.origin_database)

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
