"""Graphviz DOT. It is a drawing, so not every edge is a link, nor every node a device."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

from tecc_db.cabling.ports import looks_like_port
from tecc_db.files import limits
from tecc_db.files.content import quoted
from tecc_db.files.dot_clusters import Cluster, Device, clusters, devices, first_line
from tecc_db.files.dot_language import Attributes, DotGraph, Edge, parse_dot
from tecc_db.files.draft import Draft
from tecc_db.files.graph import Elements, build, declared_nodes, link_columns
from tecc_db.files.records import FileOptions
from tecc_db.model.omissions import Omission
from tecc_db.wording import counted

_COMPASS = re.compile(r"(^|:)([ns][ew]?|[ewc_])$")
_DRAWING = re.compile(
    r"(font|fill|pen|label|image|fixed).+|color|style|width|height|margin|peripheries"
)
_PREFIX = re.compile(r"(\d+(\.\d+){3}|[\da-fA-F]*+:[\da-fA-F:]++)/[\d.]+")
_DEFAULT_ROUTE = re.compile(r"[0.:]++/[0.]+")
_INVISIBLE = "it is invisible, and only arranges the drawing"
_ANNOUNCED = "it leads to a range of addresses that a router announces, not to a device"
_UNUSABLE = "its cost is infinite"


def read_dot(data: bytes, options: FileOptions) -> Draft:
    graph = parse_dot(data)
    edges, left_out = _links_and_others(graph, all_rows=options.all_rows)
    boxes = list(clusters(graph.root))
    allowance = limits.Allowance(len(data), "labels of clusters", "Shorten them.")
    for box in boxes:  # each member gets the name as an attribute
        allowance.spend(0, len(box.name) * len(box.members), box.line)
    boxed = [] if options.all_rows else devices(graph, edges, boxes)
    ports = {node: (each.name, port) for each in boxed for node, port in each.ports.items()}
    records = [_link(edge, ports) for edge in edges]
    draft = link_columns(Elements(records, lambda row: f"line {edges[row].line}"), options)
    warnings = [f"left out {counted(len(each), 'edge')}: {why}." for why, each in left_out.items()]
    if boxed:
        warnings.append(
            f"clusters that hold only ports, such as {quoted(boxed[0].name)}, were read as devices."
        )
    if graph.is_strict and "source_port" in draft.columns:
        warnings.append(
            "a strict graph has one edge between two nodes. Remove `strict` if there are more."
        )
    omissions = [
        Omission(why, tuple(f"{edge.tail} to {edge.head}" for edge in each))
        for why, each in left_out.items()
    ]
    draft = replace(
        draft,
        undirected=not graph.is_directed,
        warnings=(*draft.warnings, *warnings),
        omissions=(*draft.omissions, *omissions),
    )
    linked = {record[end] for record in records for end in ("source", "target")}
    ranges = {edge.head for edge in left_out.get(_ANNOUNCED, ())} - linked
    declared = [
        node
        for name, node in _nodes(graph, boxes, boxed).items()
        if name not in ranges and (len(node) > 1 or name not in linked)
    ]
    nodes = Elements(declared, lambda row: f"node {row + 1}")
    return build(nodes, declared_nodes(nodes, nodes.values("id")), draft, complete=False)


def _links_and_others(
    graph: DotGraph, *, all_rows: bool
) -> tuple[list[Edge], dict[str, list[Edge]]]:
    """The edges that are links, and the others by the reason why not."""
    arrows = {(edge.tail, edge.head) for edge in graph.edges}
    tails = {tail for tail, _ in arrows}
    # A routing daemon draws each link from both ends, and an announcement from one. In any other
    # drawing, a subnet is a segment that joins what is on it.
    is_routing = graph.is_directed and any((head, tail) in arrows for tail, head in arrows)
    links, others = [], defaultdict(list)
    for edge in graph.edges:
        label = edge.attributes.get("label", "").upper()
        is_range = _DEFAULT_ROUTE.fullmatch(edge.head) or (
            is_routing and edge.head not in tails and _PREFIX.fullmatch(edge.head)
        )
        if "invis" in edge.attributes.get("style", ""):
            others[_INVISIBLE].append(edge)
        elif not all_rows and (is_range or label == "HNA"):  # OLSR's word for an announcement
            others[_ANNOUNCED].append(edge)
        elif not all_rows and label == "INFINITE":
            others[_UNUSABLE].append(edge)
        else:
            links.append(edge)
    return links, others


def _link(edge: Edge, ports: dict[str, tuple[str, str]]) -> dict[str, Any]:
    record = {name: value for name, value in edge.attributes.items() if value}
    for end, side, node in (("source", "tail", edge.tail), ("target", "head", edge.head)):
        port = _COMPASS.sub("", record.pop(f"{side}port", ""))
        # Diagrams of networks often write the port beside the end of the line instead.
        label = record.pop(f"{side}label", "")
        if label and not port and looks_like_port(label):
            port = label
        record[end], port = ports.get(node, (node, port))
        if port:
            record[f"{end}_port"] = port
    return record


def _nodes(graph: DotGraph, boxes: list[Cluster], boxed: list[Device]) -> dict[str, dict[str, Any]]:
    records = {name: _node(name, attributes) for name, attributes in graph.nodes.items()}
    for cluster in boxes:
        for node in cluster.members:
            if isinstance(names := records[node].setdefault("cluster", []), list):
                names.append(cluster.name)
    for device in boxed:
        for node in device.ports:
            del records[node]
    for device in boxed:
        records.setdefault(device.name, {"id": device.name, "cluster": list(device.outer)})
    return records


def _node(name: str, attributes: Attributes) -> dict[str, Any]:
    label = attributes.get("label", "")
    # A table of ports, or the id again, is no name.
    label = "" if re.search(r"[<|{]|\\N", label) else first_line(label)
    kept = {
        key: value
        for key, value in (attributes | {"label": label}).items()
        if value and not _DRAWING.fullmatch(key)
    }
    return kept | {"id": name}
