"""`analyze` against SciPy's connected components, from the same two arrays."""

from __future__ import annotations

import json
import sys
from dataclasses import asdict

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from benchmarks.families import FAMILIES, Family, generate
from benchmarks.measuring import best_of, duration, process, ratio, require, row, seconds, size_name
from tecc_db import analyze
from tecc_db.core.graph import Ints


def scipy_islands(family: Family, nodes: int) -> Ints:
    ones = np.ones(len(family.sources), np.int8)
    matrix = coo_array((ones, (family.sources, family.targets)), shape=(nodes, nodes))
    return connected_components(matrix, directed=False)[1]


def analyze_seconds(family: Family) -> float:
    return seconds(lambda: analyze(family.sources, family.targets))


def _compare(name: str, links: int, rounds: int) -> None:
    family = generate(name, links)
    nodes, result = family.node_count, analyze(family.sources, family.targets)
    islands = np.unique(scipy_islands(family, nodes)[result.nodes], return_inverse=True)[1]
    require(np.array_equal(islands, result.island), f"the islands of {name}")
    require(family.known.items() <= asdict(result.summary).items(), f"the counts of {name}")
    del result, islands
    ours, theirs = best_of(
        rounds,
        lambda: analyze_seconds(family),
        lambda: seconds(lambda: scipy_islands(family, nodes)),
    )
    ratio(f"`analyze`, {name}, {size_name(links)} links", ours, "SciPy", theirs, 1.5)


def kernel(links: int) -> None:
    for size, rounds in ((links, 7), (10 * links, 3)):
        for name in FAMILIES:
            _compare(name, size, rounds)


def huge(links: int) -> None:
    size = 100 * links
    finished = process(sys.executable, "-m", "benchmarks.kernel", size)
    memory = f"{finished.peak_bytes / 1e9:.1f} GB, {finished.peak_bytes / size:.0f} bytes a link"
    row(
        f"`analyze`, sparse random, {size_name(size)} links", duration(finished.document["seconds"])
    )
    row("its peak memory, with the 8 bytes a link of input", memory)


if __name__ == "__main__":
    count = int(sys.argv[1])
    ends = np.random.default_rng(2026).integers(0, count * 2 // 3, (2, count), dtype=np.int32)
    print(json.dumps({"seconds": seconds(lambda: analyze(*ends))}))
