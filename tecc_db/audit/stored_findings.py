"""What one audit found, in terms that outlast it: node keys, link ids and the names of domains."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np

from tecc_db.audit.packing import pack, unpack
from tecc_db.core.graph import NONE, Graph, Ints
from tecc_db.core.indexing import inverted, only, or_none, without_none
from tecc_db.core.ragged import Ragged, distinct, starts
from tecc_db.failures import Budget
from tecc_db.queries.catalog import Catalog, names_or_nulls
from tecc_db.queries.domains import GROUP, SITE, Domains
from tecc_db.queries.elements import ByKind, Elements
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.findings import CUT_NODE, KINDS, Findings, island_members

_CATALOG = ("node_keys", "node_names", "link_ids", "link_names", "sources", "targets")
_NODES = ("witnesses", "witness_rows", "anchors", "mainland")
_TEXTS = {*_CATALOG[:4], "group_names", "group_keys"}
_BREACHES = "breaches."


@dataclass(frozen=True)
class StoredFindings:
    """Findings with a table of only those elements that they name."""

    time: int
    findings: Findings
    elements: Elements
    # Nodes that must still be there for the finding `witness_rows[i]` to count as resolved: all of
    # an island's, a cut node's neighbours, and a part's victims.
    witnesses: Ints
    witness_rows: Ints
    anchors: Ints
    mainland: Ints  # one node of the main island
    breaches: dict[str, Ints] = field(default_factory=dict)  # by rule, in a baseline of 0.1

    @classmethod
    def of(cls, model: FailureModel, findings: Findings, time: int) -> StoredFindings:
        graph, evaluator = model.network.graph, model.evaluator()
        members = (
            island_members(model, findings),
            _neighbours(graph, model.elements, findings),
            _victims_of_parts(model, findings),
        )
        witnesses, rows = map(np.concatenate, zip(*members, strict=True))
        mainland = np.flatnonzero(evaluator.island[: graph.node_count] == evaluator.main)[:1]
        more = np.concatenate([witnesses, model.anchors, mainland])
        findings, elements, node = excerpt(findings, model.elements, more)
        return cls(
            time, findings, elements, node[witnesses], rows, node[model.anchors], node[mainland]
        )

    def to_bytes(self) -> bytes:
        rows, domains = self.findings, self.elements.domains
        return pack(
            {
                "time": np.array([self.time]),
                "kind": rows.kind,
                "cut_off": rows.nodes_cut_off.astype(np.int32),
                "weight_cut_off": rows.weight_cut_off,
                "first_seen": rows.first_seen,
                "link_count": rows.links.lengths.astype(np.int32),
                **self.elements.by_kind(rows.first, rows.second)._asdict(),
                **{name: getattr(self.elements.catalog, name) for name in _CATALOG},
                "group_kinds": domains.kind,
                "group_keys": domains.key,
                "group_names": domains.name,
                **{name: getattr(self, name) for name in _NODES},
            }
        )

    @classmethod
    def from_bytes(cls, packed: bytes) -> StoredFindings | None:
        """Earlier formats lack some arrays, which follow from the others."""
        if not packed:
            return None
        arrays = {name: x if name in _TEXTS else x.to_numpy() for name, x in unpack(packed).items()}
        absent, names = np.full(len(arrays["kind"]), NONE), arrays["group_names"]
        columns = ByKind(*(arrays.get(name, absent) for name in ByKind._fields))
        is_site = only(len(names), columns.group[arrays["kind"] == KINDS.index("site")])
        kinds, empty = (
            arrays.get("group_kinds", np.where(is_site, SITE, GROUP)),
            Ragged.empty(len(names)),
        )
        sizes = len(arrays["node_keys"]), len(arrays["link_ids"])
        elements = Elements.of(
            Catalog(*(arrays[name] for name in _CATALOG), *sizes),  # type: ignore[call-arg]
            Domains(kinds, arrays.get("group_keys", names), names, empty, empty),
            merged=False,
        )
        findings = Findings.of(
            arrays["kind"],
            **_scenarios(columns, elements),
            nodes_cut_off=arrays["cut_off"],
            weight_cut_off=arrays.get("weight_cut_off", absent),
            first_seen=arrays["first_seen"],
            links=Ragged(starts(arrays["link_count"]), np.arange(sizes[1])),
        )
        breaches = {
            k.removeprefix(_BREACHES): v for k, v in arrays.items() if k.startswith(_BREACHES)
        }
        nodes = {name: arrays[name] for name in _NODES}
        return cls(int(arrays["time"][0]), findings, elements, breaches=breaches, **nodes)


def excerpt(findings: Findings, elements: Elements, more: Ints) -> tuple[Findings, Elements, Ints]:
    """The findings with a table of only their own elements and `more` nodes, and each node's place.

    Its links are those that the findings list, in that order and with repeats.
    """
    catalog, links = elements.catalog, findings.links.values
    columns = elements.by_kind(findings.first, findings.second)
    ends = catalog.sources[links], catalog.targets[links]
    named = without_none(np.concatenate([*ends, more, columns.node, columns.other_node]))
    nodes = np.flatnonzero(only(len(catalog.node_keys), named))
    domains = distinct(without_none(np.append(columns.group, columns.other_group)))
    node = inverted(nodes, len(catalog.node_keys)).astype(np.int32)
    own = Catalog(
        *(catalog.node_keys.take(nodes), names_or_nulls(catalog.node_names, nodes)),
        *(catalog.link_ids.take(links), names_or_nulls(catalog.link_names, links)),
        *(node[ends[0]], node[ends[1]]),
        *(len(nodes), len(links)),
    )
    empty, domain = Ragged.empty(len(domains)), inverted(domains, len(elements.of_domain))
    table = Elements.of(
        own, elements.domains.take(domains)._replace(links=empty, nodes=empty), False
    )
    renumbered = ByKind(
        *(_entries(findings.links, each) for each in columns[:2]),
        *(or_none(node, each) for each in columns[2:4]),
        *(or_none(domain, each) for each in columns[4:]),
    )
    scenarios = _scenarios(renumbered, table)
    listed = findings.links._replace(values=np.arange(len(links)))
    return findings._replace(**scenarios, links=listed), table, node


def _entries(lists: Ragged, chosen: Ints) -> Ints:
    """Where each list's chosen link stands among all values, or NONE."""
    places = np.full(len(chosen), NONE)
    places[chosen != NONE] = np.flatnonzero(lists.values == np.repeat(chosen, lists.lengths))
    return places


