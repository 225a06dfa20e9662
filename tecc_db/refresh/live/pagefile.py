"""Columns in a file, of which only the pages that are used are read, and those changed written.

Format: each column in whole pages, with room to grow; a CRC-32 for every page; and a last page,
the directory, of MAGIC, a CRC-32 and JSON. The directory holds the sum of the checksums and is
written last, and every page is checked as it is read. So no mixture of two versions can pass,
whether a crash or another process made it, and nothing needs to be synced or locked.

Pages are read into memory, not mapped: a mapped page could change after it was checked, and a
truncated file would kill the process.
"""

from __future__ import annotations

import json
import os
import weakref
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np

from tecc_db.atomic import write_atomically
from tecc_db.refresh.live.column import PAGE, Column, Numbers, pages_with_room

MAGIC = b"tecc snapshot 2\n"
READ_AT_ONCE = 4 << 20  # bytes; a file this small is read and checked when it is opened


class DamagedError(OSError):
    """A page is not what the directory promised."""


def write_pages(path: Path, note: dict[str, Any], columns: Iterable[tuple[str, Numbers]]) -> None:
    """Takes a column at a time, so that the whole is never held. `note` is the caller's."""

    def parts() -> Iterator[Any]:
        places: dict[str, Any] = {}
        checksums: list[int] = []
        for name, values in columns:
            data = np.ascontiguousarray(values).data.cast("B") if len(values) else memoryview(b"")
            pages, full = pages_with_room(len(data)), len(data) // PAGE * PAGE
            places[name] = values.dtype.name, len(values), len(checksums), pages
            for part in (data[:full], bytes(data[full:]).ljust(pages * PAGE - full, b"\0")):
                checksums += _checksums(memoryview(part))
                yield part
            del values, data
        yield np.array(checksums, "<u4").tobytes()
        yield _packed({"note": note, "columns": places, "sum": sum(checksums)})

    write_atomically(path, parts(), private=True)


class PageFile:
    """Raises OSError if the file is missing, damaged or of another format."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = file = path.open("r+b", buffering=0)
        self._end = file.seek(0, os.SEEK_END) - PAGE
        self._pages = _Pages(file)
        self._written = self._pages.read(max(self._end, 0), PAGE)
        self._directory = _unpacked(self._written)
        self.note: dict[str, Any] = self._directory["note"]

    def columns(self) -> dict[str, Column]:
        places, pages = self._directory["columns"], self._pages
        count = sum(place[-1] for place in places.values())
        if self._end != count * (PAGE + 4):
            raise DamagedError("the snapshot has the wrong length")
        pages.checksums = np.frombuffer(pages.read(count * PAGE, 4 * count), "<u4").copy()
        if pages.total() != self._directory["sum"]:
            raise DamagedError("the snapshot's checksums are damaged")
        columns = {
            name: Column(dtype, length, size, partial(pages.fetch, first))
            for name, (dtype, length, first, size) in places.items()
        }
        for column in columns.values() if self._end <= READ_AT_ONCE else ():
            column.whole()
        return columns

    def is_as_we_left_it(self) -> bool:
        try:
            same_file = os.path.samestat(self._path.stat(), os.fstat(self._file.fileno()))
            return same_file and self._pages.read(self._end, PAGE) == self._written
        except OSError:
            return False

    def write_note(self, note: dict[str, Any]) -> None:
        self._written = _packed({**self._directory, "note": note})
        self._pages.write(self._end, self._written)
        self.note = note

    def write_changes(self, note: dict[str, Any], columns: dict[str, Column]) -> None:
        """The columns are those that `columns` gave, and all are still filed."""
        pages, places = self._pages, self._directory["columns"]
        for name, column in columns.items():
            dtype, _, first, size = places[name]
            places[name] = dtype, len(column), first, size
            for number in column.changed_pages:
                self._directory["sum"] += pages.replace(first + number, column.page(number))
            column.changed_pages.clear()
        self.write_note(note)


class _Pages:
    """The open file, which lasts as long as any column that may still read from it."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self.checksums: Numbers = np.empty(0, "<u4")
        weakref.finalize(self, file.close)

    def total(self) -> int:
        return int(self.checksums.sum(dtype=np.uint64))

    def read(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size)

    def write(self, offset: int, data: bytes | memoryview) -> None:
        self._file.seek(offset)
        self._file.write(data)

    def fetch(self, column_start: int, page: int, buffer: memoryview) -> None:
        first = column_start + page
        try:
            self._file.seek(first * PAGE)
            filled = self._file.readinto(buffer)
            while filled < len(buffer) and (more := self._file.readinto(buffer[filled:])):
                filled += more
        except OSError as error:
            raise DamagedError(str(error)) from error
        if _checksums(buffer) != self.checksums[first : first + len(buffer) // PAGE].tolist():
            raise DamagedError("a page of the snapshot is damaged")

    def replace(self, page: int, data: memoryview) -> int:
        """Returns by how much the sum of the checksums grew."""
        old, new = int(self.checksums[page]), crc32(data)
        self.checksums[page] = new
        self.write(page * PAGE, data)
        self.write(len(self.checksums) * PAGE + 4 * page, new.to_bytes(4, "little"))
        return new - old


def _checksums(pages: memoryview) -> list[int]:
    return [crc32(pages[first : first + PAGE]) for first in range(0, len(pages), PAGE)]


def _packed(directory: dict[str, Any]) -> bytes:
    body = json.dumps(directory).encode().ljust(PAGE - len(MAGIC) - 4)
    return MAGIC + crc32(body).to_bytes(4) + body


def _unpacked(page: bytes) -> dict[str, Any]:
    body = page[len(MAGIC) + 4 :]
    if len(page) != PAGE or page != MAGIC + crc32(body).to_bytes(4) + body:
        raise DamagedError("the snapshot is damaged, or of another format")
    return json.loads(body)
