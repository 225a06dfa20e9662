"""A table of nodes beside the links: from `--node-table FILE`, or from `nodes=` in Python."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.errors import InputError, errors_about, near_matches
from tecc_db.files import limits
from tecc_db.files.content import decode, load
from tecc_db.files.draft import Draft, Nodes
from tecc_db.files.frames import Frame, as_frame
from tecc_db.files.graph import Elements, build, declared_nodes
from tecc_db.files.headers import find
from tecc_db.files.reading import PARQUET
from tecc_db.model import keys
from tecc_db.model.source import SourceOptions

_KEYS = ("id", "node_id", "node", "key", "device", "hostname", "name")


def with_node_table(draft: Draft, nodes: Any, options: SourceOptions) -> Draft:
    """The draft with the nodes of a file or a table in memory, whose word comes first."""
    is_file = isinstance(nodes, str | os.PathLike)
    with errors_about(os.fspath(nodes) if is_file else "nodes"):
        frame = _read_file(Path(nodes), options) if is_file else _in_memory(nodes)
        key = _key_column(frame.names, options.node_id)
        columns = [column.to_pylist() for column in frame.columns]
        records = [dict(zip(frame.names, row, strict=True)) for row in zip(*columns, strict=True)]
        elements = Elements(records, lambda row: f"row {row + is_file}")
        ids = declared_nodes(elements, columns[key])
        listed = build(elements, ids, draft, complete=not len(draft.nodes.ids))
    return replace(listed, nodes=joined_nodes([listed.nodes, draft.nodes]))


def joined_nodes(tables: Sequence[Nodes]) -> Nodes:
    """Each node once, with every detail and attribute from the first table that gives it."""
    ids = pc.unique(pa.chunked_array([table.ids for table in tables], keys.TEXT))
    details: dict[str, pa.Array] = {}
    attributes: dict[str, pa.Array] = {}
    for table in tables:
        places = keys.locate(ids, table.ids)
        for joined, columns in ((details, table.details), (attributes, table.attributes)):
            for name, column in columns.items():
                values = keys.take_or_null(column, places)
                joined[name] = pc.coalesce(joined[name], values) if name in joined else values
    return Nodes(ids, details, attributes)


def _in_memory(nodes: Any) -> Frame:
    if isinstance(nodes, Mapping) and all(isinstance(one, Mapping) for one in nodes.values()):
        nodes = list(nodes.items())  # each node with its attributes
    elif hasattr(nodes, "iloc") and hasattr(nodes, "columns") and nodes.index.name is None:
        is_keyed = nodes.index.dtype.kind not in "iu"  # by its index, which is no row number
        nodes = nodes.rename_axis("id") if is_keyed else nodes
    return as_frame(nodes, ("id",))


def _read_file(path: Path, options: SourceOptions) -> Frame:
    data = load(path)
    if data.startswith(PARQUET):
        from tecc_db.files.parquet import read_parquet

        return read_parquet(data)
    if data.startswith(b"PK\x03\x04"):
        raise InputError("a table of nodes is CSV or Parquet. Save the sheet as CSV.")
    text = decode(data, options.encoding)[0].decode()
    text = re.sub(r"\Asep=.\s*\n", "", text)  # Excel's hint
    delimiter = max(",;\t|", key=text.lstrip().partition("\n")[0].count)
    try:
        lines = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = [row for row in lines if any(map(str.strip, row))]
    except csv.Error as error:
        raise InputError(f"the file is no CSV ({error}). Export it again.") from None
    if not rows:
        raise InputError("the file is empty. Export it again.")
    names, *records = rows
    limits.check_values(len(names) * len(records))
    limits.check_cells(len(records), len(names), sum(map(len, records)))
    for number, row in enumerate(records, 1):
        if any(row[len(names) :]):
            raise InputError(f"row {number} has more fields than the header. Quote its values.")
    columns = [[row[at] if at < len(row) else None for row in records] for at in range(len(names))]
    return Frame([name.strip() for name in names], [pa.array(c, keys.TEXT) for c in columns])


def _key_column(names: list[str], wanted: str | None) -> int:
    for name in [wanted] if wanted else _KEYS:
        if (at := find(names, name)) is not None:
            return at
    raise InputError(
        f"there is no column {wanted or 'id'!r} for the nodes' keys."
        f"{near_matches(wanted or 'id', names)} Name it with --node-id."
    )
