"""The one result of an audit, from which every output is rendered.

Findings are held as columns in rank order: lost ones first, then the current ones by nodes cut
off, then resolved ones. A finding's rank, counted from 0, is its row.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pyarrow as pa

from tecc_db.audit import document, table
from tecc_db.audit.applied import AppliedPolicy
from tecc_db.core.cuts import Summary
from tecc_db.core.graph import NONE, Ints
from tecc_db.failures.budget import Budget, OutOfStepsError
from tecc_db.failures.model import NOTHING, Scenario
from tecc_db.model import keys
from tecc_db.model.keys import Key
from tecc_db.queries.catalog import Catalog, Link, Links, Node, json_key
from tecc_db.queries.findings import ISLAND, KINDS, Kind
from tecc_db.queries.network import Network
from tecc_db.queries.view import Failure, View

Status = Literal["lost", "new", "worse", "known", "resolved"]
# What the policy makes of a finding. Only "violation" fails the audit.
Ruling = Literal["allowed", "accepted", "baseline", "violation"]
Verdict = Literal["passed", "failed", "inconclusive", "no_policy"]

STATUSES: tuple[Status, ...] = get_args(Status)
RULINGS: tuple[Ruling, ...] = get_args(Ruling)
LOST, NEW, WORSE, KNOWN, RESOLVED = range(len(STATUSES))
ALLOWED, ACCEPTED, BASELINE, VIOLATION = range(len(RULINGS))

# Naming who is cut off may cost this many steps for a list of findings, and a few passes more.
_STEPS_FOR_NAMES = 20_000_000


@dataclass(frozen=True)
class Finding:
    """One weakness. A lost or resolved one is described as the previous audit saw it."""

    rank: int
    kind: Kind
    status: Status
    ruling: Ruling
    nodes_cut_off: int  # a chain's by its worst pair; an island's size
    previous_nodes_cut_off: int | None
    previous_kind: Kind | None  # differs from `kind` when a chain became a bridge, or the reverse
    first_seen: datetime
    links: Links  # the bridge; a chain's in ring order; a group's; a risk pair's one more link
    worst_pair: tuple[Link, Link] | None
    chain: int | None  # its id in the stored results, if it has one
    node: Node | None  # the cut node, or the island's node with the smallest key
    risk_group: str | None  # or a site, as `attribute=value`
    rules: tuple[str, ...]  # those of the policy that it breaks, whatever the ruling
    other_node: Node | None  # a pair's second
    other_risk_group: str | None

    @property
    def cut_pairs(self) -> int:
        return len(self.links) * (len(self.links) - 1) // 2 if self.kind == "chain" else 0


class FindingColumns(NamedTuple):
    """A row per rank. Nodes and links index the result's `catalog`; NONE stands for nothing."""

    kind: Ints  # into KINDS
    status: Ints  # into STATUSES
    ruling: Ints  # into RULINGS
    nodes_cut_off: Ints
    previous_nodes_cut_off: Ints
    previous_kind: Ints
    first_seen: Ints  # seconds since 1970
    first_link: Ints  # its links are `finding_links[first_link : first_link + link_count]`
    link_count: Ints
    link_a: Ints  # the bridge, a risk pair's link, or one of a chain's worst pair
    link_b: Ints  # the other of the worst pair
    chain: Ints
    node: Ints
    risk_group: Ints  # into `risk_group_names`
    other_node: Ints
    other_risk_group: Ints


@dataclass(frozen=True)
class Witness:
    """A scenario that breaks a rule, and the rule's victims in it."""

    failure: Failure
    nodes: Ints
    cut_off: list[Key]
    vanished: tuple[Node, ...] = ()  # connected in the baseline, and gone

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.failure.to_dict(),
            "cut_off": [json_key(key) for key in self.cut_off],
            "vanished": [json_key(node.key) for node in self.vanished],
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


