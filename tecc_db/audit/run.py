"""An audit in four steps: evaluate, list, compare and remember. A plan takes the first three.

The first two are in `evaluation`. Scenarios decide the verdict, and findings only explain it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from tecc_db.audit import former_baseline, messages
from tecc_db.audit.baseline import StoredBaseline
from tecc_db.audit.evaluation import AuditRequest, Evaluation, evaluate, list_findings
from tecc_db.audit.finding import ALLOWED, BASELINE, KNOWN, LOST, NEW, RESOLVED, VIOLATION, WORSE
from tecc_db.audit.history import History
from tecc_db.audit.ranking import Ranking, rank
from tecc_db.audit.resolved_policy import ResolvedPolicy
from tecc_db.audit.result import MOST_NAMED, AuditResult, Verdict, Victims
from tecc_db.audit.rulings import Ruler, Rulings, strictest
from tecc_db.audit.statuses import Lineage
from tecc_db.audit.stored_findings import StoredFindings
from tecc_db.audit.verdicts import RuleVerdict
from tecc_db.audit.violation import Unchecked, Violation
from tecc_db.core.graph import Ints, Mask
from tecc_db.core.indexing import inverted, only
from tecc_db.core.ragged import Ragged, distinct
from tecc_db.failures import Budget
from tecc_db.queries.catalog import Node, names_or_nulls
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.findings import ISLAND, Findings, island_members, with_chain_ids
from tecc_db.queries.network import Network
from tecc_db.queries.selectors import spelled

# Naming who is cut off may cost this many steps, and a few passes more.
_STEPS_FOR_NAMES = 20_000_000
_MOST_NAMED_BY_RANK = 10_000


class AuditRun(NamedTuple):
    """An audit's result, with the model behind it for those who have further questions."""

    result: AuditResult
    evaluation: Evaluation
    findings: Findings  # today's, as they were listed
    mended: Ints  # the findings of the baseline that have been absent

    @property
    def policy(self) -> ResolvedPolicy:
        return self.evaluation.policy

    @property
    def model(self) -> FailureModel:
        return self.evaluation.policy.model


def run_audit(network: Network, request: AuditRequest, history: History | None = None) -> AuditRun:
    """The first three steps, which change nothing."""
    history = history or History()
    request = replace(request, now=request.now.astimezone(UTC).replace(microsecond=0))
    evaluation = evaluate(network, request, history)
    return compare(evaluation, *list_findings(evaluation), history)


def compare(
    evaluation: Evaluation, findings: Findings, has_every_pair: bool, history: History
) -> AuditRun:
    """Step three: gives each finding its status and ruling, and puts the result together."""
    request, policy, model = evaluation.request, evaluation.policy, evaluation.policy.model
    network, time, count = model.network, int(request.now.timestamp()), len(findings.kind)
    state, lineage, ended = evaluation.departures.state, None, None
    findings = findings._replace(status=np.full(count, NEW), first_seen=np.full(count, time))
    if history.latest:
        is_reselected = state.is_reselected(network)
        same_options = state.options in (None, _spelled_options(model)) and not is_reselected
        lineage = Lineage(model, findings, history.latest, same_options)
        findings = lineage.dated(time)
        ended = None if is_reselected else (lineage.ended(), history.latest.elements)

    then = evaluation.baseline.findings if evaluation.baseline else None
    if evaluation.baseline and not then:  # tonight's network is being accepted
        then = StoredFindings.of(model, findings, time)
    ruler = Ruler(policy, findings, Lineage(model, findings, then) if then else None)
    judged = [
        (verdict, ruler.rule(verdict))
        if (allowed := evaluation.allowances.get(verdict.rule.name)) is None
        else former_baseline.judge_by_findings(ruler, verdict, allowed, has_every_pair)
        for verdict in evaluation.verdicts
    ]
    findings = findings._replace(ruling=strictest([rulings for _, rulings in judged], count))
    mended, is_back = _repairs(state.mended, findings, ruler.since_baseline)
    if then and lineage and not request.accept_baseline:
        # What the baseline had is not new, though the last audit lacked it or named another pair.
        is_new = (findings.status == NEW) & (findings.ruling == BASELINE)
        for verdict, rulings in judged:
            is_old = ruler.old_weaknesses(verdict, is_new & rulings.in_baseline)
            findings.status[is_old] = np.where(is_back, WORSE, KNOWN)[is_old]
            findings.first_seen[is_old] = then.time
    ranking = rank(with_chain_ids(findings, network), model.elements, ended)

    violations = _violations(evaluation, judged, ranking.rank_of_row)
    unchecked = _unchecked(evaluation, [verdict for verdict, _ in judged])
    result = AuditResult(
        verdict=_verdict(evaluation, violations, unchecked),
        time=request.now,
        previous_time=_time_of(history.latest),
        baseline_time=_time_of(then),
        graph_name=request.graph_name,
        summary=network.summary,
        warnings=tuple(
            dict.fromkeys(_warnings(evaluation, has_every_pair, lineage, int(is_back.sum())))
        ),
        violations=tuple(violations),
        accepted_risks=messages.accepted_risks(
            policy, ruler.named, findings.ruling != ALLOWED, ranking.rank_of_row
        ),
        anchors=tuple(model.catalog.nodes(model.anchors)),
        unchecked=tuple(unchecked),
        lost_nodes=_lost_nodes(evaluation),
        checked=model.checked,
        assumptions=tuple(evaluation.assumptions),
        weight=model.options.weight,
        impact=model.options.impact,
        network=network,
        elements=ranking.elements,
        columns=ranking.findings,
        victims=_victims(policy, findings, ranking),
    )
    return AuditRun(result, evaluation, findings, mended)


