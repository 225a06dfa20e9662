"""One HTTP exchange within a time and a size, neither of which the library bounds as a whole."""

from __future__ import annotations

import socket
import zlib
from contextlib import suppress
from threading import Event, Timer
from typing import Any

import httpx

MAX_BYTES = 64 * 2**20  # after decompression
# Parsed, a short value takes twenty times its text.
MAX_VALUES = 4_000_000
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS


class TooLarge(Exception):
    """An answer beyond a limit. The text names the limit."""


class BoundedHttp:
    """GET requests, one at a time, over one connection."""

    def __init__(self, http: httpx.Client, seconds: float) -> None:
        self._http, self._seconds = http, seconds
        self._socket: socket.socket | None = None
        self._late = Event()

    def close(self) -> None:
        self._http.close()
        self._forget_socket()

    def get(self, url: httpx.URL) -> tuple[httpx.Response, bytes]:
        """The response and its body. Raises `TooLarge`, or the errors of httpx."""
        # The library's time-out is for each read, which a trickle of bytes would never reach.
        self._late.clear()
        deadline = Timer(self._seconds, self._hang_up)
        deadline.start()
        try:
            with self._http.stream(
                "GET", url, headers={"Accept-Encoding": "gzip"}, extensions={"trace": self._trace}
            ) as response:
                body = _body(response)
        except httpx.RequestError:
            if not self._late.is_set():
                raise
        finally:
            deadline.cancel()
            deadline.join()
        if self._late.is_set():
            raise httpx.ReadTimeout("")
        return response, body

    def _trace(self, event: str, details: dict[str, Any]) -> None:
        if event.endswith("connect_tcp.complete"):
            self._forget_socket()
            # A copy, since TLS takes the original over.
            self._socket = details["return_value"].get_extra_info("socket").dup()
            if self._late.is_set():
                self._hang_up()

    def _hang_up(self) -> None:
        self._late.set()
        if connection := self._socket:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _forget_socket(self) -> None:
        if self._socket:
            self._socket.close()


def _body(response: httpx.Response) -> bytes:
    """httpx would expand each compressed part whole, however large it grows."""
    is_packed = response.headers.get("Content-Encoding", "").lower() in ("gzip", "deflate")
    unpacker, body = zlib.decompressobj(_GZIP_OR_ZLIB), bytearray()
    for part in response.iter_raw():
        try:
            body += unpacker.decompress(part, MAX_BYTES + 1 - len(body)) if is_packed else part
        except zlib.error as error:
            raise httpx.DecodingError(str(error)) from None
        if len(body) > MAX_BYTES:
            raise TooLarge(f"{MAX_BYTES // 2**20} MiB")
        if unpacker.eof and unpacker.unused_data:
            raise httpx.DecodingError("data follows the compressed answer")
    if sum(map(body.count, b",[{")) > MAX_VALUES:
        raise TooLarge(f"{MAX_VALUES:,} values")
    return bytes(body)
