"""Copies a part of the live graph out as a topology of its own, and takes its new labels back."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from tecc_db.core.graph import Ints, Mask
from tecc_db.core.stable_ids import NO_ID, among
from tecc_db.model import keys
from tecc_db.model.topology import Topology
from tecc_db.refresh.delta import Differences
from tecc_db.refresh.hubs import Island
from tecc_db.refresh.labels import NO_CUT, CutRows, Labels, NodeIds
from tecc_db.refresh.live.building import Whole
from tecc_db.refresh.live.graph import DECLARED, GONE, LINK, MIRROR, SKIPPED, LiveGraph


class Excerpt(NamedTuple):
    topology: Topology
    labels: Labels  # as the last run left them
    nodes: Ints  # the slot of each of the topology's nodes
    rows: Ints  # and of each of its rows, ascending


def excerpt(graph: LiveGraph, nodes: Ints, rows: Ints, island_ids: Iterable[int]) -> Excerpt:
    """Both lists of slots ascend. The rows' ends are among the nodes, and their twins the rows."""
    topology, ordered = _topology(graph, nodes, rows)
    ids = list(island_ids)
    labels = Labels(
        NodeIds(*(column.take(ordered) for column in graph.ids)),
        cut_rows(graph, rows, topology.sources, topology.targets),
        np.array(ids, np.int64),
        np.array([graph.read_island(island_id).size for island_id in ids], np.int64),
    )
    return Excerpt(topology, labels, ordered, rows)


def _topology(graph: LiveGraph, nodes: Ints, rows: Ints) -> tuple[Topology, Ints]:
    ordered = _in_key_order(graph, nodes)
    target_places = 4 * rows
    ends = [graph.halves.take(target_places + 2), graph.halves.take(target_places)]
    if 32 * len(nodes) < len(graph.standing):
        number = np.argsort(ordered).astype(np.int32)
        ends = [number.take(np.searchsorted(nodes, end)) for end in ends]
    elif ordered is not nodes or len(nodes) < len(graph.standing):
        number = np.empty(len(graph.standing), np.int32)
        number[ordered] = np.arange(len(nodes), dtype=np.int32)
        ends = [number.take(end) for end in ends]
    mirrors = np.flatnonzero(graph.role.take(rows if graph.counts.mirrors else rows[:0]) == MIRROR)
    handles, link_handles = graph.node_handles.take(ordered), graph.link_handles.take(rows)
    topology = Topology(
        node_keys=handles if graph.node_keys is None else graph.node_keys.take(ordered),
        node_handles=handles,
        declared=graph.standing.take(ordered) == DECLARED,
        link_handles=link_handles,
        link_keys=None if graph.link_keys is None else graph.link_keys.take_or_null(rows),
        sources=ends[0],
        targets=ends[1],
        skipped=link_handles[:0],
        mirrored=np.searchsorted(rows, graph.twin.take(rows[mirrors])),
        mirrors=mirrors,
        link_types=None if graph.link_types is None else graph.link_types.take(rows),
    )
    return topology, ordered


def cut_rows(graph: LiveGraph, rows: Ints, sources: Ints, targets: Ints) -> CutRows:
    """The labels of those rows that have any."""
    is_cut = graph.kind.take(rows) != NO_CUT
    places = np.flatnonzero(is_cut)
    if len(places) < len(rows):
        rows, sources, targets = rows.take(places), sources.take(places), targets.take(places)
    return CutRows(places, sources, targets, *(column.take(rows) for column in graph.cuts))


def _in_key_order(graph: LiveGraph, nodes: Ints) -> Ints:
    old, new = np.split(nodes, [np.searchsorted(nodes, graph.counts.ordered)])
    if not len(new):
        return nodes
    column = graph.node_handles if graph.node_keys is None else graph.node_keys
    if 500 * len(new) > len(old):
        return nodes.take(pc.sort_indices(column.take(nodes)).to_numpy().astype(np.int64))
    new = new.take(pc.sort_indices(column.take(new)).to_numpy().astype(np.int64))
    return np.insert(old, keys.insertion_points(column.take(new), column.take(old)), new)


def whole_islands(graph: LiveGraph, island_ids: list[int]) -> Excerpt:
    """These islands, and the nodes that are in none yet."""
    is_node, is_row = _in_use(graph)
    if len(island_ids) < graph.counts.islands:
        is_node &= among(graph.island.whole(), np.array([*island_ids, NO_ID]))
        is_row &= is_node.take(graph.halves.whole()[::4])
    return excerpt(graph, np.flatnonzero(is_node), np.flatnonzero(is_row), island_ids)


def topology_of(graph: LiveGraph) -> Topology:
    """Without its skipped rows."""
    return _topology(graph, *map(np.flatnonzero, _in_use(graph)))[0]


def _in_use(graph: LiveGraph) -> tuple[Mask, Mask]:
    role = graph.role.whole()
    return graph.standing.whole() != GONE, (role == LINK) | (role == MIRROR)


def everything(graph: LiveGraph) -> Whole:
    nodes, rows = map(np.flatnonzero, _in_use(graph))
    topology, labels, _, _ = excerpt(graph, nodes, rows, ())
    skipped = graph.link_handles.take_or_null(np.flatnonzero(graph.role.whole() == SKIPPED))
    islands = graph.columns["islands"].whole().reshape(-1, len(Island._fields))
    in_use = np.flatnonzero(islands[:, 0])
    island_ids = graph.columns["island_id"].take(in_use)
    labels = labels._replace(island_ids=island_ids, island_sizes=islands[in_use, 0])
    return Whole(replace(topology, skipped=skipped), labels, islands[in_use])


def take_back(
    graph: LiveGraph, part: Excerpt, labels: Labels, islands: Ints, changed: Differences
) -> None:
    nodes = part.nodes.take(changed.nodes)
    for column, ids in zip(graph.ids, labels.nodes, strict=True):
        column.put(nodes, ids.take(changed.nodes))
    graph.kind.put(part.rows.take(changed.cleared), np.full(len(changed.cleared), NO_CUT))
    rows = part.rows.take(changed.cuts.row)
    for column, values in zip(graph.cuts, changed.cuts[3:], strict=True):
        column.put(rows, values)
    now = dict(zip(labels.island_ids.tolist(), map(Island._make, islands.tolist()), strict=True))
    for island_id in {*part.labels.island_ids.tolist(), *now}:
        graph.write_island(island_id, now.get(island_id))
