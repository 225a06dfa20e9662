"""`check`: how many failures it takes to separate two nodes, and which."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tecc_db.core.graph import NONE
from tecc_db.core.ragged import Ragged, starts
from tecc_db.errors import InputError
from tecc_db.failures.budget import OutOfStepsError
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.model import Compounds, Model, Scenario, only
from tecc_db.failures.scenarios import SAFE
from tecc_db.failures.separating import fewest_cutting_off
from tecc_db.model.keys import Key
from tecc_db.queries.catalog import Links, Node
from tecc_db.queries.network import stored_chain_ids
from tecc_db.queries.resolve import find_nodes
from tecc_db.queries.view import Failure, View


@dataclass(frozen=True)
class SeparatingChain:
    """The two ways round a ring. Any link of one way with any of the other separates the nodes."""

    chain: int | None  # its id in the stored results
    one_way: Links
    other_way: Links

    @property
    def cut_pairs(self) -> int:
        return len(self.one_way) * len(self.other_way)

    def to_dict(self) -> dict[str, Any]:
        return {
            "chain": self.chain,
            "cut_pairs": self.cut_pairs,
            "one_way": [link.to_dict() for link in self.one_way],
            "other_way": [link.to_dict() for link in self.other_way],
        }


@dataclass(frozen=True)
class Check:
    a: Node
    b: Node
    connectivity: int  # the fewest links that separate them; 3 stands for three and more
    bridges: Links  # in order from a to b
    chains: tuple[SeparatingChain, ...]
    warnings: tuple[str, ...]
    failures: int  # the same for elements of any kind
    witness: Failure | None  # that many

    def to_dict(self) -> dict[str, Any]:
        return {
            "a": self.a.to_dict(),
            "b": self.b.to_dict(),
            "connectivity": self.connectivity,
            "failures": self.failures,
            "witness": self.witness and self.witness.to_dict(),
            "bridges": [link.to_dict() for link in self.bridges],
            "chains": [chain.to_dict() for chain in self.chains],
            "warnings": list(self.warnings),
        }


def check(view: View, a: Key, b: Key) -> Check:
    """The failure of either node, or of its site, does not count as separating them."""
    network, catalog = view.network, view.catalog
    one, other = nodes = find_nodes(network, [a, b]).tolist()
    model = _between(view, one, other)
    evaluator = Evaluator(model, only(network.graph.node_count, [other]))
    rings = evaluator.rings
    above = [] if len(evaluator.stranded) else rings.tree.above(int(rings.component[other]))[::-1]
    bridges = rings.bridge[above][rings.bridge[above] != NONE]
    between = np.flatnonzero(np.isin(rings.chains.row, above))
    chains = []
    for chain, chain_id in zip(
        between.tolist(),
        stored_chain_ids(network, rings.chains.links.take(between)).tolist(),
        strict=True,
    ):
        (links, _, start), (_, _, end) = rings.around(chain, one), rings.around(chain, other)
        ways = np.split(np.roll(links, -start - 1), [(end - start) % len(links)])
        stored = None if chain_id == NONE else chain_id
        chains.append(SeparatingChain(stored, *(Links(catalog, way) for way in ways)))
    chains.sort(key=lambda chain: chain.chain or 0)

    by_links: Scenario | None = None
    if len(evaluator.stranded) or len(bridges):
        by_links = tuple(bridges[:1].tolist())
    elif chains:
        by_links = (int(chains[0].one_way.indexes[0]), int(chains[0].other_way.indexes[0]))
    fewest = by_links
    if (by_links is None or len(by_links) == 2) and (model.compound_count or model.fallible.any()):
        try:
            fewest = fewest_cutting_off(model, other, view.budget())
        except OutOfStepsError:
            raise InputError(
                "The search for what separates the two reached its limit. Raise --max-steps."
            ) from None
    first, second = catalog.nodes(nodes)
    return Check(
        first,
        second,
        connectivity=SAFE if by_links is None else len(by_links),
        bridges=Links(catalog, bridges),
        chains=tuple(chains),
        warnings=(*network.warnings, *view.warnings),
        failures=SAFE if fewest is None else len(fewest),
        witness=None if fewest is None else view.failure(fewest),
    )


def _between(view: View, one: int, other: int) -> Model:
    """A path between the two passes no other endpoint, so those are as good as absent."""
    model, ends = view.model, only(view.network.graph.node_count, [one, other])
    if (model.ignored & ends).any():
        raise InputError("One of the two nodes is among those to ignore. Keep it in the graph.")
    links, sites = model.compounds
    own = only(model.compound_count, sites.owners[ends[sites.values]])
    others = Ragged(starts(np.where(own, 0, sites.lengths)), sites.values[~own[sites.owners]])
    return replace(
        model,
        anchors=np.array([one]),
        endpoints=np.zeros_like(ends),
        ignored=model.ignored | (model.endpoints & ~ends),
        fallible=model.fallible & ~ends,
        compounds=Compounds(links, others),
    )
