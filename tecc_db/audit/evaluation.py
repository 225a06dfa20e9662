"""The first two steps of an audit: decide each rule, and list the findings that explain that."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from tecc_db.audit import assumptions, former_baseline, messages
from tecc_db.audit.baseline import Baseline, StoredBaseline
from tecc_db.audit.history import History
from tecc_db.audit.policy import Policy
from tecc_db.audit.resolved_policy import ResolvedPolicy
from tecc_db.audit.rulings import breaking_sizes, parts_of
from tecc_db.audit.state import Departures, departures
from tecc_db.audit.verdicts import RuleVerdict, decide
from tecc_db.core.graph import Ints
from tecc_db.errors import InputError
from tecc_db.model.assumptions import TOKEN_VISIBILITY, Assumption, WorstReading
from tecc_db.model.failure_options import FailureOptions
from tecc_db.model.keys import Keys
from tecc_db.model.progress import Progress
from tecc_db.queries.findings import Findings, survey, worst_of_each
from tecc_db.queries.network import Network
from tecc_db.queries.pairs import PairList


@dataclass(frozen=True)
class AuditRequest:
    """What an audit is asked to do."""

    now: datetime
    policy: Policy | None = None
    options: FailureOptions = field(default_factory=FailureOptions)  # they add to the policy's
    graph_name: str | None = None
    accept_baseline: bool = False
    has_history: bool = True  # False where none is ever kept
    drained: Keys | None = None  # in a plan, the nodes that are gone on purpose
    progress: Progress | None = None


class Evaluation(NamedTuple):
    """The verdict on each rule, and what it was reached with."""

    request: AuditRequest
    policy: ResolvedPolicy
    # An empty graph fails whatever the policy says, and the policy's names cannot be looked up.
    is_empty: bool
    departures: Departures
    baseline: StoredBaseline | None  # if the policy uses one
    allowances: dict[str, Ints]  # for the rules that a baseline of 0.1 leaves to the findings
    verdicts: list[RuleVerdict]
    assumptions: list[Assumption]
    warnings: list[str]


def evaluate(network: Network, request: AuditRequest, history: History) -> Evaluation:
    """Step one: tries the scenarios of each rule, against the baseline if the policy says so."""
    if request.accept_baseline and request.policy is None:
        raise InputError("A baseline holds a policy's violations. Give --policy as well.")
    is_empty = not network.graph.link_count and request.drained is None

    def resolved(network: Network) -> ResolvedPolicy:
        return ResolvedPolicy(
            network,
            Policy() if is_empty or request.policy is None else request.policy,
            FailureOptions() if is_empty else request.options,
            request.now.date(),
            history.state.known | former_baseline.anchor_names(history),
            history.state.coverage,
            request.progress,
        )

    policy = resolved(network)
    gone = (
        Departures(history.state, [], [], [])
        if is_empty
        else _departures(network, request, history)
    )

    stored, allowances, warnings = None, {}, [*history.warnings, *gone.warnings]
    if policy.policy.uses_baseline and request.accept_baseline:
        stored = StoredBaseline.of(policy)
    elif policy.policy.uses_baseline:
        stored, allowances = history.baseline, former_baseline.allowances(history)
    then = stored.network_beside(policy.model.network) if stored and stored.network else None

    def decided(policy: ResolvedPolicy, skipped: Container[str] = ()) -> list[RuleVerdict]:
        baseline = (
            stored and then and Baseline(then, stored.accepted, policy, request.drained is None)
        )
        if baseline and not baseline.is_usable:
            warnings.append(messages.FOREIGN_BASELINE)
        usable = baseline if baseline and baseline.is_usable else None
        return [
            RuleVerdict(rule)
            if rule.name in skipped
            else decide(rule, usable, gone.state.deselected)
            for rule in policy.rules
        ]

    def survives(reading: WorstReading) -> bool:
        return all(each.passes for each in decided(resolved(assumptions.under(network, reading))))

    verdicts = decided(policy, allowances)
    may_pass = policy.policy.judges and all(verdict.passes for verdict in verdicts)
    rests_on = [
        *assumptions.weighed(network.assumptions, policy.model, survives if may_pass else None)
    ]
    rests_on += assumptions.left_out(policy) if policy.rules else ()
    rests_on += assumptions.excused_weight(verdicts)
    return Evaluation(
        request, policy, is_empty, gone, stored, allowances, verdicts, rests_on, warnings
    )


def list_findings(evaluation: Evaluation) -> tuple[Findings, bool]:
    """Step two: the findings, and whether they hold every pair that is worth listing.

    Those that count from a rule's own `reach` are listed only if they help to break that rule.
    """
    lists, has_every_pair = [], True
    for number, goal in enumerate(evaluation.policy.goals):
        verdicts, pairs = (
            [x for x in evaluation.verdicts if x.rule.goal is goal],
            PairList(goal.model),
        )
        accepts_pairs = any(
            x.second is not None for each in goal.coverages for x in each.exemptions
        )
        for verdict in verdicts:
            rule, evaluator = verdict.rule, verdict.rule.search().evaluator
            if verdict.example:
                pairs.add(evaluator, verdict.example.scenario)
            is_wanted = verdict.example or accepts_pairs or rule.name in evaluation.allowances
            if rule.requirement.survive == 2 and is_wanted:
                pairs.search(evaluator, rule.requirement.limit)
        found, has_every_pair = (
            survey(goal.model, pairs.pairs),
            has_every_pair and pairs.is_complete,
        )
        if goal.reach:
            breaking = [breaking_sizes(x.rule, found) > 0 for x in verdicts]
            examples = (x.example.scenario for x in verdicts if x.example)
            breaking += [parts_of(each, found, goal.model.evaluator()) for each in examples]
            found = found.take(np.flatnonzero(np.any(breaking, axis=0)))
        lists.append(found._replace(reach=np.full(len(found.kind), number, np.int16)))
    return (lists[0] if len(lists) == 1 else worst_of_each(Findings.stacked(lists))), has_every_pair


def _departures(network: Network, request: AuditRequest, history: History) -> Departures:
    policy = request.policy
    by_token = any(each.kind == TOKEN_VISIBILITY for each in network.assumptions)
    asks = policy is not None and policy.fail_on_lost is not False and request.drained is None
    may_hide = by_token and asks and not request.accept_baseline
    gone = departures(history.state, network, request.drained, may_hide)
    if policy is None:  # it loses no node, and must not forget those that may be hidden
        return Departures(
            replace(history.state, deselected=gone.state.deselected), [], [], gone.warnings
        )
    return gone._replace(state=gone.state.with_new_baseline()) if request.accept_baseline else gone
