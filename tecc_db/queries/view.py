"""A network with the user's choices applied: what fails, what carries traffic, and who counts."""

from __future__ import annotations

from collections.abc import Container, Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.ragged import Ragged, distinct, starts
from tecc_db.errors import InputError
from tecc_db.failures.budget import MAX_STEPS, Budget
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.model import NOTHING, Compounds, Model, Scenario
from tecc_db.model import keys
from tecc_db.model.keys import Key
from tecc_db.queries import resolve, selectors
from tecc_db.queries.catalog import Catalog, Links, Node, json_key
from tecc_db.queries.groups import RiskGroups
from tecc_db.queries.network import Network
from tecc_db.queries.selectors import Term
from tecc_db.wording import counted, listed

_EVALUATORS_KEPT = 16  # each is about as large as the network


@dataclass(frozen=True)
class Choices:
    """docs/policy.md explains each."""

    anchors: tuple[Term, ...] = ()
    endpoints: tuple[Term, ...] = ()
    ignore: tuple[Term, ...] = ()
    scope: tuple[Term, ...] = ()
    fail_together: tuple[str, ...] = ()
    node_failures: bool = False
    max_steps: int | None = None

    @classmethod
    def of(cls, **given: Any) -> Choices:
        """From arguments, in which one value stands for a list of itself."""
        lists = {field.name for field in fields(cls) if field.default == ()}
        if (steps := given.get("max_steps")) is not None and steps < 1:
            raise InputError(f"--max-steps is {steps}. Give 1 or more.")
        values = {name: value for name, value in given.items() if value is not None}
        for name in lists & values.keys():
            values[name] = tuple(resolve.as_list(values[name]))
        return cls(**values)

    def __or__(self, more: Choices) -> Choices:
        return Choices(
            self.anchors + more.anchors,
            self.endpoints + more.endpoints,
            self.ignore + more.ignore,
            self.scope + more.scope,
            self.fail_together + more.fail_together,
            self.node_failures or more.node_failures,
            more.max_steps or self.max_steps,
        )


@dataclass(frozen=True)
class Failure:
    """A scenario in the user's terms."""

    links: Links
    risk_groups: tuple[str, ...]
    sites: tuple[str, ...]  # as `attribute=value`
    own_nodes: tuple[Node, ...]  # those that fail by themselves
    nodes: tuple[Node, ...]  # with those of the sites

    @property
    def parts(self) -> list[str]:
        return [
            *(f"the link {link.describe()}" for link in self.links),
            *self.risk_groups,
            *(node.label for node in self.own_nodes),
            *(f"all of {site}" for site in self.sites),
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "links": [json_key(link) for link in self.links.ids],
            "risk_groups": list(self.risk_groups),
            "nodes": [json_key(node.key) for node in self.nodes],
            "sites": list(self.sites),
        }


class Everything:
    """As `known`, for a network other than the one that the choices were written for."""

    def __contains__(self, _: object) -> bool:
        return True


