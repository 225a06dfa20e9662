"""Reads what `tecc links` wrote. Its links are final, so no rule or doubt is applied again."""

from __future__ import annotations

import csv
import io
import json
from collections import defaultdict
from typing import Any

import pyarrow as pa

from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.draft import ENDS, Draft, Nodes
from tecc_db.files.graph import Elements, declared_nodes
from tecc_db.files.link_list import HEADER, MARK, VERSION
from tecc_db.model.annex import SECTIONS
from tecc_db.model.fault_tree import LINK, NODE

# What a document of the wrong shape makes Python and Arrow say.
MISSHAPEN = (LookupError, TypeError, AttributeError, ValueError, RecursionError, csv.Error)


def is_link_list_csv(data: bytes) -> bool:
    return data[:200].replace(b'"', b"").startswith(",".join(HEADER).encode())


def is_link_list(document: Any) -> bool:
    return isinstance(document, dict) and MARK in document


def damaged(error: Exception) -> InputError:
    return InputError(
        f"the file begins like the output of `tecc links`, but is damaged ({error!r:.80}). "
        "Write it again."
    )


def read_link_list(content: bytes | dict[str, Any]) -> Draft:
    """From the text of the CSV, or the parsed JSON."""
    try:
        return _draft(content if isinstance(content, dict) else _parsed_csv(content.decode()))
    except MISSHAPEN as error:
        raise damaged(error) from None


def _parsed_csv(text: str) -> dict[str, Any]:
    document: dict[str, Any] = defaultdict(list)
    limits.check_values(text.count(","))
    former_limit = csv.field_size_limit(limits.MAX_BYTES)  # a doubt lists its links in one cell
    try:
        rows = list(csv.DictReader(io.StringIO(text, newline="")))
    finally:
        csv.field_size_limit(former_limit)
    for row in rows:
        cells = {name: (row[name] or "").removeprefix("'") or None for name in HEADER}
        kind, details = cells["record"], json.loads(cells["details"] or "{}")
        if kind == "link":
            document["links"].append(cells)
        elif kind == "node":
            document["nodes"].append(cells | details)
        elif kind == "left_out":
            document["left_out"].append({"row": cells["rows"], "reason": cells["reason"]})
        elif kind in SECTIONS:
            document[kind].append(details)
        elif kind == "end":
            document |= details
        else:
            raise ValueError(f"no such record: {kind}")
    if MARK not in document:
        raise ValueError("its last row is missing")
    return document


def _draft(document: dict[str, Any]) -> Draft:
    if document[MARK] != VERSION:
        raise InputError("a newer release of tecc_db wrote this list of links. Upgrade tecc_db.")
    links = Elements(document["links"], lambda row: f"link {row + 1}")
    nodes = Elements(document["nodes"], lambda row: f"node {row + 1}")
    titles = {role: role for role in ("id", *ENDS, "risk_groups")} | {"link_name": "name"}
    columns = {
        role: links.column([None if value == [] else value for value in links.values(title)])
        for role, title in titles.items()
    }
    reasons = defaultdict(list)
    for row in document.get("left_out", ()):
        reasons[str(row["reason"])].append(str(row["row"]))
    annex = {section: document[section] for section in SECTIONS if section in document}
    annex["omissions"] = [{"reason": one, "subjects": rows} for one, rows in reasons.items()]
    numbered = document.get("numbered") or [
        kind
        for kind, elements in ((NODE, nodes), (LINK, links))
        if all(isinstance(record.get("id"), int) for record in elements.records)
    ]
    return Draft(
        columns,
        links.place,
        nodes=_nodes(nodes),
        undirected=True,
        titles=titles,
        numbered=tuple(numbered),
        annex=annex,
    )


def _nodes(nodes: Elements) -> Nodes:
    details = {name: nodes.column(nodes.values(name)) for name in ("name", "url")}
    details |= {
        axis: pa.array(nodes.values(axis), pa.float64()) for axis in ("longitude", "latitude")
    }
    known = Elements([node.get("attributes", {}) for node in nodes.records], nodes.place)
    attributes = {
        name: known.column([_spelled(one.get(name)) for one in known.records])
        for name in known.names
    }
    return Nodes(declared_nodes(nodes, nodes.values("id")), details, attributes)


def _spelled(values: list[str] | None) -> Any:
    """One value as itself, unless it could be taken for several."""
    if values and len(values) == 1 and not values[0].startswith(("[", "{")):
        return values[0]
    return values
