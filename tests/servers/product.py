"""What each database product tells the code that runs it."""

import random
import secrets
import signal
import socket
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, Self

LOOPBACK = "127.0.0.1"
# Below the ephemeral range, so that no outgoing connection takes the port during a restart.
PORTS = range(20_000, 32_000)

Settings = Mapping[str, object]


class ServerError(RuntimeError):
    """A test server could not be installed, started or emptied."""


@dataclass(frozen=True)
class Setup:
    port: int
    password: str
    large: bool
    settings: Settings
    standby_of: str | None = None

    @classmethod
    def new(cls, *, large: bool = False, settings: Settings | None = None) -> Self:
        return cls(free_port(), f"pw{secrets.token_hex(8)}", large, settings or {})


@dataclass(frozen=True)
class Command:
    """How to run a server as a local process."""

    arguments: list[str]
    crash_signal: signal.Signals = signal.SIGKILL


@dataclass(frozen=True)
class Image:
    """How to run a server as a container."""

    tag: str
    port: int
    environment: dict[str, str]
    arguments: list[str] = field(default_factory=list)


class Product(Protocol):
    runs_as_root: bool

    def url(self, setup: Setup) -> str:
        """The administrator's address."""

    def install(self, folder: Path, setup: Setup) -> None:
        """Create the server's files in an empty folder."""

    def command(self, folder: Path, setup: Setup) -> Command:
        """Asked before each start, since the settings can change."""

    def image(self, setup: Setup) -> Image: ...

    def ping(self, url: str) -> None:
        """Raise unless the server answers queries."""

    def fresh_url(self, url: str) -> str:
        """The address of an empty database."""


def free_port() -> int:
    # SystemRandom, because workers that seed `random` alike would choose the same port.
    for port in random.SystemRandom().sample(PORTS, 100):
        with socket.socket() as probe:
            try:
                probe.bind((LOOPBACK, port))
            except OSError:
                continue
            return port
    raise ServerError(f"Found no free port between {PORTS.start} and {PORTS.stop}.")


def new_database_name() -> str:
    return f"test_{secrets.token_hex(6)}"
