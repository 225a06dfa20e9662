"""What a source says beside its links, as plain data: assumptions, omissions and the fault tree.

An imported graph and the output of `tecc links` keep it, so that they are as cautious as their
source. Links and nodes are given by their keys, as text.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pyarrow as pa

from tecc_db.model import keys
from tecc_db.model.assumptions import Assumption, WorstReading
from tecc_db.model.fault_tree import LINK, NODE, Dependency, FaultTree, Part, Thing
from tecc_db.model.handles import by_key, translated_doubts, translated_tree
from tecc_db.model.keys import Key, Keys
from tecc_db.model.omissions import Omission
from tecc_db.model.topology import Rows

Annex = dict[str, list[dict[str, Any]]]
SECTIONS = ("assumptions", "omissions", "parts", "dependencies", "outside", "group_aliases")


def annex_of(rows: Rows) -> Annex:
    """Only the sections that hold something."""
    rows = by_key(rows)
    tree = translated_tree(rows.fault_tree, lambda _, key: key_text(key))
    sections: tuple[list[dict[str, Any]], ...] = (
        [_assumption_as_data(assumption) for assumption in rows.assumptions],
        [{"reason": reason, "subjects": list(subjects)} for reason, subjects in rows.omissions],
        [part._asdict() | {"attributes": dict(part.attributes)} for part in tree.parts],
        [{"dependent": one.dependent, "any_of": one.any_of} for one in tree.dependencies],
        [{"node": node} for node in tree.outside],
        [{"alias": alias, "group": group} for alias, group in tree.group_aliases],
    )
    return {name: items for name, items in zip(SECTIONS, sections, strict=True) if items}


def key_text(key: Key) -> str:
    return key.hex() if isinstance(key, bytes) else str(key)


def with_annex(rows: Rows, annex: Annex) -> Rows:
    """The rows with all that the annex says of those links and nodes that are still there."""
    assumptions, omissions, parts, dependencies, outside, aliases = (
        annex.get(name, []) for name in SECTIONS
    )
    keyed = by_key(rows)
    link_keys = keys.to_text(keyed.link_handles)
    tree = FaultTree(
        tuple(map(_part_from_data, parts)),
        tuple(
            Dependency(Thing(*one["dependent"]), tuple(Thing(*thing) for thing in one["any_of"]))
            for one in dependencies
        ),
        tuple(one["node"] for one in outside),
        tuple((one["alias"], one["group"]) for one in aliases),
    )
    if tree != FaultTree():
        nodes = (keys.concat([one.sources, one.targets, one.node_handles]) for one in (keyed, rows))
        handles = {LINK: _lookup(link_keys, rows.link_handles), NODE: _lookup(*nodes)}
        tree = translated_tree(tree, lambda kind, key: handles[kind].get(key))
    assumed = tuple(map(_assumption_from_data, assumptions))
    return replace(
        rows,
        assumptions=(*translated_doubts(assumed, link_keys, rows.link_handles), *rows.assumptions),
        omissions=(
            *(Omission(one["reason"], tuple(one["subjects"])) for one in omissions),
            *rows.omissions,
        ),
        fault_tree=tree,
    )


def _lookup(names: Keys, handles: Keys) -> dict[Key, Key]:
    return dict(zip(keys.to_text(names).to_pylist(), keys.to_values(handles), strict=True))


def _assumption_as_data(assumption: Assumption) -> dict[str, Any]:
    readings = [
        {
            name: value if isinstance(value, str) else keys.to_text(value).to_pylist()
            for name, value in reading._asdict().items()
            if value is not None
        }
        for reading in assumption.worst_readings
    ]
    return vars(assumption) | {"worst_readings": readings, "lacking": list(assumption.lacking)}


def _assumption_from_data(data: dict[str, Any]) -> Assumption:
    readings = tuple(
        WorstReading(
            reading["description"],
            *(
                pa.array(reading[name], keys.TEXT) if name in reading else None
                for name in WorstReading._fields[1:]
            ),
        )
        for reading in data["worst_readings"]
    )
    return replace(Assumption(**data), worst_readings=readings, lacking=tuple(data["lacking"]))


def _part_from_data(data: dict[str, Any]) -> Part:
    part = Part(**data)
    attributes = {name: tuple(values) for name, values in part.attributes.items()}
    return part._replace(aliases=tuple(part.aliases), attributes=attributes)
