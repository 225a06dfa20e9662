"""The adapter protocol for SQLite, PostgreSQL, MySQL and MariaDB."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tecc_db.adapters.protocol import Imported, Installed
from tecc_db.adapters.sql import importing
from tecc_db.adapters.sql.engine import Connector
from tecc_db.adapters.sql.installation import Installation
from tecc_db.adapters.sql.schema import Schema
from tecc_db.adapters.sql.selection import Selection
from tecc_db.adapters.sql.session import SqlSession
from tecc_db.adapters.sql.store import Store
from tecc_db.model.progress import Progress
from tecc_db.model.records import completed, not_initialized
from tecc_db.model.source import Source, prefix_for


class SqlAdapter:
    results_are_exposed = False

    def __init__(self, target: Any, name: str | None, schema: str | None = None) -> None:
        self.name = name
        self._prefix = prefix_for(name)
        self._connector = Connector(target)
        self.address = self._connector.address

    @contextmanager
    def _installation(self, create: bool = False) -> Iterator[Installation]:
        with self._connector.connect(create) as db:
            installation = Installation(db, self._prefix)
            with installation.atomically():
                yield installation

    def install(self, source: Source, keep_runs: int | None) -> Installed:
        with self._installation() as installation:
            return installation.register(completed(source, installation.state), keep_runs)

    def load(self, imported: Imported, progress: Progress) -> tuple[Installed, int]:
        with self._installation(create=True) as installation:
            return importing.load(installation, self.name, imported, progress)

    def uninstall(self) -> bool:
        with self._installation() as installation:
            return installation.remove()

    @contextmanager
    def session(self, write: bool = False) -> Iterator[SqlSession]:
        with self._connector.connect() as db:
            store = Store(db, self._prefix)
            # Read twice: first to learn which tables to lock, then inside the snapshot.
            state = store.read_state() if Schema(db, self._prefix).is_migrated() else None
            if state is not None:
                relations = Selection.from_dict(state.layout).relations.values()
                db.begin(write, f"{self._prefix}state", [r.sql for r in relations if r.table])
                state = store.read_state()
            if state is None:
                raise not_initialized(self.name)
            yield SqlSession(db, self._prefix, state, write)

    def activity(self) -> object:
        return self._connector.activity()

    def close(self) -> None:
        self._connector.close()
