"""The cheapest candidates that meet every need, by HiGHS.

Most needs are wide and are met by the way, so the solver is shown only those that it has missed.
Most candidates are hopeless, which their reduced costs in the linear relaxation prove.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tecc_db.core.graph import Ints, Mask
from tecc_db.core.indexing import NOTHING, only
from tecc_db.core.pairing import Floats
from tecc_db.core.ragged import starts
from tecc_db.planning.covering import Cover
from tecc_db.planning.relaxation import Row, odd_sums
from tecc_db.planning.rings import Ring, thinnest_runs

FEW = 200  # candidates, which are not worth sifting
_PROMISING_PER_LINK = 2
_SUMS_PER_ROUND, _ROUNDS_OF_SUMS = 30, 12
_NODES_FOR_TASTE = 100  # of branch and bound, when only choosing among sets of equal cost
_OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-9}


class Solved(NamedTuple):
    built: Ints | None  # per candidate, how often; None if there is no answer, or no time
    bound: float  # no set of any candidates costs less
    is_optimal: bool


class Relaxed(NamedTuple):
    shares: Floats
    cost: float
    surcharge: Floats  # the least that building each candidate adds to the cost


class Solver:
    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        self.refused: list[Ints] = []  # sets that may not be the answer
        self.rings: list[Ring] = []  # only once some set is known to meet the rules
        self._shown: set[int] = set()  # needs
        self._sums: list[Row] = []
        self._candidates = 0  # for how many the sums were made

    def relax(self, cover: Cover) -> Relaxed | None:
        """With fractions of links. None if time ran out."""
        cost, copies = cover.candidates.cost, cover.candidates.copies
        everyone, rounds = np.ones(len(cost), np.bool_), _ROUNDS_OF_SUMS
        program, fresh = self._program(cost, cover, everyone, self.deadline), self._rows(cover)
        rows: list[Row] = []
        while True:
            _add(program, everyone, fresh)
            rows += fresh
            program.run()
            if not _is_optimal(program):
                return None
            solution = program.getSolution()
            shares = np.array(solution.col_value)
            fresh = [*self._show(cover, shares), *self._divide_rings(cover, shares)]
            if not fresh and rounds:
                fresh, rounds = odd_sums(rows, shares, copies)[:_SUMS_PER_ROUND], rounds - 1
                self._sums += fresh
            if not fresh:
                break
        # A sum that is met with room to spare only slows the solver down.
        self._sums = [r for r in self._sums if r.weights @ shares[r.links] < r.wanted + 1e-6]
        return Relaxed(shares, program.getObjectiveValue(), np.array(solution.col_dual))

    def _rows(self, cover: Cover) -> list[Row]:
        if self._candidates != len(cover.candidates):
            self._candidates, self._sums = len(cover.candidates), []
        return [*(_row(cover, need) for need in sorted(self._shown)), *self._sums]

    def _show(self, cover: Cover, shares: Floats) -> list[Row]:
        """The narrowest of the needs that are not met, which the solver is shown from now on."""
        rows = cover.rows
        given = np.bincount(rows.owners, shares[rows.values], len(cover.wanted))
        missed = np.setdiff1d(np.flatnonzero(given < cover.wanted - 1e-6), list(self._shown))
        lengths = rows.lengths[missed]
        needs = missed[lengths <= 8 * lengths.min(initial=2**40)].tolist()
        self._shown.update(needs)
        return [_row(cover, need) for need in needs]

    def _divide_rings(self, cover: Cover, shares: Floats) -> list[Row]:
        rows = [row for ring in self.rings for row in ring.missed_rows(cover.candidates, shares)]
        self._sums += rows
        return rows

    def solve(self, cover: Cover, known: Ints, prove: bool) -> Solved:
        """Unless it is to `prove`, it looks only among the most promising candidates."""
        cost, dislike = cover.candidates.cost, cover.candidates.dislike
        trimmed, floor = cover.greedily(known), 0.0
        # Sifting needs a set that meets every row, and `greedily` knows only the needs.
        is_too_thin = bool(self._divide_rings(cover, trimmed.astype(float)))
        known = np.maximum(trimmed, known) if is_too_thin else trimmed
        kept, least = np.ones(len(cost), np.bool_), np.zeros(len(cost))
        runs: list[Row] = []
        if len(cost) > FEW and (relaxed := self.relax(cover)):
            floor = relaxed.cost
            least = (floor + relaxed.surcharge) / (1 + 1e-6)  # for any set with that candidate
            kept = least <= cost @ known
            if not prove:
                best = np.argsort(relaxed.surcharge)[: FEW + _PROMISING_PER_LINK * int(known.sum())]
                kept &= only(len(cost), best)
            kept |= known > 0
            runs = thinnest_runs(self.rings, cover.candidates, relaxed.shares, kept)
        solved = self._lazily(cover, runs, cost, kept, known, self.deadline)
        if (least[~kept] <= (solved.bound if solved.is_optimal else cost @ known)).any():
            return Solved(solved.built, floor, False)
        solved = solved._replace(bound=max(floor, solved.bound))
        if dislike is None or solved.built is None or not solved.is_optimal:
            return solved
        soon = self.deadline - 0.75 * (self.deadline - time.monotonic())
        total = float(cost @ solved.built)
        nicer = self._lazily(cover, runs, dislike, kept, solved.built, soon, total)
        is_usable = nicer.built is not None and cover.is_met_by(nicer.built)
        return solved._replace(built=nicer.built) if is_usable else solved

    def _lazily(
        self,
        cover: Cover,
        runs: Sequence[Row],
        objective: Floats,
        kept: Mask,
        known: Ints,
        deadline: float,
        total: float | None = None,
    ) -> Solved:
        """With `total`, among the sets of that cost."""
        columns = np.arange(int(kept.sum()), dtype=np.int32)
        while True:
            program = self._program(objective, cover, kept, deadline)
            _add(program, kept, [*self._rows(cover), *runs])
            program.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
            for other in self.refused:
                program.addRow(1.0 - other.sum(), np.inf, len(columns), columns, 1.0 - 2 * other)
            if total is not None:
                program.addRow(total, total, len(columns), columns, cover.candidates.cost[kept])
                program.setOptionValue("mip_max_nodes", _NODES_FOR_TASTE)
            program.setSolution(len(columns), columns, known[kept].astype(float))
            program.run()
            bound = max(0.0, np.nan_to_num(program.getInfo().mip_dual_bound, posinf=0))
            if not program.getSolution().value_valid:
                return Solved(None, bound, False)
            built = np.zeros_like(known)
            built[kept] = np.rint(program.getSolution().col_value)
            shares = built.astype(float)
            missed = [*self._show(cover, shares), *self._divide_rings(cover, shares)]
            if not missed and _is_optimal(program):
                return Solved(built, float(objective @ built), True)
            if not missed or time.monotonic() > deadline:
                return Solved(built, bound, False)

    @staticmethod
    def _program(objective: Floats, cover: Cover, kept: Mask, deadline: float) -> Any:
        import highspy

        program, count = highspy.Highs(), int(kept.sum())  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            program.setOptionValue(name, value)
        program.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.01))
        program.addVars(count, np.zeros(count), np.full(count, float(cover.candidates.copies)))
        program.changeColsCost(count, np.arange(count, dtype=np.int32), objective[kept])
        return program


def _row(cover: Cover, need: int) -> Row:
    links = cover.rows.row(need)
    return Row(links, np.ones_like(links), int(cover.wanted[need]))


def _add(program: Any, kept: Mask, rows: Sequence[Row]) -> None:
    links = np.concatenate([NOTHING, *(row.links for row in rows)])
    weights = np.concatenate([NOTHING, *(row.weights for row in rows)])
    start = starts(np.array([np.count_nonzero(kept[row.links]) for row in rows], np.int64))
    program.addRows(
        len(rows),
        np.array([row.wanted for row in rows], float),
        np.full(len(rows), np.inf),
        int(start[-1]),
        start[:-1].astype(np.int32),
        (np.cumsum(kept) - 1)[links[kept[links]]].astype(np.int32),
        weights[kept[links]].astype(float),
    )


def _is_optimal(program: Any) -> bool:
    return bool(program.getModelStatus().name == "kOptimal")
