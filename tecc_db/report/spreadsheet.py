"""Every finding as a row of CSV."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from tecc_db.audit.result import AuditResult
from tecc_db.report.saving import FilePath, save
from tecc_db.wording import iso_time

# What a spreadsheet would run. An apostrophe gets another, so that removing one restores any text.
_FORMULA = r"^(\s*[-=+@]|[\t\r\n'])"


def write_csv(result: AuditResult, path: FilePath) -> None:
    table = result.to_arrow()
    columns = [_cells(column.combine_chunks()) for column in table.columns]
    sink = pa.BufferOutputStream()
    csv.write_csv(pa.table(columns, table.column_names), sink)
    save(path, sink.getvalue().to_pybytes())


def _cells(column: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(column.type):
        times = column.dictionary_encode()
        written = [iso_time(time) for time in times.dictionary.to_pylist()]
        return pa.array(written, pa.string()).take(times.indices)
    if (
        pa.types.is_integer(column.type)
        or pa.types.is_floating(column.type)
        or not pc.any(pc.match_substring_regex(column, _FORMULA)).as_py()
    ):
        return column
    return pc.replace_substring_regex(column, _FORMULA, r"'\1", max_replacements=1)
