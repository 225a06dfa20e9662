"""A policy applied to one network: its names looked up, and its acceptances weighed."""

from __future__ import annotations

from collections.abc import Container, Iterator
from datetime import date
from typing import NamedTuple

from tecc_db.audit.acceptances import Coverage, cover
from tecc_db.audit.policy import Policy, Rule
from tecc_db.core.graph import Mask
from tecc_db.core.indexing import only
from tecc_db.errors import InputError
from tecc_db.failures import Exemptions, Requirement, ScenarioSearch
from tecc_db.model.failure_options import FailureOptions, Term
from tecc_db.model.keys import Keys
from tecc_db.model.progress import Progress
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.network import Network
from tecc_db.queries.selectors import Pattern, attributes_in, spelled
from tecc_db.wording import counted, listed


class Goal(NamedTuple):
    """What some rules' nodes must reach: its model, and what the acceptances cover there."""

    reach: tuple[Term, ...]  # empty for the policy's anchors
    model: FailureModel
    coverages: list[Coverage]  # beside the policy's acceptances
    exemptions: Exemptions  # of those that are in force


class ResolvedRule(NamedTuple):
    """One limit of a rule, with its nodes looked up. A rule may limit both nodes and weight."""

    name: str
    requirement: Requirement
    nodes: Mask
    is_for_all: bool
    gone: list[str]  # names and patterns that matched before, and now match nothing
    goal: Goal
    max_weight: float | None = None

    def search(self, nodes: Mask | None = None) -> ScenarioSearch:
        """The search for the rule's nodes, or for these in the rule's terms."""
        nodes, exemptions = self.nodes if nodes is None else nodes, self.goal.exemptions
        judged = nodes & ~only(len(nodes), exemptions.always)
        evaluator = self.goal.model.evaluator(judged, by_weight=self.max_weight is not None)
        return ScenarioSearch(evaluator, exemptions)

    @property
    def allows_none(self) -> bool:
        return not (self.requirement.limit if self.max_weight is None else self.max_weight)

    @property
    def wording(self) -> str:
        survive, limit, _ = self.requirement
        failures = "one failure" if survive == 1 else "any two failures"
        nodes = counted(int(self.nodes.sum()), "node")
        if self.max_weight is not None:
            victims = f"at most {self.max_weight:,} {self.goal.model.options.weight}"
        elif self.is_for_all:
            victims = f"at most {counted(limit, 'node')}"
        else:
            victims = f"{f'at most {limit:,}' if limit else 'none'} of its {nodes}"
        reach = f" from {listed([*map(spelled, self.goal.reach)])}" if self.goal.reach else ""
        return f"the rule {self.name!r}, that {failures} may cut off {victims}{reach}"


class ResolvedPolicy:
    """A policy and its failure model.

    `self.coverage` is what acceptances first covered: that given, and those that apply only now.
    """

    def __init__(
        self,
        network: Network,
        policy: Policy,
        options: FailureOptions,
        today: date,
        known: Container[str] = (),
        coverage: dict[str, Keys] | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.policy, self.today, self.coverage = policy, today, dict(coverage or {})
        options, reaches = policy.options | options, [rule.reach for rule in policy.rules]
        if not options.anchors and all(reaches):
            options |= FailureOptions(anchors=tuple(term for each in reaches for term in each))
        chosen_by = attributes_in(x for rule in policy.rules for x in (*rule.nodes, *rule.reach))
        self.model = FailureModel(network.with_attributes(chosen_by), options, known, progress)
        self.goals: list[Goal] = []
        selected = [self._nodes(rule) for rule in policy.rules]
        self._goal(())
        self.rules = [
            limit
            for rule, nodes in zip(policy.rules, selected, strict=True)
            for limit in self._limits(rule, *nodes)
        ]

    @property
    def coverages(self) -> list[Coverage]:
        return [each for goal in self.goals for each in goal.coverages]

    @property
    def in_force(self) -> list[Coverage]:
        return [each for each in self.coverages if self.today <= each.acceptance.expires]

    def _goal(self, reach: tuple[Term, ...]) -> Goal:
        if known := [goal for goal in self.goals if goal.reach == reach]:
            return known[0]
        model = self.model.reaching(reach) if reach else self.model
        label, lasting = "".join(map(spelled, reach)), self.policy.uses_baseline
        coverages = [
            cover(model, each, self.coverage, lasting, label) for each in self.policy.acceptances
        ]
        in_force = (each for each in coverages if self.today <= each.acceptance.expires)
        self.goals.append(
            Goal(
                reach,
                model,
                coverages,
                Exemptions([x for each in in_force for x in each.exemptions]),
            )
        )
        return self.goals[-1]

    def _limits(self, rule: Rule, nodes: Mask, gone: list[str]) -> Iterator[ResolvedRule]:
        weights, is_for_all = self.model.weights, not rule.nodes and not rule.match
        try:
            goal = self._goal(rule.reach)
            if rule.max_weight_cut_off is not None and not weights.attribute:
                raise InputError(
                    'It limits a weight. Name the attribute, as in weight = "customers".'
                )
        except InputError as error:
            raise _unchecked(rule, error) from None
        if rule.max_nodes_cut_off is not None:
            requirement = Requirement(rule.survive, rule.max_nodes_cut_off, rule.add_up)
            yield ResolvedRule(rule.name, requirement, nodes, is_for_all, gone, goal)
            gone = []
        if (weight := rule.max_weight_cut_off) is not None:
            requirement = Requirement(rule.survive, weights.limit(weight), rule.add_up)
            yield ResolvedRule(rule.name, requirement, nodes, is_for_all, gone, goal, weight)

    def _nodes(self, rule: Rule) -> tuple[Mask, list[str]]:
        """The rule's nodes, and its known terms that match nothing."""
        model = self.model
        if not rule.nodes and not rule.match:
            return model.scope, []
        terms, has_run = [*rule.nodes, *map(Pattern, rule.match)], f"rule {rule.name}"
        is_anchored = model.system.anchored or bool(rule.reach)
        try:
            nodes, gone = model.select(terms, "node")
            if nodes.sum() == 1 and not is_anchored and has_run not in model.known:
                raise InputError(
                    "It has only one node, which nothing can separate from itself. "
                    "Add the nodes that it must reach, or give anchors."
                )
        except InputError as error:
            raise _unchecked(rule, error) from None
        model.matched.add(has_run)
        if (nodes & model.scope).sum() < (1 if is_anchored else 2) and not gone:
            model.warnings.append(
                f"The rule {rule.name!r} has too few nodes left to judge: the others are gone, "
                "ignored or out of scope."
            )
        return nodes & model.scope, gone


def _unchecked(rule: Rule, error: InputError) -> InputError:
    return InputError(f"The policy's rule {rule.name!r} cannot be checked. {error}")
