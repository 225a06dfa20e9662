"""The kinds of element, and the failure domains of each kind that a network has."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.ragged import Ragged, distinct, starts
from tecc_db.model import keys
from tecc_db.model.fault_tree import Part
from tecc_db.queries.network import Network
from tecc_db.wording import listed


class ElementKind(NamedTuple):
    """One kind of thing that fails."""

    name: str
    finding: str  # the kind of finding that it is alone
    phrase: str  # how a sentence calls one
    plural: str
    option: str | None = (
        None  # the switch that lets it fail, beside `also_fail`; None: it always can
    )
    synonyms: tuple[str, ...] = ()  # as in KIND:NAME


ELEMENT_KINDS = (
    ElementKind("link", "bridge", "the link {}", "links"),
    ElementKind("node", "cut_node", "{}", "nodes", "node_failures", ("device",)),
    ElementKind(
        "risk_group", "risk_group", "{}", "risk groups", None, ("group", "circuit", "cable", "duct")
    ),
    ElementKind("site", "site", "all of {}", "sites"),
    # Those from here on are the parts of a source's fault tree.
    ElementKind("panel", "panel", "the panel {}", "panels", "node_failures"),
    ElementKind("card", "card", "the card {}", "cards", "also_fail"),
    ElementKind("power", "power", "power from {}", "power", "also_fail", ("pdu", "feed")),
    ElementKind("provider", "provider", "the provider {}", "providers", "also_fail"),
)
LINK, NODE, GROUP, SITE = range(4)
KIND_NAMES = tuple(kind.name for kind in ELEMENT_KINDS)
PART_KINDS = KIND_NAMES[SITE + 1 :]

# How the presets name a group: its kind and id, then a label that may change.
_LABELLED = r"(?s)^([a-z][a-z ]* #[\w-]+) \(.*\)$"
_MOST_WARNINGS = 5


class Domains(NamedTuple):
    """A row for each named set of links or nodes that fail as one."""

    kind: Ints
    key: pa.Array  # the lasting name
    name: pa.Array
    links: Ragged
    nodes: Ragged

    @classmethod
    def stacked(cls, parts: Sequence[Domains]) -> Domains:
        kind, key, name, links, nodes = zip(*parts, strict=True)
        texts = (pa.concat_arrays([x.cast(keys.TEXT) for x in each]) for each in (key, name))
        return cls._make([np.concatenate(kind), *texts, *map(Ragged.stacked, (links, nodes))])

    def take(self, rows: Ints) -> Domains:
        return Domains._make(column.take(rows) for column in self)


def risk_groups(network: Network) -> tuple[Domains, list[str]]:
    """The risk groups, and warnings of spellings that were taken as one."""
    spellings, (spelling,) = keys.encode(network.risk_groups.cast(keys.TEXT))
    spellings = spellings.cast(keys.TEXT)
    known, (group_of,) = keys.encode(group_keys(spellings))
    count = len(known)
    by_group = Ragged.grouped(group_of, np.arange(len(spellings)), count)
    codes = distinct(group_of[spelling].astype(np.int64) << 32 | network.risk_links)
    respelled = np.flatnonzero(by_group.lengths > 1)[:_MOST_WARNINGS].tolist()
    warnings = [
        f"The risk groups {listed([*map(repr, names.to_pylist())])} are taken as one. "
        "Spell them alike, or give them names that differ more."
        for names in (spellings.take(by_group.row(group)) for group in respelled)
    ]
    names = spellings.take(by_group.values[by_group.start[:-1]])
    links = Ragged.grouped(*np.divmod(codes, 1 << 32), count)
    return Domains(np.full(count, GROUP), known, names, links, Ragged.empty(count)), warnings


def group_keys(names: pa.Array) -> pa.Array:
    """The lasting names of risk groups: no preset's label, no case, no needless separators."""
    names = pc.replace_substring_regex(names.cast(keys.TEXT), _LABELLED, r"\1")
    names = pc.utf8_lower(pc.utf8_normalize(names, "NFKC"))
    names = pc.replace_substring_regex(pc.utf8_trim_whitespace(names), r"[\s_-]+", " ")
    for beside_a_letter in (r"(\D) ", r" (\D)"):
        names = pc.replace_substring_regex(names, beside_a_letter, r"\1")
    return names


def parts(network: Network, recorded: Sequence[Part]) -> Domains:
    """The parts of a fault tree. Their keys begin with their kind."""
    listed_nodes = keys.from_values([node for part in recorded for node in part.nodes])
    own = Ragged(
        starts(np.array([len(x.nodes) for x in recorded], int)),
        keys.locate(listed_nodes, network.node_keys),
    )
    return Domains(
        np.array([KIND_NAMES.index(part.kind) for part in recorded], np.int64),
        pa.array([f"{part.kind}:{part.key}" for part in recorded], keys.TEXT),
        pa.array([part.name for part in recorded], keys.TEXT),
        Ragged.empty(len(recorded)),
        own.where(own.values != NONE),
    )


def sites(
    attribute: str, values: pa.Array, recorded: Sequence[Part], own_nodes: Ragged
) -> tuple[Domains, Ragged]:
    """A site called `attribute=value` for each value of a node or a part, and the parts in each."""
    of_parts = pa.array(
        [list(part.attributes.get(attribute, ())) for part in recorded], values.type
    )
    lists = pa.concat_arrays([values, of_parts])
    flat = pc.list_flatten(lists)
    holder = pc.list_parent_indices(lists).filter(flat.is_valid()).to_numpy()
    shared, (site,) = keys.encode(flat.drop_null())
    prefix, count, is_part = keys.text(f"{attribute}="), len(shared), holder >= len(values)
    names = pc.binary_join_element_wise(prefix, shared.cast(keys.TEXT), keys.text(""))
    part, site_of_part = holder[is_part] - len(values), site[is_part]
    more = own_nodes.take(part)
    nodes = Ragged.grouped(
        np.append(site[~is_part], site_of_part[more.owners]),
        np.append(holder[~is_part], more.values),
        count,
    )
    domains = Domains(np.full(count, SITE), names, names, Ragged.empty(count), nodes)
    return domains, Ragged.grouped(site_of_part, part, count)
