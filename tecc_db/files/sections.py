"""What stands around a table in a text: comments, rules, and other tables.

Lines that are dropped become blank, so that every other line keeps its number.
"""

from __future__ import annotations

import re
from itertools import islice, pairwise
from typing import NamedTuple

from tecc_db.errors import InputError
from tecc_db.files.content import line_at, quoted
from tecc_db.files.headers import candidate_ends, listed
from tecc_db.files.records import FileOptions

LINK_TITLES = re.compile("link|edge|cabl|interface|circuit|connection|topology|adjacenc", re.I)
OTHER_TITLES = re.compile("demand|traffic|flow|lsp|session", re.I)

_LEADING_COMMENTS = re.compile(rb"(?:[ \t]*+(?:#.*+)?\n)*+")
_COMMENT = re.compile(rb'^[ \t]*#(?:[ \t#](?:[^"\n]|"[^"\n]*")*)?$', re.MULTILINE)
_RULE = re.compile(rb"^[ |+:]*[-=]{3}[-= |+:]*$", re.MULTILINE)
_GAP = re.compile(rb"\n(?:(?:[ \t,;]*\n)+|(?=(?:[A-Z_]{4,30}:?|\[\w+\])[\t,;]*\n))")
_KEPT_COMMENTS = 10
_MOST_TABLES = 50
# Beyond this, a second header is still found and refused, but no table is chosen.
_SEARCHED_BYTES = 2**20


def without_comments(data: bytes) -> bytes:
    """The last comments above a table stay, since one of them may be its header."""
    if b"---" in data[:4096] or b"===" in data[:4096]:
        data = _RULE.sub(b"", data)
    leading = _LEADING_COMMENTS.match(data)
    end = leading.end() if leading else 0
    if not re.search(rb"#[ \t#\n]", data[:end]):
        return data
    lines = data[:end].split(b"\n")
    last = (b"" if line.count(b'"') % 2 else line for line in lines[-_KEPT_COMMENTS:])
    head = b"\n" * len(lines[:-_KEPT_COMMENTS]) + b"\n".join(last)
    return head + (_COMMENT.sub(b"", data[end:]) if data.find(b"#", end) >= 0 else data[end:])


class _Table(NamedTuple):
    start: int
    title: str
    header: tuple[str, ...]
    names_ends: bool


def table_of_links(data: bytes, options: FileOptions) -> tuple[bytes, tuple[str, ...]]:
    """Of a text with several tables, the one that holds the links, and a warning."""
    gaps = _GAP.finditer(data, 0, _SEARCHED_BYTES)
    starts = [0, *(gap.end() for gap in islice(gaps, _MOST_TABLES))]
    if len(starts) == 1 or options.header is False:
        return data, ()
    tables: list[_Table] = []
    for start, end in pairwise([*starts, len(data)]):
        table = _table_at(data[start : min(end, start + 2**14)], start, options)
        if not table or (tables and not (table.title or table.names_ends)):
            continue
        # Under the same header, the table goes on. Without one, a first block is a title.
        goes_on = (
            tables and table.header == tables[-1].header and not OTHER_TITLES.search(table.title)
        )
        if not goes_on and (table.title or table.names_ends):
            tables.append(table)
    if len(tables) < 2:
        return data, ()
    usable = [table for table in tables if not OTHER_TITLES.search(table.title)]
    usable = [table for table in usable if table.names_ends] or [
        table for table in usable if LINK_TITLES.search(table.title)
    ]
    names = {table: table.title or line_at(data, table.start) for table in tables}
    if len(usable) != 1:
        raise InputError(
            f"the file holds several tables ({listed(list(names.values()))}). "
            "Save all the links as one table, in a file of its own."
        )
    [chosen] = usable
    end = min((table.start for table in tables if table.start > chosen.start), default=len(data))
    others = listed([name for table, name in names.items() if table != chosen])
    warning = f"of the file's tables, only {quoted(names[chosen])} was read, not {others}."
    return b"\n" * data.count(b"\n", 0, chosen.start) + data[chosen.start : end], (warning,)


def _table_at(block: bytes, start: int, options: FileOptions) -> _Table | None:
    lines = [line for line in block.decode(errors="ignore").split("\n") if line.strip(" \t,;")]
    lines = [line for line in lines if not line.startswith("#")][:3]
    separator = "[\t,;|]" if any(re.search("[\t,;|]", line) for line in lines) else " +"
    rows = [
        [cell.strip(' "') for cell in re.split(separator, line) if cell.strip()] for line in lines
    ]
    title = rows.pop(0)[0] if rows and len(rows[0]) == 1 else ""
    if len(rows) < 2 or len(rows[0]) < 2:
        return None
    ends = candidate_ends(rows[0], options)
    return _Table(start, title, tuple(rows[0]), bool(ends) and not ends[0].could_be_nodes)
