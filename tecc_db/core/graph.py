"""An undirected multigraph as two arrays, and its adjacency lists."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tecc_db.core.compiled import AHEAD, helper, lean_kernel, prefetch, unchecked
from tecc_db.errors import InputError

Ints = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]

NONE = -1
# Both ends of every link are addressed by 32-bit integers.
MOST_LINKS = 2**30 - 1
MOST_NODES = 2**31 - 2


class Graph(NamedTuple):
    """Nodes are numbered in key order; link i joins `sources[i]` and `targets[i]` (int32)."""

    node_count: int
    sources: Ints
    targets: Ints

    @property
    def link_count(self) -> int:
        return len(self.sources)

    @property
    def size(self) -> int:
        """The measure of work that decides whether compiling pays."""
        return max(self.node_count, self.link_count)


class Adjacency(NamedTuple):
    """Node v's (neighbour, link) rows are `slots[start[v]:start[v + 1]]`, without self-loops."""

    start: Ints
    slots: Ints


def require_within_limits(nodes: int, links: int) -> None:
    if links > MOST_LINKS or nodes > MOST_NODES:
        raise InputError(
            f"The graph is too large: the limit is {MOST_LINKS:,} links and {MOST_NODES:,} nodes. "
            "Analyse it in parts, for example one region per --name with --where."
        )


def adjacency(graph: Graph) -> Adjacency:
    require_within_limits(graph.node_count, graph.link_count)
    sources, targets, size = graph.sources, graph.targets, graph.size
    start = np.zeros(graph.node_count + 1, np.int32)
    _find_starts.for_size(size)(sources, targets, np.zeros(graph.node_count, np.uint8), start)
    slots = np.empty((2 * graph.link_count, 2), np.int32)
    _fill_slots.for_size(size)(sources, targets, start, slots)
    return Adjacency(start, slots)


@lean_kernel
def _find_starts(sources: Ints, targets: Ints, low_bytes: NDArray[np.uint8], starts: Ints) -> None:
    """Leaves the start of v's list one place late, in `starts[v + 1]`."""
    # Degrees are counted in bytes, of which four times as many fit the cache, with a rare carry.
    low_byte, start = unchecked(low_bytes, 1), unchecked(starts, 1)
    for link in range(len(sources)):
        if link + AHEAD < len(sources):
            prefetch(low_byte, sources[link + AHEAD])
            prefetch(low_byte, targets[link + AHEAD])
        source, target = sources[link], targets[link]
        if source != target:
            _count(low_byte, start, source)
            _count(low_byte, start, target)
    total = 0
    for node in range(len(low_bytes)):
        start[node + 1], total = total, total + start[node + 1] + low_byte[node]


@helper
def _count(low_byte: Ints, start: Ints, node: int) -> None:
    count = low_byte[node] = (low_byte[node] + 1) % 256
    if count == 0:
        start[node + 1] += 256


@lean_kernel
def _fill_slots(sources: Ints, targets: Ints, starts: Ints, rows: Ints) -> None:
    """`starts[v + 1]` serves as v's cursor, and so ends up as the start of the next list."""
    start, slots = unchecked(starts, 1), unchecked(rows, 2)
    for link in range(len(sources)):
        if link + 2 * AHEAD < len(sources):
            prefetch(start, sources[link + 2 * AHEAD])
            prefetch(start, targets[link + 2 * AHEAD])
            prefetch(slots, start[sources[link + AHEAD] + 1])
            prefetch(slots, start[targets[link + AHEAD] + 1])
        source, target = sources[link], targets[link]
        if source != target:
            slot = start[source + 1]
            start[source + 1] = slot + 1
            slots[slot, 0] = target
            slots[slot, 1] = link
            slot = start[target + 1]
            start[target + 1] = slot + 1
            slots[slot, 0] = source
            slots[slot, 1] = link
