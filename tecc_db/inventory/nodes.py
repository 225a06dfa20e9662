"""Devices and provider networks as nodes, with their names, coordinates and attributes."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa

from tecc_db.inventory.equipment import Endpoint
from tecc_db.inventory.records import CIRCUIT_END, Device, Id, Inventory, Label, Network, Place
from tecc_db.inventory.wiring import Port
from tecc_db.model.keys import TEXT

# A device of such a status is not meant to be in the network. One of any other status is, so if it
# is not active it shows as cut off.
_ABSENT = ("planned", "staged", "inventory", "decommissioning", "decommissioned", "retired")
# Things that fail as one, so two of the same name must stay two.
_FAILURE_DOMAINS = ("site", "rack")
_SEVERAL_VALUES = ("tag", "location")


class Node(NamedTuple):
    name: str
    longitude: float | None
    latitude: float | None
    role: str | None = None  # of a network
    provider: str | None = None
    status: str | None = None


def is_absent(device: Device) -> bool:
    return (device.status or "").lower() in _ABSENT


def device_nodes(inventory: Inventory, names: Mapping[Id, str]) -> dict[Id, Node]:
    places = {place.id: place for place in inventory.places}
    nodes = {}
    for device in inventory.devices:
        if not is_absent(device):
            located: list[Device | Place] = [device, *_enclosing(places, device)]
            points = ((each.longitude, each.latitude) for each in located)
            point = next((point for point in points if None not in point), (None, None))
            status = device.status and device.status.lower()
            nodes[device.id] = Node(names[device.id], *point, status=status)
    return nodes


def network_nodes(
    inventory: Inventory, device_names: Iterable[str]
) -> tuple[dict[Id, Node], dict[Port, Endpoint]]:
    """The provider and cloud networks in which circuits end, and those ends."""
    networks = {network.id: network for network in inventory.networks}
    circuits = {circuit.id: circuit for circuit in inventory.circuits}
    used = {end.provider_network or end.cloud_network for end in inventory.circuit_ends}
    uses = Counter([*device_names, *(each.name for each in inventory.networks if each.id in used)])
    nodes: dict[Id, Node] = {}
    endpoints: dict[Port, Endpoint] = {}
    for end in inventory.circuit_ends:
        network_id = end.provider_network or end.cloud_network
        if network_id is None:
            continue
        role = "provider network" if end.provider_network else "cloud network"
        _, name, provider = networks.get(network_id, Network(network_id, None))
        if not name or uses[name] > 1:
            name = f"{name or role} #{network_id}"
        # NetBox counts devices and networks separately, and node keys are integers.
        key = -network_id if isinstance(network_id, int) else network_id
        nodes[key] = Node(name, None, None, role, provider)
        endpoints[CIRCUIT_END, end.id] = Endpoint(
            key, f"circuit{end.circuit}{end.side}", f"{name} {circuits[end.circuit].cid}"
        )
    return nodes, endpoints


def attributes(inventory: Inventory, nodes: Mapping[Id, Node]) -> dict[str, pa.Array]:
    """Columns beside `nodes`. `X_slug` holds the other spellings by which `X` can be selected."""
    columns = {
        "status": pa.array([node.status for node in nodes.values()], TEXT),
        "provider": pa.array([node.provider for node in nodes.values()], TEXT),
    }
    for attribute, labels in {**_place_labels(inventory), **inventory.labels}.items():
        names, slugs = _spellings(labels, attribute in _FAILURE_DOMAINS)
        if attribute == "role":
            names.update({key: [node.role] for key, node in nodes.items() if node.role})
        if attribute in _SEVERAL_VALUES:
            columns[attribute] = pa.array([sorted(names[key]) for key in nodes], pa.list_(TEXT))
        else:
            columns[attribute] = pa.array([min(names[key], default=None) for key in nodes], TEXT)
        if slugs:
            others = [sorted(slugs[key]) for key in nodes]
            columns[f"{attribute}_slug"] = pa.array(others, pa.list_(TEXT))
    return dict(sorted(columns.items()))


def _spellings(
    labels: Sequence[Label], tell_apart: bool
) -> tuple[defaultdict[Id, list[str]], defaultdict[Id, list[str]]]:
    names, slugs = defaultdict(list), defaultdict(list)
    uses = Counter({label.id: label.name for label in labels}.values())
    for label in labels:
        if tell_apart and uses[label.name] > 1:
            names[label.device].append(f"{label.name} #{label.id}")
            slugs[label.device].append(label.name)
        else:
            names[label.device].append(label.name)
        if label.slug:
            slugs[label.device].append(label.slug)
    return names, slugs


def _place_labels(inventory: Inventory) -> dict[str, Sequence[Label]]:
    places = {place.id: place for place in inventory.places if place.name}
    if not places:  # their names could not be read
        return {}
    sites, locations = [], []
    for device in inventory.devices:
        around = list(_enclosing(places, device))
        locations += [Label(device.id, place.id, str(place.name)) for place in around]
        # Nautobot's users define their own kinds of location, and most call one of them Site.
        called_site = [place for place in around if (place.type or "").lower() == "site"]
        sites += [
            Label(device.id, place.id, str(place.name), place.slug)
            for place in (called_site or around)[:1]
        ]
    is_nested = any(place.type for place in inventory.places)
    return {"site": sites, "location": locations} if is_nested else {"site": sites}


def _enclosing(places: Mapping[Id, Place], device: Device) -> Iterator[Place]:
    """From the device's own place outward."""
    place_id, seen = device.place, set()
    while place_id not in seen and (place := places.get(place_id)):
        yield place
        seen.add(place_id)
        place_id = place.parent
