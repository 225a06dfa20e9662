"""Decides what the page draws, and describes it for the page's script."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from tecc_db.audit.matching import locate_nodes
from tecc_db.audit.result import AuditResult
from tecc_db.audit.run import AuditRun
from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import NOTHING
from tecc_db.model import keys
from tecc_db.queries.catalog import Link
from tecc_db.queries.elements import Failure
from tecc_db.queries.findings import CHAIN, ISLAND
from tecc_db.queries.network import Network
from tecc_db.report.page import marks, sides
from tecc_db.report.page.canvas import Canvas
from tecc_db.report.page.engines import Engine
from tecc_db.report.page.marks import Failed
from tecc_db.report.page.picture import Picture, contracted, whole
from tecc_db.report.page.placing import placements
from tecc_db.wording import counted

MOST_DOTS = 5000
MOST_LINES = 20_000
FAILED_IF_WHOLE = 60_000  # links and nodes, over all findings
MOST_CAUSES = 500
# For a network that is too large to draw whole:
FINDINGS_DRAWN = 30
CHANGES_DRAWN = 60
LINKS_PER_CHAIN = 12
FAILED = 1000
EXTRA_LINKS = 150


class PlannedChange(NamedTuple):
    """What a plan changes. Nodes are those of the network after it."""

    before: AuditRun
    removed: Sequence[Link]
    added: Sequence[Link]
    harmed: Ints  # beyond what the plan may do
    causes: Sequence[Failure]  # the failures that would then cut those off
    dark: Ints  # cut off by the change itself
    exposed: Ints
    improved: Ints


class Scene(NamedTuple):
    data: dict[str, Any]
    left_out: str


def fits_whole(network: Network) -> bool:
    return network.graph.node_count <= MOST_DOTS and network.graph.link_count <= MOST_LINES


def build_scene(
    run: AuditRun,
    ranks: Ints,
    suggested: Sequence[tuple[int, int]] = (),
    comparison: PlannedChange | None = None,
) -> Scene:
    """`ranks` are those that the page lists, the most urgent first."""
    result, is_whole = run.result, fits_whole(run.result.network)
    failed = marks.failures(run, ranks, FAILED_IF_WHOLE if is_whole else FAILED)
    suggested = suggested[: MOST_DOTS if is_whole else CHANGES_DRAWN]
    if is_whole:
        picture = whole(run.model)
    else:
        picture = _around(run, failed, _changed(result, suggested, comparison))
    canvas = Canvas(run.model, picture)
    shown = [sides.present(run, canvas)]
    if comparison:
        shown[:0] = _compare(comparison, shown[0], canvas, is_whole)
    with closing(Engine()) as engine:
        layouts, placed = placements(canvas, shown[-1], engine, is_whole=is_whole)

    findings = {rank: marks.mark(run, canvas, rank, each) for rank, each in failed.items()}
    marks.add_victims(result, canvas, findings)
    drawn = np.array([rank for rank in findings if findings[rank]], np.int64)
    for rank in np.setdiff1d(ranks, marks.current(result, ranks)).tolist():
        findings[rank] = marks.remains(result, canvas, rank)
    for ends in suggested:
        a, b = picture.dot_of_node[list(ends)].tolist()
        if a != b and NONE not in (a, b):
            canvas.add_line(a, b, "suggested")

    scenarios = [result.scenario(rank) or () for rank in drawn.tolist()]
    described = [side.describe(canvas, whole=is_whole) for side in shown[:-1]]
    described.append(shown[-1].describe(canvas, scenarios, whole=is_whole))
    described[-1] |= _stressed(shown[-1], picture, drawn, comparison, is_whole)
    facets = {} if is_whole else marks.facets(result, canvas, ranks)
    data = canvas.describe()
    data["dots"]["placed"] = placed
    data |= {"sides": described, "layouts": layouts, "contracted": not is_whole}
    data |= {"findings": {rank: each for rank, each in findings.items() if each}, "facets": facets}
    if not is_whole:
        data["victims"] = marks.victims_by_name(result, ranks)
    left_out = _left_out(run, picture, len(drawn), is_whole)
    return Scene(data, f"{left_out} {engine.notice}".strip())


def _compare(
    comparison: PlannedChange, after: sides.Side, canvas: Canvas, is_whole: bool
) -> list[sides.Side]:
    """The side before the change, if there is room to draw all of it."""
    for link in comparison.added[:MOST_LINES]:
        if link.index in canvas.line_of_link:
            canvas.changes[canvas.line_of_link[link.index]] = "added"
    before, now = comparison.before.model.network, after.run.model.network
    has_room = is_whole and fits_whole(before)
    if has_room:
        gone = int((locate_nodes(before.node_keys, now.node_keys) == NONE).sum())
        lines = len(canvas.a) + len(comparison.removed)
        has_room = canvas.dot_count + gone <= MOST_DOTS and lines <= MOST_LINES
    only_these = None if has_room else list(comparison.removed[:CHANGES_DRAWN])
    side = sides.former(comparison.before, after, canvas, only_these)
    return [side] if has_room else []


def _stressed(
    side: sides.Side,
    picture: Picture,
    drawn: Ints,
    comparison: PlannedChange | None,
    is_whole: bool,
) -> dict[str, Any]:
    """What stands out before anything is selected."""

    def dots(nodes: Ints) -> list[int]:
        """Only those that hold nothing else."""
        members = np.bincount(picture.dot_of_node[nodes] + 1, minlength=len(picture.size) + 1)
        return np.flatnonzero(members[1:] == picture.size).tolist()

    witnesses = [rule.witness for rule in side.run.result.violations if rule.fails and rule.witness]
    causes = [*(each.failure for each in witnesses), *(comparison.causes if comparison else ())]
    violations = marks.violations(side, drawn, causes[: MOST_CAUSES * is_whole])
    harmed = [*(each.nodes for each in witnesses), comparison.harmed if comparison else NOTHING]
    violations["cutOff"] += dots(np.unique(np.concatenate(harmed)))
    stressed = {"violations": violations, "showsPast": True}
    if comparison:
        stressed |= {x: dots(getattr(comparison, x)) for x in ("dark", "exposed", "improved")}
    return stressed


def _changed(
    result: AuditResult, suggested: Sequence[tuple[int, int]], comparison: PlannedChange | None
) -> Failed:
    """The links and nodes that must stay apart for a change to be drawn."""
    nodes = np.array(suggested, np.int64).ravel()
    if comparison is None:
        return Failed(NOTHING, nodes)
    ends = [
        end.key for link in comparison.removed[:CHANGES_DRAWN] for end in (link.source, link.target)
    ]
    lasting = locate_nodes(keys.from_values(ends), result.network.node_keys)
    added = np.array([link.index for link in comparison.added[:CHANGES_DRAWN]], np.int64)
    return Failed(added, np.append(nodes, lasting[lasting != NONE]))


def _around(run: AuditRun, failed: dict[int, Failed], changed: Failed) -> Picture:
    """The cactus around as many of the first findings as fit."""
    result, columns, evaluator = run.result, run.result.columns, run.model.evaluator()
    ranks = list(failed)[:FINDINGS_DRAWN]
    while True:
        parts = [changed, *(failed[rank] for rank in ranks)]
        chains = [
            _spread(result.columns.links.row(rank)) for rank in ranks if columns.kind[rank] == CHAIN
        ]
        links = np.concatenate([*(part.links for part in parts), *chains])
        nodes = np.concatenate([np.append(part.nodes, part.disabled) for part in parts])
        alone = result.by_kind.node[[rank for rank in ranks if columns.kind[rank] == ISLAND]]
        touched = np.concatenate([nodes, alone, result.network.graph.sources[links]])
        islands = np.append(evaluator.island[touched], max(evaluator.main, 0))
        picture = contracted(
            run.model, links=links, nodes=nodes, islands=islands, extra_links=EXTRA_LINKS
        )
        is_small = len(picture.size) <= MOST_DOTS and len(picture.a) <= MOST_LINES
        if is_small or not len(touched):
            return picture
        changed = changed if ranks else Failed(NOTHING, NOTHING)
        ranks = ranks[: len(ranks) // 2]


def _spread(chain: Ints) -> Ints:
    count = min(len(chain), LINKS_PER_CHAIN)
    return chain[np.arange(count) * len(chain) // count]


def _left_out(run: AuditRun, picture: Picture, drawn: int, is_whole: bool) -> str:
    result, summary, ignored = run.result, run.result.summary, int(run.model.system.ignored.sum())
    said = [f"Not drawn: {counted(ignored, 'ignored node')}."] if ignored else []
    if not is_whole:
        findings = counted(sum(result.kind_counts.values()), "finding")
        links = counted(summary.links - int((picture.link != NONE).sum()), "link")
        nodes = summary.nodes - ignored - int(picture.size.sum())
        islands = f", and {counted(nodes, 'node')} in other islands" if nodes else ""
        said.append(
            f"Too large to draw whole: this is the cactus around {drawn:,} of {findings}. "
            f"Left out: {links}, whose nodes share dots{islands}."
        )
    return " ".join(said)
