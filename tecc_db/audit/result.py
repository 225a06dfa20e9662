"""The one result of an audit, from which every report is made. It is plain data.

Findings are held as columns in rank order: lost ones first, then the current ones by what they cut
off, then resolved ones. A finding's rank, counted from 0, is its row.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from itertools import islice
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.audit.finding import LOST, RESOLVED, RULINGS, STATUSES, Finding, Ruling, Status
from tecc_db.audit.violation import AcceptedRisk, Unchecked, Violation
from tecc_db.core.cuts import Summary
from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.indexing import NOTHING, inverted, only, without_none
from tecc_db.core.ragged import Ragged
from tecc_db.errors import InputError
from tecc_db.failures import Scenario
from tecc_db.model import keys
from tecc_db.model.assumptions import Assumption
from tecc_db.queries.catalog import Catalog, Links, Node, json_key
from tecc_db.queries.elements import ByKind, Elements, Failure
from tecc_db.queries.findings import KINDS, Findings, named_elements
from tecc_db.queries.findings_table import (
    MOST_PER_CELL,
    further_columns,
    impact_text,
    joined,
    spelled,
    what_fails,
)
from tecc_db.queries.frames import Tabular
from tecc_db.queries.network import Network
from tecc_db.queries.weights import shown
from tecc_db.wording import iso_time

Verdict = Literal["passed", "failed", "inconclusive", "no_policy"]

JSON_VERSION = 1  # within a version, keys are only ever added
_LINKS_PER_FINDING, _LINKS_PER_FINDING_IN_FULL = 100, 10_000
MOST_NAMED = 1000  # the findings of a table that have their victims' names


class Victims(NamedTuple):
    """Whom each finding cuts off. Far down a list that would take long to name, it is unknown."""

    lists: Ragged
    row_of_rank: Ints  # NONE where it is unknown


def require_limit(limit: int | None) -> None:
    if limit is not None and limit < 0:
        raise InputError(f"The limit {limit} is negative. Give the number of findings to list.")


@dataclass(frozen=True, eq=False)
class AuditResult(Tabular):
    """What `audit` answers."""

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
    checked: dict[str, int]  # per kind, how many elements could fail
    assumptions: tuple[Assumption, ...]
    weight: str | None  # the attribute that `weight_cut_off` adds up
    impact: tuple[str, ...]  # the attributes that findings list
    network: Network = field(repr=False)
    elements: Elements = field(repr=False)  # the network's, and then those of ended findings
    columns: Findings = field(repr=False)
    victims: Victims = field(repr=False)

    @property
    def passed(self) -> bool:
        """Whether it may exit with 0, which it may without a policy too."""
        return self.verdict in ("passed", "no_policy")

    @property
    def catalog(self) -> Catalog:
        return self.elements.catalog

    @cached_property
    def by_kind(self) -> ByKind:
        """Per rank, the links, nodes and domains that fail."""
        return self.elements.by_kind(self.columns.first, self.columns.second)

    @property
    def finding_count(self) -> int:
        """All rows, the lost and resolved among them."""
        return len(self.columns.kind)

    @property
    def counts(self) -> dict[str, dict[Status, int]]:
        """`counts[kind][status]`, zeros included."""
        cells = self.columns.kind.astype(np.int64) * len(STATUSES) + self.columns.status
        grid = np.bincount(cells, minlength=len(KINDS) * len(STATUSES)).reshape(len(KINDS), -1)
        return {
            kind: dict(zip(STATUSES, row, strict=True))
            for kind, row in zip(KINDS, grid.tolist(), strict=True)
        }

    @property
    def kind_counts(self) -> dict[str, int]:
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
        kinds: Iterable[str] = KINDS,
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
        chosen, catalog = np.fromiter(ranks, np.int64), self.catalog
        rows, what = self.columns.take(chosen), ByKind(*(each[chosen] for each in self.by_kind))
        paired = what.link_b != NONE
        pairs = zip(*map(catalog.links, (what.link_a[paired], what.link_b[paired])), strict=True)
        nodes, other_nodes = (iter(catalog.nodes(without_none(each))) for each in what[2:4])
        groups, other_groups = (
            keys.take_or_null(self.elements.domains.name, each).to_pylist() for each in what[4:]
        )
        named = named_elements(rows, self.elements)
        broken = [(rule, breaks[chosen]) for rule, breaks in self.broken_rules()]
        return [
            Finding(
                rank=int(rank),
                kind=KINDS[rows.kind[row]],
                status=STATUSES[rows.status[row]],
                ruling=RULINGS[rows.ruling[row]],
                nodes_cut_off=int(rows.nodes_cut_off[row]),
                previous_nodes_cut_off=_unless_none(rows.previous_nodes_cut_off[row]),
                previous_kind=None if (was := rows.previous_kind[row]) == NONE else KINDS[was],
                first_seen=datetime.fromtimestamp(int(rows.first_seen[row]), UTC),
                links=Links(catalog, rows.links.row(row)),
                worst_pair=next(pairs) if paired[row] else None,
                chain=_unless_none(rows.chain[row]),
                node=None if what.node[row] == NONE else next(nodes),
                risk_group=groups[row],
                rules=tuple(rule for rule, breaks in broken if breaks[row]),
                other_node=None if what.other_node[row] == NONE else next(other_nodes),
                other_risk_group=other_groups[row],
                elements=named[row],
                weight_cut_off=shown(rows.weight_cut_off[row]),
                impact=self._impact_of(rank),
            )
            for row, rank in enumerate(chosen)
        ]

    def _impact_of(self, rank: int) -> dict[str, list[str]] | None:
        if not self.impact or self.victims.row_of_rank[rank] == NONE:
            return None
        return {name: self.network.values_of(name, self.cut_off(rank)) for name in self.impact}

    def scenario(self, rank: int) -> Scenario | None:
        """What fails in a finding, as elements; None if it has ended."""
        has_ended = self.columns.status[rank] in (LOST, RESOLVED)
        return None if has_ended else self.columns.scenario(rank)

    def failure(self, rank: int) -> Failure | None:
        """What fails in a current finding: a chain's worst pair, and nothing for an island."""
        scenario = self.scenario(rank)
        return None if scenario is None else self.elements.failure(scenario)

    def aliases(self, rank: int) -> list[str]:
        """Every risk group that is this same finding, such as a bridge's cable and circuit."""
        scenario = self.scenario(rank) or ()
        return self.elements.names_of(scenario[0]) if len(scenario) == 1 else []

    def cut_off(self, rank: int) -> Ints:
        """The network's nodes that a finding cuts off, in order; none if lost or resolved."""
        if (row := self.victims.row_of_rank[rank]) == NONE:
            raise InputError(f"The victims of finding {rank} were not named. Ask what_if for them.")
        return np.sort(self.victims.lists.row(row))

    def cut_off_by_rank(self, ranks: Iterable[int]) -> dict[int, Ints]:
        """`cut_off` for those of the ranks whose victims were named."""
        named = self.victims.row_of_rank
        return {int(rank): self.cut_off(rank) for rank in ranks if named[rank] != NONE}

    def broken_rules(self) -> Iterable[tuple[str, Mask]]:
        """Each broken rule, and per rank whether that finding breaks it."""
        for rule in dict.fromkeys(each.rule for each in self.violations):
            own = [
                (x.failing, x.in_baseline, x.accepted) for x in self.violations if x.rule == rule
            ]
            yield rule, only(self.finding_count, np.concatenate([x for each in own for x in each]))

    def to_dict(self, limit: int | None = 1000) -> dict[str, Any]:
        """The `--json` document, with the first `limit` findings; None for all."""
        require_limit(limit)
        ranks = np.arange(self.finding_count)[:limit]
        return {
            "version": JSON_VERSION,
            "verdict": self.verdict,
            "passed": self.passed,
            "graph": self.graph_name,
            "time": iso_time(self.time),
            "previous_time": self.previous_time and iso_time(self.previous_time),
            "baseline_time": self.baseline_time and iso_time(self.baseline_time),
            "summary": asdict(self.summary),
            "counts": {
                "kind": self.kind_counts,
                "status": self.status_counts,
                "ruling": self.ruling_counts,
            },
            "warnings": list(self.warnings),
            "checked": self.checked,
            "assumptions": [each.to_dict() for each in self.assumptions],
            "anchors": [anchor.to_dict() for anchor in self.anchors],
            "lost_nodes": [node.to_dict() for node in self.lost_nodes],
            "unchecked": [each._asdict() for each in self.unchecked],
            "violations": [each.to_dict() for each in self.violations],
            "accepted_risks": [each.to_dict() for each in self.accepted_risks],
            "omitted": [
                {
                    "reason": each.reason,
                    "count": len(each.subjects),
                    "subjects": list(each.subjects),
                }
                for each in self.network.omissions
            ],
            "findings_left_out": self.finding_count - len(ranks),
            "findings": self.findings_as_dicts(ranks, in_full=limit is None),
        }

    def findings_as_dicts(self, ranks: Ints, in_full: bool) -> list[dict[str, Any]]:
        most = _LINKS_PER_FINDING_IN_FULL if in_full else _LINKS_PER_FINDING
        found, cut_off = self.findings_at(ranks), self.cut_off_by_rank(ranks.tolist())
        listed = [finding.links.indexes[:most] for finding in found]
        links = iter(self.catalog.links(np.concatenate([NOTHING, *listed])))
        return [
            {
                **finding.to_dict(list(islice(links, len(indexes)))),
                **self._victims_as_dict(finding, cut_off.get(finding.rank), most),
                "risk_groups": self.aliases(finding.rank),
            }
            for finding, indexes in zip(found, listed, strict=True)
        ]

    def _victims_as_dict(self, finding: Finding, nodes: Ints | None, most: int) -> dict[str, Any]:
        if nodes is None:
            return dict.fromkeys(["cut_off", "cut_off_names", "sites", "labels"])
        some = self.catalog.nodes(nodes[:most])
        own = [node.index for node in [finding.node] if node and node.index is not None]
        return {
            "cut_off": [json_key(node.key) for node in some],
            "cut_off_names": [node.name for node in some],
            "sites": self.network.values_of("site", nodes),
            "labels": self.network.values_of("label", np.append(nodes, own).astype(np.int64)),
        }

    def to_arrow(self) -> pa.Table:
        """All findings, with the columns of the CSV report. Null where a column does not apply."""
        rows, failing = self.columns, list(what_fails(self.columns, self.elements).items())
        rules = pa.nulls(self.finding_count, keys.TEXT)
        for rule, breaks in self.broken_rules():
            longer = pc.binary_join_element_wise(rules, keys.text(rule), keys.text("; "))
            rules = pc.if_else(breaks, longer.fill_null(rule), rules)
        after_links = [name for name, _ in failing].index("links") + 1
        return pa.table(
            {
                "rank": np.arange(self.finding_count),
                "kind": spelled(KINDS, rows.kind),
                "status": spelled(STATUSES, rows.status),
                "ruling": spelled(RULINGS, rows.ruling),
                "nodes_cut_off": rows.nodes_cut_off,
                "previous_nodes_cut_off": keys.nullable(rows.previous_nodes_cut_off.astype(int)),
                "previous_kind": spelled(KINDS, rows.previous_kind),
                "first_seen": pa.array(rows.first_seen.astype(int), pa.timestamp("s", "UTC")),
                **dict(failing[:after_links]),
                "rules": rules,
                **dict(failing[after_links:]),
                **self._victim_columns(),
            }
        )

    table = to_arrow

    @property
    def _caption(self) -> str:
        return f"Verdict: {self.verdict.replace('_', ' ')}."

    def _victim_columns(self) -> dict[str, pa.Array]:
        """Violations come first in line."""
        ranks = np.append(self.ranks(rulings=["violation"]), np.arange(self.finding_count))
        found = self.cut_off_by_rank(dict.fromkeys(ranks[:MOST_NAMED].tolist()))
        found = {rank: nodes for rank, nodes in found.items() if len(nodes)}
        some = Ragged.of([nodes[:MOST_PER_CELL] for nodes in found.values()])
        sites = (self.network.values_of("site", nodes)[:MOST_PER_CELL] for nodes in found.values())
        columns = {
            "cut_off": joined(some.start, self.catalog.node_labels(some.values)),
            "sites": pa.array(["; ".join(names) or None for names in sites], keys.TEXT),
        }
        place = inverted(np.array(list(found), np.int64), self.finding_count)
        impacts = pa.array([impact_text(self._impact_of(rank)) for rank in found], keys.TEXT)
        return {
            **{name: keys.take_or_null(column, place) for name, column in columns.items()},
            **further_columns(self.columns, self.elements, keys.take_or_null(impacts, place)),
        }


def _unless_none(value: int) -> int | None:
    return None if value == NONE else int(value)
