"""A header in two rows, whose upper one says which end each group of columns is about."""

from __future__ import annotations

from collections import Counter
from itertools import zip_longest

from tecc_db.cabling.ends import simplified
from tecc_db.files.headers import candidate_ends
from tecc_db.files.records import FileOptions


def joined_header(upper: list[str], lower: list[str], options: FileOptions) -> list[str] | None:
    """Titles such as "Source Hostname", or None if the two rows are no such header."""
    cells = [(a.strip(), b.strip()) for a, b in zip_longest(upper, lower, fillvalue="")]
    groups = [above for above, _ in cells if above]
    # A title spans its columns as one merged cell, or is repeated above each.
    if not 2 <= len(set(groups)) < sum(1 for cell in cells if any(cell)) - 1:
        return None
    counts = Counter(simplified(below) for _, below in cells if below)
    repeated = [at for at, (_, below) in enumerate(cells) if counts[simplified(below)] > 1]
    # A centred title stands to the right of its first column.
    shift = max(
        0, next(at for at, (above, _) in enumerate(cells) if above) - min(repeated or [len(cells)])
    )
    spans, group = [], ""
    for at in range(len(cells)):
        if at + shift < len(cells):
            group = cells[at + shift][0] or group
        spans.append(group)
    # A column that is not repeated, such as Status, may only happen to follow the last group.
    for within in (set(repeated), set(range(len(cells)))):
        titles = [
            f"{spans[at]} {below}".strip() if below and at in within else below or above
            for at, (above, below) in enumerate(cells)
        ]
        for ends in candidate_ends(titles, options)[:1]:
            both = ends.source, ends.target
            if all(at in within and spans[at] and cells[at][1] for at in both):
                return titles
    return None
