"""Lists of lists, held as one array: list i is `values[start[i]:start[i + 1]]`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tecc_db.core.graph import Ints, Mask


def starts(lengths: Ints | Mask) -> Ints:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def owners(lengths: Ints) -> Ints:
    """For each value, the list that it is in."""
    return np.repeat(np.arange(len(lengths)), lengths)


def spans(first: Ints, lengths: Ints) -> Ints:
    """The ranges that begin at `first`, one after the other."""
    start = starts(lengths)
    return np.arange(start[-1]) + np.repeat(first - start[:-1], lengths)


def firsts(ordered: Ints) -> Mask:
    """Marks where each run of equal values begins."""
    begins = np.ones(len(ordered), np.bool_)
    begins[1:] = ordered[1:] != ordered[:-1]
    return begins


def distinct(values: Ints) -> Ints:
    """`np.unique` by sorting, which on large arrays of integers is far quicker than its hashing."""
    ordered = np.sort(values)
    return ordered[firsts(ordered)]


def largest(values: NDArray[Any], start: Ints) -> Ints:
    """Where each list, none of them empty, has its first largest value."""
    if len(start) == 1:
        return np.empty(0, np.int64)
    best = np.repeat(np.maximum.reduceat(values, start[:-1]), np.diff(start))
    places = np.flatnonzero(values == best)
    return places[np.searchsorted(places, start[:-1])]


def totals(owner: Ints, values: Ints | Mask | None, count: int) -> Ints:
    """The sum of each owner's values; without values, how often each owner occurs."""
    if values is None or values.dtype != np.int64:
        return np.bincount(owner, values, count).astype(np.int64)
    sums = np.zeros(count, np.int64)  # `bincount` adds floats, which lose the low bits
    np.add.at(sums, owner, values)
    return sums


class Ragged(NamedTuple):
    start: Ints
    values: Ints

    @classmethod
    def grouped(cls, owner: Ints, values: Ints, count: int) -> Ragged:
        return cls(starts(totals(owner, None, count)), values[np.argsort(owner, kind="stable")])

    @classmethod
    def empty(cls, count: int) -> Ragged:
        return cls(np.zeros(count + 1, np.int64), np.empty(0, np.int32))

    @classmethod
    def one(cls, values: Ints) -> Ragged:
        return cls(np.array([0, len(values)]), values)

    @classmethod
    def of(cls, lists: Sequence[Ints | Sequence[int]]) -> Ragged:
        lengths = np.array([len(each) for each in lists], np.int64)
        return cls(starts(lengths), np.concatenate([[], *lists]).astype(np.int64))

    @classmethod
    def stacked(cls, parts: Sequence[Ragged]) -> Ragged:
        """The lists of each part, one part after the other."""
        lengths = np.concatenate([part.lengths for part in parts])
        return cls(starts(lengths), np.concatenate([part.values for part in parts]))

    @property
    def row_count(self) -> int:
        return len(self.start) - 1

    @property
    def lengths(self) -> Ints:
        return np.diff(self.start)

    @property
    def owners(self) -> Ints:
        return owners(self.lengths)

    def row(self, index: int) -> Ints:
        return self.values[self.start[index] : self.start[index + 1]]

    def take(self, indexes: Ints) -> Ragged:
        first = self.start[:-1][indexes]
        lengths = self.start[1:][indexes] - first
        return Ragged(starts(lengths), self.values[spans(first, lengths)])

    def where(self, kept: Mask) -> Ragged:
        """The same lists with only the kept values."""
        return Ragged(starts(kept)[self.start], self.values[kept])

    def sums(self, amounts: Ints | Mask) -> Ints:
        """Per list, the exact sum of the amounts, which stand beside `values`."""
        return np.diff(starts(amounts)[self.start])
