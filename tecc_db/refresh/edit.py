"""Brings the live graph's nodes and rows to what a scan would read, and notes what that touched.

A row or node whose ends or key changed is removed and added, so a slot never changes its meaning.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tecc_db.adapters.protocol import Changes
from tecc_db.core.graph import NONE
from tecc_db.core.reciprocal import pair_rows
from tecc_db.model import keys
from tecc_db.model.keys import Keys
from tecc_db.refresh.labels import NO_CUT
from tecc_db.refresh.live.graph import DECLARED, LINK, SKIPPED, LiveGraph, Row
from tecc_db.refresh.logged import Logged, lasting_ids


@dataclass
class Edit:
    """Nodes and rows are slots, unless they are called handles."""

    # For two nodes whose rows changed, the smaller first: the links that they gained or lost.
    pairs: Counter[tuple[int, int]] = field(default_factory=Counter)
    gone_nodes: list[int] = field(default_factory=list)
    gone_cuts: list[int] = field(default_factory=list)  # rows that went and had a label
    gone_link_ids: Keys = field(default_factory=lambda: keys.from_values([]))
    # Their results must be written whatever they are: new nodes, moved rows, and users' damage.
    unwritten_nodes: set[int] = field(default_factory=set)
    unwritten_rows: set[int] = field(default_factory=set)
    heirs: dict[int, int] = field(default_factory=dict)  # a new node, and whose ids it may keep
    # Handles that hold results and are not in the graph.
    stray_nodes: list[Any] = field(default_factory=list)
    stray_links: list[Any] = field(default_factory=list)


def apply_changes(graph: LiveGraph, changes: Changes, merge: bool) -> Edit | None:
    """None if the changes do not fit, as when keys collide; the graph is then of no more use."""
    if not Logged.fits(graph, changes):
        return None
    return _Editor(graph, Logged(graph, changes)).apply(merge)


class _Editor:
    def __init__(self, graph: LiveGraph, logged: Logged) -> None:
        self._graph, self._logged, self._edit = graph, logged, Edit()
        self._new_nodes: list[int] = []
        self._to_pair: set[tuple[int, int]] = set()  # ends whose rows may mirror each other anew

    def apply(self, merge: bool) -> Edit | None:
        graph, logged, edit = self._graph, self._logged, self._edit
        renamed = self._renamed_nodes()
        changed = self._changed_rows(renamed)
        cut = [row for row, _ in changed.values() if row != NONE and graph.kind[row] != NO_CUT]
        gone = [row for row in cut if not logged.keeps_label(row)]
        if gone:
            edit.gone_cuts, edit.gone_link_ids = gone, lasting_ids(graph, gone)
        labelled = set(cut) - set(gone)

        for row, _ in changed.values():
            if row != NONE:
                self._remove_row(row)
        for node in renamed:
            self._remove_node(node)
        for handle, key in logged.declared.items():
            graph.declare(self._node(handle, key), True)
        added = [
            self._add_row(handle, new, row if row in labelled else NONE)
            for handle, (row, new) in changed.items()
            if new is not None
        ]
        for pair in sorted(self._to_pair) if merge else ():
            self._pair_mirrors(*pair)
        if not self._drop_unused_nodes() or self._keys_collide(added):
            return None
        self._find_heirs(renamed)
        self._compare_with_store()
        return edit

    def _renamed_nodes(self) -> list[int]:
        graph = self._graph
        slots = ((graph.node_handles.find(h), key) for h, key in self._logged.declared.items())
        return [node for node, key in slots if node != NONE and graph.node_key(node) != key]

    def _changed_rows(self, renamed: list[int]) -> dict[Any, tuple[int, Row | None]]:
        """By handle: the slot that it had, and what it is now."""
        graph = self._graph
        changed: dict[Any, tuple[int, Row | None]] = {}
        for node in renamed:
            for row in graph.with_twins([row for _, row in graph.around(node)]):
                changed[graph.link_handles[row]] = row, graph.row(row)
        for handle, new in self._logged.rows.items():
            row = graph.link_handles.find(handle)
            if handle in changed or new != (None if row == NONE else graph.row(row)):
                changed[handle] = row, new
        return changed

    def _count(self, row: int, change: int) -> None:
        a, b = self._graph.ends(row)
        pair = (a, b) if a < b else (b, a)
        self._edit.pairs[pair] += change
        if change > 0:
            self._to_pair.add(pair)

    def _remove_row(self, row: int) -> None:
        graph = self._graph
        if graph.twin[row] != NONE:
            graph.unpair(row)
            self._count(row, 1)
        if graph.role[row] == LINK:
            self._count(row, -1)
        graph.remove_row(row)

    def _add_row(self, handle: Any, new: Row, labelled_like: int) -> int:
        graph = self._graph
        if new.source is None:
            return graph.add_row(handle, new, NONE, NONE)
        row = graph.add_row(handle, new, self._node(new.source), self._node(new.target))
        self._count(row, 1)
        if labelled_like != NONE:
            for column in graph.cuts:
                column[row] = column[labelled_like]
            self._edit.unwritten_rows.add(row)
        return row

    def _node(self, handle: Any, key: Any = None) -> int:
        node = self._graph.node_handles.find(handle)
        if node == NONE:
            node = self._graph.add_node(handle, key)
            self._new_nodes.append(node)
            self._edit.unwritten_nodes.add(node)
        return node

    def _remove_node(self, node: int) -> None:
        self._graph.remove_node(node)
        self._edit.gone_nodes.append(node)

    def _pair_mirrors(self, a: int, b: int) -> None:
        graph = self._graph
        rows = graph.rows_between(a, b) if a != b else []
        if len(rows) < 2:
            return
        for row in rows:
            if graph.twin[row] != NONE:
                graph.unpair(row)
                self._count(row, 1)
        given = {row: graph.row(row) for row in rows}
        # The order of `Topology.order_of`.
        rows.sort(key=lambda r: (given[r].key is None, given[r].key, graph.link_handles[r]))
        sources, targets = np.array([graph.ends(row) for row in rows]).T
        earlier, later = pair_rows(sources, targets, np.array([given[row].type for row in rows]))
        for one, other in zip(earlier.tolist(), later.tolist(), strict=True):
            graph.pair(rows[one], rows[other])
            self._count(rows[one], -1)

    def _drop_unused_nodes(self) -> bool:
        """False if a link's end is unknown, where every end should be declared."""
        graph, logged = self._graph, self._logged
        suspects = {node for pair in self._edit.pairs for node in pair}
        for handle in logged.nodes:
            if handle not in logged.declared and (node := graph.node_handles.find(handle)) != NONE:
                graph.declare(node, False)
                suspects.add(node)
        for node in suspects.difference(self._edit.gone_nodes):
            if graph.standing[node] != DECLARED:
                if not graph.is_linked(node):
                    self._remove_node(node)
                elif graph.node_keys is not None:
                    return False
        return True

    def _keys_collide(self, added_rows: list[int]) -> bool:
        indexes = (self._graph.node_keys, self._new_nodes), (self._graph.link_keys, added_rows)
        return any(
            column is not None and any(map(column.is_repeated, slots)) for column, slots in indexes
        )

    def _find_heirs(self, renamed: list[int]) -> None:
        """As in a scan, ids go with a node's key, or else with the results that it carries."""
        graph = self._graph
        by_key = {graph.node_key(node): node for node in self._edit.gone_nodes}
        by_handle = {graph.node_handles[n]: n for n in renamed if self._logged.node_is_stored(n)}
        for node in self._new_nodes:
            old = by_key.get(graph.node_key(node), by_handle.get(graph.node_handles[node]))
            if old is not None:
                self._edit.heirs[node] = old

    def _compare_with_store(self) -> None:
        graph, logged, edit = self._graph, self._logged, self._edit
        if logged.stored_nodes is None or logged.stored_links is None:
            gone = (graph.node_handles[node] for node in edit.gone_nodes)
            edit.stray_nodes = [h for h in gone if graph.node_handles.find(h) == NONE]
            edit.stray_links = [graph.link_handles[row] for row in edit.gone_cuts]
            return
        for handle in logged.nodes:
            node = graph.node_handles.find(handle)
            if node == NONE:
                edit.stray_nodes += [handle] if handle in logged.stored_nodes else []
            elif not logged.node_is_stored(node):
                edit.unwritten_nodes.add(node)
        for handle in logged.rows:
            row = graph.link_handles.find(handle)
            if row == NONE or graph.role[row] == SKIPPED:
                edit.stray_links += [handle] if handle in logged.stored_links else []
            elif not logged.row_is_stored(row):
                edit.unwritten_rows.add(row)
