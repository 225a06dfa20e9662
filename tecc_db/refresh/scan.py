"""Works out a refresh from every link and all stored results, without writing anything."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.adapters.protocol import Session
from tecc_db.core.cuts import find_cuts
from tecc_db.core.graph import NONE, Ints
from tecc_db.model.progress import Progress
from tecc_db.model.topology import Rows, Topology, build_topology, data_warnings
from tecc_db.queries.network import Network, build_network
from tecc_db.refresh.assumptions import found_by_scan
from tecc_db.refresh.delta import as_delta, differences
from tecc_db.refresh.events import describe_changes
from tecc_db.refresh.feed import Feed
from tecc_db.refresh.hubs import describe_islands
from tecc_db.refresh.labelling import label
from tecc_db.refresh.labels import Labels
from tecc_db.refresh.live.building import Whole
from tecc_db.refresh.plan import Plan, Stopwatch
from tecc_db.refresh.previous import completed, match, remembered, stored_labels


class Scan(NamedTuple):
    plan: Plan
    topology: Topology
    labels: Labels
    islands: Ints | None  # for the live graph
    network: Network | None
    rows: Rows | None  # from which the network was made


def scan(
    session: Session,
    progress: Progress,
    stopwatch: Stopwatch,
    memory: Whole | None = None,
    *,
    feed: Feed | None = None,
    with_events: bool = False,
    with_islands: bool = False,
    with_network: bool = False,
) -> Scan:
    """`memory`, if given, supplies the ids that users' writes wiped from the stored results."""
    state = session.state
    with stopwatch.timing("read"):
        rows = (feed or Feed()).read(session, progress, details=with_network)
    _give_back_memory()
    topology = build_topology(rows, state.source.merges)
    links_read = len(rows.sources)
    warnings = (*rows.notes, *data_warnings(topology, state.source))
    assumptions = found_by_scan(session, rows)
    details: Rows | None = rows if with_network else None
    del rows
    _give_back_memory()
    with stopwatch.timing("read"):
        progress.stage("Reading stored results")
        results = session.read_results()
    _give_back_memory()
    progress.stage("Finding cuts")
    into_empty = not any(map(len, results))
    before = stored = stored_labels(results, topology)
    del results
    _give_back_memory()
    if memory is not None:
        before = completed(
            remembered(memory.labels, memory.topology, topology), stored, topology.row_count
        )
    cuts = find_cuts(topology.graph)
    labels, next_ids, chain_ids = label(topology, cuts, before.labels, state.next_ids)
    network = None
    if details is not None:
        selection = state.source.selection
        network = build_network(topology, details, cuts, chain_ids, warnings, selection)
    islands = describe_islands(topology.graph, cuts, labels.nodes) if with_islands else None
    del cuts, chain_ids
    changed = differences(stored.labels, labels, topology.row_count)
    delta = as_delta(stored, labels, changed, topology, into_empty)
    del changed
    events = describe_changes(before, labels, topology) if with_events else ([], 0)
    summary = labels.cuts.tally().summary(
        topology.node_count, topology.link_count, len(labels.island_ids)
    )
    plan = Plan(delta, next_ids, summary, links_read, warnings, *events, assumptions)
    del before, stored
    _give_back_memory()
    return Scan(plan, topology, labels, islands, network, details)


def _give_back_memory() -> None:
    """Arrow keeps what it frees, where NumPy, which comes next, cannot use it."""
    pa.default_memory_pool().release_unused()


def count_differences(expected: Topology, found: Topology) -> int:
    """How many nodes and link rows only one of the two has."""
    nodes, rows = match(expected, found, np.arange(expected.row_count))
    shared = int(np.count_nonzero(rows != NONE) + np.count_nonzero(nodes != NONE))
    return sum(one.node_count + one.row_count - shared for one in (expected, found))
