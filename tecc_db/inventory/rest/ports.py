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
    REAR_PORT,
    Id,
    Inventory,
    Termination,
)
from tecc_db.inventory.rest.listings import Listing, Listings, Row, require


def cabled_ports(
    listings: Listings, listing: Listing, kind: str, terminations: Sequence[Termination]
) -> dict[Id, Row]:
    return listings.read(listing) if any(end.kind == kind for end in terminations) else {}


def with_relatives(
    listings: Listings, everything: Listing, interfaces: dict[Id, Row], linked: Iterable[Id]
) -> dict[Id, Row]:
    """`interfaces` and their LAGs; or all that there are, should that leave a needed one out."""
    needed = set(linked)
    for name in ("lag", "parent"):
        needed |= {row.get(name) for row in interfaces.values()} - {None}
    if any(row["lag"] for row in interfaces.values()):
        interfaces = interfaces | listings.read(everything.where(type="lag"))
    return interfaces if needed <= interfaces.keys() else listings.read(everything)


def require_both_sides(circuits: Mapping[Id, Row], circuit_ends: Mapping[Id, Row]) -> None:
    sides = (circuit[side] for circuit in circuits.values() for side in "az")
    require(_NOUNS[CIRCUIT_END], sides, circuit_ends)


def require_cables(ends: Sequence[Termination], *ports: Mapping[Id, Row]) -> None:
    """Each port that says that it is cabled must be at the end of a cable, and the reverse.

    `ports` has a list for each of `DATA_PORTS`.
    """
    for kind, rows in zip(DATA_PORTS, ports, strict=True):
        at_an_end = {end.port for end in ends if end.kind == kind}
        require(_NOUNS[kind], at_an_end, rows)
        # A channel shows the cable of its parent.
        cabled = (port for port, row in rows.items() if row["cabled"] and not row.get("channel"))
        require(f"the cable of {_NOUNS[kind]}", cabled, at_an_end)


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
}
_REFERENCES = (
    ("site or location", "places", "devices.place places.parent"),
    ("device", "devices", "interfaces.device front_ports.device module_bays.device"),
    ("module", "modules", "interfaces.module front_ports.module module_bays.module"),
    ("module bay", "module_bays", "modules.bay"),
    ("interface", "interfaces", "interfaces.lag interfaces.parent"),
    ("interface", "interfaces", "wireless_links.interface_a wireless_links.interface_b"),
    ("cable", "cables", "terminations.cable"),
    ("cable type", "cable_types", "cables.cable_type"),
    ("circuit", "circuits", "circuit_ends.circuit"),
    ("network", "networks", "circuit_ends.provider_network circuit_ends.cloud_network"),
)
