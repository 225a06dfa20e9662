"""From an inventory's tables to links, nodes, what they rest on, and all that is left out."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Mapping
from typing import TypeAlias

import pyarrow as pa

from tecc_db.inventory import internet, links, machines, stacks, topics, tunnels
from tecc_db.inventory.attributes import Attributes
from tecc_db.inventory.ducts import ducts
from tecc_db.inventory.equipment import Endpoint, Equipment
from tecc_db.inventory.links import Link
from tecc_db.inventory.nodes import INTERNET, Node, device_nodes, network_nodes
from tecc_db.inventory.omissions import Omissions
from tecc_db.inventory.parts import TreeBuilder
from tecc_db.inventory.places import Places
from tecc_db.inventory.power import UNPOWERED, Power
from tecc_db.inventory.records import INTERFACE, Id, Inventory, Marking
from tecc_db.inventory.statuses import Statuses
from tecc_db.inventory.trace import trace
from tecc_db.inventory.wiring import Port, Wiring
from tecc_db.model import keys
from tecc_db.model.keys import TEXT
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows

# Given links as columns, it gives the ids of those to keep.
Choice: TypeAlias = Callable[[dict[str, pa.Array]], Collection[str]]


def build_rows(
    inventory: Inventory,
    source: SourceOptions,
    *,
    page_of: Callable[[Id], str] | None = None,
    choose: Choice | None = None,
) -> Rows:
    """`page_of` gives the address of a device's page."""
    graph = _Graph(inventory, source, choose)
    nodes, omissions, equipment = graph.nodes, graph.omissions, graph.equipment
    attributes = Attributes(inventory, graph.places)
    columns = attributes.columns(nodes) | machines.served(inventory, equipment, nodes, omissions)
    devices = nodes.keys() & equipment.names.keys()
    graph.power.list_assumptions(devices, omissions)
    equipment.statuses.warn(omissions)
    details = _node_details(nodes.values())
    if page_of:
        details["url"] = pa.array([page_of(key) if key in devices else None for key in nodes], TEXT)
    link_details = _link_columns(graph.links)
    tree = TreeBuilder(inventory, equipment, graph.power, attributes, nodes)
    return Rows(
        link_details.pop("id"),
        link_details.pop("source"),
        link_details.pop("target"),
        keys.from_values(list(nodes)),
        link_details=link_details,
        node_details=details,
        warnings=omissions.warnings,
        node_attributes=dict(sorted(columns.items())),
        omissions=omissions.listed,
        assumptions=(*omissions.assumptions, *topics.gaps(inventory, source)),
        fault_tree=tree.build(graph.links, graph.ducts),
    )


class _Graph:
    """The nodes and links of one reading: cabled links, then stacks, then tunnels over both."""

    def __init__(self, inventory: Inventory, source: SourceOptions, choose: Choice | None) -> None:
        self._internet = internet.internet_circuits(inventory, source.internet)
        self._inventory = inventory = internet.with_internet_ends(inventory, self._internet)
        self._choose = choose
        self.omissions = Omissions()
        self.places = Places(inventory)
        self.ducts = ducts(inventory, source.risk_group_sources)
        self.equipment = Equipment(inventory, Statuses(source.in_service))
        self.power = Power(inventory, self.equipment)
        self.equipment.take_out(self.power.unpowered, UNPOWERED)
        self._wiring = Wiring(inventory, self.equipment, self.omissions)
        self.links: list[Link] = []
        self._joined: set[Id] = set()  # whatever has a data path, in service or not

        networks = self._add_cabled_links(with_networks=source.provider_networks != "ignore")
        if source.stacks != "apart":
            self._add_stacks()
        internet.list_uncounted(inventory, self.equipment.statuses, self.omissions)
        if source.tunnels:
            self._add_tunnels()
        else:
            tunnels.list_uncounted(inventory, self.equipment.statuses, self.omissions)
        every = self._devices() | networks
        self.nodes = {key: every[key] for key in sorted(every.keys() & self._joined)}

    def _add(self, more: list[Link]) -> None:
        if self._choose and more:
            chosen = self._choose(_link_columns(more))
            more = [link for link in more if link.id in chosen]
        self.links += more

    def _add_cabled_links(self, with_networks: bool) -> dict[Id, Node]:
        """Gives the networks in which they may end."""
        wiring, omissions = self._wiring, self.omissions
        networks, network_ends = network_nodes(self._inventory, self.equipment.names.values())
        interfaces: dict[Port, Endpoint] = {
            (INTERFACE, interface): endpoint
            for interface in wiring.cabled
            if (endpoint := self.equipment.endpoint(interface))
        }
        traced = trace(wiring, interfaces | network_ends)
        links.list_dead_ends(wiring, interfaces.values(), traced, omissions)
        self._routes = links.data_routes(traced, networks, omissions)
        self._joined |= {end.node for each in self._routes for end in (each.source, each.target)}
        if not with_networks:
            ignored = {key for key, node in networks.items() if node.role != INTERNET}
            self._routes = links.outside_of(ignored, self._routes, omissions)
            self._joined -= ignored
        working = links.working_links(self._routes, omissions)
        self._add([_in_ducts(link, self.ducts) for link in working])
        return networks

    def _add_stacks(self) -> None:
        found = stacks.uncabled_stacks(self._inventory, self.equipment, self._routes, self._joined)
        self._joined |= {member.device for members in found for member in members}
        self._add(stacks.stack_links(found, self.equipment, self.places, self.omissions))

    def _add_tunnels(self) -> None:
        underlay = tunnels.Underlay(
            self._inventory, self.places, self._wiring, self._routes, self.links, self._internet
        )
        found, ends = tunnels.tunnel_links(
            self._inventory, self.equipment, underlay, self.omissions
        )
        self._joined |= ends
        self._add(found)

    def _devices(self) -> dict[Id, Node]:
        for device, name in self.equipment.names.items():
            if absence := self.equipment.absent.get(device):
                self.omissions.leave_out(name, f"its status is {absence.status}", routine=True)
            elif device not in self._joined:
                self.omissions.leave_out(name, "no data path leads from it", routine=True)
        return device_nodes(self._inventory, self.equipment, self.places)


def _in_ducts(link: Link, ducts: Mapping[str, set[Marking]]) -> Link:
    further = {duct.name for group in link.risk_groups for duct in ducts.get(group, ())}
    return link._replace(risk_groups=link.risk_groups | further) if further else link


def _link_columns(links: list[Link]) -> dict[str, pa.Array]:
    encode = json.JSONEncoder(ensure_ascii=False).encode
    return {
        "id": pa.array([link.id for link in links], TEXT),
        "source": keys.from_values([link.source for link in links]),
        "target": keys.from_values([link.target for link in links]),
        "name": pa.array([link.name for link in links], TEXT),
        "risk_groups": pa.array([encode(sorted(link.risk_groups)) for link in links], TEXT),
    }


def _node_details(nodes: Collection[Node]) -> dict[str, pa.Array]:
    return {
        "name": pa.array([node.name for node in nodes], TEXT),
        "longitude": pa.array([node.longitude for node in nodes], pa.float64()).cast(TEXT),
        "latitude": pa.array([node.latitude for node in nodes], pa.float64()).cast(TEXT),
    }
