"""From an inventory's tables to links, nodes, and a list of all that is neither."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

import pyarrow as pa

from tecc_db.inventory.equipment import Endpoint, Equipment, first_fault
from tecc_db.inventory.nodes import Node, attributes, device_nodes, network_nodes
from tecc_db.inventory.omissions import Omissions
from tecc_db.inventory.records import INTERFACE, Id, Inventory
from tecc_db.inventory.trace import Route, trace
from tecc_db.inventory.wiring import Port, Wiring
from tecc_db.model import keys
from tecc_db.model.keys import TEXT
from tecc_db.model.topology import Rows

_OPEN_PAIRING = (
    "Some links may not exist. A cable with several terminations at both ends and no profile does "
    "not say which of them meet, so each is taken to reach all: {which}. Set a profile or split "
    "the cable."
)


def build_rows(
    inventory: Inventory, with_networks: bool, page_of: Callable[[Id], str] | None = None
) -> Rows:
    """`page_of` gives the address of a device's page."""
    omissions, equipment = Omissions(), Equipment(inventory)
    wiring = Wiring(inventory, equipment, omissions)
    names = equipment.device_names
    networks, network_ends = network_nodes(inventory, names.values())
    interfaces: dict[Port, Endpoint] = {
        (INTERFACE, interface): endpoint
        for interface in wiring.cabled
        if (endpoint := equipment.endpoint(interface))
    }
    routes = trace(wiring, interfaces | network_ends)
    _list_what_leads_nowhere(wiring, interfaces.values(), routes, omissions)

    data_routes = _data_routes(routes, networks, omissions)
    linked = {end.node for route in data_routes for end in (route.source, route.target)}
    devices = device_nodes(inventory, names)
    for device in inventory.devices:
        if device.id not in devices:
            reason = f"its status is {str(device.status).lower()}"
            omissions.leave_out(names[device.id], reason, routine=True)
        elif device.id not in linked:
            omissions.leave_out(names[device.id], "no data path leads from it", routine=True)
    if not with_networks:
        data_routes, networks = _without_networks(data_routes, networks, omissions), {}
    nodes = {key: node for key, node in sorted((devices | networks).items()) if key in linked}

    working = _in_service(data_routes, omissions)
    doubtful = _doubtful_pairings(working, wiring.open_pairings)
    omissions.assume("open_pairing", _OPEN_PAIRING, doubtful, blocks=True)
    links = _links(working)
    details = _node_details(nodes.values())
    if page_of:
        details["url"] = pa.array([page_of(key) if key in devices else None for key in nodes], TEXT)
    return Rows(
        pa.array([f"{link.source.id}-{link.target.id}" for link in links], TEXT),
        keys.from_values([link.source.node for link in links]),
        keys.from_values([link.target.node for link in links]),
        keys.from_values(list(nodes)),
        link_details=_link_details(links),
        node_details=details,
        warnings=omissions.warnings,
        node_attributes=attributes(inventory, nodes),
        omissions=omissions.listed,
        assumptions=tuple(omissions.assumptions),
    )


def _list_what_leads_nowhere(
    wiring: Wiring, interfaces: Iterable[Endpoint], routes: Collection[Route], omissions: Omissions
) -> None:
    reached = {route.source.id for route in routes} | {route.target.id for route in routes}
    for end in interfaces:
        if not (end.id in reached or end.management or end.fault or wiring.cabled[end.id]):
            omissions.leave_out(end.name, "the cabling cannot be traced to another interface")
    used = {group for route in routes for group in route.risk_groups}
    for group in wiring.data_groups:
        if group not in used:
            omissions.leave_out(group, "it is part of no complete path", routine=True)


def _data_routes(
    routes: Iterable[Route], networks: Collection[Id], omissions: Omissions
) -> list[Route]:
    """Those that join two nodes and are meant for data, whether in service or not."""
    kept: list[Route] = []
    between_networks: list[Route] = []
    for route in routes:
        if route.source.node == route.target.node:
            omissions.leave_out(route.name, "both ends are on one node", routine=True)
        elif route.source.management or route.target.management:
            omissions.leave_out(route.name, "an end is a management interface")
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


def _without_networks(
    routes: list[Route], networks: Collection[Id], omissions: Omissions
) -> list[Route]:
    for route in routes:
        if route.target.node in networks:
            omissions.leave_out(route.name, "it ends in a provider network, and those are ignored")
    return [route for route in routes if route.target.node not in networks]


def _in_service(routes: list[Route], omissions: Omissions) -> list[Route]:
    """The strands between two interfaces are all needed, so one fault stops them all."""
    faults: dict[tuple[Id, Id], str | None] = {}
    for route in routes:
        if route.fault:
            ends = route.source.id, route.target.id
            faults[ends] = first_fault(faults.get(ends), route.fault)
    working = []
    for route in routes:
        if fault := faults.get((route.source.id, route.target.id)):
            omissions.leave_out(route.name, f"the {fault}")
        else:
            working.append(route)
    return working


def _doubtful_pairings(routes: list[Route], open_pairings: set[str]) -> list[str]:
    """An open pairing matters once it joins more than two devices."""
    joined = defaultdict(set)
    for route in routes:
        for group in route.risk_groups & open_pairings:
            joined[group].add((route.source.node, route.target.node))
    return [group for group, pairs in joined.items() if len(pairs) > 1]


def _links(routes: list[Route]) -> list[Route]:
    """Routes between two nodes that begin or end with the same cable are one link."""
    from_one_cable = defaultdict(list)
    for route in routes:
        from_one_cable[route.source.node, route.target.node, route.source_cable].append(route)
    bundles: defaultdict[tuple[Id, Id, str], list[Route]] = defaultdict(list)
    for (source, target, _), members in from_one_cable.items():
        bundles[source, target, min(route.target_cable or "" for route in members)] += members
    # Separate cables between the same two interfaces are strands of one link, too.
    links: dict[tuple[Id, Id], Route] = {}
    for members in bundles.values():
        first = min(members, key=lambda route: (route.source.id, route.target.id))
        ends = first.source.id, first.target.id
        groups = (route.risk_groups for route in (*members, links.get(ends, first)))
        links[ends] = first._replace(risk_groups=frozenset().union(*groups))
    return sorted(links.values(), key=lambda link: (str(link.source.id), str(link.target.id)))


def _link_details(links: list[Route]) -> dict[str, pa.Array]:
    encode = json.JSONEncoder(ensure_ascii=False).encode
    return {
        "name": pa.array([link.name for link in links], TEXT),
        "risk_groups": pa.array([encode(sorted(link.risk_groups)) for link in links], TEXT),
    }


def _node_details(nodes: Collection[Node]) -> dict[str, pa.Array]:
    return {
        "name": pa.array([node.name for node in nodes], TEXT),
        "longitude": pa.array([node.longitude for node in nodes], pa.float64()).cast(TEXT),
        "latitude": pa.array([node.latitude for node in nodes], pa.float64()).cast(TEXT),
    }
