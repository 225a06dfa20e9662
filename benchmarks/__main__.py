"""`python -m benchmarks [SCENARIO ...]` prints a Markdown table. A wrong answer stops it."""

from __future__ import annotations

import argparse
import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.kernel import huge, kernel
from benchmarks.measuring import HEADER
from benchmarks.neo4j_costs import neo4j_costs
from benchmarks.proofs import proofs
from benchmarks.purchases import purchases
from benchmarks.refreshes import database, growth
from benchmarks.rings import rings
from benchmarks.shared_fate import shared_fate
from benchmarks.sites import TITLES
from benchmarks.startup import startup
from benchmarks.updates import KEY_TYPES, UPDATED_FAMILIES, updates


def _database(kind: str, links: int) -> None:
    database(kind, links, arguments.first_only)


SCENARIOS: dict[str, Callable[[int], None]] = {
    "kernel": kernel,
    **{kind: partial(_database, kind) for kind in TITLES},
    "updates": lambda links: updates(
        arguments.family or UPDATED_FAMILIES, arguments.keys or KEY_TYPES, links
    ),
    "rings": lambda links: rings(arguments.against, links),
    "neo4j-costs": neo4j_costs,
    "proofs": proofs,
    "shared-fate": shared_fate,
    "purchases": purchases,
    "growth": growth,
    "startup": startup,
    "huge": huge,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument(
    "scenarios", nargs="*", help=f"of {', '.join(SCENARIOS)}; by default all but huge"
)
parser.add_argument("--links", type=int, default=1_000_000, help="the base size (default: 1000000)")
parser.add_argument("--family", action="append", choices=UPDATED_FAMILIES, help="for updates")
parser.add_argument("--keys", action="append", choices=KEY_TYPES, help="for updates")
parser.add_argument("--against", type=Path, help="for rings: a checkout to compare with")
parser.add_argument("--first-only", action="store_true", help="of a database, the first refresh")
arguments: argparse.Namespace = parser.parse_args()
if unknown := set(arguments.scenarios) - set(SCENARIOS):
    parser.error(f"unknown scenario {unknown.pop()!r}")
with tempfile.TemporaryDirectory() as cache:
    os.environ["TECC_CACHE_DIR"] = cache
    print(HEADER)
    for scenario in arguments.scenarios or [name for name in SCENARIOS if name != "huge"]:
        SCENARIOS[scenario](arguments.links)
