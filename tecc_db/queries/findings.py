"""The weaknesses of a network, each once, as columns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.ragged import Ragged, distinct, firsts, starts, totals
from tecc_db.failures.evaluator import Evaluator
from tecc_db.failures.model import NOTHING, Scenario, or_none
from tecc_db.queries.view import View

# A risk pair is a risk group and one more link. A pair is any other two that are no chain.
Kind = Literal["island", "bridge", "risk_group", "cut_node", "chain", "risk_pair", "site", "pair"]
KINDS: tuple[Kind, ...] = get_args(Kind)
ISLAND, BRIDGE, RISK_GROUP, CUT_NODE, CHAIN, RISK_PAIR, SITE, PAIR = range(len(KINDS))
OF_TWO = (CHAIN, RISK_PAIR, PAIR)


class Findings(NamedTuple):
    """A row per finding. NONE stands for nothing."""

    kind: Ints
    cut_off: Ints  # a chain's by its worst pair; an island's size
    link_a: Ints  # the bridge, a pair's link, or one of a chain's worst pair
    link_b: Ints
    node: Ints  # the one that fails, or an island's first
    other_node: Ints
    group: Ints  # into the view's `names`: a risk group or a site
    other_group: Ints
    link_count: Ints
    links: Ints  # those of each finding, one finding after the other

    @property
    def link_lists(self) -> Ragged:
        return Ragged(starts(self.link_count), self.links)

    def take(self, rows: Ints) -> Findings:
        return Findings._make([*(c[rows] for c in self[:-1]), self.link_lists.take(rows).values])

    def elements(self, view: View) -> tuple[Ints, Ints]:
        """The two elements that fail in each. A single's second is NONE, as are an island's."""
        nodes = (np.where(self.kind == ISLAND, NONE, self.node), self.other_node)
        first, second = np.full((2, len(self.kind)), NONE)
        for column in (
            self.link_a,
            self.link_b,
            *(np.where(each == NONE, NONE, view.model.first_node + each) for each in nodes),
            *(or_none(view.element_of_name, each) for each in (self.group, self.other_group)),
        ):
            np.maximum(second, np.minimum(first, column), out=second)
            np.maximum(first, column, out=first)
        return first, second


def scenario_of(first: int, second: int) -> Scenario:
    return tuple(int(element) for element in (first, second) if element != NONE)


def survey(view: View, pairs: Sequence[Scenario] = ()) -> Findings:
    """Islands, single failures and chains, and then the given pairs.

    A cut in a part that has no anchor is listed, and cuts off no one. With a scope, a finding is
    listed only if it cuts off a node in it.
    """
    model, evaluator = view.model, view.evaluator()
    alone, rings = evaluator.alone, evaluator.rings
    least = 1 if view.choices.scope else 0

    bridges = distinct(rings.bridge[rings.bridge != NONE])
    bridges = bridges[alone[bridges] >= least]
    losses = evaluator.compound_losses
    compounds = np.array([each for each in losses if len(losses[each].detached)], np.int64)
    groups = compounds[~view.is_site(compounds) & (alone[compounds] >= least)]
    sites = compounds[view.is_site(compounds) & (alone[compounds] > 0)]
    of_nodes = alone[model.first_node : model.first_compound]
    apart = (evaluator.island != evaluator.main) & (model.cuts.groups.cut_off > 0) & (least == 0)
    nodes = np.flatnonzero((of_nodes > 0) | (apart[: len(of_nodes)] & model.anchored))
    worst = evaluator.worst_pairs
    chains = np.flatnonzero(worst.cut_off >= least)

    def compound_part(kind: int, elements: Ints) -> Findings:
        compounds = elements - model.first_compound
        links = model.compounds.links.take(compounds)
        return _part(kind, alone[elements], links, group=view.name_of_compound[compounds])

    parts = [
        _islands(view),
        _part(BRIDGE, alone[bridges], Ragged(np.arange(len(bridges) + 1), bridges), link_a=bridges),
        compound_part(RISK_GROUP, groups),
        _part(CUT_NODE, of_nodes[nodes], node=nodes),
        _part(
            CHAIN,
            worst.cut_off[chains],
            rings.chains.links.take(chains),
            link_a=worst.link_a[chains],
            link_b=worst.link_b[chains],
        ),
        compound_part(SITE, sites),
        *(_pair(view, pair) for pair in pairs),
    ]
    return Findings(*map(np.concatenate, zip(*parts, strict=True)))


def measure(view: View, findings: Findings, evaluator: Evaluator) -> Ints:
    """Per finding, how many of the evaluator's nodes it cuts off. Not for islands."""
    first, second = findings.elements(view)
    sizes = np.append(evaluator.alone, 0)[first]
    chains, of_link = evaluator.rings.chains.links, np.zeros(view.model.first_node, np.int32)
    of_link[chains.values] = np.repeat(evaluator.worst_pairs.cut_off, chains.lengths)
    is_chain = findings.kind == CHAIN
    sizes[is_chain] = of_link[first[is_chain]]
    for row in np.flatnonzero((second != NONE) & ~is_chain).tolist():
        both = len(evaluator.cut_off(scenario_of(first[row], second[row])))
        sizes[row] = both if both > evaluator.alone[[first[row], second[row]]].sum() else 0
    return sizes


