"""What each acceptance covers tonight: the victims that it first had, or up to its cap."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tecc_db.audit.matching import locate_nodes
from tecc_db.audit.policy import Acceptance, Subject
from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.indexing import NOTHING
from tecc_db.core.placement import pair_codes
from tecc_db.core.ragged import distinct
from tecc_db.errors import InputError, near_matches
from tecc_db.failures import Exemption, Scenario
from tecc_db.model.keys import Keys
from tecc_db.queries import resolve
from tecc_db.queries.domains import GROUP, SITE
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.findings import ISLAND, Findings
from tecc_db.queries.naming import Names
from tecc_db.wording import counted, listed

_ELEMENTS = {"bridge": "link", "chain": "link", "island": "node", "cut_node": "node"}
_ELEMENTS |= {"risk_pair": "risk_group"}


class _Part(NamedTuple):
    """An accepted risk group has two: by itself, and with one more link."""

    name: str
    exemption: Exemption
    worst: int  # the most that one of its scenarios cuts off


@dataclass(frozen=True)
class Coverage:
    """What one acceptance covers tonight."""

    acceptance: Acceptance
    exemptions: list[Exemption]  # those of its parts that still count
    outgrown: str | None  # why a part does not

    def names(self, model: FailureModel, findings: Findings) -> Mask:
        """Per finding, whether it is the accepted risk."""
        first, second = findings.first, findings.second
        named = np.zeros(len(first), np.bool_)
        for nodes, one, other in self.exemptions:
            if one is None:
                named |= (findings.kind == ISLAND) & np.isin(first, model.elements.of_nodes(nodes))
            elif other is None:
                named |= np.isin(first, list(one)) & findings.is_single
            else:
                touched = (np.isin(first, list(one)) | np.isin(second, list(one))) & (
                    second != NONE
                )
                for row in np.flatnonzero(touched).tolist():
                    a, b = findings.scenario(row)
                    named[row] |= (a in one and b in other) or (b in one and a in other)
        return named


def identity(acceptance: Acceptance) -> str:
    """A new reason or date renews an acceptance, and does not widen it."""
    return json.dumps([acceptance.kind, acceptance.subject], default=str)


def cover(
    model: FailureModel,
    acceptance: Acceptance,
    coverage: dict[str, Keys],
    lasting: bool,
    reach: str,
) -> Coverage:
    """Notes in `coverage` what it covers, if this is the first time that it covers anything.

    A `lasting` one goes on covering those nodes after a repair has changed the finding's kind.
    """
    parts, node_keys = list(_parts(model, acceptance)), model.network.node_keys
    graph, prefix, cap = (
        model.network.graph,
        identity(acceptance) + reach,
        acceptance.max_nodes_cut_off,
    )

    def recorded(name: str) -> Ints:
        stored = coverage.get(prefix + name)
        return NOTHING if stored is None else locate_nodes(stored, node_keys)

    within_cap = cap is not None and all(part.worst <= cap for part in parts)
    if any(part.worst for part in parts) and (within_cap or prefix not in coverage):
        coverage[prefix] = node_keys.take(model.evaluator().unreachable)
        for part in parts:
            nodes = np.setdiff1d(np.append(part.exemption.nodes, recorded(part.name)), [NONE])
            coverage[prefix + part.name] = node_keys.take(nodes)
        if acceptance.kind == "chain":
            links = [each for each in parts[0].exemption.first or () if each < graph.link_count]
            coverage[prefix + "ends"] = node_keys.take(
                np.append(graph.sources[links], graph.targets[links])
            )

    exemptions, outgrown = [], None
    for name, exemption, worst in parts:
        had = np.setdiff1d(np.append(recorded(name), recorded("alone")), [NONE])
        # Nodes that were cut off altogether are no worse off behind the accepted risk.
        beyond = np.setdiff1d(
            exemption.nodes, had if exemption.first is None else [*had, *recorded("")]
        )
        if cap is not None and worst > cap:
            outgrown = f"it cuts off {counted(worst, 'node')}, and its cap is {cap:,}"
        elif cap is None and len(beyond):
            more = listed(model.catalog.labels(beyond[:3]), len(beyond))
            outgrown = f"it has come to cut off {more} as well"
        elif lasting:
            if acceptance.kind == "chain":
                ends = pair_codes(*recorded("ends").reshape(2, -1))
                former = np.flatnonzero(np.isin(pair_codes(graph.sources, graph.targets), ends))
                members = _with_groups(model, former) | (exemption.first or frozenset())
                exemption = Exemption(exemption.nodes, members, members)
            exemptions.append(exemption._replace(nodes=np.union1d(exemption.nodes, had)))
        else:
            exemptions.append(exemption)
    return Coverage(
        acceptance, [exemption for exemption in exemptions if len(exemption.nodes)], outgrown
    )


def _parts(model: FailureModel, acceptance: Acceptance) -> Iterator[_Part]:
    evaluator, kind = model.evaluator(), acceptance.kind

    def part(name: str, scenarios: list[Scenario], *family: frozenset[int] | range) -> _Part:
        lost = [evaluator.cut_off(scenario) for scenario in scenarios]
        nodes = distinct(np.concatenate([NOTHING, *lost]))
        return _Part(name, Exemption(nodes, *family), max(map(len, lost), default=0))  # type: ignore[arg-type]

    if kind == "pair":
        one, other = (_elements(model, acceptance, *each).tolist() for each in acceptance.subject)
        pairs: list[Scenario] = [(a, b) for a in one for b in other if a != b]
        yield part("pair", pairs, frozenset(one), frozenset(other))
        return
    elements = _elements(model, acceptance, _ELEMENTS.get(kind, kind), acceptance.subject)
    if kind == "island":
        unreachable = evaluator.unreachable
        home = evaluator.island[model.elements.nodes_in(elements)]
        nodes = unreachable[np.isin(evaluator.island[unreachable], home)]
        yield _Part("alone", Exemption(nodes), len(nodes))
    elif kind == "chain":
        yield _chain(model, elements)
    elif kind != "risk_pair":
        yield part("alone", [(each,) for each in elements.tolist()], frozenset(elements.tolist()))
    if kind in ("risk_group", "risk_pair") and (model.elements.kind[elements] == GROUP).any():
        group = int(elements[0])
        pairs = [(group, link) for link in evaluator.joint_links(group).tolist()]
        yield part("pair", pairs, frozenset([group]), range(model.network.graph.link_count))


def _chain(model: FailureModel, links: Ints) -> _Part:
    evaluator = model.evaluator()
    worst = evaluator.worst_pairs
    chains = np.setdiff1d(evaluator.chain_of(links), [NONE])
    lost = [NOTHING]
    for chain in chains.tolist():
        pair = int(worst.link_a[chain]), int(worst.link_b[chain])
        # Around the centre of an island, every piece can be the one that is cut off.
        island = evaluator.island == evaluator.island[model.system.graph.sources[pair[0]]]
        whole = worst.central[chain] and evaluator.chains.lengths[chain] > 2
        lost.append(
            np.flatnonzero(island & (evaluator.weight > 0)) if whole else evaluator.cut_off(pair)
        )
    members = _with_groups(model, evaluator.chains.take(chains).values)
    exemption = Exemption(distinct(np.concatenate(lost)), members, members)
    return _Part(
        "pair", exemption, int(model.weights.nodes_in(worst.cut_off[chains]).max(initial=0))
    )


def _with_groups(model: FailureModel, links: Ints) -> frozenset[int]:
    """A chain's link is no less accepted when it fails with its duct."""
    return frozenset(model.system.elements_on(links, NOTHING).tolist())


