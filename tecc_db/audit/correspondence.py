"""Which element of an earlier network each of today's is, when ids and names may have changed.

A node is known by its key, and a site or risk group by its name. A link is known by its ends; its
risk groups and its id only tell parallel links apart. What is left goes by id, and a group that is
left by the links that it holds.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from tecc_db.audit.memory import comparable, locate_nodes
from tecc_db.core.graph import NONE, Ints
from tecc_db.core.placement import pair_codes
from tecc_db.core.ragged import distinct
from tecc_db.failures.comparison import Correspondence
from tecc_db.failures.model import NOTHING, only, or_none
from tecc_db.model import keys
from tecc_db.queries.view import View


def correspond(now: View, before: View) -> Correspondence:
    node = locate_nodes(now.network.node_keys, before.network.node_keys)
    name = before.locate_names(now.names)
    link = _links(now, before, node)
    compound = np.full(now.model.compound_count, NONE)
    named = np.flatnonzero((name != NONE) & (now.element_of_name >= now.model.first_compound))
    compound[now.element_of_name[named] - now.model.first_compound] = before.element_of_name[
        name[named]
    ]
    for unknown in np.flatnonzero(compound == NONE).tolist():
        links, nodes = (members.row(unknown) for members in now.model.compounds)
        compound[unknown] = _likest(before, link[links], node[nodes])
    fallible = (node != NONE) & or_none(before.model.fallible, node).astype(bool)
    own = np.where(fallible, before.model.first_node + node, NONE)
    return Correspondence(node, np.concatenate([link, own, compound]))


def same_links(now: View, before: View, node: Ints) -> Ints:
    """Per link, an earlier one of its own with the same ends, or NONE. `node` maps the nodes."""
    graph, old = now.network.graph, before.network.graph
    by_id, ends, old_ends = _ids_and_ends(now, before, node)
    risks = ends + _sums(now, before.locate_names(now.names) + 1)
    old_risks = old_ends + _sums(before, np.arange(len(before.names)) + 1)

    link = np.full(graph.link_count, NONE)
    if not old.link_count:
        return link
    for marks, old_marks in ((risks, old_risks), (ends, old_ends)):
        free = ~only(old.link_count + 1, link)
        same = (link == NONE) & (by_id != NONE) & free[by_id] & (marks == old_marks[by_id])
        link[same] = by_id[same]
        left, spare = np.flatnonzero(link == NONE), np.flatnonzero(~only(len(free), link)[:-1])
        link[left] = or_none(spare, _pair_off(marks[left], old_marks[spare]))
    return link


def _ids_and_ends(now: View, before: View, node: Ints) -> tuple[Ints, Ints, Ints]:
    graph, old = now.network.graph, before.network.graph
    return (
        keys.locate(*comparable(now.network.link_ids, before.network.link_ids)),
        pair_codes(node[graph.sources], node[graph.targets]),
        pair_codes(old.sources, old.targets),
    )


def _links(now: View, before: View, node: Ints) -> Ints:
    link = same_links(now, before, node)
    by_id, ends, old_ends = _ids_and_ends(now, before, node)
    # One more link beside an old one is no new way to fail.
    left = np.flatnonzero(link == NONE)
    beside = first_places(ends[left], old_ends)
    link[left] = np.where(beside == NONE, by_id[left], beside)
    return link


def first_places(wanted: Ints, among: Ints) -> Ints:
    """The first place of each wanted number, or NONE."""
    return keys.locate(pa.array(wanted, keys.INTEGER), pa.array(among, keys.INTEGER))


def _sums(view: View, numbers: Ints) -> Ints:
    """Per link, a mark of its set of risk groups, given a number for each."""
    links, sums = view.groups.links, np.zeros(view.model.first_node, np.int64)
    np.add.at(sums, links.values, scrambled(numbers[links.owners]))
    return sums


def scrambled(numbers: Ints) -> Ints:
    """Such that the sums of different sets seldom agree."""
    mixed = numbers.astype(np.int64) * 0x2545F4914F6CDD1D
    return (mixed ^ mixed >> 31) * 0x27BB2EE687B0B0FD


def _pair_off(marks: Ints, among: Ints) -> Ints:
    """The nth of each mark goes with its nth place in `among`, or with NONE."""
    order, places = np.argsort(marks, kind="stable"), np.argsort(among, kind="stable")
    ordered, available = marks[order], among[places]
    nth = np.arange(len(marks)) - np.searchsorted(ordered, ordered)
    at = np.searchsorted(available, ordered) + nth
    found = np.empty(len(marks), np.int64)
    found[order] = or_none(
        places, np.where(at < np.searchsorted(available, ordered, "right"), at, NONE)
    )
    return found


def _likest(before: View, links: Ints, nodes: Ints) -> int:
    """The one element that held most of these links or nodes."""
    links, nodes = distinct(links[links != NONE]), distinct(nodes[nodes != NONE])
    held = [before.model.elements_on(links[at : at + 1], NOTHING) for at in range(len(links))]
    held += [before.model.elements_on(NOTHING, nodes[at : at + 1]) for at in range(len(nodes))]
    elements, counts = np.unique(np.concatenate([NOTHING, *held]), return_counts=True)
    return int(elements[::-1][counts[::-1].argmax()]) if len(elements) else NONE
