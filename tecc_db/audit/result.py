"""The one result of an audit, from which every output is rendered.

Findings are held as columns in rank order: lost ones first, then the current ones by nodes cut
off, then resolved ones. A finding's rank, counted from 0, is its row.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.cuts import Summary
from tecc_db.core.graph import NONE, Ints
from tecc_db.model import keys
from tecc_db.queries.catalog import Catalog, Link, Links, Node
from tecc_db.queries.network import Network

# A risk pair is a risk group and one more link. Only a policy about two failures looks for them.
Kind = Literal["island", "bridge", "risk_group", "cut_node", "chain", "risk_pair"]
Status = Literal["lost", "new", "worse", "known", "resolved"]
# What the policy makes of a finding. Only "violation" fails the audit.
Ruling = Literal["allowed", "accepted", "baseline", "violation"]
Verdict = Literal["passed", "failed", "no_policy"]

KINDS: tuple[Kind, ...] = get_args(Kind)
STATUSES: tuple[Status, ...] = get_args(Status)
RULINGS: tuple[Ruling, ...] = get_args(Ruling)
ISLAND, BRIDGE, RISK_GROUP, CUT_NODE, CHAIN, RISK_PAIR = range(len(KINDS))
LOST, NEW, WORSE, KNOWN, RESOLVED = range(len(STATUSES))
ALLOWED, ACCEPTED, BASELINE, VIOLATION = range(len(RULINGS))

# A spreadsheet's cell holds 32,767 characters.
MOST_LINKS_PER_CELL = 100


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
    risk_group: str | None
    rules: tuple[str, ...]  # those of the policy that it breaks, whatever the ruling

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


@dataclass(frozen=True)
class Violation:
    """One rule of the policy and all the findings that break it, as ranks in order."""

    rule: str
    message: str  # a whole sentence, with the counts
    fails: bool  # False when acceptances and the baseline cover every finding
    failing: Ints  # empty, though `fails`, for an empty graph
    in_baseline: Ints
    accepted: Ints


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
    network: Network = field(repr=False)
    catalog: Catalog = field(repr=False)
    columns: FindingColumns = field(repr=False)
    finding_links: Ints = field(repr=False)
    risk_group_names: pa.Array = field(repr=False)
    _nodes_cut_off: Callable[[int], Ints] = field(repr=False)

    @property
    def passed(self) -> bool:
        """True without a policy, too."""
        return self.verdict != "failed"

    def to_dict(self, limit: int | None = 1000) -> dict[str, Any]:
        """The `--json` document, with the first `limit` findings; None for all."""
        from tecc_db.audit.document import to_dict

        return to_dict(self, limit)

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
        nodes = iter(self.catalog.nodes(rows.node[rows.node != NONE]))
        groups = keys.take_or_null(self.risk_group_names, rows.risk_group).to_pylist()
        broken = [(rule, breaks[chosen]) for rule, breaks in self._broken_rules()]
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
            )
            for row, rank in enumerate(chosen)
        ]

    def links_of(self, rank: int) -> Ints:
        """Indexes into `catalog`. A current finding's are the network's own."""
        first = self.columns.first_link[rank]
        return self.finding_links[first : first + self.columns.link_count[rank]]

    def cut_off(self, rank: int) -> Ints:
        """The network's nodes that a finding cuts off, in order; none if lost or resolved."""
        return self._nodes_cut_off(range(self.finding_count)[rank])

    def table(self) -> pa.Table:
        """All findings. Text is as the user wrote it, and null where a column does not apply.

        `link`, `source` and `target` describe a bridge, a risk pair's link or one of a chain's
        worst pair, and the columns with `other_` the other. `links` lists the first
        MOST_LINKS_PER_CELL of `link_count`.
        """
        rows = self.columns
        return pa.table(
            {
                "rank": np.arange(self.finding_count),
                "kind": _words(KINDS, rows.kind),
                "status": _words(STATUSES, rows.status),
                "ruling": _words(RULINGS, rows.ruling),
                "nodes_cut_off": rows.nodes_cut_off,
                "previous_nodes_cut_off": keys.nullable(rows.previous_nodes_cut_off),
                "previous_kind": _words(KINDS, rows.previous_kind),
                "first_seen": pa.array(rows.first_seen, pa.timestamp("s", "UTC")),
                **self._node_columns("node", rows.node),
                "risk_group": keys.take_or_null(self.risk_group_names, rows.risk_group),
                "chain": keys.nullable(rows.chain),
                **self._link_columns("", rows.link_a),
                **self._link_columns("other_", rows.link_b),
                "link_count": rows.link_count,
                "links": self._link_lists(),
                "rules": self._rule_lists(),
            }
        )

    def _broken_rules(self) -> Iterable[tuple[str, np.ndarray]]:
        for violation in self.violations:
            breaks = np.zeros(self.finding_count, np.bool_)
            for ranks in (violation.failing, violation.in_baseline, violation.accepted):
                breaks[ranks] = True
            yield violation.rule, breaks

    def _node_columns(self, title: str, nodes: Ints) -> dict[str, pa.Array]:
        return _named(title, self.catalog.node_keys, self.catalog.node_names, nodes)

    def _link_columns(self, prefix: str, links: Ints) -> dict[str, pa.Array]:
        catalog = self.catalog
        return {
            **_named(f"{prefix}link", catalog.link_ids, catalog.link_names, links),
            **self._node_columns(f"{prefix}source", np.append(catalog.sources, NONE)[links]),
            **self._node_columns(f"{prefix}target", np.append(catalog.targets, NONE)[links]),
        }

    def _link_lists(self) -> pa.Array:
        lengths = np.minimum(self.columns.link_count, MOST_LINKS_PER_CELL)
        bounds = np.concatenate([[0], np.cumsum(lengths)])
        places = np.arange(bounds[-1]) + np.repeat(self.columns.first_link - bounds[:-1], lengths)
        labels = self.catalog.link_labels(self.finding_links[places])
        return pc.binary_join(pa.LargeListArray.from_arrays(bounds, labels), keys.text("; "))

    def _rule_lists(self) -> pa.Array:
        listed = pa.nulls(self.finding_count, keys.TEXT)
        for rule, breaks in self._broken_rules():
            longer = pc.binary_join_element_wise(listed, keys.text(rule), keys.text("; "))
            listed = pc.if_else(breaks, longer.fill_null(rule), listed)
        return listed


def _unless_none(value: int) -> int | None:
    return None if value == NONE else int(value)


def _words(words: tuple[str, ...], codes: Ints) -> pa.Array:
    return keys.take_or_null(pa.array(words, keys.TEXT), codes)


def _named(
    title: str, column: keys.Keys, names: pa.Array | None, indexes: Ints
) -> dict[str, pa.Array]:
    named = (
        pa.nulls(len(indexes), keys.TEXT) if names is None else keys.take_or_null(names, indexes)
    )
    return {title: keys.to_text(keys.take_or_null(column, indexes)), f"{title}_name": named}
