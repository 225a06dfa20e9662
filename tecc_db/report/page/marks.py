"""Findings and violations as dots and lines."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from tecc_db.audit.finding import LOST, RESOLVED, VIOLATION
from tecc_db.audit.result import AuditResult
from tecc_db.audit.run import AuditRun
from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import NOTHING
from tecc_db.core.ragged import distinct
from tecc_db.queries.elements import Failure
from tecc_db.queries.findings import CHAIN, ISLAND
from tecc_db.queries.selectors import spelled
from tecc_db.report import outline
from tecc_db.report.page.canvas import FACETS, Canvas, as_json
from tecc_db.report.page.sides import Side
from tecc_db.wording import listed

MOST_VALUES = 50  # of an attribute, for one finding
MOST_VIOLATIONS = 5000
MOST_GIVEN_VICTIMS = 50_000
MOST_BYTES_OF_NAMES = 1_200_000


class Failed(NamedTuple):
    links: Ints
    nodes: Ints
    disabled: Ints = NOTHING  # down with what they rest on, and so among those cut off


def current(result: AuditResult, ranks: Ints) -> Ints:
    return ranks[~np.isin(result.columns.status[ranks], [LOST, RESOLVED])]


def failures(run: AuditRun, ranks: Ints, allowance: int) -> dict[int, Failed]:
    """By rank. A risk group or a site too large for what is left is passed over."""
    result = run.result
    system, (_, sources, targets), failed = run.model.system, result.network.graph, {}
    drawable = (sources != targets) & ~system.ignored[sources] & ~system.ignored[targets]
    for rank in current(result, ranks).tolist():
        links, nodes, disabled = system.failed(result.scenario(rank) or ())
        if (size := len(links) + len(nodes) + len(disabled)) <= allowance:
            shown = (each[~system.ignored[each]] for each in (nodes, disabled))
            failed[rank] = Failed(links[drawable[links]], *shown)
            allowance -= size
    return failed


def mark(run: AuditRun, canvas: Canvas, rank: int, failed: Failed) -> dict[str, Any] | None:
    """What fails in a finding. None if something that goes down is hidden inside a dot."""
    result, picture, line_of_link = run.result, canvas.picture, canvas.line_of_link
    columns, down = result.columns, picture.dot_of_node[np.append(failed.nodes, failed.disabled)]
    is_hidden = any(link not in line_of_link for link in failed.links.tolist())
    if is_hidden or (down == NONE).any() or picture.fixed[down].any():
        return None
    lines, dots, domains = [], [], []
    for element in result.scenario(rank) or ():
        node = element - run.model.system.first_node
        if element in line_of_link:
            lines.append(line_of_link[element])
        elif 0 <= node < len(picture.dot_of_node) and picture.dot_of_node[node] != NONE:
            dots.append(int(picture.dot_of_node[node]))
        else:
            domains.append(element)
    found: dict[str, Any] = {
        "count": int(columns.nodes_cut_off[rank]),
        "lines": lines,
        "dots": dots,
    }
    if domains:
        found["domains"] = domains
    if reach := run.policy.goals[columns.reach[rank]].reach:
        found["reach"] = outline.name(listed([*map(spelled, reach)]))
    elif columns.kind[rank] == ISLAND:
        dot = int(picture.dot_of_node[result.by_kind.node[rank]])
        return None if dot == NONE else found | {"island": dot}
    if columns.kind[rank] == CHAIN and columns.links.lengths[rank] > len(lines):
        links = result.columns.links.row(rank)
        if len(links) > len(line_of_link):
            links = np.intersect1d(links, picture.link)
        found["chain"] = [line_of_link[link] for link in links.tolist() if link in line_of_link]
    return found


def add_victims(result: AuditResult, canvas: Canvas, found: dict[int, Any]) -> None:
    """The script counts from the anchors, so findings that do not are given the audit's answer."""
    picture, allowance = canvas.picture, MOST_GIVEN_VICTIMS
    ranks = [rank for rank, each in found.items() if each and "reach" in each]
    for rank, nodes in result.cut_off_by_rank(ranks).items():
        dots = distinct(picture.dot_of_node[nodes])
        if NONE not in dots and len(dots) <= allowance and result.columns.kind[rank] != ISLAND:
            found[rank]["cutOff"] = dots.tolist()
            allowance -= len(dots)


