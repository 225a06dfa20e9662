"""Deals the faults to one backend and keeps the count."""

import logging
import math
import os
import random
import tempfile
import time
import traceback
from collections import Counter
from dataclasses import dataclass, field
from itertools import count, islice, takewhile
from pathlib import Path
from unittest import mock

from .faults import FAULTS
from .scene import Scene
from .sites import open_site


@dataclass
class Tally:
    counts: Counter = field(default_factory=Counter)
    failures: list = field(default_factory=list)
    interrupted: bool = False
    slowest: tuple[float, str] = (0.0, "")


def applicable(kind, only=()):
    faults = [fault for fault in FAULTS if kind in fault.kinds]
    return [fault for fault in faults if not only or {fault.name, fault.category} & {*only}]


def dealt(faults, rng):
    """Round after shuffled round, so that even a short run meets every fault."""
    for round_number in count() if faults else ():
        due = [fault for fault in faults if round_number % fault.every == 0]
        yield from rng.sample(due, len(due))


def soak(kind, faults, seed, only=(), deadline=math.inf, on_failure=lambda _: None):
    plan = islice(dealt(applicable(kind, only), random.Random(f"{seed} {kind}")), faults)
    plan = takewhile(lambda _: time.monotonic() < deadline, plan)
    with tempfile.TemporaryDirectory() as folder, open_site(kind, Path(folder)) as site:
        return endure(site, plan, seed, on_failure)


def endure(site, plan, seed, on_failure=lambda _: None):
    """The seed fixes the faults and each writer's transactions, but not how they interleave."""
    tally, scene, cache = Tally(), None, site.folder / "cache"
    with (
        mock.patch.dict(os.environ, TECC_CACHE_DIR=str(cache)),
        mock.patch.object(logging.getLogger("tecc_db"), "disabled", True),
    ):
        try:
            for number, fault in enumerate(plan):
                scene = scene or Scene(site, cache, f"{seed} {number}", tally.counts)
                started = time.monotonic()
                try:
                    scene.suffer(fault, random.Random(f"{seed} {site.kind} {number}"))
                except Exception:
                    where = f"{site.kind}, seed {seed}, fault {number}: {fault.name}"
                    tally.failures.append(f"FAILED {where}\n{traceback.format_exc(limit=6)}")
                    on_failure(tally.failures[-1])
                    # The rest go on in a new database, so that one run finds them all.
                    broken, scene = scene, None
                    broken.close()
                tally.counts.update(["faults", fault.category])
                tally.slowest = max(tally.slowest, (time.monotonic() - started, fault.name))
        except KeyboardInterrupt:
            tally.interrupted = True
        finally:
            if scene:
                scene.close()
    return tally
