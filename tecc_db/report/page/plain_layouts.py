"""Places for dots when Graphviz gives none. They are less even, and as correct."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from math import cos, pi, sin, sqrt

import numpy as np

from tecc_db.report.page.geography import Floats

GOLDEN_ANGLE = pi * (3 - sqrt(5))
_PIVOTS = 30
_CELL = 0.5  # no two dots share a square of this side, unless on a spiral around it


def across(rows: Sequence[Sequence[float]]) -> list[float]:
    """The middle of each box, with every row centred."""
    middles = []
    for row in rows:
        left = -sum(row) / 2
        middles += [left + end - width / 2 for width, end in zip(row, accumulate(row), strict=True)]
    return middles


def spread(count: int, pairs: Sequence[tuple[int, int]]) -> Floats:
    """An x and a y for each dot. Islands are set in lines, like words."""
    around: list[list[int]] = [[] for _ in range(count)]
    for a, b in pairs:
        around[a].append(b)
        around[b].append(a)
    places = np.full((count, 2), np.nan)
    left = top = bottom = 0.0
    for first in range(count):
        if np.isnan(places[first, 0]):
            island = list(_hops(around, first))
            own = _parted(_by_distances(around, island))
            places[island] = own - own.min(axis=0) + (left, top)
            left, bottom = places[island, 0].max() + 1, max(bottom, places[island, 1].max())
            if left > 2 * sqrt(count):
                left, top = 0, bottom + 1
    return places


def _hops(around: list[list[int]], start: int) -> dict[int, int]:
    hops, queue = {start: 0}, [start]
    for dot in queue:
        for other in around[dot]:
            if other not in hops:
                hops[other] = hops[dot] + 1
                queue.append(other)
    return hops


def _by_distances(around: list[list[int]], island: list[int]) -> Floats:
    """Pivot MDS (Brandes and Pich, 2006): the two main axes of the hops to a few far-flung dots."""
    if len(island) < 3:
        return np.array([(place, 0.0) for place in range(len(island))])
    columns, nearest = [], np.full(len(island), np.inf)
    for _ in range(min(_PIVOTS, len(island))):
        hops = _hops(around, island[int(nearest.argmax())])
        columns.append([hops[dot] for dot in island])
        nearest = np.minimum(nearest, columns[-1])
    squares = np.array(columns, np.float64).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, strengths, _ = np.linalg.svd(squares, full_matrices=False)
    places: Floats = axes[:, :2] * np.sqrt(strengths[:2])
    # As wide as the longest path, and with room for every dot.
    width = max(np.max(columns), sqrt(len(island)))
    return places * (width / float(np.ptp(places, axis=0).max()))


def _parted(places: Floats) -> Floats:
    """The leaves of one dot are equally far from all else, so they get one place."""
    seen = Counter[tuple[int, int]]()
    for dot, (column, row) in enumerate(np.rint(places / _CELL).astype(int).tolist()):
        turn = seen[column, row]
        seen[column, row] += 1
        reach = _CELL * sqrt(turn)
        places[dot] += reach * cos(turn * GOLDEN_ANGLE), reach * sin(turn * GOLDEN_ANGLE)
    return places
