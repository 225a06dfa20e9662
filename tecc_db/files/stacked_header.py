"""A header in two rows, whose upper one says which end each group of columns is about."""

from __future__ import annotations

from collections import Counter
from itertools import zip_longest

from tecc_db.cabling.ends import simplified
from tecc_db.errors import InputError
from tecc_db.files.headers import candidate_ends, listed
from tecc_db.files.records import FileOptions


def joined_header(upper: list[str], lower: list[str], options: FileOptions) -> list[str] | None:
    """Titles such as "Source Hostname", or None if the two rows are no such header."""
    cells = [(a.strip(), b.strip()) for a, b in zip_longest(upper, lower, fillvalue="")]
    # A title spans its columns as one merged cell, or is repeated above each.
    if not 2 <= len({above for above, _ in cells if above}) < sum(map(any, cells)) - 1:
        return None
    counts = Counter(simplified(below) for _, below in cells if below)
    repeated = {at for at, (_, below) in enumerate(cells) if counts[simplified(below)] > 1}
    groups = _groups([above for above, _ in cells], min(repeated, default=len(cells)))

    def titles(within: set[int]) -> list[str]:
        return [
            f"{groups[at]} {below}".strip() if below and at in within else below or above
            for at, (above, below) in enumerate(cells)
        ]

    # A column that is not repeated, such as Status, may only happen to follow the last group.
    for within in (repeated, set(range(len(cells)))):
        for ends in candidate_ends(titles(within), options)[:1]:
            if all(at in within and groups[at] and cells[at][1] for at in ends.positions):
                return titles(within)
    for ends in candidate_ends(upper, options)[:1]:
        first, second = ([below for _, below in cells[at : at + 2]] for at in ends.positions)
        if first == second and all(first) and not any(cells[at + 1][0] for at in ends.positions):
            raise InputError(
                "the header has two rows, and the ends of a link were not recognised among "
                f"{listed(titles(repeated))}. Name the two devices with --source and --target."
            )
    return None


def _groups(upper: list[str], first_column: int) -> list[str]:
    """For each column, the title that spans it. A centred one stands right of its first column."""
    shift = max(0, next(at for at, title in enumerate(upper) if title) - first_column)
    groups = [""]
    for title in [*upper[shift:], *[""] * shift]:
        groups.append(title or groups[-1])
    return groups[1:]
