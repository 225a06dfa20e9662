"""Which of many cuts cut off one particular node."""

from __future__ import annotations

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.indexing import only, without_none
from tecc_db.core.ragged import starts
from tecc_db.failures.evaluator import Evaluator, NextFailures
from tecc_db.failures.faults import Scenario
from tecc_db.failures.rings import WorstPairs
from tecc_db.failures.system import System


def cutting_off_node(evaluator: Evaluator, first: Ints, second: Ints, node: int) -> WorstPairs:
    """These scenarios, with a `cut_off` of NONE where they leave the node connected.

    Two links of a chain stand for all its pairs, and give way to the worst that cuts the node off.
    """
    system, singles, chain = evaluator.system, evaluator.singles, evaluator.chain_of(first)
    is_chain = (second != NONE) & (chain != NONE) & (chain == evaluator.chain_of(second))
    reaches = np.isin(first, singles.element[_cut_off_by_each(evaluator, (), singles, node)])
    cut_off = np.where(reaches, evaluator.alone[first], NONE)
    found = WorstPairs(cut_off, first.copy(), second.copy(), np.zeros_like(is_chain))
    for column, worst in zip(found, _worst_pairs_for(evaluator, node), strict=True):
        column[is_chain] = worst[chain[is_chain]]
    is_plain = system.is_plain[first] & ((second == NONE) | (is_chain & system.is_plain[second]))
    rows = np.flatnonzero(~is_plain)
    found.link_a[rows], found.link_b[rows] = first[rows], second[rows]
    found.cut_off[rows] = _weights_with(evaluator, first[rows], second[rows], node)
    return found


def _weights_with(evaluator: Evaluator, first: Ints, second: Ints, node: int | None) -> Ints:
    """What each scenario cuts off, by trying it. NONE if the node is not among that."""
    lost = evaluator.cut_off_by_each(first, second, evaluator.budget)
    weights = lost.sums(evaluator.weight[lost.values])
    return weights if node is None else np.where(lost.sums(lost.values == node), weights, NONE)


def partners_in_chain(evaluator: Evaluator, link: int, node: int | None) -> tuple[Ints, Ints]:
    """The other links of a link's chain, worst first, and what each cuts off together with it.

    Given a node, only those with which it cuts that node off.
    """
    chain = evaluator.chains.row(int(evaluator.chain_of(link)))
    partners, after = chain[chain != link], evaluator.next_failures((link,), evaluator.rings.roots)
    cut_off = np.full(evaluator.system.element_count, 0 if node is None else NONE)
    reaches = slice(None) if node is None else _cut_off_by_each(evaluator, (link,), after, node)
    cut_off[after.element[reaches]] = after.cut_off[reaches]
    wide = partners[~(evaluator.system.is_plain[partners] & evaluator.system.is_plain[link])]
    cut_off[wide] = _weights_with(evaluator, wide, np.full_like(wide, link), node)
    partners = partners[cut_off[partners] != NONE]
    partners = partners[np.argsort(-cut_off[partners], kind="stable")]
    return partners, cut_off[partners]


def separation(system: System, node: int) -> tuple[Ints, list[list[Ints]]] | None:
    """The bridges from the sole anchor to the node, and the two ways round each ring between them.

    None if they are not connected.
    """
    assert system.anchors is not None
    evaluator = Evaluator(system, only(system.graph.node_count, [node]))
    if len(evaluator.unreachable):
        return None
    rings, ways = evaluator.rings, []
    above = rings.tree.above(int(rings.component[node]))[::-1]
    for chain in np.flatnonzero(np.isin(rings.chains.row, above)).tolist():
        links, _, start = rings.around(chain, int(system.anchors[0]))
        end = rings.around(chain, node)[2]
        ways.append(np.split(np.roll(links, -start - 1), [(end - start) % len(links)]))
    return without_none(rings.bridge[above]), ways


def _cut_off_by_each(
    evaluator: Evaluator, first: Scenario, seconds: NextFailures, node: int
) -> Mask:
    """Per second, whether it cuts the node off together with `first`, which splits nothing."""
    tree, system = seconds.tree, evaluator.system
    above = tree.above(node)
    if not above or not evaluator.weight[node]:
        return np.zeros(len(seconds.row), np.bool_)
    is_link = seconds.element < system.first_node
    below = np.isin(seconds.row, above) & (is_link | (seconds.row != above[0]))
    same_island = tree.rows.root[seconds.row] == above[-1]
    is_turned = same_island & (seconds.margin < 0) & is_link & (not system.is_multihomed)
    reaches = np.where(is_turned, ~below, below) & (seconds.cut_off > 0)
    for place in np.flatnonzero(same_island & (seconds.margin <= 0) & ~is_turned).tolist():
        reaches[place] = node in evaluator.cut_off((*first, int(seconds.element[place])))
    return reaches


def _worst_pairs_for(evaluator: Evaluator, node: int) -> WorstPairs:
    """Per chain, the worst of the pairs that cut the node off; NONE where none does."""
    rings, worst = evaluator.rings, evaluator.worst_pairs
    rows, chains, above = rings.tree.rows, rings.chains, rings.tree.above(rings.component[node])
    reaches = np.isin(chains.row, above) & (worst.cut_off > 0) & bool(evaluator.weight[node])
    cut_off = np.where(reaches, worst.cut_off, NONE)
    found = WorstPairs(cut_off, worst.link_a.copy(), worst.link_b.copy(), worst.central)
    if evaluator.system.anchored or not above or not evaluator.weight[node]:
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
        found.cut_off[chain] = evaluator.weigh(lost) if node in lost else NONE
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
