"""The site, rack, role and other attributes of devices and of power panels."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import pyarrow as pa

from tecc_db.inventory.nodes import Node
from tecc_db.inventory.places import Places
from tecc_db.inventory.power import POWER_PANEL, Unit
from tecc_db.inventory.records import Id, Inventory, Label
from tecc_db.model.keys import TEXT

# Things that fail as one, so two of the same name must stay two.
_FAILURE_DOMAINS = ("site", "rack")
_SEVERAL_VALUES = ("tag", "location")


class Attributes:
    """A device is known by its id, and a power panel by its `Unit`."""

    def __init__(self, inventory: Inventory, places: Places) -> None:
        self._spellings = {
            attribute: _spellings(labels, attribute in _FAILURE_DOMAINS)
            for attribute, labels in (_place_labels(inventory, places) | inventory.labels).items()
        }

    def of(self, owner: Id) -> dict[str, tuple[str, ...]]:
        return {
            attribute: tuple(sorted(names[owner]))
            for attribute, (names, _) in sorted(self._spellings.items())
            if owner in names
        }

    def columns(self, nodes: Mapping[Id, Node]) -> dict[str, pa.Array]:
        """Beside `nodes`. `X_slug` holds the other spellings by which `X` can be selected."""
        columns = {
            "status": pa.array([node.status for node in nodes.values()], TEXT),
            "provider": pa.array([node.provider for node in nodes.values()], TEXT),
        }
        for attribute, (names, slugs) in self._spellings.items():
            if attribute == "role":
                names = names | {key: [node.role] for key, node in nodes.items() if node.role}
            values = [sorted(names.get(key, ())) for key in nodes]
            if attribute in _SEVERAL_VALUES:
                columns[attribute] = pa.array(values, pa.list_(TEXT))
            else:
                columns[attribute] = pa.array([min(each, default=None) for each in values], TEXT)
            if slugs:
                others = [sorted(slugs.get(key, ())) for key in nodes]
                columns[f"{attribute}_slug"] = pa.array(others, pa.list_(TEXT))
        return columns


def _spellings(
    labels: Sequence[Label], tell_apart: bool
) -> tuple[dict[Id, list[str]], dict[Id, list[str]]]:
    names, slugs = defaultdict(list), defaultdict(list)
    uses = Counter({label.id: label.name for label in labels}.values())
    for label in labels:
        if tell_apart and uses[label.name] > 1:
            names[label.device].append(f"{label.name} #{label.id}")
            slugs[label.device].append(label.name)
        else:
            names[label.device].append(label.name)
        if label.slug:
            slugs[label.device].append(label.slug)
    return dict(names), dict(slugs)


def _place_labels(inventory: Inventory, places: Places) -> dict[str, Sequence[Label]]:
    if not any(place.name for place in inventory.places):  # their names could not be read
        return {}
    placed = [(device.id, device.place) for device in inventory.devices]
    placed += [(Unit(POWER_PANEL, panel.id), panel.place) for panel in inventory.power_panels]
    sites, locations = [], []
    for owner, place in placed:
        locations += [Label(owner, each.id, str(each.name)) for each in places.enclosing(place)]
        if site := places.site_around(place):
            sites.append(Label(owner, site.id, str(site.name), site.slug))
    is_nested = any(place.type for place in inventory.places)
    return {"site": sites, "location": locations} if is_nested else {"site": sites}
