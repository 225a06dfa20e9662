"""Links to offer when the user lists none: first of all, links like those that the network has."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from tecc_db.core.graph import Ints, Mask
from tecc_db.core.indexing import NOTHING
from tecc_db.core.pairing import Floats
from tecc_db.core.placement import are_linked, pair_codes
from tecc_db.core.ragged import Ragged, distinct
from tecc_db.planning.candidates import Candidates
from tecc_db.planning.needs import Need
from tecc_db.planning.suggestion import places_of
from tecc_db.queries.failure_model import FailureModel

# Up to this many nodes every pair is on offer, so that the solver's bound holds for any link.
EVERY_PAIR_UP_TO = 80
# One link of a kind costs more than the two of the better kind that it could stand in for.
_SAME_ROLES_AND_SITES, _SAME_ROLES, _UNLIKE = 1, 3, 10
_ENDS_PER_NEED, _PEERS_PER_END, _NEEDS_TO_PAIR = 4, 4, 3
_MOST_COPIES = 3
_STRIP = 1000  # nodes to each side, among which the closest on the map are looked for


class Offers:
    """With `fewest`, all links cost the same, and none joins two islands."""

    def __init__(self, model: FailureModel, fewest: bool) -> None:
        self._model, self._system, self._fewest = model, model.system, fewest
        self._graph = model.network.graph
        self._role, self._site = self._codes("role"), self._codes("site")
        self._codes_offered, self._served = NOTHING, 0
        self._rng = np.random.default_rng(0)
        self.has_every_pair = self._graph.node_count <= EVERY_PAIR_UP_TO
        if self.has_every_pair:
            self._offer(*np.triu_indices(self._graph.node_count, 1))

    def candidates(self, needs: Sequence[Need]) -> Candidates:
        """Grows with the needs, and earlier ones keep their places."""
        if not self.has_every_pair and len(needs) > self._served:
            self._serve(needs[self._served :])
            self._served = len(needs)
        sources, targets = np.divmod(self._codes_offered, 1 << 32)
        cost = np.ones(len(sources)) if self._fewest else self._unlikeness(sources, targets)
        dislike = self._dislike(sources, targets)
        return Candidates(self._system, sources, targets, cost, _MOST_COPIES, dislike=dislike)

    def include(self, links: Ints) -> None:
        self._offer(*links.T)

    def _offer(self, one: Ints, other: Ints) -> None:
        transit = self._system.paths.transit
        usable = (one != other) & (transit[one] | transit[other])
        usable &= self._can_be_cabled[one] & self._can_be_cabled[other]
        if self._fewest:
            island = self._model.evaluator().island
            usable &= island[one] == island[other]
        fresh = np.setdiff1d(pair_codes(one[usable], other[usable]), self._codes_offered)
        self._codes_offered = np.append(self._codes_offered, fresh)

    @cached_property
    def _can_be_cabled(self) -> Mask:
        """The far end of an internet circuit is nobody's to cable, unless it is the goal."""
        foreign = self._model.outside.copy()
        foreign[self._model.anchors] = False
        return ~foreign & ~self._system.ignored[: len(foreign)]

    def _serve(self, needs: Sequence[Need]) -> None:
        """For a few ends in each need: peers like its kind's, near ones, the core, other ends."""
        degree, pairs = np.diff(self._system.paths.adjacency.start), []
        remotest = []
        for need in needs:
            nodes = need.nodes[~self._system.ignored[need.nodes]]
            by_depth = nodes[np.lexsort((degree[nodes], -self._depth[nodes]))]
            _, of_each_role = np.unique(self._role[by_depth[::-1]], return_index=True)
            ends = distinct(
                np.concatenate(
                    [by_depth[:2], by_depth[-2:], by_depth[::-1][of_each_role[:_ENDS_PER_NEED]]]
                )
            )
            remotest.append(by_depth[0])
            outside = np.append(need.nodes if need.pieces is None else NOTHING, need.down)
            for end in ends.tolist():
                for peers in (
                    *self._like_peers(end),
                    self._nearby(end),
                    self._closest(end, 4 * _PEERS_PER_END + len(outside)),
                    self._core,
                    need.reachable,
                ):
                    peers = peers[: 4 * _PEERS_PER_END + len(outside)]
                    peers = peers[~np.isin(peers, outside)][:_PEERS_PER_END]
                    pairs.append(np.column_stack([np.full_like(peers, end), peers]))
        # One link can serve two needs, best if they are far enough apart to share no other cut.
        ends = np.array(remotest)
        ends = ends[np.argsort(self._model.evaluator().search_order[ends], kind="stable")]
        shifts = [len(ends) // 2, *self._rng.integers(0, len(ends), _NEEDS_TO_PAIR).tolist(), 1]
        pairs += [np.column_stack([ends, np.roll(ends, shift)]) for shift in shifts]
        self._offer(*np.concatenate(pairs).T)

    def _like_peers(self, node: int) -> list[Ints]:
        """Nodes of the kinds that this node's kind is linked to: by role and site, and by role."""
        found = []
        for kind, peers_of, members in self._kinds:
            wanted = peers_of.row(kind[node])[:_PEERS_PER_END]
            found += [members.row(each) for each in wanted.tolist()]
        return found

    def _nearby(self, node: int) -> Ints:
        """Its neighbours' neighbours, and then its neighbours."""
        around, count = self._system.paths.around, self._graph.node_count
        near = distinct(around(np.array([node]))[0])[:_PEERS_PER_END]
        nodes = np.append(distinct(around(near)[0]), near)
        nodes = nodes[nodes < count]
        return nodes[np.argsort(self._depth[nodes], kind="stable")]

    def _closest(self, node: int, count: int) -> Ints:
        """The transit nodes that lie nearest to it on the map."""
        if self._places is None or np.isnan(self._places[node]).any():
            return NOTHING
        axis, ordered, along = self._core_along_the_map
        middle = int(np.searchsorted(along, self._places[node, axis]))
        strip = ordered[max(middle - _STRIP, 0) : middle + _STRIP]
        chords = np.linalg.norm(self._places[strip] - self._places[node], axis=1)
        return strip[np.argsort(chords, kind="stable")[:count]]

    @cached_property
    def _core_along_the_map(self) -> tuple[int, Ints, Floats]:
        """The map's longest axis, and the transit nodes in its order with their places on it."""
        assert self._places is not None
        axis = int(np.nanstd(self._places, axis=0).argmax())
        nodes = self._core[~np.isnan(self._places[self._core]).any(axis=1)]
        nodes = nodes[np.argsort(self._places[nodes, axis], kind="stable")]
        return axis, nodes, self._places[nodes, axis]

    @cached_property
    def _places(self) -> Floats | None:
        return places_of(self._model.network)

    @cached_property
    def _core(self) -> Ints:
        """Transit nodes, those nearest the anchors or the centre first."""
        nodes = np.flatnonzero(
            self._system.paths.transit[: self._graph.node_count] & ~self._system.ignored
        )
        return nodes[np.argsort(self._depth[nodes], kind="stable")]

    @cached_property
    def _kinds(self) -> list[tuple[Ints, Ragged, Ragged]]:
        """Per way of sorting nodes: each node's kind, and each kind's peers and transit nodes."""
        kinds = []
        for kind in (self._role_and_site, self._role):
            count, graph = int(kind.max()) + 1, self._graph
            ends = kind[graph.sources].astype(np.int64), kind[graph.targets].astype(np.int64)
            one, other = np.divmod(
                distinct(np.append(ends[0] << 32 | ends[1], ends[1] << 32 | ends[0])), 1 << 32
            )
            members = Ragged.grouped(kind[self._core], self._core, count)
            nearest = np.full(count, np.inf)
            np.minimum.at(nearest, kind[self._core], self._depth[self._core])
            order = np.argsort(nearest[other], kind="stable")
            kinds.append((kind, Ragged.grouped(one[order], other[order], count), members))
        return kinds

    def _unlikeness(self, sources: Ints, targets: Ints) -> Floats:
        graph = self._graph
        alike = [
            np.isin(
                pair_codes(kind[sources], kind[targets]),
                pair_codes(kind[graph.sources], kind[graph.targets]),
            )
            for kind in (self._role_and_site, self._role)
        ]
        return np.select(alike, [_SAME_ROLES_AND_SITES, _SAME_ROLES], _UNLIKE).astype(float)

    def _dislike(self, sources: Ints, targets: Ints) -> Floats:
        """Doubling a link is worst. Then short links are better, and those toward the anchors."""
        dislike = are_linked(self._graph, sources, targets).astype(np.float64) * 10
        if (places := self._places) is not None:
            chords = np.linalg.norm(places[sources] - places[targets], axis=1)
            dislike += np.nan_to_num(chords / (np.nanmax(chords, initial=0) or 1), nan=1)
        if self._system.anchored:
            depth = np.minimum(self._depth[sources], self._depth[targets])
            dislike += depth / (depth.max(initial=0) + 1) / 2
        return dislike

    @cached_property
    def _depth(self) -> Ints:
        """Hops from the anchors or the centre; other islands come after the main one."""
        evaluator = self._model.evaluator()
        depth = evaluator.depth
        return depth + np.where(evaluator.island == evaluator.main, 0, depth.max() + 1)

    @cached_property
    def _role_and_site(self) -> Ints:
        return np.unique(self._role << 32 | self._site, return_inverse=True)[1]

    def _codes(self, attribute: str) -> Ints:
        """A number per node for its first value. Neo4j's labels stand in for roles."""
        attributes = self._model.network.node_attributes
        lists = attributes.get(attribute, attributes.get("label") if attribute == "role" else None)
        codes = np.zeros(self._graph.node_count, np.int64)
        if lists is not None:
            values = pc.dictionary_encode(pc.list_flatten(lists)).indices.fill_null(-1).to_numpy()
            codes[pc.list_parent_indices(lists).to_numpy()[::-1]] = values[::-1] + 1
        return codes
