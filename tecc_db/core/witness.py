"""Decides whether three link-disjoint paths join two nodes, looking at little of the graph.

Each path is an augmenting search from both ends. Breadth first, the two would meet in a random
graph only after the square root of its size. So each also follows `depth` downhill, toward a
landmark that the other is making for too. Depths choose the order of the search, never its answer.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import count, islice
from typing import Protocol

from tecc_db.core.graph import NONE

Links = Iterator[tuple[int, int]]
Trail = dict[int, tuple[int, int]]  # for each node reached: from which node, and by which link


class Depths(Protocol):
    def __getitem__(self, node: int, /) -> int: ...


class Walkable(Protocol):
    @property
    def depth(self) -> Depths: ...

    def around(self, node: int) -> Links:
        """The neighbour and the number of each of a node's links."""


class OverBudgetError(Exception):
    pass


class Budget:
    """How many more links may be looked at."""

    def __init__(self, links: float) -> None:
        self.left = links

    def spend(self, links: int) -> None:
        self.require(links)
        self.left -= links

    def require(self, links: int) -> None:
        """Gives up now on what would cost too much later."""
        if links > self.left:
            raise OverBudgetError


def small_side(graph: Walkable, a: int, b: int, budget: Budget) -> list[int] | None:
    """None if there are three paths. Otherwise nodes, with a or b, that at most two links leave."""
    for end in (a, b):
        if next(islice(graph.around(end), 2, None), None) is None:
            return [end]
    flows_from: dict[int, int] = {}
    for _ in range(3):
        trails: list[Trail] = [{a: (NONE, NONE)}, {b: (NONE, NONE)}]
        searches = [_search(graph, trails[side], flows_from, side == 0) for side in (0, 1)]
        for turn in count():
            if not turn % 16:
                budget.spend(16)
            side = turn & 1
            reached = next(searches[side], None)
            if reached is None:
                return list(trails[side])
            if reached in trails[1 - side]:
                _send(flows_from, trails, reached)
                break
    return None


def _search(
    graph: Walkable, trail: Trail, flows_from: dict[int, int], forward: bool
) -> Iterator[int]:
    """Looks at one link a turn, and gives the node that it reached by it, or NONE."""
    depth, waiting, diver = graph.depth, deque(trail), NONE
    unseen: dict[int, Links] = {}
    for turn in count():
        if not waiting:
            return
        is_diving = diver != NONE and turn % 8 != 0
        if not is_diving and not turn % 16:
            waiting.rotate(-1)  # or a node of very many links would hold up the rest
        node = diver if is_diving else waiting[0]
        if node not in unseen:
            unseen[node] = graph.around(node)
        neighbour, link = next(unseen[node], (NONE, NONE))
        if link == NONE:
            if is_diving:
                diver = NONE
            else:
                waiting.popleft()
        elif neighbour in trail or flows_from.get(link) == (node if forward else neighbour):
            yield NONE
        else:
            trail[neighbour] = node, link
            waiting.append(neighbour)
            if (is_diving or diver == NONE) and depth[neighbour] < depth[node]:
                diver = neighbour
            yield neighbour


def _send(flows_from: dict[int, int], trails: list[Trail], meeting: int) -> None:
    """One more unit from the start of the first trail to that of the second."""
    for side, trail in enumerate(trails):
        node, (earlier, link) = meeting, trail[meeting]
        while link != NONE:
            if flows_from.pop(link, None) is None:  # a unit against an earlier one cancels it
                flows_from[link] = node if side else earlier
            node, (earlier, link) = earlier, trail[earlier]
