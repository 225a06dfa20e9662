"""The released tecc_db in a process of its own, so that the stores under test are really its own.

The archive is `git archive 9b4bad2 tecc_db migrations | xz`. It is kept here, so that the tests
also run where there is no history.
"""

import json
import os
import subprocess
import sys
import tarfile
from contextlib import contextmanager
from pathlib import Path

COMMIT = "9b4bad2"
# One connection for each request, as with the command line, but without its start-up each time.
SERVE = """
import json, os, sys, tecc_db
assert tecc_db.__file__.startswith(os.getcwd()), tecc_db.__file__
for line in sys.stdin:
    os.environ["TECC_CACHE_DIR"], url, name, method, arguments, options = json.loads(line)
    try:
        with tecc_db.connect(url, name=name) as db:
            result = getattr(db, method)(*arguments, **options)
            answer = {"result": json.loads(json.dumps(result, default=lambda r: r.to_dict()))}
    except tecc_db.TeccError as error:
        answer = {"error": str(error)}
    print(json.dumps(answer), flush=True)
"""


class ReleasedError(Exception):
    """The released code refused, with this message."""


class ReleasedConnection:
    """Has the methods of `tecc_db.Connection`, and answers with their JSON."""

    def __init__(self, process, url, name=None):
        self._process, self._url, self._name = process, url, name

    def __getattr__(self, method):
        def call(*arguments, **options):
            cache = os.environ["TECC_CACHE_DIR"]
            request = [cache, self._url, self._name, method, arguments, options]
            print(json.dumps(request, default=str), file=self._process.stdin, flush=True)
            answer = json.loads(self._process.stdout.readline())
            if "error" in answer:
                raise ReleasedError(answer["error"])
            return answer["result"]

        return call


@contextmanager
def running(folder):
    """Gives the released `connect`."""
    with tarfile.open(Path(__file__).with_name(f"{COMMIT}.tar.xz")) as archive:
        assert archive.pax_headers["comment"].startswith(COMMIT)
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    with subprocess.Popen(
        [sys.executable, "-c", SERVE],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        yield lambda url, name=None: ReleasedConnection(process, url, name)
