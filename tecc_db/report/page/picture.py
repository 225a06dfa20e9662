"""The graph that the page draws: dots that stand for nodes, and lines that stand for links.

A small network is its own picture. A large one has every link contracted but those of a few
cuts, which leaves the cactus around them. Either way, removing a drawn cut from the picture
separates exactly the nodes that it separates in the network.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tecc_db.core.cuts import Cuts
from tecc_db.core.graph import NONE, Graph, Ints, Mask
from tecc_db.failures.pieces import label_pieces

# A cut node is one bit of an int64, and one more bit is for anchors.
MOST_CUT_NODES = 62
# Of the pieces that touch nothing but the same cut nodes, all but this many share one dot.
PIECES_KEPT_APART = 3
# A piece with more links in cuts than this is never opened up.
SIMPLE_PIECE = 10


class Picture(NamedTuple):
    """Dots are numbered in the order of their smallest node."""

    dot_of_node: Ints  # NONE in an island that is left out
    first_node: Ints
    size: Ints
    loose: Mask  # the dot holds several pieces that only cut nodes join
    # Per line, with a < b. A line stands for one link, or for all that join a cut node to a dot.
    a: Ints
    b: Ints
    link: Ints  # NONE where it stands for several


def whole(graph: Graph) -> Picture:
    nodes = np.arange(graph.node_count)
    links = np.flatnonzero(graph.sources != graph.targets)
    a, b = np.sort([graph.sources[links], graph.targets[links]], axis=0)
    order = np.lexsort((b, a))
    loose = np.zeros(len(nodes), np.bool_)
    return Picture(nodes, nodes, np.ones_like(nodes), loose, a[order], b[order], links[order])


def contracted(
    graph: Graph,
    cuts: Cuts,
    *,
    links: Ints,
    cut_nodes: Ints,
    islands: Ints,
    anchors: Ints,
    extra_links: int,
) -> Picture:
    """Draws `islands`, keeping `links` and `cut_nodes`, which lie in them.

    Up to `extra_links` further links in cuts are kept, to open up the simplest pieces.
    """
    shown = np.isin(np.arange(len(cuts.island_size)), islands).take(cuts.groups.island)
    bit = np.zeros(graph.node_count, np.int64)
    bit[cut_nodes] = 2 << np.arange(len(cut_nodes))
    is_cut_node = bit > 0
    spoke = is_cut_node.take(graph.sources) | is_cut_node.take(graph.targets)
    kept = np.zeros(graph.link_count, np.bool_)
    kept[links] = True

    piece = label_pieces(graph, ~(kept | spoke))
    kept[_inside_simplest_pieces(graph, cuts, piece, shown, extra_links)] = True
    piece = label_pieces(graph, ~(kept | spoke))

    links, spokes = np.flatnonzero(kept), np.flatnonzero(spoke & ~kept)
    signature = np.zeros(graph.node_count, np.int64)
    for near, far in ((graph.sources, graph.targets), (graph.targets, graph.sources)):
        np.bitwise_or.at(signature, piece[near[spokes]], bit[far[spokes]])
    for apart in (cut_nodes, graph.sources[links], graph.targets[links]):
        signature[piece[apart]] = 0
    anchored = piece[anchors]
    signature[anchored] |= signature[anchored] > 0
    leader, loose = _bundle(np.bincount(piece, minlength=graph.node_count), signature)

    leader = leader.take(piece)
    first_node = np.flatnonzero(shown & (leader == np.arange(graph.node_count)))
    number = np.full(graph.node_count, NONE, np.int32)
    number[first_node] = np.arange(len(first_node))
    dot_of_node = number.take(leader)
    size = np.bincount(dot_of_node + 1, minlength=len(first_node) + 1)[1:]
    lines = _lines(graph, dot_of_node, links, spokes)
    return Picture(dot_of_node, first_node, size, loose[first_node], *lines)


def _inside_simplest_pieces(
    graph: Graph, cuts: Cuts, piece: Ints, shown: Mask, allowance: int
) -> Ints:
    links = np.concatenate([cuts.bridges.link, cuts.chains.link])
    owner = piece.take(graph.sources.take(links))
    inside = (owner == piece.take(graph.targets.take(links))) & shown.take(owner)
    links, owner = links[inside], owner[inside]
    counts = np.bincount(owner, minlength=graph.node_count)
    candidates = np.flatnonzero((counts > 0) & (counts <= SIMPLE_PIECE))
    candidates = candidates[np.argsort(counts[candidates], kind="stable")]
    return links[np.isin(owner, candidates[np.cumsum(counts[candidates]) <= allowance])]


def _bundle(size: Ints, signature: Ints) -> tuple[Ints, Mask]:
    """Merges pieces of one signature, so that a hub with a million leaves stays a few dots.

    The largest stay apart, since one of them may be what remains when the hub fails.
    """
    leader, loose = np.arange(len(size)), np.zeros(len(size), np.bool_)
    pieces = np.flatnonzero(signature)
    pieces = pieces[np.lexsort((-size[pieces], signature[pieces]))]
    for alike in np.split(pieces, np.flatnonzero(np.diff(signature[pieces])) + 1):
        if len(merged := alike[PIECES_KEPT_APART:]) > 1:
            leader[merged] = merged.min()
            loose[merged.min()] = True
    return leader, loose


def _lines(graph: Graph, dot_of_node: Ints, links: Ints, spokes: Ints) -> tuple[Ints, Ints, Ints]:
    def ends(chosen: Ints) -> tuple[Ints, Ints]:
        one, other = dot_of_node[graph.sources[chosen]], dot_of_node[graph.targets[chosen]]
        return np.minimum(one, other), np.maximum(one, other)

    a, b = ends(spokes)
    pairs = a.astype(np.int64) * graph.node_count + b
    _, firsts, counts = np.unique(pairs, return_index=True, return_counts=True)
    a, b = ends(np.concatenate([links, spokes[firsts]]))
    link = np.concatenate([links, np.where(counts == 1, spokes[firsts], NONE)])
    order = np.lexsort((b, a))
    order = order[a[order] != b[order]]
    return a[order], b[order], link[order]
