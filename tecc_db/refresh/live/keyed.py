"""Keys by slot, and a hash index from key to slot.

Slots are only ever added. The slots of one bucket form a list, through the column `.next`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias
from zlib import crc32

import numpy as np
import pyarrow as pa

from tecc_db.core.compiled import AHEAD, lean_kernel, prefetch
from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.model import keys
from tecc_db.model.keys import Keys
from tecc_db.refresh.live.column import Column, Numbers

# An integer, or text as its UTF-8 bytes, which sort as Arrow sorts them; None for a null.
Value: TypeAlias = Any

_NULL, _REMOVED = -2, -3  # in `.next`, for slots that are in no bucket
_BYTES = pa.large_binary()
_SCATTER = 0x9E3779B97F4A7C15  # Fibonacci hashing
_CHUNK = 1 << 16


class KeyColumn:
    def __init__(self, columns: dict[str, Column], name: str) -> None:
        self._columns, self._name = columns, name
        self._bind()

    def _bind(self) -> None:
        columns, name = self._columns, self._name
        self._values = columns[name]  # integers, or where each text begins
        self._text = columns.get(f"{name}.text")
        self._buckets, self._next = columns[f"{name}.buckets"], columns[f"{name}.next"]

    def __len__(self) -> int:
        return len(self._next)

    def __getitem__(self, slot: int) -> Value:
        if self._next[slot] == _NULL:
            return None
        if self._text is None:
            return self._values[slot]
        return bytes(self._text.stretch(self._values[slot], self._values[slot + 1]))

    def admit(self, *given: Keys) -> list[list[Value]]:
        """The keys as this column holds them. The first text turns a column of integers to text."""
        if self._text is None and any(keys.holds_text(some) for some in given):
            every = keys.convert(self.take_or_null(np.arange(len(self))), keys.TEXT)
            rebuilt = key_columns(self._name, every, self._next.whole() == _REMOVED)
            self._columns.update((name, Column.of(values)) for name, values in rebuilt)
            self._bind()
        if self._text is None:
            return [some.to_pylist() for some in given]
        return [keys.convert(some, keys.TEXT).view(_BYTES).to_pylist() for some in given]

    def as_keys(self, values: Sequence[Value]) -> Keys:
        if self._text is None:
            return pa.array(values, keys.INTEGER)
        return pa.array(values, _BYTES).view(keys.TEXT)

    def find(self, key: Value, other_than: int = NONE) -> int:
        """The key's slot, or NONE."""
        slot = self._buckets[self._bucket(key)]
        while slot != NONE and (slot == other_than or self[slot] != key):
            slot = self._next[slot]
        return slot

    def is_repeated(self, slot: int) -> bool:
        return (key := self[slot]) is not None and self.find(key, other_than=slot) != NONE

    def add(self, key: Value) -> int:
        slot = len(self)
        if self._text is None:
            self._values.append(key or 0)
        else:
            self._text.append(*(key or b""))
            self._values.append(len(self._text))
        if key is None:
            self._next.append(_NULL)
        else:
            bucket = self._bucket(key)
            self._next.append(self._buckets[bucket])
            self._buckets[bucket] = slot
        return slot

    def remove(self, slot: int) -> None:
        """The slot keeps its key, but is found no more."""
        if (key := self[slot]) is None:
            return
        holder, index = self._buckets, self._bucket(key)
        while holder[index] != slot:
            holder, index = self._next, holder[index]
        holder[index] = self._next[slot]
        self._next[slot] = _REMOVED

    def take(self, slots: Ints) -> Keys:
        """The keys of slots that hold no null."""
        if self._text is None:
            return pa.array(self._values.take(slots))
        if 32 * len(slots) <= len(self):
            return self.as_keys([self[slot] for slot in slots.tolist()])
        buffers = [pa.py_buffer(column.whole()) for column in (self._values, self._text)]
        return pa.Array.from_buffers(keys.TEXT, len(self), [None, *buffers]).take(slots)

    def take_or_null(self, slots: Ints) -> Keys:
        found, is_null = self.take(slots), self._next.take(slots) == _NULL
        return found.take(pa.array(np.arange(len(slots)), mask=is_null)) if is_null.any() else found

    def _bucket(self, key: Value) -> int:
        number = key if self._text is None else crc32(key)
        return (number * _SCATTER >> 32 & 0xFFFFFFFF) * len(self._buckets) >> 32


def key_columns(
    name: str, given: Keys, removed: Mask | None = None
) -> Iterator[tuple[str, Numbers]]:
    """What a `KeyColumn` of these keys consists of."""
    filled = given.fill_null("" if given.type == keys.TEXT else 0) if given.null_count else given
    if given.type == keys.INTEGER:
        yield name, filled.to_numpy()
    else:
        _, offsets, text = filled.buffers()
        starts = np.frombuffer(offsets or bytes(8), np.int64)[filled.offset :][: len(filled) + 1]
        yield name, starts - starts[0]
        yield f"{name}.text", np.frombuffer(text or b"", np.uint8)[starts[0] : starts[-1]]

    buckets = np.full(len(given) + 256, NONE, np.int32)
    following = np.empty(len(given), np.int32)
    for first in range(0, len(given), _CHUNK):
        following[first : first + _CHUNK] = _buckets_of(
            filled[first : first + _CHUNK], len(buckets)
        )
    if removed is not None:
        following[removed] = _REMOVED
    if given.null_count:
        following[keys.to_mask(given.is_null())] = _NULL
    _thread.for_size(len(given))(buckets, following)
    yield f"{name}.buckets", buckets
    yield f"{name}.next", following


def _buckets_of(some: Keys, bucket_count: int) -> Numbers:
    if some.type == keys.INTEGER:
        numbers = some.to_numpy().view(np.uint64)
    else:
        texts = some.view(_BYTES).to_numpy(zero_copy_only=False)
        numbers = np.fromiter(map(crc32, texts), np.uint64, len(some))
    half = np.uint64(32)
    return (numbers * np.uint64(_SCATTER) >> half) * np.uint64(bucket_count) >> half


@lean_kernel
def _thread(buckets: Ints, following: Ints) -> None:
    """Puts each slot at the head of the bucket that `following` names, if it names one."""
    for slot in range(len(following)):
        if slot + AHEAD < len(following):
            prefetch(buckets, following[slot + AHEAD])
        bucket = following[slot]
        if bucket >= 0:
            following[slot] = buckets[bucket]
            buckets[bucket] = slot
