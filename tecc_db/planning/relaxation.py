"""What a choice of fractions of links overlooks. Finding it spares the solver most branching."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tecc_db.core.pairing import Floats
from tecc_db.failures.model import Model, Scenario, only
from tecc_db.planning.candidates import Candidates
from tecc_db.planning.covering import Cover, apart

# Both searches hold a square of this many nodes.
MOST_NODES = 400


def thin_cuts(
    model: Model, candidates: Candidates, shares: Floats, survive: int
) -> Iterator[Scenario]:
    """The existing links of cuts that these shares of the candidates leave thin, or nearly so.

    They are the cuts of the phases of Stoer and Wagner's search for a minimum cut.
    """
    graph = model.paths.graph
    weight = np.zeros((graph.node_count, graph.node_count))
    np.add.at(weight, (graph.sources, graph.targets), 1)
    np.add.at(weight, (candidates.sources, candidates.targets), shares)
    weight += weight.T
    np.fill_diagonal(weight, 0)
    head = np.arange(graph.node_count)
    for left in range(graph.node_count, 1, -1):
        pull = np.where(head == np.arange(len(head)), 0.0, -np.inf)
        last = before = 0
        for _ in range(left):
            before, last = last, int(pull.argmax())
            pull += weight[last]
            pull[last] = -np.inf
        side = head == last
        links = np.flatnonzero(side[graph.sources] != side[graph.targets])
        if weight[last].sum() < survive + 2 and len(links) <= survive:
            yield tuple(model.link_elements(links).tolist())
        weight[before] += weight[last]
        weight[:, before] += weight[:, last]
        weight[last] = weight[:, last] = weight[before, before] = 0
        head[side] = before


def odd_sums(cover: Cover, shares: Floats) -> list[tuple[int, ...]]:
    """Sets of needs that want an odd number of link ends, and get only half of the last link.

    A link has two ends, so half the sum of such needs can be rounded up on both sides. Tried are
    the small needs on either side of each need, with that need or without it.
    """
    count, rows = cover.candidates.model.graph.node_count, cover.rows
    small, used = np.array(apart(cover.needs, count)), np.flatnonzero(shares > 1e-9)
    meets, is_used = np.zeros((len(cover.needs), len(used))), shares[rows.values] > 1e-9
    meets[rows.owners[is_used], np.searchsorted(used, rows.values[is_used])] = 1
    firsts = [cover.needs[place].nodes[0] for place in small]
    inside = np.array([only(count, need.nodes)[firsts] for need in cover.needs])
    found = []
    for members in (inside, ~inside):
        wanted = members @ cover.wanted[small]
        with_it = wanted % 2 == 0
        wanted = wanted + with_it * cover.wanted
        given = np.ceil((members @ meets[small] + with_it[:, None] * meets) / 2) @ shares[used]
        for need in np.flatnonzero((wanted % 2 == 1) & (given < (wanted + 1) // 2 - 0.02)).tolist():
            found.append((*small[members[need]].tolist(), *[need] * int(with_it[need])))
    return sorted(set(found), key=lambda needs: (len(needs), needs))
