"""Sites and the locations that nest in them."""

from __future__ import annotations

from collections.abc import Iterator

from tecc_db.inventory.records import Id, Inventory, Place


class Places:
    def __init__(self, inventory: Inventory) -> None:
        self._places = {place.id: place for place in inventory.places}
        self._of_device = {device.id: device.place for device in inventory.devices}

    def enclosing(self, place_id: Id) -> Iterator[Place]:
        """From a place outward."""
        seen = set()
        while place_id not in seen and (place := self._places.get(place_id)):
            yield place
            seen.add(place_id)
            place_id = place.parent

    def site_around(self, place_id: Id) -> Place | None:
        """Nautobot's users define their own kinds of location, and most call one of them Site."""
        sites = (each for each in self.enclosing(place_id) if (each.type or "").lower() == "site")
        return next(sites, self._places.get(place_id))

    def site_of(self, device: Id) -> Id:
        site = self.site_around(self._of_device.get(device))
        return site and site.id
