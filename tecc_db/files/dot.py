"""Graphviz DOT, read by Graphviz itself, which settles defaults, subgraphs and chains of edges."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import pygraphviz

from tecc_db.cabling.ports import looks_like_port
from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.content import line_at, quoted
from tecc_db.files.draft import Draft
from tecc_db.files.graph import Elements, build, declared_nodes, link_columns
from tecc_db.files.records import FileOptions
from tecc_db.model.omissions import Omission
from tecc_db.wording import counted

_TOKEN = re.compile(
    rb'"(?:[^"\\]|\\.)*+"|/\*.*?\*/|//[^\n]*|#[^\n]*|-[->]|(?P<mark>[<>{}\[\]])'
    rb"|(?P<word>(?:[\w.\x80-\xff]|-(?![->]))++)",
    re.DOTALL,
)
_NAME = re.compile(rb"[A-Za-z_\x80-\xff][\w\x80-\xff]*|-?(\.\d+|\d+(\.\d*)?)")
_CHARSET = re.compile(rb'\bcharset\s*=\s*("[\w-]*"|\w+)')
_COMPASS = re.compile(r"(^|:)([ns][ew]?|[ewc_])$")
_DRAWING = re.compile(
    r"(font|fill|pen|label|image|fixed).+|color|style|width|height|margin|peripheries"
)


def read_dot(data: bytes, options: FileOptions) -> Draft:
    _check(data)
    try:
        # The text is UTF-8 by now, whatever it says of itself.
        graph = pygraphviz.AGraph(string=_CHARSET.sub(b'charset="utf-8"', data).decode())
    except pygraphviz.DotError:
        raise InputError(
            "the file is not valid DOT. Graphviz has printed the line: correct it there."
        ) from None
    records = [_link(edge) for edge in graph.edges()]
    hidden = [record for record in records if "invis" in record.get("style", "")]
    records = [record for record in records if "invis" not in record.get("style", "")]
    edges = Elements(records, lambda row: f"the edge {_described(records[row])}")
    draft = replace(link_columns(edges, options), undirected=not graph.is_directed())
    if hidden:
        reason = "it is invisible, and only arranges the drawing"
        omissions = (Omission(reason, tuple(map(_described, hidden))),)
        warning = f"left out {counted(len(hidden), 'edge')}: {reason}."
        draft = replace(draft, warnings=(*draft.warnings, warning), omissions=omissions)
    if graph.is_strict() and "source_port" in draft.columns:
        warning = (
            "a strict graph has one edge between two nodes. Remove `strict` if there are more."
        )
        draft = replace(draft, warnings=(*draft.warnings, warning))
    linked = {record[end] for record in records for end in ("source", "target")}
    nodes = Elements(
        [node for node in _nodes(graph) if len(node) > 1 or node["id"] not in linked],
        lambda row: f"node {row + 1}",
    )
    return build(nodes, declared_nodes(nodes, nodes.values("id")), draft, complete=False)


def _described(record: dict[str, Any]) -> str:
    return f"{record['source']} to {record['target']}"


def _check(data: bytes) -> None:
    """Graphviz reads sw-1 as two nodes and stops after the first graph, without an error."""
    depth = {b"{": 0, b"[": 0, b"<": 0}
    position, ended = 0, False
    while token := _TOKEN.search(data, position):
        position, mark = token.end(), token["mark"]
        if depth[b"<"]:  # in an HTML label, only angle brackets count
            position = position if mark else token.start() + 1
            depth[b"<"] += (mark == b"<") - (mark == b">")
            continue
        if ended and (mark or token["word"]):
            raise InputError(
                f"{line_at(data, token.start())} follows the end of the graph. "
                "Save each graph in its own file, or check the braces."
            )
        if token["word"] and not depth[b"["] and not _NAME.fullmatch(token[0]):
            raise InputError(
                f"{line_at(data, token.start())} has the name {quoted(token[0].decode())}, which "
                "Graphviz would read as several. Put quotes around it."
            )
        if mark in depth:
            depth[mark] += 1
        elif mark in (b"}", b"]"):
            depth[b"{" if mark == b"}" else b"["] -= 1
            ended = mark == b"}" and not depth[b"{"]
        if depth[b"{"] > limits.MAX_DEPTH:
            raise limits.nested_too_deeply(line_at(data, token.start()))
    if not ended:
        raise InputError(
            f"the graph is still open on {line_at(data, len(data.rstrip()))}. "
            "The file may be cut short: copy it again, or check its braces and quotes."
        )


def _link(edge: Any) -> dict[str, Any]:
    record = {name: value for name, value in edge.attr.items() if value}
    for end, side in (("source", "tail"), ("target", "head")):
        port = _COMPASS.sub("", record.pop(f"{side}port", ""))
        # Diagrams of networks often write the port beside the end of the line instead.
        label = record.pop(f"{side}label", "")
        if port or looks_like_port(label):
            record[f"{end}_port"] = port or label
    return record | {"source": str(edge[0]), "target": str(edge[1])}


def _nodes(graph: Any) -> list[dict[str, Any]]:
    defaults = {name: value for name, value in graph.node_attr.items() if value}
    records = {}
    for node in graph.nodes():
        record = defaults | dict(node.attr.items())
        if re.search(r"[<|{]|\\N", record.get("label", "")):  # a table of ports, or the id again
            del record["label"]
        elif "label" in record:
            record["label"] = re.split(r"\\[nlr]|\n", record["label"])[0]
        kept = {
            name: value for name, value in record.items() if value and not _DRAWING.fullmatch(name)
        }
        records[str(node)] = kept | {"id": str(node)}
    waiting = list(graph.subgraphs())
    for subgraph in waiting:
        waiting += subgraph.subgraphs()
        if (subgraph.name or "").startswith("cluster"):
            name = subgraph.graph_attr.get("label") or re.sub("^cluster_?", "", subgraph.name)
            for node in subgraph.nodes():
                if isinstance(clusters := records[str(node)].setdefault("cluster", []), list):
                    clusters.append(name)
    return list(records.values())
