"""One finding of an audit as an object and as JSON. Both are made only on the way out."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, get_args

from tecc_db.queries.catalog import Link, Links, Node
from tecc_db.queries.elements import Element
from tecc_db.wording import iso_time

Status = Literal["lost", "new", "worse", "known", "resolved"]
# What the policy makes of a finding. Only "violation" fails the audit.
Ruling = Literal["allowed", "accepted", "baseline", "violation"]

STATUSES: tuple[Status, ...] = get_args(Status)
RULINGS: tuple[Ruling, ...] = get_args(Ruling)
LOST, NEW, WORSE, KNOWN, RESOLVED = range(len(STATUSES))
ALLOWED, ACCEPTED, BASELINE, VIOLATION = range(len(RULINGS))


@dataclass(frozen=True)
class Finding:
    """One weakness. A lost or resolved one is described as the previous audit saw it."""

    rank: int
    kind: str
    status: Status
    ruling: Ruling
    nodes_cut_off: int  # a chain's by its worst pair; an island's size
    previous_nodes_cut_off: int | None
    previous_kind: str | None  # differs from `kind` when a chain became a bridge, or the reverse
    first_seen: datetime
    links: Links  # the bridge; a chain's in ring order; a group's; a risk pair's one more link
    worst_pair: tuple[Link, Link] | None
    chain: int | None  # its id in the stored results, if it has one
    node: Node | None  # the cut node, or the island's node with the smallest key
    risk_group: str | None  # or any other domain: a card, a feed, a site as `attribute=value`
    rules: tuple[str, ...]  # those of the policy that it breaks, whatever the ruling
    other_node: Node | None  # a pair's second
    other_risk_group: str | None
    elements: tuple[Element, ...]  # what fails
    weight_cut_off: float | None
    impact: dict[str, list[str]] | None  # per `impact` attribute, its values among the victims

    @property
    def cut_pairs(self) -> int:
        return len(self.links) * (len(self.links) - 1) // 2 if self.kind == "chain" else 0

    def to_dict(self, links: list[Link]) -> dict[str, Any]:
        """`links` are those of its links that are listed."""
        pair = self.worst_pair
        return {
            "rank": self.rank,
            "kind": self.kind,
            "status": self.status,
            "ruling": self.ruling,
            "rules": list(self.rules),
            "nodes_cut_off": self.nodes_cut_off,
            "previous_nodes_cut_off": self.previous_nodes_cut_off,
            "previous_kind": self.previous_kind,
            "first_seen": iso_time(self.first_seen),
            "node": self.node and self.node.to_dict(),
            "risk_group": self.risk_group,
            "other_node": self.other_node and self.other_node.to_dict(),
            "other_risk_group": self.other_risk_group,
            "elements": [element._asdict() for element in self.elements],
            "weight_cut_off": self.weight_cut_off,
            "impact": self.impact,
            "chain": self.chain,
            "cut_pairs": self.cut_pairs,
            "worst_pair": [link.to_dict() for link in pair] if pair else None,
            "link_count": len(self.links),
            "links_left_out": len(self.links) - len(links),
            "links": [link.to_dict() for link in links],
        }
