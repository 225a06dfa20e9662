"""Which of today's nodes and elements each earlier one is, when ids and names may have changed.

Statuses, baselines and plans all ask here. No number that tecc_db gives out is used. A node is
known by its key, a link by its ends, and a domain by its lasting name or else by what it holds.
"""

from __future__ import annotations

from functools import cached_property
from math import inf

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import NONE, Graph, Ints, Mask
from tecc_db.core.indexing import NOTHING, inverted, only, or_none, scrambled, without_none
from tecc_db.core.placement import pair_codes
from tecc_db.core.ragged import distinct
from tecc_db.failures import Budget, Correspondence, Forest, Paths, System
from tecc_db.model import keys
from tecc_db.model.keys import Keys
from tecc_db.queries.domains import GROUP, NODE
from tecc_db.queries.elements import Elements

# A network that was rewired beyond this is not searched for subdivided links.
_MOST_SUBDIVISIONS = 1_000_000


class Matching:
    """Two tables of elements side by side. Each map gives NONE where there is no counterpart."""

    def __init__(self, now: Elements, before: Elements) -> None:
        self.now, self.before = now, before
        self._new, self._old = now.catalog, before.catalog
        self.node_today = locate_nodes(self._old.node_keys, self._new.node_keys)
        self.old_ends = [
            or_none(self.node_today, x) for x in (self._old.sources, self._old.targets)
        ]

    @cached_property
    def node_before(self) -> Ints:
        return inverted(self.node_today, len(self._new.node_keys))

    @cached_property
    def same_link(self) -> Ints:
        """Per link, an earlier one of its own with the same ends.

        Risk groups and ids only tell parallel links apart.
        """
        ends, old_ends, by_id = self._ends(), pair_codes(*self.old_ends), self._by_id()
        link = np.full(len(ends), NONE)
        if not len(old_ends):
            return link
        risks = ends + _group_marks(self.now, self.before.locate(self.now.domains))
        old_risks = old_ends + _group_marks(self.before, np.arange(len(self.before.of_domain)))
        for marks, old_marks in ((risks, old_risks), (ends, old_ends)):
            is_free = ~only(len(old_ends), without_none(link))
            same = (link == NONE) & (by_id != NONE) & is_free[by_id] & (marks == old_marks[by_id])
            link[same], is_free[by_id[same]] = by_id[same], False
            left, spare = np.flatnonzero(link == NONE), np.flatnonzero(is_free)
            link[left] = or_none(spare, _pair_off(marks[left], old_marks[spare]))
        return link

    def correspondence(self, today: System, earlier: System, any_likeness: bool) -> Correspondence:
        """What each of today's elements was, given the systems of the two tables.

        A domain with a new name is the one that held most of its links and nodes, among those whose
        name is gone, or with `any_likeness` among all elements.
        """
        now, node, link = self.now, self.node_before, self.same_link.copy()
        # One more link beside an old one is no new way to fail.
        left = np.flatnonzero(link == NONE)
        beside = first_places(self._ends(left), pair_codes(*self.old_ends))
        link[left] = np.where(beside == NONE, self._by_id()[left], beside)

        element = np.full(len(now.kind), NONE)
        rows = self.before.locate(now.domains)
        # Groups that have come to hold the same links are one element. It is held to the one that
        # grew most, and among those, unless any likeness will do, to the one that was smallest.
        named = np.flatnonzero(rows != NONE)
        sizes = self.before.domains.links.lengths[rows[named]] * (not any_likeness)
        named = named[np.lexsort((-sizes, -self._links_kept(named, rows[named], link)))]
        element[now.of_domain[named]] = self.before.of_domain[rows[named]]
        element[: len(link)] = link
        could_fail = or_none(earlier.fallible, node, False)
        element[now.kind == NODE] = np.where(could_fail, self.before.of_nodes(node), NONE)
        renamed = np.delete(self.before.of_domain, without_none(rows))
        is_free = only(len(self.before.kind), renamed) | any_likeness
        for unknown in np.flatnonzero(
            (element == NONE) & (now.kind > NODE) & is_free.any()
        ).tolist():
            outage = today.failed((unknown,))
            element[unknown] = _likest(
                earlier, is_free, link[outage.links], node[outage.nodes_down]
            )
        return Correspondence(node, element)

    def continued(self, links: Ints, olds: Ints) -> Ints:
        """Per link, the place in `olds` of the earlier link that it continues.

        That is the one with the same ends; failing that, the one that it subdivides; failing that,
        the one with its id and one of its ends.
        """
        past = first_places(self._ends(links), pair_codes(*(end[olds] for end in self.old_ends)))
        for match in (self._by_subdivision, self._by_id_and_one_end):
            left = np.flatnonzero(past == NONE)
            spare = np.flatnonzero(~only(len(olds), without_none(past)))
            if len(left) and len(spare):
                past[left] = or_none(spare, match(links[left], olds[spare]))
        return past

    def _links_kept(self, domains: Ints, olds: Ints, link_before: Ints) -> Ints:
        """Per domain, how many of its links the earlier domain beside it held too."""
        links, old_links = (
            self.now.domains.links.take(domains),
            self.before.domains.links.take(olds),
        )
        codes = links.owners << 32 | link_before[links.values]
        return links.sums(np.isin(codes, old_links.owners << 32 | old_links.values))

    def _ends(self, links: Ints | slice = slice(None)) -> Ints:
        return pair_codes(self._new.sources[links], self._new.targets[links])

    def _by_id(self) -> Ints:
        return keys.locate(*comparable(self._new.link_ids, self._old.link_ids))

    def _by_id_and_one_end(self, links: Ints, olds: Ints) -> Ints:
        """An id alone proves nothing, since an import may number the links afresh."""
        new = self._new
        place = keys.locate(*comparable(new.link_ids.take(links), self._old.link_ids.take(olds)))
        ends = (new.sources[links], new.targets[links])
        shared = [end == old[olds[place]] for end in ends for old in self.old_ends]
        return np.where(np.any(shared, axis=0), place, NONE)

    def _by_subdivision(self, links: Ints, olds: Ints) -> Ints:
        """Links without a past that lead from one end of a vanished link to the other."""
        new, past = self._new, np.full(len(links), NONE)
        unmatched = Graph(len(new.node_keys), new.sources[links], new.targets[links])
        a, b = (end[olds] for end in self.old_ends)
        present = np.flatnonzero((a != NONE) & (b != NONE))
        paths = Paths.of(unmatched)
        forest, room = Forest(paths, a[present], Budget(inf)), _MOST_SUBDIVISIONS
        for old in present[forest.island[a[present]] == forest.island[b[present]]].tolist():
            ways = forest.path(a[old])[0], forest.path(b[old])[0]
            past[np.setxor1d(*ways)] = old
            if (room := room - sum(map(len, ways)) - 100) < 0:
                break
        return past


