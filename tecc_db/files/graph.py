"""From nodes and edges with attributes to a draft, for every format that has them."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import NONE
from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.checks import blank_to_null, check_text, first_true
from tecc_db.files.content import quoted
from tecc_db.files.draft import ENDS, Draft, Nodes, Place
from tecc_db.files.headers import assign_roles, candidate_ends, find
from tecc_db.files.records import FileOptions
from tecc_db.model.keys import TEXT, duplicates, first_repeat, take_or_null

_AXES = [("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("x", "y")]
_NO_ATTRIBUTES = {"id", "node_id", "name", "pos", "graphics"}.union(*_AXES)


@dataclass
class Elements:
    """A file's nodes or its edges."""

    records: list[dict[str, Any]]
    place: Place
    names: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.names = list(dict.fromkeys(name for record in self.records for name in record))
        limits.check_records(self.records, min(len(self.names), limits.MAX_ATTRIBUTES))

    def values(self, *wanted: str) -> list[Any]:
        """For each element, the first of these attributes that it has, whatever their case."""
        result: list[Any] = [None] * len(self.records)
        for spelling in reversed(wanted):
            if (position := find(self.names, spelling)) is not None:
                name = self.names[position]
                result = [
                    other if (value := record.get(name)) in (None, "") else value
                    for record, other in zip(self.records, result, strict=True)
                ]
        return result

    def column(self, values: list[Any]) -> pa.Array:
        texts = [value if type(value) is str else as_text(value) for value in values]
        try:
            column = pa.array(texts, TEXT)
            row = first_true(pc.match_substring(column, "\0"))
        except UnicodeEncodeError as error:
            row = texts.index(error.object)
        if row is not None:
            raise InputError(
                f"{self.place(row)} has an escape that is no character of text: "
                f"{quoted(texts[row] or '')}. Remove it."
            )
        return blank_to_null(column)


def as_text(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, float):
        if math.isnan(value):  # how pandas writes an empty cell
            return None
        value = int(value) if value.is_integer() else value
    return str(value) if type(value) is int else json.dumps(value, ensure_ascii=False, default=str)


def link_columns(edges: Elements, options: FileOptions) -> Draft:
    """The edges' attributes by their role."""
    if not edges.records:
        return Draft(dict.fromkeys(ENDS, pa.array([], TEXT)), edges.place)
    names = edges.names
    own = replace(options, source=options.source or "source", target=options.target or "target")
    ends = candidate_ends(names, own) or candidate_ends(names, options)
    roles, warnings = assign_roles(names, options, ends, "attribute")
    columns = {role: edges.column(edges.values(names[at])) for role, at in roles.items()}
    titles = {role: names[at] for role, at in roles.items()}
    unread = _unread(edges, set(titles.values()))
    return Draft(columns, edges.place, tuple(warnings), titles=titles, unread=unread)


def _unread(edges: Elements, read: set[str]) -> dict[str, pa.Array]:
    """The other attributes. The members of an object are columns too, such as `vars.state`."""
    cells: dict[str, dict[int, Any]] = defaultdict(dict)
    for row, record in enumerate(edges.records):
        for name in record:
            if name in read:
                continue
            if isinstance(value := record[name], dict):
                for member, inner in value.items():
                    cells[f"{name}.{member}"][row] = inner
            else:
                cells[name][row] = value
    limits.check_further_columns(len(cells))
    limits.check_cells(len(edges.records), len(cells), sum(map(len, cells.values())))
    columns = {}
    for name, values in cells.items():
        texts = (value if type(value) is str else as_text(value) for value in values.values())
        written = [None if text is None else text.encode(errors="replace") for text in texts]
        places = np.full(len(edges.records), NONE)
        places[list(values)] = np.arange(len(values))
        title = name.encode(errors="replace").decode()
        columns[title] = take_or_null(pa.array(written, TEXT), places)
    return columns


def declared_nodes(nodes: Elements, ids: list[Any]) -> pa.Array:
    column = nodes.column(ids)
    if (row := first_true(column.is_null())) is not None:
        raise InputError(f"the node on {nodes.place(row)} has no id. Give it one.")
    check_text(column, nodes.place, is_key=True)
    if repeat := first_repeat(column):
        raise InputError(
            f"the node id {quoted(column[repeat[0]].as_py())} on {nodes.place(repeat[1])} is a "
            f"duplicate of the one on {nodes.place(repeat[0])}. Give each node an id of its own."
        )
    return column


