"""`cuts`: bridges and chains, ranked by the nodes that they cut off."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.impact import Impact
from tecc_db.core.placement import pair_codes
from tecc_db.errors import InputError
from tecc_db.model.keys import Key
from tecc_db.queries.catalog import Catalog, Link, Links, Node
from tecc_db.queries.network import Network
from tecc_db.queries.resolve import find_links, find_nodes, impact_for
from tecc_db.wording import counted


@dataclass(frozen=True)
class Cut:
    """A bridge, or a chain with its worst pair among those that the filters allow."""

    kind: Literal["bridge", "chain"]
    nodes_cut_off: int
    links: Links  # in ring order
    chain: int | None = None  # its id in the stored results
    worst_pair: tuple[Link, Link] | None = None

    @property
    def cut_pairs(self) -> int:
        return len(self.links) * (len(self.links) - 1) // 2

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "nodes_cut_off": self.nodes_cut_off,
            "links": [link.to_dict() for link in self.links],
            "chain": self.chain,
            "cut_pairs": self.cut_pairs,
            "worst_pair": self.worst_pair and [link.to_dict() for link in self.worst_pair],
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

    def to_dict(self) -> dict[str, Any]:
        return {
            "cuts": [cut.to_dict() for cut in self.cuts],
            "left_out": self.left_out,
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
    network: Network,
    *,
    node: Key | None = None,
    link: Key | None = None,
    anchors: Iterable[Key] = (),
    limit: int | None = None,
) -> CutList:
    """`node` keeps the cuts that cut that node off, and `link` those that it is part of."""
    if limit is not None and limit < 0:
        raise InputError(f"The limit is {limit}. Give 0 or more.")
    impact, catalog = impact_for(network, anchors), Catalog.of(network)
    wanted_node = None if node is None else int(find_nodes(network, [node])[0])
    wanted_link = None if link is None else int(find_links(network, [link])[0])

    bridges, of_bridges = impact.cuts.bridges.link, impact.of_bridges()
    if wanted_node is not None:
        of_bridges = np.where(impact.bridges_cutting_off(wanted_node), of_bridges, NONE)
    partners = of_partners = np.empty(0, np.int64)
    if wanted_link is None:
        of_chains, link_a, link_b = impact.of_chains(node=wanted_node)
    else:
        of_bridges = np.where(bridges == wanted_link, of_bridges, NONE)
        partners, of_partners = _partners(impact, wanted_link, wanted_node)
        of_chains, link_a, link_b = worst = np.full((3, len(impact.rings.lengths)), NONE)
        if len(partners):
            worst[:, impact.chain_of_link[wanted_link]] = of_partners[0], wanted_link, partners[0]

    cut_off = np.concatenate([of_bridges, of_chains])
    is_chain = np.arange(len(cut_off)) >= len(bridges)
    order = rank(impact, cut_off, is_chain, np.concatenate([bridges, link_a]))
    order = order[cut_off[order] != NONE]
    shown = order[:limit]
    chains = shown[is_chain[shown]] - len(bridges)
    details = zip(
        chains.tolist(),
        stored_chain_ids(network, impact)[chains].tolist(),
        zip(catalog.links(link_a[chains]), catalog.links(link_b[chains]), strict=True),
        strict=True,
    )

    def cut_at(row: int) -> Cut:
        if not is_chain[row]:
            return Cut("bridge", int(cut_off[row]), Links(catalog, bridges[row : row + 1]))
        chain, chain_id, pair = next(details)
        links = Links(catalog, impact.rings.row(chain))
        return Cut("chain", int(cut_off[row]), links, None if chain_id == NONE else chain_id, pair)

    return CutList(
        cuts=tuple(map(cut_at, shown.tolist())),
        left_out=len(order) - len(shown),
        node=None if wanted_node is None else catalog.nodes([wanted_node])[0],
        link=None if wanted_link is None else catalog.links([wanted_link])[0],
        partners=Links(catalog, partners[:limit]),
        partners_cut_off=of_partners[:limit],
        partners_left_out=len(partners) - len(partners[:limit]),
        anchors=tuple(catalog.nodes(impact.anchors)),
        warnings=(*network.warnings, *anchor_warnings(impact)),
    )


def rank(impact: Impact, cut_off: Ints, kind: Any, links: Ints) -> Ints:
    """Worst first. Ties go by kind and then by a link's ends, which no row order affects."""
    return np.lexsort(
        (pair_codes(impact.graph.sources[links], impact.graph.targets[links]), kind, -cut_off)
    )


def stored_chain_ids(network: Network, impact: Impact) -> Ints:
    """Per chain of `impact`, the stored chain that it is or is part of; NONE for one of bridges."""
    if impact.cuts is network.cuts:
        return network.chain_ids
    ids = np.full(network.graph.link_count, NONE, np.int64)
    ids[network.cuts.chains.link] = np.repeat(network.chain_ids, network.cuts.chains.lengths)
    of_link, first = ids[impact.rings.values], impact.rings.start[:-1]
    lowest = np.minimum.reduceat(of_link, first)
    return np.where(lowest == np.maximum.reduceat(of_link, first), lowest, NONE)


def anchor_warnings(impact: Impact) -> list[str]:
    stranded = int((impact.island != impact.main_island).sum()) if impact.anchored else 0
    if not stranded:
        return []
    return [
        f"{counted(stranded, 'node has', 'nodes have')} no path to an anchor even without a "
        "failure, so no failure counts as cutting them off."
    ]


def _partners(impact: Impact, link: int, node: int | None) -> tuple[Ints, Ints]:
    chain = impact.chain_of_link[link]
    partners = impact.rings.values[:0] if chain == NONE else impact.rings.row(chain)
    partners = partners[partners != link]
    if node is not None:
        partners = partners[impact.pairs_cutting_off(link, partners, node)]
    cut_off = impact.of_pairs(link, partners)
    order = np.argsort(-cut_off, kind="stable")
    return partners[order], cut_off[order]
