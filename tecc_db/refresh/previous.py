"""Earlier labels, lined up with a new topology so that they can be inherited and compared."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.stable_ids import NO_ID
from tecc_db.model import keys
from tecc_db.model.keys import Keys
from tecc_db.model.results import Results
from tecc_db.model.topology import Topology
from tecc_db.refresh.labels import KIND_NAMES, CutRows, Labels, NodeIds


class Previous(NamedTuple):
    labels: Labels
    # Handles that hold labels but are no longer in the topology.
    gone_nodes: Keys
    gone_links: Keys
    gone_link_ids: Keys  # the lasting ids of the cut links that went
    gone_chains: Ints  # and the chains that they were in


def stored_labels(results: Results, topology: Topology) -> Previous:
    nodes = keys.locate(results.nodes.column(0), topology.node_handles)
    rows = keys.locate(results.links.column(0), topology.link_handles)
    here = nodes != NONE
    node_ids = NodeIds(*np.zeros((3, topology.node_count), np.int64))
    for name, ids in zip(NodeIds._fields, node_ids, strict=True):
        ids[nodes[here]] = _ids(results.nodes[name])[here]

    links = results.links
    cuts = CutRows(
        row=rows,
        source=_end(links["source"], topology.sources, rows, topology),
        target=_end(links["target"], topology.targets, rows, topology),
        kind=(keys.locate(links["kind"], keys.from_values(KIND_NAMES[1:])) + 1).astype(np.int8),
        chain=_ids(links["chain"]),
        position=_counts(links["position"]),
        offset=_counts(links["ring_offset"]),
        cut_off=_counts(links["nodes_cut_off"]),
        mirror=_counts(links["mirror"], 0),
    )
    islands = (_numbers(column, NO_ID) for column in results.islands.columns)
    gone = rows == NONE
    gone_links = links.column(0).filter(gone)
    return Previous(
        Labels(node_ids, cuts.take(~gone) if gone.any() else cuts, *islands),
        results.nodes.column(0).filter(~here),
        gone_links,
        gone_links,
        cuts.chain[gone],
    )


def _numbers(column: pa.Array, missing: int) -> Ints:
    if column.type != keys.INTEGER:  # someone else wrote here, and SQLite stores anything
        values = keys.to_values(column)
        column = pa.array([value if type(value) is int else None for value in values], keys.INTEGER)
    return column.fill_null(missing).to_numpy()


def _counts(column: pa.Array, missing: int = NONE) -> Ints:
    return _numbers(column, missing).clip(-(2**31), 2**31 - 1).astype(np.int32)


def _ids(column: pa.Array) -> Ints:
    ids = _numbers(column, NO_ID)
    return np.where((ids > 0) & (ids < 2**62), ids, NO_ID)


def _end(stored: Keys, actual: Ints, rows: Ints, topology: Topology) -> Ints:
    nodes = keys.locate(stored, topology.node_handles)
    if not stored.null_count:
        return nodes
    return np.where(keys.to_mask(stored.is_null()), np.append(actual, NONE)[rows], nodes)


def remembered(labels: Labels, old: Topology, new: Topology) -> Previous:
    """The labels of `old`, moved to where its nodes and rows are in `new`."""
    nodes, rows = match(old, new, labels.cuts.row)
    # The extra last place takes the nodes that left.
    spread = np.zeros((3, new.node_count + 1), np.int64)
    for target, ids in zip(spread, labels.nodes, strict=True):
        target[nodes] = ids
    cuts = labels.cuts._replace(
        row=rows, source=nodes.take(labels.cuts.source), target=nodes.take(labels.cuts.target)
    )
    gone = np.flatnonzero(rows == NONE)
    gone_rows = labels.cuts.row[gone]
    return Previous(
        labels._replace(nodes=NodeIds(*spread[:, :-1]), cuts=cuts.take(rows != NONE)),
        old.node_handles.take(np.flatnonzero(nodes == NONE)),
        old.link_handles.take(gone_rows),
        old.link_ids(gone_rows),
        cuts.chain[gone],
    )


def match(old: Topology, new: Topology, rows: Ints) -> tuple[Ints, Ints]:
    """Where all of `old`'s nodes and some of its rows are in `new`; NONE for those that left.

    Nodes go by key, and rows by handle and ends, since a handle alone may have been reused.
    """
    nodes = keys.locate(old.node_keys, new.node_keys)
    found = keys.locate(old.link_handles.take(rows), new.link_handles)
    same = found != NONE
    for before, after in ((old.sources, new.sources), (old.targets, new.targets)):
        same &= nodes.take(before.take(rows)) == np.append(after, NONE).take(found)
    return nodes, np.where(same, found, NONE)


def completed(memory: Previous, stored: Previous, row_count: int) -> Previous:
    """The remembered labels, with the stored ones wherever nothing is memory."""
    known, fallback = memory.labels, stored.labels
    node_ids = (
        np.where(ids != NO_ID, ids, other)
        for ids, other in zip(known.nodes, fallback.nodes, strict=True)
    )
    unknown = known.cuts.places(row_count).take(fallback.cuts.row) == len(known.cuts.row)
    cuts = known.cuts.extended(fallback.cuts.take(unknown))
    return memory._replace(labels=known._replace(nodes=NodeIds(*node_ids), cuts=cuts))
