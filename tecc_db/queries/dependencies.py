"""A source's fault tree, and the supplies that an attribute names, in the numbers of elements."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

import pyarrow as pa

from tecc_db.core.graph import NONE
from tecc_db.failures import Choice
from tecc_db.model import keys
from tecc_db.model.fault_tree import LINK, NODE, POWER, Dependency, FaultTree, Part, Thing
from tecc_db.model.keys import Key
from tecc_db.queries.domains import group_keys
from tecc_db.queries.network import Network


def with_supplies(network: Network, attributes: Iterable[pa.Array]) -> FaultTree:
    """The network's fault tree, in which each node also needs any one value of these attributes."""
    supplies: dict[Key, list[str]] = defaultdict(list)
    for lists in attributes:
        for node, values in zip(keys.to_values(network.node_keys), lists.to_pylist(), strict=True):
            for value in filter(None, values or ()):
                supplies[node] += _supplies_in(value)
    names = sorted({name for own in supplies.values() for name in own})
    # Spellings of one name are one supply, as they are one risk group.
    key_of = dict(zip(names, group_keys(pa.array(names, keys.TEXT)).to_pylist(), strict=True))
    parts = {key_of[name]: Part(POWER, f"supply {key_of[name]}", name) for name in reversed(names)}
    needs = (
        Dependency(Thing(NODE, node), tuple(parts[key_of[name]].thing for name in own))
        for node, own in supplies.items()
        if own
    )
    tree = network.fault_tree
    return tree._replace(
        parts=(*tree.parts, *(parts[key] for key in sorted(parts))),
        dependencies=(*tree.dependencies, *needs),
    )


def _supplies_in(value: str) -> list[str]:
    """A comma parts "A, B" and "PDU 1, PDU 2". In "Panel 1, circuit 4" it would invent a supply."""
    names: list[str] = []
    for text in re.split("[;|\r\n]", value):
        pieces = [piece.split() for piece in text.split(",") if piece.strip()]
        is_list = len({words[0].lower() if len(words) > 1 else "" for words in pieces}) <= 1
        names += [" ".join(words) for words in pieces] if is_list else [text.strip()]
    return names


def dependents_of_choices(
    network: Network, tree: FaultTree, of_part: Mapping[Thing, int]
) -> dict[Choice, list[int]]:
    """The elements that rest on each choice. A member that the network lacks is no way out."""
    dependencies = [
        *tree.dependencies,
        *(Dependency(Thing(NODE, key), (part.thing,)) for part in tree.parts for key in part.nodes),
    ]
    things = {thing for dependent, any_of in dependencies for thing in (dependent, *any_of)}
    links, nodes = ([thing for thing in things if thing.kind == kind] for kind in (LINK, NODE))
    of_link = network.locate_links(keys.from_values([link.key for link in links])).tolist()
    of_node = keys.locate(keys.from_values([node.key for node in nodes]), network.node_keys)
    element = {
        **{link: place for link, place in zip(links, of_link, strict=True) if place != NONE},
        **{
            node: network.graph.link_count + place
            for node, place in zip(nodes, of_node.tolist(), strict=True)
            if place != NONE
        },
        **of_part,
    }
    dependents: dict[Choice, list[int]] = defaultdict(list)
    for dependent, any_of in dependencies:
        if dependent in element:
            choice = sorted({element[member] for member in any_of if member in element})
            dependents[tuple(choice)].append(element[dependent])
    return dependents