def remember(run: AuditRun, history: History) -> History:
    """Step four: the history for the next audit. Only `accept_baseline` changes the baseline."""
    evaluation, model, network = run.evaluation, run.model, run.model.network
    if evaluation.is_empty:  # a table that is empty for one night must not wipe out the dates
        return history
    state = replace(
        evaluation.departures.state,
        known=history.state.known | former_baseline.anchor_names(history) | model.matched,
        selection=network.selection,
        options=_spelled_options(model),
        mended=run.mended,
        coverage=run.policy.coverage,
    )
    if evaluation.request.policy:
        anchors = only(network.graph.node_count, model.anchors)
        nodes = np.flatnonzero(np.any([anchors, *(x.nodes for x in run.policy.rules)], axis=0))
        names = names_or_nulls(network.node_names, nodes)
        state = replace(state, covered_keys=network.node_keys.take(nodes), covered_names=names)
    latest = StoredFindings.of(model, run.findings, int(run.result.time.timestamp()))
    if evaluation.request.accept_baseline:
        return History(latest, replace(StoredBaseline.of(run.policy), findings=latest), state)
    return History(latest, history.baseline, state)


def _spelled_options(model: FailureModel) -> str:
    """Equal for two audits whose sizes can be compared, anchors aside."""
    options = model.options
    terms = (options.endpoints, options.ignore, options.scope, options.fail_together)
    later = (
        options.no_transit,
        options.ignore_links,
        options.supplies,
    )  # absent from old histories
    return repr([sorted(map(spelled, each)) for each in (*terms, *(later if any(later) else ()))])


def _repairs(mended: Ints, findings: Findings, baseline: Lineage | None) -> tuple[Ints, Mask]:
    """The baseline's findings that have been absent, and today's that are such a one come back."""
    if baseline is None:
        return mended, np.zeros(len(findings.kind), np.bool_)
    as_then = baseline.previous_kind == findings.kind
    back = as_then & (findings.ruling == BASELINE) & np.isin(baseline.previous, mended)
    going_on = baseline.pasts[as_then[baseline.rows]]
    absent = np.setdiff1d(np.arange(len(baseline.old.findings.kind)), going_on)
    return np.union1d(mended, absent), back


def _violations(
    evaluation: Evaluation, judged: list[tuple[RuleVerdict, Rulings]], rank_of_row: Ints
) -> list[Violation]:
    request, model, lost = evaluation.request, evaluation.policy.model, evaluation.departures.lost
    if evaluation.is_empty:
        return [Violation("empty graph", messages.EMPTY_GRAPH, True)] if request.policy else []
    found: list[Violation | None] = []
    if model.options.scope and not model.scope.any():
        found.append(Violation("scope", "No node is left in scope.", True))
    if lost and evaluation.policy.policy.fail_on_lost and not request.accept_baseline:
        found.append(messages.loss(model, lost))
    for verdict, rulings in judged:
        if request.drained is not None:  # a rule may name what is drained
            verdict = replace(verdict, rule=verdict.rule._replace(gone=[]))
        found.append(messages.violation(model, verdict, rulings, rank_of_row))
    return sorted(filter(None, found), key=lambda violation: not violation.fails)


