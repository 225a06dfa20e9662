"""Reads link and node rows into arrays: all of them, or those that the log names."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.adapters.further_columns import SPARE_LENGTH, UNREAD_LENGTH, telling
from tecc_db.adapters.protocol import Changes
from tecc_db.adapters.sql import spellings
from tecc_db.adapters.sql.dialects.base import Advance, Database
from tecc_db.adapters.sql.packing import unpack
from tecc_db.adapters.sql.selection import ATTRIBUTE, PACKED, Relation, Selection
from tecc_db.cabling import suspect_columns
from tecc_db.errors import InputError
from tecc_db.model import keys
from tecc_db.model.keys import Keys
from tecc_db.model.topology import SPARE, Rows, duplicate_id, require_unique

_ROLES = ("id", "source", "target")
_SAMPLE = 10_000
_REMEDY = "Make the ids unique, name another column with --id, or say --id '' to use none."


class StoredNodes(NamedTuple):
    """The nodes that have results, whose spelling wins where the database allows several."""

    table: str
    read_keys: Callable[[], Keys]


class Reader:
    def __init__(
        self, db: Database, selection: Selection, stored: StoredNodes | None = None
    ) -> None:
        self._db = db
        self._selection = selection
        self._stored = stored
        self._has_id = "id" in selection.links.columns

    def everything(self, advance: Advance, details: bool) -> Rows:
        rows = self._read(None, None, details, advance, self._selection.unread)
        node_type, stored = self._selection.node_type, [self._stored] if self._stored else []
        if not node_type.exact and not spellings.surely_distinct(
            [*(nodes.read_keys() for nodes in stored), *_node_keys(rows)], node_type
        ):
            columns = [("node_id", nodes.table) for nodes in stored]
            columns += self._node_columns(None, None)
            rows = _respelled(rows, spellings.among_columns(self._db, columns, node_type))
        return self._with_handles(rows, None)

    def suspects(self) -> list[str]:
        """The unread columns that look as if they could raise a doubt, going by the first rows."""
        db, names = self._db, self._fetched(self._selection.unread)
        if not names:
            return []
        excerpts = ", ".join(db.excerpt(db.quote(name), UNREAD_LENGTH) for name in names)
        select = f"SELECT {excerpts} FROM {self._links_from(None)} LIMIT {_SAMPLE}"
        columns = db.read_with_excerpts(select, [], len(names))
        return suspect_columns(dict(zip(names, columns, strict=True)))

    def _fetched(self, unread: Sequence[str]) -> list[str]:
        """SQL has no way to name one of two columns that a query yields under one name."""
        return [name for name in telling(unread) if unread.count(name) == 1]

    def matches_a_link(self) -> bool:
        return bool(self._db.rows(f"SELECT 1 FROM {self._links_from(None)} LIMIT 1"))

    def changes(self, link_keys: list[Keys], node_keys: Keys) -> Changes:
        """`link_keys` holds the logged ids or, for a table without ids, the logged ends."""
        db, selection = self._db, self._selection
        # With ends, this also finds some pairs that were not logged, which does no harm.
        link_filter = " AND ".join(
            db.among(db.quote(selection.links.columns[role]), pc.unique(logged))
            for role, logged in zip(logged_roles(selection.links), link_keys, strict=True)
        )
        node_filter = None
        if selection.nodes:
            node_filter = db.among(db.quote(selection.nodes.columns["id"]), pc.unique(node_keys))
        rows = self._read(link_filter, node_filter, details=False, advance=None)
        if not selection.node_type.exact:
            columns = self._node_columns(link_filter, node_filter)
            rows = _respelled(rows, spellings.among_columns(db, columns, selection.node_type))
            mentioned = [*_node_keys(rows), node_keys, *([] if self._has_id else link_keys)]
            assert self._stored is not None
            stored = spellings.as_stored(db, self._stored.table, mentioned)
            rows, node_keys = _respelled(rows, stored), spellings.respell(node_keys, stored)
            if not self._has_id:
                link_keys = [spellings.respell(ends, stored) for ends in link_keys]
        rows = self._with_handles(rows, link_filter)
        logged = link_keys[0]
        if not self._has_id:
            # A pair of nodes had at most as many rows as it has now, plus one per log entry.
            logged = keys.ordinal_ids(
                keys.concat([rows.sources, link_keys[0]]), keys.concat([rows.targets, link_keys[1]])
            )
        return Changes(
            pc.unique(keys.concat([logged, rows.link_handles])),
            pc.unique(keys.concat([node_keys, rows.node_handles])),
            rows,
            results=None,
        )

    def _links_from(self, condition: str | None) -> str:
        conditions = [f"(\n{part}\n)" for part in (self._selection.where, condition) if part]
        return self._selection.links.sql + (
            f" WHERE {' AND '.join(conditions)}" if conditions else ""
        )

    def _node_columns(
        self, link_filter: str | None, node_filter: str | None
    ) -> list[tuple[str, str]]:
        """Every column that holds node keys, with its FROM clause; the node table first."""
        links, nodes, quote = self._selection.links, self._selection.nodes, self._db.quote
        columns = [(quote(links.columns[end]), self._links_from(link_filter)) for end in _ROLES[1:]]
        return (
            [(quote(nodes.columns["id"]), self._nodes_from(nodes, node_filter)), *columns]
            if nodes
            else columns
        )

    def _nodes_from(self, nodes: Relation, condition: str | None) -> str:
        return (
            f"{nodes.sql} WHERE {condition or self._db.quote(nodes.columns['id']) + ' IS NOT NULL'}"
        )

    def _read(
        self,
        link_filter: str | None,
        node_filter: str | None,
        details: bool,
        advance: Advance | None,
        unread: Sequence[str] = (),
    ) -> Rows:
        selection, none = self._selection, keys.from_values([])
        further = dict.fromkeys(self._fetched(unread), UNREAD_LENGTH)
        source = self._links_from(link_filter)
        links, values = self._columns(selection.links, source, details, advance, further)
        spares: dict[str, Keys] = {}
        nodes = {"id": none}
        if selection.nodes and node_filter != self._db.among("", none):  # spares a round trip
            source = self._nodes_from(selection.nodes, node_filter)
            used = selection.nodes.columns.values()
            others = [name for name in selection.node_columns if details and name not in used]
            further = dict.fromkeys(others, SPARE_LENGTH)
            nodes, spares = self._columns(selection.nodes, source, details, None, further)
        link_ids, sources, targets = (links.pop(role, none) for role in _ROLES)
        node_ids = nodes.pop("id")
        attributes = unpack(nodes.pop(PACKED)) if PACKED in nodes else {}
        for role in [role for role in nodes if role.startswith(ATTRIBUTE)]:
            attributes[role.removeprefix(ATTRIBUTE)] = nodes.pop(role)
        return Rows(
            link_ids,
            sources,
            targets,
            node_ids,
            link_details=links,
            node_details=nodes,
            node_attributes=attributes | {SPARE + name: data for name, data in spares.items()},
            unread={
                name: values[name] if name in values else pa.nulls(len(sources), keys.TEXT)
                for name in unread
            },
            has_ids=self._has_id,
            titles=selection.links.columns,
        )

    def _columns(
        self,
        relation: Relation,
        source: str,
        details: bool,
        advance: Advance | None,
        further: dict[str, int],
    ) -> tuple[dict[str, Keys], dict[str, Keys]]:
        """The columns by role, and so many characters of each further one by its name."""
        db, selection = self._db, self._selection
        expressions, integers = {}, []
        for role, name in relation.columns.items():
            column = db.quote(name)
            if role in _ROLES:
                is_link_id = role == "id" and relation is selection.links
                key_type = selection.link_type if is_link_id else selection.node_type
                expressions[role] = db.comparable(column, key_type)
                integers.append(key_type.family == "integer")
            elif details or (further and role.startswith("risk_groups")):  # doubts weigh them
                may_be_array = role.startswith(("risk_groups", ATTRIBUTE))
                expressions[role] = (db.as_list_text if may_be_array else db.as_text)(column)
                integers.append(False)
        excerpts = [db.excerpt(db.quote(name), length) for name, length in further.items()]
        select = f"SELECT {', '.join([*expressions.values(), *excerpts])} FROM {source}"
        read = db.read_with_excerpts(select, integers, len(excerpts), advance)
        by_role = dict(zip(expressions, read, strict=False))
        return by_role, dict(zip(further, read[len(by_role) :], strict=True))

    def _with_handles(self, rows: Rows, link_filter: str | None) -> Rows:
        if not self._has_id:
            handles = keys.ordinal_ids(rows.sources, rows.targets)
            return replace(rows, link_handles=handles)
        column = self._selection.links.columns["id"]
        if rows.link_handles.null_count:
            whole = keys.to_mask(pc.and_(rows.sources.is_valid(), rows.targets.is_valid()))
            if np.any(whole & keys.to_mask(rows.link_handles.is_null())):
                raise InputError(f"A link has NULL in its id column {column!r}. {_REMEDY}")
        require_unique(rows.link_handles, _REMEDY)
        if not spellings.surely_distinct([rows.link_handles], self._selection.link_type):
            quoted = self._db.quote(column)
            repeated = self._db.value(
                f"SELECT {quoted} FROM {self._links_from(link_filter)} "
                f"GROUP BY {quoted} HAVING COUNT({quoted}) > 1 LIMIT 1"
            )
            if repeated is not None:
                raise duplicate_id(repeated, _REMEDY)
        return rows


def logged_roles(relation: Relation) -> tuple[str, ...]:
    """The columns by which the log knows a row."""
    return ("id",) if "id" in relation.columns else ("source", "target")


def _node_keys(rows: Rows) -> list[Keys]:
    return [rows.sources, rows.targets, rows.node_handles]


def _respelled(rows: Rows, respellings: spellings.Respellings) -> Rows:
    sources, targets, nodes = (
        spellings.respell(column, respellings) for column in _node_keys(rows)
    )
    return replace(rows, sources=sources, targets=targets, node_handles=nodes)
