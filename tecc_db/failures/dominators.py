"""What each single link and node cuts off from a root, in one depth-first search.

Node a dominates node b if every path from the root to b passes a. Among transit nodes the
dominators are the cut nodes, which low points find. An endpoint has no way out, so it hangs from
the nearest node that dominates all of its neighbours.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tecc_db.core.compiled import helper, lean_kernel, prefetch
from tecc_db.core.graph import NONE, Adjacency, Ints, Mask
from tecc_db.core.indexing import NOTHING
from tecc_db.failures.budget import Budget
from tecc_db.failures.paths import Paths

_FAILED = -2
_AHEAD = 8  # places down the stack


class TreeRows(NamedTuple):
    """One entry per node reached. A row comes after its dominators'; endpoints come last."""

    node: Ints
    root: Ints  # the row of its root
    up: Ints  # the row of its nearest dominator
    bridge: Ints  # the link that alone leads to it, or NONE
    below: Ints  # the weight that it dominates, with its own
    hangs: Ints  # 1 if its subtree of the search is a piece of its own without its parent
    touch: Ints  # the weight of that subtree, with every endpoint that has a link to it
    largest: Ints  # the heaviest piece that its failure splits off; 0 if that loses no weight
    # The search's own. For an endpoint, `parent` is its last neighbour and `low` counts its links.
    parent: Ints
    low: Ints
    cursor: Ints


class Dominators:
    """An endpoint with links to several islands belongs to the first root that reaches it."""

    def __init__(
        self,
        paths: Paths,
        weight: Ints,
        roots: Ints,
        budget: Budget,
        links: Ints = NOTHING,
        nodes: Ints = NOTHING,
    ) -> None:
        """`links` and `nodes` have failed already."""
        graph = paths.graph
        budget.spend(graph.node_count + graph.link_count)
        self._size = budget.heat(graph.size)
        dead = np.zeros(graph.link_count, np.bool_)
        dead[links] = True
        self.row: Ints = np.full(graph.node_count, NONE, np.int32)  # negative if not reached
        self.row[nodes] = _FAILED
        table = np.empty((len(TreeRows._fields) + 1, graph.node_count), weight.dtype)
        count = _dominate.for_size(self._size)(
            paths.adjacency,
            paths.transit,
            weight,
            dead,
            roots.astype(np.int64),
            self.row,
            TreeRows(*table[:-1]),
            table[-1],
        )
        self.rows = TreeRows(*table[:-1, :count])

    def topmost(self, chosen: Mask, parent: Ints | None = None) -> Ints:
        """Per row, the chosen row that is nearest the root among itself and its dominators."""
        top = np.empty(len(chosen), np.int32)
        _topmost.for_size(self._size)(self.rows.up if parent is None else parent, chosen, top)
        return top

    def above(self, node: int) -> list[int]:
        """The node's row and its dominators', from the node to the root."""
        rows, row = [], int(self.row[node])
        while row >= 0:
            rows.append(row)
            row = int(self.rows.up[row])
        return rows


@lean_kernel
def _topmost(up: Ints, chosen: Mask, top: Ints) -> None:
    for row in range(len(chosen)):
        higher = NONE if up[row] == NONE else top[up[row]]
        top[row] = row if higher == NONE and chosen[row] else higher


