"""A shortest path from each node to its root, and who is left without any when things fail.

Only the nodes whose path a failure breaks are looked at, so a small failure is cheap to try.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tecc_db.core.compiled import helper, lean_kernel, prefetch
from tecc_db.core.graph import NONE, Adjacency, Graph, Ints, Mask
from tecc_db.core.indexing import NOTHING, or_none
from tecc_db.core.ragged import Ragged
from tecc_db.failures.budget import Budget
from tecc_db.failures.system import Paths

_SOUND, _ADRIFT, _FAILED = range(3)
_AHEAD = 8  # places in the queue
_FOUND_PER_BATCH, _STEPS_PER_BATCH = 100_000, 1_000_000


class _Trees(NamedTuple):
    island: Ints
    link: Ints
    transit: Mask


class _Scratch(NamedTuple):
    dead: Mask  # per link
    state: Ints  # per node
    queue: Ints
    stack: Ints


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
        island, link, queue, stack = np.full((4, graph.node_count), NONE, np.int32)
        dead = np.zeros(graph.link_count, np.bool_)
        self._scratch = _Scratch(dead, np.zeros(graph.node_count, np.int8), queue, stack)
        self._found = np.empty(graph.node_count + _FOUND_PER_BATCH, np.int32)
        dead[links] = True
        island[nodes] = nodes
        self._trees = _Trees(island, link, paths.transit)
        count = _grow.for_size(budget.heat(graph.size))(
            paths.adjacency, self._trees, dead, roots.astype(np.int64), queue
        )
        alone = np.flatnonzero(island == NONE)
        island[alone] = alone
        self.island: Ints = island  # per node, its root
        self.link: Ints = link  # per node, the first link of its path
        self.order: Ints = queue[:count].copy()  # a node comes after the rest of its path

    def detached(self, links: Ragged, nodes: Ragged, budget: Budget) -> Iterator[Ragged]:
        """Per failure, the working nodes that lose every path to their root, in no order.

        They come in batches, so that a caller can keep those that its budget allowed.
        """
        graph, done = self._paths.graph, 0
        while done < links.row_count:
            start = np.zeros(links.row_count - done + 1, np.int64)
            count, steps = _detach_each.for_size(budget.heat(graph.size))(
                graph,
                self._paths.adjacency,
                self._trees,
                self._scratch,
                Ragged(links.start[done:], links.values),
                Ragged(nodes.start[done:], nodes.values),
                Ragged(start, self._found),
            )
            done += count
            yield Ragged(start[: count + 1], self._found[: start[count]].astype(np.int64))
            budget.spend(int(steps))

    @cached_property
    def depth(self) -> Ints:
        """Per node, the links of its path."""
        graph, has_link = self._paths.graph, self.link != NONE
        nodes, ends = np.arange(graph.node_count), graph.sources.astype(np.int64) + graph.targets
        up, depth = np.where(has_link, or_none(ends, self.link) - nodes, nodes), has_link * 1
        while (up != up[up]).any():
            depth, up = depth + depth[up], up[up]
        return depth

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
def _detach_each(
    graph: Graph,
    adjacency: Adjacency,
    trees: _Trees,
    scratch: _Scratch,
    links: Ragged,
    nodes: Ragged,
    found: Ragged,
) -> tuple[int, int]:
    """Returns how many failures it did, and the steps."""
    row = steps = 0
    while row < len(links.start) - 1 and steps < _STEPS_PER_BATCH:
        if found.start[row] > _FOUND_PER_BATCH:
            break
        own_links = links.values[links.start[row] : links.start[row + 1]]
        own_nodes = nodes.values[nodes.start[row] : nodes.start[row + 1]]
        count, spent = _detach(graph, adjacency, trees, scratch, own_links, own_nodes)
        for place in range(count):
            found.values[found.start[row] + place] = scratch.stack[place]
        found.start[row + 1] = found.start[row] + count
        row, steps = row + 1, steps + spent
    return row, steps


@helper
def _detach(
    graph: Graph, adjacency: Adjacency, trees: _Trees, scratch: _Scratch, links: Ints, nodes: Ints
) -> tuple[int, int]:
    """Leaves the detached nodes in `stack`, and `dead` and `state` as they were."""
    dead, state, queue, stack = scratch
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
