"""Finds new links that meet some rules: choose, let the evaluator find what is missed, repeat.

The needs found so far hold for every remedy, so the least cost of meeting them is a lower bound.
Once the evaluator passes that cheapest choice, it is the optimum.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import Ints
from tecc_db.failures.budget import OutOfStepsError
from tecc_db.failures.model import NOTHING
from tecc_db.failures.scenarios import Demand, Scenarios
from tecc_db.planning.candidates import Candidates
from tecc_db.planning.changes import with_new_links
from tecc_db.planning.covering import Cover
from tecc_db.planning.needs import Need, breaches_to_mend, needs_of
from tecc_db.queries.network import Network
from tecc_db.queries.view import View

Rules = list[tuple[Scenarios, Demand]]
# Up to this many candidates, a choice that fails for a reason that more links need not cure is
# ruled out by itself, which is slow and exact.
_FEW_CANDIDATES = 12


class Remedy(NamedTuple):
    candidates: Candidates
    links: Ints  # candidates, with repeats
    complete: bool
    bound: float  # no remedy from these candidates costs less
    needs: list[Need]  # that every remedy meets
    stopped: bool  # by a limit


class Planner:
    def __init__(
        self,
        network: Network,
        rules_on: Callable[[Network], tuple[View, Rules]],
        candidates_for: Callable[[Sequence[Need]], Candidates],
        seconds: float,
    ) -> None:
        self._network, self._rules_on, self._candidates_for = network, rules_on, candidates_for
        self._seconds, self._started = seconds, time.monotonic()
        self._needs: dict[object, Need] = {}
        self._doubtful: set[object] = set()
        self._refused: list[Ints] = []
        self._cover = Cover(candidates_for([]), [], None)
        self._excused = NOTHING
        self._stopped = False

    def plan(self, start: Ints = NOTHING) -> Remedy:
        """`start` are candidates that are likely to be part of a good answer."""
        bound = 0.0
        self._excused = np.concatenate(
            [NOTHING, *(each.excuses.nodes for each, _ in self._rules_on(self._network)[1])]
        )
        best, complete = self._mend(np.bincount(start, minlength=len(self._cover.candidates)))
        # The solver runs even where the greedy choice is as cheap: it may have a nicer one.
        while (best.any() or self._refused) and not self._stopped:
            solved = self._cover.exactly(self._left(0.8), self._padded(best), self._refused)
            bound = max(bound, solved.bound)
            if solved.built is None:
                self._stopped = not self._time_is_left(0.8)
                break
            built, (holds, is_news) = solved.built, self._try(solved.built, exactly=True)
            if is_news and not holds and self._time_is_left(0.8):
                continue
            if is_news and not holds:  # what time is left turns the last answer into a remedy
                built, holds = self._mend(built)
            self._stopped |= not solved.is_optimal or built is not solved.built
            if (not holds, self._cost(built)) <= (not complete, self._cost(best) + 1e-9):
                best, complete = built, holds
            break
        sure = [need for key, need in self._needs.items() if key not in self._doubtful]
        links = np.repeat(np.arange(len(best)), best)
        bound = 0 if self._doubtful else bound
        return Remedy(self._cover.candidates, links, complete, bound, sure, self._stopped)

    def _mend(self, built: Ints) -> tuple[Ints, bool]:
        """Goes on greedily until the rules hold or nothing more can be done."""
        while True:
            holds, is_news = self._try(built, exactly=False)
            if holds or not is_news:
                return built, holds
            built = self._cover.greedily(self._padded(built))
            # Some remedy is worth more than a punctual failure.
            if not self._time_is_left(2):
                self._stopped = True
                return built, self._try(built, exactly=False)[0]

    def _try(self, built: Ints, exactly: bool) -> tuple[bool, bool]:
        """Whether the rules hold with these links, and if not, whether that taught anything."""
        candidates, links = self._cover.candidates, np.repeat(np.arange(len(built)), built)
        groups = [candidates.groups[link] for link in links] if candidates.groups else ()
        network = with_new_links(
            self._network, candidates.sources[links], candidates.targets[links], groups
        )
        view, rules = self._rules_on(network)
        holds, refused, first_new = True, len(self._refused), self._network.graph.link_count
        by_itself = candidates.copies == 1 and len(candidates) <= _FEW_CANDIDATES
        for scenarios, demand in rules:
            try:
                with scenarios.evaluator.within(view.budget()):
                    for scenario, victims in breaches_to_mend(scenarios, demand):
                        holds = False
                        # Fewer links may be a way out of a breach that an excuse could cover.
                        unexcused = np.setdiff1d(victims, self._excused)
                        is_sure = demand.add_up and len(unexcused) > demand.limit
                        if not is_sure and by_itself:
                            self._refused[refused:] = [built]
                            continue
                        spared = np.setdiff1d(victims, unexcused) if is_sure else NOTHING
                        with scenarios.evaluator.sparing(spared):
                            found = needs_of(view, scenarios, demand, scenario, first_new)
                        for need in found:
                            if not is_sure and need.key not in self._needs:
                                self._doubtful.add(need.key)
                            self._needs.setdefault(need.key, need)
                        if not self._time_is_left(2):
                            break
            except OutOfStepsError:
                holds, self._stopped = False, True
        needs = list(self._needs.values())
        self._cover = Cover(self._candidates_for(needs), needs, self._cover)
        is_news = not self._cover.is_met_by(self._padded(built))
        return holds, is_news or (exactly and len(self._refused) > refused)

    def _padded(self, built: Ints) -> Ints:
        return np.pad(built, (0, len(self._cover.candidates) - len(built)))

    def _cost(self, built: Ints) -> float:
        return float(self._cover.candidates.cost @ self._padded(built))

    def _left(self, share: float) -> float:
        return self._started + share * self._seconds - time.monotonic()

    def _time_is_left(self, share: float) -> bool:
        return self._left(share) > 0
