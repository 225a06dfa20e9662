"""Which of today's findings continue which of an earlier audit's, and what became of the rest."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from tecc_db.audit.finding import KNOWN, LOST, NEW, RESOLVED, WORSE
from tecc_db.audit.matching import Matching, first_places
from tecc_db.audit.stored_findings import StoredFindings
from tecc_db.core.cuts import Cuts
from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.indexing import or_none, scrambled
from tecc_db.core.placement import pair_codes
from tecc_db.core.ragged import totals
from tecc_db.failures import TRANSIT
from tecc_db.queries.elements import Elements
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.findings import (
    BRIDGE,
    CHAIN,
    ISLAND,
    PAIR,
    RISK_GROUP,
    RISK_PAIR,
    Findings,
    island_members,
)


class Lineage:
    """Today's findings beside earlier ones. It explains, and decides no verdict.

    A finding has members: its links, an island's nodes, or else itself. The member `i` belongs to
    the finding `rows[i]`, and was one of the earlier finding `pasts[i]`.
    """

    def __init__(
        self,
        model: FailureModel,
        findings: Findings,
        old: StoredFindings,
        same_options: bool = True,
    ) -> None:
        self._model, self._new, self.old = model, findings, old
        self.matching = Matching(model.elements, old.elements)
        self._node = self.matching.node_today
        self.same_anchors = np.array_equal(np.sort(self._node[old.anchors]), model.anchors)
        self._comparable = self.same_anchors and same_options

        parts = [self._link_members(), self._island_members(), self._other_members()]
        self.rows, self.pasts = rows, pasts = [*map(np.concatenate, zip(*parts, strict=True))]
        kind, was = findings.kind, old.findings
        self.previous = self._likeliest_pasts()  # per finding, the one that it continues
        self.previous_kind = or_none(was.kind, self.previous)
        self.previous_nodes_cut_off = or_none(was.nodes_cut_off, self.previous)
        self.strangers = totals(rows[pasts == NONE], None, len(kind))  # members without a past
        mixed = totals(rows[pasts != self.previous[rows]], None, len(kind)) > 0
        longer = findings.links.lengths > or_none(was.links.lengths, self.previous, 0)
        self.was_bridges = (kind == CHAIN) & (self.previous_kind == BRIDGE)
        self.grown = (
            (self.strangers > 0)
            | ((kind == CHAIN) & (mixed | longer))
            | ((kind == BRIDGE) & (self.previous_kind == CHAIN))
        )

    @cached_property
    def status(self) -> Ints:
        larger = (self._new.nodes_cut_off > self.previous_nodes_cut_off) & self._comparable
        # Two separate islands that were joined are larger, but no worse.
        worse = self.grown | (larger & (self._new.kind != ISLAND))
        return np.select([(self.previous == NONE) | self.was_bridges, worse], [NEW, WORSE], KNOWN)

    def dated(self, now: int) -> Findings:
        """Today's findings, with their statuses and what is known of their past."""
        earliest = np.full(len(self.previous), now)
        np.minimum.at(earliest, self.rows, or_none(self.old.findings.first_seen, self.pasts, now))
        return self._new._replace(
            status=self.status,
            first_seen=np.where(self.status == NEW, now, earliest),
            previous_kind=self.previous_kind,
            previous_nodes_cut_off=self.previous_nodes_cut_off,
        )

    def ended(self) -> Findings:
        """The earlier findings that are lost or resolved, in the terms of their own table."""
        old, was, new, evaluator = self.old, self.old.findings, self._new, self._model.evaluator()
        kind, owner, system = was.kind, was.links.owners, self._model.system

        def any_of(rows: Ints) -> Mask:
            return totals(rows, None, len(kind)) > 0

        if (system.tier != TRANSIT).any():
            system = replace(system, tier=np.full_like(system.tier, TRANSIT))
        paths = self._paths_beside_old_links(system.cuts)
        needed = np.select([kind == BRIDGE, kind == CHAIN], [2, 3], 1)[owner]
        island = or_none(evaluator.island, self._node)  # today's, per earlier node
        node = old.elements.nodes_in(was.first)
        home = np.where((kind == ISLAND) | (node == NONE), evaluator.main, or_none(island, node))
        witnessed = island[old.witnesses]
        strayed = (witnessed == NONE) | (witnessed != home[old.witness_rows])
        better = ~any_of(owner[paths < needed]) & ~any_of(old.witness_rows[strayed])
        domain = old.elements.domains_in(was.first)
        is_domain, today = was.is_single & (domain != NONE), or_none(self._domain_today, domain)
        better &= ~is_domain | (today != NONE)

        heirs = self.pasts != NONE
        pasts, heir_kind = self.pasts[heirs], new.kind[self.rows[heirs]]
        weakened = any_of(pasts[heir_kind == BRIDGE]) | any_of(owner[(paths >= 0) & (paths < 2)])
        goes_on = any_of(pasts[heir_kind == kind[pasts]]) & ~((kind == CHAIN) & weakened)
        # A group may go on under another's name, or as a bridge. Pairs and parts depend on
        # the policy.
        goes_on |= is_domain & np.isin(today, new.first[new.is_single])
        goes_on |= (kind == RISK_PAIR) | (kind == PAIR)
        goes_on |= is_domain & ~np.isin(old.elements.kind[was.first], self._model.kinds_that_fail)
        goes_on |= (kind == RISK_GROUP) & (was.links.lengths == 1)
        # An island that outgrew the main one is still apart.
        if np.isin(island[old.mainland], [NONE, evaluator.main], invert=True).any():
            goes_on |= (kind == ISLAND) & better
        if not self._comparable:
            severed = self._paths_beside_old_links(self._model.network.cuts) < 1
            goes_on |= ~(any_of(owner[severed]) | any_of(old.witness_rows[witnessed == NONE]))
        rows = np.flatnonzero(~goes_on)
        ended = was.take(rows)
        lasting = ("first", "second", "nodes_cut_off", "weight_cut_off", "links", "first_seen")
        status = np.where(better[rows], RESOLVED, LOST)
        return Findings.of(ended.kind, status=status, **{x: getattr(ended, x) for x in lasting})

    def _likeliest_pasts(self) -> Ints:
        """Of a finding's several pasts, one of the same kind counts first, and then the worst."""
        was, has_past = self.old.findings, self.pasts != NONE
        rows, pasts = self.rows[has_past], self.pasts[has_past]
        previous = np.full(len(self._new.kind), NONE)
        previous[rows] = pasts
        in_doubt = (totals(rows[pasts != previous[rows]], None, len(previous)) > 0)[rows]
        rows, pasts = rows[in_doubt], pasts[in_doubt]
        order = np.lexsort(
            (pasts, was.nodes_cut_off[pasts], was.kind[pasts] == self._new.kind[rows])
        )
        previous[rows[order]] = pasts[order]  # the last one stays
        return previous

    def _paths_beside_old_links(self, cuts: Cuts) -> Ints:
        """How many join the ends of each today, up to 3; NONE if an end is gone."""
        a, b = (end[self.old.findings.links.values] for end in self.matching.old_ends)
        component, zone, island, _ = cuts.groups
        paths, both = np.full(len(a), NONE), (a != NONE) & (b != NONE)
        paths[both] = sum(level[a[both]] == level[b[both]] for level in (island, zone, component))
        return paths

    @cached_property
    def _domain_today(self) -> Ints:
        """Per earlier domain its element: by name, or else by its links, as after a renaming."""
        elements, new, was = self._model.elements, self._new, self.old.findings
        found = or_none(elements.of_domain, elements.locate(self.old.elements.domains))
        domain = self.old.elements.domains_in(was.first)
        olds = np.flatnonzero((was.kind == RISK_GROUP) & (or_none(found, domain) == NONE))
        rows = np.flatnonzero(new.kind == RISK_GROUP)
        if len(olds) and len(rows):
            held, had, graph = new.links.take(rows), was.links.take(olds), self._model.network.graph
            ends = pair_codes(graph.sources[held.values], graph.targets[held.values])
            old_ends = pair_codes(*(end[had.values] for end in self.matching.old_ends))
            same = first_places(had.sums(scrambled(old_ends)), held.sums(scrambled(ends)))
            found[domain[olds]] = or_none(new.first[rows], same)
        return found

    def _link_members(self) -> tuple[Ints, Ints]:
        (rows, links), (olds, old_links) = map(_links_in_cuts, (self._new, self.old.findings))
        return rows, or_none(olds, self.matching.continued(links, old_links))

    def _island_members(self) -> tuple[Ints, Ints]:
        old, (nodes, rows) = self.old, island_members(self._model, self._new)
        members = old.findings.kind[old.witness_rows] == ISLAND
        same = first_places(nodes, self._node[old.witnesses[members]])
        return rows, or_none(old.witness_rows[members], same)

    def _other_members(self) -> tuple[Ints, Ints]:
        """Any other finding continues the one of its kind in which the same things fail."""
        now, graph = self._model.elements, self._model.network.graph
        rows, marks = _marks(self._new, now, [graph.sources, graph.targets], None, now.of_domain)
        old, ends = self.old, self.matching.old_ends
        olds, old_marks = _marks(old.findings, old.elements, ends, self._node, self._domain_today)
        return rows, or_none(olds, first_places(marks, old_marks))


def _links_in_cuts(findings: Findings) -> tuple[Ints, Ints]:
    """The row and the link, for each link of a bridge or a chain."""
    rows = np.flatnonzero((findings.kind == BRIDGE) | (findings.kind == CHAIN))
    links = findings.links.take(rows)
    return rows[links.owners], links.values


def _marks(
    findings: Findings, elements: Elements, ends: list[Ints], node: Ints | None, domain: Ints
) -> tuple[Ints, Ints]:
    """The rows that are no island, bridge or chain, and a hash of each in today's numbers."""
    rows = np.flatnonzero(~np.isin(findings.kind, [ISLAND, BRIDGE, CHAIN]))
    columns = elements.by_kind(findings.first[rows], findings.second[rows])
    nodes = [each if node is None else or_none(node, each) for each in columns[2:4]]
    mark = findings.kind[rows].astype(np.int64)
    for one, other in (nodes, [or_none(domain, each) for each in columns[4:]]):
        mark = scrambled(mark) + pair_codes(one + 1, other + 1)
    for links in columns[:2]:
        mark += scrambled(pair_codes(*(or_none(end, links) + 1 for end in ends)))
    return rows, mark
