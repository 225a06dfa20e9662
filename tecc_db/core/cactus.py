"""A walk around the cactus, which puts each island's components on a circle.

Both sides of every bridge and of every cut pair are arcs of that circle.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tecc_db.core.compiled import Kernel
from tecc_db.core.cuts import Cuts
from tecc_db.core.graph import NONE, Adjacency, Graph, Ints, adjacency
from tecc_db.core.ragged import Ragged, owners


class Tour(NamedTuple):
    """The components in a row, one island after the other.

    A list of fences stands for the cuts between any two of them; fence p is just before
    position p. A bridge has two fences, and a chain one for each link.
    """

    position: Ints  # per node, that of its component
    bridges: Ragged
    chains: Ragged


def tour(graph: Graph, cuts: Cuts) -> Tour:
    component, chains = cuts.groups.component, cuts.chains
    components = int(component.max(initial=NONE)) + 1
    # A hub in the middle of each ring makes the cactus a tree.
    hub = (components + owners(chains.lengths)).astype(np.int32)
    one, other = (component[ends[cuts.bridges.link]] for ends in (graph.sources, graph.targets))
    tree = Graph(
        components + len(chains.lengths),
        np.concatenate([one, chains.piece]),
        np.concatenate([other, hub]),
    )
    first, stop, parent = np.full((3, tree.node_count), NONE, np.int32)
    _walk.for_size(tree.size)(adjacency(tree), components, first, stop, parent)

    far = np.where(parent[one] == other, one, other)
    return Tour(
        position=first[component],
        bridges=Ragged(
            2 * np.arange(len(far) + 1), np.column_stack([first[far], stop[far]]).ravel()
        ),
        chains=Ragged(
            chains.start, np.where(parent[hub] == chains.piece, stop[hub], first[chains.piece])
        ),
    )


@Kernel
def _walk(tree: Adjacency, components: int, first: Ints, stop: Ints, parent: Ints) -> None:
    """Leaves each node by the link after the one it came in by, so rings keep their order."""
    start, slots = tree
    cursor, left = np.empty((2, len(first)), np.int32)
    passed = 0
    for root in range(components):
        if first[root] != NONE:
            continue
        first[root], cursor[root], left[root] = passed, start[root], start[root + 1] - start[root]
        passed += 1
        node = root
        while node != NONE:
            if left[node] == 0:
                stop[node] = passed
                node = parent[node]
                continue
            slot = cursor[node] if cursor[node] < start[node + 1] else start[node]
            cursor[node], left[node] = slot + 1, left[node] - 1
            child, back = slots[slot, 0], start[slots[slot, 0]]
            while slots[back, 0] != node:
                back += 1
            first[child], parent[child] = passed, node
            cursor[child], left[child] = back + 1, start[child + 1] - start[child] - 1
            if child < components:
                passed += 1
            node = child
