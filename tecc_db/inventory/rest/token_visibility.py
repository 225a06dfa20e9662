"""How much of an inventory the token sees.

A part that no cable or circuit joins to the rest can be hidden and leave no reference open. But the
`device_count` of a site, a role or a device type takes no notice of permissions. That shows most of
what is hidden and cannot show that nothing is, so each reading also says what it held.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping

from tecc_db.inventory.records import Id, Inventory
from tecc_db.inventory.rest.client import ForbiddenError, NotServedError
from tecc_db.inventory.rest.listings import Listing, Listings, Row, Unlisted
from tecc_db.model.assumptions import TOKEN_VISIBILITY, Assumption
from tecc_db.wording import counted, printable


def counts_if_allowed(listings: Listings, listing: Listing) -> dict[Id, Row]:
    """A list that only serves as a check. Empty if the server refuses it."""
    try:
        return listings.read(listing)
    except (ForbiddenError, NotServedError):
        return {}


def require_every_device(
    devices: Mapping[Id, Row], places: Mapping[Id, Row], device_types: Mapping[Id, Row]
) -> None:
    """The counts of device types reach into sites that the token may not view."""
    listed = Counter(device["place"] for device in devices.values())
    for key, place in places.items():
        _compare(place["device_count"] or 0, listed[key], f"at {printable(place['name'])}")
    in_all = sum(kind["device_count"] or 0 for kind in device_types.values())
    _compare(in_all, len(devices), "in all")


def require_every_role(devices: Mapping[Id, Row], roles: Mapping[Id, Row]) -> None:
    """A weaker check, for a NetBox token that may not view device types.

    A role's count takes in those below it. Up to 4.6, roles that were created at the same moment
    can share one tree, and then each has the count of them all. So equal counts are taken once.
    """
    top = {}
    for key in roles:
        top[key], seen = key, {key}
        while (parent := roles[top[key]]["parent"]) in roles and parent not in seen:
            top[key] = parent
            seen.add(parent)
    listed: defaultdict[int, int] = defaultdict(int)
    held = Counter(top.get(device["role"]["id"]) for device in devices.values())
    for key in set(top.values()):
        listed[roles[key]["device_count"] or 0] += held[key]
    for count, found in listed.items():
        _compare(count, found, "of one role")


def _compare(count: int, listed: int, where: str) -> None:
    if count > listed:
        raise Unlisted(f"counts {counted(count, 'device')} {where} but lists {listed:,}")


def extent(inventory: Inventory, title: str) -> Assumption:
    return Assumption(
        TOKEN_VISIBILITY,
        f"This covers only what the token may view of {title}: "
        f"{counted(len(inventory.devices), 'device')}, "
        f"{counted(len(inventory.cables), 'cable')} and "
        f"{counted(len(inventory.circuits), 'circuit')}. Nothing is said of any others.",
    )
