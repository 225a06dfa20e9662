"""Numbers integer keys in order by a lookup table, which is several times faster than hashing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tecc_db.core.compiled import AHEAD, lean_kernel, prefetch, unchecked
from tecc_db.core.graph import MOST_NODES, NONE, Ints, Mask


def number_densely(columns: Sequence[Ints]) -> tuple[Ints, list[Ints]] | None:
    """The distinct keys in order, and each column as int32 indexes into them.

    None if the keys lie too far apart for a table.
    """
    if (span := _span(columns)) is None:
        return None
    low, high = span
    present = np.zeros(high - low + 1, np.bool_)
    numbered: list[Ints] = [np.empty(len(column), np.int32) for column in columns]
    for column, numbers in zip(columns, numbered, strict=True):
        if len(column):
            wide = column if column.dtype.itemsize >= 4 else column.astype(np.int32)
            _mark.for_size(len(column))(np.ascontiguousarray(wide), low, present, numbers)
    if present.all():
        return np.arange(low, high + 1, dtype=np.int64), numbered
    distinct = np.flatnonzero(present)
    rank = np.empty(len(present), np.int32)
    rank[distinct] = np.arange(len(distinct), dtype=np.int32)
    for numbers in numbered:
        _look_up.for_size(len(numbers))(rank, numbers)
    return distinct + low, numbered


def locate_densely(wanted: Ints, among: Ints) -> Ints | None:
    """Where each wanted key first stands in `among`, or NONE. None if a table would not do."""
    if (span := _span([wanted, among])) is None:
        return None
    low, high = span
    place = np.full(high - low + 1, NONE, np.int32)
    place[among[::-1] - low] = np.arange(len(among) - 1, -1, -1, dtype=np.int32)
    return place.take(wanted - low)


def _span(columns: Sequence[Ints]) -> tuple[int, int] | None:
    filled = [column for column in columns if len(column)]
    low = min((int(column.min()) for column in filled), default=0)
    high = max((int(column.max()) for column in filled), default=-1)
    return (low, high) if high - low < min(4 * sum(map(len, filled)) + 1024, MOST_NODES) else None


@lean_kernel
def _mark(column: Ints, low: int, present: Mask, numbers: Ints) -> None:
    for row in range(len(column)):
        numbers[row] = column[row] - low
    marks = unchecked(present.view(np.uint8), 1)
    for row in range(len(column)):
        if row + AHEAD < len(column):
            prefetch(marks, numbers[row + AHEAD])
        marks[numbers[row]] = 1


@lean_kernel
def _look_up(rank: Ints, numbers: Ints) -> None:
    for row in range(len(numbers)):
        numbers[row] = rank[numbers[row]]
