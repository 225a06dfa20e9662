"""The network at one time, in the terms that the page's script needs to try a failure."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from tecc_db.audit.matching import Matching
from tecc_db.audit.run import AuditRun
from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import NOTHING, only, or_none
from tecc_db.core.ragged import totals
from tecc_db.failures import Scenario
from tecc_db.model import keys
from tecc_db.queries.catalog import Link
from tecc_db.queries.failure_model import FailureModel
from tecc_db.report import outline
from tecc_db.report.page import fault_tree
from tecc_db.report.page.canvas import MOST_BYTES, Canvas, as_json, link_names
from tecc_db.report.page.picture import carrying, cut_links


class Side(NamedTuple):
    run: AuditRun
    dot_of_node: Ints
    link_of_line: dict[int, int]  # of the lines that it has; NONE where one stands for several

    def dots(self, nodes: Ints | list[int]) -> list[int]:
        return np.setdiff1d(self.dot_of_node[nodes], [NONE]).tolist()

    def describe(
        self, canvas: Canvas, scenarios: Iterable[Scenario] = (), *, whole: bool
    ) -> dict[str, Any]:
        """`scenarios` are those of the findings that are drawn."""
        model, count = self.run.model, canvas.dot_count
        system, evaluator = model.system, model.evaluator()
        nodes = np.flatnonzero(self.dot_of_node != NONE)
        counted, transit = nodes[evaluator.weight[nodes] > 0], nodes[system.paths.transit[nodes]]
        member, head = self._smallest(nodes, count), self._smallest(transit, count)
        leader = np.where(head == NONE, member, head)
        line_of_link = {link: line for line, link in self.link_of_line.items() if link != NONE}
        links, lines = np.array([*line_of_link], int), np.array([*line_of_link.values()], int)
        single = nodes[np.bincount(self.dot_of_node[nodes])[self.dot_of_node[nodes]] == 1]
        bridges, chains = cut_links(model)
        first_domain = count + len(canvas.a)

        def thing_of(element: int) -> int:
            if element in line_of_link:
                return count + line_of_link[element]
            is_node = system.first_node <= element < system.first_domain
            dot = int(self.dot_of_node[element - system.first_node]) if is_node else NONE
            return first_domain + element if dot == NONE else dot

        in_full = whole and fault_tree.fits(model)
        # Without the whole tree, the script cannot tell what goes down with these.
        is_untried = ~system.faults.is_bare & (not in_full)
        return {
            "anchored": system.anchored,
            "anchors": self.dots(model.anchors),
            "hasOtherReach": len(self.run.policy.goals) > 1,
            "tier": or_none(system.paths.tier, leader, 0).tolist(),
            "island": or_none(evaluator.island, member, -2).tolist(),
            "main": evaluator.main,
            "counted": totals(self.dot_of_node[counted], None, count).tolist(),
            "weight": self._weight(counted, count),
            "impact": _impact(model, member) if whole else {},
            # These two settle ties.
            "first": self._smallest(counted, count).tolist(),
            "order": leader.tolist(),
            "strandedCount": len(evaluator.unreachable),
            "absentDots": np.flatnonzero(member == NONE).tolist(),
            "absentLines": [line for line in range(len(canvas.a)) if line not in self.link_of_line],
            "idleLines": lines[~carrying(model)[links]].tolist(),
            "unusedLines": lines[system.idle[links]].tolist(),
            "cutDots": self.dots(single[evaluator.alone[system.first_node + single] > 0]),
            "bridges": lines[np.isin(links, bridges)].tolist(),
            "chains": lines[np.isin(links, chains)].tolist(),
            "untriedDots": self.dots(single[is_untried[system.first_node + single]]),
            "untriedLines": lines[is_untried[links]].tolist(),
            "tree": fault_tree.describe(model, thing_of, first_domain, scenarios, in_full=in_full),
        }

    def _weight(self, counted: Ints, count: int) -> dict[str, Any] | None:
        """Per dot in whole units, which the script adds up exactly."""
        weights = self.run.model.weights
        if weights.attribute is None:
            return None
        units = totals(self.dot_of_node[counted], weights.values[counted] // weights.base, count)
        name = outline.name(weights.attribute)
        return {"name": name, "decimals": weights.decimals, "units": units.tolist()}

    def _smallest(self, nodes: Ints, count: int) -> Ints:
        """Per dot, the smallest of these nodes in it, or NONE."""
        beyond = len(self.dot_of_node)
        smallest = np.full(count, beyond)
        np.minimum.at(smallest, self.dot_of_node[nodes], nodes)
        return np.where(smallest == beyond, NONE, smallest)


def _impact(model: FailureModel, node_of_dot: Ints) -> dict[str, list[list[str] | None]]:
    """Per `impact` attribute, each dot's values. Empty if they would take too much room."""
    attributes = model.network.node_attributes
    found = {
        outline.name(name): keys.take_or_null(attributes[name], node_of_dot).to_pylist()
        for name in model.options.impact
        if name in attributes
    }
    return found if len(as_json(found).encode()) <= MOST_BYTES // 2 else {}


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
