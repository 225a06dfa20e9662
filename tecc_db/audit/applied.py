"""A policy applied to one network: its names looked up, and its acceptances weighed."""

from __future__ import annotations

from collections.abc import Container
from datetime import date
from typing import NamedTuple

from tecc_db.audit.acceptances import Cover, cover
from tecc_db.audit.policy import Policy, Requirement
from tecc_db.core.graph import Mask
from tecc_db.errors import InputError
from tecc_db.failures.excuses import Excuses
from tecc_db.failures.model import only
from tecc_db.failures.scenarios import Demand, Scenarios
from tecc_db.model.keys import Keys
from tecc_db.queries.network import Network
from tecc_db.queries.selectors import Pattern
from tecc_db.queries.view import Choices, View
from tecc_db.wording import counted


class Rule(NamedTuple):
    name: str
    demand: Demand
    nodes: Mask
    is_for_all: bool
    gone: list[str]  # names and patterns that matched before, and now match nothing

    @property
    def wording(self) -> str:
        survive, limit, _ = self.demand
        failures = "one failure" if survive == 1 else "any two failures"
        most = f"at most {limit:,}" if limit else "none"
        own = f"{most} of its {counted(int(self.nodes.sum()), 'node')}"
        demand = f"at most {counted(limit, 'node')}" if self.is_for_all else own
        return f"the rule {self.name!r}, that {failures} may cut off {demand}"


class AppliedPolicy:
    """`coverage` is the acceptances' memory, and gains those that apply for the first time."""

    def __init__(
        self,
        network: Network,
        policy: Policy,
        choices: Choices,
        today: date,
        known: Container[str] = (),
        coverage: dict[str, Keys] | None = None,
    ) -> None:
        self.policy, self.today = policy, today
        self.view = View(network, policy.choices | choices, known)
        self.rules = [self._rule(wanted) for wanted in policy.requirements]
        coverage = {} if coverage is None else coverage
        lasting = policy.fail_on == "beyond_baseline"
        self.covers: list[Cover] = [
            cover(self.view, each, coverage, lasting) for each in policy.acceptances
        ]
        self.in_force = [each for each in self.covers if today <= each.acceptance.expires]
        self.excuses = Excuses([excuse for each in self.in_force for excuse in each.excuses])

    def scenarios(self, nodes: Mask) -> Scenarios:
        judged = nodes & ~only(len(nodes), self.excuses.always)
        return Scenarios(self.view.evaluator(judged), self.excuses)

    def _rule(self, wanted: Requirement) -> Rule:
        view = self.view
        demand = Demand(wanted.survive, wanted.max_nodes_cut_off, wanted.add_up)
        if not wanted.nodes and not wanted.match:
            return Rule(wanted.name, demand, view.scope, True, [])
        terms, has_run = [*wanted.nodes, *map(Pattern, wanted.match)], f"rule {wanted.name}"
        try:
            nodes, gone = view.select(terms, "node")
            if nodes.sum() == 1 and not view.model.anchored and has_run not in view.known:
                raise InputError(
                    "It has only one node, which nothing can separate from itself. "
                    "Add the nodes that it must reach, or give anchors."
                )
        except InputError as error:
            raise InputError(
                f"The policy's rule {wanted.name!r} cannot be checked. {error}"
            ) from None
        view.matched.add(has_run)
        if (nodes & view.scope).sum() < (1 if view.model.anchored else 2) and not gone:
            view.warnings.append(
                f"The rule {wanted.name!r} has too few nodes left to judge: the others are gone, "
                "ignored or out of scope."
            )
        return Rule(wanted.name, demand, nodes & view.scope, False, gone)
