"""The weaknesses of a network, each once: a scenario and its impact, in one table of columns."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.indexing import inverted, or_none, scrambled
from tecc_db.core.pairing import Floats
from tecc_db.core.placement import pair_codes
from tecc_db.core.ragged import Ragged, firsts, totals
from tecc_db.failures import Evaluator, Scenario, scenario_of
from tecc_db.queries.domains import ELEMENT_KINDS, GROUP, LINK, NODE
from tecc_db.queries.elements import Element, Elements
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.network import Network, stored_chain_ids

# A risk pair is a risk group and one more link. A pair is any other two that are no chain.
# Histories hold these numbers, so a new kind of element adds its own at the end.
_FIRST_KINDS = ("island", "bridge", "risk_group", "cut_node", "chain", "risk_pair", "site", "pair")
KINDS = tuple(dict.fromkeys([*_FIRST_KINDS, *(kind.finding for kind in ELEMENT_KINDS)]))
ISLAND, BRIDGE, RISK_GROUP, CUT_NODE, CHAIN, RISK_PAIR, _, PAIR = range(len(_FIRST_KINDS))
_KIND_ALONE = np.array([KINDS.index(kind.finding) for kind in ELEMENT_KINDS], np.int8)


class Findings(NamedTuple):
    """A row per finding. NONE stands for nothing, and fills the columns that an audit adds."""

    kind: Ints  # into KINDS
    # The elements that fail: a chain's worst pair. Of an island, where none does, its first node.
    first: Ints
    second: Ints
    nodes_cut_off: Ints  # an island's size
    weight_cut_off: Floats
    links: Ragged  # a chain's in ring order
    reach: Ints  # the goal of a policy that it counts from; 0 for the anchors
    status: Ints
    ruling: Ints
    previous_kind: Ints
    previous_nodes_cut_off: Ints
    first_seen: Ints  # seconds since 1970
    chain: Ints  # its id in the stored results

    @classmethod
    def of(cls, kind: Ints | int, **given: Ints | Floats | Ragged) -> Findings:
        count = len(given["first"])
        given = {"kind": np.full(count, kind, np.int8), "links": Ragged.empty(count), **given}
        return cls._make(given.get(name, np.full(count, NONE, np.int32)) for name in cls._fields)

    @classmethod
    def stacked(cls, parts: Sequence[Findings]) -> Findings:
        return cls._make(
            Ragged.stacked(column) if name == "links" else np.concatenate(column)
            for name, column in zip(cls._fields, zip(*parts, strict=True), strict=True)
        )

    def take(self, rows: Ints) -> Findings:
        return Findings._make(column.take(rows) for column in self)

    @property
    def is_single(self) -> Mask:
        return (self.second == NONE) & (self.kind != ISLAND)

    def scenario(self, row: int) -> Scenario:
        return () if self.kind[row] == ISLAND else scenario_of(self.first[row], self.second[row])


def survey(model: FailureModel, pairs: Sequence[Scenario] = ()) -> Findings:
    """The findings: islands, single failures and chains, and then the given pairs.

    A cut in a part that has no anchor is listed, and cuts off no one. With a scope, a finding is
    listed only if it cuts off a node in it.
    """
    system, elements, evaluator = model.system, model.elements, model.evaluator()
    alone, worst, least = evaluator.alone, evaluator.worst_pairs, int(bool(model.options.scope))
    count, splitting = model.network.graph.node_count, evaluator.splitting
    splitting = splitting[system.can_fail[splitting]]
    # A node that stands for the internet is the far end of a circuit, and no weakness of its own.
    graph, is_stub = model.network.graph, model.outside.copy()
    if is_stub.any():
        is_stub &= model.network.degrees == 1
        stubs = np.flatnonzero(is_stub[graph.sources] | is_stub[graph.targets])
        splitting = np.setdiff1d(splitting, stubs[alone[stubs] == 0])
        for ends in (graph.sources[stubs], graph.targets[stubs]):  # unless more rests on it
            is_stub[ends] &= alone[elements.of_nodes(ends)] <= alone[stubs]
    kinds, nodes = elements.kind[splitting], elements.of_nodes(np.arange(count))
    is_apart = ((evaluator.island != evaluator.main) & (system.cuts.groups.cut_off > 0))[:count]

    def singles(chosen: Ints, least: int | Ints) -> Findings:
        chosen = chosen[alone[chosen] >= least]
        kind, links = _KIND_ALONE[elements.kind[chosen]], _links_of(model, chosen)
        return Findings.of(kind, first=chosen, links=links, **impact(model, alone[chosen]))

    chains = np.flatnonzero(worst.cut_off >= least)
    return Findings.stacked(
        [
            _islands(model),
            singles(splitting[kinds <= GROUP], least),
            singles(nodes[~is_stub], np.where(is_apart & system.anchored, least, 1)[~is_stub]),
            Findings.of(
                CHAIN,
                first=worst.link_a[chains],
                second=worst.link_b[chains],
                links=evaluator.chains.take(chains),
                **impact(model, worst.cut_off[chains]),
            ),
            singles(splitting[kinds > GROUP], 1),
            _pairs(model, pairs),
        ]
    )


def impact(model: FailureModel, sums: Ints) -> dict[str, Any]:
    """The two columns that say how much is cut off, from the sums of the model's evaluator."""
    weights = model.weights
    return {"nodes_cut_off": weights.nodes_in(sums), "weight_cut_off": weights.weight_of(sums)}


