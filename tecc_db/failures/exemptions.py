"""Accepted risks: nodes that do not count in the scenarios that were accepted."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import Ints, Mask
from tecc_db.core.indexing import NOTHING
from tecc_db.core.ragged import distinct
from tecc_db.failures.faults import Scenario


class Exemption(NamedTuple):
    """Nodes that do not count: always, when one of `first` fails, or with one of `second` too."""

    nodes: Ints
    first: frozenset[int] | None = None
    second: frozenset[int] | range | None = None  # then one of each must fail


class Exemptions:
    def __init__(self, exemptions: Sequence[Exemption] = ()) -> None:
        self.always = _union(each.nodes for each in exemptions if each.first is None)
        self.nodes = _union(each.nodes for each in exemptions)
        self._by_element: dict[int, list[Exemption]] = defaultdict(list)
        for exemption in exemptions:
            for element in exemption.first or ():
                self._by_element[element].append(exemption)
        self.elements = np.array(sorted(self._by_element), np.int64)

    def exempt_in(self, scenario: Scenario) -> Ints:
        """The nodes that do not count in this scenario, beyond those that never do."""
        if not self._by_element:
            return NOTHING
        return _union(
            exemption.nodes
            for element in scenario
            for exemption in self._by_element.get(element, ())
            if exemption.second is None
            or any(other != element and other in exemption.second for other in scenario)
        )

    def may_add(self, first: Scenario, seconds: Ints) -> Mask:
        """Whether more nodes may be spared when each of `seconds` fails as well."""
        if not self._by_element:
            return np.zeros(len(seconds), np.bool_)
        paired = any(x.second is not None for e in first for x in self._by_element.get(e, ()))
        return np.isin(seconds, self.elements) | paired

    def cover_chain(self, links: Ints) -> bool:
        """Whether every two of these links were accepted together."""
        members = set(links.tolist())
        return any(
            exemption.first == exemption.second and members <= (exemption.first or set())
            for exemption in self._by_element.get(int(links[0]), ())
        )

    def only_chains(self, element: int) -> bool:
        return all(exemption.first == exemption.second for exemption in self._by_element[element])


def _union(lists: Iterable[Ints]) -> Ints:
    return distinct(np.concatenate([NOTHING, *lists]))
