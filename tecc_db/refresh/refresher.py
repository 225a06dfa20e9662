"""Chooses between doing nothing, following the log and scanning, and commits the outcome."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

from tecc_db.adapters.protocol import Adapter, Capture, Session
from tecc_db.model.progress import Progress
from tecc_db.model.records import Run, State, new_token
from tecc_db.queries.network import Network
from tecc_db.refresh.edit import apply_changes
from tecc_db.refresh.feed import Feed
from tecc_db.refresh.gaps import check_capture
from tecc_db.refresh.live.building import Whole
from tecc_db.refresh.live.excerpt import everything, topology_of
from tecc_db.refresh.live.pagefile import DamagedError
from tecc_db.refresh.plan import Plan, Stopwatch
from tecc_db.refresh.reports import RefreshResult
from tecc_db.refresh.scan import Scan, count_differences, scan
from tecc_db.refresh.snapshot import Snapshot
from tecc_db.refresh.update import follow_changes

# Looking a link up costs several times as much as streaming it. Below the first figure both
# are instant; above the last, the list of keys outgrows a statement.
FEW_CHANGES, SCAN_SHARE, MOST_CHANGES = 500, 0.1, 20_000

NO_SNAPSHOT = "There is no usable snapshot of the last run."
UNLOGGED = (
    "The scan found changes that the log had missed. Something writes past the capture, or to "
    "the results; until you find it, schedule `tecc refresh --full` or `tecc audit`."
)


class Request(NamedTuple):
    scan: str | None = None  # a reason to scan whatever the log says
    full: bool = False
    with_network: bool = False
    # Leave the database untouched if nothing changed, so that a watcher does not wake itself.
    quiet: bool = False


class Refresher:
    def __init__(self, adapter: Adapter, progress: Progress, feed: Feed | None = None) -> None:
        self._adapter = adapter
        self._feed = feed or Feed()
        self._progress = progress
        self._snapshot = Snapshot(adapter.address, adapter.name)
        self._token: str | None = None  # of the last refresh, if the next can follow the log

    def refresh(self, request: Request) -> tuple[RefreshResult, Network | None]:
        stopwatch = Stopwatch()
        with self._adapter.session(write=True) as session:
            now, old = datetime.now(UTC), session.state
            with stopwatch.timing("read"):
                capture = check_capture(session)
            warnings = [problem] if (problem := capture.broken or capture.gap) else []
            reason = _reason_to_scan(old, capture, request)
            plan = scanned = None
            if reason is None and capture.pending:
                plan, reason = self._follow_log(session, capture, stopwatch)
            if reason is not None:
                scanned = self._scan(session, capture, request, stopwatch, warnings)
                plan = scanned.plan

            mode = "noop" if plan is None else "incremental" if reason is None else "scan"
            if request.full or old.summary is None:
                mode = "full"
            state, run = _outcome(old, capture, plan, mode, now)
            unchanged = plan is None or not (plan.delta.size or capture.pending)
            if request.quiet and unchanged and _says_the_same(old, state, warnings):
                state = old
            else:
                with stopwatch.timing("write"), self._remembering(state, plan, scanned):
                    session.commit(state, self._progress, run, plan.delta if plan else None)
        self._token = None if capture.absent else state.token
        assert state.summary is not None
        timings = stopwatch.split()
        result = RefreshResult(
            **vars(state.summary),
            mode=mode,
            reason=reason,
            run=state.last_run,
            links_read=plan.links_read if plan else 0,
            rows_written=plan.delta.rows_written if plan else 0,
            seconds=sum(timings.values()),
            timings=timings,
            warnings=(*warnings, *state.data_warnings),
        )
        return result, scanned.network if scanned else None

    def activity(self) -> object:
        """A cheap hint, which changes when the links may have."""
        return self._feed.activity(self._adapter)

    def save(self) -> None:
        """Writes what a large change left unsaved to the snapshot."""
        self._snapshot.save()

    def hold(self) -> None:
        """Reads in the whole snapshot, for a process that is going to follow the log for long."""
        if self._token is not None:
            self._snapshot.hold(self._token)

    def forget(self) -> None:
        self._snapshot.delete()

    def _remembering(
        self, state: State, plan: Plan | None, scanned: Scan | None
    ) -> AbstractContextManager[None]:
        """Keeps the plan's graph if the commit inside succeeds."""
        if scanned is None:
            return self._snapshot.advancing(state.token) if plan else nullcontext()
        if scanned.islands is None:
            return nullcontext()
        whole = Whole(scanned.topology, scanned.labels, scanned.islands)
        return self._snapshot.replacing(state.token, whole)

    def _follow_log(
        self, session: Session, capture: Capture, stopwatch: Stopwatch
    ) -> tuple[Plan | None, str | None]:
        """A plan, or the reason to scan instead."""
        state = session.state
        if not _worth_following(state, capture):
            return None, f"A scan is cheaper than following {capture.pending:,} logged changes."
        with stopwatch.timing("read"):
            if self._snapshot.read(state.token) is None:
                return None, NO_SNAPSHOT
            changes = session.read_changes()
        graph = changes and self._snapshot.edit(state.token)
        try:
            plan = follow_changes(graph, changes, state) if graph and changes else None
        except DamagedError:
            return None, NO_SNAPSHOT
        return plan, None if plan else "The log holds a change that only a scan can follow."

    def _scan(
        self,
        session: Session,
        capture: Capture,
        request: Request,
        stopwatch: Stopwatch,
        warnings: list[str],
    ) -> Scan:
        state, is_exposed = session.state, self._adapter.results_are_exposed
        with stopwatch.timing("read"):
            memory = self._remembered(state) if is_exposed else None
        self._snapshot.release()
        scanned = scan(
            session,
            self._progress,
            stopwatch,
            memory,
            feed=self._feed,
            with_events=state.summary is not None,
            with_islands=is_exposed or not capture.absent,
            with_network=request.with_network,
        )
        del memory
        log_claims_all = _reason_to_scan(state, capture, Request()) is None
        if (
            log_claims_all
            and self._missed_by_log(session, capture, scanned)
            and not session.log_has_grown()
        ):
            warnings.append(UNLOGGED)
        return scanned

    def _remembered(self, state: State) -> Whole | None:
        graph = self._snapshot.read(state.token)
        try:
            return everything(graph) if graph else None
        except DamagedError:
            return None

    def _missed_by_log(self, session: Session, capture: Capture, scanned: Scan) -> bool:
        """Whether the scan's results differ from what following the log would have given."""
        state = session.state
        if not capture.pending:
            return bool(scanned.plan.delta.size) or scanned.plan.summary != state.summary
        graph = self._snapshot.edit(state.token) if _worth_following(state, capture) else None
        changes = graph and session.read_changes()
        try:
            if not (graph and changes and apply_changes(graph, changes, state.source.merges)):
                return False
            return bool(count_differences(topology_of(graph), scanned.topology))
        except DamagedError:
            return False


