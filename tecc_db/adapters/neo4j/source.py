"""Neo4j as a source alone: nothing is installed, and nothing is written."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import Any

from tecc_db.adapters.neo4j.client import Client, Connection
from tecc_db.adapters.neo4j.query_reader import QueryReader
from tecc_db.adapters.neo4j.reader import Reader
from tecc_db.adapters.neo4j.validation import validate
from tecc_db.model.progress import Progress
from tecc_db.model.source import Source
from tecc_db.model.topology import Rows


def reader_for(connection: Connection, source: Source) -> Reader | QueryReader:
    return (QueryReader if source.query else Reader)(connection, source)


def read_source(target: Any, database: str | None, source: Source, progress: Progress) -> Rows:
    """All links and nodes with their details, in transactions that the server keeps read-only."""
    with closing(Client(target, database)) as client, client.connect("read") as connection:
        scope = validate(connection, source)
        progress.stage("Reading links")
        rows = reader_for(connection, scope.source).everything(progress.advance, details=True)
    return replace(rows, warnings=(*scope.advice, *rows.warnings))
