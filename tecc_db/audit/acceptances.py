"""What each acceptance covers tonight: the victims that it first had, or up to its cap."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tecc_db.audit.memory import locate_nodes
from tecc_db.audit.policy import Acceptance, Subject
from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.placement import pair_codes
from tecc_db.core.ragged import distinct
from tecc_db.errors import InputError, near_matches
from tecc_db.failures.excuses import Excuse
from tecc_db.failures.model import NOTHING, Scenario
from tecc_db.model.keys import Keys
from tecc_db.queries import resolve
from tecc_db.queries.findings import ISLAND, Findings
from tecc_db.queries.view import View
from tecc_db.wording import counted, listed

_ELEMENTS = {"bridge": "link", "chain": "link", "island": "node", "cut_node": "node"}
_ELEMENTS |= {"risk_pair": "risk_group"}


class _Part(NamedTuple):
    """An accepted risk group has two: by itself, and with one more link."""

    name: str
    excuse: Excuse
    worst: int  # the most that one of its scenarios cuts off


@dataclass(frozen=True)
class Cover:
    acceptance: Acceptance
    excuses: list[Excuse]  # those of its parts that still count
    outgrown: str | None  # why a part does not

    def names(self, view: View, findings: Findings) -> Mask:
        """Per finding, whether it is the accepted risk."""
        first, second = findings.elements(view)
        named = np.zeros(len(first), np.bool_)
        for nodes, one, other in self.excuses:
            if one is None:
                named |= (findings.kind == ISLAND) & np.isin(findings.node, nodes)
            elif other is None:
                named |= np.isin(first, list(one)) & (second == NONE)
            else:
                rows = np.flatnonzero(np.isin(first, list(one)) | np.isin(second, list(one)))
                for row, a, b in zip(
                    rows, first[rows].tolist(), second[rows].tolist(), strict=True
                ):
                    named[row] |= (a in one and b in other) or (b in one and a in other)
        return named


def identity(acceptance: Acceptance) -> str:
    """A new reason or date renews an acceptance, and does not widen it."""
    return json.dumps([acceptance.kind, acceptance.subject], default=str)


def cover(view: View, acceptance: Acceptance, coverage: dict[str, Keys], lasting: bool) -> Cover:
    """Notes in `coverage` what it covers, if this is the first time that it covers anything.

    A `lasting` one goes on covering those nodes after a repair has changed the finding's kind.
    """
    parts, node_keys = list(_parts(view, acceptance)), view.network.node_keys
    graph, prefix, cap = view.network.graph, identity(acceptance), acceptance.max_nodes_cut_off

    def recorded(name: str) -> Ints:
        stored = coverage.get(prefix + name)
        return NOTHING if stored is None else locate_nodes(stored, node_keys)

    within_cap = cap is not None and all(part.worst <= cap for part in parts)
    if any(part.worst for part in parts) and (within_cap or prefix not in coverage):
        coverage[prefix] = node_keys.take(view.evaluator().stranded)
        for part in parts:
            nodes = np.setdiff1d(np.append(part.excuse.nodes, recorded(part.name)), [NONE])
            coverage[prefix + part.name] = node_keys.take(nodes)
        if acceptance.kind == "chain":
            links = [each for each in parts[0].excuse.first or () if each < graph.link_count]
            coverage[prefix + "ends"] = node_keys.take(
                np.append(graph.sources[links], graph.targets[links])
            )

    excuses, outgrown = [], None
    for name, excuse, worst in parts:
        had = np.setdiff1d(np.append(recorded(name), recorded("alone")), [NONE])
        # Nodes that were cut off altogether are no worse off behind the accepted risk.
        beyond = np.setdiff1d(excuse.nodes, had if excuse.first is None else [*had, *recorded("")])
        if cap is not None and worst > cap:
            outgrown = f"it cuts off {counted(worst, 'node')}, and its cap is {cap:,}"
        elif cap is None and len(beyond):
            more = listed(view.catalog.labels(beyond[:3]), len(beyond))
            outgrown = f"it has come to cut off {more} as well"
        elif lasting:
            if acceptance.kind == "chain":
                ends = pair_codes(*recorded("ends").reshape(2, -1))
                former = np.flatnonzero(np.isin(pair_codes(graph.sources, graph.targets), ends))
                members = _with_groups(view, former) | (excuse.first or frozenset())
                excuse = Excuse(excuse.nodes, members, members)
            excuses.append(excuse._replace(nodes=np.union1d(excuse.nodes, had)))
        else:
            excuses.append(excuse)
    return Cover(acceptance, [excuse for excuse in excuses if len(excuse.nodes)], outgrown)


def _parts(view: View, acceptance: Acceptance) -> Iterator[_Part]:
    evaluator, model, kind = view.evaluator(), view.model, acceptance.kind

    def part(name: str, scenarios: list[Scenario], *family: frozenset[int] | range) -> _Part:
        lost = [evaluator.cut_off(scenario) for scenario in scenarios]
        nodes = distinct(np.concatenate([NOTHING, *lost]))
        return _Part(name, Excuse(nodes, *family), max(map(len, lost), default=0))  # type: ignore[arg-type]

    if kind == "pair":
        one, other = (_elements(view, acceptance, *each).tolist() for each in acceptance.subject)
        pairs: list[Scenario] = [(a, b) for a in one for b in other if a != b]
        yield part("pair", pairs, frozenset(one), frozenset(other))
        return
    elements = _elements(view, acceptance, _ELEMENTS.get(kind, kind), acceptance.subject)
    if kind == "island":
        stranded = evaluator.stranded
        home = evaluator.island[elements - model.first_node]
        nodes = stranded[np.isin(evaluator.island[stranded], home)]
        yield _Part("alone", Excuse(nodes), len(nodes))
    elif kind == "chain":
        yield _chain(view, elements)
    elif kind != "risk_pair":
        yield part("alone", [(each,) for each in elements.tolist()], frozenset(elements.tolist()))
    if kind in ("risk_group", "risk_pair") and (elements >= model.first_compound).any():
        group = int(elements[0])
        seconds = evaluator.seconds((group,), np.array([evaluator.outcome((group,)).root]))
        joint = seconds.element[seconds.cut_off > evaluator.alone[seconds.element]]
        pairs = [(group, link) for link in joint[joint < model.first_node].tolist()]
        yield part("pair", pairs, frozenset([group]), range(model.first_node))


def _chain(view: View, links: Ints) -> _Part:
    evaluator = view.evaluator()
    worst, rings = evaluator.worst_pairs, evaluator.rings
    chains = np.setdiff1d(rings.chain_of(links), [NONE])
    lost = [NOTHING]
    for chain in chains.tolist():
        pair = int(worst.link_a[chain]), int(worst.link_b[chain])
        # Around the centre of an island, every piece can be the one that is cut off.
        island = evaluator.island == evaluator.island[view.model.graph.sources[pair[0]]]
        whole = worst.central[chain] and rings.chains.links.lengths[chain] > 2
        lost.append(
            np.flatnonzero(island & (evaluator.weight > 0)) if whole else evaluator.cut_off(pair)
        )
    members = _with_groups(view, rings.chains.links.take(chains).values)
    excuse = Excuse(distinct(np.concatenate(lost)), members, members)
    return _Part("pair", excuse, int(worst.cut_off[chains].max(initial=0)))


def _with_groups(view: View, links: Ints) -> frozenset[int]:
    """A chain's link is no less accepted when it fails with its duct."""
    return frozenset(view.model.elements_on(links, NOTHING).tolist())


