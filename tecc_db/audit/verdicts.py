"""Whether each rule holds. Scenarios decide that; findings only explain it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from tecc_db.audit.applied import AppliedPolicy, Rule
from tecc_db.audit.baseline import Baseline
from tecc_db.failures.budget import MAX_STEPS, OutOfStepsError
from tecc_db.failures.comparison import Comparison
from tecc_db.failures.scenarios import Breach
from tecc_db.model.keys import Keys
from tecc_db.queries.catalog import Node


@dataclass
class RuleVerdict:
    rule: Rule
    breach: Breach | None = None  # a scenario that breaks it, beyond the baseline if there is one
    fails: bool = False  # by that scenario
    vanished: list[Node] = field(default_factory=list)
    unchecked: str | None = None
    comparison: Comparison | None = None


def decide(
    applied: AppliedPolicy, rule: Rule, baseline: Baseline | None, excused: Keys
) -> RuleVerdict:
    """`excused` are nodes of the baseline that are known to have left."""
    view, scenarios, verdict = applied.view, applied.scenarios(rule.nodes), RuleVerdict(rule)
    try:
        with scenarios.evaluator.within(view.budget()):
            verdict.breach = next(scenarios.breaches(rule.demand), None)
    except OutOfStepsError as stage:
        verdict.unchecked = _stopped(applied, rule, str(stage))
    verdict.fails = verdict.breach is not None
    if baseline is None:
        return verdict
    if not rule.demand.limit:
        verdict.vanished = baseline.vanished(rule, excused)
    if verdict.fails or verdict.unchecked:
        verdict.fails, verdict.unchecked, budget = False, None, view.budget(2)
        try:
            for each in baseline.comparisons(rule):
                verdict.comparison = each
                budget.spend(10 * view.network.graph.size)
                with each.now.evaluator.within(budget), each.before.evaluator.within(budget):
                    worse = each.worsening()
                if worse is not None:
                    victims = np.union1d(worse.victims, scenarios.victims(worse.scenario))
                    verdict.breach, verdict.fails = worse._replace(victims=victims), True
                    break
        except OutOfStepsError as stage:
            verdict.unchecked = _stopped(applied, rule, f"{stage} against the baseline")
            verdict.comparison = None
    return verdict


def _stopped(applied: AppliedPolicy, rule: Rule, stage: str) -> str:
    steps = applied.view.choices.max_steps or MAX_STEPS
    anchors = "" if applied.view.model.anchored else "name anchors, "
    return (
        f"The rule {rule.name!r} was not checked in full: the search reached its limit of "
        f"{steps:,} steps in {stage}. Raise max_steps, {anchors}or narrow the rule with where, "
        "scope or ignore."
    )
