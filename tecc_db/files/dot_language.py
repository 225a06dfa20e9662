"""The DOT language, parsed as Graphviz does: defaults, subgraphs, chains of edges and `strict`.

Graphviz itself is not asked. It cannot be held to limits, it ends the process when memory runs
out, and it reads `sw-1` as two nodes and stops after the first graph, without an error.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple, TypeAlias

from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.content import quoted

Attributes: TypeAlias = dict[str, str]

_TOKEN = re.compile(
    r"(?:\s++|/\*.*?\*/|(?://|#)[^\n]*+)*+"
    r'(?:(?P<mark>-[->]|[{}\[\]=;,:+])|"(?P<text>(?:[^"\\]++|\\.)*+)"|(?P<html><)'
    r"|(?P<word>(?:[\w.\x80-\U0010ffff]++|-(?![->]))++)|(?P<end>\Z)|(?P<stray>/\*|.))",
    re.DOTALL | re.ASCII,
)
_NAME = re.compile(r"(?![\d.-])[^.-]++|-?(\.\d++|\d++(\.\d*+)?)", re.ASCII)
_ESCAPE = re.compile(r'(\\\\)|\\(")|\\\n')
_ANGLE = re.compile("[<>]")
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_IDS = ("word", "text")


class Edge(NamedTuple):
    tail: str
    head: str
    attributes: Attributes
    line: int


@dataclass(eq=False)
class Subgraph:
    name: str
    line: int
    # What its `graph`, `node` and `edge` statements have set.
    settings: dict[str, Attributes] = field(default_factory=dict)
    members: dict[str, None] = field(default_factory=dict)  # with those of its subgraphs
    subgraphs: dict[str | int, Subgraph] = field(default_factory=dict)


class DotGraph(NamedTuple):
    nodes: dict[str, Attributes]
    edges: list[Edge]
    root: Subgraph
    is_directed: bool
    is_strict: bool


class _Token(NamedTuple):
    kind: str  # "word", "text", "end", or the mark or keyword itself
    text: str
    line: int


# One side of an edge statement: a subgraph, or nodes with their ports.
_Side: TypeAlias = Subgraph | list[tuple[str, str]]


def parse_dot(data: bytes) -> DotGraph:
    return _Parser(data).graph()


def _tokens(source: str) -> Iterator[_Token]:
    position, line, counted = 0, 1, 0
    while match := _TOKEN.match(source, position):
        kind, position = match.lastgroup or "", match.end()
        text, start = match[kind], match.start(kind)
        if kind == "end":
            yield _Token(kind, "", source.rstrip().count("\n") + 1)
            return
        line, counted = line + source.count("\n", counted, start), start
        if kind == "html":
            position = _end_of_html(source, start, line)
            kind, text = "text", source[start + 1 : position - 1]
        elif kind == "text" and "\\" in text:
            text = _ESCAPE.sub(r"\1\2", text)
        elif kind == "mark" or (kind == "word" and text.lower() in _KEYWORDS):
            kind = text.lower()
        elif kind == "stray" and text in ('"', "/*"):
            raise _never_closed(text, line)
        if len(text) > limits.MAX_FIELD_LENGTH:
            raise limits.field_too_long(f"line {line}")
        yield _Token(kind, text, line)


def _end_of_html(source: str, start: int, line: int) -> int:
    depth = 0
    for angle in _ANGLE.finditer(source, start):
        depth += 1 if angle[0] == "<" else -1
        if not depth:
            return angle.end()
    raise _never_closed("<", line)


def _never_closed(mark: str, line: int) -> InputError:
    return InputError(
        f"the {mark} on line {line} is never closed. The file may be cut short: copy it again."
    )


class _Parser:
    """Recursive descent, with a method for each rule of the grammar."""

    def __init__(self, data: bytes) -> None:
        self._tokens = _tokens(data.decode())
        self._next = next(self._tokens)
        self._allowance = limits.Allowance(
            len(data), "defaults, subgraphs and edges", "Save the links as CSV, one to a row."
        )
        self._open = [Subgraph("", 1)]
        self._nodes: dict[str, Attributes] = {}
        self._edges: list[Edge] = []
        self._known_edges: dict[tuple[str, str, str], Edge] = {}
        self._is_strict = bool(self._take("strict"))
        self._is_directed = self._expect("graph", "digraph").kind == "digraph"

    def graph(self) -> DotGraph:
        if self._next.kind in _IDS:
            self._id()
        self._body()
        while self._take(";"):
            pass
        if self._next.kind != "end":
            raise InputError(
                f"line {self._next.line} follows the end of the graph. "
                "Save each graph in its own file, or check the braces."
            )
        # In the order that Graphviz gives, on which the ids of stored links rest.
        number = {name: at for at, name in enumerate(self._nodes)}
        self._edges.sort(key=lambda edge: (number[edge.tail], number[edge.head]))
        return DotGraph(self._nodes, self._edges, self._open[0], self._is_directed, self._is_strict)

    def _take(self, *kinds: str) -> _Token | None:
        if (token := self._next).kind not in kinds:
            return None
        self._next = next(self._tokens)
        return token

    def _expect(self, *kinds: str) -> _Token:
        if token := self._take(*kinds):
            return token
        if self._next.kind == "end":
            raise InputError(
                f"the graph is still open on line {self._next.line}. "
                "The file may be cut short: copy it again, or check its braces and quotes."
            )
        wanted = "a name" if kinds == _IDS else " or ".join(kinds)
        raise InputError(
            f"line {self._next.line} is not valid DOT: it has {quoted(self._next.text)} in place "
            f"of {wanted}. Correct it, or put quotes around a name."
        )

    def _id(self) -> str:
        token = self._expect(*_IDS)
        if token.kind == "word" and not _NAME.fullmatch(token.text):
            raise InputError(
                f"line {token.line} has the name {quoted(token.text)}, which Graphviz would read "
                "as several. Put quotes around it."
            )
        parts = [token.text]
        while token.kind == "text" and self._take("+"):
            parts.append(self._expect("text").text)
        return "".join(parts)

    def _body(self) -> None:
        self._expect("{")
        while not self._take("}"):
            if not self._take(";"):
                self._statement()

    def _statement(self) -> None:
        line, settings = self._next.line, self._open[-1].settings
        if keyword := self._take("graph", "node", "edge"):
            if self._next.kind != "[":
                self._expect("[")
            settings.setdefault(keyword.kind, {}).update(self._attributes())
            return
        name = self._id() if self._next.kind in _IDS else None
        if name is not None and self._take("="):
            settings.setdefault("graph", {})[name] = self._id()
            return
        sides = [self._side(name)]
        while self._next.kind in ("--", "->"):
            self._expect("->" if self._is_directed else "--")
            sides.append(self._side())
        attributes = self._attributes()
        if len(sides) > 1:
            self._add_edges(sides, attributes, line)
        elif isinstance(sides[0], list) and attributes:
            self._allowance.repeat(attributes, len(sides[0]), line)
            for node, _ in sides[0]:
                self._nodes[node].update(attributes)

    def _attributes(self) -> Attributes:
        attributes = {}
        while self._take("["):
            while not self._take("]"):
                name = self._id()
                self._expect("=")
                attributes[name] = self._id()
                self._take(",", ";")
        return attributes

    def _side(self, first: str | None = None) -> _Side:
        if first is None and self._next.kind in ("subgraph", "{"):
            return self._subgraph()
        nodes = [self._node(self._id() if first is None else first)]
        while self._take(","):
            nodes.append(self._node(self._id()))
        return nodes

    def _node(self, name: str) -> tuple[str, str]:
        line = self._next.line
        if name not in self._nodes:
            self._nodes[name] = self._defaults("node", line)
        for subgraph in reversed(self._open[1:]):
            if name in subgraph.members:
                break
            subgraph.members[name] = None
            self._allowance.spend(1, len(subgraph.name), line)
        port = self._id() if self._take(":") else ""
        return name, f"{port}:{self._id()}" if self._take(":") else port

    def _subgraph(self) -> Subgraph:
        if len(self._open) >= limits.MAX_DEPTH:
            raise limits.nested_too_deeply(f"line {self._next.line}")
        name = self._id() if self._take("subgraph") and self._next.kind in _IDS else ""
        siblings, line = self._open[-1].subgraphs, self._next.line
        self._allowance.spend(3, 0, line)
        self._open.append(siblings.setdefault(name or len(siblings), Subgraph(name, line)))
        self._body()
        return self._open.pop()

    def _defaults(self, kind: str, line: int) -> Attributes:
        defaults: Attributes = {}
        for subgraph in self._open:
            if own := subgraph.settings.get(kind):
                self._allowance.repeat(own, 1, line)
                defaults |= own
        return defaults

    def _add_edges(self, sides: list[_Side], attributes: Attributes, line: int) -> None:
        defaults, key = self._defaults("edge", line), attributes.pop("key", None)
        defaults.pop("key", None)
        for near, far in pairwise(sides):
            if not (count := _size(near) * _size(far)):
                continue
            self._allowance.spend(3 * count, 0, line)  # an edge and its two ends
            self._allowance.repeat(defaults | attributes, count, line)
            for (tail, tail_port), (head, head_port) in product(_ends(near), _ends(far)):
                self._allowance.spend(0, sum(map(len, (tail, tail_port, head, head_port))), line)
                edge = self._edge(Edge(tail, head, dict(defaults), line), key)
                ports = (tail_port, head_port) if edge.tail == tail else (head_port, tail_port)
                for name, port in zip(("tailport", "headport"), ports, strict=True):
                    if port:
                        edge.attributes[name] = port
                edge.attributes.update(attributes)

    def _edge(self, new: Edge, key: str | None) -> Edge:
        """The edge that a statement means. With `strict` or a key, it may be an earlier one."""
        if self._is_strict or key is not None:
            ends = (new.tail, new.head)
            one, other = ends if self._is_directed else sorted(ends)
            identity = one, other, "" if self._is_strict else key or ""
            if (known := self._known_edges.setdefault(identity, new)) is not new:
                return known
        self._edges.append(new)
        return new


def _size(side: _Side) -> int:
    return len(side if isinstance(side, list) else side.members)


def _ends(side: _Side) -> list[tuple[str, str]]:
    return side if isinstance(side, list) else [(name, "") for name in side.members]
