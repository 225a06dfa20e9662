"""The life of one server, wherever it runs."""

import time
from typing import Protocol, Self

from .product import Product, ServerError, Settings

START_SECONDS = 240


class Host(Protocol):
    """A local process or a container."""

    def launch(self, settings: Settings | None = None) -> None:
        """Start, or start again with the same port and data."""

    def halt(self, *, cleanly: bool = False) -> None:
        """Stop at once, with no chance to save anything, or `cleanly` as by SIGTERM."""

    def remove(self) -> None:
        """Stop and delete the data. Repeatable."""

    def is_running(self) -> bool: ...

    def log(self) -> str: ...


class Server:
    def __init__(self, kind: str, product: Product, url: str, host: Host | None) -> None:
        self.kind = kind
        self.url = url
        self._product = product
        self._host = host

    @classmethod
    def start(cls, kind: str, product: Product, url: str, host: Host) -> Self:
        server = cls(kind, product, url, host)
        try:
            server._launch(host)
        except BaseException:
            host.remove()
            raise
        return server

    @classmethod
    def borrow(cls, kind: str, product: Product, url: str, variable: str) -> Self:
        try:
            product.ping(url)
        except Exception as error:
            raise ServerError(
                f"The server in {variable} does not answer ({error}). "
                "Start it, or unset the variable to get a new one."
            ) from None
        return cls(kind, product, url, host=None)

    def fresh_url(self) -> str:
        """The administrator's URL of an empty database. On Neo4j this wipes the only one."""
        return self._product.fresh_url(self.url)

    def restart(self, settings: Settings | None = None, *, cleanly: bool = False) -> None:
        """Crash or stop the server, start it on the same port and data, and wait for an answer.

        `settings` hold until the next restart.
        """
        if self._host is None:
            raise ServerError(
                f"Cannot restart a {self.kind} server that was started elsewhere. "
                "Unset its TECC_TEST_*_URL variable to run this test."
            )
        self._host.halt(cleanly=cleanly)
        self._launch(self._host, settings)

    def stop(self) -> None:
        """Stop the server and delete its data. One that was started elsewhere is left alone."""
        if self._host is not None:
            self._host.remove()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _launch(self, host: Host, settings: Settings | None = None) -> None:
        host.launch(settings)
        deadline = time.monotonic() + START_SECONDS
        while True:
            try:
                return self._product.ping(self.url)
            except Exception as error:
                if not host.is_running():
                    cause = "exited while starting"
                elif time.monotonic() > deadline:
                    cause = f"did not answer within {START_SECONDS} s ({error})"
                else:
                    time.sleep(0.1)
                    continue
            raise ServerError(f"The {self.kind} server {cause}. Its log ends:\n{tail(host.log())}")


def tail(log: str) -> str:
    return "\n".join(log.splitlines()[-40:])
