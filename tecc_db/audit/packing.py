"""Named arrays as bytes: a compressed Arrow IPC stream of one row, with a list for each array."""

from __future__ import annotations

from typing import Any

import pyarrow as pa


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
