"""The adapter protocol for Neo4j."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from tecc_db.adapters.neo4j import importing
from tecc_db.adapters.neo4j.bookkeeping import Bookkeeping
from tecc_db.adapters.neo4j.cypher import Names
from tecc_db.adapters.neo4j.guest import client_for
from tecc_db.adapters.neo4j.installation import Installation
from tecc_db.adapters.neo4j.lock import locked
from tecc_db.adapters.neo4j.session import Neo4jSession
from tecc_db.adapters.neo4j.validation import validate
from tecc_db.adapters.protocol import Installed, ReadExternal
from tecc_db.model.progress import Progress
from tecc_db.model.records import completed, not_initialized
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows


class Neo4jAdapter:
    results_are_exposed = True

    def __init__(self, target: Any, name: str | None, database: str | None) -> None:
        self.name = name
        self._names = Names(name)
        self._client = client_for(target, database)
        self.address = self._client.address

    def install(
        self, options: SourceOptions, keep_runs: int | None, read_external: ReadExternal
    ) -> Installed:
        with self._client.connect() as connection:
            installation = Installation(connection, self._names)
            scope = validate(connection, completed(options, installation.state))
            warnings = [*scope.advice, *scope.warnings]
            with installation.changing(scope):
                return installation.register(scope.source, keep_runs, warnings)

    def load(self, rows: Rows, options: SourceOptions, progress: Progress) -> tuple[Installed, int]:
        with self._client.connect() as connection:
            return importing.load(
                Installation(connection, self._names), self._names, rows, options, progress
            )

    def uninstall(self) -> bool:
        with self._client.connect() as connection:
            return Installation(connection, self._names).remove()

    @contextmanager
    def session(self, write: bool = False) -> Iterator[Neo4jSession]:
        with (
            self._client.connect("write" if write else "look") as connection,
            locked(self._client, self._names) if write else nullcontext() as confirm_lock,
        ):
            bookkeeping = Bookkeeping(connection, self._names)
            state = bookkeeping.read_state()
            if state is None:
                raise not_initialized(self.name)
            yield Neo4jSession(bookkeeping, state, confirm_lock)

    def activity(self) -> object:
        return self._client.activity()

    def close(self) -> None:
        self._client.close()