def remains(result: AuditResult, canvas: Canvas, rank: int) -> dict[str, Any]:
    """What is still drawn of an earlier finding, with a line for each link that is gone."""
    catalog, picture = result.catalog, canvas.picture

    def drawn(nodes: Iterable[int]) -> list[int]:
        dots = (int(picture.dot_of_node[n]) for n in nodes if 0 <= n < catalog.live_nodes)
        return sorted({dot for dot in dots if dot != NONE and picture.size[dot] == 1})

    dots, lines = drawn([result.by_kind.node[rank], result.by_kind.other_node[rank]]), []
    for link in {int(result.by_kind.link_a[rank]), int(result.by_kind.link_b[rank])} - {NONE}:
        ends = drawn([catalog.sources[link], catalog.targets[link]])
        dots += ends
        if len(ends) == 2 and not ((picture.a == ends[0]) & (picture.b == ends[1])).any():
            lines.append(canvas.add_line(ends[0], ends[1], "past"))
    return {"past": True, "dots": dots, "lines": lines}


def violations(side: Side, ranks: Ints, others: Iterable[Failure]) -> dict[str, list[int]]:
    """What fails in those findings that are violations and in `others`, and who is cut off."""
    result = side.run.result
    ranks = current(result, ranks[result.columns.ruling[ranks] == VIOLATION])[:MOST_VIOLATIONS]
    failed = list(failures(side.run, ranks, result.network.graph.size * 10).values())
    cut_off = list(result.cut_off_by_rank(ranks).values())
    failed += [Failed(*side.run.model.system.failed(each.scenario)) for each in others]
    line_of_link = {link: line for line, link in side.link_of_line.items()}
    links = dict.fromkeys(link for each in failed for link in _own_links(result, each).tolist())
    return {
        "lines": [line_of_link[link] for link in links if link in line_of_link],
        "dots": side.dots(np.concatenate([NOTHING, *(each.nodes for each in failed)])),
        "cutOff": side.dots(distinct(np.concatenate([NOTHING, *cut_off]))),
    }


def _own_links(result: AuditResult, failed: Failed) -> Ints:
    """Without the links of nodes that are down, which would pass for the cause."""
    (_, sources, targets), links = result.network.graph, failed.links
    if not len(down := np.append(failed.nodes, failed.disabled)):
        return links
    return links[~np.isin(sources[links], down) & ~np.isin(targets[links], down)]


def victims_by_name(result: AuditResult, ranks: Ints) -> dict[int, list[str] | None]:
    """For the search, where dots hide their nodes. None for a finding whose names do not fit."""
    ranks, room = outline.violations_first(result, current(result, ranks)), MOST_BYTES_OF_NAMES
    found: dict[int, list[str] | None] = dict.fromkeys(ranks.tolist())
    for rank, nodes in result.cut_off_by_rank(ranks).items():
        if len(nodes) * len('"node",') <= room:
            names = result.catalog.labels(nodes)
            if (size := len(as_json(names).encode())) <= room:
                found[rank], room = names, room - size
    return found


def facets(result: AuditResult, canvas: Canvas, ranks: Ints) -> dict[int, dict[str, list[int]]]:
    """Per finding, the commonest sites and roles of the nodes that it involves."""
    _, sources, targets = result.network.graph
    if not result.network.node_attributes.keys() & set(FACETS):
        return {}
    cut_off, found = result.cut_off_by_rank(current(result, ranks)), {}
    for rank in current(result, ranks).tolist():
        links, own = (
            result.columns.links.row(rank),
            [result.by_kind.node[rank], result.by_kind.other_node[rank]],
        )
        nodes = np.concatenate([cut_off.get(rank, NOTHING), sources[links], targets[links], own])
        found[rank] = {
            facet: canvas.encode(
                facet, result.network.values_of(facet, nodes[nodes != NONE])[:MOST_VALUES]
            )
            for facet in FACETS
        }
    return found
