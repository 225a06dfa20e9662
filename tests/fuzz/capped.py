"""Reads files in a child process with caps on memory and time, so that no input can harm ours."""

import json
import os
import resource
import signal
import subprocess
import sys
import traceback
from pathlib import Path

import tecc_db
from tecc_db.errors import InputError
from tecc_db.files.candidates import read_candidate_rows

ROOT = Path(__file__).parents[2]
MEMORY = 2**30  # beyond what the libraries take when they load
SECONDS = 10  # of CPU for one file, so that a busy machine changes nothing
_AUDITED_BYTES = 1000  # a larger file could stand for a graph that needs the compiler
SOUND = ("read", "refused")


class CappedReader:
    """Gives ("read", ""), ("refused", message), or another word and what went wrong."""

    def __init__(self):
        self._child = None

    def __call__(self, path, **options):
        self._child = self._child or subprocess.Popen(
            [sys.executable, "-m", __name__],
            cwd=ROOT,
            # Arrow's own allocator reserves addresses by the gigabyte.
            env=os.environ | {"ARROW_DEFAULT_MEMORY_POOL": "system", "MALLOC_ARENA_MAX": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        print(json.dumps([str(path), options]), file=self._child.stdin, flush=True)
        if answer := self._child.stdout.readline():
            return tuple(json.loads(answer))
        code = self.close()
        return ("too slow", "") if code == -signal.SIGPROF else ("died", f"exit code {code}")

    def close(self):
        child, self._child = self._child, None
        if child:
            child.communicate()
        return child and child.returncode


def _cap_memory():
    sizes = Path("/proc/self/statm")
    loaded = int(sizes.read_text().split()[0]) * resource.getpagesize() if sizes.exists() else 0
    resource.setrlimit(resource.RLIMIT_AS, (loaded + MEMORY, loaded + MEMORY))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _use(path, options):
    """As its name says: as a policy, as candidates for new links, as nodes, or as a network."""
    if path.suffix == ".toml":
        tecc_db.read(ROOT / "examples/backbone.json").audit(policy=path)
    elif path.name.endswith("candidates.csv"):
        read_candidate_rows(path)
    elif path.name.endswith("nodes.csv"):
        tecc_db.read([("p", "q")], nodes=path)
    elif path.stat().st_size < _AUDITED_BYTES:
        tecc_db.read(path, **options).audit()
    else:
        tecc_db.read(path, **options)


def _serve():
    _cap_memory()
    for line in sys.stdin:
        path, options = json.loads(line)
        signal.setitimer(signal.ITIMER_PROF, SECONDS)  # the signal ends the process
        try:
            _use(Path(path), options)
            outcome = "read", ""
        except InputError as error:
            outcome = "refused", str(error)
        except Exception as error:
            outcome = type(error).__name__, "".join(traceback.format_exception(error, limit=-3))
        signal.setitimer(signal.ITIMER_PROF, 0)
        print(json.dumps(outcome), flush=True)


if __name__ == "__main__":
    _serve()
