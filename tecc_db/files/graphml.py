"""GraphML, read with expat, which gives line numbers and lets entities be refused."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import Any, NoReturn
from xml.parsers import expat

from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.content import line_at, quoted
from tecc_db.files.draft import Draft
from tecc_db.files.foreign import XML_ROOTS, not_read
from tecc_db.files.graph import Elements, build, declared_nodes, link_columns
from tecc_db.files.records import FileOptions

_OWN_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)[A-Za-z_][\w.-]{0,100};")


class _Element(dict[str, Any]):
    """A node or an edge: its data by name, with the attributes of its tag kept apart."""

    __slots__ = ("is_group", "line", "tag")
    is_group: bool
    line: int
    tag: dict[str, str]


class _Document:
    """Collects nodes and edges as expat reports them. Nested graphs are flattened."""

    def __init__(self, data: bytes) -> None:
        self.elements: dict[str, list[_Element]] = {"node": [], "edge": []}
        self.undirected = True
        self._data = data
        self._allowance = limits.Allowance(len(data), "defaults", "Shorten or remove the defaults.")
        self._graphs = 0
        self._key: dict[str, str] = {}
        self._key_names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._path: list[str] = []
        self._open: list[_Element] = []
        self._data_key = ""
        self._data_depth = 0
        self._text = ""
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        parser.StartDoctypeDeclHandler = self._doctype
        parser.EntityDeclHandler = lambda *_: self._refuse_entity(self._place)
        parser.AttlistDeclHandler = self._attribute_list
        # Expat wants the declaration first of all, and editors leave blank lines above it.
        body = data.lstrip()
        self._skipped_lines = data.count(b"\n", 0, len(data) - len(body))
        try:
            parser.Parse(body, True)
        except expat.ExpatError as error:
            raise InputError(
                f"line {error.lineno + self._skipped_lines} is not well-formed XML "
                f"({expat.ErrorString(error.code)}). Correct it, or export the file again."
            ) from None

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped_lines

    @property
    def _place(self) -> str:
        return f"line {self._line}"

    def _refuse_entity(self, place: str) -> NoReturn:
        raise InputError(f"{place} has an XML entity, which is not expanded. Write out its text.")

    def _doctype(self, *_: object) -> None:
        # Under an external DTD, expat drops an unknown entity from an attribute without a word.
        if used := _OWN_ENTITY.search(self._data):
            self._refuse_entity(line_at(self._data, used.start()))

    def _attribute_list(self, _: str, name: str, __: str, default: str | None, ___: int) -> None:
        if default is not None:
            raise InputError(
                f"{self._place} gives the XML attribute {quoted(name)} a default, which is not "
                "expanded. Write it out."
            )

    def _start(self, qualified: str, tag: dict[str, str]) -> None:
        name = qualified.rpartition(":")[2]
        if self._data_depth:
            self._take_drawn_label(self._path[-1], self._text)
        self._path.append(name)
        self._text = ""
        depth = len(self._path)
        if depth > limits.MAX_DEPTH:
            raise limits.nested_too_deeply(self._place)
        if tag and max(map(len, tag.values())) > limits.MAX_FIELD_LENGTH:
            raise limits.field_too_long(self._place)
        if depth == 1 and name != "graphml":
            raise not_read(XML_ROOTS.get(name, f"XML that begins with <{name[:60]}>"))
        if self._data_depth:
            if name == "Geometry" and self._open:  # yEd
                self._open[-1].setdefault("graphics", tag)
        elif name == "data":
            self._data_key, self._data_depth = tag.get("key", ""), depth
        elif name in self.elements:
            self._start_element(name, tag)
        elif name == "key":
            self._key = tag
            self._key_names[tag.get("id", "")] = tag.get("attr.name") or tag.get("id", "")
        elif name == "graph":
            self._start_graph(tag)
        elif name in ("hyperedge", "locator"):
            raise InputError(
                f"{self._place} has a <{name}>, which is not read. Write every link as an <edge>."
            )

    def _start_graph(self, tag: dict[str, str]) -> None:
        if self._open:
            self._open[-1].is_group = True
        else:
            self._graphs += 1
        if self._graphs > 1:
            raise InputError(f"{self._place} begins a second graph. Save each in its own file.")
        if not self._open or "edgedefault" in tag:
            self.undirected &= tag.get("edgedefault") == "undirected"

    def _start_element(self, name: str, tag: dict[str, str]) -> None:
        element = _Element()
        element.tag, element.line, element.is_group = tag, self._line, False
        self.elements[name].append(element)
        self._open.append(element)
        if tag.get("directed") in ("true", "1"):
            self.undirected = False

    def _take_drawn_label(self, name: str, text: str) -> None:
        """yEd keeps a label among the drawing's elements, as the text before their children."""
        if name in ("NodeLabel", "EdgeLabel") and self._open and text.strip():
            self._open[-1].setdefault("label", text.strip())

    def _characters(self, text: str) -> None:
        self._text += text
        if len(self._text) > limits.MAX_FIELD_LENGTH:
            raise limits.field_too_long(self._place)

    def _end(self, _: str) -> None:
        depth, name = len(self._path), self._path.pop()
        text, self._text = self._text, ""
        if depth == self._data_depth:
            self._data_depth = 0
            if self._path[-1] in self.elements and text.strip():
                self._open[-1][self._key_names.get(self._data_key, self._data_key)] = text
        elif self._data_depth:
            self._take_drawn_label(name, text)
        elif name in self.elements:
            element = self._open.pop()
            self._allowance.repeat(self._defaults[name], 1, element.line)
            for attribute, value in self._defaults[name].items():
                element.setdefault(attribute, value)
        elif name == "default" and self._path[-1] == "key":
            for kind, defaults in self._defaults.items():
                if self._key.get("for", "all") in (kind, "all"):
                    defaults[self._key_names[self._key.get("id", "")]] = text


def read_graphml(data: bytes, options: FileOptions) -> Draft:
    limits.check_values(data.count(b"<") - data.count(b"</"))
    document = _Document(data)
    edges = document.elements["edge"]
    use_tag_ids = options.id == "id" or not _are_pair_keys(edges)
    use_tag_ids &= not any("id" in edge for edge in edges)
    for edge in edges:
        edge.update(source=edge.tag.get("source"), target=edge.tag.get("target"))
        edge.update(
            {name: edge.tag[name] for name in ("sourceport", "targetport") if name in edge.tag}
        )
        if use_tag_ids and "id" in edge.tag:
            edge["id"] = edge.tag["id"]
    linked = {edge[end] for edge in edges for end in ("source", "target")}
    # A box drawn around other nodes is no isolated node.
    nodes = [n for n in document.elements["node"] if not n.is_group or n.tag.get("id") in linked]
    node_elements, edge_elements = _with_lines(nodes), _with_lines(edges)
    node_ids = declared_nodes(node_elements, [node.tag.get("id") for node in nodes])
    links = replace(link_columns(edge_elements, options), undirected=document.undirected)
    return build(node_elements, node_ids, links)


def _with_lines(elements: list[_Element]) -> Elements:
    return Elements(list(elements), lambda row: f"line {elements[row].line}")


def _are_pair_keys(edges: list[_Element]) -> bool:
    """NetworkX writes a multigraph's keys as ids, and they count from 0 for each pair of nodes."""
    ids = Counter(edge.tag.get("id", "") for edge in edges)
    if not all(key.isdecimal() for key in ids):
        return False
    pairs = {frozenset((edge.tag.get("source"), edge.tag.get("target"))) for edge in edges}
    return 2 * ids["0"] > len(pairs)