@dataclass(frozen=True)
class AcceptedRisk:
    """An acceptance in the policy. It is unused if it covers no violation."""

    subject: str  # such as "bridge 17"
    reason: str
    expires: date
    state: Literal["active", "expired", "unused"]
    ranks: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class AuditResult:
    verdict: Verdict
    time: datetime  # in UTC
    previous_time: datetime | None  # None for a first audit, in which every finding is new
    baseline_time: datetime | None
    graph_name: str | None
    summary: Summary
    warnings: tuple[str, ...]
    violations: tuple[Violation, ...]
    accepted_risks: tuple[AcceptedRisk, ...]
    anchors: tuple[Node, ...]
    unchecked: tuple[Unchecked, ...]
    lost_nodes: tuple[Node, ...]  # a rule covered them last time, or they are anchors, and are gone
    applied: AppliedPolicy = field(repr=False)
    catalog: Catalog = field(repr=False)
    columns: FindingColumns = field(repr=False)
    finding_links: Ints = field(repr=False)
    risk_group_names: pa.Array = field(repr=False)
    scenario: Callable[[int], Scenario | None] = field(repr=False)  # by rank; None if it has ended

    @property
    def view(self) -> View:
        return self.applied.view

    @property
    def network(self) -> Network:
        return self.view.network

    @property
    def passed(self) -> bool:
        """True without a policy, too."""
        return self.verdict in ("passed", "no_policy")

    def to_dict(self, limit: int | None = 1000) -> dict[str, Any]:
        """The `--json` document, with the first `limit` findings; None for all."""
        return document.to_dict(self, limit)

    @property
    def finding_count(self) -> int:
        """All rows, the lost and resolved among them."""
        return len(self.columns.kind)

    @property
    def counts(self) -> dict[Kind, dict[Status, int]]:
        """`counts[kind][status]`, zeros included."""
        cells = self.columns.kind.astype(np.int64) * len(STATUSES) + self.columns.status
        grid = np.bincount(cells, minlength=len(KINDS) * len(STATUSES)).reshape(len(KINDS), -1)
        return {
            kind: dict(zip(STATUSES, row, strict=True))
            for kind, row in zip(KINDS, grid.tolist(), strict=True)
        }

    @property
    def kind_counts(self) -> dict[Kind, int]:
        """Current findings only."""
        return {kind: row["new"] + row["worse"] + row["known"] for kind, row in self.counts.items()}

    @property
    def status_counts(self) -> dict[Status, int]:
        rows = self.counts.values()
        return {status: sum(row[status] for row in rows) for status in STATUSES}

    @property
    def ruling_counts(self) -> dict[Ruling, int]:
        counts = np.bincount(self.columns.ruling, minlength=len(RULINGS))
        return dict(zip(RULINGS, counts.tolist(), strict=True))

    def ranks(
        self,
        *,
        kinds: Iterable[Kind] = KINDS,
        statuses: Iterable[Status] = STATUSES,
        rulings: Iterable[Ruling] = RULINGS,
    ) -> Ints:
        """The ranks of the findings that match, in order."""
        return np.flatnonzero(
            np.isin(self.columns.kind, [KINDS.index(kind) for kind in kinds])
            & np.isin(self.columns.status, [STATUSES.index(status) for status in statuses])
            & np.isin(self.columns.ruling, [RULINGS.index(ruling) for ruling in rulings])
        )

    def findings(self, limit: int | None = None) -> list[Finding]:
        """The first `limit` findings, or all."""
        return self.findings_at(range(self.finding_count)[:limit])

    def findings_at(self, ranks: Iterable[int] | Ints) -> list[Finding]:
        chosen = np.fromiter(ranks, np.int64)
        rows = FindingColumns(*(column[chosen] for column in self.columns))
        paired = rows.link_b != NONE
        pairs = zip(
            *map(self.catalog.links, (rows.link_a[paired], rows.link_b[paired])), strict=True
        )
        nodes, other_nodes = (
            iter(self.catalog.nodes(each[each != NONE])) for each in (rows.node, rows.other_node)
        )
        groups, other_groups = (
            keys.take_or_null(self.risk_group_names, each).to_pylist()
            for each in (rows.risk_group, rows.other_risk_group)
        )
        broken = [(rule, breaks[chosen]) for rule, breaks in self.broken_rules()]
        return [
            Finding(
                rank=int(rank),
                kind=KINDS[rows.kind[row]],
                status=STATUSES[rows.status[row]],
                ruling=RULINGS[rows.ruling[row]],
                nodes_cut_off=int(rows.nodes_cut_off[row]),
                previous_nodes_cut_off=_unless_none(rows.previous_nodes_cut_off[row]),
                previous_kind=(*KINDS, None)[rows.previous_kind[row]],
                first_seen=datetime.fromtimestamp(int(rows.first_seen[row]), UTC),
                links=Links(self.catalog, self.links_of(rank)),
                worst_pair=next(pairs) if paired[row] else None,
                chain=_unless_none(rows.chain[row]),
                node=None if rows.node[row] == NONE else next(nodes),
                risk_group=groups[row],
                rules=tuple(rule for rule, breaks in broken if breaks[row]),
                other_node=None if rows.other_node[row] == NONE else next(other_nodes),
                other_risk_group=other_groups[row],
            )
            for row, rank in enumerate(chosen)
        ]

    def links_of(self, rank: int) -> Ints:
        """Indexes into `catalog`. A current finding's are the network's own."""
        first = self.columns.first_link[rank]
        return self.finding_links[first : first + self.columns.link_count[rank]]

    def failure(self, rank: int) -> Failure | None:
        """What fails in a current finding: a chain's worst pair, and nothing for an island."""
        scenario = self.scenario(rank)
        return None if scenario is None else self.view.failure(scenario)

    def aliases(self, rank: int) -> list[str]:
        """Every risk group that is this same finding, such as a bridge's cable and circuit."""
        scenario = self.scenario(rank) or ()
        return self.view.names_of(scenario[0]) if len(scenario) == 1 else []

    def cut_off(self, rank: int) -> Ints:
        """The network's nodes that a finding cuts off, in order; none if lost or resolved."""
        evaluator, scenario = self.view.evaluator(), self.scenario(range(self.finding_count)[rank])
        if scenario is None or self.columns.kind[rank] != ISLAND:
            return evaluator.cut_off(scenario) if scenario else NOTHING
        node, stranded = self.columns.node[rank], evaluator.stranded
        evaluator.budget.spend(len(stranded))
        return np.union1d(stranded[evaluator.island[stranded] == evaluator.island[node]], [node])

    def cut_off_by_rank(self, ranks: Iterable[int]) -> dict[int, Ints]:
        """For as many of these as can be had quickly, and always for the first few."""
        found: dict[int, Ints] = {}
        budget = Budget(_STEPS_FOR_NAMES + 10 * self.network.graph.size)
        with suppress(OutOfStepsError), self.view.evaluator().within(budget):
            for rank in ranks:
                found[int(rank)] = self.cut_off(rank)
        return found

    def table(self) -> pa.Table:
        """All findings, with the columns of the CSV report. Null where a column does not apply."""
        words = {"kind": KINDS, "status": STATUSES, "ruling": RULINGS}
        return table.findings_table(self, words)

    def broken_rules(self) -> Iterable[tuple[str, np.ndarray]]:
        """Each broken rule, and per rank whether that finding breaks it."""
        for violation in self.violations:
            breaks = np.zeros(self.finding_count, np.bool_)
            for ranks in (violation.failing, violation.in_baseline, violation.accepted):
                breaks[ranks] = True
            yield violation.rule, breaks


def _unless_none(value: int) -> int | None:
    return None if value == NONE else int(value)
