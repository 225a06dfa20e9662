"""Graphs without a hub, where a change searches its island, against another copy of tecc_db."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from benchmarks.measuring import duration, ratio, require, row, size_name
from benchmarks.updates import Writer
from tests.servers import start_server

CHANGES = 20

# Refreshes once for each line that it reads.
_WORKER = """
import sys, time, tecc_db
with tecc_db.connect(sys.argv[1]) as db:
    db.init(table="links")
    for _ in sys.stdin:
        started = time.perf_counter()
        result = db.refresh()
        spent = time.perf_counter() - started
        print(spent, result.mode, result.rows_written, result.cut_pairs, flush=True)
"""


def rings(against: Path | None, links: int) -> None:
    folders = [Path(__file__).parents[1], *([against.resolve()] if against else [])]
    # Every change to a ring rewrites most of its results.
    for family, size in (("ring", links // 10), ("ring of rings", links // 2)):
        with start_server("postgresql", large=True) as server, ExitStack() as workers:
            writers = [Writer(server.fresh_url(), family, size) for _ in folders]
            refreshes = [
                workers.enter_context(_worker(folder, writer.site.url))
                for folder, writer in zip(folders, writers, strict=True)
            ]
            times = []
            for _ in range(CHANGES + 2):
                seconds, outcomes = [], set()
                for writer, refresh in zip(writers, refreshes, strict=True):
                    writer.change()
                    spent, outcome = refresh()
                    seconds.append(spent)
                    outcomes.add(outcome)
                require(len(outcomes) == 1 and "incremental" in outcome, f"{family}: {outcomes}")
                times.append(seconds)
        for name, measure in (("median", np.median), ("mean", np.mean)):
            ours, *theirs = measure(times[2:], axis=0)  # the first two may load compiled code
            what = f"{family}, {size_name(size)} links: one change, warm, {name}"
            if theirs:
                ratio(what, ours, "the other copy", theirs[0], 1)
            else:
                row(what, duration(ours))


@contextmanager
def _worker(folder: Path, url: str) -> Iterator[Callable[[], tuple[float, str]]]:
    with subprocess.Popen(
        [sys.executable, "-c", _WORKER, url],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as worker:

        def refresh() -> tuple[float, str]:
            assert worker.stdin and worker.stdout
            print(file=worker.stdin, flush=True)
            spent, _, outcome = worker.stdout.readline().partition(" ")
            return float(spent), outcome

        refresh()
        yield refresh
