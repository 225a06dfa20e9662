"""`cuts`: what splits the network, ranked by the nodes that it cuts off."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.placement import pair_codes
from tecc_db.errors import InputError
from tecc_db.failures.model import NOTHING, only
from tecc_db.failures.one_node import cut_off_by_each, worst_pairs_for
from tecc_db.model.keys import Key
from tecc_db.queries.catalog import Link, Links, Node
from tecc_db.queries.findings import (
    CHAIN,
    CUT_NODE,
    ISLAND,
    KINDS,
    Findings,
    Kind,
    scenario_of,
    survey,
)
from tecc_db.queries.network import stored_chain_ids
from tecc_db.queries.pairs import PairList
from tecc_db.queries.resolve import find_links, find_nodes
from tecc_db.queries.view import Failure, View


@dataclass(frozen=True)
class Cut:
    """A chain comes with its worst pair among those that the filters allow."""

    kind: Kind
    nodes_cut_off: int
    links: Links  # a chain's in ring order
    chain: int | None = None  # its id in the stored results
    worst_pair: tuple[Link, Link] | None = None
    failure: Failure | None = None  # unless it is a bridge or a chain

    @property
    def cut_pairs(self) -> int:
        return len(self.links) * (len(self.links) - 1) // 2 if self.kind == "chain" else 0

    @property
    def risk_group(self) -> str | None:
        return next(iter(self.failure.risk_groups), None) if self.failure else None

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "nodes_cut_off": self.nodes_cut_off,
            "links": [link.to_dict() for link in self.links],
            "chain": self.chain,
            "cut_pairs": self.cut_pairs,
            "worst_pair": self.worst_pair and [link.to_dict() for link in self.worst_pair],
            "risk_group": self.risk_group,
            "failure": self.failure and self.failure.to_dict(),
        }


@dataclass(frozen=True)
class CutList:
    cuts: tuple[Cut, ...]
    left_out: int  # by `limit`
    node: Node | None
    link: Link | None
    # The links that form a cut pair with `link`, worst first, and what each pair cuts off.
    partners: Links
    partners_cut_off: Ints = field(compare=False)
    partners_left_out: int
    anchors: tuple[Node, ...]
    warnings: tuple[str, ...]
    complete: bool  # False if the search for pairs with a group, site or node stopped early

    def to_dict(self) -> dict[str, Any]:
        return {
            "cuts": [cut.to_dict() for cut in self.cuts],
            "left_out": self.left_out,
            "complete": self.complete,
            "node": self.node and self.node.to_dict(),
            "link": self.link and self.link.to_dict(),
            "partners": [
                {**link.to_dict(), "nodes_cut_off": count}
                for link, count in zip(self.partners, self.partners_cut_off.tolist(), strict=True)
            ],
            "partners_left_out": self.partners_left_out,
            "anchors": [anchor.to_dict() for anchor in self.anchors],
            "warnings": list(self.warnings),
        }


def list_cuts(
    view: View, *, node: Key | None = None, link: Key | None = None, limit: int | None = None
) -> CutList:
    """`node` keeps the cuts that cut that node off, and `link` those that it is part of."""
    if limit is not None and limit < 0:
        raise InputError(f"The limit is {limit}. Give 0 or more.")
    network, catalog, graph = view.network, view.catalog, view.network.graph
    wanted_node = None if node is None else int(find_nodes(network, [node])[0])
    wanted_link = None if link is None else int(find_links(network, [link])[0])
    pairs = PairList(view)
    pairs.search(view.evaluator(), 0)
    if wanted_node is not None:
        pairs.search(view.evaluator(only(graph.node_count, [wanted_node]) & view.scope), 0)
    found = survey(view, pairs.pairs)
    kept = (found.kind != ISLAND) & ((found.kind != CUT_NODE) | view.choices.node_failures)
    if wanted_link is not None:
        kept &= only(len(kept), found.link_lists.owners[found.links == wanted_link])
    found = found.take(np.flatnonzero(kept))
    if wanted_node is not None:
        _keep_for_node(view, found, wanted_node)
    partners = of_partners = NOTHING
    if wanted_link is not None and (found.kind == CHAIN).any():
        row = int(np.argmax(found.kind == CHAIN))
        partners, of_partners = _partners(view, found.link_lists.row(row), wanted_link, wanted_node)
        found.link_a[row], found.link_b[row] = wanted_link, np.append(partners, NONE)[0]
        found.cut_off[row] = np.append(of_partners, NONE)[0]

    # Ties go by kind and then by keys, which no order of rows affects.
    ends = (np.append(end, 0)[found.link_a] for end in (graph.sources, graph.targets))
    order = np.lexsort((found.group, found.node, pair_codes(*ends), found.kind, -found.cut_off))
    order = order[found.cut_off[order] != NONE]
    warnings = view.notes()
    if not pairs.is_complete:
        warnings.append(
            "More pairs with a risk group, site or node may split the network than are listed. "
            "Narrow the question with --scope, or raise --max-steps."
        )
    return CutList(
        cuts=_described(view, found.take(order[:limit])),
        left_out=len(order) - len(order[:limit]),
        node=None if wanted_node is None else catalog.nodes([wanted_node])[0],
        link=None if wanted_link is None else catalog.links([wanted_link])[0],
        partners=Links(catalog, partners[:limit]),
        partners_cut_off=of_partners[:limit],
        partners_left_out=len(partners) - len(partners[:limit]),
        anchors=tuple(catalog.nodes(view.anchors)),
        warnings=tuple(warnings),
        complete=pairs.is_complete,
    )


def _keep_for_node(view: View, found: Findings, node: int) -> None:
    """Sets `cut_off` to NONE where the node is not among those cut off."""
    evaluator, (first, second) = view.evaluator(), found.elements(view)
    is_chain, singles = found.kind == CHAIN, evaluator.singles
    reaches = np.isin(first, singles.element[cut_off_by_each(evaluator, (), singles, node)])
    for row in np.flatnonzero(
        ~is_chain & ((first >= view.model.first_compound) | (second != NONE))
    ):
        reaches[row] = node in evaluator.cut_off(scenario_of(first[row], second[row]))
    found.cut_off[~reaches] = NONE
    worst, chains = worst_pairs_for(evaluator, node), evaluator.rings.chain_of(first[is_chain])
    for column, values in zip((found.cut_off, found.link_a, found.link_b), worst, strict=False):
        column[is_chain] = values[chains]


def _partners(view: View, chain: Ints, link: int, node: int | None) -> tuple[Ints, Ints]:
    evaluator, partners = view.evaluator(), chain[chain != link]
    seconds = evaluator.seconds((link,), evaluator.rings.roots)
    if node is not None:
        reaching = seconds.element[cut_off_by_each(evaluator, (link,), seconds, node)]
        partners = partners[np.isin(partners, reaching)]
    cut_off = np.zeros(view.model.element_count, np.int64)
    cut_off[seconds.element] = seconds.cut_off
    partners = partners[np.argsort(-cut_off[partners], kind="stable")]
    return partners, cut_off[partners]


def _described(view: View, found: Findings) -> tuple[Cut, ...]:
    catalog, lists, chains = view.catalog, found.link_lists, np.flatnonzero(found.kind == CHAIN)
    ids = iter(stored_chain_ids(view.network, lists.take(chains)).tolist())
    worst = zip(*map(catalog.links, (found.link_a[chains], found.link_b[chains])), strict=True)
    first, second = found.elements(view)

    def cut_at(row: int, kind: Kind, count: int) -> Cut:
        links = Links(catalog, lists.row(row))
        if kind == "chain":
            return Cut(kind, count, links, None if (id := next(ids)) == NONE else id, next(worst))
        failure = None if kind == "bridge" else view.failure(scenario_of(first[row], second[row]))
        return Cut(kind, count, links, failure=failure)

    kinds = [KINDS[kind] for kind in found.kind.tolist()]
    return tuple(map(cut_at, range(len(kinds)), kinds, found.cut_off.tolist()))
