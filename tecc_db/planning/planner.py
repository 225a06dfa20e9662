"""Finds new links that meet some rules: choose, let the evaluator find what is missed, repeat.

The needs found so far hold for every remedy, so the least cost of meeting them is a lower bound.
Once the evaluator passes that cheapest choice, it is the optimum.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import Ints
from tecc_db.failures.budget import OutOfStepsError
from tecc_db.failures.model import NOTHING, Scenario
from tecc_db.failures.scenarios import Breach, Demand, Scenarios
from tecc_db.planning.candidates import Candidates
from tecc_db.planning.changes import with_new_links
from tecc_db.planning.covering import Cover
from tecc_db.planning.needs import Need, breaches_to_mend, need_to_join, needs_of
from tecc_db.planning.relaxation import MOST_NODES, thin_cuts
from tecc_db.planning.rings import Ring, rings_of
from tecc_db.planning.solver import FEW, Solver
from tecc_db.queries.network import Network
from tecc_db.queries.view import View

Rules = list[tuple[Scenarios, Demand]]
# Up to this many candidates, a choice that fails for a reason that more links need not cure is
# ruled out by itself, which is slow and exact.
_FEW_CANDIDATES = 12
_SOLVERS_SHARE = 0.8  # of the time; the rest turns its last answer into a remedy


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
        self._solver = Solver(time.monotonic() + _SOLVERS_SHARE * seconds)
        # Some remedy is worth more than a punctual failure.
        self._last_call = time.monotonic() + 2 * seconds
        self._view, self._rules = rules_on(network)
        self._excused = np.concatenate([NOTHING, *(each.excuses.nodes for each, _ in self._rules)])
        self._needs: dict[object, Need] = {}
        self._doubtful: set[object] = set()
        self._separated: set[Scenario] = set()
        self._cover = Cover(candidates_for([]), [], None)
        self._stopped = False

    def plan(self, start: Ints = NOTHING) -> Remedy:
        """`start` are candidates that are likely to be part of a good answer."""
        best, complete = self._mend(np.bincount(start, minlength=len(self._cover.candidates)))
        bound, prove = 0.0, False
        if complete and self._is_worth_tightening():
            self._solver.rings = list(self._rings())
        # The solver runs even where the greedy choice is as cheap: it may have a nicer one.
        while (best.any() or self._solver.refused) and not self._stopped:
            self._tighten()
            solved = self._solver.solve(self._cover, self._padded(best), prove)
            bound, self._stopped = max(bound, solved.bound), self._is_late()
            if solved.built is None:
                break
            built, (holds, is_news) = solved.built, self._try(solved.built)
            if is_news and not holds:
                if not self._stopped:
                    continue
                built, holds = self._mend(built)
            if (not holds, self._cost(built)) <= (not complete, self._cost(best) + 1e-9):
                best, complete = built, holds
            if solved.is_optimal or prove:
                break
            prove = True
        sure = [need for key, need in self._needs.items() if key not in self._doubtful]
        links, bound = np.repeat(np.arange(len(best)), best), 0 if self._doubtful else bound
        return Remedy(self._cover.candidates, links, complete, bound, sure, self._stopped)

    def _mend(self, built: Ints) -> tuple[Ints, bool]:
        """Goes on greedily until the rules hold or nothing more can be done."""
        while True:
            holds, _ = self._try(built)
            if holds or self._cover.is_met_by(self._padded(built)):
                return built, holds
            built = self._cover.greedily(self._padded(built))
            if time.monotonic() > self._last_call:
                self._stopped = True
                return built, self._try(built)[0]

    def _is_worth_tightening(self) -> bool:
        return len(self._cover.candidates) > FEW and self._network.graph.node_count <= MOST_NODES

    def _rings(self) -> Iterator[Ring]:
        for scenarios, demand in self._rules:
            if demand.survive == 2 and demand.add_up:
                weight = scenarios.evaluator.weight.copy()
                weight[self._excused] = 0
                yield from rings_of(scenarios.model, weight, demand.limit)

    def _tighten(self) -> None:
        """Learns the needs that fractions of links would leave unmet."""
        if not self._is_worth_tightening():
            return
        survive = max(demand.survive for _, demand in self._rules)
        while not self._is_late() and (relaxed := self._solver.relax(self._cover)):
            thin = thin_cuts(self._view.model, self._cover.candidates, relaxed.shares, survive)
            if not (fresh := sorted(set(thin) - self._separated)):
                return
            self._separated.update(fresh)
            for scenarios, demand in self._rules:
                tried = (
                    scenarios.breach(cut, demand) for cut in fresh if len(cut) <= demand.survive
                )
                for breach in filter(None, tried):
                    if self._is_sure(breach, demand):
                        self._learn(self._view, scenarios, demand, breach)
            self._update_cover()

    def _try(self, built: Ints) -> tuple[bool, bool]:
        """Whether the rules hold with these links, and if not, whether that taught anything."""
        candidates, links = self._cover.candidates, np.repeat(np.arange(len(built)), built)
        groups = [candidates.groups[link] for link in links] if candidates.groups else ()
        ends = candidates.sources[links], candidates.targets[links]
        view, rules = self._rules_on(with_new_links(self._network, *ends, groups))
        holds, is_refused = True, False
        last: tuple[Demand, Scenario] | None = None
        by_itself = candidates.copies == 1 and len(candidates) <= _FEW_CANDIDATES
        for scenarios, demand in rules:
            try:
                with scenarios.evaluator.within(view.budget()):
                    for breach in breaches_to_mend(scenarios, demand):
                        holds = False
                        if by_itself and not self._is_sure(breach, demand):
                            is_refused = True
                        else:
                            self._learn(view, scenarios, demand, breach)
                        if self._is_sure(breach, demand):
                            last = demand, breach.scenario
                        if time.monotonic() > self._last_call:
                            break
            except OutOfStepsError:
                holds, self._stopped = False, True
        self._solver.refused += [built] * is_refused
        self._update_cover()
        if last and not view.model.anchored and self._cover.is_fully_met_by(self._padded(built)):
            need = need_to_join(view, *last, self._network.graph.link_count)
            self._needs[need.key] = need
            self._update_cover()
        return holds, is_refused or not self._cover.is_met_by(self._padded(built))

    def _is_sure(self, breach: Breach, demand: Demand) -> bool:
        """Whether only more links can cure it. Fewer may turn it into a risk that is allowed."""
        return demand.add_up and len(np.setdiff1d(breach.victims, self._excused)) > demand.limit

    def _learn(self, view: View, scenarios: Scenarios, demand: Demand, breach: Breach) -> None:
        is_sure, first_new = self._is_sure(breach, demand), self._network.graph.link_count
        spared = np.intersect1d(breach.victims, self._excused) if is_sure else NOTHING
        with scenarios.evaluator.sparing(spared):
            needs = needs_of(view, scenarios, demand, breach.scenario, first_new)
        for need in needs:
            if not is_sure and need.key not in self._needs:
                self._doubtful.add(need.key)
            self._needs.setdefault(need.key, need)

    def _update_cover(self) -> None:
        needs = list(self._needs.values())
        self._cover = Cover(self._candidates_for(needs), needs, self._cover)

    def _padded(self, built: Ints) -> Ints:
        return np.pad(built, (0, len(self._cover.candidates) - len(built)))

    def _cost(self, built: Ints) -> float:
        return float(self._cover.candidates.cost @ self._padded(built))

    def _is_late(self) -> bool:
        return time.monotonic() > self._solver.deadline
