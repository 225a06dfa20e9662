"""A shortest path from each node to its root, and who is left without any when things fail.

Only the nodes whose path a failure breaks are looked at, so a small failure is cheap to try.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import NOTHING, or_none
from tecc_db.core.ragged import Ragged
from tecc_db.failures import rerouting
from tecc_db.failures.budget import Budget
from tecc_db.failures.faults import Faults
from tecc_db.failures.paths import Paths


class Forest:
    """The paths. An endpoint with links to several islands has the first root to reach it."""

    def __init__(
        self,
        paths: Paths,
        roots: Ints,
        budget: Budget,
        links: Ints = NOTHING,
        nodes: Ints = NOTHING,
    ) -> None:
        """`links` and `nodes` have failed already, and then only `path` may be used."""
        self._paths, (count, sources, targets) = paths, paths.graph
        budget.spend(count + len(sources))
        island, link, stack = np.full((3, count), NONE, np.int32)
        queue, former_link = np.empty((2, 2 * count), np.int32)
        dead, state = np.zeros(len(sources), np.int32), np.zeros(count, np.int8)
        dead[links], island[nodes] = 1, nodes
        ends = (np.require(end, np.int32, ["C", "W"]) for end in (sources, targets))
        self.trees = rerouting.Trees._make(
            [
                *ends,
                *paths.adjacency,
                paths.tier,
                island,
                link,
                dead,
                state,
                queue,
                former_link,
                stack,
            ]
        )
        grow = rerouting.grow.for_size(budget.heat(paths.graph.size))
        # A node comes after the rest of its path.
        self._order = queue[: grow(self.trees, roots.astype(np.int64))].copy()
        alone = np.flatnonzero(island == NONE)
        island[alone] = alone
        self.island: Ints = island  # per node, its root
        self.link: Ints = link  # per node, the first link of its path

    def detached(self, faults: Faults, failures: Ragged, budget: Budget) -> Iterator[Ragged]:
        """Per list of codes, the nodes that lose every path to their root and have not failed.

        They come in batches, so that a caller can keep those that its budget allowed.
        """
        codes, done = rerouting.Codes(faults.first_node, faults.first_domain), 0
        values = failures.values.astype(np.int32, copy=False)
        while done < failures.row_count:
            found = Ragged(np.zeros(failures.row_count - done + 1, np.int64), self.room)
            detach = rerouting.detach_each.for_size(budget.heat(self._paths.graph.size))
            count, steps = detach(self.trees, codes, Ragged(failures.start[done:], values), found)
            done += count
            yield first_rows(found, count)
            budget.spend(int(steps))

    @cached_property
    def room(self) -> Ints:
        """For the nodes that a kernel finds in one batch."""
        return np.empty(2 * len(self.link) + rerouting.FOUND_PER_BATCH, np.int32)

    @cached_property
    def below(self) -> Ints:
        """Per node, the work of finding new paths for all that pass it: their nodes and links."""
        below = 1 + np.diff(self._paths.adjacency.start).astype(np.int64)
        rerouting.count_below.for_size(self._paths.graph.size)(self.trees, self._order, below)
        return below

    @cached_property
    def depth(self) -> Ints:
        """Per node, the links of its path."""
        graph, has_link = self._paths.graph, self.link != NONE
        nodes, ends = np.arange(graph.node_count), graph.sources.astype(np.int64) + graph.targets
        up, depth = np.where(has_link, or_none(ends, self.link) - nodes, nodes), has_link * 1
        while (up != up[up]).any():
            depth, up = depth + depth[up], up[up]
        return depth

    def path(self, node: int) -> tuple[Ints, Ints]:
        """The links from a node to its root, and the nodes after it."""
        _, sources, targets = self._paths.graph
        links, nodes = [], []
        while (link := int(self.link[node])) != NONE:
            node = int(sources[link]) + int(targets[link]) - node
            links.append(link)
            nodes.append(node)
        return np.array(links, np.int64), np.array(nodes, np.int64)


def first_rows(found: Ragged, count: int) -> Ragged:
    """A copy of what a kernel wrote."""
    return Ragged(found.start[: count + 1].copy(), found.values[: found.start[count]].astype(int))
