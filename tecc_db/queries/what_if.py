"""`what-if`: the nodes that are cut off when chosen links, risk groups and nodes all fail."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import Ints
from tecc_db.core.ragged import distinct
from tecc_db.errors import InputError
from tecc_db.failures import Scenario, ScenarioSearch
from tecc_db.model import keys
from tecc_db.model.failure_options import Selector, as_list
from tecc_db.model.keys import Key
from tecc_db.queries import resolve
from tecc_db.queries.catalog import Links, Node, json_key
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.frames import Tabular, key_column


class RuleOutcome(NamedTuple):
    rule: str
    cut_off: list[Key]  # the rule's victims, without those that are accepted
    limit: int

    def to_dict(self) -> dict[str, Any]:
        return {**self._asdict(), "cut_off": [json_key(key) for key in self.cut_off]}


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
            "rules": [rule.to_dict() for rule in self.rules],
            "failed_links": [link.to_dict() for link in self.failed_links],
            "failed_nodes": [node.to_dict() for node in self.failed_nodes],
            "anchors": [anchor.to_dict() for anchor in self.anchors],
            "warnings": list(self.warnings),
        }


def name_scenario(
    model: FailureModel,
    links: Iterable[Key] = (),
    between: Iterable[Sequence[Key]] = (),
    groups: Iterable[Key] = (),
    nodes: Selector = (),
) -> Scenario:
    """The scenario that a user names. `between` stands for every link between each two nodes."""
    network = model.network
    elements = [
        resolve.find_links(network, links),
        *(resolve.links_between(network, ends) for ends in as_list(between)),
        model.elements.of_domain[model.elements.find_groups(groups)],
        model.elements.of_nodes(np.flatnonzero(model.select(as_list(nodes), "node")[0])),
    ]
    return tuple(distinct(np.concatenate(elements)).tolist())


def what_if(
    model: FailureModel,
    scenario: Scenario,
    rules: Mapping[str, tuple[ScenarioSearch, int]] | None = None,
) -> WhatIf:
    """Exact for any number of failures. `rules` are a policy's, each with its limit."""
    network, evaluator = model.network, model.evaluator()
    outcomes = {name: each.victims(scenario) for name, (each, _) in (rules or {}).items()}
    if rules is None:
        if not scenario:
            raise InputError("Nothing fails. Name a link, or use --between, --group or --node.")
        lost, warnings = evaluator.cut_off(scenario), model.notes()
    else:
        broken = [rules[name][0] for name in rules if len(outcomes[name]) > rules[name][1]]
        leading = [*broken, *(each for each, _ in rules.values()), ScenarioSearch(evaluator)][0]
        lost, warnings = _victims(model, scenario, leading), [*network.warnings, *model.warnings]

    def keys_of(nodes: Ints) -> list[Key]:
        return keys.to_values(network.node_keys.take(nodes))

    names, (links, nodes) = network.node_names, model.system.failed(scenario)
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
            RuleOutcome(name, keys_of(outcomes[name]), limit)
            for name, (_, limit) in (rules or {}).items()
        ),
    )


def _victims(model: FailureModel, scenario: Scenario, leading: ScenarioSearch) -> Ints:
    """All in scope. Without anchors, the leading rule's nodes decide which piece remains."""
    evaluator = model.evaluator()
    if model.system.anchored:
        return evaluator.outcome(scenario).victims
    with leading.evaluator.exempting(leading.exemptions.exempt_in(scenario)):
        root = leading.evaluator.outcome(scenario).root
    return evaluator.remaining_with(scenario, root)
