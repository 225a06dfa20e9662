"""Lays a labelled topology out as the columns of a live graph."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.core.compiled import AHEAD, helper, lean_kernel, prefetch
from tecc_db.core.graph import NONE, Ints
from tecc_db.model import keys
from tecc_db.model.topology import Topology
from tecc_db.refresh.labels import Labels, NodeIds
from tecc_db.refresh.live.column import Column, Numbers
from tecc_db.refresh.live.graph import (
    CUT_COLUMNS,
    DECLARED,
    FAR_AWAY,
    LINK,
    MIRROR,
    SKIPPED,
    UNDECLARED,
    Counts,
    LiveGraph,
)
from tecc_db.refresh.live.keyed import key_columns

# An island of so many nodes gets a landmark, whose nearest eighth of the island gets depths.
LANDMARK_FROM = 1000

Columns = Iterator[tuple[str, Numbers]]


class _Lists(NamedTuple):
    first: Ints
    halves: Ints
    before: Ints


class Whole(NamedTuple):
    """All that a live graph holds."""

    topology: Topology
    labels: Labels
    islands: Ints  # a row of `Island` for each of `labels.island_ids`

    def counts(self) -> Counts:
        topology, census = self.topology, self.topology.census
        return Counts(
            nodes=topology.node_count,
            undeclared=census.undeclared,
            rows=census.rows,
            mirrors=census.mirrors,
            skipped=census.skipped,
            islands=len(self.islands),
            cuts=self.labels.cuts.tally(),
            ordered=topology.node_count,
        )

    def columns(self) -> Columns:
        """One at a time, so that a large graph can go to a file without being held twice."""
        topology, labels = self.topology, self.labels
        yield from key_columns("node", topology.node_handles)
        if topology.node_keys is not topology.node_handles:
            yield from key_columns("node_key", topology.node_keys)
        yield "standing", np.where(topology.declared, np.int8(DECLARED), np.int8(UNDECLARED))
        yield from zip(NodeIds._fields, labels.nodes, strict=True)
        yield from key_columns("island_id", pa.array(labels.island_ids, keys.INTEGER))
        yield "islands", self.islands.ravel()
        yield from _rows(topology, labels)

    def in_memory(self) -> LiveGraph:
        columns = {name: Column.of(values) for name, values in self.columns()}
        return LiveGraph(columns, self.counts())


def _rows(topology: Topology, labels: Labels) -> Columns:
    """The skipped rows come last."""
    skipped, slots = topology.skipped, topology.row_count + len(topology.skipped)
    handles = topology.link_handles
    yield from key_columns("link", keys.concat([handles, skipped]) if len(skipped) else handles)
    if topology.link_keys is not None:
        padded = keys.concat([topology.link_keys, pa.nulls(len(skipped), keys.TEXT)])
        yield from key_columns("link_key", padded)
    if topology.link_types is not None:
        yield "link_type", np.append(topology.link_types, np.zeros(len(skipped), np.int64))
    for name in CUT_COLUMNS:
        values = getattr(labels.cuts, name)
        yield name, _spread(slots, 0, labels.cuts.row, values)
    pairs = np.concatenate([topology.mirrors, topology.mirrored]).astype(np.int32)
    yield "twin", _spread(slots, NONE, pairs, np.roll(pairs, len(topology.mirrors)))
    role = np.full(slots, LINK, np.int8)
    role[topology.mirrors], role[topology.row_count :] = MIRROR, SKIPPED
    yield "role", role

    landmarks = _landmarks(topology, labels)  # before the lists take up their memory
    lists = _Lists(
        *(np.full(n, NONE, np.int32) for n in (topology.node_count, 4 * slots, 2 * slots))
    )
    lists.halves[0 : 4 * topology.row_count : 4] = topology.targets
    lists.halves[2 : 4 * topology.row_count : 4] = topology.sources
    _thread_halves.for_size(slots)(role, lists)
    # Depths only steer the search for paths, so they may grow stale.
    depth = np.full(topology.node_count, FAR_AWAY, np.uint8)
    for landmark, size in landmarks:
        _spread_depth.for_size(slots)(lists, depth, np.full(size // 8 + 1, landmark, np.int32))
    yield "depth", depth
    yield from zip(_Lists._fields, lists, strict=True)


def _spread(count: int, filler: int, places: Ints, values: Ints) -> Ints:
    spread = np.full(count, filler, values.dtype)
    spread[places] = values
    return spread


@lean_kernel
def _thread_halves(role: Ints, lists: _Lists) -> None:
    first, halves, before = lists
    for half in range(len(before)):
        if half + AHEAD < len(before):
            prefetch(first, halves[2 * (half + AHEAD)])
            prefetch(before, first[max(0, halves[2 * (half + AHEAD // 2)])])
        if role[half >> 1] == LINK:
            _put_first(lists, halves[2 * (half ^ 1)], half)


@helper
def _put_first(lists: _Lists, node: int, half: int) -> None:
    first, halves, before = lists
    following = halves[2 * half + 1] = first[node]
    first[node], before[half] = half, NONE
    if following != NONE:
        before[following] = half


def _landmarks(topology: Topology, labels: Labels) -> list[tuple[int, int]]:
    """A node of each large island, and the island's size."""
    large = labels.island_sizes >= LANDMARK_FROM
    if not large.any():
        return []
    sizes = dict(
        zip(labels.island_ids[large].tolist(), labels.island_sizes[large].tolist(), strict=True)
    )
    # Many paths can meet at a node of many links.
    sample = topology.sources[:: LANDMARK_FROM // 8]
    sample = sample[np.argsort(-np.bincount(topology.sources).take(sample), kind="stable")]
    islands, places = np.unique(labels.nodes.island.take(sample), return_index=True)
    found = zip(sample[places].tolist(), islands.tolist(), strict=True)
    return [(node, sizes[island]) for node, island in found if island in sizes]


@lean_kernel
def _spread_depth(lists: _Lists, depth: Numbers, queue: Ints) -> None:
    """Breadth first from `queue[0]` until the queue is full. Each node's way back comes first."""
    first, halves, before = lists
    depth[queue[0]] = 0
    head, tail = 0, 1
    while head < tail < len(queue) and depth[queue[head]] + 1 < FAR_AWAY:
        node = queue[head]
        head += 1
        half = first[node]
        while half != NONE and tail < len(queue):
            neighbour, back = halves[2 * half], half ^ 1
            if depth[neighbour] == FAR_AWAY:
                depth[neighbour] = depth[node] + 1
                queue[tail] = neighbour
                tail += 1
                if before[back] != NONE:
                    following = halves[2 * before[back] + 1] = halves[2 * back + 1]
                    if following != NONE:
                        before[following] = before[back]
                    _put_first(lists, neighbour, back)
            half = halves[2 * half + 1]
