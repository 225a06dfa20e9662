"""Connected components under a mask of links, by union-find."""

from __future__ import annotations

import numpy as np

from tecc_db.core.compiled import helper, lean_kernel
from tecc_db.core.graph import Graph, Ints, Mask


def label_pieces(graph: Graph, working: Mask, size: int = 0) -> Ints:
    """For each node, the smallest node that the working links join it to."""
    piece = np.arange(graph.node_count, dtype=np.int32)
    _connect.for_size(max(size, graph.size))(graph.sources, graph.targets, working, piece)
    return piece


@lean_kernel
def _connect(sources: Ints, targets: Ints, working: Mask, piece: Ints) -> None:
    for link in range(len(sources)):
        if working[link]:
            one, other = _halve(piece, sources[link]), _halve(piece, targets[link])
            piece[max(one, other)] = min(one, other)
    # A node points to a smaller one, which is settled by the time it is reached.
    for node in range(len(piece)):
        piece[node] = piece[piece[node]]


@helper
def _halve(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
