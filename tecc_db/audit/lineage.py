"""Tells which of today's findings continue which of an earlier audit's, and what became of those.

No number that tecc_db gives out is used. A link in a cut continues the one that had the same ends;
failing that, the one that it subdivides; failing that, the one with its id and one of its ends.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np

from tecc_db.audit.correspondence import first_places, scrambled
from tecc_db.audit.memory import comparable, locate_nodes
from tecc_db.audit.record import Record
from tecc_db.audit.result import KNOWN, LOST, NEW, RESOLVED, WORSE
from tecc_db.core.cuts import Cuts
from tecc_db.core.graph import NONE, Graph, Ints, Mask
from tecc_db.core.placement import pair_codes
from tecc_db.core.ragged import totals
from tecc_db.failures.budget import Budget
from tecc_db.failures.forest import Forest
from tecc_db.failures.model import Paths, or_none
from tecc_db.model import keys
from tecc_db.queries.findings import (
    BRIDGE,
    CHAIN,
    ISLAND,
    PAIR,
    RISK_GROUP,
    RISK_PAIR,
    SITE,
    Findings,
    island_members,
)
from tecc_db.queries.view import View

# A network that was rewired beyond this is not searched for subdivided links.
_MOST_SUBDIVISIONS = 1_000_000


class Lineage:
    """For display. `previous` holds, per finding, the row of `old` that it continues, or NONE."""

    def __init__(
        self, view: View, findings: Findings, old: Record, same_choices: bool = True
    ) -> None:
        self._view, self._findings, self.old = view, findings, old
        self._network, self._graph = view.network, view.network.graph
        # Old nodes and groups as they are numbered today. The last entry serves NONE.
        self.node = np.append(locate_nodes(old.node_keys, self._network.node_keys), NONE)
        self._old_owner = old.findings.link_lists.owners
        self._old_ends = self.node[old.sources], self.node[old.targets]
        self._group = self._groups_today()
        self.same_anchors = np.array_equal(np.sort(self.node[old.anchors]), view.anchors)
        self._comparable = self.same_anchors and same_choices

        # Each finding has members (links, nodes, or itself), and each member may have a past.
        parts = [self._link_members(), self._island_members(), self._named_members()]
        self.rows, self.pasts = rows, pasts = [*map(np.concatenate, zip(*parts, strict=True))]
        count, old_kind = len(findings.kind), np.append(old.findings.kind, NONE)
        # Of several pasts, one of the same kind counts first, and then the worst.
        merit = (old_kind[pasts] == findings.kind[rows]).astype(np.int64) << 31
        merit += np.append(old.findings.cut_off, 0)[pasts]
        best = np.full(count, NONE, np.int64)
        np.maximum.at(best, rows, np.where(pasts == NONE, NONE, merit << 31 | pasts))
        self.previous = np.where(best == NONE, NONE, best & (2**31 - 1))
        self.previous_kind = old_kind[self.previous]

        self.strangers = totals(rows[pasts == NONE], None, count)
        mixed = totals(rows[pasts != self.previous[rows]], None, count) > 0
        longer = findings.link_count > np.append(old.findings.link_count, 0)[self.previous]
        self.was_bridges = (findings.kind == CHAIN) & (self.previous_kind == BRIDGE)
        self.grown = (
            (self.strangers > 0)
            | ((findings.kind == CHAIN) & (mixed | longer))
            | ((findings.kind == BRIDGE) & (self.previous_kind == CHAIN))
        )

    @cached_property
    def previous_cut_off(self) -> Ints:
        return np.append(self.old.findings.cut_off, NONE)[self.previous]

    @cached_property
    def status(self) -> Ints:
        larger = (self._findings.cut_off > self.previous_cut_off) & self._comparable
        # Two separate islands that were joined are larger, but no worse.
        worse = self.grown | (larger & (self._findings.kind != ISLAND))
        return np.select([(self.previous == NONE) | self.was_bridges, worse], [NEW, WORSE], KNOWN)

    def first_seen(self, now: int) -> Ints:
        earliest = np.full(len(self.previous), now)
        np.minimum.at(earliest, self.rows, np.append(self.old.first_seen, now)[self.pasts])
        return np.where(self.status == NEW, now, earliest)

    def ended(self) -> tuple[Ints, Ints]:
        """The old findings that are lost or resolved, and which of the two each is."""
        old, view, evaluator = self.old, self._view, self._view.evaluator()
        kind, count, owner = old.findings.kind, len(old.findings.kind), self._old_owner

        def any_of(rows: Ints) -> Mask:
            return totals(rows, None, count) > 0

        model = view.model
        if model.endpoints.any():
            model = replace(model, endpoints=np.zeros_like(model.endpoints))
        paths = self._paths_beside_old_links(model.cuts)
        needed = np.select([kind == BRIDGE, kind == CHAIN], [2, 3], 1)[owner]
        island = np.append(evaluator.island[: self._graph.node_count], NONE)
        home = np.where(kind == ISLAND, evaluator.main, island[self.node[old.findings.node]])
        witnessed = island[self.node[old.witnesses]]
        strayed = (witnessed == NONE) | (witnessed != home[old.witness_rows])
        better = ~any_of(owner[paths < needed]) & ~any_of(old.witness_rows[strayed])
        is_named, group = np.isin(kind, [RISK_GROUP, SITE]), self._group[old.findings.group]
        better &= ~is_named | (group != NONE)

        heirs = self.pasts != NONE
        pasts, heir_kind = self.pasts[heirs], self._findings.kind[self.rows[heirs]]
        weakened = any_of(pasts[heir_kind == BRIDGE]) | any_of(owner[(paths >= 0) & (paths < 2)])
        goes_on = any_of(pasts[heir_kind == kind[pasts]]) & ~((kind == CHAIN) & weakened)
        # A group may go on under another's name, or as a bridge. Pairs depend on the policy.
        first, second = self._findings.elements(view)
        singles = first[(second == NONE) & (first != NONE)]
        goes_on |= is_named & np.isin(or_none(view.element_of_name, group), singles)
        goes_on |= (kind == RISK_PAIR) | (kind == PAIR)
        goes_on |= (kind == RISK_GROUP) & (old.findings.link_count == 1)
        # An island that outgrew the main one is still apart.
        if np.isin(island[self.node[old.mainland]], [NONE, evaluator.main], invert=True).any():
            goes_on |= (kind == ISLAND) & better
        if not self._comparable:
            severed = self._paths_beside_old_links(self._network.cuts) < 1
            goes_on |= ~(any_of(owner[severed]) | any_of(old.witness_rows[witnessed == NONE]))
        rows = np.flatnonzero(~goes_on)
        return rows, np.where(better[rows], RESOLVED, LOST)

    def _paths_beside_old_links(self, cuts: Cuts) -> Ints:
        """How many join the ends of each today, up to 3; NONE if an end is gone."""
        (a, b), (component, zone, island, _) = self._old_ends, cuts.groups
        paths, both = np.full(len(a), NONE), (a != NONE) & (b != NONE)
        paths[both] = sum(level[a[both]] == level[b[both]] for level in (island, zone, component))
        return paths

    def _groups_today(self) -> Ints:
        """By name, or else by the links that it held: a new name is no new risk."""
        view, new, old, graph = self._view, self._findings, self.old.findings, self._graph
        found = np.append(view.locate_names(self.old.group_names), NONE)
        compound = or_none(view.element_of_name, found) - view.model.first_compound
        found[compound >= 0] = view.name_of_compound[compound[compound >= 0]]
        olds = np.flatnonzero((old.kind == RISK_GROUP) & (found[old.group] == NONE))
        rows = np.flatnonzero(new.kind == RISK_GROUP)
        if len(olds) and len(rows):
            held, had = new.link_lists.take(rows), old.link_lists.take(olds)
            ends = pair_codes(graph.sources[held.values], graph.targets[held.values])
            old_ends = pair_codes(*(end[had.values] for end in self._old_ends))
            same = first_places(
                np.add.reduceat(scrambled(old_ends), had.start[:-1]),
                np.add.reduceat(scrambled(ends), held.start[:-1]),
            )
            found[old.group[olds]] = or_none(new.group[rows], same)
        return found

    def _link_members(self) -> tuple[Ints, Ints]:
        findings, graph = self._findings, self._graph
        owner = findings.link_lists.owners
        members = np.flatnonzero(_is_cut(findings.kind)[owner])
        links = findings.links[members]
        a, b = graph.sources[links], graph.targets[links]
        olds = np.flatnonzero(_is_cut(self.old.findings.kind)[self._old_owner])
        old_a, old_b = self._old_ends
        past = np.append(olds, NONE)[
            first_places(pair_codes(a, b), pair_codes(old_a[olds], old_b[olds]))
        ]

        for match in (self._by_subdivision, self._by_id):
            taken = np.zeros(len(old_a) + 1, np.bool_)
            taken[past] = True
            unmatched, olds = np.flatnonzero(past == NONE), olds[~taken[olds]]
            if len(unmatched) and len(olds):
                past[unmatched] = match(links[unmatched], olds)
        return owner[members], np.append(self._old_owner, NONE)[past]

    def _by_id(self, links: Ints, olds: Ints) -> Ints:
        """An id alone proves nothing, since an import may number the links afresh."""
        graph = self._graph
        ids = comparable(self._network.link_ids.take(links), self.old.link_ids.take(olds))
        place = keys.locate(*ids)
        past = olds[place]
        ends = (graph.sources[links], graph.targets[links])
        shared = np.any([end == old[past] for end in ends for old in self._old_ends], axis=0)
        return np.where((place != NONE) & shared, past, NONE)

    def _by_subdivision(self, links: Ints, olds: Ints) -> Ints:
        """Links without a past that lead from one end of a vanished link to the other."""
        graph, past = self._graph, np.full(len(links), NONE)
        unmatched = Graph(graph.node_count, graph.sources[links], graph.targets[links])
        a, b = (end[olds] for end in self._old_ends)
        present = np.flatnonzero((a != NONE) & (b != NONE))
        paths = Paths.of(unmatched, np.ones(graph.node_count, np.bool_))
        forest, room = Forest(paths, a[present], Budget(inf)), _MOST_SUBDIVISIONS
        for old in present[forest.island[a[present]] == forest.island[b[present]]].tolist():
            ways = forest.path(a[old])[0], forest.path(b[old])[0]
            past[np.setxor1d(*ways)] = olds[old]
            if (room := room - sum(map(len, ways)) - 100) < 0:
                break
        return past

    def _island_members(self) -> tuple[Ints, Ints]:
        old, past = self.old, np.full(self._graph.node_count + 1, NONE, np.int32)
        members = old.findings.kind[old.witness_rows] == ISLAND
        past[self.node[old.witnesses[members]]] = old.witness_rows[members]
        nodes, rows = island_members(self._view, self._findings)
        return rows, past[nodes]

    def _named_members(self) -> tuple[Ints, Ints]:
        """Any other finding continues the one of its kind in which the same things fail."""
        new, old, graph = self._findings, self.old.findings, self._graph
        rows, olds = (np.flatnonzero(~_is_cut(f.kind) & (f.kind != ISLAND)) for f in (new, old))

        past = old._replace(
            node=self.node[old.node],
            other_node=self.node[old.other_node],
            group=self._group[old.group],
            other_group=self._group[old.other_group],
        )
        same = first_places(
            _marks(new, rows, graph.sources, graph.targets), _marks(past, olds, *self._old_ends)
        )
        return rows, or_none(olds, same)


def _is_cut(kind: Ints) -> Mask:
    return (kind == BRIDGE) | (kind == CHAIN)


def _marks(findings: Findings, rows: Ints, sources: Ints, targets: Ints) -> Ints:
    """Equal for two findings of one kind with the same nodes, groups and links' ends."""
    mark = findings.kind[rows].astype(np.int64)
    for pair in ((findings.node, findings.other_node), (findings.group, findings.other_group)):
        mark = scrambled(mark) + pair_codes(*(each[rows] + 1 for each in pair))
    links = (findings.link_a[rows], findings.link_b[rows])
    return mark + sum(
        scrambled(pair_codes(or_none(sources, each) + 1, or_none(targets, each) + 1))
        for each in links
    )
