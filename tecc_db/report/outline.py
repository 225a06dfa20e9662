"""What the terminal and the page say, and in which order. Users' text leaves here printable."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from tecc_db.audit.finding import VIOLATION, Finding, Status
from tecc_db.audit.result import AuditResult, require_limit
from tecc_db.audit.violation import Violation
from tecc_db.core.graph import Ints, Mask
from tecc_db.core.indexing import or_none
from tecc_db.core.ragged import totals as sums
from tecc_db.model.assumptions import Assumption
from tecc_db.queries.catalog import Link
from tecc_db.queries.domains import KIND_NAMES, PART_KINDS
from tecc_db.queries.elements import Failure
from tecc_db.queries.findings import BRIDGE, CHAIN, CUT_NODE, KINDS, RISK_GROUP
from tecc_db.report.text import brief, moment
from tecc_db.wording import counted, listed

LONGEST_NAME = 60
MOST_NOTICES = 30
MOST_NAMES = 4
# More harmless findings of one kind than this become one line.
MOST_REPEATS = 5
CURRENT: tuple[Status, ...] = ("new", "worse", "known")
CHANGES: tuple[Status, ...] = ("lost", "new", "worse", "resolved")


class Section(NamedTuple):
    title: str
    ranks: Ints  # of the findings to show
    total: int
    repeats: list[tuple[str, Ints]]  # a line, and the ranks that it stands for


class Entry(NamedTuple):
    finding: Finding
    kind: str
    places: list[str]  # the links or the node that fail
    notes: list[str]
    victims: str  # who is cut off, by name and site; empty if no one is, or it has ended


class Notice(NamedTuple):
    tag: str  # gone, violation, unchecked, warning, covered or unused
    text: str


def verdict(result: AuditResult) -> tuple[str, str]:
    """A word or two, and the reason."""
    rulings = result.ruling_counts
    if result.verdict == "no_policy":
        return "No policy", "Weaknesses are listed, not judged."
    if result.verdict == "inconclusive":
        if any(assumption.blocks for assumption in result.assumptions):
            return "Inconclusive", "No violation was found, but the source leaves a question open."
        return "Inconclusive", "No violation was found, but not every failure was checked."
    if result.verdict == "failed":
        count = rulings["violation"]
        if not count:
            return "Failed", "The network does not meet the policy."
        return "Failed", f"{counted(count, 'finding')} break{'s' * (count == 1)} the policy."
    excused = {"accepted": rulings["accepted"], "in the baseline": rulings["baseline"]}
    if some := " and ".join(f"{count:,} {how}" for how, count in excused.items() if count):
        return "Passed", f"No finding breaks the policy, apart from {some}."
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
    """Cuts are counted as the audit means the network, with its anchors and endpoints."""
    summary, kinds = result.summary, result.kind_counts
    lengths = result.columns.links.lengths[result.ranks(kinds=["chain"], statuses=CURRENT)]
    return [
        (summary.nodes, "node"),
        (summary.links, "link"),
        (summary.islands, "island"),
        (kinds["bridge"], "bridge"),
        *[(kinds["risk_group"], "risk group")] * bool(kinds["risk_group"]),
        *((kinds[kind], noun(kind)) for kind in PART_KINDS if kinds[kind]),
        (kinds["chain"], "chain"),
        (int((lengths.astype(np.int64) * (lengths - 1) // 2).sum()), "cut pair"),
        (kinds["cut_node"], "cut node"),
    ]


def checked(counts: Mapping[str, int]) -> str:
    """As in "Could fail: 120 links, 4 risk groups and 9 cards"."""
    some = [counted(count, noun(kind)) for kind, count in counts.items() if count]
    return f"Could fail: {listed(some) or 'nothing'}."


def not_checked(assumptions: Iterable[Assumption]) -> str:
    """The one line on what a verdict leaves out; empty if that is nothing."""
    stated = [each for each in assumptions if each.subject and not each.blocks]
    stated.sort(key=lambda each: each.kind not in KIND_NAMES)  # whole kinds of failure come first
    subjects = dict.fromkeys(each.subject for each in stated)
    return brief(f"Not checked: {', '.join(subjects)}.", 600) if subjects else ""


def assumed(assumptions: Iterable[Assumption]) -> list[str]:
    """Those that do not block, in full. The others are among the notices."""
    return [brief(each.message, 1200) for each in assumptions if not each.blocks]


def amount(weight: float | None, attribute: str | None) -> str:
    """As in "1,200 customers"; empty where nothing of weight is cut off."""
    return "" if not weight else f"{round(weight, 3):,} {name(attribute or 'by weight')}"


def impacts(impact: Mapping[str, list[str]] | None) -> list[str]:
    """As in "tenant Acme and Initech", for each attribute that has values."""
    return [
        f"{name(attribute)} {listed([name(each) for each in values[:MOST_NAMES]], len(values))}"
        for attribute, values in (impact or {}).items()
        if values
    ]


def notices(result: AuditResult) -> list[Notice]:
    """Nodes that are gone, broken rules, warnings, and acceptances that could be removed."""
    lost = [name(node.label) for node in result.lost_nodes[: 3 * MOST_NAMES]]
    are = "is" if len(result.lost_nodes) == 1 else "are"
    groups = {
        "gone": [f"{listed(lost, len(result.lost_nodes))} {are} no longer in the network."]
        * bool(lost),
        "violation": [
            f"{brief(rule.message, 600)} {example(result, rule)}".strip()
            for rule in result.violations
            if rule.fails
        ],
        "unchecked": [each.message for each in result.unchecked],
        "warning": list(result.warnings),
        "covered": [rule.message for rule in result.violations if not rule.fails],
        "unused": [
            f"The acceptance of the {risk.subject} covers no violation."
            for risk in result.accepted_risks
            if risk.state == "unused"
        ],
    }
    found = []
    for tag, texts in groups.items():
        found += [Notice(tag, brief(text, 1200)) for text in texts[:MOST_NOTICES]]
        if len(texts) > MOST_NOTICES:
            found.append(Notice(tag, f"And {len(texts) - MOST_NOTICES:,} more; --json has all."))
    return found


def example(result: AuditResult, violation: Violation) -> str:
    """The witness as a sentence."""
    witness = violation.witness
    if witness is None or not len(witness.nodes):
        return ""
    who, are = victims(result, witness.nodes), "is" if len(witness.nodes) == 1 else "are"
    weight = f", with {text}" if (text := amount(witness.weight_cut_off, result.weight)) else ""
    if not witness.failure.parts:
        return f"{who} {are} cut off already{weight}."
    return f"If {failing(witness.failure)}, {who} {are} cut off{weight}."


def failing(failure: Failure) -> str:
    """As in "core1 and duct 7 fail"."""
    parts = [brief(part, 3 * LONGEST_NAME) for part in failure.parts]
    return f"{listed(parts)} fail{'s' * (len(parts) == 1)}"


def victims(result: AuditResult, nodes: Ints) -> str:
    """Some names, and where they are."""
    some = foremost(result, nodes)
    names = listed([_with_label(result, node) for node in some.tolist()], len(nodes))
    sites = result.network.values_of("site", nodes)
    where = listed([name(site) for site in sites[:MOST_NAMES]], len(sites))
    return f"{names} (at {where})" if sites else names


def foremost(result: AuditResult, nodes: Ints) -> Ints:
    """Those to name. Of many, the best connected, since others hang on them."""
    if len(nodes) <= MOST_NAMES:
        return nodes
    return nodes[np.argsort(-result.network.degrees[nodes], kind="stable")[:MOST_NAMES]]


def _with_label(result: AuditResult, node: int) -> str:
    """With its Neo4j labels, as Cypher writes them."""
    one = np.array([node])
    labels = "".join(f":{name(each)}" for each in result.network.values_of("label", one)[:2])
    return name(result.catalog.labels(one)[0]) + (f" ({labels})" if labels else "")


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
    sizes = {title: len(ranks) for title, ranks in members.items()}
    repeats: dict[str, list[tuple[str, Ints]]] = {title: [] for title in titles}
    harmless = _harmless(result) & (limit is not None)
    for title in ("Findings", "Known"):
        ranks = members.get(title, np.empty(0, np.int64))
        for kind in (BRIDGE, CHAIN, CUT_NODE, RISK_GROUP, *map(KINDS.index, PART_KINDS)):
            alike = ranks[harmless[ranks] & (result.columns.kind[ranks] == kind)]
            if len(alike) > MOST_REPEATS:
                repeats[title].append((_repeat(result, alike), alike))
                members[title] = np.setdiff1d(members[title], alike, assume_unique=True)
    # They take one finding each in turn, until the limit is reached.
    turns = [np.arange(len(ranks[:limit])) for ranks in members.values()]
    owners = np.repeat(np.arange(len(turns)), [len(each) for each in turns])
    taken = owners[np.argsort(np.concatenate(turns), kind="stable")[:limit]]
    shares = np.bincount(taken, minlength=len(turns))
    return [
        Section(
            title,
            violations_first(result, ranks)[:share],
            sizes[title],
            repeats[title],
        )
        for (title, ranks), share in zip(members.items(), shares, strict=True)
        if sizes[title]
    ]


def _harmless(result: AuditResult) -> Mask:
    """Per rank: no violation, and it cuts off at most one node, or only a switch's own leaves.

    With a weight, it is also among the lighter half.
    """
    rows, graph = result.columns, result.network.graph
    ends = np.concatenate([graph.sources, graph.targets])
    is_leaf = result.network.degrees == 1
    leaves = sums(np.roll(ends, graph.link_count)[is_leaf[ends]], None, graph.node_count)
    of_switch = or_none(
        leaves, np.where(result.by_kind.node < graph.node_count, result.by_kind.node, -1)
    )
    most = np.select([rows.kind == CUT_NODE, rows.kind == RISK_GROUP], [of_switch, 0], 1)
    is_light = rows.weight_cut_off <= max(np.median(rows.weight_cut_off), 0) if len(most) else True
    return (rows.ruling != VIOLATION) & (rows.nodes_cut_off <= most) & is_light


def _repeat(result: AuditResult, ranks: Ints) -> str:
    kind, rows = result.columns.kind[ranks[0]], result.columns
    what = counted(len(ranks), noun(KINDS[kind]))
    if kind == CUT_NODE:
        nodes, how = result.by_kind.node[ranks], "cut off only nodes that hang on them alone"
    else:
        ranks = ranks[rows.nodes_cut_off[ranks] > 0]
        found = result.cut_off_by_rank(ranks[:1000].tolist())
        nodes, how = np.concatenate([ranks[:0], *found.values()]), "each cut off one node at most"
    if not len(ranks):
        return f"{what} lie in parts that are cut off already."
    if not len(nodes):
        return f"{what} {how}."
    roles = [name(role) for role in result.network.values_of("role", nodes)]
    some = listed([name(each) for each in result.catalog.labels(nodes[:3])], len(ranks))
    return f"{what} {how}: {some}{f' ({listed(roles[:3], len(roles))})' if roles else ''}."


def violations_first(result: AuditResult, ranks: Ints) -> Ints:
    violating = result.columns.ruling[ranks] == VIOLATION
    return np.concatenate([ranks[violating], ranks[~violating]])


def entries(result: AuditResult, ranks: Ints) -> list[Entry]:
    single = ranks[(result.by_kind.link_a[ranks] >= 0) & (result.by_kind.link_b[ranks] < 0)]
    links = result.catalog.links(result.by_kind.link_a[single])
    only_link = dict(zip(single.tolist(), links, strict=True))
    acceptances = {
        rank: f"accepted until {risk.expires}: {brief(risk.reason, 2 * LONGEST_NAME)}"
        for risk in result.accepted_risks
        if risk.state == "active"
        for rank in risk.ranks
    }
    cut_off = result.cut_off_by_rank(ranks.tolist())
    return [
        Entry(
            finding,
            _spoken(finding.kind),
            _places(result, finding, only_link.get(finding.rank)),
            _notes(result, finding, acceptances.get(finding.rank, "accepted")),
            victims(result, nodes) if len(nodes := cut_off.get(finding.rank, ranks[:0])) else "",
        )
        for finding in result.findings_at(ranks)
    ]


def _spoken(kind: str) -> str:
    return kind.replace("_", " ")


def noun(kind: str) -> str:
    """A kind of element or of finding, as something that can be counted."""
    return "power source" if kind == "power" else _spoken(kind)


def name(text: str) -> str:
    return brief(text, LONGEST_NAME)


def _places(result: AuditResult, finding: Finding, only_link: Link | None) -> list[str]:
    domains = [each for each in finding.elements if each.kind not in ("link", "node")]
    # In a pair, the kind of finding does not say what each part is.
    places = [
        name(title)
        if len(finding.elements) == 1 or each.kind not in PART_KINDS
        else f"{each.kind} {name(title)}"
        for each, title in zip(
            domains, (finding.risk_group, finding.other_risk_group), strict=False
        )
        if title
    ]
    for node in filter(None, (finding.node, finding.other_node)):
        others = finding.nodes_cut_off - 1 if finding.kind == "island" else 0
        company = f" and {counted(others, 'other node')}" if others else ""
        own = name(node.label) if node.index is None else _with_label(result, node.index)
        places.append(own + company)
    links = finding.worst_pair or ([only_link] if only_link else [])
    return places + [link.describe(name) for link in links]


def _notes(result: AuditResult, finding: Finding, acceptance: str) -> list[str]:
    notes = [
        *filter(None, [amount(finding.weight_cut_off, result.weight)]),
        *impacts(finding.impact),
    ]
    if finding.kind == "island" and finding.node in result.anchors:
        notes.append("an anchor with no link")
    if finding.cut_pairs > 1:
        notes.append(f"worst pair of {counted(len(finding.links), 'link')}")
    if finding.kind == "risk_group":
        notes.append(counted(len(finding.links), "link"))
    if others := [each for each in result.aliases(finding.rank) if each != finding.risk_group]:
        others.sort(key=lambda each: each.startswith("cable #"))
        notes.append(f"rests on {listed([name(each) for each in others[:2]], len(others))}")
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
