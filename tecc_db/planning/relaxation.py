"""What a choice of fractions of links overlooks. Finding it spares the solver most branching."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tecc_db.core.graph import Ints, Mask
from tecc_db.core.pairing import Floats
from tecc_db.failures import Scenario, System
from tecc_db.planning.candidates import Candidates

MOST_NODES = 400  # the search for thin cuts holds a square of them
_CLOSE = 1e-6


class Row(NamedTuple):
    """The weights of the candidates that are built must add up to `wanted` or more."""

    links: Ints
    weights: Ints
    wanted: int


def thin_cuts(
    system: System, candidates: Candidates, shares: Floats, survive: int
) -> Iterator[Scenario]:
    """The existing links of cuts that these shares of the candidates leave thin, or nearly so.

    They are the cuts of the phases of Stoer and Wagner's search for a minimum cut.
    """
    graph = system.paths.graph
    weight = np.zeros((graph.node_count, graph.node_count))
    np.add.at(weight, (graph.sources, graph.targets), 1)
    np.add.at(weight, (candidates.sources, candidates.targets), shares)
    weight += weight.T
    np.fill_diagonal(weight, 0)
    head = np.arange(graph.node_count)
    for left in range(graph.node_count, 1, -1):
        pull = np.where(head == np.arange(len(head)), 0.0, -np.inf)
        last = before = 0
        for _ in range(left):
            before, last = last, int(pull.argmax())
            pull += weight[last]
            pull[last] = -np.inf
        side = head == last
        links = np.flatnonzero(side[graph.sources] != side[graph.targets])
        if weight[last].sum() < survive + 2 and len(links) <= survive:
            yield tuple(system.link_elements(links).tolist())
        weight[before] += weight[last]
        weight[:, before] += weight[:, last]
        weight[last] = weight[:, last] = weight[before, before] = 0
        head[side] = before


def odd_sums(rows: Sequence[Row], shares: Floats, copies: int) -> list[Row]:
    """Halved sums of rows that these shares meet exactly, and miss once they are rounded up.

    Such a sum has an even weight on every fraction and wants an odd number, so elimination modulo
    two finds them (Caprara, Fischetti and Letchford, "On the separation of maximally violated
    mod-k cuts").
    """
    is_full = shares > copies - _CLOSE
    fractions = np.flatnonzero((shares > _CLOSE) & ~is_full)
    basis: dict[int, tuple[int, int, int]] = {}
    tight = [row for row in rows if row.weights @ shares[row.links] < row.wanted + _CLOSE]
    tight.sort(key=lambda row: len(row.links))
    found = []
    for place, row in enumerate(tight):
        odd = row.links[row.weights % 2 == 1]
        bits = int.from_bytes(np.packbits(np.isin(fractions, odd)).tobytes())
        parity, used = (row.wanted - copies * int(is_full[odd].sum())) % 2, 1 << place
        while bits and (known := basis.get(bits.bit_length())):
            bits, parity, used = bits ^ known[0], parity ^ known[1], used ^ known[2]
        if bits:
            basis[bits.bit_length()] = bits, parity, used
        elif parity:
            parts = [each for at, each in enumerate(tight) if used >> at & 1]
            found.append(_halved(parts, is_full, copies))
    return sorted(found, key=lambda row: len(row.links))


def _halved(parts: Sequence[Row], is_full: Mask, copies: int) -> Row:
    weights = np.zeros(len(is_full), np.int64)
    for part in parts:
        weights[part.links] += part.weights
    # A link that is built as often as it can be is rounded down, at the price of that limit.
    capped = is_full & (weights % 2 == 1)
    wanted = sum(part.wanted for part in parts) - copies * int(capped.sum())
    weights = (weights - capped + 1) // 2
    links = np.flatnonzero(weights)
    return Row(links, weights[links], (wanted + 1) // 2)
