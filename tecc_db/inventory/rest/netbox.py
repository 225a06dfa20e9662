"""Where NetBox's API keeps the tables of an inventory."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from tecc_db.inventory import records as r
from tecc_db.inventory.records import Topic
from tecc_db.inventory.rest.listings import Listing, Listings, Row, records, require
from tecc_db.inventory.rest.optional import (
    Tables,
    Topics,
    by_id,
    custom_fields,
    if_named,
    if_served,
)
from tecc_db.inventory.rest.ports import (
    cabled_ports,
    module_bays,
    modules_in_use,
    power_ends,
    require_both_sides,
    require_cables,
    with_relatives,
)
from tecc_db.inventory.rest.token_visibility import (
    counts_if_allowed,
    require_every_device,
    require_every_role,
)


def _listing(path: str, plain: str = "", **fields: str) -> Listing:
    """Asks for the named fields alone, which spares the server most of its work since 4.0."""
    fields = {name.rstrip("?"): name for name in plain.split()} | fields
    asked = [
        "id",
        "last_updated",
        *(field.partition(".")[0].rstrip("?") for field in fields.values()),
    ]
    return Listing(path, fields, {"fields": ",".join(dict.fromkeys(asked))}, "ordering")


_SITES = _listing("dcim/sites", "name slug longitude latitude device_count?")
_DEVICE_TYPES = _listing("dcim/device-types", "device_count?")
_ROLES = _listing("dcim/device-roles", "device_count?", parent="parent?.id")
_DEVICES = _listing(
    "dcim/devices",
    "name longitude latitude role rack tenant",
    status="status.value",
    place="site.id",
    tag="tags",
    chassis="parent_device?.id",
    cluster="cluster?.id",
    stack="virtual_chassis?.id",
    stack_name="virtual_chassis?.name",
    position="vc_position?",
).where(exclude="config_context")
_MODULES = _listing("dcim/modules", status="status.value", bay="module_bay?.id")
_BAYS = _listing("dcim/module-bays", "name", device="device.id", module="module?.id")
_INTERFACES = _listing(
    "dcim/interfaces",
    "name enabled mgmt_only channels?",
    device="device.id",
    lag="lag.id",
    parent="parent.id",
    module="module.id",
    channel="channel_id?",
    wireless_link="wireless_link.id",
    cabled="cable_end",
)
_FRONT_PORTS = _listing(
    "dcim/front-ports",
    "positions? rear_ports? rear_port_position?",
    device="device.id",
    module="module?.id",
    rear_port="rear_port?.id",
    cabled="cable_end",
).where(cabled="true")
_REAR_PORTS = _listing(
    "dcim/rear-ports", "positions", module="module?.id", cabled="cable_end"
).where(cabled="true")
_CABLE = {"label": "label", "status": "status.value", "profile": "profile?.value"}
_CABLES = _listing("dcim/cables", **_CABLE)
_CABLES_WITH_MARKS = _listing("dcim/cables", "tags custom_fields bundle?", **_CABLE)
_TERMINATIONS = _listing(
    "dcim/cable-terminations",
    "connector? positions?",
    cable="cable.id",
    side="cable_end",
    kind="termination_type",
    port="termination_id",
)
_WIRELESS_LINKS = _listing(
    "wireless/wireless-links",
    status="status.value",
    interface_a="interface_a.id",
    interface_b="interface_b.id",
)
_CIRCUIT = {
    "cid": "cid",
    "type": "type?",
    "status": "status.value",
    "provider": "provider.name",
    "provider_id": "provider.id",
    "a": "termination_a.id",
    "z": "termination_z.id",
}
_CIRCUITS = _listing("circuits/circuits", **_CIRCUIT)
_CIRCUITS_WITH_MARKS = _listing("circuits/circuits", "tags custom_fields assignments?", **_CIRCUIT)
_CIRCUIT_ENDS = _listing(
    "circuits/circuit-terminations",
    "termination_type? termination_id?",
    circuit="circuit.id",
    side="term_side",
    provider_network="provider_network?.id",
    cabled="cable.id",
)
_NETWORKS = _listing(
    "circuits/provider-networks", "name", provider="provider.name", provider_id="provider.id"
)
_ON_A_DEVICE = {"device": "device.id", "module": "module.id", "cabled": "cable_end"}
_POWER_PORTS = _listing("dcim/power-ports", "name", **_ON_A_DEVICE).where(cabled="true")
_POWER_OUTLETS = _listing(
    "dcim/power-outlets", power_port="power_port.id", status="status?.value", **_ON_A_DEVICE
).where(cabled="true")
_POWER_FEEDS = _listing(
    "dcim/power-feeds", "name", status="status.value", panel="power_panel.id", cabled="cable_end"
).where(cabled="true")
_POWER_PANELS = _listing("dcim/power-panels", "name", place="site.id")
_MACHINES = _listing(
    "virtualization/virtual-machines",
    status="status.value",
    cluster="cluster.id",
    device="device.id",
    tenant="tenant.name",
).where(exclude="config_context")
_TUNNELS = _listing("vpn/tunnels", "name", status="status.value")
_TUNNEL_ENDS = _listing(
    "vpn/tunnel-terminations",
    "termination_type termination_id",
    tunnel="tunnel.id",
    role="role.value",
    address="outside_ip.id",
)
_ADDRESSES = _listing("ipam/ip-addresses", "assigned_object_type assigned_object_id")

_RIGHTS = {
    Topic.CARDS: "dcim.modulebay",
    Topic.POWER: "dcim.powerport, dcim.poweroutlet, dcim.powerfeed and dcim.powerpanel",
    Topic.MACHINES: "virtualization.virtualmachine",
    Topic.TUNNELS: "vpn.tunnel",
    Topic.TUNNEL_ENDS: "vpn.tunneltermination and ipam.ipaddress",
}
_MARKS = {Topic.CUSTOM_FIELDS, Topic.TAGS, Topic.CIRCUIT_GROUPS, Topic.BUNDLES}


def assemble(listings: Listings, wanted: Collection[Topic]) -> r.Inventory:
    sites, devices = listings.read(_SITES), listings.read(_DEVICES)
    device_types = counts_if_allowed(listings, _DEVICE_TYPES)
    require_every_device(devices, sites, device_types)
    if not device_types:
        require_every_role(devices, counts_if_allowed(listings, _ROLES))
    with_marks = not _MARKS.isdisjoint(wanted)
    cables = listings.read(_CABLES_WITH_MARKS if with_marks else _CABLES)
    ends = [
        end._replace(kind=end.kind.partition(".")[2])
        for end in records(r.Termination, listings.read(_TERMINATIONS))
    ]
    wireless_links = records(r.WirelessLink, listings.read(_WIRELESS_LINKS))
    topics = Topics(wanted, _RIGHTS)
    topics.add(Topic.TUNNELS, lambda: {"tunnels": records(r.Tunnel, if_served(listings, _TUNNELS))})
    if tunnels := topics.tables.get("tunnels"):
        topics.add(Topic.TUNNEL_ENDS, lambda: _tunnel_ends(listings, tunnels))
    interfaces = _interfaces(listings, ends, wireless_links, topics.tables.get("tunnel_ends", ()))
    panel_ports = {r.FRONT_PORT: _FRONT_PORTS, r.REAR_PORT: _REAR_PORTS}
    fronts, rears = cabled_ports(listings, panel_ports, ends)
    circuits = listings.read(_CIRCUITS_WITH_MARKS if with_marks else _CIRCUITS)
    circuit_ends = listings.read(_CIRCUIT_ENDS)
    require_both_sides(circuits, circuit_ends)
    require_cables(ends, interfaces, fronts, rears, circuit_ends)
    joints = [_circuit_end(row) for row in circuit_ends.values()]
    topics.add(Topic.POWER, lambda: _power(listings, ends, sites))
    topics.add(Topic.MACHINES, lambda: {"machines": records(r.Machine, listings.read(_MACHINES))})
    modules = modules_in_use(listings, _MODULES, topics.tables, interfaces, fronts, rears)
    topics.add(Topic.CARDS, lambda: {"module_bays": module_bays(listings, _BAYS, modules)})
    has_networks = any(end.provider_network for end in joints)
    return r.Inventory(
        places=records(r.Place, sites),
        devices=records(r.Device, devices),
        stack_members=_of_devices(r.StackMember, devices),
        blades=_of_devices(r.Blade, devices),
        cluster_hosts=_of_devices(r.ClusterHost, devices),
        modules=records(r.Module, modules),
        interfaces=records(r.Interface, interfaces),
        front_ports=[
            r.FrontPort(row["id"], row["device"], row["module"], row["positions"] or 1)
            for row in fronts.values()
        ],
        rear_ports=records(r.RearPort, rears),
        port_mappings=[
            mapping
            for row in fronts.values()
            for mapping in _mappings(row)
            if mapping.rear_port in rears
        ],
        cables=records(r.Cable, cables),
        terminations=ends,
        wireless_links=wireless_links,
        circuits=records(r.Circuit, circuits),
        circuit_ends=joints,
        networks=records(r.Network, listings.read(_NETWORKS) if has_networks else {}),
        labels={name: _labels(devices, name) for name in ("role", "rack", "tenant", "tag")},
        circuit_types=_markings(r.CIRCUIT, circuits, "type"),
        unread=topics.unread,
        **topics.tables | (_marks(cables, circuits) if with_marks else {}),
    )


def _of_devices(kind: Any, devices: Mapping[r.Id, Row]) -> list[Any]:
    """Records that tie a device to something, for the devices that name one."""
    _, *fields = kind._fields
    return [
        kind(key, *(row[name] for name in fields)) for key, row in devices.items() if row[fields[0]]
    ]


def _power(listings: Listings, ends: Sequence[r.Termination], sites: Collection[r.Id]) -> Tables:
    ports, outlets, feeds = power_ends(listings, ends, _POWER_PORTS, _POWER_OUTLETS, _POWER_FEEDS)
    panels = if_named(listings, _POWER_PANELS, "panel", feeds)
    require("power panel", (feed["panel"] for feed in feeds.values()), panels)
    require("site", (panel["place"] for panel in panels.values()), sites)
    return {
        "power_ports": records(r.PowerPort, ports),
        "power_outlets": records(r.PowerOutlet, outlets),
        "power_feeds": records(r.PowerFeed, feeds),
        "power_panels": records(r.PowerPanel, panels),
    }


def _tunnel_ends(listings: Listings, tunnels: Sequence[r.Tunnel]) -> Tables:
    ends = listings.read(_TUNNEL_ENDS).values()
    require("tunnel", (end["tunnel"] for end in ends), [tunnel.id for tunnel in tunnels])
    addresses = by_id(listings, _ADDRESSES, (end["address"] for end in ends))
    require("address", (end["address"] for end in ends), addresses)
    holders = {key: _interface(row, "assigned_object") for key, row in addresses.items()}
    found = []
    for end in ends:
        interface = _interface(end, "termination")
        outside = interface and holders.get(end["address"])
        found.append(r.TunnelEnd(end["tunnel"], end["role"], interface, outside))
    return {"tunnel_ends": found}


def _interface(row: Row, reference: str) -> r.Id:
    """The device's interface that a generic reference names, if it names one."""
    return row[f"{reference}_id"] if row[f"{reference}_type"] == "dcim.interface" else None


