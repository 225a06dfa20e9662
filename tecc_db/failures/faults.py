"""The fault tree: what goes down when elements fail.

Elements are numbered: links, then nodes, then failure domains, such as ducts, sites and cards.
What goes down is given in *codes*. A link, or a node that fails, has its element's number. A node
that is *disabled*, because something that it rests on is down, has that plus the number of nodes.
The two differ in that a disabled node is a victim.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Sequence
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Graph, Ints, Mask
from tecc_db.core.indexing import NOTHING, only
from tecc_db.core.ragged import Ragged

Scenario = tuple[int, ...]
Choice = tuple[int, ...]  # elements, of which one must work


def scenario_of(first: int, second: int) -> Scenario:
    """The scenario in two cells of a table, where NONE is no element."""
    return tuple(int(element) for element in (first, second) if element != NONE)


class Outage(NamedTuple):
    """What is down, perhaps with repeats. A link of a node that is down need not be listed."""

    links: Ints
    nodes: Ints  # that fail themselves
    disabled: Ints

    @property
    def nodes_down(self) -> Ints:
        return np.append(self.nodes, self.disabled) if len(self.disabled) else self.nodes


class Combinations(NamedTuple):
    """The pairs of elements that take down more than each alone, such as feeds A and B."""

    first: Ints
    second: Ints
    more: Ragged  # codes


class _Consequences(NamedTuple):
    down: set[int]
    weakened: set[Choice]  # choices that lose a member and still hold


class Faults:
    """What each element takes with it.

    `members` are the links and nodes that fail with each domain, as elements. `dependents` rest on
    each choice, and `at_rest` are down before anything fails.
    """

    def __init__(
        self,
        graph: Graph,
        members: Ragged,
        dependents: dict[Choice, list[int]] | None = None,
        at_rest: Ints = NOTHING,
    ) -> None:
        self.first_node, self._nodes, self._members = graph.link_count, graph.node_count, members
        self.first_domain = graph.link_count + graph.node_count
        self.element_count = self.first_domain + members.row_count
        self._dependents = defaultdict(list, {k: [*v] for k, v in (dependents or {}).items()})
        for link in {x for choice in self._dependents for x in choice if x < self.first_node}:
            for end in (graph.sources[link], graph.targets[link]):
                self._dependents[(self.first_node + int(end),)].append(link)
        self._choices_with: dict[int, list[Choice]] = defaultdict(list)
        for choice in self._dependents:
            for member in choice:
                self._choices_with[member].append(choice)
        self._is_rested_on = only(self.element_count, list(self._choices_with))
        self._down = set(at_rest[self._is_rested_on[at_rest]].tolist())
        self._down |= self._follow([(), *self._touched_by(self._down)], []).down
        self.at_rest = only(self.element_count, np.append(at_rest, list(self._down)).astype(int))

    @property
    def has_dependencies(self) -> bool:
        return any(self._dependents.values())

    @cached_property
    def dependents(self) -> dict[Choice, list[int]]:
        """What rests on each choice, leaving out all that is down at rest."""
        working: dict[Choice, list[int]] = defaultdict(list)
        for choice, dependents in self._dependents.items():
            members = tuple(x for x in choice if not self.at_rest[x])
            working[members] += [x for x in dependents if not self.at_rest[x]]
        return {choice: dependents for choice, dependents in working.items() if dependents}

    @cached_property
    def is_bare(self) -> Mask:
        """Per element, whether it is a link or a node on which nothing rests."""
        return ~self._is_rested_on & (np.arange(self.element_count) < self.first_domain)

    @cached_property
    def effects(self) -> Ragged:
        """Per element, the codes of what goes down when it fails alone."""
        own = Ragged(np.arange(self.first_domain + 1), np.arange(self.first_domain, dtype=np.int32))
        direct = Ragged.stacked(
            [own, self._members._replace(values=self._members.values.astype(np.int32))]
        )
        if not self._alone:
            return direct
        more = Ragged.of(
            [self._codes(x.down - {e, *direct.row(e).tolist()}) for e, x in self._alone.items()]
        )
        owners = np.append(direct.owners, np.array(list(self._alone))[more.owners])
        codes = np.concatenate([direct.values, more.values], dtype=np.int32)
        return Ragged.grouped(owners, codes, self.element_count)

    def codes(self, scenario: Scenario) -> Ints:
        """What goes down when all these elements fail."""
        parts = [self.effects.row(element) for element in scenario]
        if self._alone and (more := self._together(scenario)):
            parts.append(np.array(self._codes(more), np.int32))
        return parts[0] if len(parts) == 1 else np.concatenate([self.effects.values[:0], *parts])

    def codes_of_each(self, first: Ints, second: Ints) -> Ragged:
        """`codes` for many scenarios of one or two elements, where NONE is no second."""
        codes, rows = self.effects.take(first), np.flatnonzero(second != NONE)
        if not len(rows):
            return codes
        pairs = zip(first[rows].tolist(), second[rows].tolist(), strict=True)
        more = Ragged.of(
            [self._codes(self._together(pair)) for pair in pairs] if self._alone else []
        )
        others = self.effects.take(second[rows])
        owners = np.concatenate([codes.owners, rows[others.owners], rows[more.owners]])
        values = np.concatenate([codes.values, others.values, more.values], dtype=np.int32)
        return Ragged.grouped(owners, values, len(first))

    def outage(self, codes: Ints) -> Outage:
        links, nodes = (
            codes[codes < self.first_node],
            codes[codes >= self.first_node] - self.first_node,
        )
        if not self._alone:
            return Outage(links, nodes, NOTHING)
        failed = nodes[nodes < self._nodes]
        return Outage(
            links, failed, np.setdiff1d(nodes[nodes >= self._nodes] - self._nodes, failed)
        )

    def things(self, codes: Ints) -> Ints:
        """The link or the node that each code is about, as an element."""
        return np.where(codes >= self.first_domain, codes - self._nodes, codes)

    def domains_down(self, scenario: Scenario) -> list[int]:
        """The domains that fail, or that rest on what does."""
        following = (self._alone[element].down for element in scenario if element in self._alone)
        down = set(scenario).union(*following, self._together(scenario))
        return sorted(element for element in down if element >= self.first_domain)

    def combinations(self, can_fail: Mask) -> Combinations:
        """Those among the elements that can fail. Both of a pair weaken the same choice."""
        by_loss: dict[Choice, dict[frozenset[int], list[int]]] = defaultdict(dict)
        for element, (down, weakened) in self._alone.items():
            for choice in weakened if can_fail[element] else ():
                by_loss[choice].setdefault(frozenset(down.intersection(choice)), []).append(element)
        pairs: set[Scenario] = set()
        for choice, losses in by_loss.items():
            for one, other in combinations(losses, 2):
                if (one | other).issuperset(set(choice) - self._down):
                    pairs.update(tuple(sorted(x)) for x in product(losses[one], losses[other]))
        ordered = sorted(pairs)
        more = Ragged.of([self._codes(self._together(pair)) for pair in ordered])
        first, second = np.array(ordered, np.int64).reshape(-1, 2).T
        rows = np.flatnonzero(more.lengths)
        return Combinations(first[rows], second[rows], more.take(rows))

    @cached_property
    def _alone(self) -> dict[int, _Consequences]:
        """Of each element that takes down something on which others rest."""
        members, involved = self._members, self._is_rested_on.copy()
        involved[self.first_domain :] |= members.sums(self._is_rested_on[members.values]) > 0
        found = {}
        for element in np.flatnonzero(involved).tolist():
            own = {element}
            if element >= self.first_domain:
                own.update(members.row(element - self.first_domain).tolist())
            more, weakened = self._follow(self._touched_by(own), [own])
            found[element] = _Consequences(own | more, weakened)
        return found

    def _together(self, scenario: Scenario) -> set[int]:
        """What goes down in a scenario that no element of it takes down alone."""
        each = [self._alone[element] for element in scenario if element in self._alone]
        if len(each) < 2:
            return set()
        # Two of them weaken such a choice, so the one that weakens most need not be asked.
        asked = sorted((one.weakened for one in each), key=len)[:-1]
        return self._follow(set().union(*asked), [one.down for one in each]).down

    def _touched_by(self, elements: Iterable[int]) -> list[Choice]:
        return [choice for each in elements for choice in self._choices_with.get(each, ())]

    def _follow(self, choices: Iterable[Choice], given: Sequence[Collection[int]]) -> _Consequences:
        """What else goes down, starting from these choices, when the `given` elements are down."""
        found, pending, settled = _Consequences(set(), set()), list(choices), set[Choice]()
        down: list[Container[int]] = [found.down, *given, self._down]
        while pending:
            if (choice := pending.pop()) in settled:
                continue
            if not all(any(member in each for each in down) for member in choice):
                found.weakened.add(choice)
                continue
            settled.add(choice)
            fresh: Iterable[int] = self._dependents.get(choice, ())
            for each in down:
                fresh = [element for element in fresh if element not in each]
            found.down.update(fresh)
            pending += self._touched_by(fresh)
        found.weakened.difference_update(settled)
        return found

    def _codes(self, elements: Iterable[int]) -> list[int]:
        """For elements that follow others down."""
        links, nodes, shift = self.first_node, self.first_domain, self._nodes
        return sorted(x if x < links else x + shift for x in elements if x < nodes)
