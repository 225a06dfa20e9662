"""Reads back the results that are stored as properties."""

from __future__ import annotations

from typing import NamedTuple

import pyarrow as pa

from tecc_db.adapters.common import in_parts
from tecc_db.adapters.neo4j.client import Columns, Connection, joined
from tecc_db.adapters.neo4j.cypher import (
    NODE_BY_ID,
    RELATIONSHIP_BY_ID,
    Listing,
    Names,
    afterwards,
)
from tecc_db.model.results import ISLAND_COLUMNS, Results, no_rows
from tecc_db.model.source import SourceOptions

BATCH = 20_000


class Suspects(NamedTuple):
    """The element ids of all entities that may carry results, and perhaps of more."""

    nodes: list[str]
    links: list[str]


def _any_set(properties: dict[str, str]) -> str:
    return afterwards(" OR ".join(f"x.{name} IS NOT NULL" for name in properties.values()))


def node_results(names: Names) -> tuple[str, dict[str, str]]:
    """Whether `x` carries a node's results, and their columns."""
    columns = {column: f"x.{name}" for column, name in names.node_properties.items()}
    return _any_set(names.node_properties), {"node_id": "elementId(x)", **columns}


def link_results(names: Names) -> tuple[str, dict[str, str]]:
    columns = {column: f"x.{name}" for column, name in names.link_properties.items()}
    columns["mirror"] = f"CASE WHEN {columns['mirror']} IS NULL THEN 0 ELSE 1 END"
    identity = {"link_id": "elementId(x)", "source": "null", "target": "null"}
    return _any_set(names.link_properties), identity | columns


def as_results(nodes: Columns, links: Columns) -> Results:
    return Results(pa.record_batch(nodes), pa.record_batch(links), no_rows(ISLAND_COLUMNS))


def read_results(
    connection: Connection, names: Names, source: SourceOptions | None, suspects: Suspects | None
) -> Results:
    """Without `suspects` it passes over the whole database.

    `source` is the one that all of the results were written for, if that is known.
    """
    (is_node, on_node), (is_link, on_link) = node_results(names), link_results(names)

    def carried(
        relationships: bool, test: str, columns: dict[str, str], ids: list[str] | None
    ) -> list[Columns]:
        if ids is None:
            pattern = "()-[x]->()" if relationships else "(x)"
            stand_in = f"NOT x:{names.label('Node')}|{names.label('Link')} AND "
            match = f"MATCH {pattern} WHERE {'' if relationships else stand_in}{test}"
            return [connection.read(Listing(match, columns))]
        by_id = RELATIONSHIP_BY_ID if relationships else NODE_BY_ID
        listing = Listing(f"UNWIND $ids AS id {by_id} AND {test}", columns)
        return [connection.read(listing, ids=part) for part in [*in_parts(ids, BATCH)] or [[]]]

    def labelled(kind: str, columns: dict[str, str]) -> Columns:
        return connection.read(Listing(f"MATCH (x:{names.label(kind)})", columns))

    node_ids, link_ids = suspects or (None, None)
    nodes, links = carried(False, is_node, on_node, node_ids), []
    if source is None or not source.cables:
        links += carried(True, is_link, on_link, link_ids)
    if source is None or source.cables or source.query:
        links += carried(False, is_link, on_link, link_ids)
    if source is None or source.query:
        nodes.append(labelled("Node", on_node | {"node_id": "x.handle"}))
        ends = {"link_id": "x.handle", "source": "x.ends[0]", "target": "x.ends[1]"}
        links.append(labelled("Link", on_link | ends))
    islands = labelled("Island", {column: f"x.{column}" for column in ISLAND_COLUMNS})
    return Results(*map(pa.record_batch, (joined(nodes), joined(links), islands)))
