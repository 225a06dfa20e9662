"""What the policy makes of each finding, once the verdicts are in."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tecc_db.audit.finding import ACCEPTED, ALLOWED, BASELINE, KNOWN, VIOLATION
from tecc_db.audit.resolved_policy import ResolvedPolicy, ResolvedRule
from tecc_db.audit.statuses import Lineage
from tecc_db.audit.verdicts import RuleVerdict
from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.ragged import totals
from tecc_db.failures import CounterExample, Evaluator, OutOfStepsError, Scenario
from tecc_db.queries.findings import BRIDGE, CHAIN, ISLAND, Findings, measure

# Telling a worsening from the baseline takes a try on both networks. The likeliest go first.
_MOST_COMPARED = 2_000


class Rulings(NamedTuple):
    """The findings that break one rule, by what the policy makes of them."""

    failing: Mask
    in_baseline: Mask
    accepted: Mask


def strictest(rulings: list[Rulings], count: int) -> Ints:
    """Per finding, its ruling under all rules."""
    failing, in_baseline, accepted = marks = np.zeros((3, count), np.bool_)
    for each in rulings:
        marks |= np.array(each)
    return np.select([failing, accepted, in_baseline], [VIOLATION, ACCEPTED, BASELINE], ALLOWED)


def breaking_sizes(rule: ResolvedRule, findings: Findings) -> Ints:
    """Per finding but islands, how much of the rule's it cuts off if that breaks it, else 0."""
    search, (survive, limit, _) = rule.search(), rule.requirement
    sizes = measure(findings, search.evaluator)
    applies = search.system.can_fail[findings.first] & (findings.kind != ISLAND)
    applies &= findings.is_single | (survive == 2)
    return np.where(applies & (sizes > limit), sizes, 0)


def parts_of(scenario: Scenario, findings: Findings, evaluator: Evaluator) -> Mask:
    """The findings, islands aside, in which nothing fails but the scenario's elements or chain."""
    parts = np.isin(findings.first, scenario)
    parts &= findings.is_single | np.isin(findings.second, scenario)
    chains = evaluator.chain_of(np.array(scenario, np.int64))
    if len(chains) == 2 and chains[0] == chains[1] != NONE:
        parts |= (findings.kind == CHAIN) & (evaluator.chain_of(findings.first) == chains[0])
    return parts


class Ruler:
    """Marks the findings that explain each verdict. `since_baseline` relates them to its own."""

    def __init__(
        self, policy: ResolvedPolicy, findings: Findings, since_baseline: Lineage | None
    ) -> None:
        self.policy, self.findings, self.since_baseline = policy, findings, since_baseline
        self._model, self._base = policy.model, policy.model.evaluator()
        self._islands = np.flatnonzero(findings.kind == ISLAND)
        heads = self._model.elements.nodes_in(findings.first[self._islands])
        self._island_of_row = self._base.island[heads]
        # Per acceptance, the findings that it names under any goal.
        self.named = [np.zeros(len(findings.kind), np.bool_) for _ in policy.policy.acceptances]
        self.accepted = np.zeros(len(findings.kind), np.bool_)
        for goal in policy.goals:
            for each, named in zip(goal.coverages, self.named, strict=True):
                named |= each.names(self._model, findings)
                self.accepted |= named & (policy.today <= each.acceptance.expires)

    def rule(self, verdict: RuleVerdict) -> Rulings:
        breaks = self.sizes(verdict.rule) > 0
        accepted, unexcused = breaks & self.accepted, breaks & ~self.accepted
        failing = unexcused & verdict.fails
        if verdict.fails and verdict.example:
            if verdict.comparison:
                failing = self._worse(verdict, failing)
            if not failing.any():
                failing = self._parts_of(verdict.rule, verdict.example) & ~accepted
        return Rulings(failing, unexcused & ~failing & bool(verdict.comparison), accepted)

    def sizes(self, rule: ResolvedRule) -> Ints:
        """Per finding, how much of the rule's it cuts off if that breaks it alone, else 0."""
        model, base = rule.goal.model, self._base
        sizes = breaking_sizes(rule, self.findings)
        weight = (1 if rule.max_weight is None else model.weights.values) * rule.nodes
        nodes = np.intersect1d(base.unreachable, model.evaluator().unreachable, assume_unique=True)
        apart = totals(base.island[nodes], weight[nodes], len(base.island))[self._island_of_row]
        apart = apart if model.system.anchored else np.minimum(apart, weight.sum() - apart)
        sizes[self._islands] = np.where(apart > rule.requirement.limit, apart, 0)
        return sizes

    def old_weaknesses(self, verdict: RuleVerdict, candidates: Mask) -> Mask:
        """Of findings that are new and in the baseline, those that no repair has brought about."""
        comparison, findings, found = verdict.comparison, self.findings, np.zeros_like(candidates)
        if comparison is None or self.policy.policy.fail_on == "more_exposed":
            return found
        rows = np.flatnonzero(candidates & (findings.previous_kind != BRIDGE))[:_MOST_COMPARED]
        for row in rows.tolist():
            victims = comparison.now.evaluator.cut_off(findings.scenario(row))
            found[row] = not comparison.has_risen[victims].any()
        return found

    def _worse(self, verdict: RuleVerdict, candidates: Mask) -> Mask:
        """The candidates that leave a node worse off than in the baseline."""
        comparison, findings = verdict.comparison, self.findings
        assert comparison is not None and self.since_baseline is not None

        def worse_off(scenario: tuple[int, ...]) -> Ints:
            return comparison.worse_off(CounterExample(scenario, comparison.now.victims(scenario)))

        down = worse_off(())
        worse = self._islands_with(down) & candidates
        rows = np.flatnonzero(candidates & (findings.kind != ISLAND))
        rows = rows[np.argsort(self.since_baseline.status[rows] == KNOWN, kind="stable")]
        with suppress(OutOfStepsError), comparison.now.evaluator.within(self._model.budget(0.1)):
            for row in rows[:_MOST_COMPARED].tolist():
                worse[row] = len(np.setdiff1d(worse_off(findings.scenario(row)), down)) > 0
        return worse

    def _parts_of(self, rule: ResolvedRule, example: CounterExample) -> Mask:
        """The findings that add up to a counter-example, though none of them is one."""
        base, (scenario, victims) = self._base, example
        parts = parts_of(scenario, self.findings, rule.goal.model.evaluator())
        return parts | self._islands_with(victims[base.island[victims] != base.main])

    def _islands_with(self, nodes: Ints) -> Mask:
        holds = np.zeros(len(self.findings.kind), np.bool_)
        holds[self._islands] = np.isin(self._island_of_row, self._base.island[nodes])
        return holds
