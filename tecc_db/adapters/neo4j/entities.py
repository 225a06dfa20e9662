"""Turns columns read from Neo4j into `Rows`, whichever way they were read."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.adapters.neo4j.client import Columns
from tecc_db.core.graph import NONE
from tecc_db.model import keys
from tecc_db.model.keys import Keys, text
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows, require_unique
from tecc_db.wording import counted

# A query may yield plain values. Their handles begin with this, as no element id does, and
# their results go on bookkeeping nodes.
VALUE = "="
ATTRIBUTE = "attribute "  # begins the name of a column that holds one
UNREAD = "unread "  # likewise for a property or column of the links that has no role
TYPE = "mirror type"  # the column that two rows must share to be one link seen from both ends
SHARED_KEY = "Several nodes have the key"
KEYLESS = "The --key is missing on"


def value_of(handle: str) -> Any:
    return keys.untagged(handle.removeprefix(VALUE))


def to_rows(links: Columns, nodes: Columns, source: SourceOptions) -> Rows:
    """Both have `handle`, perhaps `key`, and details; links also have `source` and `target`."""
    node_handles = nodes.pop("handle")
    # A scan is no snapshot. A link to a node that it missed is newer than the scan's start.
    known = np.ones(len(links["handle"]), np.bool_)
    ends = keys.concat([links["source"], links["target"]])
    for missing in np.split(
        (keys.locate(ends, node_handles) == NONE) & keys.to_mask(ends.is_valid()), 2
    ):
        known &= ~missing
    if not known.all():
        links = {name: column.filter(known) for name, column in links.items()}

    link_keys = links.pop("key", pa.nulls(len(links["handle"]), keys.TEXT))
    require_unique(link_keys, "Make --link-key unique, or leave it out.")
    node_keys, warnings = _node_keys(nodes.pop("key", None), node_handles, source)
    attributes = {
        name.removeprefix(ATTRIBUTE): keys.to_text(nodes.pop(name))
        for name in list(nodes)
        if name.startswith(ATTRIBUTE)
    }
    unread = {
        name.removeprefix(UNREAD): keys.to_text(links.pop(name))
        for name in list(links)
        if name.startswith(UNREAD)
    }
    return Rows(
        link_handles=links.pop("handle"),
        sources=links.pop("source"),
        targets=links.pop("target"),
        node_handles=node_handles,
        link_keys=link_keys,
        node_keys=node_keys,
        link_types=links.pop(TYPE, None),
        link_details=links,
        node_details=nodes,
        node_attributes=attributes,
        warnings=warnings,
        unread=unread,
    )


def _node_keys(
    given: Keys | None, handles: Keys, source: SourceOptions
) -> tuple[Keys, tuple[str, ...]]:
    """Two entities are never one node: merging them could invent redundancy."""
    if given is None:
        return handles, ()
    warnings: tuple[str, ...] = ()
    if given.null_count:
        warnings += (keyless(given.null_count),) if source.keys else ()
        given = pc.coalesce(*keys.unify(given, handles))
    shared = keys.duplicates(given)
    if not len(shared):
        return given, warnings
    told_apart = pc.binary_join_element_wise(keys.to_text(given), handles, text(" "))
    warnings += (
        f"{SHARED_KEY} {keys.to_values(shared[:1])[0]!r}. They count as separate "
        "nodes, named with their element ids, and every refresh scans. Make --key unique.",
    )
    return pc.if_else(pc.is_in(given, shared), *keys.unify(told_apart, given)), warnings


def keyless(count: int) -> str:
    return (
        f"{KEYLESS} {counted(count, 'node')}. An element id stands in, which a restore changes. "
        "Set the property, or repeat --key with one that such nodes have."
    )
