"""The table of everything that can fail: links, nodes and failure domains, with their names."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import only, or_none, without_none
from tecc_db.core.ragged import Ragged, distinct
from tecc_db.errors import InputError
from tecc_db.failures import Scenario
from tecc_db.model import keys
from tecc_db.model.failure_options import as_list
from tecc_db.model.keys import Key
from tecc_db.queries import resolve
from tecc_db.queries.catalog import Catalog, Links, Node, json_key
from tecc_db.queries.domains import (
    ELEMENT_KINDS,
    GROUP,
    KIND_NAMES,
    LINK,
    NODE,
    SITE,
    Domains,
    group_keys,
)


class Element(NamedTuple):
    """One thing that fails. `--fail KIND:NAME` names it again."""

    kind: str
    name: str


@dataclass(frozen=True)
class Failure:
    """A scenario in the user's terms."""

    links: Links
    risk_groups: tuple[str, ...]
    sites: tuple[str, ...]  # as `attribute=value`
    own_nodes: tuple[Node, ...]  # those that fail by themselves
    nodes: tuple[Node, ...]  # with those of the sites
    parts: list[str]  # a phrase for each element
    scenario: Scenario
    elements: tuple[Element, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "links": [json_key(link) for link in self.links.ids],
            "risk_groups": list(self.risk_groups),
            "nodes": [json_key(node.key) for node in self.nodes],
            "sites": list(self.sites),
            "elements": [element._asdict() for element in self.elements],
        }


class ByKind(NamedTuple):
    """Scenarios of up to two elements as reports and histories give them: two columns a kind."""

    link_a: Ints
    link_b: Ints
    node: Ints
    other_node: Ints
    group: Ints  # any domain
    other_group: Ints


