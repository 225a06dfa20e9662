"""The graph that the page draws: dots that stand for nodes, and lines that stand for links.

A small network is its own picture. A large one has every link contracted but those of a few
cuts, which leaves the cactus around them. Either way, failing any dots and lines that are not
fixed cuts off exactly the nodes that it cuts off in the network, but for what rests on them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Graph, Ints, Mask
from tecc_db.core.indexing import only
from tecc_db.core.pieces import label_pieces
from tecc_db.core.ragged import distinct, firsts, totals
from tecc_db.queries.domains import LINK
from tecc_db.queries.failure_model import FailureModel

# Of the pieces that have the same neighbours, all but this many share one dot.
PIECES_KEPT_APART = 3
# A piece with more links in cuts than this is never opened up.
SIMPLE_PIECE = 10


class Picture(NamedTuple):
    dot_of_node: Ints  # NONE for a node that is ignored, or in an island that is left out
    namesake: Ints  # per dot, its smallest node in scope, or any
    size: Ints
    loose: Mask  # the dot holds several pieces that no link joins
    fixed: Mask  # the dot cannot be failed
    # Per line, with a < b. A line stands for one link, or for all that join two dots.
    a: Ints
    b: Ints
    link: Ints  # NONE where it cannot be failed


def carrying(model: FailureModel) -> Mask:
    """The links that paths may use. An endpoint's count only within its own island."""
    _, sources, targets = model.network.graph
    island, far = model.evaluator().island, model.system.paths.graph.targets[: len(sources)]
    own = island[sources]
    return (sources != far) & (own == island[far]) & (own == island[targets])


def cut_links(model: FailureModel) -> tuple[Ints, Ints]:
    """The bridges, and the links of chains."""
    splitting = model.evaluator().splitting
    return splitting[model.elements.kind[splitting] == LINK], model.evaluator().chains.values


def whole(model: FailureModel) -> Picture:
    graph, nodes = model.network.graph, np.flatnonzero(~model.system.ignored)
    dot_of_node = np.full(graph.node_count, NONE)
    dot_of_node[nodes] = np.arange(len(nodes))
    links, never = np.arange(graph.link_count), np.zeros(len(nodes), np.bool_)
    lines = _lines(graph, dot_of_node, links, links)
    return Picture(dot_of_node, nodes, np.ones_like(nodes), never, never, *lines)


def contracted(
    model: FailureModel, *, links: Ints, nodes: Ints, islands: Ints, extra_links: int
) -> Picture:
    """Draws `islands`, keeping `links` and `nodes`, which lie in them.

    Up to `extra_links` further links in cuts are kept, to open up the simplest pieces.
    """
    graph, evaluator, count = model.network.graph, model.evaluator(), model.network.graph.node_count
    shown = only(len(evaluator.island), islands)[evaluator.island[:count]] & ~model.system.ignored
    used = carrying(model) & shown[graph.sources]
    kept, apart = only(graph.link_count, links), only(count, nodes)
    piece = _pieces(model, used, kept, apart)
    kept[_inside_simplest_pieces(model, piece, shown, extra_links)] = True
    piece = _pieces(model, used, kept, apart)

    links = np.flatnonzero(kept)
    spokes = np.flatnonzero(used & ~kept & (piece[graph.sources] != piece[graph.targets]))
    signature = _signatures(model, piece, spokes)
    for unique in (nodes, model.anchors, graph.sources[links], graph.targets[links]):
        signature[piece[unique]] = 0
    counted = evaluator.weight[:count] > 0
    leader, loose, bundled = _bundle(piece, evaluator.weight[:count], signature)

    leader = leader[piece]
    heads = np.flatnonzero(shown & (leader == np.arange(count)))
    number = np.full(count, NONE, np.int32)
    number[heads] = np.arange(len(heads))
    dot_of_node = number[leader]
    size = np.bincount(dot_of_node + 1, minlength=len(heads) + 1)[1:]

    a, b = np.sort([leader[graph.sources[spokes]], leader[graph.targets[spokes]]], axis=0)
    pairs = a.astype(np.int64) * count + b
    _, first, repeats = np.unique(pairs, return_index=True, return_counts=True)
    single = np.where((repeats == 1) & ~(bundled[a] | bundled[b])[first], spokes[first], NONE)
    lines = _lines(graph, dot_of_node, np.append(links, spokes[first]), np.append(links, single))
    fixed = (size > 1) | bundled[heads]
    namesake = np.full(len(size), count)
    np.minimum.at(namesake, dot_of_node[counted & shown], np.flatnonzero(counted & shown))
    namesake = np.where(namesake == count, heads, namesake)
    return Picture(dot_of_node, namesake, size, loose[heads], fixed, *lines)


