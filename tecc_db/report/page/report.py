"""The page of a completed audit. All but the drawing reads without JavaScript."""

from __future__ import annotations

import json
from html import escape
from itertools import chain, zip_longest
from string import Template

from tecc_db.audit.result import AuditResult
from tecc_db.report import outline
from tecc_db.report.outline import Entry, Section
from tecc_db.report.page.frame import asset, framed
from tecc_db.report.page.scene import build_scene, fits_whole
from tecc_db.report.saving import FilePath, save
from tecc_db.wording import counted

# With names shortened, these bound the page's size.
MOST_LISTED = 500
MOST_LISTED_IF_LARGE = 100

SCRIPTS = (
    "stress.js",
    "layout.js",
    "labels.js",
    "viewport.js",
    "drawing.js",
    "failures.js",
    "page.js",
)


def write_html(result: AuditResult, path: FilePath) -> None:
    limit = MOST_LISTED if fits_whole(result.network) else MOST_LISTED_IF_LARGE
    sections = outline.sections(result, limit)
    entries = [outline.entries(result, section.ranks) for section in sections]
    # The sections take turns, so that the top of each is drawn.
    urgent = [entry.finding for turn in zip_longest(*entries) for entry in turn if entry]
    scene = build_scene(result, urgent)
    for entry in chain(*entries):
        if scene.data["findings"][entry.finding.rank] is None:
            entry.notes.append("not drawn")
    listed = [_section(result, *pair) for pair in zip(sections, entries, strict=True)]
    data = json.dumps(scene.data, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    body = Template(asset("report.html")).substitute(
        findings="\n".join(listed) or '<p class="more">There are no findings.</p>',
        left_out=escape(scene.left_out),
        scene=data.replace("<", r"\u003c"),  # so that no name can end the script element
    )
    page = framed(
        verdict=result.verdict,
        headline=outline.verdict(result),
        graph_name=result.graph_name,
        time=result.time,
        lead=_overview(result) + _notices(result),
        body=body,
        scripts=SCRIPTS,
    )
    save(path, page)


def _tag(style: str, text: str) -> str:
    return f'<span class="tag {style}">{text}</span>'


def _overview(result: AuditResult) -> str:
    opening, changed = outline.changes(result)
    tags = " ".join(_tag(status, f"{count:,} {status}") for status, count in changed.items())
    totals = "".join(
        "<li><b>{}</b> {}</li>".format(*counted(*total).split(" ", 1))
        for total in outline.totals(result)
    )
    return (
        f'<div class="overview"><p id="changes">{opening} {tags}</p>'
        f'<ul id="totals">{totals}</ul></div>'
    )


def _notices(result: AuditResult) -> str:
    items = "".join(
        f"<li>{_tag(tag, tag)} <span>{escape(text)}</span></li>"
        for tag, text in outline.notices(result)
    )
    return f'<ul id="notices">{items}</ul>' if items else ""


def _section(result: AuditResult, section: Section, entries: list[Entry]) -> str:
    more = section.total - len(entries)
    return "\n".join(
        [
            f"<section><h2>{section.title} ({section.total:,}) <small>nodes cut off</small></h2>",
            *(_button(result, entry) for entry in entries),
            f'<p class="more">{more:,} more not listed; --csv writes all.</p>' if more else "",
            "</section>",
        ]
    )


def _button(result: AuditResult, entry: Entry) -> str:
    finding = entry.finding
    tags: list[str] = [finding.status] if result.previous_time and finding.status != "known" else []
    tags += [finding.ruling] if finding.ruling != "allowed" else []
    places = "".join(f'<span class="place">{escape(place)}</span> ' for place in entry.places)
    return (
        f'<button class="finding" data-rank="{finding.rank}" aria-pressed="false">'
        f'<span><b class="kind">{entry.kind}</b> {" ".join(_tag(tag, tag) for tag in tags)}</span> '
        f'{places}<b class="impact">{finding.nodes_cut_off:,}</b> '
        f"<small>{escape('; '.join(entry.notes))}</small></button>"
    )