@dataclass(frozen=True)
class Elements:
    """A row per element. A link's number is its own, so links come first.

    A risk group of one link is that link under another name, and groups with the same links are
    one element.
    """

    kind: Ints  # into ELEMENT_KINDS
    place: Ints  # among the catalog's links or nodes, or among the domains
    catalog: Catalog
    domains: Domains
    of_domain: Ints  # per domain, its element
    live: int  # how many are the network's own. Any others are from an earlier audit.

    @classmethod
    def of(cls, catalog: Catalog, domains: Domains, merged: bool = True) -> Elements:
        links, nodes = len(catalog.link_ids), len(catalog.node_keys)
        rows = np.arange(len(domains.kind))
        leaders, of_domain = (
            _merged(domains, links + nodes) if merged else (rows, links + nodes + rows)
        )
        kinds = [
            np.full(links, LINK, np.int8),
            np.full(nodes, NODE, np.int8),
            domains.kind[leaders],
        ]
        place = np.concatenate([np.arange(links), np.arange(nodes), leaders], dtype=np.int32)
        return cls(
            np.concatenate(kinds, dtype=np.int8), place, catalog, domains, of_domain, len(place)
        )

    def of_nodes(self, nodes: Ints) -> Ints:
        return np.where(nodes == NONE, NONE, self.catalog.live_links + nodes)

    def links_in(self, elements: Ints) -> Ints:
        """The link that each element is, or NONE. Likewise the next two."""
        return self._places(elements, self.kind[elements] == LINK)

    def nodes_in(self, elements: Ints) -> Ints:
        return self._places(elements, self.kind[elements] == NODE)

    def domains_in(self, elements: Ints) -> Ints:
        return self._places(elements, self.kind[elements] > NODE)

    def _places(self, elements: Ints, fits: Any) -> Ints:
        return np.where(fits & (elements != NONE), self.place[elements], NONE)

    def by_kind(self, first: Ints, second: Ints) -> ByKind:
        columns = []
        for places_of in (self.links_in, self.nodes_in, self.domains_in):
            one, other = places_of(first), places_of(second)
            columns += [np.where(one == NONE, other, one), np.where(one == NONE, NONE, other)]
        return ByKind(*columns)

    def locate(self, other: Domains) -> Ints:
        """For each domain of any network, the one here with its lasting name, or NONE."""
        as_group = keys.locate(group_keys(other.key), self.domains.key)
        found = keys.locate(other.key, self.domains.key)
        found = np.where(found == NONE, as_group, found)
        # A part that was replaced has a new key, and its old name.
        spare = np.flatnonzero(
            (self.domains.kind > SITE) & ~only(len(self.of_domain), without_none(found))
        )
        left = np.flatnonzero((found == NONE) & (other.kind > SITE))
        if len(spare) and len(left):
            same = or_none(spare, keys.locate(other.name.take(left), self.domains.name.take(spare)))
            found[left] = np.where(or_none(self.domains.kind, same) == other.kind[left], same, NONE)
        return found

    def find_groups(self, wanted: Iterable[Key]) -> Ints:
        """The risk groups with these names, as domains."""
        names = [str(name).encode(errors="replace").decode() for name in as_list(wanted)]
        groups = self.domains.take(np.flatnonzero(self.domains.kind == GROUP))
        if names and not len(groups.kind):
            raise InputError(
                f"The risk group {names[0]!r} was not found: no link has risk groups. "
                "Name their column or property with --risk-groups."
            )
        found = keys.locate(group_keys(pa.array(names, keys.TEXT)), groups.key)
        if (found == NONE).any():
            missing = names[int(np.argmax(found == NONE))]
            raise resolve.not_found("risk group", missing, [groups.name], "name")
        return found

    def names_of(self, element: int) -> list[str]:
        """The name of every domain that means just this element."""
        rows = self._domains_by_element.row(element) if len(self.of_domain) else ()
        return self.domains.name.take(rows).to_pylist() if len(rows) else []

    @cached_property
    def _domains_by_element(self) -> Ragged:
        return Ragged.grouped(self.of_domain, np.arange(len(self.of_domain)), len(self.kind))

    def named(self, elements: Ints) -> list[Element]:
        kinds = (KIND_NAMES[kind] for kind in self.kind[elements].tolist())
        return list(map(Element, kinds, self.names(elements).to_pylist()))

    def names(self, elements: Ints) -> pa.Array:
        """What each is called, and null for NONE. A name that others share gives way to the key."""
        catalog, domains = self.catalog, self.domains
        choices = (
            (self.links_in(elements), catalog.link_ids, catalog.link_names),
            (self.nodes_in(elements), catalog.node_keys, catalog.node_names),
            (self.domains_in(elements), domains.key, domains.name),
        )
        columns = []
        for (rows, own_keys, names), shared in zip(choices, self._shared_names, strict=True):
            if shared is not None:
                name = keys.take_or_null(names, rows)
                columns.append(pc.if_else(pc.is_in(name, shared), None, name))
            columns.append(keys.to_text(keys.take_or_null(own_keys, rows)))
        return pc.coalesce(*columns)

    @cached_property
    def _shared_names(self) -> list[pa.Array | None]:
        """Among today's links, nodes and domains of one kind. None where there are no names."""
        catalog, domains, shared = self.catalog, self.domains, []
        for names, count in (
            (catalog.link_names, catalog.live_links),
            (catalog.node_names, catalog.live_nodes),
        ):
            has_names = names is not None and names.type == keys.TEXT
            shared.append(keys.duplicates(names[:count]) if has_names else None)  # type: ignore[index]
        is_today = self.of_domain < self.live
        of_kinds = (
            domains.name.filter(is_today & (domains.kind == kind))
            for kind in range(len(KIND_NAMES))
        )
        return [*shared, pa.concat_arrays([keys.duplicates(names) for names in of_kinds])]

    def failure(self, scenario: Scenario) -> Failure:
        elements = np.array(sorted(scenario), np.int64)
        links = Links(self.catalog, without_none(self.links_in(elements)))
        own = without_none(self.nodes_in(elements))
        domains = self.domains.take(without_none(self.domains_in(elements)))
        named = [
            *((LINK, link.describe()) for link in links),
            *((NODE, label) for label in self.catalog.labels(own)),
            *zip(domains.kind.tolist(), domains.name.to_pylist(), strict=True),
        ]
        named.sort(key=lambda each: each[0] not in (LINK, GROUP))
        return Failure(
            links,
            risk_groups=tuple(name for kind, name in named if kind == GROUP),
            sites=tuple(name for kind, name in named if kind == SITE),
            own_nodes=tuple(self.catalog.nodes(own)),
            nodes=tuple(self.catalog.nodes(distinct(np.append(own, domains.nodes.values)))),
            parts=[ELEMENT_KINDS[kind].phrase.format(name) for kind, name in named],
            scenario=scenario,
            elements=tuple(self.named(elements)),
        )


def _merged(domains: Domains, first_element: int) -> tuple[Ints, Ints]:
    """The domain that names each further element, and the element of each domain."""
    is_group, links = domains.kind == GROUP, domains.links
    element = np.empty(len(is_group), np.int64)
    lone = is_group & (links.lengths == 1)
    element[lone] = links.values[links.start[:-1][lone]]
    # A leased circuit says more than the patch cables at its ends, so it gives the name.
    is_cable = is_group & keys.to_mask(pc.starts_with(domains.name, "cable #"))
    order = np.lexsort((is_cable, ~is_group))
    seen: dict[bytes | int, int] = {}
    leaders: list[int] = []
    for row in order[~lone[order]].tolist():
        number = seen.setdefault(links.row(row).tobytes() if is_group[row] else row, len(seen))
        element[row] = first_element + number
        if number == len(leaders):
            leaders.append(row)
    return np.array(leaders, np.int64), element