def island_members(view: View, findings: Findings) -> tuple[Ints, Ints]:
    """The nodes of the island findings, and the row of each."""
    evaluator, rows = view.evaluator(), np.flatnonzero(findings.kind == ISLAND)
    island = evaluator.island[findings.node[rows]]
    row_of_island = np.full(len(evaluator.island), NONE, np.int32)
    row_of_island[island] = rows
    anchors = rows[island == evaluator.main]
    return (
        np.append(evaluator.stranded, findings.node[anchors]),
        np.append(row_of_island[evaluator.island[evaluator.stranded]], anchors),
    )


def _islands(view: View) -> Findings:
    """An anchor with no link left is on its own too, though it can lose no path."""
    evaluator, stranded = view.evaluator(), view.evaluator().stranded
    island = evaluator.island[stranded]
    order = np.argsort(island, kind="stable")
    heads = stranded[order[firsts(island[order])]]
    sizes = totals(island, None, len(evaluator.island))[evaluator.island[heads]]
    to_hub = 3
    down = view.anchors[np.diff(view.model.paths.adjacency.start)[view.anchors] == to_hub]
    return _part(ISLAND, np.append(sizes, np.ones_like(down)), node=np.append(heads, down))


def _pair(view: View, pair: Scenario) -> Findings:
    model, elements = view.model, np.array(sorted(pair))
    links = elements[elements < model.first_node]
    compounds = elements[elements >= model.first_compound]
    nodes = np.setdiff1d(elements, [*links, *compounds]) - model.first_node
    columns: Iterable[tuple[tuple[str, str], Ints]] = [
        (("link_a", "link_b"), links),
        (("node", "other_node"), nodes),
        (("group", "other_group"), view.name_of_compound[compounds - model.first_compound]),
    ]
    given = {
        name: np.array([value])
        for names, values in columns
        for name, value in zip(names, values, strict=False)
    }
    with_a_group = len(links) == 1 and len(compounds) == 1 and not view.is_site(compounds[0])
    cut_off = np.array([len(view.evaluator().cut_off(pair))])
    own = Ragged(np.array([0, len(links)]), links)
    return _part(RISK_PAIR if with_a_group else PAIR, cut_off, own, **given)


def _part(kind: int, cut_off: Ints, links: Ragged | None = None, **given: Ints) -> Findings:
    nothing = np.full(len(cut_off), NONE, np.int32)
    links = links or Ragged(np.zeros(len(cut_off) + 1, np.int32), NOTHING)
    columns = {"cut_off": cut_off, "link_count": links.lengths, "links": links.values, **given}
    return Findings(
        np.full(len(cut_off), kind, np.int8),
        *(columns.get(name, nothing).astype(np.int32) for name in Findings._fields[1:]),
    )
