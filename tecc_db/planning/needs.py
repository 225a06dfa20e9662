"""Turns a scenario that breaks a rule into what any remedy must do: leave a set of nodes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import NONE, Graph, Ints
from tecc_db.core.ragged import Ragged, distinct, totals
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.model import NOTHING, Scenario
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

    @property
    def key(self) -> tuple[object, ...]:
        arrays = (self.nodes, self.down, self.reachable, self.pieces)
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
    """Links from `first_new` on are new. At least one of the needs is not met in `view`."""
    model, evaluator = view.model, scenarios.evaluator
    lasting = [each for each in scenario if not first_new <= each < model.first_node]
    names = [name for each in lasting if not view.is_site(each) for name in view.names_of(each)[:1]]
    groups = frozenset(identities(pa.array(names, keys.TEXT)).to_pylist() if names else ())
    down = distinct(model.failed(scenario)[1])
    if model.anchors is not None and np.isin(model.anchors, down).all():
        return []
    # The failures that are left may be spent on the new links themselves.
    links = 1 + (demand.survive - len(lasting) if demand.add_up else len(scenario) - len(lasting))
    with evaluator.sparing(scenarios.excuses.spared(scenario)):
        sides = _Sides(evaluator, scenario, demand)
        needs = [Need(nodes, links, down, groups, far) for nodes, far in sides.too_heavy()]
    if needs or model.anchored:
        return needs
    everyone = np.setdiff1d(np.arange(model.graph.node_count), down)
    pieces = np.full(len(evaluator.weight), NONE)
    pieces[sides.nodes] = sides.piece
    ends = np.flatnonzero(~model.paths.transit)
    pieces[ends] = len(pieces) + ends
    return [Need(everyone, links, down, groups, pieces=pieces[everyone])]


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
        self.nodes = nodes = np.setdiff1d(nodes, self._down)
        near, far = self._links_from(nodes)
        inner = np.isin(far, nodes)
        near, far = np.searchsorted(nodes, near[inner]), np.searchsorted(nodes, far[inner])
        transit = paths.transit[nodes]
        self.piece = label_pieces(Graph(len(nodes), near, far), transit[near] & transit[far])
        served = ~transit[near] & transit[far]
        self._switches = Ragged.grouped(near[served], self.piece[far[served]], len(nodes))
        self._members = Ragged.grouped(self.piece, nodes, len(nodes))
        self._weight = totals(self.piece, evaluator.weight[nodes], len(nodes))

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
