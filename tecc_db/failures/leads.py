"""The pairs with a node or a wide element that a search must look at. No other pair matters.

Such a pair is a joint cut, or else its two elements have stakes that add up. A *wide* element is
one that is not plain, such as a duct or a node that others rest on.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.indexing import NOTHING, inverted, only
from tecc_db.core.ragged import distinct, firsts
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.exemptions import Exemptions
from tecc_db.failures.joint_cuts import JointCuts, joint_cuts

# Up to this size, one pass of dominators costs less than trying a few pairs.
SMALL_GRAPH = 2_000


class Lead(NamedTuple):
    """An element, and those to try with it. None stands for every plain one, by a pass."""

    first: int
    seconds: Ints | None


class Stakes(NamedTuple):
    """Two elements are worth a try if their amounts add up to more than `room`."""

    amount: Ints  # per element; NONE for one that never counts
    room: int

    def reaching(self, elements: Ints, partners: Ints) -> Ints:
        """Those of the elements that add up with some partner."""
        if not len(partners):
            return NOTHING
        return elements[self.amount[elements] + self.amount[partners].max() > self.room]


class Leads:
    """Finds the leads among the elements that can fail. Pairs of plain links are not its task."""

    def __init__(self, evaluator: Evaluator, exemptions: Exemptions) -> None:
        self._evaluator, self._system, self._exemptions = evaluator, evaluator.system, exemptions

    def find(self, matters: Callable[[JointCuts], Mask], stakes: Stakes | None) -> Iterator[Lead]:
        """The joint cuts that matter, and the pairs whose stakes add up."""
        system, passed = self._system, set[int]()
        if system.only_plain_links_fail:
            return
        for cuts in joint_cuts(self._evaluator):
            rows = np.flatnonzero(matters(cuts) & (cuts.second != NONE))
            rows = rows[np.argsort(-cuts.detached.lengths[rows], kind="stable")]
            yield from self._in_turn(
                cuts.first[rows], cuts.second[rows], cuts.far_reaching, stakes, passed
            )
            stakes = None
        if stakes:
            yield from self._in_turn(NOTHING, NOTHING, NOTHING, stakes, passed)

    def losses(self, room: int) -> Stakes:
        """For failures whose victims add up. With anchors, one that has none adds nothing."""
        lost = self._per_element(self._evaluator.wide[1].lost)
        return Stakes(np.where(lost > 0, lost, NONE) if self._system.anchored else lost, room)

    @cached_property
    def balance(self) -> Stakes | None:
        """For failures that may change which piece remains, as only those without anchors can."""
        evaluator, system = self._evaluator, self._system
        if system.anchored:
            return None
        singles, room = evaluator.singles, evaluator.main_weight - evaluator.runner_up - 1
        stake = np.zeros(system.element_count, np.int64)
        stake[system.first_node : system.first_domain] = evaluator.weight[: system.graph.node_count]
        stake[singles.element] += 2 * self._lost_by_plain
        if system.is_multihomed:  # endpoints with several links weigh for several pieces
            stake[singles.element] += singles.tree.rows.touch[singles.row]
        stake[evaluator.wide[0]] = evaluator.wide[1].stake
        stake[self._exemptions.elements] = room + 1
        return Stakes(stake, room)

    def tips_balance(self, cuts: JointCuts) -> Mask:
        if not (balance := self.balance):
            return np.zeros(len(cuts.first), np.bool_)
        own = balance.amount[cuts.first] + balance.amount[cuts.second]
        return own + self._evaluator.stakes(cuts.detached) > balance.room

    @property
    def _lost_by_plain(self) -> Ints:
        singles = self._evaluator.singles
        return singles.cut_off - np.minimum(singles.margin, 0)

    def _per_element(self, of_wide: Ints) -> Ints:
        evaluator, singles = self._evaluator, self._evaluator.singles
        lost = np.zeros(self._system.element_count, np.int64)
        is_main = singles.tree.rows.root[singles.row] == evaluator.main_row
        lost[singles.element], lost[evaluator.wide[0]] = self._lost_by_plain * is_main, of_wide
        return lost

    def _in_turn(
        self, one: Ints, other: Ints, far: Ints, stakes: Stakes | None, passed: set[int]
    ) -> Iterator[Lead]:
        """Pairs of wide elements come first, and then the passes."""
        system, turn = self._system, self._turn
        is_plain, is_swapped = system.is_plain, turn[one] > turn[other]
        one, other = np.where(is_swapped, other, one), np.where(is_swapped, one, other)
        if system.graph.size <= SMALL_GRAPH:
            by_pass = is_plain[one] | is_plain[other]
            passers = np.append(one[is_plain[other]], other[is_plain[one]])
            far = np.append(far, passers[turn[passers] != self._last_turn])
            order = np.argsort(turn[other[~by_pass]])
            one, other = one[~by_pass][order], other[~by_pass][order]
        order = np.argsort(turn[one], kind="stable")
        starts = np.flatnonzero(firsts(one[order]))
        seconds = dict(
            zip(one[order][starts].tolist(), np.split(other[order], starts)[1:], strict=True)
        )

        adding: dict[int, Ints] = {}
        if stakes:
            passers, adding = self._adding_up(stakes)
            far = np.append(far, passers)
        for first in sorted({*seconds, *adding}, key=lambda element: turn[element]):
            partners = seconds.get(first, NOTHING)
            if stakes and first in adding:
                more = stakes.reaching(adding[first], np.array([first]))
                partners = distinct(np.append(partners, more))
            yield Lead(first, partners)
        far = distinct(far)
        for first in far[np.argsort(turn[far], kind="stable")].tolist():
            if first not in passed:
                passed.add(first)
                yield Lead(first, None)

    def _adding_up(self, stakes: Stakes) -> tuple[Ints, dict[int, Ints]]:
        """The elements that need a pass, and those that need trying with some of the wide ones.

        One of two that add up has more than half of the room, so only those heavy ones lead.
        """
        system, turn, is_plain = self._system, self._turn, self._system.is_plain
        counts, is_link = system.can_fail & (stakes.amount != NONE), turn == self._last_turn
        is_heavy = counts & ((2 * stakes.amount > stakes.room) | (system.graph.size <= SMALL_GRAPH))
        is_light = counts & ~is_heavy

        def reaching(leaders: Mask, partners: Mask) -> Ints:
            return stakes.reaching(np.flatnonzero(leaders), np.flatnonzero(partners))

        passers = np.append(
            reaching(is_heavy & ~is_link, counts & is_plain),
            reaching(is_heavy & is_link, is_light & is_plain & ~is_link),
        )
        light, heavy = np.flatnonzero(is_light & ~is_plain), np.flatnonzero(is_heavy & ~is_plain)
        wide = np.append(light, heavy[np.argsort(-turn[heavy])])
        adding = dict.fromkeys(reaching(is_heavy & is_plain, is_light & ~is_plain).tolist(), light)
        leads = only(len(turn), reaching(is_heavy & ~is_plain, counts & ~is_plain))
        # Each heavy one is tried with the light ones, and with those whose turn comes later.
        adding |= {x: wide[:at] for at, x in enumerate(wide.tolist()) if leads[x]}
        return passers, adding

    @cached_property
    def _turn(self) -> Ints:
        """Per element, its place: domains, nodes with most links first, wide links, plain links."""
        system = self._system
        degree = np.diff(system.paths.adjacency.start)[: system.graph.node_count]
        order = [
            np.arange(system.first_domain, system.element_count),
            system.first_node + np.argsort(-degree, kind="stable"),
            np.flatnonzero(~system.is_plain[: system.first_node]),
        ]
        turn = inverted(np.concatenate(order), system.element_count)
        return np.where(turn == NONE, self._last_turn, turn)

    @property
    def _last_turn(self) -> int:
        return self._system.element_count
