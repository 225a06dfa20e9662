"""A plan as Markdown, for a pull request's comment."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from tecc_db.report.saving import FilePath, save
from tecc_db.report.text import brief

if TYPE_CHECKING:
    from tecc_db.planning.plan import Plan

_MARKUP = re.compile(r"[\\`*\[\]<>|~&$]|(?<![^\W_])_|_(?![^\W_])")
# What a code host would turn into a mention, a reference, an emoji or a link.
_LIVE = re.compile(r"[@#]|:(?=\S)|(?<=\bwww)\.", re.IGNORECASE)
_MOST_WARNINGS = 10


def write_markdown(plan: Plan, path: FilePath) -> None:
    from tecc_db.report import briefing

    word, reason = briefing.verdict(plan)
    lines = [f"### tecc plan: {word}", "", reason]
    warnings = [brief(text, 600) for text in plan.warnings[:_MOST_WARNINGS]]
    for title, items in [*briefing.paragraphs(plan), *[("Warnings", warnings)] * bool(warnings)]:
        lines += ["", f"**{title}**", "", *(f"- {_as_text(item)}" for item in items)]
    save(path, "\n".join(lines) + "\n")


def failure_markdown(message: str) -> str:
    return f"### tecc plan: Could not run\n\n{_as_text(brief(message))}\n"


def _as_text(line: str) -> str:
    line = _LIVE.sub(r"\g<0>&#8203;", _MARKUP.sub(r"\\\g<0>", line.strip()))
    return re.sub(r"^(\d+)([.)])|^([-+=#])", r"\1\\\2\3", line)
