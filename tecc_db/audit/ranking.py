"""Puts today's findings and those that have ended into one order, with one catalog of names."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.audit.lineage import Lineage
from tecc_db.audit.result import ALLOWED, LOST, NEW, RESOLVED, FindingColumns
from tecc_db.core.graph import NONE, Ints
from tecc_db.core.placement import pair_codes
from tecc_db.core.ragged import distinct
from tecc_db.model import keys
from tecc_db.queries.catalog import Catalog
from tecc_db.queries.findings import CHAIN, Findings
from tecc_db.queries.network import stored_chain_ids
from tecc_db.queries.view import View


class Ranking(NamedTuple):
    """Rows are those of today's findings, followed by the ended ones."""

    columns: FindingColumns
    links: Ints
    catalog: Catalog
    group_names: pa.Array
    row_of_rank: Ints
    rank_of_row: Ints


def rank_findings(
    view: View,
    findings: Findings,
    ruling: Ints,
    first_seen: Ints,
    lineage: Lineage | None,
    with_ended: bool,
) -> Ranking:
    catalog, links, group_names = view.catalog, findings.links, view.names
    chain = np.full(len(ruling), NONE, np.int64)
    chains = np.flatnonzero(findings.kind == CHAIN)
    chain[chains] = stored_chain_ids(view.network, findings.link_lists.take(chains))
    columns = _columns(findings, np.full(len(ruling), NEW), first_seen)
    columns = columns._replace(ruling=ruling, chain=chain)
    if lineage:
        columns = columns._replace(
            status=lineage.status,
            previous_nodes_cut_off=lineage.previous_cut_off,
            previous_kind=lineage.previous_kind,
        )
        rows, status = lineage.ended()
        if len(rows) and with_ended:
            catalog, ended = _adopt(catalog, len(group_names), lineage, rows)
            past = _columns(ended, status, lineage.old.first_seen[rows])
            past = past._replace(first_link=past.first_link + len(links))
            columns = FindingColumns(*map(np.concatenate, zip(columns, past, strict=True)))
            links = np.concatenate([links, ended.links])
            group_names = pa.concat_arrays([group_names, lineage.old.group_names])

    # Ties go by kind, and then by keys, which no order of rows affects.
    section = 1 + (columns.status == RESOLVED).astype(np.int64) - (columns.status == LOST)
    weight = (section << 40) - (columns.nodes_cut_off.astype(np.int64) << 3) + columns.kind
    tie = np.maximum(columns.node, columns.risk_group).astype(np.int64)
    linked = np.flatnonzero(columns.link_a != NONE)
    tie[linked] = pair_codes(
        *(end[columns.link_a[linked]] for end in (catalog.sources, catalog.targets))
    )
    order = np.lexsort((tie, weight))
    rank = np.empty(len(order), np.int64)
    rank[order] = np.arange(len(order))
    ranked = FindingColumns(*(column.take(order) for column in columns))
    return Ranking(ranked, links, catalog, group_names, order, rank)


def _columns(findings: Findings, status: Ints, first_seen: Ints) -> FindingColumns:
    nothing = np.full(len(status), NONE, np.int32)
    return FindingColumns(
        kind=findings.kind,
        status=status,
        ruling=np.full(len(status), ALLOWED, np.int8),
        nodes_cut_off=findings.cut_off,
        previous_nodes_cut_off=nothing,
        previous_kind=nothing,
        first_seen=first_seen,
        first_link=findings.link_lists.start[:-1],
        link_count=findings.link_count,
        link_a=findings.link_a,
        link_b=findings.link_b,
        chain=nothing,
        node=findings.node,
        risk_group=findings.group,
        other_node=findings.other_node,
        other_risk_group=findings.other_group,
    )


def _adopt(catalog: Catalog, groups: int, lineage: Lineage, rows: Ints) -> tuple[Catalog, Findings]:
    """Adds what old findings name to the catalog, and gives them in its numbers."""
    old = lineage.old
    ended = old.findings.take(rows)
    links, node = ended.links, lineage.node.copy()
    named = np.concatenate([old.sources[links], old.targets[links], ended.node, ended.other_node])
    gone = distinct(named[(node[named] == NONE) & (named != NONE)])
    node[gone] = catalog.live_nodes + np.arange(len(gone))
    link = np.full(len(old.sources) + 1, NONE)
    link[links] = catalog.live_links + np.arange(len(links))
    extended = replace(
        catalog,
        node_keys=keys.concat([catalog.node_keys, old.node_keys.take(gone)]),
        node_names=_more_names(catalog.node_names, catalog.live_nodes, old.node_names.take(gone)),
        link_ids=keys.concat([catalog.link_ids, old.link_ids.take(links)]),
        link_names=_more_names(catalog.link_names, catalog.live_links, old.link_names.take(links)),
        sources=np.concatenate([catalog.sources, node[old.sources[links]]], dtype=np.int32),
        targets=np.concatenate([catalog.targets, node[old.targets[links]]], dtype=np.int32),
    )
    return extended, ended._replace(
        link_a=link[ended.link_a],
        link_b=link[ended.link_b],
        node=node[ended.node],
        group=np.where(ended.group == NONE, NONE, ended.group + groups),
        other_node=node[ended.other_node],
        other_group=np.where(ended.other_group == NONE, NONE, ended.other_group + groups),
        links=link[links],
    )


def _more_names(names: pa.Array | None, count: int, more: pa.Array) -> pa.Array | None:
    if names is None and more.null_count == len(more):
        return None
    names = pa.nulls(count) if names is None else names
    return pa.concat_arrays([names.cast(keys.TEXT), more.cast(keys.TEXT)])
