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
from tecc_db.core.indexing import NOTHING
from tecc_db.failures import CounterExample, OutOfStepsError, Requirement, Scenario, ScenarioSearch
from tecc_db.planning.candidates import Candidates
from tecc_db.planning.changes import with_new_links
from tecc_db.planning.covering import Cover
from tecc_db.planning.needs import Need, examples_to_mend, need_to_join, needs_of
from tecc_db.planning.relaxation import MOST_NODES, thin_cuts
from tecc_db.planning.rings import Ring, rings_of
from tecc_db.planning.solver import FEW, Solver
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.network import Network

Rules = list[tuple[ScenarioSearch, Requirement]]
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
        rules_on: Callable[[Network], tuple[FailureModel, Rules]],
        candidates_for: Callable[[Sequence[Need]], Candidates],
        seconds: float,
    ) -> None:
        self._network, self._rules_on, self._candidates_for = network, rules_on, candidates_for
        self._solver = Solver(time.monotonic() + _SOLVERS_SHARE * seconds)
        # Some remedy is worth more than a punctual failure.
        self._last_call = time.monotonic() + 2 * seconds
        self._model, self._rules = rules_on(network)
        self._exempt = np.concatenate(
            [NOTHING, *(each.exemptions.nodes for each, _ in self._rules)]
        )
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
        for scenarios, requirement in self._rules:
            if (
                requirement.survive == 2
                and requirement.add_up
                and scenarios.system.two_way is scenarios.system.paths
            ):
                weight = scenarios.evaluator.weight.copy()
                weight[self._exempt] = 0
                yield from rings_of(scenarios.system, weight, requirement.limit)

    def _tighten(self) -> None:
        """Learns the needs that fractions of links would leave unmet."""
        if not self._is_worth_tightening():
            return
        survive = max(requirement.survive for _, requirement in self._rules)
        while not self._is_late() and (relaxed := self._solver.relax(self._cover)):
            thin = thin_cuts(self._model.system, self._cover.candidates, relaxed.shares, survive)
            if not (fresh := sorted(set(thin) - self._separated)):
                return
            self._separated.update(fresh)
            for scenarios, requirement in self._rules:
                tried = (
                    scenarios.counter_example(cut, requirement)
                    for cut in fresh
                    if len(cut) <= requirement.survive
                )
                for example in filter(None, tried):
                    if self._is_sure(scenarios, example, requirement):
                        self._learn(self._model, scenarios, requirement, example)
            self._update_cover()

    def _try(self, built: Ints) -> tuple[bool, bool]:
        """Whether the rules hold with these links, and if not, whether that taught anything."""
        candidates, links = self._cover.candidates, np.repeat(np.arange(len(built)), built)
        risks = [[*candidates.risks[link].values()] for link in links] if candidates.risks else ()
        ends = candidates.sources[links], candidates.targets[links]
        model, rules = self._rules_on(with_new_links(self._network, *ends, risks))
        holds, is_refused = True, False
        last: tuple[Requirement, Scenario] | None = None
        by_itself = candidates.copies == 1 and len(candidates) <= _FEW_CANDIDATES
        for scenarios, requirement in rules:
            try:
                with scenarios.evaluator.within(model.budget()):
                    for example in examples_to_mend(scenarios, requirement):
                        holds = False
                        if by_itself and not self._is_sure(scenarios, example, requirement):
                            is_refused = True
                        else:
                            self._learn(model, scenarios, requirement, example)
                        if (
                            self._is_sure(scenarios, example, requirement)
                            and not scenarios.system.anchored
                        ):
                            last = requirement, example.scenario
                        if time.monotonic() > self._last_call:
                            break
            except OutOfStepsError:
                holds, self._stopped = False, True
        self._solver.refused += [built] * is_refused
        self._update_cover()
        if last and not model.system.anchored and self._cover.is_fully_met_by(self._padded(built)):
            need = need_to_join(model, *last, self._network.graph.link_count)
            self._needs[need.key] = need
            self._update_cover()
        return holds, is_refused or not self._cover.is_met_by(self._padded(built))

    def _is_sure(
        self, scenarios: ScenarioSearch, example: CounterExample, requirement: Requirement
    ) -> bool:
        """Whether only more links can cure it. Fewer may turn it into a risk that is allowed."""
        return (
            requirement.add_up
            and scenarios.evaluator.weigh(np.setdiff1d(example.victims, self._exempt))
            > requirement.limit
        )

    def _learn(
        self,
        model: FailureModel,
        scenarios: ScenarioSearch,
        requirement: Requirement,
        example: CounterExample,
    ) -> None:
        is_sure, first_new = (
            self._is_sure(scenarios, example, requirement),
            self._network.graph.link_count,
        )
        spared = np.intersect1d(example.victims, self._exempt) if is_sure else NOTHING
        with scenarios.evaluator.exempting(spared):
            needs = needs_of(model, scenarios, requirement, example.scenario, first_new)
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
