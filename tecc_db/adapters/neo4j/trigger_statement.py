"""What the capture trigger runs, inside each of the user's transactions.

It logs element ids only, since reading a deleted entity's property would abort the transaction.
It creates one unconnected node and takes no lock, so it cannot deadlock. It works on one row,
since the server charges a transaction for every row's lists anew.

An entry lists `links` and `nodes` to read again, and the `relabelled` nodes, whose links are to be
read again too. `size` counts them, with repeats. An entry without any list stands for more changes
than are worth listing, and `lost` says that the writer deleted some of our nodes.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from tecc_db.adapters.neo4j.cypher import Names, any_of, name, strings
from tecc_db.adapters.neo4j.model import Model
from tecc_db.adapters.neo4j.tokens import properties_read
from tecc_db.model.source import SourceOptions

MOST_LISTED = 40_000
LISTS = ("links", "nodes", "relabelled")
ENTRY_PROPERTIES = (*LISTS, "size", "lost")
NO_CHANGES: dict[str, Any] = {
    **dict.fromkeys(("createdRelationships", "deletedRelationships"), ()),
    **{
        verb + subject: {}
        for verb in ("assigned", "removed")
        for subject in ("Labels", "NodeProperties", "RelationshipProperties")
    },
    "metaData": {},
}


def link_properties(source: SourceOptions) -> tuple[str, ...]:
    """The user's properties that decide whether something is a link, and which."""
    read = properties_read(source.where) if source.where else ()
    return (*filter(None, [source.link_key]), *(read or ()))


def statement_for(source: SourceOptions, names: Names) -> str:
    """It does nothing without its marker, since APOC runs a dropped trigger until its next poll."""
    model = Model(source)
    labels = source.labels + source.interfaces
    on_links = names.link_properties.values(), link_properties(source)
    relabelled = [_labelled(verb, labels) for verb in ("assigned", "removed")]
    if source.interfaces:
        owns = f"type(r) IN {strings(model.owner_types)}"
        if not model.owner_types:
            owns = "true" if source.cables else f"NOT type(r) IN {strings(source.types)}"
        relabelled += _ends(owns, any_of(source.interfaces))
    if source.cables:
        cables = any_of(source.cables)
        links = [
            *(_labelled(verb, source.cables) for verb in ("assigned", "removed")),
            *_ends(f"type(r) IN {strings(source.types)}", cables),
            *_altered("node", *on_links, f"change.node:{cables}"),
        ]
    else:
        links = _relationships(model, labels)
        link = "change.relationship"
        fits = f"type({link}) IN {strings(source.types)} AND ({_touches(link, model)})"
        links += _altered("relationship", *on_links, fits)
    on_nodes = names.node_properties.values(), source.keys
    nodes = _altered("node", *on_nodes, f"change.node:{model.devices}")
    lost = " OR ".join(
        f"$removedLabels.{names.label(kind)} IS NOT NULL" for kind in ("Change", "Island")
    )
    size = " + ".join(f"size({one})" for one in LISTS)
    # The entities are dropped before the write, where the server would charge for holding them.
    listed = (
        f"CASE WHEN size({one}) > 0 AND {size} <= {MOST_LISTED} "
        f"THEN [x IN {one} | elementId(x)] END AS {one}"
        for one in LISTS
    )
    return (
        # No statistic bears on the plan, and planning anew would hold up a user's commit.
        "CYPHER replan=skip WITH $metaData.tecc AS ours WHERE ours IS NULL "
        f"WITH {' + '.join(links)} AS links, {' + '.join(nodes)} AS nodes, "
        f"{' + '.join(relabelled)} AS relabelled "
        f"WITH {size} AS size, {', '.join(listed)}, CASE WHEN {lost} THEN true END AS lost "
        f"WHERE (size > 0 OR lost) AND EXISTS {{ (g:{names.label('Graph')} "
        "WHERE g.trigger = $marker) } "
        f"CREATE (:{names.label('Change')} "
        f"{{{', '.join(f'{one}: {one}' for one in ENTRY_PROPERTIES)}}})"
    )


def _relationships(model: Model, labels: tuple[str, ...]) -> list[str]:
    typed, touches = f"type(r) IN {strings(model.source.types)}", _touches("r", model)
    # A deleted node has no labels left, so then the type alone must do.
    unlabelled = _labelled("removed", labels)
    return [
        f"[r IN $createdRelationships WHERE {typed} AND ({touches})]",
        f"[r IN $deletedRelationships WHERE {typed} AND ({touches} OR size({unlabelled}) > 0)]",
        # Once a node has lost its label, what happens to its links may go unlogged.
        f"CASE WHEN 0 < size({unlabelled}) <= {MOST_LISTED} THEN COLLECT {{ UNWIND {unlabelled} "
        f"AS n MATCH (n)-[r:{model.types}]-() RETURN r LIMIT {MOST_LISTED} }} ELSE [] END",
    ]


def _touches(relationship: str, model: Model) -> str:
    # One end is enough, since the other may be getting its label in another transaction.
    return f"startNode({relationship}):{model.ends} OR endNode({relationship}):{model.ends}"


def _labelled(verb: str, labels: tuple[str, ...]) -> str:
    return " + ".join(f"coalesce(${verb}Labels.{name(label)}, [])" for label in labels)


def _ends(condition: str, labels: str) -> list[str]:
    """The nodes with these labels that gained or lost such a relationship."""
    return [
        f"[r IN $createdRelationships + $deletedRelationships "
        f"WHERE {condition} AND {end}(r):{labels} | {end}(r)]"
        for end in ("startNode", "endNode")
    ]


def _altered(kind: str, results: Iterable[str], theirs: tuple[str, ...], fits: str) -> list[str]:
    """Any entity whose results changed, since they can be copied; a fitting one for the rest."""
    results = tuple(results)
    return [
        f"reduce(found = [], key IN keys({changes}) | "
        f"CASE WHEN key IN {strings(results + theirs)} THEN found + [change IN {changes}[key] "
        "WHERE NOT coalesce(change.old = change.new, false) "
        f"AND (key IN {strings(results)} OR {fits}) | change.{kind}] ELSE found END)"
        for changes in (f"${verb}{kind.title()}Properties" for verb in ("assigned", "removed"))
    ]
