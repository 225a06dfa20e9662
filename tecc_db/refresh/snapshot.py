"""Keeps the live graph from one refresh to the next, in memory and in a file.

Both are only accelerators. They are used if they carry the token that the database has now and
their checksums hold; anything else, and any failure to write, merely leads to a scan.
"""

from __future__ import annotations

import hashlib
import os
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tecc_db.atomic import remove_leftovers
from tecc_db.refresh.labels import Tally
from tecc_db.refresh.live.building import Columns, Whole
from tecc_db.refresh.live.excerpt import everything
from tecc_db.refresh.live.graph import Counts, LiveGraph
from tecc_db.refresh.live.pagefile import DamagedError, PageFile, write_pages

MOST_PAGES_AT_ONCE = 1024  # writing more than this waits for `save`
LONGEST_WAIT = 1.0  # seconds, for a process that has committed to finish saving


class Snapshot:
    def __init__(self, address: str, name: str | None) -> None:
        self._file_name = hashlib.sha256(repr((address, name)).encode()).hexdigest()[:32]
        self._graph: LiveGraph | None = None
        self._file: PageFile | None = None
        self._token: str | None = None  # of the run that the graph equals, if any
        self._unsaved = False

    @property
    def path(self) -> Path:
        folder = os.environ.get("TECC_CACHE_DIR")
        if not folder:
            import platformdirs

            folder = platformdirs.user_cache_dir("tecc_db")
        return Path(folder) / f"{self._file_name}.snapshot"

    def read(self, token: str) -> LiveGraph | None:
        """That run's graph, to be left as it is. Using it may raise DamagedError."""
        if self._token != token:
            self._drop()
            with suppress(OSError):
                self._open(token)
        return self._graph

    def edit(self, token: str) -> LiveGraph | None:
        """The same, to be changed: it is void until `advancing` has ended well."""
        graph, self._token = self.read(token), None
        return graph

    @contextmanager
    def advancing(self, token: str) -> Iterator[None]:
        """Around the commit of what `edit` led to. If that fails, the file is still good."""
        assert self._graph is not None
        changed = sum(len(column.changed_pages) for column in self._graph.columns.values())
        file = self._file_to_amend()
        is_quick = changed <= MOST_PAGES_AT_ONCE if file else self._is_small()
        if file and is_quick:
            with suppress(OSError):  # the commit frees the lock, so the next holder is told to wait
                file.write_note({**file.note, "next": token})
        yield
        self._token, self._unsaved = token, True
        if self._graph.is_worn:
            try:
                self._keep(token, everything(self._graph))
            except DamagedError:
                self.delete()
        elif is_quick:
            self.save()

    @contextmanager
    def replacing(self, token: str, whole: Whole) -> Iterator[None]:
        """Saves a scan while it is committed. If the commit fails, no one has its token."""
        with ThreadPoolExecutor(1) as background:
            keeping = background.submit(self._keep, token, whole)
            yield
        keeping.result()

    def save(self) -> None:
        graph, token = self._graph, self._token
        if not (self._unsaved and graph and token):
            return
        self._unsaved = False
        try:
            if file := self._file_to_amend():
                file.write_changes(_note(token, graph.counts), graph.columns)
            else:
                columns = ((name, column.whole()) for name, column in graph.columns.items())
                self._write(token, graph.counts, columns)
        except DamagedError:
            self._drop()
        except OSError:
            self._file = None

    def hold(self, token: str) -> None:
        """Reads in the whole graph, so that no later refresh waits for a page of it."""
        self.read(token)
        try:
            for column in self._graph.columns.values() if self._graph else ():
                column.whole()
        except DamagedError:
            self.delete()

    def release(self) -> None:
        """Frees the memory of a graph that can be read again."""
        if not self._unsaved and self._file and self._file.is_as_we_left_it():
            self._drop()

    def delete(self) -> None:
        self._drop()
        with suppress(OSError):
            remove_leftovers(self.path)
            self.path.unlink()

    def _drop(self) -> None:
        self._graph, self._file, self._token, self._unsaved = None, None, None, False

    def _is_small(self) -> bool:
        assert self._graph is not None
        return len(self._graph.role) + len(self._graph.standing) < 32 * MOST_PAGES_AT_ONCE

    def _file_to_amend(self) -> PageFile | None:
        assert self._graph is not None
        fits = all(column.is_filed for column in self._graph.columns.values())
        return self._file if fits and self._file and self._file.is_as_we_left_it() else None

    def _keep(self, token: str, whole: Whole) -> None:
        self._drop()
        with suppress(OSError):
            self._write(token, whole.counts(), whole.columns())
        if self._graph is None:
            self._graph, self._token = whole.in_memory(), token

    def _write(self, token: str, counts: Counts, columns: Columns) -> None:
        path = self.path
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_pages(path, _note(token, counts), columns)
        self._open(token)

    def _open(self, token: str) -> None:
        file, deadline = PageFile(self.path), time.monotonic() + LONGEST_WAIT
        while file.note.get("next") == token and time.monotonic() < deadline:
            time.sleep(0.005)
            with suppress(DamagedError):  # the directory was being written
                file = PageFile(self.path)
        if file.note["token"] == token:
            counts = Counts(**{**file.note["counts"], "cuts": Tally(*file.note["counts"]["cuts"])})
            self._graph = LiveGraph(file.columns(), counts)
            self._file, self._token = file, token


def _note(token: str, counts: Counts) -> dict[str, Any]:
    return {"token": token, "counts": dict(vars(counts))}
