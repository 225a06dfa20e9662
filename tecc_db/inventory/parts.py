"""The fault tree of an inventory: the cards, panels, power and providers that its graph rests on.

It is built downward from the links and nodes, so a part that nothing rests on is not in it.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from tecc_db.inventory.attributes import Attributes
from tecc_db.inventory.equipment import Equipment, Mount
from tecc_db.inventory.links import Link
from tecc_db.inventory.nodes import INTERNET, Node
from tecc_db.inventory.power import DEVICE, FEED, INPUT, POWER_PANEL, Power, Unit
from tecc_db.inventory.records import Id, Inventory, Marking
from tecc_db.inventory.tunnels import tunnel_group
from tecc_db.inventory.wiring import cable_group, circuit_group
from tecc_db.model.fault_tree import (
    CARD,
    LINK,
    NODE,
    PANEL,
    POWER,
    PROVIDER,
    Dependency,
    FaultTree,
    Part,
    Thing,
)


class TreeBuilder:
    def __init__(
        self,
        inventory: Inventory,
        equipment: Equipment,
        power: Power,
        attributes: Attributes,
        nodes: Mapping[Id, Node],
    ) -> None:
        self._inventory, self._equipment, self._power = inventory, equipment, power
        self._attributes, self._nodes = attributes, nodes
        self._parts: dict[Thing, Part] = {}
        self._needs: set[Dependency] = set()
        # Units whose own needs are not yet recorded. A queue, since PDUs may be chained at will.
        self._pending: list[tuple[Thing, Unit]] = []
        self._circuits = {circuit_group(circuit): circuit for circuit in inventory.circuits}
        self._networks = defaultdict(list)
        for key, node in nodes.items():
            self._networks[node.provider_id].append(key)
        self._devices = {device.id: device for device in inventory.devices}
        self._feeds = {feed.id: feed for feed in inventory.power_feeds}
        self._power_panels = {panel.id: panel for panel in inventory.power_panels}
        self._power_ports = {port.id: port for port in inventory.power_ports}

    def build(self, links: Iterable[Link], ducts: Mapping[str, set[Marking]]) -> FaultTree:
        for key, node in self._nodes.items():
            if key in self._devices:
                self._pending.append((Thing(NODE, key), Unit(DEVICE, key)))
            elif node.provider_id is not None:
                self._rest(Thing(NODE, key), self._provider(node.provider_id, str(node.provider)))
        groups: set[str] = set()
        for link in links:
            self._add_link(link)
            groups |= link.risk_groups
        while self._pending:
            self._add_needs(*self._pending.pop())
        self._join_twins()
        return FaultTree(
            _with_distinct_names([self._parts[thing] for thing in sorted(self._parts)]),
            tuple(sorted(self._needs)),
            tuple(key for key, node in self._nodes.items() if node.role == INTERNET),
            _group_aliases(self._inventory, ducts, groups),
        )

    def _rest(self, dependent: Thing, *any_of: Thing) -> None:
        self._needs.add(Dependency(dependent, tuple(sorted(any_of))))

    def _add(self, part: Part, unit: Unit | None = None) -> Thing:
        if part.thing not in self._parts:
            self._parts[part.thing] = part
            if unit:
                self._pending.append((part.thing, unit))
        return part.thing

    def _add_link(self, link: Link) -> None:
        thing = Thing(LINK, link.id)
        for mount in link.mounts:
            self._rest(thing, self._card_or_device(mount))
        for group in link.risk_groups:
            if circuit := self._circuits.get(group):
                self._rest(thing, self._provider(circuit.provider_id, circuit.provider))
        for choice in link.underlays:
            self._rest(thing, *(Thing(LINK, other) for other in choice))

    def _add_needs(self, thing: Thing, unit: Unit) -> None:
        if holder := self._power.holder.get(unit):
            is_blade = unit.kind == DEVICE
            self._rest(thing, self._device(holder.id) if is_blade else self._supply(holder))
        if sources := self._power.supplies.get(unit):
            self._rest(thing, *map(self._supply, sources))

    def _provider(self, provider_id: Id, name: str) -> Thing:
        networks = tuple(self._networks.get(provider_id, ()))
        return self._add(Part(PROVIDER, f"provider #{provider_id}", name, nodes=networks))

    def _card_or_device(self, mount: Mount) -> Thing:
        """A card is known by its bay, so it stays the same part when its module is replaced."""
        thing, device = self._device(mount.device), self._equipment.names.get(mount.device)
        path: list[str] = []
        for module in reversed(list(self._equipment.modules_around(mount.module))):
            bay = self._equipment.bays.get(module.bay)
            path.append(bay.name if bay and bay.name else f"module #{module.id}")
            key = f"module #{module.id}" if module.bay is None else f"bay #{module.bay}"
            card = self._add(
                _named(CARD, key, f"{device} {path[-1]}", f"{device} {' '.join(path)}")
            )
            self._rest(card, thing)
            thing = card
        return thing

    def _device(self, device: Id) -> Thing:
        """One that is no node is a panel: a patch panel, a multiplexer or a chassis."""
        if device in self._nodes:
            return Thing(NODE, device)
        return self._add(self._device_part(PANEL, device), Unit(DEVICE, device))

    def _device_part(self, kind: str, device: Id) -> Part:
        name = self._equipment.names.get(device, f"device #{device}")
        plain = self._devices[device].name if device in self._devices else None
        aliases = (plain,) if plain and plain != name else ()
        nodes = (device,) if device in self._nodes else ()
        return Part(kind, f"device #{device}", name, aliases, self._attributes.of(device), nodes)

    def _supply(self, unit: Unit) -> Thing:
        key = f"{unit.kind} #{unit.id}"
        if (thing := Thing(POWER, key)) in self._parts:
            return thing
        if unit.kind == INPUT:
            pdu = self._equipment.names[self._power.holder[unit].id]
            part = Part(POWER, key, f"{pdu} {self._power_ports[unit.id].name}")
        elif unit.kind == FEED:
            feed = self._feeds[unit.id]
            part = _named(
                POWER, key, feed.name, f"{self._power_panels[feed.panel].name} {feed.name}"
            )
        elif unit.kind == POWER_PANEL:
            name, attributes = self._power_panels[unit.id].name, self._attributes.of(unit)
            part = _named(POWER, key, name, " ".join([*attributes.get("site", ()), name]))
            part = part._replace(attributes=attributes)
        else:
            part = self._device_part(POWER, unit.id)
        return self._add(part, unit)

    def _join_twins(self) -> None:
        """A PDU that is also a node or a panel is one device, so each fails with the other."""
        for device in self._devices:
            if (pdu := Thing(POWER, f"device #{device}")) in self._parts:
                twin = Thing(NODE, device) if device in self._nodes else Thing(PANEL, pdu.key)
                if twin.kind == NODE or twin in self._parts:
                    self._rest(pdu, twin)
                    self._rest(twin, pdu)


def _named(kind: str, key: str, name: str, in_full: str) -> Part:
    return Part(kind, key, name, () if in_full == name else (in_full,))


def _with_distinct_names(parts: list[Part]) -> tuple[Part, ...]:
    """A name that repeats within its kind gives way to the fuller one, or else gets its id."""
    uses = Counter((part.kind, name) for part in parts for name in (part.name, *part.aliases))

    def distinct(part: Part) -> Part:
        names = (part.name, *part.aliases, f"{part.name} #{part.key.partition('#')[2]}")
        name = next((name for name in names if uses[part.kind, name] < 2), part.name)
        others = tuple(other for other in (part.name, *part.aliases) if other != name)
        return part._replace(name=name, aliases=others)

    return tuple(map(distinct, parts))


def _group_aliases(
    inventory: Inventory, ducts: Mapping[str, set[Marking]], groups: set[str]
) -> tuple[tuple[str, str], ...]:
    aliases = {(cable.label, cable_group(cable)) for cable in inventory.cables}
    aliases |= {(tunnel.name, tunnel_group(tunnel)) for tunnel in inventory.tunnels}
    aliases |= {(duct.slug, duct.name) for each in ducts.values() for duct in each}
    for circuit in inventory.circuits:
        names = circuit.cid, f"{circuit.provider} {circuit.cid}"
        aliases |= {(name, circuit_group(circuit)) for name in names}
    used = ((alias, group) for alias, group in aliases if alias and group in groups)
    return tuple(sorted((alias, group) for alias, group in used if alias != group))
