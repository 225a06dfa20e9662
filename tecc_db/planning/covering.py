"""Chooses candidates such that every need is met: quickly, or at the least cost with a proof."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import Ints
from tecc_db.core.pairing import Floats
from tecc_db.core.ragged import Ragged, starts, totals
from tecc_db.failures.model import NOTHING
from tecc_db.planning.candidates import Candidates
from tecc_db.planning.needs import Need

_NODES_FOR_TASTE = 100  # of branch and bound, when only choosing among sets of equal cost


class Solved(NamedTuple):
    built: Ints | None  # per candidate, how often; None if time ran out first
    bound: float
    is_optimal: bool


class Cover:
    """A need that the candidates cannot meet is held to as much as they can do."""

    def __init__(
        self, candidates: Candidates, needs: Sequence[Need], earlier: Cover | None
    ) -> None:
        self.candidates = candidates
        is_current = earlier is not None and len(earlier.candidates) == len(candidates)
        self._lists: list[Ints] = list(earlier._lists) if earlier and is_current else []
        self._lists += [candidates.meeting(need) for need in needs[len(self._lists) :]]
        lengths = np.array([len(links) for links in self._lists], np.int64)
        self._rows = Ragged(starts(lengths), np.concatenate([NOTHING, *self._lists]))
        self._wanted = np.minimum([need.links for need in needs], lengths * candidates.copies)

    def is_met_by(self, built: Ints) -> bool:
        return not (self._lacking(built) > 0).any()

    def _lacking(self, built: Ints) -> Ints:
        rows = self._rows
        return self._wanted - totals(rows.owners, built[rows.values], len(self._wanted))

    def greedily(self, start: Ints) -> Ints:
        """Adds what meets most needs for its cost, and then drops what has become needless."""
        candidates, built = self.candidates, start.copy()
        cost, lacking = candidates.cost, self._lacking(built)
        dislike = np.zeros(len(cost)) if candidates.dislike is None else candidates.dislike
        columns = Ragged.grouped(self._rows.values, self._rows.owners, len(cost))
        gains = totals(self._rows.values, (lacking > 0)[self._rows.owners], len(cost))
        useful = np.flatnonzero(gains)
        prices = (cost[useful] / gains[useful]).tolist()
        heap = list(zip(prices, dislike[useful].tolist(), useful.tolist(), strict=True))
        heapq.heapify(heap)
        unmet = int(np.maximum(lacking, 0).sum())
        while unmet:
            price, taste, link = heapq.heappop(heap)
            gain = int(np.count_nonzero(lacking[columns.row(link)] > 0))
            if not gain or built[link] >= candidates.copies:
                continue
            if cost[link] / gain <= price:
                built[link] += 1
                lacking[columns.row(link)] -= 1
                unmet -= gain
                taste += 10  # a second one would double it
            heapq.heappush(heap, (cost[link] / gain, taste, link))
        chosen = np.flatnonzero(built)
        for link in chosen[np.lexsort((-dislike[chosen], -cost[chosen]))].tolist():
            spare = min(built[link], -lacking[columns.row(link)].max(initial=-built[link]))
            built[link] -= spare
            lacking[columns.row(link)] += spare
        return built

    def exactly(self, seconds: float, known: Ints, refused: Sequence[Ints]) -> Solved:
        """By HiGHS. `known` meets every need, and no set in `refused` may be the answer."""
        cost, dislike = self.candidates.cost, self.candidates.dislike
        solved = self._solve(cost, seconds, known, refused)
        if dislike is None or solved.built is None or not solved.is_optimal:
            return solved
        nicer = self._solve(dislike, seconds / 4, solved.built, refused, float(cost @ solved.built))
        return solved if nicer.built is None else solved._replace(built=nicer.built)

    def _solve(
        self,
        objective: Floats,
        seconds: float,
        known: Ints,
        refused: Sequence[Ints],
        total: float | None = None,
    ) -> Solved:
        import highspy

        count, rows, solver = len(objective), self._rows, highspy.Highs()  # type: ignore[no-untyped-call]
        everyone = np.arange(count, dtype=np.int32)
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-9}
        options["time_limit"] = max(seconds, 0.01)
        if total is not None:
            options["mip_max_nodes"] = _NODES_FOR_TASTE
        for name, value in options.items():
            solver.setOptionValue(name, value)
        solver.addVars(count, np.zeros(count), np.full(count, float(self.candidates.copies)))
        solver.changeColsCost(count, everyone, objective)
        solver.changeColsIntegrality(count, everyone, np.ones(count, np.uint8))
        solver.addRows(
            len(self._wanted),
            self._wanted.astype(float),
            np.full(len(self._wanted), np.inf),
            len(rows.values),
            rows.start[:-1].astype(np.int32),
            rows.values.astype(np.int32),
            np.ones(len(rows.values)),
        )
        for other in refused:
            solver.addRow(1.0 - other.sum(), np.inf, count, everyone, (1.0 - 2 * other).tolist())
        if total is not None:
            solver.addRow(total, total, count, everyone, self.candidates.cost)
        solver.setSolution(count, everyone, known.astype(float))
        solver.run()
        info, status = solver.getInfo(), solver.getModelStatus()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        built = np.rint(solver.getSolution().col_value).astype(np.int64) if found else None
        is_optimal = status == highspy.HighsModelStatus.kOptimal
        bound = max(info.mip_dual_bound, 0) if np.isfinite(info.mip_dual_bound) else 0
        if is_optimal and built is not None:
            bound = float(objective @ built)
        return Solved(built, bound, is_optimal)


def ends_needed(needs: Sequence[Need], node_count: int) -> int:
    """Needs that share no node each take ends of their own."""
    taken, ends = np.zeros(node_count, np.bool_), 0
    for need in sorted(needs, key=lambda need: (len(need.nodes), -need.links)):
        if not taken[need.nodes].any():
            taken[need.nodes] = True
            ends += need.links
    return ends
