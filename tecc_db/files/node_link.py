"""Nodes and links in JSON: NetworkX, D3, NetJSON, meshviewer, Batfish's layer 1 and Suzieq."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import Any

import pyarrow as pa

from tecc_db.cabling.columns import PORT
from tecc_db.cabling.ends import DEVICE, simplified, usual_ends
from tecc_db.errors import InputError
from tecc_db.files.documents import Document
from tecc_db.files.draft import ENDS, Draft
from tecc_db.files.graph import Elements, as_text, build, declared_nodes, link_columns
from tecc_db.files.records import FileOptions
from tecc_db.model.keys import first_repeat

# Members whose own members count as those of the node or link.
_GATHERED = ("properties", "attributes", "metadata", "data", "labels", "nodeinfo", "location")


def read_node_link(document: Document, options: FileOptions) -> Draft:
    graph = document.value if isinstance(document.value, dict) else {}
    edges = link_elements(document.within(_links_member(graph)) if graph else document)
    nodes = node_elements(document.within("nodes")) if graph else Elements([], document.place)
    node_ids = _node_ids(nodes)
    _flatten_ends(edges, nodes)
    _resolve_positions(nodes, node_ids, edges)
    _resolve_addresses(nodes, node_ids, edges)
    _read_mesh(nodes, node_ids, edges)
    links = link_columns(Elements(edges.records, edges.place), options)
    undirected = as_text(graph.get("directed")) == "false"
    if undirected and graph.get("multigraph") is False:
        links = replace(links, warnings=(*links.warnings, *_undeclared_parallels(links)))
    return build(nodes, node_ids, replace(links, undirected=undirected))


def _links_member(graph: dict[str, Any]) -> str:
    members = [member for member in ("links", "edges") if member in graph]
    filled = [member for member in members if graph[member]]
    if len(filled) > 1:
        raise InputError('the file has both "links" and "edges". Merge them into one list.')
    return (filled or members)[0]


def link_elements(links: Document) -> Elements:
    if not isinstance(links.value, list):
        raise InputError(f'"{links.path[-1]}" is not a list. Export the graph in node-link form.')
    records, place = [], links.place
    for row, item in enumerate(links.value):
        if isinstance(item, list) and len(item) == 2:
            item = dict(zip(ENDS, item, strict=True))
        if not isinstance(item, dict):
            raise InputError(f'{place(row)} is no link. Write {{"source": ..., "target": ...}}.')
        records.append(_flattened(item))
    return Elements(records, place)


def node_elements(nodes: Document) -> Elements:
    items = nodes.value or []
    if isinstance(items, dict):
        items = [
            (item if isinstance(item, dict) else {}) | {"id": key} for key, item in items.items()
        ]
    if not isinstance(items, list):
        raise InputError('"nodes" is not a list. Export the graph in node-link form.')
    records = [_flattened(item) if isinstance(item, dict) else {"id": item} for item in items]
    return Elements(records, nodes.place)


def _flattened(item: dict[Any, Any]) -> dict[str, Any]:
    if set(map(type, item)) == {str} and item.keys().isdisjoint(_GATHERED):
        return item
    flat = {str(name): value for name, value in item.items()}
    for member in _GATHERED:
        if isinstance(inner := flat.get(member), dict):
            del flat[member]
            # Cytoscape keeps everything in "data". Any other id is not the item's own.
            flat = {str(k): v for k, v in inner.items() if k != "id" or member == "data"} | flat
    return flat


def _node_ids(nodes: Elements) -> pa.Array:
    ids = nodes.values("id", "node_id")
    if all(value is None for value in ids):
        ids = nodes.values("key", "name", "hostname")
        names = nodes.column(ids)
        if names.null_count or first_repeat(names):
            ids = list(range(len(ids)))
    return declared_nodes(nodes, ids)


def _flatten_ends(edges: Elements, nodes: Elements) -> None:
    """An end may be an object: D3's node itself, or a device with its interface."""
    for pair in usual_ends(edges.names)[:1]:
        for end, at in zip(ENDS, (pair.source, pair.target), strict=True):
            member = edges.names[at]
            for record in edges.records:
                if isinstance(inner := record.get(member), dict):
                    device, port = _members_of_end(tuple(map(str, inner)), tuple(nodes.names))
                    record[member] = _name_of(inner.get(device))
                    if port:
                        record[f"{end}_port"] = _name_of(inner[port])


