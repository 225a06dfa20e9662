"""Python's own objects as a source: frames, lists of pairs or dicts, and NetworkX graphs."""

from __future__ import annotations

from dataclasses import replace
from numbers import Integral
from typing import Any

from tecc_db.errors import errors_about
from tecc_db.files.draft import Draft
from tecc_db.files.frames import as_frame, cell_text, frame_draft
from tecc_db.files.graph import Elements, build, declared_nodes, link_columns
from tecc_db.files.link_list_reader import is_link_list, read_link_list
from tecc_db.files.records import FileOptions
from tecc_db.files.source import file_options, listed_rows
from tecc_db.model.fault_tree import LINK, NODE
from tecc_db.model.keys import INTEGER
from tecc_db.model.progress import Progress
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows

_OF_FILES = ("format", "delimiter", "encoding", "sheet", "header", "more_files")


class MemorySource:
    """It is read as a file would be, except that whole numbers stay numbers as keys."""

    def __init__(self, data: Any, options: SourceOptions, nodes: Any, title: str = "") -> None:
        options.refuse(_OF_FILES, "is for files. Leave it out.")
        self._data, self._options, self._nodes = data, options, nodes
        self._title = title or f"The {type(data).__name__}"

    def read_rows(self, progress: Progress, details: bool = False) -> Rows:
        is_graph = hasattr(self._data, "is_directed") and hasattr(self._data, "edges")
        read = _read_graph if is_graph else _read_table
        with errors_about(self._title):
            draft = read(self._data, file_options(self._options))
        return listed_rows([(self._title, draft)], self._options, self._nodes)

    def activity(self) -> object:
        return None

    def close(self) -> None:
        pass


def _read_table(data: Any, options: FileOptions) -> Draft:
    if is_link_list(data):
        return read_link_list(data)
    frame = as_frame(data)
    draft = frame_draft(frame, options)
    types = dict(zip(frame.names, (column.type for column in frame.columns), strict=True))
    numbered = (
        kind
        for kind, roles in ((NODE, ("source", "target")), (LINK, ("id",)))
        if all(role in draft.titles and types[draft.titles[role]] == INTEGER for role in roles)
    )
    return replace(draft, numbered=tuple(numbered))


def _read_graph(graph: Any, options: FileOptions) -> Draft:
    key = {node: cell_text(node) for node in graph.nodes}
    nodes = Elements(
        [_attributes(data) for _, data in graph.nodes(data=True)], lambda row: f"node {row}"
    )
    edges = Elements(
        [
            _attributes(data) | {"source": key[a], "target": key[b]}
            for a, b, data in graph.edges(data=True)
        ],
        lambda row: f"edge {row}",
    )
    links = replace(link_columns(edges, options), undirected=not graph.is_directed())
    ids = [data.get("id") for *_, data in graph.edges(data=True)]
    numbered = (
        kind
        for kind, values in ((NODE, key), (LINK, ids))
        if all(isinstance(value, Integral) for value in values)
    )
    links = replace(links, numbered=tuple(numbered))
    return build(nodes, declared_nodes(nodes, list(key.values())), links)


def _attributes(data: dict[Any, Any]) -> dict[str, Any]:
    """As JSON would hold them."""

    def plain(value: Any) -> Any:
        if isinstance(value, list | tuple | set | frozenset):
            return list(value)
        return _attributes(value) if isinstance(value, dict) else cell_text(value)

    return {str(name): plain(value) for name, value in data.items()}
