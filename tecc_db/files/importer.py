"""Gives a file's contents the shape that databases store, and that an audit of the file reads."""

from __future__ import annotations

import os
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.adapters.protocol import Imported
from tecc_db.files import FileOptions, TopologyFile, read_topology
from tecc_db.model import keys
from tecc_db.model.source import Source
from tecc_db.model.topology import Rows
from tecc_db.wording import counted


def read_for_import(
    path: str | os.PathLike[str], reciprocal: str | None, options: dict[str, Any]
) -> tuple[Imported, tuple[str, ...]]:
    """The contents, and warnings about them."""
    Source(reciprocal=reciprocal)  # refuses a misspelt choice
    file = read_topology(path, FileOptions(**options))
    columns = {
        "id": keys.ordinal_ids(file.sources, file.targets)
        if file.link_ids is None
        else file.link_ids,
        "source": file.sources,
        "target": file.targets,
        "name": file.link_names,
        "risk_groups": file.risk_groups,
    }
    links = pa.record_batch(
        {name: column for name, column in columns.items() if column is not None}
    )
    warnings = file.warnings
    if file.sources.null_count or file.targets.null_count:
        links = links.filter(pc.and_(file.sources.is_valid(), file.targets.is_valid()))
        warnings += (
            f"Skipped {counted(len(file.sources) - len(links), 'row')} with an empty end.",
        )
    reciprocal = reciprocal or ("parallel" if file.undirected else None)
    nodes = _nodes(file, links)
    attributes = {
        name: _padded(values, len(nodes)) for name, values in file.node_attributes.items()
    }
    declares = bool(len(file.node_ids))
    return Imported(links, nodes, declares, reciprocal, attributes, file.omissions), warnings


def _padded(values: pa.Array, length: int) -> pa.Array:
    """The declared nodes come first, and nothing is known of the others."""
    return pa.concat_arrays([values, pa.nulls(length - len(values), values.type)])


def _nodes(file: TopologyFile, links: pa.RecordBatch) -> pa.RecordBatch:
    ids = pc.unique(pa.chunked_array([file.node_ids, links["source"], links["target"]], keys.TEXT))
    columns = {"id": ids}
    for name, values, kind in (
        ("name", file.node_names, keys.TEXT),
        ("longitude", file.longitudes, pa.float64()),
        ("latitude", file.latitudes, pa.float64()),
    ):
        columns[name] = _padded(pa.array([], kind) if values is None else values, len(ids))
    return pa.record_batch(columns)


def as_rows(imported: Imported) -> Rows:
    links, nodes = (
        {name: table[name] for name in table.schema.names}
        for table in (imported.links, imported.nodes)
    )
    link_ids, sources, targets = (links.pop(name) for name in ("id", "source", "target"))
    node_ids = nodes.pop("id")
    known = {name: values for name, values in nodes.items() if values.null_count < len(values)}
    return Rows(
        link_ids,
        sources,
        targets,
        node_ids,
        link_details=links,
        node_details=known,
        node_attributes=dict(imported.attributes),
        omissions=imported.omissions,
    )
