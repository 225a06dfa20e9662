"""Reads groups, bridges and rings off a finished search, in an order that no row order affects."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tecc_db.core.compiled import AHEAD, helper, lean_kernel, prefetch, unchecked
from tecc_db.core.graph import NONE, Graph, Ints
from tecc_db.core.search import (
    ABSORBED_BY,
    BELOW,
    CHAIN,
    CHAIN_COLUMNS,
    FIRST_LINK,
    GENERATOR,
    LENGTH,
    LOW,
    NEXT,
    PARENT,
    PARENT_LINK,
    SIZE,
    STATE_COLUMNS,
    TOP,
    Forest,
)

# `number_groups` overwrites the columns of the search's state that have served their turn.
COMPONENT, ZONE, ISLAND, CUT_OFF = NEXT, GENERATOR, ABSORBED_BY, LOW
IN_NO_CUT = -2  # in the column CHAIN
NEXT_PLACE = LENGTH  # `collect_cuts` does the same to this column of the chains


class Rings(NamedTuple):
    """Chains as found: each link with the piece before it, and that piece's size."""

    start: Ints
    link: Ints
    size: Ints
    piece: Ints


def number_groups(forest: Forest, size: int) -> tuple[tuple[Ints, Ints, Ints, Ints], Ints, Ints]:
    """The fields of `Groups`, the islands' sizes, and each component's number by order of visit.

    Uses `forest.number` up: it becomes the first of those fields.
    """
    node_count = len(forest.number)
    island_size = np.empty(node_count, np.int32)
    components, zones, islands = _group_by_visit.for_size(size)(forest.state, island_size)
    # Zeros take no memory until they are written to, and in a sound network these stay zero.
    zone, island, cut_off = np.zeros((3, node_count), np.int32)
    groups = forest.number, zone, island, cut_off
    numbers = np.full(components, NONE, np.int32), np.full(zones, NONE, np.int32)
    _group_by_node.for_size(size)(forest.state, groups, *numbers)
    return groups, island_size[:islands].copy(), numbers[0]


@lean_kernel
def _group_by_visit(rows: Ints, island_size: Ints) -> tuple[int, int, int]:
    state = unchecked(rows, STATE_COLUMNS)
    components = zones = islands = island = 0
    # Parents and absorbers were visited earlier, so one forward pass settles every node.
    for visit in range(len(rows)):
        if visit + AHEAD < len(rows):
            prefetch(state, visit + AHEAD + state[visit + AHEAD, SIZE])  # its next sibling
        parent, absorber = state[visit, PARENT], state[visit, ABSORBED_BY]
        if parent == NONE:
            island = island_size[islands] = state[visit, SIZE]
            islands += 1
        if parent == NONE or absorber != NONE:
            state[visit, CHAIN] = IN_NO_CUT
        state[visit, ISLAND] = islands - 1
        if state[visit, LOW] == visit:
            state[visit, ZONE] = zones
            zones += 1
        else:
            state[visit, ZONE] = state[parent, ZONE]
        if absorber == NONE:
            state[visit, COMPONENT] = components
            components += 1
        else:
            state[visit, COMPONENT] = state[absorber, COMPONENT]
        state[visit, CUT_OFF] = _cut_off_by_node(state, visit, island)
    return components, zones, islands


@helper
def _cut_off_by_node(state: Ints, visit: int, island: int) -> int:
    """Without the node, each subtree that reaches nothing above it is a piece, as is the rest."""
    rest, largest = island - 1, 0
    child, stop = visit + 1, visit + state[visit, SIZE]
    while child < stop:
        if state[child, LOW] >= visit:
            rest -= state[child, SIZE]
            largest = max(largest, state[child, SIZE])
        child += state[child, SIZE]
    return island - 1 - max(rest, largest)


@lean_kernel
def _group_by_node(
    rows: Ints, groups: tuple[Ints, Ints, Ints, Ints], by_component: Ints, by_zone: Ints
) -> None:
    """The first of `groups` comes in as the visit numbers, and the others as zeros."""
    state, number = unchecked(rows, STATE_COLUMNS), unchecked(groups[0], 1)
    component_number, zone_number = unchecked(by_component, 1), unchecked(by_zone, 1)
    component_of, zone_of, island_of, cut_off = groups
    components = zones = cut_nodes = 0
    for node in range(len(rows)):
        if node + 2 * AHEAD < len(rows):
            prefetch(state, number[node + 2 * AHEAD])
            prefetch(component_number, state[number[node + AHEAD], COMPONENT])
            prefetch(zone_number, state[number[node + AHEAD], ZONE])
        visit = number[node]
        component, zone = state[visit, COMPONENT], state[visit, ZONE]
        if component_number[component] == NONE:
            component_number[component] = components
            components += 1
        if zone_number[zone] == NONE:
            zone_number[zone] = zones
            zones += 1
        component_of[node] = component_number[component]
        if zones > 1:
            zone_of[node], island_of[node] = zone_number[zone], state[visit, ISLAND]
        cut_nodes |= state[visit, CUT_OFF]
        if cut_nodes:
            cut_off[node] = state[visit, CUT_OFF]


