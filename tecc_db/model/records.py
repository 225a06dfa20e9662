"""The bookkeeping that every backend stores beside the results."""

from __future__ import annotations

import hashlib
import json
import secrets
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

from tecc_db.core.cuts import Summary
from tecc_db.errors import InputError, NotInitializedError
from tecc_db.model.source import SourceOptions

KEEP_RUNS = 1000


def new_token() -> str:
    return secrets.token_hex(16)


class NextIds(NamedTuple):
    """The first id of each kind that was never given out."""

    component: int = 1
    zone: int = 1
    island: int = 1
    chain: int = 1


class StoredAssumption(NamedTuple):
    kind: str
    message: str
    is_doubt: bool
    blocks: bool


class StoredAssumptions(NamedTuple):
    """What the last scan had to assume, as the store shows it to queries."""

    rows: tuple[StoredAssumption, ...] = ()
    # Whether they are as current as the results. None if a change in them may go unlogged.
    are_current: bool | None = False
    may_change: bool = True  # with any change of the links, which only a scan can weigh


@dataclass(frozen=True)
class State:
    source: SourceOptions
    layout: dict[str, Any] = field(default_factory=dict)  # the adapter's own facts
    imported: tuple[str, ...] = ()  # tables, or the label and type, that `import` created
    keep_runs: int = KEEP_RUNS
    # Changes with every run. A snapshot is valid only for the token that it carries.
    token: str = field(default_factory=new_token)
    last_run: int = 0
    next_ids: NextIds = field(default_factory=NextIds)
    summary: Summary | None = None
    data_warnings: tuple[str, ...] = ()  # what the last run had to say about the links
    capture_mark: dict[str, Any] | None = None  # capture as the last run found it
    in_progress: bool = False
    refreshed_at: datetime | None = None
    scanned_at: datetime | None = None
    # Stores of an older format have neither, and their documents must stay as they were.
    assumptions: StoredAssumptions | None = None
    annex: str | None = None  # a digest of what the imported file said beside its links

    @property
    def has_annex(self) -> bool:
        """Whether the links are still the imported ones, in a format that keeps their annex."""
        is_imported = not {self.source.table, *self.source.labels}.isdisjoint(self.imported)
        return is_imported and self.assumptions is not None

    def to_json(self) -> str:
        summary = self.summary and vars(self.summary)
        document = {**vars(self), "source": self.source.given(), "summary": summary}
        if self.assumptions is None:
            del document["assumptions"], document["annex"]
        return json.dumps(document, default=datetime.isoformat)

    @classmethod
    def from_json(cls, document: str) -> State:
        stored = json.loads(document)
        readers: dict[str, Any] = {
            "source": SourceOptions.from_dict,
            "imported": tuple,
            "next_ids": NextIds._make,
            "summary": lambda counts: Summary(**counts),
            "data_warnings": tuple,
            "refreshed_at": datetime.fromisoformat,
            "scanned_at": datetime.fromisoformat,
            "assumptions": lambda kept: StoredAssumptions(
                tuple(map(StoredAssumption._make, kept[0])), *kept[1:]
            ),
        }
        for name, read in readers.items():
            if stored.get(name) is not None:
                stored[name] = read(stored[name])
        return cls(**stored)


def completed(source: SourceOptions, previous: State | None) -> SourceOptions:
    """Settings that name no links amend those registered before, so a bare `init` repairs."""
    if previous is None or source.names_links:
        return source
    return replace(previous.source, **source.given())


def registered(previous: State | None, source: SourceOptions, keep_runs: int | None) -> State:
    """The state after `init`. Ids and history go on; a new source makes the next refresh scan."""
    state = previous or State(source)
    if state.source != source:
        state = replace(state, source=source, token=new_token(), capture_mark=None)
    assumptions = state.assumptions or StoredAssumptions()
    return replace(state, keep_runs=keep_runs or state.keep_runs, assumptions=assumptions)


def annex_digest(annex: bytes) -> str | None:
    return hashlib.sha256(annex).hexdigest()[:16] if annex else None


def with_annex_digest(state: State, annex: bytes) -> State:
    """The state for a new annex. No log tells of a change in it, so that takes a scan."""
    if (digest := annex_digest(annex)) == state.annex:
        return state
    return replace(state, annex=digest, token=new_token(), capture_mark=None)


@dataclass(frozen=True)
class Event:
    """One thing that a run changed. docs/freshness.md lists the kinds and their fields."""

    kind: str
    link_id: str | None = None
    source: str | None = None
    target: str | None = None
    group_id: int | None = None
    other_id: int | None = None
    size: int | None = None


@dataclass(frozen=True)
class Run:
    """A recorded refresh, and what it changed."""

    run: int
    started_at: datetime
    mode: str
    summary: Summary
    links_read: int
    rows_written: int
    events: tuple[Event, ...] = ()
    events_left_out: int = 0

    def to_row(self) -> dict[str, Any]:
        """Everything but the events, flat."""
        row = {**vars(self), **vars(self.summary)}
        del row["summary"], row["events"]
        return row

    @classmethod
    def from_row(cls, row: dict[str, Any], events: list[Event]) -> Run:
        counts = {name: row.pop(name) for name in Summary.__dataclass_fields__}
        return cls(**row, summary=Summary(**counts), events=tuple(events))

    def to_dict(self) -> dict[str, Any]:
        events = [asdict(event) for event in self.events]
        return {**self.to_row(), "started_at": self.started_at.isoformat(), "events": events}


def not_initialized(name: str | None) -> NotInitializedError:
    graph, option = (f"graph named {name!r}", f" --name {name}") if name else ("graph", "")
    return NotInitializedError(
        f"No {graph} is registered in this database. Register your links with "
        f"`tecc init URL{option} ...`, or load a file with `tecc import FILE URL{option}`. "
        "To ask without installing anything, give source options such as --table or --preset."
    )


def require_current_format(found: str, known: tuple[str, ...], upgrading: bool = False) -> None:
    if found not in known:
        raise InputError(
            f"This store has format {found!r}, which a newer release of tecc_db wrote; this "
            f"release knows formats up to {known[-1]!r}. Upgrade tecc_db."
        )
    if found != known[-1] and not upgrading:
        raise InputError(f"This store has the older format {found!r}. Run `tecc init URL`.")
