"""Resolves the settings of `init` against the database: which tables, columns and key types."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from sqlalchemy import inspect

from tecc_db.adapters.common import QUERY_SOURCE, SCAN_CHOSEN
from tecc_db.adapters.further_columns import not_ignored, require_ignored, unsettled
from tecc_db.adapters.sql.dialects.base import Database, KeyType
from tecc_db.adapters.sql.fragments import dependencies, require_one_statement, split_table_name
from tecc_db.adapters.sql.presets import resolve_preset
from tecc_db.cabling import ROLES, names_ports, recognise
from tecc_db.errors import InputError, near_matches
from tecc_db.model.source import SQL, SourceOptions, without_terminator

ATTRIBUTE = "attribute "  # begins the role of a column that --attribute names
PACKED = "tecc_attributes"  # the column in which `import` keeps all of a node's, as JSON
_OF_INVENTORIES = ("stacks", "internet", "tunnels", "in_service")
_PRESET_DECIDES = (
    *("id", "source", "target", "node_table", "node_query", "node_id", "node_name"),
    *("link_name", "longitude", "latitude", "attributes"),
    *("source_port", "target_port", "all_rows", "ignored_columns"),
)


@dataclass(frozen=True)
class Relation:
    sql: str  # for a FROM clause
    schema: str | None
    table: str | None  # None for a view or query, which has no triggers
    columns: dict[str, str]  # by role: id, source, target, and the details
    watched: list[str]  # the columns whose change matters to the graph


@dataclass(frozen=True)
class Selection:
    links: Relation
    nodes: Relation | None
    where: str | None
    node_type: KeyType
    link_type: KeyType
    no_capture: str | None  # why there are no triggers
    warns_of_scan: bool = False
    # All columns that no option settles, as of now. They decide nothing about triggers or tables.
    link_columns: list[str] = field(default_factory=list, compare=False)
    node_columns: list[str] = field(default_factory=list, compare=False)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Selection:
        relations = {name: stored[name] and Relation(**stored[name]) for name in ("links", "nodes")}
        types = {name: KeyType(**stored[name]) for name in ("node_type", "link_type")}
        return cls(**{**stored, **relations, **types})

    @property
    def relations(self) -> dict[str, Relation]:
        """By what the log calls their rows."""
        return {"link": self.links, **({"node": self.nodes} if self.nodes else {})}

    @property
    def cabling(self) -> dict[str, str]:
        """The columns that the cabling rules read, by role. Empty if the rules do not apply."""
        return {role: name for role, name in self.links.columns.items() if role in ROLES}

    @property
    def unread(self) -> list[str]:
        """The columns of the links that have no role."""
        return [name for name in self.link_columns if name not in self.links.columns.values()]

    @property
    def tables(self) -> list[str]:
        return [relation.sql for relation in self.relations.values() if relation.table]

    @property
    def key_types(self) -> tuple[KeyType, KeyType]:
        return self.node_type, self.link_type


def checked(source: SourceOptions) -> SourceOptions:
    source.require_kind(SQL, "Name a SQL table with --table.")
    if sum(map(bool, (source.table, source.query, source.preset))) != 1:
        raise InputError("Say where the links are with one of --table, --query and --preset.")
    if source.node_table and source.node_query:
        raise InputError("Give --node-table or --node-query, not both.")
    if source.preset not in ("netbox", "nautobot"):
        only_theirs = (*_OF_INVENTORIES, *(["risk_groups"] if source.preset else []))
        source.refuse(only_theirs, "is for --preset netbox or nautobot. Leave it out.")
    if source.preset:
        source.refuse(_PRESET_DECIDES, "is decided by the preset. Leave it out.")
        return replace(source, reciprocal=source.reciprocal or "parallel")
    if not (source.node_table or source.node_query):
        node_columns = ("node_id", "node_name", "longitude", "latitude", "attributes")
        source.refuse(node_columns, "names a column of --node-table or --node-query. Add one.")
    return source


def resolve(
    db: Database,
    source: SourceOptions,
    known_types: tuple[KeyType, KeyType] | None = None,
    is_registered: bool = False,
) -> Selection:
    """`known_types` spares the probing."""
    if source.preset:
        preset = resolve_preset(source.preset, db.connection)
        source = replace(
            source, query=preset.link_query, node_query=preset.node_query, risk_groups=None
        )
    links, link_columns = _relation(db, source.table, source.query, "link")
    if not is_registered:  # later, a column that does not matter may well be dropped
        require_ignored(link_columns, source)
    readable = not_ignored(link_columns, source)
    wanted = _ends_and_ports(source, readable)
    wanted |= {"id": source.id} if source.id else {}
    optional = ["id"] if source.id is None else []
    optional += ["name", "risk_groups"] if source.query else []
    links = _with_columns(links, readable, wanted | source.link_details, optional)

    nodes, node_columns = None, list[str]()
    if source.node_table or source.node_query:
        nodes, node_columns = _relation(db, source.node_table, source.node_query, "node")
        wanted = {"id": source.node_id or "id", **source.node_details}
        optional = [PACKED, *(["name", "longitude", "latitude", "url"] * bool(source.node_query))]
        for name in source.attributes:
            if PACKED not in node_columns or _spelled(name, node_columns):
                wanted[ATTRIBUTE + name] = name
        nodes = _with_columns(nodes, node_columns, wanted, optional)

    if links.columns.keys() & set(ROLES):  # the rules read names and roles too
        links, nodes = _wholly_watched(links), nodes and _wholly_watched(nodes)

    where, beyond_the_row = source.where and without_terminator(source.where), None
    if where:
        require_one_statement(where, "--where")
        db.execute(f"SELECT 1 FROM {links.sql} WHERE (\n{where}\n) LIMIT 0").close()
        used, beyond_the_row = dependencies(where, links.table or "", link_columns)
        links = replace(links, watched=sorted({*links.watched, *used}))

    types = known_types or _key_types(db, links, nodes)
    selection = Selection(
        links,
        nodes,
        where or None,
        *types,
        no_capture=None,
        link_columns=[] if source.preset else unsettled(readable, source),
        node_columns=[name for name in node_columns if node_columns.count(name) == 1],
    )
    return _with_capture_decided(selection, source, beyond_the_row)


def _ends_and_ports(source: SourceOptions, available: list[str]) -> dict[str, str]:
    """The two ends, and if the rows name ports, whatever else the cabling rules can use."""
    ends = {"source": source.source or "source", "target": source.target or "target"}
    if source.preset:
        return ends
    found = {end: _column(name, available) for end, name in ends.items()}
    if any(getattr(source, end) and not column for end, column in found.items()):
        return ends
    roles = recognise(available, found["source"], found["target"])
    ports = {
        role: name for role in ("source_port", "target_port") if (name := getattr(source, role))
    }
    taken = {_column(name, available) for name in (*ports.values(), *source.link_details.values())}
    roles = {role: name for role, name in roles.items() if role in ends or name not in taken}
    roles = ends | roles | ports
    if not names_ports(roles):
        return ends
    return {end: roles[end] for end in ends} if source.all_rows else roles


def _wholly_watched(relation: Relation) -> Relation:
    return replace(relation, watched=sorted(set(relation.columns.values())))


def _with_capture_decided(
    selection: Selection, source: SourceOptions, doubt: str | None
) -> Selection:
    if source.capture == "scan":
        return replace(selection, no_capture=SCAN_CHOSEN)
    if any(relation.table is None for relation in selection.relations.values()):
        return replace(selection, no_capture=QUERY_SOURCE)
    if doubt:
        reason = (
            f"--where may depend on more than its own row (it uses {doubt}), which no trigger "
            "can follow, so every refresh scans. Say --capture scan to accept that."
        )
        return replace(selection, no_capture=reason, warns_of_scan=True)
    for key_type in selection.key_types:
        if key_type.family == "other":
            return replace(selection, no_capture=f"Keys of type {key_type.sql} cannot be logged.")
    return selection


def _key_types(db: Database, links: Relation, nodes: Relation | None) -> tuple[KeyType, KeyType]:
    ends = [(db.quote(links.columns[role]), links.sql) for role in ("source", "target")]
    if nodes:
        ends.append((db.quote(nodes.columns["id"]), nodes.sql))
    if "id" not in links.columns:
        return db.key_type(ends), KeyType(db.exact_text, "text")
    return db.key_type(ends), db.key_type([(db.quote(links.columns["id"]), links.sql)])


def _relation(
    db: Database, table: str | None, query: str | None, noun: str
) -> tuple[Relation, list[str]]:
    if table:
        schema, name, is_view = _find_table(db, table)
        relation = Relation(db.qualified(schema, name), schema, None if is_view else name, {}, [])
    else:
        query = without_terminator(query or "")
        require_one_statement(query, "--query" if noun == "link" else "--node-query")
        relation = Relation(f"(\n{query}\n) AS tecc_{noun}_query", None, None, {}, [])
    with db.execute(f"SELECT * FROM {relation.sql} LIMIT 0") as empty:
        return relation, list(empty.keys())


def _find_table(db: Database, wanted: str) -> tuple[str | None, str, bool]:
    inspector = inspect(db.connection)
    parts = split_table_name(wanted)
    readings: list[tuple[str | None, str]] = [(None, wanted)]
    if len(parts) == 1:
        readings.append((None, parts[0]))
    elif len(parts) == 2 and (schema := _spelled(parts[0], inspector.get_schema_names())):
        readings.append((None if db.connection.dialect.name == "sqlite" else schema, parts[1]))
    for schema, name in readings:
        tables, others = inspector.get_table_names(schema), inspector.get_view_names(schema)
        if db.connection.dialect.name == "postgresql":
            others += inspector.get_materialized_view_names(schema)
            others += inspector.get_foreign_table_names(schema)  # type: ignore[attr-defined]
        if found := _spelled(name, tables + others):
            return schema, found, found in others
    theirs = [table for table in tables + others if not table.startswith("tecc_")]
    raise InputError(
        f"There is no table or view {wanted!r}.{near_matches(name, theirs)} "
        "A table in another schema is written schema.table."
    )


def _spelled(wanted: str, names: Iterable[str]) -> str | None:
    """The name itself, or else the only one that differs from it just by case."""
    alike = [name for name in names if name.lower() == wanted.lower()]
    return wanted if wanted in alike else alike[0] if len(alike) == 1 else None


def _column(wanted: str, available: list[str]) -> str | None:
    return _spelled(wanted, available) or _spelled("".join(split_table_name(wanted)), available)


def _with_columns(
    relation: Relation, available: list[str], wanted: dict[str, str], optional: list[str]
) -> Relation:
    columns = {role: found for role in optional if (found := _spelled(role, available))}
    for role, name in wanted.items():
        found = _column(name, available)
        if found is None:
            owner = "The query" if relation.sql.startswith("(") else relation.sql
            raise InputError(
                f"{owner} has no column {name!r} for the {role.replace('_', ' ')}."
                f"{near_matches(name, available)} `tecc init --help` lists the column options."
            )
        columns[role] = found
    if "source" in columns and columns["source"] == columns["target"]:
        raise InputError("--source and --target name the same column. Give a link's two ends.")
    watched = sorted({columns[role] for role in ("id", "source", "target") if role in columns})
    return replace(relation, columns=columns, watched=watched)
