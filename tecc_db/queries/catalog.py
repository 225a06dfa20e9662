"""What nodes and links are called. Objects are made only for those that someone looks at."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import Ints
from tecc_db.model import keys
from tecc_db.model.keys import Key, Keys
from tecc_db.queries.network import Network


def json_key(key: Key) -> int | str | float:
    return key.hex() if isinstance(key, bytes) else key


@dataclass(frozen=True)
class Node:
    key: Key
    name: str | None
    index: int | None  # in the network's graph; None if it is no longer there

    @property
    def label(self) -> str:
        return self.name or str(json_key(self.key))

    def to_dict(self) -> dict[str, Any]:
        return {"key": json_key(self.key), "name": self.name}


@dataclass(frozen=True)
class Link:
    id: Key
    name: str | None
    source: Node
    target: Node
    index: int | None  # in the network's graph; None if it comes from an earlier audit

    @property
    def label(self) -> str:
        return self.name or str(json_key(self.id))

    def describe(self, shorten: Callable[[str], str] = str) -> str:
        """Its ends, and its label unless that would only repeat them."""
        ends = f"{shorten(self.source.label)} - {shorten(self.target.label)}"
        if self.label == f"{self.source.key!s}~{self.target.key!s}":
            return ends
        # A name such as "sw1 xe-0/0/2 <-> core2 xe-0/0/2" says it all.
        sides = re.split("( <-> | to )", self.name or "")
        ports = (tuple(end.label + gap for gap in " :") for end in (self.source, self.target))
        texts = [f"{side} " if side == self.target.label else side for side in sides[::2]]
        if len(sides) == 3 and all(map(str.startswith, texts, ports)):
            return shorten(sides[0]) + sides[1] + shorten(sides[2])
        return f"{ends} [{shorten(self.label)}]"

    def to_dict(self) -> dict[str, Any]:
        return {
            "id": json_key(self.id),
            "name": self.name,
            **ends_to_dict(self.source, self.target),
        }


def ends_to_dict(source: Node, target: Node) -> dict[str, Any]:
    return {
        "source": json_key(source.key),
        "target": json_key(target.key),
        "source_name": source.name,
        "target_name": target.name,
    }


@dataclass(frozen=True)
class Catalog:
    """The network's nodes and links under their own indexes, then any from an earlier audit."""

    node_keys: Keys
    node_names: pa.Array | None
    link_ids: Keys
    link_names: pa.Array | None
    sources: Ints
    targets: Ints
    live_nodes: int
    live_links: int

    @classmethod
    def of(cls, network: Network) -> Catalog:
        graph = network.graph
        return cls(
            network.node_keys,
            network.node_names,
            network.link_ids,
            network.link_names,
            graph.sources,
            graph.targets,
            graph.node_count,
            graph.link_count,
        )

    def nodes(self, indexes: Ints | Sequence[int]) -> list[Node]:
        return [
            Node(key, name, index if index < self.live_nodes else None)
            for key, name, index in _rows(self.node_keys, self.node_names, indexes)
        ]

    def links(self, indexes: Ints | Sequence[int]) -> list[Link]:
        chosen = np.asarray(indexes, np.int64)
        return [
            Link(key, name, source, target, index if index < self.live_links else None)
            for (key, name, index), source, target in zip(
                _rows(self.link_ids, self.link_names, chosen),
                self.nodes(self.sources[chosen]),
                self.nodes(self.targets[chosen]),
                strict=True,
            )
        ]

    def node_labels(self, indexes: Ints) -> pa.Array:
        """Names, or keys where there is none; null for a negative index."""
        return _labels(self.node_keys, self.node_names, indexes)

    def labels(self, indexes: Ints) -> list[str]:
        return self.node_labels(indexes).to_pylist()

    def link_labels(self, indexes: Ints) -> pa.Array:
        return _labels(self.link_ids, self.link_names, indexes)


def names_or_nulls(names: pa.Array | None, rows: Ints) -> pa.Array:
    return pa.nulls(len(rows)) if names is None else names.take(rows).cast(keys.TEXT)


def _labels(column: Keys, names: pa.Array | None, indexes: Ints) -> pa.Array:
    shown = keys.to_text(keys.take_or_null(column, indexes))
    if names is None or names.null_count == len(names):
        return shown
    return pc.coalesce(keys.take_or_null(names, indexes), shown)


def _rows(
    column: Keys, names: pa.Array | None, indexes: Ints | Sequence[int]
) -> Iterator[tuple[Key, str | None, int]]:
    chosen = np.asarray(indexes, np.int64)
    named = [None] * len(chosen) if names is None else names.take(chosen).to_pylist()
    return zip(keys.to_values(column.take(chosen)), named, chosen.tolist(), strict=True)


class Links(Sequence[Link]):
    """A list of links that may be a million long. A slice of it is a plain list."""

    _BATCH = 4096

    def __init__(self, catalog: Catalog, indexes: Ints) -> None:
        self._catalog = catalog
        self.indexes = indexes

    def __len__(self) -> int:
        return len(self.indexes)

    @overload
    def __getitem__(self, place: int) -> Link: ...
    @overload
    def __getitem__(self, place: slice) -> list[Link]: ...
    def __getitem__(self, place: int | slice) -> Link | list[Link]:
        if isinstance(place, slice):
            return self._catalog.links(self.indexes[place])
        return self._catalog.links([self.indexes[place]])[0]

    def __iter__(self) -> Iterator[Link]:
        for first in range(0, len(self), self._BATCH):
            yield from self[first : first + self._BATCH]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        shown = ", ".join(link.label for link in self[:6])
        return f"Links({shown}{', ...' if len(self) > 6 else ''})"

    @property
    def ids(self) -> list[Key]:
        return keys.to_values(self._catalog.link_ids.take(self.indexes))
