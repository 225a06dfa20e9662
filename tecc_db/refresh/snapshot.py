"""The topology and labels of the last run, kept in a file so that a new process need not scan.

The file is only an accelerator. It is used if its checksums hold and it carries the token that the
database has now; anything else, and any failure to write it, merely leads to a scan.

Format: MAGIC and the token, then for each of _COLUMNS its length (8 bytes; 0 if absent), its CRC-32
and an Arrow IPC stream. A column at a time, so that no second copy of the whole is ever held.
"""

from __future__ import annotations

import hashlib
import os
import zlib
from contextlib import suppress
from dataclasses import fields
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import pyarrow as pa

from tecc_db.atomic import write_atomically
from tecc_db.model.topology import Topology
from tecc_db.refresh.labels import CutRows, Labels, NodeIds

MAGIC = b"tecc snapshot 1a\n"
_KEY_COLUMNS = ("node_keys", "node_handles", "link_handles", "link_keys", "skipped")
_TOPOLOGY = tuple(field.name for field in fields(Topology))
_COLUMNS = (*_TOPOLOGY, *NodeIds._fields, *CutRows._fields, "island_ids", "island_sizes")


class Memory(NamedTuple):
    token: str
    topology: Topology
    labels: Labels


class SnapshotFile:
    def __init__(self, address: str, name: str | None) -> None:
        self._file_name = hashlib.sha256(repr((address, name)).encode()).hexdigest()[:32]

    @property
    def path(self) -> Path:
        folder = os.environ.get("TECC_CACHE_DIR")
        if not folder:
            import platformdirs

            folder = platformdirs.user_cache_dir("tecc_db")
        return Path(folder) / f"{self._file_name}.snapshot"

    def save(self, memory: Memory) -> None:
        topology, (nodes, cuts, *islands) = memory.topology, memory.labels
        columns = [*(getattr(topology, name) for name in _TOPOLOGY), *nodes, *cuts, *islands]
        if topology.node_keys is topology.node_handles:
            columns[_COLUMNS.index("node_keys")] = None
        parts = chain([MAGIC, memory.token.encode()], chain.from_iterable(map(_packed, columns)))
        with suppress(OSError):
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_atomically(self.path, parts, private=True)

    def load(self, token: str) -> Memory | None:
        header = MAGIC + token.encode()
        try:
            with self.path.open("rb") as file:
                if file.read(len(header)) != header:
                    return None
                columns = {name: _unpacked(file, name in _KEY_COLUMNS) for name in _COLUMNS}
        except OSError:
            return None
        if columns["node_keys"] is None:
            columns["node_keys"] = columns["node_handles"]
        labels = Labels(
            NodeIds._make(columns[name] for name in NodeIds._fields),
            CutRows._make(columns[name] for name in CutRows._fields),
            columns["island_ids"],
            columns["island_sizes"],
        )
        return Memory(token, Topology(*(columns[name] for name in _TOPOLOGY)), labels)

    def delete(self) -> None:
        with suppress(OSError):
            self.path.unlink()


def _packed(column: Any) -> tuple[bytes, bytes, bytes]:
    sink = pa.BufferOutputStream()
    if column is not None:
        record = pa.record_batch({"values": column})
        options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        with pa.ipc.new_stream(sink, record.schema, options=options) as writer:
            writer.write_batch(record)
    body = sink.getvalue()
    length = len(body).to_bytes(8)
    return length, _checksum(length, body), body


def _unpacked(file: BinaryIO, as_keys: bool) -> Any:
    length, checksum = file.read(8), file.read(4)
    body = file.read(min(int.from_bytes(length), os.fstat(file.fileno()).st_size))
    if checksum != _checksum(length, body):
        raise OSError("the snapshot is damaged")
    if not body:
        return None
    options = pa.ipc.IpcReadOptions(use_threads=False)
    values = pa.ipc.open_stream(body, options=options).read_next_batch()["values"]
    # Writable, as in a process that never loaded one, so that the same compiled kernels serve.
    return values if as_keys else values.to_numpy(zero_copy_only=False, writable=True)


def _checksum(length: bytes, body: bytes) -> bytes:
    return zlib.crc32(body, zlib.crc32(length)).to_bytes(4)
