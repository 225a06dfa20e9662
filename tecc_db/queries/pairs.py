"""The pairs with a risk group, a site or a node in them that are worth listing.

Such a pair cuts off more than its two elements do apart. One weakness shows up as many of them,
so only the first with the same victims is kept, and none that a chain already tells of.
"""

from __future__ import annotations

import numpy as np

from tecc_db.core.graph import NONE, Ints
from tecc_db.failures.budget import OutOfStepsError
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.model import Scenario, only
from tecc_db.failures.scenarios import Scenarios
from tecc_db.queries.view import View

MOST_PAIRS = 2_000
# A list only explains, so it gets a part of what a verdict may cost.
_SHARE_OF_STEPS = 0.2


class PairList:
    def __init__(self, view: View) -> None:
        self._view = view
        self._pairs: dict[Scenario, None] = {}
        self.is_complete = True

    @property
    def pairs(self) -> list[Scenario]:
        return list(self._pairs)

    def add(self, evaluator: Evaluator, pair: Scenario) -> None:
        """Lists it unless it is a chain's, or no more than the sum of its parts."""
        chains = {int(evaluator.rings.chain_of(element)) for element in pair}
        in_one_chain = len(chains) == 1 and NONE not in chains
        if len(pair) == 2 and not in_one_chain and len(_joint(evaluator, pair)):
            self._pairs[tuple(sorted(pair))] = None

    def search(self, evaluator: Evaluator, limit: int) -> None:
        """Lists those that cut off more than `limit` of the evaluator's nodes."""
        model = evaluator.model
        if not model.compound_count and not model.fallible.any():
            return
        tree, chains = evaluator.rings.tree, evaluator.rings.chains
        behind = np.append(tree.topmost(only(len(tree.rows.node), chains.row)), NONE)
        seen: set[bytes] = set()

        def is_new(victims: Ints) -> bool:
            chain = behind[evaluator.rings.rows_of(victims)]
            fresh = victims.tobytes() not in seen and (chain[0] == NONE or np.ptp(chain) > 0)
            seen.add(victims.tobytes())
            return bool(fresh)

        try:
            with evaluator.within(self._view.budget(_SHARE_OF_STEPS)):
                for first, seconds in Scenarios(evaluator).joint(limit):
                    for second in self._worth_trying(evaluator, first, seconds):
                        victims = _joint(evaluator, (first, second))
                        # A group with a link can be accepted, so each of those is listed.
                        always = second < model.first_node and self._is_group(first)
                        if len(victims) > limit and (is_new(victims) or always):
                            self._pairs[tuple(sorted((first, second)))] = None
                        if len(self._pairs) >= MOST_PAIRS:
                            self.is_complete = False
                            return
        except OutOfStepsError:
            self.is_complete = False

    def _is_group(self, element: int) -> bool:
        return element >= self._view.model.first_compound and not self._view.is_site(element)

    def _worth_trying(self, evaluator: Evaluator, first: int, seconds: Ints) -> list[int]:
        """Compounds, the worst node, and a group's links or else the worst link."""
        model, chain_of = evaluator.model, evaluator.rings.chain_of
        links = seconds[seconds < model.first_node]
        nodes = seconds[(seconds >= model.first_node) & (seconds < model.first_compound)]
        if self._is_group(first) and len(links):
            mates = chain_of(model.failed((first,))[0])
            links = links[~np.isin(chain_of(links), mates[mates != NONE])]
        else:
            links = links[: int(not len(nodes))]
        return [
            *seconds[seconds >= model.first_compound].tolist(),
            *links.tolist(),
            *nodes[:1].tolist(),
        ]


def _joint(evaluator: Evaluator, pair: Scenario) -> Ints:
    victims = evaluator.cut_off(pair)
    return victims if len(victims) > evaluator.alone[list(pair)].sum() else victims[:0]
