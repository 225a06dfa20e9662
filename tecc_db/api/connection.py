"""`connect`, and the commands that work on a database."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa

from tecc_db.adapters import imported, open_adapter
from tecc_db.adapters.addresses import (
    is_open_transaction,
    kind_of,
    password_warnings,
    storable,
    stored_kind,
)
from tecc_db.api.auditing import AuditTurn, FilePath
from tecc_db.api.options import listing_options, options_for
from tecc_db.api.questions import Questions
from tecc_db.api.reading import Place, Reading, given_or_default, with_files
from tecc_db.api.sources import ExternalSource, read_once
from tecc_db.errors import InputError, NotInitializedError
from tecc_db.model.handles import as_text
from tecc_db.model.progress import Progress
from tecc_db.model.records import Run
from tecc_db.model.source import FILE, MEMORY, NEO4J, SourceOptions
from tecc_db.model.topology import skipped_rows
from tecc_db.queries.network import Network
from tecc_db.refresh import inspection
from tecc_db.refresh.feed import Feed
from tecc_db.refresh.refresher import Refresher, Request
from tecc_db.refresh.reports import ImportResult, InitResult, RefreshResult, Status, Verification
from tecc_db.refresh.watch import Watcher

if TYPE_CHECKING:
    from tecc_db.audit.result import AuditResult
    from tecc_db.files.link_list import LinkList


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
    return Connection(given_or_default(url), name, database, progress or Progress(), schema)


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
        if is_open_transaction(url):
            raise InputError(
                "A refresh commits, so `connect` needs an engine or a driver. To look inside an "
                "open transaction, use `read`."
            )
        self._place = Place(url, SourceOptions(), name, database, schema)
        self._typed: dict[str | None, Any] = {}  # what `init` was given for a stored address
        self._adapter = open_adapter(url, name, database, schema)
        self._feed = Feed(self._open_external)
        self._name = name
        self._progress = progress
        self._refresher = Refresher(self._adapter, progress, self._feed)

    def _open_external(self, options: SourceOptions) -> ExternalSource:
        return ExternalSource(options, self._typed.get(options.origin))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Saves the snapshot for the next process, and releases the connections."""
        try:
            self._refresher.save()
        finally:
            self._feed.close()
            self._adapter.close()

    @listing_options(installing=True)
    def init(
        self,
        *,
        from_: Any = None,
        database: str | None = None,
        keep_runs: int | None = None,
        **options: Any,
    ) -> InitResult:
        """Registers the links, migrates and installs capture. The options are `tecc init`'s.

        Repeatable. Without a table, query, preset, type or `from_` it amends and repairs what is
        there. With `from_`, the links live at that address, in the Neo4j database `database`.
        """
        if keep_runs is not None and keep_runs < 1:
            raise InputError(f"--keep-runs is {keep_runs}. Keep at least 1.")
        from_ = options.pop("from", from_)
        links_at = self._place.address if from_ is None else from_
        settings, notes = options_for(links_at, options, self._place.schema), []
        if settings.ca_file:
            settings = replace(settings, ca_file=str(Path(settings.ca_file).absolute()))
        if from_ is not None:
            if self._place.kind == NEO4J:
                raise InputError("The store for --from is a SQL database, such as results.db.")
            if settings.capture == "triggers":
                raise InputError("--from only reads its source. Leave --capture triggers out.")
            from_, settings = with_files(from_, settings)
            if kind_of(from_) == FILE:
                settings = _with_absolute_paths(settings)
            settings = replace(settings, origin=storable(from_), origin_database=database)
            self._typed[settings.origin], notes = from_, password_warnings(from_)
        elif database is not None:
            raise InputError("Here `database` is that of `from_`. Give the store's to `connect`.")
        self._feed.close()
        read_external = partial(self._feed.read_external, progress=self._progress, details=False)
        state, capture, warnings = self._adapter.install(settings, keep_runs, read_external)
        return InitResult(state.source.given(), capture, (*warnings, *notes))

    @listing_options(FILE)
    def import_file(self, path: FilePath, **options: Any) -> ImportResult:
        """Loads a topology file, or a newer version of it, and registers it."""
        path, settings = with_files(path, SourceOptions.from_options(options))
        settings.refuse(("capture",), "is for `init`. Run that after the import.")
        read = read_once(FILE, path, settings.for_reading(), self._progress)
        rows, skipped = as_text(read).complete()
        (state, capture, more), changed = self._adapter.load(rows, settings, self._progress)
        warnings = (*rows.notes, *skipped_rows(len(skipped), settings))
        counts = len(rows.sources), len(imported.node_ids(rows)), changed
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
        watcher = Watcher(self._refresher, interval, scan_every, on_run, stop or Event())
        watcher.run()
        return watcher.runs

    def status(self) -> Status:
        """The results' age, pending changes and the health of capture."""
        return inspection.read_status(self._adapter, self._progress)

    def log(self, limit: int = 20) -> list[Run]:
        """The newest runs first, each with what it changed."""
        if limit < 1:
            raise InputError(f"The limit is {limit}. Give 1 or more.")
        with self._adapter.session() as session:
            return session.read_runs(limit)

    def verify(self) -> Verification:
        """Compares the stored results with a fresh computation, and writes nothing."""
        return inspection.verify(self._adapter, self._feed, self._progress)

    def network(self) -> Reading:
        """Reads the links once, for asking many questions of the same network."""
        loaded = inspection.load(self._adapter, self._feed, self._progress)
        return Reading(self._place, self._progress, loaded.network, loaded)

    def links(self) -> LinkList:
        """The live links, each with the rows that it came from, and the rows that were left out."""
        return self.network().links()

    def _network(self) -> Network:
        return inspection.load(self._adapter, self._feed, self._progress).network

    def _open_like(self, other: Any) -> Questions:
        """A registered database is read by its own settings, and anything else by ours."""
        if isinstance(other, Questions):
            return other
        place = self._place.like(other)
        if place.is_registered:
            with suppress(NotInitializedError):
                return Reading(place, self._progress, place.read(self._progress).network)
        with self._adapter.session() as session:
            source = session.state.source
        kind = stored_kind(source.origin) if source.origin else self._place.kind
        if (
            place.kind in (FILE, MEMORY) and kind != FILE
        ):  # neither our columns nor a preset describe a file
            source = SourceOptions(reciprocal=None if source.preset else source.reciprocal)
        ours = replace(self._place, settings=source.for_reading())
        return Reading(ours.like(other), self._progress)

    @contextmanager
    def _audit_turn(self, state: FilePath | None, dry_run: bool) -> Iterator[AuditTurn]:
        if state is not None:
            raise InputError("A registered database keeps its own history. Leave --state out.")
        if dry_run:
            live = self._network()
            with self._adapter.session() as session:
                history = session.read_audit_history()
            yield AuditTurn(live, history, None)
            return
        request = Request(scan="An audit always scans.", with_network=True)
        refreshed, network = self._refresher.refresh(request)
        assert network is not None
        self._progress.stage("Judging")
        with self._adapter.session(write=True) as session:
            yield AuditTurn(
                replace(network, warnings=refreshed.warnings),
                session.read_audit_history(),
                lambda result, history: session.write_audit_history(history, _current(result)),
            )

    def uninstall(self) -> bool:
        """Removes everything that tecc_db added. Returns whether there was anything."""
        removed = self._adapter.uninstall()
        self._refresher.forget()
        return removed


def _with_absolute_paths(settings: SourceOptions) -> SourceOptions:
    """So that later commands find the files from any folder."""
    return replace(
        settings,
        more_files=tuple(str(Path(path).absolute()) for path in settings.more_files),
        node_table=settings.node_table and str(Path(settings.node_table).absolute()),
    )


def _current(result: AuditResult) -> pa.Table:
    """The findings that hold now, each with the time of the audit."""
    counts = result.status_counts  # lost ones come first, and resolved ones last
    findings = result.table()[counts["lost"] : result.finding_count - counts["resolved"]]
    moment = pa.scalar(result.time.replace(microsecond=0), pa.timestamp("s", "UTC"))
    return findings.append_column("audited_at", pa.repeat(moment, len(findings)))
