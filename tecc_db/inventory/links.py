"""From traced routes to links: which routes count, and which of them are one link."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from tecc_db.inventory.equipment import Endpoint, Mount
from tecc_db.inventory.omissions import Omissions
from tecc_db.inventory.records import Id
from tecc_db.inventory.statuses import Fault, first_fault
from tecc_db.inventory.trace import Route
from tecc_db.inventory.wiring import Wiring
from tecc_db.model import keys
from tecc_db.model.assumptions import WorstReading

_OPEN_PAIRING = (
    "Some links may not exist. Where several ports fan in and then out again with no profile, "
    "nothing says which of them meet, so each is taken to reach all: {which}. Set a profile or "
    "split the cable."
)


class Link(NamedTuple):
    id: str
    name: str
    source: Id
    target: Id
    risk_groups: frozenset[str] = frozenset()
    mounts: frozenset[Mount] = frozenset()  # the cards of its ends, and the panels on its way
    interfaces: frozenset[Id] = frozenset()
    underlays: tuple[frozenset[str], ...] = ()  # of a tunnel: it needs one link of each set


def without(links: Iterable[Link], description: str) -> tuple[WorstReading]:
    """The worst reading of links that may not be there."""
    return (WorstReading(description, keys.from_values([link.id for link in links])),)


def list_dead_ends(
    wiring: Wiring, interfaces: Iterable[Endpoint], routes: Collection[Route], omissions: Omissions
) -> None:
    reached = {route.source.id for route in routes} | {route.target.id for route in routes}
    for end in interfaces:
        if not (end.id in reached or end.no_traffic or end.fault or wiring.cabled[end.id]):
            omissions.leave_out(end.name, "the cabling cannot be traced to another interface")
    used = {group for route in routes for group in route.risk_groups}
    for group in wiring.data_groups:
        if group not in used:
            omissions.leave_out(group, "it is part of no complete path", routine=True)


def data_routes(
    routes: Iterable[Route], networks: Collection[Id], omissions: Omissions
) -> list[Route]:
    """Those that join two nodes and are meant for data, whether in service or not."""
    kept: list[Route] = []
    between_networks: list[Route] = []
    for route in routes:
        if route.source.node == route.target.node:
            omissions.leave_out(route.name, "both ends are on one node", routine=True)
        elif reason := route.source.no_traffic or route.target.no_traffic:
            omissions.leave_out(route.name, reason)
        else:
            (between_networks if route.source.node in networks else kept).append(route)
    # Networks that are joined only to each other would show as an island.
    reached = {route.target.node for route in kept}
    while joined := [r for r in between_networks if {r.source.node, r.target.node} & reached]:
        kept += joined
        reached.update(*((route.source.node, route.target.node) for route in joined))
        between_networks = [route for route in between_networks if route not in joined]
    for route in between_networks:
        omissions.leave_out(route.name, "no device reaches either network", routine=True)
    return kept


def outside_of(networks: Collection[Id], routes: list[Route], omissions: Omissions) -> list[Route]:
    kept = []
    for route in routes:
        if route.source.node in networks or route.target.node in networks:
            omissions.leave_out(route.name, "it ends in a provider network, and those are ignored")
        else:
            kept.append(route)
    return kept


def working_links(routes: list[Route], omissions: Omissions) -> list[Link]:
    working = _in_service(routes, omissions)
    omissions.assume("open_pairing", _OPEN_PAIRING, _open_pairings(working), blocks=True)
    return sorted(_merged(working), key=lambda link: link.id)


def _in_service(routes: list[Route], omissions: Omissions) -> list[Route]:
    """The strands between two interfaces are all needed, so one fault stops them all."""
    faults: dict[tuple[Id, Id], Fault | None] = {}
    for route in routes:
        if route.fault:
            ends = route.source.id, route.target.id
            faults[ends] = first_fault(faults.get(ends), route.fault)
    working = []
    for route in routes:
        if fault := faults.get((route.source.id, route.target.id)):
            omissions.leave_out(route.name, str(fault))
        else:
            working.append(route)
    return working


def _open_pairings(routes: list[Route]) -> set[str]:
    """The cables whose pairing is open, and matters because it joins more than two devices."""
    joined = defaultdict(set)
    for route in routes:
        for junction in route.open_pairings:
            joined[junction].add((route.source.node, route.target.node))
    return {str(junction.cable) for junction, pairs in joined.items() if len(pairs) > 1}


def _merged(routes: list[Route]) -> Iterable[Link]:
    """Routes between two nodes that begin or end with the same cable are one link."""
    from_one_cable = defaultdict(list)
    for route in routes:
        from_one_cable[route.source.node, route.target.node, route.source_cable].append(route)
    bundles: defaultdict[tuple[Id, Id, str], list[Route]] = defaultdict(list)
    for (source, target, _), members in from_one_cable.items():
        bundles[source, target, min(route.target_cable or "" for route in members)] += members
    # Separate cables between the same two interfaces are strands of one link, too.
    strands: defaultdict[tuple[Id, Id], list[Route]] = defaultdict(list)
    for members in bundles.values():
        strands[min(map(_ends, members))] += members
    return map(_link, strands.values())


def _ends(route: Route) -> tuple[Id, Id]:
    return route.source.id, route.target.id


def _link(strands: list[Route]) -> Link:
    first = min(strands, key=_ends)
    ends = [end for route in strands for end in (route.source, route.target)]
    cards = frozenset(Mount(end.node, end.module) for end in ends if end.module)
    return Link(
        f"{first.source.id}-{first.target.id}",
        first.name,
        first.source.node,
        first.target.node,
        frozenset().union(*(route.risk_groups for route in strands)),
        cards.union(*(route.panels for route in strands)),
        frozenset(end.id for end in ends),
    )