def _pieces(model: FailureModel, used: Mask, kept: Mask, apart: Mask) -> Ints:
    """For each node, the smallest transit node that shares its fate, or itself."""
    graph = count, sources, targets = model.network.graph
    transit, tier = model.system.paths.transit[:count], model.system.paths.tier
    joins = transit & ~apart
    # A link from one tier to the next leads one way only, so its ends may fare differently.
    is_level = tier[sources] == tier[targets]
    piece = label_pieces(graph, used & ~kept & joins[sources] & joins[targets] & is_level)
    anchors = np.setdiff1d(model.anchors, model.system.disabled)
    if len(anchored := piece[anchors[joins[anchors]]]):
        piece[only(count, anchored)[piece]] = anchored.min()
    if transit.all():
        return piece
    # An endpoint goes with a piece if all its links lead there and none of them can fail.
    lowest, highest = np.full(count, count), np.full(count, NONE)
    for near, far in ((sources, targets), (targets, sources)):
        links = np.flatnonzero(used & ~transit[near])
        reached = np.where(joins[far[links]] & ~kept[links], piece[far[links]], NONE)
        np.minimum.at(lowest, near[links], reached)
        np.maximum.at(highest, near[links], reached)
    return np.where((lowest == highest) & (lowest != NONE) & ~apart, lowest, piece)


def _inside_simplest_pieces(model: FailureModel, piece: Ints, shown: Mask, allowance: int) -> Ints:
    count, sources, targets = model.network.graph
    links = np.concatenate(cut_links(model))
    owner = piece[sources[links]]
    inside = (owner == piece[targets[links]]) & shown[owner]
    links, owner = links[inside], owner[inside]
    counts = np.bincount(owner, minlength=count)
    candidates = np.flatnonzero((counts > 0) & (counts <= SIMPLE_PIECE))
    candidates = candidates[np.argsort(counts[candidates], kind="stable")]
    return links[np.isin(owner, candidates[np.cumsum(counts[candidates]) <= allowance])]


def _signatures(model: FailureModel, piece: Ints, spokes: Ints) -> Ints:
    """A hash of each piece's neighbours and of its tier; 0 if it has none."""
    count, sources, targets = model.network.graph
    a, b = piece[sources[spokes]].astype(np.int64), piece[targets[spokes]].astype(np.int64)
    near, far = np.divmod(distinct(np.append(a * count + b, b * count + a)), count)
    token = np.random.default_rng(0).integers(1, 2**63, count)
    signature = np.zeros(count, np.int64)
    np.add.at(signature, near, token[far])
    return np.where(signature == 0, 0, signature + model.system.paths.tier[:count])


def _bundle(piece: Ints, weights: Ints, signature: Ints) -> tuple[Ints, Mask, Mask]:
    """Merges pieces of one signature, so that a hub with a million leaves stays a few dots.

    The heaviest stay apart, since one of them may be what remains when the hub fails. Gives each
    piece's leader, the merged ones, and those with the ones that stayed apart.
    """
    count, counted = len(piece), weights > 0
    weight, smallest = totals(piece, weights, count), np.full(count, count)
    np.minimum.at(smallest, piece[counted], np.flatnonzero(counted))
    pieces = np.flatnonzero(signature)
    pieces = pieces[np.lexsort((smallest[pieces], -weight[pieces], signature[pieces]))]
    begins = firsts(signature[pieces])
    kind = np.cumsum(begins) - 1
    is_crowded = np.bincount(kind)[kind] > PIECES_KEPT_APART + 1
    merger = np.flatnonzero(begins)[kind] + PIECES_KEPT_APART
    merged = is_crowded & (np.arange(len(pieces)) >= merger)
    leader = np.arange(count)
    leader[pieces[merged]] = pieces[merger[merged]]
    return leader, only(count, pieces[merged]), only(count, pieces[is_crowded])


def _lines(graph: Graph, dot_of_node: Ints, links: Ints, meant: Ints) -> tuple[Ints, Ints, Ints]:
    a, b = np.sort([dot_of_node[graph.sources[links]], dot_of_node[graph.targets[links]]], axis=0)
    order = np.lexsort((b, a))
    order = order[(a[order] != b[order]) & (a[order] != NONE)]
    return a[order], b[order], meant[order]
