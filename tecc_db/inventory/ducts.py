"""Risk groups that users record on cables and circuits, in the way that `--risk-groups` names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from tecc_db.errors import InputError, near_matches
from tecc_db.inventory.patterns import matching
from tecc_db.inventory.records import CABLE, CIRCUIT, Inventory, Marking, Topic
from tecc_db.inventory.wiring import cable_group, circuit_group
from tecc_db.model.listed import group_names

_TOPICS = {
    "cf": Topic.CUSTOM_FIELDS,
    "tag": Topic.TAGS,
    "group": Topic.CIRCUIT_GROUPS,
    "bundle": Topic.BUNDLES,
}


def topic_and_name(option: str) -> tuple[Topic, str]:
    """What one value of `--risk-groups` asks for."""
    prefix, _, name = option.partition(":")
    if prefix not in _TOPICS or not name:
        raise InputError(
            f"With this preset, --risk-groups is cf:FIELD, tag:PATTERN, group:PATTERN or "
            f"bundle:PATTERN, not {option!r}. Cables and circuits are risk groups without it."
        )
    return _TOPICS[prefix], name


def ducts(inventory: Inventory, options: Iterable[str]) -> dict[str, set[Marking]]:
    """By the risk group of a cable or circuit, the further groups that it lies in."""
    own = {(CABLE, cable.id): cable_group(cable) for cable in inventory.cables}
    own |= {(CIRCUIT, circuit.id): circuit_group(circuit) for circuit in inventory.circuits}
    found = defaultdict(set)
    for option in options:
        for marking in _markings(inventory, option):
            found[own[marking.kind, marking.id]].add(marking)
    return dict(found)


def _markings(inventory: Inventory, option: str) -> list[Marking]:
    topic, name = topic_and_name(option)
    if topic in inventory.unread:
        return []
    given = f"--risk-groups {option}"
    if topic is Topic.TAGS:
        return matching(name, inventory.tagged, given, "cable or circuit has a tag")
    if topic is Topic.CIRCUIT_GROUPS:
        return matching(name, inventory.grouped, given, "circuit is in a circuit group")
    if topic is Topic.BUNDLES:
        return matching(name, inventory.bundled, given, "cable is in a bundle")
    found = [
        Marking(each.kind, each.id, group)
        for each in inventory.custom_fields
        for group in _groups_in(name, each.fields.get(name))
    ]
    if not found:
        used = {field for each in inventory.custom_fields for field in each.fields} - {name}
        raise InputError(
            f"No cable or circuit has a value in a custom field {name!r}."
            f"{near_matches(name, sorted(used))} Correct or remove {given}."
        )
    return found


def _groups_in(field: str, value: Any) -> Iterator[str]:
    """The API gives a choice or an object in full, where the database has its value or id."""
    if isinstance(value, dict):
        value = value.get("value", value.get("id", str(sorted(value.items()))))
    if isinstance(value, list):
        for item in value:
            yield from _groups_in(field, item)
    elif isinstance(value, str):
        yield from group_names(value)
    elif isinstance(value, bool):
        yield from [field] if value else []
    elif value is not None:
        yield f"{field} {int(value) if value == int(value) else value}"
