"""GML, as NetworkX, igraph, yEd and the Topology Zoo write it."""

from __future__ import annotations

import html
import re
from dataclasses import replace
from typing import Any

import pyarrow.compute as pc

from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.checks import check_text
from tecc_db.files.content import line_at, quoted
from tecc_db.files.draft import Draft
from tecc_db.files.graph import (
    Elements,
    build,
    declared_nodes,
    first_undeclared,
    link_columns,
)
from tecc_db.files.records import FileOptions
from tecc_db.model.keys import first_repeat

_GAP = rb"(?:\s++|#.*+)*+"
# A key with its value, the end of a list, the end of the file, or something that is none of them.
_ENTRY = re.compile(
    _GAP + rb"(?:(?P<key>[A-Za-z_][\w.-]*+)" + _GAP + rb'(?:(?P<open>\[)|"(?P<text>[^"]*+)"'
    rb'(?![^\s\]#])|(?P<bare>[^\s\[\]"]++))|(?P<close>\])|(?P<end>\Z)|(?P<stray>.++))'
)
_CHARACTER = re.compile(r"&(?:#\d{1,7}|#[xX][0-9a-fA-F]{1,6}|\w{2,8});")
# NetworkX writes a list as a repeated key, and begins a list of one with this.
_LIST_START = "_networkx_list_start"


class _Block(dict[str, Any]):
    """The entries between two brackets. A key that is repeated has a list of values."""

    __slots__ = ("line",)
    line: int

    def add(self, key: str, value: Any) -> None:
        if key not in self:
            self[key] = [] if value == _LIST_START else value
        elif isinstance(self[key], list):
            self[key].append(value)
        else:
            self[key] = [self[key], value]

    def all(self, key: str) -> list[Any]:
        value = self.get(key, [])
        return value if isinstance(value, list) else [value]


def read_gml(data: bytes, options: FileOptions) -> Draft:
    document = _parse(data)
    graphs = [graph for graph in document.all("graph") if isinstance(graph, _Block)]
    if len(graphs) != 1:
        raise InputError(
            f"the file has {len(graphs)} `graph [ ... ]` blocks. Save one graph in it, "
            "or pass --format if it is not GML."
        )
    nodes, edges = (_elements(graphs[0], kind) for kind in ("node", "edge"))
    node_ids = declared_nodes(nodes, nodes.values("id"))
    links = link_columns(edges, options)
    columns = dict(links.columns)
    labels = nodes.column(nodes.values("label"))
    # Most writers number the nodes afresh in each file, so a label is the better key.
    by_label = len(labels) and not labels.null_count and not first_repeat(labels)
    if by_label and not options.source and not options.target:
        if stray := first_undeclared(columns, node_ids):
            raise InputError(
                f"the edge on {edges.place(stray[0])} ends at {quoted(stray[1])}, which is not "
                "the id of a node. Add the node, or correct the edge."
            )
        check_text(labels, nodes.place, is_key=True)
        for end in ("source", "target"):
            columns[end] = labels.take(pc.index_in(columns[end], node_ids))
        node_ids = labels
    undirected = all(value == "0" for key, value in graphs[0].items() if key.lower() == "directed")
    return build(nodes, node_ids, replace(links, columns=columns, undirected=undirected))


def _elements(graph: _Block, kind: str) -> Elements:
    blocks = graph.all(kind)
    for block in blocks:
        if not isinstance(block, _Block):
            raise InputError(
                f"the {kind} {quoted(str(block))} is not valid GML. Write `{kind} [ ... ]`."
            )
        if any(isinstance(block.get(key), list | dict) for key in ("id", "source", "target")):
            raise InputError(
                f"the {kind} on line {block.line} has several ids or more than two "
                f"ends. Write one `{kind} [ ... ]` for each."
            )
    return Elements(blocks, lambda row: f"line {blocks[row].line}")


def _parse(data: bytes) -> _Block:
    stack, line, counted = [_Block()], 1, 0
    for values, entry in enumerate(_ENTRY.finditer(data)):
        limits.check_values(values)
        kind = entry.lastgroup
        if kind == "end":
            break
        if kind == "close" and len(stack) > 1:
            stack.pop()
            continue
        if kind not in ("open", "text", "bare"):
            raise InputError(
                f"{line_at(data, entry.end() - 1)} is not valid GML at "
                f"{quoted(entry[kind or 0].decode())}. Check its quotes and brackets."
            )
        key = entry["key"].decode()
        if kind == "open":
            line, counted = (
                line + data.count(b"\n", counted, entry.start("key")),
                entry.start("key"),
            )
            stack.append(_open(stack, key.lower(), line))
            continue
        value = entry[kind].decode()
        if len(value) > limits.MAX_FIELD_LENGTH:
            raise limits.field_too_long(line_at(data, entry.start("key")))
        if "&" in value:
            value = _CHARACTER.sub(lambda character: html.unescape(character[0]), value)
        # "NAN" is how NetworkX writes a missing number.
        if kind == "text" or value != "NAN":
            stack[-1].add(key, value)
    if len(stack) > 1:
        raise InputError(
            f"the bracket on line {stack[-1].line} is never closed. "
            "The file may be cut short: copy it again."
        )
    return stack[0]


def _open(stack: list[_Block], key: str, line: int) -> _Block:
    if len(stack) > limits.MAX_DEPTH:
        raise limits.nested_too_deeply(f"line {line}")
    # A misplaced bracket would hide an edge, as an attribute of something else.
    if key in ("node", "edge") and len(stack) != 2:
        raise InputError(
            f"the {key} on line {line} is not directly inside `graph [ ... ]`. "
            "Check the brackets before it."
        )
    block = _Block()
    block.line = line
    stack[-1].add(key, block)
    return block
