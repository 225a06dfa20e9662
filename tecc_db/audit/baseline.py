"""The network that was accepted as the baseline, kept whole so that it can be asked anything."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pyarrow as pa

from tecc_db.audit import stored_network
from tecc_db.audit.acceptances import identity
from tecc_db.audit.matching import Matching, locate_nodes
from tecc_db.audit.packing import pack, unpack
from tecc_db.audit.policy import Acceptance
from tecc_db.audit.resolved_policy import ResolvedPolicy, ResolvedRule
from tecc_db.audit.stored_findings import StoredFindings
from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.indexing import only, or_none, without_none
from tecc_db.core.ragged import totals
from tecc_db.failures import Comparison, Correspondence, Evaluator, Growth
from tecc_db.model import keys
from tecc_db.model.failure_options import FailureOptions
from tecc_db.model.keys import Keys
from tecc_db.queries.catalog import Node
from tecc_db.queries.failure_model import Everything
from tecc_db.queries.network import Network


@dataclass(frozen=True)
class StoredBaseline:
    """The baseline as a history holds it."""

    findings: StoredFindings | None  # None only during the audit that accepts it
    network: Network | dict[str, pa.Array]  # or its arrays, of which a baseline of 0.1 has none
    accepted: list[str]  # the acceptances that counted then
    packed: tuple[bytes, bytes] | None = None  # as it was read

    @classmethod
    def of(cls, policy: ResolvedPolicy) -> StoredBaseline:
        accepted = [identity(each.acceptance) for each in policy.in_force if each.exemptions]
        return cls(None, policy.model.network, list(dict.fromkeys(accepted)))

    def network_beside(self, tonight: Network) -> Network:
        stored = self.network
        return (
            stored if isinstance(stored, Network) else stored_network.from_arrays(stored, tonight)
        )

    def to_bytes(self) -> tuple[bytes, bytes]:
        if self.packed:
            return self.packed
        assert self.findings and isinstance(self.network, Network)
        arrays = stored_network.as_arrays(self.network)
        return self.findings.to_bytes(), pack(
            {**arrays, "accepted": pa.array(self.accepted, keys.TEXT)}
        )

    @classmethod
    def from_bytes(cls, findings: bytes, network: bytes) -> StoredBaseline | None:
        if not findings:
            return None
        arrays = unpack(network)
        accepted = arrays["accepted"].to_pylist() if arrays else []
        return cls(StoredFindings.from_bytes(findings), arrays, accepted, (findings, network))


class Baseline:
    """Tonight's policy, applied to the baseline's network.

    A risk that was accepted then is no part of it, and so fails once its acceptance has ended.
    """

    def __init__(
        self, network: Network, accepted: list[str], tonight: ResolvedPolicy, by_island: bool
    ) -> None:
        self._tonight, self._by_island = tonight, by_island
        self._by_exposure = tonight.policy.fail_on == "more_exposed"
        standing = {identity(each.acceptance) for each in tonight.in_force}
        standing -= {identity(each.acceptance) for each in tonight.in_force if each.outgrown}
        ended = (json.loads(each) for each in accepted if each not in standing)
        policy = replace(
            tonight.policy,
            options=tonight.model.options,
            acceptances=tuple(Acceptance(kind, subject, "", date.max) for kind, subject in ended),
        )
        self._then = ResolvedPolicy(network, policy, FailureOptions(), tonight.today, Everything())
        self._rules = {(rule.name, rule.max_weight): rule for rule in self._then.rules}

    @property
    def is_usable(self) -> bool:
        """Without any of tonight's anchors, all of it would count as cut off already."""
        models = (goal.model for goal in self._then.goals)
        return all(len(model.anchors) or not model.system.anchored for model in models)

    def comparisons(self, rule: ResolvedRule) -> Iterator[Comparison]:
        """One for the rule's nodes, and then one for each island that has lost something."""
        then, nodes, was, growth = (
            self._earlier(rule),
            self._nodes(rule),
            self._was,
            self._growth(rule),
        )

        def of(today: Mask, earlier: Mask) -> Comparison:
            searches = rule.search(today), then.search(earlier)
            return Comparison(*searches, was, rule.requirement, self._by_exposure, growth)

        yield (whole := of(rule.nodes, nodes))
        home = self._home(rule)
        touched = whole.poorer | growth.heavier if growth else whole.poorer
        for island in np.setdiff1d(or_none(home, was.node[touched]), [NONE]).tolist():
            yield of(rule.nodes & (or_none(home, was.node) == island), nodes & (home == island))

    def vanished(self, rule: ResolvedRule, excused: Keys) -> list[Node]:
        """The rule's nodes that were connected then, and are gone."""
        then, model = self._earlier(rule), self._then.model
        node_keys = model.network.node_keys
        present = locate_nodes(node_keys, self._tonight.model.network.node_keys) != NONE
        gone = np.setdiff1d(np.flatnonzero(then.nodes & ~present), locate_nodes(excused, node_keys))
        if len(gone):
            apart = self._evaluator(rule).unreachable
            gone = np.setdiff1d(gone, apart[self._home(rule)[apart] == NONE])
        return [replace(node, index=None) for node in model.catalog.nodes(gone)]

    def _earlier(self, rule: ResolvedRule) -> ResolvedRule:
        return self._rules[rule.name, rule.max_weight]

    def _evaluator(self, rule: ResolvedRule) -> Evaluator:
        model = self._earlier(rule).goal.model
        return model.evaluator(self._nodes(rule), by_weight=rule.max_weight is not None)

    def _growth(self, rule: ResolvedRule) -> Growth | None:
        if rule.max_weight is None:
            return None
        now, then = (each.model.weights for each in (self._tonight, self._then))
        earlier = np.append(then.weight_of(then.values.astype(np.int64)), 0)[self._was.node]
        heavier = (
            rule.nodes
            & (self._was.node != NONE)
            & (now.weight_of(now.values.astype(np.int64)) > earlier)
        )
        return Growth(heavier, self._earlier(rule).requirement.limit)

    def _home(self, rule: ResolvedRule) -> Ints:
        """Per node, its island if that is held to how well it hung together; otherwise NONE.

        Without anchors, a separate network counts as cut off. That must not excuse whatever
        happens inside it.
        """
        evaluator = self._evaluator(rule)
        size = totals(evaluator.island[evaluator.unreachable], None, len(evaluator.island))
        island = evaluator.island[: evaluator.system.graph.node_count]
        is_held = self._by_island and not evaluator.system.anchored
        return np.where((size[island] > 1) & is_held, island, NONE)

    def _nodes(self, rule: ResolvedRule) -> Mask:
        """The rule's nodes then. One that has joined it is held to its past, too."""
        own = self._earlier(rule).nodes
        return own | only(len(own), without_none(self._was.node[rule.nodes]))

    @cached_property
    def _was(self) -> Correspondence:
        now, then = self._tonight.model, self._then.model
        matching = Matching(now.elements, then.elements)
        return matching.correspondence(now.system, then.system, self._by_exposure)
