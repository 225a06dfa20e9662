"""The one place that says which nodes a failure cuts off.

The *victims* of a scenario are the counted nodes that work and have no path to a working anchor,
or without anchors those outside the piece that remains. They include nodes that were apart before.
What a scenario *cuts off* is its own doing: each island is taken by itself.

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
from tecc_db.core.indexing import NOTHING, only, or_none
from tecc_db.core.ragged import Ragged, distinct, totals
from tecc_db.failures.budget import Budget, OutOfStepsError
from tecc_db.failures.dominators import Dominators
from tecc_db.failures.forest import Forest
from tecc_db.failures.pieces import Pieces
from tecc_db.failures.rings import Rings, WorstPairs
from tecc_db.failures.system import Scenario, System, scenario_of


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
    degraded: Ints  # counted endpoints that lose a path and keep one


class NextFailures(NamedTuple):
    """The links and nodes whose failure would take more weight from the root."""

    element: Ints
    row: Ints
    cut_off: Ints  # exact, unless a piece that was apart already comes to remain
    margin: Ints  # by how much the root's piece outweighs any that this splits off
    rest: Ints  # the weight of the root's piece
    tree: Dominators


class Evaluator:
    """The effect of failures on one set of counted nodes.

    What is worked out once and kept is never charged to a budget.
    """

    def __init__(self, system: System, counted: Mask) -> None:
        self.system, self.budget, self._free = system, Budget(inf), Budget(inf)
        self.weight: Ints = np.zeros(system.paths.graph.node_count, np.int32)
        self.weight[: len(counted)] = counted & ~system.ignored
        self.runner_up = NONE
        if system.anchored:
            main = system.super_anchor
        else:
            main, self.runner_up = Pieces(
                system, self.weight, NOTHING, NOTHING, self._free
            ).remaining()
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

    @property
    def counted_total(self) -> int:
        return self.main_weight + int(self.weight[self.unreachable].sum())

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
        nodes = nodes[self.weight[nodes] > 0] if len(nodes) else nodes
        if not len(nodes):
            yield
            return
        self.weight[nodes] = 0
        np.subtract.at(self._totals, self.island[nodes], 1)
        try:
            yield
        finally:
            self.weight[nodes] = 1
            np.add.at(self._totals, self.island[nodes], 1)

    def loss(self, scenario: Scenario) -> Loss:
        links, nodes = self.system.failed(scenario)
        (found,) = self.forest.detached(Ragged.one(links), Ragged.one(nodes), self.budget)
        detached, degraded = found.values, NOTHING
        if len(nodes) > 1:
            nodes = distinct(nodes)
        if self.system.is_multihomed:
            paths, gone = self.system.paths, np.concatenate([detached, nodes])
            ends = paths.graph.sources[links], paths.graph.targets[links], paths.around(gone)[0]
            near = np.concatenate(ends)
            degraded = np.setdiff1d(near[~paths.transit[near] & (self.weight[near] > 0)], gone)
        return Loss(detached, nodes, degraded)

    def in_main(self, nodes: Ints) -> Ints:
        """The counted ones of the main island."""
        return nodes[(self.island[nodes] == self.main) & (self.weight[nodes] > 0)]

    def outcome(self, scenario: Scenario) -> Outcome:
        detached, failed, degraded = self.loss(scenario)
        lost = self.in_main(detached)
        kept = self.main_weight - len(lost) - len(self.in_main(failed))
        runner_up = NONE if self.system.anchored else max(self.runner_up, len(lost) + len(degraded))
        if kept <= runner_up:
            pieces = Pieces(self.system, self.weight, *self.system.failed(scenario), self.budget)
            root, runner_up = pieces.remaining()
            return Outcome(pieces.outside([root]), root, int(pieces.size.max(initial=0)), runner_up)
        if len(self.unreachable):
            self.budget.spend(len(self.unreachable))
            apart = self.unreachable[self.weight[self.unreachable] > 0]
            lost = np.concatenate([lost, np.setdiff1d(apart, failed, assume_unique=True)])
        return Outcome(np.sort(lost), self.main, kept, runner_up)

    def cut_off(self, scenario: Scenario, loss: Loss | None = None) -> Ints:
        """The nodes that this scenario itself cuts off, in order."""
        detached, failed, degraded = loss or self.loss(scenario)
        if self.system.anchored:
            return np.sort(self.in_main(detached))
        lost = detached[self.weight[detached] > 0]
        at_stake = 2 * len(lost) + len(failed) + len(degraded)
        if not len(lost) or at_stake < self._totals[self.island[lost]].min():
            return np.sort(lost)
        links, nodes = self.system.failed(scenario)
        pieces = Pieces(self.system, self.weight, links, nodes, self.budget, self.island)
        return pieces.outside(pieces.remaining_of_each(self.island))

    def cut_off_by_each(self, first: Ints, second: Ints, budget: Budget) -> Ragged:
        """`cut_off`, in no order, for as many of these scenarios as the budget allows."""
        system, batches, done = self.system, [Ragged.empty(0)], 0
        links, nodes = system.failed_in_each(first, second)
        with suppress(OutOfStepsError), self.within(budget):
            for detached in self.forest.detached(links, nodes, budget):
                counts = self.weight[detached.values] > 0
                if system.anchored:
                    counts &= self.island[detached.values] == self.main
                lost, place = detached.where(counts), 0
                rows = done + np.arange(detached.row_count)
                for row in self._in_doubt(lost, detached, links.take(rows), nodes.take(rows)):
                    batches.append(lost.take(np.arange(place, row)))
                    pair = first[done + row], second[done + row]
                    batches.append(Ragged.of([self.cut_off(scenario_of(*pair))]))
                    place = row + 1
                batches.append(lost.take(np.arange(place, lost.row_count)))
                done += lost.row_count
        return Ragged.stacked(batches)

    def _in_doubt(self, lost: Ragged, detached: Ragged, links: Ragged, nodes: Ragged) -> list[int]:
        """The failures after which the root's piece may not be the one that remains."""
        if self.system.anchored:
            return []
        at_stake = 2 * lost.lengths + nodes.lengths
        if self.system.is_multihomed:  # each link that goes may degrade an endpoint
            degree = np.diff(self.system.paths.adjacency.start)
            at_stake += links.lengths + sum(x.sums(degree[x.values]) for x in (detached, nodes))
        is_close = at_stake[lost.owners] >= self._totals[self.island[lost.values]]
        return np.flatnonzero(lost.sums(is_close)).tolist()

    def remaining_with(self, scenario: Scenario, root: int) -> Ints:
        """The victims if the piece of `root` remains; for NONE, the heaviest."""
        pieces = Pieces(self.system, self.weight, *self.system.failed(scenario), self.budget)
        return pieces.outside([pieces.remaining()[0] if root < 0 else pieces.piece[root]])

    def joint_links(self, element: int) -> Ints:
        """The links that cut off more once this element has failed."""
        after = self.next_failures((element,), np.array([self.outcome((element,)).root]))
        joint = after.element[after.cut_off > self.alone[after.element]]
        return joint[joint < self.system.first_node]

    @property
    def bridges(self) -> Ints:
        return distinct(self.rings.bridge[self.rings.bridge != NONE])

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

    def next_failures(self, first: Scenario, roots: Ints) -> NextFailures:
        """After `first` has failed, what each further link or node takes from the roots."""
        system = self.system
        roots = roots[system.paths.transit[roots] & (roots != NONE)]
        tree = Dominators(system.paths, self.weight, roots, self.budget, *system.failed(first))
        return self._seconds(tree, system.fallible)

    @cached_property
    def singles(self) -> NextFailures:
        """For every island and every node, whether or not the system lets it fail."""
        tree = Dominators(self.system.paths, self.weight, self.rings.roots, self._free)
        return self._seconds(tree, np.ones(self.system.graph.node_count, np.bool_))

    def _seconds(self, tree: Dominators, fallible: Mask) -> NextFailures:
        system, rows = self.system, tree.rows
        by_link = np.flatnonzero(rows.bridge != NONE)
        by_node = np.flatnonzero(rows.largest)
        by_link = by_link[rows.below[by_link] > 0]
        by_node = by_node[rows.node[by_node] < len(fallible)]
        by_node = by_node[fallible[rows.node[by_node]]]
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
    def domain_losses(self) -> dict[int, Loss]:
        """By element, for each domain that detaches, fails or frays a node."""
        system = self.system
        elements = range(system.first_domain, system.element_count)
        with self.within(self._free):
            losses = ((element, self.loss((element,))) for element in elements)
            return {element: loss for element, loss in losses if any(map(len, loss))}

    @property
    def splitting_domains(self) -> Ints:
        """Those whose failure splits an island, whether or not a counted node is cut off."""
        return np.array([x for x, loss in self.domain_losses.items() if len(loss.detached)], int)

    @cached_property
    def alone(self) -> Ints:
        """Per element, how many nodes it cuts off by itself."""
        cut_off = np.zeros(self.system.element_count, np.int32)
        cut_off[self.singles.element] = self.singles.cut_off
        with self.within(self._free):
            for element, loss in self.domain_losses.items():
                cut_off[element] = len(self.cut_off((element,), loss))
        return cut_off

    @cached_property
    def worst_pairs(self) -> WorstPairs:
        """Per chain of `rings`."""
        worst = self.rings.worst_pairs()
        if self.system.is_multihomed:
            for chain in np.flatnonzero(worst.central).tolist():
                pair = int(worst.link_a[chain]), int(worst.link_b[chain])
                worst.cut_off[chain] = len(self.cut_off(pair))
        return worst
