"""The pieces that a failure leaves, and which of them remains when there are no anchors.

A piece is a connected set of transit nodes with every endpoint that has a link to it, so an
endpoint can be in several, and a disabled node is in none. The heaviest remains; on a tie, the one
with the smallest counted node.
"""

from __future__ import annotations

import numpy as np

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import only
from tecc_db.core.pieces import label_pieces
from tecc_db.core.ragged import distinct, firsts, totals
from tecc_db.failures.budget import Budget
from tecc_db.failures.faults import Outage
from tecc_db.failures.system import System


class Pieces:
    """Counted node `members[i]` is in the piece `heads[i]`, which is one of that piece's nodes."""

    def __init__(
        self,
        system: System,
        weight: Ints,
        outage: Outage,
        budget: Budget,
        island: Ints | None = None,
    ) -> None:
        """Given `island`, an endpoint's links count only within its own."""
        graph, transit, nodes = system.paths.graph, system.paths.transit, outage.nodes_down
        budget.spend(2 * (graph.node_count + graph.link_count))
        alive, working = ~only(graph.node_count, nodes), ~only(graph.link_count, outage.links)
        if len(nodes):
            working &= alive[graph.sources] & alive[graph.targets]
        uplinks, endpoints, switches = system.uplinks
        serves = working[uplinks] & (weight[endpoints] > 0)
        if island is not None:
            serves &= island[endpoints] == island[switches]
        working[uplinks] = False
        self.piece = label_pieces(graph, working, budget.heat(graph.size))
        self.counted = ~only(graph.node_count, outage.nodes) & (weight > 0)
        codes = self.piece[switches[serves]].astype(np.int64) << 32 | endpoints[serves]
        heads, served = np.divmod(distinct(codes), 1 << 32)
        own = np.flatnonzero(self.counted & alive & (transit | ~only(graph.node_count, served)))
        self.heads = np.concatenate([self.piece[own], heads])
        self.members = np.concatenate([own, served])
        self.size = totals(self.heads, weight[self.members], graph.node_count)
        self._smallest = np.full(graph.node_count, graph.node_count)
        np.minimum.at(self._smallest, self.heads, self.members)

    def remaining(self) -> tuple[int, int]:
        """The piece that remains of the whole network, and the weight of the next."""
        heaviest = np.flatnonzero(self.size == self.size.max(initial=0))
        if not len(self.members):
            return NONE, 0
        tied = heaviest[self._smallest[heaviest] == self._smallest[heaviest].min()].tolist()
        head = tied[0] if len(tied) == 1 else min(tied, key=self._sorted_members)
        return head, int(np.delete(self.size, head).max(initial=0))

    def remaining_of_each(self, island: Ints) -> Ints:
        """The piece that remains of each island."""
        heads = np.flatnonzero(self.size)
        heads = heads[np.lexsort((self._smallest[heads], -self.size[heads], island[heads]))]
        return heads[firsts(island[heads])]

    def outside(self, heads: Ints | list[int]) -> Ints:
        """The counted nodes that have not failed and are in none of these pieces, in order."""
        kept = only(len(self.size) + 1, heads)[self.heads]
        return np.flatnonzero(self.counted & ~only(len(self.size), self.members[kept]))

    def _sorted_members(self, head: int) -> list[int]:
        return sorted(self.members[self.heads == head].tolist())
