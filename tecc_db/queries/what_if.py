"""`what-if`: the nodes that are cut off when chosen links, risk groups and nodes all fail."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tecc_db.core.graph import Ints
from tecc_db.core.ragged import distinct
from tecc_db.errors import InputError
from tecc_db.failures.model import Scenario
from tecc_db.failures.pieces import Pieces
from tecc_db.failures.scenarios import Scenarios
from tecc_db.model import keys
from tecc_db.model.keys import Key
from tecc_db.queries import resolve
from tecc_db.queries.catalog import Links, Node, json_key
from tecc_db.queries.selectors import Selector
from tecc_db.queries.view import View


class RuleOutcome(NamedTuple):
    rule: str
    cut_off: list[Key]  # the rule's victims, without those that are accepted
    limit: int

    def to_dict(self) -> dict[str, Any]:
        return {**self._asdict(), "cut_off": [json_key(key) for key in self.cut_off]}


@dataclass(frozen=True)
class WhatIf:
    cut_off: list[Key]  # in order, without the failed nodes themselves
    cut_off_names: list[str | None]  # beside `cut_off`
    failed_links: Links
    failed_nodes: tuple[Node, ...]
    anchors: tuple[Node, ...]
    warnings: tuple[str, ...]
    already_cut_off: list[Key]  # before any failure; in `cut_off` only under a policy
    sites: list[str]  # those of `cut_off`
    rules: tuple[RuleOutcome, ...]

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
    view: View,
    links: Iterable[Key] = (),
    between: Iterable[Sequence[Key]] = (),
    groups: Iterable[Key] = (),
    nodes: Selector = (),
) -> Scenario:
    """`between` stands for every link between each two nodes."""
    network = view.network
    elements = [
        resolve.find_links(network, links),
        *(resolve.links_between(network, ends) for ends in resolve.as_list(between)),
        view.group_elements(groups),
        view.model.first_node + np.flatnonzero(view.select(resolve.as_list(nodes), "node")[0]),
    ]
    return tuple(distinct(np.concatenate(elements)).tolist())


def what_if(
    view: View, scenario: Scenario, rules: Mapping[str, tuple[Scenarios, int]] | None = None
) -> WhatIf:
    """Exact for any number of failures. `rules` are a policy's, each with its limit."""
    network, evaluator = view.network, view.evaluator()
    outcomes = {name: each.victims(scenario) for name, (each, _) in (rules or {}).items()}
    if rules is None:
        if not scenario:
            raise InputError("Nothing fails. Name a link, or use --between, --group or --node.")
        lost, warnings = evaluator.cut_off(scenario), view.notes()
    else:
        broken = [rules[name][0] for name in rules if len(outcomes[name]) > rules[name][1]]
        leading = [*broken, *(each for each, _ in rules.values()), Scenarios(evaluator)][0]
        lost, warnings = _victims(view, scenario, leading), [*network.warnings, *view.warnings]

    def keys_of(nodes: Ints) -> list[Key]:
        return keys.to_values(network.node_keys.take(nodes))

    names, (links, nodes) = network.node_names, view.model.failed(scenario)
    return WhatIf(
        cut_off=keys_of(lost),
        cut_off_names=[None] * len(lost) if names is None else names.take(lost).to_pylist(),
        failed_links=Links(view.catalog, distinct(links)),
        failed_nodes=tuple(view.catalog.nodes(distinct(nodes))),
        anchors=tuple(view.catalog.nodes(view.anchors)),
        warnings=tuple(warnings),
        already_cut_off=keys_of(evaluator.stranded),
        sites=view.values_of("site", lost),
        rules=tuple(
            RuleOutcome(name, keys_of(outcomes[name]), limit)
            for name, (_, limit) in (rules or {}).items()
        ),
    )


def _victims(view: View, scenario: Scenario, leading: Scenarios) -> Ints:
    """All in scope. Without anchors, the leading rule's nodes decide which piece remains."""
    evaluator = view.evaluator()
    if view.model.anchored:
        return evaluator.outcome(scenario).victims
    with leading.evaluator.sparing(leading.excuses.spared(scenario)):
        root = leading.evaluator.outcome(scenario).root
    pieces = Pieces(view.model, evaluator.weight, *view.model.failed(scenario), evaluator.budget)
    return pieces.outside([pieces.remaining()[0] if root < 0 else pieces.piece[root]])
