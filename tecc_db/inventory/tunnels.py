"""Tunnels as links, each resting on the circuits that carry it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import combinations, permutations
from typing import NamedTuple

from tecc_db.inventory.equipment import Endpoint, Equipment, Mount
from tecc_db.inventory.links import Link, without
from tecc_db.inventory.omissions import Omissions
from tecc_db.inventory.places import Places
from tecc_db.inventory.records import Id, Inventory, Tunnel, TunnelEnd
from tecc_db.inventory.statuses import Statuses, first_fault
from tecc_db.inventory.trace import Route
from tecc_db.inventory.wiring import Wiring, circuit_group
from tecc_db.wording import counted

_NOT_COUNTED = "Tunnels are no links: {which}. To count them, say --tunnels."
_UNTRACED = (
    "The way inside a site from a tunnel's end to the internet circuits is not traced: {which}. "
    "Record the tunnel's outside address, on the interface that is cabled to its circuit."
)
_NO_CIRCUIT = (
    "No circuit is known to carry a tunnel at {which}. Cable the circuit and name its type with "
    "--internet."
)


class _End(NamedTuple):
    endpoint: Endpoint
    role: str | None
    underlays: tuple[frozenset[str], ...]  # an empty set if what would carry it is out of service
    has_circuit: bool
    is_traced: bool


class Underlay:
    """The links over which tunnels can run."""

    def __init__(
        self,
        inventory: Inventory,
        places: Places,
        wiring: Wiring,
        routes: Iterable[Route],
        links: Iterable[Link],
        internet: Collection[Id],
    ) -> None:
        self._places, self._cabled = places, wiring.cabled
        self._parents = {each.id: each.parent for each in inventory.interfaces}
        self._members = defaultdict(list)
        for interface in inventory.interfaces:
            self._members[interface.lag].append(interface.id)
        circuits = {circuit_group(circuit): circuit.id for circuit in inventory.circuits}
        to_internet = {group for group, circuit in circuits.items() if circuit in internet}
        # Whatever has a route is a key, even if none of its routes works.
        self._on_port: dict[Id, set[str]] = {}
        self._at_device: dict[Id, set[str]] = {}  # links to the internet
        self._over_a_circuit: set[Id] = set()
        self._facing, self._neighbours = defaultdict(set), defaultdict(set)
        for route in routes:
            for end, far in permutations((route.source, route.target)):
                self._on_port[end.id] = set()
                self._facing[end.id].add(far.node)
                if any(group in circuits for group in route.risk_groups):
                    self._over_a_circuit.add(end.id)
                if route.risk_groups & to_internet:
                    self._at_device[end.node] = set()
                else:
                    self._neighbours[end.node].add(far.node)
        for link in links:
            for port in link.interfaces:
                self._on_port[port].add(link.id)
            if link.risk_groups & to_internet:
                self._at_device[link.source].add(link.id)
                self._at_device[link.target].add(link.id)
        self._at_site: dict[Id, set[str]] = {}
        for device, own in self._at_device.items():
            self._at_site.setdefault(places.site_of(device), set()).update(own)

    def below(self, end: TunnelEnd, endpoint: Endpoint) -> _End:
        """What carries a tunnel at one end: the links of its port, or its site's circuits."""
        unknown = _End(endpoint, end.role, (), has_circuit=False, is_traced=True)
        underlays: tuple[frozenset[str], ...] = ()
        if ports := self._ports_under(end.outside_interface or end.interface):
            # Where the port leads to something that is no link, the site's circuits say nothing.
            if not all(port in self._on_port for port in ports):
                return unknown
            underlays = (frozenset().union(*(self._on_port[port] for port in ports)),)
            if self._over_a_circuit.issuperset(ports):
                return unknown._replace(underlays=underlays, has_circuit=True)
            facing = {device for port in ports for device in self._facing[port]}
            if all(map(self._is_modem, facing)):
                behind = frozenset().union(*(self._at_device[modem] for modem in facing))
                return unknown._replace(underlays=(*underlays, behind), has_circuit=True)
        circuits = self._at_site.get(self._places.site_of(endpoint.node))
        if circuits is None:
            return unknown._replace(underlays=underlays)
        underlays += (frozenset(circuits),)
        return unknown._replace(underlays=underlays, has_circuit=True, is_traced=False)

    def _is_modem(self, device: Id) -> bool:
        """Whether it has one neighbour, and otherwise leads only to the internet."""
        return device in self._at_device and len(self._neighbours[device]) == 1

    def _ports_under(self, interface: Id) -> list[Id]:
        """The cabled ports that carry an interface: itself, its members or its parent's."""
        seen = set()
        while interface is not None and interface not in seen:
            seen.add(interface)
            own = (interface, *self._members.get(interface, ()))
            if cabled := [port for port in own if port in self._cabled]:
                return cabled
            interface = self._parents.get(interface)
        return []


