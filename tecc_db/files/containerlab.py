"""containerlab's topology file, and the topology-data.json that it writes for a deployed lab."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.content import quoted
from tecc_db.files.documents import Document
from tecc_db.files.draft import ENDS, Draft
from tecc_db.files.graph import Elements, build, declared_nodes, link_columns
from tecc_db.files.node_link import link_elements, node_elements
from tecc_db.files.records import FileOptions
from tecc_db.model.omissions import Omission
from tecc_db.wording import counted

# Ends that are not nodes of the lab. Were they one, they would join all that is plugged into them.
_OUTSIDE = ("host", "mgmt-net", "macvlan", "vxlan", "vxlan-stitch", "dummy")
_INHERITED = ("kind", "group", "type", "image")


def is_containerlab(value: Any) -> bool:
    if not isinstance(value, dict):
        return False
    lab = value.get("topology", value)
    if not isinstance(lab, dict) or not isinstance(lab.get("nodes"), dict):
        return False
    links = lab.get("links")
    if not links or not isinstance(links, list) or not isinstance(links[0], dict):
        return (
            not links
            and "edges" not in lab
            and ("topology" in value or value.get("type") == "clab")
        )
    return not {"endpoints", "endpoint"}.isdisjoint(links[0]) or isinstance(links[0].get("z"), dict)


def read_containerlab(document: Document, options: FileOptions) -> Draft:
    lab = document.within("topology") if "topology" in document.value else document
    settings, labels = {}, 0
    for name, node in lab.value["nodes"].items():
        settings[name] = _with_inherited(node, lab.value)
        labels += len(settings[name]["labels"])
        limits.check_values(labels, limits.MAX_YAML_VALUES)
    owners = _owners(lab.value["nodes"])
    devices = {name: node for name, node in settings.items() if name not in owners}
    nodes = node_elements(replace(lab.within("nodes"), value=devices))
    links = link_elements(replace(lab.within("links"), value=lab.value.get("links") or []))
    rows, records, outside = [], [], []
    for row, link in enumerate(links.records):
        ends = _ends(link)
        if len(ends) != 2 and not (len(ends) == 1 and link.get("type") in _OUTSIDE):
            raise InputError(
                f'{links.place(row)} does not have two ends. Write endpoints: ["a:eth1", "b:eth1"].'
            )
        if len(ends) == 1 or any(node in _OUTSIDE and node not in settings for node, _ in ends):
            outside.append(" to ".join(f"{node}:{port}" for node, port in ends))
            continue
        rows.append(row)
        records.append({name: link[name] for name in link if name not in ("endpoints", "a", "z")})
        for end, (node, port) in zip(ENDS, ends, strict=True):
            records[-1].update({end: owners.get(node, node), f"{end}_port": port})
    inside = Elements(records, lambda row: links.place(rows[row]))
    draft = replace(link_columns(inside, options), undirected=True)
    if owners:
        warning = (
            f"{counted(len(owners), 'container')} in the network of another, such as "
            f"{quoted(str(next(iter(owners))))}, counted as part of that device."
        )
        draft = replace(draft, warnings=(*draft.warnings, warning))
    if outside:
        reason = "it leads out of the lab, or to its management network"
        warning = f"left out {counted(len(outside), 'link')}: {reason}."
        omissions = (Omission(reason, tuple(outside)),)
        draft = replace(draft, warnings=(*draft.warnings, warning), omissions=omissions)
    return build(nodes, declared_nodes(nodes, nodes.values("id")), draft)


def _owners(nodes: dict[Any, Any]) -> dict[Any, str]:
    """The node whose network each container shares, as a line card shares its router's."""
    modes = {name: str(_mapping(node).get("network-mode")) for name, node in nodes.items()}
    shared = {
        name: owner
        for name, mode in modes.items()
        if (owner := mode.removeprefix("container:")) != mode and owner in nodes
    }
    return {name: owner for name, owner in shared.items() if owner not in shared}


def _mapping(value: Any, *members: Any) -> dict[str, Any]:
    for member in members:
        value = value.get(member) if isinstance(value, dict) and isinstance(member, str) else None
    return value if isinstance(value, dict) else {}


def _with_inherited(node: Any, lab: dict[str, Any]) -> dict[str, Any]:
    """A node's own settings come before its group's, its kind's and the defaults."""
    own, defaults = _mapping(node), _mapping(lab, "defaults")
    group = _mapping(lab, "groups", own.get("group") or defaults.get("group"))
    kind = _mapping(lab, "kinds", own.get("kind") or group.get("kind") or defaults.get("kind"))
    layers = (defaults, kind, group, own)
    settings = {name: layer[name] for layer in layers for name in _INHERITED if layer.get(name)}
    labels = {name: value for layer in layers for name, value in _mapping(layer, "labels").items()}
    return {**settings, "labels": labels}


def _ends(link: dict[str, Any]) -> list[tuple[Any, Any]]:
    ends = link.get("endpoints", [link["endpoint"]] if "endpoint" in link else link)
    if isinstance(ends, dict):
        ends = [ends[side] for side in "az" if side in ends]
    return [
        (str(end.get("node", "")), end.get("interface"))
        if isinstance(end, dict)
        else str(end).partition(":")[::2]
        for end in (ends if isinstance(ends, list) else ())
    ]
