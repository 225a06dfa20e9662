"""Finds the part of the graph whose labels an edit can alter. docs/architecture.md has the proof.

The region is the limbs that the edit touched, and whatever it loosened from a hub. Its boundary is
the hubs' nodes beside it. An island that has no hub, or has to give it up, is in the region whole.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable

from tecc_db.core.stable_ids import NO_ID
from tecc_db.core.witness import Budget, small_side
from tecc_db.refresh.edit import Edit
from tecc_db.refresh.labels import NO_CUT
from tecc_db.refresh.live.graph import GONE, LiveGraph

# What it costs, in links looked at, to prove three paths and to take a node in, at a guess.
PROOF, NODE = 200, 4


class Region:
    """Raises OverBudgetError where searching whole islands would be quicker."""

    def __init__(self, graph: LiveGraph, edit: Edit, budget: Budget) -> None:
        self._graph, self._budget = graph, budget
        self.nodes: set[int] = set()  # those that went included
        self.boundary: set[int] = set()
        self.links: set[int] = set()
        self._sides: dict[tuple[int, int], list[int] | None] = {}
        self._lost: dict[int, list[int]] = defaultdict(list)
        self._parent: dict[int, int] = {}  # of the groups that new links join

        budget.require(PROOF * sum(gained < 0 for gained in edit.pairs.values()))
        seeds = {*edit.unwritten_nodes, *edit.gone_nodes}
        seeds.update(end for row in edit.unwritten_rows for end in graph.ends(row))
        self._doubts: list[tuple[int, int]] = []
        for (a, b), gained in edit.pairs.items():
            if a != b and not self._alters_nothing(a, b, gained):
                seeds |= {a, b}
                if gained > 0:
                    self._parent[self._group(a)] = self._group(b)
                elif gained < 0 and graph.zone[a] == graph.zone[b]:  # it was no bridge
                    self._doubts.append((a, b))
            if gained < 0:
                self._lost[a].append(b)
                self._lost[b].append(a)

        island_ids = {graph.island[node] for node in seeds} - {NO_ID}
        self.islands = {island_id: graph.read_island(island_id) for island_id in island_ids}
        # Of islands that are joined, only the largest keeps its hub.
        by_size = sorted(island_ids, key=lambda island_id: self.islands[island_id].size)
        largest = {self._root(island_id): island_id for island_id in by_size}.values()
        self.hubs = {self.islands[i].hub: i for i in largest if self.islands[i].hub != NO_ID}
        self._afford(island_ids - set(self.hubs.values()))
        self._has_large_limbs = any(
            NODE * each.limb > budget.left for each in self.islands.values()
        )
        self._walk(node for node in seeds if not self._joins_boundary(node))
        self._settle_doubts()

    def give_up(self, hubs: list[int]) -> None:
        """Takes in the whole islands of these hubs."""
        self._afford([self.hubs.pop(hub) for hub in hubs])
        self._walk([node for node in self.boundary if self._graph.component[node] in hubs])

    def weights(self) -> dict[int, int]:
        """For each hub, how many nodes of the region and boundary could be in its island now."""
        counts = Counter(map(self._group, self.nodes | self.boundary))
        return {hub: counts[self._root(island_id)] for hub, island_id in self.hubs.items()}

    def _alters_nothing(self, a: int, b: int, gained: int) -> bool:
        """True of a link inside any component, if it is new or its ends still have three paths."""
        component = self._graph.component
        if not component[a] == component[b] != NO_ID:
            return False
        return gained >= 0 or self._small_side(a, b) is None

    def _small_side(self, a: int, b: int) -> list[int] | None:
        if (a, b) not in self._sides:
            self._sides[a, b] = small_side(self._graph, a, b, self._budget)
        return self._sides[a, b]

    def _afford(self, island_ids: Iterable[int]) -> None:
        self._budget.require(NODE * sum(self.islands[island_id].size for island_id in island_ids))

    def _group(self, node: int) -> int:
        return self._root(self._graph.island[node] or -1 - node)

    def _root(self, group: int) -> int:
        parent = self._parent
        while (above := parent.get(group, group)) != group:
            parent[group] = parent.get(above, above)
            group = above
        return group

    def _joins_boundary(self, node: int) -> bool:
        graph = self._graph
        if graph.component[node] not in self.hubs or graph.standing[node] == GONE:
            return False
        self.boundary.add(node)
        return True

    def _walk(self, starts: Iterable[int]) -> None:
        """Takes these nodes in, with all that they reach, or reached, outside the hubs."""
        waiting = list(set(starts) - self.nodes)
        self.nodes.update(waiting)
        self.boundary.difference_update(waiting)
        while waiting:
            node = waiting.pop()
            neighbours = list(self._lost.get(node, ()))
            for neighbour, row in self._graph.around(node):
                self._budget.spend(2)  # it is labelled too
                if self._has_large_limbs:
                    self._budget.require(NODE * self._nodes_beyond(row))
                self.links.add(row)
                neighbours.append(neighbour)
            for neighbour in neighbours:
                if neighbour not in self.nodes and not self._joins_boundary(neighbour):
                    self.nodes.add(neighbour)
                    waiting.append(neighbour)

    def _nodes_beyond(self, row: int) -> int:
        """How many nodes the row's limb has at least."""
        kind, _, _, offset, cut_off, _ = (column[row] for column in self._graph.cuts)
        return 0 if kind == NO_CUT else max(offset, cut_off)

    def _settle_doubts(self) -> None:
        """Takes in what lost links have loosened, until the boundary around each holds together."""
        size = None
        while size != len(self.nodes):
            size = len(self.nodes)
            settled: set[int] = set()
            for a, b in self._doubts:
                while a not in settled and b not in settled:
                    piece, (first, *others) = self._piece(a, b)
                    sides = (self._small_side(first, other) for other in others)
                    if side := next(filter(None, sides), None):
                        self._walk(side)
                    else:
                        settled |= piece
                        break

    def _piece(self, a: int, b: int) -> tuple[set[int], list[int]]:
        """The region's nodes that hang together with a lost link in its zone; their boundary."""
        graph, zone = self._graph, self._graph.zone[a]
        seen, waiting = {a, b}, [a, b]
        while waiting:
            if (node := waiting.pop()) in self.nodes:
                neighbours = [*self._lost.get(node, ()), *(far for far, _ in graph.around(node))]
                self._budget.spend(len(neighbours))
                fresh = {far for far in neighbours if far not in seen and graph.zone[far] == zone}
                seen |= fresh
                waiting += fresh
        return seen & self.nodes, sorted(seen - self.nodes) or [a]
