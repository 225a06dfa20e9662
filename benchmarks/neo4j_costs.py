"""What tecc costs on Neo4j: a writer under capture, and one change in a small and a large graph."""

from __future__ import annotations

import random
import time
from itertools import count

import numpy as np
import pyarrow as pa

import tecc_db
from benchmarks.measuring import ratio, require, size_name
from benchmarks.neo4j_site import Neo4jSite
from tests.servers import start_server

SMALL = 10_000
CHANGES, WARM_UP = 200, 60
ROUNDS, WRITES = 5, 1000
_link_ids = count(10**12)


def _loaded(site: Neo4jSite, links: int) -> tuple[list[int], list[int]]:
    sources, targets = np.random.default_rng(1).integers(0, links * 2 // 3, (2, links))
    site.load(pa.table({"id": np.arange(links), "source": sources, "target": targets}))
    return sources.tolist(), targets.tolist()


def _capture_cost(site: Neo4jSite, sources: list[int], targets: list[int]) -> None:
    def per_write(capture: str) -> float:
        with tecc_db.connect(site.url) as db:
            installed = db.init(**site.settings, capture=capture)
            require(installed.capture == capture, "capture was not installed")
        started = time.perf_counter()
        for source, target in zip(sources[: WRITES // 2], targets, strict=False):
            site.insert(link := next(_link_ids), source, target)
            site.delete(link, source)
        return (time.perf_counter() - started) / WRITES

    rounds = [(per_write("triggers"), per_write("scan")) for _ in range(ROUNDS)]
    captured, plain = np.min(rounds, axis=0)
    ratio("Neo4j 5.26: a single-row transaction with capture", captured, "without", plain, 1.3)


def _one_change(site: Neo4jSite, sources: list[int], targets: list[int]) -> list[float]:
    rng, spent = random.Random(7), []
    with tecc_db.connect(site.url) as db:
        db.init(**site.settings, capture="triggers")
        db.refresh()
        for step, doomed in enumerate(rng.sample(range(len(sources)), WARM_UP + CHANGES)):
            if step % 2:
                site.delete(doomed, sources[doomed])
            else:
                site.insert(next(_link_ids), rng.choice(sources), rng.choice(targets))
            result = db.refresh()
            require(result.mode == "incremental", "a change led to a scan")
            spent.append(result.seconds)
        require(db.verify().ok, "the results after the changes")
    return spent[WARM_UP:]


def neo4j_costs(links: int) -> None:
    with start_server("neo4j5", large=True) as server:
        site = Neo4jSite(server.fresh_url())
        ends = _loaded(site, SMALL)
        _capture_cost(site, *ends)
        small = _one_change(site, *ends)
        site = Neo4jSite(server.fresh_url())
        large = _one_change(site, *_loaded(site, links))
    for title, share, target in (("median", 50, None), ("95th percentile", 95, 2)):
        ratio(
            f"Neo4j 5.26, warm: one change among {size_name(links)} links, {title}",
            float(np.percentile(large, share)),
            f"among {size_name(SMALL)}",
            float(np.percentile(small, share)),
            target,
        )
