"""What the policy makes of each finding, once the verdicts are in."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tecc_db.audit.applied import AppliedPolicy, Rule
from tecc_db.audit.lineage import Lineage
from tecc_db.audit.result import KNOWN
from tecc_db.audit.verdicts import RuleVerdict
from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.ragged import totals
from tecc_db.failures.budget import OutOfStepsError
from tecc_db.failures.model import Scenario
from tecc_db.failures.scenarios import Breach
from tecc_db.queries.findings import (
    CHAIN,
    CUT_NODE,
    ISLAND,
    OF_TWO,
    PAIR,
    Findings,
    measure,
    scenario_of,
)

# Telling a worsening from the baseline takes a try on both networks. The likeliest go first.
_MOST_COMPARED = 2_000


class Rulings(NamedTuple):
    """Per finding that breaks one rule."""

    failing: Mask
    in_baseline: Mask
    accepted: Mask


class Ruler:
    """`since_baseline` relates the findings to the baseline's."""

    def __init__(
        self, applied: AppliedPolicy, findings: Findings, since_baseline: Lineage | None
    ) -> None:
        self._applied, self._view, self._findings = applied, applied.view, findings
        self._since_baseline = since_baseline
        self._first, self._second = findings.elements(applied.view)
        self.named = [each.names(applied.view, findings) for each in applied.covers]
        self._accepted = np.zeros(len(findings.kind), np.bool_)
        for each, named in zip(applied.covers, self.named, strict=True):
            self._accepted |= named & (applied.today <= each.acceptance.expires)

    def scenario(self, row: int) -> Scenario:
        return scenario_of(self._first[row], self._second[row])

    def rule(self, verdict: RuleVerdict) -> Rulings:
        breaks = self.sizes(verdict.rule) > 0
        accepted, unexcused = breaks & self._accepted, breaks & ~self._accepted
        failing = unexcused & verdict.fails
        if verdict.fails and verdict.breach:
            if verdict.comparison:
                failing = self._worse(verdict, failing)
            if not failing.any():
                failing = self._parts_of(verdict.breach) & ~accepted
        return Rulings(failing, unexcused & ~failing & bool(verdict.comparison), accepted)

    def rule_by_findings(self, verdict: RuleVerdict, allowed: Ints) -> Rulings:
        """Under a baseline of format 1, which knows findings only. Settles the verdict too.

        It covers a finding that continues one that broke the same rule, and is no larger.
        """
        lineage, findings = self._since_baseline, self._findings
        assert lineage is not None
        sizes, had = self.sizes(verdict.rule), np.append(allowed, 0).astype(np.int64)[lineage.pasts]
        most = np.zeros(len(sizes), np.int64)
        np.maximum.at(most, lineage.rows, had)
        # One new link that closes bridges into a ring only helps: a pair does what two did before.
        closed = lineage.was_bridges & (lineage.strangers <= 1)
        together = np.minimum(totals(lineage.rows, had, len(most)), 2 * most)
        beyond = sizes > np.select([closed, lineage.grown], [together, 0], most)
        unknown_then = (findings.kind == PAIR) & ~self._view.is_site(self._first)
        failing = beyond & ~self._accepted & ~unknown_then
        verdict.fails = bool(failing.any())
        if verdict.fails:
            scenario = self.scenario(int(np.argmax(np.where(failing, sizes, 0))))
            victims = self._applied.scenarios(verdict.rule.nodes).victims(scenario)
            verdict.breach = Breach(scenario, victims)
        accepted = (sizes > 0) & self._accepted
        return Rulings(failing, (sizes > 0) & ~failing & ~accepted, accepted)

    def sizes(self, rule: Rule) -> Ints:
        """Per finding, how many of the rule's nodes it cuts off if that breaks it alone, else 0."""
        view, findings, kind = self._view, self._findings, self._findings.kind
        sizes = measure(view, findings, self._applied.scenarios(rule.nodes).evaluator)
        base, islands = view.evaluator(), np.flatnonzero(kind == ISLAND)
        stranded = base.stranded[rule.nodes[base.stranded]]
        apart = totals(base.island[stranded], None, len(base.island))[
            base.island[findings.node[islands]]
        ]
        sizes[islands] = (
            apart if view.model.anchored else np.minimum(apart, rule.nodes.sum() - apart)
        )
        applies = (kind != CUT_NODE) | view.choices.node_failures
        applies &= ~np.isin(kind, OF_TWO) | (rule.demand.survive == 2)
        return np.where(applies & (sizes > rule.demand.limit), sizes, 0)

    def _worse(self, verdict: RuleVerdict, candidates: Mask) -> Mask:
        assert verdict.comparison is not None and self._since_baseline is not None
        scenarios, base = verdict.comparison.now, self._view.evaluator()
        worse, findings = np.zeros_like(candidates), self._findings
        down = verdict.comparison.worse_off(Breach((), scenarios.victims(())))
        islands = np.flatnonzero(candidates & (findings.kind == ISLAND))
        worse[islands] = np.isin(base.island[findings.node[islands]], base.island[down])
        rows = np.flatnonzero(candidates & (findings.kind != ISLAND))
        rows = rows[np.argsort(self._since_baseline.status[rows] == KNOWN, kind="stable")]
        with suppress(OutOfStepsError), scenarios.evaluator.within(self._view.budget(0.1)):
            for row in rows[:_MOST_COMPARED].tolist():
                breach = Breach(self.scenario(row), scenarios.victims(self.scenario(row)))
                worse[row] = len(np.setdiff1d(verdict.comparison.worse_off(breach), down)) > 0
        return worse

    def _parts_of(self, breach: Breach) -> Mask:
        """The findings that add up to a breach, though none of them is one."""
        findings, base, (scenario, victims) = self._findings, self._view.evaluator(), breach
        parts = (self._second == NONE) & np.isin(self._first, scenario)
        parts |= np.isin(self._first, scenario) & np.isin(self._second, scenario)
        chains = base.rings.chain_of(np.array(scenario, np.int64))
        if len(chains) == 2 and chains[0] == chains[1] != NONE:
            parts |= (findings.kind == CHAIN) & (base.rings.chain_of(self._first) == chains[0])
        islands = np.setdiff1d(base.island[victims], [base.main])
        return parts | ((findings.kind == ISLAND) & np.isin(base.island[findings.node], islands))
