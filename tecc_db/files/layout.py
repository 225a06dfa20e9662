"""Where a table begins and what its columns mean, judged from its first rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Literal, NamedTuple

from tecc_db.cabling.columns import PORTS
from tecc_db.cabling.ends import Ends
from tecc_db.cabling.ports import looks_like_port
from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.headers import assign_roles, candidate_ends
from tecc_db.files.records import FileOptions
from tecc_db.files.stacked_header import joined_header

HEAD_ROWS = 100


class Row(NamedTuple):
    number: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(1 for cell in self.cells if cell.strip())

    @property
    def is_comment(self) -> bool:
        return self.cells[0].lstrip().startswith("#")


@dataclass(frozen=True)
class Layout:
    """`first` is the header or the first link. Only the other rows can settle a "probably"."""

    first: Row
    first_is: Literal["header", "probably header", "probably link", "link"]
    roles: dict[str, int]
    unit: str
    warnings: tuple[str, ...]
    # The rows above the table that have text where both ends would be.
    above: tuple[Row, ...] = ()
    unread: dict[int, str] = field(default_factory=dict)  # the title of each column with no role

    @property
    def place(self) -> str:
        return f"{self.unit} {self.first.number}"

    @property
    def positions(self) -> list[int]:
        """The columns to read. The first shows comments, and a third may be a weight."""
        third = [2] if self.first_is == "probably link" and len(self.first.cells) > 2 else []
        return sorted({0, *third, *self.roles.values(), *self.unread})

    @property
    def padded(self) -> bool:
        """Spaces around the names in the first row are layout, as in "source, target"."""
        ends = (self.first.cells[self.roles[role]] for role in ("source", "target"))
        return self.first_is != "link" and any(cell != cell.strip(" \t") for cell in ends)


def head_of(rows: Iterable[Row]) -> list[Row]:
    return list(islice((row for row in rows if any(map(str.strip, row.cells))), HEAD_ROWS))


def find_header(head: Sequence[Row], options: FileOptions) -> tuple[Row, list[Ends]] | None:
    """The first row that names both ends of a link."""
    if options.header is False:
        return None
    widest = 0
    for at, row in enumerate(head):
        if len(row.cells) > limits.MAX_COLUMNS:
            continue
        below = next((r for r in head[at + 1 :] if r.filled > 1 and not r.is_comment), None)
        if below and (titles := joined_header(row.cells, below.cells, options)):
            return Row(below.number, titles), candidate_ends(titles, options)
        ends = candidate_ends(row.cells, options)
        # Below rows as full as itself, "router1,router2" is just one more link.
        if ends and not (ends[0].could_be_nodes and widest >= row.filled):
            return row, ends
        if not row.is_comment:
            widest = max(widest, row.filled)
    return None


def find_layout(head: Sequence[Row], options: FileOptions, unit: str = "line") -> Layout:
    if not head:
        raise InputError("the file is empty. Export it again.")
    for row in head:
        if len(row.cells) > limits.MAX_COLUMNS:
            raise InputError(
                f"{unit} {row.number} has more columns than the limit of {limits.MAX_COLUMNS:,}. "
                "Put each link on a line of its own."
            )
    if _by_number(options.source) and _by_number(options.target):
        found = find_header(head, replace(options, source=None, target=None))
    else:
        found = find_header(head, options)
    layout = _with_header(*found, options, unit) if found else _unrecognised(head, options, unit)
    return replace(layout, above=_full_rows_above(head, layout), unread=_unread(head, layout))


def _unread(head: Sequence[Row], layout: Layout) -> dict[int, str]:
    """A column with no title goes by its number, and so does the second of two with one title."""
    below = [row.cells for row in head if row.number >= layout.first.number]
    filled = {at for cells in below for at, cell in enumerate(cells) if cell.strip()}
    cells = layout.first.cells if "header" in layout.first_is else [""] * len(layout.first.cells)
    taken = {cells[at].strip() for at in layout.roles.values()}
    titles = {}
    for at in sorted(filled.intersection(range(len(cells))).difference(layout.roles.values())):
        title = cells[at].strip()
        titles[at] = f"{title} {at + 1}".strip() if title in taken or not title else title
        taken.add(title)
    limits.check_further_columns(len(titles))
    return titles


def _by_number(column: str | None) -> bool:
    return column is not None and column.isdecimal()


def _with_header(row: Row, ends: list[Ends], options: FileOptions, unit: str) -> Layout:
    roles, warnings = assign_roles(row.cells, options, ends, "column")
    doubtful = ends[0].could_be_nodes and not options.header
    return Layout(row, "probably header" if doubtful else "header", roles, unit, tuple(warnings))


def _unrecognised(head: Sequence[Row], options: FileOptions, unit: str) -> Layout:
    rows = [row for row in head if not row.is_comment] or head
    if options.header is False:
        first = next((row for row in rows if len(row.cells) > 1), rows[0])
    else:
        first = next((row for row in rows if row.filled > 1), rows[0])
    if len(first.cells) < 2:
        remedy = "Name the separator with --delimiter" if unit == "line" else "Split the column"
        raise InputError(f"{unit} {first.number} has one column, but a link needs two. {remedy}.")
    columns: tuple[str | None, ...] = (
        options.source,
        options.target,
        options.id,
        options.link_name,
        options.risk_groups,
    )
    columns += (options.source_port, options.target_port)
    by_name = any(column and not _by_number(column) for column in columns)
    if options.header or (by_name and options.header is None):
        ends = [Ends(0, 1)] if len(first.cells) == 2 else []
        roles, _ = assign_roles(first.cells, options, ends, "column")
        return Layout(first, "header", roles, unit, ())
    blank = [""] * len(first.cells)
    if not (options.source or options.target) and (cable := _cable_columns(rows, first)):
        roles, _ = assign_roles(blank, options, [Ends(cable["source"], cable["target"])], "column")
        warning = (
            f"there is no header, and columns {cable['source_port'] + 1} and "
            f"{cable['target_port'] + 1} were read as the ports of the devices in columns "
            f"{cable['source'] + 1} and {cable['target'] + 1}."
        )
        return Layout(first, "link", cable | roles, unit, (warning,))
    roles, _ = assign_roles(blank, options, [Ends(0, 1)], "column")
    return Layout(first, "link" if options.header is False else "probably link", roles, unit, ())


def _cable_columns(rows: Sequence[Row], first: Row) -> dict[str, int] | None:
    """Where two of four columns hold ports, the first two are not the ends."""
    rows = [row for row in rows if len(row.cells) == len(first.cells) >= 4]
    if not rows:
        return None
    ports = [
        at
        for at in range(4)
        if looks_like_port(first.cells[at])
        and 2 * sum(looks_like_port(row.cells[at]) for row in rows) > len(rows)
    ]
    if len(ports) != 2:
        return None
    devices = [at for at in range(4) if at not in ports]
    return dict(zip(("source", "target", *PORTS), devices + ports, strict=True))


def _full_rows_above(head: Sequence[Row], layout: Layout) -> tuple[Row, ...]:
    ends = layout.roles["source"], layout.roles["target"]
    return tuple(
        row
        for row in head
        if row.number < layout.first.number
        and not row.is_comment
        and all(at < len(row.cells) and row.cells[at].strip() for at in ends)
        # The upper row of a header in two is part of its titles.
        and not all(layout.first.cells[at].startswith(f"{row.cells[at].strip()} ") for at in ends)
    )
