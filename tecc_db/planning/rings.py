"""What a long ring, or a long path of bridges, asks of the links that let it survive two failures.

Divide a stretch of it into p parts. Every run of parts hangs on two links, so a new link must leave
it. Count a new link once if it joins neighbouring parts or leaves the stretch, and twice if it
joins other parts. Then every remedy counts p or more: if a link joins two neighbours, merge them
and count again, and if none does, each part has a link's end to itself.

Halves of links can leave every run and still count far less than p, so these rows raise the bound.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Graph, Ints, Mask
from tecc_db.core.pairing import Floats
from tecc_db.core.pieces import label_pieces
from tecc_db.core.ragged import totals
from tecc_db.failures import System
from tecc_db.planning.candidates import Candidates
from tecc_db.planning.relaxation import Row

_MOST_PATHS = 40  # the longest; there is one for each two leaves
_ROWS_PER_RING = 4
_MOST_RUNS = 1500
_WORTH_A_ROW = 1e-3


class Ring(NamedTuple):
    """Pieces 1, 2, … follow each other. Piece 0 is the rest of the network."""

    piece: Ints  # per node
    may_be_part: Mask  # [i, j]: cutting off pieces i + 1 to j would break the rule

    def missed_rows(self, candidates: Candidates, shares: Floats) -> Iterator[Row]:
        """For the divisions that these shares miss by most."""
        everyone = np.arange(len(candidates))
        worst = _divisions(self.sums(candidates, shares), self.may_be_part)
        return (self.row(each, candidates, everyone) for each in islice(worst, _ROWS_PER_RING))

    def row(self, borders: Ints, candidates: Candidates, among: Ints) -> Row:
        """Each part ends at one of the borders, and begins after the one before."""
        part = np.searchsorted(borders, self.piece) % len(borders)
        one, other = part[candidates.sources[among]], part[candidates.targets[among]]
        weights = np.minimum(abs(one - other), 1 + ((one > 0) & (other > 0)))
        weights *= candidates.carries_transit[among]
        return Row(among[weights > 0], weights[weights > 0], len(borders) - 1)

    def sums(self, candidates: Candidates, shares: Floats) -> Floats:
        """[i, j]: the shares that lead from the pieces up to i to the pieces up to j."""
        between, built = np.zeros(self.may_be_part.shape), np.flatnonzero(shares)
        ends = self.piece[candidates.sources[built]], self.piece[candidates.targets[built]]
        np.add.at(between, ends, shares[built] * candidates.carries_transit[built])
        return (between + between.T).cumsum(axis=0).cumsum(axis=1)


def thinnest_runs(
    rings: Sequence[Ring], candidates: Candidates, shares: Floats, kept: Mask
) -> list[Row]:
    """Rows of one part, over the kept candidates. The solver starts anew for each that is late."""
    runs: list[tuple[float, int, int, int]] = []
    for at, ring in enumerate(rings):
        leaving = _leaving(ring.sums(candidates, shares))[ring.may_be_part]
        firsts, lasts = np.nonzero(ring.may_be_part)
        runs += [(leaving[k], at, firsts[k], lasts[k]) for k in np.argsort(leaving)[:_MOST_RUNS]]
    among, rows = np.flatnonzero(kept), {}
    for _, at, first, last in sorted(runs)[: 4 * _MOST_RUNS]:  # paths have runs in common
        row = rings[at].row(np.array([first, last]), candidates, among)
        rows[row.links.tobytes()] = row
    return list(rows.values())[:_MOST_RUNS]


def rings_of(system: System, weight: Ints, limit: int) -> Iterator[Ring]:
    """No two links may cut off more than `limit`, by `weight` of the transit nodes."""
    graph, transit = system.paths.graph, system.paths.transit
    weight = weight * transit
    if system.anchored:  # to cut the anchors off is to cut off the other side
        weight[system.super_anchor] = limit + 1
    carries, chains = transit[graph.sources] & transit[graph.targets], system.cuts.chains
    cycles = np.split(chains.link, chains.start[1:-1])
    for links in [*cycles, *_bridge_paths(graph, carries, system.cuts.bridges.link)]:
        if len(links) < 3:
            continue
        working = carries.copy()
        working[links] = False
        label = label_pieces(graph, working)
        ends = np.stack([label[graph.sources[links]], label[graph.targets[links]]], axis=1).tolist()
        number = np.zeros(graph.node_count, np.int64)
        for place in range(1, len(links)):
            (shared,) = set(ends[place - 1]) & set(ends[place])
            number[shared] = place
        piece = number[label]
        reached = np.cumsum(totals(piece, weight * np.isin(label, ends), len(links)))
        if reached[0] > limit:
            yield Ring(piece, reached - reached[:, None] > limit)


def _bridge_paths(graph: Graph, carries: Mask, bridges: Ints) -> list[Ints]:
    """From leaf to leaf in the trees that the bridges form."""
    working = carries.copy()
    working[bridges] = False
    zone = label_pieces(graph, working).tolist()
    around: dict[int, list[tuple[int, int]]] = {}
    for link in bridges.tolist():
        one, other = zone[graph.sources[link]], zone[graph.targets[link]]
        around.setdefault(one, []).append((other, link))
        around.setdefault(other, []).append((one, link))
    paths = []
    for leaf in (each for each, own in around.items() if len(own) == 1):
        walks: list[tuple[int, list[int]]] = [(leaf, [])]
        while walks:
            here, links = walks.pop()
            walks += [(far, [*links, link]) for far, link in around[here] if link not in links[-1:]]
            if len(around[here]) == 1 and here > leaf:
                paths.append(links)
    return [np.array(links) for links in sorted(paths, key=len, reverse=True)[:_MOST_PATHS]]


def _leaving(sums: Floats) -> Floats:
    """[i, j]: the shares that leave pieces i + 1 to j."""
    own = sums.diagonal()
    return sums[:, -1] - sums[:, -1:] - (own + own[:, None] - 2 * sums)


def _divisions(sums: Floats, may_be_part: Mask) -> Iterator[Ints]:
    """The borders of divisions whose count falls short, worst first, and sharing no last part.

    The count is what leaves each part, less what joins neighbours. So the worst division that ends
    in a given part follows from those that end where it begins.
    """
    size, own = len(sums), sums.diagonal()
    shortfall = np.where(may_be_part, 1 - _leaving(sums), -np.inf)
    before = np.full((size, size), NONE)
    for border in range(1, size - 1):
        joining = sums[border] - own[border] - sums[:border] + sums[:border, border, None]
        carried = shortfall[:border, border, None] + joining
        best = carried.max(axis=0)
        before[border] = np.where(best > 0, carried.argmax(axis=0), NONE)
        shortfall[border] += np.maximum(best, 0)
    for last in np.argsort(-shortfall.max(axis=0), kind="stable").tolist():
        borders = [last, int(shortfall[:, last].argmax())]
        if shortfall[borders[1], last] < _WORTH_A_ROW:
            return
        while (earlier := before[borders[-1], borders[-2]]) != NONE:
            borders.append(int(earlier))
        yield np.array(borders[::-1])
