"""Small tools for arrays of indexes, in which NONE stands for nothing."""

from __future__ import annotations

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask

NOTHING: Ints = np.empty(0, np.int64)


def only(count: int, chosen: Ints | list[int]) -> Mask:
    """A mask of `count` entries that is true at the chosen places."""
    mask = np.zeros(count, np.bool_)
    mask[chosen] = True
    return mask


def or_none(values: Ints | Mask, places: Ints, absent: int = NONE) -> Ints:
    """`values[places]`, with `absent` where a place is NONE."""
    return np.append(values, absent)[places]


def without_none(indexes: Ints) -> Ints:
    return indexes[indexes != NONE]


def inverted(places: Ints, count: int) -> Ints:
    """For each of `count` places, an index at which `places` holds it, or NONE."""
    index = np.full(count + 1, NONE)
    index[places] = np.arange(len(places))
    return index[:count]


def scrambled(numbers: Ints) -> Ints:
    """Hashes of the numbers, such that the sums of different sets seldom agree."""
    mixed = numbers.astype(np.int64) * 0x2545F4914F6CDD1D
    return (mixed ^ mixed >> 31) * 0x27BB2EE687B0B0FD
