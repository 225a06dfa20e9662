"""The verdicts as the result states them: broken rules with their witnesses, and accepted risks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from tecc_db.audit.applied import AppliedPolicy
from tecc_db.audit.lineage import Lineage
from tecc_db.audit.memory import Memory
from tecc_db.audit.result import AcceptedRisk, Unchecked, Violation, Witness
from tecc_db.audit.rulings import Rulings
from tecc_db.audit.verdicts import RuleVerdict
from tecc_db.core.graph import Ints, Mask
from tecc_db.failures.model import NOTHING
from tecc_db.failures.scenarios import Breach
from tecc_db.model import keys
from tecc_db.queries.catalog import Node
from tecc_db.queries.view import View
from tecc_db.wording import counted, listed

_NOTHING_FAILS = Breach((), NOTHING)


def violation(
    view: View, verdict: RuleVerdict, rulings: Rulings, rank_of_row: Ints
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
    elif verdict.breach:
        how = "" if verdict.fails else " (in the baseline)"
        sentences.append(f"Failures add up to break {rule.wording}{how}.")
    if not sentences:
        return None
    fails = verdict.fails or bool(rule.gone or verdict.vanished)
    breach = _NOTHING_FAILS if fails and not verdict.fails else verdict.breach
    witness = None if breach is None else _witness(view, breach, verdict.vanished)
    return Violation(rule.name, " ".join(sentences), fails, witness, *ranks)


def loss(view: View, lost: list[Node]) -> Violation:
    message = f"{_gone(lost)} since the last audit, and the policy sets fail_on_lost."
    return Violation("fail_on_lost", message, True, _witness(view, _NOTHING_FAILS, lost))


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


def _witness(view: View, breach: Breach, vanished: list[Node]) -> Witness:
    cut_off = keys.to_values(view.network.node_keys.take(breach.victims))
    return Witness(view.failure(breach.scenario), breach.victims, cut_off, tuple(vanished))


def accepted_risks(
    applied: AppliedPolicy, named: list[Mask], breaking: Mask, rank_of_row: Ints
) -> tuple[AcceptedRisk, ...]:
    risks = []
    for cover, rows in zip(applied.covers, named, strict=True):
        each, ranks = (
            cover.acceptance,
            sorted(rank_of_row[np.flatnonzero(rows & breaking)].tolist()),
        )
        expired = each.expires < applied.today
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


def acceptance_warnings(applied: AppliedPolicy) -> Iterator[str]:
    for cover in applied.covers:
        each = cover.acceptance
        if each.expires < applied.today:
            yield f"The acceptance of the {each.title} expired on {each.expires}."
        elif cover.outgrown:
            yield (
                f"The acceptance of the {each.title} no longer counts: {cover.outgrown}. "
                "To accept that, give it a max_nodes_cut_off that is large enough."
            )


def relapses(memory: Memory, covered: Mask, kinds: Ints, baseline: Lineage) -> list[str]:
    """Notes the baseline's findings that are mended tonight, and warns of those that are back."""
    as_then = baseline.previous_kind == kinds
    back = as_then & covered & np.isin(baseline.previous, memory.mended)
    going_on = baseline.pasts[as_then[baseline.rows]]
    memory.mended = np.union1d(
        memory.mended, np.setdiff1d(np.arange(len(baseline.old.first_seen)), going_on)
    )
    if not (count := int(back.sum())):
        return []
    return [
        f"{counted(count, 'weakness', 'weaknesses')} of the baseline had been mended and "
        f"{'has' if count == 1 else 'have'} come back. The baseline still covers that: after a "
        "repair, renew it with --accept-baseline."
    ]
