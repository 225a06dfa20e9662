"""Following the log on PostgreSQL: what a change costs in a large graph, and in a small one."""

from __future__ import annotations

import random
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count

import numpy as np

import tecc_db
from benchmarks.families import as_table, generate
from benchmarks.kernel import analyze_seconds
from benchmarks.measuring import TECC, duration, process, ratio, require, row, size_name
from benchmarks.sites import reinstall
from benchmarks.sql_sites import PostgreSQLSite
from tests.servers import start_server

UPDATED_FAMILIES = ("sparse random", "grid", "ISP-like")
KEY_TYPES = ("integer", "text")
WARM, COLD, BATCH, WATCHED, WAKINGS = 400, 9, 1000, 100_000, 100
INTERVAL = 0.002


class Writer:
    """A loaded table, in which random links are inserted and deleted in turn."""

    def __init__(self, url: str, family: str, links: int, text: bool = False) -> None:
        self.site, self.family, self.links = PostgreSQLSite(url), generate(family, links), links
        self.site.load(as_table(self.family, text))
        self._key = "'router-{}.pop'".format if text else str
        self._rng, self._turns, rows = random.Random(7), count(), len(self.family.sources)
        # As a sequence would give them. Far-flung ids would slow the scan that we compare with.
        self._ids, self._nodes = count(rows), count(self.family.node_count)
        self._doomed = iter(self._rng.sample(range(rows), min(rows, 2 * WATCHED)))

    def change(self, links: int = 1) -> None:
        """In one transaction."""
        inserts = sum(next(self._turns) % 2 for _ in range(links))
        added = [self._row(self._end(self.family.sources)) for _ in range(inserts)]
        doomed = [str(next(self._doomed)) for _ in range(links - inserts)]
        statements = [f"INSERT INTO links VALUES {', '.join(added)}"] if added else []
        statements += [f"DELETE FROM links WHERE id IN ({', '.join(doomed)})"] if doomed else []
        self.site.run("; ".join(statements))

    def add_a_node(self) -> str:
        node = self._key(next(self._nodes))
        self.site.run(f"INSERT INTO links VALUES {self._row(node)}")
        return node

    def _end(self, ends: np.ndarray) -> str:
        return self._key(ends[self._rng.randrange(len(ends))])

    def _row(self, source: str) -> str:
        return f"({next(self._ids)}, {source}, {self._end(self.family.targets)})"


def updates(families: Sequence[str], keys: Sequence[str], links: int) -> None:
    for key_type in keys:
        for family in families:
            with start_server("postgresql", large=True) as server:
                text = key_type == "text"
                small, large = (
                    Writer(server.fresh_url(), family, size, text)
                    for size in (links // 10, links * 10)
                )
                _compare(f"{family}, {key_type} keys", small, large)


def _compare(title: str, small: Writer, large: Writer) -> None:
    is_main_case = title == "sparse random, integer keys"
    for writer in (small, large):
        reinstall(writer.site)
        first = process(*TECC, "refresh", writer.site.url)
        writer.site.settle()
    what, few = f"{title}, {size_name(large.links)} links", f"{size_name(small.links)} links"
    row(f"{what}: first refresh, whole process", duration(first.seconds))
    _memory(f"{what}: its peak memory", first.peak_bytes, large, 150 if is_main_case else None)

    analysis = min(analyze_seconds(large.family) for _ in range(2 if is_main_case else 1))
    with tecc_db.connect(small.site.url) as one, tecc_db.connect(large.site.url) as other:
        warm = _in_turn(WARM, (small, partial(_refresh, one)), (large, partial(_refresh, other)))
        batches = _in_turn(3, (large, partial(_refresh, other)), links=BATCH)
    slow, usual = np.percentile(warm, [95, 50], axis=0)
    ratio(f"{what}: one change, warm, median", usual[1], few, usual[0], None)
    ratio(f"{what}: one change, warm, 95th percentile", slow[1], few, slow[0], 2)
    ratio(f"{what}: the same", slow[1], "`analyze`", analysis, 0.01 if "random" in title else None)
    cold = np.median(_in_turn(COLD, *((w, partial(_in_a_process, w)) for w in (small, large))), 0)
    ratio(f"{what}: one change, new process, median", cold[1], few, cold[0], 2)
    if is_main_case:
        _watch(what, large)

    for writer in (small, large):
        scan = process(*TECC, "refresh", writer.site.url, "--full", "--json")
        missed = [warning for warning in scan.document["warnings"] if "missed" in warning]
        require(not (scan.document["rows_written"] or missed), "the results after the changes")
    batch = float(np.median(batches))
    ratio(f"{what}: {BATCH:,} changes at once", batch, "a scan", scan.document["seconds"], 0.05)
    _memory(f"{what}: peak memory of a scan", scan.peak_bytes, large, 150 if is_main_case else None)


def _in_turn(
    rounds: int, *contenders: tuple[Writer, Callable[[], float]], links: int = 1
) -> list[list[float]]:
    def once(writer: Writer, refresh: Callable[[], float]) -> float:
        writer.change(links)
        return refresh()

    return [[once(*contender) for contender in contenders] for _ in range(rounds)]


def _refresh(db: tecc_db.Connection) -> float:
    started = time.perf_counter()
    result = db.refresh()
    require(result.mode == "incremental", f"a change led to a scan: {result.reason}")
    return time.perf_counter() - started


def _in_a_process(writer: Writer) -> float:
    finished = process(*TECC, "refresh", writer.site.url, "--json")
    require(finished.document["mode"] == "incremental", "a new process scanned")
    return finished.seconds


def _memory(what: str, size: int, writer: Writer, target: int | None) -> None:
    row(f"{what}, bytes a link", f"{size / 1e9:.2f} GB", "", size / writer.links, target)


def _watch(what: str, writer: Writer) -> None:
    def wait_for(query: str, pause: float) -> None:
        while not writer.site.run(query):
            require(watcher.poll() is None, "the watcher ended")
            time.sleep(pause)

    def waking() -> float:
        time.sleep(0.05)
        node = writer.add_a_node()
        started = time.perf_counter()
        wait_for(f"SELECT 1 FROM tecc_nodes WHERE node_id = {node}", 0.0005)
        return time.perf_counter() - started

    def resident_after(changes: int) -> int:
        for _ in range(changes // BATCH):
            writer.change(BATCH)
            wait_for("SELECT 1 WHERE NOT EXISTS (SELECT 1 FROM tecc_changes)", 0.02)
        shown = subprocess.check_output(["ps", "-o", "rss=", "-p", str(watcher.pid)])
        return int(shown) * 1024

    with _watching(writer.site.url) as watcher:
        usual, slow = np.percentile([waking() for _ in range(WAKINGS + 2)][2:], [50, 95])
        changes = min(WATCHED, writer.links // 100)
        early, late = resident_after(changes // 10), resident_after(changes - changes // 10)
    row(f"{what}: commit to label under `watch`, median", duration(usual), "", usual * 1000, 10)
    row(f"{what}: the same, 95th percentile", duration(slow))
    _memory(f"{what}: `watch` after {changes // 10:,} changes", early, writer, 200)
    _memory(f"{what}: `watch` after {changes:,} changes", late, writer, 200)


@contextmanager
def _watching(url: str) -> Iterator[subprocess.Popen[bytes]]:
    command = [*TECC, "watch", url, "--interval", str(INTERVAL)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as watcher:
        try:
            yield watcher
        finally:
            watcher.terminate()
