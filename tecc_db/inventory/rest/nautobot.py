"""Where Nautobot's API keeps the tables of an inventory.

It cannot be asked for single fields. Related objects come as ids, so their names are listed apart.
"""

from __future__ import annotations

from collections.abc import Iterator

from tecc_db.inventory import records as r
from tecc_db.inventory.rest.listings import Listing, Listings, Row, records, require
from tecc_db.inventory.rest.ports import (
    cabled_ports,
    require_both_sides,
    require_cables,
    with_relatives,
)
from tecc_db.inventory.rest.token_visibility import require_every_device


def _listing(path: str, plain: str = "", related: str = "", **fields: str) -> Listing:
    fields |= {name.rstrip("?"): name for name in plain.split()}
    fields |= {name.rstrip("?"): f"{name}.id" for name in related.split()}
    lean = {} if "tags" in fields.values() else {"exclude_m2m": "true"}
    return Listing(path, fields, lean, "sort")


_STATUSES = _listing("extras/statuses", "name")
_LOCATION_TYPES = _listing("dcim/location-types", "name")
_LOCATIONS = _listing(
    "dcim/locations", "name longitude latitude device_count?", "parent", type="location_type.id"
)
_DEVICE_TYPES = _listing("dcim/device-types", "device_count?")
_DEVICES = _listing(
    "dcim/devices", "name", "status role rack tenant", place="location.id", tag="tags"
)
_LABELS = {
    "role": _listing("extras/roles", "name"),
    "rack": _listing("dcim/racks", "name"),
    "tenant": _listing("tenancy/tenants", "name"),
    "tag": _listing("extras/tags", "name"),
}
_MODULES = _listing("dcim/modules", related="status", bay="parent_module_bay.id")
_BAYS = _listing("dcim/module-bays", device="parent_device.id", module="parent_module.id")
_INTERFACES = _listing(
    "dcim/interfaces", "name enabled mgmt_only", "device module lag status", cabled="cable.id"
)
_FRONT_PORTS = _listing(
    "dcim/front-ports", "rear_port_position", "device module rear_port", cabled="cable.id"
).where(has_cable="true")
_REAR_PORTS = _listing("dcim/rear-ports", "positions", cabled="cable.id").where(has_cable="true")
_CABLES = _listing(
    "dcim/cables",
    "label terminations? termination_a_type termination_a_id termination_b_type termination_b_id",
    "status cable_type?",
)
_CABLE_TYPES = _listing("dcim/cable-types", "mapping")
_CIRCUITS = _listing(
    "circuits/circuits",
    "cid",
    "status provider",
    a="circuit_termination_a.id",
    z="circuit_termination_z.id",
)
_CIRCUIT_ENDS = _listing(
    "circuits/circuit-terminations",
    related="circuit provider_network cloud_network",
    side="term_side",
    cabled="cable.id",
)
_PROVIDERS = _listing("circuits/providers", "name")
_PROVIDER_NETWORKS = _listing("circuits/provider-networks", "name", "provider")
_CLOUD_NETWORKS = _listing("cloud/cloud-networks", "name")


def assemble(listings: Listings) -> r.Inventory:
    def if_named(listing: Listing, field: str, *tables: dict[r.Id, Row]) -> dict[r.Id, Row]:
        """A list that nothing refers to needs no request, and no permission."""
        is_named = any(row[field] for table in tables for row in table.values())
        return listings.read(listing) if is_named else {}

    statuses, locations = listings.read(_STATUSES), listings.read(_LOCATIONS)
    places = records(r.Place, locations, type=listings.read(_LOCATION_TYPES))
    devices = listings.read(_DEVICES)
    require_every_device(devices, locations, listings.read_if_allowed(_DEVICE_TYPES).values())
    cables = listings.read(_CABLES)
    ends = [end for cable in cables.values() for end in _terminations(cable)]
    interfaces = with_relatives(
        listings,
        _INTERFACES,
        listings.read(_INTERFACES.where(has_cable="true")),
        (end.port for end in ends if end.kind == r.INTERFACE),
    )
    fronts = cabled_ports(listings, _FRONT_PORTS, r.FRONT_PORT, ends)
    rears = cabled_ports(listings, _REAR_PORTS, r.REAR_PORT, ends)
    circuits, circuit_ends = listings.read(_CIRCUITS), listings.read(_CIRCUIT_ENDS)
    require_both_sides(circuits, circuit_ends)
    require_cables(ends, interfaces, fronts, rears, circuit_ends)
    modules = if_named(_MODULES, "module", interfaces, fronts)
    networks = if_named(_PROVIDER_NETWORKS, "provider_network", circuit_ends)
    clouds = if_named(_CLOUD_NETWORKS, "cloud_network", circuit_ends)
    providers = if_named(_PROVIDERS, "provider", circuits)
    return r.Inventory(
        places=[_with_numbers(place) for place in places],
        devices=records(r.Device, devices, status=statuses),
        modules=records(r.Module, modules, status=statuses),
        module_bays=records(r.ModuleBay, if_named(_BAYS, "bay", modules)),
        interfaces=records(r.Interface, interfaces, status=statuses),
        front_ports=records(r.FrontPort, fronts),
        rear_ports=records(r.RearPort, rears),
        port_mappings=[
            r.PortMapping(row["id"], row["rear_port"], row["rear_port_position"])
            for row in fronts.values()
            if row["rear_port"] in rears
        ],
        cables=records(r.Cable, cables, status=statuses),
        cable_types=records(r.CableType, if_named(_CABLE_TYPES, "cable_type", cables)),
        terminations=ends,
        circuits=records(r.Circuit, circuits, status=statuses, provider=providers),
        circuit_ends=records(r.CircuitEnd, circuit_ends),
        networks=records(r.Network, networks, provider=providers) + records(r.Network, clouds),
        labels={
            name: _labels(devices, name, if_named(listing, name, devices))
            for name, listing in _LABELS.items()
        },
    )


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
