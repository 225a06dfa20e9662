"""Today's findings and those that have ended, in one order and with one table of elements."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.audit.finding import ALLOWED, LOST, RESOLVED
from tecc_db.audit.matching import locate_nodes
from tecc_db.audit.stored_findings import excerpt
from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import NOTHING, inverted
from tecc_db.core.placement import pair_codes
from tecc_db.model import keys
from tecc_db.queries.domains import LINK, NODE, Domains
from tecc_db.queries.elements import Elements
from tecc_db.queries.findings import Findings


class Ranking(NamedTuple):
    """Lost findings, then current ones by what they cut off, then resolved ones."""

    findings: Findings
    elements: Elements
    rank_of_row: Ints  # per finding of today


def rank(
    findings: Findings, elements: Elements, ended: tuple[Findings, Elements] | None
) -> Ranking:
    count = len(findings.kind)
    if ended and len(ended[0].kind):
        past, elements = _adopted(*ended, elements)
        findings = Findings.stacked(
            [findings, past._replace(ruling=np.full(len(past.kind), ALLOWED))]
        )
    # Ties go by kind, and then by keys, which no order of rows affects.
    columns, catalog = elements.by_kind(findings.first, findings.second), elements.catalog
    tie = np.maximum(columns.node, columns.group).astype(np.int64)
    links = columns.link_a[columns.link_a != NONE]
    tie[columns.link_a != NONE] = pair_codes(catalog.sources[links], catalog.targets[links])
    section = (findings.status == RESOLVED).astype(np.int8) - (findings.status == LOST)
    order = np.lexsort(
        (tie, findings.kind, -findings.nodes_cut_off, -findings.weight_cut_off, section)
    )
    return Ranking(findings.take(order), elements, inverted(order, len(order))[:count])


def _adopted(ended: Findings, theirs: Elements, ours: Elements) -> tuple[Findings, Elements]:
    """The ended findings, and our table with rows for what they name at its end."""
    ended, theirs, _ = excerpt(ended, theirs, NOTHING)
    new, old = ours.catalog, theirs.catalog
    node = locate_nodes(old.node_keys, new.node_keys)
    gone = np.flatnonzero(node == NONE)
    node[gone] = new.live_nodes + np.arange(len(gone))
    catalog = replace(
        new,
        node_keys=keys.concat([new.node_keys, old.node_keys.take(gone)]),
        node_names=_more_names(new.node_names, new.live_nodes, old.node_names, gone),
        link_ids=keys.concat([new.link_ids, old.link_ids]),
        link_names=_more_names(
            new.link_names, new.live_links, old.link_names, np.arange(old.live_links)
        ),
        sources=np.concatenate([new.sources, node[old.sources]], dtype=np.int32),
        targets=np.concatenate([new.targets, node[old.targets]], dtype=np.int32),
    )
    place = theirs.place + np.where(theirs.kind == LINK, new.live_links, len(ours.of_domain))
    place[theirs.kind == NODE] = node
    count = len(ours.kind)
    elements = Elements(
        np.append(ours.kind, theirs.kind),
        np.append(ours.place, place),
        catalog,
        Domains.stacked([ours.domains, theirs.domains]),
        np.append(ours.of_domain, count + theirs.of_domain),
        count,
    )
    return ended._replace(
        first=count + ended.first,
        second=np.where(ended.second == NONE, NONE, count + ended.second),
        links=ended.links._replace(values=new.live_links + ended.links.values),
    ), elements


def _more_names(names: pa.Array | None, count: int, more: pa.Array, rows: Ints) -> pa.Array | None:
    if names is None and more.take(rows).null_count == len(rows):
        return None
    names = pa.nulls(count) if names is None else names
    return pa.concat_arrays([names.cast(keys.TEXT), more.take(rows).cast(keys.TEXT)])
