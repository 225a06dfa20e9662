"""Results as frames, for notebooks and dashboards."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape
from typing import Any

import pyarrow as pa

from tecc_db.errors import InputError
from tecc_db.model import keys
from tecc_db.model.keys import Key

_ROWS_SHOWN = 20


class Tabular(ABC):
    """A result that has one plain row for each finding or node."""

    @abstractmethod
    def to_arrow(self) -> pa.Table:
        """The rows as an Arrow table, which `polars.from_arrow` takes too."""

    def to_pandas(self) -> Any:
        """The rows as a pandas frame. pandas must be installed."""
        try:
            import pandas as pd
        except ImportError:
            raise InputError("pandas is not installed. Install it, or use to_arrow().") from None
        # A column of integers with gaps would turn into floats, which cannot hold every id.
        return self.to_arrow().to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)

    @property
    def _caption(self) -> str:
        return ""

    def _repr_html_(self) -> str:
        table = self.to_arrow()
        shown = [name for name in table.column_names if table[name].null_count < len(table)]
        rows = [shown, *(row.values() for row in table.select(shown)[:_ROWS_SHOWN].to_pylist())]
        cells = (["" if x is None else escape(str(x)) for x in row] for row in rows)
        lines = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in cells)
        count = f"{min(len(table), _ROWS_SHOWN):,} of {len(table):,} rows"
        return f"<table><caption>{escape(self._caption)} {count}</caption>{lines}</table>"


def key_column(values: Sequence[Key | None]) -> pa.Array:
    """Keys as integers if all are, and otherwise as text."""
    column = keys.from_values(values)
    return column if column.type == keys.INTEGER else keys.to_text(column)