@lean_kernel
def _dominate(
    adjacency: Adjacency,
    transit: Mask,
    weight: Ints,
    dead: Mask,
    roots: Ints,
    row_of: Ints,
    rows: TreeRows,
    stack: Ints,
) -> int:
    start, slots = adjacency
    # Until the transit nodes are counted, endpoints take rows from the far end.
    count, first_endpoint = 0, len(row_of)
    for root in roots:
        if row_of[root] != NONE:
            continue
        _open(rows, row_of, count, root, NONE, NONE, count, weight[root])
        rows.cursor[count] = start[root]
        stack[0], depth = count, 1
        count += 1
        while depth > 0:
            row = stack[depth - 1]
            slot, stop = rows.cursor[row], start[rows.node[row] + 1]
            low, came_by, child = rows.low[row], rows.bridge[row], NONE
            while slot < stop and child == NONE:
                other, link = slots[slot, 0], slots[slot, 1]
                slot += 1
                seen = row_of[other]
                if seen == _FAILED or link == came_by or dead[link]:
                    continue
                if transit[other] and seen != NONE:
                    low = min(low, seen)
                elif transit[other]:
                    child = count
                    count += 1
                    _open(rows, row_of, child, other, row, link, stack[0], weight[other])
                    rows.cursor[child] = start[other]
                    # Asked for together, the neighbours cost one wait for memory.
                    for near in range(start[other], start[other + 1]):
                        prefetch(row_of, slots[near, 0])
                        prefetch(slots, start[slots[near, 0]])
                elif seen == NONE:
                    first_endpoint -= 1
                    _open(rows, row_of, first_endpoint, other, row, link, stack[0], weight[other])
                    rows.low[first_endpoint] = 1
                    rows.touch[row] += weight[other]
                elif rows.root[seen] == stack[0]:
                    # It counts once in each subtree: take it back where its two visits meet.
                    rows.touch[row] += weight[other]
                    rows.touch[_last_open(stack, depth, rows.parent[seen])] -= weight[other]
                    rows.parent[seen] = row
                    rows.low[seen] += 1
            rows.cursor[row], rows.low[row] = slot, low
            if child != NONE:
                stack[depth] = child
                depth += 1
                continue
            depth -= 1
            if depth > 0:
                prefetch(slots, rows.cursor[stack[max(depth - _AHEAD, 0)]])
                _close(rows, row)

    for row in range(count):
        parent = rows.parent[row]
        rows.up[row] = parent if parent == NONE or rows.hangs[row] else rows.up[parent]
    for old in range(first_endpoint, len(row_of)):
        node, links, up = rows.node[old], rows.low[old], rows.parent[old]
        link = rows.bridge[old] if links == 1 else NONE
        _open(rows, row_of, count, node, up, link, rows.root[old], weight[node])
        for slot in range(start[node], start[node + 1]):
            seen = row_of[slots[slot, 0]]
            if seen >= 0 and not dead[slots[slot, 1]] and rows.root[seen] == rows.root[count]:
                up = _common(rows.up, up, seen)
        rows.up[count], rows.low[count] = up, links
        rows.largest[up] = max(rows.largest[up], weight[node])
        count += 1
    for row in range(count - 1, -1, -1):
        if rows.below[row] == weight[rows.node[row]]:
            rows.largest[row] = 0
        if rows.up[row] != NONE:
            rows.below[rows.up[row]] += rows.below[row]
    return count


@helper
def _open(
    rows: TreeRows,
    row_of: Ints,
    row: int,
    node: int,
    parent: int,
    link: int,
    root: int,
    weight: int,
) -> None:
    row_of[node] = row
    rows.node[row], rows.parent[row], rows.bridge[row], rows.root[row] = node, parent, link, root
    rows.below[row], rows.touch[row], rows.low[row] = weight, weight, row
    rows.hangs[row], rows.largest[row] = 0, 0


@helper
def _close(rows: TreeRows, row: int) -> None:
    parent, low = rows.parent[row], rows.low[row]
    rows.low[parent] = min(rows.low[parent], low)
    rows.touch[parent] += rows.touch[row]
    if low <= parent:
        rows.bridge[row] = NONE
    if low >= parent:
        rows.hangs[row] = 1
        rows.largest[parent] = max(rows.largest[parent], rows.touch[row])


@helper
def _last_open(stack: Ints, depth: int, row: int) -> int:
    """The deepest row on the stack that is `row` or an ancestor of it."""
    low, high = 0, depth
    while high - low > 1:
        middle = (low + high) // 2
        if stack[middle] <= row:
            low = middle
        else:
            high = middle
    return stack[low]


@helper
def _common(up: Ints, one: int, other: int) -> int:
    while one != other:
        if one > other:
            one = up[one]
        else:
            other = up[other]
    return one
