"""Turns a scenario that breaks a rule into what any remedy must do: leave a set of nodes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import NONE, Graph, Ints
from tecc_db.core.placement import pair_codes
from tecc_db.core.ragged import Ragged, distinct, totals
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.model import NOTHING, Scenario, only
from tecc_db.failures.pieces import label_pieces
from tecc_db.failures.scenarios import Breach, Demand, Scenarios
from tecc_db.model import keys
from tecc_db.queries.groups import identities
from tecc_db.queries.view import View

_SEARCHED_PER_ROUND = 300


class Need(NamedTuple):
    """At least `links` new links must leave `nodes`, and work while the rest is down.

    A link leaves if its other end is a transit node outside, or one of `reachable`.
    """

    nodes: Ints
    links: int
    down: Ints  # nodes
    groups: frozenset[str]  # by identity
    reachable: Ints = NOTHING  # endpoints
    # Any new link will do that joins two of these pieces of `nodes`, and it need not leave.
    pieces: Ints | None = None
    joined: Ints = NOTHING  # codes of the pairs of pieces that have a link already

    @property
    def key(self) -> tuple[object, ...]:
        arrays = (self.nodes, self.down, self.reachable, self.pieces, self.joined)
        return (self.links, self.groups, *(None if a is None else a.tobytes() for a in arrays))


def breaches_to_mend(scenarios: Scenarios, demand: Demand) -> Iterator[Breach]:
    """The first that a search finds, and the smallest sides of the cuts that the cactus shows.

    The worst cuts alone would take many rounds to get down to the nodes that need a link.
    """
    searched = list(islice(scenarios.breaches(demand), _SEARCHED_PER_ROUND))
    yield from searched
    if not searched or not (searched[0].scenario or len(searched) > 1):
        return
    rings = scenarios.evaluator.rings
    rows = rings.tree.rows
    heavy = np.flatnonzero((rings.bridge != NONE) & (rows.below > demand.limit))
    cuts: list[Scenario] = [(link,) for link in rings.bridge[heavy].tolist()]
    if demand.survive == 2:
        chains = rings.chains.links.take(
            np.flatnonzero(rows.below[rings.chains.row] > demand.limit)
        )
        following = np.arange(len(chains.values)) + 1
        following[chains.start[1:] - 1] = chains.start[:-1]
        cuts += zip(chains.values.tolist(), chains.values[following].tolist(), strict=True)
    yield from filter(None, (scenarios.breach(cut, demand) for cut in cuts))


def needs_of(
    view: View, scenarios: Scenarios, demand: Demand, scenario: Scenario, first_new: int
) -> list[Need]:
    """Links from `first_new` on are new."""
    model, evaluator = view.model, scenarios.evaluator
    need = _bare_need(view, demand, scenario, first_new)
    if model.anchors is not None and np.isin(model.anchors, need.down).all():
        return []
    with evaluator.sparing(scenarios.excuses.spared(scenario)):
        sides = _Sides(evaluator, scenario, demand).too_heavy()
        needs = [need._replace(nodes=nodes, reachable=far) for nodes, far in sides]
    return needs if needs or model.anchored else [need_to_join(view, demand, scenario, first_new)]


def need_to_join(view: View, demand: Demand, scenario: Scenario, first_new: int) -> Need:
    """The least that can be asked: some link between what this scenario leaves apart.

    Without anchors, an endpoint can have a link to every side and still tie none together.
    """
    need, model, graph = _bare_need(view, demand, scenario, first_new), view.model, view.model.graph
    alive = ~model.ignored & ~only(graph.node_count, need.down)
    works = alive[graph.sources] & alive[graph.targets]
    works &= ~np.isin(np.arange(graph.link_count), model.failed(scenario)[0])
    transit = model.paths.transit
    piece = label_pieces(graph, works & transit[graph.sources] & transit[graph.targets])
    joined = distinct(pair_codes(piece[graph.sources[works]], piece[graph.targets[works]]))
    return need._replace(nodes=np.flatnonzero(alive), pieces=piece[alive], joined=joined)


def _bare_need(view: View, demand: Demand, scenario: Scenario, first_new: int) -> Need:
    """All but its nodes."""
    lasting = [each for each in scenario if not first_new <= each < view.model.first_node]
    names = [name for each in lasting if not view.is_site(each) for name in view.names_of(each)[:1]]
    groups = frozenset(identities(pa.array(names, keys.TEXT)).to_pylist() if names else ())
    # The failures that are left may be spent on the new links themselves.
    links = 1 + (demand.survive if demand.add_up else len(scenario)) - len(lasting)
    return Need(NOTHING, links, distinct(view.model.failed(scenario)[1]), groups)


class _Sides:
    """The pieces that are apart from the root in a scenario."""

    def __init__(self, evaluator: Evaluator, scenario: Scenario, demand: Demand) -> None:
        self._evaluator, self._limit, model = evaluator, demand.limit, evaluator.model
        paths, (self._dead, self._down) = model.paths, model.failed(scenario)
        nodes = evaluator.loss(scenario).detached
        self._add_up = demand.add_up or bool(scenario)
        if len(evaluator.stranded) and (demand.add_up or not scenario):
            islands = evaluator.island[evaluator.stranded]
            nodes = np.append(nodes, np.flatnonzero(np.isin(evaluator.island, islands)))
        lost = np.setdiff1d(nodes, self._down)
        # An endpoint's link to an island that is itself apart is no way out.
        beside = evaluator.island[self._links_from(lost[~paths.transit[lost]])[1]]
        dead_ends = np.flatnonzero(np.isin(evaluator.island, beside[beside != evaluator.main]))
        self.nodes = nodes = np.setdiff1d(np.union1d(lost, dead_ends), self._down)
        near, far = self._links_from(nodes)
        inner = np.isin(far, nodes)
        near, far = np.searchsorted(nodes, near[inner]), np.searchsorted(nodes, far[inner])
        transit = paths.transit[nodes]
        self.piece = label_pieces(Graph(len(nodes), near, far), transit[near] & transit[far])
        served = ~transit[near] & transit[far]
        self._switches = Ragged.grouped(near[served], self.piece[far[served]], len(nodes))
        self._members = Ragged.grouped(self.piece, nodes, len(nodes))
        weight = evaluator.weight[nodes] * np.isin(nodes, lost)
        self._weight = totals(self.piece, weight, len(nodes))

    def _links_from(self, nodes: Ints) -> tuple[Ints, Ints]:
        """Both ends of each working link."""
        paths = self._evaluator.model.paths
        far, links = paths.around(nodes)
        start = paths.adjacency.start
        near = np.repeat(nodes, start[nodes + 1] - start[nodes])
        works = ~np.isin(links, self._dead) & ~np.isin(far, self._down)
        return near[works], far[works]

    def too_heavy(self) -> Iterator[tuple[Ints, Ints]]:
        """Sets that hold more victims than the limit unless a link leaves them.

        Pieces that are too light alone are bundled. An endpoint comes with the pieces that it
        hangs on, and only if they are not too heavy without it.
        """
        bundle: list[int] = []
        heads = np.flatnonzero(self._weight)
        for head in heads[np.argsort(-self._weight[heads], kind="stable")].tolist():
            own = [head, *self._switches.row(head).tolist()]
            if self._weight[own[1:]].max(initial=0) > self._limit:
                continue
            bundle = sorted({*(bundle if self._add_up else ()), *own})
            if self._weight[bundle].sum() > self._limit:
                yield from self._as_need(np.sort(self._members.take(np.array(bundle)).values))
                bundle = []

    def _as_need(self, nodes: Ints) -> Iterator[tuple[Ints, Ints]]:
        evaluator, model = self._evaluator, self._evaluator.model
        real = nodes[nodes < model.graph.node_count]
        if model.anchored:
            yield real, NOTHING
            return
        # Without anchors it may be the rest that is cut off, which must be too much as well.
        transit, weight = model.paths.transit, evaluator.weight
        attached = np.union1d(nodes, self._links_from(nodes[transit[nodes]])[1])
        others = (
            evaluator.counted_total - weight[attached].sum() - weight[distinct(self._down)].sum()
        )
        if others > self._limit:
            ends = np.flatnonzero(model.endpoints & (weight[: len(model.endpoints)] > 0))
            yield real, np.setdiff1d(ends, attached) if len(ends) else NOTHING
