"""A database of another SQL dialect as a source: what its queries yield is read as a table."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

from tecc_db.adapters.rest import API_PAUSE
from tecc_db.adapters.sql.other_dialects import connected, fetch
from tecc_db.errors import InputError
from tecc_db.files.memory import MemorySource
from tecc_db.model.progress import Progress
from tecc_db.model.source import FILE, OTHER_SQL, SourceOptions
from tecc_db.model.topology import Rows


class OtherSqlSource:
    def __init__(self, target: Any, options: SourceOptions) -> None:
        self._target = target
        self._options = options
        self._of_table = replace(options, table=None, query=None, node_table=None, node_query=None)
        self._of_table.require_kind(FILE, f"In {OTHER_SQL}, name the column with AS in a query.")

    def read_rows(self, progress: Progress, details: bool = False) -> Rows:
        options = self._options
        progress.stage("Reading links")
        with connected(self._target) as connection:
            if bool(options.table) == bool(options.query):
                raise InputError("Say where the links are with one of --query and --table.")
            links, nodes = fetch(connection, options.table, options.query), None
            if options.node_table or options.node_query:
                nodes = fetch(connection, options.node_table, options.node_query)
        table = MemorySource(links, self._of_table, nodes, options.table or "The query")
        return table.read_rows(progress, details)

    def activity(self) -> object:
        return time.monotonic() // API_PAUSE  # like an API, it gives no sign of change

    def close(self) -> None:
        pass
