"""Turns what the search found into labels, with the ids that its groups had before."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tecc_db.core.cuts import Chains, Cuts
from tecc_db.core.graph import NONE, Ints
from tecc_db.core.stable_ids import NO_ID, inherit_ids
from tecc_db.model.records import NextIds
from tecc_db.model.topology import Topology
from tecc_db.refresh.labels import BRIDGE, PAIR, CutRows, Labels, NodeIds


class Labelled(NamedTuple):
    labels: Labels
    next_ids: NextIds
    chain_ids: Ints


def label(topology: Topology, cuts: Cuts, before: Labels, next_ids: NextIds) -> Labelled:
    """`cuts` are those of the topology's graph, which may have been given more nodes and links."""
    old_nodes, old_cuts = before.nodes, before.cuts
    counts = cuts.summary(topology.link_count)
    group_counts = (counts.components, counts.zones, counts.islands)
    inherited = [
        inherit_ids(group, count, old, next_id)
        for group, count, old, next_id in zip(
            cuts.groups[:3], group_counts, old_nodes, next_ids[:3], strict=True
        )
    ]
    node_ids = NodeIds(
        *(ids.take(group) for (ids, _), group in zip(inherited, cuts.groups[:3], strict=True))
    )
    _order_parallel_pairs(topology, cuts.chains)
    chain_ids, next_chain = _chain_ids(topology, cuts.chains, old_cuts, next_ids.chain)
    labels = Labels(
        node_ids, _cut_rows(topology, cuts, chain_ids), inherited[2][0], cuts.island_size
    )
    return Labelled(
        labels, NextIds._make([*(after for _, after in inherited), next_chain]), chain_ids
    )


def _order_parallel_pairs(topology: Topology, chains: Chains) -> None:
    """Two parallel links that form a chain differ only in their ids, which the search never saw."""
    first = chains.start[:-1][chains.lengths == 2]
    (a, b), (c, d) = (
        (topology.sources.take(rows), topology.targets.take(rows))
        for rows in (chains.link[first], chains.link[first + 1])
    )
    first = first[((a == c) & (b == d)) | ((a == d) & (b == c))]
    if not len(first):
        return
    one, other = chains.link[first], chains.link[first + 1]
    rank = np.argsort(topology.order_of(np.concatenate([one, other])))
    swap = rank[: len(first)] > rank[len(first) :]
    chains.link[first[swap]], chains.link[first[swap] + 1] = other[swap], one[swap]


def _chain_ids(topology: Topology, chains: Chains, old: CutRows, next_id: int) -> tuple[Ints, int]:
    # Two components share at most one ring, so a ring's first and last piece identify it.
    first, last = chains.piece.take(chains.start[:-1]), chains.piece.take(chains.start[1:] - 1)
    rank = np.empty(len(first), np.int32)
    rank[np.argsort(first.astype(np.int64) << 31 | last)] = np.arange(len(first), dtype=np.int32)
    old_ids = np.zeros(len(chains.link), np.int64)
    if len(old.row):
        old_ids = np.append(old.chain, NO_ID).take(old.places(topology.row_count).take(chains.link))
    ids, next_id = inherit_ids(np.repeat(rank, chains.lengths), len(rank), old_ids, next_id)
    return ids.take(rank), next_id


def _cut_rows(topology: Topology, cuts: Cuts, chain_ids: Ints) -> CutRows:
    bridges, chains = cuts.bridges, cuts.chains
    counts = [len(bridges.link), len(chains.link)]
    not_for_bridges, not_for_pairs = (np.full(count, NONE, np.int32) for count in counts)
    positions = np.arange(counts[1], dtype=np.int32) - np.repeat(chains.start[:-1], chains.lengths)
    rows = np.concatenate([bridges.link, chains.link]).astype(np.int32, copy=False)
    cut_rows = CutRows(
        row=rows,
        source=topology.sources.take(rows),
        target=topology.targets.take(rows),
        kind=np.repeat(np.array([BRIDGE, PAIR], np.int8), counts),
        chain=np.repeat(np.append(NO_ID, chain_ids), np.append(counts[0], chains.lengths)),
        position=np.concatenate([not_for_bridges, positions]),
        offset=np.concatenate([not_for_bridges, chains.offset]),
        cut_off=np.concatenate([bridges.cut_off, not_for_pairs]),
        mirror=np.zeros(len(rows), np.int8),
    )
    if not len(topology.mirrors):
        return cut_rows
    places = cut_rows.places(topology.row_count)[topology.mirrored]
    in_a_cut = places < len(rows)
    twins = cut_rows.take(places[in_a_cut])
    return cut_rows.extended(
        twins._replace(
            row=topology.mirrors[in_a_cut].astype(np.int32),
            source=twins.target,
            target=twins.source,
            mirror=np.ones_like(twins.mirror),
        )
    )
