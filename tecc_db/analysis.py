"""`analyze`: the whole answer for a graph in memory, with no database."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tecc_db.core.cuts import Summary, find_cuts
from tecc_db.core.graph import Graph, Ints, require_within_limits
from tecc_db.core.numbering import number_densely
from tecc_db.errors import InputError
from tecc_db.model import keys


class Bridge(NamedTuple):
    link: int
    nodes_cut_off: int


class Chain(NamedTuple):
    """Links in ring order from the largest piece, and the nodes passed on the way to each."""

    links: Ints
    offsets: Ints
    island_size: int


class CutPair(NamedTuple):
    link_a: int
    link_b: int
    nodes_cut_off: int


class Analysis:
    """The result of `analyze`. A link is known by its index in the input.

    `nodes` holds the keys in order. `component`, `zone` and `island` hold each node's group,
    numbered from 0 in the order of the groups' smallest keys.
    """

    def __init__(self, nodes: NDArray[Any] | pa.Array | range, graph: Graph) -> None:
        self._nodes = nodes
        self._graph = graph
        self._cuts = find_cuts(graph)
        self.component: Ints = self._cuts.groups.component
        self.zone: Ints = self._cuts.groups.zone
        self.island: Ints = self._cuts.groups.island
        self.summary: Summary = self._cuts.summary(graph.link_count)

    def __repr__(self) -> str:
        return f"Analysis({self.summary})"

    @property
    def nodes(self) -> NDArray[Any]:
        if isinstance(self._nodes, pa.Array):
            self._nodes = self._nodes.to_numpy(zero_copy_only=False)
        elif isinstance(self._nodes, range):
            self._nodes = self._nodes.start + np.arange(len(self._nodes), dtype=np.int64)
        return self._nodes

    def ends(self, link: int) -> tuple[Any, Any]:
        """The keys of a link's source and target."""
        source, target = self.nodes[[self._graph.sources[link], self._graph.targets[link]]].tolist()
        return source, target

    def components(self) -> list[list[Any]]:
        return self._members(self.component)

    def zones(self) -> list[list[Any]]:
        return self._members(self.zone)

    def islands(self) -> list[list[Any]]:
        return self._members(self.island)

    def bridges(self) -> list[Bridge]:
        links, cut_off = self._cuts.bridges
        return sorted(map(Bridge, links.tolist(), cut_off.tolist()))

    def chains(self) -> list[Chain]:
        start, links, offsets, _ = self._cuts.chains
        sizes = self._cuts.island_size[self.island[self._graph.sources[links[start[:-1]]]]]
        return [
            Chain(links[first:stop], offsets[first:stop], size)
            for (first, stop), size in zip(pairwise(start.tolist()), sizes.tolist(), strict=True)
        ]

    def cut_pairs(self) -> Iterator[CutPair]:
        """Every cut pair, lazily: a chain of k links stands for k(k-1)/2 of them."""
        for links, offsets, island_size in self.chains():
            for a, b in combinations(range(len(links)), 2):
                between = int(offsets[b] - offsets[a])
                yield CutPair(int(links[a]), int(links[b]), min(between, island_size - between))

    def cut_nodes(self) -> dict[Any, int]:
        """Each cut node's key, with the number of other nodes that its failure cuts off."""
        cut_off = self._cuts.groups.cut_off
        return dict(
            zip(self.nodes[cut_off > 0].tolist(), cut_off[cut_off > 0].tolist(), strict=True)
        )

    def cactus(self) -> NDArray[Any]:
        """The graph of components, as one (link, component, component) row per link in a cut."""
        links = np.concatenate([self._cuts.bridges.link, self._cuts.chains.link])
        ends = (self.component[end[links]] for end in (self._graph.sources, self._graph.targets))
        return np.column_stack([links, *ends])

    def _members(self, group: Ints) -> list[list[Any]]:
        ordered = self.nodes[np.argsort(group, kind="stable")].tolist()
        bounds = [0, *np.cumsum(np.bincount(group)).tolist()]
        return [ordered[first:stop] for first, stop in pairwise(bounds)]


