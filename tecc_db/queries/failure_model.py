"""A network with its options applied: what fails, what carries traffic, and who counts."""

from __future__ import annotations

from collections.abc import Container, Iterable
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import Ints, Mask
from tecc_db.core.indexing import NOTHING, only, without_none
from tecc_db.core.ragged import Ragged, totals
from tecc_db.errors import InputError, near_matches
from tecc_db.failures import (
    ENDPOINT,
    MAX_STEPS,
    NO_TRANSIT,
    TRANSIT,
    Budget,
    Evaluator,
    Faults,
    System,
)
from tecc_db.model import keys
from tecc_db.model.failure_options import SETTINGS, FailureOptions, Term
from tecc_db.model.progress import Progress
from tecc_db.queries import dependencies, domains, selectors
from tecc_db.queries.catalog import Catalog
from tecc_db.queries.domains import ELEMENT_KINDS, KIND_NAMES, LINK, NODE, PART_KINDS, Domains
from tecc_db.queries.elements import Elements
from tecc_db.queries.network import Network
from tecc_db.queries.weights import Weights
from tecc_db.wording import counted, listed

_EVALUATORS_KEPT = 16  # each is about as large as the network


class Everything:
    """As `known`, for a network other than the one that the options were written for."""

    def __contains__(self, _: object) -> bool:
        return True


