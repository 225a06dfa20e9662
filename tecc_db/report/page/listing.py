"""The list of findings, as markup that reads without JavaScript."""

from __future__ import annotations

from collections.abc import Container, Iterable
from html import escape

import numpy as np

from tecc_db.audit.result import AuditResult
from tecc_db.core.graph import Ints
from tecc_db.core.indexing import NOTHING
from tecc_db.report import outline
from tecc_db.report.outline import Entry, Section

_BATCH = 1000


def tag(style: str, text: str) -> str:
    return f'<span class="tag {style}">{text}</span>'


def options(words: Iterable[str]) -> str:
    return "".join(
        f'<option value="{word}">{word.replace("_", " ").capitalize()}</option>' for word in words
    )


class Listing:
    def __init__(self, result: AuditResult, most: int, *, lost_first: bool = True) -> None:
        self._result = result
        self._sections = outline.sections(result, most)
        self._sections.sort(key=lambda section: section.title == "Lost" and not lost_first)
        # The sections take turns, so that the top of each is drawn. What is folded comes last.
        shown = [section.ranks for section in self._sections]
        turns = np.concatenate([NOTHING, *(np.arange(len(ranks)) for ranks in shown)])
        urgent = np.concatenate([NOTHING, *shown])[np.argsort(turns, kind="stable")]
        folded = (ranks[:most] for section in self._sections for _, ranks in section.repeats)
        self.ranks: Ints = np.concatenate([urgent, *folded])[:most]

    def markup(self, drawn: Container[int], most_bytes: int) -> str:
        rows = self._rows(drawn, most_bytes)
        sections = [_section(section, rows) for section in self._sections]
        return "\n".join(sections) or '<p class="more">There are no findings.</p>'

    def _rows(self, drawn: Container[int], most_bytes: int) -> dict[int, str]:
        rows: dict[int, str] = {}
        for first in range(0, len(self.ranks), _BATCH):
            for entry in outline.entries(self._result, self.ranks[first : first + _BATCH]):
                row = _row(self._result, entry, entry.finding.rank in drawn)
                most_bytes -= len(row.encode()) + 1
                if most_bytes < 0:
                    return rows
                rows[entry.finding.rank] = row
        return rows


def _section(section: Section, rows: dict[int, str]) -> str:
    def listed(ranks: Ints, total: int) -> list[str]:
        found = [rows[rank] for rank in ranks[: len(rows)].tolist() if rank in rows]
        more = f'<p class="more">{total - len(found):,} more not listed; --csv writes all.</p>'
        return found + [more] * (len(found) < total)

    parts = [f"<section><h2>{section.title} ({section.total:,}) <small>nodes cut off</small></h2>"]
    folded = sum(len(ranks) for _, ranks in section.repeats)
    parts += listed(section.ranks, section.total - folded)
    for summary, ranks in section.repeats:
        parts += [f"<details><summary>{escape(summary)}</summary>", *listed(ranks, len(ranks))]
        parts.append("</details>")
    return "\n".join([*parts, "</section>"])


def _row(result: AuditResult, entry: Entry, is_drawn: bool) -> str:
    finding = entry.finding
    tags: list[str] = [finding.status] if result.previous_time and finding.status != "known" else []
    tags += [finding.ruling] if finding.ruling != "allowed" else []
    tagged = " ".join(tag(each, each) for each in tags)
    places = "".join(f'<span class="place">{_text(place)}</span> ' for place in entry.places)
    verb = "holds" if finding.kind == "island" else "cuts off"
    amount = outline.amount(finding.weight_cut_off, result.weight)
    weight = f" <small>{_text(amount)}</small>" if amount else ""
    notes = [f"{verb} {entry.victims}"] if entry.victims else []
    notes += [note for note in entry.notes if note != amount]
    return (
        f'<button class="finding" data-rank="{finding.rank}" data-kind="{finding.kind}" '
        f'data-status="{finding.status} {finding.ruling}" aria-pressed="false">'
        f'<span><b class="kind">{entry.kind}</b> {tagged}</span> '
        f'{places}<b class="impact">{finding.nodes_cut_off:,}{weight}</b> '
        f"<small>{_text('; '.join(notes + ['not drawn'] * (not is_drawn)))}</small></button>"
    )


def _text(text: str) -> str:
    return escape(text, quote=False)
