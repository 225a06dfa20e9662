"""`what-if`: the nodes that are cut off when chosen links, risk groups and nodes all fail."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tecc_db.core.failures import nodes_cut_off, pieces_without
from tecc_db.core.ragged import distinct
from tecc_db.errors import InputError
from tecc_db.model import keys
from tecc_db.model.keys import Key
from tecc_db.queries import resolve
from tecc_db.queries.catalog import Catalog, Links, Node, json_key
from tecc_db.queries.cut_list import anchor_warnings
from tecc_db.queries.network import Network


@dataclass(frozen=True)
class WhatIf:
    cut_off: list[Key]  # in order, without the failed nodes themselves
    cut_off_names: list[str | None]  # beside `cut_off`
    failed_links: Links
    failed_nodes: tuple[Node, ...]
    anchors: tuple[Node, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "nodes_cut_off": len(self.cut_off),
            "cut_off": [json_key(key) for key in self.cut_off],
            "cut_off_names": self.cut_off_names,
            "failed_links": [link.to_dict() for link in self.failed_links],
            "failed_nodes": [node.to_dict() for node in self.failed_nodes],
            "anchors": [anchor.to_dict() for anchor in self.anchors],
            "warnings": list(self.warnings),
        }


def what_if(
    network: Network,
    links: Iterable[Key] = (),
    *,
    between: Iterable[Sequence[Key]] = (),
    groups: Iterable[Key] = (),
    nodes: Iterable[Key] = (),
    anchors: Iterable[Key] = (),
) -> WhatIf:
    """Exact for any number of failures. `between` fails every link between each two nodes."""
    failed = [resolve.find_links(network, links)]
    failed += [resolve.links_between(network, ends) for ends in resolve.as_list(between)]
    if named := resolve.as_list(groups):
        known = resolve.risk_groups(network)
        failed.append(known.links.take(resolve.find_groups(known, named)).values)
    failed_links = distinct(np.concatenate(failed))
    failed_nodes = distinct(resolve.find_nodes(network, nodes))
    if not len(failed_links) and not len(failed_nodes):
        raise InputError("Nothing fails. Name a link, or use --between, --group or --node.")
    impact, catalog = resolve.impact_for(network, anchors), Catalog.of(network)
    piece = pieces_without(network.graph, failed_links, failed_nodes)
    lost = nodes_cut_off(piece, network.cuts.groups.island, impact.anchors)
    names = network.node_names
    return WhatIf(
        cut_off=keys.to_values(network.node_keys.take(lost)),
        cut_off_names=[None] * len(lost) if names is None else names.take(lost).to_pylist(),
        failed_links=Links(catalog, failed_links),
        failed_nodes=tuple(catalog.nodes(failed_nodes)),
        anchors=tuple(catalog.nodes(impact.anchors)),
        warnings=(*network.warnings, *anchor_warnings(impact)),
    )
