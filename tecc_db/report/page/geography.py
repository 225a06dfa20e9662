"""Turns coordinates into places on a map whose longer side is SIDE."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tecc_db.core.graph import Ints
from tecc_db.queries.network import Network

Floats = NDArray[np.float64]

SIDE = 1000
BACKDROP_CELLS = 90
_FARTHEST = 1e15  # keeps differences finite


class Places(NamedTuple):
    """NaN where unknown. `y` grows southward."""

    x: Floats
    y: Floats
    degrees: float  # that the longer side spans; 0 for a floor plan

    def at(self, indexes: Ints) -> list[list[float] | None]:
        pairs = np.column_stack([self.x[indexes], self.y[indexes]]).round(5)
        return [None if np.isnan(pair[0]) else pair for pair in pairs.tolist()]


def project(network: Network) -> Places | None:
    """None unless two nodes are known to lie apart."""
    if network.longitudes is None or network.latitudes is None:
        return None
    x, y = (
        axis.to_numpy(zero_copy_only=False).clip(-_FARTHEST, _FARTHEST)
        for axis in (network.longitudes, network.latitudes)
    )
    known = ~np.isnan(x + y)
    if not known.any():
        return None
    x[~known] = y[~known] = np.nan
    south, north = np.nanmin(y), np.nanmax(y)
    # Anything beyond these bounds is a floor plan, not degrees.
    on_earth = max(-south, north) <= 90 and np.nanmax(np.abs(x)) <= 180
    if on_earth:
        x = _unwrapped(x, x[known]) * np.cos(np.radians((south + north) / 2))
    x -= np.nanmin(x)
    extent = max(np.nanmax(x), north - south)
    if not extent:
        return None
    return Places(x / extent * SIDE, (north - y) / extent * SIDE, float(extent * on_earth))


def _unwrapped(longitudes: Floats, known: Floats) -> Floats:
    """Moves the map's seam to the widest empty stretch, so that a Pacific network stays whole."""
    degrees = np.flatnonzero(np.bincount((known + 180).astype(np.int64))) - 180
    gaps = np.diff(degrees, prepend=degrees[-1] - 360)
    return np.where(longitudes < degrees[gaps.argmax()] - 1e-9, longitudes + 360, longitudes)


def centres(places: Places, dot_of_node: Ints, dot_count: int) -> Places:
    placed = np.flatnonzero((dot_of_node >= 0) & ~np.isnan(places.x))
    dots = dot_of_node[placed]
    counts = np.bincount(dots, minlength=dot_count)
    divisors = np.where(counts, counts, np.nan)
    x, y = (np.bincount(dots, axis[placed], dot_count) / divisors for axis in places[:2])
    return Places(x, y, places.degrees)


def backdrop(places: Places) -> dict[str, Any]:
    """Where all nodes lie: the occupied cells of a grid, as sparse, middling and dense ones."""
    known = ~np.isnan(places.x)
    cell = SIDE / BACKDROP_CELLS
    column, row = (np.rint(axis[known] / cell).astype(np.int64) for axis in places[:2])
    counts = np.bincount(row * (BACKDROP_CELLS + 1) + column)
    occupied = np.flatnonzero(counts)
    density = np.digitize(counts[occupied] / counts[occupied].mean(), [0.5, 2])
    cells = np.column_stack(np.divmod(occupied, BACKDROP_CELLS + 1)[::-1])
    return {
        "width": float(np.nanmax(places.x)),
        "height": float(np.nanmax(places.y)),
        "cell": cell,
        "cells": [cells[density == level].tolist() for level in range(3)],
    }