def _marks(cables: Mapping[r.Id, Row], circuits: Mapping[r.Id, Row]) -> dict[str, Any]:
    both = {r.CABLE: cables, r.CIRCUIT: circuits}
    return {
        "custom_fields": custom_fields(cables, circuits),
        "tagged": [tag for kind, rows in both.items() for tag in _markings(kind, rows, "tags")],
        "bundled": _markings(r.CABLE, cables, "bundle"),
        "grouped": [
            r.Marking(r.CIRCUIT, key, each["group"]["name"])
            for key, row in circuits.items()
            for each in row["assignments"] or ()
        ],
    }


def _markings(kind: str, rows: Mapping[r.Id, Row], field: str) -> list[r.Marking]:
    return [
        r.Marking(kind, key, each["name"], each.get("slug"))
        for key, row in rows.items()
        for each in _several(row[field])
    ]


def _several(nested: Row | list[Row] | None) -> list[Row]:
    return nested if isinstance(nested, list) else [nested] if nested else []


def _interfaces(
    listings: Listings,
    ends: Sequence[r.Termination],
    wireless_links: Sequence[r.WirelessLink],
    tunnel_ends: Sequence[r.TunnelEnd],
) -> dict[r.Id, Row]:
    cabled = listings.read(_INTERFACES.where(cabled="true"))
    interfaces = cabled | listings.read(_INTERFACES.where(kind="wireless"))
    named = (row["wireless_link"] for row in interfaces.values())
    require("wireless link", named, [link.id for link in wireless_links])
    linked = [end.port for end in ends if end.kind == r.INTERFACE]
    linked += (end for link in wireless_links for end in (link.interface_a, link.interface_b))
    linked += (port for end in tunnel_ends for port in (end.interface, end.outside_interface))
    if any(row["channels"] for row in interfaces.values()):
        interfaces = interfaces | listings.read(_INTERFACES.where(channel_id__gte="1"))
    interfaces = with_relatives(listings, _INTERFACES, interfaces, linked)
    # `cable_end` costs the server far less than `cable`, but it can outlive a cable.
    return {key: cabled.get(key) or row | {"cabled": None} for key, row in interfaces.items()}


def _mappings(front: Row) -> list[r.PortMapping]:
    if front["rear_port"]:  # up to 4.4
        return [r.PortMapping(front["id"], front["rear_port"], front["rear_port_position"])]
    return [
        r.PortMapping(front["id"], each["rear_port"], each["rear_port_position"], each["position"])
        for each in front["rear_ports"] or ()
    ]


def _circuit_end(row: Row) -> r.CircuitEnd:
    network = row["provider_network"]  # up to 4.1
    if row["termination_type"] == "circuits.providernetwork":
        network = row["termination_id"]
    return r.CircuitEnd(row["id"], row["circuit"], row["side"], network)


def _labels(devices: dict[r.Id, Row], attribute: str) -> list[r.Label]:
    return [
        r.Label(device, each["id"], each["name"], each.get("slug"))
        for device, row in devices.items()
        for each in _several(row[attribute])
    ]
