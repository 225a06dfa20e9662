"""Neo4j as a source alone: nothing is installed, and nothing is written."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from tecc_db.adapters.neo4j.client import Connection
from tecc_db.adapters.neo4j.guest import client_for
from tecc_db.adapters.neo4j.query_reader import QueryReader
from tecc_db.adapters.neo4j.reader import Reader
from tecc_db.adapters.neo4j.validation import validate
from tecc_db.model.progress import Progress
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows


def reader_for(connection: Connection, source: SourceOptions) -> Reader | QueryReader:
    return (QueryReader if source.query else Reader)(connection, source)


class Neo4jSource:
    """Links in a database where nothing is installed, read in read-only transactions."""

    def __init__(self, target: Any, options: SourceOptions, database: str | None) -> None:
        self._options = options
        self._client = client_for(target, database)

    def read_rows(self, progress: Progress, details: bool = False) -> Rows:
        with self._client.connect("read") as connection:
            scope = validate(connection, self._options)
            progress.stage("Reading links")
            rows = reader_for(connection, scope.source).everything(progress.advance, details=True)
        return replace(rows, warnings=(*scope.advice, *rows.warnings))

    def activity(self) -> object:
        return self._client.activity()

    def close(self) -> None:
        self._client.close()
