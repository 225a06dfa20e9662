"""Decides what the page draws, and describes it for the page's script."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from tecc_db.audit.result import AuditResult, Finding
from tecc_db.core.graph import NONE, Ints
from tecc_db.model import keys
from tecc_db.queries.network import Network
from tecc_db.report.outline import LONGEST_NAME
from tecc_db.report.page import geography
from tecc_db.report.page.picture import MOST_CUT_NODES, Picture, contracted, whole
from tecc_db.report.text import brief
from tecc_db.wording import counted

# The layout takes time and memory quadratic in the dots.
MOST_DOTS = 2500
MOST_LINES = 15_000
FAILED_LINKS_IF_WHOLE = 100_000
# For a network that is too large to draw whole:
FINDINGS_DRAWN = 30
LINKS_PER_CHAIN = 12
FAILED_LINKS = 1000
EXTRA_LINKS = 150

_NOTHING = np.empty(0, np.int64)


class Scene(NamedTuple):
    data: dict[str, Any]
    left_out: str


def fits_whole(network: Network) -> bool:
    return network.graph.node_count <= MOST_DOTS and network.graph.link_count <= MOST_LINES


def build_scene(result: AuditResult, findings: list[Finding]) -> Scene:
    """`findings` are those that the page lists, the most urgent first."""
    network = result.network
    anchors = np.array([node.index for node in result.anchors], np.int64)
    current = [each for each in findings if each.status not in ("lost", "resolved")]
    if fits_whole(network):
        failed = _within(network, current, FAILED_LINKS_IF_WHOLE)
        picture = whole(network.graph)
    else:
        failed = _within(network, current, FAILED_LINKS)
        picture = _around(
            network, [each for each in current if each.rank in failed], failed, anchors
        )

    line_of_link = {link: line for line, link in enumerate(picture.link.tolist())}
    marks: dict[int, dict[str, Any] | None] = dict.fromkeys(each.rank for each in current)
    for each in findings:
        if each.rank in failed:
            marks[each.rank] = _failure(picture, line_of_link, each, failed[each.rank])
        elif each.rank not in marks:
            marks[each.rank] = _remains(result, picture, each)
    data = {
        "dots": _dots(result, picture, anchors),
        "lines": _lines(network, picture),
        "map": _map(network, picture),
        "anchored": bool(len(anchors)),
        "findings": marks,
    }
    drawn = sum(marks[rank] is not None for rank in failed)
    return Scene(data, "" if fits_whole(network) else _left_out(result, picture, drawn))


def _within(network: Network, findings: list[Finding], allowance: int) -> dict[int, Ints]:
    """The links that fail, by rank. A risk group too large for what is left is passed over."""
    failed = {}
    for finding in findings:
        if len(links := _failed_links(network, finding)) <= allowance:
            failed[finding.rank] = links
            allowance -= len(links)
    return failed


def _failed_links(network: Network, finding: Finding) -> Ints:
    if finding.worst_pair:
        return np.array([link.index for link in finding.worst_pair])
    links = finding.links.indexes
    if finding.kind == "risk_pair":
        in_group = keys.to_mask(pc.equal(network.risk_groups, finding.risk_group))
        links = np.union1d(links, network.risk_links[in_group])
    return links[network.graph.sources[links] != network.graph.targets[links]]


def _around(
    network: Network, findings: list[Finding], failed: dict[int, Ints], anchors: Ints
) -> Picture:
    """The cactus around as many of the first findings as fit."""
    graph, cuts = network.graph, network.cuts
    findings = findings[: min(FINDINGS_DRAWN, MOST_CUT_NODES)]
    while True:
        kept = [failed[each.rank] for each in findings]
        kept += [_spread(each.links.indexes) for each in findings if each.kind == "chain"]
        links = np.concatenate([_NOTHING, *kept])
        named = [each for each in findings if each.node]
        nodes = np.array([each.node.index for each in named if each.node], np.int64)
        touched = cuts.groups.island[np.concatenate([nodes, graph.sources[links]])]
        picture = contracted(
            graph,
            cuts,
            links=links,
            cut_nodes=nodes[np.array([each.kind == "cut_node" for each in named], np.bool_)],
            islands=np.append(touched, cuts.island_size.argmax()),
            anchors=anchors,
            extra_links=EXTRA_LINKS,
        )
        if not findings or (len(picture.size) <= MOST_DOTS and len(picture.a) <= MOST_LINES):
            return picture
        findings = findings[: len(findings) // 2]


def _spread(chain: Ints) -> Ints:
    count = min(len(chain), LINKS_PER_CHAIN)
    return chain[np.arange(count) * len(chain) // count]


def _failure(
    picture: Picture, line_of_link: dict[int, int], finding: Finding, failed: Ints
) -> dict[str, Any] | None:
    """What fails, in terms of the picture; None if that is hidden inside a dot."""
    if not all(link in line_of_link for link in failed.tolist()):
        return None
    lines = [line_of_link[link] for link in failed.tolist()]
    mark: dict[str, Any] = {"count": finding.nodes_cut_off, "failed": lines}
    if finding.kind == "chain":
        mark["chain"] = np.flatnonzero(np.isin(picture.link, finding.links.indexes)).tolist()
    if finding.node:
        dot = int(picture.dot_of_node[finding.node.index])
        if dot == NONE or (finding.kind == "cut_node" and picture.size[dot] > 1):
            return None
        mark["island" if finding.kind == "island" else "node"] = dot
    return mark


def _remains(result: AuditResult, picture: Picture, finding: Finding) -> dict[str, Any]:
    """The dots at the ends of an earlier finding's links, where they are still drawn."""
    catalog, columns = result.catalog, result.columns
    links = [
        link for link in (columns.link_a[finding.rank], columns.link_b[finding.rank]) if link >= 0
    ]
    spans = [[catalog.sources[link], catalog.targets[link]] for link in links]
    spans += [[columns.node[finding.rank]]] if finding.node else []
    dots = [[int(picture.dot_of_node[n]) for n in span if n < catalog.live_nodes] for span in spans]
    past = [[dot for dot in span if dot != NONE and picture.size[dot] == 1] for span in dots]
    return {"past": past, "lost": finding.status == "lost"}


