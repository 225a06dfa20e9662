"""`connect`, and the commands that work on a database."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from threading import Event
from typing import Any, Self

from tecc_db.adapters import open_adapter
from tecc_db.api.auditing import AuditTurn, FilePath
from tecc_db.api.questions import HeldNetwork, Questions
from tecc_db.errors import InputError
from tecc_db.model.progress import Progress
from tecc_db.model.records import Run
from tecc_db.model.source import Source
from tecc_db.queries.network import Network
from tecc_db.refresh import inspection
from tecc_db.refresh.refresher import Refresher, Request
from tecc_db.refresh.reports import ImportResult, InitResult, RefreshResult, Status, Verification
from tecc_db.refresh.watch import Watcher


def connect(
    url: Any = None,
    *,
    name: str | None = None,
    database: str | None = None,
    schema: str | None = None,
    progress: Progress | None = None,
) -> Connection:
    """Opens a URL, a SQLite path, a SQLAlchemy engine or a Neo4j driver; by default `TECC_URL`.

    `name` picks a further graph in the same database, `database` a Neo4j database, and `schema`
    the PostgreSQL schema of tecc_db's tables. An engine or driver that is passed in stays open.
    """
    url = url or os.environ.get("TECC_URL")
    if not url:
        raise InputError("No database was named. Give its URL, or set TECC_URL.")
    return Connection(url, name, database, progress or Progress(), schema)


class Connection(Questions):
    """One graph in one database. Use it from one thread at a time, and close it when done.

    It keeps the last run's graph in memory, which is what makes the next refresh quick. Queries
    always read the live links.
    """

    def __init__(
        self,
        url: Any,
        name: str | None,
        database: str | None,
        progress: Progress,
        schema: str | None = None,
    ) -> None:
        self._adapter = open_adapter(url, name, database, schema)
        self._name = name
        self._progress = progress
        self._refresher = Refresher(self._adapter, progress)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Saves the snapshot for the next process, and releases the connections."""
        try:
            self._refresher.save()
        finally:
            self._adapter.close()

    def init(self, *, keep_runs: int | None = None, **options: Any) -> InitResult:
        """Registers the links, migrates and installs capture. The arguments are `tecc init`'s.

        Repeatable. Without a table, query, preset or type it amends and repairs what is there.
        """
        if keep_runs is not None and keep_runs < 1:
            raise InputError(f"--keep-runs is {keep_runs}. Keep at least 1.")
        settings = Source.from_options(options)
        state, capture, warnings = self._adapter.install(settings, keep_runs)
        return InitResult(state.source.given(), capture, tuple(warnings))

    def import_file(
        self, path: FilePath, *, reciprocal: str | None = None, **file_options: Any
    ) -> ImportResult:
        """Loads a topology file, or a newer version of it, and registers it."""
        from tecc_db.files.importer import read_for_import

        file_options = {name: value for name, value in file_options.items() if value is not None}
        imported, warnings = read_for_import(path, reciprocal, file_options)
        (state, capture, more), changed = self._adapter.load(imported, self._progress)
        counts = len(imported.links), len(imported.nodes), changed
        return ImportResult(state.source.given(), capture, (*warnings, *more), *counts)

    def refresh(self, full: bool = False) -> RefreshResult:
        """Brings the stored results up to date. `full` reads every link, whatever the log says."""
        return self._refresher.refresh(Request(full=full))[0]

    def watch(
        self,
        *,
        interval: float = 1.0,
        scan_every: float = 3600.0,
        on_run: Callable[[RefreshResult], None] = lambda _: None,
        stop: Event | None = None,
    ) -> int:
        """Keeps the results up to date until `stop` is set, and returns the number of runs."""
        watcher = Watcher(
            self._adapter, self._refresher, interval, scan_every, on_run, stop or Event()
        )
        watcher.run()
        return watcher.runs

    def status(self) -> Status:
        """The results' age, pending changes and the health of capture."""
        return inspection.read_status(self._adapter)

    def log(self, limit: int = 20) -> list[Run]:
        """The newest runs first, each with what it changed."""
        if limit < 1:
            raise InputError(f"The limit is {limit}. Give 1 or more.")
        with self._adapter.session() as session:
            return session.read_runs(limit)

    def verify(self) -> Verification:
        """Compares the stored results with a fresh computation, and writes nothing."""
        return inspection.verify(self._adapter, self._progress)

    def network(self) -> HeldNetwork:
        """Reads the links once, for asking many questions of the same network."""
        return HeldNetwork(self._network(), self._name)

    def _network(self) -> Network:
        return inspection.read_network(self._adapter, self._progress)

    @contextmanager
    def _audit_turn(self, state: FilePath | None, dry_run: bool) -> Iterator[AuditTurn]:
        if state is not None:
            raise InputError("A registered database keeps its own history. Leave --state out.")
        request = Request(scan="An audit always scans.", with_network=True)
        refreshed, network = self._refresher.refresh(request)
        assert network is not None
        self._progress.stage("Judging")
        with self._adapter.session(write=True) as session:
            yield AuditTurn(
                replace(network, warnings=refreshed.warnings),
                session.read_audit_history(),
                lambda _, history: session.write_audit_history(history),
            )

    def uninstall(self) -> bool:
        """Removes everything that tecc_db added. Returns whether there was anything."""
        removed = self._adapter.uninstall()
        self._refresher.forget()
        return removed
