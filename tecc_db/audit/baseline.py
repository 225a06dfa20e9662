"""The network that was accepted as the baseline, kept whole so that it can be asked anything."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np
import pyarrow as pa

from tecc_db.audit.acceptances import identity
from tecc_db.audit.applied import AppliedPolicy, Rule
from tecc_db.audit.correspondence import correspond
from tecc_db.audit.history import pack, unpack
from tecc_db.audit.memory import locate_nodes
from tecc_db.audit.policy import Acceptance
from tecc_db.core.cuts import find_cuts
from tecc_db.core.graph import NONE, Graph, Ints, Mask
from tecc_db.core.ragged import totals
from tecc_db.failures.comparison import Comparison, Correspondence
from tecc_db.failures.model import NOTHING, only, or_none
from tecc_db.model import keys
from tecc_db.model.keys import Keys
from tecc_db.queries.catalog import Node
from tecc_db.queries.network import Network
from tecc_db.queries.view import Choices, Everything

_ATTRIBUTE = "attribute."


def pack_baseline(applied: AppliedPolicy) -> bytes:
    network = applied.view.network
    accepted = [identity(each.acceptance) for each in applied.in_force if each.excuses]
    return pack(
        {
            "node_keys": network.node_keys,
            "sources": network.graph.sources,
            "targets": network.graph.targets,
            "link_ids": network.link_ids,
            "risk_links": network.risk_links,
            "risk_groups": network.risk_groups,
            "accepted": pa.array(accepted, keys.TEXT),
            **({} if network.node_names is None else {"node_names": network.node_names}),
            **({} if network.link_names is None else {"link_names": network.link_names}),
            **{_ATTRIBUTE + name: lists for name, lists in network.node_attributes.items()},
        }
    )


class Baseline:
    """Tonight's policy, applied to the baseline's network.

    A risk that was accepted then is no part of it, and so fails once its acceptance has ended.
    """

    def __init__(self, packed: bytes, tonight: AppliedPolicy, by_island: bool) -> None:
        self._by_island = by_island and not tonight.view.model.anchored
        arrays, self._tonight = unpack(packed), tonight
        standing = {identity(each.acceptance) for each in tonight.in_force if not each.outgrown}
        ended = [each for each in arrays["accepted"].to_pylist() if each not in standing]
        policy = replace(
            tonight.policy,
            choices=tonight.view.choices,
            acceptances=tuple(
                Acceptance(kind, subject, "", date.max) for kind, subject in map(json.loads, ended)
            ),
        )
        network = _network(arrays, tonight.view.network)
        self._then = AppliedPolicy(network, policy, Choices(), tonight.today, Everything())
        self._rules = {rule.name: rule for rule in self._then.rules}

    @property
    def is_usable(self) -> bool:
        """Without any of tonight's anchors, all of it would count as cut off already."""
        view = self._then.view
        return bool(len(view.anchors)) or not view.model.anchored

    def comparisons(self, rule: Rule) -> Iterator[Comparison]:
        """Of the rule's nodes, and then of those in each island that has lost something."""
        nodes, was = self._nodes(rule), self._was
        whole = Comparison(
            self._tonight.scenarios(rule.nodes), self._then.scenarios(nodes), was, rule.demand
        )
        yield whole
        home = self._home(rule)
        for island in np.setdiff1d(or_none(home, was.node[whole.poorer]), [NONE]).tolist():
            then = home == island
            now = self._tonight.scenarios(rule.nodes & (or_none(home, was.node) == island))
            yield Comparison(now, self._then.scenarios(nodes & then), was, rule.demand)

    def _home(self, rule: Rule) -> Ints:
        """Per node, its island if that is held to how well it hung together; otherwise NONE.

        Without anchors, a separate network counts as cut off. That must not excuse whatever
        happens inside it.
        """
        evaluator = self._then.view.evaluator(self._nodes(rule))
        size = totals(evaluator.island[evaluator.stranded], None, len(evaluator.island))
        island = evaluator.island[: evaluator.model.graph.node_count]
        return np.where((size[island] > 1) & self._by_island, island, NONE)

    def vanished(self, rule: Rule, excused: Keys) -> list[Node]:
        """The rule's nodes that were connected then, and are gone."""
        view, then = self._then.view, self._then.view.network.node_keys
        present = locate_nodes(then, self._tonight.view.network.node_keys) != NONE
        gone = np.setdiff1d(
            np.flatnonzero(self._rules[rule.name].nodes & ~present), locate_nodes(excused, then)
        )
        if len(gone):
            apart = view.evaluator(self._nodes(rule)).stranded
            gone = np.setdiff1d(gone, apart[self._home(rule)[apart] == NONE])
        return [replace(node, index=None) for node in view.catalog.nodes(gone)]

    def _nodes(self, rule: Rule) -> Mask:
        """A node that joined the rule is held to how well it was connected, too."""
        own = self._rules[rule.name].nodes
        return own | only(len(own) + 1, self._was.node[rule.nodes])[:-1]

    @cached_property
    def _was(self) -> Correspondence:
        return correspond(self._tonight.view, self._then.view)


def _network(arrays: dict[str, pa.Array], tonight: Network) -> Network:
    node_keys = arrays["node_keys"]
    ends = (
        arrays[end].to_numpy(zero_copy_only=False, writable=True) for end in ("sources", "targets")
    )
    graph = Graph(len(node_keys), *ends)
    attributes = {
        name.removeprefix(_ATTRIBUTE): lists
        for name, lists in arrays.items()
        if name.startswith(_ATTRIBUTE)
    }
    # An attribute that was not read then is taken to have been as it is.
    for name in tonight.node_attributes.keys() - attributes.keys():
        places = locate_nodes(node_keys, tonight.node_keys)
        attributes[name] = keys.take_or_null(tonight.node_attributes[name], places)
    is_same = graph.node_count == tonight.graph.node_count and all(
        map(np.array_equal, graph[1:], tonight.graph[1:])
    )
    cuts = tonight.cuts if is_same else find_cuts(graph)
    return Network(
        graph=graph,
        cuts=cuts,
        node_keys=node_keys,
        link_ids=arrays["link_ids"],
        link_aliases=node_keys[:0],
        aliased_links=NOTHING,
        chain_ids=np.arange(1, len(cuts.chains.start)),
        node_names=arrays.get("node_names"),
        link_names=arrays.get("link_names"),
        longitudes=None,
        latitudes=None,
        risk_links=arrays["risk_links"].to_numpy(),
        risk_groups=arrays["risk_groups"],
        warnings=(),
        node_attributes=attributes,
        node_urls=None,
        omissions=(),
        selection="",
    )
