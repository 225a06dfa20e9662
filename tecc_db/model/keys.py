"""Columns of keys, held in Arrow arrays so that no Python object per link is kept.

A column is int64 or large_string. SQLite and Neo4j can mix types in one column (7 beside '7');
then every value that is not text becomes text behind a tag that keeps it apart and in order.
"""

from __future__ import annotations

import json
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.numbering import locate_densely, number_densely

Keys: TypeAlias = pa.Array
Key: TypeAlias = int | str | float | bytes

INTEGER = pa.int64()
TEXT = pa.large_string()
_TAG = "\x01\x02"
_BIAS = 2**64


def text(value: str) -> pa.Scalar:
    return pa.scalar(value, TEXT)


def from_values(values: Sequence[Any]) -> Keys:
    """Keys for what a driver returned. None stays null."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {str}:
        return pa.array(values, TEXT)
    if kinds <= {int}:
        try:
            return pa.array(values, INTEGER)
        except OverflowError:
            pass
    return pa.array([tagged(value) for value in values], TEXT)


def tagged(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, float | Decimal) and -_BIAS < value < _BIAS and value == int(value):
        value = int(value)  # databases hold 7.0 equal to 7
    if type(value) is int:
        return f"{_TAG}i{value + _BIAS:017x}"
    if isinstance(value, float):
        return f"{_TAG}r{value!r}"
    if isinstance(value, bytes | bytearray | memoryview):
        return f"{_TAG}x{value.hex()}"
    return json.dumps(value, default=str) if isinstance(value, list) else str(value)


def untagged(value: str | None) -> Any:
    if value is None or not value.startswith(_TAG):
        return value
    kind, body = value[2], value[3:]
    if kind == "i":
        return int(body, 16) - _BIAS
    return float(body) if kind == "r" else bytes.fromhex(body)


def has_tags(keys: Keys) -> bool:
    return keys.type == TEXT and bool(pc.any(pc.starts_with(keys, _TAG)).as_py())


def to_values(keys: Keys) -> list[Any]:
    """The inverse of `from_values`."""
    if keys.type == INTEGER and not keys.null_count:
        return keys.to_numpy().tolist()
    values = keys.to_pylist()
    return [untagged(value) for value in values] if has_tags(keys) else values


def to_text(keys: Keys) -> Keys:
    """Keys as a person would type them."""
    if not has_tags(keys):
        return keys.cast(TEXT)
    shown = (value.hex() if isinstance(value, bytes) else value for value in to_values(keys))
    return pa.array([None if value is None else str(value) for value in shown], TEXT)


def unify(*columns: Keys) -> list[Keys]:
    """The same keys, all in one type."""
    common = TEXT if any(map(holds_text, columns)) else INTEGER
    return [convert(column, common) for column in columns]


def holds_text(keys: Keys) -> bool:
    return keys.type == TEXT and keys.null_count < len(keys)


def convert(keys: Keys, wanted: pa.DataType) -> Keys:
    """Integers can become text, and nulls anything."""
    if keys.type == wanted:
        return keys
    if keys.null_count == len(keys):
        return pa.nulls(len(keys), wanted)
    return pa.array([tagged(value) for value in keys.to_pylist()], TEXT)


def concat(columns: Iterable[Keys]) -> Keys:
    unified = unify(*columns)
    if len(unified) == 1:
        return unified[0]
    return pa.concat_arrays(unified) if unified else from_values([])


def encode(*columns: Keys) -> tuple[Keys, list[Ints]]:
    """The distinct keys in order, and each column as int32 indexes into them. No nulls."""
    unified = unify(*columns)
    if unified[0].type == INTEGER:
        dense = number_densely([column.to_numpy() for column in unified])
        if dense is not None:
            return pa.array(dense[0], INTEGER), dense[1]
    everything = pa.chunked_array(unified, unified[0].type)
    encoded = pc.dictionary_encode(everything).combine_chunks()
    order = pc.sort_indices(encoded.dictionary).to_numpy()
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order), dtype=np.int32)
    bounds = np.cumsum([len(column) for column in unified[:-1]], dtype=np.int64)
    return encoded.dictionary.take(order), np.split(rank.take(encoded.indices.to_numpy()), bounds)


def locate(wanted: Keys, among: Keys) -> Ints:
    """Where each wanted key stands in `among`, whose keys are distinct; NONE where it does not."""
    if wanted.null_count == len(wanted):
        return np.full(len(wanted), NONE, np.int32)
    wanted, among = unify(wanted, among)
    if wanted.equals(among) and not wanted.null_count:
        return np.arange(len(wanted), dtype=np.int32)
    if 8 * len(wanted) > len(among):
        if among.type == INTEGER and not (wanted.null_count or among.null_count):
            places = locate_densely(wanted.to_numpy(), among.to_numpy())
            if places is not None:
                return places
        return _index_in(wanted, among)
    # Hash the few, and stream the many past them.
    if among.type == INTEGER and len(wanted) <= 8 and not among.null_count:
        hits = np.flatnonzero(np.isin(among.to_numpy(), wanted.drop_null().to_numpy(), kind="sort"))
    else:
        hits = np.flatnonzero(to_mask(pc.is_in(among, wanted)))
    return np.append(hits, NONE).astype(np.int32)[_index_in(wanted, among.take(hits))]


def _index_in(wanted: Keys, among: Keys) -> Ints:
    return pc.index_in(wanted, among, skip_nulls=True).fill_null(NONE).to_numpy()


def nullable(numbers: Ints) -> pa.Array:
    """With null for NONE."""
    return pa.array(numbers, mask=numbers == NONE)


def take_or_null(values: pa.Array, places: Ints) -> pa.Array:
    return values.take(nullable(places))


def differ(one: pa.Array, other: pa.Array) -> Any:
    """Element by element, with null equal only to null."""
    if one.type != other.type and {one.type, other.type} == {INTEGER, TEXT}:
        one, other = unify(one, other)
    unequal = to_mask(pc.xor(one.is_null(), other.is_null()))
    if one.null_count < len(one) and other.null_count < len(other):
        unequal |= to_mask(pc.not_equal(one, other))
    return unequal


def to_mask(booleans: pa.Array) -> Any:
    return booleans.fill_null(False).to_numpy(zero_copy_only=False)


def insertion_points(new: Keys, ordered: Keys) -> Ints:
    """Where each new key belongs among ordered keys of the same type."""
    if ordered.type == INTEGER:
        return np.searchsorted(ordered.to_numpy(), new.to_numpy())
    # Python orders text by code point, which is the order of its UTF-8 bytes that Arrow uses.
    points = [bisect_left(ordered, key, key=lambda item: item.as_py()) for key in new.to_pylist()]
    return np.array(points, np.int64)


def longest(keys: Keys) -> str:
    lengths = pc.utf8_length(keys).fill_null(0).to_numpy()
    return keys[int(lengths.argmax())].as_py() or ""


def duplicates(keys: Keys) -> Keys:
    """The keys that occur more than once, nulls aside."""
    keys = keys.drop_null()
    if keys.type == INTEGER:
        ordered = keys.to_numpy()
        if not (ordered[1:] >= ordered[:-1]).all():
            ordered = np.sort(ordered)
        return pa.array(np.unique(ordered[1:][ordered[1:] == ordered[:-1]]), INTEGER)
    counts = pc.value_counts(keys)
    return counts.field("values").filter(pc.greater(counts.field("counts"), 1))


def ordinal_ids(sources: Keys, targets: Keys, ordinals: Ints | None = None) -> Keys:
    """Ids for links that have none: `a~b`, then `a~b~2` for a second row from a to b.

    A row with a null end gets a null.
    """
    ids = pc.binary_join_element_wise(_escaped(sources), _escaped(targets), text("~"))
    if ordinals is None:
        ordinals = _ordinals(ids)
    if not (ordinals > 1).any():
        return ids
    suffixes = pa.array(ordinals, mask=ordinals == 1).cast(TEXT)
    return pc.coalesce(pc.binary_join_element_wise(ids, suffixes, text("~")), ids)


def _escaped(keys: Keys) -> Keys:
    if keys.type == INTEGER:
        return keys.cast(TEXT)
    return pc.replace_substring(pc.replace_substring(to_text(keys), "\\", "\\\\"), "~", "\\~")


def _ordinals(keys: Keys) -> Ints:
    """1 for a key's first occurrence, 2 for its second, and so on."""
    codes = pc.dictionary_encode(keys, null_encoding="encode").indices.to_numpy()
    repeated = np.flatnonzero(np.bincount(codes).take(codes) > 1)
    repeated = repeated[np.argsort(codes[repeated], kind="stable")]
    ordinals = np.ones(len(keys), np.int64)
    ordinals[repeated] += np.arange(len(repeated)) - np.searchsorted(
        codes[repeated], codes[repeated]
    )
    return ordinals


def first_repeat(keys: Keys) -> tuple[int, int] | None:
    """The two positions of the first key that occurs again."""
    encoded = pc.dictionary_encode(keys)
    if len(encoded.dictionary) == len(keys):
        return None
    # Codes are given out in order, so they equal the positions up to the first repeat.
    codes = encoded.indices.to_numpy()
    again = int(np.argmax(codes != np.arange(len(codes))))
    return int(codes[again]), again
