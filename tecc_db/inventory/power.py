"""Where each device gets its power, by the cords from power ports to outlets and feeds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from tecc_db.inventory.equipment import Equipment, Mount
from tecc_db.inventory.omissions import Omissions
from tecc_db.inventory.records import (
    POWER_FEED,
    POWER_OUTLET,
    POWER_PORT,
    Id,
    Inventory,
    Termination,
)
from tecc_db.inventory.statuses import Fault
from tecc_db.wording import counted

DEVICE, INPUT, FEED, POWER_PANEL = "device", "input", "feed", "power panel"
UNPOWERED = Fault("device", "without power")

_NOT_RECORDED = (
    "A node whose power is not recorded never loses it: {which}. To have it checked, cable its "
    "power ports."
)
_NO_FEED = (
    "A PDU whose own supply is not recorded is taken to share it with no other: {which}. Cable its "
    "power port to a feed."
)
_TRANSFER_SWITCH = (
    "A PDU with several inputs is taken to switch between them where an outlet names none: "
    "{which}. If it does not, give each outlet its power port."
)


class Unit(NamedTuple):
    """Something that takes or gives power. An INPUT is one of several power ports of a PDU."""

    kind: str
    id: Id


class _Cord(NamedTuple):
    port: Id
    device: Id
    source: Unit
    source_port: Id  # the input that the outlet names
    fault: Fault | None


class Power:
    """What is planned or retired is no supply. What is broken is one that does not work."""

    def __init__(self, inventory: Inventory, equipment: Equipment) -> None:
        self._equipment = equipment
        # A unit needs any one of its `supplies`, and its `holder`.
        self.supplies: dict[Unit, set[Unit]] = {}
        self.holder = {
            Unit(DEVICE, blade): Unit(DEVICE, chassis)
            for blade, chassis in equipment.chassis.items()
        }
        self._transfer_switches: set[Id] = set()
        for feed in inventory.power_feeds:
            self.holder[Unit(FEED, feed.id)] = Unit(POWER_PANEL, feed.panel)
            fault = equipment.statuses.fault("feed", feed.status)
            if feed.destination is not None and not (fault and fault.is_absence):
                self._supply(Unit(POWER_PANEL, feed.destination), Unit(FEED, feed.id), fault)
        cords = _cords(inventory, equipment)
        self._plug_in([cord for cord in cords if not (cord.fault and cord.fault.is_absence)])
        self.unpowered = [unit.id for unit in self._switch_off() if unit.kind == DEVICE]

    def _supply(self, unit: Unit, source: Unit, fault: Fault | None) -> None:
        self.supplies.setdefault(unit, set()).update([] if fault else [source])

    def _plug_in(self, cords: list[_Cord]) -> None:
        inputs = defaultdict(set)
        for cord in cords:
            inputs[Unit(DEVICE, cord.device)].add(cord.port)
        for cord in cords:
            source, choice = cord.source, inputs.get(cord.source, ())
            if len(choice) > 1 and cord.source_port in choice:
                source = Unit(INPUT, cord.source_port)
            elif len(choice) > 1:
                self._transfer_switches.add(source.id)
            device, own_input = Unit(DEVICE, cord.device), Unit(INPUT, cord.port)
            self._supply(device, source, cord.fault)
            self._supply(own_input, source, cord.fault)
            self.holder[own_input] = device

    def _switch_off(self) -> set[Unit]:
        """Finds the units that have no working supply, and takes them out of `supplies`."""
        dead: set[Unit] = set()
        newly = {unit for unit, sources in self.supplies.items() if not sources}
        while newly:
            dead |= newly
            for sources in self.supplies.values():
                sources.difference_update(sources & newly)
            newly = {unit for unit, sources in self.supplies.items() if not sources} - dead
            newly |= {unit for unit, holder in self.holder.items() if holder in dead} - dead
        self.supplies = {unit: each for unit, each in self.supplies.items() if unit not in dead}
        return dead

    def list_assumptions(self, nodes: Collection[Id], omissions: Omissions) -> None:
        """`nodes` are the devices in the graph."""
        names = self._equipment.names
        working = [node for node in nodes if not self._equipment.fault(Mount(node))]
        unrecorded = [names[node] for node in working if not self._is_recorded(node)]
        if len(unrecorded) < len(working):
            subject = f"the power of {counted(len(unrecorded), 'node')}"
            omissions.assume("partial_power", _NOT_RECORDED, unrecorded, subject=subject)
        pdus = {unit.id for unit in self._upstream_of(working) if unit.kind == DEVICE}
        unfed = [names[pdu] for pdu in pdus if not self._is_recorded(pdu)]
        subject = f"what feeds {counted(len(unfed), 'PDU')}"
        omissions.assume("partial_power", _NO_FEED, unfed, subject=subject)
        switches = [names[pdu] for pdu in pdus & self._transfer_switches]
        omissions.assume("transfer_switch", _TRANSFER_SWITCH, switches)

    def _is_recorded(self, device: Id) -> bool:
        around = (device, *self._equipment.enclosing(device))
        return any(Unit(DEVICE, each) in self.supplies for each in around)

    def _upstream_of(self, devices: Collection[Id]) -> set[Unit]:
        """The units that supply these devices or their chassis, however indirectly."""
        chassis = [each for device in devices for each in self._equipment.enclosing(device)]
        pending = [Unit(DEVICE, device) for device in (*devices, *chassis)]
        found: set[Unit] = set()
        while pending:
            new = self.supplies.get(pending.pop(), set()) - found
            found |= new
            found.update(self.holder[unit] for unit in new if unit.kind == INPUT)
            pending += new
        return found


def _cords(inventory: Inventory, equipment: Equipment) -> Iterator[_Cord]:
    statuses = equipment.statuses
    sources: dict[tuple[str | None, Id], tuple[Unit, Id, list[Fault | None]]] = {}
    for feed in inventory.power_feeds:
        faults = [statuses.fault("feed", feed.status)]
        sources[POWER_FEED, feed.id] = Unit(FEED, feed.id), None, faults
    for outlet in inventory.power_outlets:
        pdu = equipment.mount(outlet.device, outlet.module)
        if pdu.device in equipment.names:
            faults = [equipment.fault(pdu), statuses.fault("outlet", outlet.status, "enabled")]
            sources[POWER_OUTLET, outlet.id] = Unit(DEVICE, pdu.device), outlet.power_port, faults

    ports = {port.id: equipment.mount(port.device, port.module) for port in inventory.power_ports}
    plugs, sockets = defaultdict(list), defaultdict(list)
    for end in inventory.terminations:
        if end.kind == POWER_PORT and end.port in ports:
            plugs[end.cable].append(end)
        elif (end.kind, end.port) in sources:
            sockets[end.cable].append(end)
    for cable in inventory.cables:
        for plug, socket in _paired(plugs.get(cable.id, []), sockets.get(cable.id, [])):
            source, source_port, faults = sources[socket.kind, socket.port]
            supply = ports[plug.port]
            faults = [statuses.fault("cable", cable.status, "connected"), *faults]
            met = [fault for fault in (*faults, equipment.fault(supply)) if fault]
            fault = max(met, key=lambda fault: fault.is_absence, default=None)
            yield _Cord(plug.port, supply.device, source, source_port, fault)


def _paired(
    plugs: list[Termination], sockets: list[Termination]
) -> Iterator[tuple[Termination, Termination]]:
    """With several at both ends, only connectors say which meet. A guess would invent a supply."""
    is_plain = len(plugs) == 1 or len(sockets) == 1
    for plug in plugs:
        for socket in sockets:
            if is_plain or (plug.connector is not None and plug.connector == socket.connector):
                yield plug, socket