def _unchecked(evaluation: Evaluation, verdicts: list[RuleVerdict]) -> list[Unchecked]:
    unchecked = [Unchecked(each.rule.name, each.unchecked) for each in verdicts if each.unchecked]
    if evaluation.departures.unseen:
        unchecked.append(messages.out_of_sight(evaluation.departures.unseen))
    assumptions = evaluation.assumptions if evaluation.request.policy else ()
    return unchecked + [Unchecked("source", each.message) for each in assumptions if each.blocks]


def _verdict(
    evaluation: Evaluation, violations: list[Violation], unchecked: list[Unchecked]
) -> Verdict:
    policy = evaluation.request.policy
    if policy and any(each.fails for each in violations):
        return "failed"
    if policy and unchecked:
        return "inconclusive"
    return "passed" if policy and policy.judges else "no_policy"


def _warnings(
    evaluation: Evaluation, has_every_pair: bool, lineage: Lineage | None, relapses: int
) -> Iterator[str]:
    request, policy, model = evaluation.request, evaluation.policy.policy, evaluation.policy.model
    yield from model.network.plain_warnings
    yield from evaluation.warnings
    if not has_every_pair:
        yield messages.MORE_PAIRS
    yield from model.warnings
    if evaluation.is_empty:
        yield from [] if request.policy else [messages.EMPTY_GRAPH]
        return
    due = {
        messages.NO_RULE: request.policy and not policy.judges,
        messages.NO_BASELINE: policy.uses_baseline and not evaluation.baseline,
        messages.UNUSED_BASELINE: request.accept_baseline and not policy.uses_baseline,
        former_baseline.WARNING: evaluation.allowances,
        messages.OTHER_ANCHORS: lineage and not lineage.same_anchors,
        messages.relapses(relapses): relapses,
    }
    yield from (message for message, applies in due.items() if applies)
    yield from messages.acceptance_warnings(evaluation.policy)
    if not request.has_history and any(x.max_nodes_cut_off is None for x in policy.acceptances):
        yield messages.NO_HISTORY


def _lost_nodes(evaluation: Evaluation) -> tuple[Node, ...]:
    lost = evaluation.departures.lost
    labels = {name for node in lost for name in (spelled(node.key), node.name)}
    gone = dict.fromkeys(
        name for goal in evaluation.policy.goals for name in goal.model.gone_anchors
    )
    anchors = (name for name in gone if name not in labels)
    return (*lost, *(Node(name, None, None) for name in anchors))


def _victims(policy: ResolvedPolicy, findings: Findings, ranking: Ranking) -> Victims:
    """The victims of as many findings as can be had quickly."""
    model, ranked, count = policy.model, ranking.findings, len(ranking.findings.kind)
    needs_no_try = (ranked.kind == ISLAND) | (ranked.status == LOST) | (ranked.status == RESOLVED)
    # A report leads with violations and changes, and folds the slightest findings into one line.
    shown = [ranked.ruling == VIOLATION, ranked.status != KNOWN]
    shown += [(ranked.kind == kind) & (ranked.nodes_cut_off == 1) for kind in distinct(ranked.kind)]
    wanted = [np.flatnonzero(each & ~needs_no_try)[:MOST_NAMED] for each in shown]
    order = np.concatenate([*wanted, np.flatnonzero(~needs_no_try)[:_MOST_NAMED_BY_RANK]])
    tried = order[np.sort(np.unique(order, return_index=True)[1])]
    budget = Budget(_STEPS_FOR_NAMES + 10 * model.network.graph.size)
    lists, named = [], []
    for number, goal in reversed(list(enumerate(policy.goals))):
        own = tried[ranked.reach[tried] == number]
        lists.append(
            goal.model.evaluator().cut_off_by_each(ranked.first[own], ranked.second[own], budget)
        )
        named.append(own[: lists[-1].row_count])
    others, (nodes, rows) = np.flatnonzero(needs_no_try), island_members(model, findings)
    members = Ragged.grouped(np.searchsorted(others, ranking.rank_of_row[rows]), nodes, len(others))
    return Victims(
        Ragged.stacked([*lists, members]), inverted(np.concatenate([*named, others]), count)
    )


def _time_of(findings: StoredFindings | None) -> datetime | None:
    return datetime.fromtimestamp(findings.time, UTC) if findings else None
