"""Several values in one text, as databases, exports and people write them."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import pyarrow as pa

from tecc_db.errors import InputError
from tecc_db.model import keys

_QUOTED_OR_BARE = re.compile(r"""\s*(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|([^,;{}]+))""")


def group_names(value: str) -> list[str]:
    """An array, or names separated by commas, semicolons or line breaks."""
    value = value.strip()
    if not value.startswith(("[", "{")):
        return [name for part in re.split("[,;\r\n]", value) if (name := part.strip())]
    names = _array(value)
    if names is None:
        raise InputError(
            f"The risk groups {value[:80]!r} begin like a JSON array but are not one. "
            'Write ["duct 1", "duct 2"], or names separated by commas.'
        )
    return names


def joined_groups(columns: Sequence[pa.Array]) -> pa.Array:
    """Row by row, the groups of all these columns as a JSON array. Equal names are one group."""

    @cache
    def joined(cells: tuple[str | None, ...]) -> str | None:
        names = dict.fromkeys(name for cell in cells for name in group_names(cell or ""))
        return json.dumps(list(names), ensure_ascii=False) if names else None

    rows = zip(*(keys.to_text(column).to_pylist() for column in columns), strict=True)
    return pa.array(list(map(joined, rows)), keys.TEXT)


def attribute_values(value: str) -> list[str]:
    """An array's items, or else the text itself: a site's name may hold a comma."""
    value = value.strip()
    values = _array(value) if value.startswith(("[", "{")) else None
    return ([value] if value else []) if values is None else values


def _array(text: str) -> list[str] | None:
    """JSON, or PostgreSQL's {a,"b c"}, which also covers how Python prints a set."""
    if text.startswith("["):
        with suppress(ValueError, RecursionError):
            return _flattened(json.loads(text))
        if not re.fullmatch(r"\[\s*('([^'\\]|\\.)*'\s*,?\s*)+\]", text):  # a Python list
            return None
    elif not text.endswith("}"):
        return None
    items = (
        re.sub(r"\\(.)", r"\1", double or single) or ("" if bare.strip() == "NULL" else bare)
        for double, single, bare in _QUOTED_OR_BARE.findall(text[1:-1])
    )
    return [name for item in items if (name := item.strip())]


def _flattened(items: list[object]) -> list[str]:
    names: list[str] = []
    for item in items:
        if isinstance(item, list):
            names += _flattened(item)
        elif item is not None and (name := str(item).strip()):
            names.append(name)
    return names
