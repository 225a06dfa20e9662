"""A server as a local process, with its files in a temporary folder."""

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from .product import Command, Product, ServerError, Settings, Setup
from .server import tail

NOBODY = 65534
IN_MEMORY = "/dev/shm"
ROOM_FOR_A_RUN = 8 << 30  # PostgreSQL takes 8 MB for each test
# `read` returns when our end of the pipe closes, so the server goes even if we are killed.
WATCHDOG = 'read -r _; kill -s "$1" "$2"; sleep 2; rm -rf "$3"'


class Process:
    def __init__(self, product: Product, setup: Setup) -> None:
        self._product = product
        self._setup = setup
        self._folder = Path(tempfile.mkdtemp(prefix="tecc-server-", dir=_place_for(setup)))
        self._log = self._folder / "server.log"
        self._command: Command | None = None
        self._running: tuple[subprocess.Popen[bytes], subprocess.Popen[bytes]] | None = None

    def launch(self, settings: Settings | None = None) -> None:
        account = {} if self._product.runs_as_root else unprivileged()
        if self._command is None:
            if account:
                os.chown(self._folder, NOBODY, NOBODY)
            self._product.install(self._folder, self._setup)
        setup = replace(self._setup, settings={**self._setup.settings, **(settings or {})})
        self._command = self._product.command(self._folder, setup)
        with self._log.open("ab") as log:
            server = subprocess.Popen(
                self._command.arguments,
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **account,
            )
        signal_name = self._command.crash_signal.name.removeprefix("SIG")
        watchdog = subprocess.Popen(
            ["sh", "-c", WATCHDOG, "watchdog", signal_name, str(server.pid), self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._running = server, watchdog

    def halt(self, *, cleanly: bool = False) -> None:
        if self._running is None or self._command is None:
            return
        (server, watchdog), self._running = self._running, None
        watchdog.kill()
        watchdog.communicate()
        server.send_signal(signal.SIGTERM if cleanly else self._command.crash_signal)
        server.wait()

    def remove(self) -> None:
        self.halt()
        shutil.rmtree(self._folder, ignore_errors=True)

    def is_running(self) -> bool:
        return self._running is not None and self._running[0].poll() is None

    def log(self) -> str:
        return self._log.read_text(errors="replace") if self._log.exists() else ""


def _place_for(setup: Setup) -> str | None:
    """In memory if there is room, since Neo4j syncs each commit and a disk is slow to delete."""
    if setup.large or "TMPDIR" in os.environ or not os.access(IN_MEMORY, os.W_OK):
        return None
    return IN_MEMORY if shutil.disk_usage(IN_MEMORY).free > ROOM_FOR_A_RUN else None


def unprivileged() -> dict[str, Any]:
    """Arguments for `subprocess` that give up root, which the SQL servers refuse to run as."""
    return {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}


def find_program(name: str, *, package: str, also_in: Iterable[Path] = ()) -> str:
    folders = [os.environ.get("PATH", ""), *map(str, also_in)]
    if program := shutil.which(name, path=os.pathsep.join(folders)):
        return program
    raise ServerError(
        f"Cannot find `{name}`. Install it (on Debian: apt-get install {package}), "
        "or start a Docker engine."
    )


def run(arguments: list[str], folder: Path, **options: Any) -> None:
    """Run one step of an installation."""
    result = subprocess.run(
        arguments,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        **options,
    )
    if result.returncode:
        raise ServerError(f"{arguments[0]} failed. Its output ends:\n{tail(result.stdout)}")
