"""Devices, provider networks and the internet as nodes, with their names and coordinates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from tecc_db.inventory.equipment import Endpoint, Equipment
from tecc_db.inventory.places import Places
from tecc_db.inventory.records import CIRCUIT_END, Circuit, Device, Id, Inventory, Network, Place
from tecc_db.inventory.wiring import Port

INTERNET = "internet"
# NetBox counts devices, networks and circuits separately, and node keys are integers.
_BEYOND_NETWORKS = 10**12


class Node(NamedTuple):
    name: str
    longitude: float | None
    latitude: float | None
    role: str | None = None  # of a network
    provider: str | None = None
    provider_id: Id = None
    status: str | None = None


def device_nodes(inventory: Inventory, equipment: Equipment, places: Places) -> dict[Id, Node]:
    nodes = {}
    for device in inventory.devices:
        if device.id not in equipment.absent:
            located: list[Device | Place] = [device, *places.enclosing(device.place)]
            points = ((each.longitude, each.latitude) for each in located)
            point = next((point for point in points if None not in point), (None, None))
            status = device.status and device.status.lower()
            nodes[device.id] = Node(equipment.names[device.id], *point, status=status)
    return nodes


def network_nodes(
    inventory: Inventory, device_names: Iterable[str]
) -> tuple[dict[Id, Node], dict[Port, Endpoint]]:
    """The provider, cloud and internet nodes in which circuits end, and those ends."""
    networks = {network.id: network for network in inventory.networks}
    circuits = {circuit.id: circuit for circuit in inventory.circuits}
    used = {end.provider_network or end.cloud_network for end in inventory.circuit_ends}
    uses = Counter([*device_names, *(each.name for each in inventory.networks if each.id in used)])
    nodes: dict[Id, Node] = {}
    endpoints: dict[Port, Endpoint] = {}
    for end in inventory.circuit_ends:
        circuit = circuits[end.circuit]
        if end.is_internet:
            key, node = _internet_node(circuit)
            port_name = node.name
        elif (network_id := end.provider_network or end.cloud_network) is not None:
            role = "provider network" if end.provider_network else "cloud network"
            _, name, *provider = networks.get(network_id, Network(network_id, None))
            if not name or uses[name] > 1:
                name = f"{name or role} #{network_id}"
            key = -network_id if isinstance(network_id, int) else network_id
            node, port_name = Node(name, None, None, role, *provider), f"{name} {circuit.cid}"
        else:
            continue
        nodes[key] = node
        endpoints[CIRCUIT_END, end.id] = Endpoint(key, f"circuit{end.circuit}{end.side}", port_name)
    return nodes, endpoints


def _internet_node(circuit: Circuit) -> tuple[Id, Node]:
    """Each circuit has its own, so that the internet is no way from one site to another."""
    key = -(_BEYOND_NETWORKS + circuit.id) if isinstance(circuit.id, int) else circuit.id
    name = f"internet via {circuit.provider} {circuit.cid}"
    return key, Node(name, None, None, INTERNET, circuit.provider)
