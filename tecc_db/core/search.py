"""Tsin's absorb-eject algorithm as one iterative depth-first search, in linear time.

Source: Y. H. Tsin, "On finding 2-cuts and 3-edge-connected components in parallel". The step
numbers, the procedures and the letters are the paper's: w is the current node, u a neighbour or
child of w, and x a supervertex on a path.

A finished subtree is contracted to a path of supervertices. A supervertex left with degree one
or two is a whole component and is ejected, which reveals a bridge or one more link of a chain.

    in the paper          here
    L[w]                  the rows of `slots` from CURSOR to STOP
    dfs(w), count         `number`, `count`. Once visited, a node is called by its number, so
                          dfs(u) < dfs(w) reads u < w, and the working state lies together in memory
    parent(w)             PARENT, and PARENT_LINK for the tree edge
    lowpt(w)              LOW
    deg(w)                DEGREE
    nd(w)                 SIZE
    next(w)               NEXT
    sigma(w)              w, and the nodes that lead to it by ABSORBED_BY
    gen(w), low(gen(w))   GENERATOR of an open node: the back edge between the two
    bChain, tChain        a row of `chains`, which its generator and each later link's CHAIN name
    Bridges               the parent links of the ejected nodes whose CHAIN is NONE
    the bottom sign       NONE

This differs from the paper's pseudo-code, which does not work as printed:
- a bridge leaves its parent's degree, and self-loops never count;
- Gen-CS returns what remains of the u-path, since step 1.1.2 still needs u itself;
- the parent link and a chain's generator are known by link, so parallel links stay apart;
- a generator is handed up with its lowpt, in steps 1.1.2 and 1.2, and nowhere else;
- every island gets a search, and a root's component is output too;
- the stack is the chain of parents.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tecc_db.core.compiled import helper, lean_kernel, prefetch, unchecked
from tecc_db.core.graph import NONE, Adjacency, Ints

# Columns of `Forest.state`. GENERATOR is the link that would begin a chain: an open node's lowest
# back link, or the parent link of a finished one. Once it has begun chain c, it reads BEGUN - c.
STATE_COLUMNS = 8
LOW, GENERATOR, DEGREE, NEXT, PARENT, PARENT_LINK, CURSOR, STOP = range(STATE_COLUMNS)
BEGUN = -2
# A row is half a cache line, and stays so by reusing columns. A finished node has these two,
SIZE, ABSORBED_BY = CURSOR, STOP
# and an ejected one has the chain of its parent link, or NONE for a bridge.
CHAIN = DEGREE
# Columns of `Forest.chains`. BELOW counts the nodes beyond the first link: 0 for a back link.
# TOP is the node ejected last, whose parent link is the chain's nearest to the root.
CHAIN_COLUMNS = 4
FIRST_LINK, BELOW, LENGTH, TOP = range(CHAIN_COLUMNS)


class Forest(NamedTuple):
    """What the search leaves behind. `number` is indexed by node, `state` by visit number."""

    number: Ints
    state: Ints
    chains: Ints


def search(adjacency: Adjacency, size: int) -> Forest:
    """Uses the adjacency lists up."""
    node_count = len(adjacency.start) - 1
    number, state = np.full(node_count, NONE, np.int32), _aligned_rows(node_count)
    chains = np.empty((node_count, CHAIN_COLUMNS), np.int32)
    chain_count = _three_edge_connect.for_size(size)(adjacency, Forest(number, state, chains))
    return Forest(number, state, chains[:chain_count])


def _aligned_rows(count: int) -> Ints:
    """Rows of 32 bytes, none of which straddles two cache lines."""
    memory = np.empty(STATE_COLUMNS * (count + 1), np.int32)
    skipped = -memory.ctypes.data % 32 // 4
    return memory[skipped : skipped + STATE_COLUMNS * count].reshape(count, STATE_COLUMNS)


@lean_kernel
def _three_edge_connect(adjacency: Adjacency, forest: Forest) -> int:
    """Procedure 3-edge-connect, from each root in turn. Returns the number of chains."""
    start, slots = unchecked(adjacency.start, 1), unchecked(adjacency.slots, 2)
    number, state = unchecked(forest.number, 1), unchecked(forest.state, STATE_COLUMNS)
    chains = unchecked(forest.chains, CHAIN_COLUMNS)
    count = chain_count = 0
    for root in range(len(forest.number)):
        if number[root] != NONE:
            continue
        w = number[root] = count
        count += 1
        slot, stop = start[root], start[root + 1]
        _open(state, w, NONE, NONE, slot, stop)
        while True:
            while slot < stop:  # Step 1: for each u in L[w]
                neighbour, link = slots[slot, 0], slots[slot, 1]
                slot += 1
                u = number[neighbour]
                if u == NONE:  # Step 1.1: u is unvisited, so the search advances to it
                    state[w, CURSOR] = slot
                    u = number[neighbour] = count
                    count += 1
                    slot, stop = start[neighbour], start[neighbour + 1]
                    _open(state, u, w, link, slot, stop)
                    slot = _skip_parent_link(start, slots, number, slot, stop, link)
                    w = u
                elif u < w:  # Step 1.2: an outgoing back edge
                    if u < state[w, LOW]:
                        _absorb_path(state, w, state[w, NEXT])
                        state[w, LOW], state[w, NEXT], state[w, GENERATOR] = u, NONE, link
                else:  # Step 1.3: an incoming back edge
                    state[w, DEGREE] -= 2
                    _absorb_subpath(state, w, u)

            # L[w] is done. The search backtracks, into the rest of the parent's step 1.1.
            u, w = w, state[w, PARENT]
            state[u, SIZE], state[u, ABSORBED_BY] = count - u, NONE
            if w == NONE:
                break
            prefetch(state, state[w, PARENT])
            prefetch(slots, state[w, CURSOR])
            u_path = u
            if state[u, DEGREE] <= 2:  # Step 1.1.1: a bridge or a cut pair
                u_path, chain_count = _gen_cs(state, chains, chain_count, w, u)
            if state[w, LOW] <= state[u, LOW]:  # Step 1.1.2: the path that reaches higher stays
                _absorb_path(state, w, u_path)
            else:
                _absorb_path(state, w, state[w, NEXT])
                state[w, LOW], state[w, NEXT] = state[u, LOW], u_path
                state[w, GENERATOR] = state[u, GENERATOR]
            state[u, GENERATOR] = state[u, PARENT_LINK]
            slot, stop = state[w, CURSOR], state[w, STOP]
    return chain_count


@helper
def _gen_cs(state: Ints, chains: Ints, chain_count: int, w: int, u: int) -> tuple[int, int]:
    """Gen-CS: ejects u and records its cut. Returns the rest of the u-path, and the chain count."""
    if state[u, DEGREE] == 1:
        state[u, CHAIN] = NONE
        state[w, DEGREE] -= 1
        return NONE, chain_count
    u1 = state[u, NEXT]
    holder = u if u1 == NONE else u1  # of the generator: bChain(gen(u)), or else tChain(u1)
    if state[holder, GENERATOR] > BEGUN:
        chains[chain_count, FIRST_LINK] = state[holder, GENERATOR]
        chains[chain_count, BELOW] = 0 if u1 == NONE else state[u1, SIZE]
        chains[chain_count, LENGTH] = 1
        state[holder, GENERATOR] = BEGUN - chain_count
        chain_count += 1
    chain = state[u, CHAIN] = BEGUN - state[holder, GENERATOR]
    chains[chain, LENGTH] += 1
    chains[chain, TOP] = u
    return u1, chain_count


@helper
def _absorb_path(state: Ints, w: int, x: int) -> None:
    """Absorb-path: w absorbs the whole path that starts at x."""
    while x != NONE:
        x = _absorb(state, w, x)


@helper
def _absorb_subpath(state: Ints, w: int, u: int) -> None:
    """Absorb-subpath: w absorbs u's ancestors on its path, since u's link is a third way there."""
    x = state[w, NEXT]
    while x != NONE and x <= u < x + state[x, SIZE]:
        x = _absorb(state, w, x)
    state[w, NEXT] = x


@helper
def _absorb(state: Ints, w: int, x: int) -> int:
    """Merges x into w, and returns the supervertex after x."""
    state[w, DEGREE] += state[x, DEGREE] - 2
    state[x, ABSORBED_BY] = w
    return state[x, NEXT]


@helper
def _open(state: Ints, w: int, parent: int, link: int, first: int, stop: int) -> None:
    """The lines before step 1. The degree is counted here, all at once."""
    state[w, LOW] = w
    state[w, GENERATOR] = NONE
    state[w, DEGREE] = stop - first
    state[w, NEXT] = NONE
    state[w, PARENT] = parent
    state[w, PARENT_LINK] = link
    state[w, STOP] = stop


@helper
def _skip_parent_link(
    start: Ints, slots: Ints, number: Ints, first: int, stop: int, parent_link: int
) -> int:
    """Moves a list's first entry into the parent link's place, and returns the new first slot.

    That spares step 1 a branch that no processor can predict. And a search waits for one cache
    miss after another unless it asks for them together, so this asks for the neighbours.
    """
    first_neighbour, first_link = slots[first, 0], slots[first, 1]
    for slot in range(first + 1, stop):
        neighbour, link = slots[slot, 0], slots[slot, 1]
        neighbour = first_neighbour if link == parent_link else neighbour
        slots[slot, 0], slots[slot, 1] = neighbour, first_link if link == parent_link else link
        prefetch(number, neighbour)
        prefetch(slots, start[neighbour])
    return first + 1
