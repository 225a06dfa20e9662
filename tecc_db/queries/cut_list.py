"""`cuts`: what splits the network, ranked by the nodes that it cuts off."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import NOTHING, only, or_none
from tecc_db.core.placement import pair_codes
from tecc_db.errors import InputError
from tecc_db.failures import Budget, cutting_off_node, partners_in_chain
from tecc_db.model.assumptions import Assumption
from tecc_db.model.keys import TEXT, Key
from tecc_db.queries.catalog import Link, Links, Node
from tecc_db.queries.elements import Element, Elements, Failure
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.findings import (
    CHAIN,
    CUT_NODE,
    ISLAND,
    KINDS,
    Findings,
    impact,
    named_elements,
    survey,
    with_chain_ids,
)
from tecc_db.queries.findings_table import further_columns, impact_text, spelled, what_fails
from tecc_db.queries.frames import Tabular
from tecc_db.queries.pairs import PairList
from tecc_db.queries.resolve import find_links, find_nodes
from tecc_db.queries.weights import shown


@dataclass(frozen=True)
class Cut:
    """One finding of `cuts`. A chain comes with the worst pair that the filters allow."""

    kind: str
    nodes_cut_off: int
    links: Links  # a chain's in ring order
    chain: int | None = None  # its id in the stored results
    worst_pair: tuple[Link, Link] | None = None
    failure: Failure | None = None  # unless it is a bridge or a chain
    weight_cut_off: float | None = None
    impact: dict[str, list[str]] | None = None
    elements: tuple[Element, ...] = ()

    @property
    def cut_pairs(self) -> int:
        return len(self.links) * (len(self.links) - 1) // 2 if self.kind == "chain" else 0

    @property
    def risk_group(self) -> str | None:
        return next(iter(self.failure.risk_groups), None) if self.failure else None

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "nodes_cut_off": self.nodes_cut_off,
            "links": [link.to_dict() for link in self.links],
            "chain": self.chain,
            "cut_pairs": self.cut_pairs,
            "worst_pair": self.worst_pair and [link.to_dict() for link in self.worst_pair],
            "risk_group": self.risk_group,
            "failure": self.failure and self.failure.to_dict(),
            "weight_cut_off": self.weight_cut_off,
            "impact": self.impact,
            "elements": [element._asdict() for element in self.elements],
        }


@dataclass(frozen=True)
class CutList(Tabular):
    """What `cuts` answers."""

    cuts: tuple[Cut, ...]
    left_out: int  # by `limit`
    node: Node | None
    link: Link | None
    # The links that form a cut pair with `link`, worst first, and what each pair cuts off.
    partners: Links
    partners_cut_off: Ints = field(compare=False)
    partners_left_out: int
    anchors: tuple[Node, ...]
    warnings: tuple[str, ...]
    complete: bool  # False if the search for pairs with a group, site or node stopped early
    assumptions: tuple[Assumption, ...]
    _findings: Findings = field(repr=False, compare=False)
    _elements: Elements = field(repr=False, compare=False)

    def to_arrow(self) -> pa.Table:
        rows = self._findings
        sizes = {"kind": spelled(KINDS, rows.kind), "nodes_cut_off": rows.nodes_cut_off}
        impacts = pa.array([impact_text(cut.impact) for cut in self.cuts], TEXT)
        further = further_columns(rows, self._elements, impacts)
        return pa.table(sizes | what_fails(rows, self._elements) | further)

    def to_dict(self) -> dict[str, Any]:
        return {
            "cuts": [cut.to_dict() for cut in self.cuts],
            "left_out": self.left_out,
            "complete": self.complete,
            "node": self.node and self.node.to_dict(),
            "link": self.link and self.link.to_dict(),
            "partners": [
                {**link.to_dict(), "nodes_cut_off": count}
                for link, count in zip(self.partners, self.partners_cut_off.tolist(), strict=True)
            ],
            "partners_left_out": self.partners_left_out,
            "anchors": [anchor.to_dict() for anchor in self.anchors],
            "assumptions": [each.to_dict() for each in self.assumptions],
            "warnings": list(self.warnings),
        }


def list_cuts(
    model: FailureModel,
    *,
    node: Key | None = None,
    link: Key | None = None,
    limit: int | None = None,
) -> CutList:
    """The cuts: all, those that cut `node` off, or those that `link` is part of."""
    if limit is not None and limit < 0:
        raise InputError(f"The limit is {limit}. Give 0 or more.")
    network, catalog, graph = model.network, model.catalog, model.network.graph
    wanted_node = None if node is None else int(find_nodes(network, [node])[0])
    wanted_link = None if link is None else int(find_links(network, [link])[0])
    pairs, evaluator = PairList(model), model.evaluator()
    pairs.search(evaluator, 0)
    if wanted_node is not None:
        pairs.search(model.evaluator(only(graph.node_count, [wanted_node]) & model.scope), 0)
    found = survey(model, pairs.pairs)
    kept = (found.kind != ISLAND) & ((found.kind != CUT_NODE) | model.options.node_failures)
    if wanted_link is not None:
        kept &= found.links.sums(found.links.values == wanted_link) > 0
    found = found.take(np.flatnonzero(kept))
    if wanted_node is not None:
        cut_off, first, second, _ = cutting_off_node(
            evaluator, found.first, found.second, wanted_node
        )
        found = found._replace(first=first, second=second, **impact(model, cut_off))
        found = found.take(np.flatnonzero(cut_off != NONE))
    partners = of_partners = NOTHING
    if wanted_link is not None and (found.kind == CHAIN).any():
        row = int(np.argmax(found.kind == CHAIN))
        partners, of_partners = partners_in_chain(evaluator, wanted_link, wanted_node)
        chain = found.take(np.array([row])[: len(partners)])
        chain = chain._replace(
            first=np.full_like(chain.first, wanted_link),
            second=partners[:1],
            **impact(model, of_partners[:1]),
        )
        found = Findings.stacked([chain, found.take(np.flatnonzero(found.kind != CHAIN))])

    # Ties go by kind and then by keys, which no order of rows affects.
    columns = model.elements.by_kind(found.first, found.second)
    ends = pair_codes(*(or_none(end, columns.link_a, 0) for end in (graph.sources, graph.targets)))
    order = np.lexsort(
        (columns.group, columns.node, ends, found.kind, -found.nodes_cut_off, -found.weight_cut_off)
    )
    listed = with_chain_ids(found.take(order[:limit]), network)
    warnings = model.notes()
    if not pairs.is_complete:
        warnings.append(
            "More pairs with a risk group, site or node may split the network than are listed. "
            "Narrow the question with --scope, or raise --max-steps."
        )
    return CutList(
        cuts=_described(listed, model),
        left_out=len(order) - len(order[:limit]),
        node=None if wanted_node is None else catalog.nodes([wanted_node])[0],
        link=None if wanted_link is None else catalog.links([wanted_link])[0],
        partners=Links(catalog, partners[:limit]),
        partners_cut_off=model.weights.nodes_in(of_partners[:limit]),
        partners_left_out=len(partners) - len(partners[:limit]),
        anchors=tuple(catalog.nodes(model.anchors)),
        warnings=tuple(warnings),
        complete=pairs.is_complete,
        assumptions=network.assumptions,
        _findings=listed,
        _elements=model.elements,
    )


def _described(found: Findings, model: FailureModel) -> tuple[Cut, ...]:
    elements, catalog, chains = model.elements, model.catalog, found.kind == CHAIN
    worst = zip(*map(catalog.links, (found.first[chains], found.second[chains])), strict=True)
    named, victims = named_elements(found, elements), None
    if model.options.impact:
        victims = model.evaluator().cut_off_by_each(found.first, found.second, Budget(inf))

    def cut_at(row: int, kind: str, count: int, chain: int) -> Cut:
        is_links = kind in ("bridge", "chain")
        return Cut(
            kind,
            count,
            Links(catalog, found.links.row(row)),
            chain=None if chain == NONE else chain,
            worst_pair=next(worst) if kind == "chain" else None,
            failure=None if is_links else elements.failure(found.scenario(row)),
            weight_cut_off=shown(found.weight_cut_off[row]),
            impact=model.impact_of(victims.row(row)) if victims else None,
            elements=named[row],
        )

    kinds = [KINDS[kind] for kind in found.kind.tolist()]
    counts, ids = found.nodes_cut_off.tolist(), found.chain.tolist()
    return tuple(map(cut_at, range(len(kinds)), kinds, counts, ids))
