"""Which two compounds can cut off, together, a node that neither cuts off alone.

If their labels are linearly independent, every cut among their links is a sum of cuts of each, and
nothing new is cut off.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from tecc_db.core.compiled import helper, lean_kernel
from tecc_db.core.graph import Ints, Mask
from tecc_db.core.ragged import Ragged, distinct, starts, totals
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.labels import cycle_labels, transit_links
from tecc_db.failures.model import only
from tecc_db.failures.pieces import label_pieces

_MOST_WORDS = 4
_SPARE_BITS = 20


class Tangles:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, model, budget = evaluator, evaluator.model, evaluator.budget
        graph = model.paths.graph
        carries = transit_links(model)
        members = self._members(carries)
        bits = 2 * int(members.lengths.max(initial=0)) + _SPARE_BITS
        words = min(_MOST_WORDS, -(-bits // 64))
        budget.spend(words * len(members.values))
        self._labels, size = cycle_labels(evaluator, words), budget.heat(graph.size)

        self._basis = np.zeros((64 * words + 1, words + 2), np.int64)
        kept = np.zeros(len(members.values), np.bool_)
        _independent.for_size(size)(self._labels, *members, self._basis, kept)
        ranks = totals(members.owners, kept, model.compound_count)
        self._spanning = Ragged(starts(ranks), members.values[kept])
        self._held = np.zeros(graph.link_count, np.bool_)
        # Each link that looked dependent must be one more piece, or the labels prove nothing.
        self._opaque = np.zeros(model.compound_count, np.bool_)
        for compound in np.flatnonzero(ranks < members.lengths).tolist():
            budget.spend(graph.node_count + graph.link_count)
            working = carries & ~only(graph.link_count, members.row(compound))
            piece = label_pieces(graph, working, budget.heat(graph.size))
            more = np.count_nonzero(piece == np.arange(len(piece))) - len(model.cuts.island_size)
            self._opaque[compound] = more != len(members.row(compound)) - ranks[compound]

        self._fraying: dict[int, list[int]] = defaultdict(list)
        for element, loss in evaluator.compound_losses.items():
            for endpoint in loss.frayed.tolist():
                self._fraying[endpoint].append(element - model.first_compound)

    def _members(self, carries: Mask) -> Ragged:
        """Per compound, the transit links that fail. Those within a site matter to no one else."""
        model = self._evaluator.model
        lists = []
        for compound in range(model.compound_count):
            links, nodes = (part.row(compound) for part in model.compounds)
            if len(nodes):
                neighbours, around = model.paths.around(nodes)
                links = distinct(np.append(links, around[~np.isin(neighbours, nodes)]))
            lists.append(links[carries[links]])
        lengths = np.array([len(links) for links in lists])
        return Ragged(starts(lengths), np.concatenate(lists, dtype=np.int64))

    def of(self, compound: int) -> Mask:
        """Per compound, whether it may be tangled with this one. Only later ones are tested."""
        evaluator, tangled = self._evaluator, self._opaque | self._opaque[compound]
        evaluator.budget.spend(len(self._spanning.values))
        _dependent.for_size(evaluator.budget.heat(0))(
            self._labels, *self._spanning, compound, self._basis, self._held, tangled
        )
        if loss := evaluator.compound_losses.get(evaluator.model.first_compound + compound):
            for endpoint in loss.frayed.tolist():
                tangled[self._fraying[endpoint]] = True
        return tangled


@lean_kernel
def _independent(labels: Ints, start: Ints, links: Ints, basis: Ints, kept: Mask) -> None:
    for compound in range(len(start) - 1):
        rank = 0
        for place in range(start[compound], start[compound + 1]):
            if _extends(basis, rank, labels, links[place]):
                kept[place] = True
                rank += 1


@lean_kernel
def _dependent(
    labels: Ints, start: Ints, links: Ints, first: int, basis: Ints, held: Mask, tangled: Mask
) -> None:
    own = start[first + 1] - start[first]
    for rank in range(own):
        held[links[start[first] + rank]] = True
        _extends(basis, rank, labels, links[start[first] + rank])
    for compound in range(first + 1, len(tangled)):
        rank, place = own, start[compound]
        while place < start[compound + 1] and not tangled[compound]:
            if not held[links[place]]:
                tangled[compound] = not _extends(basis, rank, labels, links[place])
                rank += 1
            place += 1
    for place in range(start[first], start[first + 1]):
        held[links[place]] = False


@helper
def _extends(basis: Ints, rank: int, labels: Ints, link: int) -> bool:
    """Gaussian elimination. A row of `basis` ends with the word and the place of its pivot bit."""
    words = labels.shape[1]
    for word in range(words):
        basis[rank, word] = labels[link, word]
    for row in range(rank):
        applies = -((basis[rank, basis[row, words]] >> basis[row, words + 1]) & 1)
        for word in range(words):
            basis[rank, word] ^= basis[row, word] & applies
    for word in range(words):
        if basis[rank, word] != 0:
            bit = 0
            while (basis[rank, word] >> bit) & 1 == 0:
                bit += 1
            basis[rank, words], basis[rank, words + 1] = word, bit
            return True
    return False
