"""A graph in which only some nodes pass traffic on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import Adjacency, Graph, Ints, Mask, adjacency
from tecc_db.core.ragged import Ragged

# A path never goes back to a lower tier, and ends at an endpoint.
TRANSIT, NO_TRANSIT, ENDPOINT = range(3)


class Paths(NamedTuple):
    """A graph, with each node's tier."""

    graph: Graph
    adjacency: Adjacency
    tier: Ints
    transit: Mask  # the nodes that are no endpoints

    @classmethod
    def of(cls, graph: Graph, tier: Ints | None = None) -> Paths:
        tier = np.zeros(graph.node_count, np.int8) if tier is None else tier.astype(np.int8)
        return cls(graph, adjacency(graph), tier, tier < ENDPOINT)

    def around(self, nodes: Ints) -> tuple[Ints, Ints]:
        """The neighbour and the link for each link of each of the nodes."""
        start, slots = self.adjacency
        neighbours, links = Ragged(start, slots).take(nodes).values.T
        return neighbours, links

    def leads(self, sources: Ints, targets: Ints) -> Mask:
        """Whether a path may go on from each source to its target."""
        return self.transit[sources] & (self.tier[sources] <= self.tier[targets])
