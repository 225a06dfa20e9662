"""The smallest scenarios that cut one node off from the anchors.

Whatever cuts it off must break its shortest path, and what is still needed after that must break
the shortest path that is left. So the work depends on the length of paths, not on all elements.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tecc_db.core.graph import Ints
from tecc_db.failures.budget import Budget
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.forest import Forest
from tecc_db.failures.model import Model, Scenario, only
from tecc_db.failures.scenarios import Demand, Scenarios


def cutting_off(model: Model, node: int, survive: int, budget: Budget) -> Iterator[Scenario]:
    """Each scenario that does it while no part of it does. Smaller ones come first."""
    yield from _smallest(_counting_only(model, node, budget), node, survive)


def fewest_cutting_off(model: Model, node: int, budget: Budget) -> Scenario | None:
    """None if it takes more than two elements."""
    evaluator = _counting_only(model, node, budget)
    others = model.compound_count + int(model.fallible.sum())
    if others > len(_on_path(model, evaluator.forest, node)):
        return next(_smallest(evaluator, node, 2), None)
    return next((breach.scenario for breach in Scenarios(evaluator).breaches(Demand(2))), None)


def _counting_only(model: Model, node: int, budget: Budget) -> Evaluator:
    budget.spend(2 * (model.graph.node_count + model.graph.link_count))
    evaluator = Evaluator(model, only(model.graph.node_count, [node]))
    evaluator.budget = budget
    return evaluator


def _smallest(evaluator: Evaluator, node: int, survive: int) -> Iterator[Scenario]:
    model, hub = evaluator.model, np.array([evaluator.model.hub])

    def completing(first: Scenario) -> list[int]:
        found = evaluator.seconds(first, hub).element.tolist()
        if model.compound_count:
            forest = Forest(model.paths, hub, evaluator.budget, *model.failed(first))
            met = _on_path(model, forest, node)
            compounds = met[met >= model.first_compound].tolist()
            found += [each for each in compounds if len(evaluator.outcome((*first, each)).victims)]
        return found

    if len(evaluator.stranded):
        yield ()
        return
    done = set(singles := completing(()))
    yield from ((single,) for single in singles)
    for first in _on_path(model, evaluator.forest, node).tolist() if survive == 2 else ():
        if first not in done:
            done.add(first)
            yield from ((first, second) for second in completing((first,)) if second not in done)


def _on_path(model: Model, forest: Forest, node: int) -> Ints:
    links, nodes = forest.path(node)
    return model.elements_on(links[:-1], nodes[:-1])  # the last step leads to the hub