def comparable(one: Keys, other: Keys) -> tuple[Keys, Keys]:
    """Two columns in one type. One that changed from integers to text holds the same keys."""
    return (one, other) if one.type == other.type else (keys.to_text(one), keys.to_text(other))


def locate_nodes(wanted: Keys, ordered: Keys) -> Ints:
    """Where each key stands among a network's, or NONE."""
    if wanted.type == ordered.type == keys.INTEGER and len(ordered):
        values = ordered.to_numpy()
        place = np.minimum(np.searchsorted(values, wanted.to_numpy()), len(values) - 1)
        return np.where(values[place] == wanted.to_numpy(), place, NONE)
    return keys.locate(*comparable(wanted, ordered)).astype(np.int64)


def first_places(wanted: Ints, among: Ints) -> Ints:
    """The first place of each wanted number, or NONE."""
    found = keys.locate(pa.array(wanted, keys.INTEGER), pa.array(among, keys.INTEGER))
    return found.astype(np.int64)


def _group_marks(elements: Elements, numbers: Ints) -> Ints:
    """Per link, a mark of its set of risk groups, given a number for each domain."""
    rows = np.flatnonzero(elements.domains.kind == GROUP)
    links = elements.domains.links.take(rows)
    marks = np.zeros(len(elements.catalog.link_ids), np.int64)
    np.add.at(marks, links.values, scrambled(numbers[rows[links.owners]] + 1))
    return marks


def _pair_off(marks: Ints, among: Ints) -> Ints:
    """The nth of each mark goes with its nth place in `among`, or with NONE."""
    order, places = np.argsort(marks, kind="stable"), np.argsort(among, kind="stable")
    ordered, available = marks[order], among[places]
    nth = np.arange(len(marks)) - np.searchsorted(ordered, ordered)
    at = np.searchsorted(available, ordered) + nth
    found = np.empty(len(marks), np.int64)
    found[order] = or_none(
        places, np.where(at < np.searchsorted(available, ordered, "right"), at, NONE)
    )
    return found


def _likest(earlier: System, is_free: Mask, links: Ints, nodes: Ints) -> int:
    """The one element that held most of these links or nodes."""
    held = [earlier.elements_on(x, NOTHING) for x in distinct(without_none(links))[:, None]]
    held += [earlier.elements_on(NOTHING, x) for x in distinct(without_none(nodes))[:, None]]
    holders = np.concatenate([NOTHING, *held])
    elements, counts = np.unique(holders[is_free[holders]], return_counts=True)
    return int(elements[::-1][counts[::-1].argmax()]) if len(elements) else NONE
