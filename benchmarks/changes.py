"""What capture costs the writer."""

from __future__ import annotations

import time
from itertools import count

import tecc_db
from benchmarks.families import Family
from benchmarks.measuring import best_of, ratio, require, seconds
from benchmarks.sites import Site

WRITES = 1000
_link_ids = count(10**12)


def capture_cost(site: Site, title: str, family: Family) -> None:
    def write() -> None:
        for source, target in zip(
            family.sources[: WRITES // 2].tolist(), family.targets.tolist(), strict=False
        ):
            site.insert(link := next(_link_ids), source, target)
            site.delete(link, source)

    def per_write(capture: str) -> float:
        with tecc_db.connect(site.url) as db:
            require(db.init(capture=capture).capture == capture, "capture was not installed")
        time.sleep(0.5)
        return seconds(write) / WRITES

    captured, plain = best_of(5, lambda: per_write("triggers"), lambda: per_write("scan"))
    ratio(f"{title}: a single-row transaction with capture", captured, "without", plain, 1.3)
