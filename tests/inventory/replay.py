"""A loopback server that answers with objects recorded from a real NetBox or Nautobot.

It cuts the pages itself, so that tests can choose their size and change the data between two.
"""

import gzip
import json
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch
from urllib.parse import parse_qs, urlencode, urlsplit

from tecc_db.inventory.rest.client import Client

RECORDED = Path(__file__).with_name("recorded")
TOKEN = "0123456789abcdef0123456789abcdef01234567"
LONG_AGO = "2020-01-01T00:00:00Z"
_PAGING = ("limit", "offset", "ordering", "sort")


def _list_name(path, parameters):
    """A request for other fields or filters than were recorded finds no list."""
    rest = sorted(
        (name, ",".join(value) if isinstance(value, tuple) else value)
        for name, value in parameters.items()
        if name not in _PAGING
    )
    return f"{path}?{urlencode(rest, safe=',')}"


@contextmanager
def recording(release, save, **by_database):
    """Keeps the lists that a real server gives inside the block, and what its database gave."""
    lists, real_get = {}, Client.get

    def get(client, path, parameters):
        answer = real_get(client, path, parameters)
        lists.setdefault(_list_name(path, parameters), answer["results"])
        return answer

    with patch.object(Client, "get", get):
        yield
    if save:
        content = json.dumps({"lists": lists, **by_database}, indent=1).encode()
        (RECORDED / f"{release}.json.gz").write_bytes(gzip.compress(content, mtime=0))


def read_recording(name):
    return json.loads(gzip.decompress((RECORDED / f"{name}.json.gz").read_bytes()))


class Request(NamedTuple):
    path: str  # below the API's root, if it is there
    parameters: dict
    authorization: str | None

    def is_page(self, path, later=False):
        """Whether it is part of the reading of a list, and with `later`, not its first page."""
        is_later = self.parameters["offset"] != "0"
        return self.path == path and not self.is_newest_first and is_later == later

    @property
    def is_newest_first(self):
        return "-last_updated,id" in (self.parameters.get("ordering"), self.parameters.get("sort"))


class Reply(NamedTuple):
    status: int
    body: object = b""  # bytes, a generator of bytes, or JSON
    headers: tuple = ()


class Replay:
    """`interfere(request)` runs first. If it gives a `Reply`, that is sent in place of the page."""

    def __init__(self, release, tls=None, prefix=""):
        recorded = read_recording(release)
        self.system = release.partition("-")[0]
        self.lists, self.by_sql = recorded["lists"], recorded["by_sql"]
        self.requests = []
        for objects in self.lists.values():
            for each in objects:
                each["last_updated"] = LONG_AGO
        self.page_size = 1000
        self.interfere = lambda request: None
        self._prefix = prefix
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.replay = self
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}{prefix}"
        self.links_to = self.url

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def objects(self, path):
        """The first list that was recorded at `path`, to be changed in place."""
        return next(each for name, each in self.lists.items() if name.startswith(f"{path}?"))

    def save(self, changed, **fields):
        """Changes an object as a user would, so that it counts as recently updated."""
        changed.update({"last_updated": datetime.now(UTC).isoformat()} | fields)

    def answer(self, address, authorization):
        parts = urlsplit(address)
        path = parts.path.removeprefix(f"{self._prefix}/api/").rstrip("/")
        parameters = {name: ",".join(each) for name, each in parse_qs(parts.query).items()}
        self.requests.append(Request(path, parameters, authorization))
        if reply := self.interfere(self.requests[-1]):
            return reply
        objects = self.lists.get(_list_name(path, parameters))
        if objects is None and path == "dcim/interfaces":  # all, where filters left one out
            filtered = (part for name, part in self.lists.items() if name.startswith(path))
            objects = list({each["id"]: each for part in filtered for each in part}.values())
        if objects is None:
            return Reply(404, b"<h1>Not found</h1>")
        if self.requests[-1].is_newest_first:
            objects = sorted(objects, key=lambda each: each["last_updated"] or "9", reverse=True)
        first = int(parameters["offset"])
        end = first + min(int(parameters["limit"]), self.page_size)
        following = f"{self.links_to}/api/{path}/?{urlencode(parameters | {'offset': end})}"
        page = {"count": len(objects), "next": following if end < len(objects) else None}
        return Reply(200, page | {"results": objects[first:end]})


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        status, body, headers = self.server.replay.answer(self.path, self.headers["Authorization"])
        if isinstance(body, dict | list):
            body = json.dumps(body).encode()
        headers = dict(headers)
        self.close_connection = not isinstance(body, bytes) or "Content-Length" in headers
        if isinstance(body, bytes):
            headers.setdefault("Content-Length", len(body))
        with suppress(OSError):  # the client has given up
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            for part in [body] if isinstance(body, bytes) else body:
                self.wfile.write(part)

    def log_message(self, *_):
        pass
