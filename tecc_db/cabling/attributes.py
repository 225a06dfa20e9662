"""What columns beside the ends, such as `site_a` and `site_b`, say of the nodes."""

from __future__ import annotations

import json
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling.rules import Wired
from tecc_db.model import keys
from tecc_db.model.topology import Rows


def with_attributes_of_ends(listed: Rows, wired: Wired) -> Rows:
    """Moves details such as `source:site` to the nodes, and so declares every node."""
    rows = wired.rows
    names = dict.fromkeys(role.partition(":")[2] for role in listed.link_details if ":" in role)
    if not names:
        return rows
    mentioned = pa.chunked_array([rows.node_handles, rows.sources, rows.targets], keys.TEXT)
    nodes = pc.unique(mentioned).drop_null()
    places = keys.locate(nodes, rows.node_handles)
    details, attributes = (
        {name: keys.take_or_null(column, places) for name, column in columns.items()}
        for columns in (rows.node_details, rows.node_attributes)
    )
    ends = {"source": listed.sources, "target": listed.targets}
    for name in names:
        sides = [end for end in ends if f"{end}:{name}" in listed.link_details]
        owners = pa.concat_arrays([ends[end] for end in sides])
        if wired.renamed:
            old, new = wired.renamed
            owners = pc.coalesce(keys.take_or_null(new, keys.locate(owners, old)), owners)
        values = pa.concat_arrays([listed.link_details[f"{end}:{name}"] for end in sides])
        attributes.setdefault(name, _values_by_node(nodes, owners, values, name))
    return replace(
        rows,
        link_details={role: data for role, data in rows.link_details.items() if ":" not in role},
        node_handles=nodes,
        node_details=details,
        node_attributes=attributes,
    )


def _values_by_node(nodes: pa.Array, owners: pa.Array, values: pa.Array, name: str) -> pa.Array:
    """Text, which is a JSON array for a node that has several values."""
    table = pa.table({"node": pc.index_in(owners, nodes), "value": values}).drop_null()
    table = table.group_by(["node", "value"], use_threads=False).aggregate([])
    owner, value = table["node"].to_numpy(), table["value"].combine_chunks()
    places = np.full(len(nodes), -1)
    places[owner] = np.arange(len(owner))
    several = np.bincount(owner, minlength=len(nodes)) > 1
    if name == "tag":
        several[owner[keys.to_mask(pc.match_substring(value, ","))]] = True
    listed: dict[int, set[str]] = defaultdict(set)
    chosen = several[owner]
    for node, text in zip(owner[chosen].tolist(), value.filter(chosen).to_pylist(), strict=True):
        listed[node].update(map(str.strip, text.split(",") if name == "tag" else [text]))
    arrays = [json.dumps(sorted(listed[node]), ensure_ascii=False) for node in sorted(listed)]
    single = keys.take_or_null(value, places)
    return pc.replace_with_mask(single, pa.array(several), pa.array(arrays, keys.TEXT))
