"""A policy applied to one network: its names looked up, and its acceptances weighed."""

from __future__ import annotations

from collections.abc import Container
from datetime import date
from typing import NamedTuple

from tecc_db.audit.acceptances import Coverage, cover
from tecc_db.audit.policy import Policy, Rule
from tecc_db.core.graph import Mask
from tecc_db.core.indexing import only
from tecc_db.errors import InputError
from tecc_db.failures import Exemptions, Requirement, ScenarioSearch
from tecc_db.model.failure_options import FailureOptions
from tecc_db.model.keys import Keys
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.network import Network
from tecc_db.queries.selectors import Pattern
from tecc_db.wording import counted


class ResolvedRule(NamedTuple):
    """A rule with its nodes looked up."""

    name: str
    requirement: Requirement
    nodes: Mask
    is_for_all: bool
    gone: list[str]  # names and patterns that matched before, and now match nothing

    @property
    def wording(self) -> str:
        survive, limit, _ = self.requirement
        failures = "one failure" if survive == 1 else "any two failures"
        most = f"at most {limit:,}" if limit else "none"
        own = f"{most} of its {counted(int(self.nodes.sum()), 'node')}"
        victims = f"at most {counted(limit, 'node')}" if self.is_for_all else own
        return f"the rule {self.name!r}, that {failures} may cut off {victims}"


class ResolvedPolicy:
    """A policy and its failure model.

    `self.coverage` is what acceptances first covered: that given, and those that apply only now.
    """

    def __init__(
        self,
        network: Network,
        policy: Policy,
        options: FailureOptions,
        today: date,
        known: Container[str] = (),
        coverage: dict[str, Keys] | None = None,
    ) -> None:
        self.policy, self.today = policy, today
        self.model = FailureModel(network, policy.options | options, known)
        self.rules = [self._rule(wanted) for wanted in policy.rules]
        self.coverage = dict(coverage or {})
        lasting = policy.fail_on == "beyond_baseline"
        self.coverages: list[Coverage] = [
            cover(self.model, each, self.coverage, lasting) for each in policy.acceptances
        ]
        self.in_force = [each for each in self.coverages if today <= each.acceptance.expires]
        self.exemptions = Exemptions(
            [exemption for each in self.in_force for exemption in each.exemptions]
        )

    def scenarios(self, nodes: Mask) -> ScenarioSearch:
        judged = nodes & ~only(len(nodes), self.exemptions.always)
        return ScenarioSearch(self.model.evaluator(judged), self.exemptions)

    def _rule(self, wanted: Rule) -> ResolvedRule:
        model = self.model
        requirement = Requirement(wanted.survive, wanted.max_nodes_cut_off, wanted.add_up)
        if not wanted.nodes and not wanted.match:
            return ResolvedRule(wanted.name, requirement, model.scope, True, [])
        terms, has_run = [*wanted.nodes, *map(Pattern, wanted.match)], f"rule {wanted.name}"
        try:
            nodes, gone = model.select(terms, "node")
            if nodes.sum() == 1 and not model.system.anchored and has_run not in model.known:
                raise InputError(
                    "It has only one node, which nothing can separate from itself. "
                    "Add the nodes that it must reach, or give anchors."
                )
        except InputError as error:
            raise InputError(
                f"The policy's rule {wanted.name!r} cannot be checked. {error}"
            ) from None
        model.matched.add(has_run)
        if (nodes & model.scope).sum() < (1 if model.system.anchored else 2) and not gone:
            model.warnings.append(
                f"The rule {wanted.name!r} has too few nodes left to judge: the others are gone, "
                "ignored or out of scope."
            )
        return ResolvedRule(wanted.name, requirement, nodes & model.scope, False, gone)
