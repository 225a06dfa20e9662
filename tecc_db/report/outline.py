"""What the terminal and the page say, and in which order. Users' text leaves here printable."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tecc_db.audit.document import require_limit
from tecc_db.audit.result import VIOLATION, AuditResult, Finding, Kind, Status
from tecc_db.core.graph import Ints
from tecc_db.queries.catalog import Link
from tecc_db.report.text import brief, moment
from tecc_db.wording import counted

LONGEST_NAME = 60
MOST_NOTICES = 30
CHANGES: tuple[Status, ...] = ("lost", "new", "worse", "resolved")


class Section(NamedTuple):
    title: str
    ranks: Ints  # of the findings to show
    total: int


class Entry(NamedTuple):
    finding: Finding
    kind: str
    places: list[str]  # the links or the node that fail
    notes: list[str]


class Notice(NamedTuple):
    tag: str  # violation, warning, covered or unused
    text: str


def verdict(result: AuditResult) -> tuple[str, str]:
    """A word or two, and the reason."""
    rulings = result.ruling_counts
    if result.verdict == "no_policy":
        return "No policy", "Weaknesses are listed, not judged."
    if result.verdict == "failed":
        count = rulings["violation"]
        if not count:
            return "Failed", "The network does not meet the policy."
        return "Failed", f"{counted(count, 'finding')} break{'s' * (count == 1)} the policy."
    excused = {"accepted": rulings["accepted"], "in the baseline": rulings["baseline"]}
    if listed := " and ".join(f"{count:,} {how}" for how, count in excused.items() if count):
        return "Passed", f"No finding breaks the policy, apart from {listed}."
    return "Passed", "No finding breaks the policy."


def changes(result: AuditResult) -> tuple[str, dict[Status, int]]:
    """The start of a sentence, and the counts that complete it, if any."""
    if result.previous_time is None:
        return "There is no earlier audit to compare with.", {}
    counts = result.status_counts
    changed = {status: counts[status] for status in CHANGES if counts[status]}
    since = moment(result.previous_time)
    return f"Since {since}:" if changed else f"No finding has changed since {since}.", changed


def totals(result: AuditResult) -> list[tuple[int, str]]:
    summary = result.summary
    return [
        (summary.nodes, "node"),
        (summary.links, "link"),
        (summary.islands, "island"),
        (summary.bridges, "bridge"),
        (summary.chains, "chain"),
        (summary.cut_pairs, "cut pair"),
        (int(np.count_nonzero(result.network.cuts.groups.cut_off)), "cut node"),
    ]


def notices(result: AuditResult) -> list[Notice]:
    """Broken rules, warnings, and acceptances that could be removed."""
    groups = {
        "violation": [rule.message for rule in result.violations if rule.fails],
        "warning": list(result.warnings),
        "covered": [rule.message for rule in result.violations if not rule.fails],
        "unused": [
            f"The acceptance of the {risk.subject} covers no violation."
            for risk in result.accepted_risks
            if risk.state == "unused"
        ],
    }
    listed = []
    for tag, texts in groups.items():
        listed += [Notice(tag, brief(text, 600)) for text in texts[:MOST_NOTICES]]
        if len(texts) > MOST_NOTICES:
            listed.append(Notice(tag, f"And {len(texts) - MOST_NOTICES:,} more; --json has all."))
    return listed


def sections(result: AuditResult, limit: int | None) -> list[Section]:
    """Changes first. Sections share the limit, and within each, violations lead."""
    require_limit(limit)
    titles: dict[str, tuple[Status, ...]] = {
        "Lost": ("lost",),
        "New or worse" if result.previous_time else "Findings": ("new", "worse"),
        "Resolved": ("resolved",),
        "Known": ("known",),
    }
    members = {title: result.ranks(statuses=statuses) for title, statuses in titles.items()}
    # They take one finding each in turn, until the limit is reached.
    turns = [np.arange(len(ranks[:limit])) for ranks in members.values()]
    owners = np.repeat(np.arange(len(turns)), [len(each) for each in turns])
    taken = owners[np.argsort(np.concatenate(turns), kind="stable")[:limit]]
    shares = np.bincount(taken, minlength=len(turns))
    return [
        Section(title, _violations_first(result, ranks)[:share], len(ranks))
        for (title, ranks), share in zip(members.items(), shares, strict=True)
        if len(ranks)
    ]


def _violations_first(result: AuditResult, ranks: Ints) -> Ints:
    violating = result.columns.ruling[ranks] == VIOLATION
    return np.concatenate([ranks[violating], ranks[~violating]])


def entries(result: AuditResult, ranks: Ints) -> list[Entry]:
    single = ranks[(result.columns.link_a[ranks] >= 0) & (result.columns.link_b[ranks] < 0)]
    links = result.catalog.links(result.columns.link_a[single])
    only_link = dict(zip(single.tolist(), links, strict=True))
    acceptances = {
        rank: f"accepted until {risk.expires}: {brief(risk.reason, 2 * LONGEST_NAME)}"
        for risk in result.accepted_risks
        if risk.state == "active"
        for rank in risk.ranks
    }
    return [
        Entry(
            finding,
            _spoken(finding.kind),
            _places(finding, only_link.get(finding.rank)),
            _notes(finding, acceptances.get(finding.rank, "accepted")),
        )
        for finding in result.findings_at(ranks)
    ]


def _spoken(kind: Kind) -> str:
    return kind.replace("_", " ")


def _name(text: str) -> str:
    return brief(text, LONGEST_NAME)


def _places(finding: Finding, only_link: Link | None) -> list[str]:
    places = [] if finding.risk_group is None else [_name(finding.risk_group)]
    if finding.node:
        others = finding.nodes_cut_off - 1 if finding.kind == "island" else 0
        company = f" and {counted(others, 'other node')}" if others else ""
        places.append(_name(finding.node.label) + company)
    links = finding.worst_pair or ([only_link] if only_link else [])
    return places + [link.describe(_name) for link in links]


def _notes(finding: Finding, acceptance: str) -> list[str]:
    notes = []
    if finding.cut_pairs > 1:
        notes.append(f"worst pair of {counted(len(finding.links), 'link')}")
    if finding.kind == "risk_group":
        notes.append(counted(len(finding.links), "link"))
    if finding.previous_kind not in (None, finding.kind):
        notes.append(f"was a {_spoken(finding.previous_kind or finding.kind)}")
    if finding.previous_nodes_cut_off not in (None, finding.nodes_cut_off):
        notes.append(f"cut off {finding.previous_nodes_cut_off:,} before")
    if finding.status != "new":
        notes.append(f"first seen {finding.first_seen:%Y-%m-%d}")
    if finding.ruling == "accepted":
        notes.append(acceptance)
    elif finding.ruling == "baseline":
        notes.append("in the baseline")
    elif finding.rules:
        rules = ", ".join(f"'{rule}'" for rule in finding.rules)
        notes.append(f"breaks {brief(rules, 2 * LONGEST_NAME)}")
    return notes
