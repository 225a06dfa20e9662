"""What an adapter read for the log's entries, in the live graph's own terms."""

from __future__ import annotations

from itertools import repeat
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.adapters.protocol import Changes
from tecc_db.core.graph import NONE
from tecc_db.core.stable_ids import NO_ID
from tecc_db.model import keys
from tecc_db.model.keys import Keys
from tecc_db.model.results import LINK_COLUMNS, NODE_COLUMNS
from tecc_db.model.topology import type_codes
from tecc_db.refresh.labels import KIND_NAMES, NO_CUT
from tecc_db.refresh.live.graph import LiveGraph, Row
from tecc_db.refresh.live.keyed import Value

_SKIPPED = Row(None, None, None, 0)
Stored = dict[Value, tuple[Any, ...]]


class Logged:
    @staticmethod
    def fits(graph: LiveGraph, changes: Changes) -> bool:
        """Whether the rows have the columns that the last scan had, and can be told apart."""
        rows = changes.rows
        optional = (
            (graph.node_keys, rows.node_keys),
            (graph.link_keys, rows.link_keys),
            (graph.link_types, rows.link_types),
        )
        handles = (changes.link_handles, changes.node_handles, rows.link_handles, rows.node_handles)
        return all((ours is None) == (given is None) for ours, given in optional) and not any(
            column.null_count for column in handles
        )

    def __init__(self, graph: LiveGraph, changes: Changes) -> None:
        self._graph = graph
        rows, results, none = changes.rows, changes.results, keys.from_values([])
        nodes, declared, sources, targets, stored_nodes = graph.node_handles.admit(
            changes.node_handles,
            rows.node_handles,
            rows.sources,
            rows.targets,
            results.nodes.column(0) if results else none,
        )
        links, present, stored_links = graph.link_handles.admit(
            changes.link_handles, rows.link_handles, results.links.column(0) if results else none
        )
        node_keys = (
            declared if graph.node_keys is None else graph.node_keys.admit(rows.node_keys)[0]
        )
        codes = type_codes(rows.link_types)
        read = map(
            Row,
            sources,
            targets,
            repeat(None) if graph.link_keys is None else graph.link_keys.admit(rows.link_keys)[0],
            repeat(0) if codes is None else codes.tolist(),
        )
        self.nodes: list[Value] = list(dict.fromkeys([*nodes, *declared]))
        self.declared: dict[Value, Value] = dict(zip(declared, node_keys, strict=True))
        self.rows: dict[Value, Row | None] = dict.fromkeys(links)  # None: not in the source
        for handle, row in zip(present, read, strict=True):
            self.rows[handle] = _SKIPPED if row.source is None or row.target is None else row
        # None where only we write the results, so that they are as the graph remembers them.
        self.stored_nodes = results and _by_handle(stored_nodes, results.nodes, NODE_COLUMNS[1:])
        self.stored_links = results and _by_handle(stored_links, results.links, LINK_COLUMNS[3:])

    def node_is_stored(self, node: int) -> bool:
        """Whether the store holds the ids that the graph has for this slot."""
        if self.stored_nodes is None:
            return True
        stored = self.stored_nodes.get(self._graph.node_handles[node])
        return stored == tuple(ids[node] for ids in self._graph.ids)

    def row_is_stored(self, row: int) -> bool:
        if self.stored_links is None:
            return True
        stored = self.stored_links.get(self._graph.link_handles[row])
        kind, chain, *counts, mirror = (column[row] for column in self._graph.cuts)
        if kind == NO_CUT:
            return stored is None
        numbers = (None if count == NONE else count for count in counts)
        return stored == (KIND_NAMES[kind], None if chain == NO_ID else chain, *numbers, mirror)

    def keeps_label(self, row: int) -> bool:
        """Whether a row's handle still means the same link, though the row may have changed."""
        graph = self._graph
        handle = graph.link_handles[row]
        if handle not in self.rows:
            return True
        new = self.rows[handle]
        if new is None or new.source is None:
            return False
        ends = [self.declared.get(end, end) for end in (new.source, new.target)]
        return self.row_is_stored(row) or ends == [graph.node_key(end) for end in graph.ends(row)]


def _by_handle(handles: list[Value], results: pa.RecordBatch, names: tuple[str, ...]) -> Stored:
    rows = zip(*(results[name].to_pylist() for name in names), strict=True)
    return dict(zip(handles, rows, strict=True))


def lasting_ids(graph: LiveGraph, rows: list[int]) -> Keys:
    """As `Topology.link_ids`."""
    slots = np.array(rows)
    if graph.link_keys is None:
        return graph.link_handles.take(slots)
    ids = graph.link_keys.take_or_null(slots)
    if not ids.null_count:
        return ids
    ends = [graph.ends(row) for row in rows]
    ordinals = [
        sum(peer <= row and graph.ends(peer) == pair for peer in graph.rows_between(*pair))
        for row, pair in zip(rows, ends, strict=True)
    ]
    node_keys = graph.node_handles if graph.node_keys is None else graph.node_keys
    sources, targets = (node_keys.take(end) for end in np.array(ends).T)
    return pc.coalesce(*keys.unify(ids, keys.ordinal_ids(sources, targets, np.array(ordinals))))
