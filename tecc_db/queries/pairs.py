"""The pairs that are worth listing beside the chains.

Such a pair cuts off more than its two elements do apart. One weakness shows up as many of them,
so only the first with the same victims is kept, and none that a chain already tells of.
"""

from __future__ import annotations

from hashlib import blake2b

import numpy as np

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import without_none
from tecc_db.failures import Evaluator, OutOfStepsError, Scenario, ScenarioSearch
from tecc_db.queries.domains import GROUP, LINK, NODE
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.findings import jointly_cut_off

MOST_PAIRS = 2_000
# A list only explains, so it gets a part of what a verdict may cost.
_SHARE_OF_STEPS = 0.2


class PairList:
    """The pairs that have been listed, each as two elements in order."""

    def __init__(self, model: FailureModel) -> None:
        self._model, self._kind = model, model.elements.kind
        self._pairs: dict[Scenario, None] = {}
        self.is_complete = True

    @property
    def pairs(self) -> list[Scenario]:
        return list(self._pairs)

    def add(self, evaluator: Evaluator, pair: Scenario) -> None:
        """Lists it unless it is a chain's, or no more than the sum of its parts."""
        chains = {int(evaluator.chain_of(element)) for element in pair}
        in_one_chain = len(chains) == 1 and NONE not in chains
        if len(pair) == 2 and not in_one_chain and len(jointly_cut_off(evaluator, pair)):
            self._pairs[tuple(sorted(pair))] = None

    def search(self, evaluator: Evaluator, limit: int) -> None:
        """Lists those that cut off more than `limit` of the evaluator's nodes."""
        if evaluator.system.only_plain_links_fail:
            return
        seen: set[bytes] = set()

        def is_new(pair: Scenario, victims: Ints) -> bool:
            chain, digest = evaluator.outermost_chain[victims], blake2b(victims.tobytes()).digest()
            # A chain does not tell that its nodes can also lose their power.
            is_told = (
                chain[0] != NONE
                and not np.ptp(chain)
                and not len(evaluator.system.failed(pair).disabled)
            )
            fresh = digest not in seen and not is_told
            seen.add(digest)
            return bool(fresh)

        try:
            with evaluator.within(self._model.budget(_SHARE_OF_STEPS)):
                for first, seconds in ScenarioSearch(evaluator).joint(limit, self._kind == GROUP):
                    for second in self._worth_trying(evaluator, first, seconds):
                        victims = jointly_cut_off(evaluator, (first, second))
                        # A group with a link can be accepted, so each of those is listed.
                        always = (self._kind[first], self._kind[second]) == (GROUP, LINK)
                        if evaluator.weigh(victims) > limit and (
                            is_new((first, second), victims) or always
                        ):
                            self._pairs[tuple(sorted((first, second)))] = None
                        if len(self._pairs) >= MOST_PAIRS:
                            self.is_complete = False
                            return
        except OutOfStepsError:
            self.is_complete = False

    def _worth_trying(self, evaluator: Evaluator, first: int, seconds: Ints) -> list[int]:
        """Domains, a group's links or else the worst link, and the worst node."""
        kind = self._kind[seconds]
        links, nodes = seconds[kind == LINK], seconds[kind == NODE]
        if (chain := evaluator.chain_of(first)) != NONE:
            links = links[evaluator.chain_of(links) != chain]
        if self._kind[first] == GROUP and len(links):
            mates = evaluator.chain_of(evaluator.system.failed((first,))[0])
            links = links[~np.isin(evaluator.chain_of(links), without_none(mates))]
        else:
            links = links[: 0 if len(nodes) else 1]
        return [*seconds[kind > NODE].tolist(), *links.tolist(), *nodes[:1].tolist()]
