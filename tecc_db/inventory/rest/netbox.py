"""Where NetBox's API keeps the tables of an inventory."""

from __future__ import annotations

from collections.abc import Sequence

from tecc_db.inventory import records as r
from tecc_db.inventory.rest.listings import Listing, Listings, Row, records, require
from tecc_db.inventory.rest.ports import (
    cabled_ports,
    require_both_sides,
    require_cables,
    with_relatives,
)
from tecc_db.inventory.rest.token_visibility import require_every_device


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
_ROLES = _listing("dcim/device-roles", "device_count?", parent="parent?.id")
_DEVICES = _listing(
    "dcim/devices",
    "name longitude latitude role rack tenant",
    status="status.value",
    place="site.id",
    tag="tags",
).where(exclude="config_context")
_MODULES = _listing("dcim/modules", status="status.value")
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
    rear_port="rear_port?.id",
    cabled="cable_end",
).where(cabled="true")
_REAR_PORTS = _listing("dcim/rear-ports", "positions", cabled="cable_end").where(cabled="true")
_CABLES = _listing("dcim/cables", "label", status="status.value", profile="profile?.value")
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
_CIRCUITS = _listing(
    "circuits/circuits",
    "cid",
    status="status.value",
    provider="provider.name",
    a="termination_a.id",
    z="termination_z.id",
)
_CIRCUIT_ENDS = _listing(
    "circuits/circuit-terminations",
    "termination_type? termination_id?",
    circuit="circuit.id",
    side="term_side",
    provider_network="provider_network?.id",
    cabled="cable.id",
)
_NETWORKS = _listing("circuits/provider-networks", "name", provider="provider.name")


def assemble(listings: Listings) -> r.Inventory:
    sites, devices = listings.read(_SITES), listings.read(_DEVICES)
    # A role's count takes in the roles below it.
    roles = (role for role in listings.read_if_allowed(_ROLES).values() if not role["parent"])
    require_every_device(devices, sites, roles)
    cables = records(r.Cable, listings.read(_CABLES))
    ends = [
        end._replace(kind=end.kind.partition(".")[2])
        for end in records(r.Termination, listings.read(_TERMINATIONS))
    ]
    wireless_links = records(r.WirelessLink, listings.read(_WIRELESS_LINKS))
    interfaces = _interfaces(listings, ends, wireless_links)
    fronts = cabled_ports(listings, _FRONT_PORTS, r.FRONT_PORT, ends)
    rears = cabled_ports(listings, _REAR_PORTS, r.REAR_PORT, ends)
    circuits, circuit_ends = listings.read(_CIRCUITS), listings.read(_CIRCUIT_ENDS)
    require_both_sides(circuits, circuit_ends)
    require_cables(ends, interfaces, fronts, rears, circuit_ends)
    joints = [_circuit_end(row) for row in circuit_ends.values()]
    has_modules = any(row["module"] for row in interfaces.values())
    has_networks = any(end.provider_network for end in joints)
    return r.Inventory(
        places=records(r.Place, sites),
        devices=records(r.Device, devices),
        modules=records(r.Module, listings.read(_MODULES) if has_modules else {}),
        interfaces=records(r.Interface, interfaces),
        front_ports=[
            r.FrontPort(row["id"], row["device"], positions=row["positions"] or 1)
            for row in fronts.values()
        ],
        rear_ports=records(r.RearPort, rears),
        port_mappings=[
            mapping
            for row in fronts.values()
            for mapping in _mappings(row)
            if mapping.rear_port in rears
        ],
        cables=cables,
        terminations=ends,
        wireless_links=wireless_links,
        circuits=records(r.Circuit, circuits),
        circuit_ends=joints,
        networks=records(r.Network, listings.read(_NETWORKS) if has_networks else {}),
        labels={name: _labels(devices, name) for name in ("role", "rack", "tenant", "tag")},
    )


def _interfaces(
    listings: Listings, ends: Sequence[r.Termination], wireless_links: Sequence[r.WirelessLink]
) -> dict[r.Id, Row]:
    cabled = listings.read(_INTERFACES.where(cabled="true"))
    interfaces = cabled | listings.read(_INTERFACES.where(kind="wireless"))
    named = (row["wireless_link"] for row in interfaces.values())
    require("wireless link", named, [link.id for link in wireless_links])
    linked = [end.port for end in ends if end.kind == r.INTERFACE]
    linked += (end for link in wireless_links for end in (link.interface_a, link.interface_b))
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
        for each in (row[attribute] if attribute == "tag" else [row[attribute]])
        if each
    ]
