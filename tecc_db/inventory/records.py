"""The plain tables of NetBox or Nautobot. A field that a system lacks keeps its default."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple, TypeAlias, get_args, get_origin, get_type_hints

# An integer in NetBox, the text of a UUID in Nautobot. One inventory never mixes the two.
Id: TypeAlias = Any

INTERFACE = "interface"
FRONT_PORT = "frontport"
REAR_PORT = "rearport"
CIRCUIT_END = "circuittermination"
DATA_PORTS = (INTERFACE, FRONT_PORT, REAR_PORT, CIRCUIT_END)
POWER_PORT = "powerport"
POWER_OUTLET = "poweroutlet"
POWER_FEED = "powerfeed"
CABLE = "cable"
CIRCUIT = "circuit"


class Topic(Enum):
    """Tables that are read whole or not at all. The cabling can be traced without them."""

    CARDS = auto()
    CHASSIS = auto()
    POWER = auto()
    PROVIDERS = auto()
    STACKS = auto()
    MACHINES = auto()
    CIRCUIT_TYPES = auto()
    TUNNELS = auto()
    TUNNEL_ENDS = auto()
    CUSTOM_FIELDS = auto()
    TAGS = auto()
    CIRCUIT_GROUPS = auto()
    BUNDLES = auto()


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


class StackMember(NamedTuple):
    """A device of a virtual chassis."""

    device: Id
    stack: Id
    stack_name: str
    position: int | None


class Blade(NamedTuple):
    """A device in a bay of another."""

    device: Id
    chassis: Id


class Module(NamedTuple):
    id: Id
    status: str | None
    bay: Id = None


class ModuleBay(NamedTuple):
    id: Id
    device: Id
    module: Id  # the one that it is part of, and not the one in it
    name: str | None = None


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
    channel: int | None = None  # its position on the parent's connector


class FrontPort(NamedTuple):
    id: Id
    device: Id
    module: Id = None
    positions: int = 1


class RearPort(NamedTuple):
    id: Id
    positions: int
    module: Id = None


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
    provider_id: Id


class CircuitEnd(NamedTuple):
    id: Id
    circuit: Id
    side: str  # A or Z
    provider_network: Id
    cloud_network: Id = None
    is_internet: bool = False  # no system records this end; `internet.py` adds it


class Network(NamedTuple):
    """A provider network or a cloud network."""

    id: Id
    name: str | None
    provider: str | None = None
    provider_id: Id = None


class PowerPort(NamedTuple):
    id: Id
    device: Id
    module: Id
    name: str


class PowerOutlet(NamedTuple):
    id: Id
    device: Id
    module: Id
    power_port: Id  # the input that feeds it
    status: str | None = None


class PowerFeed(NamedTuple):
    id: Id
    name: str
    status: str | None
    panel: Id
    destination: Id = None  # in Nautobot, a panel that it feeds


class PowerPanel(NamedTuple):
    id: Id
    name: str
    place: Id


class Tunnel(NamedTuple):
    id: Id
    name: str
    status: str | None


class TunnelEnd(NamedTuple):
    """Without a device or an interface, it is on a virtual machine or is someone else's."""

    tunnel: Id
    role: str | None  # hub, spoke or peer
    interface: Id
    outside_interface: Id  # the one that has its outside address
    device: Id = None


class Machine(NamedTuple):
    """A virtual machine."""

    status: str | None
    cluster: Id
    tenant: str | None
    device: Id = None


class ClusterHost(NamedTuple):
    device: Id
    cluster: Id


class CustomFields(NamedTuple):
    kind: str  # CABLE or CIRCUIT
    id: Id
    fields: dict[str, Any]


class Marking(NamedTuple):
    """Ties a cable or a circuit to its type, its bundle, or one of its tags or groups."""

    kind: str  # CABLE or CIRCUIT
    id: Id
    name: str
    slug: str | None = None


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
    stack_members: Sequence[StackMember] = ()
    blades: Sequence[Blade] = ()
    modules: Sequence[Module] = ()
    module_bays: Sequence[ModuleBay] = ()
    # At least those with a link or a tunnel, and their LAGs, parents and channels.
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
    circuit_types: Sequence[Marking] = ()
    power_ports: Sequence[PowerPort] = ()
    power_outlets: Sequence[PowerOutlet] = ()
    power_feeds: Sequence[PowerFeed] = ()
    power_panels: Sequence[PowerPanel] = ()
    tunnels: Sequence[Tunnel] = ()
    tunnel_ends: Sequence[TunnelEnd] = ()
    machines: Sequence[Machine] = ()
    cluster_hosts: Sequence[ClusterHost] = ()
    custom_fields: Sequence[CustomFields] = ()
    tagged: Sequence[Marking] = ()
    grouped: Sequence[Marking] = ()
    bundled: Sequence[Marking] = ()
    # By attribute. One that could not be read is absent.
    labels: dict[str, Sequence[Label]] = field(default_factory=dict)
    # Topics that were wanted and could not be read, each with a sentence that says what to grant.
    unread: Mapping[Topic, str] = field(default_factory=dict)


RECORDS: dict[str, Any] = {
    table: get_args(hint)[0]
    for table, hint in get_type_hints(Inventory).items()
    if get_origin(hint) is Sequence
}
