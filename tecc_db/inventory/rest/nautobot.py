"""Where Nautobot's API keeps the tables of an inventory.

It cannot be asked for single fields. Related objects come as ids, so their names are listed apart.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial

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
from tecc_db.inventory.rest.token_visibility import counts_if_allowed, require_every_device


def _listing(path: str, plain: str = "", related: str = "", **fields: str) -> Listing:
    fields |= {name.rstrip("?"): name for name in plain.split()}
    fields |= {name.rstrip("?"): f"{name}.id" for name in related.split()}
    has_lists = "tags" in fields.values()
    return Listing(path, fields, {"exclude_m2m": "false" if has_lists else "true"}, "sort")


_STATUSES = _listing("extras/statuses", "name")
_LOCATION_TYPES = _listing("dcim/location-types", "name")
_LOCATIONS = _listing(
    "dcim/locations", "name longitude latitude device_count?", "parent", type="location_type.id"
)
_DEVICE_TYPES = _listing("dcim/device-types", "device_count?")
_DEVICES = _listing(
    "dcim/devices",
    "name vc_position? clusters?",
    "status role rack tenant parent_bay? virtual_chassis? cluster?",
    place="location.id",
    tag="tags",
)
_DEVICE_BAYS = _listing("dcim/device-bays", related="device")
_STACKS = _listing("dcim/virtual-chassis", "name")
_LABELS = {
    "role": _listing("extras/roles", "name"),
    "rack": _listing("dcim/racks", "name"),
    "tenant": _listing("tenancy/tenants", "name"),
    "tag": _listing("extras/tags", "name"),
}
_MODULES = _listing("dcim/modules", related="status", bay="parent_module_bay.id")
_BAYS = _listing("dcim/module-bays", "name?", device="parent_device.id", module="parent_module.id")
_INTERFACES = _listing(
    "dcim/interfaces",
    "name enabled mgmt_only",
    "device module lag status",
    cabled="cable.id",
    parent="parent_interface?.id",
    channel="breakout_position?",
)
_FRONT_PORTS = _listing(
    "dcim/front-ports", "rear_port_position", "device module rear_port", cabled="cable.id"
).where(has_cable="true")
_REAR_PORTS = _listing("dcim/rear-ports", "positions", "module?", cabled="cable.id").where(
    has_cable="true"
)
_CABLE = (
    "label terminations? termination_a_type termination_a_id termination_b_type termination_b_id",
    "status cable_type?",
)
_MARKS = {"tags": "tags", "custom_fields": "custom_fields"}
_CABLES = _listing("dcim/cables", *_CABLE)
_CABLES_WITH_MARKS = _listing("dcim/cables", *_CABLE, **_MARKS)
_CABLE_TYPES = _listing("dcim/cable-types", "mapping")
_CIRCUIT = {
    "cid": "cid",
    "status": "status.id",
    "provider": "provider.id",
    "provider_id": "provider.id",
    "type": "circuit_type?.id",
    "a": "circuit_termination_a.id",
    "z": "circuit_termination_z.id",
}
_CIRCUITS = _listing("circuits/circuits", **_CIRCUIT)
_CIRCUITS_WITH_MARKS = _listing("circuits/circuits", **_CIRCUIT, **_MARKS)
_CIRCUIT_TYPES = _listing("circuits/circuit-types", "name")
_CIRCUIT_ENDS = _listing(
    "circuits/circuit-terminations",
    related="circuit provider_network cloud_network",
    side="term_side",
    cabled="cable.id",
)
_PROVIDERS = _listing("circuits/providers", "name")
_PROVIDER_NETWORKS = _listing(
    "circuits/provider-networks", "name", "provider", provider_id="provider.id"
)
_CLOUD_NETWORKS = _listing("cloud/cloud-networks", "name")
_POWER_PORTS = _listing("dcim/power-ports", "name", "device module", cabled="cable.id").where(
    has_cable="true"
)
_POWER_OUTLETS = _listing(
    "dcim/power-outlets", related="device module power_port", cabled="cable.id"
).where(has_cable="true")
_POWER_FEEDS = _listing(
    "dcim/power-feeds",
    "name",
    "status",
    panel="power_panel.id",
    destination="destination_panel?.id",
    cabled="cable.id",
)
_POWER_PANELS = _listing("dcim/power-panels", "name", place="location.id")
_MACHINES = _listing("virtualization/virtual-machines", related="status cluster tenant")
_TUNNELS = _listing("vpn/vpn-tunnels", "name", "status endpoint_a endpoint_z")
_TUNNEL_ENDS = _listing(
    "vpn/vpn-tunnel-endpoints", related="device tunnel_interface source_interface source_ipaddress"
)
_ADDRESSES = _listing("ipam/ip-address-to-interface", related="ip_address interface")

_RIGHTS = {
    Topic.CHASSIS: "dcim.devicebay",
    Topic.STACKS: "dcim.virtualchassis",
    Topic.POWER: "dcim.powerport, dcim.poweroutlet, dcim.powerfeed and dcim.powerpanel",
    Topic.MACHINES: "virtualization.virtualmachine and tenancy.tenant",
    Topic.CIRCUIT_TYPES: "circuits.circuittype",
    Topic.TAGS: "extras.tag",
    Topic.TUNNELS: "vpn.vpntunnel",
    Topic.TUNNEL_ENDS: "vpn.vpntunnelendpoint and ipam.ipaddresstointerface",
}


def assemble(listings: Listings, wanted: Collection[Topic]) -> r.Inventory:
    named = partial(if_named, listings)
    statuses, locations = listings.read(_STATUSES), listings.read(_LOCATIONS)
    places = records(r.Place, locations, type=listings.read(_LOCATION_TYPES))
    devices = listings.read(_DEVICES)
    require_every_device(devices, locations, counts_if_allowed(listings, _DEVICE_TYPES))
    with_marks = Topic.TAGS in wanted or Topic.CUSTOM_FIELDS in wanted
    cables = listings.read(_CABLES_WITH_MARKS if with_marks else _CABLES)
    ends = [end for cable in cables.values() for end in _terminations(cable)]
    topics = Topics(wanted, _RIGHTS)
    topics.add(Topic.TUNNELS, lambda: _tunnels(listings, statuses))
    if topics.tables.get("tunnels"):
        topics.add(Topic.TUNNEL_ENDS, lambda: _tunnel_ends(listings))
    interfaces = _interfaces(listings, cables, ends, topics.tables.get("tunnel_ends", ()))
    panel_ports = {r.FRONT_PORT: _FRONT_PORTS, r.REAR_PORT: _REAR_PORTS}
    fronts, rears = cabled_ports(listings, panel_ports, ends)
    circuits = listings.read(_CIRCUITS_WITH_MARKS if with_marks else _CIRCUITS)
    circuit_ends = listings.read(_CIRCUIT_ENDS)
    require_both_sides(circuits, circuit_ends)
    require_cables(ends, interfaces, fronts, rears, circuit_ends)
    topics.add(Topic.CHASSIS, lambda: _blades(listings, devices))
    topics.add(Topic.STACKS, lambda: _stack_members(listings, devices))
    topics.add(Topic.POWER, lambda: _power(listings, ends, statuses, locations))
    topics.add(Topic.MACHINES, lambda: _machines(listings, devices, statuses))
    topics.add(Topic.CIRCUIT_TYPES, lambda: _circuit_types(listings, circuits))
    topics.add(Topic.TAGS, lambda: _tagged(listings, cables, circuits))
    topics.add(Topic.CUSTOM_FIELDS, lambda: {"custom_fields": custom_fields(cables, circuits)})
    modules = modules_in_use(listings, _MODULES, topics.tables, interfaces, fronts, rears)
    networks = named(_PROVIDER_NETWORKS, "provider_network", circuit_ends)
    clouds = named(_CLOUD_NETWORKS, "cloud_network", circuit_ends)
    providers = named(_PROVIDERS, "provider", circuits)
    return r.Inventory(
        places=[_with_numbers(place) for place in places],
        devices=records(r.Device, devices, status=statuses),
        modules=records(r.Module, modules, status=statuses),
        module_bays=module_bays(listings, _BAYS, modules),
        interfaces=records(r.Interface, interfaces, status=statuses),
        front_ports=records(r.FrontPort, fronts),
        rear_ports=records(r.RearPort, rears),
        port_mappings=[
            r.PortMapping(row["id"], row["rear_port"], row["rear_port_position"])
            for row in fronts.values()
            if row["rear_port"] in rears
        ],
        cables=records(r.Cable, cables, status=statuses),
        cable_types=records(r.CableType, named(_CABLE_TYPES, "cable_type", cables)),
        terminations=ends,
        circuits=records(r.Circuit, circuits, status=statuses, provider=providers),
        circuit_ends=records(r.CircuitEnd, circuit_ends),
        networks=records(r.Network, networks, provider=providers) + records(r.Network, clouds),
        labels={
            name: _labels(devices, name, named(listing, name, devices))
            for name, listing in _LABELS.items()
        },
        unread=topics.unread,
        **topics.tables,
    )


def _interfaces(
    listings: Listings,
    cables: Mapping[r.Id, Row],
    ends: Sequence[r.Termination],
    tunnel_ends: Sequence[r.TunnelEnd],
) -> dict[r.Id, Row]:
    interfaces = listings.read(_INTERFACES.where(has_cable="true"))
    if any(cable["cable_type"] for cable in cables.values()):
        interfaces = interfaces | listings.read(_INTERFACES.where(breakout_position__gte="1"))
    linked = [end.port for end in ends if end.kind == r.INTERFACE]
    linked += (port for end in tunnel_ends for port in (end.interface, end.outside_interface))
    return with_relatives(listings, _INTERFACES, interfaces, linked)


def _looked_up(
    listings: Listings, listing: Listing, field: str, rows: Mapping[r.Id, Row]
) -> Iterator[tuple[r.Id, Row]]:
    """For each of `rows` that names an object in `field`, its id and that object."""
    objects = if_named(listings, listing, field, rows)
    require(field, (row[field] for row in rows.values()), objects)
    return ((key, objects[row[field]]) for key, row in rows.items() if row[field])


def _blades(listings: Listings, devices: Mapping[r.Id, Row]) -> Tables:
    in_bays = _looked_up(listings, _DEVICE_BAYS, "parent_bay", devices)
    return {"blades": [r.Blade(device, bay["device"]) for device, bay in in_bays]}


def _stack_members(listings: Listings, devices: Mapping[r.Id, Row]) -> Tables:
    members = [
        r.StackMember(device, stack["id"], stack["name"], devices[device]["vc_position"])
        for device, stack in _looked_up(listings, _STACKS, "virtual_chassis", devices)
    ]
    return {"stack_members": members}


def _circuit_types(listings: Listings, circuits: Mapping[r.Id, Row]) -> Tables:
    types = _looked_up(listings, _CIRCUIT_TYPES, "type", circuits)
    return {"circuit_types": [r.Marking(r.CIRCUIT, key, kind["name"]) for key, kind in types]}


def _tagged(listings: Listings, cables: Mapping[r.Id, Row], circuits: Mapping[r.Id, Row]) -> Tables:
    tags = if_named(listings, _LABELS["tag"], "tags", cables, circuits)
    tagged = [
        (kind, key, tag["id"])
        for kind, rows in {r.CABLE: cables, r.CIRCUIT: circuits}.items()
        for key, row in rows.items()
        for tag in row["tags"]
    ]
    require("tag", (tag for _, _, tag in tagged), tags)
    return {"tagged": [r.Marking(kind, key, tags[tag]["name"]) for kind, key, tag in tagged]}


def _power(
    listings: Listings,
    ends: Sequence[r.Termination],
    statuses: Mapping[r.Id, Row],
    locations: Collection[r.Id],
) -> Tables:
    ports, outlets, feeds = power_ends(listings, ends, _POWER_PORTS, _POWER_OUTLETS, _POWER_FEEDS)
    panels = if_named(listings, _POWER_PANELS, "panel", feeds)
    for field in ("panel", "destination"):
        require("power panel", (feed[field] for feed in feeds.values()), panels)
    require("location", (panel["place"] for panel in panels.values()), locations)
    return {
        "power_ports": records(r.PowerPort, ports),
        "power_outlets": records(r.PowerOutlet, outlets),
        "power_feeds": records(r.PowerFeed, feeds, status=statuses),
        "power_panels": records(r.PowerPanel, panels),
    }


def _machines(
    listings: Listings, devices: Mapping[r.Id, Row], statuses: Mapping[r.Id, Row]
) -> Tables:
    machines = listings.read(_MACHINES)
    tenants = if_named(listings, _LABELS["tenant"], "tenant", machines)
    hosts = [r.ClusterHost(key, row["cluster"]) for key, row in devices.items() if row["cluster"]]
    for key, row in devices.items():  # since 3.0
        hosts += (r.ClusterHost(key, cluster["id"]) for cluster in row["clusters"] or ())
    return {
        "machines": records(r.Machine, machines, status=statuses, tenant=tenants),
        "cluster_hosts": list(set(hosts)),
    }


def _tunnels(listings: Listings, statuses: Mapping[r.Id, Row]) -> Tables:
    return {"tunnels": records(r.Tunnel, if_served(listings, _TUNNELS), status=statuses)}


def _tunnel_ends(listings: Listings) -> Tables:
    tunnels, ends = listings.read(_TUNNELS), listings.read(_TUNNEL_ENDS)
    unplaced = [end["source_ipaddress"] for end in ends.values() if not end["source_interface"]]
    holders: dict[r.Id, list[r.Id]] = {}
    for each in by_id(listings, _ADDRESSES, unplaced, "ip_address").values():
        holders.setdefault(each["ip_address"], []).append(each["interface"])
    # An address that several interfaces share does not say which of them carries the tunnel.
    holder = {address: ports[0] for address, ports in holders.items() if len(ports) == 1}
    found = []
    for side in ("endpoint_a", "endpoint_z"):
        for tunnel, end in _looked_up(listings, _TUNNEL_ENDS, side, tunnels):
            outside = end["source_interface"] or holder.get(end["source_ipaddress"])
            found.append(r.TunnelEnd(tunnel, None, end["tunnel_interface"], outside, end["device"]))
    return {"tunnel_ends": found}


def _with_numbers(place: r.Place) -> r.Place:
    """The API gives decimals as text."""
    longitude, latitude = (
        None if value is None else float(value) for value in (place.longitude, place.latitude)
    )
    return place._replace(longitude=longitude, latitude=latitude)


def _terminations(cable: Row) -> Iterator[r.Termination]:
    if cable["terminations"] is None:  # up to 3.1
        for side in "ab":
            kind, port = cable[f"termination_{side}_type"], cable[f"termination_{side}_id"]
            if port:
                yield r.Termination(cable["id"], side.upper(), kind.partition(".")[2], port)
        return
    for connector, port in cable["terminations"].items():
        if port:
            kind, side = port["object_type"].partition(".")[2], connector[0].upper()
            yield r.Termination(cable["id"], side, kind, port["id"], int(connector[1:]))


def _labels(devices: dict[r.Id, Row], attribute: str, named: dict[r.Id, Row]) -> list[r.Label]:
    if attribute == "tag":
        pairs = [(device, tag["id"]) for device, row in devices.items() for tag in row["tag"]]
    else:
        pairs = [(device, row[attribute]) for device, row in devices.items() if row[attribute]]
    require(attribute, (label for _, label in pairs), named)
    return [r.Label(device, label, named[label]["name"]) for device, label in pairs]
