"""The statements that write results, and a delta as their parameters.

In a batch each parameter is a map of parallel lists. All are always given, if only empty, so that
the server need not plan anew.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.adapters.neo4j.bookkeeping import Bookkeeping
from tecc_db.adapters.neo4j.cypher import NODE_BY_ID, RELATIONSHIP_BY_ID, afterwards, any_of
from tecc_db.adapters.neo4j.entities import VALUE, value_of
from tecc_db.model.results import Delta
from tecc_db.model.source import SourceOptions

_OURS = ("gone_islands", "islands", "logged", "gone_nodes", "gone_links", "own_nodes", "own_links")
NOTHING: dict[str, dict[str, list[Any]]] = {
    parameter: {"ids": []} for parameter in ("nodes", "links", *_OURS)
}


class Step(NamedTuple):
    parameter: str
    rows: pa.RecordBatch  # the first column becomes `ids`

    def lists(self) -> dict[str, list[Any]]:
        columns = (column.to_pylist() for column in self.rows.columns)
        lists = dict(zip(["ids", *self.rows.schema.names[1:]], columns, strict=True))
        if self.parameter in ("own_nodes", "own_links"):
            for name in lists.keys() & {"ids", "source", "target"}:
                lists[f"plain_{name}"] = [value_of(handle) for handle in lists[name]]
        return lists


def steps_for(delta: Delta) -> tuple[list[Step], list[Step]]:
    """The steps on the user's entities, and those on our own nodes."""
    links = delta.written.links
    if len(links):
        mirror = pc.if_else(pc.equal(links["mirror"], 1), True, None)
        links = links.drop_columns("mirror").append_column("mirror", mirror)
    theirs, ours = [], [Step("gone_islands", pa.record_batch({"ids": delta.removed.islands}))]
    # An entity's results are removed by a step that has no values for them.
    for parameter, stand_ins, rows in (
        ("nodes", "gone_nodes", pa.record_batch({"ids": delta.removed.nodes})),
        ("links", "gone_links", pa.record_batch({"ids": delta.removed.links})),
        ("nodes", "own_nodes", delta.written.nodes),
        ("links", "own_links", links),
    ):
        if not len(rows):
            continue
        is_value = pc.starts_with(rows.column(0), VALUE)
        if is_value.true_count:
            ours.append(Step(stand_ins, rows.filter(is_value)))
            rows = rows.filter(pc.invert(is_value))
        unused = [end for end in ("source", "target") if end in rows.schema.names]
        theirs.append(Step(parameter, rows.drop_columns(unused)))
    ours.append(Step("islands", delta.written.islands))
    return [step for step in theirs if len(step.rows)], [step for step in ours if len(step.rows)]


