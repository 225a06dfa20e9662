"""Tells by its shape what a JSON or YAML document is, and hands it to that reader."""

from __future__ import annotations

from typing import Any

from tecc_db.errors import InputError
from tecc_db.files.containerlab import is_containerlab, read_containerlab
from tecc_db.files.documents import Document
from tecc_db.files.draft import Draft
from tecc_db.files.foreign import not_read
from tecc_db.files.napalm import read_napalm
from tecc_db.files.node_link import read_node_link
from tecc_db.files.records import FileOptions

_WRAPPERS = ("topology", "graph", "batadv", "data")
_USE_API = "Read the inventory itself, with its address and --preset netbox or nautobot."


def read_document(document: Document, options: FileOptions, file_name: str) -> Draft:
    _refuse_others(document.value)
    if is_containerlab(document.value):
        return read_containerlab(document, options)
    graph = _unwrapped(document)
    if _has_links(graph.value):
        return read_node_link(graph, options)
    if neighbours := read_napalm(document.value, options, file_name):
        return neighbours
    if isinstance(document.value, list):
        return read_node_link(document, options)
    raise InputError(
        'the file has no list called "links" or "edges". Export it in node-link form, '
        'such as {"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b"}]}.'
    )


def _has_links(value: Any) -> bool:
    return isinstance(value, dict) and ("links" in value or "edges" in value)


def _unwrapped(document: Document) -> Document:
    value = document.value
    if not isinstance(value, dict) or _has_links(value):
        return document
    if isinstance(graphs := value.get("collection", value.get("graphs")), list):
        graphs = [graph for graph in graphs if _has_links(graph)]
        if len(graphs) > 1:
            # Two protocols over one radio link would pass for two links.
            raise not_read(f"a collection of {len(graphs)} graphs", "Save one of them by itself.")
        return Document(graphs[0], lambda _: []) if graphs else document
    members = [member for member in _WRAPPERS if _has_links(value.get(member))]
    return document.within(members[0]) if members else document


def _first(value: Any, *members: str) -> Any:
    """The first item of the list at a path, or of the document itself."""
    for member in members:
        value = value.get(member) if isinstance(value, dict) else None
    return value[0] if isinstance(value, list) and value else None


def _has(item: Any, *members: str) -> bool:
    return isinstance(item, dict) and all(member in item for member in members)


def _refuse_others(value: Any) -> None:
    cable = _first(value, "results") or _first(value)
    if _has(cable, "a_terminations") or _has(cable, "termination_a", "termination_a_type"):
        raise not_read("a page of cables from the API of NetBox or Nautobot", _USE_API)
    link = _first(value, "links")
    kind = value.get("type") if isinstance(value, dict) else None
    others = {
        "a Cytoscape network": _has(value, "elements") and not _has_links(value),
        "a Cytoscape CX network": _has(_first(value), "numberVerification")
        or _has(_first(value), "CXVersion"),
        "GeoJSON": kind == "FeatureCollection",
        f"NetJSON's {kind}": kind in ("NetworkRoutes", "DeviceConfiguration", "DeviceMonitoring"),
        "a GNS3 project": _has(_first(value, "topology", "links"), "nodes"),
        "a lab of Cisco Modeling Labs": _has(link, "n1", "n2", "i1"),
        "a netlab topology": _has(value, "nodes", "links")
        and (
            isinstance(link, str)
            or not {"defaults", "provider", "module", "defaults.device"}.isdisjoint(value)
        ),
        "an IETF network topology": _has(value, "ietf-network:networks")
        or _has(value, "network-topology"),
        "an Ansible inventory": _has(value, "all") and _has(value["all"], "children"),
        "meshviewer's list of nodes without its graph": _has(_first(value, "nodes"), "nodeinfo")
        and not _has_links(value),
    }
    for name, matches in others.items():
        if matches:
            raise not_read(name)
