"""Makes `(:Node {name})-[:LINK {id}]->(:Node)` equal a file's contents, in one transaction."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.adapters import imported
from tecc_db.adapters.common import in_parts, not_ours
from tecc_db.adapters.neo4j.client import Connection, Transaction
from tecc_db.adapters.neo4j.cypher import Listing, Names, name
from tecc_db.adapters.neo4j.installation import Installation
from tecc_db.adapters.neo4j.results import BATCH
from tecc_db.adapters.neo4j.validation import Scope
from tecc_db.adapters.protocol import Installed
from tecc_db.model import keys
from tecc_db.model.keys import Keys
from tecc_db.model.progress import Progress
from tecc_db.model.results import row_differences
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows

_NODE_PROPERTIES = {
    "id": "name",
    "name": "display_name",
    "longitude": "longitude",
    "latitude": "latitude",
}
_LINK_PROPERTIES = {"id": "id", "name": "name", "risk_groups": "risk_groups"}
_EACH = "UNWIND range(0, size($id) - 1) AS i"


def load(
    installation: Installation,
    names: Names,
    graph: Rows,
    options: SourceOptions,
    progress: Progress,
) -> tuple[Installed, int]:
    connection, state = installation.connection, installation.state
    label, kind = f"Node{names.suffix}", f"LINK{names.suffix}"
    if state and (state.imported != (label, kind) or state.source.labels != (label,)):
        raise not_ours("A graph of this name")
    for thing, pattern in (
        (f"The label {label}", f"(:{label})"),
        (f"The type {kind}", f"()-[:{kind}]->()"),
    ):
        if not state and connection.rows(f"MATCH {pattern} RETURN 1 LIMIT 1"):
            raise not_ours(thing)

    source = (
        state.source
        if state
        else SourceOptions(labels=(label,), types=(kind,), key="name", link_key="id")
    )
    links, nodes = imported.link_table(graph), imported.node_table(graph)
    settings: dict[str, Any] = {}
    for setting, rows, column, stored_as in (
        ("link_name", links, "name", "name"),
        ("risk_groups", links, "risk_groups", "risk_groups"),
        ("node_name", nodes, "name", "display_name"),
    ):
        present = column in rows.schema.names and rows[column].null_count < len(rows)
        settings[setting] = stored_as if present else None
    placed = all(nodes[axis].null_count < len(nodes) for axis in ("longitude", "latitude"))
    settings |= {axis: axis if placed else None for axis in ("longitude", "latitude")}
    attributes = {
        attribute: _as_text(values)
        for attribute, values in imported.node_attributes(graph, len(nodes)).items()
        if _can_be_stored(attribute)
    }
    settings["attributes"] = tuple(attributes)
    for former in set(source.attributes) - {*attributes, *_NODE_PROPERTIES.values()}:
        attributes[former] = pa.nulls(len(nodes), keys.TEXT)
    source = replace(source, **settings, reciprocal=imported.reciprocal(graph, options, source))

    annex = imported.packed_annex(graph)
    with_annex = partial(installation.write_annex, annex)
    writer = _Writer(connection, label, kind, links, nodes, attributes, progress)
    with installation.changing(Scope(source, (label,), (kind,))):
        # A first install is undone if the load fails; a later one must not come before it.
        changed = writer.write(with_annex) if state else 0
        installed = installation.register(source, None, [], annex, imported=(label, kind))
        return installed, changed if state else writer.write(with_annex)


class _Writer:
    def __init__(
        self,
        connection: Connection,
        label: str,
        kind: str,
        links: pa.RecordBatch,
        nodes: pa.RecordBatch,
        attributes: dict[str, Keys],
        progress: Progress,
    ) -> None:
        self._connection, self._label, self._kind = connection, label, kind
        self._nodes, self._links = nodes, links
        self._node_properties = dict(_NODE_PROPERTIES)
        for index, (attribute, values) in enumerate(attributes.items()):
            self._node_properties[f"attribute{index}"] = name(attribute)
            self._nodes = self._nodes.append_column(f"attribute{index}", values)
        for absent in _LINK_PROPERTIES.keys() - set(self._links.schema.names):
            self._links = self._links.append_column(absent, pa.nulls(len(self._links), keys.TEXT))
        self._progress = progress

    def write(self, also: Callable[[Transaction], None]) -> int:
        """Counts the changes. `also` runs in the same transaction."""
        self._node_handles, self._old_nodes = self._read(
            f"(x:{self._label})", self._node_properties, {}
        )
        ends = {"source": "startNode(x).name", "target": "endNode(x).name"}
        self._link_handles, self._old_links = self._read(
            f"()-[x:{self._kind}]->()", _LINK_PROPERTIES, ends
        )

        def work(tx: Transaction) -> int:
            also(tx)
            return self._apply(tx)

        return self._connection.transact(work)

    def _read(
        self, pattern: str, properties: dict[str, str], more: dict[str, str]
    ) -> tuple[Keys, pa.RecordBatch]:
        columns = {"handle": "elementId(x)", **{c: f"x.{p}" for c, p in properties.items()}, **more}
        found = self._connection.read(Listing(f"MATCH {pattern}", columns))
        for axis in found.keys() & {"longitude", "latitude"}:
            found[axis] = keys.to_text(found[axis]).cast(pa.float64())
        return found.pop("handle"), pa.record_batch(found)

    def _apply(self, tx: Transaction) -> int:
        def run(query: str, rows: dict[str, pa.Array]) -> Keys:
            returned: list[str] = []
            for part in in_parts(pa.record_batch(rows), BATCH):
                for record in tx.run(f"{_EACH} {query}", part.to_pydict()):
                    returned += record[0]
                self._progress.advance(len(part))
            return keys.from_values(returned)

        def columns(rows: pa.RecordBatch, **more: pa.Array) -> dict[str, pa.Array]:
            return dict(zip(rows.schema.names, rows.columns, strict=True)) | more

        _, nodes = row_differences(self._old_nodes, self._nodes)
        _, links = row_differences(self._old_links, self._links)
        node_places = keys.locate(nodes["id"], self._old_nodes["id"])
        # A link whose ends changed must be made anew; one whose details changed is updated.
        _, remade = row_differences(self._old_links, self._links.select(["id", "source", "target"]))
        is_remade = keys.locate(links["id"], remade["id"]) >= 0
        kept_ids = self._links["id"].filter(keys.locate(self._links["id"], remade["id"]) < 0)
        stale_links = _unmatched(self._link_handles, self._old_links["id"], kept_ids)
        stale_nodes = _unmatched(self._node_handles, self._old_nodes["id"], self._nodes["id"])
        self._progress.stage(
            "Writing the graph", len(nodes) + len(links) + len(stale_links) + len(stale_nodes)
        )

        set_node, set_link = (
            "SET "
            + ", ".join(f"x.{stored_as} = ${column}[i]" for column, stored_as in properties.items())
            for properties in (self._node_properties, _LINK_PROPERTIES)
        )
        run("MATCH ()-[x]->() WHERE elementId(x) = $id[i] DELETE x", {"id": stale_links})
        # A node that the user has tied to other data only leaves the graph.
        run(
            f"MATCH (x) WHERE elementId(x) = $id[i] REMOVE x:{self._label} WITH x "
            "WHERE labels(x) = [] AND NOT EXISTS { (x)--() } DELETE x",
            {"id": stale_nodes},
        )
        known, fresh = nodes.filter(node_places >= 0), nodes.filter(node_places < 0)
        handles = self._node_handles.take(node_places[node_places >= 0])
        run(f"MATCH (x) WHERE elementId(x) = $handle[i] {set_node}", columns(known, handle=handles))
        made = run(
            f"CREATE (x:{self._label}) {set_node} RETURN collect(elementId(x))", columns(fresh)
        )

        updated, created = links.filter(~is_remade), links.filter(is_remade)
        handles = self._link_handles.take(keys.locate(updated["id"], self._old_links["id"]))
        run(
            f"MATCH ()-[x]->() WHERE elementId(x) = $handle[i] {set_link}",
            columns(updated, handle=handles),
        )
        all_names = keys.concat([self._old_nodes["id"], fresh["id"]])
        all_handles = keys.concat([self._node_handles, made])
        ends = {
            end: all_handles.take(keys.locate(created[end], all_names))
            for end in ("source", "target")
        }
        run(
            "MATCH (a) WHERE elementId(a) = $source[i] MATCH (b) WHERE elementId(b) = $target[i] "
            f"CREATE (a)-[x:{self._kind}]->(b) {set_link}",
            columns(created, **ends),
        )
        return len(nodes) + len(stale_nodes) + len(links) + len(stale_links)


def _can_be_stored(attribute: str) -> bool:
    taken = attribute in _NODE_PROPERTIES.values() or attribute.startswith("tecc_")
    return bool(attribute) and not taken and not {"\\", "\0"} & set(attribute)


def _as_text(values: pa.Array) -> Keys:
    """One value as itself and several as a JSON array, which is how a list is read back too."""
    if not (pa.types.is_list(values.type) or pa.types.is_large_list(values.type)):
        return keys.to_text(values)
    spelled = (
        some[0] if some and len(some) == 1 and some[0][:1] not in "[{" else some or None
        for some in values.to_pylist()
    )
    return pa.array([keys.tagged(value) for value in spelled], keys.TEXT)


def _unmatched(handles: Keys, ids: Keys, wanted: Keys) -> Keys:
    """The handles of all but the first holder of each wanted id."""
    places = keys.locate(wanted, ids)
    return handles.filter(pc.invert(pc.is_in(handles, handles.take(places[places >= 0]))))
