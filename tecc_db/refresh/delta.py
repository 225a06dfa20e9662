"""The least that must be written to turn stored labels into new ones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import Ints
from tecc_db.core.stable_ids import NO_ID, among
from tecc_db.model import keys
from tecc_db.model.keys import Keys
from tecc_db.model.results import (
    ISLAND_COLUMNS,
    LINK_COLUMNS,
    NODE_COLUMNS,
    NOTHING,
    Delta,
    Handles,
    Results,
    batch,
)
from tecc_db.model.topology import Topology
from tecc_db.refresh.labels import KIND_NAMES, CutRows, Labels
from tecc_db.refresh.previous import Previous

_KINDS = keys.from_values(KIND_NAMES)


class Differences(NamedTuple):
    nodes: Ints  # whose ids are new
    cuts: CutRows  # that are new or changed
    cleared: Ints  # rows that are in a cut no longer


def differences(old: Labels, new: Labels, row_count: int) -> Differences:
    (a, b, c), (d, e, f) = old.nodes, new.nodes
    nodes = np.flatnonzero((a != d) | (b != e) | (c != f))
    return Differences(nodes, *_cut_differences(old.cuts, new.cuts, row_count))


def as_delta(
    stored: Previous, new: Labels, changed: Differences, topology: Topology, into_empty: bool
) -> Delta:
    nodes = batch(NODE_COLUMNS, [topology.node_handles, *map(pa.array, new.nodes)])
    if len(changed.nodes) < len(nodes):
        nodes = nodes.take(changed.nodes)
    gone_islands, islands = _island_differences(stored.labels, new)
    cleared = keys.concat([stored.gone_links, topology.link_handles.take(changed.cleared)])
    return Delta(
        Results(nodes, _links(changed.cuts, topology), islands),
        Handles(stored.gone_nodes, cleared, gone_islands),
        into_empty,
    )


def _cut_differences(old: CutRows, new: CutRows, row_count: int) -> tuple[CutRows, Ints]:
    """The cut rows to write, and the rows that are in a cut no longer."""
    if not len(old.row):
        return new, old.row
    places = old.places(row_count).take(new.row).astype(np.intp)  # or each `take` would convert
    changed = places == len(old.row)
    for before, after in zip(old[1:], new[1:], strict=True):
        changed |= before.take(places, mode="clip") != after
    cleared = np.ones(len(old.row) + 1, np.bool_)
    cleared[places] = False
    return new.take(changed), old.row[cleared[:-1]]


def _links(cuts: CutRows, topology: Topology) -> pa.RecordBatch:
    if not len(cuts.row):
        return NOTHING.written.links
    # Rows were read in storage order, which is usually the order that an index likes best.
    cuts = cuts.take(np.argsort(cuts.row))
    return batch(
        LINK_COLUMNS,
        [
            topology.link_handles.take(cuts.row),
            topology.node_handles.take(cuts.source),
            topology.node_handles.take(cuts.target),
            _KINDS.take(cuts.kind),
            pa.array(cuts.chain, mask=cuts.chain == NO_ID),
            *map(keys.nullable, (cuts.position, cuts.offset, cuts.cut_off)),
            pa.array(cuts.mirror),
        ],
    )


def _island_differences(old: Labels, new: Labels) -> tuple[Keys, pa.RecordBatch]:
    """The ids that are retired, and the rows to write."""
    ids, sizes = new.island_ids, new.island_sizes.astype(np.int64)
    gone = old.island_ids[~among(old.island_ids, ids)]
    if len(old.island_ids):
        order = old.island_ids.argsort()
        places = order.take(old.island_ids.take(order).searchsorted(ids), mode="clip")
        changed = (old.island_ids.take(places) != ids) | (old.island_sizes.take(places) != sizes)
        ids, sizes = ids[changed], sizes[changed]
    return pa.array(gone), batch(ISLAND_COLUMNS, [pa.array(ids), pa.array(sizes)])
