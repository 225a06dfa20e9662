"""Networks as operators build them, in which nodes, risk groups and sites can all fail."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import tecc_db
from tecc_db.api.questions import Questions

_FAILURES = 'anchors = { role = "gateway" }\nnode_failures = true\nfail_together = ["site"]\n'


@dataclass
class Operator:
    """A network, and what follows from its construction."""

    limit: int  # no two failures cut off more nodes, even once the last link is removed
    keys: str = ""  # further lines of its policy
    nodes: list[dict[str, Any]] = field(default_factory=list)
    links: list[dict[str, Any]] = field(default_factory=list)

    def node(self, role: str, site: str | None, *feeds: str) -> int:
        key = len(self.nodes)
        self.nodes.append({"id": key, "role": role, "site": site, "feed": list(feeds)})
        return key

    def link(self, source: int, target: int, duct: str | None = None) -> None:
        self.links.append({"id": len(self.links), "source": source, "target": target, "duct": duct})

    @property
    def last_link(self) -> int:
        """A link at the edge, whose removal leaves some node with fewer paths."""
        return len(self.links) - 1

    def read(self) -> Questions:
        return tecc_db.read(self.links, nodes=self.nodes, risk_groups="duct", reciprocal="parallel")

    def policy(self, folder: Path, limit: int, rule: str = "two_failures") -> Path:
        path = folder / f"{rule}-{limit}.toml"
        path.write_text(f"{_FAILURES}{self.keys}\n[max_nodes_cut_off]\n{rule} = {limit}\n")
        return path


def isp(nodes: int) -> Operator:
    """Access rings of eight, six to each pair of aggregation routers, on a meshed core.

    Of 20,000 nodes it makes about 9,000 street ducts and 11,000 cabinets. The worst that two
    failures can do is to take a pair of aggregation routers.
    """
    net = Operator(limit=6 * 8)
    size = max(nodes // 200, 6)
    core = [net.node("gateway" if n < 3 else "core", f"pop {n}") for n in range(size)]
    for n in range(size):
        for step in (1, 2):
            net.link(core[n], core[(n + step) % size])
    for area in range(max((nodes - size) // 50, 1)):
        east, west = (net.node("aggregation", f"exchange {area}{side}") for side in "ew")
        net.link(east, west)
        for step, router in enumerate((east, west, east, west)):
            net.link(router, core[(area + step) % size])
        for street in range(6):
            _access_ring(net, east, west, area, street)
    return net


def _access_ring(net: Operator, east: int, west: int, area: int, street: int) -> None:
    cabinets = (0, 0, 1, 1, 2, 2, 3, 3) if street % 3 else (0, 0, 1, 1, 2, 3, 3, 4)
    stops = [east, *(net.node("access", f"cabinet {area}/{street}/{n}") for n in cabinets), west]
    for at, duct in enumerate((0, 0, 1, 1, None, 2, 2, 3, 3)):
        # The first two rings of an area leave their exchange in one duct.
        owner = 0 if (street, duct) == (1, 0) else street
        net.link(stops[at], stops[at + 1], None if duct is None else f"duct {area}/{owner}/{duct}")


def hubs(spokes: int, *, no_transit: bool = False) -> Operator:
    """Sites of a router and a switch, each on two hubs. Five circuits to a hub share a duct.

    The loss of both hubs is an accepted risk. The next worst is a hub with a duct to the other.
    """
    net = Operator(limit=2 * (5 + 1))
    gateways = [net.node("gateway", f"data centre {n}") for n in range(3)]
    north, south = net.node("hub", None), net.node("hub", None)
    net.keys = 'no_transit = { role = "branch" }\n' if no_transit else ""
    net.keys += (
        f"[[accept]]\npair = [{{ node = {north} }}, {{ node = {south} }}]\n"
        f'max_nodes_cut_off = {2 * spokes}\nreason = "There are two."\nexpires = 2999-01-01\n'
    )
    for gateway in gateways:
        net.link(gateway, north)
        net.link(gateway, south)
    for n in range(spokes):
        router, switch = (net.node("branch", f"branch {n}") for _ in range(2))
        net.link(router, switch)
        net.link(router, north, f"north {n // 5}")
        net.link(router, south, f"south {(n + 2) // 5}")
    return net


def fabric(servers: int) -> Operator:
    """Racks of 40 servers on two leaves, with A and B power. Pods of 25 racks have four spines.

    The worst that two failures can do is to take both feeds of a rack.
    """
    net = Operator(limit=40 + 2)
    net.keys = 'endpoints = { role = "server" }\nsupplies = ["feed"]\nalso_fail = ["power"]\n'
    gateways = [net.node("gateway", f"border {n}") for n in range(4)]
    spines: list[int] = []
    for rack in range(max(servers // 40, 1)):
        if rack % 25 == 0:
            spines = [net.node("spine", f"spine rack {rack // 25}/{n}") for n in range(4)]
            for spine in spines:
                for gateway in gateways:
                    net.link(spine, gateway)
        place = f"rack {rack}", f"feed {rack}A", f"feed {rack}B"
        leaves = [net.node("leaf", *place) for _ in range(2)]
        for leaf in leaves:
            for n, spine in enumerate(spines):
                net.link(leaf, spine, f"trunk {leaf}/{n // 2}")
        for _ in range(40):
            server = net.node("server", *place)
            for leaf in leaves:
                net.link(server, leaf)
    return net


def folded_ring(nodes: int) -> Operator:
    """A ring that comes back through the ducts by which it left, so each cuts off all beyond it."""
    net = Operator(limit=nodes - 1)
    stops = [net.node("access" if n else "gateway", f"cabinet {n // 2}") for n in range(nodes)]
    for n in range(nodes):
        net.link(stops[n], stops[(n + 1) % nodes], f"duct {min(n, nodes - 1 - n)}")
    return net


# Each with its full size.
OPERATORS: dict[str, tuple[Callable[[int], Operator], int]] = {
    "ISP": (isp, 20_000),
    "two hubs": (hubs, 10_000),
    "two hubs, no transit": (partial(hubs, no_transit=True), 10_000),
    "fabric": (fabric, 50_000),
    "folded ring": (folded_ring, 10_000),
}
