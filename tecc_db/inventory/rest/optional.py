"""Lists that the cabling can be traced without. A token that may not view them loses a topic."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from tecc_db.inventory.records import CABLE, CIRCUIT, CustomFields, Id, Topic
from tecc_db.inventory.rest.client import ForbiddenError, NotServedError
from tecc_db.inventory.rest.listings import Listing, Listings, Row, Unlisted

Tables: TypeAlias = Mapping[str, Sequence[Any]]  # by their names in an `Inventory`

_IDS_AT_ONCE = 80  # so many UUIDs fit into the 4 kB that gunicorn allows for an address


class Topics:
    """`rights` has the object types that each topic needs."""

    def __init__(self, wanted: Collection[Topic], rights: Mapping[Topic, str]) -> None:
        self._wanted, self._rights = wanted, rights
        self.tables: dict[str, Any] = {}
        self.unread: dict[Topic, str] = {}

    def add(self, topic: Topic, read: Callable[[], Tables]) -> None:
        """An open reference means a constraint, unless the check for changes then finds one."""
        if topic in self._wanted:
            try:
                self.tables |= read()
            except (ForbiddenError, NotServedError, Unlisted):
                rights = self._rights[topic]
                self.unread[topic] = f"Let the token's user view {rights}, without constraints."


def if_served(listings: Listings, listing: Listing) -> dict[Id, Row]:
    """Empty where the version has no such objects."""
    try:
        return listings.read(listing)
    except NotServedError:
        return {}


def if_named(
    listings: Listings, listing: Listing, field: str, *tables: Mapping[Id, Row]
) -> dict[Id, Row]:
    """A list that nothing refers to needs no request, and no permission."""
    is_named = any(row[field] for table in tables for row in table.values())
    return listings.read(listing) if is_named else {}


def by_id(
    listings: Listings, listing: Listing, ids: Iterable[Id], field: str = "id"
) -> dict[Id, Row]:
    """A few objects of a list that may be very long."""
    wanted = [str(each) for each in sorted(set(ids) - {None})]
    rows: dict[Id, Row] = {}
    for first in range(0, len(wanted), _IDS_AT_ONCE):
        rows |= listings.read(listing.where(**{field: tuple(wanted[first : first + _IDS_AT_ONCE])}))
    return rows


def custom_fields(cables: Mapping[Id, Row], circuits: Mapping[Id, Row]) -> list[CustomFields]:
    return [
        CustomFields(kind, key, row["custom_fields"] or {})
        for kind, rows in {CABLE: cables, CIRCUIT: circuits}.items()
        for key, row in rows.items()
    ]