def _reason_to_scan(state: State, capture: Capture, request: Request) -> str | None:
    if state.summary is None:
        return "This is the first refresh."
    if request.full:
        return "--full was given."
    if state.in_progress:
        return "The last write-back did not finish."
    if state.capture_mark is None:
        return "The settings changed since the last refresh."
    return capture.scan_reason or request.scan


def _worth_following(state: State, capture: Capture) -> bool:
    links = state.summary.links if state.summary else 0
    return capture.pending <= min(max(FEW_CHANGES, links * SCAN_SHARE), MOST_CHANGES)


def _outcome(
    old: State, capture: Capture, plan: Plan | None, mode: str, now: datetime
) -> tuple[State, Run | None]:
    if plan is None:
        return replace(old, refreshed_at=now), None
    state = replace(
        old,
        token=new_token(),
        last_run=old.last_run + 1,
        next_ids=plan.next_ids,
        summary=plan.summary,
        data_warnings=plan.warnings,
        assumptions=plan.assumptions,
        capture_mark=capture.mark,
        in_progress=False,
        refreshed_at=now,
        scanned_at=old.scanned_at if mode == "incremental" else now,
    )
    counts = plan.summary, plan.links_read, plan.delta.rows_written
    run = Run(state.last_run, now, mode, *counts, tuple(plan.events), plan.events_left_out)
    return state, run


def _says_the_same(old: State, new: State, warnings: list[str]) -> bool:
    compared = ("summary", "capture_mark", "in_progress", "data_warnings", "assumptions")
    return UNLOGGED not in warnings and all(getattr(old, n) == getattr(new, n) for n in compared)
