"""The ways on from each port: along its cable, through its panel, or over its circuit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple, TypeAlias

from tecc_db.inventory import profiles
from tecc_db.inventory.equipment import Equipment, Mount
from tecc_db.inventory.omissions import Omissions
from tecc_db.inventory.records import (
    CIRCUIT_END,
    DATA_PORTS,
    FRONT_PORT,
    INTERFACE,
    REAR_PORT,
    Cable,
    Circuit,
    Id,
    Inventory,
    Termination,
)
from tecc_db.inventory.statuses import Fault, first_fault

Port: TypeAlias = tuple[str | None, Id]  # each kind of port has its own ids


class Step(NamedTuple):
    """A position is None where there is none to choose."""

    to: Port
    from_position: int | None
    to_position: int | None
    risk_group: str | None
    fault: Fault | None
    panels: tuple[Mount, ...] = ()  # where the ports that it passes through are
    merges: bool = False  # other ports lead the same way, and no lane tells their signals apart


def cable_group(cable: Cable) -> str:
    """The name of its risk group. What precedes the bracket is the identity, which lasts."""
    return f"cable #{cable.id} ({cable.label})" if cable.label else f"cable #{cable.id}"


def circuit_group(circuit: Circuit) -> str:
    return f"circuit #{circuit.id} ({circuit.provider} {circuit.cid})"


class _StrandEnd(NamedTuple):
    port: Port
    position: int | None
    lane: object  # equal at the ends that meet


class _Leg(NamedTuple):
    """One lane of a Nautobot cable type, seen from one end."""

    near_connector: int
    far_connector: int
    near_position: int | None
    far_position: int | None


def _legs(lanes: list[dict[str, int]], near: str, far: str) -> list[_Leg]:
    return [
        _Leg(
            lane[f"{near}_connector"],
            lane[f"{far}_connector"],
            lane.get(f"{near}_position"),
            lane.get(f"{far}_position"),
        )
        for lane in lanes
    ]


class Wiring:
    def __init__(self, inventory: Inventory, equipment: Equipment, omissions: Omissions) -> None:
        self.along: defaultdict[Port, list[Step]] = defaultdict(list)
        self.through: defaultdict[Port, list[Step]] = defaultdict(list)
        self.cabled: dict[Id, Fault | None] = {}  # interfaces, each with the fault of its cable
        self.data_groups: list[str] = []
        self._equipment, self._statuses = equipment, equipment.statuses
        self._omissions = omissions
        self._channelized = {each.id for each in inventory.interfaces if each.channels}
        self._channels: dict[tuple[Id, int | None], Id] = {
            (each.parent, each.channel): each.id for each in inventory.interfaces if each.channel
        }
        self._lanes = {kind.id: kind.mapping or [] for kind in inventory.cable_types}
        self._add_cables(inventory)
        self._add_wireless_links(inventory)
        self._add_panels(inventory)
        self._add_circuits(inventory)

    def _add_cables(self, inventory: Inventory) -> None:
        ends_of = defaultdict(list)
        for end in inventory.terminations:
            ends_of[end.cable].append(end)
        for cable in inventory.cables:
            group = cable_group(cable)
            ends = [end for end in ends_of[cable.id] if end.kind in DATA_PORTS]
            if ends_of[cable.id] and not ends:
                self._omissions.leave_out(group, "it is a power or console cable", routine=True)
            else:
                self._add_cable(cable, ends, group)

    def _add_cable(self, cable: Cable, ends: list[Termination], group: str) -> None:
        self.data_groups.append(group)
        fault = self._statuses.fault("cable", cable.status, "connected")
        a_ends: list[_StrandEnd] = []
        b_ends: list[_StrandEnd] = []
        for end in ends:
            for strand in self._strands(cable, end, group):
                (a_ends if end.side == "A" else b_ends).append(strand)
                if end.kind == INTERFACE:
                    self.cabled[strand.port[1]] = fault
        if cable.cable_type is not None:
            lanes = self._lanes.get(cable.cable_type, [])
            self._add_legs(a_ends, b_ends, _legs(lanes, "a", "b"), group, fault)
            self._add_legs(b_ends, a_ends, _legs(lanes, "b", "a"), group, fault)
            return
        for near_ends, far_ends in ((a_ends, b_ends), (b_ends, a_ends)):
            merges = not cable.profile and len(near_ends) > 1
            for near in near_ends:
                self.along[near.port] += (
                    Step(far.port, near.position, far.position, group, fault, merges=merges)
                    for far in far_ends
                    if far.lane == near.lane
                )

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
        legs: list[_Leg],
        group: str,
        fault: Fault | None,
    ) -> None:
        """One direction of a Nautobot cable, whose type says which connectors meet."""
        for near in near_ends:
            own = [leg for leg in legs if leg.near_connector == near.lane]
            # Only an interface drives every leg of a breakout. Behind a panel the leg is unknown,
            # and the route is found from its other end.
            if near.port[0] != INTERFACE and len({leg.far_connector for leg in own}) > 1:
                continue
            for far in far_ends:
                if lanes := [leg for leg in own if leg.far_connector == far.lane]:
                    faults = [self._lane_fault(near.port, leg.near_position) for leg in lanes]
                    faults += [self._lane_fault(far.port, leg.far_position) for leg in lanes]
                    met = reduce(first_fault, faults, fault)
                    self.along[near.port].append(Step(far.port, None, None, group, met))

    def _lane_fault(self, port: Port, position: int | None) -> Fault | None:
        """A lane of a breakout port may have a child interface, with a state of its own."""
        child = self._channels.get((port[1], position)) if port[0] == INTERFACE else None
        if not (endpoint := self._equipment.endpoint(child)):
            return None
        return Fault("lane", "not for data") if endpoint.no_traffic else endpoint.fault

    def _add_wireless_links(self, inventory: Inventory) -> None:
        for link in inventory.wireless_links:
            group = f"wireless link #{link.id}"
            fault = self._statuses.fault("wireless link", link.status, "connected")
            ends = link.interface_a, link.interface_b
            for near, far in (ends, ends[::-1]):
                self.cabled[near] = fault
                self.along[INTERFACE, near].append(Step((INTERFACE, far), None, None, group, fault))

    def _add_panels(self, inventory: Inventory) -> None:
        equipment = self._equipment
        fronts = {port.id: port for port in inventory.front_ports}
        rears = {port.id: port for port in inventory.rear_ports}
        for mapping in inventory.port_mappings:
            front, rear = fronts[mapping.front_port], rears[mapping.rear_port]
            at_front = mapping.front_position if front.positions > 1 else None
            at_rear = mapping.rear_position if rear.positions > 1 else None
            panel = equipment.mount(front.device, front.module)
            panels = panel, panel._replace(module=rear.module or front.module)
            fault = equipment.fault(panels[0]) or equipment.fault(panels[1])
            outside, inside = (FRONT_PORT, front.id), (REAR_PORT, rear.id)
            self.through[outside].append(Step(inside, at_front, at_rear, None, fault, panels))
            self.through[inside].append(Step(outside, at_rear, at_front, None, fault, panels))

    def _add_circuits(self, inventory: Inventory) -> None:
        ends_of = defaultdict(list)
        for end in inventory.circuit_ends:
            ends_of[end.circuit].append((CIRCUIT_END, end.id))
        for circuit in inventory.circuits:
            group = circuit_group(circuit)
            self.data_groups.append(group)
            fault, ends = self._statuses.fault("circuit", circuit.status), ends_of[circuit.id]
            for near in ends:
                self.through[near] += (
                    Step(far, None, None, group, fault) for far in ends if far != near
                )
