"""One turn at a Neo4j graph."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import pyarrow as pa

from tecc_db.adapters.imported import with_packed_annex
from tecc_db.adapters.neo4j.audits import Audits
from tecc_db.adapters.neo4j.bookkeeping import Bookkeeping
from tecc_db.adapters.neo4j.change_log import ChangeLog
from tecc_db.adapters.neo4j.entities import KEYLESS, SHARED_KEY, VALUE
from tecc_db.adapters.neo4j.reader import Reader
from tecc_db.adapters.neo4j.results import BATCH, Suspects, read_results
from tecc_db.adapters.neo4j.roster import Roster
from tecc_db.adapters.neo4j.source import reader_for
from tecc_db.adapters.neo4j.statements import Step, steps_for
from tecc_db.adapters.neo4j.trigger_statement import link_properties
from tecc_db.adapters.neo4j.write_back import WriteBack
from tecc_db.adapters.protocol import Capture, Changes
from tecc_db.errors import InputError
from tecc_db.model.progress import Progress
from tecc_db.model.records import Run, State
from tecc_db.model.results import Delta, Results
from tecc_db.model.topology import Rows


class Neo4jSession:
    def __init__(
        self, bookkeeping: Bookkeeping, state: State, confirm_lock: Callable[[], None] | None
    ) -> None:
        self.state = state
        self._bookkeeping = bookkeeping
        self._connection, self._names = bookkeeping.connection, bookkeeping.names
        self._confirm_lock = confirm_lock
        self._log = ChangeLog(self._connection, self._names, state)
        self._roster = Roster(bookkeeping)
        self._capture: Capture | None = None
        self._scanned = False
        self._members: Suspects | None = None  # what a scan read, if the graph is the lesser part
        if confirm_lock and state.in_progress:
            WriteBack(bookkeeping, state.source, BATCH).take_over()
        self._write_back = WriteBack(bookkeeping, state.source, BATCH)

    def check_capture(self) -> Capture:
        self._capture = self._log.check()
        return self._capture

    def read_changes(self) -> Changes | None:
        standing = self.state.data_warnings
        keyless = tuple(warning for warning in standing if warning.startswith(KEYLESS))
        logged = self._logged()
        if logged is None or any(warning.startswith(SHARED_KEY) for warning in standing):
            return None
        if len(logged.links) > BATCH or (keyless and logged.nodes):  # only a scan can count them
            return None
        reader = Reader(self._connection, self.state.source)
        changes = reader.changes(logged.links, logged.nodes, self._names)
        if any(not (keyless and new.startswith(KEYLESS)) for new in changes.rows.warnings):
            return None
        return changes._replace(rows=replace(changes.rows, warnings=keyless))

    def _logged(self) -> Suspects | None:
        """The nodes and links that the noted entries bear on."""
        if self._log.logged is None:
            return None
        links, nodes, relabelled = self._log.logged
        source = self.state.source
        # A cable's direction follows from its devices' keys.
        around = relabelled | nodes if source.cables else relabelled
        near = Reader(self._connection, source).links_near(sorted(around))
        return Suspects(sorted(nodes | relabelled), sorted({*links, *near}))

    def unlogged(self, columns: Sequence[str]) -> bool:
        if not self.state.layout.get("trigger"):
            return False
        return not set(columns) <= set(link_properties(self.state.source))

    def log_has_grown(self) -> bool:
        return self._log.has_grown()

    def read_rows(self, progress: Progress, details: bool = False) -> Rows:
        source, summary = self.state.source, self.state.summary
        progress.stage("Reading links", summary.links if summary else None)
        rows = reader_for(self._connection, source).everything(progress.advance, details)
        self._scanned = True
        if self._roster.pays(len(rows.node_handles) + len(rows.link_handles)):
            self._members = Suspects._make(
                [handle for handle in handles.to_pylist() if not handle.startswith(VALUE)]
                for handles in (rows.node_handles, rows.link_handles)
            )
        if self.state.has_annex:
            return with_packed_annex(rows, self._bookkeeping.read_bytes("Annex"), self.state)
        return rows

    def admit(self, rows: Rows) -> Rows:
        raise InputError("Neo4j keeps results only for its own links. Run `tecc init URL` anew.")

    def read_results(self) -> Results:
        state = self.state
        settled = state.capture_mark is not None and not state.in_progress
        suspects = None
        if self._members and (former := self._former_members(settled)):
            suspects = Suspects._make(
                sorted({*now, *before}) for now, before in zip(self._members, former, strict=True)
            )
        source = state.source if settled else None
        return read_results(self._connection, self._names, source, suspects)

    def _former_members(self, settled: bool) -> Suspects | None:
        """All that may have left the graph with results on them; None if anything may have."""
        if not settled:
            return None if self.state.last_run or self.state.in_progress else Suspects([], [])
        if (self._capture or self.check_capture()).scan_reason:
            return self._roster.read(self.state.token)
        return self._logged()

    def commit(
        self, state: State, progress: Progress, run: Run | None, delta: Delta | None
    ) -> None:
        noted = self._log.noted
        progress.stage("Writing results", delta and delta.size + len(noted))
        theirs, ours = steps_for(delta) if delta else ([], [])
        if len(noted):
            ours.append(Step("logged", pa.record_batch({"ids": noted})))
        # It already has the new token, which voids older snapshots, and the new counters, so that
        # no id written before a crash is given out again.
        unfinished = replace(
            self.state, token=state.token, next_ids=state.next_ids, in_progress=True
        )
        self._write_back.commit((theirs, ours), progress, unfinished, state, run)
        if self._scanned:
            self._bookkeeping.keep_all()
        if self._members and self._capture and (self._capture.absent or self._capture.broken):
            self._roster.write(state.token, self._members)

    def read_runs(self, limit: int) -> list[Run]:
        return self._bookkeeping.read_runs(limit)

    def read_audit_history(self) -> bytes | None:
        return self._bookkeeping.read_bytes("AuditHistory") or None

    def write_audit_history(self, history: bytes, findings: pa.Table) -> None:
        assert self._confirm_lock is not None
        audits = Audits(self._bookkeeping)
        self._confirm_lock()
        audits.write_findings(findings)
        self._confirm_lock()
        self._bookkeeping.write_bytes("AuditHistory", history)
