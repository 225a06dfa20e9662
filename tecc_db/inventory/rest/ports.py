"""Reads the ports that matter, and checks that the tables leave no reference open.

A token whose permissions are constrained sees lists that are complete by their own counts. What
they refer to shows a hidden part that is joined to the rest. `token_visibility` looks for others.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from tecc_db.inventory.records import (
    CIRCUIT_END,
    DATA_PORTS,
    FRONT_PORT,
    INTERFACE,
    POWER_FEED,
    POWER_OUTLET,
    POWER_PORT,
    REAR_PORT,
    Id,
    Inventory,
    ModuleBay,
    Termination,
)
from tecc_db.inventory.rest.listings import Listing, Listings, Row, records, require
from tecc_db.inventory.rest.optional import Tables, by_id, if_named


def cabled_ports(
    listings: Listings, by_kind: Mapping[str, Listing], ends: Sequence[Termination]
) -> list[dict[Id, Row]]:
    """Ports of kinds that go together: all lists or none, since any may show a hidden cable."""
    is_used = any(end.kind in by_kind for end in ends)
    return [listings.read(listing) if is_used else {} for listing in by_kind.values()]


def with_relatives(
    listings: Listings, everything: Listing, interfaces: dict[Id, Row], linked: Iterable[Id]
) -> dict[Id, Row]:
    """`interfaces`, any others that are `linked`, and the LAGs and parents of them all."""
    if any(row["lag"] for row in interfaces.values()):
        interfaces = interfaces | listings.read(everything.where(type="lag"))
    needed, asked = set(linked), {None}
    while True:
        needed.update(row[name] for row in interfaces.values() for name in ("lag", "parent"))
        if not (missing := needed - interfaces.keys() - asked):
            return interfaces
        interfaces = by_id(listings, everything, missing) | interfaces
        asked |= missing


def require_both_sides(circuits: Mapping[Id, Row], circuit_ends: Mapping[Id, Row]) -> None:
    sides = (circuit[side] for circuit in circuits.values() for side in "az")
    require(_NOUNS[CIRCUIT_END], sides, circuit_ends)


def require_cables(
    ends: Sequence[Termination], *ports: Mapping[Id, Row], kinds: Sequence[str] = DATA_PORTS
) -> None:
    """Each port that says that it is cabled must be at the end of a cable, and the reverse.

    `ports` has a list for each of `kinds`.
    """
    for kind, rows in zip(kinds, ports, strict=True):
        at_an_end = {end.port for end in ends if end.kind == kind}
        require(_NOUNS[kind], at_an_end, rows)
        # A channel shows the cable of its parent.
        cabled = (port for port, row in rows.items() if row["cabled"] and not row.get("channel"))
        require(f"the cable of {_NOUNS[kind]}", cabled, at_an_end)


def power_ends(
    listings: Listings, ends: Sequence[Termination], *of_each_kind: Listing
) -> list[dict[Id, Row]]:
    """The power ports, outlets and feeds, given their listings in that order."""
    kinds = POWER_PORT, POWER_OUTLET, POWER_FEED
    found = cabled_ports(listings, dict(zip(kinds, of_each_kind, strict=True)), ends)
    require_cables(ends, *found, kinds=kinds)
    return found


def modules_in_use(
    listings: Listings, listing: Listing, power: Tables, *ports: Mapping[Id, Row]
) -> dict[Id, Row]:
    """All modules, if any data port or power port is on one."""
    plugs = (*power.get("power_ports", ()), *power.get("power_outlets", ()))
    if any(plug.module for plug in plugs):
        return listings.read(listing)
    return if_named(listings, listing, "module", *ports)


def module_bays(listings: Listings, listing: Listing, modules: Mapping[Id, Row]) -> list[ModuleBay]:
    bays = if_named(listings, listing, "bay", modules)
    require("module bay", (module["bay"] for module in modules.values()), bays)
    return records(ModuleBay, bays)


def require_whole(inventory: Inventory) -> Inventory:
    def ids(table: str) -> set[Id]:
        return {record.id for record in getattr(inventory, table)}

    for noun, table, references in _REFERENCES:
        listed = ids(table)
        for reference in references.split():
            referring, _, column = reference.partition(".")
            require(noun, (getattr(each, column) for each in getattr(inventory, referring)), listed)
    return inventory


_NOUNS = {
    INTERFACE: "interface",
    FRONT_PORT: "front port",
    REAR_PORT: "rear port",
    CIRCUIT_END: "circuit termination",
    POWER_PORT: "power port",
    POWER_OUTLET: "power outlet",
    POWER_FEED: "power feed",
}
_REFERENCES = (
    ("site or location", "places", "devices.place places.parent"),
    ("device", "devices", "interfaces.device front_ports.device module_bays.device"),
    ("device", "devices", "blades.chassis power_ports.device power_outlets.device"),
    ("module", "modules", "interfaces.module front_ports.module rear_ports.module"),
    ("module", "modules", "module_bays.module power_ports.module power_outlets.module"),
    ("interface", "interfaces", "interfaces.lag interfaces.parent"),
    ("interface", "interfaces", "wireless_links.interface_a wireless_links.interface_b"),
    ("interface", "interfaces", "tunnel_ends.interface tunnel_ends.outside_interface"),
    ("cable", "cables", "terminations.cable"),
    ("cable type", "cable_types", "cables.cable_type"),
    ("circuit", "circuits", "circuit_ends.circuit"),
    ("network", "networks", "circuit_ends.provider_network circuit_ends.cloud_network"),
)
