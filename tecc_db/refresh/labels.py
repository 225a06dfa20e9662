"""Results in the shape of a topology: arrays by node, and a list of the rows that are in a cut."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tecc_db.core.cuts import Summary, summarize
from tecc_db.core.graph import Ints, Mask

NO_CUT, BRIDGE, PAIR = range(3)
KIND_NAMES = (None, "bridge", "pair")


class Tally(NamedTuple):
    """The counts of some cut rows. Those of a graph are the sums of its parts'."""

    bridges: int
    chains: int
    chain_links: int
    cut_pairs: int

    def summary(self, nodes: int, links: int, islands: int) -> Summary:
        return summarize(nodes=nodes, links=links, islands=islands, **self._asdict())


class CutRows(NamedTuple):
    """A number that does not apply is NONE, and a bridge's chain is NO_ID."""

    row: Ints
    source: Ints
    target: Ints
    kind: Ints
    chain: Ints
    position: Ints
    offset: Ints
    cut_off: Ints
    mirror: Ints

    def take(self, chosen: Ints | Mask) -> CutRows:
        places = np.flatnonzero(chosen) if chosen.dtype == np.bool_ else chosen
        return CutRows(*(column.take(places) for column in self))

    def extended(self, more: CutRows) -> CutRows:
        if not len(more.row):
            return self
        return CutRows(*map(np.concatenate, zip(self, more, strict=True)))

    def places(self, row_count: int) -> Ints:
        """For each row of the topology, its place in this list; one past the end if it has none."""
        places = np.full(row_count, len(self.row), np.int32)
        places[self.row] = np.arange(len(self.row), dtype=np.int32)
        return places

    def tally(self) -> Tally:
        physical = self.mirror == 0
        positions = self.position[physical & (self.kind == PAIR)]
        return Tally(
            bridges=int(np.count_nonzero(physical)) - len(positions),
            chains=int(np.count_nonzero(positions == 0)),
            chain_links=len(positions),
            # Each link of a chain pairs with those before it.
            cut_pairs=int(positions.sum(dtype=np.int64)),
        )


class NodeIds(NamedTuple):
    """NO_ID where a node has no label."""

    component: Ints
    zone: Ints
    island: Ints


class Labels(NamedTuple):
    nodes: NodeIds
    cuts: CutRows
    island_ids: Ints
    island_sizes: Ints
