"""The smallest scenarios that cut one node off from the anchors.

Whatever cuts it off must break its shortest path, and what is still needed after that must break
the shortest path that is left. So the work depends on the length of paths, not on all elements.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import NOTHING, only
from tecc_db.failures.budget import Budget
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.faults import Scenario
from tecc_db.failures.forest import Forest
from tecc_db.failures.search import Requirement, ScenarioSearch
from tecc_db.failures.system import System


def cutting_off(system: System, node: int, survive: int, budget: Budget) -> Iterator[Scenario]:
    """Each scenario that does it while no part of it does. Smaller ones come first."""
    return _smallest(_counting_only(system, node, budget), node, survive)


def fewest_cutting_off(system: System, node: int, budget: Budget) -> Scenario | None:
    """A smallest such scenario, or None if it takes more than two elements."""
    evaluator = _counting_only(system, node, budget)
    on_path = system.elements_on(*_path(evaluator.forest, node))
    if system.element_count - system.first_domain + system.fallible.sum() > len(on_path):
        return next(_smallest(evaluator, node, 2), None)
    examples = ScenarioSearch(evaluator).counter_examples(Requirement(2))
    return next((example.scenario for example in examples), None)


def _counting_only(system: System, node: int, budget: Budget) -> Evaluator:
    budget.spend(2 * (system.graph.node_count + system.graph.link_count))
    evaluator = Evaluator(system, only(system.graph.node_count, [node]))
    evaluator.budget = budget
    return evaluator


def _smallest(evaluator: Evaluator, node: int, survive: int) -> Iterator[Scenario]:
    system, root = evaluator.system, np.array([evaluator.system.super_anchor])
    has_wide = bool((system.can_fail & ~system.is_plain).any())

    def completing(first: int) -> list[int]:
        """The elements that cut the node off together with `first`, which may be NONE."""
        scenario = () if first == NONE else (first,)
        found = evaluator.next_failures(scenario, root).element
        if has_wide:
            outage, (one, other, _) = system.failed(scenario), system.combinations
            forest = Forest(system.paths, root, evaluator.budget, outage.links, outage.nodes_down)
            met = system.elements_on(*_path(forest, node))
            met = np.union1d(
                met[~system.is_plain[met]], [*other[one == first], *one[other == first]]
            )
            met = met.astype(np.int64)
            found = np.append(found, met[evaluator.weigh_each(met, np.full_like(met, first)) > 0])
        return found.tolist()

    if len(evaluator.unreachable):
        yield ()
        return
    done = set(singles := completing(NONE))
    yield from ((single,) for single in singles)
    if survive == 1:
        return
    links, nodes = _path(evaluator.forest, node)
    for first in system.elements_on(links, nodes).tolist():
        if first not in done:
            done.add(first)
            yield from ((first, second) for second in completing(first) if second not in done)
    # Two elements can take down a part of the path that neither touches.
    one, other, more = system.combinations
    hits = np.isin(system.faults.things(more.values), np.append(links, system.first_node + nodes))
    rows = np.flatnonzero((more.sums(hits) > 0) & ~np.isin(one, [*done]) & ~np.isin(other, [*done]))
    rows = rows[evaluator.weigh_each(one[rows], other[rows]) > 0]
    yield from zip(one[rows].tolist(), other[rows].tolist(), strict=True)


def _path(forest: Forest, node: int) -> tuple[Ints, Ints]:
    """The links and nodes of a node's path, itself included, without the step to the root."""
    links, nodes = forest.path(node)
    return (links[:-1], np.append(nodes[:-1], node)) if len(links) else (NOTHING, NOTHING)
