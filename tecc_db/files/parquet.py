"""Parquet files, read with Arrow."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.frames import Frame, as_frame


def read_parquet(data: bytes) -> Frame:
    try:
        metadata = parquet.read_metadata(pa.BufferReader(data))
        groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
        limits.check_further_columns(metadata.num_columns)
        limits.check_decompressed_size(sum(group.total_byte_size for group in groups), len(data))
        limits.check_decompressed_values(sum(group.num_rows for group in groups), len(data))
        # Where a column's description is damaged, this raises, and `group.column` would abort.
        parquet.ParquetFile(pa.BufferReader(data)).scan_contents()
        chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
        limits.check_decompressed_size(sum(c.total_uncompressed_size for c in chunks), len(data))
        limits.check_decompressed_values(sum(chunk.num_values for chunk in chunks), len(data))
        # A text that is stored once stays so until we know how large its repeats would be.
        leaves = list({chunk.path_in_schema for chunk in chunks})
        table = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=leaves).read(
            use_threads=False
        )
        size = sum(_written_out(chunk) for column in table.columns for chunk in column.chunks)
        limits.check_decompressed_size(size, len(data))
        table.validate(full=True)
        # pandas keeps a frame's row numbers in such a column.
        return as_frame(table.select([n for n in table.column_names if "__index_level_" not in n]))
    except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
        said = str(error).partition("\n")[0]
        raise InputError(f"the file is damaged or is no Parquet ({said}). Save it again.") from None


def _written_out(array: pa.Array) -> int:
    """The bytes that its texts take once each repeat is spelled out."""
    if pa.types.is_dictionary(array.type):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    if pa.types.is_struct(array.type):
        return sum(map(_written_out, array.flatten()))
    return _written_out(array.values) if pa.types.is_nested(array.type) else 0
