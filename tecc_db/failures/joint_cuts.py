"""The pairs of elements that may cut off, together, a node that neither cuts off alone.

An element's *reach* is the size of all whose paths it breaks. Each pair is looked for from the side
with more reach, and a path that more of the network shares is safe from both. So the work for
an element stays near it. Where it would still cost more than a pass, a pass is asked for instead.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import NOTHING
from tecc_db.core.ragged import Ragged
from tecc_db.failures import rerouting
from tecc_db.failures.budget import CALL
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.forest import first_rows


class JointCuts(NamedTuple):
    """A batch of pairs. A row whose `second` is NONE is about its first element alone."""

    first: Ints
    second: Ints
    detached: Ragged  # by the second, once the first has failed
    far_reaching: Ints  # elements whose pairs with plain ones are incomplete, and need a pass

    @property
    def own_row(self) -> Ints:
        """Per row, that of its first element alone."""
        return np.maximum.accumulate(np.where(self.second == NONE, np.arange(len(self.first)), 0))


def joint_cuts(evaluator: Evaluator) -> Iterator[JointCuts]:
    """Those of the main island, but for pairs of two plain links."""
    system, forest, budget = evaluator.system, evaluator.forest, evaluator.budget
    faults, count, graph = system.faults, system.element_count, system.paths.graph
    reach, (one, other, more) = _reach(evaluator), system.combinations
    leader = np.where(reach[one] >= reach[other], one, other)
    # A combination goes in as a further element, which stands for its second and all that follows.
    element = np.append(np.arange(count), one + other - leader)
    seconds = faults.effects.take(element[count:])
    owners, codes = np.append(seconds.owners, more.owners), np.append(seconds.values, more.values)
    effects = Ragged.stacked([faults.effects, Ragged.grouped(owners, codes, len(leader))])
    combined = Ragged.grouped(leader, count + np.arange(len(leader)), count)
    spent, hits, listed, candidates = np.full((4, len(element)), NONE, np.int64)
    one_pass = graph.node_count + graph.link_count + CALL
    suspects = rerouting.Suspects(
        effects=effects._replace(values=effects.values.astype(np.int32)),
        holders=system.holders,
        combined=combined,
        is_plain=system.is_plain,
        reach=reach,
        below=forest.below,
        spent=spent,
        hits=hits,
        listed=listed,
        candidates=candidates,
        cursor=np.zeros(3, np.int64),
        one_pass=one_pass,
    )
    firsts = np.flatnonzero(system.can_fail & ((reach > 0) | (combined.lengths > 0)))
    rows = min(rerouting.ROWS_PER_BATCH, len(firsts) * (len(element) + 1)) + 2
    pairs, found = np.empty((rows, 2), np.int64), Ragged(np.zeros(rows + 1, np.int64), forest.room)
    asked, bounds = NOTHING, rerouting.Codes(faults.first_node, faults.first_domain)
    budget.begin("pairs with a node or a shared element", len(firsts))
    while (done := int(suspects.cursor[0])) < len(firsts):
        # Each element is some work, so a few hundred are worth compiling.
        search = rerouting.joint_cuts.for_size(budget.heat(max(graph.size, 20 * len(firsts))))
        made, steps = search(forest.trees, bounds, suspects, firsts, pairs, found)
        (first, second), detached = pairs[:made].T.copy(), first_rows(found, made)
        budget.spend(int(steps))
        far = np.setdiff1d(np.flatnonzero(spent > one_pass), asked)
        asked = np.append(asked, far)
        yield JointCuts(first, np.where(second == NONE, NONE, element[second]), detached, far)
        budget.advance(int(suspects.cursor[0]) - done)


def _reach(evaluator: Evaluator) -> Ints:
    """Per element, at least the size of the part of the main island whose paths it breaks."""
    system, forest = evaluator.system, evaluator.forest
    below = forest.below * (forest.island == evaluator.main)
    of_link = np.zeros(system.paths.graph.link_count + 1, np.int64)  # the last serves the roots
    of_link[forest.link] = below
    of_thing = np.append(of_link[: system.first_node], below[: system.graph.node_count])
    effects = system.faults.effects
    return effects.sums(of_thing[system.faults.things(effects.values)])
