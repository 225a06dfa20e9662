"""What the three kinds of trigger share: the log's layout, and how health becomes a verdict.

A log entry says only where to look again: `what` is link or node, and `key_a` and `key_b` hold
the row's id, or its two ends if it has none. An entry without its key asks for a scan. Triggers
never evaluate `--where`, which could fail in the writer's transaction.

Each run stores a mark: fingerprints of all that the log depends on. The next run follows the log
only if they are unchanged. A mark that lacks one, as an older store's does, is judged by the rest.
"""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, ClassVar

from tecc_db.adapters.protocol import REPAIR, Capture
from tecc_db.adapters.sql.dialects.base import Database, KeyType
from tecc_db.adapters.sql.reader import logged_roles
from tecc_db.adapters.sql.selection import Relation, Selection
from tecc_db.model import keys
from tecc_db.model.keys import Keys

Mark = dict[str, Any]

LOST_ENTRIES = (
    "Since the last refresh the change log was edited, or a trigger could not write to it, which "
    "is as if the log had missed changes."
)
TOUCH_NOTHING = "To install nothing in this database, use `tecc init STORE --from URL`."
_ALTERED = (
    "Since the last refresh the table was truncated, rewritten or replaced, or its columns, "
    "triggers or partitions were altered, so the log may have missed changes."
)
_GAPS = {
    "structure": _ALTERED,
    "definition": _ALTERED,
    "log": LOST_ENTRIES,
    "results": "Since the last refresh the result tables were truncated, rewritten or replaced.",
}


@dataclass
class Survey:
    """What the catalog says of capture."""

    pending: int = 0
    obstacle: str | None = None  # why triggers cannot see every change
    fault: str | None = None  # what `init` would repair
    outdated: bool = False  # the triggers work, but `init` would write them otherwise
    # For each table. Older stores hold a fingerprint of this, so its form must stay as it is.
    structure: list[object] | None = field(default_factory=list)
    facts: dict[str, object] = field(default_factory=dict)  # the rest, by their names in _GAPS

    def lacks_triggers(self, table: str) -> None:
        self.fault = f"The capture triggers on {table} are missing, disabled or out of date"


class Triggers(ABC):
    log_columns: ClassVar[str]  # as the migrations leave them
    can_be_bypassed: ClassVar[bool] = False

    def __init__(self, db: Database, prefix: str) -> None:
        self.db = db
        self.prefix = prefix
        self.log = f"{prefix}changes"
        self.guard = f"{prefix}capture_log"  # the name of what notices edits of the log

    @abstractmethod
    def create(self, selection: Selection) -> None: ...

    @abstractmethod
    def remove(self, selection: Selection | None) -> bool:
        """Drops this graph's triggers, whichever table they are on by now. False if it had none."""

    @abstractmethod
    def survey(self, selection: Selection) -> Survey: ...

    @abstractmethod
    def obstacle(self, relation: Relation) -> str | None:
        """Why triggers on this table could not see every change."""

    @abstractmethod
    def caveats(self, selection: Selection) -> list[str]:
        """What triggers cost an administrator here, and nothing can cure."""

    @abstractmethod
    def reconcile(self, selection: Selection, last: Mark, mark: Mark) -> str | None:
        """After a survey, looks for a gap that no fingerprint shows. Adds to the new mark."""

    def decode(self, logged: Any, key_type: KeyType) -> Any:
        return int(logged) if key_type.family == "integer" else logged

    def acknowledgement(self) -> list[str]:
        """Statements that delete the entries of this transaction's snapshot, and no others."""
        return [f"DELETE FROM {self.log}"]

    def entries(self) -> list[tuple[Any, ...]]:
        return self.db.rows(f"SELECT what, key_a, key_b FROM {self.log}")

    def has_usable_log(self) -> bool:
        names = ", ".join(column.split()[0] for column in self.log_columns.split(", "))
        return self.db.can_run(f"SELECT {names} FROM {self.db.ours(self.log)} LIMIT 0")

    def create_log(self) -> None:
        """In place of one that someone has dropped or altered."""
        self.db.execute(f"DROP TABLE IF EXISTS {self.db.ours(self.log)}")
        self.db.execute(f"CREATE TABLE {self.log} ({self.log_columns}){self.db.table_options}")

    def name(self, what: str, event: str = "") -> str:
        return f"{self.prefix}capture_{what}s{event and '_'}{event}"

    def key_columns(self, relation: Relation) -> list[str]:
        return [self.db.quote(relation.columns[role]) for role in logged_roles(relation)]

    def without_log(self) -> Survey:
        return Survey(fault=f"The change log {self.log} is missing or has been altered")

    def check(self, selection: Selection, last_mark: Mark | None) -> Capture:
        if selection.no_capture:
            reason = selection.no_capture
            return Capture(absent=reason, gap=reason if selection.warns_of_scan else None)
        survey, last, broken = self.survey(selection), last_mark or {}, None
        if survey.obstacle:
            broken = f"{survey.obstacle} Every refresh scans; `tecc init URL` removes the triggers."
        elif survey.fault:
            broken = f"{survey.fault}, so every refresh scans. {REPAIR}"
        facts = survey.facts
        if broken or survey.structure is not None:
            facts = {"structure": (broken, survey.structure), **facts}
        mark: Mark = {
            name: hashlib.sha256(repr(fact).encode()).hexdigest()[:32]
            for name, fact in facts.items()
        }
        gaps = [_GAPS[name] for name, now in mark.items() if last.get(name, now) != now]
        if not broken and (gap := self.reconcile(selection, last, mark)):
            gaps.append(gap)
        return Capture(
            broken=broken,
            gap=next(iter(gaps), None),
            pending=survey.pending,
            mark=mark,
            can_be_bypassed=self.can_be_bypassed,
        )

    def logged_keys(self, selection: Selection) -> tuple[list[Keys], Keys] | None:
        """The logged links' key columns and the logged nodes; None if an entry asks for a scan."""
        width = len(logged_roles(selection.links))
        link_type = selection.link_type if width == 1 else selection.node_type
        links: list[list[Any]] = [[] for _ in range(width)]
        nodes: list[Any] = []
        for what, *logged in self.entries():
            columns, key_type = (
                (links, link_type) if what == "link" else ([nodes], selection.node_type)
            )
            for column, key in zip(columns, logged, strict=False):
                if key is None:
                    return None
                try:
                    column.append(self.decode(key, key_type))
                except ValueError:  # logged while the column had another type
                    return None
        return [keys.from_values(column) for column in links], keys.from_values(nodes)


def triggers_for(db: Database, prefix: str) -> Triggers:
    dialect = type(db).__name__
    module = import_module(f"tecc_db.adapters.sql.capture.{dialect.lower()}")
    return getattr(module, f"{dialect}Triggers")(db, prefix)
