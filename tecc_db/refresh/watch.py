"""Keeps results up to date until told to stop."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from threading import Event

from tecc_db.errors import DatabaseError, InputError, TeccError
from tecc_db.refresh.refresher import Refresher, Request
from tecc_db.refresh.reports import RefreshResult

log = logging.getLogger("tecc_db")

LONGEST_BACK_OFF = 30.0
# A burst that never pauses is still served after this many intervals.
LONGEST_BURST = 3
# After a scan that activity set off, rest this many times as long as it took.
REST_PER_SCAN = 4
# Likewise after this many seconds spent on finding nothing, as MySQL's check of a large table can.
SLOW_LOOK = 0.1
SAVE_EVERY = 60.0
# Activity is only a hint, so a log, which is cheap to look at, is looked at now and then anyway.
LOOK_EVERY = 60.0


@dataclass
class Watcher:
    refresher: Refresher
    interval: float
    scan_every: float
    on_run: Callable[[RefreshResult], None]
    stop: Event

    def __post_init__(self) -> None:
        if not (self.interval > 0 and self.scan_every > 0):
            raise InputError("--interval and --scan-every are seconds, and must be above 0.")
        self._seen: object = None
        self._last_run: int | None = None
        self._scanned = self._saved = time.monotonic()
        self._look_at = math.inf
        self.runs = 0

    def run(self) -> None:
        back_off = 0.0
        while not self.stop.is_set():
            try:
                pause, back_off = self._turn(), 0.0
            except TeccError as error:
                # Wrong settings show at once. Bad data that comes later may be mended later.
                if self._last_run is None and not isinstance(error, DatabaseError):
                    raise
                pause = back_off = min(2 * back_off or self.interval, LONGEST_BACK_OFF)
                self._seen = None
                log.warning("%s Trying again in %g s.", error, pause)
            self.stop.wait(pause)

    def _turn(self) -> float:
        """Refreshes if there is cause, and returns how long to wait before looking again."""
        if time.monotonic() - self._saved > SAVE_EVERY:
            self.refresher.save()
            self._saved = time.monotonic()
        activity = self.refresher.activity()
        due = time.monotonic() - self._scanned >= self.scan_every
        if activity == self._seen and not due and time.monotonic() < self._look_at:
            return self.interval
        if self._seen is not None:
            activity = self._settled(activity)
        if self.stop.is_set():
            return 0.0
        starting = self._last_run is None
        request = Request(
            scan="The periodic scan is due." if due else None, quiet=not (due or starting)
        )
        result, _ = self.refresher.refresh(request)
        if starting or (result.run != self._last_run and result.mode != "noop"):
            self.runs += 1
            self.on_run(result)
        self.refresher.hold()
        # Taken before the refresh, so a commit during it is noticed at the next turn.
        self._seen, self._last_run = activity, result.run
        self._look_at = math.inf if result.reason else time.monotonic() + LOOK_EVERY
        if result.reason is None and not (result.mode == "noop" and result.seconds > SLOW_LOOK):
            return self.interval
        if due or result.rows_written:
            self._scanned = time.monotonic()
        return max(self.interval, REST_PER_SCAN * result.seconds)

    def _settled(self, activity: object) -> object:
        """Waits for a pause in a burst of writes, so that one run serves all of it."""
        deadline = time.monotonic() + LONGEST_BURST * self.interval
        while time.monotonic() < deadline and not self.stop.wait(self.interval / 4):
            earlier, activity = activity, self.refresher.activity()
            if activity == earlier:
                break
        return activity
