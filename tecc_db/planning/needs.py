"""Turns a scenario that breaks a rule into what any remedy must do: leave a set of nodes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import Graph, Ints
from tecc_db.core.indexing import NOTHING, only
from tecc_db.core.pieces import label_pieces
from tecc_db.core.placement import pair_codes
from tecc_db.core.ragged import Ragged, distinct, totals
from tecc_db.failures import (
    TRANSIT,
    CounterExample,
    Evaluator,
    Requirement,
    Scenario,
    ScenarioSearch,
)
from tecc_db.model import keys
from tecc_db.queries.domains import GROUP, LINK, SITE, group_keys
from tecc_db.queries.failure_model import FailureModel

_SEARCHED_PER_ROUND = 300


class Need(NamedTuple):
    """At least `links` new links must leave `nodes`, and work while the rest is down.

    A link leaves if its other end is a transit node outside, or one of `reachable`.
    """

    nodes: Ints
    links: int
    down: Ints  # nodes
    groups: frozenset[str]  # the lasting names of the risk groups and parts that are down
    reachable: Ints = NOTHING  # endpoints
    # Any new link will do that joins two of these pieces of `nodes`, and it need not leave.
    pieces: Ints | None = None
    joined: Ints = NOTHING  # codes of the pairs of pieces that have a link already

    @property
    def key(self) -> tuple[object, ...]:
        arrays = (self.nodes, self.down, self.reachable, self.pieces, self.joined)
        return (self.links, self.groups, *(None if a is None else a.tobytes() for a in arrays))


def examples_to_mend(
    scenarios: ScenarioSearch, requirement: Requirement
) -> Iterator[CounterExample]:
    """The first that a search finds, and the smallest sides of the cuts that the cactus shows.

    The worst cuts alone would take many rounds to get down to the nodes that need a link.
    """
    searched = list(islice(scenarios.counter_examples(requirement), _SEARCHED_PER_ROUND))
    yield from searched
    if searched and (searched[0].scenario or len(searched) > 1):
        yield from scenarios.smallest_sides(requirement)


def needs_of(
    model: FailureModel,
    scenarios: ScenarioSearch,
    requirement: Requirement,
    scenario: Scenario,
    first_new: int,
) -> list[Need]:
    """Links from `first_new` on are new."""
    system, evaluator = scenarios.system, scenarios.evaluator
    need = _bare_need(model, requirement, scenario, first_new)
    if system.anchors is not None and np.isin(system.anchors, need.down).all():
        return []
    with evaluator.exempting(scenarios.exemptions.exempt_in(scenario)):
        sides = _Sides(evaluator, scenario, requirement).too_heavy()
        needs = [need._replace(nodes=nodes, reachable=far) for nodes, far in sides]
    return (
        needs
        if needs or system.anchored
        else [need_to_join(model, requirement, scenario, first_new)]
    )


def need_to_join(
    model: FailureModel, requirement: Requirement, scenario: Scenario, first_new: int
) -> Need:
    """The least that can be asked: some link between what this scenario leaves apart.

    Without anchors, an endpoint can have a link to every side and still tie none together.
    """
    need, system, graph = (
        _bare_need(model, requirement, scenario, first_new),
        model.system,
        model.system.graph,
    )
    alive = ~system.ignored & ~only(graph.node_count, need.down)
    works = alive[graph.sources] & alive[graph.targets]
    works &= ~np.isin(np.arange(graph.link_count), system.failed(scenario).links) & ~system.idle
    transit = system.paths.transit
    piece = label_pieces(graph, works & transit[graph.sources] & transit[graph.targets])
    joined = distinct(pair_codes(piece[graph.sources[works]], piece[graph.targets[works]]))
    return need._replace(nodes=np.flatnonzero(alive), pieces=piece[alive], joined=joined)


def _bare_need(
    model: FailureModel, requirement: Requirement, scenario: Scenario, first_new: int
) -> Need:
    """All but its nodes."""
    elements = model.elements
    lasting = [each for each in scenario if elements.kind[each] != LINK or each < first_new]
    names = [
        name for x in lasting if elements.kind[x] <= GROUP for name in elements.names_of(x)[:1]
    ]
    down = np.array(model.system.faults.domains_down(scenario), np.int64)
    parts = elements.domains.key.take(elements.place[down[elements.kind[down] > SITE]])
    groups = frozenset(
        [*(group_keys(pa.array(names, keys.TEXT)).to_pylist() if names else ()), *parts.to_pylist()]
    )
    # The failures that are left may be spent on the new links themselves.
    links = 1 + (requirement.survive if requirement.add_up else len(scenario)) - len(lasting)
    return Need(
        NOTHING,
        links,
        distinct(np.append(model.system.failed(scenario).nodes_down, model.system.disabled)),
        groups,
    )


class _Sides:
    """The pieces that are apart from the root in a scenario."""

    def __init__(self, evaluator: Evaluator, scenario: Scenario, requirement: Requirement) -> None:
        self._evaluator, system, outage = (
            evaluator,
            evaluator.system,
            evaluator.system.failed(scenario),
        )
        disabled = np.setdiff1d(np.append(outage.disabled, system.disabled), outage.nodes)
        paths, self._dead, self._down = (
            system.paths,
            outage.links,
            np.append(outage.nodes, disabled),
        )
        # No link helps a node that has lost its power, and it still counts.
        self._limit = max(requirement.limit - evaluator.weigh(disabled), 0)
        nodes = evaluator.loss(scenario).detached
        self._add_up = requirement.add_up or bool(scenario)
        if len(evaluator.unreachable) and (requirement.add_up or not scenario):
            islands = evaluator.island[evaluator.unreachable]
            nodes = np.append(nodes, np.flatnonzero(np.isin(evaluator.island, islands)))
        lost = np.setdiff1d(nodes, self._down)
        # A link to an island that is itself apart is no way out, for each tier above the first.
        nodes = lost
        for _ in range(int(paths.tier.max(initial=0))):
            beside = evaluator.island[self._links_from(nodes[paths.tier[nodes] > TRANSIT])[1]]
            dead_ends = np.flatnonzero(np.isin(evaluator.island, beside[beside != evaluator.main]))
            nodes = np.setdiff1d(np.union1d(nodes, dead_ends), self._down)
        self.nodes = nodes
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
        paths = self._evaluator.system.paths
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
        evaluator, system = self._evaluator, self._evaluator.system
        real = nodes[nodes < system.graph.node_count]
        if system.anchored:
            anchors = NOTHING if system.anchors is None else system.anchors
            yield real, anchors[system.tier[anchors] != TRANSIT]  # a rule's own `reach` may be any
            return
        # Without anchors it may be the rest that is cut off, which must be too much as well.
        transit, weight = system.paths.transit, evaluator.weight
        attached = np.union1d(nodes, self._links_from(nodes[transit[nodes]])[1])
        others = weight.sum() - weight[attached].sum() - weight[distinct(self._down)].sum()
        if others > self._limit:
            ends = np.flatnonzero(system.endpoints & (weight[: len(system.endpoints)] > 0))
            yield real, np.setdiff1d(ends, attached) if len(ends) else NOTHING