def _scenarios(columns: ByKind, elements: Elements) -> dict[str, Any]:
    """The inverse of `Elements.by_kind`, as the columns `first` and `second`."""
    first, second = np.full((2, len(columns.node)), NONE)
    domains = (or_none(elements.of_domain, each) for each in columns[4:])
    for column in (*columns[:2], *map(elements.of_nodes, columns[2:4]), *domains):
        second = np.where((first != NONE) & (column != NONE), column, second)
        first = np.where(first == NONE, column, first)
    return {"first": first, "second": second}


def _neighbours(graph: Graph, elements: Elements, findings: Findings) -> tuple[Ints, Ints]:
    """The neighbours of each cut node, and the row of its finding."""
    rows = np.flatnonzero(findings.kind == CUT_NODE)
    row_of_node = or_none(rows, inverted(elements.nodes_in(findings.first[rows]), graph.node_count))
    row = row_of_node.astype(np.int32).take(np.concatenate([graph.sources, graph.targets]))
    return np.concatenate([graph.targets, graph.sources])[row != NONE], row[row != NONE]


def _victims_of_parts(model: FailureModel, findings: Findings) -> tuple[Ints, Ints]:
    """Those of each card, feed and the like, and the row of its finding."""
    rows = np.flatnonzero(findings.is_single & (model.elements.kind[findings.first] > SITE))
    lists = model.evaluator().cut_off_by_each(
        findings.first[rows], findings.second[rows], Budget(inf)
    )
    return lists.values, rows[lists.owners]
