"""Works out a refresh, by scan or from the log, without writing anything."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tecc_db.adapters.protocol import Changes, Session
from tecc_db.core.graph import NONE
from tecc_db.model.progress import Progress
from tecc_db.model.records import NextIds, State
from tecc_db.model.results import Delta
from tecc_db.model.topology import Rows, Topology, build_topology, data_warnings
from tecc_db.queries.network import Network, build_network
from tecc_db.refresh.baseline import (
    Baseline,
    as_stored,
    carried_baseline,
    completed,
    match,
    stored_baseline,
)
from tecc_db.refresh.delta import difference
from tecc_db.refresh.labelling import label_all, label_islands
from tecc_db.refresh.labels import Labels
from tecc_db.refresh.patch import apply_changes
from tecc_db.refresh.shortcut import Shortcut
from tecc_db.refresh.snapshot import Memory


class Stopwatch:
    """Seconds spent on reading and on writing; the rest is computing."""

    def __init__(self) -> None:
        self._started = time.perf_counter()
        self._spent: dict[str, float] = defaultdict(float)

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._spent[phase] += time.perf_counter() - started

    def split(self) -> dict[str, float]:
        read, write = self._spent["read"], self._spent["write"]
        total = time.perf_counter() - self._started
        return {"read": read, "compute": total - read - write, "write": write}


@dataclass(frozen=True)
class Plan:
    topology: Topology
    before: Baseline
    labels: Labels
    next_ids: NextIds
    delta: Delta
    links_read: int
    warnings: tuple[str, ...]
    network: Network | None = None


def plan_scan(
    session: Session,
    progress: Progress,
    stopwatch: Stopwatch,
    memory: Memory | None = None,
    with_network: bool = False,
) -> Plan:
    """`memory`, if given, supplies the ids that users' writes wiped from the stored results."""
    state = session.state
    with stopwatch.timing("read"):
        rows = session.read_rows(progress, details=with_network)
    _give_back_memory()
    topology = build_topology(rows, state.source.merges)
    links_read, warnings = (
        len(rows.sources),
        (*rows.warnings, *data_warnings(topology, state.source)),
    )
    details: Rows | None = rows if with_network else None
    del rows
    _give_back_memory()
    with stopwatch.timing("read"):
        progress.stage("Reading stored results")
        results = session.read_results()
    _give_back_memory()
    progress.stage("Finding cuts")
    into_empty = not any(map(len, results))
    before = stored = stored_baseline(results, topology)
    del results
    _give_back_memory()
    if memory is not None:
        move = match(memory.topology, topology)
        remembered = carried_baseline(memory.labels, memory.topology, topology, move)
        before = completed(remembered, stored, topology.row_count)
    labels, next_ids, cuts, chain_ids = label_all(topology, before.labels, state.next_ids)
    selection = state.source.selection
    network = details and build_network(topology, details, cuts, chain_ids, warnings, selection)
    del cuts
    delta = difference(stored, labels, topology, into_empty)
    return Plan(topology, before, labels, next_ids, delta, links_read, warnings, network)


def _give_back_memory() -> None:
    """Arrow keeps what it frees, where NumPy, which comes next, cannot use it."""
    pa.default_memory_pool().release_unused()


def plan_changes(state: State, memory: Memory, changes: Changes, shortcut: Shortcut) -> Plan | None:
    patch = apply_changes(memory.topology, changes, state.source.merges)
    if patch is None:
        return None
    topology, old = patch.topology, memory.labels
    before = carried_baseline(old, memory.topology, topology, patch.move)
    labels, next_ids = before.labels, state.next_ids
    searched = not shortcut.alters_no_label(memory.topology, old.nodes.component, patch)
    if searched:
        islands = np.unique(old.nodes.island[patch.disturbed_nodes])
        labels, next_ids, _, _ = label_islands(topology, labels, next_ids, islands)
    delta = difference(
        as_stored(before, changes, patch.logged, topology), labels, topology, into_empty=False
    )
    if searched and not delta.size:
        shortcut.forget()  # its witness lacked newer links that would have spared the search
    warnings = data_warnings(topology, state.source)
    return Plan(topology, before, labels, next_ids, delta, len(changes.rows.sources), warnings)


def count_differences(expected: Topology, found: Topology) -> int:
    """How many nodes and link rows only one of the two has."""
    move = match(expected, found)
    assert move.nodes is not None
    rows = move.rows(np.arange(expected.row_count))
    shared = int(np.count_nonzero(rows != NONE) + np.count_nonzero(move.nodes != NONE))
    return sum(one.node_count + one.row_count - shared for one in (expected, found))
