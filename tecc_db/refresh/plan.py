"""What a refresh is going to commit, whether it scanned or followed the log."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from tecc_db.core.cuts import Summary
from tecc_db.model.records import Event, NextIds, StoredAssumptions
from tecc_db.model.results import Delta


class Plan(NamedTuple):
    delta: Delta
    next_ids: NextIds
    summary: Summary
    links_read: int
    warnings: tuple[str, ...]
    events: list[Event]
    events_left_out: int
    assumptions: StoredAssumptions | None


class Stopwatch:
    """Seconds spent on reading and on writing; the rest is computing."""

    def __init__(self) -> None:
        self._started = time.perf_counter()
        self._spent: dict[str, float] = defaultdict(float)

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._spent[phase] += time.perf_counter() - started

    def split(self) -> dict[str, float]:
        read, write = self._spent["read"], self._spent["write"]
        total = time.perf_counter() - self._started
        return {"read": read, "compute": total - read - write, "write": write}
