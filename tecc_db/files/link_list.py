"""A network as it was read, for `tecc links`. `link_list_reader` reads it back."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from tecc_db.model import keys
from tecc_db.model.annex import Annex, annex_of, key_text
from tecc_db.model.fault_tree import LINK, NODE, FaultTree, Thing
from tecc_db.model.handles import by_key, translated_doubts, translated_tree
from tecc_db.model.keys import Keys
from tecc_db.model.listed import attribute_values, group_names
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows, Topology, build_topology

MARK, VERSION = "tecc_links", 1  # the first key of the JSON
HEADER = (
    "record",
    "id",
    "source",
    "target",
    "name",
    "risk_groups",
    "rests_on",
    "rows",
    "reason",
    "details",
)
# What a spreadsheet would run. An apostrophe gets another, so that removing one restores any text.
_FORMULA = re.compile(r"\s*[-=+@]|[\t\r\n']")
Record = dict[str, Any]


@dataclass(frozen=True, repr=False)
class LinkList:
    """Each link with the rows that it came from, each node, and each row that was left out."""

    links: list[Record]
    nodes: list[Record]
    left_out: list[Record]
    annex: Annex
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        counts = f"links={len(self.links)}, nodes={len(self.nodes)}, left_out={len(self.left_out)}"
        return f"LinkList({counts})"

    def to_dict(self) -> dict[str, Any]:
        lists = {"links": self.links, "nodes": self.nodes, "left_out": self.left_out}
        return {MARK: VERSION, **lists, **self.annex, "warnings": list(self.warnings)}

    def to_csv(self) -> str:
        """One record to a row, links first. What has no column of its own is JSON in `details`."""
        text = io.StringIO()
        writer = csv.DictWriter(text, HEADER)
        writer.writeheader()
        for record in self._records():
            writer.writerow({name: _cell(value) for name, value in record.items()})
        return text.getvalue()

    def _records(self) -> Iterator[Record]:
        for link in self.links:
            spelled = {name: "; ".join(link[name]) for name in ("rests_on", "rows")}
            yield {"record": "link", **link, **spelled}
        for row in self.left_out:
            yield {"record": "left_out", "rows": row["row"], "reason": row["reason"]}
        for node in self.nodes:
            details = {name: value for name, value in node.items() if name not in HEADER}
            yield {"record": "node", "id": node["id"], "name": node.get("name"), "details": details}
        for section, items in self.annex.items():
            for item in items:
                yield {"record": section, "reason": item.get("message"), "details": item}
        numbered = [
            kind
            for kind, records in ((NODE, self.nodes), (LINK, self.links))
            if all(isinstance(record["id"], int) for record in records)
        ]
        # Last, so that a file that was cut short is noticed.
        yield {"record": "end", "details": {MARK: VERSION, "numbered": numbered}}


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False) if value else None
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def list_links(read: Rows, options: SourceOptions) -> LinkList:
    rows = by_key(read).complete()[0]
    topology = build_topology(rows, options.merges)
    link_of_row = np.arange(topology.row_count)
    link_of_row[topology.mirrors] = topology.mirrored
    # What rests on a row rests on the link that it mirrors.
    ids = rows.link_handles.take(link_of_row)
    id_of = dict(zip(keys.to_values(rows.link_handles), keys.to_values(ids), strict=True))
    rows = replace(
        rows,
        assumptions=translated_doubts(rows.assumptions, rows.link_handles, ids),
        fault_tree=translated_tree(
            rows.fault_tree, lambda kind, key: id_of.get(key) if kind == LINK else key
        ),
    )
    annex = annex_of(replace(rows, omissions=()))
    census = topology.census._replace(skipped=len(read.sources) - len(rows.sources))
    warnings = (*rows.notes, *census.warnings(options))
    links = _links(rows, link_of_row.tolist())
    return LinkList(links, _nodes(rows, topology), _left_out(read), annex, warnings)


def _shown(column: Keys) -> list[Any]:
    """Whole numbers if all keys are, and otherwise text."""
    return (column if column.type == keys.INTEGER else keys.to_text(column)).to_pylist()


def _texts(column: pa.Array | None, count: int) -> list[str | None]:
    return [None] * count if column is None else keys.to_text(column).to_pylist()


def _links(rows: Rows, link_of_row: list[int]) -> list[Record]:
    count, provenance = len(link_of_row), rows.provenance
    ids, sources, targets = map(
        _shown, (rows.link_handles, *keys.unify(rows.sources, rows.targets))
    )
    names, groups = (_texts(rows.link_details.get(name), count) for name in ("name", "risk_groups"))
    supports = _supports(rows.fault_tree)
    links = {
        row: {
            "id": ids[row],
            "source": sources[row],
            "target": targets[row],
            "name": names[row],
            "risk_groups": [],
            "rests_on": supports.get(str(ids[row]), []),
            "rows": [],
        }
        for row, link in enumerate(link_of_row)
        if row == link
    }
    for row, link in enumerate(link_of_row):
        places = map(provenance.place, sorted(provenance.rows_of(row))) if provenance else ()
        for name, more in (("risk_groups", group_names(groups[row] or "")), ("rows", places)):
            links[link][name] = list(dict.fromkeys([*links[link][name], *more]))
    return list(links.values())


def _supports(tree: FaultTree) -> dict[str, list[str]]:
    """In words, what each link rests on directly."""
    names = {part.thing: part.name for part in tree.parts}

    def named(thing: Thing) -> str:
        return f"{thing.kind} {names.get(thing, key_text(thing.key))}"

    supports = defaultdict(list)
    for dependent, any_of in tree.dependencies:
        if dependent.kind == LINK:
            supports[key_text(dependent.key)].append(" or ".join(map(named, any_of)))
    return supports


def _nodes(rows: Rows, topology: Topology) -> list[Record]:
    places = keys.locate(topology.node_handles, rows.node_handles)
    nodes: list[Record] = [{"id": key} for key in _shown(topology.node_keys)]

    def filled(column: pa.Array) -> Iterator[tuple[Record, Any]]:
        is_text = column.type == keys.TEXT
        values = keys.take_or_null(keys.to_text(column) if is_text else column, places).to_pylist()
        return ((node, one) for node, one in zip(nodes, values, strict=True) if one is not None)

    for name in ("name", "longitude", "latitude", "url"):
        for node, value in filled(rows.node_details.get(name, pa.nulls(len(rows.node_handles)))):
            if (shown := _number(value) if name.endswith("itude") else str(value)) is not None:
                node[name] = shown
    for name, column in rows.node_attributes.items():
        for node, value in filled(column):
            values = value if isinstance(value, list) else attribute_values(str(value))
            node.setdefault("attributes", {})[name] = values
    return nodes


def _number(value: Any) -> float | None:
    try:
        number = float(value)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _left_out(rows: Rows) -> list[Record]:
    """Rows by their place where the source knows it, and anything else by its description."""
    reasons: dict[str, list[str]] = defaultdict(list)
    if provenance := rows.provenance:
        for reason, numbers in provenance.left_out:
            reasons[reason] += map(provenance.place, numbers.tolist())
        for link in np.flatnonzero(~rows.has_both_ends).tolist():
            reasons["an end is empty"] += map(provenance.place, provenance.rows_of(link))
    placed = set(reasons)
    for reason, subjects in rows.omissions:
        if reason not in placed:
            reasons[reason] += subjects
    return [{"row": row, "reason": reason} for reason, some in reasons.items() for row in some]
