"""How much of an inventory the token sees.

A part that no cable or circuit joins to the rest can be hidden and leave no reference open. But the
`device_count` of a site, a role or a device type takes no notice of permissions. That shows most of
what is hidden and cannot show that nothing is, so each reading also says what it held.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping

from tecc_db.inventory.records import Id, Inventory
from tecc_db.inventory.rest.listings import Row, Unlisted
from tecc_db.model.assumptions import TOKEN_VISIBILITY, Assumption
from tecc_db.wording import counted, printable


def require_every_device(
    devices: Mapping[Id, Row], places: Mapping[Id, Row], kinds: Iterable[Row]
) -> None:
    """No device counts in two of `kinds`. They reach into sites that the token may not view."""
    listed = Counter(device["place"] for device in devices.values())
    for key, place in places.items():
        _compare(place["device_count"] or 0, listed[key], f"at {printable(place['name'])}")
    _compare(sum(kind["device_count"] or 0 for kind in kinds), len(devices), "in all")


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
