"""The first two steps of an audit: decide each rule, and list the findings that explain that."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

from tecc_db.audit import former_baseline, messages
from tecc_db.audit.baseline import Baseline, StoredBaseline
from tecc_db.audit.history import History
from tecc_db.audit.policy import Policy
from tecc_db.audit.resolved_policy import ResolvedPolicy
from tecc_db.audit.state import Departures, departures
from tecc_db.audit.verdicts import RuleVerdict, decide
from tecc_db.core.graph import Ints
from tecc_db.errors import InputError
from tecc_db.model.assumptions import TOKEN_VISIBILITY
from tecc_db.model.failure_options import FailureOptions
from tecc_db.model.keys import Keys
from tecc_db.queries.findings import Findings, survey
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
    warnings: list[str]


def evaluate(network: Network, request: AuditRequest, history: History) -> Evaluation:
    """Step one: tries the scenarios of each rule, against the baseline if the policy says so."""
    if request.accept_baseline and request.policy is None:
        raise InputError("A baseline holds a policy's violations. Give --policy as well.")
    is_empty = not network.graph.link_count and request.drained is None
    policy = ResolvedPolicy(
        network,
        Policy() if is_empty or request.policy is None else request.policy,
        FailureOptions() if is_empty else request.options,
        request.now.date(),
        history.state.known | former_baseline.anchor_names(history),
        history.state.coverage,
    )
    gone = (
        Departures(history.state, [], [], [])
        if is_empty
        else _departures(network, request, history)
    )

    stored, baseline, allowances, warnings = None, None, {}, [*history.warnings, *gone.warnings]
    if policy.policy.uses_baseline and request.accept_baseline:
        stored = StoredBaseline.of(policy)
    elif policy.policy.uses_baseline:
        stored, allowances = history.baseline, former_baseline.allowances(history)
    if stored and stored.network:
        then = stored.network_beside(network)
        baseline = Baseline(then, stored.accepted, policy, by_island=request.drained is None)
        if not baseline.is_usable:
            baseline, warnings = None, [*warnings, messages.FOREIGN_BASELINE]
    verdicts = [
        RuleVerdict(rule)
        if rule.name in allowances
        else decide(policy, rule, baseline, gone.state.deselected)
        for rule in policy.rules
    ]
    return Evaluation(request, policy, is_empty, gone, stored, allowances, verdicts, warnings)


def list_findings(evaluation: Evaluation) -> tuple[Findings, bool]:
    """Step two: the findings, and whether they hold every pair that is worth listing."""
    policy, pairs = evaluation.policy, PairList(evaluation.policy.model)
    exemptions = (each for coverage in policy.coverages for each in coverage.exemptions)
    accepts_pairs = any(each.second is not None for each in exemptions)
    for verdict in evaluation.verdicts:
        rule = verdict.rule
        evaluator = policy.scenarios(rule.nodes).evaluator
        if verdict.example:
            pairs.add(evaluator, verdict.example.scenario)
        is_wanted = verdict.example or accepts_pairs or rule.name in evaluation.allowances
        if rule.requirement.survive == 2 and is_wanted:
            pairs.search(evaluator, rule.requirement.limit)
    return survey(policy.model, pairs.pairs), pairs.is_complete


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
