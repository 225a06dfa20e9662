"""The first screen: what changed, who is cut off, and which link would mend it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape

import numpy as np

from tecc_db.audit.finding import VIOLATION, Finding
from tecc_db.audit.result import AuditResult
from tecc_db.audit.run import AuditRun
from tecc_db.core.graph import Ints
from tecc_db.model.assumptions import Assumption
from tecc_db.planning.plan import Plan
from tecc_db.planning.suggestion import NewLink
from tecc_db.queries.findings import ISLAND
from tecc_db.report import briefing, outline
from tecc_db.report.outline import Notice
from tecc_db.report.page import marks
from tecc_db.report.page.canvas import web_addresses
from tecc_db.report.page.listing import tag
from tecc_db.report.text import brief
from tecc_db.wording import counted, listed

MOST_RISKS = 3
MOST_MENDS = 3
MOST_SUGGESTIONS = 200
MOST_ASSUMPTIONS = 100
_RISKS_WEIGHED = 40
_FURTHER = ' class="further"'  # a phone has no room for it


def of_audit(run: AuditRun, ranks: Ints, mending: Sequence[NewLink]) -> str:
    """`ranks` are in the order of urgency."""
    result = run.result
    unmended = {
        "failed": "No link is suggested. <small>tecc suggest looks further.</small>",
        "inconclusive": "No violation was found.",
        "passed": "No violation needs mending.",
        "no_policy": "A policy says what must be mended. <small>Give one with --policy.</small>",
    }
    risks = _risks(result, ranks)

    def urgency(link: NewLink) -> list[bool]:
        ends = np.array([link.source.index, link.target.index])
        return [not np.isin(ends, lost).any() for _, lost in risks]

    mends = _links(result, sorted(mending, key=urgency), MOST_MENDS)
    if mends:
        count = f"{len(mending):,} links in all. " * (len(mending) > 1)
        mends.append(f"<p><small>{count}Run tecc suggest to meet the whole policy.</small></p>")
    mends = mends or [f"<p>{unmended[result.verdict]}</p>"]
    breaking = (result.scenario(x.rank) or () for x, _ in risks if x.ruling == "violation")
    if any(len(run.model.system.failed(scenario).disabled) for scenario in breaking):
        mends.append("<p>No link helps a node that loses its power or its chassis.</p>")
    return _cards(
        _card("What changed", _changes(result)),
        _cut_off_card(run, risks),
        _card("What would mend it", mends),
    ) + _rests_on(result.checked, result.assumptions)


def of_suggestion(run: AuditRun, ranks: Ints, links: Sequence[NewLink]) -> str:
    result = run.result
    lines = _links(result, links, MOST_SUGGESTIONS) or ["<p>None.</p>"]
    if len(links) > MOST_SUGGESTIONS:
        lines.append(f"<p>And {len(links) - MOST_SUGGESTIONS:,} more; --json has all.</p>")
    return _cards(
        _card("The network now", [_totals(result)]),
        _cut_off_card(run, _risks(result, ranks)),
        _card("Links to add", lines),
    ) + _rests_on(result.checked, result.assumptions)


def of_plan(plan: Plan) -> str:
    change: list[str] = []
    harm: list[str] = []
    rest: list[str] = []
    for title, lines in briefing.paragraphs(plan):
        texts = [escape(brief(line, 600)) for line in lines]
        if title == "The change":
            change += [f"<p>It {text}.</p>" for text in texts]
        elif title not in ("Findings", "What this rests on"):  # they have places of their own
            card = harm if title.startswith(("Cut off", "Newly")) else rest
            card += [f"<p><b>{title}.</b> {texts[0]}</p>", *(f"<p>{t}</p>" for t in texts[1:])]
    unharmed = "<p>No node is cut off, or nearer to it.</p>"
    return _cards(
        _card("What changes", change or ["<p>No link or node.</p>"]),
        _card("Who is cut off", harm or [unharmed], alarming=bool(harm) and not plan.passed),
        _card("What else follows", rest or ["<p>No node is better connected.</p>"]),
    ) + _rests_on(plan.checked, plan.assumptions)


def network_name(result: AuditResult) -> str | None:
    """For a network that was given no name: its inventory, or else its best known nodes."""
    degrees = result.network.degrees
    if not len(degrees):
        return None
    anchors = np.array([x.index for x in result.anchors if x.index is not None], np.int64)
    nodes = anchors if len(anchors) else np.flatnonzero(degrees == degrees.max())
    for url in filter(None, web_addresses(result.network, nodes[:10])):
        if host := re.match(r"\w+://(?:[^/]*@)?([\w.-]+)(?:[:/]|$)", url):
            return f"the network in {host[1]}"
    names = [brief(label, 30) for label in result.catalog.labels(nodes[:2])]
    return f"the network around {listed(names)}"


def _rests_on(checked: Mapping[str, int], assumptions: Sequence[Assumption]) -> str:
    parts = [escape(outline.checked(checked))]
    if left_out := outline.not_checked(assumptions):
        parts.append(f"<b>{escape(left_out)}</b>")
    if outline.assumed(assumptions):
        parts.append('<a href="#assumed">Assumptions</a>')
    return f'<p id="rests-on">{" ".join(parts)}</p>'


def assumed(assumptions: Sequence[Assumption]) -> str:
    texts = outline.assumed(assumptions)
    if (more := len(texts) - MOST_ASSUMPTIONS) > 0:
        texts[MOST_ASSUMPTIONS:] = [f"And {more:,} more; --json has all."]
    items = "".join(f"<li>{escape(text, quote=False)}</li>" for text in texts)
    return f'<div id="assumed"><h3>Assumptions</h3><ul>{items}</ul></div>' if items else ""


def notices(found: Iterable[Notice]) -> str:
    items = "".join(
        f"<li>{tag(style, style)} <span>{escape(text, quote=False)}</span></li>"
        for style, text in found
        if style != "gone"  # it leads what changed
    )
    return f'<ul id="notices">{items}</ul>' if items else ""


def _cards(*cards: str) -> str:
    return f'<div id="answers">{"".join(cards)}</div>'


def _card(title: str, lines: list[str], alarming: bool = False) -> str:
    style = ' class="alarming"' if alarming else ""
    return f"<div{style}><h3>{title}</h3>{''.join(lines)}</div>"


def _changes(result: AuditResult) -> list[str]:
    gone = [text for style, text in outline.notices(result) if style == "gone"]
    opening, changed = outline.changes(result)
    tags = " ".join(tag(status, f"{count:,} {status}") for status, count in changed.items())
    return [
        *(f'<p id="gone">{tag("lost", "gone")} {escape(text)}</p>' for text in gone),
        f'<p id="changes">{opening} {tags}</p>',
        _totals(result),
    ]


def _totals(result: AuditResult) -> str:
    totals = ", ".join(counted(*total).replace(" ", "&nbsp;") for total in outline.totals(result))
    return f'<p id="totals"><small>{totals}</small></p>'


def _risks(result: AuditResult, ranks: Ints) -> list[tuple[Finding, Ints]]:
    """The worst violation and the most urgent others, or else the worst finding, with victims."""
    rows, ranks = result.columns, marks.current(result, ranks)
    breaks = ranks[rows.ruling[ranks] == VIOLATION]
    ranks = breaks if len(breaks) else np.sort(ranks)
    ranks = ranks[(rows.kind[ranks] != ISLAND) & (rows.nodes_cut_off[ranks] > 0)]
    ranks = ranks[np.argsort(ranks != ranks.min(initial=len(rows.kind)), kind="stable")]
    cut_off = result.cut_off_by_rank(ranks[: _RISKS_WEIGHED if len(breaks) else 1].tolist())
    risks: list[tuple[Finding, Ints]] = []
    for finding, nodes in zip(result.findings_at(cut_off), cut_off.values(), strict=True):
        # The next bridge along a spur would tell of the same nodes again.
        alike = (lost for told, lost in risks if told.rules == finding.rules)
        if len(nodes) and not any(nodes[0] in lost for lost in alike):
            risks.append((finding, nodes))
    return risks[:MOST_RISKS]


def _cut_off_card(run: AuditRun, risks: list[tuple[Finding, Ints]]) -> str:
    result, unreachable, lines = run.result, run.model.evaluator().unreachable, []
    if len(unreachable):
        islands = result.ranks(kinds=["island"], statuses=outline.CURRENT, rulings=["violation"])
        who = _who(run, unreachable, bool(len(islands)))
        lines.append(f"<p>{who}, with no failure at all{_names(result, unreachable)}</p>")
    for place, (finding, nodes) in enumerate(risks):
        if failure := result.failure(finding.rank):
            breaks = finding.ruling == "violation"
            who = ("" if breaks else "The worst finding: ") + _who(run, nodes, breaks)
            cause = f"if {escape(outline.failing(failure))}{_names(result, nodes)}"
            cause += "".join(f" Affects {escape(x)}." for x in outline.impacts(finding.impact))
            lines.append(f"<p{_FURTHER if place else ''}>{who} {cause}</p>")
    calm = "<p>No node is cut off now.</p>"
    return _card("Who is cut off", lines or [calm], bool(result.ruling_counts["violation"]))


def _who(run: AuditRun, nodes: Ints, is_violation: bool) -> str:
    sites = run.result.network.values_of("site", nodes)
    amount = outline.amount(run.model.weights.total(nodes), run.result.weight)
    weight = f" with {amount}" if amount else ""
    where = f" at {listed([outline.name(site) for site in sites[:2]], len(sites))}" if sites else ""
    style = ' class="violation"' if is_violation else ""
    return f"<b{style}>{counted(len(nodes), 'node')}{escape(weight + where)}</b>"


def _names(result: AuditResult, nodes: Ints) -> str:
    some = outline.foremost(result, nodes)
    return f": {listed(_linked(result, some), len(nodes))}."


def _linked(result: AuditResult, nodes: Ints) -> list[str]:
    names = (escape(outline.name(label)) for label in result.catalog.labels(nodes))
    return [
        f'<a href="{escape(url)}" target="_blank" rel="noreferrer">{name}</a>' if url else name
        for name, url in zip(names, web_addresses(result.network, nodes), strict=True)
    ]


def _links(result: AuditResult, links: Sequence[NewLink], most: int) -> list[str]:
    lines: list[str] = []
    for link in links[:most]:
        ends = np.array([link.source.index, link.target.index])
        names = [escape(outline.name(label)) for label in result.catalog.labels(ends)]
        notes = ["by another route"] * link.doubles
        notes += [f"{link.kilometres:,.0f} km"] if link.kilometres and link.kilometres >= 1 else []
        style = _FURTHER if lines and most == MOST_MENDS else ""
        lines.append(
            f'<p{style}>Add <b class="mends">{" - ".join(names)}</b> '
            f"<small>{', '.join(notes)}</small></p>"
        )
    return lines
