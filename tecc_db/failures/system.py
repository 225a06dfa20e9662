"""A graph, the roles of its nodes, and the elements that can fail in it.

Elements are numbered: links, then nodes, then failure domains. A domain is several links or nodes
that fail as one, such as a duct or a site. A scenario is a tuple of elements.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tecc_db.core.cuts import Cuts, find_cuts
from tecc_db.core.extend import with_links
from tecc_db.core.graph import NONE, Adjacency, Graph, Ints, Mask, adjacency
from tecc_db.core.indexing import NOTHING, only
from tecc_db.core.ragged import Ragged, distinct

Scenario = tuple[int, ...]


def scenario_of(first: int, second: int) -> Scenario:
    """The scenario in two cells of a table, where NONE is no element."""
    return tuple(int(element) for element in (first, second) if element != NONE)


class Paths(NamedTuple):
    """A graph in which only some nodes pass traffic on."""

    graph: Graph
    adjacency: Adjacency
    transit: Mask

    @classmethod
    def of(cls, graph: Graph, transit: Mask) -> Paths:
        return cls(graph, adjacency(graph), transit)

    def around(self, nodes: Ints) -> tuple[Ints, Ints]:
        """The neighbour and the link for each link of each of the nodes."""
        start, slots = self.adjacency
        neighbours, links = Ragged(start, slots).take(nodes).values.T
        return neighbours, links


@dataclass(frozen=True, eq=False)
class System:
    """What a failure model is to the searches: arrays, with no names and no kinds."""

    graph: Graph
    anchors: Ints | None  # None: the largest piece remains. Empty: every anchor is gone.
    endpoints: Mask
    ignored: Mask
    fallible: Mask  # nodes that can fail on their own
    domain_links: Ragged
    domain_nodes: Ragged
    graph_cuts: Cuts | None = None  # those of `graph`, to save a search

    @property
    def anchored(self) -> bool:
        return self.anchors is not None

    @property
    def only_links_fail(self) -> bool:
        return not self.domain_count and not self.fallible.any()

    @property
    def first_node(self) -> int:
        return self.graph.link_count

    @property
    def first_domain(self) -> int:
        return self.graph.link_count + self.graph.node_count

    @property
    def domain_count(self) -> int:
        return self.domain_links.row_count

    @property
    def element_count(self) -> int:
        return self.first_domain + self.domain_count

    @property
    def super_anchor(self) -> int:
        """With anchors, the last node of `paths`. It has three links to each, and never fails."""
        return self.paths.graph.node_count - 1

    @cached_property
    def paths(self) -> Paths:
        """Nodes and links keep their numbers; a link that carries nothing becomes a self-loop.

        Two endpoints that are cabled together are a piece of their own. Without anchors that can
        matter, so their link gets a transit node in its middle.
        """
        graph, transit = self.graph, self._transit
        unused = self._unused | self._back_to_back
        if unused.any():
            graph = graph._replace(targets=np.where(unused, graph.sources, graph.targets))
        if self.anchors is not None:
            ends = np.repeat(self.anchors, 3)
            graph = with_links(graph, ends, np.full(len(ends), graph.node_count))
            graph = graph._replace(node_count=graph.node_count + 1)
        elif len(halved := self._halved):
            middles = graph.node_count + np.arange(len(halved))
            graph = with_links(graph, middles, self.graph.targets[halved])
            graph.targets[halved] = middles
            graph = graph._replace(node_count=graph.node_count + len(halved))
        return Paths.of(graph, np.append(transit, np.ones(graph.node_count - len(transit), bool)))

    @property
    def lone_anchors(self) -> Ints:
        """The anchors that have no link but their three to the super-anchor."""
        anchors, start = (
            NOTHING if self.anchors is None else self.anchors,
            self.paths.adjacency.start,
        )
        return anchors[start[anchors + 1] - start[anchors] == 3]

    @cached_property
    def uplinks(self) -> tuple[Ints, Ints, Ints]:
        """Each link of `paths` that serves an endpoint, that endpoint, and its other end."""
        (_, sources, targets), _, transit = self.paths
        if transit.all():
            return NOTHING, NOTHING, NOTHING
        links = np.flatnonzero(transit[sources] != transit[targets])
        up = transit[targets[links]]
        ends = sources[links], targets[links]
        return links, np.where(up, *ends), np.where(up, *ends[::-1])

    @cached_property
    def is_multihomed(self) -> bool:
        """Whether some endpoint has several links."""
        endpoints = self.uplinks[1]
        return len(distinct(endpoints)) < len(endpoints)

    @cached_property
    def cuts(self) -> Cuts:
        """Those among the transit nodes of `paths`. Each endpoint is an island here."""
        graph, links = self.paths.graph, self.uplinks[0]
        if len(links):
            graph = graph._replace(targets=graph.targets.copy())
            graph.targets[links] = graph.sources[links]
        return self.graph_cuts if graph is self.graph and self.graph_cuts else find_cuts(graph)

    def link_elements(self, links: Ints) -> Ints:
        """The element of each link of `paths`."""
        if self.anchored or not len(self._halved):
            return links
        return np.append(np.arange(self.first_node), self._halved)[links]

    def failed(self, scenario: Scenario) -> tuple[Ints, Ints]:
        """The links and the nodes that fail, perhaps with repeats."""
        first_node, first_domain = self.first_node, self.first_domain
        links = np.array([e for e in scenario if e < first_node], np.int64)
        nodes = np.array(
            [e - first_node for e in scenario if first_node <= e < first_domain], np.int64
        )
        for element in scenario:
            if element >= first_domain:
                links = np.concatenate([links, self.domain_links.row(element - first_domain)])
                nodes = np.concatenate([nodes, self.domain_nodes.row(element - first_domain)])
        return links, nodes

    def failed_in_each(self, first: Ints, second: Ints) -> tuple[Ragged, Ragged]:
        """`failed` for many scenarios of up to two elements, where NONE is no element."""
        count, elements = len(first), np.append(first, second)
        rows = np.tile(np.arange(count), 2)
        is_domain = elements >= self.first_domain
        is_node = (elements >= self.first_node) & ~is_domain

        def failing(own: Mask, offset: int, of_domains: Ragged) -> Ragged:
            held = of_domains.take(elements[is_domain] - self.first_domain)
            owners = np.append(rows[own], rows[is_domain][held.owners])
            return Ragged.grouped(owners, np.append(elements[own] - offset, held.values), count)

        return (
            failing((elements != NONE) & (elements < self.first_node), 0, self.domain_links),
            failing(is_node, self.first_node, self.domain_nodes),
        )

    def between(self, one: int, other: int) -> System:
        """The system in which `other` must reach `one`, and neither fails, nor their sites.

        A path between the two passes no other endpoint, so those are as good as absent.
        """
        ends, sites = only(self.graph.node_count, [one, other]), self.domain_nodes
        is_own = sites.sums(ends[sites.values]) > 0
        return replace(
            self,
            anchors=np.array([one]),
            endpoints=np.zeros_like(ends),
            ignored=self.ignored | (self.endpoints & ~ends),
            fallible=self.fallible & ~ends,
            domain_nodes=sites.where(~is_own[sites.owners]),
        )

    def elements_on(self, links: Ints, nodes: Ints) -> Ints:
        """Every element whose failure takes one of these links or nodes of `graph` with it."""
        of_link, of_node = self._domains_by_member
        domains = np.concatenate([of_link.take(links).values, of_node.take(nodes).values])
        own = self.first_node + nodes[self.fallible[nodes]]
        return distinct(np.concatenate([links, own, self.first_domain + domains]))

    @cached_property
    def _domains_by_member(self) -> tuple[Ragged, Ragged]:
        links, nodes = self.domain_links, self.domain_nodes
        return (
            Ragged.grouped(links.values, links.owners, self.graph.link_count),
            Ragged.grouped(nodes.values, nodes.owners, self.graph.node_count),
        )

    @cached_property
    def _transit(self) -> Mask:
        transit = ~self.endpoints
        if self.anchors is not None:
            transit[self.anchors] = True  # every path ends at the first anchor that it meets
        return transit

    @cached_property
    def _unused(self) -> Mask:
        return self._links_with(self.ignored, np.logical_or)

    @cached_property
    def _back_to_back(self) -> Mask:
        return self._links_with(~self._transit, np.logical_and)

    @cached_property
    def _halved(self) -> Ints:
        loops = self.graph.sources == self.graph.targets
        return np.flatnonzero(self._back_to_back & ~self._unused & ~loops)

    def _links_with(self, nodes: Mask, combine: np.ufunc) -> Mask:
        if not nodes.any():
            return np.zeros(self.graph.link_count, np.bool_)
        return combine(nodes[self.graph.sources], nodes[self.graph.targets])
