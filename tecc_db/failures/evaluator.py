"""The one place that says which nodes a failure cuts off.

The *victims* of a scenario are the counted nodes that work and have no path to a working anchor,
or without anchors those outside the piece that remains. They include nodes that were apart before.
What a scenario *cuts off* is its own doing: each island is taken by itself.

Everything quick is measured from a root: the anchors, or the centre of each island. Without
anchors another piece may outweigh the root's, and whenever it might, all pieces are counted.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.ragged import distinct, totals
from tecc_db.failures.budget import Budget
from tecc_db.failures.dominators import Dominators
from tecc_db.failures.forest import Forest
from tecc_db.failures.model import NOTHING, Model, Scenario
from tecc_db.failures.pieces import Pieces
from tecc_db.failures.rings import Rings, WorstPairs


class Outcome(NamedTuple):
    victims: Ints  # in order
    root: int  # a node of the piece that remains
    kept: int  # that piece's weight
    rival: int  # no other piece weighs more; negative with anchors


class Loss(NamedTuple):
    """What a scenario takes from the roots."""

    detached: Ints  # counted or not
    failed: Ints
    frayed: Ints  # counted endpoints that lose a path and keep one


class Seconds(NamedTuple):
    """The links and nodes whose failure would take more weight from the root."""

    element: Ints
    row: Ints
    cut_off: Ints  # exact, unless a piece that was apart already comes to remain
    margin: Ints  # by how much the root's piece outweighs any that this splits off
    rest: Ints  # the weight of the root's piece
    tree: Dominators


class Evaluator:
    """What is worked out once and kept is never charged to a budget."""

    def __init__(self, model: Model, counted: Mask) -> None:
        self.model, self.budget, self._free = model, Budget(inf), Budget(inf)
        self.weight: Ints = np.zeros(model.paths.graph.node_count, np.int32)
        self.weight[: len(counted)] = counted & ~model.ignored
        self.rival = NONE
        if model.anchored:
            main = model.hub
        else:
            main, self.rival = Pieces(model, self.weight, NOTHING, NOTHING, self._free).remaining()
        self.rings = Rings(model, self.weight, main, self._free)
        self.forest = Forest(model.paths, self.rings.roots, self._free)
        self.island = self.forest.island
        self.main = NONE if main == NONE else int(self.island[main])
        self._totals = totals(self.island, self.weight, len(self.weight))
        self.stranded: Ints = np.flatnonzero((self.island != self.main) & (self.weight > 0))
        # The tree of the main island comes first, if it is more than a lone endpoint.
        self.main_row = 0 if self.main in self.rings.roots[:1] else NONE

    @property
    def main_weight(self) -> int:
        return 0 if self.main == NONE else int(self._totals[self.main])

    @property
    def counted_total(self) -> int:
        return self.main_weight + int(self.weight[self.stranded].sum())

    @contextmanager
    def within(self, budget: Budget) -> Iterator[None]:
        outer, self.budget = self.budget, budget
        try:
            yield
        finally:
            self.budget = outer

    @contextmanager
    def sparing(self, nodes: Ints) -> Iterator[None]:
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
        links, nodes = self.model.failed(scenario)
        detached, frayed = self.forest.detached(links, nodes, self.budget), NOTHING
        if len(nodes) > 1:
            nodes = distinct(nodes)
        if self.model.is_multihomed:
            paths, gone = self.model.paths, np.concatenate([detached, nodes])
            ends = paths.graph.sources[links], paths.graph.targets[links], paths.around(gone)[0]
            near = np.concatenate(ends)
            frayed = np.setdiff1d(near[~paths.transit[near] & (self.weight[near] > 0)], gone)
        return Loss(detached, nodes, frayed)

    def in_main(self, nodes: Ints) -> Ints:
        """The counted ones of the main island."""
        return nodes[(self.island[nodes] == self.main) & (self.weight[nodes] > 0)]

    def outcome(self, scenario: Scenario) -> Outcome:
        detached, failed, frayed = self.loss(scenario)
        lost = self.in_main(detached)
        kept = self.main_weight - len(lost) - len(self.in_main(failed))
        rival = NONE if self.model.anchored else max(self.rival, len(lost) + len(frayed))
        if kept <= rival:
            pieces = Pieces(self.model, self.weight, *self.model.failed(scenario), self.budget)
            root, rival = pieces.remaining()
            return Outcome(pieces.outside([root]), root, int(pieces.size.max(initial=0)), rival)
        if len(self.stranded):
            self.budget.spend(len(self.stranded))
            apart = self.stranded[self.weight[self.stranded] > 0]
            lost = np.concatenate([lost, np.setdiff1d(apart, failed, assume_unique=True)])
        return Outcome(np.sort(lost), self.main, kept, rival)

    def cut_off(self, scenario: Scenario, loss: Loss | None = None) -> Ints:
        """In order."""
        detached, failed, frayed = loss or self.loss(scenario)
        if self.model.anchored:
            return np.sort(self.in_main(detached))
        lost = detached[self.weight[detached] > 0]
        at_stake = 2 * len(lost) + len(failed) + len(frayed)
        if not len(lost) or at_stake < self._totals[self.island[lost]].min():
            return np.sort(lost)
        links, nodes = self.model.failed(scenario)
        pieces = Pieces(self.model, self.weight, links, nodes, self.budget, self.island)
        return pieces.outside(pieces.remaining_of_each(self.island))

    def seconds(self, first: Scenario, roots: Ints) -> Seconds:
        """After `first` has failed, what each further link or node takes from the roots."""
        model = self.model
        roots = roots[model.paths.transit[roots] & (roots != NONE)]
        tree = Dominators(model.paths, self.weight, roots, self.budget, *model.failed(first))
        return self._seconds(tree, model.fallible)

    @cached_property
    def singles(self) -> Seconds:
        """For every island and every node, whether or not the model lets it fail."""
        tree = Dominators(self.model.paths, self.weight, self.rings.roots, self._free)
        return self._seconds(tree, np.ones(self.model.graph.node_count, np.bool_))

    def _seconds(self, tree: Dominators, fallible: Mask) -> Seconds:
        model, rows = self.model, tree.rows
        by_link = np.flatnonzero(rows.bridge != NONE)
        by_node = np.flatnonzero(rows.largest)
        by_link = by_link[rows.below[by_link] > 0]
        by_node = by_node[rows.node[by_node] < len(fallible)]
        by_node = by_node[fallible[rows.node[by_node]]]
        row = np.concatenate([by_link, by_node])
        if not len(row):
            return Seconds(row, row, row, row, row, tree)
        nodes = rows.node[by_node].astype(np.int64)
        links = model.link_elements(rows.bridge[by_link])
        lost = np.concatenate([rows.below[by_link], rows.below[by_node] - self.weight[nodes]])
        rest = rows.below[rows.root[row]] - rows.below[row]
        if model.anchored:
            lost, margin = np.where(rows.root[row] == 0, lost, 0), np.ones_like(lost)
        else:
            margin = rest - np.concatenate([rows.touch[by_link], rows.largest[by_node]])
        element = np.concatenate([links, model.first_node + nodes])
        return Seconds(element, row, lost + np.minimum(margin, 0), margin, rest, tree)

    @cached_property
    def compound_losses(self) -> dict[int, Loss]:
        """By element, for each compound that detaches, fails or frays a node."""
        model = self.model
        elements = range(model.first_compound, model.element_count)
        with self.within(self._free):
            losses = ((element, self.loss((element,))) for element in elements)
            return {element: loss for element, loss in losses if any(map(len, loss))}

    @cached_property
    def alone(self) -> Ints:
        """Per element, how many nodes it cuts off by itself."""
        cut_off = np.zeros(self.model.element_count, np.int32)
        cut_off[self.singles.element] = self.singles.cut_off
        with self.within(self._free):
            for element, loss in self.compound_losses.items():
                cut_off[element] = len(self.cut_off((element,), loss))
        return cut_off

    @cached_property
    def worst_pairs(self) -> WorstPairs:
        """Per chain of `rings`."""
        worst = self.rings.worst_pairs()
        if self.model.is_multihomed:
            for chain in np.flatnonzero(worst.central).tolist():
                pair = int(worst.link_a[chain]), int(worst.link_b[chain])
                worst.cut_off[chain] = len(self.cut_off(pair))
        return worst