@lru_cache(maxsize=64)
def _members_of_end(members: tuple[str, ...], of_nodes: tuple[str, ...]) -> tuple[str, str]:
    """Those that name the device and the port, or empty names."""

    def first(pattern: str, among: list[str]) -> str:
        return next((name for name in among if re.fullmatch(pattern, simplified(name))), "")

    own = [name for name in members if name not in of_nodes]
    if "id" in members and "id" in of_nodes and not first(f"({DEVICE})(id)?", own):
        return "id", first(PORT, own)
    if device := first(f"({DEVICE})(name|id)?|dpid", list(members)):
        return device, first(PORT, list(members)) or first("name", own)
    return first("id", list(members)) or first("name", list(members)), first(PORT, own)


def _name_of(value: Any) -> Any:
    return value.get("name", value.get("id")) if isinstance(value, dict) else value


def _resolve_positions(nodes: Elements, node_ids: pa.Array, edges: Elements) -> None:
    """D3 and early NetworkX give an end as the node's position."""
    ends = [(record, end) for record in edges.records for end in ENDS if end in record]
    if not all(
        type(record[end]) is int and 0 <= record[end] < len(node_ids) for record, end in ends
    ):
        return
    keys = node_ids.to_pylist()
    has_ids = any(value is not None for value in nodes.values("id", "node_id", "key"))
    if not has_ids or not any(key.isdecimal() and len(key) < 12 for key in keys):
        for record, end in ends:
            record[end] = keys[record[end]]


def _resolve_addresses(nodes: Elements, node_ids: pa.Array, edges: Elements) -> None:
    """A link of NetJSON may end at any of a node's `local_addresses`."""
    if "local_addresses" not in nodes.names:
        return
    keys = node_ids.to_pylist()
    claims = {
        (as_text(address), key)
        for key, addresses in zip(keys, nodes.values("local_addresses"), strict=True)
        for address in (addresses if isinstance(addresses, list) else ())
    }
    # An address that two nodes claim, such as an anycast one, stands for neither.
    owners = Counter([*keys, *(address for address, _ in claims)])
    node_of = {address: key for address, key in claims if owners[address] == 1}
    for record in edges.records:
        for end in ENDS:
            if (key := node_of.get(as_text(record.get(end)))) is not None:
                record[end] = key


def _read_mesh(nodes: Elements, node_ids: pa.Array, edges: Elements) -> None:
    """meshviewer keeps the links of a node that is offline, and gives each radio's address."""
    if "is_online" in nodes.names:
        states = zip(node_ids.to_pylist(), nodes.values("is_online"), strict=True)
        offline = {key for key, online in states if online is False}
        for record in edges.records:
            if any(as_text(record.get(end)) in offline for end in ENDS):
                record["status"] = "offline"
    if "source_tq" in edges.names:
        for record in edges.records:
            for end in ENDS:
                if address := record.get(f"{end}_addr", record.get(f"{end}_mac")):
                    record[f"{end}_port"] = address


def _undeclared_parallels(links: Draft) -> list[str]:
    pairs: set[frozenset[str]] = set()
    for row, ends in enumerate(zip(*(links.columns[end].to_pylist() for end in ENDS), strict=True)):
        if frozenset(ends) in pairs and None not in ends:
            return [
                f'the file says "multigraph": false, but {links.place(row)} joins two nodes '
                "again. Each repeat counts as a parallel link: remove those that are none."
            ]
        pairs.add(frozenset(ends))
    return []
