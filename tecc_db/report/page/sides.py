"""The network at one time, in the terms that the page's script needs to try a failure."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tecc_db.audit.matching import Matching
from tecc_db.audit.run import AuditRun
from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import NOTHING, only
from tecc_db.core.ragged import totals
from tecc_db.queries.catalog import Link
from tecc_db.queries.domains import GROUP
from tecc_db.report.page.canvas import MOST_BYTES, Canvas, fitted, link_names
from tecc_db.report.page.picture import carrying

MOST_MEMBERSHIPS = 20_000
MOST_GROUPS = 3000


class Side(NamedTuple):
    run: AuditRun
    dot_of_node: Ints
    link_of_line: dict[int, int]  # of the lines that it has; NONE where one stands for several

    def dots(self, nodes: Ints | list[int]) -> list[int]:
        return np.setdiff1d(self.dot_of_node[nodes], [NONE]).tolist()

    def describe(self, canvas: Canvas, *, whole: bool) -> dict[str, Any]:
        model, count = self.run.model, canvas.dot_count
        evaluator, nodes = model.evaluator(), np.flatnonzero(self.dot_of_node != NONE)
        counted, transit = (
            nodes[evaluator.weight[nodes] > 0],
            nodes[model.system.paths.transit[nodes]],
        )
        member, head = self._smallest(nodes, count), self._smallest(transit, count)
        carries = carrying(model)
        line_of_link = {link: line for line, link in self.link_of_line.items() if link != NONE}
        return {
            "anchored": model.system.anchored,
            "anchors": self.dots(model.anchors),
            "endpoints": np.flatnonzero((member != NONE) & (head == NONE)).tolist(),
            "island": np.where(member == NONE, -2, np.append(evaluator.island, 0)[member]).tolist(),
            "main": evaluator.main,
            "weight": totals(self.dot_of_node[counted], None, count).tolist(),
            # These two settle ties.
            "first": self._smallest(counted, count).tolist(),
            "order": np.where(head == NONE, member, head).tolist(),
            "strandedCount": len(evaluator.unreachable),
            "absentDots": np.flatnonzero(member == NONE).tolist(),
            "absentLines": [line for line in range(len(canvas.a)) if line not in self.link_of_line],
            "idleLines": [line for link, line in line_of_link.items() if not carries[link]],
            "groups": self._groups(line_of_link) if whole else [],
        }

    def _smallest(self, nodes: Ints, count: int) -> Ints:
        """Per dot, the smallest of these nodes in it, or NONE."""
        beyond = len(self.dot_of_node)
        smallest = np.full(count, beyond)
        np.minimum.at(smallest, self.dot_of_node[nodes], nodes)
        return np.where(smallest == beyond, NONE, smallest)

    def _groups(self, line_of_link: dict[int, int]) -> list[tuple[str, list[int]]]:
        elements = self.run.model.elements
        groups = elements.domains.take(elements.place[elements.kind == GROUP][:MOST_GROUPS])
        groups = groups.take(np.flatnonzero(np.cumsum(groups.links.lengths) <= MOST_MEMBERSHIPS))
        names = fitted(groups.name.to_pylist(), MOST_BYTES // 4)
        members = (groups.links.row(group).tolist() for group in range(len(names)))
        lines = ([line_of_link[link] for link in row if link in line_of_link] for row in members)
        return list(zip(names, lines, strict=True))


def present(run: AuditRun, canvas: Canvas) -> Side:
    picture = canvas.picture
    return Side(run, picture.dot_of_node, dict(enumerate(picture.link.tolist())))


def former(before: AuditRun, after: Side, canvas: Canvas, removed: list[Link] | None) -> Side:
    """Adds to the canvas what only `before` has: all of it, or just these links and their ends."""
    model, now = before.model, after.run.model
    count, sources, targets = model.network.graph
    matching = Matching(model.elements, now.elements)
    nodes = matching.node_before
    is_gone = ~model.system.ignored & np.append(now.system.ignored, True)[nodes]
    links = np.arange(len(sources))
    if removed is not None:
        links = np.array([link.index for link in removed], np.int64) if removed else NOTHING
        is_gone &= only(count, np.append(sources[links], targets[links]))
    dot_of_node = np.where(model.system.ignored, NONE, np.append(after.dot_of_node, NONE)[nodes])
    dot_of_node[is_gone] = canvas.add_dots(model, np.flatnonzero(is_gone))

    lasting = matching.same_link[links].tolist()
    ends = np.sort([dot_of_node[sources[links]], dot_of_node[targets[links]]], axis=0).T.tolist()
    link_of_line = {}
    for link, later, (a, b), name in zip(
        links.tolist(), lasting, ends, link_names(model, links), strict=True
    ):
        if a not in (b, NONE):
            line = None if later == NONE else canvas.line_of_link.get(later)
            if line is None or (canvas.a[line], canvas.b[line]) != (a, b):
                line = canvas.add_line(a, b, "removed", name)
            link_of_line[line] = link
    return Side(before, dot_of_node, link_of_line)
