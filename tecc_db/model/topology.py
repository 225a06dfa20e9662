"""The rows that a source yields, and the numbered graph that they make.

Keys make up the graph; handles address the rows or entities that receive results. In SQL the two
are the same. In Neo4j a handle is an element id, which is reused and must not outlive its entity.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import blake2b
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import Graph, Ints, Mask, require_within_limits
from tecc_db.core.reciprocal import pair_rows, rows_with_a_reverse
from tecc_db.errors import InputError
from tecc_db.model import keys
from tecc_db.model.assumptions import UNREAD_COLUMNS, Assumption
from tecc_db.model.fault_tree import FaultTree
from tecc_db.model.keys import Keys
from tecc_db.model.omissions import Omission
from tecc_db.model.provenance import Provenance
from tecc_db.model.source import SourceOptions
from tecc_db.wording import counted

NO_LINKS = "The selection matches no link, so the results say nothing about safety."

# Begins the name of a spare attribute for as long as it travels among `node_attributes`.
SPARE = "\0"


@dataclass(frozen=True)
class Rows:
    """Link rows, whose ends are node handles or null, and the nodes that are declared."""

    link_handles: Keys
    sources: Keys
    targets: Keys
    node_handles: Keys
    link_keys: Keys | None = None  # None: handles are keys. A null: known by its ends.
    node_keys: Keys | None = None  # None: handles are keys. Otherwise every end is declared.
    # Columns that only queries and audits read, under the names that `SourceOptions` gives them.
    link_details: dict[str, pa.Array] = field(default_factory=dict)
    node_details: dict[str, pa.Array] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    # Beside `node_handles`: text, or a list of text where a node has several values.
    node_attributes: dict[str, pa.Array] = field(default_factory=dict)
    # A database's other columns of nodes. They may hold secrets, so each counts only if named.
    spare_attributes: dict[str, pa.Array] = field(default_factory=dict)
    omissions: tuple[Omission, ...] = ()
    link_types: Keys | None = None  # only rows of one type can mirror each other
    # Beside the links: as text, each column of the source that has no role, under its own name.
    unread: dict[str, pa.Array] = field(default_factory=dict)
    assumptions: tuple[Assumption, ...] = ()
    # Those of the unread columns in which another value could raise or settle a doubt.
    telling_columns: tuple[str, ...] = ()
    fault_tree: FaultTree = field(default_factory=FaultTree)
    titles: dict[str, str] = field(default_factory=dict)  # the source's name for each link detail
    needs_cabling: bool = False  # the rows are reports, of which the cabling rules make links
    undirected: bool = False  # the source knows that rows a-b and b-a are two links
    has_ids: bool = True  # otherwise the handles are made of the ends, as `a~b`
    # NODE and LINK if their keys are whole numbers, which are text until the cabling step is done.
    numbered: tuple[str, ...] = ()
    provenance: Provenance | None = field(default=None, compare=False)

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings and assumptions as sentences, for output that has no verdict."""
        noted = (one.message for one in self.assumptions if one.kind != UNREAD_COLUMNS)
        return (*noted, *self.warnings)

    @property
    def has_both_ends(self) -> Mask:
        return keys.to_mask(pc.and_(self.sources.is_valid(), self.targets.is_valid()))

    def take(self, links: Ints) -> Rows:
        """The links at these positions, with all that stands beside them. The nodes stay."""
        return replace(
            self,
            link_handles=self.link_handles.take(links),
            sources=self.sources.take(links),
            targets=self.targets.take(links),
            link_keys=None if self.link_keys is None else self.link_keys.take(links),
            link_types=None if self.link_types is None else self.link_types.take(links),
            link_details={name: data.take(links) for name, data in self.link_details.items()},
            unread={name: data.take(links) for name, data in self.unread.items()},
            provenance=self.provenance and self.provenance.take(links),
        )

    def complete(self) -> tuple[Rows, Keys]:
        """The rows that have both ends, and the handles of those that do not."""
        if not self.sources.null_count and not self.targets.null_count:
            return self, self.link_handles[:0]
        whole = self.has_both_ends
        return self.take(np.flatnonzero(whole)), self.link_handles.filter(~whole)


class Census(NamedTuple):
    """The counts that a reader of the results should be told about."""

    rows: int
    skipped: int
    mirrors: int
    undeclared: int

    def warnings(self, source: SourceOptions) -> tuple[str, ...]:
        warnings = []
        if not self.rows:
            warnings.append(NO_LINKS)
        warnings += skipped_rows(self.skipped, source)
        if self.mirrors and source.reciprocal is None:
            warnings.append(
                f"Merged {counted(self.mirrors, 'row')} with a row in the opposite direction, "
                "as one link stored once per end. Say --reciprocal merge if that is right, or "
                "--reciprocal parallel if they are separate links."
            )
        if self.undeclared and (source.node_table or source.node_query):
            warnings.append(
                f"Links name {counted(self.undeclared, 'node')} that the node table or query "
                "lacks. Those links count; exclude them if their nodes are gone."
            )
        return tuple(warnings)


def skipped_rows(count: int, options: SourceOptions) -> list[str]:
    """The warning about rows that lack an end, if there are any."""
    if not count:
        return []
    if options.cables:
        return [f"Skipped {counted(count, 'cable')} without exactly two devices at the ends."]
    end = "a NULL end" if options.table or options.query else "an empty end"
    end = "an interface that no device owns" if options.interfaces else end
    return [f"Skipped {counted(count, 'row')} with {end}."]


