"""Finds each island's hub: the component that every cut leaves on its strictly larger side.

Without its hub an island falls into limbs, each of which hangs on a bridge or on two links of a
chain. An island that some cut halves has no hub, nor has one that centres on a ring.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tecc_db.core.cuts import Cuts
from tecc_db.core.graph import Graph, Ints
from tecc_db.refresh.labels import NodeIds


class Island(NamedTuple):
    size: int
    limb: int  # no limb has more nodes
    hub: int  # the component's id, or NO_ID
    hub_size: int
    zone: int  # that holds the hub
    zone_size: int


def describe_islands(graph: Graph, cuts: Cuts, ids: NodeIds) -> Ints:
    """A row of `Island` for each island of `cuts`."""
    groups, bridges, chains = cuts.groups, cuts.bridges, cuts.chains
    islands = np.zeros((len(cuts.island_size), len(Island._fields)), np.int64)
    size, limb, hub, hub_size, zone, zone_size = islands.T
    size[:] = cuts.island_size
    # A ring ends at its largest piece, and its last offset counts the nodes of all the others.
    last = chains.start[1:] - 1
    ring_sizes = chains.offset.take(last)
    bridge_ends = graph.sources.take(bridges.link)
    largest = np.zeros(len(size), np.int32)
    np.maximum.at(largest, groups.island.take(bridge_ends), bridges.cut_off)
    np.maximum.at(
        largest, groups.island.take(graph.sources.take(chains.link.take(last))), ring_sizes
    )
    limb[:] = largest
    has_hub = 2 * limb < size
    if not has_hub.any():
        return islands

    # Only the hub and the smaller sides of the cuts beside it add up to the whole island.
    members = _sizes(groups.component)
    reach = members.copy()
    np.add.at(reach, chains.piece.take(last), ring_sizes)
    for ends in (bridge_ends, graph.targets.take(bridges.link)):
        np.add.at(reach, groups.component.take(ends), bridges.cut_off)
    node = np.empty(len(members), np.int32)
    node[groups.component] = np.arange(graph.node_count, dtype=np.int32)
    island = groups.island.take(node)
    hubs = np.flatnonzero((reach == cuts.island_size.take(island)) & has_hub.take(island))
    node, island = node[hubs], island[hubs]
    hub[island], hub_size[island] = ids.component[node], members[hubs]
    zone[island], zone_size[island] = ids.zone[node], _sizes(groups.zone)[groups.zone[node]]
    return islands


def _sizes(group: Ints) -> Ints:
    """As `np.bincount`, in a third of the memory."""
    sizes = np.zeros(int(group.max()) + 1, np.int32)
    np.add.at(sizes, group, np.int32(1))
    return sizes
