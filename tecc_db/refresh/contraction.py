"""Labels a region, with the rest of each hub's island contracted to ballast.

A hub's boundary is tied together by triple links, and more nodes are tied to it than the region
has. So the search takes the hub for the centre, and the hub keeps its ids, as it would in the whole
graph provided that the real counts bear that out. Those are checked afterwards.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from tecc_db.core.cuts import find_cuts
from tecc_db.core.graph import Graph, Ints
from tecc_db.core.stable_ids import NO_ID
from tecc_db.model.records import NextIds
from tecc_db.refresh.hubs import Island, describe_islands
from tecc_db.refresh.labelling import label
from tecc_db.refresh.labels import Labels, NodeIds
from tecc_db.refresh.live.excerpt import Excerpt
from tecc_db.refresh.live.graph import LiveGraph
from tecc_db.refresh.region import Region


class Relabelled(NamedTuple):
    labels: Labels
    next_ids: NextIds
    islands: Ints  # a row of `Island` for each of `labels.island_ids`
    overthrown: list[int]  # hubs that did not hold; if there are any, the rest is void


class _Hub(NamedTuple):
    ids: tuple[int, int, int]  # of its component, zone and island
    outside: list[int]  # how many nodes of each of those are not in the excerpt
    limb: int


def label_islands(part: Excerpt, next_ids: NextIds) -> Relabelled:
    """`part` is whole islands."""
    return _label(part, part.topology.graph, part.labels.nodes, next_ids)


def label_region(graph: LiveGraph, region: Region, part: Excerpt, next_ids: NextIds) -> Relabelled:
    number = {slot: node for node, slot in enumerate(part.nodes.tolist())}
    tied = defaultdict(list)
    for slot in region.boundary:
        tied[graph.component[slot]].append(number[slot])
    inside = [Counter(map(ids.__getitem__, region.nodes | region.boundary)) for ids in graph.ids]
    weights = region.weights()

    hubs: list[_Hub] = []
    ties: list[tuple[int, int]] = []
    ballast: list[tuple[int, int, int]] = []
    for hub, (anchor, *others) in tied.items():
        island_id = region.hubs[hub]
        island = region.islands[island_id]
        ids, sizes = (hub, island.zone, island_id), (island.hub_size, island.zone_size, island.size)
        outside = [size - held[i] for i, size, held in zip(ids, sizes, inside, strict=True)]
        hubs.append(_Hub(ids, outside, island.limb))
        first = len(number) + len(ballast)
        ties += [(anchor, node) for node in [*others, *range(first, first + weights[hub])]]
        ballast += [ids] * weights[hub]

    real = part.topology.graph
    more = np.array(ties * 3, np.int32).reshape(-1, 2).T
    contracted = Graph(
        real.node_count + len(ballast),
        np.concatenate([real.sources, more[0]]),
        np.concatenate([real.targets, more[1]]),
    )
    old = np.hstack([part.labels.nodes, np.array(ballast, np.int64).reshape(-1, 3).T])
    found = _label(part, contracted, NodeIds(*old), next_ids)
    nodes = NodeIds(*(ids[: real.node_count] for ids in found.labels.nodes))
    overthrown = _weigh(hubs, part.labels.nodes, nodes, found.labels.island_ids, found.islands)
    labels = found.labels._replace(nodes=nodes, island_sizes=found.islands[:, 0])
    return found._replace(labels=labels, overthrown=overthrown)


def _label(part: Excerpt, graph: Graph, old: NodeIds, next_ids: NextIds) -> Relabelled:
    cuts = find_cuts(graph)
    labels, next_ids, _ = label(part.topology, cuts, part.labels._replace(nodes=old), next_ids)
    return Relabelled(labels, next_ids, describe_islands(graph, cuts, labels.nodes), [])


def _weigh(
    hubs: list[_Hub], old: NodeIds, new: NodeIds, island_ids: Ints, islands: Ints
) -> list[int]:
    """Puts the real counts into `islands`, and gives the hubs that they do not bear out."""
    levels = [_Moves(before, after) for before, after in zip(old, new, strict=True)]
    place = {island_id: place for place, island_id in enumerate(island_ids.tolist())}
    overthrown = []
    for (hub, zone, island_id), outside, limb in hubs:
        claims = list(zip(levels, (hub, zone, island_id), outside, strict=True))
        hub_size, zone_size, size = (rest + moves.held[i] for moves, i, rest in claims)
        limb = max(limb, Island._make(islands[place[island_id]].tolist()).limb)
        islands[place[island_id]] = Island(size, limb, hub, hub_size, zone, zone_size)
        # A tie would go to the smallest key, and the hub's is not known.
        keeps_ids = all(rest + moves.kept[i] > moves.rival[i] for moves, i, rest in claims)
        if not keeps_ids or 2 * limb >= size:
            overthrown.append(hub)
    return overthrown


class _Moves:
    """By id: its nodes now, those that had it before too, and the most that came or left as one."""

    def __init__(self, old: Ints, new: Ints) -> None:
        self.held: Counter[int] = Counter()
        self.kept: Counter[int] = Counter()
        self.rival: Counter[int] = Counter()
        for (before, after), count in Counter(zip(old.tolist(), new.tolist(), strict=True)).items():
            self.held[after] += count
            if before == after:
                self.kept[after] = count
            elif before != NO_ID:
                for contested in (before, after):
                    self.rival[contested] = max(self.rival[contested], count)
