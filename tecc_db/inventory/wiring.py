"""The ways on from each port: along its cable, through its panel, or over its circuit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from tecc_db.inventory import profiles
from tecc_db.inventory.equipment import Equipment, fault_of
from tecc_db.inventory.omissions import Omissions
from tecc_db.inventory.records import (
    CIRCUIT_END,
    DATA_PORTS,
    FRONT_PORT,
    INTERFACE,
    REAR_PORT,
    Cable,
    Id,
    Inventory,
    Termination,
)

Port: TypeAlias = tuple[str | None, Id]  # each kind of port has its own ids


class Step(NamedTuple):
    """A position is None where there is none to choose."""

    to: Port
    from_position: int | None
    to_position: int | None
    risk_group: str | None
    fault: str | None


class _StrandEnd(NamedTuple):
    port: Port
    position: int | None
    lane: object  # equal at the ends that meet


class Wiring:
    def __init__(self, inventory: Inventory, equipment: Equipment, omissions: Omissions) -> None:
        self.along: defaultdict[Port, list[Step]] = defaultdict(list)
        self.through: defaultdict[Port, list[Step]] = defaultdict(list)
        self.cabled: dict[Id, str | None] = {}  # interfaces, each with the fault of its cable
        self.data_groups: list[str] = []
        self.open_pairings: set[str] = set()  # cables that do not say which terminations meet
        self._omissions = omissions
        self._channelized = {each.id for each in inventory.interfaces if each.channels}
        self._channels = {
            (each.parent, each.channel): each.id for each in inventory.interfaces if each.channel
        }
        self._connector_pairs = {
            kind.id: {(lane["a_connector"], lane["b_connector"]) for lane in kind.mapping or ()}
            for kind in inventory.cable_types
        }
        self._add_cables(inventory)
        self._add_wireless_links(inventory)
        self._add_panels(inventory, equipment)
        self._add_circuits(inventory)

    def _add_cables(self, inventory: Inventory) -> None:
        ends_of = defaultdict(list)
        for end in inventory.terminations:
            ends_of[end.cable].append(end)
        for cable in inventory.cables:
            # What precedes the bracket is the group's identity, which no label changes.
            group = f"cable #{cable.id} ({cable.label})" if cable.label else f"cable #{cable.id}"
            ends = [end for end in ends_of[cable.id] if end.kind in DATA_PORTS]
            if ends_of[cable.id] and not ends:
                self._omissions.leave_out(group, "it is a power or console cable", routine=True)
            else:
                self._add_cable(cable, ends, group)

    def _add_cable(self, cable: Cable, ends: list[Termination], group: str) -> None:
        self.data_groups.append(group)
        fault = fault_of("cable", cable.status, "connected")
        a_ends: list[_StrandEnd] = []
        b_ends: list[_StrandEnd] = []
        for end in ends:
            for strand in self._strands(cable, end, group):
                (a_ends if end.side == "A" else b_ends).append(strand)
                if end.kind == INTERFACE:
                    self.cabled[strand.port[1]] = fault
        if cable.cable_type is not None:
            pairs = self._connector_pairs.get(cable.cable_type, set())
            self._add_legs(a_ends, b_ends, pairs, group, fault)
            self._add_legs(b_ends, a_ends, {(b, a) for a, b in pairs}, group, fault)
            return
        if not cable.profile and len(a_ends) > 1 and len(b_ends) > 1:
            self.open_pairings.add(group)
        for a in a_ends:
            for b in b_ends:
                if a.lane == b.lane:
                    self.along[a.port].append(Step(b.port, a.position, b.position, group, fault))
                    self.along[b.port].append(Step(a.port, b.position, a.position, group, fault))

    def _strands(self, cable: Cable, end: Termination, group: str) -> Iterator[_StrandEnd]:
        port = end.kind, end.port
        if not cable.profile:
            yield _StrandEnd(port, None, None if cable.cable_type is None else end.connector)
            return
        for position in end.positions or ():
            lane = profiles.lane(cable.profile, end.side, end.connector or 1, position)
            if lane is None:
                self._omissions.leave_out(group, f"cable profile {cable.profile!r} is not known")
            if end.kind != INTERFACE or end.port not in self._channelized:
                yield _StrandEnd(port, position, lane)
            elif channel := self._channels.get((end.port, position)):
                yield _StrandEnd((INTERFACE, channel), position, lane)

    def _add_legs(
        self,
        near_ends: list[_StrandEnd],
        far_ends: list[_StrandEnd],
        pairs: set[tuple[int, int]],
        group: str,
        fault: str | None,
    ) -> None:
        """One direction of a Nautobot cable, whose type says which connectors meet."""
        for near in near_ends:
            peers = {far for connector, far in pairs if connector == near.lane}
            # Only an interface drives every leg of a breakout. Behind a panel the leg is unknown,
            # and the route is found from its other end.
            if len(peers) == 1 or near.port[0] == INTERFACE:
                self.along[near.port] += (
                    Step(far.port, None, None, group, fault)
                    for far in far_ends
                    if far.lane in peers
                )

    def _add_wireless_links(self, inventory: Inventory) -> None:
        for link in inventory.wireless_links:
            group = f"wireless link #{link.id}"
            fault = fault_of("wireless link", link.status, "connected")
            ends = link.interface_a, link.interface_b
            for near, far in (ends, ends[::-1]):
                self.cabled[near] = fault
                self.along[INTERFACE, near].append(Step((INTERFACE, far), None, None, group, fault))

    def _add_panels(self, inventory: Inventory, equipment: Equipment) -> None:
        fronts = {port.id: port for port in inventory.front_ports}
        rears = {port.id: port for port in inventory.rear_ports}
        for mapping in inventory.port_mappings:
            front, rear = fronts[mapping.front_port], rears[mapping.rear_port]
            at_front = mapping.front_position if front.positions > 1 else None
            at_rear = mapping.rear_position if rear.positions > 1 else None
            fault = equipment.panel_fault(front)
            outside, inside = (FRONT_PORT, front.id), (REAR_PORT, rear.id)
            self.through[outside].append(Step(inside, at_front, at_rear, None, fault))
            self.through[inside].append(Step(outside, at_rear, at_front, None, fault))

    def _add_circuits(self, inventory: Inventory) -> None:
        ends_of = defaultdict(list)
        for end in inventory.circuit_ends:
            ends_of[end.circuit].append((CIRCUIT_END, end.id))
        for circuit in inventory.circuits:
            group = f"circuit #{circuit.id} ({circuit.provider} {circuit.cid})"
            self.data_groups.append(group)
            fault, ends = fault_of("circuit", circuit.status), ends_of[circuit.id]
            for near in ends:
                self.through[near] += (
                    Step(far, None, None, group, fault) for far in ends if far != near
                )
