"""A network as queries and audits see it: physical links, their cuts, and what people call them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.cuts import Cuts, Summary, find_cuts
from tecc_db.core.graph import NONE, Graph, Ints, Mask
from tecc_db.core.indexing import or_none
from tecc_db.core.ragged import Ragged, totals
from tecc_db.model import keys
from tecc_db.model.assumptions import TOKEN_VISIBILITY, Assumption
from tecc_db.model.fault_tree import FaultTree
from tecc_db.model.keys import Keys
from tecc_db.model.listed import attribute_values, group_names
from tecc_db.model.omissions import Omission
from tecc_db.model.topology import Rows, Topology

_TEXT_LIST = pa.large_list(keys.TEXT)


@dataclass(frozen=True)
class Network:
    """Arrays are indexed by the nodes and links of `graph`. A link stored twice appears once."""

    graph: Graph
    cuts: Cuts
    node_keys: Keys  # in order, so a smaller node has a smaller key
    link_ids: Keys  # distinct, and lasting from one run to the next
    # Further names of links (mirror rows' ids, element ids), and the link that each one means.
    link_aliases: Keys
    aliased_links: Ints
    chain_ids: Ints  # per chain of `cuts`, its id in the stored results
    node_names: pa.Array | None  # text; null where unknown
    link_names: pa.Array | None
    longitudes: pa.Array | None  # float64; null where unknown
    latitudes: pa.Array | None
    # Link `risk_links[i]` rests on the group `risk_groups[i]` (text). No pair occurs twice.
    risk_links: Ints
    risk_groups: pa.Array
    warnings: tuple[str, ...]
    node_attributes: dict[str, pa.Array]  # a list of text per node; null where unknown
    node_urls: pa.Array | None  # each node's page in its inventory
    omissions: tuple[Omission, ...]
    # Equal for two readings that chose their links in the same way.
    selection: str
    assumptions: tuple[Assumption, ...] = ()
    # A thing that it names and the network lacks is down.
    fault_tree: FaultTree = field(default_factory=FaultTree)
    # A database's other columns of nodes. They may hold secrets, so each counts only if named.
    spare_attributes: dict[str, pa.Array] = field(default_factory=dict)
    # What a plan or a doubt takes to be out of service, though it is still there.
    links_down: Mask | None = None
    parts_down: frozenset[str] = frozenset()

    @property
    def plain_warnings(self) -> list[str]:
        """The warnings that are no assumptions."""
        stated = {assumption.message for assumption in self.assumptions}
        return [warning for warning in self.warnings if warning not in stated]

    @property
    def cautions(self) -> list[str]:
        """The warnings for an answer that does not weigh doubts: all but the standing notes."""
        standing = {
            each.message
            for each in self.assumptions
            if not (
                each.blocks or each.worst_readings or each.lacking or each.kind == TOKEN_VISIBILITY
            )
        }
        return [warning for warning in self.warnings if warning not in standing]

    def with_attributes(self, names: Iterable[str]) -> Network:
        """The network, with those of its spare attributes that have been named."""
        named = (self.spare_attributes.keys() - self.node_attributes.keys()) & set(names)
        more = {name: _as_lists(self.spare_attributes[name]) for name in sorted(named)}
        return replace(self, node_attributes=self.node_attributes | more) if more else self

    def locate_links(self, handles: Keys) -> Ints:
        """The link that each id or alias names, or NONE."""
        aliased = or_none(self.aliased_links, keys.locate(handles, self.link_aliases))
        links = keys.locate(handles, self.link_ids)
        return np.where(links == NONE, aliased, links)

    @property
    def summary(self) -> Summary:
        return self.cuts.summary(self.graph.link_count)

    @cached_property
    def degrees(self) -> Ints:
        return totals(
            np.append(self.graph.sources, self.graph.targets), None, self.graph.node_count
        )

    def values_of(self, attribute: str, nodes: Ints) -> list[str]:
        """The values of an attribute that these nodes have, the commonest first."""
        if attribute not in self.node_attributes or not len(nodes):
            return []
        values = pc.list_flatten(self.node_attributes[attribute].take(nodes)).drop_null()
        counts = pc.value_counts(values).to_pylist()
        return [each["values"] for each in sorted(counts, key=lambda each: -each["counts"])]


def build_network(
    topology: Topology,
    rows: Rows,
    cuts: Cuts | None = None,
    chain_ids: Ints | None = None,
    warnings: tuple[str, ...] = (),
    selection: str = "",
) -> Network:
    """`topology` was built from `rows`; `cuts`, if given, are those of `topology.graph`."""
    rows, _ = rows.complete()
    cuts = cuts or find_cuts(topology.graph)
    if chain_ids is None:
        chain_ids = np.arange(1, len(cuts.chains.start))

    physical = np.delete(np.arange(topology.row_count), topology.mirrors)
    link_of_row = np.empty(topology.row_count, np.int32)
    link_of_row[physical] = np.arange(len(physical), dtype=np.int32)
    link_of_row[topology.mirrors] = link_of_row[topology.mirrored]
    aliases, aliased_rows = topology.link_ids(topology.mirrors), topology.mirrors
    if topology.link_keys is not None:
        aliases = keys.concat([aliases, topology.link_handles])
        aliased_rows = np.concatenate([aliased_rows, np.arange(topology.row_count)])

    node_details = _by_node(topology, rows, rows.node_details)
    attributes = _by_node(topology, rows, rows.node_attributes)
    link_names = rows.link_details.get("name")
    risk_links, risk_groups = _memberships(rows.link_details.get("risk_groups"), link_of_row)
    return Network(
        graph=Graph(topology.node_count, topology.sources[physical], topology.targets[physical]),
        cuts=cuts.with_links(link_of_row),
        node_keys=topology.node_keys,
        link_ids=topology.link_ids(physical),
        link_aliases=aliases,
        aliased_links=link_of_row[aliased_rows],
        chain_ids=chain_ids,
        node_names=keys.to_text(node_details["name"]) if "name" in node_details else None,
        link_names=None if link_names is None else keys.to_text(link_names.take(physical)),
        longitudes=_coordinates(node_details.get("longitude")),
        latitudes=_coordinates(node_details.get("latitude")),
        risk_links=risk_links,
        risk_groups=risk_groups,
        warnings=warnings,
        node_attributes={name: _as_lists(values) for name, values in attributes.items()},
        node_urls=node_details.get("url"),
        omissions=rows.omissions,
        selection=selection,
        assumptions=rows.assumptions,
        fault_tree=rows.fault_tree,
        spare_attributes=_by_node(topology, rows, rows.spare_attributes),
    )


def _by_node(topology: Topology, rows: Rows, columns: dict[str, pa.Array]) -> dict[str, pa.Array]:
    if not columns:
        return {}
    places = keys.locate(topology.node_handles, rows.node_handles)
    return {name: keys.take_or_null(values, places) for name, values in columns.items()}


def _as_lists(values: pa.Array) -> pa.Array:
    """Text that spells a JSON or PostgreSQL array holds several values; any other, one."""
    if pa.types.is_list(values.type) or pa.types.is_large_list(values.type):
        return values.cast(_TEXT_LIST)
    encoded = pc.dictionary_encode(keys.to_text(values))
    parsed = [attribute_values(value) for value in encoded.dictionary.to_pylist()]
    return pa.array(parsed, _TEXT_LIST).take(encoded.indices)


def _coordinates(values: pa.Array | None) -> pa.Array | None:
    """Whatever is no finite number counts as unknown: a coordinate only places a dot."""
    if values is None:
        return None
    if values.type == keys.TEXT:
        values = pc.utf8_trim_whitespace(keys.to_text(values))
        numeric = pc.match_substring_regex(values, r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$")
        values = pc.if_else(numeric, values, None)
    values = values.cast(pa.float64(), safe=False)
    return pc.if_else(pc.is_finite(values), values, None)


def _memberships(listed: pa.Array | None, link_of_row: Ints) -> tuple[Ints, pa.Array]:
    if listed is None:
        return np.empty(0, np.int32), pa.array([], keys.TEXT)
    encoded = pc.dictionary_encode(keys.to_text(listed))
    parsed = [group_names(value) for value in encoded.dictionary.to_pylist()]
    per_row = pa.array(parsed, _TEXT_LIST).take(encoded.indices)
    links = link_of_row[pc.list_parent_indices(per_row).to_numpy()]
    pairs = pa.table({"link": links, "group": pc.list_flatten(per_row)})
    pairs = pairs.group_by(["link", "group"], use_threads=False).aggregate([])
    return pairs["link"].to_numpy(), pairs["group"].combine_chunks()


def stored_chain_ids(network: Network, chains: Ragged) -> Ints:
    """For each list of links, the stored chain that holds them all, or NONE."""
    ids = np.full(network.graph.link_count, NONE, np.int64)
    ids[network.cuts.chains.link] = np.repeat(network.chain_ids, network.cuts.chains.lengths)
    of_link, first = ids[chains.values], chains.start[:-1]
    lowest = np.minimum.reduceat(of_link, first)
    return np.where(lowest == np.maximum.reduceat(of_link, first), lowest, NONE)