def _elements(view: View, acceptance: Acceptance, kind: str, subject: Any) -> Ints:
    """What is accepted may have failed, and that is when the report is needed most."""
    network, name = view.network, f"accepted {kind} {json.dumps(subject, default=str)}"
    may_be_gone = name in view.known
    try:
        if kind == "link" and isinstance(subject, tuple | list):
            resolve.find_nodes(network, subject)
            view.matched.add(name)
            may_be_gone = True
            return resolve.links_between(network, subject)
        if kind == "link":
            may_be_gone = True
            return resolve.find_links(network, [subject])
        if kind == "node":
            found = view.model.first_node + resolve.find_nodes(network, [subject])
        else:
            found = view.group_elements([subject]) if kind == "risk_group" else _site(view, subject)
        view.matched.add(name)
        return found
    except InputError as error:
        problem = f"The policy accepts the {acceptance.title}, which cannot be found. {error}"
        if not may_be_gone:
            raise InputError(problem) from None
        view.warnings.append(problem)
        return NOTHING


def _site(view: View, name: Subject) -> Ints:
    names = view.site_names.to_pylist()
    fits = [
        place for place, each in enumerate(names) if str(name) in (each, each.partition("=")[2])
    ]
    if len(fits) != 1:
        raise InputError(
            "Give it as attribute=value, for an attribute in fail_together."
            + near_matches(str(name), names)
        )
    return view.element_of_name[len(view.groups.names) + np.array(fits)]
