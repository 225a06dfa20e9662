"""The document that one audit hands to the next.

    MAGIC | version (2 bytes) | CRC-32 of the rest | the parts, each but the last after its length

Each part is a compressed Arrow IPC stream of one row, with a list for each array. Format 1 has the
first two parts.
"""

from __future__ import annotations

import struct
import zlib
from typing import Any, NamedTuple

import pyarrow as pa

from tecc_db.errors import InputError

MAGIC = b"tecc audit history\n"
VERSION = 2
_PARTS = {1: 2, 2: 4}
_HEADER = struct.Struct(">HI")
_LENGTH = struct.Struct(">Q")


class History(NamedTuple):
    """Any part may be empty."""

    latest: bytes = b""  # the previous audit's findings
    baseline: bytes = b""  # the baseline's findings
    baseline_network: bytes = b""
    memory: bytes = b""

    def to_bytes(self) -> bytes:
        sized = [piece for part in self[:-1] for piece in (_LENGTH.pack(len(part)), part)]
        body = b"".join([*sized, self[-1]])
        return MAGIC + _HEADER.pack(VERSION, zlib.crc32(body)) + body


def read_history(document: bytes | None) -> tuple[History, list[str]]:
    """The history and warnings. A damaged one starts again."""
    if not document:
        return History(), []
    document = bytes(document)
    if not MAGIC.startswith(document[: len(MAGIC)]):
        raise InputError(
            "The stored audit history is not one that tecc_db wrote, so it was left alone. "
            "If it is a --state file, name another or remove it."
        )
    first = len(MAGIC) + _HEADER.size
    if len(document) >= first + _LENGTH.size:
        version, checksum = _HEADER.unpack_from(document, len(MAGIC))
        if version > VERSION:
            raise InputError(
                f"The audit history has format {version}, and this tecc_db reads up to {VERSION}. "
                "Upgrade tecc_db."
            )
        if version in _PARTS and checksum == zlib.crc32(memoryview(document)[first:]):
            parts = []
            for _ in range(_PARTS[version] - 1):
                stop = first + _LENGTH.size + _LENGTH.unpack_from(document, first)[0]
                parts.append(document[first + _LENGTH.size : stop])
                first = stop
            return History(*[*parts, document[first:]]), []
    return History(), [
        "The audit history is damaged and starts again: every finding counts as new, "
        "and any baseline must be accepted again."
    ]


def pack(arrays: dict[str, Any]) -> bytes:
    batch = pa.record_batch(
        {
            name: pa.LargeListArray.from_arrays([0, len(values)], values)
            for name, values in arrays.items()
        }
    )
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression=pa.Codec("zstd", 1))
    with pa.ipc.new_stream(sink, batch.schema, options=options) as writer:
        writer.write_batch(batch)
    return sink.getvalue().to_pybytes()


def unpack(packed: bytes) -> dict[str, pa.Array]:
    if not packed:
        return {}
    batch = pa.ipc.open_stream(packed).read_next_batch()
    return {name: batch[name].values for name in batch.schema.names}
