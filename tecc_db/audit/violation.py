"""What an audit says of its policy: broken rules with their witnesses, and accepted risks."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal, NamedTuple

from tecc_db.core.graph import Ints
from tecc_db.core.indexing import NOTHING
from tecc_db.model.keys import Key
from tecc_db.queries.catalog import Node, json_key
from tecc_db.queries.elements import Failure


@dataclass(frozen=True)
class Witness:
    """A scenario that breaks a rule, and the rule's victims in it."""

    failure: Failure
    nodes: Ints
    cut_off: list[Key]
    vanished: tuple[Node, ...] = ()  # connected in the baseline, and gone
    weight_cut_off: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.failure.to_dict(),
            "cut_off": [json_key(key) for key in self.cut_off],
            "vanished": [json_key(node.key) for node in self.vanished],
            "weight_cut_off": self.weight_cut_off,
        }


class Unchecked(NamedTuple):
    rule: str
    message: str  # what was left, and how to go on


@dataclass(frozen=True)
class Violation:
    """One rule of the policy and all the findings that break it, as ranks in order."""

    rule: str
    message: str  # a whole sentence, with the counts
    fails: bool  # False when acceptances and the baseline cover every finding
    witness: Witness | None = None
    failing: Ints = field(default_factory=NOTHING.copy)  # empty if what is wrong is what is gone
    in_baseline: Ints = field(default_factory=NOTHING.copy)
    accepted: Ints = field(default_factory=NOTHING.copy)

    def to_dict(self) -> dict[str, Any]:
        return {
            "rule": self.rule,
            "message": self.message,
            "fails": self.fails,
            "failing": len(self.failing),
            "in_baseline": len(self.in_baseline),
            "accepted": len(self.accepted),
            "witness": self.witness and self.witness.to_dict(),
        }


@dataclass(frozen=True)
class AcceptedRisk:
    """An acceptance in the policy. It is unused if it covers no violation."""

    subject: str  # such as "bridge 17"
    reason: str
    expires: date
    state: Literal["active", "expired", "unused"]
    ranks: tuple[int, ...]

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "expires": self.expires.isoformat(), "ranks": list(self.ranks)}
