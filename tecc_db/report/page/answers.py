"""The first screen: what changed, who is cut off, and which link would mend it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from tecc_db.audit.result import VIOLATION, AuditResult
from tecc_db.core.graph import Ints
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
_RISKS_WEIGHED = 40


def of_audit(result: AuditResult, ranks: Ints, mending: Sequence[NewLink]) -> str:
    """`ranks` are in the order of urgency."""
    unmended = {
        "failed": "No link is suggested. <small>tecc suggest looks further.</small>",
        "inconclusive": "No violation was found.",
        "passed": "Nothing needs mending.",
        "no_policy": "A policy says what must be mended. <small>Give one with --policy.</small>",
    }
    mends = _links(result, mending, MOST_MENDS) or [f"<p>{unmended[result.verdict]}</p>"]
    return _cards(
        _card("What changed", _changes(result)),
        _cut_off_card(result, ranks),
        _card("What would mend it", mends),
    )


def of_suggestion(result: AuditResult, ranks: Ints, links: Sequence[NewLink]) -> str:
    return _cards(
        _card("The network now", [_totals(result)]),
        _cut_off_card(result, ranks),
        _card("Links to add", _links(result, links, MOST_SUGGESTIONS) or ["<p>None.</p>"]),
    )


def of_plan(plan: Plan) -> str:
    change, harm, rest = [], [], []
    for title, lines in briefing.paragraphs(plan):
        texts = [escape(brief(line, 600)) for line in lines]
        if title == "The change":
            change += [f"<p>It {text}.</p>" for text in texts]
        elif title != "Findings":  # they have the list
            card = harm if title.startswith(("Cut off", "Newly")) else rest
            card += [f"<p><b>{title}.</b> {texts[0]}</p>", *(f"<p>{t}</p>" for t in texts[1:])]
    unharmed = "<p>No node is cut off, or nearer to it.</p>"
    return _cards(
        _card("What changes", change or ["<p>No link or node.</p>"]),
        _card("Who is cut off", harm or [unharmed], alarming=bool(harm) and not plan.passed),
        _card("What else follows", rest or ["<p>No node is better connected.</p>"]),
    )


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


def _cut_off_card(result: AuditResult, ranks: Ints) -> str:
    """Who is apart now, and then the worst that can happen: violations, or else any finding."""
    rows, stranded = result.columns, result.view.evaluator().stranded
    ranks = marks.current(result, ranks)
    breaks = ranks[rows.ruling[ranks] == VIOLATION]
    lines = []
    if len(stranded):
        is_bad = bool((rows.kind[breaks] == ISLAND).any())
        who = _who(result, stranded, is_bad)
        lines.append(f"<p>{who}, with no failure at all{_names(result, stranded)}</p>")
    risks = breaks if len(breaks) else np.sort(ranks)
    risks = risks[(rows.kind[risks] != ISLAND) & (rows.nodes_cut_off[risks] > 0)]
    told: set[int] = set()
    most = len(lines) + (MOST_RISKS if len(breaks) else 1)
    for rank, nodes in result.cut_off_by_rank(risks[:_RISKS_WEIGHED].tolist()).items():
        # The cut node at the end of a bridge would tell of the same nodes again.
        if len(lines) < most and (failure := result.failure(rank)) and nodes[0] not in told:
            style = ' class="further"' if told else ""
            told.update(nodes.tolist())
            cause = f"if {escape(outline.failing(failure))}{_names(result, nodes)}"
            opening = "" if len(breaks) else "At worst, "
            lines.append(f"<p{style}>{opening}{_who(result, nodes, bool(len(breaks)))} {cause}</p>")
    calm = "<p>No node is cut off, and no finding would cut one off.</p>"
    return _card("Who is cut off", lines or [calm], alarming=bool(len(breaks)))


def _who(result: AuditResult, nodes: Ints, is_violation: bool) -> str:
    sites = result.view.values_of("site", nodes)
    where = f" at {listed([outline.name(site) for site in sites[:2]], len(sites))}" if sites else ""
    style = ' class="violation"' if is_violation else ""
    return f"<b{style}>{counted(len(nodes), 'node')}{escape(where)}</b>"


def _names(result: AuditResult, nodes: Ints) -> str:
    some = outline.foremost(result, nodes)[:3]
    return f": {listed(_linked(result, some), len(nodes))}."


def _linked(result: AuditResult, nodes: Ints) -> list[str]:
    names = (escape(outline.name(label)) for label in result.view.catalog.labels(nodes))
    return [
        f'<a href="{escape(url)}" target="_blank" rel="noreferrer">{name}</a>' if url else name
        for name, url in zip(names, web_addresses(result.view, nodes), strict=True)
    ]


def _links(result: AuditResult, links: Sequence[NewLink], most: int) -> list[str]:
    lines = []
    for link in links[:most]:
        ends = np.array([link.source.index, link.target.index])
        names = [escape(outline.name(label)) for label in result.view.catalog.labels(ends)]
        notes = ["by another route"] * link.doubles
        notes += [f"{link.kilometres:,.0f} km"] if link.kilometres and link.kilometres >= 1 else []
        style = ' class="further"' if lines and most == MOST_MENDS else ""
        lines.append(
            f'<p{style}>Add <b class="mends">{" - ".join(names)}</b> '
            f"<small>{', '.join(notes)}</small></p>"
        )
    if len(links) > 1:
        rest = f"{counted(len(links), 'link')} in all, drawn in green."
        lines.append(f"<p><small>{rest}</small></p>")
    return lines
