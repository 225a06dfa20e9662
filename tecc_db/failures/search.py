"""Goes through every scenario of up to two elements, for those that break a rule or expose a node.

| pair                 | how                                                               |
| two plain links      | bounds from the cactus, then a pass for those in doubt            |
| any other            | tried if it is a joint cut, or if the losses of the two add up    |

A *pass* fails one element and finds dominators, which tell what each plain second would do.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.indexing import NOTHING
from tecc_db.core.ragged import distinct, totals
from tecc_db.failures.evaluator import Evaluator, NextFailures, Outcome
from tecc_db.failures.exemptions import Exemptions
from tecc_db.failures.faults import Scenario
from tecc_db.failures.joint_cuts import JointCuts
from tecc_db.failures.leads import Leads
from tecc_db.failures.link_pairs import Exposed, LinkPairs

SAFE = 3  # the exposure of a node that no two failures cut off


class Requirement(NamedTuple):
    """No `survive` failures may have victims that weigh more than `limit`.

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


class ScenarioSearch:
    """The search for one set of nodes. Its evaluator must not count those always exempt."""

    def __init__(self, evaluator: Evaluator, exemptions: Exemptions | None = None) -> None:
        self.evaluator, self.system = evaluator, evaluator.system
        self.exemptions = exemptions or Exemptions()
        self._leads = Leads(evaluator, self.exemptions)

    def victims(self, scenario: Scenario) -> Ints:
        with self.evaluator.exempting(self.exemptions.exempt_in(scenario)):
            return self.evaluator.outcome(scenario).victims

    def counter_example(
        self, scenario: Scenario, requirement: Requirement
    ) -> CounterExample | None:
        evaluator, weigh = self.evaluator, self.evaluator.weigh
        if requirement.add_up:
            victims = self.victims(scenario)
        elif not scenario:
            apart, island = evaluator.unreachable, evaluator.island
            size = totals(island[apart], evaluator.weight[apart], len(island))
            victims = apart[size[island[apart]] > requirement.limit]
        else:
            victims = self._connected.victims(scenario)
            parts = (self._connected.victims((element,)) for element in scenario)
            if len(scenario) == 2 and weigh(victims) <= sum(map(weigh, parts)):
                return None
        return CounterExample(scenario, victims) if weigh(victims) > requirement.limit else None

    def counter_examples(self, requirement: Requirement) -> Iterator[CounterExample]:
        """The scenarios that break the requirement, smaller ones first.

        One with an element that adds no victim may be left out.
        """
        if requirement.survive not in (1, 2):
            raise ValueError(f"Only 1 or 2 failures can be searched, not {requirement.survive}.")
        searched = self if requirement.add_up else self._connected
        tries = (self.counter_example(x, requirement) for x in searched._candidates(requirement))
        return filter(None, tries)

    def with_element(self, first: int, requirement: Requirement) -> Iterator[CounterExample]:
        """Like `counter_examples`, for the pairs that hold `first`."""
        searched = self if requirement.add_up else self._connected
        evaluator, wide = searched.evaluator, self._fallible_wide
        lost = evaluator.tolls_of(np.full_like(wide, first), wide).lost
        wide = wide[(lost > searched._room(requirement)) & (wide != first)]
        seconds = np.append(searched._partners((first,), requirement), wide).tolist()
        return filter(None, (self.counter_example((first, x), requirement) for x in seconds))

    def joint(self, limit: int, with_any_link: Mask) -> Iterator[tuple[int, Ints]]:
        """Elements, each with those with which it may cut off more than `limit` and than apart.

        A pair may be left out if its victims all lie behind one chain, unless it is a link and one
        of `with_any_link` that has no link in the same chain.
        """
        connected, requirement = self._connected, Requirement(2, limit, add_up=False)
        evaluator, effects = connected.evaluator, self.system.faults.effects
        chain_of, count = evaluator.chain_of, len(evaluator.chains.values) + 1
        is_member = (chain_of(effects.values) != NONE) & with_any_link[effects.owners]
        mates = distinct((effects.owners * count + chain_of(effects.values))[is_member])

        def is_wanted(element: Ints, link: Ints) -> Mask:
            code = element * count + chain_of(link)
            is_mate = np.append(mates, NONE)[np.searchsorted(mates, code)] == code
            is_mate &= chain_of(link) != NONE
            return with_any_link[element] & (link < self.system.first_node) & ~is_mate

        def matters(cuts: JointCuts) -> Mask:
            news = is_wanted(cuts.first, cuts.second) | is_wanted(cuts.second, cuts.first)
            news |= ~connected._behind_one_chain(cuts)
            return (connected._breaks(cuts, requirement) & news) | connected._leads.tips_balance(
                cuts
            )

        for first, seconds in connected._leads.find(matters, connected._leads.balance):
            yield first, connected._partners((first,), requirement) if seconds is None else seconds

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
        for failures, nodes, _ in self.exposed(survive):
            levels[nodes] = failures
        return levels

    def exposed(self, survive: int) -> Iterator[Exposed]:
        """Every node that is a victim of some scenario once, with a smallest such scenario."""
        is_left = self._may_be_victim.copy()
        left = np.count_nonzero(is_left)
        for found in self._exposures(survive, is_left):
            nodes = found.nodes[is_left[found.nodes]]
            is_left[nodes], left = False, left - len(nodes)
            yield found._replace(nodes=nodes)
            if not left:
                return

    def _exposures(self, survive: int, is_left: Mask) -> Iterator[Exposed]:
        evaluator, leads, (wide, tolls) = self.evaluator, self._leads, self.evaluator.wide
        yield self._exposed_by(())
        evaluator.budget.begin("single failures")
        yield from self._exposed_after(())
        tips = leads.balance.amount[wide] > leads.balance.room if leads.balance else False
        yield from self._exposed_by_each(
            wide[((tolls.lost > 0) | tips) & self.system.can_fail[wide]], is_left
        )
        if survive == 1:
            return
        evaluator.budget.begin("pairs")
        sure, others = self._link_pairs.exposure()
        yield from sure
        for link in self._in_turn(others):
            yield from self._exposed_after((link,))

        def matters(cuts: JointCuts) -> Mask:
            return (cuts.detached.sums(is_left[cuts.detached.values]) > 0) | leads.tips_balance(
                cuts
            )

        for first, seconds in leads.find(matters, leads.balance):
            if seconds is None:
                yield from self._exposed_after((first,))
            else:
                yield from (self._exposed_by((first, second)) for second in seconds.tolist())

    def _candidates(self, requirement: Requirement) -> Iterator[Scenario]:
        evaluator, leads, (wide, tolls) = self.evaluator, self._leads, self.evaluator.wide
        yield ()
        evaluator.budget.begin("single failures")
        room = self._room(requirement)
        if evaluator.weigh(evaluator.in_main(np.flatnonzero(self._may_be_victim))) <= room:
            return
        wide = wide[(tolls.lost > room) & self.system.can_fail[wide]]
        singles = np.append(self._partners((), requirement), wide)
        worst_first = singles[np.argsort(-evaluator.alone[singles], kind="stable")]
        yield from ((element,) for element in worst_first.tolist())
        if requirement.survive == 1:
            return
        evaluator.budget.begin("pairs")
        for link in self._in_turn(self._link_pairs.beyond(room, requirement.add_up)):
            yield from ((link, second) for second in self._partners((link,), requirement).tolist())

        def matters(cuts: JointCuts) -> Mask:
            return self._breaks(cuts, requirement) | (
                leads.tips_balance(cuts) & (not requirement.add_up)
            )

        for first, seconds in leads.find(
            matters, leads.losses(room) if requirement.add_up else leads.balance
        ):
            partners = self._partners((first,), requirement) if seconds is None else seconds
            yield from ((first, second) for second in partners.tolist())

    @cached_property
    def _may_be_victim(self) -> Mask:
        """An anchor can be one only by what it rests on."""
        counted, system = self.evaluator.weight > 0, self.system
        if system.anchors is not None and not system.faults.has_dependencies:
            counted[system.anchors] = False
        return counted

    def _room(self, requirement: Requirement) -> int:
        """The weight that the main island may lose."""
        return requirement.limit - self.evaluator.weigh(self.evaluator.unreachable)

    def _breaks(self, cuts: JointCuts, requirement: Requirement) -> Mask:
        """The pairs that may break the requirement."""
        evaluator, nodes = self.evaluator, cuts.detached.values
        more = cuts.detached.sums(
            evaluator.weight[nodes] * (evaluator.island[nodes] == evaluator.main)
        )
        is_joint = more > (0 if requirement.add_up else evaluator.alone[cuts.second])
        is_joint |= np.isin(cuts.first, self.exemptions.elements)
        is_joint |= np.isin(cuts.second, self.exemptions.elements)
        return is_joint & (more[cuts.own_row] + more > self._room(requirement))

    def _behind_one_chain(self, cuts: JointCuts) -> Mask:
        """The pairs whose victims all lie behind one chain, and that are no combination."""
        evaluator, own = self.evaluator, cuts.own_row
        victims = cuts.detached.where(evaluator.weight[cuts.detached.values] > 0)
        chain = evaluator.outermost_chain[victims.values]
        lowest, highest = np.full(len(own), len(evaluator.weight) * 2), np.full(len(own), NONE)
        np.minimum.at(lowest, victims.owners, chain)
        np.maximum.at(highest, victims.owners, chain)
        lowest, highest = np.minimum(lowest, lowest[own]), np.maximum(highest, highest[own])
        combined = self.system.combinations
        codes = np.minimum(cuts.first, cuts.second) << 32 | np.maximum(cuts.first, cuts.second)
        return (
            (lowest == highest)
            & (lowest != NONE)
            & ~np.isin(codes, combined.first << 32 | combined.second)
        )

    def _in_turn(self, links: Ints) -> Iterator[int]:
        """The links whose pairs with other links need a pass."""
        links, budget = links[self.system.is_plain[links]], self.evaluator.budget
        budget.begin("pairs of links", len(links))
        for link in links.tolist():
            yield link
            budget.advance()

    @property
    def _fallible_wide(self) -> Ints:
        return np.flatnonzero(self.system.can_fail & ~self.system.is_plain)

    @property
    def _connected(self) -> ScenarioSearch:
        """The same, counting only the nodes that are connected to begin with."""
        if not len(self.evaluator.unreachable):
            return self
        self._without_unreachable.evaluator.budget = self.evaluator.budget
        return self._without_unreachable

    @cached_property
    def _without_unreachable(self) -> ScenarioSearch:
        evaluator, count = self.evaluator, self.system.graph.node_count
        weight = (evaluator.weight * (evaluator.island == evaluator.main))[:count]
        kept = weight if evaluator.heaviest > 1 else weight > 0
        return ScenarioSearch(Evaluator(self.system, kept), self.exemptions)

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
        applies = seconds.tree.rows.root[seconds.row] == evaluator.main_row
        outcome = Outcome(
            evaluator.unreachable, evaluator.main, evaluator.main_weight, evaluator.runner_up
        )
        return outcome, seconds, applies & system.can_fail[seconds.element]

    def _partners(self, first: Scenario, requirement: Requirement) -> Ints:
        """The plain elements that may break the requirement together with `first`, worst first."""
        outcome, seconds, chosen = self._after(first)
        if not len(chosen):
            return NOTHING
        chosen &= self.evaluator.weigh(outcome.victims) + seconds.cut_off > requirement.limit
        if first and not requirement.add_up:
            is_joint = seconds.cut_off > self.evaluator.alone[seconds.element]
            chosen &= is_joint | self.exemptions.may_add((), seconds.element)
        return seconds.element[chosen][np.argsort(-seconds.cut_off[chosen], kind="stable")]

    def _exposed_by(self, scenario: Scenario) -> Exposed:
        return Exposed(len(scenario), self.victims(scenario), lambda _: scenario)

    def _exposed_by_each(self, elements: Ints, is_left: Mask) -> Iterator[Exposed]:
        """In batches where the victims are simply those detached."""
        if not self.system.anchored or np.isin(elements, self.exemptions.elements).any():
            yield from (self._exposed_by((element,)) for element in elements.tolist())
            return
        for rows, detached, _ in self.evaluator.try_each(elements, np.full_like(elements, NONE)):
            fresh = detached.where(is_left[detached.values])
            nodes, first = np.unique(fresh.values, return_index=True)
            causes = ((element,) for element in elements[rows[fresh.owners[first]]].tolist())
            yield Exposed(1, nodes, dict(zip(nodes.tolist(), causes, strict=True)).__getitem__)

    def _exposed_after(self, first: Scenario) -> Iterator[Exposed]:
        outcome, seconds, applies = self._after(first)
        unsure = (seconds.margin <= 0) | (seconds.rest <= outcome.runner_up)
        unsure |= self.exemptions.may_add(first, seconds.element)
        if (sure := applies & ~unsure).any():
            yield self._dominated(first, seconds, sure)
        others = seconds.element[applies & unsure]
        if outcome.kept - self.evaluator.heaviest <= outcome.runner_up and not self.system.anchored:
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
