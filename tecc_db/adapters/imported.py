"""Links in the shape in which `import` stores them, in any database."""

from __future__ import annotations

import json
import zlib

import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.errors import InputError
from tecc_db.model import keys
from tecc_db.model.annex import annex_of, with_annex
from tecc_db.model.records import State, annex_digest
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows

_NODE_DETAILS = {"name": keys.TEXT, "longitude": pa.float64(), "latitude": pa.float64()}


def link_table(rows: Rows) -> pa.RecordBatch:
    """id, source and target, with name and risk_groups if any link has them."""
    columns = {"id": rows.link_handles, "source": rows.sources, "target": rows.targets}
    for name in ("name", "risk_groups"):
        if (values := rows.link_details.get(name)) is not None and values.null_count < len(values):
            columns[name] = values
    return pa.record_batch(columns)


def node_ids(rows: Rows) -> keys.Keys:
    """The declared nodes, and then the other ends of links."""
    return pc.unique(pa.chunked_array([rows.node_handles, rows.sources, rows.targets], keys.TEXT))


def node_table(rows: Rows) -> pa.RecordBatch:
    """id, name, longitude and latitude of every node."""
    ids = node_ids(rows)
    details = {
        name: _padded(rows.node_details.get(name, pa.array([], kind)), len(ids))
        for name, kind in _NODE_DETAILS.items()
    }
    return pa.record_batch({"id": ids, **details})


def node_attributes(rows: Rows, node_count: int) -> dict[str, pa.Array]:
    """The attributes, beside `node_table`."""
    return {name: _padded(values, node_count) for name, values in rows.node_attributes.items()}


def packed_annex(rows: Rows) -> bytes:
    """What the file says beside its links. Empty if that is nothing."""
    annex = annex_of(rows)
    for assumption in annex.get("assumptions", ()):
        if assumption["blocks"] or assumption["worst_readings"]:
            assumption["message"] += " Then import the file again."
    return zlib.compress(json.dumps(annex).encode()) if annex else b""


def with_packed_annex(rows: Rows, packed: bytes, state: State) -> Rows:
    if annex_digest(packed) != state.annex:  # as when an import was cut short
        raise InputError(
            "What the imported file said beside its links, such as its doubts, is lost or "
            "damaged. Import the file again."
        )
    return with_annex(rows, json.loads(zlib.decompress(packed))) if packed else rows


def reciprocal(rows: Rows, options: SourceOptions, registered: SourceOptions) -> str | None:
    """How the stored graph is to take opposite rows."""
    return options.reciprocal or ("parallel" if rows.undirected else registered.reciprocal)


def _padded(values: pa.Array, length: int) -> pa.Array:
    return pa.concat_arrays([values, pa.nulls(length - len(values), values.type)])