class View:
    """A name that matches nothing is an error, unless it is `known` to have matched before."""

    def __init__(self, network: Network, choices: Choices, known: Container[str] = ()) -> None:
        self.network, self.choices, self.known = network, choices, known
        self.catalog, self.groups = Catalog.of(network), RiskGroups(network)
        self.warnings = list(self.groups.warnings)
        self.matched: set[str] = set()
        self._evaluators: dict[bytes, Evaluator] = {}

        ignored = self.select(choices.ignore, "node to ignore")[0]
        anchors, gone = self.select(choices.anchors, "anchor")
        if anchors.any() and not (anchors & ~ignored).any():
            raise InputError("Every anchor is among the nodes to ignore. Keep one in the graph.")
        self.anchors: Ints = np.flatnonzero(anchors & ~ignored)
        self.gone_anchors = tuple(gone)
        self.scope = ~ignored
        if choices.scope:
            self.scope &= self.select(choices.scope, "node in scope")[0]
            if not choices.anchors:
                self.warnings.append(
                    "Without anchors, the nodes in scope need only stay connected to each other. "
                    "Name what they must reach with --anchor."
                )
        self.site_names, self._sites = self._sites_of(choices.fail_together)
        shared = self.groups.links.take(self.groups.leaders)
        self.model = Model(
            network.graph,
            self.anchors if choices.anchors else None,
            self.select(choices.endpoints, "endpoint")[0],
            ignored,
            ~ignored & choices.node_failures,
            Compounds(
                Ragged(np.pad(shared.start, (0, len(self.site_names)), "edge"), shared.values),
                Ragged(
                    np.pad(self._sites.start, (len(self.groups.leaders), 0)), self._sites.values
                ),
            ),
            network.cuts,
        )

    def select(self, terms: Iterable[Term], role: str) -> tuple[Mask, list[str]]:
        """The nodes, and the known terms that no longer match any."""
        terms = list(terms)
        nodes, unmatched, warnings = selectors.select(self.network, terms, role)
        for term, error in unmatched:
            if selectors.spelled(term) not in self.known:
                raise error
        self.warnings += warnings
        self.matched.update(map(selectors.spelled, terms))
        return nodes, [selectors.spelled(term) for term, _ in unmatched]

    def budget(self, share: float = 1) -> Budget:
        return Budget(share * (self.choices.max_steps or MAX_STEPS))

    def evaluator(self, counted: Mask | None = None) -> Evaluator:
        """For these nodes, or all in scope. It comes with no limit on its work."""
        if counted is None or np.array_equal(counted, self.scope):
            return self._for_all
        key = np.packbits(counted).tobytes()
        kept = self._evaluators  # the one that was used longest ago comes first
        kept[key] = kept.pop(key) if key in kept else Evaluator(self.model, counted)
        if len(kept) > _EVALUATORS_KEPT:
            del kept[next(iter(kept))]
        return kept[key]

    @cached_property
    def _for_all(self) -> Evaluator:
        return Evaluator(self.model, self.scope)

    @cached_property
    def names(self) -> pa.Array:
        """Of the risk groups, and then of the sites."""
        return pa.concat_arrays([self.groups.names, self.site_names])

    @cached_property
    def name_of_compound(self) -> Ints:
        return np.append(
            self.groups.leaders, len(self.groups.names) + np.arange(len(self.site_names))
        )

    @cached_property
    def element_of_name(self) -> Ints:
        groups, first = self.groups, self.model.first_compound
        sole = groups.links.values[groups.links.start[:-1]]
        sites = first + len(groups.leaders) + np.arange(len(self.site_names))
        return np.append(np.where(groups.compound == NONE, sole, first + groups.compound), sites)

    def locate_names(self, names: pa.Array) -> Ints:
        """Places in `names` for the groups and sites of any network, or NONE."""
        sites = keys.locate(names, self.site_names)
        return np.where(sites == NONE, self.groups.locate(names), len(self.groups.names) + sites)

    def names_of(self, element: int) -> list[str]:
        """Every risk group that means just this element."""
        order, elements = self._names_by_element
        span = slice(*np.searchsorted(elements, [element, element + 1]))
        return self.names.take(order[span]).to_pylist() if span.stop > span.start else []

    @cached_property
    def _names_by_element(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.element_of_name, kind="stable")
        return order, self.element_of_name[order]

    def is_site(self, elements: Any) -> Any:
        return elements >= self.model.first_compound + len(self.groups.leaders)

    def group_elements(self, names: Iterable[Key]) -> Ints:
        return self.element_of_name[self.groups.find(names)]

    def failure(self, scenario: Scenario) -> Failure:
        model, elements = self.model, np.array(sorted(scenario), np.int64)
        compounds = elements[elements >= model.first_compound]
        names = self.name_of_compound[compounds - model.first_compound]
        own = elements[(elements >= model.first_node) & (elements < model.first_compound)]
        return Failure(
            Links(self.catalog, elements[elements < model.first_node]),
            tuple(self.names.take(names[~self.is_site(compounds)]).to_pylist()),
            tuple(self.names.take(names[self.is_site(compounds)]).to_pylist()),
            tuple(self.catalog.nodes(own - model.first_node)),
            tuple(self.catalog.nodes(distinct(model.failed(scenario)[1]))),
        )

    def values_of(self, attribute: str, nodes: Ints) -> list[str]:
        """The values that these nodes have, the commonest first."""
        if attribute not in self.network.node_attributes or not len(nodes):
            return []
        values = pc.list_flatten(self.network.node_attributes[attribute].take(nodes)).drop_null()
        counts = pc.value_counts(values).to_pylist()
        return [each["values"] for each in sorted(counts, key=lambda each: -each["counts"])]

    def notes(self) -> list[str]:
        """Warnings for a question that has no other way to show what is wrong already."""
        stranded = len(self.evaluator().stranded) if self.model.anchored else 0
        notes = [*self.network.warnings, *self.warnings]
        if stranded:
            notes.append(
                f"{counted(stranded, 'node has', 'nodes have')} no path to an anchor even without "
                "a failure, so no failure counts as cutting them off."
            )
        return notes

    def _sites_of(self, attributes: Iterable[str]) -> tuple[pa.Array, Ragged]:
        names, members, lengths = [pa.array([], keys.TEXT)], [NOTHING], [NOTHING]
        for name in dict.fromkeys(attributes):
            if name not in self.network.node_attributes and isinstance(self.known, Everything):
                continue
            lists = selectors.attribute(self.network, name)
            values = pc.list_flatten(lists)
            nodes = pc.list_parent_indices(lists).filter(values.is_valid()).to_numpy()
            shared, (site,) = keys.encode(values.drop_null())
            sites = Ragged.grouped(site, nodes, len(shared))
            prefix = keys.text(f"{name}=")
            names.append(pc.binary_join_element_wise(prefix, shared.cast(keys.TEXT), keys.text("")))
            members.append(sites.values)
            lengths.append(sites.lengths)
            lacking = np.setdiff1d(np.flatnonzero(self.scope), nodes)
            if len(lacking):
                self.warnings.append(
                    f"{counted(len(lacking), 'node has', 'nodes have')} no {name}, and so never "
                    f"fail with one: {listed(self.catalog.labels(lacking[:3]), len(lacking))}."
                )
        return pa.concat_arrays(names), Ragged(
            starts(np.concatenate(lengths)), np.concatenate(members)
        )
