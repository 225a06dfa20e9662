"""Reads the nodes and links that `--label` and `--type` select: all, or those of a change."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.adapters.further_columns import SPARE_LENGTH, UNREAD_LENGTH, telling, unsettled
from tecc_db.adapters.neo4j.client import ID_LISTS, Columns, Connection, as_columns
from tecc_db.adapters.neo4j.cypher import NODE_BY_ID, Names, name
from tecc_db.adapters.neo4j.entities import ATTRIBUTE, UNREAD, to_rows
from tecc_db.adapters.neo4j.model import SEVERAL_OWNERS, Model
from tecc_db.adapters.neo4j.results import as_results, link_results, node_results
from tecc_db.adapters.protocol import Changes
from tecc_db.errors import InputError
from tecc_db.model import keys
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import SPARE, Rows

_SAMPLE = _LONGEST_LIST = 100


class Reader:
    def __init__(self, connection: Connection, source: SourceOptions) -> None:
        self._connection = connection
        self._source = source
        self._model = Model(source)

    def everything(self, advance: Callable[[int], None], details: bool) -> Rows:
        link_details = {detail: f"x.{name(p)}" for detail, p in self._source.link_details.items()}
        node_details = self._node_details() | self._spare_attributes() if details else {}
        nodes = self._connection.read(self._model.nodes(node_details))
        unread = self._unread_properties()
        further = {UNREAD + one: _excerpt(one, UNREAD_LENGTH) for one in telling(unread)}
        wanted = link_details | further if details or further else {}
        rows = self._rows(self._connection.read(self._model.links(wanted), advance), nodes)
        blank = pa.nulls(len(rows.sources), keys.TEXT)
        return replace(rows, unread={one: rows.unread.get(one, blank) for one in unread})

    def _properties(self, match: str) -> list[str]:
        """Those of the user's that any `x` has. One with a backslash cannot be named in Cypher."""
        found = self._connection.column(f"{match} UNWIND keys(x) AS key RETURN DISTINCT key")
        return sorted(key for key in found if not key.startswith("tecc_") and "\\" not in key)

    def _unread_properties(self) -> list[str]:
        source = self._source
        match, _, onward = self._model.links({})
        found = self._properties(f"{match} WITH x AS start {onward}" if onward else match)
        used = (source.link_key, *source.link_details.values())
        return unsettled((one for one in found if one not in used), source)

    def _spare_attributes(self) -> dict[str, str]:
        source = self._source
        used = (*source.keys[:1], *source.node_details.values(), *source.attributes)
        found = self._properties(self._model.nodes({}).match)
        spare = (one for one in found if one not in used)
        return {ATTRIBUTE + SPARE + one: _excerpt(one, SPARE_LENGTH) for one in spare}

    def links_near(self, node_ids: list[str]) -> list[str]:
        query = (
            f"UNWIND $ids AS id {NODE_BY_ID} UNWIND {self._model.links_near()} AS near "
            "RETURN collect(DISTINCT near)"
        )
        return self._connection.column(query, ids=node_ids)[0] if node_ids else []

    def changes(self, link_ids: list[str], node_ids: list[str], names: Names) -> Changes:
        """These links, their ends and these nodes, with the results on them, in one statement."""
        model = self._model
        link_columns, node_columns = model.links({}).columns, model.nodes({}).columns
        on_links, on_nodes = link_results(names), node_results(names)
        ends = "link[0][1]" if self._source.cables else "link[0][1..3]"
        ((links, nodes),) = self._connection.rows(
            f"WITH COLLECT {{ UNWIND $links AS id {model.link_by_id} RETURN "
            f"[{_if(model.is_link(), link_columns)}, {_if(*on_links)}] }} AS links "
            f"RETURN links, COLLECT {{ UNWIND [$nodes] + [link IN links | {ends}] AS ids "
            f"UNWIND ids AS id WITH DISTINCT id {NODE_BY_ID} RETURN "
            f"[{_if(f'x:{model.devices}', node_columns)}, {_if(*on_nodes)}, id] }}",
            links=link_ids,
            nodes=node_ids,
        )
        return Changes(
            keys.from_values(link_ids),
            keys.from_values(sorted({*node_ids, *(node[2] for node in nodes)})),
            self._rows(_part(links, 0, link_columns), _part(nodes, 0, node_columns)),
            as_results(_part(nodes, 1, on_nodes[1]), _part(links, 1, on_links[1])),
        )

    def matches_a_link(self) -> bool:
        match, _, onward = self._model.links({})
        onward = f"WITH x AS start {onward}" if onward else ""
        return bool(self._connection.rows(f"{match} {onward} RETURN 1 LIMIT 1"))

    def _node_details(self) -> dict[str, str]:
        source = self._source
        values = {detail: f"x.{name(given)}" for detail, given in source.node_details.items()}
        if not source.longitude and (points := self._point_properties()):
            point = f"coalesce({', '.join(f'x.{name(one)}' for one in points)})"
            values |= dict.fromkeys(("longitude", "latitude"), point)
        for axis, part in (("longitude", "x"), ("latitude", "y")):
            if value := values.get(axis):
                values[axis] = f"CASE WHEN {value} IS :: POINT THEN {value}.{part} ELSE {value} END"
        # One label goes as text, which is cheaper than a list and means the same.
        values[f"{ATTRIBUTE}label"] = (
            "CASE size(labels(x)) WHEN 1 THEN labels(x)[0] ELSE labels(x) END"
        )
        for attribute in source.attributes:
            value = f"x.{name(attribute)}"
            spelled = f"CASE WHEN {value} IS :: BOOLEAN THEN toString({value}) ELSE {value} END"
            values[ATTRIBUTE + attribute] = (
                f"coalesce({spelled}, {values.get(ATTRIBUTE + attribute, 'null')})"
            )
        return values

    def _point_properties(self) -> list[str]:
        """Those that hold a place on Earth, on the first nodes of each label."""
        samples = (f"MATCH (x:{name(one)}) RETURN x LIMIT {_SAMPLE}" for one in self._source.labels)
        return self._connection.column(
            f"CALL () {{ {' UNION ALL '.join(samples)} }} UNWIND keys(x) AS key WITH key, x[key] "
            "AS value WHERE CASE WHEN value IS :: POINT THEN value.crs STARTS WITH 'wgs-84' END "
            "RETURN DISTINCT key ORDER BY key"
        )

    def _rows(self, links: Columns, nodes: Columns) -> Rows:
        if self._source.cables:
            ends = [_cable_ends(attached) for attached in links.pop(ID_LISTS).to_pylist()]
            links |= as_columns(("source", "target"), list(zip(*ends, strict=True)))
        if self._source.interfaces:
            self._require_single_owners(links)
        rows = to_rows(links, nodes, self._source)
        return _smaller_key_first(rows) if self._source.cables else rows

    def _require_single_owners(self, links: Columns) -> None:
        for end in ("source", "target"):
            (row,) = keys.locate(keys.from_values([SEVERAL_OWNERS]), links[end])
            if row < 0:
                continue
            model = self._model
            ports = f"[(x)-[:{model.types}]-(port) | port]"
            found = self._connection.rows(
                f"WITH $id AS id {model.link_by_id} "
                f"UNWIND {ports if self._source.cables else '[startNode(x), endNode(x)]'} AS port "
                f"WITH port, [(port)-[has:{model.owning}]-(device:{model.devices}) "
                "| labels(device)[0] + ':' + type(has)] AS claims "
                "RETURN properties(port), claims ORDER BY size(claims) DESC LIMIT 1",
                id=links["handle"][row].as_py(),
            )
            properties, claims = found[0] if found else ("", [])
            raise InputError(
                f"The interface {str(properties)[:200]} belongs to several devices, by "
                f"{' and '.join(sorted(claims)[:5])}. Say which means ownership, with --owner TYPE "
                "or --owner LABEL:TYPE."
            )