def named_elements(findings: Findings, elements: Elements) -> list[tuple[Element, ...]]:
    """Per finding, what fails in it."""
    both = np.column_stack(
        [np.where(findings.kind == ISLAND, NONE, findings.first), findings.second]
    )
    named = iter(elements.named(both[both != NONE]))
    return [tuple(islice(named, count)) for count in (both != NONE).sum(axis=1).tolist()]


def worst_of_each(findings: Findings) -> Findings:
    """Of findings in which the same things fail, the one that cuts off most."""
    both = pair_codes(findings.first + 1, findings.second + 1)
    links = findings.links.sums(scrambled(findings.links.values + 1))
    same = np.where(findings.kind == CHAIN, links, scrambled(both) + findings.kind)
    order = np.lexsort((-findings.nodes_cut_off, -findings.weight_cut_off, same))
    return findings.take(np.sort(order[firsts(same[order])]))


def with_chain_ids(findings: Findings, network: Network) -> Findings:
    """The findings, each chain with its id in the stored results if it has one."""
    chain, rows = np.full(len(findings.kind), NONE), np.flatnonzero(findings.kind == CHAIN)
    chain[rows] = stored_chain_ids(network, findings.links.take(rows))
    return findings._replace(chain=chain)


def measure(findings: Findings, evaluator: Evaluator) -> Ints:
    """Per finding, the weight of the evaluator's nodes that it cuts off. Not for islands."""
    sizes, is_chain = evaluator.alone[findings.first], findings.kind == CHAIN
    chains = evaluator.chain_of(findings.first[is_chain])
    sizes[is_chain] = or_none(evaluator.worst_pairs.cut_off, chains, 0)
    rows = np.flatnonzero((findings.second != NONE) & ~is_chain)
    first, second = findings.first[rows], findings.second[rows]
    both = evaluator.weigh_each(first, second)
    sizes[rows] = np.where(both > evaluator.alone[first] + evaluator.alone[second], both, 0)
    return sizes


def jointly_cut_off(evaluator: Evaluator, pair: Scenario) -> Ints:
    """What two elements cut off, if that is more than they do apart; otherwise nothing."""
    victims = evaluator.cut_off(pair)
    return victims if evaluator.weigh(victims) > evaluator.alone[list(pair)].sum() else victims[:0]


def island_members(model: FailureModel, findings: Findings) -> tuple[Ints, Ints]:
    """The nodes of the island findings, and the row of each."""
    evaluator, rows = model.evaluator(), np.flatnonzero(findings.kind == ISLAND)
    heads, apart = model.elements.nodes_in(findings.first[rows]), evaluator.unreachable
    row_of_island = or_none(rows, inverted(evaluator.island[heads], len(evaluator.island)))
    is_anchor = evaluator.island[heads] == evaluator.main
    return (
        np.append(apart, heads[is_anchor]),
        np.append(row_of_island[evaluator.island[apart]], rows[is_anchor]),
    )


def _islands(model: FailureModel) -> Findings:
    """An anchor with no link left is on its own too, though it can lose no path."""
    evaluator, apart = model.evaluator(), model.evaluator().unreachable
    island = evaluator.island[apart]
    order = np.argsort(island, kind="stable")
    heads = apart[order[firsts(island[order])]]
    sizes = totals(island, evaluator.weight[apart], len(evaluator.island))[evaluator.island[heads]]
    lone = model.system.lone_anchors
    first = model.elements.of_nodes(np.append(heads, lone))
    return Findings.of(
        ISLAND, first=first, **impact(model, np.append(sizes, model.weights.values[lone]))
    )


def _links_of(model: FailureModel, chosen: Ints) -> Ragged:
    """A bridge's is itself. A domain's are all that go down with it."""
    codes, kind = model.system.faults.effects.take(chosen), model.elements.kind[chosen]
    is_link = codes.values < model.network.graph.link_count
    return codes.where(
        np.where(
            kind[codes.owners] > NODE, is_link, is_link & (codes.values == chosen[codes.owners])
        )
    )


def _pairs(model: FailureModel, pairs: Sequence[Scenario]) -> Findings:
    both = np.sort(np.array(pairs, np.int64).reshape(-1, 2))
    kinds = model.elements.kind[both]
    return Findings.of(
        np.where((kinds == (LINK, GROUP)).all(axis=1), RISK_PAIR, PAIR),
        first=both[:, 0],
        second=both[:, 1],
        **impact(model, model.evaluator().weigh_each(*both.T)),
        links=Ragged(2 * np.arange(len(both) + 1), both.ravel()).where(kinds.ravel() == LINK),
    )
