"""Which two domains can cut off, together, a node that neither cuts off alone.

If their labels are linearly independent, every cut among their links is a sum of cuts of each, and
nothing new is cut off.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from tecc_db.core.compiled import helper, lean_kernel
from tecc_db.core.graph import Ints, Mask
from tecc_db.core.indexing import only
from tecc_db.core.pieces import label_pieces
from tecc_db.core.ragged import Ragged, distinct, starts, totals
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.labels import cycle_labels, transit_links

_MOST_WORDS = 4
_SPARE_BITS = 20


class JointCuts:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, system, budget = evaluator, evaluator.system, evaluator.budget
        graph = system.paths.graph
        carries = transit_links(system)
        members = self._members(carries)
        bits = 2 * int(members.lengths.max(initial=0)) + _SPARE_BITS
        words = min(_MOST_WORDS, -(-bits // 64))
        budget.spend(words * len(members.values))
        self._labels, size = cycle_labels(evaluator, words), budget.heat(graph.size)

        self._basis = np.zeros((64 * words + 1, words + 2), np.int64)
        kept = np.zeros(len(members.values), np.bool_)
        _independent.for_size(size)(self._labels, *members, self._basis, kept)
        ranks = totals(members.owners, kept, system.domain_count)
        self._spanning = Ragged(starts(ranks), members.values[kept])
        self._held = np.zeros(graph.link_count, np.bool_)
        # Each link that looked dependent must be one more piece, or the labels prove nothing.
        self._opaque = np.zeros(system.domain_count, np.bool_)
        for domain in np.flatnonzero(ranks < members.lengths).tolist():
            budget.spend(graph.node_count + graph.link_count)
            working = carries & ~only(graph.link_count, members.row(domain))
            piece = label_pieces(graph, working, budget.heat(graph.size))
            more = np.count_nonzero(piece == np.arange(len(piece))) - len(system.cuts.island_size)
            self._opaque[domain] = more != len(members.row(domain)) - ranks[domain]

        self._fraying: dict[int, list[int]] = defaultdict(list)
        for element, loss in evaluator.domain_losses.items():
            for endpoint in loss.degraded.tolist():
                self._fraying[endpoint].append(element - system.first_domain)

    def _members(self, carries: Mask) -> Ragged:
        """Per domain, the transit links that fail. Those within a site matter to no one else."""
        system = self._evaluator.system
        lists = []
        for domain in range(system.domain_count):
            links, nodes = (part.row(domain) for part in (system.domain_links, system.domain_nodes))
            if len(nodes):
                neighbours, around = system.paths.around(nodes)
                links = distinct(np.append(links, around[~np.isin(neighbours, nodes)]))
            lists.append(links[carries[links]])
        lengths = np.array([len(links) for links in lists])
        return Ragged(starts(lengths), np.concatenate(lists, dtype=np.int64))

    def of(self, domain: int) -> Mask:
        """Per domain, whether it may be joint with this one. Only later ones are tested."""
        evaluator, joint = self._evaluator, self._opaque | self._opaque[domain]
        evaluator.budget.spend(len(self._spanning.values))
        _dependent.for_size(evaluator.budget.heat(0))(
            self._labels, *self._spanning, domain, self._basis, self._held, joint
        )
        if loss := evaluator.domain_losses.get(evaluator.system.first_domain + domain):
            for endpoint in loss.degraded.tolist():
                joint[self._fraying[endpoint]] = True
        return joint


@lean_kernel
def _independent(labels: Ints, start: Ints, links: Ints, basis: Ints, kept: Mask) -> None:
    for domain in range(len(start) - 1):
        rank = 0
        for place in range(start[domain], start[domain + 1]):
            if _extends(basis, rank, labels, links[place]):
                kept[place] = True
                rank += 1


@lean_kernel
def _dependent(
    labels: Ints, start: Ints, links: Ints, first: int, basis: Ints, held: Mask, joint: Mask
) -> None:
    own = start[first + 1] - start[first]
    for rank in range(own):
        held[links[start[first] + rank]] = True
        _extends(basis, rank, labels, links[start[first] + rank])
    for domain in range(first + 1, len(joint)):
        rank, place = own, start[domain]
        while place < start[domain + 1] and not joint[domain]:
            if not held[links[place]]:
                joint[domain] = not _extends(basis, rank, labels, links[place])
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
