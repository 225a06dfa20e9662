"""All that only the histories of version 0.1 need. Its baseline holds findings, and no network."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tecc_db.audit.history import History
from tecc_db.audit.rulings import Ruler, Rulings
from tecc_db.audit.verdicts import RuleVerdict
from tecc_db.core.graph import Ints
from tecc_db.core.indexing import or_none
from tecc_db.core.ragged import totals
from tecc_db.failures import CounterExample
from tecc_db.model import keys
from tecc_db.queries.domains import SITE
from tecc_db.queries.findings import PAIR

WARNING = (
    "The baseline has the former format, so each finding is compared alone: failures "
    "do not add up, and a vanished node passes. Renew it with --accept-baseline."
)


def anchor_names(history: History) -> set[str]:
    """The last audit's anchors. They are all that 0.1 knew of the names that once matched."""
    if history.latest is None:
        return set()
    catalog, anchors = history.latest.elements.catalog, history.latest.anchors
    spelled = keys.to_text(catalog.node_keys.take(anchors)).to_pylist()
    return {*spelled, *catalog.labels(anchors)}


def allowances(history: History) -> dict[str, Ints]:
    """By rule, how many of its nodes each finding of such a baseline cut off."""
    baseline = history.baseline
    return baseline.findings.breaches if baseline and baseline.findings else {}


def judge_by_findings(
    ruler: Ruler, verdict: RuleVerdict, allowed: Ints, has_every_pair: bool
) -> tuple[RuleVerdict, Rulings]:
    """A rule's verdict. A finding is covered if it continues one that was no smaller."""
    lineage, findings, rule = ruler.since_baseline, ruler.findings, verdict.rule
    assert lineage is not None
    sizes, had = ruler.sizes(rule), or_none(allowed, lineage.pasts, 0).astype(np.int64)
    most = np.zeros(len(sizes), np.int64)
    np.maximum.at(most, lineage.rows, had)
    # One new link that closes bridges into a ring only helps: a pair does what two did before.
    closed = lineage.was_bridges & (lineage.strangers <= 1)
    together = np.minimum(totals(lineage.rows, had, len(most)), 2 * most)
    beyond = sizes > np.select([closed, lineage.grown], [together, 0], most)
    with_site = ruler.policy.model.elements.kind[findings.second] >= SITE
    failing = beyond & ~ruler.accepted & ((findings.kind != PAIR) | with_site)
    if failing.any():
        scenario = findings.scenario(int(np.argmax(np.where(failing, sizes, 0))))
        example = CounterExample(scenario, rule.search().victims(scenario))
        verdict = replace(verdict, example=example, fails=True)
    if rule.requirement.survive == 2 and not has_every_pair:
        unchecked = (
            f"Too many pairs break the rule {rule.name!r} to compare them with a baseline "
            "of the former format. Set a new one with --accept-baseline."
        )
        verdict = replace(verdict, unchecked=unchecked)
    accepted = (sizes > 0) & ruler.accepted
    return verdict, Rulings(failing, (sizes > 0) & ~failing & ~accepted, accepted)
