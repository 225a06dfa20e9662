"""`what-if`: the nodes that are cut off when chosen links, risk groups and nodes all fail."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import Ints
from tecc_db.core.indexing import NOTHING
from tecc_db.core.ragged import distinct
from tecc_db.errors import InputError
from tecc_db.failures import Requirement, Scenario, ScenarioSearch
from tecc_db.model import keys
from tecc_db.model.assumptions import Assumption
from tecc_db.model.failure_options import Selector, as_list
from tecc_db.model.keys import Key
from tecc_db.queries import resolve
from tecc_db.queries.catalog import Links, Node, json_key
from tecc_db.queries.domains import NODE
from tecc_db.queries.elements import Element
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.frames import Tabular, key_column
from tecc_db.queries.naming import Names


class RuleOutcome(NamedTuple):
    rule: str
    cut_off: list[Key]  # the rule's victims, without those that are accepted
    limit: float  # on their number, or on their weight

    def to_dict(self) -> dict[str, Any]:
        return {**self._asdict(), "cut_off": [json_key(key) for key in self.cut_off]}


class Judged(NamedTuple):
    """A policy's rule, as `what_if` needs it."""

    name: str
    search: ScenarioSearch
    requirement: Requirement
    max_weight: float | None  # if it is a limit on weight


@dataclass(frozen=True)
class WhatIf(Tabular):
    """What `what-if` answers."""

    cut_off: list[Key]  # in order, without the failed nodes themselves
    cut_off_names: list[str | None]  # beside `cut_off`
    failed_links: Links
    failed_nodes: tuple[Node, ...]
    anchors: tuple[Node, ...]
    warnings: tuple[str, ...]
    already_cut_off: list[Key]  # before any failure; in `cut_off` only under a policy
    sites: list[str]  # those of `cut_off`
    rules: tuple[RuleOutcome, ...]
    rule_weights: tuple[float | None, ...]  # beside `rules`, where the limit is on weight
    weight_cut_off: float | None
    impact: dict[str, list[str]] | None
    elements: tuple[Element, ...]  # what was named, unless it is a link or a node
    assumptions: tuple[Assumption, ...]
    weight: str | None  # the attribute

    def to_arrow(self) -> pa.Table:
        already = set(self.already_cut_off)
        return pa.table(
            {
                "node": key_column(self.cut_off),
                "name": pa.array(self.cut_off_names, keys.TEXT),
                "already_cut_off": pa.array([key in already for key in self.cut_off], pa.bool_()),
            }
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "nodes_cut_off": len(self.cut_off),
            "cut_off": [json_key(key) for key in self.cut_off],
            "cut_off_names": self.cut_off_names,
            "already_cut_off": [json_key(key) for key in self.already_cut_off],
            "sites": self.sites,
            "weight_cut_off": self.weight_cut_off,
            "impact": self.impact,
            "rules": [
                {**rule.to_dict(), "weight_cut_off": weight}
                for rule, weight in zip(self.rules, self.rule_weights, strict=True)
            ],
            "failed_elements": [element._asdict() for element in self.elements],
            "failed_links": [link.to_dict() for link in self.failed_links],
            "failed_nodes": [node.to_dict() for node in self.failed_nodes],
            "anchors": [anchor.to_dict() for anchor in self.anchors],
            "assumptions": [each.to_dict() for each in self.assumptions],
            "warnings": list(self.warnings),
        }


def name_scenario(
    model: FailureModel,
    links: Iterable[Key] = (),
    between: Iterable[Sequence[Key]] = (),
    groups: Iterable[Key] = (),
    nodes: Selector = (),
    names: Iterable[Key] = (),
) -> Scenario:
    """The scenario that a user names. `between` stands for every link between each two nodes."""
    network = model.network
    elements = [
        resolve.find_links(network, links),
        *(resolve.links_between(network, ends) for ends in as_list(between)),
        model.elements.of_domain[model.elements.find_groups(groups)],
        model.elements.of_nodes(np.flatnonzero(model.select(as_list(nodes), "node")[0])),
        Names(model).find_all(names) if as_list(names) else NOTHING,
    ]
    return tuple(distinct(np.concatenate(elements)).tolist())


def what_if(
    model: FailureModel, scenario: Scenario, rules: Sequence[Judged] | None = None
) -> WhatIf:
    """Who is cut off by any number of failures. With `rules`, as a policy counts them."""
    network, evaluator = model.network, model.evaluator()
    outcomes = [(rule, rule.search.victims(scenario)) for rule in rules or ()]
    if rules is None:
        if not scenario:
            raise InputError(
                "Nothing fails. Name a link, or use --fail, --between, --group or --node."
            )
        lost, warnings = evaluator.cut_off(scenario), model.notes()
    else:
        broken = [x for x, lost in outcomes if x.search.evaluator.weigh(lost) > x.requirement.limit]
        leading = next((rule.search for rule in (*broken, *rules)), ScenarioSearch(evaluator))
        lost, warnings = _victims(model, scenario, leading), [*network.cautions, *model.warnings]
        # A rule with a `reach` of its own has victims that still reach the anchors.
        theirs = (nodes for x, nodes in outcomes if x.search.system is not model.system)
        lost = distinct(np.concatenate([lost, *theirs]))

    def keys_of(nodes: Ints) -> list[Key]:
        return keys.to_values(network.node_keys.take(nodes))

    failing = np.array(scenario, np.int64)
    names, (links, nodes, _) = network.node_names, model.system.failed(scenario)
    return WhatIf(
        cut_off=keys_of(lost),
        cut_off_names=[None] * len(lost) if names is None else names.take(lost).to_pylist(),
        failed_links=Links(model.catalog, distinct(links)),
        failed_nodes=tuple(model.catalog.nodes(distinct(nodes))),
        anchors=tuple(model.catalog.nodes(model.anchors)),
        warnings=tuple(warnings),
        already_cut_off=keys_of(evaluator.unreachable),
        sites=network.values_of("site", lost),
        rules=tuple(
            RuleOutcome(
                x.name,
                keys_of(nodes),
                x.requirement.limit if x.max_weight is None else x.max_weight,
            )
            for x, nodes in outcomes
        ),
        rule_weights=tuple(
            None if x.max_weight is None else model.weights.total(nodes) for x, nodes in outcomes
        ),
        weight_cut_off=model.weights.total(lost),
        impact=model.impact_of(lost),
        assumptions=network.assumptions,
        weight=model.options.weight,
        elements=tuple(model.elements.named(failing[model.elements.kind[failing] > NODE])),
    )


def _victims(model: FailureModel, scenario: Scenario, leading: ScenarioSearch) -> Ints:
    """All in scope. Without anchors, the leading rule's nodes decide which piece remains."""
    evaluator = model.evaluator()
    if model.system.anchored or leading.system.anchored:
        return evaluator.outcome(scenario).victims
    with leading.evaluator.exempting(leading.exemptions.exempt_in(scenario)):
        root = leading.evaluator.outcome(scenario).root
    return evaluator.remaining_with(scenario, root)
