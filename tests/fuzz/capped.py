"""Reads files in a child process with caps on memory and time, so that no input can harm ours."""

import json
import os
import resource
import signal
import subprocess
import sys
import traceback
from pathlib import Path

MEMORY = 2**30  # beyond what the libraries take when they load
SECONDS = 10  # of CPU for one file, so that a busy machine changes nothing
SOUND = ("read", "refused")


class CappedReader:
    """Gives ("read", ""), ("refused", message), or another word and what went wrong."""

    def __init__(self):
        self._child = None

    def __call__(self, path, **options):
        self._child = self._child or subprocess.Popen(
            [sys.executable, "-m", __name__],
            cwd=Path(__file__).parents[2],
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


def _serve():
    import pyarrow.compute  # noqa: F401 (loaded before the cap is set)

    import tecc_db
    from tecc_db.errors import InputError

    _cap_memory()
    for line in sys.stdin:
        path, options = json.loads(line)
        signal.setitimer(signal.ITIMER_PROF, SECONDS)  # the signal ends the process
        try:
            tecc_db.read(path, **options)
            outcome = "read", ""
        except InputError as error:
            outcome = "refused", str(error)
        except Exception as error:
            outcome = type(error).__name__, "".join(traceback.format_exception(error, limit=-3))
        signal.setitimer(signal.ITIMER_PROF, 0)
        print(json.dumps(outcome), flush=True)


if __name__ == "__main__":
    _serve()
