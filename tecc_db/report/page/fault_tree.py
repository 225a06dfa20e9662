"""What rests on what, for the page's script.

The script numbers *things*: the dots, then the lines, and then any other element at its own number
past those. An element that the reader can fail and that is not drawn is a *domain* there.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from tecc_db.core.graph import Ints
from tecc_db.failures import Choice, Faults, Scenario
from tecc_db.queries.domains import ELEMENT_KINDS, GROUP, NODE
from tecc_db.queries.elements import Elements
from tecc_db.queries.failure_model import FailureModel
from tecc_db.report.page.canvas import fitted

MOST_ENTRIES = 100_000  # the numbers that describe one tree
_ENTRIES_PER_DOMAIN = 4  # for its number and its name


def fits(model: FailureModel) -> bool:
    elements = model.elements
    domains = elements.domains.take(elements.place[elements.kind > NODE])
    choices = model.system.faults.dependents.items()
    entries = sum(len(choice) + len(dependents) for choice, dependents in choices)
    entries += len(domains.links.values) + len(domains.nodes.values)
    return entries + _ENTRIES_PER_DOMAIN * len(domains.kind) <= MOST_ENTRIES


def describe(
    model: FailureModel,
    thing_of: Callable[[int], int],
    first_domain: int,
    scenarios: Iterable[Scenario],
    *,
    in_full: bool,
) -> dict[str, Any]:
    """All of the tree, or only what follows from these scenarios and from each of their parts."""
    faults, elements, scenarios = model.system.faults, model.elements, list(scenarios)
    named = {x for scenario in scenarios for x in scenario if thing_of(x) >= first_domain}
    if in_full:
        is_working = (elements.kind > NODE) & ~faults.at_rest
        named.update(np.flatnonzero(is_working).tolist())
    domains = np.array(sorted(named), np.int64)
    choices = faults.dependents if in_full else _consequences(faults, scenarios)
    return {
        "isComplete": in_full,
        "domains": [
            [element, title, is_group, [*map(thing_of, _members(elements, element))]]
            for element, title, is_group in zip(
                domains.tolist(),
                _titles(elements, domains),
                (elements.kind[domains] == GROUP).tolist(),
                strict=True,
            )
        ],
        "choices": [[[*map(thing_of, each)] for each in entry] for entry in choices.items()],
    }


def _consequences(faults: Faults, scenarios: list[Scenario]) -> dict[Choice, list[int]]:
    """Each scenario and each element of one, as a choice on which all that it takes down rests."""

    def down(scenario: Scenario) -> Ints:
        return faults.things(faults.codes(scenario))

    if not faults.has_dependencies:
        return {}
    found: dict[Choice, Ints] = {(x,): down((x,)) for scenario in scenarios for x in scenario}
    for pair in (scenario for scenario in scenarios if len(scenario) == 2):
        found[pair] = np.setdiff1d(down(pair), np.append(found[pair[:1]], found[pair[1:]]))
    return {choice: dependents.tolist() for choice, dependents in found.items()}


def _members(elements: Elements, element: int) -> list[int]:
    """The links and nodes that fail with it, and so are not its victims."""
    if elements.kind[element] <= NODE:
        return []
    row, domains = elements.place[element], elements.domains
    return [*domains.links.row(row).tolist(), *elements.of_nodes(domains.nodes.row(row)).tolist()]


def _titles(elements: Elements, chosen: Ints) -> list[str]:
    names = fitted(elements.names(chosen).to_pylist(), 150_000) if len(chosen) else []
    kinds = (ELEMENT_KINDS[kind] for kind in elements.kind[chosen].tolist())
    return [kind.phrase.format(name) for kind, name in zip(kinds, names, strict=True)]