def first_undeclared(columns: Mapping[str, pa.Array], node_ids: pa.Array) -> tuple[int, str] | None:
    """The first link with an end that is not among the nodes, and that end."""
    found = []
    for ends in (columns["source"], columns["target"]):
        row = first_true(pc.and_not(ends.is_valid(), pc.is_in(ends, node_ids)))
        if row is not None:
            found.append((row, ends[row].as_py()))
    return min(found, default=None)


def build(nodes: Elements, node_ids: pa.Array, links: Draft, *, complete: bool = True) -> Draft:
    """`complete` says that the file, if it declares any nodes, means to declare them all."""
    if not len(node_ids) and not links.row_count:
        raise InputError("the graph has no nodes and no links. Export it again.")
    names = nodes.column(nodes.values("name", "label", "hostname"))
    check_text(names, nodes.place, is_key=False)
    if complete and first_undeclared(links.columns, node_ids):
        links = _with_ends_by_name(links, node_ids, names)
    warnings = list(links.warnings)
    if complete and len(node_ids) and (stray := first_undeclared(links.columns, node_ids)):
        warnings.append(
            f"the link on {links.place(stray[0])} ends at {quoted(stray[1])}, which is not among "
            "the file's nodes. Every such end was taken as a further node: check their spelling."
        )
    details = dict(
        zip(("name", "longitude", "latitude"), (names, *_coordinates(nodes)), strict=True)
    )
    details = {name: column for name, column in details.items() if column is not None}
    attributes = _attributes(nodes, warnings)
    if "label" in attributes and attributes["label"].equals(node_ids):
        del attributes["label"]
    declared = Nodes(node_ids, details, attributes)
    return replace(links, nodes=declared, warnings=tuple(warnings))


def _with_ends_by_name(links: Draft, node_ids: pa.Array, names: pa.Array) -> Draft:
    """An end that is no node's id may be the name of just one."""
    usable = pc.invert(pc.or_(pc.is_in(names, duplicates(names)), pc.is_in(names, node_ids)))
    names, node_ids = names.filter(usable), node_ids.filter(usable)
    columns = dict(links.columns)
    for end in ENDS:
        named = node_ids.take(pc.index_in(columns[end], names, skip_nulls=True))
        columns[end] = pc.coalesce(named, columns[end])
    return replace(links, columns=columns)


def _attributes(nodes: Elements, warnings: list[str]) -> dict[str, pa.Array]:
    """All that a selector could ask for: values and lists of them, but no id or coordinate."""
    names = [name for name in nodes.names if name.lower() not in _NO_ATTRIBUTES]
    if len(names) > limits.MAX_ATTRIBUTES:
        warnings.append(
            f"of the nodes' {len(names):,} attributes, only the first {limits.MAX_ATTRIBUTES:,} "
            "were kept."
        )
    columns = {
        name: nodes.column([_selectable(record.get(name)) for record in nodes.records])
        for name in names[: limits.MAX_ATTRIBUTES]
    }
    return {name: column for name, column in columns.items() if column.null_count < len(column)}


def _selectable(value: Any) -> Any:
    if isinstance(value, list):
        items = [as_text(item) for item in value if not isinstance(item, dict | list | None)]
        return items if len(items) > 1 else next(iter(items), None)
    return None if isinstance(value, dict) else value


def _coordinates(nodes: Elements) -> tuple[pa.Array | None, pa.Array | None]:
    """One kind for the whole file, since degrees and pixels do not mix."""
    for across, up in _AXES[:-1]:
        if found := _points(list(zip(nodes.values(across), nodes.values(up), strict=True))):
            return found
    drawn = list(zip(*map(nodes.values, _AXES[-1]), strict=True))
    found = _points(nodes.values("pos")) or _points(drawn) or _points(nodes.values("graphics"))
    return found or (None, None)


def _points(values: list[Any]) -> tuple[pa.Array, pa.Array] | None:
    points = [_point(value) for value in values]
    if not any(points):
        return None
    across, up = ([point and point[axis] for point in points] for axis in (0, 1))
    return pa.array(across, pa.float64()), pa.array(up, pa.float64())


def _point(value: Any) -> tuple[float, float] | None:
    if isinstance(value, str):
        value = value.strip("()[]!").split(",")
    elif isinstance(value, dict):
        value = value.get("x"), value.get("y")
    try:
        across, up = float(value[0]), float(value[1])
    except (TypeError, ValueError, IndexError, OverflowError):
        return None
    return (across, up) if math.isfinite(across) and math.isfinite(up) else None
