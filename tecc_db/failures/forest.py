"""A shortest path from each node to its root, and who is left without any when things fail.

Only the nodes whose path a failure breaks are looked at, so a small failure is cheap to try.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tecc_db.core.compiled import helper, lean_kernel, prefetch
from tecc_db.core.graph import NONE, Adjacency, Graph, Ints, Mask
from tecc_db.failures.budget import Budget
from tecc_db.failures.model import NOTHING, Paths

_SOUND, _ADRIFT, _FAILED = range(3)
_AHEAD = 8  # places in the queue


class _Trees(NamedTuple):
    island: Ints
    link: Ints
    transit: Mask


class Forest:
    """An endpoint with links to several islands belongs to the first root that reaches it."""

    def __init__(
        self,
        paths: Paths,
        roots: Ints,
        budget: Budget,
        links: Ints = NOTHING,
        nodes: Ints = NOTHING,
    ) -> None:
        """`links` and `nodes` have failed already, and then only `path` may be used."""
        self._paths, graph = paths, paths.graph
        budget.spend(graph.node_count + graph.link_count)
        island, link, self._queue, self._stack = np.full((4, graph.node_count), NONE, np.int32)
        self._dead = np.zeros(graph.link_count, np.bool_)
        self._state = np.zeros(graph.node_count, np.int8)
        self._dead[links] = True
        island[nodes] = nodes
        self._trees = _Trees(island, link, paths.transit)
        count = _grow.for_size(budget.heat(graph.size))(
            paths.adjacency, self._trees, self._dead, roots.astype(np.int64), self._queue
        )
        alone = np.flatnonzero(island == NONE)
        island[alone] = alone
        self.island: Ints = island  # per node, its root
        self.link: Ints = link  # per node, the first link of its path
        self.order: Ints = self._queue[:count].copy()  # a node comes after the rest of its path

    def detached(self, links: Ints, nodes: Ints, budget: Budget) -> Ints:
        """The working nodes that lose every path to their root, in no order."""
        graph = self._paths.graph
        count, steps = _detach.for_size(budget.heat(graph.size))(
            graph,
            self._paths.adjacency,
            self._trees,
            links,
            nodes,
            self._dead,
            self._state,
            self._queue,
            self._stack,
        )
        budget.spend(int(steps))
        return self._stack[:count].astype(np.int64)

    def path(self, node: int) -> tuple[Ints, Ints]:
        """The links from a node to its root, and the nodes after it."""
        _, sources, targets = self._paths.graph
        links, nodes = [], []
        while (link := int(self.link[node])) != NONE:
            node = int(sources[link]) + int(targets[link]) - node
            links.append(link)
            nodes.append(node)
        return np.array(links, np.int64), np.array(nodes, np.int64)


@lean_kernel
def _grow(adjacency: Adjacency, trees: _Trees, dead: Mask, roots: Ints, queue: Ints) -> int:
    start, slots = adjacency
    head = tail = 0
    for root in roots:
        if trees.island[root] != NONE:
            continue
        trees.island[root], queue[tail] = root, root
        tail += 1
        while head < tail:
            if head + 2 * _AHEAD < tail:
                prefetch(start, queue[head + 2 * _AHEAD])
                prefetch(slots, start[queue[head + _AHEAD]])
            node = queue[head]
            head += 1
            if not trees.transit[node]:
                continue
            for slot in range(start[node], start[node + 1]):
                other, link = slots[slot, 0], slots[slot, 1]
                if trees.island[other] == NONE and not dead[link]:
                    trees.island[other], trees.link[other], queue[tail] = root, link, other
                    tail += 1
    return tail


@lean_kernel
def _detach(
    graph: Graph,
    adjacency: Adjacency,
    trees: _Trees,
    links: Ints,
    nodes: Ints,
    dead: Mask,
    state: Ints,
    queue: Ints,
    stack: Ints,
) -> tuple[int, int]:
    """Leaves the detached nodes in `stack`, and `dead` and `state` as they were."""
    start, slots = adjacency
    tail = steps = 0
    for node in nodes:
        tail = _enter(state, queue, tail, node, _FAILED)
    for link in links:
        dead[link] = True
        for end in (graph.sources[link], graph.targets[link]):
            if trees.link[end] == link:
                tail = _enter(state, queue, tail, end, _ADRIFT)
    head = 0
    while head < tail:
        node = queue[head]
        head += 1
        steps += 1 + int(start[node + 1] - start[node])
        for slot in range(start[node], start[node + 1]):
            if trees.link[slots[slot, 0]] == slots[slot, 1]:
                tail = _enter(state, queue, tail, slots[slot, 0], _ADRIFT)

    for place in range(tail):
        node = queue[place]
        if state[node] == _ADRIFT and _has_way_out(adjacency, trees, dead, state, node):
            _rescue(adjacency, trees, dead, state, stack, node)

    count = 0
    for place in range(tail):
        if state[queue[place]] == _ADRIFT:
            stack[count] = queue[place]
            count += 1
        state[queue[place]] = _SOUND
    for link in links:
        dead[link] = False
    return count, steps


@helper
def _enter(state: Ints, queue: Ints, tail: int, node: int, becomes: int) -> int:
    if state[node] != _SOUND:
        return tail
    state[node], queue[tail] = becomes, node
    return tail + 1


@helper
def _has_way_out(adjacency: Adjacency, trees: _Trees, dead: Mask, state: Ints, node: int) -> bool:
    for slot in range(adjacency.start[node], adjacency.start[node + 1]):
        other, link = adjacency.slots[slot, 0], adjacency.slots[slot, 1]
        usable = state[other] == _SOUND and trees.transit[other] and not dead[link]
        if usable and trees.island[other] == trees.island[node]:
            return True
    return False


@helper
def _rescue(
    adjacency: Adjacency, trees: _Trees, dead: Mask, state: Ints, stack: Ints, first: int
) -> None:
    state[first], stack[0], depth = _SOUND, first, 1
    while depth > 0:
        depth -= 1
        node = stack[depth]
        if not trees.transit[node]:
            continue
        for slot in range(adjacency.start[node], adjacency.start[node + 1]):
            other, link = adjacency.slots[slot, 0], adjacency.slots[slot, 1]
            adrift = state[other] == _ADRIFT and not dead[link]
            if adrift and trees.island[other] == trees.island[node]:
                state[other], stack[depth] = _SOUND, other
                depth += 1
