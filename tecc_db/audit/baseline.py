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
from tecc_db.failures import Comparison, Correspondence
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
        return cls(None, policy.model.network, accepted)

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
        self._tonight, self._by_island = tonight, by_island and not tonight.model.system.anchored
        standing = {identity(each.acceptance) for each in tonight.in_force if not each.outgrown}
        ended = (json.loads(each) for each in accepted if each not in standing)
        policy = replace(
            tonight.policy,
            options=tonight.model.options,
            acceptances=tuple(Acceptance(kind, subject, "", date.max) for kind, subject in ended),
        )
        self._then = ResolvedPolicy(network, policy, FailureOptions(), tonight.today, Everything())
        self._rules = {rule.name: rule for rule in self._then.rules}

    @property
    def is_usable(self) -> bool:
        """Without any of tonight's anchors, all of it would count as cut off already."""
        model = self._then.model
        return bool(len(model.anchors)) or not model.system.anchored

    def comparisons(self, rule: ResolvedRule) -> Iterator[Comparison]:
        """One for the rule's nodes, and then one for each island that has lost something."""
        nodes, was = self._nodes(rule), self._was
        whole = Comparison(
            self._tonight.scenarios(rule.nodes), self._then.scenarios(nodes), was, rule.requirement
        )
        yield whole
        home = self._home(rule)
        for island in np.setdiff1d(or_none(home, was.node[whole.poorer]), [NONE]).tolist():
            then = home == island
            now = self._tonight.scenarios(rule.nodes & (or_none(home, was.node) == island))
            yield Comparison(now, self._then.scenarios(nodes & then), was, rule.requirement)

    def _home(self, rule: ResolvedRule) -> Ints:
        """Per node, its island if that is held to how well it hung together; otherwise NONE.

        Without anchors, a separate network counts as cut off. That must not excuse whatever
        happens inside it.
        """
        evaluator = self._then.model.evaluator(self._nodes(rule))
        size = totals(evaluator.island[evaluator.unreachable], None, len(evaluator.island))
        island = evaluator.island[: evaluator.system.graph.node_count]
        return np.where((size[island] > 1) & self._by_island, island, NONE)

    def vanished(self, rule: ResolvedRule, excused: Keys) -> list[Node]:
        """The rule's nodes that were connected then, and are gone."""
        model, then = self._then.model, self._then.model.network.node_keys
        present = locate_nodes(then, self._tonight.model.network.node_keys) != NONE
        gone = np.setdiff1d(
            np.flatnonzero(self._rules[rule.name].nodes & ~present), locate_nodes(excused, then)
        )
        if len(gone):
            apart = model.evaluator(self._nodes(rule)).unreachable
            gone = np.setdiff1d(gone, apart[self._home(rule)[apart] == NONE])
        return [replace(node, index=None) for node in model.catalog.nodes(gone)]

    def _nodes(self, rule: ResolvedRule) -> Mask:
        """The rule's nodes then. One that has joined it is held to its past, too."""
        own = self._rules[rule.name].nodes
        return own | only(len(own), without_none(self._was.node[rule.nodes]))

    @cached_property
    def _was(self) -> Correspondence:
        return Matching(self._tonight.model.elements, self._then.model.elements).correspondence(
            self._then.model.system
        )
