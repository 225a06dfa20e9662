"""An audit from start to end: decide each rule, list the findings, and compare with the past."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from tecc_db.audit import statements
from tecc_db.audit.applied import AppliedPolicy
from tecc_db.audit.baseline import Baseline, pack_baseline
from tecc_db.audit.history import History, read_history
from tecc_db.audit.lineage import Lineage
from tecc_db.audit.memory import Memory, locate_nodes, names_or_nulls
from tecc_db.audit.policy import Policy
from tecc_db.audit.ranking import rank_findings
from tecc_db.audit.record import Record, decode, encode, make_record
from tecc_db.audit.result import (
    ACCEPTED,
    ALLOWED,
    BASELINE,
    VIOLATION,
    AuditResult,
    Unchecked,
    Verdict,
    Violation,
)
from tecc_db.audit.rulings import Ruler, Rulings
from tecc_db.audit.verdicts import RuleVerdict, decide
from tecc_db.core.graph import NONE, Ints
from tecc_db.errors import InputError
from tecc_db.failures.model import Scenario, only
from tecc_db.model import keys
from tecc_db.model.assumptions import TOKEN_VISIBILITY
from tecc_db.model.keys import Keys
from tecc_db.queries.catalog import Node
from tecc_db.queries.findings import Findings, survey
from tecc_db.queries.network import Network
from tecc_db.queries.pairs import PairList
from tecc_db.queries.selectors import spelled
from tecc_db.queries.view import Choices
from tecc_db.wording import counted

_EMPTY = "The graph has no links. Check the source, its filter and the job that fills it."
_FORGETFUL = (
    "No history is kept, so an acceptance without max_nodes_cut_off covers whatever its risk has "
    "grown to. Give it that cap, or add --state FILE."
)


def judge(
    network: Network,
    *,
    policy: Policy | None = None,
    choices: Choices = Choices(),  # noqa: B008 (it is frozen)
    history: bytes | None = None,
    accept_baseline: bool = False,
    now: datetime,
    graph_name: str | None = None,
    drained: Keys | None = None,
    remembers: bool = True,
    hands_on: bool = True,
) -> tuple[AuditResult, bytes]:
    """The result, and the history for the next audit, which is empty unless it `hands_on`.

    Only `accept_baseline` changes the baseline. `drained` nodes are gone on purpose.
    """
    if accept_baseline and policy is None:
        raise InputError("A baseline holds a policy's violations. Give --policy as well.")
    now = now.astimezone(UTC).replace(microsecond=0)
    night = _Night(network, policy, choices, history, now, drained)
    result = night.result(accept_baseline, graph_name, hands_on)
    uncapped = (each.max_nodes_cut_off is None for each in result.applied.policy.acceptances)
    if not remembers and any(uncapped):
        result = replace(result, warnings=(*result.warnings, _FORGETFUL))
    return result, night.history.to_bytes() if hands_on else b""


class _Night:
    def __init__(
        self,
        network: Network,
        policy: Policy | None,
        choices: Choices,
        history: bytes | None,
        now: datetime,
        drained: Keys | None,
    ) -> None:
        self._network, self._policy, self._now, self._drained = network, policy, now, drained
        self.history, self._warnings = read_history(history)
        self._memory = memory = Memory.from_bytes(self.history.memory)
        self._latest = decode(self.history.latest)
        self._is_empty = not network.graph.link_count and drained is None
        if self._is_empty:  # its names cannot be looked up, and it fails whatever the policy says
            policy, choices = None, Choices()
        known = memory.known | _anchor_names(self._latest)
        self._applied = AppliedPolicy(
            network, policy or Policy(), choices, now.date(), known, memory.coverage
        )
        self._view = self._applied.view
        chosen = self._view.choices
        terms = (chosen.endpoints, chosen.ignore, chosen.scope, chosen.fail_together)
        self._choices = repr([sorted(map(spelled, each)) for each in terms])
        self._reselected = memory.selection not in (None, network.selection)
        self._uses_baseline = self._applied.policy.fail_on == "beyond_baseline"

    def result(self, accept_baseline: bool, graph_name: str | None, hands_on: bool) -> AuditResult:
        applied, view, time = self._applied, self._view, int(self._now.timestamp())
        lost = self._lost_nodes()
        if accept_baseline and not self._is_empty:
            self.history = self.history._replace(baseline_network=pack_baseline(applied))
            self._memory.deselected = self._memory.deselected[:0]
            self._memory.mended = self._memory.mended[:0]
        old = decode(self.history.baseline) if self._uses_baseline and not accept_baseline else None
        released = old.breaches if old and not self.history.baseline_network else {}
        baseline = self._baseline()
        verdicts = [
            RuleVerdict(rule)
            if rule.name in released
            else decide(applied, rule, baseline, self._memory.deselected)
            for rule in applied.rules
        ]
        findings = self._findings(verdicts, released)

        same_choices = self._memory.choices in (None, self._choices) and not self._reselected
        lineage = Lineage(view, findings, self._latest, same_choices) if self._latest else None
        first_seen = lineage.first_seen(time) if lineage else np.full(len(findings.kind), time)
        is_kept = hands_on or accept_baseline
        record = make_record(view, findings, first_seen, time) if is_kept else None
        old = record if accept_baseline and self._uses_baseline else old
        since_baseline = Lineage(view, findings, old) if old else None
        ruler = Ruler(applied, findings, since_baseline)
        rulings = [
            ruler.rule_by_findings(each, released[each.rule.name])
            if each.rule.name in released
            else ruler.rule(each)
            for each in verdicts
        ]
        ruling = _strictest(rulings, len(findings.kind))
        ranking = rank_findings(view, findings, ruling, first_seen, lineage, not self._reselected)

        unaccepted = [] if accept_baseline else lost
        violations = self._violations(verdicts, rulings, ranking.rank_of_row, unaccepted)
        unchecked = [Unchecked(v.rule.name, v.unchecked) for v in verdicts if v.unchecked]
        if unseen := self._unseen(lost, accept_baseline):
            unchecked.append(statements.out_of_sight(unseen))
        unsure = [x.message for x in self._network.assumptions if self._policy and x.blocks]
        unchecked += [Unchecked("source", warning) for warning in unsure]
        verdict: Verdict = "inconclusive" if unchecked else "passed"
        verdict = "failed" if any(each.fails for each in violations) else verdict
        warnings = [warning for warning in self._network.warnings if warning not in unsure]
        warnings += [*self._warnings, *view.warnings]
        warnings += self._notes(accept_baseline, lineage, old, bool(released))
        if since_baseline:
            covered = ruling == BASELINE
            warnings += statements.relapses(self._memory, covered, findings.kind, since_baseline)
        warnings += statements.acceptance_warnings(applied)
        # A table that is empty for one night must not wipe out the dates or the baseline.
        if record and not self._is_empty:
            self._remember(record, accept_baseline)

        def scenario(rank: int) -> Scenario | None:
            row = int(ranking.row_of_rank[rank])
            return ruler.scenario(row) if row < len(findings.kind) else None

        labels = {name for node in lost for name in (spelled(node.key), node.name)}
        gone_anchors = [Node(name, None, None) for name in view.gone_anchors if name not in labels]
        return AuditResult(
            verdict=verdict if self._policy else "no_policy",
            time=self._now,
            previous_time=_time_of(self._latest),
            baseline_time=_time_of(old),
            graph_name=graph_name,
            summary=self._network.summary,
            warnings=tuple(dict.fromkeys(warnings)),
            violations=tuple(violations),
            accepted_risks=statements.accepted_risks(
                applied, ruler.named, ruling != ALLOWED, ranking.rank_of_row
            ),
            anchors=tuple(ranking.catalog.nodes(view.anchors)),
            unchecked=tuple(unchecked),
            lost_nodes=(*lost, *gone_anchors),
            applied=applied,
            catalog=ranking.catalog,
            columns=ranking.columns,
            finding_links=ranking.links,
            risk_group_names=ranking.group_names,
            scenario=scenario,
        )

    def _lost_nodes(self) -> list[Node]:
        memory = self._memory
        gone = memory.gone_from(self._network) if self._policy and not self._is_empty else []
        if self._drained is not None:
            memory.deselected, drained = self._drained, set(keys.to_values(self._drained))
            return [node for node in gone if node.key not in drained]
        if self._reselected and not self._is_empty:
            left = np.flatnonzero(
                locate_nodes(memory.covered_keys, self._network.node_keys) == NONE
            )
            memory.deselected = keys.concat([memory.deselected, memory.covered_keys.take(left)])
            self._warnings.append(
                "The source's links are chosen differently from last time, so nothing counts as "
                f"lost. {counted(len(left), 'node')} under a rule left with that change."
            )
            return []
        return gone

    def _unseen(self, lost: list[Node], accepted: bool) -> list[Node]:
        """Lost nodes that may only be hidden. They are remembered, or the next night would pass."""
        if not self._policy or self._is_empty or self._drained is not None:
            return []
        by_token = any(each.kind == TOKEN_VISIBILITY for each in self._network.assumptions)
        in_doubt = by_token and not accepted and self._policy.fail_on_lost is not False
        unseen = [*self._memory.unseen_in(self._network), *lost] if in_doubt else []
        self._memory.keep_unseen(unseen)
        return unseen

    def _baseline(self) -> Baseline | None:
        if not (self._uses_baseline and self.history.baseline_network):
            return None
        baseline = Baseline(self.history.baseline_network, self._applied, self._drained is None)
        if not baseline.is_usable:
            self._warnings.append(
                "The baseline has none of these anchors, so it covers nothing. "
                "Set a new one with --accept-baseline."
            )
        return baseline if baseline.is_usable else None

    def _findings(self, verdicts: list[RuleVerdict], released: dict[str, Ints]) -> Findings:
        applied, pairs = self._applied, PairList(self._view)
        accepts_pairs = any(x.second is not None for each in applied.covers for x in each.excuses)
        for verdict in verdicts:
            name, (survive, limit, _), nodes, *_ = verdict.rule
            evaluator = applied.scenarios(nodes).evaluator
            if verdict.breach:
                pairs.add(evaluator, verdict.breach.scenario)
            if survive == 2 and (verdict.breach or accepts_pairs or name in released):
                pairs.search(evaluator, limit)
                if name in released and not pairs.is_complete:
                    verdict.unchecked = (
                        f"Too many pairs break the rule {name!r} to compare them with a baseline "
                        "of the former format. Set a new one with --accept-baseline."
                    )
        if not pairs.is_complete:
            self._warnings.append(
                "More pairs with a risk group, site or node may break the policy than are listed. "
                "The verdict does not depend on the list."
            )
        return survey(self._view, pairs.pairs)

    def _violations(
        self,
        verdicts: list[RuleVerdict],
        rulings: list[Rulings],
        rank_of_row: Ints,
        lost: list[Node],
    ) -> list[Violation]:
        if self._is_empty:
            return [Violation("empty graph", _EMPTY, True)] if self._policy else []
        if self._drained is not None:  # a rule may name what is drained
            verdicts = [replace(each, rule=each.rule._replace(gone=[])) for each in verdicts]
        violations = [
            statements.violation(self._view, verdict, ruling, rank_of_row)
            for verdict, ruling in zip(verdicts, rulings, strict=True)
        ]
        if lost and self._applied.policy.fail_on_lost:
            violations.insert(0, statements.loss(self._view, lost))
        if self._view.choices.scope and not self._view.scope.any():
            violations.insert(0, Violation("scope", "No node is left in scope.", True))
        return sorted(filter(None, violations), key=lambda violation: not violation.fails)

    def _notes(
        self, accept_baseline: bool, lineage: Lineage | None, old: Record | None, released: bool
    ) -> Iterator[str]:
        if self._is_empty:
            yield from [] if self._policy else [_EMPTY]
            return
        if self._policy and not self._policy.requirements:
            yield "The policy has no rule, so only an empty graph fails it."
        if self._uses_baseline and not old:
            yield "There is no baseline, so every violation fails. Set one with --accept-baseline."
        if accept_baseline and not old:
            yield 'The baseline was stored, but counts only with fail_on = "beyond_baseline".'
        if released:
            yield (
                "The baseline has the former format, so each finding is compared alone: failures "
                "do not add up, and a vanished node passes. Renew it with --accept-baseline."
            )
        if lineage and not lineage.same_anchors:
            yield "The anchors differ from the last audit's, so nodes cut off were not compared."

    def _remember(self, record: Record, accept_baseline: bool) -> None:
        memory, network = self._memory, self._network
        memory.known |= self._view.matched
        memory.selection, memory.choices = network.selection, self._choices
        if self._policy:
            covered = only(network.graph.node_count, self._view.anchors)
            nodes = np.flatnonzero(
                np.any([covered, *(r.nodes for r in self._applied.rules)], axis=0)
            )
            memory.covered_keys = network.node_keys.take(nodes)
            memory.covered_names = names_or_nulls(network.node_names, nodes)
        latest = encode(record)
        baseline = latest if accept_baseline else self.history.baseline
        self.history = History(latest, baseline, self.history.baseline_network, memory.to_bytes())


def _anchor_names(record: Record | None) -> set[str]:
    """Format 1 remembers no names, but it does hold the anchors."""
    if record is None:
        return set()
    columns = (
        keys.to_text(record.node_keys.take(record.anchors)),
        record.node_names.take(record.anchors),
    )
    return {name for column in columns for name in column.to_pylist() if name}


def _strictest(rulings: list[Rulings], count: int) -> Ints:
    failing, in_baseline, accepted = marks = np.zeros((3, count), np.bool_)
    for each in rulings:
        marks |= np.array(each)
    return np.select([failing, accepted, in_baseline], [VIOLATION, ACCEPTED, BASELINE], ALLOWED)


def _time_of(record: Record | None) -> datetime | None:
    return datetime.fromtimestamp(record.time, UTC) if record else None
