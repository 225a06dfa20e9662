"""One turn at a SQL graph. It is one transaction, so readers see one whole run or the next."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property

import pyarrow as pa
from sqlalchemy.exc import DBAPIError

from tecc_db.adapters.imported import with_packed_annex
from tecc_db.adapters.protocol import Capture, Changes
from tecc_db.adapters.sql.capture.base import Triggers, triggers_for
from tecc_db.adapters.sql.dialects.base import Database
from tecc_db.adapters.sql.external import fitted
from tecc_db.adapters.sql.links import read_registered
from tecc_db.adapters.sql.reader import Reader, StoredNodes
from tecc_db.adapters.sql.schema import WITH_FINDINGS, Schema
from tecc_db.adapters.sql.selection import Selection
from tecc_db.adapters.sql.store import Store
from tecc_db.errors import DatabaseError
from tecc_db.model.keys import Keys
from tecc_db.model.progress import Progress
from tecc_db.model.records import Run, State
from tecc_db.model.results import Delta, Results
from tecc_db.model.topology import Rows

_EMPTIED = "Since the last refresh a table of results was emptied."
_UNREADABLE = (
    "This account cannot read the result tables, so it would not see if one had been emptied. "
    "Grant it SELECT on them."
)


class SqlSession:
    def __init__(self, db: Database, prefix: str, state: State, write: bool) -> None:
        self.state = state
        self._db = db
        self._write = write
        self._stored = StoredNodes(f"{prefix}nodes", self._stored_node_keys)
        self._schema = Schema(db, prefix)
        self._store = Store(db, prefix)
        self._prefix = prefix
        self._selection = Selection.from_dict(state.layout)
        self._results: Results | None = None
        self._pending = 0

    @cached_property
    def _triggers(self) -> Triggers:
        return triggers_for(self._db, self._prefix)

    def check_capture(self) -> Capture:
        capture = self._triggers.check(self._selection, self.state.capture_mark)
        self._pending = capture.pending
        if capture.scan_reason or self.state.summary is None or self.state.capture_mark is None:
            return capture
        try:
            with nullcontext() if self._write else self._db.attempt():
                is_emptied = self._store.has_emptied_results(self.state.summary)
        except DBAPIError as error:
            is_refused = type(self._db.translate(error.orig or error, str)) is DatabaseError
            if self._write or error.connection_invalidated or not is_refused:
                raise
            return replace(capture, unchecked=_UNREADABLE)
        return replace(capture, gap=_EMPTIED) if is_emptied else capture

    def read_changes(self) -> Changes | None:
        if self._selection.cabling:  # the rules compare each row with others
            return None
        logged = self._triggers.logged_keys(self._selection)
        return logged and Reader(self._db, self._selection, self._stored).changes(*logged)

    def unlogged(self, columns: Sequence[str]) -> bool:
        selection = self._selection
        return not selection.no_capture and not set(columns) <= set(selection.links.watched)

    def log_has_grown(self) -> bool:
        return False

    def read_rows(self, progress: Progress, details: bool = False) -> Rows:
        source, summary = self.state.source, self.state.summary
        progress.stage("Reading links", summary.links if summary else None)
        rows = read_registered(
            self._db, source, self._selection, progress, details, self._stored, probe=self._write
        )
        if self.state.has_annex:
            return with_packed_annex(rows, self._store.read_bytes("annex"), self.state)
        return rows

    def admit(self, rows: Rows) -> Rows:
        return fitted(self._db, self._selection, rows)

    def _stored_node_keys(self) -> Keys:
        self._results = self._store.read_results(self._selection)
        return self._results.nodes.column(0)

    def read_results(self) -> Results:
        results, self._results = self._results, None
        return results or self._store.read_results(self._selection)

    def commit(
        self, state: State, progress: Progress, run: Run | None, delta: Delta | None
    ) -> None:
        also = self._triggers.acknowledgement() if self._pending else []
        old, new = self.state.assumptions, state.assumptions
        is_scan = run is not None and run.mode != "incremental"  # which also mends an edited table
        if old and new and (old.rows or new.rows) and (is_scan or old != new):
            also = [*also, *self._store.showing(new)]
        self._store.commit(state, progress, run, delta, also)

    def read_runs(self, limit: int) -> list[Run]:
        return self._store.read_runs(limit)

    def read_audit_history(self) -> bytes | None:
        return self._store.read_bytes("audit_history") or None

    def write_audit_history(self, history: bytes, findings: pa.Table) -> None:
        self._store.write_bytes("audit_history", history)
        if self._schema.has(WITH_FINDINGS):
            self._store.write_findings(findings)
        self._db.execute("COMMIT")
