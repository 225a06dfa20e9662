"""A label for each link, such that the labels of any cut XOR to zero.

Source: Pritchard and Thurimella, "Fast computation of small cuts via cycle space sampling". Chance
can only make links look like a cut that are none, which costs a needless try and no more.
"""

from __future__ import annotations

import numpy as np

from tecc_db.core.compiled import lean_kernel
from tecc_db.core.graph import NONE, Graph, Ints, Mask
from tecc_db.core.indexing import only
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.system import System

_MOST_LINKS_OF_A_NODE = 14
_MOST_SUMS = 2**24


def transit_links(system: System) -> Mask:
    graph = system.paths.graph
    return (graph.sources != graph.targets) & ~only(graph.link_count, system.uplinks[0])


def cycle_labels(evaluator: Evaluator, words: int) -> Ints:
    """A row of 64-bit words per link. Only those of transit links mean anything."""
    graph, forest, budget = evaluator.system.paths.graph, evaluator.forest, evaluator.budget
    budget.spend(words * graph.link_count)
    labels = np.random.default_rng(0).integers(-(2**63), 2**63, (graph.link_count, words))
    sums, carries = np.zeros((graph.node_count, words), np.int64), transit_links(evaluator.system)
    _label.for_size(budget.heat(graph.size))(
        graph, carries, forest.link, forest.order, labels, sums
    )
    return labels


def in_no_small_cut(evaluator: Evaluator, nodes: Ints) -> Mask:
    """Per transit node, whether no link and no other node cuts off more together with it.

    If one did, some of the node's links would have the same sum as that link, or as some of that
    node's. So all such sums are listed, and a node is cleared if each of its own is unique. Nodes
    with too many links to list are not cleared, and answer for their pairs with those that are.
    """
    system, labels = evaluator.system, cycle_labels(evaluator, 1)[:, 0]
    graph, (start, _), _ = system.paths
    links, degree = np.flatnonzero(transit_links(system)), np.diff(start)[nodes]
    degree[np.isin(nodes, system.uplinks[2])] = 0  # an endpoint may depend on it
    sums, owners = [np.zeros(1, np.int64), labels[links]], [np.full(1 + len(links), NONE)]
    cleared, room = np.zeros(graph.node_count + 1, np.bool_), _MOST_SUMS
    for count in range(3, _MOST_LINKS_OF_A_NODE + 1):
        alike = nodes[degree == count][: room >> count]
        own = labels[system.paths.around(alike)[1]].reshape(-1, count)
        # A set of links and the rest have one sum, so the last link is left out of the sets.
        subsets = np.zeros((len(alike), 1), np.int64)
        for column in own.T[:-1]:
            subsets = np.hstack([subsets, subsets ^ column[:, None]])
        sizes = np.bitwise_count(np.arange(subsets.shape[1]))
        subsets = subsets[:, (sizes > 1) & (sizes < count - 1)]
        sums.append(subsets.ravel())
        owners.append(np.repeat(alike, subsets.shape[1]))
        cleared[alike], room = True, room - subsets.size
    values = np.concatenate(sums)
    evaluator.budget.spend(10 * len(values))
    ordered = np.sort(values)
    repeated = np.isin(values, ordered[1:][ordered[1:] == ordered[:-1]])
    cleared[np.concatenate(owners)[repeated]] = False
    doubled = links[repeated[1 : 1 + len(links)]]
    cleared[graph.sources[doubled]] = cleared[graph.targets[doubled]] = False
    return cleared[nodes]


@lean_kernel
def _label(
    graph: Graph, carries: Mask, tree_link: Ints, order: Ints, labels: Ints, sums: Ints
) -> None:
    """Replaces each tree link's label with the sum of those that leave its subtree."""
    for link in range(len(carries)):
        source, target = graph.sources[link], graph.targets[link]
        if carries[link] and tree_link[source] != link and tree_link[target] != link:
            for word in range(labels.shape[1]):
                sums[source, word] ^= labels[link, word]
                sums[target, word] ^= labels[link, word]
    for place in range(len(order) - 1, -1, -1):
        node = order[place]
        link = tree_link[node]
        if link != NONE:
            parent = graph.sources[link] if graph.targets[link] == node else graph.targets[link]
            for word in range(labels.shape[1]):
                labels[link, word] = sums[node, word]
                sums[parent, word] ^= sums[node, word]
