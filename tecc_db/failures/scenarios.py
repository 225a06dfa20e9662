"""Goes through every scenario of up to two elements, for those that break a rule or expose a node.

| pair                       | how                                                     |
| two links                  | bounds from the cactus, then a pass for those in doubt  |
| a link or node, with more  | fail the other element, and find dominators: one pass   |
| two compounds              | tried if they are tangled, or if their losses add up    |
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.ragged import totals
from tecc_db.failures.evaluator import Evaluator, Outcome, Seconds
from tecc_db.failures.excuses import Excuses
from tecc_db.failures.labels import in_no_small_cut
from tecc_db.failures.link_pairs import Exposed, LinkPairs
from tecc_db.failures.model import NOTHING, Scenario, only
from tecc_db.failures.tangles import Tangles
from tecc_db.wording import counted

SAFE = 3  # the exposure of a node that no two failures cut off


class Demand(NamedTuple):
    """No `survive` failures may have more than `limit` victims.

    Unless they `add_up`, each island counts alone, and a pair counts only if it cuts off more than
    its two elements do apart.
    """

    survive: int
    limit: int = 0
    add_up: bool = True


class Breach(NamedTuple):
    scenario: Scenario
    victims: Ints


class _Tolls(NamedTuple):
    """Per compound, by weight in the main island."""

    lost: Ints
    gone: Ints  # lost or failed
    reach: Ints  # lost or frayed: no piece that it splits off weighs more


class Scenarios:
    """The evaluator does not count the nodes that `excuses` always spare."""

    def __init__(self, evaluator: Evaluator, excuses: Excuses | None = None) -> None:
        self.evaluator, self.model = evaluator, evaluator.model
        self.excuses = excuses or Excuses()

    def victims(self, scenario: Scenario) -> Ints:
        with self.evaluator.sparing(self.excuses.spared(scenario)):
            return self.evaluator.outcome(scenario).victims

    def breach(self, scenario: Scenario, demand: Demand) -> Breach | None:
        if demand.add_up:
            victims = self.victims(scenario)
        elif not scenario:
            stranded, island = self.evaluator.stranded, self.evaluator.island
            size = totals(island[stranded], None, len(island))
            victims = stranded[size[island[stranded]] > demand.limit]
        else:
            victims = self._connected.victims(scenario)
            parts = (self._connected.victims((element,)) for element in scenario)
            if len(scenario) == 2 and len(victims) <= sum(map(len, parts)):
                return None
        return Breach(scenario, victims) if len(victims) > demand.limit else None

    def breaches(self, demand: Demand) -> Iterator[Breach]:
        """Smaller scenarios first. One with an element that adds no victim may be left out."""
        searched = self if demand.add_up else self._connected
        for scenario in searched._candidates(demand):
            if breach := self.breach(scenario, demand):
                yield breach

    def with_element(self, first: int, demand: Demand) -> Iterator[Breach]:
        """Like `breaches`, for the pairs that hold `first`."""
        searched = self if demand.add_up else self._connected
        compounds = range(self.model.first_compound, self.model.element_count)
        for second in [*searched._partners((first,), demand).tolist(), *compounds]:
            if second != first and (breach := self.breach((first, second), demand)):
                yield breach

    def joint(self, limit: int) -> Iterator[tuple[int, Ints]]:
        """Each compound or node, with the partners with which it may cut off more than `limit`,
        and more than the two do apart. Worst first within each list."""
        connected, demand = self._connected, Demand(2, limit, add_up=False)
        yield from connected._compound_pairs(demand)
        for first in connected._firsts(False).tolist():
            yield first, connected._partners((first,), demand)

    def exposure(self, survive: int = 2) -> Ints:
        """Per node, the fewest elements that make it a victim; SAFE for more than `survive`."""
        levels = np.full(self.model.graph.node_count, SAFE, np.int8)
        left = int(self.evaluator.weight.sum())
        for failures, nodes, _ in self.exposed(survive):
            fresh = nodes[levels[nodes] == SAFE]
            levels[fresh] = failures
            left -= len(fresh)
            if not left:
                break
        return levels

    def exposed(self, survive: int) -> Iterator[Exposed]:
        """Every victim of every scenario at least once, smaller scenarios first."""
        yield self._exposed_by(())
        self._at("single failures")
        yield from self._exposed_after(())
        for element in self.evaluator.compound_losses:
            yield self._exposed_by((element,))
        if survive == 1:
            return
        self._at("pairs")
        sure, others = self._link_pairs.exposure()
        yield from sure
        for link in self._in_turn(others, "pairs of links"):
            yield from self._exposed_after((link,))
        for first, seconds in self._compound_pairs(None):
            for second in seconds.tolist():
                yield self._exposed_by((first, second))
        for first in self._in_turn(
            self._firsts(self._is_close), "pairs with a group, site or node"
        ):
            yield from self._exposed_after((first,))

    def _candidates(self, demand: Demand) -> Iterator[Scenario]:
        yield ()
        self._at("single failures")
        stranded = len(self.evaluator.stranded)
        singles = self._partners((), demand)
        compounds = np.flatnonzero(self._tolls.lost + stranded > demand.limit)
        singles = np.append(singles, self.model.first_compound + compounds)
        yield from (
            (e,)
            for e in singles[np.argsort(-self.evaluator.alone[singles], kind="stable")].tolist()
        )
        if demand.survive == 1:
            return
        self._at("pairs")
        links = self._link_pairs.beyond(demand.limit - stranded, demand.add_up)
        for link in self._in_turn(links, "pairs of links"):
            yield from ((link, second) for second in self._partners((link,), demand).tolist())
        for first, seconds in self._compound_pairs(demand):
            yield from ((first, second) for second in seconds.tolist())
        for first in self._in_turn(self._firsts(False), "pairs with a group, site or node"):
            yield from ((first, second) for second in self._partners((first,), demand).tolist())

    def _at(self, stage: str) -> None:
        self.evaluator.budget.stage = stage

    def _in_turn(self, firsts: Ints, stage: str) -> Iterator[int]:
        for done, first in enumerate(firsts):
            self._at(f"{stage} ({counted(len(firsts) - done, 'pass', 'passes')} to go)")
            yield int(first)

    @property
    def _connected(self) -> Scenarios:
        """The same, counting only the nodes that are connected to begin with."""
        if not len(self.evaluator.stranded):
            return self
        self._without_stranded.evaluator.budget = self.evaluator.budget
        return self._without_stranded

    @cached_property
    def _without_stranded(self) -> Scenarios:
        evaluator = self.evaluator
        connected = (evaluator.weight > 0) & (evaluator.island == evaluator.main)
        return Scenarios(
            Evaluator(self.model, connected[: self.model.graph.node_count]), self.excuses
        )

    @cached_property
    def _link_pairs(self) -> LinkPairs:
        return LinkPairs(self.evaluator, self.excuses)

    def _after(self, first: Scenario) -> tuple[Outcome, Seconds, Mask]:
        """Also which of the seconds apply: in the piece that remains, and able to fail."""
        evaluator, model = self.evaluator, self.model
        if first:
            with evaluator.sparing(self.excuses.spared(first)):
                outcome = evaluator.outcome(first)
                seconds = evaluator.seconds(first, np.array([outcome.root]))
            return outcome, seconds, np.ones(len(seconds.row), np.bool_)
        seconds = evaluator.singles
        can_fail = np.append(np.ones(model.first_node, np.bool_), model.fallible)
        applies = seconds.tree.rows.root[seconds.row] == evaluator.main_row
        outcome = Outcome(
            evaluator.stranded, evaluator.main, evaluator.main_weight, evaluator.rival
        )
        return outcome, seconds, applies & can_fail[seconds.element]

    def _partners(self, first: Scenario, demand: Demand) -> Ints:
        """The links and nodes that may break the demand together with `first`, worst first."""
        outcome, seconds, chosen = self._after(first)
        if not len(chosen):
            return NOTHING
        chosen &= len(outcome.victims) + seconds.cut_off > demand.limit
        if first and not demand.add_up:
            is_joint = seconds.cut_off > self.evaluator.alone[seconds.element]
            chosen &= is_joint | self.excuses.may_add((), seconds.element)
        return seconds.element[chosen][np.argsort(-seconds.cut_off[chosen], kind="stable")]

    def _exposed_by(self, scenario: Scenario) -> Exposed:
        return Exposed(len(scenario), self.victims(scenario), lambda _: scenario)

    def _exposed_after(self, first: Scenario) -> Iterator[Exposed]:
        outcome, seconds, applies = self._after(first)
        unsure = (seconds.margin <= 0) | (seconds.rest <= outcome.rival)
        unsure |= self.excuses.may_add(first, seconds.element)
        if (sure := applies & ~unsure).any():
            yield self._dominated(first, seconds, sure)
        others = seconds.element[applies & unsure]
        if outcome.kept - 1 <= outcome.rival and not self.model.anchored:
            # Any node that fails may tip the scales.
            others = np.union1d(others, self.model.first_node + np.flatnonzero(self.model.fallible))
        for second in others.tolist():
            if second not in first:
                yield self._exposed_by((*first, second))

    def _dominated(self, first: Scenario, seconds: Seconds, chosen: Mask) -> Exposed:
        tree, rows = seconds.tree, seconds.tree.rows
        by_link, by_node = np.full((2, len(rows.node) + 1), NONE)
        is_link = seconds.element < self.model.first_node
        for cause, kind in ((by_link, chosen & is_link), (by_node, chosen & ~is_link)):
            cause[seconds.row[kind]] = seconds.element[kind]
        cause = np.where(by_node[rows.up] != NONE, by_node[rows.up], by_link[:-1])
        top = tree.topmost(cause != NONE)
        nodes = rows.node[(top != NONE) & (self.evaluator.weight[rows.node] > 0)]
        nodes = np.setdiff1d(nodes, self.excuses.spared(first), assume_unique=True)
        return Exposed(
            len(first) + 1, nodes, lambda node: (*first, int(cause[top[tree.row[node]]]))
        )

    @cached_property
    def _is_close(self) -> bool:
        """Whether the failure of a node that nothing depends on can change which piece remains."""
        evaluator, singles = self.evaluator, self.evaluator.singles
        main = singles.tree.rows.root[singles.row] == evaluator.main_row
        leads = np.minimum(singles.margin, singles.rest - evaluator.rival)[main]
        closest = leads.min(initial=evaluator.main_weight - evaluator.rival)
        return not self.model.anchored and bool(closest <= 2)

    def _firsts(self, every_node: bool) -> Ints:
        """The compounds, then the nodes that can be part of a cut between counted nodes."""
        model, tree = self.model, self.evaluator.singles.tree
        nodes = np.flatnonzero(model.fallible)
        degree = np.diff(model.paths.adjacency.start)
        if len(nodes) and not every_node:
            rows = tree.rows
            idle = tree.topmost((rows.hangs == 1) & (rows.touch == 0), rows.parent) != NONE
            matters = only(len(degree), rows.node[~idle & (rows.root == self.evaluator.main_row)])
            nodes = nodes[(matters & model.paths.transit & (degree > 1))[nodes]]
            nodes = nodes[~in_no_small_cut(self.evaluator, nodes)]
        nodes = nodes[np.argsort(-degree[nodes], kind="stable")]
        return np.append(
            np.arange(model.first_compound, model.element_count), model.first_node + nodes
        )

    @cached_property
    def _tolls(self) -> _Tolls:
        evaluator = self.evaluator
        lost, failed, frayed = counts = np.zeros((3, self.model.compound_count), np.int64)
        for element, loss in evaluator.compound_losses.items():
            counts[:, element - self.model.first_compound] = [
                len(evaluator.in_main(nodes)) for nodes in loss
            ]
        return _Tolls(lost, lost + failed, lost + frayed)

    def _compound_pairs(self, demand: Demand | None) -> Iterator[tuple[int, Ints]]:
        """Each compound with the later ones that need a try, for a demand or else for exposure."""
        evaluator, model = self.evaluator, self.model
        if model.compound_count < 2:
            return
        self._at("pairs of groups or sites")
        tangles, (lost, gone, reach) = Tangles(evaluator), self._tolls
        elements = np.arange(model.first_compound, model.element_count)
        accepted, rival = (
            np.isin(elements, self.excuses.elements),
            np.maximum(reach, evaluator.rival),
        )
        for first in self._in_turn(np.arange(len(elements) - 1), "pairs of groups or sites"):
            tried = tangles.of(first)
            if not model.anchored:
                kept = evaluator.main_weight - gone[first] - gone
                tried |= (kept <= np.maximum(rival, rival[first])) | accepted | accepted[first]
            if demand and demand.add_up and lost[first]:
                tried |= (lost > 0) & (len(evaluator.stranded) + lost[first] + lost > demand.limit)
            yield int(elements[first]), elements[first + 1 :][tried[first + 1 :]]
