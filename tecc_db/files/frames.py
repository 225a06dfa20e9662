"""Tables with typed columns, as Python and Parquet hold them, turned into columns of text."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.errors import InputError
from tecc_db.files.draft import ENDS, Draft
from tecc_db.files.graph import as_text
from tecc_db.files.headers import assign_roles, candidate_ends
from tecc_db.files.records import FileOptions
from tecc_db.model.keys import INTEGER, TEXT


class Frame(NamedTuple):
    """Columns of whole numbers or of text, with null for a missing value. Names may repeat."""

    names: list[str]
    columns: list[pa.Array]


def as_frame(data: Any, item_names: Sequence[str] = ENDS) -> Frame:
    """Any table in memory. Items that are no dicts hold the values of `item_names`, in order."""
    library = type(data).__module__.partition(".")[0]
    if library == "polars" and hasattr(data, "collect"):
        data = data.collect()
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        return _of_pandas(data)
    if hasattr(data, "__arrow_c_stream__") and hasattr(data, "schema"):
        table = pa.table(data).flatten()  # the members of a struct are columns too
        return Frame(table.column_names, [plain_column(column) for column in table.columns])
    if isinstance(data, Mapping):
        return _of_columns(data)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _of_columns({name: data[name].tolist() for name in data.dtype.names})
    if isinstance(data, str | bytes) or not isinstance(data, Iterable):
        raise InputError(
            f"a {type(data).__name__} cannot be read. Give a path, a URL, a frame, a list of pairs "
            "or dicts, a NetworkX graph, or a connection of SQLAlchemy or Neo4j."
        )
    records = [_flattened(_record(item, item_names, row)) for row, item in enumerate(data)]
    names = list(dict.fromkeys(name for record in records for name in record)) or item_names
    return _of_columns({name: [record.get(name) for record in records] for name in names})


def _of_pandas(frame: Any) -> Frame:
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    columns = []
    for _, series in frame.items():
        if series.dtype == object:  # which Arrow would refuse, or force into one type
            columns.append(column_of(series.where(series.notna(), None).tolist()))
        else:
            columns.append(plain_column(pa.array(series, from_pandas=True)))
    names = [*ENDS] if list(frame.columns) == [0, 1] else [str(name) for name in frame.columns]
    return Frame(names, columns)


def _of_columns(columns: Mapping[Any, Any]) -> Frame:
    are_lists = not any(
        isinstance(values, str | Mapping) or not hasattr(values, "__len__")
        for values in columns.values()
    )
    if not are_lists or len(set(map(len, columns.values()))) > 1:
        raise InputError("a dict is read as columns. Give each name a list, all of one length.")
    return Frame([*map(str, columns)], [column_of(list(values)) for values in columns.values()])


def _record(item: Any, names: Sequence[str], row: int) -> Mapping[Any, Any]:
    if isinstance(item, Mapping):
        return item
    if hasattr(item, "_asdict"):  # a named tuple, a SQL row
        return item._asdict()
    is_sequence = isinstance(item, tuple | list | np.ndarray)
    values = list(item) if is_sequence else [item]
    # NetworkX lists its edges and nodes with a dict of attributes behind them.
    more = values.pop() if values and isinstance(values[-1], Mapping) else {}
    if len(values) != len(names):
        form = f"({', '.join(names)})" if len(names) > 1 else f"the {names[0]}"
        raise InputError(f"item {row} is {item!r:.60}. Give {form}, or a dict.")
    return {**more, **dict(zip(names, values, strict=True))}


def _flattened(record: Mapping[Any, Any]) -> dict[Any, Any]:
    """The members of an inner dict are columns too, such as `vars.state`."""
    flat: dict[Any, Any] = {}
    for name, value in record.items():
        is_nested = isinstance(value, Mapping)
        flat |= {f"{name}.{k}": inner for k, inner in value.items()} if is_nested else {name: value}
    return flat


def column_of(values: list[Any]) -> pa.Array:
    """Python's values as whole numbers if all of them are, and otherwise as text."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds and bool not in kinds and all(issubclass(kind, Integral) for kind in kinds):
        with suppress(OverflowError, pa.ArrowInvalid):
            return pa.array(values, INTEGER)
    return pa.array(values if kinds <= {str} else [cell_text(value) for value in values], TEXT)


def cell_text(value: Any) -> str | None:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    if isinstance(value, bytes):
        return value.hex()
    return as_text(value) if isinstance(value, str | int | float | None) else str(value)


def plain_column(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """A column of any Arrow type as whole numbers or text."""
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if pa.types.is_dictionary(column.type):
        return plain_column(column.dictionary).take(column.indices)
    if pa.types.is_floating(column.type):  # pandas makes 7.0 of 7 in a column that has a gap
        column = pc.if_else(pc.is_nan(column), None, column)
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        with suppress(pa.ArrowException):
            return column.cast(INTEGER)
    if "binary" not in str(column.type) and not isinstance(column.type, pa.BaseExtensionType):
        with suppress(pa.ArrowException):
            return column.cast(TEXT)
    return pa.array([cell_text(value) for value in column.to_pylist()], TEXT)


def frame_draft(frame: Frame, options: FileOptions, first_row: int = 0) -> Draft:
    """A frame of links. Messages count its rows from `first_row`."""
    names = frame.names
    roles, warnings = assign_roles(names, options, candidate_ends(names, options), "column")
    return Draft(
        {role: frame.columns[at].cast(TEXT) for role, at in roles.items()},
        lambda row: f"row {row + first_row}",
        tuple(warnings),
        titles={role: names[at] for role, at in roles.items()},
        unread={
            name if names.index(name) == at else f"{name} ({at + 1})": frame.columns[at].cast(TEXT)
            for at, name in enumerate(names)
            if at not in roles.values()
        },
    )