def _excerpt(wanted: str, length: int) -> str:
    """A property of any type as a short text or list, so that no embedding has to travel."""
    value = f"x.{name(wanted)}"
    return (
        f"CASE WHEN {value} IS :: LIST<ANY> NOT NULL THEN "
        f"CASE WHEN size({value}) <= {_LONGEST_LIST} THEN toStringList({value}) END "
        f"ELSE left(toStringOrNull({value}), {length}) END"
    )


def _if(condition: str, columns: dict[str, str]) -> str:
    return f"CASE WHEN {condition} THEN [{', '.join(columns.values())}] END"


def _part(entities: list[list[Any]], index: int, columns: dict[str, str]) -> Columns:
    present = (entity[index] for entity in entities if entity[index] is not None)
    return as_columns(columns, list(zip(*present, strict=True)))


def _cable_ends(attached: list[str | None]) -> tuple[str | None, str | None]:
    """Two strands between two devices are one cable. With a third device it is no link."""
    devices = list(dict.fromkeys(attached))
    if SEVERAL_OWNERS in devices:
        return SEVERAL_OWNERS, SEVERAL_OWNERS
    return (devices[0], devices[-1]) if len(attached) > 1 and len(devices) < 3 else (None, None)


def _smaller_key_first(rows: Rows) -> Rows:
    """A cable has no direction. Given one by its ends, it never mirrors another cable."""
    assert rows.node_keys is not None
    sources, targets = keys.unify(rows.sources, rows.targets)
    one, other = (
        keys.take_or_null(rows.node_keys, keys.locate(end, rows.node_handles))
        for end in (sources, targets)
    )
    backward = pc.greater(one, other).fill_null(False)
    return replace(
        rows,
        sources=pc.if_else(backward, targets, sources),
        targets=pc.if_else(backward, sources, targets),
    )
