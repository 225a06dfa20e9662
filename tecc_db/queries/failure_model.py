"""A network with its options applied: what fails, what carries traffic, and who counts."""

from __future__ import annotations

from collections.abc import Container, Iterable
from functools import cached_property

import numpy as np

from tecc_db.core.graph import Ints, Mask
from tecc_db.core.ragged import totals
from tecc_db.errors import InputError
from tecc_db.failures import MAX_STEPS, Budget, Evaluator, System
from tecc_db.model.failure_options import FailureOptions, Term
from tecc_db.queries import domains, selectors
from tecc_db.queries.catalog import Catalog
from tecc_db.queries.domains import ELEMENT_KINDS, NODE, Domains
from tecc_db.queries.elements import Elements
from tecc_db.queries.network import Network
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
        self, network: Network, options: FailureOptions, known: Container[str] = ()
    ) -> None:
        self.network, self.options, self.known = network, options, known
        self.catalog = Catalog.of(network)
        groups, self.warnings = domains.risk_groups(network)
        self.matched: set[str] = set()
        self._evaluators: dict[bytes, Evaluator] = {}

        ignored = self.select(options.ignore, "node to ignore")[0]
        anchors, gone = self.select(options.anchors, "anchor")
        if anchors.any() and not (anchors & ~ignored).any():
            raise InputError("Every anchor is among the nodes to ignore. Keep one in the graph.")
        self.anchors: Ints = np.flatnonzero(anchors & ~ignored)
        self.gone_anchors = tuple(gone)
        self.scope = ~ignored
        if options.scope:
            self.scope &= self.select(options.scope, "node in scope")[0]
            if not options.anchors:
                self.warnings.append(
                    "Without anchors, the nodes in scope need only stay connected to each other. "
                    "Name what they must reach with --anchor."
                )
        self.elements = elements = Elements.of(
            self.catalog, Domains.stacked([groups, *self._sites()])
        )
        own = elements.domains.take(elements.place[elements.kind > NODE])
        self.system = System(
            network.graph,
            self.anchors if options.anchors else None,
            self.select(options.endpoints, "endpoint")[0],
            ignored,
            ~ignored & options.node_failures,
            own.links,
            own.nodes,
            network.cuts,
        )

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
        return Budget(share * (self.options.max_steps or MAX_STEPS))

    def evaluator(self, counted: Mask | None = None) -> Evaluator:
        """The evaluator for these nodes, or for all in scope. It has no limit on its work."""
        if counted is None or np.array_equal(counted, self.scope):
            return self._for_all
        key = np.packbits(counted).tobytes()
        kept = self._evaluators  # the one that was used longest ago comes first
        kept[key] = kept.pop(key) if key in kept else Evaluator(self.system, counted)
        if len(kept) > _EVALUATORS_KEPT:
            del kept[next(iter(kept))]
        return kept[key]

    @cached_property
    def _for_all(self) -> Evaluator:
        return Evaluator(self.system, self.scope)

    @property
    def checked(self) -> dict[str, int]:
        """Per kind, how many elements can fail."""
        counts = totals(self.elements.kind, None, len(ELEMENT_KINDS))
        counts[NODE] = self.system.fallible.sum()
        return {kind.name: int(count) for kind, count in zip(ELEMENT_KINDS, counts, strict=True)}

    def notes(self) -> list[str]:
        """Warnings for a question that has no other way to show what is wrong already."""
        apart = len(self.evaluator().unreachable) if self.system.anchored else 0
        notes = [*self.network.warnings, *self.warnings]
        if apart:
            notes.append(
                f"{counted(apart, 'node has', 'nodes have')} no path to an anchor even without "
                "a failure, so no failure counts as cutting them off."
            )
        return notes

    def _sites(self) -> Iterable[Domains]:
        for name in dict.fromkeys(self.options.fail_together):
            if name not in self.network.node_attributes and isinstance(self.known, Everything):
                continue
            sites = domains.sites(name, selectors.attribute(self.network, name))
            if len(lacking := np.setdiff1d(np.flatnonzero(self.scope), sites.nodes.values)):
                self.warnings.append(
                    f"{counted(len(lacking), 'node has', 'nodes have')} no {name}, and so never "
                    f"fail with one: {listed(self.catalog.labels(lacking[:3]), len(lacking))}."
                )
            yield sites
