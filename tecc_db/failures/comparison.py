"""Whether a network breaks a rule in a way that an earlier one did not."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.indexing import NOTHING, inverted, only, or_none, without_none
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.faults import Scenario
from tecc_db.failures.search import SAFE, CounterExample, Requirement, ScenarioSearch
from tecc_db.failures.separating import cutting_off
from tecc_db.failures.system import System

# Up to here every pair is tried, without asking whether its second element does anything today.
_FEW_ELEMENTS = 120


class Correspondence(NamedTuple):
    """What each of today's nodes and elements was in the earlier network; NONE if it is new."""

    node: Ints
    element: Ints


class Growth(NamedTuple):
    """For a rule by weight: the nodes that have become heavier, and the limit in its old unit."""

    heavier: Mask
    earlier_limit: int


class Comparison:
    """Two searches for one rule, today's and an earlier one.

    A victim of a scenario is *worse off* if that scenario did not take it down before, unless its
    exposure has risen since. So is one that has become heavier, if the scenario was within the
    limit before. `by_exposure` is the former reading: under a limit of 0 only a fall in exposure
    counts, and under a higher one no rise excuses.
    """

    def __init__(
        self,
        now: ScenarioSearch,
        before: ScenarioSearch,
        was: Correspondence,
        requirement: Requirement,
        by_exposure: bool,
        growth: Growth | None = None,
    ) -> None:
        self.now, self.before, self._was, self._requirement = now, before, was, requirement
        self._by_exposure = by_exposure
        self._growth = growth if growth and growth.heavier.any() else None

    def worse_off(self, example: CounterExample) -> Ints:
        scenario, victims = example
        if self._by_exposure and not self._requirement.limit:
            return victims[self._earlier_exposure[victims] > len(scenario)]
        earlier = self._earlier(scenario)
        had = self.before.victims(earlier)
        is_new = ~np.isin(
            self._was.node[victims], np.append(had, self.before.system.failed(earlier).nodes)
        )
        if self._growth and self.before.evaluator.weigh(had) <= self._growth.earlier_limit:
            is_new |= self._growth.heavier[victims]
        new = victims[is_new]
        return new if self._by_exposure or not len(new) else new[~self.has_risen[new]]

    def worsening(self) -> CounterExample | None:
        """A scenario that breaks the rule and leaves a node worse off."""
        if self._is_unchanged:
            return None
        if self._by_exposure and not self._requirement.limit:
            for failures, nodes, scenario_of in self.now.exposed(self._requirement.survive):
                if len(worse := nodes[self._earlier_exposure[nodes] > failures]):
                    scenario = scenario_of(int(worse.min()))
                    return CounterExample(scenario, self.now.victims(scenario))
            return None
        return next((each for each in self._suspicious() if len(self.worse_off(each))), None)

    def _earlier(self, scenario: Scenario) -> Scenario:
        return tuple({int(self._was.element[element]) for element in scenario} - {NONE})

    @cached_property
    def _earlier_exposure(self) -> Ints:
        """Per node of today."""
        return or_none(self.before.exposure(self._requirement.survive), self._was.node, SAFE)

    @cached_property
    def has_risen(self) -> Mask:
        """Per node that is a victim today, whether its exposure has risen."""
        before = or_none(self.before.exposure(1), self._was.node, SAFE)
        return before < np.minimum(self.now.exposure(1), 2)

    @property
    def _is_unchanged(self) -> bool:
        """Or, with anchors, has only gained links."""
        now, before = self.now, self.before
        if self.poorer.any() or len(before.exemptions.nodes) or self._growth:
            return False
        sizes = [
            (len(x.faults.effects.values), x.idle.sum(), len(x.combinations.more.values))
            for x in (now.system, before.system)
        ]
        weight, earlier = (each.evaluator.weight for each in (now, before))
        same_nodes = np.array_equal(weight, earlier) and not len(now.exemptions.nodes)
        return now.system.anchored or (sizes[0] == sizes[1] and same_nodes)

    def _suspicious(self) -> Iterator[CounterExample]:
        """Every counter-example that may leave a node worse off.

        Such a node had a path that the scenario spares. Where that path first stops being usable
        today lies a poorer node, which the scenario cuts off as well.
        """
        now, requirement = self.now, self._requirement
        system = None if self._growth else self._with_anchors()
        if system is None or len(self.worse_off(CounterExample((), now.victims(())))):
            yield from self._every_example()
            return
        budget, tried = now.evaluator.budget, set()
        everyone = Evaluator(system, self._suspects())
        everyone.budget = budget
        if example := now.counter_example((), requirement):
            yield example
        # Pairs are looked for node by node, so only for single failures is it worth sifting them.
        exposure = ScenarioSearch(everyone).exposure(1)
        is_exposed = (exposure == 1) | ((exposure == SAFE) & (requirement.survive == 2))
        suspects = np.flatnonzero(is_exposed & (everyone.weight[: len(exposure)] > 0))
        budget.begin("what has changed", len(suspects))
        for suspect in suspects.tolist():
            for scenario in cutting_off(system, suspect, requirement.survive, budget):
                if frozenset(scenario) not in tried:
                    tried.add(frozenset(scenario))
                    yield from self._grown_from(scenario)
            budget.advance()

    def _suspects(self) -> Mask:
        """The poorer nodes, those that were exempt, and those beside any that is newly cut off."""
        now, before, was = self.now.evaluator, self.before.evaluator, self._was.node
        suspects = self.poorer | np.isin(was, self.before.exemptions.nodes)
        was_reached = or_none(before.island == before.main, was, False) > 0
        fallen = np.flatnonzero(was_reached & (now.island[: len(was)] != now.main))
        beside = now.system.paths.around(fallen)[0]
        suspects[beside[beside < len(was)]] = True
        return suspects

    def _grown_from(self, scenario: Scenario) -> Iterator[CounterExample]:
        now, requirement, system = self.now, self._requirement, self.now.system
        if example := now.counter_example(scenario, requirement):
            yield example
        if len(scenario) == requirement.survive:
            return
        # A node that carries no transit may lose one way to this failure, and its last to another.
        may_degrade = system.is_multihomed or system.two_way is not system.paths
        if may_degrade or len(self.worse_off(CounterExample(scenario, now.victims(scenario)))):
            yield from now.with_element(scenario[0], requirement)

    def _every_example(self) -> Iterator[CounterExample]:
        now, requirement, system = self.now, self._requirement, self.now.system
        for example in now.counter_examples(requirement):
            yield from self._with_fewer_victims_before(example)
        if not system.anchored and system.element_count <= _FEW_ELEMENTS:
            # Which piece remained before can turn on a failure that changes nothing today.
            elements = np.flatnonzero(system.can_fail).tolist()
            for size in range(1, requirement.survive + 1):
                tries = (now.counter_example(x, requirement) for x in combinations(elements, size))
                yield from filter(None, tries)

    def _with_fewer_victims_before(self, example: CounterExample) -> Iterator[CounterExample]:
        """The example, and under growth those that also fail one of its earlier victims outright.

        A node that fails is no victim, so such a scenario may have kept the limit then.
        """
        yield example
        (scenario, victims), before = example, self.before
        if len(scenario) == self._requirement.survive:
            return
        if not self._growth or not self._growth.heavier[victims].any():
            return
        holders = before.system.elements_on(NOTHING, before.victims(self._earlier(scenario)))
        further = np.flatnonzero(np.isin(self._was.element, holders) & self.now.system.can_fail)
        for element in np.setdiff1d(further, scenario).tolist():
            if larger := self.now.counter_example((*scenario, element), self._requirement):
                yield from self._with_fewer_victims_before(larger)

    def _with_anchors(self) -> System | None:
        """Nodes that remain in every scenario, then and now, serve as anchors if one survives."""
        now, system, survive = self.now, self.now.system, self._requirement.survive
        if system.anchored:
            return system
        if len(now.exemptions.nodes) or len(self.before.exemptions.nodes):
            return None
        core = (now.exposure(survive) == SAFE) & (self._earlier_exposure == SAFE) & ~self.poorer
        core &= (now.evaluator.weight[: len(core)] > 0) & ~system.endpoints
        effects = system.faults.effects
        held = effects.sums(np.isin(effects.values, system.first_node + np.flatnonzero(core)))
        most = held[system.can_fail].max(initial=0)
        return (
            replace(system, anchors=np.flatnonzero(core)) if core.sum() > survive * most else None
        )

    @cached_property
    def poorer(self) -> Mask:
        """Today's nodes that are new, or that lost a link or a role, or whose risks have grown."""
        now, before, was = self.now.system, self.before.system, self._was
        graph, old = now.graph, before.graph
        is_riskier = self._riskier()
        changed = is_riskier[now.first_node :] | (or_none(before.ignored, was.node) != now.ignored)
        changed |= or_none(before.tier, was.node) != now.tier
        changed |= or_none(before.no_transit, was.node) != now.no_transit
        changed[now.disabled] |= ~np.isin(was.node[now.disabled], before.disabled)
        if now.anchors is not None and before.anchors is not None:
            changed |= np.isin(was.node, before.anchors) & ~only(graph.node_count, now.anchors)

        link_was = was.element[: now.first_node]
        ends = np.sort([was.node[graph.sources], was.node[graph.targets]], axis=0)
        old_ends = np.sort([or_none(old.sources, link_was), or_none(old.targets, link_was)], axis=0)
        intact = (ends == old_ends).all(axis=0) & ~changed[graph.sources] & ~changed[graph.targets]
        intact &= ~is_riskier[: now.first_node] & (
            ~now.idle | (or_none(before.idle, link_was) == 1)
        )
        broken = ~only(old.link_count, without_none(link_was[intact]))
        today = inverted(was.node, old.node_count)[
            np.append(old.sources[broken], old.targets[broken])
        ]
        return changed | only(graph.node_count, without_none(today))

    def _riskier(self) -> Mask:
        """Per link and node, as an element: whether something takes it down that did not before."""
        now, before, element = self.now.system, self.before.system, self._was.element
        nodes = np.where(self._was.node == NONE, NONE, before.first_node + self._was.node)
        thing_was = np.append(element[: now.first_node], nodes)
        earlier = before.holders.owners << 32 | before.holders.values

        def took_down(holders: Ints, things: Ints) -> Mask:
            return np.isin(thing_was[things] << 32 | element[holders], earlier)

        things, holders = now.holders.owners, now.holders.values
        is_other = things != holders
        riskier = [things[is_other][~took_down(holders[is_other], things[is_other])]]

        def triples(system: System) -> tuple[Ints, Ints, Ints]:
            one, other, more = system.combinations
            return one[more.owners], other[more.owners], system.faults.things(more.values)

        one, other, things = triples(now)
        known = set(zip(*(each.tolist() for each in triples(before)), strict=True))
        pairs = np.sort([element[one], element[other]], axis=0).tolist()
        was_known = [each in known for each in zip(*pairs, thing_was[things].tolist(), strict=True)]
        is_old = np.array(was_known, np.bool_) | took_down(one, things) | took_down(other, things)
        return only(now.first_domain, np.concatenate([*riskier, things[~is_old]]))
