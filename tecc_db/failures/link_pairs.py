"""All pairs of links in linear time: how much each link can take part in, and who is exposed.

Two links take weight from the root as two bridges, as a pair of one chain, as the two links of an
endpoint, or as a bridge with the last link of an endpoint that it has degraded.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.indexing import or_none
from tecc_db.core.ragged import distinct, totals
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.exemptions import Exemptions
from tecc_db.failures.faults import Scenario


class Exposed(NamedTuple):
    """Nodes that are victims of scenarios of one size."""

    failures: int
    nodes: Ints
    scenario_of: Callable[[int], Scenario]


class LinkPairs:
    """Looks at the main island. `accepted` links are left out, and need a pass of their own."""

    def __init__(self, evaluator: Evaluator, exemptions: Exemptions) -> None:
        self._evaluator, self._rings = evaluator, evaluator.rings
        rings, rows, chains = self._rings, self._rings.tree.rows, self._rings.chains
        named = exemptions.elements[exemptions.elements < evaluator.system.first_node]
        self.accepted = named[[not exemptions.only_chains(link) for link in named.tolist()]]
        if not evaluator.system.anchored:  # more that fails with a link may change who remains
            wide = np.flatnonzero(~evaluator.system.is_plain[: evaluator.system.first_node])
            named, self.accepted = np.union1d(named, wide), np.union1d(self.accepted, wide)
        main = rows.root == evaluator.main_row
        self._is_bridge = main & (rings.bridge != NONE) & ~np.isin(rings.bridge, self.accepted)
        self._is_chain = main[chains.row] & (rows.below[chains.row] > 0)
        self._partly_accepted = np.zeros(len(chains.row), np.bool_)
        if len(named):
            for chain in distinct(chains.links.owners[np.isin(chains.links.values, named)]):
                covered = exemptions.cover_chain(chains.links.row(chain))
                self._is_chain[chain] &= not covered
                self._partly_accepted[chain] = not covered

        # A bridge's worst partner is the heaviest beside it, or one under the same top bridge.
        top = rings.tree.topmost(self._is_bridge)
        tops = np.flatnonzero(top == np.arange(len(top)))
        heaviest = np.append(tops[np.argsort(-rows.below[tops])[:2]], [NONE, NONE])
        weights = np.append(rows.below, 0).astype(np.int64)
        beside = np.where(top == heaviest[0], weights[heaviest[1]], weights[heaviest[0]])
        self._bridge_bound = np.maximum(rows.touch + beside, weights[top])

    def beyond(self, room: int, add_up: bool) -> Ints:
        """Links such that every pair that cuts off more than `room` has one. Likeliest first."""
        evaluator, rings, rows = self._evaluator, self._rings, self._rings.tree.rows
        worst, chains = evaluator.worst_pairs, rings.chains
        bridges = self._is_bridge & (rows.touch > (0 if add_up else rows.below))
        bridges = np.flatnonzero(bridges & (self._bridge_bound > room))
        rough = worst.central & evaluator.system.is_multihomed
        bound = np.where(rough, rows.below[chains.row], worst.cut_off)
        chosen = np.flatnonzero(self._is_chain & (bound > room))
        leads = np.append(rings.bridge[bridges], worst.link_a[chosen])
        order = np.argsort(-np.append(self._bridge_bound[bridges], bound[chosen]), kind="stable")
        rest = np.setdiff1d(chains.links.take(chosen).values, leads, assume_unique=True)
        return np.concatenate([leads[order], self.accepted, rest])

    def exposure(self) -> tuple[list[Exposed], Ints]:
        """The victims of the pairs that surely leave the root's piece, and the other links."""
        evaluator, rings, rows = self._evaluator, self._rings, self._rings.tree.rows
        chains = rings.chains
        unsure_bridge = np.zeros(len(rows.node), np.bool_)
        unsure_chain = self._partly_accepted.copy()
        if not evaluator.system.anchored:
            room = evaluator.main_weight - np.maximum(rows.touch, evaluator.runner_up)
            unsure_bridge = self._is_bridge & (rows.touch > 0) & (self._bridge_bound >= room)
            unsure_chain |= (rows.below >= room)[chains.row]
        unsure_chain &= self._is_chain
        others = np.concatenate(
            [
                self.accepted,
                rings.bridge[unsure_bridge],
                chains.links.take(np.flatnonzero(unsure_chain)).values,
            ]
        )
        sure = [self._behind_chains(self._is_chain & ~unsure_chain)]
        if evaluator.system.is_multihomed:
            sure.append(self._endpoints(self._is_bridge & ~unsure_bridge, others))
        return sure, others

    def _counted_where(self, row_mask: Mask) -> Ints:
        counted = np.flatnonzero(self._evaluator.weight)
        return counted[np.append(row_mask, False)[self._rings.rows_of(counted)]]

    def _behind_chains(self, chosen: Mask) -> Exposed:
        rings, chains = self._rings, self._rings.chains
        chain_at = np.full(len(rings.bridge), NONE)
        chain_at[chains.row[chosen]] = np.flatnonzero(chosen)
        chain = or_none(chain_at, rings.tree.topmost(chain_at != NONE))

        def scenario_of(node: int) -> Scenario:
            found = chain[rings.rows_of(np.array([node]))[0]]
            return int(chains.outer_a[found]), int(chains.outer_b[found])

        return Exposed(2, self._counted_where(chain != NONE), scenario_of)

    def _endpoints(self, bridges: Mask, excluded: Ints) -> Exposed:
        """Those whose links all depend on two: on the top bridge above each, or else on itself."""
        rings = self._rings
        uplinks, own, to = rings.uplinks
        top = or_none(rings.bridge, rings.tree.topmost(bridges)[to])
        needed = np.where(top == NONE, uplinks, top)
        row, link = np.divmod(distinct(own.astype(np.int64) << 32 | needed), 1 << 32)
        count = len(rings.bridge)
        # An endpoint's own two links are a chain, and were looked at as one.
        exposed = (totals(row, None, count) == 2) & (totals(own, top != NONE, count) > 0)
        exposed &= totals(row, np.isin(link, excluded), count) == 0

        def scenario_of(node: int) -> Scenario:
            return tuple(link[row == rings.rows_of(np.array([node]))[0]].tolist())

        return Exposed(2, self._counted_where(exposed), scenario_of)