def collect_cuts(
    forest: Forest, island_size: Ints, component_number: Ints, size: int
) -> tuple[Ints, Rings]:
    """The rows of `Bridges`, and the rings."""
    start = np.zeros(len(forest.chains) + 1, np.int32)
    np.cumsum(forest.chains[:, LENGTH], out=start[1:])
    rings = Rings(start, *np.empty((3, start[-1]), np.int32))
    # Every component but an island's first was ejected at a bridge, or at a chain's later links.
    bridge_count = len(component_number) - len(island_size) - (len(rings.link) - len(forest.chains))
    bridges = np.empty((2, bridge_count), np.int32)
    _collect.for_size(size)(forest, island_size, component_number, bridges, rings)
    return bridges, rings


@lean_kernel
def _collect(
    forest: Forest, island_sizes: Ints, by_component: Ints, bridges: Ints, rings: Rings
) -> None:
    state, chains = unchecked(forest.state, STATE_COLUMNS), unchecked(forest.chains, CHAIN_COLUMNS)
    island_size, component_number = unchecked(island_sizes, 1), unchecked(by_component, 1)
    start, link = unchecked(rings.start, 1), unchecked(rings.link, 1)
    size, piece = unchecked(rings.size, 1), unchecked(rings.piece, 1)
    for chain in range(len(forest.chains)):
        first, top = start[chain], chains[chain, TOP]
        link[first] = chains[chain, FIRST_LINK]
        # The piece before the first link is all that is above the top, or below the first link.
        size[first] = island_size[state[top, ISLAND]] - state[top, SIZE] + chains[chain, BELOW]
        piece[first] = component_number[state[state[top, PARENT], COMPONENT]]
        chains[chain, NEXT_PLACE] = first + 1
    bridge = 0
    # A chain's tree links lie on one path to the root, so going backward meets them in order.
    for child in range(len(forest.state) - 1, -1, -1):
        chain = state[child, CHAIN]
        if chain == IN_NO_CUT:
            continue
        subtree = state[child, SIZE]
        if chain == NONE:
            bridges[0, bridge] = state[child, PARENT_LINK]
            bridges[1, bridge] = min(subtree, island_size[state[child, ISLAND]] - subtree)
            bridge += 1
            continue
        place = chains[chain, NEXT_PLACE]
        link[place] = state[child, PARENT_LINK]
        size[place] = subtree - chains[chain, BELOW]
        piece[place] = component_number[state[child, COMPONENT]]
        chains[chain, NEXT_PLACE], chains[chain, BELOW] = place + 1, subtree


def orient_rings(rings: Rings, graph: Graph) -> tuple[Ints, Ints, Ints, Ints]:
    """Turns the rings, in place, into the fields of `Chains`."""
    _orient.for_size(graph.size)(rings, graph)
    return rings


@lean_kernel
def _orient(rings: Rings, graph: Graph) -> None:
    start, link = unchecked(rings.start, 1), unchecked(rings.link, 1)
    size, piece = unchecked(rings.size, 1), unchecked(rings.piece, 1)
    for chain in range(len(rings.start) - 1):
        first, stop = start[chain], start[chain + 1]
        at = first
        for place in range(first + 1, stop):
            if size[place] > size[at] or (size[place] == size[at] and piece[place] < piece[at]):
                at = place
        after = at + 1 if at + 1 < stop else first
        before = at - 1 if at > first else stop - 1
        if after != before:
            forward = piece[after] < piece[before]
        else:
            forward = _precedes(graph.sources, graph.targets, link[at], link[before])
        _turn(link, first, at, stop, forward)
        _turn(size, first, after if forward else at, stop, forward)
        _turn(piece, first, after if forward else at, stop, forward)
        passed = 0
        for place in range(first, stop):
            size[place], passed = passed, passed + size[place]


@helper
def _turn(ring: Ints, first: int, at: int, stop: int, forward: bool) -> None:
    """Rewrites `ring[first:stop]` as it is met when setting out from just before `at`."""
    _reverse(ring, first, at)
    _reverse(ring, at, stop)
    if forward:
        _reverse(ring, first, stop)


@helper
def _reverse(values: Ints, first: int, stop: int) -> None:
    for step in range((stop - first) >> 1):
        one, other = first + step, stop - 1 - step
        values[one], values[other] = values[other], values[one]


@helper
def _precedes(sources: Ints, targets: Ints, one: int, other: int) -> bool:
    """Orders links by their ends. Only parallel links are left to their index."""
    return (min(sources[one], targets[one]), max(sources[one], targets[one]), one) < (
        min(sources[other], targets[other]),
        max(sources[other], targets[other]),
        other,
    )
