"""What a backend provides, in terms of graph operations: a source, a change log and a store.

A question needs only a source. A refresh takes a `Session`, which is all three at one moment.
Every method raises only `TeccError`: an adapter translates its driver's errors.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

from tecc_db.model.keys import Keys
from tecc_db.model.progress import Progress
from tecc_db.model.records import Run, State
from tecc_db.model.results import Delta, Results
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows

REPAIR = "Run `tecc init URL` to repair it."


@dataclass(frozen=True)
class Capture:
    """The health of change capture. The log is complete only if all three reasons are None."""

    absent: str | None = None  # why this source has no capture, which is no fault
    broken: str | None = None  # why the log cannot be trusted until someone acts
    gap: str | None = None  # why the log may have missed something since the last run
    pending: int = 0
    mark: dict[str, Any] = field(default_factory=dict)  # stored, to compare with next time
    # A writer can pass it by and leave no trace, so only the links show that nothing was missed.
    can_be_bypassed: bool = False
    unchecked: str | None = None  # what this account was not allowed to look at

    @property
    def scan_reason(self) -> str | None:
        return self.absent or self.broken or self.gap


class Changes(NamedTuple):
    """The handles that the log names, and those of them that are in the graph now."""

    link_handles: Keys
    node_handles: Keys
    rows: Rows
    results: Results | None  # what is stored for those handles, where users can alter it


class Installed(NamedTuple):
    state: State
    capture: str  # triggers or scan
    warnings: list[str]


class Links(Protocol):
    """Whatever lists links. Reading it writes nothing."""

    def read_rows(self, progress: Progress, details: bool = False) -> Rows:
        """All rows as they are listed, in one spelling per node. `read_links` is what calls it.

        Without `details`, it may leave out the names and attributes that only questions use.
        """


class Source(Links, Protocol):
    """A file, an API, a table in memory, or a database without the store."""

    def activity(self) -> object:
        """A cheap hint, which changes when the links may have."""

    def close(self) -> None: ...


# Gives the links of the external source that these options name.
ReadExternal = Callable[[SourceOptions], Rows]


class ChangeLog(Protocol):
    """Where a source has changed. For a source without one, `check_capture` says so."""

    def check_capture(self) -> Capture:
        """Call before reading links. Notes the log entries that `commit` will acknowledge."""

    def read_changes(self) -> Changes | None:
        """The noted entries' links, or None if only a scan can tell what they changed."""

    def unlogged(self, columns: Sequence[str]) -> bool:
        """Whether a change in one of these columns of the links would pass the log by."""

    def log_has_grown(self) -> bool:
        """Whether reads may have seen changes that were logged after `check_capture`."""


class Store(Protocol):
    """Results, runs, and the audit's findings and history."""

    state: State

    def admit(self, rows: Rows) -> Rows:
        """An external source's links, under keys that this store can hold."""

    def read_results(self) -> Results: ...

    def commit(
        self, state: State, progress: Progress, run: Run | None, delta: Delta | None
    ) -> None:
        """Applies the delta, records the run, acknowledges the noted entries and ends the turn."""

    def read_runs(self, limit: int) -> list[Run]:
        """The newest runs first."""

    def read_audit_history(self) -> bytes | None: ...

    def write_audit_history(self, history: bytes, findings: pa.Table) -> None:
        """Replaces the history and the stored findings, and ends the turn."""


class Session(Links, ChangeLog, Store, Protocol):
    """One turn at a graph: a snapshot where the database has one, and the lock if writing."""


class Adapter(Protocol):
    name: str | None
    address: str  # identifies the database, and holds no password
    # The results sit on the user's own entities, whose writes can wipe or copy them.
    results_are_exposed: bool

    def install(
        self, options: SourceOptions, keep_runs: int | None, read_external: ReadExternal
    ) -> Installed:
        """Validates, migrates and sets up capture, or changes nothing."""

    def load(self, rows: Rows, options: SourceOptions, progress: Progress) -> tuple[Installed, int]:
        """Makes the imported graph equal these links and registers it. Counts the rows changed."""

    def uninstall(self) -> bool:
        """Returns whether there was anything to remove."""

    def session(self, write: bool = False) -> AbstractContextManager[Session]: ...

    def activity(self) -> object:
        """A cheap hint, which changes when anything is committed to the database."""

    def close(self) -> None: ...
