"""Circuits with one end. Those of a type that `--internet` names lead to a node of their own."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from tecc_db.inventory.omissions import Omissions
from tecc_db.inventory.patterns import matching
from tecc_db.inventory.records import CIRCUIT_END, CircuitEnd, Id, Inventory, Topic
from tecc_db.inventory.statuses import Statuses
from tecc_db.wording import counted

_NOT_COUNTED = (
    "A circuit with one end is no link: {which}. If it leads to the internet, name its type with "
    "--internet."
)


def internet_circuits(inventory: Inventory, patterns: Iterable[str]) -> set[Id]:
    """The circuits of those types, however many ends they have."""
    if Topic.CIRCUIT_TYPES in inventory.unread:
        return set()
    return {
        circuit.id
        for pattern in patterns
        for circuit in matching(
            pattern, inventory.circuit_types, "--internet", "circuit has a type"
        )
    }


def with_internet_ends(inventory: Inventory, circuits: Collection[Id]) -> Inventory:
    """The far end takes the place of one that is recorded without a cable."""
    added = {
        (circuit, far): CircuitEnd(f"internet {circuit}", circuit, far, None, is_internet=True)
        for circuit, far in _missing_sides(inventory).items()
        if circuit in circuits
    }
    kept = [end for end in inventory.circuit_ends if (end.circuit, end.side) not in added]
    return replace(inventory, circuit_ends=[*kept, *added.values()])


def list_uncounted(inventory: Inventory, statuses: Statuses, omissions: Omissions) -> None:
    one_ended = _missing_sides(inventory)
    types = {each.id: f" ({each.name})" for each in inventory.circuit_types}
    names = [
        f"{circuit.provider} {circuit.cid}{types.get(circuit.id, '')}"
        for circuit in inventory.circuits
        if circuit.id in one_ended and not statuses.fault("circuit", circuit.status)
    ]
    subject = f"{counted(len(names), 'circuit')} with one end"
    omissions.assume("one_ended_circuits", _NOT_COUNTED, names, subject=subject)


def _missing_sides(inventory: Inventory) -> dict[Id, str]:
    """For each circuit that is cabled at one end and leads nowhere at the other, that other."""
    cabled = {end.port for end in inventory.terminations if end.kind == CIRCUIT_END}
    in_use = defaultdict(list)
    for end in inventory.circuit_ends:
        if end.id in cabled or end.provider_network or end.cloud_network or end.is_internet:
            in_use[end.circuit].append(end)
    return {
        circuit: "Z" if end.side == "A" else "A"
        for circuit, (end, *others) in in_use.items()
        if end.id in cabled and not others
    }
