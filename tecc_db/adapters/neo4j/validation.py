"""Checks a source's settings against the database, without writing anything."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from neo4j.exceptions import ClientError
from neo4j.graph import Entity, Node, Relationship

from tecc_db.adapters.neo4j.client import Connection
from tecc_db.adapters.neo4j.cypher import KEEP, any_of, name
from tecc_db.adapters.neo4j.driver_errors import has_code
from tecc_db.adapters.neo4j.entities import keyless
from tecc_db.adapters.neo4j.model import Model
from tecc_db.adapters.neo4j.ownership import with_owning_labels
from tecc_db.adapters.neo4j.query_reader import QueryReader
from tecc_db.adapters.neo4j.reader import Reader
from tecc_db.adapters.neo4j.tokens import properties_read, require_one_expression
from tecc_db.errors import InputError, near_matches
from tecc_db.model.source import NEO4J, SourceOptions
from tecc_db.model.topology import NO_LINKS

_SAMPLE = 1000
_NO_KEY = (
    "Without --key, nodes are known by their element ids. A restore or copy of the database "
    "changes those, which voids the audit's history and baseline. Add --key PROPERTY."
)


class Scope(NamedTuple):
    source: SourceOptions
    # The labels and types that receive results, and so need indexes.
    labels: Sequence[str]
    types: Sequence[str]
    cables: Sequence[str] = ()
    advice: Sequence[str] = ()  # about the settings
    warnings: Sequence[str] = ()  # about the data, which reading it will repeat


def validate(connection: Connection, source: SourceOptions) -> Scope:
    source.require_kind(NEO4J, "Use --label and --type, or --query.")
    return (_validate_query if source.query else _validate_labels)(connection, source)


def _validate_query(connection: Connection, source: SourceOptions) -> Scope:
    refused = ("labels", "types", "interfaces", "owners", "cables", "where")
    source.refuse(refused, "does not go with --query.")
    nodes, links, node_columns, link_columns = QueryReader(connection, source).sample()
    node_details = [*source.node_details.values(), *set(source.attributes) - {"label"}]
    # Each key may be another label's, and the sample need not hold every label.
    in_use = set(connection.column("CALL db.propertyKeys()")) if len(source.keys) > 1 else set()
    _require_yielded([key for key in source.keys if key not in in_use], nodes, None)
    _require_yielded([source.link_key] if source.link_key else [], links, None)
    _require_yielded(node_details, nodes, node_columns, connection)
    named = [*source.link_details.values(), *source.ignored_columns]
    _require_yielded(named, links, link_columns, connection)

    entities = {node for node in nodes if isinstance(node, Node)}
    lacking = sum(not any(key in node for key in source.keys) for node in entities)
    return Scope(
        source,
        _labels(nodes),
        sorted({link.type for link in links if isinstance(link, Relationship)}),
        _labels(links),
        advice=[_NO_KEY] if entities and not source.keys else [],
        warnings=[NO_LINKS] if not links else [keyless(lacking)] if lacking and source.keys else [],
    )


def _labels(values: list[Any]) -> list[str]:
    return sorted({label for one in values if isinstance(one, Node) for label in one.labels})


def _require_yielded(
    wanted: list[str],
    values: list[Any],
    columns: list[str] | None,
    connection: Connection | None = None,
) -> None:
    """With a `connection`, a property may be so rare that only the database knows of it."""
    entities = [value for value in values if isinstance(value, Entity)]
    if not (entities or (values and columns is not None)):
        return
    known = {*(columns or ()), *(key for entity in entities for key in entity)}
    for one in wanted:
        if one not in known and not (
            connection and one in connection.column("CALL db.propertyKeys()")
        ):
            raise _no_property(one, known)


def _validate_labels(connection: Connection, source: SourceOptions) -> Scope:
    source.refuse(("node_query", "source_port", "target_port"), "goes with --query.")
    if not (source.labels and source.types):
        raise InputError("Say where the links are with --label and --type, or with --query.")
    if source.owners and not source.interfaces:
        raise InputError("--owner says how devices own their interfaces. Add --interface LABEL.")
    for label in set(source.cables) & {*source.labels, *source.interfaces}:
        raise InputError(f"{label!r} cannot be both a --cable and what a cable joins.")
    labels = source.labels + source.interfaces + source.cables
    for label in labels:
        if label.startswith("Tecc"):
            raise InputError(
                f"Labels that begin with Tecc, as {label!r} does, are for bookkeeping."
            )

    model = Model(source)
    in_use = [n for n in connection.column("CALL db.labels()") if not n.startswith("Tecc")]
    _require_known("label", labels, in_use)
    in_use = [n for n in connection.column("CALL db.relationshipTypes()") if n != KEEP]
    _require_known("relationship type", source.types + model.owner_types, in_use)
    nodes, links = f"MATCH (x:{model.devices})", f"MATCH (:{model.ends})-[x:{model.types}]-()"
    if source.cables:
        links = f"MATCH (x:{any_of(source.cables)})"
    attributes = [attribute for attribute in source.attributes if attribute != "label"]
    for match, properties in (
        (nodes, [*source.keys, *source.node_details.values(), *attributes]),
        (links, [source.link_key, *source.link_details.values(), *source.ignored_columns]),
    ):
        for wanted in filter(None, properties):
            _require_property(connection, match, wanted)

    advice = _check_condition(connection, source, links) if source.where else []
    source, notes = with_owning_labels(connection, source)
    advice += notes if source.keys else [*notes, _NO_KEY]
    warnings = []
    if not Reader(connection, source).matches_a_link():
        warnings.append(NO_LINKS + ("" if source.cables else _interface_hint(connection, source)))
    if source.keys:
        key = model.nodes({}).columns["key"]
        (lacking,) = connection.column(f"{nodes} WHERE {key} IS NULL RETURN count(x)")
        warnings += [keyless(lacking)] if lacking else []
    types = () if source.cables else source.types
    return Scope(source, source.labels, types, source.cables, advice, warnings)


def _require_known(noun: str, wanted: tuple[str, ...], in_use: list[str]) -> None:
    for one in wanted:
        # A database that has none at all is still to be filled, and only draws the warning.
        if in_use and one not in in_use:
            raise InputError(f"The {noun} {one!r} is not in use.{near_matches(one, in_use)}")


def _require_property(connection: Connection, match: str, wanted: str) -> None:
    if connection.rows(f"{match} WHERE x.{name(wanted)} IS NOT NULL RETURN 1 LIMIT 1"):
        return
    sampled = connection.column(f"{match} RETURN keys(x) LIMIT {_SAMPLE}")
    if sampled:
        raise _no_property(wanted, {key for some in sampled for key in some})


def _no_property(wanted: str, known: set[str]) -> InputError:
    theirs = (key for key in known if not key.startswith("tecc_"))
    return InputError(
        f"Nothing selected has the property {wanted!r}.{near_matches(wanted, theirs)}"
    )


def _check_condition(connection: Connection, source: SourceOptions, links: str) -> list[str]:
    """A property that no link has yet is no error: `r.down IS NULL` is a fair condition."""
    assert source.where
    require_one_expression(source.where)
    try:
        connection.rows(f"{links} WITH x AS r LIMIT {_SAMPLE} WHERE (\n{source.where}\n) FINISH")
    except ClientError as error:
        if not has_code(error, "ClientError.Statement"):
            raise
        said = (error.message or "").partition("\n")[0].partition(" (line ")[0]
        raise InputError(
            f"Neo4j refused --where: {said}. The condition calls the link r, as in "
            "\"r.status = 'up'\"."
        ) from None
    warnings = []
    for wanted in properties_read(source.where) or ():
        try:
            _require_property(connection, links, wanted)
        except InputError as error:
            if "Did you mean" in str(error):
                warnings.append(f"--where: {error}")
    return warnings


def _interface_hint(connection: Connection, source: SourceOptions) -> str:
    found = connection.column(
        f"MATCH (port)-[:{any_of(source.types)}]->() WITH port LIMIT {_SAMPLE} "
        f"MATCH (port)--(:{any_of(source.labels)}) WHERE NOT port:{any_of(source.labels)} "
        "UNWIND labels(port) AS label RETURN label LIMIT 1"
    )
    return "".join(
        f" To fold {label} nodes into their owners, add --interface {label}." for label in found
    )
