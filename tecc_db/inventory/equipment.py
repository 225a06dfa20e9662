"""Whose each port is, and whether it is in service.

A fault is the reason why something is not in service, or None.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from tecc_db.inventory.records import FrontPort, Id, Inventory


class Endpoint(NamedTuple):
    """Where a route begins or ends: an interface, or a circuit's end in a provider network."""

    node: Id
    id: Id
    name: str
    management: bool = False
    fault: str | None = None


def fault_of(noun: str, status: str | None, in_service: str = "active") -> str | None:
    return None if status is None or status.lower() == in_service else f"{noun} is {status.lower()}"


def first_fault(one: str | None, other: str | None) -> str | None:
    """Of two faults always the same one, in whichever order a path meets them."""
    return min(one, other) if one and other else one or other


class Equipment:
    def __init__(self, inventory: Inventory) -> None:
        self._interfaces = {interface.id: interface for interface in inventory.interfaces}
        self._modules = {module.id: module for module in inventory.modules}
        self._bays = {bay.id: bay for bay in inventory.module_bays}
        self._faults = {each.id: fault_of("device", each.status) for each in inventory.devices}
        # Names are optional, and unique only within a site and tenant.
        uses = Counter(device.name for device in inventory.devices)
        self.device_names: dict[Id, str] = {
            device.id: device.name
            if device.name and uses[device.name] == 1
            else f"{device.name or 'device'} #{device.id}"
            for device in inventory.devices
        }

    def endpoint(self, interface_id: Id) -> Endpoint | None:
        """None for an interface of no device, as on a spare module."""
        interface = self._interfaces.get(interface_id)
        if interface is None:
            return None
        enabled, management, module = interface.enabled, interface.mgmt_only, interface.module
        if lag := self._interfaces.get(interface.lag):
            enabled, management = enabled and lag.enabled, management or lag.mgmt_only
        if parent := self._interfaces.get(interface.parent):
            enabled, management = enabled and parent.enabled, management or parent.mgmt_only
            module = module or parent.module
        device, module_fault = self._holder(interface.device, module)
        if device not in self._faults:
            return None
        own_fault = fault_of("interface", interface.status) if enabled else "interface is disabled"
        name = f"{self.device_names[device]} {interface.name}"
        fault = self._faults[device] or own_fault or module_fault
        return Endpoint(device, interface.id, name, management, fault)

    def panel_fault(self, port: FrontPort) -> str | None:
        device, module_fault = self._holder(port.device, port.module)
        return self._faults.get(device) or module_fault

    def _holder(self, device: Id, module_id: Id) -> tuple[Id, str | None]:
        """A port's device, and the fault of the outermost faulty module around the port.

        Up to Nautobot 3.1 a port on a module names no device, and modules nest.
        """
        fault, seen = None, set()
        while module_id not in seen and (module := self._modules.get(module_id)):
            seen.add(module_id)
            fault = fault_of("module", module.status) or fault
            if bay := self._bays.get(module.bay):
                device, module_id = bay.device or device, bay.module
        return device, fault
