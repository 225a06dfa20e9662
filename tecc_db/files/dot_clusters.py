"""The clusters of a DOT file: places that hold devices, or devices that hold their ports."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from tecc_db.cabling.ports import looks_like_port
from tecc_db.files import limits
from tecc_db.files.dot_language import DotGraph, Edge, Subgraph

_SEPARATOR = re.compile(r"[.:_/ -]+")


class Cluster(NamedTuple):
    name: str
    line: int
    members: list[str]
    is_innermost: bool
    outer: tuple[str, ...]  # the names of the clusters around it


def first_line(label: str) -> str:
    return re.split(r"\\[nlr]|\n", label, maxsplit=1)[0]


def clusters(subgraph: Subgraph, outer: tuple[str, ...] = ()) -> Iterator[Cluster]:
    """Those with members, each before the ones inside it."""
    for inner in subgraph.subgraphs.values():
        if not inner.name.startswith("cluster"):
            yield from clusters(inner, outer)
        elif inner.members:
            label = inner.settings.get("graph", {}).get("label")
            name = label or re.sub("^cluster_?", "", inner.name)
            name = name[: limits.MAX_KEY_LENGTH]
            within = list(clusters(inner, (*outer, name)))
            yield Cluster(name, inner.line, list(inner.members), not within, outer)
            yield from within


class Device(NamedTuple):
    name: str
    ports: dict[str, str]  # by the node that draws each
    outer: tuple[str, ...]


def devices(graph: DotGraph, edges: list[Edge], found: list[Cluster]) -> list[Device]:
    """The clusters that hold nothing but ports.

    To merge devices would hide the failures between them. So names that a device could bear too,
    such as `p1`, count only where every edge joins two such nodes that have no other neighbour.
    """
    innermost = [cluster for cluster in found if cluster.is_innermost]
    homes = Counter(node for cluster in innermost for node in cluster.members)
    peers = defaultdict(set)
    for edge in edges:
        peers[edge.tail].add(edge.head)
        peers[edge.head].add(edge.tail)

    def with_ports(*, surely: bool) -> list[Device]:
        made = []
        for cluster in innermost:
            name = first_line(cluster.name).strip()
            ports = {}
            for node in cluster.members:
                port = _port(node, graph.nodes[node].get("label", ""), name, surely)
                if not port or homes[node] > 1:
                    break
                ports[node] = port
            # Two nodes with one port, such as h1.eth0 and h2.eth0, are two devices.
            if name and len(set(ports.values())) == len(cluster.members):
                made.append(Device(name, ports, cluster.outer))
        return made

    if innermost and all(len(others) == 1 for others in peers.values()):
        likely = with_ports(surely=False)
        if peers.keys() <= {node for device in likely for node in device.ports}:
            return _named_apart(likely)
    return _named_apart(with_ports(surely=True))


def _port(node: str, label: str, device: str, surely: bool) -> str:
    """The port that a node stands for: its label, its name, or its name after the device's."""
    names = [first_line(label), node]
    if node.casefold().startswith(device.casefold()) and _SEPARATOR.match(node, len(device)):
        names.append(_SEPARATOR.sub("", node[len(device) :], count=1))
    for name in names:
        plain = re.sub(r"(?<=[A-Za-z])/(?=\d)", "", name)  # Eth/1 is Eth1
        if 0 < len(name) <= limits.MAX_KEY_LENGTH and looks_like_port(plain, surely=surely):
            return name
    return names[2] if names[2:] and not surely and re.fullmatch(r"[\d/]+", names[2]) else ""


def _named_apart(found: list[Device]) -> list[Device]:
    """Two clusters with one label, such as "switch", are two devices."""
    uses = Counter(device.name for device in found)
    return [
        device._replace(name=f"{device.name} ({next(iter(device.ports))})")
        if uses[device.name] > 1
        else device
        for device in found
    ]
