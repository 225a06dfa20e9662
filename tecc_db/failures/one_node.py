"""Which of many cuts cut off one particular node."""

from __future__ import annotations

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.ragged import starts
from tecc_db.failures.evaluator import Evaluator, Seconds
from tecc_db.failures.model import Scenario
from tecc_db.failures.rings import WorstPairs


def cut_off_by_each(evaluator: Evaluator, first: Scenario, seconds: Seconds, node: int) -> Mask:
    """Per second, whether it cuts the node off together with `first`, which splits nothing."""
    tree, model = seconds.tree, evaluator.model
    above = tree.above(node)
    if not above or not evaluator.weight[node]:
        return np.zeros(len(seconds.row), np.bool_)
    is_link = seconds.element < model.first_node
    below = np.isin(seconds.row, above) & (is_link | (seconds.row != above[0]))
    same_island = tree.rows.root[seconds.row] == above[-1]
    is_turned = same_island & (seconds.margin < 0) & is_link & (not model.is_multihomed)
    reaches = np.where(is_turned, ~below, below) & (seconds.cut_off > 0)
    for place in np.flatnonzero(same_island & (seconds.margin <= 0) & ~is_turned).tolist():
        reaches[place] = node in evaluator.cut_off((*first, int(seconds.element[place])))
    return reaches


def worst_pairs_for(evaluator: Evaluator, node: int) -> WorstPairs:
    """Per chain, the worst of the pairs that cut the node off; NONE where none does."""
    rings, worst = evaluator.rings, evaluator.worst_pairs
    rows, chains, above = rings.tree.rows, rings.chains, rings.tree.above(rings.component[node])
    reaches = np.isin(chains.row, above) & (worst.cut_off > 0) & bool(evaluator.weight[node])
    cut_off = np.where(reaches, worst.cut_off, NONE)
    found = WorstPairs(cut_off, worst.link_a.copy(), worst.link_b.copy(), worst.central)
    if evaluator.model.anchored or not above or not evaluator.weight[node]:
        return found
    rest = rows.below[above[-1]] - rows.below[chains.row]
    close = (rows.root[chains.row] == above[-1]) & (rest <= rows.touch[chains.row])
    smallest = int(np.argmax((evaluator.island == evaluator.island[node]) & (evaluator.weight > 0)))
    for chain in np.flatnonzero(close).tolist():
        links = chains.links.row(chain)
        if len(links) > 2:
            links, weights, place = rings.around(chain, node)
            links = links[_heaviest_arc(weights, place, rings.around(chain, smallest)[2])]
        lost = evaluator.cut_off(tuple(links.tolist()))
        found.cut_off[chain] = len(lost) if node in lost else NONE
        found.link_a[chain], found.link_b[chain] = links
    return found


def _heaviest_arc(weights: Ints, place: int, wins_ties: int) -> list[int]:
    """The links around the heaviest arc of pieces that holds `place` and is the lighter side."""
    count, total = len(weights), int(weights.sum())
    running, middle = starts(np.tile(weights, 3)), place + count
    first = np.arange(middle, place + 1, -1)
    ends = [
        np.searchsorted(running, running[first] + (total - less) // 2, "right") - 1
        for less in (0, 1)
    ]
    stop = np.where((wins_ties - first) % count < ends[0] - first, ends[1], ends[0])
    stop = np.minimum(stop, first + count - 1)
    best = int(np.argmax(np.where(stop > middle, running[stop] - running[first], NONE)))
    return [first[best] % count, max(stop[best], middle + 1) % count]
