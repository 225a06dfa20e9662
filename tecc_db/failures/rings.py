"""Every cut of one or two links at once, as a tree.

Contracting each component gives a cactus, and a junction in the middle of each of its rings makes
that a tree. Endpoints keep their links to it. What a junction dominates is what the two links
beside the root's side cut off, and no other pair of that chain takes more from the root.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Graph, Ints, Mask
from tecc_db.core.ragged import Ragged, largest, owners, starts, totals
from tecc_db.failures.budget import Budget
from tecc_db.failures.dominators import Dominators
from tecc_db.failures.paths import ENDPOINT, TRANSIT, Paths
from tecc_db.failures.system import System


class RootedChains(NamedTuple):
    """The transit nodes' chains, then the two links of each endpoint that has just two."""

    links: Ragged  # in ring order
    row: Ints  # in the tree: the junction, or the endpoint
    outer_a: Ints  # the two links beside the root's side
    outer_b: Ints


class WorstPairs(NamedTuple):
    cut_off: Ints
    link_a: Ints
    link_b: Ints
    central: Mask  # the root's side need not be the one that remains


class Rings:
    def __init__(self, system: System, weight: Ints, main: int, budget: Budget) -> None:
        """Each island is rooted at its centre, and `main`'s first. The super-anchor is a centre."""
        self._system, cuts = system, system.cuts
        graph, transit = system.two_way.graph, system.paths.transit
        self.component = component = cuts.groups.component
        self._first_junction = int(component.max(initial=NONE)) + 1
        uplinks, endpoints, switches = system.uplinks
        bridges, junctions = cuts.bridges.link, self._first_junction + owners(cuts.chains.lengths)
        near = np.concatenate([graph.sources[bridges], endpoints])
        far = np.concatenate([graph.targets[bridges], switches])
        size = self._first_junction + len(cuts.chains.lengths)
        tree = Graph(
            size,
            np.concatenate([component[near], cuts.chains.piece], dtype=np.int32),
            np.concatenate([component[far], junctions], dtype=np.int32),
        )
        self._element = np.concatenate(
            [system.link_elements(np.append(bridges, uplinks)), np.full(len(junctions) + 1, NONE)]
        )
        passes = np.ones(size, np.bool_)
        passes[component[~transit]] = False
        paths = Paths.of(tree, np.where(passes, TRANSIT, ENDPOINT))
        weights = totals(component, weight, size).astype(weight.dtype)

        everything = np.flatnonzero(passes[: self._first_junction])
        first = component[[main] if main != NONE and transit[main] else []]
        self.tree = Dominators(paths, weights, np.append(first, everything), budget)
        if not system.anchored:
            self.tree = Dominators(paths, weights, self._centres(passes), budget)
        # The best connected node is the least likely to be cut off from the rest.
        merit = np.diff(system.paths.adjacency.start).astype(np.int64) << 32
        best = np.zeros(size, np.int64)
        np.maximum.at(best, component, merit | np.arange(graph.node_count))
        self.roots: Ints = best[self.tree.rows.node[self.tree.rows.up == NONE]] & (2**32 - 1)
        if system.anchored:
            self.roots[0] = main

    def _centres(self, passes: Mask) -> Ints:
        rows = self.tree.rows
        heavy = np.flatnonzero((rows.below > rows.below[rows.root] // 2) & passes[rows.node])
        centre = np.arange(len(rows.node))
        np.maximum.at(centre, rows.root[heavy], heavy)
        centre = centre[rows.up == NONE]
        on_ring = rows.node[centre] >= self._first_junction
        return rows.node[np.where(on_ring, rows.up[centre], centre)]

    def rows_of(self, nodes: Ints) -> Ints:
        """Negative for an endpoint with no link."""
        return self.tree.row[self.component[nodes]]

    @cached_property
    def bridge(self) -> Ints:
        """Per row, the link that alone leads to it, as an element; or NONE."""
        return self._element[self.tree.rows.bridge]

    @cached_property
    def uplinks(self) -> tuple[Ints, Ints, Ints]:
        """Those within one island: the element, the endpoint's row and the row that it leads to."""
        links, endpoints, switches = self._system.uplinks
        own, to, root = self.rows_of(endpoints), self.rows_of(switches), self.tree.rows.root
        home = root[own] == root[to]
        return self._system.link_elements(links[home]), own[home], to[home]

    @cached_property
    def chains(self) -> RootedChains:
        start, links, _, _ = self._system.cuts.chains
        junctions = self.tree.row[self._first_junction :]
        rootward = np.flatnonzero(self._faces_root)
        after = np.where(rootward + 1 == start[1:], start[:-1], rootward + 1)
        uplinks, own, _ = self.uplinks
        dual = np.flatnonzero(self.tree.rows.low[own] == 2)
        dual = dual[np.argsort(own[dual], kind="stable")]
        lengths = np.append(np.diff(start), np.full(len(dual) // 2, 2))
        before, after = np.minimum(rootward, after), np.maximum(rootward, after)
        return RootedChains(
            Ragged(starts(lengths), np.append(links, uplinks[dual])),
            np.append(junctions, own[dual[::2]]),
            np.append(links[before], uplinks[dual[::2]]),
            np.append(links[after], uplinks[dual[1::2]]),
        )

    def chain_of(self, elements: Ints | int) -> Ints:
        """NONE for an element that is in no chain."""
        return self._chain_of[np.minimum(elements, self._system.first_node)]

    @cached_property
    def _chain_of(self) -> Ints:
        chain = np.full(self._system.first_node + 1, NONE, np.int32)
        chain[self.chains.links.values] = self.chains.links.owners
        return chain

    @cached_property
    def _piece_rows(self) -> Ints:
        """Beside the transit chains' links: the row of the piece that follows each."""
        return self.tree.row[self._system.cuts.chains.piece]

    @cached_property
    def _junction_rows(self) -> Ints:
        return np.repeat(self.tree.row[self._first_junction :], self._system.cuts.chains.lengths)

    @cached_property
    def _faces_root(self) -> Mask:
        return self._piece_rows < self._junction_rows

    @cached_property
    def _piece_weights(self) -> Ints:
        rows, junctions = self.tree.rows, self._junction_rows
        rest = rows.below[rows.root[junctions]] - rows.below[junctions]
        return np.where(self._faces_root, rest, rows.below[self._piece_rows]).astype(np.int64)

    def worst_pairs(self) -> WorstPairs:
        """Per chain, the pair that cuts off most of its island.

        For a central chain, endpoints with links to several of its pieces are left out of account.
        """
        chains, rows = self.chains, self.tree.rows
        lost, total = rows.below[chains.row], rows.below[rows.root[chains.row]]
        link_a, link_b = chains.outer_a.copy(), chains.outer_b.copy()
        central = np.zeros(len(lost), np.bool_)
        if self._system.anchored:
            return WorstPairs(
                np.where(rows.root[chains.row] == 0, lost, 0), link_a, link_b, central
            )
        start, links, _, _ = self._system.cuts.chains
        central[: len(start) - 1] = (total - lost < rows.touch[chains.row])[: len(start) - 1]
        lost = np.minimum(lost, total - lost)  # an endpoint that is all of its island remains
        chosen = np.flatnonzero(central)
        ring = Ragged(start, np.arange(len(links))).take(chosen)
        lost[chosen], one, other = _halving(ring._replace(values=self._piece_weights[ring.values]))
        link_a[chosen], link_b[chosen] = links[ring.values[one]], links[ring.values[other]]
        return WorstPairs(lost, link_a, link_b, central)

    def around(self, chain: int, node: int) -> tuple[Ints, Ints, int]:
        """A transit chain's links, the weight after each, and the place of the node's piece."""
        span = slice(*self.chains.links.start[chain : chain + 2])
        holds = np.isin(self._piece_rows[span], self.tree.above(int(self.component[node])))
        # Every node of the island below the ring has the root's piece above it as well.
        deeper = np.flatnonzero(holds & ~self._faces_root[span])
        place = deeper[0] if len(deeper) else np.flatnonzero(self._faces_root[span])[0]
        return self.chains.links.values[span], self._piece_weights[span], int(place)


def _halving(rings: Ragged) -> tuple[Ints, Ints, Ints]:
    """Per ring of weights: the lighter arc of its most even cut, and the places of that cut."""
    ring, place = rings.owners, np.arange(len(rings.values))
    running = starts(rings.values)
    passed, total = running[:-1], np.diff(running[rings.start])[ring]
    # For each link, the best partner is the last within half the ring, or the one after.
    last = rings.start[1:][ring] - 1
    within = np.minimum(np.searchsorted(passed, passed + total // 2, "right") - 1, last)
    beyond = np.minimum(within + 1, last)
    inner = np.where(within > place, passed[within] - passed, NONE)
    outer = np.where(beyond > within, total - (passed[beyond] - passed), NONE)
    lighter, partner = np.maximum(inner, outer), np.where(inner >= outer, within, beyond)
    best = largest(lighter, rings.start)
    return lighter[best], best, partner[best]
