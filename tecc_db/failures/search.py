"""Goes through every scenario of up to two elements, for those that break a rule or expose a node.

| pair                       | how                                                     |
| two links                  | bounds from the cactus, then a pass for those in doubt  |
| a link or node, with more  | fail the other element, and find dominators: one pass   |
| two domains              | tried if they are joint, or if their losses add up    |
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.indexing import NOTHING, only
from tecc_db.core.ragged import totals
from tecc_db.failures.evaluator import Evaluator, NextFailures, Outcome
from tecc_db.failures.exemptions import Exemptions
from tecc_db.failures.joint_cuts import JointCuts
from tecc_db.failures.labels import in_no_small_cut
from tecc_db.failures.link_pairs import Exposed, LinkPairs
from tecc_db.failures.system import Scenario
from tecc_db.wording import counted

SAFE = 3  # the exposure of a node that no two failures cut off


class Requirement(NamedTuple):
    """No `survive` failures may have more than `limit` victims.

    Unless they `add_up`, each island counts alone, and a pair counts only if it cuts off more than
    its two elements do apart.
    """

    survive: int
    limit: int = 0
    add_up: bool = True


class CounterExample(NamedTuple):
    """A scenario that breaks a requirement, and its victims."""

    scenario: Scenario
    victims: Ints


class _Tolls(NamedTuple):
    """Per domain, by weight in the main island."""

    lost: Ints
    gone: Ints  # lost or failed
    reach: Ints  # lost or degraded: no piece that it splits off weighs more


class ScenarioSearch:
    """The search for one set of nodes. Its evaluator must not count those always exempt."""

    def __init__(self, evaluator: Evaluator, exemptions: Exemptions | None = None) -> None:
        self.evaluator, self.system = evaluator, evaluator.system
        self.exemptions = exemptions or Exemptions()

    def victims(self, scenario: Scenario) -> Ints:
        with self.evaluator.exempting(self.exemptions.exempt_in(scenario)):
            return self.evaluator.outcome(scenario).victims

    def counter_example(
        self, scenario: Scenario, requirement: Requirement
    ) -> CounterExample | None:
        if requirement.add_up:
            victims = self.victims(scenario)
        elif not scenario:
            unreachable, island = self.evaluator.unreachable, self.evaluator.island
            size = totals(island[unreachable], None, len(island))
            victims = unreachable[size[island[unreachable]] > requirement.limit]
        else:
            victims = self._connected.victims(scenario)
            parts = (self._connected.victims((element,)) for element in scenario)
            if len(scenario) == 2 and len(victims) <= sum(map(len, parts)):
                return None
        return CounterExample(scenario, victims) if len(victims) > requirement.limit else None

    def counter_examples(self, requirement: Requirement) -> Iterator[CounterExample]:
        """The scenarios that break the requirement, smaller ones first.

        One with an element that adds no victim may be left out.
        """
        if requirement.survive not in (1, 2):
            raise ValueError(f"Only 1 or 2 failures can be searched, not {requirement.survive}.")
        searched = self if requirement.add_up else self._connected
        for scenario in searched._candidates(requirement):
            if example := self.counter_example(scenario, requirement):
                yield example

    def with_element(self, first: int, requirement: Requirement) -> Iterator[CounterExample]:
        """Like `counter_examples`, for the pairs that hold `first`."""
        searched = self if requirement.add_up else self._connected
        domains = range(self.system.first_domain, self.system.element_count)
        for second in [*searched._partners((first,), requirement).tolist(), *domains]:
            if second != first and (example := self.counter_example((first, second), requirement)):
                yield example

    def joint(self, limit: int) -> Iterator[tuple[int, Ints]]:
        """Each domain or node, with the partners with which it may cut off more than `limit`,
        and more than the two do apart. Worst first within each list."""
        connected, requirement = self._connected, Requirement(2, limit, add_up=False)
        yield from connected._domain_pairs(requirement)
        for first in connected._firsts(False).tolist():
            yield first, connected._partners((first,), requirement)

    def smallest_sides(self, requirement: Requirement) -> Iterator[CounterExample]:
        """Those among the bridges, and among the pairs of neighbouring links in each chain."""
        rings = self.evaluator.rings
        is_heavy = rings.tree.rows.below > requirement.limit
        bridges = rings.bridge[(rings.bridge != NONE) & is_heavy]
        cuts: list[Scenario] = [(link,) for link in bridges.tolist()]
        if requirement.survive == 2:
            chains = rings.chains.links.take(np.flatnonzero(is_heavy[rings.chains.row]))
            following = np.arange(len(chains.values)) + 1
            following[chains.start[1:] - 1] = chains.start[:-1]
            cuts += zip(chains.values.tolist(), chains.values[following].tolist(), strict=True)
        return filter(None, (self.counter_example(cut, requirement) for cut in cuts))

    def exposure(self, survive: int = 2) -> Ints:
        """Per node, the fewest elements that make it a victim; SAFE for more than `survive`."""
        levels = np.full(self.system.graph.node_count, SAFE, np.int8)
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
        for element in self.evaluator.domain_losses:
            yield self._exposed_by((element,))
        if survive == 1:
            return
        self._at("pairs")
        sure, others = self._link_pairs.exposure()
        yield from sure
        for link in self._in_turn(others, "pairs of links"):
            yield from self._exposed_after((link,))
        for first, seconds in self._domain_pairs(None):
            for second in seconds.tolist():
                yield self._exposed_by((first, second))
        for first in self._in_turn(
            self._firsts(self._is_close), "pairs with a group, site or node"
        ):
            yield from self._exposed_after((first,))

    def _candidates(self, requirement: Requirement) -> Iterator[Scenario]:
        yield ()
        self._at("single failures")
        unreachable = len(self.evaluator.unreachable)
        singles = self._partners((), requirement)
        domains = np.flatnonzero(self._tolls.lost + unreachable > requirement.limit)
        singles = np.append(singles, self.system.first_domain + domains)
        yield from (
            (e,)
            for e in singles[np.argsort(-self.evaluator.alone[singles], kind="stable")].tolist()
        )
        if requirement.survive == 1:
            return
        self._at("pairs")
        links = self._link_pairs.beyond(requirement.limit - unreachable, requirement.add_up)
        for link in self._in_turn(links, "pairs of links"):
            yield from ((link, second) for second in self._partners((link,), requirement).tolist())
        for first, seconds in self._domain_pairs(requirement):
            yield from ((first, second) for second in seconds.tolist())
        for first in self._in_turn(self._firsts(False), "pairs with a group, site or node"):
            yield from (
                (first, second) for second in self._partners((first,), requirement).tolist()
            )

    def _at(self, stage: str) -> None:
        self.evaluator.budget.stage = stage

    def _in_turn(self, firsts: Ints, stage: str) -> Iterator[int]:
        for done, first in enumerate(firsts):
            self._at(f"{stage} ({counted(len(firsts) - done, 'pass', 'passes')} to go)")
            yield int(first)

    @property
    def _connected(self) -> ScenarioSearch:
        """The same, counting only the nodes that are connected to begin with."""
        if not len(self.evaluator.unreachable):
            return self
        self._without_unreachable.evaluator.budget = self.evaluator.budget
        return self._without_unreachable

    @cached_property
    def _without_unreachable(self) -> ScenarioSearch:
        evaluator = self.evaluator
        connected = (evaluator.weight > 0) & (evaluator.island == evaluator.main)
        return ScenarioSearch(
            Evaluator(self.system, connected[: self.system.graph.node_count]), self.exemptions
        )

    @cached_property
    def _link_pairs(self) -> LinkPairs:
        return LinkPairs(self.evaluator, self.exemptions)

    def _after(self, first: Scenario) -> tuple[Outcome, NextFailures, Mask]:
        """Also which of the seconds apply: in the piece that remains, and able to fail."""
        evaluator, system = self.evaluator, self.system
        if first:
            with evaluator.exempting(self.exemptions.exempt_in(first)):
                outcome = evaluator.outcome(first)
                seconds = evaluator.next_failures(first, np.array([outcome.root]))
            return outcome, seconds, np.ones(len(seconds.row), np.bool_)
        seconds = evaluator.singles
        can_fail = np.append(np.ones(system.first_node, np.bool_), system.fallible)
        applies = seconds.tree.rows.root[seconds.row] == evaluator.main_row
        outcome = Outcome(
            evaluator.unreachable, evaluator.main, evaluator.main_weight, evaluator.runner_up
        )
        return outcome, seconds, applies & can_fail[seconds.element]

    def _partners(self, first: Scenario, requirement: Requirement) -> Ints:
        """The links and nodes that may break the requirement together with `first`, worst first."""
        outcome, seconds, chosen = self._after(first)
        if not len(chosen):
            return NOTHING
        chosen &= len(outcome.victims) + seconds.cut_off > requirement.limit
        if first and not requirement.add_up:
            is_joint = seconds.cut_off > self.evaluator.alone[seconds.element]
            chosen &= is_joint | self.exemptions.may_add((), seconds.element)
        return seconds.element[chosen][np.argsort(-seconds.cut_off[chosen], kind="stable")]

    def _exposed_by(self, scenario: Scenario) -> Exposed:
        return Exposed(len(scenario), self.victims(scenario), lambda _: scenario)

    def _exposed_after(self, first: Scenario) -> Iterator[Exposed]:
        outcome, seconds, applies = self._after(first)
        unsure = (seconds.margin <= 0) | (seconds.rest <= outcome.runner_up)
        unsure |= self.exemptions.may_add(first, seconds.element)
        if (sure := applies & ~unsure).any():
            yield self._dominated(first, seconds, sure)
        others = seconds.element[applies & unsure]
        if outcome.kept - 1 <= outcome.runner_up and not self.system.anchored:
            # Any node that fails may tip the scales.
            others = np.union1d(
                others, self.system.first_node + np.flatnonzero(self.system.fallible)
            )
        for second in others.tolist():
            if second not in first:
                yield self._exposed_by((*first, second))

    def _dominated(self, first: Scenario, seconds: NextFailures, chosen: Mask) -> Exposed:
        tree, rows = seconds.tree, seconds.tree.rows
        by_link, by_node = np.full((2, len(rows.node) + 1), NONE)
        is_link = seconds.element < self.system.first_node
        for cause, kind in ((by_link, chosen & is_link), (by_node, chosen & ~is_link)):
            cause[seconds.row[kind]] = seconds.element[kind]
        cause = np.where(by_node[rows.up] != NONE, by_node[rows.up], by_link[:-1])
        top = tree.topmost(cause != NONE)
        nodes = rows.node[(top != NONE) & (self.evaluator.weight[rows.node] > 0)]
        nodes = np.setdiff1d(nodes, self.exemptions.exempt_in(first), assume_unique=True)
        return Exposed(
            len(first) + 1, nodes, lambda node: (*first, int(cause[top[tree.row[node]]]))
        )

    @cached_property
    def _is_close(self) -> bool:
        """Whether the failure of a node that nothing depends on can change which piece remains."""
        evaluator, singles = self.evaluator, self.evaluator.singles
        main = singles.tree.rows.root[singles.row] == evaluator.main_row
        leads = np.minimum(singles.margin, singles.rest - evaluator.runner_up)[main]
        closest = leads.min(initial=evaluator.main_weight - evaluator.runner_up)
        return not self.system.anchored and bool(closest <= 2)

    def _firsts(self, every_node: bool) -> Ints:
        """The domains, then the nodes that can be part of a cut between counted nodes."""
        system, tree = self.system, self.evaluator.singles.tree
        nodes = np.flatnonzero(system.fallible)
        degree = np.diff(system.paths.adjacency.start)
        if len(nodes) and not every_node:
            rows = tree.rows
            idle = tree.topmost((rows.hangs == 1) & (rows.touch == 0), rows.parent) != NONE
            matters = only(len(degree), rows.node[~idle & (rows.root == self.evaluator.main_row)])
            nodes = nodes[(matters & system.paths.transit & (degree > 1))[nodes]]
            nodes = nodes[~in_no_small_cut(self.evaluator, nodes)]
        nodes = nodes[np.argsort(-degree[nodes], kind="stable")]
        return np.append(
            np.arange(system.first_domain, system.element_count), system.first_node + nodes
        )

    @cached_property
    def _tolls(self) -> _Tolls:
        evaluator = self.evaluator
        lost, failed, degraded = counts = np.zeros((3, self.system.domain_count), np.int64)
        for element, loss in evaluator.domain_losses.items():
            counts[:, element - self.system.first_domain] = [
                len(evaluator.in_main(nodes)) for nodes in loss
            ]
        return _Tolls(lost, lost + failed, lost + degraded)

    def _domain_pairs(self, requirement: Requirement | None) -> Iterator[tuple[int, Ints]]:
        """Each domain with the later ones to try, for a requirement or else for exposure."""
        evaluator, system = self.evaluator, self.system
        if system.domain_count < 2:
            return
        self._at("pairs of groups or sites")
        joint_cuts, (lost, gone, reach) = JointCuts(evaluator), self._tolls
        elements = np.arange(system.first_domain, system.element_count)
        accepted, runner_up = (
            np.isin(elements, self.exemptions.elements),
            np.maximum(reach, evaluator.runner_up),
        )
        for first in self._in_turn(np.arange(len(elements) - 1), "pairs of groups or sites"):
            tried = joint_cuts.of(first)
            if not system.anchored:
                kept = evaluator.main_weight - gone[first] - gone
                tried |= (
                    (kept <= np.maximum(runner_up, runner_up[first])) | accepted | accepted[first]
                )
            if requirement and requirement.add_up and lost[first]:
                tried |= (lost > 0) & (
                    len(evaluator.unreachable) + lost[first] + lost > requirement.limit
                )
            yield int(elements[first]), elements[first + 1 :][tried[first + 1 :]]
