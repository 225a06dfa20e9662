"""Looks at a store and changes no result: its freshness, its correctness and its live network."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

from tecc_db.adapters.protocol import Adapter
from tecc_db.model import keys
from tecc_db.model.progress import Progress
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows, build_topology, data_warnings
from tecc_db.queries.network import Network, build_network
from tecc_db.refresh import gaps
from tecc_db.refresh.feed import Feed
from tecc_db.refresh.plan import Stopwatch
from tecc_db.refresh.reports import Status, Verification
from tecc_db.refresh.scan import scan

EXAMPLES = 10


def read_status(adapter: Adapter, progress: Progress) -> Status:
    with adapter.session() as session:
        state, capture = session.state, gaps.check_capture(session)
        is_settled = state.capture_mark is not None and not state.in_progress
        seems_fresh = is_settled and not (capture.pending or capture.scan_reason)
        missed = seems_fresh and capture.can_be_bypassed and gaps.results_differ(session, progress)
    if missed:
        capture = replace(capture, gap=gaps.note(adapter))
    problem = capture.broken or capture.gap
    fresh: bool | None = is_settled and not (capture.pending or problem)
    if is_settled and capture.absent:
        fresh = None
    age = (datetime.now(UTC) - state.refreshed_at).total_seconds() if state.refreshed_at else None
    return Status(
        fresh=fresh,
        source=state.source.given(),
        capture="scan" if capture.absent else "triggers",
        capture_healthy=not capture.broken,
        scan_reason=capture.scan_reason,
        pending_changes=None if capture.absent else capture.pending,
        in_progress=state.in_progress,
        last_run=state.last_run or None,
        refreshed_at=state.refreshed_at,
        scanned_at=state.scanned_at,
        age_seconds=age,
        summary=state.summary,
        warnings=(*filter(None, (problem, capture.unchecked)), *state.data_warnings),
    )


def verify(adapter: Adapter, feed: Feed, progress: Progress) -> Verification:
    with adapter.session() as session:
        plan, topology, *_ = scan(session, progress, Stopwatch(), feed=feed)
    written, removed, _ = plan.delta
    nodes = keys.locate(written.nodes.column(0)[:EXAMPLES], topology.node_handles)
    rows = keys.locate(written.links.column(0)[:EXAMPLES], topology.link_handles)
    return Verification(
        ok=not plan.delta.size,
        differences=plan.delta.size,
        nodes=_examples(topology.node_keys.take(nodes), removed.nodes),
        links=_examples(topology.link_ids(rows), removed.links),
        summary=plan.summary,
        warnings=plan.warnings,
    )


def _examples(wrong: keys.Keys, surplus: keys.Keys) -> tuple[str, ...]:
    return tuple(keys.to_text(keys.concat([wrong, surplus[:EXAMPLES]]))[:EXAMPLES].to_pylist())


def network_of(rows: Rows, source: SourceOptions) -> Network:
    """The network that these rows make, with no store behind it."""
    topology = build_topology(rows, source.merges)
    warnings = (*rows.notes, *data_warnings(topology, source))
    return build_network(topology, rows, warnings=warnings, selection=source.selection)


class Loaded(NamedTuple):
    """A network, and what it was made of."""

    network: Network
    rows: Rows
    options: SourceOptions


def load_live(adapter: Adapter, feed: Feed, progress: Progress) -> Loaded:
    """The registered graph's links, without a look at the stored results."""
    with adapter.session() as session:
        rows, options = feed.read(session, progress, details=True), session.state.source
    return Loaded(network_of(rows, options), rows, options)


def load(adapter: Adapter, feed: Feed, progress: Progress) -> Loaded:
    """The registered graph's links, with the ids that their chains have in the store."""
    with adapter.session() as session:
        plan, *_, network, rows = scan(session, progress, Stopwatch(), feed=feed, with_network=True)
    assert network is not None and rows is not None
    if plan.delta.size:
        stale = "This answer is from the live links. The stored results differ: run `tecc refresh`."
        network = replace(network, warnings=(*network.warnings, stale))
    return Loaded(network, rows, session.state.source)
