"""From a draft to a topology: the checks, the cabling rules, and the attributes of nodes."""

from __future__ import annotations

import json
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling import ROLES, names_ports
from tecc_db.cabling.rules import Wired, wire
from tecc_db.errors import InputError, near_matches
from tecc_db.files import checks
from tecc_db.files.draft import ENDS, Draft
from tecc_db.files.headers import find
from tecc_db.files.namesakes import part_namesakes
from tecc_db.files.packed_ends import split_ends
from tecc_db.files.records import FileOptions, TopologyFile
from tecc_db.files.repeats import expand_counts, expand_terminations, merge_twin_ids, read_direction
from tecc_db.model import keys
from tecc_db.model.omissions import Omission
from tecc_db.model.topology import Rows

_STEPS = (expand_terminations, part_namesakes, merge_twin_ids, read_direction, expand_counts)


def settle(draft: Draft, options: FileOptions) -> TopologyFile:
    draft = checks.checked(draft)
    if not options.all_rows:
        draft = split_ends(draft, chosen=bool(options.source and options.target))
        for step in _STEPS:
            draft = step(draft)
    has_ports = not options.all_rows and names_ports(draft.columns)
    if not has_ports and not draft.unique_ids:  # the rows of one cable may share its id
        checks.require_unique_ids(draft.columns.get("id"), draft.place)
    given = _as_rows(draft, has_ports)
    wired = Wired(given) if options.all_rows else wire(given)
    rows = wired.rows
    origins = rows.link_details["row"].to_numpy()
    if has_ports:
        checks.require_unique_ids(rows.link_handles, lambda row: draft.place(origins[row]))
    incomplete = _require_links(draft, rows)
    ends = pa.chunked_array([rows.node_handles, rows.sources, rows.targets], keys.TEXT)
    rows = _with_attributes(draft, wired, ends, options)
    return TopologyFile(
        sources=rows.sources,
        targets=rows.targets,
        node_ids=rows.node_handles,
        link_ids=rows.link_handles if has_ports or "id" in draft.columns else None,
        link_names=checks.unless_empty(rows.link_details.get("name")),
        risk_groups=checks.unless_empty(rows.link_details.get("risk_groups")),
        node_names=checks.unless_empty(rows.node_details.get("name")),
        longitudes=rows.node_details.get("longitude"),
        latitudes=rows.node_details.get("latitude"),
        node_attributes=rows.node_attributes,
        undirected=draft.undirected,
        warnings=(*rows.warnings, *checks.look_alikes(ends)),
        omissions=(*rows.omissions, *incomplete),
    )


def _as_rows(draft: Draft, has_ports: bool) -> Rows:
    columns = draft.columns
    numbers = pa.array(np.arange(draft.row_count))
    details = {role: columns[role] for role in (*ROLES, "risk_groups") if role in columns}
    details["row"] = numbers
    if "link_name" in columns:
        details["name"] = columns["link_name"]
    handles = columns.get("id", numbers)
    if has_ports and "id" not in columns:
        handles = keys.ordinal_ids(*(columns[end].fill_null("") for end in ENDS))
    return Rows(
        handles,
        columns["source"],
        columns["target"],
        draft.nodes.ids,
        link_details=details,
        node_details=draft.nodes.details,
        node_attributes=draft.nodes.attributes,
        warnings=draft.warnings,
        omissions=draft.omissions,
    )


def _require_links(draft: Draft, rows: Rows) -> list[Omission]:
    """Refuses a file of which nothing remains, and lists the rows that lack an end."""
    whole = keys.to_mask(pc.and_(rows.sources.is_valid(), rows.targets.is_valid()))
    if not whole.any() and len(whole) == draft.row_count > 0:
        raise InputError(
            f"every link from {draft.place(0)} on has an empty end. "
            "Say where the ends are with --source and --target."
        )
    if not whole.any() and not len(rows.node_handles):
        raise InputError(f"no row is a working link. {' '.join(rows.warnings)}")
    skipped = rows.link_details["row"].to_numpy()[~whole].tolist()
    return [Omission("an end is empty", tuple(map(draft.place, skipped)))] if skipped else []


def _with_attributes(
    draft: Draft, wired: Wired, ends: pa.ChunkedArray, options: FileOptions
) -> Rows:
    """Adds what columns such as `site_a` and `site_b` say, and so declares every node."""
    rows = wired.rows
    names = dict.fromkeys(role.partition(":")[2] for role in draft.columns if ":" in role)
    known = [*rows.node_attributes, *names]
    for wanted in options.attributes:
        if find(known, wanted) is None:
            raise InputError(
                f"no node has the attribute {wanted!r} for --attribute."
                f"{near_matches(wanted, known)} In a table, it is a pair of columns such as "
                f"{wanted}_a and {wanted}_b."
            )
    if not names:
        return rows
    nodes = pc.unique(ends).drop_null()
    places = keys.locate(nodes, rows.node_handles)
    details, attributes = (
        {name: keys.take_or_null(column, places) for name, column in columns.items()}
        for columns in (rows.node_details, rows.node_attributes)
    )
    for name in names:
        sides = [end for end in ENDS if f"{end}:{name}" in draft.columns]
        owners = pa.concat_arrays([draft.columns[end] for end in sides])
        if wired.renamed:
            old, new = wired.renamed
            owners = pc.coalesce(keys.take_or_null(new, keys.locate(owners, old)), owners)
        values = pa.concat_arrays([draft.columns[f"{end}:{name}"] for end in sides])
        attributes.setdefault(name, _values_by_node(nodes, owners, values, name))
    return replace(rows, node_handles=nodes, node_details=details, node_attributes=attributes)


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
