"""Which candidates meet which needs, and a quick choice among them."""

from __future__ import annotations

import heapq
from collections.abc import Sequence

import numpy as np

from tecc_db.core.graph import Ints
from tecc_db.core.indexing import NOTHING
from tecc_db.core.ragged import Ragged, starts, totals
from tecc_db.planning.candidates import Candidates
from tecc_db.planning.needs import Need


class Cover:
    """A need that the candidates cannot meet is held to as much as they can do."""

    def __init__(
        self, candidates: Candidates, needs: Sequence[Need], earlier: Cover | None
    ) -> None:
        self.candidates, self.needs = candidates, needs
        is_current = earlier is not None and len(earlier.candidates) == len(candidates)
        self._lists: list[Ints] = list(earlier._lists) if earlier and is_current else []
        self._lists += [candidates.meeting(need) for need in needs[len(self._lists) :]]
        lengths = np.array([len(links) for links in self._lists], np.int64)
        self.rows = Ragged(starts(lengths), np.concatenate([NOTHING, *self._lists]))
        self.wanted = np.minimum([need.links for need in needs], lengths * candidates.copies)

    def is_met_by(self, built: Ints) -> bool:
        return not (self.lacking(built) > 0).any()

    def is_fully_met_by(self, built: Ints) -> bool:
        """Also false if the candidates fall short of some need."""
        return self.is_met_by(built) and self.wanted.tolist() == [n.links for n in self.needs]

    def lacking(self, built: Ints) -> Ints:
        rows = self.rows
        return self.wanted - totals(rows.owners, built[rows.values], len(self.wanted))

    def greedily(self, start: Ints) -> Ints:
        """Adds what meets most needs for its cost, and then drops what has become needless."""
        candidates, built = self.candidates, start.copy()
        cost, lacking = candidates.cost, self.lacking(built)
        dislike = np.zeros(len(cost)) if candidates.dislike is None else candidates.dislike
        columns = Ragged.grouped(self.rows.values, self.rows.owners, len(cost))
        gains = totals(self.rows.values, (lacking > 0)[self.rows.owners], len(cost))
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


def apart(needs: Sequence[Need], node_count: int) -> list[int]:
    """The places of small needs that share no node, and so each take link ends of their own."""
    taken, chosen = np.zeros(node_count, np.bool_), []
    for place in sorted(range(len(needs)), key=lambda at: (len(needs[at].nodes), -needs[at].links)):
        if not taken[needs[place].nodes].any():
            taken[needs[place].nodes] = True
            chosen.append(place)
    return chosen
