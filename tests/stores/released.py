"""A released tecc_db in a process of its own, so that what it stores and says is really its own.

    with running("9e954f0") as release:
        release.connect("net.db").refresh()
        release.read("links.csv").what_if("L1")
        exit_code, output, errors = release.tecc("audit", "links.csv", "--json")

Each archive is `git archive COMMIT tecc_db migrations | xz -9`. They are kept here, so that the
tests also run where there is no history.
"""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = ("9b4bad2", "9e954f0")


class ReleasedError(Exception):
    """The released code refused, with this message."""


class Release:
    """The public face of a release. Arguments and answers travel as JSON."""

    def __init__(self, commit, process):
        self.commit, self._process = commit, process

    def connect(self, url, name=None):
        return _Remote(self, "connect", url, {"name": name})

    def read(self, source, **options):
        return _Remote(self, "read", source, options)

    def audit_file(self, path, **options):
        return self.ask("function", "audit_file", [path], options)

    def tecc(self, *arguments):
        """The exit code, output and errors of a command."""
        return tuple(self.ask("command", [str(argument) for argument in arguments]))

    def ask(self, *request):
        """Calls a function of `released_process.py`, in our working folder and with our cache."""
        request = [os.environ.get("TECC_CACHE_DIR"), Path.cwd(), *request]
        print(json.dumps(request, default=str), file=self._process.stdin, flush=True)
        answer = json.loads(self._process.stdout.readline())
        if "error" in answer:
            raise ReleasedError(answer["error"])
        assert "crash" not in answer, answer["crash"]
        return answer["result"]


class _Remote:
    """Has the methods of what `connect` or `read` returns. Each call opens the source anew."""

    def __init__(self, release, *opening):
        self._release, self._opening = release, opening

    def __getattr__(self, method):
        def call(*arguments, **options):
            return self._release.ask("method", *self._opening, method, arguments, options)

        return call


@contextmanager
def running(commit):
    with tempfile.TemporaryDirectory(prefix=f"tecc-{commit}-") as folder:
        with tarfile.open(HERE / f"{commit}.tar.xz") as archive:
            assert archive.pax_headers["comment"].startswith(commit)
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(folder)
        with subprocess.Popen(
            [sys.executable, HERE / "released_process.py"],
            env=os.environ | {"PYTHONPATH": folder},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process:
            yield Release(commit, process)
