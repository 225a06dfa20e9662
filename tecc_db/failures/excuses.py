"""Accepted risks: nodes that do not count in the scenarios that were accepted."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import Ints, Mask
from tecc_db.core.ragged import distinct
from tecc_db.failures.model import NOTHING, Scenario


class Excuse(NamedTuple):
    """With no `first` it always applies; with no `second`, whenever one of `first` fails."""

    nodes: Ints
    first: frozenset[int] | None = None
    second: frozenset[int] | range | None = None  # then one of each must fail


class Excuses:
    def __init__(self, excuses: Sequence[Excuse] = ()) -> None:
        self.always = _union(each.nodes for each in excuses if each.first is None)
        self.nodes = _union(each.nodes for each in excuses)
        self._by_element: dict[int, list[Excuse]] = defaultdict(list)
        for excuse in excuses:
            for element in excuse.first or ():
                self._by_element[element].append(excuse)
        self.elements = np.array(sorted(self._by_element), np.int64)

    def spared(self, scenario: Scenario) -> Ints:
        """Beyond those that never count."""
        if not self._by_element:
            return NOTHING
        return _union(
            excuse.nodes
            for element in scenario
            for excuse in self._by_element.get(element, ())
            if excuse.second is None
            or any(other != element and other in excuse.second for other in scenario)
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
            excuse.first == excuse.second and members <= (excuse.first or set())
            for excuse in self._by_element.get(int(links[0]), ())
        )

    def only_chains(self, element: int) -> bool:
        return all(excuse.first == excuse.second for excuse in self._by_element[element])


def _union(lists: Iterable[Ints]) -> Ints:
    return distinct(np.concatenate([NOTHING, *lists]))
