"""`check`: how many failures it takes to separate two nodes, and which."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tecc_db.core.graph import NONE
from tecc_db.core.indexing import NOTHING
from tecc_db.core.ragged import Ragged
from tecc_db.errors import InputError
from tecc_db.failures import (
    SAFE,
    OutOfStepsError,
    Scenario,
    System,
    fewest_cutting_off,
    separation,
)
from tecc_db.model.assumptions import Assumption
from tecc_db.model.keys import Key
from tecc_db.queries.catalog import Links, Node
from tecc_db.queries.domains import LINK
from tecc_db.queries.elements import Failure
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.network import stored_chain_ids
from tecc_db.queries.resolve import find_nodes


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
    assumptions: tuple[Assumption, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "a": self.a.to_dict(),
            "b": self.b.to_dict(),
            "connectivity": self.connectivity,
            "failures": self.failures,
            "witness": self.witness and self.witness.to_dict(),
            "bridges": [link.to_dict() for link in self.bridges],
            "chains": [chain.to_dict() for chain in self.chains],
            "assumptions": [each.to_dict() for each in self.assumptions],
            "warnings": list(self.warnings),
        }


def check(model: FailureModel, a: Key, b: Key) -> Check:
    """What separates two nodes. The failure of either, or of its site, does not count."""
    network, catalog = model.network, model.catalog
    nodes = find_nodes(network, [a, b]).tolist()
    if model.system.ignored[nodes].any():
        raise InputError("One of the two nodes is among those to ignore. Keep it in the graph.")
    system = model.system.between(*nodes)
    found = separation(system, nodes[1])
    bridges, rings = found or (NOTHING, [])
    ids = stored_chain_ids(network, Ragged.of([np.concatenate(ways) for ways in rings])).tolist()
    chains = [
        SeparatingChain(None if id == NONE else id, *(Links(catalog, way) for way in ways))
        for id, ways in zip(ids, rings, strict=True)
    ]
    chains.sort(key=lambda chain: chain.chain or 0)

    def fewest_in(system: System, known: Scenario | None) -> Scenario | None:
        if (known is not None and len(known) < 2) or system.only_plain_links_fail:
            return known
        try:
            return fewest_cutting_off(system, nodes[1], model.budget())
        except OutOfStepsError:
            raise InputError(
                "The search for what separates the two reached its limit. Raise --max-steps."
            ) from None

    by_links: Scenario | None = None
    if found is None or len(bridges):
        by_links = tuple(bridges[:1].tolist())
    elif chains:
        by_links = (int(chains[0].one_way.indexes[0]), int(chains[0].other_way.indexes[0]))
    # A link can take others with it, as a circuit takes its tunnels.
    by_links = fewest_in(
        replace(system, can_fail=system.can_fail & (model.elements.kind == LINK)), by_links
    )
    fewest = fewest_in(system, by_links)
    first, second = catalog.nodes(nodes)
    return Check(
        first,
        second,
        connectivity=SAFE if by_links is None else len(by_links),
        bridges=Links(catalog, bridges),
        chains=tuple(chains),
        warnings=(*network.cautions, *model.warnings),
        assumptions=network.assumptions,
        failures=SAFE if fewest is None else len(fewest),
        witness=None if fewest is None else model.elements.failure(fewest),
    )
