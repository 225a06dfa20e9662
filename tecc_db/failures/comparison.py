"""Whether a network breaks a rule in a way that an earlier one did not."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.indexing import only, or_none
from tecc_db.core.ragged import Ragged, totals
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.search import SAFE, CounterExample, Requirement, ScenarioSearch
from tecc_db.failures.separating import cutting_off
from tecc_db.failures.system import Scenario, System

# Up to here every pair is tried, without asking whether its second element does anything today.
_FEW_ELEMENTS = 120


class Correspondence(NamedTuple):
    """What each of today's nodes and elements was in the earlier network; NONE if it is new."""

    node: Ints
    element: Ints


class Comparison:
    """Under a limit of 0, a node is worse off if fewer failures cut it off than before.

    Under a higher limit, it is worse off in a scenario that did not take it down before.
    """

    def __init__(
        self,
        now: ScenarioSearch,
        before: ScenarioSearch,
        was: Correspondence,
        requirement: Requirement,
    ) -> None:
        self.now, self.before, self._was, self._demand = now, before, was, requirement

    def worse_off(self, example: CounterExample) -> Ints:
        scenario, victims = example
        if not self._demand.limit:
            return victims[self._allowed[victims] > len(scenario)]
        earlier = tuple({int(self._was.element[element]) for element in scenario} - {NONE})
        down = np.append(self.before.victims(earlier), self.before.system.failed(earlier)[1])
        return victims[~np.isin(self._was.node[victims], down)]

    def worsening(self) -> CounterExample | None:
        """A scenario that breaks the rule and leaves a node worse off."""
        if self._is_unchanged:
            return None
        if self._demand.limit:
            return next((each for each in self._suspicious() if len(self.worse_off(each))), None)
        for failures, nodes, scenario_of in self.now.exposed(self._demand.survive):
            if len(worse := nodes[self._allowed[nodes] > failures]):
                scenario = scenario_of(int(worse.min()))
                return CounterExample(scenario, self.now.victims(scenario))
        return None

    @cached_property
    def _allowed(self) -> Ints:
        """Per node of today, its earlier exposure."""
        return np.append(self.before.exposure(self._demand.survive), SAFE)[self._was.node]

    @property
    def _is_unchanged(self) -> bool:
        """Or, with anchors, has only gained links."""
        now, before = self.now, self.before
        if self.poorer.any() or len(before.exemptions.nodes):
            return False
        same_size = now.system.graph.link_count == before.system.graph.link_count
        weight, earlier = (each.evaluator.weight for each in (now, before))
        same_nodes = np.array_equal(weight, earlier) and not len(now.exemptions.nodes)
        return now.system.anchored or (same_size and same_nodes)

    def _suspicious(self) -> Iterator[CounterExample]:
        """Every example that may leave a node worse off.

        Such a node had a path that the scenario spares. Where that path first stops being usable
        today lies a poorer node, which the scenario cuts off as well.
        """
        now, requirement = self.now, self._demand
        system = self._with_anchors()
        if system is None or len(self.worse_off(CounterExample((), now.victims(())))):
            yield from self._every_breach()
            return
        budget, tried = now.evaluator.budget, set()
        suspects = self.poorer | np.isin(self._was.node, self.before.exemptions.nodes)
        everyone = Evaluator(system, suspects)
        everyone.budget = budget
        exposure = ScenarioSearch(everyone).exposure(requirement.survive)
        if example := now.counter_example((), requirement):
            yield example
        for suspect in np.flatnonzero((exposure > 0) & (exposure < SAFE)).tolist():
            for scenario in cutting_off(system, suspect, requirement.survive, budget):
                if frozenset(scenario) not in tried:
                    tried.add(frozenset(scenario))
                    yield from self._grown_from(scenario)

    def _grown_from(self, scenario: Scenario) -> Iterator[CounterExample]:
        now, requirement = self.now, self._demand
        if example := now.counter_example(scenario, requirement):
            yield example
        room = len(scenario) < requirement.survive
        if room and len(self.worse_off(CounterExample(scenario, now.victims(scenario)))):
            yield from now.with_element(scenario[0], requirement)

    def _every_breach(self) -> Iterator[CounterExample]:
        now, requirement, system = self.now, self._demand, self.now.system
        yield from now.counter_examples(requirement)
        if not system.anchored and system.element_count <= _FEW_ELEMENTS:
            # Which piece remained before can turn on a failure that changes nothing today.
            graph = system.graph
            elements = system.elements_on(np.arange(graph.link_count), np.arange(graph.node_count))
            for size in range(1, requirement.survive + 1):
                tries = (
                    now.counter_example(each, requirement)
                    for each in combinations(elements.tolist(), size)
                )
                yield from filter(None, tries)

    def _with_anchors(self) -> System | None:
        """Nodes that remain in every scenario, then and now, serve as anchors if one survives."""
        now, system, survive = self.now, self.now.system, self._demand.survive
        if system.anchored:
            return system
        if len(now.exemptions.nodes) or len(self.before.exemptions.nodes):
            return None
        count = system.graph.node_count
        core = (now.exposure(survive) == SAFE) & (self._allowed == SAFE) & ~self.poorer
        core &= (now.evaluator.weight[:count] > 0) & ~system.endpoints
        sites = system.domain_nodes
        most = totals(sites.owners, core[sites.values], 1).max(initial=system.fallible.any())
        return (
            replace(system, anchors=np.flatnonzero(core)) if core.sum() > survive * most else None
        )

    @cached_property
    def poorer(self) -> Mask:
        """Today's nodes that are new, or that lost a link or a role, or whose risks have grown."""
        now, before, was = self.now.system, self.before.system, self._was
        graph, old = now.graph, before.graph
        today = np.full(old.node_count + 1, NONE)
        today[was.node] = np.arange(graph.node_count)

        changed = or_none(before.ignored, was.node) != now.ignored
        changed |= or_none(before.endpoints, was.node) != now.endpoints
        if now.anchors is not None and before.anchors is not None:
            changed |= np.isin(was.node, before.anchors) & ~only(graph.node_count, now.anchors)
        sites = now.domain_nodes
        site_was = was.element[now.first_domain + sites.owners] - before.first_domain
        changed[sites.values[~_holds(before.domain_nodes, site_was, was.node[sites.values])]] = True

        link_was = was.element[: now.first_node]
        ends = np.sort([was.node[graph.sources], was.node[graph.targets]], axis=0)
        old_ends = np.sort([or_none(old.sources, link_was), or_none(old.targets, link_was)], axis=0)
        intact = (ends == old_ends).all(axis=0) & ~changed[graph.sources] & ~changed[graph.targets]
        groups = now.domain_links
        group_was, member = was.element[now.first_domain + groups.owners], groups.values
        shared = _holds(before.domain_links, group_was - before.first_domain, link_was[member])
        intact[member[~shared & (group_was != link_was[member])]] = False
        broken = ~only(old.link_count + 1, link_was[intact])[:-1]
        ends_today = today[np.append(old.sources[broken], old.targets[broken])]
        return changed | only(graph.node_count + 1, ends_today)[:-1]


def _holds(lists: Ragged, owner: Ints, member: Ints) -> Mask:
    codes = lists.owners.astype(np.int64) << 32 | lists.values
    return (member != NONE) & np.isin(owner.astype(np.int64) << 32 | member, codes)