def _elements(model: FailureModel, acceptance: Acceptance, kind: str, subject: Any) -> Ints:
    """What is accepted may have failed, and that is when the report is needed most."""
    network, name = model.network, f"accepted {kind} {json.dumps(subject, default=str)}"
    may_be_gone = name in model.known
    try:
        if kind == "link" and isinstance(subject, tuple | list):
            resolve.find_nodes(network, subject)
            model.matched.add(name)
            may_be_gone = True
            return resolve.links_between(network, subject)
        if kind == "link":
            may_be_gone = True
            return resolve.find_links(network, [subject])
        if kind == "node":
            found = model.elements.of_nodes(resolve.find_nodes(network, [subject]))
        elif kind not in ("risk_group", "site"):
            found = Names(model).find(subject if kind == "element" else f"{kind}:{subject}")
        else:
            is_group = kind == "risk_group"
            rows = model.elements.find_groups([subject]) if is_group else _site(model, subject)
            found = model.elements.of_domain[rows]
        model.matched.add(name)
        return found
    except InputError as error:
        problem = f"The policy accepts the {acceptance.title}, which cannot be found. {error}"
        if not may_be_gone:
            raise InputError(problem) from None
        model.warnings.append(problem)
        return NOTHING


def _site(model: FailureModel, name: Subject) -> Ints:
    rows = np.flatnonzero(model.elements.domains.kind == SITE)
    names = model.elements.domains.name.take(rows).to_pylist()
    fits = [
        place for place, each in enumerate(names) if str(name) in (each, each.partition("=")[2])
    ]
    if len(fits) != 1:
        raise InputError(
            "Give it as attribute=value, for an attribute in fail_together."
            + near_matches(str(name), names)
        )
    return rows[fits]