def analyze(links: Any, targets: Any = None, *, nodes: Iterable[Any] = ()) -> Analysis:
    """Finds bridges, chains, cut nodes and components in linear time. Every edge is a link.

    Takes (source, target) pairs, a frame, a NetworkX graph, or arrays of sources and of targets.
    `nodes` adds nodes that may have no link.

    >>> result = analyze([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")])
    >>> result.bridges()
    [Bridge(link=3, nodes_cut_off=1)]
    >>> result.summary.cut_pairs
    3
    """
    if targets is not None:
        sources = links
    elif hasattr(links, "edges") and hasattr(links, "nodes"):
        nodes = [*links.nodes, *nodes]
        sources, targets = _unzip(links.edges())
    elif isinstance(links, np.ndarray) and links.ndim == 2 and links.shape[1] == 2:
        sources, targets = links.T
    elif hasattr(links, "collect"):  # a lazy frame
        sources, targets = _ends_of_frame(links.collect())
    elif hasattr(links, "columns"):
        sources, targets = _ends_of_frame(links)
    elif isinstance(links, Mapping):
        raise InputError("A dict holds no links. Give pairs, or the sources and the targets.")
    else:
        sources, targets = _unzip(links)
    columns = [_column(values) for values in (sources, targets, nodes)]
    if len(columns[0]) != len(columns[1]):
        raise InputError(
            f"There are {len(columns[0])} sources and {len(columns[1])} targets. "
            "Give one of each per link."
        )
    require_within_limits(len(columns[2]), len(columns[0]))
    node_keys, (source_nodes, target_nodes, _) = _encode(columns)
    return Analysis(node_keys, Graph(len(node_keys), source_nodes, target_nodes))


def _ends_of_frame(frame: Any) -> tuple[Any, Any]:
    """Iterating over a frame gives its columns or their names, never its rows."""
    names = list(getattr(frame, "column_names", frame.columns))
    if {"source", "target"} <= set(names):
        names = ["source", "target"]
    if len(set(names)) != 2:
        raise InputError(
            f"The frame has the columns {names}. Give the two of the ends, as in "
            "analyze(frame[a], frame[b]), or call them source and target."
        )
    return frame[names[0]], frame[names[1]]


def _unzip(links: Any) -> tuple[list[Any], list[Any]]:
    sources, targets = [], []
    for link in _column(links):
        if isinstance(link, str | bytes) or not hasattr(link, "__len__") or len(link) != 2:
            raise InputError(f"{link!r} is not a link. Give (source, target) pairs.")
        source, target = link
        sources.append(source)
        targets.append(target)
    return sources, targets


def _column(values: Any) -> Any:
    if isinstance(values, pa.ChunkedArray):
        return values.combine_chunks()
    if isinstance(values, pa.Array):
        return values
    if hasattr(values, "__array__") and np.ndim(values) == 1:
        return np.asarray(values)
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(
            f"{values!r} holds no links. Give (source, target) pairs, a NetworkX graph, "
            "or two arrays."
        )
    return list(values)


def _encode(columns: list[Any]) -> tuple[Any, list[Ints]]:
    filled = [column for column in columns if len(column)]
    if all(isinstance(column, np.ndarray) and column.dtype.kind == "i" for column in filled):
        dense = number_densely([c if len(c) else np.empty(0, np.int32) for c in columns])
        if dense is not None:
            return _as_range(dense[0]), dense[1]
    arrays = [_as_keys(column) for column in columns]
    if all(array is not None for array in arrays):
        kinds = {array.type for array in arrays if array is not None and len(array)}
        if len(kinds) <= 1:
            return keys.encode(*arrays)
    return _encode_objects(columns)


def _as_range(ordered: Ints) -> Ints | range:
    """Keys without a gap need no memory during the search."""
    span = range(ordered[0], int(ordered[-1]) + 1) if len(ordered) else range(0)
    return span if len(span) == len(ordered) else ordered


def _as_keys(column: Any) -> keys.Keys | None:
    """The column as integers or text, if that is all it holds."""
    if isinstance(column, list) and not {*map(type, column)} <= {int, str}:
        return None
    try:
        array = column if isinstance(column, pa.Array) else pa.array(column)
        if array.null_count:
            return None
        if pa.types.is_integer(array.type) or not len(array):
            return array.cast(keys.INTEGER)
    except (pa.ArrowException, OverflowError):
        return None
    is_text = pa.types.is_string(array.type) or pa.types.is_large_string(array.type)
    return array.cast(keys.TEXT) if is_text else None


def _encode_objects(columns: list[Any]) -> tuple[Any, list[Ints]]:
    lists = [list(column) if isinstance(column, list) else column.tolist() for column in columns]
    for column in lists:
        for key in column:
            if key is None or not isinstance(key, Hashable) or key != key:
                raise InputError(f"{key!r} cannot be a node. Drop or complete its link.")
    distinct = {key for column in lists for key in column}
    try:
        ordered = sorted(distinct)
    except TypeError:
        ordered = sorted(distinct, key=lambda key: (type(key).__name__, repr(key)))
    number = {key: index for index, key in enumerate(ordered)}
    encoded = [np.array([number[key] for key in column], np.int32) for column in lists]
    return np.fromiter(ordered, object, len(ordered)), encoded
