"""Applies logged changes to the topology in memory, giving what a scan would have read."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.adapters.protocol import Changes
from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.model import keys
from tecc_db.model.keys import Keys
from tecc_db.model.topology import Rows, Topology, type_codes
from tecc_db.refresh.baseline import Move, Places


class Patch(NamedTuple):
    topology: Topology
    move: Move
    removed_rows: Ints  # of the old topology; a row whose ends changed is removed and added
    added_rows: Ints  # of the new one
    disturbed_nodes: Ints  # of the old one: those that lost or gained a link, left or were renamed
    logged: Places  # where the changes' handles are in the new one


def apply_changes(old: Topology, changes: Changes, merge: bool) -> Patch | None:
    """None if the changes do not fit, because keys collide or a read raced with a writer."""
    rows, skipped = changes.rows.complete()
    if (old.link_types is None) != (rows.link_types is None):
        return None
    types = type_codes(rows.link_types)
    nodes = _Nodes(old, changes.node_handles, rows)
    new_sources, new_targets = nodes.number(rows.sources), nodes.number(rows.targets)

    logged = keys.locate(changes.link_handles, old.link_handles)
    previous = logged[keys.locate(rows.link_handles, changes.link_handles)]
    unchanged = _unchanged(old, rows, previous, new_sources, new_targets)
    if types is not None and old.link_types is not None:
        unchanged &= np.append(old.link_types, 0)[previous] == types
    removed = np.setdiff1d(logged[logged != NONE], previous[unchanged]).astype(np.int32)
    added = np.flatnonzero(~unchanged)
    added_rows = np.arange(len(added), dtype=np.int32) + (old.row_count - len(removed))
    new_place = np.full(len(removed), NONE, np.int32)
    came_back = previous[added] != NONE
    new_place[np.searchsorted(removed, previous[added][came_back])] = added_rows[came_back]
    move_rows = partial(_move_rows, removed, new_place)

    sources = np.concatenate([*_without(old.sources, removed), new_sources[added]])
    targets = np.concatenate([*_without(old.targets, removed), new_targets[added]])
    ends = np.unique(
        np.concatenate(
            [old.sources[removed], old.targets[removed], new_sources[added], new_targets[added]]
        )
    )
    nearby = _rows_touching(sources, targets, nodes.mask(np.append(ends, nodes.numbers)))
    linked = nodes.mask(np.concatenate([sources[nearby], targets[nearby]]))
    if not nodes.settle(ends, linked):
        return None
    is_end = nodes.mask(ends)
    between = nearby[is_end[sources[nearby]] & is_end[targets[nearby]]]
    if nodes.new_number is not None:
        sources, targets = nodes.new_number.take(sources), nodes.new_number.take(targets)

    link_keys = None
    if old.link_keys is not None and rows.link_keys is not None:
        kept, fresh = keys.concat(_without(old.link_keys, removed)), rows.link_keys.take(added)
        if (keys.locate(fresh, kept) != NONE).any():
            return None
        link_keys = keys.concat([kept, fresh])
    still_skipped = old.skipped.filter(keys.locate(old.skipped, changes.link_handles) == NONE)
    intact = ~(is_end[old.sources[old.mirrors]] & is_end[old.targets[old.mirrors]])
    topology = Topology(
        *nodes.columns,
        link_handles=keys.concat(
            [*_without(old.link_handles, removed), rows.link_handles.take(added)]
        ),
        link_keys=link_keys,
        sources=sources,
        targets=targets,
        skipped=keys.concat([still_skipped, skipped]),
        mirrored=move_rows(old.mirrored[intact]),
        mirrors=move_rows(old.mirrors[intact]),
    )
    if types is not None and old.link_types is not None:
        types = np.concatenate([*_without(old.link_types, removed), types[added]])
        topology = replace(topology, link_types=types)
    if merge:
        mirrored, mirrors = topology.reciprocal_pairs(between)
        topology = replace(
            topology,
            mirrored=np.concatenate([topology.mirrored, mirrored]),
            mirrors=np.concatenate([topology.mirrors, mirrors]),
        )
    node_move = None if nodes.new_number is None else nodes.new_number[: old.node_count]
    disturbed = np.concatenate([ends[ends < old.node_count], nodes.leaving])
    logged_rows = np.where(logged == NONE, NONE, move_rows(logged))
    logged_rows[keys.locate(rows.link_handles.take(added), changes.link_handles)] = added_rows
    places = Places(nodes.settled_number(changes.node_handles), logged_rows)
    return Patch(topology, Move(node_move, move_rows), removed, added_rows, disturbed, places)


def _unchanged(old: Topology, rows: Rows, previous: Ints, sources: Ints, targets: Ints) -> Mask:
    same = previous != NONE
    known = np.flatnonzero(same)
    at = previous[known]
    same[known] = (old.sources[at] == sources[known]) & (old.targets[at] == targets[known])
    if old.link_keys is not None and rows.link_keys is not None:
        same[known] &= ~keys.differ(old.link_keys.take(at), rows.link_keys.take(known))
    return same


def _without(column: Ints | Keys, removed: Ints) -> list[Ints | Keys]:
    """The stretches between the removed rows, which copy far faster than a filter."""
    bounds = zip([0, *(removed + 1).tolist()], [*removed.tolist(), len(column)], strict=True)
    return [column[first:stop] for first, stop in bounds]


def _move_rows(removed: Ints, new_place: Ints, rows: Ints) -> Ints:
    if not len(removed):
        return rows
    shift = np.searchsorted(removed, rows).astype(np.int32)
    moved = rows - shift
    hits = np.flatnonzero(removed.take(shift, mode="clip") == rows)
    moved[hits] = new_place[shift[hits]]
    return moved


def _rows_touching(sources: Ints, targets: Ints, chosen: Mask) -> Ints:
    few = np.flatnonzero(chosen)
    if len(few) > 4:
        return np.flatnonzero(chosen.take(sources) | chosen.take(targets))
    touching = np.zeros(len(sources), np.bool_)
    for node in few.tolist():  # comparing streams through memory, where a lookup jumps about
        touching |= (sources == node) | (targets == node)
    return np.flatnonzero(touching)


class _Nodes:
    """The nodes that the changes mention. Until `settle`, new ones are numbered after the old."""

    def __init__(self, old: Topology, logged: Keys, rows: Rows) -> None:
        self._old = old
        self._rows = rows
        self._handles = pc.unique(
            keys.concat([logged, rows.node_handles, rows.sources, rows.targets])
        )
        self.numbers = keys.locate(self._handles, old.node_handles).copy()
        self._is_new = self.numbers == NONE
        new_count = int(self._is_new.sum())
        self.numbers[self._is_new] = old.node_count + np.arange(new_count)
        self._declared = np.append(old.declared, np.zeros(new_count, np.bool_))
        self._declared[self.number(logged)] = False
        self._declared[self.number(rows.node_handles)] = True
        self.new_number: Ints | None = None
        self.leaving: Ints = np.empty(0, np.int32)
        self.columns = (old.node_keys, old.node_handles, self._declared[: old.node_count])

    def number(self, handles: Keys) -> Ints:
        return self.numbers[keys.locate(handles, self._handles)]

    def settled_number(self, handles: Keys) -> Ints:
        numbers = self.number(handles)
        if self.new_number is not None:
            return self.new_number[numbers]
        return np.where(numbers < self._old.node_count, numbers, NONE)

    def mask(self, nodes: Ints) -> Mask:
        chosen = np.zeros(len(self._declared), np.bool_)
        chosen[nodes] = True
        return chosen

    def settle(self, ends: Ints, linked: Mask) -> bool:
        """Drops the nodes that are gone, and sorts the new and the renamed into place."""
        old, rows = self._old, self._rows
        suspects = np.union1d(ends, self.numbers)
        undeclared = suspects[~self._declared[suspects]]
        gone = undeclared[~linked[undeclared]]
        if rows.node_keys is None:
            arrives = (
                self._is_new & linked[self.numbers] | self._is_new & self._declared[self.numbers]
            )
            entering, entering_keys = self.numbers[arrives], self._handles.filter(arrives)
        elif len(gone) < len(undeclared):
            return False
        else:
            listed = self.number(rows.node_handles)
            former = old.node_keys.take(pa.array(listed, mask=listed >= old.node_count))
            arrives = keys.differ(former, rows.node_keys)
            entering, entering_keys = listed[arrives], rows.node_keys.filter(arrives)
        self.leaving = np.union1d(gone, entering)
        self.leaving = self.leaving[self.leaving < old.node_count].astype(np.int32)
        return not (len(entering) or len(self.leaving)) or self._reorder(entering, entering_keys)

    def _reorder(self, entering: Ints, entering_keys: Keys) -> bool:
        old = self._old
        staying = np.delete(np.arange(old.node_count, dtype=np.int32), self.leaving)
        staying_keys, entering_keys = keys.unify(old.node_keys.take(staying), entering_keys)
        if (
            self._rows.node_keys is not None
            and (keys.locate(entering_keys, staying_keys) != NONE).any()
        ):
            return False
        by_key = pc.sort_indices(entering_keys).to_numpy()
        points = keys.insertion_points(entering_keys.take(by_key), staying_keys)
        order = np.insert(staying, points, entering[by_key])
        self.new_number = np.full(len(self._declared), NONE, np.int32)
        self.new_number[order] = np.arange(len(order), dtype=np.int32)
        handles = keys.concat([old.node_handles, self._handles.filter(self._is_new)]).take(order)
        node_keys = handles
        if self._rows.node_keys is not None:
            places = np.insert(np.arange(len(staying)), points, len(staying) + by_key)
            node_keys = keys.concat([staying_keys, entering_keys]).take(places)
        self.columns = (node_keys, handles, self._declared.take(order))
        return True
