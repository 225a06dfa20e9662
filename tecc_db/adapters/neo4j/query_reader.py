"""Reads the graph that a user's Cypher yields, in a transaction that the server keeps read-only."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import chain, islice
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from neo4j import Record
from neo4j.graph import Entity, Node, Relationship
from neo4j.spatial import Point, WGS84Point

from tecc_db.adapters.further_columns import SPARE_LENGTH, UNREAD_LENGTH, not_ignored, unsettled
from tecc_db.adapters.neo4j.client import (
    QUERY_BATCH,
    Columns,
    Connection,
    Transaction,
    as_columns,
    joined,
)
from tecc_db.adapters.neo4j.cypher import KEEP
from tecc_db.adapters.neo4j.entities import ATTRIBUTE, TYPE, UNREAD, VALUE, to_rows, value_of
from tecc_db.cabling import recognise
from tecc_db.errors import InputError, near_matches
from tecc_db.model import keys
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import SPARE, Rows, duplicate_id

_PORTS = ("source_port", "target_port")


class Sample(NamedTuple):
    """The first of what the queries yield."""

    nodes: list[Any]
    links: list[Any]  # None for a row without an id
    node_columns: list[str]
    link_columns: list[str]


class QueryReader:
    def __init__(self, connection: Connection, source: SourceOptions) -> None:
        self._connection = connection
        self._source = source
        self._unsettled = cache(partial(unsettled, options=source))

    def everything(self, advance: Callable[[int], None], details: bool) -> Rows:
        roles: dict[str, str] = {}

        def read(tx: Transaction) -> tuple[Columns, Columns]:
            links, ends, declared = [], [], []
            for batch in self._batches(tx, nodes=False):
                roles.update(self._roles(not_ignored(batch[0].keys(), self._source)))
                full = details or bool(roles)  # the cabling rules go by names and roles too
                links.append(_part([self._link(record, full, roles) for record in batch]))
                values = (record[end] for record in batch for end in ("source", "target"))
                ends.append(_part([self._node(value, {}, full) for value in values]))
                advance(len(batch))
            for batch in self._batches(tx, nodes=True):
                full = details or bool(roles)
                declared.append(_part([self._node(row["id"], row, full) for row in batch]))
            return (
                _joined(links or [as_columns(("handle", "key", "source", "target"), [])]),
                _joined(declared + ends or [as_columns(("handle", "key"), [])]),
            )

        links, nodes = self._read_only(read)
        first = keys.locate(pc.unique(nodes["handle"].drop_null()), nodes["handle"])
        nodes = {name: column.take(first) for name, column in nodes.items()}
        if links["handle"].null_count:  # known by their ends
            named = pc.coalesce(*keys.unify(nodes["key"], nodes["handle"]))
            ends = (
                keys.take_or_null(named, keys.locate(links[end], nodes["handle"]))
                for end in ("source", "target")
            )
            by_ends = pc.binary_join_element_wise(
                keys.text(VALUE), keys.ordinal_ids(*ends), keys.text("")
            )
            links["handle"] = pc.coalesce(*keys.unify(links["handle"], by_ends))
        if len(repeated := keys.duplicates(links["handle"])):
            remedy = "Match each relationship in one direction only, and give each row its own id."
            handle = repeated[0].as_py()
            raise duplicate_id(value_of(handle) if handle.startswith(VALUE) else handle, remedy)
        rows = replace(to_rows(links, nodes, self._source), titles=roles)
        if _PORTS[0] not in rows.link_details:
            return rows
        # The ports tell which rows are one cable, whatever their types.
        return replace(rows, link_types=None, needs_cabling=True)

    def _roles(self, columns: list[str]) -> dict[str, str]:
        """The columns that the cabling rules read, if the query names a port at both ends."""
        given = dict(zip(_PORTS, (self._source.source_port, self._source.target_port), strict=True))
        for column in filter(None, given.values()):
            if column not in columns:
                raise InputError(
                    f"--query returns no column {column!r}.{near_matches(column, columns)}"
                )
        roles = recognise(columns, "source", "target")
        roles |= {role: column for role, column in given.items() if column}
        if self._source.all_rows or not all(port in roles for port in _PORTS):
            return {}
        return {role: column for role, column in roles.items() if role not in ("source", "target")}

    def sample(self) -> Sample:
        def read(tx: Transaction) -> Sample:
            declared, links = (next(self._batches(tx, nodes), []) for nodes in (True, False))
            ends = [record[end] for record in links for end in ("source", "target")]
            return Sample(
                [*(record["id"] for record in declared), *ends],
                [record.get("id") for record in links],
                *(records[0].keys() if records else [] for records in (declared, links)),
            )

        return self._read_only(read)

    def _read_only(self, work: Callable[[Transaction], Any]) -> Any:
        queries = [query for query in (self._source.query, self._source.node_query) if query]
        return self._connection.read_only(queries, work)

    def _batches(self, tx: Transaction, nodes: bool) -> Iterator[list[Record]]:
        query = self._source.node_query if nodes else self._source.query
        if not query:
            return
        result = tx.run(query)
        for column in ("id",) if nodes else ("source", "target"):
            if column not in result.keys():  # noqa: SIM118
                raise InputError(
                    f"{'--node-query' if nodes else '--query'} returns no column {column!r}."
                    f"{near_matches(column, result.keys())} Name it with AS {column}."
                )
        records = (record for record in result if not any(map(_is_bookkeeping, record)))
        if not nodes:  # as the relationships of our own nodes look, when a query takes any type
            records = (r for r in records if r["source"] is not None or r["target"] is not None)
        while batch := list(islice(records, QUERY_BATCH)):
            yield batch

    def _node(self, value: Any, record: Any, details: bool) -> dict[str, Any]:
        source = self._source
        row = {"handle": _handle(value, Node), "key": _key(value, source.keys)}
        if not details:
            return row
        row |= _details(value, record, ("name", "longitude", "latitude"), source.node_details)
        _take_coordinates_from_points(row, value, record)
        wanted = {attribute: attribute for attribute in source.attributes}
        attributes = _details(value, record, ("label", *wanted), wanted)
        if attributes["label"] is None and isinstance(value, Node):
            attributes["label"] = sorted(value.labels)
        for attribute, found in attributes.items():
            row[ATTRIBUTE + attribute] = _as_cell(found)
        used = ("id", *source.keys[:1], *row, *attributes, *source.node_details.values())
        for name, found in _further(value, record, used).items():
            row[ATTRIBUTE + SPARE + name] = _excerpt(found, SPARE_LENGTH)
        return row

    def _link(self, record: Record, details: bool, roles: dict[str, str]) -> dict[str, Any]:
        value = record.get("id")
        row = {end: _handle(record[end], Node) for end in ("source", "target")}
        row["handle"] = _handle(value, Entity)  # a node here is a cable
        row["key"] = _key(value, (self._source.link_key or "",))
        row[TYPE] = value.type if isinstance(value, Relationship) else None
        row |= {role: _as_cell(record[column]) for role, column in roles.items()}
        chosen = self._source.link_details
        used = ("id", "source", "target", self._source.link_key, *chosen.values(), *roles.values())
        further = _further(value, record, used, columns_used=("name", "risk_groups"))
        for name in self._unsettled(tuple(further)):
            row[UNREAD + name] = _excerpt(further[name], UNREAD_LENGTH)
        if details or further:
            row |= _details(value, record, ("name", "risk_groups", *chosen), chosen)
        return row


def _part(rows: list[dict[str, Any]]) -> Columns:
    names = dict.fromkeys(chain.from_iterable(rows))  # entities differ in their properties
    return {name: keys.from_values([row.get(name) for row in rows]) for name in names}


def _joined(parts: list[Columns]) -> Columns:
    names = dict.fromkeys(chain.from_iterable(parts))
    blanks = [pa.nulls(len(part["handle"]), keys.TEXT) for part in parts]
    return joined(
        [dict.fromkeys(names, blank) | part for part, blank in zip(parts, blanks, strict=True)]
    )


def _further(
    value: Any, record: Any, used: Collection[str | None], columns_used: Collection[str] = ()
) -> dict[str, Any]:
    """The entity's properties and the query's columns that have no role."""
    found = dict(value) if isinstance(value, Entity) else {}
    found |= {name: one for name, one in record.items() if name not in columns_used}
    return {
        name: one
        for name, one in found.items()
        if name not in used and not name.startswith("tecc_")
    }


def _excerpt(value: Any, length: int) -> str | None:
    return None if value is None else str(keys.untagged(keys.tagged(_as_cell(value))))[:length]


def _as_cell(value: Any) -> Any:
    if isinstance(value, Entity):  # a port that is a node
        return value.get("name", value.element_id)
    return str(value).lower() if isinstance(value, bool) else value


def _is_bookkeeping(value: Any) -> bool:
    if isinstance(value, Relationship):
        return value.type == KEEP
    return isinstance(value, Node) and any(label.startswith("Tecc") for label in value.labels)


def _handle(value: Any, annotated: type[Entity]) -> str | None:
    if isinstance(value, annotated):
        return value.element_id
    if isinstance(value, Entity):
        return VALUE + value.element_id
    return None if value is None else f"{VALUE}{keys.tagged(value)}"


def _key(value: Any, properties: tuple[str, ...]) -> Any:
    if not isinstance(value, Entity):
        return value
    return next((value[name] for name in properties if name in value), None)


def _take_coordinates_from_points(row: dict[str, Any], value: Any, record: Any) -> None:
    if row["longitude"] is None:
        held = (*record.values(), *(value.values() if isinstance(value, Entity) else ()))
        place = next((one for one in held if isinstance(one, WGS84Point)), None)
        row["longitude"] = row["latitude"] = place
    for index, axis in enumerate(("longitude", "latitude")):
        if isinstance(row[axis], Point):
            row[axis] = row[axis][index]


def _details(
    value: Any, record: Any, names: tuple[str, ...], chosen: dict[str, str]
) -> dict[str, Any]:
    """Each from the query's column of that name, or else from the entity's chosen property."""
    found = {name: record.get(chosen.get(name, name)) for name in names}
    if isinstance(value, Entity):
        found |= {name: value.get(source) for name, source in chosen.items() if found[name] is None}
    return found
