"""Finds links that are stored once per end."""

from __future__ import annotations

import numpy as np

from tecc_db.core.graph import Graph, Ints


def _directed_codes(sources: Ints, targets: Ints) -> Ints:
    """One integer per row: its two ends, with its direction in the lowest bit."""
    codes = np.minimum(sources, targets).astype(np.int64)
    codes <<= 31
    codes |= np.maximum(sources, targets)
    codes <<= 1
    codes |= sources > targets
    return codes


def rows_with_a_reverse(graph: Graph) -> Ints:
    """The rows between nodes that are joined in both directions, and perhaps a few more."""
    codes = _directed_codes(graph.sources, graph.targets)
    codes.sort()
    both_ways = codes[1:][(codes[1:] ^ codes[:-1]) == 1] >> 1
    if not len(both_ways):
        return np.empty(0, np.int64)
    involved = np.zeros(graph.node_count, np.bool_)
    involved[both_ways >> 31] = involved[both_ways & (2**31 - 1)] = True
    return np.flatnonzero(involved.take(graph.sources) & involved.take(graph.targets))


def pair_rows(sources: Ints, targets: Ints, types: Ints | None = None) -> tuple[Ints, Ints]:
    """Pairs the i-th row from a to b with the i-th of its type from b to a: (earlier, later)."""
    codes = _directed_codes(sources, targets)
    if types is not None and (types != types[:1]).any():
        _, ends = np.unique(codes >> 1, return_inverse=True)
        _, kinds = np.unique(types, return_inverse=True)
        codes = (ends << 31 | kinds) << 1 | codes & 1
    order = np.argsort(codes, kind="stable")
    codes = codes[order]
    backward = np.flatnonzero(codes & 1)
    first_backward = np.searchsorted(codes, codes[backward])
    forward = np.searchsorted(codes, codes[backward] - 1) + (backward - first_backward)
    paired = forward < first_backward
    one, other = order[forward[paired]], order[backward[paired]]
    return np.minimum(one, other), np.maximum(one, other)
