"""Whether each rule holds. Scenarios decide that; findings only explain it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from tecc_db.audit.baseline import Baseline
from tecc_db.audit.resolved_policy import ResolvedRule
from tecc_db.failures import MAX_STEPS, Comparison, CounterExample, OutOfStepsError
from tecc_db.model.keys import Keys
from tecc_db.queries.catalog import Node


@dataclass
class RuleVerdict:
    """Whether one rule holds, and why not."""

    rule: ResolvedRule
    example: CounterExample | None = (
        None  # a scenario that breaks it, beyond the baseline if there is one
    )
    fails: bool = False  # by that scenario
    vanished: list[Node] = field(default_factory=list)
    unchecked: str | None = None
    comparison: Comparison | None = None

    @property
    def passes(self) -> bool:
        return not (self.fails or self.unchecked or self.vanished or self.rule.gone)


def decide(rule: ResolvedRule, baseline: Baseline | None, excused: Keys) -> RuleVerdict:
    """The verdict on a rule. `excused` are nodes of the baseline that are known to have left."""
    model, scenarios, verdict = rule.goal.model, rule.search(), RuleVerdict(rule)
    try:
        with scenarios.evaluator.within(model.budget()):
            verdict.example = next(scenarios.counter_examples(rule.requirement), None)
    except OutOfStepsError as stage:
        verdict.unchecked = _stopped(rule, str(stage))
    verdict.fails = verdict.example is not None
    if baseline is None:
        return verdict
    if rule.allows_none:
        verdict.vanished = baseline.vanished(rule, excused)
    if verdict.fails or verdict.unchecked:
        verdict.fails, verdict.unchecked, budget = False, None, model.budget(2)
        try:
            for each in baseline.comparisons(rule):
                verdict.comparison = each
                budget.spend(10 * model.network.graph.size)
                with each.now.evaluator.within(budget), each.before.evaluator.within(budget):
                    worse = each.worsening()
                if worse is not None:
                    victims = np.union1d(worse.victims, scenarios.victims(worse.scenario))
                    verdict.example, verdict.fails = worse._replace(victims=victims), True
                    break
        except OutOfStepsError as stage:
            verdict.unchecked = _stopped(rule, f"{stage} against the baseline")
            verdict.comparison = None
    return verdict


def _stopped(rule: ResolvedRule, stage: str) -> str:
    steps = rule.goal.model.options.max_steps or MAX_STEPS
    anchors = "" if rule.goal.model.system.anchored else "name anchors, "
    return (
        f"The rule {rule.name!r} was not checked in full: the search reached its limit of "
        f"{steps:,} steps in {stage}. Raise max_steps, {anchors}or narrow the rule with where, "
        "scope or ignore."
    )
