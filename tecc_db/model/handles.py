"""Gives rows other handles, also wherever the fault tree and the doubts refer to them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.model import keys
from tecc_db.model.assumptions import Assumption, WorstReading
from tecc_db.model.fault_tree import LINK, NODE, Dependency, FaultTree, Thing
from tecc_db.model.keys import Key, Keys
from tecc_db.model.topology import Rows

# From a kind and an old handle to the new handle, or to None for what the rows do not hold.
Translation = Callable[[str, Key], Key | None]


def by_key(rows: Rows) -> Rows:
    """The rows with their keys for handles, which mean nothing outside their database."""
    if rows.node_keys is None and rows.link_keys is None:
        return rows
    ends, nodes, links = (rows.sources, rows.targets), rows.node_handles, rows.link_handles
    if rows.node_keys is not None:
        sources, targets = (
            keys.take_or_null(rows.node_keys, keys.locate(end, nodes)) for end in ends
        )
        ends, nodes = (sources, targets), rows.node_keys
    if rows.link_keys is not None:
        links = rows.link_keys
        if links.null_count:
            links = pc.coalesce(*keys.unify(links, keys.ordinal_ids(*ends)))
    return replace(with_handles(rows, links, ends, nodes), link_keys=None, node_keys=None)


def as_text(rows: Rows) -> Rows:
    """The rows with text for all handles."""
    links, sources, targets, nodes = map(
        keys.to_text, (rows.link_handles, rows.sources, rows.targets, rows.node_handles)
    )
    return with_handles(rows, links, (sources, targets), nodes)


def with_numbers(rows: Rows) -> Rows:
    """The rows with whole numbers for the keys that their source had as such, if all still are."""
    links, *nodes = rows.link_handles, rows.sources, rows.targets, rows.node_handles
    if LINK in rows.numbered:
        (links,) = _as_numbers([links])
    if NODE in rows.numbered:
        nodes = _as_numbers(nodes)
    return replace(with_handles(rows, links, (nodes[0], nodes[1]), nodes[2]), numbered=())


def _as_numbers(columns: list[Keys]) -> list[Keys]:
    try:
        numbers = [column.cast(keys.INTEGER) for column in columns]
    except pa.ArrowInvalid:
        return columns
    is_exact = [column.cast(keys.TEXT) for column in numbers] == columns  # 007 is not 7
    return numbers if is_exact else columns


def with_handles(rows: Rows, links: Keys, ends: tuple[Keys, Keys], nodes: Keys) -> Rows:
    """The rows with these columns in place of their own."""
    columns = {
        LINK: ([rows.link_handles], [links]),
        NODE: ([rows.sources, rows.targets, rows.node_handles], [*ends, nodes]),
    }

    @cache
    def table(kind: str) -> dict[Key, Key]:
        old, new = (keys.to_values(keys.concat(parts)) for parts in columns[kind])
        return dict(zip(old, new, strict=True))

    return replace(
        rows,
        link_handles=links,
        sources=ends[0],
        targets=ends[1],
        node_handles=nodes,
        fault_tree=translated_tree(rows.fault_tree, lambda kind, old: table(kind).get(old)),
        assumptions=translated_doubts(rows.assumptions, rows.link_handles, links),
    )


def translated_tree(tree: FaultTree, translate: Translation) -> FaultTree:
    """The tree under new handles. What refers to a link or node that is not there is dropped."""

    def things(some: tuple[Thing, ...]) -> tuple[Thing, ...]:
        found = ((kind, translate(kind, k) if kind in (LINK, NODE) else k) for kind, k in some)
        return tuple(Thing(kind, key) for kind, key in found if key is not None)

    def nodes(handles: tuple[Key, ...]) -> tuple[Key, ...]:
        return tuple(new for old in handles if (new := translate(NODE, old)) is not None)

    dependencies = ((things((one.dependent,)), things(one.any_of)) for one in tree.dependencies)
    return tree._replace(
        parts=tuple(part._replace(nodes=nodes(part.nodes)) for part in tree.parts),
        dependencies=tuple(
            Dependency(dependent[0], any_of)
            for dependent, any_of in dependencies
            if dependent and any_of
        ),
        outside=nodes(tree.outside),
    )


def translated_doubts(
    assumptions: tuple[Assumption, ...], old: Keys, new: Keys
) -> tuple[Assumption, ...]:
    """The assumptions, with each link of `old` as the one beside it in `new`, and no other."""

    def translated(reading: WorstReading) -> WorstReading:
        if reading.gone is not None:
            places = keys.locate(reading.gone, old)
            reading = reading._replace(gone=new.take(places[places >= 0]))
        if reading.shared_links is not None and reading.shared_groups is not None:
            places = keys.locate(reading.shared_links, old)
            reading = reading._replace(
                shared_links=new.take(places[places >= 0]),
                shared_groups=reading.shared_groups.filter(places >= 0),
            )
        return reading

    return tuple(
        replace(one, worst_readings=tuple(map(translated, one.worst_readings)))
        for one in assumptions
    )