@dataclass(frozen=True)
class Topology:
    """Nodes in key order, and one entry per link row."""

    node_keys: Keys
    node_handles: Keys
    declared: Mask  # the node exists even without links
    link_handles: Keys
    link_keys: Keys | None
    sources: Ints
    targets: Ints
    skipped: Keys  # handles of rows with a missing end
    # Row `mirrors[i]` is the same physical link as row `mirrored[i]`, seen from its other end.
    mirrored: Ints
    mirrors: Ints
    link_types: Ints | None = None  # as `type_codes` gives them

    @property
    def node_count(self) -> int:
        return len(self.node_keys)

    @property
    def row_count(self) -> int:
        return len(self.sources)

    @property
    def link_count(self) -> int:
        return self.row_count - len(self.mirrors)

    @property
    def census(self) -> Census:
        undeclared = self.node_count - int(np.count_nonzero(self.declared))
        return Census(self.row_count, len(self.skipped), len(self.mirrors), undeclared)

    @cached_property
    def graph(self) -> Graph:
        """A link per row. A mirror becomes a self-loop, which never matters."""
        targets = self.targets
        if len(self.mirrors):
            targets = targets.copy()
            targets[self.mirrors] = self.sources[self.mirrors]
        return Graph(self.node_count, self.sources, targets)

    def rows_between(self, nodes: Ints) -> Ints:
        """The rows that have both ends among `nodes`."""
        chosen = np.zeros(self.node_count, np.bool_)
        chosen[nodes] = True
        rows = np.flatnonzero(chosen.take(self.sources))
        return rows[chosen.take(self.targets[rows])]

    def order_of(self, rows: Ints) -> Ints:
        """Sorts rows by what identifies them, so that no result depends on the order read."""
        columns = {"handle": self.link_handles.take(rows)}
        if self.link_keys is not None:
            columns = {"key": self.link_keys.take(rows), **columns}
        order = pc.sort_indices(pa.table(columns), [(name, "ascending") for name in columns])
        return order.to_numpy().astype(np.int64)

    def reciprocal_pairs(self, rows: Ints) -> tuple[Ints, Ints]:
        """(mirrored, mirrors) among `rows`, which hold all rows or none of any two nodes."""
        rows = rows[self.order_of(rows)]
        types = None if self.link_types is None else self.link_types[rows]
        earlier, later = pair_rows(self.sources[rows], self.targets[rows], types)
        return rows[earlier], rows[later]

    def link_ids(self, rows: Ints) -> Keys:
        """Names that outlive handles: the id or link key, else the ends' keys and an ordinal."""
        if self.link_keys is None:
            return self.link_handles.take(rows)
        ids = self.link_keys.take(rows)
        if not ids.null_count:
            return ids
        peers = self.rows_between(np.concatenate([self.sources[rows], self.targets[rows]]))
        ends = (self.node_keys.take(end[peers]) for end in (self.sources, self.targets))
        by_ends = keys.ordinal_ids(*ends).take(np.searchsorted(peers, rows))
        return pc.coalesce(*keys.unify(ids, by_ends))


def build_topology(rows: Rows, merge: bool) -> Topology:
    """Numbers the nodes and, if `merge`, pairs the rows that are stored once per end."""
    require_within_limits(len(rows.node_handles), len(rows.sources))
    rows, skipped = rows.complete()
    if rows.node_keys is None:
        node_keys, (sources, targets, listed) = keys.encode(
            rows.sources, rows.targets, rows.node_handles
        )
        node_handles = node_keys
        declared = np.zeros(len(node_keys), np.bool_)
        declared[listed] = True
    else:
        order = pc.sort_indices(rows.node_keys)
        node_keys, node_handles = rows.node_keys.take(order), rows.node_handles.take(order)
        ends = keys.locate(keys.concat([rows.sources, rows.targets]), node_handles)
        sources, targets = np.split(ends.copy(), 2)
        declared = np.ones(len(node_keys), np.bool_)
    none = np.empty(0, np.int64)
    topology = Topology(
        node_keys,
        node_handles,
        declared,
        rows.link_handles,
        rows.link_keys,
        sources,
        targets,
        skipped,
        none,
        none,
        type_codes(rows.link_types),
    )
    if not merge or rows.undirected:
        return topology
    mirrored, mirrors = topology.reciprocal_pairs(rows_with_a_reverse(topology.graph))
    return replace(topology, mirrored=mirrored, mirrors=mirrors)


def type_codes(types: Keys | None) -> Ints | None:
    """A number for each row's type, which is the same in every reading."""
    if types is None:
        return None
    encoded = pc.dictionary_encode(keys.to_text(types).fill_null(""))
    digests = (blake2b(name.encode(), digest_size=8) for name in encoded.dictionary.to_pylist())
    codes = np.frombuffer(b"".join(digest.digest() for digest in digests), "<i8")
    return codes.take(encoded.indices.to_numpy())


def data_warnings(topology: Topology, source: SourceOptions) -> tuple[str, ...]:
    return topology.census.warnings(source)


def require_unique(link_ids: Keys, remedy: str) -> None:
    repeated = keys.duplicates(link_ids)
    if len(repeated):
        raise duplicate_id(keys.to_values(repeated[:1])[0], remedy)


def duplicate_id(link_id: object, remedy: str) -> InputError:
    return InputError(f"The link id {link_id!r} belongs to more than one link. {remedy}")
