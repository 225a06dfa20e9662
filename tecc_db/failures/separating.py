"""The smallest scenarios that cut one node off from the anchors.

Whatever cuts it off must break its shortest path, and what is still needed after that must break
the shortest path that is left. So the work depends on the length of paths, not on all elements.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tecc_db.core.graph import Ints
from tecc_db.core.indexing import only
from tecc_db.failures.budget import Budget
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.forest import Forest
from tecc_db.failures.search import Requirement, ScenarioSearch
from tecc_db.failures.system import Scenario, System


def cutting_off(system: System, node: int, survive: int, budget: Budget) -> Iterator[Scenario]:
    """Each scenario that does it while no part of it does. Smaller ones come first."""
    yield from _smallest(_counting_only(system, node, budget), node, survive)


def fewest_cutting_off(system: System, node: int, budget: Budget) -> Scenario | None:
    """None if it takes more than two elements."""
    evaluator = _counting_only(system, node, budget)
    others = system.domain_count + int(system.fallible.sum())
    if others > len(_on_path(system, evaluator.forest, node)):
        return next(_smallest(evaluator, node, 2), None)
    return next(
        (
            example.scenario
            for example in ScenarioSearch(evaluator).counter_examples(Requirement(2))
        ),
        None,
    )


def _counting_only(system: System, node: int, budget: Budget) -> Evaluator:
    budget.spend(2 * (system.graph.node_count + system.graph.link_count))
    evaluator = Evaluator(system, only(system.graph.node_count, [node]))
    evaluator.budget = budget
    return evaluator


def _smallest(evaluator: Evaluator, node: int, survive: int) -> Iterator[Scenario]:
    system, root = evaluator.system, np.array([evaluator.system.super_anchor])

    def completing(first: Scenario) -> list[int]:
        found = evaluator.next_failures(first, root).element.tolist()
        if system.domain_count:
            forest = Forest(system.paths, root, evaluator.budget, *system.failed(first))
            met = _on_path(system, forest, node)
            domains = met[met >= system.first_domain].tolist()
            found += [each for each in domains if len(evaluator.outcome((*first, each)).victims)]
        return found

    if len(evaluator.unreachable):
        yield ()
        return
    done = set(singles := completing(()))
    yield from ((single,) for single in singles)
    for first in _on_path(system, evaluator.forest, node).tolist() if survive == 2 else ():
        if first not in done:
            done.add(first)
            yield from ((first, second) for second in completing((first,)) if second not in done)


def _on_path(system: System, forest: Forest, node: int) -> Ints:
    links, nodes = forest.path(node)
    return system.elements_on(links[:-1], nodes[:-1])  # the last step leads to the super-anchor
