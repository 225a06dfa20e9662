"""Devices, their chassis and modules: whose each port is, and whether it is in service."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tecc_db.cabling import why_no_traffic
from tecc_db.inventory.records import Id, Inventory, Module
from tecc_db.inventory.statuses import Fault, Statuses

_MANAGEMENT = "an end is a management interface"


class Mount(NamedTuple):
    """Where a port is: on a device, and perhaps on one of its modules."""

    device: Id
    module: Id = None


class Endpoint(NamedTuple):
    """Where a route begins or ends: an interface, or a circuit's end in a network."""

    node: Id
    id: Id
    name: str
    no_traffic: str | None = None  # why the port is not meant for data
    fault: Fault | None = None
    module: Id = None


class Equipment:
    def __init__(self, inventory: Inventory, statuses: Statuses) -> None:
        self.statuses = statuses
        self.names = _device_names(inventory)
        self.chassis = {blade.device: blade.chassis for blade in inventory.blades}
        self.bays = {bay.id: bay for bay in inventory.module_bays}
        self._interfaces = {interface.id: interface for interface in inventory.interfaces}
        self._modules = {module.id: module for module in inventory.modules}
        own = {each.id: statuses.fault("device", each.status) for each in inventory.devices}
        self.absent = {device: fault for device, fault in own.items() if fault and fault.is_absence}
        self._faults = dict(own)
        for blade in self.chassis:
            for chassis in self.enclosing(blade):
                if fault := own.get(chassis):
                    self._faults[blade] = own[blade] or Fault("chassis", fault.status)

    def take_out(self, devices: Iterable[Id], fault: Fault) -> None:
        for device in devices:
            self._faults[device] = self._faults.get(device) or fault

    def enclosing(self, device: Id) -> Iterator[Id]:
        """The chassis around a device, from the inside out."""
        seen = {device}
        while (device := self.chassis.get(device)) is not None and device not in seen:
            seen.add(device)
            yield device

    def modules_around(self, module_id: Id) -> Iterator[Module]:
        """A module and those that hold it, from the inside out."""
        seen = set()
        while module_id not in seen and (module := self._modules.get(module_id)):
            seen.add(module_id)
            yield module
            module_id = self.bays[module.bay].module if module.bay in self.bays else None

    def mount(self, device: Id, module_id: Id) -> Mount:
        """Up to Nautobot 3.1 a port on a module names no device. Its outermost bay does."""
        for module in self.modules_around(module_id):
            if bay := self.bays.get(module.bay):
                device = bay.device or device
        return Mount(device, module_id)

    def fault(self, mount: Mount) -> Fault | None:
        """The device's, or else that of the outermost faulty module."""
        fault = None
        for module in self.modules_around(mount.module):
            fault = self.statuses.fault("module", module.status) or fault
        return self._faults.get(mount.device) or fault

    def endpoint(self, interface_id: Id) -> Endpoint | None:
        """None for an interface of no device, as on a spare module."""
        interface = self._interfaces.get(interface_id)
        if interface is None:
            return None
        parent, lag = self._interfaces.get(interface.parent), self._interfaces.get(interface.lag)
        mount = self.mount(interface.device, interface.module or (parent and parent.module))
        if mount.device not in self.names:
            return None
        own_fault = no_traffic = None
        for each in filter(None, (interface, lag, parent)):
            disabled = None if each.enabled else Fault("interface", "disabled")
            own_fault = own_fault or disabled or self.statuses.fault("interface", each.status)
            no_traffic = _MANAGEMENT if each.mgmt_only else no_traffic or why_no_traffic(each.name)
        fault = self._faults[mount.device] or own_fault or self.fault(mount)
        name = f"{self.names[mount.device]} {interface.name}"
        return Endpoint(mount.device, interface.id, name, no_traffic, fault, mount.module)


def _device_names(inventory: Inventory) -> dict[Id, str]:
    """Names are optional, and unique only within a site and tenant."""
    in_stacks = {
        member.device: f"{member.stack_name}:{member.position}"
        for member in inventory.stack_members
        if member.position is not None
    }
    names = {device.id: device.name or in_stacks.get(device.id) for device in inventory.devices}
    uses = Counter(names.values())
    return {
        device: name if name and uses[name] == 1 else f"{name or 'device'} #{device}"
        for device, name in names.items()
    }
