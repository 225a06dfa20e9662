"""An array that can grow, reads its pages when first touched, and knows which it changed."""

from __future__ import annotations

import mmap
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tecc_db.core.graph import Ints

PAGE = 4096  # bytes

Numbers = NDArray[Any]
# Fills a buffer with whole pages, given the number of the first.
Fetch = Callable[[int, memoryview], None]


def pages_with_room(size: int) -> int:
    """How many pages to set aside for so many bytes."""
    return (size + size // 8) // PAGE + 2


class Column:
    def __init__(self, dtype: Any, count: int, pages: int, fetch: Fetch | None = None) -> None:
        self._count = count
        self._fetch = fetch
        self._shift = (PAGE // np.dtype(dtype).itemsize).bit_length() - 1
        self._allocate(dtype, pages)
        self._unread = bytearray([fetch is not None]) * pages
        self._unread_count = pages if fetch else 0
        self.changed_pages: set[int] = set()

    def _allocate(self, dtype: Any, pages: int) -> None:
        # Unlike NumPy's huge pages, this takes up memory only where it is touched.
        self._bytes = memoryview(mmap.mmap(-1, pages * PAGE, access=mmap.ACCESS_COPY))
        self._array: Numbers = np.frombuffer(self._bytes, dtype)
        self._items = self._array.data  # indexing this gives plain integers, and quickly

    @classmethod
    def of(cls, values: Numbers) -> Column:
        column = cls(values.dtype, len(values), pages_with_room(values.nbytes))
        column._array[: len(values)] = values
        return column

    @property
    def is_filed(self) -> bool:
        """Whether it came from a file, and still fits its place there."""
        return self._fetch is not None

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: int) -> int:
        if self._unread[index >> self._shift]:
            self._read(index >> self._shift, 1)
        return self._items[index]

    def two(self, index: int) -> tuple[int, int]:
        """The item at an even index, and the next."""
        if self._unread[index >> self._shift]:
            self._read(index >> self._shift, 1)
        return self._items[index], self._items[index + 1]

    def __setitem__(self, index: int, value: int) -> None:
        page = index >> self._shift
        if self._unread[page]:
            self._read(page, 1)
        self._items[index] = value
        self.changed_pages.add(page)

    def append(self, *values: int) -> None:
        first = self._count
        if first + len(values) > len(self._items):
            self._grow(first + len(values))
        self._count += len(values)
        for value in values:
            self[first] = value
            first += 1

    def _grow(self, count: int) -> None:
        kept = self.whole()
        pages = pages_with_room(count * kept.itemsize)
        self._allocate(kept.dtype, pages)
        self._array[: len(kept)] = kept
        self._fetch, self._unread = None, bytearray(pages)

    def stretch(self, first: int, stop: int) -> memoryview:
        for page in range(first >> self._shift, ((stop - 1) >> self._shift) + 1):
            if self._unread[page]:
                self._read(page, 1)
        return self._items[first:stop]

    def take(self, indexes: Ints) -> Numbers:
        if self._unread_count and self._is_most(indexes):
            self.whole()
        for page in self._pages_of(indexes) if self._unread_count else ():
            if self._unread[page]:
                self._read(page, 1)
        return self._array.take(indexes)

    def put(self, indexes: Ints, values: Numbers) -> None:
        if self._unread_count:
            self.take(indexes)
        self._array[indexes] = values
        self.changed_pages.update(self._pages_of(indexes))

    def whole(self) -> Numbers:
        """A view of every item, to be read only."""
        first = self._unread.find(1) if self._unread_count else -1
        while first >= 0:
            stop = self._unread.find(0, first)
            self._read(first, (len(self._unread) if stop < 0 else stop) - first)
            first = self._unread.find(1, first)
        return self._array[: self._count]

    def page(self, number: int) -> memoryview:
        return self._bytes[number * PAGE : (number + 1) * PAGE]

    def _pages_of(self, indexes: Ints) -> list[int]:
        pages = indexes >> self._shift
        return (np.flatnonzero(np.bincount(pages)) if self._is_most(indexes) else pages).tolist()

    def _is_most(self, indexes: Ints) -> bool:
        """Whether so many items would leave hardly a page untouched."""
        return len(indexes) > 4 * len(self._unread) + 100

    def _read(self, first: int, count: int) -> None:
        assert self._fetch is not None
        self._fetch(first, self._bytes[first * PAGE : (first + count) * PAGE])
        self._unread[first : first + count] = bytes(count)
        self._unread_count -= count
