"""All of an imported node's attributes as one JSON object.

A file may name its attributes anything, so a column for each could collide with the user's own.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.errors import InputError
from tecc_db.model import keys


def pack(attributes: Mapping[str, pa.Array]) -> pa.Array:
    names = sorted(attributes)
    objects = (
        {name: value for name, value in zip(names, values, strict=True) if value is not None}
        for values in zip(*(attributes[name].to_pylist() for name in names), strict=True)
    )
    encode = json.JSONEncoder(ensure_ascii=False).encode
    return pa.array([encode(one) if one else None for one in objects], keys.TEXT)


def unpack(packed: pa.Array) -> dict[str, pa.Array]:
    """Text for each attribute, in which several values are a JSON array."""
    encoded = pc.dictionary_encode(keys.to_text(packed))
    objects = [_parsed(text) for text in encoded.dictionary.to_pylist()]
    return {
        name: pa.array([_text(one.get(name)) for one in objects], keys.TEXT).take(encoded.indices)
        for name in sorted({name for one in objects for name in one})
    }


def _parsed(text: str) -> dict[str, Any]:
    try:
        if isinstance(found := json.loads(text), dict):
            return found
    except (ValueError, RecursionError):
        pass
    raise InputError(
        f"The attributes {text[:60]!r} of a node are no JSON object. Import the file again."
    )


def _text(value: Any) -> str | None:
    return value if value is None or isinstance(value, str) else json.dumps(value)