def _dots(result: AuditResult, picture: Picture, anchors: Ints) -> dict[str, list[Any]]:
    labels = result.catalog.node_labels(picture.first_node).to_pylist()
    is_cut_node = result.network.cuts.groups.cut_off[picture.first_node] > 0
    return {
        "name": [brief(label, LONGEST_NAME) for label in labels],
        "size": picture.size.tolist(),
        "cut": np.flatnonzero(is_cut_node & (picture.size == 1)).tolist(),
        "loose": np.flatnonzero(picture.loose).tolist(),
        "anchor": np.setdiff1d(picture.dot_of_node[anchors], [NONE]).tolist(),
    }


def _lines(network: Network, picture: Picture) -> dict[str, list[int]]:
    # One place more than there are links, for the lines whose link is NONE.
    kind = np.zeros(network.graph.link_count + 1, np.int8)
    kind[network.cuts.chains.link], kind[network.cuts.bridges.link] = 1, 2
    return {"a": picture.a.tolist(), "b": picture.b.tolist(), "kind": kind[picture.link].tolist()}


def _map(network: Network, picture: Picture) -> dict[str, Any] | None:
    places = geography.project(network)
    if places is None:
        return None
    dots = np.arange(len(picture.size))
    centres = geography.centres(places, picture.dot_of_node, len(dots)).at(dots)
    if not any(centres):
        return None
    if fits_whole(network):
        return {"places": centres}
    drawn = {"places": centres, "backdrop": geography.backdrop(places)}
    core = int(picture.size.argmax())
    if 2 * picture.size[core] <= picture.size.sum():
        return drawn
    # Most of the network has no one place, so a link to it ends where it really does.
    sources, targets = network.graph.sources[picture.link], network.graph.targets[picture.link]
    ends = places.at(np.where(picture.dot_of_node[sources] == core, sources, targets))
    single = (picture.link != NONE).tolist()
    return drawn | {
        "core": core,
        "ports": [e if s else None for e, s in zip(ends, single, strict=True)],
    }


def _left_out(result: AuditResult, picture: Picture, drawn: int) -> str:
    summary = result.summary
    current = counted(sum(result.kind_counts.values()), "finding")
    hidden = counted(summary.links - int((picture.link != NONE).sum()), "link")
    said = (
        f"Too large to draw whole: this is the cactus around {drawn:,} of {current}. "
        f"Left out: {hidden}, whose nodes share dots"
    )
    shown = len(np.unique(result.network.cuts.groups.island[picture.first_node]))
    if shown < summary.islands:
        nodes = counted(summary.nodes - int(picture.size.sum()), "node")
        said += f", and {counted(summary.islands - shown, 'island')} with {nodes}"
    return f"{said}."
