"""The plain tables of NetBox or Nautobot. A field that a system lacks keeps its default."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

# An integer in NetBox, the text of a UUID in Nautobot. One inventory never mixes the two.
Id: TypeAlias = Any

INTERFACE = "interface"
FRONT_PORT = "frontport"
REAR_PORT = "rearport"
CIRCUIT_END = "circuittermination"
DATA_PORTS = (INTERFACE, FRONT_PORT, REAR_PORT, CIRCUIT_END)


class Place(NamedTuple):
    """A NetBox site or a Nautobot location."""

    id: Id
    name: str | None
    longitude: float | None
    latitude: float | None
    slug: str | None = None
    parent: Id = None
    type: str | None = None


class Device(NamedTuple):
    id: Id
    name: str | None
    status: str | None
    place: Id
    longitude: float | None = None
    latitude: float | None = None


class Module(NamedTuple):
    id: Id
    status: str | None
    bay: Id = None


class ModuleBay(NamedTuple):
    id: Id
    device: Id
    module: Id


class Interface(NamedTuple):
    id: Id
    device: Id
    name: str
    enabled: bool
    mgmt_only: bool
    lag: Id
    module: Id
    status: str | None = None
    parent: Id = None
    channels: int | None = None
    channel: int | None = None


class FrontPort(NamedTuple):
    id: Id
    device: Id
    module: Id = None
    positions: int = 1


class RearPort(NamedTuple):
    id: Id
    positions: int


class PortMapping(NamedTuple):
    front_port: Id
    rear_port: Id
    rear_position: int
    front_position: int = 1


class Cable(NamedTuple):
    id: Id
    label: str | None
    status: str | None
    profile: str | None = None
    cable_type: Id = None


class CableType(NamedTuple):
    id: Id
    mapping: list[dict[str, int]] | None


class Termination(NamedTuple):
    cable: Id
    side: str  # A or B
    kind: str | None  # the port's model
    port: Id
    connector: int | None = None
    positions: list[int] | None = None


class WirelessLink(NamedTuple):
    id: Id
    status: str | None
    interface_a: Id
    interface_b: Id


class Circuit(NamedTuple):
    id: Id
    cid: str
    status: str | None
    provider: str


class CircuitEnd(NamedTuple):
    id: Id
    circuit: Id
    side: str  # A or Z
    provider_network: Id
    cloud_network: Id = None


class Network(NamedTuple):
    """A provider network or a cloud network."""

    id: Id
    name: str | None
    provider: str | None = None


class Label(NamedTuple):
    """Ties a device to its role, its rack, its tenant or one of its tags."""

    device: Id
    id: Id
    name: str
    slug: str | None = None


@dataclass(frozen=True)
class Inventory:
    places: Sequence[Place] = ()
    devices: Sequence[Device] = ()
    modules: Sequence[Module] = ()
    module_bays: Sequence[ModuleBay] = ()
    # At least those with a link, and their LAGs, parents and channels.
    interfaces: Sequence[Interface] = ()
    front_ports: Sequence[FrontPort] = ()
    rear_ports: Sequence[RearPort] = ()
    port_mappings: Sequence[PortMapping] = ()
    cables: Sequence[Cable] = ()
    cable_types: Sequence[CableType] = ()
    terminations: Sequence[Termination] = ()
    wireless_links: Sequence[WirelessLink] = ()
    circuits: Sequence[Circuit] = ()
    circuit_ends: Sequence[CircuitEnd] = ()
    networks: Sequence[Network] = ()
    # By attribute. One that could not be read is absent.
    labels: dict[str, Sequence[Label]] = field(default_factory=dict)


RECORDS: dict[str, Any] = {
    "places": Place,
    "devices": Device,
    "modules": Module,
    "module_bays": ModuleBay,
    "interfaces": Interface,
    "front_ports": FrontPort,
    "rear_ports": RearPort,
    "port_mappings": PortMapping,
    "cables": Cable,
    "cable_types": CableType,
    "terminations": Termination,
    "wireless_links": WirelessLink,
    "circuits": Circuit,
    "circuit_ends": CircuitEnd,
    "networks": Network,
}
