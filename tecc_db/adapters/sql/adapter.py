"""The adapter protocol for SQLite, PostgreSQL, MySQL and MariaDB."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

from tecc_db.adapters.protocol import Installed, ReadExternal
from tecc_db.adapters.sql import importing
from tecc_db.adapters.sql.connectors import connector_for
from tecc_db.adapters.sql.dialects.base import Database
from tecc_db.adapters.sql.external import examine_rows
from tecc_db.adapters.sql.installation import Installation
from tecc_db.adapters.sql.links import examine
from tecc_db.adapters.sql.schema import ADDITIONS, HISTORY, RESULTS, Schema
from tecc_db.adapters.sql.selection import Selection
from tecc_db.adapters.sql.session import SqlSession
from tecc_db.adapters.sql.store import Store
from tecc_db.errors import InputError
from tecc_db.model.progress import Progress
from tecc_db.model.records import State, completed, not_initialized
from tecc_db.model.source import SourceOptions, prefix_for
from tecc_db.model.topology import Rows


class _Known(NamedTuple):
    """What a turn must know before its snapshot. It is remembered, and checked inside."""

    revision: str | None
    tables: list[str]  # the user's, which are locked first


class SqlAdapter:
    results_are_exposed = False

    def __init__(self, target: Any, name: str | None, schema: str | None) -> None:
        self.name = name
        self._prefix = prefix_for(name)
        self._connector = connector_for(target, schema)
        self.address = self._connector.address
        self._known: _Known | None = None

    @contextmanager
    def _installation(self, create: bool = False) -> Iterator[Installation]:
        with self._connector.connect(create) as db:
            installation = Installation(db, self._prefix)
            with installation.atomically():
                yield installation

    def install(
        self, options: SourceOptions, keep_runs: int | None, read_external: ReadExternal
    ) -> Installed:
        # Read first, so that a source that fails leaves no empty store behind.
        rows = read_external(options) if options.origin else None
        with self._installation(create=rows is not None) as installation:
            db, options = installation.db, completed(options, installation.state)
            if options.origin:
                rows = rows or read_external(options)
                return installation.register(*examine_rows(db, options, rows), keep_runs)
            return installation.register(*examine(db, options), keep_runs)

    def load(self, rows: Rows, options: SourceOptions, progress: Progress) -> tuple[Installed, int]:
        with self._installation(create=True) as installation:
            return importing.load(installation, self.name, rows, options, progress)

    def uninstall(self) -> bool:
        with self._installation() as installation:
            return installation.remove()

    @contextmanager
    def session(self, write: bool = False) -> Iterator[SqlSession]:
        with ExitStack() as stack:
            session = None
            if self._known is not None:
                with suppress(InputError):  # since the last turn, `init` or `uninstall` ran
                    session = stack.enter_context(self._turn(write))
            yield session or stack.enter_context(self._turn(write))

    @contextmanager
    def _turn(self, write: bool) -> Iterator[SqlSession]:
        remembered, self._known = self._known, None
        with self._explaining_lost_tables(), self._connector.connect() as db:
            known = remembered or self._look(db)
            db.begin(write, f"{self._prefix}state", known.tables)
            revision, document = Store(db, self._prefix).read_revision_and_state()
            if remembered and revision != known.revision:
                raise InputError("The store's format has changed.")
            if not document:
                raise not_initialized(self.name)
            state = State.from_json(document)
            self._known = _Known(revision, Selection.from_dict(state.layout).tables)
            if remembered and self._known != known:
                self._known = None
                raise InputError("The store's tables have changed.")
            yield SqlSession(db, self._prefix, state, write)

    @contextmanager
    def _explaining_lost_tables(self) -> Iterator[None]:
        """Asks the catalog only after a statement has failed, so that a sound turn pays nothing."""
        try:
            yield
        except InputError as error:
            ours = ("state", *ADDITIONS, *RESULTS, *HISTORY)
            if named := [name for name in ours if self._prefix + name in str(error)]:
                with self._connector.connect() as db:
                    schema = Schema(db, self._prefix)
                    if schema.missing(["state"]):
                        raise not_initialized(self.name) from None
                    schema.require(named)
            raise

    def _look(self, db: Database) -> _Known:
        schema = Schema(db, self._prefix)
        state = Store(db, self._prefix).read_state() if schema.is_migrated() else None
        if state is None:
            raise not_initialized(self.name)
        return _Known(None, Selection.from_dict(state.layout).tables)

    def activity(self) -> object:
        return self._connector.activity()

    def close(self) -> None:
        self._connector.close()