def list_uncounted(inventory: Inventory, statuses: Statuses, omissions: Omissions) -> None:
    names = [each.name for each in inventory.tunnels if not statuses.fault("tunnel", each.status)]
    omissions.assume("tunnels", _NOT_COUNTED, names, subject=counted(len(names), "tunnel"))


def tunnel_links(
    inventory: Inventory, equipment: Equipment, underlay: Underlay, omissions: Omissions
) -> tuple[list[Link], set[Id]]:
    """The tunnels that work, and the devices that any tunnel joins."""
    ends_of = defaultdict(list)
    for end in inventory.tunnel_ends:
        if endpoint := _endpoint(end, equipment):
            ends_of[end.tunnel].append(underlay.below(end, endpoint))
    recorded = Counter(end.tunnel for end in inventory.tunnel_ends)
    links: dict[str, Link] = {}
    joined: set[Id] = set()
    doubtful, untraced, without_circuit = [], set(), set()
    for tunnel in inventory.tunnels:
        pairs = list(_pairs(ends_of[tunnel.id], is_point_to_point=recorded[tunnel.id] == 2))
        if not pairs:
            omissions.leave_out(f"tunnel {tunnel.name}", "it does not join two devices")
        for pair in pairs:
            link = _link(tunnel, *pair, is_only=len(pairs) == 1)
            if reason := pair[0].endpoint.no_traffic or pair[1].endpoint.no_traffic:
                omissions.leave_out(link.name, reason)
                continue
            joined |= {link.source, link.target}
            fault = first_fault(pair[0].endpoint.fault, pair[1].endpoint.fault)
            if fault := equipment.statuses.fault("tunnel", tunnel.status) or fault:
                omissions.leave_out(link.name, str(fault))
            elif not all(link.underlays):
                omissions.leave_out(link.name, "nothing that would carry the tunnel is in service")
            else:
                links[link.id] = link
                untraced |= {end.endpoint.name for end in pair if not end.is_traced}
                if unknown := {end.endpoint.name for end in pair if not end.has_circuit}:
                    without_circuit |= unknown
                    doubtful.append(link)
    subject = f"the way inside a site from {counted(len(untraced), 'tunnel end')}"
    omissions.assume("untraced_tunnel", _UNTRACED, untraced, subject=subject)
    worst = without(doubtful, "tunnels with no known circuit are down")
    omissions.assume("tunnel_without_circuit", _NO_CIRCUIT, without_circuit, worst_readings=worst)
    return sorted(links.values(), key=lambda link: link.id), joined


def _endpoint(end: TunnelEnd, equipment: Equipment) -> Endpoint | None:
    """A tunnel is out of service with the interface of its outside address, too."""
    outside = equipment.endpoint(end.outside_interface)
    endpoint = equipment.endpoint(end.interface)
    if endpoint is None and end.device in equipment.names:
        name, fault = equipment.names[end.device], equipment.fault(Mount(end.device))
        on_device = Endpoint(end.device, end.device, name, fault=fault)
        endpoint = outside if outside and outside.node == end.device else on_device
    if endpoint is None or outside is None:
        return endpoint or outside
    return endpoint._replace(
        fault=endpoint.fault or outside.fault, no_traffic=endpoint.no_traffic or outside.no_traffic
    )


def _pairs(ends: list[_End], is_point_to_point: bool) -> Iterator[tuple[_End, _End]]:
    """A hub is joined to each spoke and peer, and a peer to each other peer."""
    ends = sorted(ends, key=lambda end: (end.endpoint.node, end.endpoint.id))
    for one, other in combinations(ends, 2):
        roles = [one.role, other.role]
        if is_point_to_point:
            meet = roles != ["spoke", "spoke"]
        else:
            meet = roles.count("hub") == 1 or roles == ["peer", "peer"]
        if meet and one.endpoint.node != other.endpoint.node:
            yield one, other


def _link(tunnel: Tunnel, source: _End, target: _End, is_only: bool) -> Link:
    """A tunnel with many ends is a design and not a thing that fails, so it is no risk group."""
    near, far = source.endpoint, target.endpoint
    return Link(
        f"{near.id}-{far.id}-tunnel{tunnel.id}",
        f"{near.name} <-> {far.name} (tunnel {tunnel.name})",
        near.node,
        far.node,
        frozenset([tunnel_group(tunnel)] if is_only else []),
        frozenset(Mount(end.node, end.module) for end in (near, far) if end.module),
        underlays=source.underlays + target.underlays,
    )


def tunnel_group(tunnel: Tunnel) -> str:
    return f"tunnel #{tunnel.id} ({tunnel.name})"
