"""Whether a network breaks a rule in a way that an earlier one did not."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.ragged import Ragged, totals
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.model import Model, Scenario, only, or_none
from tecc_db.failures.scenarios import SAFE, Breach, Demand, Scenarios
from tecc_db.failures.separating import cutting_off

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
        self, now: Scenarios, before: Scenarios, was: Correspondence, demand: Demand
    ) -> None:
        self.now, self.before, self._was, self._demand = now, before, was, demand

    def worse_off(self, breach: Breach) -> Ints:
        scenario, victims = breach
        if not self._demand.limit:
            return victims[self._allowed[victims] > len(scenario)]
        earlier = tuple({int(self._was.element[element]) for element in scenario} - {NONE})
        down = np.append(self.before.victims(earlier), self.before.model.failed(earlier)[1])
        return victims[~np.isin(self._was.node[victims], down)]

    def worsening(self) -> Breach | None:
        """A scenario that breaks the rule and leaves a node worse off."""
        if self._is_unchanged:
            return None
        if self._demand.limit:
            return next((each for each in self._suspicious() if len(self.worse_off(each))), None)
        for failures, nodes, scenario_of in self.now.exposed(self._demand.survive):
            if len(worse := nodes[self._allowed[nodes] > failures]):
                scenario = scenario_of(int(worse.min()))
                return Breach(scenario, self.now.victims(scenario))
        return None

    @cached_property
    def _allowed(self) -> Ints:
        """Per node of today, its earlier exposure."""
        return np.append(self.before.exposure(self._demand.survive), SAFE)[self._was.node]

    @property
    def _is_unchanged(self) -> bool:
        """Or, with anchors, has only gained links."""
        now, before = self.now, self.before
        if self.poorer.any() or len(before.excuses.nodes):
            return False
        same_size = now.model.graph.link_count == before.model.graph.link_count
        weight, earlier = (each.evaluator.weight for each in (now, before))
        same_nodes = np.array_equal(weight, earlier) and not len(now.excuses.nodes)
        return now.model.anchored or (same_size and same_nodes)

    def _suspicious(self) -> Iterator[Breach]:
        """Every breach that may leave a node worse off.

        Such a node had a path that the scenario spares. Where that path first stops being usable
        today lies a poorer node, which the scenario cuts off as well.
        """
        now, demand = self.now, self._demand
        model = self._with_anchors()
        if model is None or len(self.worse_off(Breach((), now.victims(())))):
            yield from self._every_breach()
            return
        budget, tried = now.evaluator.budget, set()
        suspects = self.poorer | np.isin(self._was.node, self.before.excuses.nodes)
        everyone = Evaluator(model, suspects)
        everyone.budget = budget
        exposure = Scenarios(everyone).exposure(demand.survive)
        if breach := now.breach((), demand):
            yield breach
        for suspect in np.flatnonzero((exposure > 0) & (exposure < SAFE)).tolist():
            for scenario in cutting_off(model, suspect, demand.survive, budget):
                if frozenset(scenario) not in tried:
                    tried.add(frozenset(scenario))
                    yield from self._grown_from(scenario)

    def _grown_from(self, scenario: Scenario) -> Iterator[Breach]:
        now, demand = self.now, self._demand
        if breach := now.breach(scenario, demand):
            yield breach
        room = len(scenario) < demand.survive
        if room and len(self.worse_off(Breach(scenario, now.victims(scenario)))):
            yield from now.with_element(scenario[0], demand)

    def _every_breach(self) -> Iterator[Breach]:
        now, demand, model = self.now, self._demand, self.now.model
        yield from now.breaches(demand)
        if not model.anchored and model.element_count <= _FEW_ELEMENTS:
            # Which piece remained before can turn on a failure that changes nothing today.
            graph = model.graph
            elements = model.elements_on(np.arange(graph.link_count), np.arange(graph.node_count))
            for size in range(1, demand.survive + 1):
                tries = (now.breach(each, demand) for each in combinations(elements.tolist(), size))
                yield from filter(None, tries)

    def _with_anchors(self) -> Model | None:
        """Nodes that remain in every scenario, then and now, serve as anchors if one survives."""
        now, model, survive = self.now, self.now.model, self._demand.survive
        if model.anchored:
            return model
        if len(now.excuses.nodes) or len(self.before.excuses.nodes):
            return None
        count = model.graph.node_count
        core = (now.exposure(survive) == SAFE) & (self._allowed == SAFE) & ~self.poorer
        core &= (now.evaluator.weight[:count] > 0) & ~model.endpoints
        sites = model.compounds.nodes
        most = totals(sites.owners, core[sites.values], 1).max(initial=model.fallible.any())
        return replace(model, anchors=np.flatnonzero(core)) if core.sum() > survive * most else None

    @cached_property
    def poorer(self) -> Mask:
        """Today's nodes that are new, or that lost a link or a role, or whose risks have grown."""
        now, before, was = self.now.model, self.before.model, self._was
        graph, old = now.graph, before.graph
        today = np.full(old.node_count + 1, NONE)
        today[was.node] = np.arange(graph.node_count)

        changed = or_none(before.ignored, was.node) != now.ignored
        changed |= or_none(before.endpoints, was.node) != now.endpoints
        if now.anchors is not None and before.anchors is not None:
            changed |= np.isin(was.node, before.anchors) & ~only(graph.node_count, now.anchors)
        sites = now.compounds.nodes
        site_was = was.element[now.first_compound + sites.owners] - before.first_compound
        changed[sites.values[~_holds(before.compounds.nodes, site_was, was.node[sites.values])]] = (
            True
        )

        link_was = was.element[: now.first_node]
        ends = np.sort([was.node[graph.sources], was.node[graph.targets]], axis=0)
        old_ends = np.sort([or_none(old.sources, link_was), or_none(old.targets, link_was)], axis=0)
        intact = (ends == old_ends).all(axis=0) & ~changed[graph.sources] & ~changed[graph.targets]
        groups = now.compounds.links
        group_was, member = was.element[now.first_compound + groups.owners], groups.values
        shared = _holds(before.compounds.links, group_was - before.first_compound, link_was[member])
        intact[member[~shared & (group_was != link_was[member])]] = False
        broken = ~only(old.link_count + 1, link_was[intact])[:-1]
        ends_today = today[np.append(old.sources[broken], old.targets[broken])]
        return changed | only(graph.node_count + 1, ends_today)[:-1]


def _holds(lists: Ragged, owner: Ints, member: Ints) -> Mask:
    codes = lists.owners.astype(np.int64) << 32 | lists.values
    return (member != NONE) & np.isin(owner.astype(np.int64) << 32 | member, codes)