class FailureModel:
    """The one model that every question is put to.

    A name that matches nothing is an error, unless it is `known` to have matched before.
    """

    def __init__(
        self,
        network: Network,
        options: FailureOptions,
        known: Container[str] = (),
        progress: Progress | None = None,
    ) -> None:
        self.network = network = network.with_attributes(_attributes_named(options))
        self.options, self.known, self._progress = options, known, progress
        self.catalog = Catalog.of(network)
        groups, self.warnings = domains.risk_groups(network)
        self.matched: set[str] = set()
        self._evaluators: dict[bytes, Evaluator] = {}

        self._ignored = ignored = self.select(options.ignore, "node to ignore")[0]
        self.anchors, self.gone_anchors = self._anchors(options.anchors, "anchor")
        outside = keys.locate(keys.from_values(network.fault_tree.outside), network.node_keys)
        self.outside = only(len(ignored), without_none(outside))
        self.scope = ~ignored & ~self.outside
        if options.scope:
            self.scope &= self.select(options.scope, "node in scope")[0]
            if not options.anchors:
                self.warnings.append(
                    "Without anchors, the nodes in scope need only stay connected to each other. "
                    "Name what they must reach with --anchor."
                )
        self.fault_tree = dependencies.with_supplies(
            network, self._attributes(options.supplies).values()
        )
        self.elements, self.part_rows, faults = self._elements_and_faults(groups)
        self.kinds_that_fail = _kinds_that_fail(options)
        can_fail = np.isin(self.elements.kind, self.kinds_that_fail) & ~faults.at_rest
        can_fail[self.elements.kind == NODE] &= ~ignored
        anchors = self.anchors if options.anchors else None
        tiers, branch_endpoints = self._tiers()
        self.system = System(
            network.graph, anchors, tiers, ignored, faults, can_fail, network.cuts, branch_endpoints
        )
        self.weights = self._weights()
        self._attributes(options.impact)

    def reaching(self, terms: tuple[Term, ...]) -> FailureModel:
        """The same model with other anchors. It shares the elements and the warnings."""
        other = copy(self)
        vars(other).pop("_for_all", None)
        other.anchors, other.gone_anchors = self._anchors(terms, "node to reach")
        other.system, other._evaluators = replace(self.system, anchors=other.anchors), {}
        return other

    def select(self, terms: Iterable[Term], role: str) -> tuple[Mask, list[str]]:
        """The nodes that the terms match, and the known terms that no longer match any."""
        terms = list(terms)
        nodes, unmatched, warnings = selectors.select(self.network, terms, role)
        for term, error in unmatched:
            if selectors.spelled(term) not in self.known:
                raise error
        self.warnings += warnings
        self.matched.update(map(selectors.spelled, terms))
        return nodes, [selectors.spelled(term) for term, _ in unmatched]

    def budget(self, share: float = 1) -> Budget:
        return Budget(share * (self.options.max_steps or MAX_STEPS), self._progress)

    def evaluator(self, nodes: Mask | None = None, by_weight: bool = False) -> Evaluator:
        """The evaluator that counts these nodes. It has no limit on its work.

        Without nodes it is the one that findings come from: of all in scope, and by weight if the
        model has one.
        """
        if nodes is None or (
            by_weight == bool(self.weights.attribute) and np.array_equal(nodes, self.scope)
        ):
            return self._for_all
        key = np.packbits(np.append(nodes, by_weight)).tobytes()
        kept = self._evaluators  # the one that was used longest ago comes first
        weight = self.weights.values * nodes if by_weight else nodes
        kept[key] = kept.pop(key) if key in kept else Evaluator(self.system, weight)
        if len(kept) > _EVALUATORS_KEPT:
            del kept[next(iter(kept))]
        return kept[key]

    @cached_property
    def _for_all(self) -> Evaluator:
        return Evaluator(self.system, self.weights.values * self.scope)

    @property
    def checked(self) -> dict[str, int]:
        """Per kind, how many elements can fail."""
        counts = totals(self.elements.kind, self.system.can_fail, len(ELEMENT_KINDS))
        counts[LINK] = np.count_nonzero(~self.system.idle)
        return dict(zip(KIND_NAMES, counts.tolist(), strict=True))

    def impact_of(self, nodes: Ints) -> dict[str, list[str]] | None:
        """The values of each `impact` attribute among these nodes; None without one."""
        return {x: self.network.values_of(x, nodes) for x in self.options.impact} or None

    def notes(self) -> list[str]:
        """Warnings for a question that has no other way to show what is wrong already."""
        apart = len(self.evaluator().unreachable) if self.system.anchored else 0
        notes = [*self.network.cautions, *self.warnings]
        if apart:
            notes.append(
                f"{counted(apart, 'node has', 'nodes have')} no path to an anchor even without "
                "a failure, so no failure counts as cutting them off."
            )
        return notes

    def _anchors(self, terms: Iterable[Term], role: str) -> tuple[Ints, tuple[str, ...]]:
        anchors, gone = self.select(terms, role)
        if anchors.any() and not (anchors & ~self._ignored).any():
            raise InputError(f"Every {role} is among the nodes to ignore. Keep one in the graph.")
        return np.flatnonzero(anchors & ~self._ignored), tuple(gone)

    def _tiers(self) -> tuple[Ints, Ints]:
        """Each node's tier, and the endpoints that are among the nodes without transit."""
        options = self.options
        if options.no_transit and not options.anchors:
            raise InputError("no_transit is about paths from anchors. Name those with --anchor.")
        is_endpoint = self.select(options.endpoints, "endpoint")[0]
        no_transit = self.select(options.no_transit, "node without transit")[0]
        no_transit[self.anchors] = False
        tiers = np.select([is_endpoint, no_transit], [ENDPOINT, NO_TRANSIT], TRANSIT)
        return tiers.astype(np.int8), np.flatnonzero(is_endpoint & no_transit)

    def _attributes(self, names: Iterable[str]) -> dict[str, pa.Array]:
        """Their lists of values. Another network than the options' own may lack some."""
        may_lack, present = isinstance(self.known, Everything), self.network.node_attributes
        return {
            x: selectors.attribute(self.network, x) for x in names if x in present or not may_lack
        }

    def _elements_and_faults(self, groups: Domains) -> tuple[Elements, Ints, Faults]:
        """Also the row among the domains of each part of the fault tree."""
        network, tree = self.network, self.fault_tree
        parts, sites = domains.parts(network, tree.parts), list[Domains]()
        held = [Ragged.empty(len(groups.kind))]
        for name, values in self._attributes(self.options.fail_together).items():
            found, in_each = domains.sites(name, values, tree.parts, parts.nodes)
            sites, held = [*sites, found], [*held, in_each]
            lacking = np.setdiff1d(np.flatnonzero(self.scope), found.nodes.values)
            self._warn_of(lacking, f"no {name}, and so never fail with one")
        elements, in_sites = (
            Elements.of(self.catalog, Domains.stacked([groups, *sites, parts])),
            Ragged.stacked(held),
        )
        part_rows = in_sites.row_count + np.arange(len(tree.parts))
        of_part = elements.of_domain[part_rows]

        things = dict(zip((part.thing for part in tree.parts), of_part.tolist(), strict=True))
        dependents = dependencies.dependents_of_choices(network, tree, things)
        for site, part in zip(
            elements.of_domain[in_sites.owners], of_part[in_sites.values], strict=True
        ):
            dependents[(int(site),)].append(int(part))
        own = elements.domains.take(elements.place[elements.kind > NODE])
        members = Ragged.grouped(
            np.append(own.links.owners, own.nodes.owners),
            np.append(own.links.values, elements.of_nodes(own.nodes.values)),
            len(own.kind),
        )
        is_down = np.array([key in network.parts_down for key in parts.key.to_pylist()], np.bool_)
        at_rest = np.append(self._links_out_of_use(bool(dependents)), of_part[is_down])
        return elements, part_rows, Faults(network.graph, members, dependents, at_rest)

    def _links_out_of_use(self, with_ignored_nodes: bool) -> Ints:
        network, (_, sources, targets), found = self.network, self.network.graph, [NOTHING]
        for term in self.options.ignore_links:
            name = f"link {selectors.spelled(term)}"
            try:
                found.append(selectors.select_links(network, term))
            except InputError:
                if name not in self.known:
                    raise
            self.matched.add(name)
        if network.links_down is not None:
            found.append(np.flatnonzero(network.links_down))
        if with_ignored_nodes:  # something may rest on their links
            found.append(np.flatnonzero(self._ignored[sources] | self._ignored[targets]))
        return np.concatenate(found)

    def _weights(self) -> Weights:
        count, name = self.network.graph.node_count, self.options.weight
        if name is None:
            return Weights.none(count)
        absent = pa.nulls(count, pa.large_list(keys.TEXT))
        weights, lacking = Weights.of(
            name, self._attributes([name]).get(name, absent), self.catalog
        )
        self._warn_of(np.flatnonzero(lacking & self.scope), f"no {name}, which counts as 0")
        return weights

    def _warn_of(self, nodes: Ints, lack: str) -> None:
        if len(nodes):
            names = listed(self.catalog.labels(nodes[:3]), len(nodes))
            self.warnings.append(
                f"{counted(len(nodes), 'node has', 'nodes have')} {lack}: {names}."
            )


def _attributes_named(options: FailureOptions) -> list[str]:
    selecting = (vars(options)[name] for name, x in SETTINGS.items() if x.takes == "selector")
    chosen_by = selectors.attributes_in(term for terms in selecting for term in terms)
    return [
        *chosen_by,
        *options.fail_together,
        *options.supplies,
        *options.impact,
        options.weight or "",
    ]


def _kinds_that_fail(options: FailureOptions) -> list[int]:
    for name in options.also_fail:
        if name not in PART_KINDS:
            raise InputError(
                f"also_fail has no kind {name!r}.{near_matches(str(name), PART_KINDS)}"
            )
    return [
        number
        for number, kind in enumerate(ELEMENT_KINDS)
        if kind.option is None
        or kind.name in options.also_fail
        or vars(options)[kind.option] is True
    ]
