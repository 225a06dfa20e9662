"""A graph, the roles of its nodes, and the elements that can fail in it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf

import numpy as np

from tecc_db.core.cuts import Cuts, find_cuts
from tecc_db.core.extend import with_links
from tecc_db.core.graph import Graph, Ints, Mask
from tecc_db.core.indexing import NOTHING, only
from tecc_db.core.pieces import label_pieces
from tecc_db.core.ragged import Ragged, distinct
from tecc_db.failures.budget import Budget
from tecc_db.failures.faults import Combinations, Faults, Outage, Scenario
from tecc_db.failures.forest import Forest
from tecc_db.failures.paths import ENDPOINT, NO_TRANSIT, TRANSIT, Paths


@dataclass(frozen=True, eq=False)
class System:
    """What a failure model is to the searches: arrays, with no names and no kinds."""

    graph: Graph
    anchors: Ints | None  # None: the largest piece remains. Empty: every anchor is gone.
    tier: Ints  # per node. NO_TRANSIT needs anchors.
    ignored: Mask
    faults: Faults
    can_fail: Mask  # per element
    graph_cuts: Cuts | None = None  # those of `graph`, to save a search
    # The endpoints that are among the nodes without transit, and so can be reached through them.
    branch_endpoints: Ints = field(default_factory=NOTHING.copy)

    @property
    def anchored(self) -> bool:
        return self.anchors is not None

    @property
    def endpoints(self) -> Mask:
        return self.tier == ENDPOINT

    @property
    def first_node(self) -> int:
        return self.faults.first_node

    @property
    def first_domain(self) -> int:
        return self.faults.first_domain

    @property
    def element_count(self) -> int:
        return self.faults.element_count

    @property
    def fallible(self) -> Mask:
        """Per node, whether it can fail on its own."""
        return self.can_fail[self.first_node : self.first_domain]

    @cached_property
    def is_plain(self) -> Mask:
        """Per element, whether dominators and the cactus tell all that it does.

        They know single links and nodes, and links that lead both ways.
        """
        return self.faults.is_bare & (self.two_way is self.paths)

    @cached_property
    def only_plain_links_fail(self) -> bool:
        links = slice(self.first_node)
        return not self.can_fail[self.first_node :].any() and bool(self.is_plain[links].all())

    @cached_property
    def combinations(self) -> Combinations:
        return self.faults.combinations(self.can_fail)

    @cached_property
    def disabled(self) -> Ints:
        """The nodes that are down before anything fails."""
        return np.flatnonzero(self.faults.at_rest[self.first_node : self.first_domain])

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
        graph, tier = self.graph, self._tier
        unused = self.idle | self._back_to_back | self.is_barred(graph.sources, graph.targets)
        if unused.any():
            graph = graph._replace(targets=np.where(unused, graph.sources, graph.targets))
        if self.anchors is not None:
            ends = np.repeat(np.setdiff1d(self.anchors, self.disabled), 3)
            graph = with_links(graph, ends, np.full(len(ends), graph.node_count))
            graph = graph._replace(node_count=graph.node_count + 1)
        elif len(halved := self._halved):
            middles = graph.node_count + np.arange(len(halved))
            graph = with_links(graph, middles, self.graph.targets[halved])
            graph.targets[halved] = middles
            graph = graph._replace(node_count=graph.node_count + len(halved))
        return Paths.of(graph, np.pad(tier, (0, graph.node_count - len(tier))))

    @cached_property
    def two_way(self) -> Paths:
        """`paths`, with each link into the NO_TRANSIT tier starting at the super-anchor instead.

        Every cut here is one there, and cuts off at least as much there.
        """
        paths = self.paths
        if not (paths.tier == NO_TRANSIT).any():
            return paths
        (count, sources, targets), root = paths.graph, self.super_anchor
        is_reached = Forest(paths, np.array([root]), Budget(inf)).island == root

        def moved(near: Ints, far: Ints) -> Ints:
            enters = (paths.tier[near] == TRANSIT) & (paths.tier[far] == NO_TRANSIT)
            return np.where(enters, np.where(is_reached[near], root, far), near).astype(np.int32)

        return Paths.of(Graph(count, moved(sources, targets), moved(targets, sources)), paths.tier)

    @cached_property
    def no_transit(self) -> Mask:
        """The nodes that a path never leaves again, endpoints included."""
        return (self.tier == NO_TRANSIT) | only(len(self.tier), self.branch_endpoints)

    def is_barred(self, sources: Ints, targets: Ints) -> Mask:
        """Per link, whether it ties a node without transit to an endpoint that is not among those.

        No path leaves either for the other.
        """
        inside, outside = self._tier == NO_TRANSIT, (self._tier == ENDPOINT) & ~self.no_transit
        if not inside.any():
            return np.zeros(len(sources), np.bool_)
        return (inside[sources] & outside[targets]) | (outside[sources] & inside[targets])

    @cached_property
    def idle(self) -> Mask:
        """Per link, whether it carries nothing even before a failure."""
        absent = self.ignored | only(self.graph.node_count, self.disabled)
        return self._links_with(absent, np.logical_or) | self.faults.at_rest[: self.first_node]

    @property
    def lone_anchors(self) -> Ints:
        """The anchors that have no link but their three to the super-anchor."""
        anchors = NOTHING if self.anchors is None else self.anchors
        start = self.paths.adjacency.start
        return anchors[start[anchors + 1] - start[anchors] == 3]

    @cached_property
    def uplinks(self) -> tuple[Ints, Ints, Ints]:
        """Each link of `paths` that serves an endpoint, that endpoint, and its other end."""
        (_, sources, targets), transit = self.paths.graph, self.paths.transit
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
        """Those among the transit nodes of `two_way`. Each endpoint is an island here."""
        graph, links = self.two_way.graph, self.uplinks[0]
        if len(links):
            graph = graph._replace(targets=graph.targets.copy())
            graph.targets[links] = graph.sources[links]
        return self.graph_cuts if graph is self.graph and self.graph_cuts else find_cuts(graph)

    def link_elements(self, links: Ints) -> Ints:
        """The element of each link of `paths`."""
        if self.anchored or not len(self._halved):
            return links
        return np.append(np.arange(self.first_node), self._halved)[links]

    def failed(self, scenario: Scenario) -> Outage:
        return self.faults.outage(self.faults.codes(scenario))

    def elements_on(self, links: Ints, nodes: Ints) -> Ints:
        """Every element that can fail and take one of these links or nodes of `graph` with it."""
        return distinct(self.holders.take(np.append(links, self.first_node + nodes)).values)

    @cached_property
    def holders(self) -> Ragged:
        """Per link and node, as an element, the elements that can fail and take it down."""
        effects, owners = self.faults.effects, self.faults.effects.owners
        kept = self.can_fail[owners]
        things = self.faults.things(effects.values[kept])
        return Ragged.grouped(things, owners[kept], self.first_domain)

    def between(self, one: int, other: int) -> System:
        """The system in which `other` must reach `one`, and neither fails, nor their sites.

        A path between the two passes no other endpoint, and no region without transit but their
        own, so the others are as good as absent.
        """
        graph, effects, is_region = self.graph, self.faults.effects, self.tier == NO_TRANSIT
        is_region[[one, other]] = self.no_transit[[one, other]]
        region = label_pieces(graph, self._links_with(is_region, np.logical_and) & ~self.idle)
        is_passed = (self.tier == TRANSIT) | (region == region[one]) | (region == region[other])
        takes_an_end = np.isin(effects.values, [self.first_node + one, self.first_node + other])
        return replace(
            self,
            anchors=np.array([one]),
            tier=np.full_like(self.tier, TRANSIT),
            ignored=self.ignored | ~is_passed,
            can_fail=self.can_fail & (effects.sums(takes_an_end) == 0),
        )

    @cached_property
    def _tier(self) -> Ints:
        tier = self.tier.copy()
        if self.anchors is not None:
            tier[self.anchors] = TRANSIT  # every path ends at the first anchor that it meets
        return tier

    @cached_property
    def _back_to_back(self) -> Mask:
        return self._links_with(self._tier == ENDPOINT, np.logical_and)

    @cached_property
    def _halved(self) -> Ints:
        loops = self.graph.sources == self.graph.targets
        return np.flatnonzero(self._back_to_back & ~self.idle & ~loops)

    def _links_with(self, nodes: Mask, combine: np.ufunc) -> Mask:
        if not nodes.any():
            return np.zeros(self.graph.link_count, np.bool_)
        return combine(nodes[self.graph.sources], nodes[self.graph.targets])
