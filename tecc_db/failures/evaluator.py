"""The one place that says which nodes a failure cuts off.

The *victims* of a scenario are the counted nodes that have not failed and have no path to a working
anchor, or without anchors those outside the piece that remains. They include nodes that were apart
before. What a scenario *cuts off* is its own doing: each island is taken by itself.

Everything quick is measured from a root: the anchors, or the centre of each island. Without
anchors another piece may outweigh the root's, and whenever it might, all pieces are counted.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.indexing import NOTHING, only, or_none, without_none
from tecc_db.core.ragged import Ragged, distinct, totals
from tecc_db.failures.budget import Budget, OutOfStepsError
from tecc_db.failures.dominators import Dominators
from tecc_db.failures.faults import Outage, Scenario, scenario_of
from tecc_db.failures.forest import Forest
from tecc_db.failures.pieces import Pieces
from tecc_db.failures.rings import Rings, WorstPairs
from tecc_db.failures.system import System


class Outcome(NamedTuple):
    """The victims of a scenario, and the piece that remains."""

    victims: Ints  # in order
    root: int  # a node of the piece that remains
    kept: int  # that piece's weight
    runner_up: int  # no other piece weighs more; negative with anchors


class Loss(NamedTuple):
    """What a scenario takes from the roots."""

    detached: Ints  # counted or not
    failed: Ints
    degraded: Ints  # without anchors, counted endpoints that lose a path and keep one


class NextFailures(NamedTuple):
    """The plain links and nodes whose failure would take more weight from the root."""

    element: Ints
    row: Ints
    cut_off: Ints  # exact, unless a piece that was apart already comes to remain
    margin: Ints  # by how much the root's piece outweighs any that this splits off
    rest: Ints  # the weight of the root's piece
    tree: Dominators


class Tolls(NamedTuple):
    """What each of some failures takes from the roots, by weight."""

    lost: Ints  # from the main island's root
    cut_off: Ints  # from any root, without anchors
    stake: Ints  # the root's piece stays ahead of any other by its weight less this
    splits: Mask  # it detaches some node, counted or not
    is_sure: Mask  # the roots' pieces remain, so that `cut_off` is exact


class Evaluator:
    """The effect of failures on some nodes. `weight` is positive for those, and whole.

    What is worked out once and kept is never charged to a budget.
    """

    def __init__(self, system: System, weight: Ints | Mask) -> None:
        self.system, self.budget, self._free = system, Budget(inf), Budget(inf)
        width = np.int32 if weight.dtype == np.bool_ else np.int64
        self.weight: Ints = np.zeros(system.paths.graph.node_count, width)
        self.weight[: len(weight)] = weight * ~system.ignored
        self.heaviest = int(self.weight.max(initial=0))
        self.runner_up = NONE
        if system.anchored:
            main = system.super_anchor
        else:
            main, self.runner_up = self._pieces(()).remaining()
        self.rings = Rings(system, self.weight, main, self._free)
        self.forest = Forest(system.paths, self.rings.roots, self._free)
        self.island = self.forest.island
        self.main = NONE if main == NONE else int(self.island[main])
        self._totals = totals(self.island, self.weight, len(self.weight))
        self.unreachable: Ints = np.flatnonzero((self.island != self.main) & (self.weight > 0))
        # The tree of the main island comes first, if it is more than a lone endpoint.
        self.main_row = 0 if self.main in self.rings.roots[:1] else NONE

    @property
    def main_weight(self) -> int:
        return 0 if self.main == NONE else int(self._totals[self.main])

    def weigh(self, nodes: Ints) -> int:
        return int(self.weight[nodes].sum())

    @contextmanager
    def within(self, budget: Budget) -> Iterator[None]:
        outer, self.budget = self.budget, budget
        try:
            yield
        finally:
            self.budget = outer

    @contextmanager
    def exempting(self, nodes: Ints) -> Iterator[None]:
        """Inside, these distinct nodes do not count."""
        if not len(nodes):
            yield
            return
        weights, self.weight[nodes] = self.weight[nodes], 0
        np.subtract.at(self._totals, self.island[nodes], weights)
        try:
            yield
        finally:
            self.weight[nodes] = weights
            np.add.at(self._totals, self.island[nodes], weights)

    def loss(self, scenario: Scenario) -> Loss:
        system, degraded = self.system, NOTHING
        codes = system.faults.codes(scenario)
        (found,) = self.forest.detached(system.faults, Ragged.one(codes), self.budget)
        links, nodes, _ = system.faults.outage(codes)
        if len(nodes) > 1:
            nodes = distinct(nodes)
        if not system.anchored and system.is_multihomed:
            paths, gone = system.paths, np.concatenate([found.values, nodes])
            ends = paths.graph.sources[links], paths.graph.targets[links], paths.around(gone)[0]
            near = np.concatenate(ends)
            degraded = np.setdiff1d(near[~paths.transit[near] & (self.weight[near] > 0)], gone)
        return Loss(found.values, nodes, degraded)

    def in_main(self, nodes: Ints) -> Ints:
        """The counted ones of the main island."""
        return nodes[(self.island[nodes] == self.main) & (self.weight[nodes] > 0)]

    def outcome(self, scenario: Scenario) -> Outcome:
        detached, failed, degraded = self.loss(scenario)
        lost, runner_up = self.in_main(detached), NONE
        kept = self.main_weight - self.weigh(lost) - self.weigh(self.in_main(failed))
        if not self.system.anchored:
            runner_up = max(self.runner_up, self.weigh(lost) + self.weigh(degraded))
        if kept <= runner_up:
            pieces = self._pieces(scenario)
            root, runner_up = pieces.remaining()
            return Outcome(pieces.outside([root]), root, int(pieces.size.max(initial=0)), runner_up)
        if len(self.unreachable):
            self.budget.spend(len(self.unreachable))
            apart = self.unreachable[self.weight[self.unreachable] > 0]
            lost = np.concatenate([lost, np.setdiff1d(apart, failed, assume_unique=True)])
        return Outcome(np.sort(lost), self.main, kept, runner_up)

    def cut_off(self, scenario: Scenario) -> Ints:
        """The nodes that this scenario itself cuts off, in order."""
        detached, failed, degraded = self.loss(scenario)
        if self.system.anchored:
            return np.sort(self.in_main(detached))
        lost = detached[self.weight[detached] > 0]
        stake = 2 * self.weigh(lost) + self.weigh(failed) + self.weigh(degraded)
        if not len(lost) or stake < self._totals[self.island[lost]].min():
            return np.sort(lost)
        outage = self.system.failed(scenario)
        pieces = Pieces(self.system, self.weight, outage, self.budget, self.island)
        return pieces.outside(pieces.remaining_of_each(self.island))

    def remaining_with(self, scenario: Scenario, root: int) -> Ints:
        """The victims if the piece of `root` remains; for NONE, the heaviest."""
        pieces = self._pieces(scenario)
        return pieces.outside([pieces.remaining()[0] if root < 0 else pieces.piece[root]])

    def _pieces(self, scenario: Scenario) -> Pieces:
        links, nodes, disabled = self.system.failed(scenario)
        outage = Outage(links, nodes, np.append(disabled, self.system.disabled))
        return Pieces(self.system, self.weight, outage, self.budget)

    def cut_off_by_each(self, first: Ints, second: Ints, budget: Budget) -> Ragged:
        """`cut_off`, in no order, for as many of these scenarios as the budget allows."""
        batches = [Ragged.empty(0)]
        with suppress(OutOfStepsError), self.within(budget):
            for rows, detached, tolls in self.try_each(first, second):
                lost, place = detached.where(self._counts(detached.values)), 0
                for row in np.flatnonzero(~tolls.is_sure).tolist():
                    batches.append(lost.take(np.arange(place, row)))
                    scenario, place = scenario_of(first[rows[row]], second[rows[row]]), row + 1
                    batches.append(Ragged.one(self.cut_off(scenario)))
                batches.append(lost.take(np.arange(place, lost.row_count)))
        return Ragged.stacked(batches)

    def weigh_each(self, first: Ints, second: Ints) -> Ints:
        """The weight that each of these scenarios cuts off."""
        return self._settled(first, second, self.tolls_of(first, second))

    def tolls_of(self, first: Ints, second: Ints) -> Tolls:
        none = Tolls(NOTHING, NOTHING, NOTHING, NOTHING > 0, NOTHING > 0)
        batches = [none, *(tolls for *_, tolls in self.try_each(first, second))]
        return Tolls._make(map(np.concatenate, zip(*batches, strict=True)))

    def _settled(self, first: Ints, second: Ints, tolls: Tolls) -> Ints:
        weights = tolls.cut_off.copy()
        for row in np.flatnonzero(~tolls.is_sure).tolist():
            weights[row] = self.weigh(self.cut_off(scenario_of(first[row], second[row])))
        return weights

    def try_each(self, first: Ints, second: Ints) -> Iterator[tuple[Ints, Ragged, Tolls]]:
        """Batches of rows, with the nodes that those detach."""
        faults, done = self.system.faults, 0
        codes = faults.codes_of_each(first, second)
        for detached in self.forest.detached(faults, codes, self.budget):
            rows, nodes = done + np.arange(detached.row_count), detached.values
            done += detached.row_count
            weights = self.weight[nodes]
            lost = detached.sums(weights * (self.island[nodes] == self.main))
            stake, cut_off, is_sure = lost, lost, np.ones(len(rows), np.bool_)
            if not self.system.anchored:
                own = codes.take(rows)
                stake = self.stakes(detached) + own.sums(
                    self._stake_of_thing[faults.things(own.values)]
                )
                is_close = stake[detached.owners] >= self._totals[self.island[nodes]]
                cut_off, is_sure = (
                    detached.sums(weights),
                    detached.sums(is_close & (weights > 0)) == 0,
                )
            yield rows, detached, Tolls(lost, cut_off, stake, detached.lengths > 0, is_sure)

    def _counts(self, nodes: Ints) -> Mask:
        return (self.weight[nodes] > 0) & (
            (self.island[nodes] == self.main) | (not self.system.anchored)
        )

    def stakes(self, detached: Ragged) -> Ints:
        """Per list, the most by which those nodes can narrow the lead of the root's piece."""
        nodes = detached.values
        return detached.sums(2 * self.weight[nodes].astype(np.int64) + self._served[nodes])

    @cached_property
    def _served(self) -> Ints:
        """Per node, the weight of the endpoints that it serves, if some have other ways too."""
        _, endpoints, switches = self.system.uplinks
        weights = self.weight[endpoints] * self.system.is_multihomed
        return totals(switches, weights, len(self.weight))

    @cached_property
    def _stake_of_thing(self) -> Ints:
        """Per link and node, as an element: what its own failure adds to a stake."""
        system, (links, endpoints, _) = self.system, self.system.uplinks
        weights = self.weight[endpoints] * system.is_multihomed
        of_link = totals(system.link_elements(links), weights, system.first_node)
        return np.append(of_link, (self.weight + self._served)[: system.graph.node_count])

    def next_failures(self, first: Scenario, roots: Ints) -> NextFailures:
        """After `first` has failed, what each further plain link or node takes from the roots."""
        system, outage = self.system, self.system.failed(first)
        roots = roots[system.paths.transit[roots] & (roots != NONE)]
        tree = Dominators(
            system.two_way, self.weight, roots, self.budget, outage.links, outage.nodes_down
        )
        return self._next_failures(tree, system.is_plain & system.can_fail)

    @cached_property
    def singles(self) -> NextFailures:
        """For every island and every plain element, whether or not the system lets it fail."""
        tree = Dominators(self.system.two_way, self.weight, self.rings.roots, self._free)
        return self._next_failures(tree, self.system.is_plain)

    def _next_failures(self, tree: Dominators, wanted: Mask) -> NextFailures:
        system, rows = self.system, tree.rows
        by_link = np.flatnonzero((rows.bridge != NONE) & (rows.below > 0))
        by_link = by_link[wanted[system.link_elements(rows.bridge[by_link])]]
        by_node = np.flatnonzero((rows.largest > 0) & (rows.node < system.graph.node_count))
        by_node = by_node[wanted[system.first_node + rows.node[by_node]]]
        row = np.concatenate([by_link, by_node])
        if not len(row):
            return NextFailures(row, row, row, row, row, tree)
        nodes = rows.node[by_node].astype(np.int64)
        links = system.link_elements(rows.bridge[by_link])
        lost = np.concatenate([rows.below[by_link], rows.below[by_node] - self.weight[nodes]])
        rest = rows.below[rows.root[row]] - rows.below[row]
        if system.anchored:
            lost, margin = np.where(rows.root[row] == 0, lost, 0), np.ones_like(lost)
        else:
            margin = rest - np.concatenate([rows.touch[by_link], rows.largest[by_node]])
        element = np.concatenate([links, system.first_node + nodes])
        return NextFailures(element, row, lost + np.minimum(margin, 0), margin, rest, tree)

    @cached_property
    def wide(self) -> tuple[Ints, Tolls]:
        """The elements that are not plain, and the toll of each."""
        elements = np.flatnonzero(~self.system.is_plain)
        with self.within(self._free):
            return elements, self.tolls_of(elements, np.full_like(elements, NONE))

    @cached_property
    def alone(self) -> Ints:
        """Per element, the weight that it cuts off by itself, whether or not it can fail."""
        cut_off, (elements, tolls) = (
            np.zeros(self.system.element_count, self.weight.dtype),
            self.wide,
        )
        cut_off[self.singles.element] = self.singles.cut_off
        with self.within(self._free):
            cut_off[elements] = self._settled(elements, np.full_like(elements, NONE), tolls)
        return cut_off

    @cached_property
    def worst_pairs(self) -> WorstPairs:
        """Per chain, the two links that cut off most."""
        worst, is_plain = self.rings.worst_pairs(), self.system.is_plain
        is_rough = worst.central & self.system.is_multihomed
        rough = np.flatnonzero(is_rough | ~is_plain[worst.link_a] | ~is_plain[worst.link_b])
        with self.within(self._free):
            worst.cut_off[rough] = self.weigh_each(worst.link_a[rough], worst.link_b[rough])
        return worst

    def joint_links(self, element: int) -> Ints:
        """The links that cut off more once this element has failed."""
        system, wide = self.system, self.wide[0]
        after = self.next_failures((element,), np.array([self.outcome((element,)).root]))
        wide = wide[wide < system.first_node]
        more = self.weigh_each(np.full_like(wide, element), wide) - self.alone[element]
        others = np.append(after.element, wide)
        joint = others[np.append(after.cut_off, more) > self.alone[others]]
        return joint[joint < system.first_node]

    @property
    def splitting(self) -> Ints:
        """The links and domains whose failure splits an island, whoever is cut off."""
        elements, tolls = self.wide
        wide = elements[tolls.splits]
        is_node = (wide >= self.system.first_node) & (wide < self.system.first_domain)
        return distinct(np.append(without_none(self.rings.bridge), wide[~is_node]))

    @property
    def chains(self) -> Ragged:
        """The links of each chain, in ring order."""
        return self.rings.chains.links

    def chain_of(self, elements: Ints | int) -> Ints:
        """The chain that each element is a link of, or NONE."""
        return self.rings.chain_of(elements)

    @cached_property
    def outermost_chain(self) -> Ints:
        """Per node, a number for the chain nearest the root that it lies behind, or NONE."""
        rings = self.rings
        behind = rings.tree.topmost(only(len(rings.bridge), rings.chains.row))
        return or_none(behind, rings.rows_of(np.arange(len(self.weight))))

    @property
    def depth(self) -> Ints:
        """Per node, the hops from its root."""
        return self.forest.depth

    @property
    def search_order(self) -> Ints:
        """Per node, its place in a depth-first search. Nodes that are close share cuts."""
        return self.singles.tree.row
