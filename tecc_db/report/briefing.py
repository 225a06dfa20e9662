"""What the terminal and a pull request's comment say about a plan."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tecc_db.planning.plan import Plan, Shift
from tecc_db.queries.catalog import Link, Node
from tecc_db.report import outline
from tecc_db.report.text import brief
from tecc_db.wording import counted, listed

MOST_LINES = 12
_MOST_NAMES = 8
_SURVIVED = {2: "any one failure", 3: "any two failures"}


class Paragraph(NamedTuple):
    title: str
    lines: list[str]  # printable


def verdict(plan: Plan) -> tuple[str, str]:
    """A word, and the reason."""
    if plan.verdict == "inconclusive":
        return "Inconclusive", plan.headline
    if plan.passed:
        return "Passed", plan.headline
    # One failure may cut off more nodes at once, though none of them is more exposed.
    is_explained = plan.cut_off_nodes or plan.exposed
    return "Worse", plan.headline if is_explained else f"{plan.headline} But it fails the policy."


def paragraphs(plan: Plan) -> list[Paragraph]:
    change = [f"drains {_names(plan.drained)}"] * bool(plan.drained)
    drained = {node.index for node in plan.drained}
    removed = [x for x in plan.removed_links if not drained & {x.source.index, x.target.index}]
    if plan.failed:
        parts = [f"{outline.noun(kind)} {outline.name(name)}" for kind, name in plan.failed]
        change.append(f"takes down {listed(parts)}")
    change += [*_links("removes", removed), *_links("adds", plan.added_links)]
    found = {
        "The change": change,
        "Cut off": _cut_off(plan),
        "Newly one failure from being cut off": _by_cause(plan.exposed, 1),
        "Newly two failures from being cut off": _by_cause(plan.exposed, 2),
        "Better": _improvements(plan.improved),
        "Policy": _policy(plan),
        "Findings": _findings(plan),
        "Not checked": [brief(text) for text in plan.unchecked],
        "What this rests on": [
            f"{outline.checked(plan.checked)} {outline.not_checked(plan.assumptions)}".strip()
        ],
    }
    return [Paragraph(title, _shortened(lines)) for title, lines in found.items() if lines]


def _cut_off(plan: Plan) -> list[str]:
    if not plan.cut_off_nodes:
        return []
    sums = [outline.amount(plan.weight_cut_off, plan.after.weight), *outline.impacts(plan.impact)]
    return [
        _names(plan.cut_off_nodes, 4 * _MOST_NAMES),
        *filter(None, ["; ".join(filter(None, sums))]),
    ]


def _shortened(lines: list[str]) -> list[str]:
    more = len(lines) - MOST_LINES
    return [*lines[:MOST_LINES], f"And {more:,} more; --json lists all."] if more > 1 else lines


def _names(nodes: Sequence[Node], most: int = _MOST_NAMES) -> str:
    return listed([outline.name(node.label) for node in nodes[:most]], len(nodes))


def _links(verb: str, links: Sequence[Link]) -> list[str]:
    shown = listed([link.describe(outline.name) for link in links[:_MOST_NAMES]], len(links))
    return [f"{verb} {shown}"] * bool(links)


def _by_cause(shifts: Sequence[Shift], level: int) -> list[str]:
    """Nodes with the same cause share a line, the largest group first."""
    groups: dict[int, list[Shift]] = {}
    for shift in shifts:
        if shift.after == level:
            groups.setdefault(id(shift.by), []).append(shift)
    return [
        f"{counted(len(group), 'node')}"
        + (f", if {outline.failing(by)}" if (by := group[0].by) else "")
        + f": {_names([shift.node for shift in group])}"
        for group in sorted(groups.values(), key=len, reverse=True)
    ]


def _improvements(shifts: Sequence[Shift]) -> list[str]:
    groups: dict[tuple[bool, int], list[Node]] = {}
    for shift in shifts:
        groups.setdefault((shift.before > 0, shift.after), []).append(shift.node)
    lines = []
    for (was_connected, after), nodes in sorted(groups.items()):
        s = "s" * (len(nodes) == 1)
        gains = [f"become{s} connected"] * (not was_connected)
        gains += [f"will survive {_SURVIVED[after]}"] if after in _SURVIVED else []
        lines.append(f"{counted(len(nodes), 'node')} {listed(gains)}: {_names(nodes)}")
    return lines


def _policy(plan: Plan) -> list[str]:
    after = plan.after
    if after.verdict == "no_policy" or (plan.policy_holds is None and not plan.passed):
        return []
    if after.verdict != "failed":
        held = plan.policy_holds
        return ["It holds." if held else "It is broken now, and the change breaks it no further."]
    lines = []
    for violation in after.violations:
        if violation.fails:
            message = violation.message.replace("in the baseline", "already there")
            message = message.replace("since the baseline", "with the change")
            lines.append(f"{brief(message, 600)} {outline.example(after, violation)}".strip())
    return lines


def _findings(plan: Plan) -> list[str]:
    after, ranks = plan.after, plan.finding_ranks
    hidden = [] if after.checked["node"] else after.ranks(kinds=["cut_node"]).tolist()
    ranks = outline.violations_first(after, ranks[~np.isin(ranks, hidden)])
    lines = []
    for finding, kind, places, *_ in outline.entries(after, ranks[: MOST_LINES + 1]):
        line = f"{finding.status} {kind}: {' and '.join(places)}"
        if finding.kind != "island":  # its place says how large it is
            cuts = "used to cut" if finding.status == "resolved" else "would cut"
            line += f" {cuts} off {counted(finding.nodes_cut_off, 'node')}"
        lines.append(line)
    return lines + [""] * (len(ranks) - len(lines))
