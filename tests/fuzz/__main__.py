"""Reads damaged files under caps on memory and time. Each must be read or clearly refused."""

import argparse
import shutil
import sys
import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path

from tests.fuzz.capped import SOUND, CappedReader
from tests.fuzz.mutations import case


def fuzz(numbers, folder, read):
    """Counts the outcomes. A case that fails is printed, and its file stays in `folder`."""
    outcomes = Counter()
    for number in numbers:
        name, content, options = case(number)
        path = folder / f"{number}-{name}"
        path.write_bytes(content)
        outcome, detail = read(path, **options)
        outcomes[outcome] += 1
        if outcome in SOUND:
            path.unlink()
        else:
            print(f"case {number}: {outcome}, with {path} {options}\n{detail[-2000:]}", flush=True)
    return outcomes


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the number of the first case")
    parser.add_argument("--cases", type=int, default=10_000)
    arguments = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="tecc-fuzz-"))
    with closing(CappedReader()) as read:
        outcomes = fuzz(range(arguments.seed, arguments.seed + arguments.cases), folder, read)
    print(", ".join(f"{count:,} {outcome}" for outcome, count in outcomes.most_common()))
    if outcomes.keys() - SOUND:
        return 1
    shutil.rmtree(folder)
    return 0


if __name__ == "__main__":
    sys.exit(main())
