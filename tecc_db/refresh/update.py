"""Follows the log: edit the live graph, find the region, label it, and keep what differs."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from tecc_db.adapters.protocol import Changes
from tecc_db.core.cuts import Summary
from tecc_db.core.graph import NONE, Ints
from tecc_db.core.stable_ids import NO_ID, among
from tecc_db.core.witness import Budget, OverBudgetError
from tecc_db.model.records import Event, NextIds, State
from tecc_db.model.results import NOTHING, Delta
from tecc_db.refresh.assumptions import after_changes, as_warnings
from tecc_db.refresh.contraction import Relabelled, label_islands, label_region
from tecc_db.refresh.delta import as_delta, differences
from tecc_db.refresh.edit import Edit, apply_changes
from tecc_db.refresh.events import describe_changes
from tecc_db.refresh.labels import CutRows, Labels, NodeIds, Tally
from tecc_db.refresh.live.excerpt import Excerpt, cut_rows, excerpt, take_back, whole_islands
from tecc_db.refresh.live.graph import GONE, LiveGraph
from tecc_db.refresh.plan import Plan
from tecc_db.refresh.previous import Previous
from tecc_db.refresh.region import Region

# Walking to a link costs several times as much as searching it with the rest of its island. So a
# region may look at this share of the links, and these few more, before the islands are searched.
BUDGET_SHARE, LEAST_BUDGET = 1 / 16, 4000.0


def follow_changes(graph: LiveGraph, changes: Changes, state: State) -> Plan | None:
    """Changes the graph to what it is after the plan is committed. None if only a scan will do."""
    edit = apply_changes(graph, changes, state.source.merges)
    if edit is None:
        return None
    delta, next_ids = NOTHING, state.next_ids
    events: tuple[list[Event], int] = [], 0
    if found := _relabel(graph, edit, next_ids):
        next_ids = found[1].next_ids
        delta, events = _keep(graph, edit, *found)
    kept = after_changes(state.assumptions)
    warnings = (
        *as_warnings(kept),
        *changes.rows.warnings,
        *graph.counts.census.warnings(state.source),
    )
    return Plan(
        delta, next_ids, _summary(graph), len(changes.rows.sources), warnings, *events, kept
    )


def _relabel(graph: LiveGraph, edit: Edit, next_ids: NextIds) -> tuple[Excerpt, Relabelled] | None:
    """None if nothing is to be written."""
    try:
        region = Region(graph, edit, Budget(LEAST_BUDGET + BUDGET_SHARE * graph.counts.rows))
        if not (region.nodes or region.boundary or edit.stray_nodes or edit.stray_links):
            return None
        while True:
            nodes = (n for n in region.nodes | region.boundary if graph.standing[n] != GONE)
            rows = graph.with_twins([*region.links, *edit.unwritten_rows])
            part = excerpt(graph, _slots(nodes), _slots(rows), region.islands)
            _inherit(graph, edit, part)
            found = label_region(graph, region, part, next_ids)
            if not found.overthrown:
                return part, found
            region.give_up(found.overthrown)
    except OverBudgetError:
        ends = [*edit.pairs, *map(graph.ends, edit.unwritten_rows)]
        touched = {*edit.unwritten_nodes, *edit.gone_nodes}.union(*ends)
        part = whole_islands(graph, sorted({graph.island[node] for node in touched} - {NO_ID}))
        _inherit(graph, edit, part)
        return part, label_islands(part, next_ids)


def _slots(slots: Iterable[int]) -> Ints:
    return np.array(sorted(set(slots)), np.int64)


def _inherit(graph: LiveGraph, edit: Edit, part: Excerpt) -> None:
    for node in np.flatnonzero(np.isin(part.nodes, list(edit.heirs))) if edit.heirs else ():
        for ids, column in zip(part.labels.nodes, graph.ids, strict=True):
            ids[node] = column[edit.heirs[int(part.nodes[node])]]


def _keep(
    graph: LiveGraph, edit: Edit, part: Excerpt, found: Relabelled
) -> tuple[Delta, tuple[list[Event], int]]:
    topology, old, new = part.topology, part.labels, found.labels
    gone_rows = np.array(edit.gone_cuts, np.int64)
    gone = cut_rows(graph, gone_rows, gone_rows, gone_rows)
    previous = Previous(
        old,
        graph.node_handles.as_keys(edit.stray_nodes),
        graph.link_handles.as_keys(edit.stray_links),
        edit.gone_link_ids,
        gone.chain,
    )
    changed = differences(_as_stored(edit, part), new, topology.row_count)
    delta = as_delta(previous, new, changed, topology, into_empty=False)
    events = describe_changes(previous, new, topology)
    tallies = graph.counts.cuts, new.cuts.tally(), old.cuts.tally(), gone.tally()
    graph.counts.cuts = Tally._make(a + b - c - d for a, b, c, d in zip(*tallies, strict=True))
    take_back(graph, part, new, found.islands, changed)
    return delta, events


def _as_stored(edit: Edit, part: Excerpt) -> Labels:
    """The last run's labels, with ones that equal no other wherever the store must be written."""
    nodes, cuts = part.labels.nodes, part.labels.cuts
    if edit.unwritten_nodes:
        is_unwritten = among(part.nodes, _slots(edit.unwritten_nodes))
        nodes = NodeIds(np.where(is_unwritten, NO_ID, nodes.component), *nodes[1:])
    if edit.unwritten_rows:
        rows = np.searchsorted(part.rows, _slots(edit.unwritten_rows))
        unknown = CutRows(rows, *np.full((len(cuts) - 1, len(rows)), NONE, np.int8))
        cuts = cuts.take(~among(cuts.row, rows)).extended(unknown)
    return part.labels._replace(nodes=nodes, cuts=cuts)


def _summary(graph: LiveGraph) -> Summary:
    counts = graph.counts
    return counts.cuts.summary(counts.nodes, counts.rows - counts.mirrors, counts.islands)
