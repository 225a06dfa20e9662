"""What one audit found, in terms that outlast it: node keys, link ids and risk groups' names."""

from __future__ import annotations

from dataclasses import dataclass, field, fields

import numpy as np
import pyarrow as pa

from tecc_db.audit.history import pack, unpack
from tecc_db.audit.memory import names_or_nulls
from tecc_db.core.graph import NONE, Graph, Ints
from tecc_db.model.keys import Keys
from tecc_db.queries.findings import CUT_NODE, Findings, island_members
from tecc_db.queries.view import View


@dataclass(frozen=True)
class Record:
    """`findings` refers to the record's own nodes, links and groups, which are only those needed.

    Its links are numbered as listed, so `findings.links` counts from 0.
    """

    time: int
    findings: Findings
    first_seen: Ints
    node_keys: Keys
    node_names: pa.Array
    link_ids: Keys
    link_names: pa.Array
    sources: Ints
    targets: Ints
    group_names: pa.Array
    # Nodes that must still be there for a finding to count as resolved: all of an island's, and a
    # cut node's neighbours.
    witnesses: Ints
    witness_rows: Ints
    anchors: Ints
    mainland: Ints  # one node of the main island
    breaches: dict[str, Ints] = field(default_factory=dict)  # by rule, in a format 1 baseline


def make_record(view: View, findings: Findings, first_seen: Ints, time: int) -> Record:
    network, evaluator = view.network, view.evaluator()
    graph, links = network.graph, findings.links
    sources, targets = graph.sources[links], graph.targets[links]
    witnesses, witness_rows = map(
        np.concatenate,
        zip(island_members(view, findings), _neighbours(graph, findings), strict=True),
    )
    mainland = np.flatnonzero(evaluator.island[: graph.node_count] == evaluator.main)[:1]

    used = np.zeros(graph.node_count + 1, np.bool_)
    for nodes in (
        sources,
        targets,
        witnesses,
        findings.node,
        findings.other_node,
        view.anchors,
        mainland,
    ):
        used[nodes] = True
    kept = np.flatnonzero(used[:-1])
    number = np.full(len(used), NONE, np.int32)  # the last entry serves NONE
    number[kept] = np.arange(len(kept), dtype=np.int32)

    named = np.concatenate([[NONE], findings.group, findings.other_group])
    groups, group_number = np.unique(named, return_inverse=True)
    group, other_group = np.split(group_number[1:].astype(np.int32) - 1, 2)
    return Record(
        time=time,
        findings=findings._replace(
            link_a=_places(findings, findings.link_a),
            link_b=_places(findings, findings.link_b),
            node=number[findings.node],
            other_node=number[findings.other_node],
            group=group,
            other_group=other_group,
            links=np.arange(len(links), dtype=np.int32),
        ),
        first_seen=first_seen,
        node_keys=network.node_keys.take(kept),
        node_names=names_or_nulls(network.node_names, kept),
        link_ids=network.link_ids.take(links),
        link_names=names_or_nulls(network.link_names, links),
        sources=number[sources],
        targets=number[targets],
        group_names=view.names.take(groups[1:]),
        witnesses=number[witnesses],
        witness_rows=witness_rows,
        anchors=number[view.anchors],
        mainland=number[mainland],
    )


def _neighbours(graph: Graph, findings: Findings) -> tuple[Ints, Ints]:
    """Those of each cut node, and the row of its finding."""
    rows = np.flatnonzero(findings.kind == CUT_NODE)
    row_of_node = np.full(graph.node_count, NONE, np.int32)
    row_of_node[findings.node[rows]] = rows
    row = row_of_node.take(np.concatenate([graph.sources, graph.targets]))
    return np.concatenate([graph.targets, graph.sources])[row != NONE], row[row != NONE]


def _places(findings: Findings, chosen: Ints) -> Ints:
    """Where each finding's chosen link stands in `findings.links`."""
    hits = np.flatnonzero(findings.links == np.repeat(chosen, findings.link_count))
    places = np.full(len(chosen), NONE, np.int32)
    places[chosen != NONE] = hits
    return places


_ARROW_FIELDS = {"node_keys", "node_names", "link_ids", "link_names", "group_names"}
_PLAIN_FIELDS = [f.name for f in fields(Record) if f.name not in ("time", "findings", "breaches")]
_BREACHES = "breaches."


def encode(record: Record) -> bytes:
    arrays = {
        "time": np.array([record.time]),
        **record.findings._asdict(),
        **{name: getattr(record, name) for name in _PLAIN_FIELDS},
    }
    del arrays["links"]
    return pack(arrays)


def decode(encoded: bytes) -> Record | None:
    if not encoded:
        return None
    arrays = {
        name: values if name in _ARROW_FIELDS else values.to_numpy()
        for name, values in unpack(encoded).items()
    }
    arrays["links"] = np.arange(len(arrays["sources"]), dtype=np.int32)
    absent = np.full(
        len(arrays["kind"]), NONE, np.int32
    )  # format 1 knows no pairs of nodes or groups
    return Record(
        time=int(arrays["time"][0]),
        findings=Findings(*(arrays.get(name, absent) for name in Findings._fields)),
        breaches={
            name.removeprefix(_BREACHES): sizes
            for name, sizes in arrays.items()
            if name.startswith(_BREACHES)
        },
        **{name: arrays[name] for name in _PLAIN_FIELDS},
    )
