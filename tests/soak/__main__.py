"""Injects seeded faults beside concurrent writers and `watch`, and checks the promises."""

import argparse
import logging
import sys
import time
from collections import Counter

from .faults import CATEGORIES, FAULTS
from .run import soak

# The quicker a backend, the more faults it gets.
DEFAULT_FAULTS = {
    "sqlite": 300,
    "postgresql": 220,
    "postgresql18": 100,
    "pgbouncer": 100,
    "mariadb": 150,
    "mysql8": 70,
    "neo4j5": 80,
    "neo4j-current": 30,
}


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(DEFAULT_FAULTS))
    parser.add_argument("--faults", type=int, help="how many on each backend")
    parser.add_argument("--minutes", type=float, default=30, help="at most, on each backend")
    parser.add_argument("--seed", type=int, default=1)
    names = sorted({fault.name for fault in FAULTS} | set(CATEGORIES))
    parser.add_argument(
        "--only", action="append", default=[], choices=names, metavar="FAULT", help=", ".join(names)
    )
    arguments = parser.parse_args()
    if set(arguments.kinds) - set(DEFAULT_FAULTS):
        parser.error(f"choose from: {', '.join(DEFAULT_FAULTS)}")

    # Neo4j's driver reports each connection that a crash ends.
    logging.getLogger("neo4j").setLevel(logging.CRITICAL)
    rows, failures = {}, 0
    for kind in arguments.kinds or DEFAULT_FAULTS:
        started = time.monotonic()
        count = arguments.faults or DEFAULT_FAULTS[kind]
        deadline = started + 60 * arguments.minutes
        tally = soak(kind, count, arguments.seed, arguments.only, deadline, print_now)
        failures += len(tally.failures)
        rows[kind] = tally.counts + Counter(failures=len(tally.failures))
        seconds = time.monotonic() - started
        slowest = "{1} was slowest, with {0:.0f} s".format(*tally.slowest)
        print_now(f"{kind}: {tally.counts['faults']} faults in {seconds:.0f} s; {slowest}")
        if tally.interrupted:
            break
    rows["all"] = sum(rows.values(), Counter())
    columns = [*CATEGORIES, "faults", "writes", "fresh", "failures"]
    print(f"{'seed ' + str(arguments.seed):14}", *(f"{column:>8}" for column in columns))
    for kind, counts in rows.items():
        print(f"{kind:14}", *(f"{counts[column]:8}" for column in columns))
    if tally.interrupted:
        sys.exit("Interrupted. These are the counts so far.")
    if not rows["all"]["faults"]:
        sys.exit("None of those faults applies to these backends.")
    sys.exit(bool(failures))


def print_now(text):
    print(text, flush=True)


if __name__ == "__main__":
    main()
