"""The verdicts as the result states them: broken rules with their witnesses, and accepted risks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from tecc_db.audit.resolved_policy import ResolvedPolicy
from tecc_db.audit.rulings import Rulings
from tecc_db.audit.verdicts import RuleVerdict
from tecc_db.audit.violation import AcceptedRisk, Unchecked, Violation, Witness
from tecc_db.core.graph import Ints, Mask
from tecc_db.core.indexing import NOTHING
from tecc_db.failures import CounterExample
from tecc_db.model import keys
from tecc_db.queries.catalog import Node
from tecc_db.queries.failure_model import FailureModel
from tecc_db.wording import counted, listed

EMPTY_GRAPH = "The graph has no links. Check the source, its filter and the job that fills it."
NO_RULE = "The policy has no rule, so nothing was judged. Add [max_nodes_cut_off] or a [[require]]."
NO_BASELINE = "There is no baseline, so every violation fails. Set one with --accept-baseline."
UNUSED_BASELINE = 'The baseline was stored, but counts only with fail_on = "beyond_baseline".'
FOREIGN_BASELINE = (
    "The baseline has none of these anchors, so it covers nothing. "
    "Set a new one with --accept-baseline."
)
OTHER_ANCHORS = "The anchors differ from the last audit's, so nodes cut off were not compared."
MORE_PAIRS = (
    "More pairs with a risk group, site or node may break the policy than are listed. "
    "The verdict does not depend on the list."
)
NO_HISTORY = (
    "No history is kept, so an acceptance without max_nodes_cut_off covers whatever its risk has "
    "grown to. Give it that cap, or add --state FILE."
)
_NOTHING_FAILS = CounterExample((), NOTHING)


def violation(
    model: FailureModel, verdict: RuleVerdict, rulings: Rulings, rank_of_row: Ints
) -> Violation | None:
    rule, ranks = verdict.rule, [np.sort(rank_of_row[np.flatnonzero(rows)]) for rows in rulings]
    failing, in_baseline, accepted = map(len, ranks)
    sentences = []
    if rule.gone:
        sentences.append(
            f"Nothing matches {listed(rule.gone)} any more, which the rule {rule.name!r} names."
        )
    if verdict.vanished:
        sentences.append(
            f"{_gone(verdict.vanished)} since the baseline, which breaks the rule {rule.name!r}."
        )
    excused = {"in the baseline": in_baseline, "accepted": accepted}
    how = ", ".join(f"{count:,} {word}" for word, count in excused.items() if count)
    if total := failing + in_baseline + accepted:
        breaks = counted(total, "finding breaks", "findings break")
        sentences.append(f"{breaks} {rule.wording}{f' ({how})' if how else ''}.")
    elif verdict.example:
        how = "" if verdict.fails else " (in the baseline)"
        is_sum = verdict.example.scenario or not rule.goal.reach  # islands count from the anchors
        cause = "Failures add up to" if is_sum else "Nodes that are cut off already"
        sentences.append(f"{cause} break {rule.wording}{how}.")
    if not sentences:
        return None
    fails = verdict.fails or bool(rule.gone or verdict.vanished)
    example = _NOTHING_FAILS if fails and not verdict.fails else verdict.example
    witness = None if example is None else _witness(model, example, verdict.vanished)
    return Violation(rule.name, " ".join(sentences), fails, witness, *ranks)


def loss(model: FailureModel, lost: list[Node]) -> Violation:
    message = f"{_gone(lost)} since the last audit, and the policy sets fail_on_lost."
    return Violation("fail_on_lost", message, True, _witness(model, _NOTHING_FAILS, lost))


def out_of_sight(unseen: list[Node]) -> Unchecked:
    return Unchecked(
        "token",
        f"{_gone(unseen)} from what the token shows, and an API does not tell what was removed "
        "from what is hidden. Check the token's permissions. If the change is real, accept it with "
        "--accept-baseline; to let nodes go unasked, set fail_on_lost = false in the policy.",
    )


def _gone(nodes: Sequence[Node]) -> str:
    names = listed([node.label for node in nodes[:5]], len(nodes))
    return f"{names} {'has' if len(nodes) == 1 else 'have'} vanished"


def _witness(model: FailureModel, example: CounterExample, vanished: list[Node]) -> Witness:
    cut_off = keys.to_values(model.network.node_keys.take(example.victims))
    return Witness(
        model.elements.failure(example.scenario),
        example.victims,
        cut_off,
        tuple(vanished),
        model.weights.total(example.victims),
    )


def accepted_risks(
    resolved: ResolvedPolicy, named: list[Mask], breaking: Mask, rank_of_row: Ints
) -> tuple[AcceptedRisk, ...]:
    risks = []
    for each, rows in zip(resolved.policy.acceptances, named, strict=True):
        ranks = sorted(rank_of_row[np.flatnonzero(rows & breaking)].tolist())
        expired = each.expires < resolved.today
        risks.append(
            AcceptedRisk(
                subject=each.title,
                reason=each.reason,
                expires=each.expires,
                state="expired" if expired else "active" if ranks else "unused",
                ranks=tuple(ranks),
            )
        )
    return tuple(risks)


def acceptance_warnings(resolved: ResolvedPolicy) -> Iterator[str]:
    for cover in resolved.coverages:
        each = cover.acceptance
        if each.expires < resolved.today:
            yield f"The acceptance of the {each.title} expired on {each.expires}."
        elif cover.outgrown:
            yield (
                f"The acceptance of the {each.title} no longer counts: {cover.outgrown}. "
                "To accept that, give it a max_nodes_cut_off that is large enough."
            )


def relapses(count: int) -> str:
    return (
        f"{counted(count, 'weakness', 'weaknesses')} of the baseline had been mended and "
        f"{'has' if count == 1 else 'have'} come back. The baseline still covers that: after a "
        "repair, renew it with --accept-baseline."
    )