class Statements:
    """`source` is None while uninstalling, when there is no state node to check."""

    def __init__(self, bookkeeping: Bookkeeping, source: SourceOptions | None) -> None:
        self._bookkeeping = bookkeeping
        self._names = bookkeeping.names
        self._source = source

    def together(self, parameters: set[str]) -> str:
        """One transaction. It returns 0, and changes nothing, unless `$fence` still stands."""
        theirs = " ".join(
            f"CALL {_each(parameter)} {by_id} "
            f"AND {_fits(fitting, f'${parameter}.{next(iter(properties))}[i] IS NULL')} "
            f"{_assignments(parameter, properties)} }}"
            for parameter, by_id, properties, fitting in self._carriers()
        )
        if self._source is None:
            return f"{theirs} RETURN 1"
        stand_ins = {"gone_nodes", "gone_links", "own_nodes", "own_links"}
        return (
            # Writing first takes the node's lock, so that the fence is read under it.
            f"MATCH (g:{self._names.label('Graph')}) SET g.token = g.token "
            "WITH g WHERE g.token = $fence SET g += $state WITH 1 AS fenced "
            f"{theirs if parameters & {'nodes', 'links'} else ''} "
            f"{self._stand_ins() if parameters & stand_ins else ''} "
            f"{self._ours()} {self._bookkeeping.recording()} RETURN count(*)"
        )

    def singly(self, parameter: str) -> str:
        """Sets `$values` on the entity `$id`, if `$fence` still stands.

        Committing a relationship's change locks both of its nodes. Removing a property that is not
        there takes each lock beforehand and no other, so we wait with two locks at most. Any writer
        who holds one that we want has as many, since writing also locks a label or type. Of
        two with as many, Neo4j aborts the one that began later.
        """
        lock = self._names.lock_property
        fence = "EXISTS { MATCH (g) WHERE elementId(g) = $graph AND g.token = $fence } AND "
        ends = f"REMOVE startNode(x).{lock} WITH x REMOVE endNode(x).{lock} WITH x "
        return " ".join(
            f"CALL () {{ WITH $id AS id {by_id} REMOVE x.{lock} WITH x "
            f"{ends if by_id == RELATIONSHIP_BY_ID else ''}"
            f"WHERE {fence if self._source else ''}{_fits(fitting, '$removing')} "
            "SET x += $values }"
            for carried, by_id, _, fitting in self._carriers()
            if carried == parameter
        )

    def _carriers(self) -> list[tuple[str, str, dict[str, str], tuple[str, ...]]]:
        """The parameter, lookup, properties and labels or types of each kind of entity."""
        source, names = self._source or SourceOptions(), self._names
        return [
            ("nodes", NODE_BY_ID, names.node_properties, source.labels),
            ("links", RELATIONSHIP_BY_ID, names.link_properties, source.types),
            ("links", NODE_BY_ID, names.link_properties, source.cables),
        ]

    def _ours(self) -> str:
        island, log = self._names.label("Island"), self._names.label("Change")
        kept = self._bookkeeping.kept("x")
        return (
            f"CALL {_each('gone_islands')} MATCH (x:{island} {{island: id}}) DETACH DELETE x }} "
            f"CALL {_each('islands')} MERGE (x:{island} {{island: id}}) "
            f"SET x.size = $islands.size[i] {kept.replace('CREATE', 'MERGE')} }} "
            f"CALL {_each('logged')} {NODE_BY_ID} AND {afterwards(f'x:{log}')} DETACH DELETE x }}"
        )

    def _stand_ins(self) -> str:
        """The nodes that hold the results of a query's plain values."""
        names = self._names
        node, link = (f"(x:{names.label(kind)} {{handle: id}})" for kind in ("Node", "Link"))
        return (
            f"CALL {_each('gone_nodes')} MATCH {node} DETACH DELETE x }} "
            f"CALL {_each('gone_links')} MATCH {link} DETACH DELETE x }} "
            f"CALL {_each('own_nodes')} MERGE {node} "
            f"{_assignments('own_nodes', names.node_properties)}, "
            "x.key = $own_nodes.plain_ids[i] } "
            f"CALL {_each('own_links')} MERGE {link} "
            f"{_assignments('own_links', names.link_properties)}, "
            "x.ends = [$own_links.source[i], $own_links.target[i]], "
            "x.id = $own_links.plain_ids[i], x.source = $own_links.plain_source[i], "
            "x.target = $own_links.plain_target[i] }"
        )


def _each(parameter: str) -> str:
    ids = f"${parameter}.ids"
    return f"() {{ UNWIND range(0, size({ids}) - 1) AS i WITH i, {ids}[i] AS id"


def _fits(fitting: tuple[str, ...], removing: str) -> str:
    """An entity gets results only if it still fits, since its id may have been reused."""
    return afterwards(f"x:{any_of(fitting)} OR {removing}") if fitting else "true"


def _assignments(parameter: str, properties: dict[str, str]) -> str:
    return "SET " + ", ".join(f"x.{p} = ${parameter}.{c}[i]" for c, p in properties.items())
