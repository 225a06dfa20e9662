"""JSON and YAML as plain Python values, with a way back from an item to its line."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.content import line_at, quoted
from tecc_db.files.draft import Place
from tecc_db.files.foreign import not_read

_PUNCTUATION = re.compile(r"[\s,:]*")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}\n'))

Path = tuple[str, ...]


@dataclass(frozen=True)
class Document:
    value: Any
    # The line of each item of the list at a path. None are known for anything else.
    lines: Callable[[Path], list[int]]
    path: Path = ()

    def within(self, member: str) -> Document:
        return Document(self.value.get(member), self.lines, (*self.path, member))

    @property
    def place(self) -> Place:
        lines = cache(partial(self.lines, self.path))

        def place(row: int) -> str:
            item = f"item {row + 1} of {self.path[-1] if self.path else 'the list'}"
            return f"line {lines()[row]} ({item})" if row < len(lines()) else item

        return place


def twice(name: str) -> InputError:
    return InputError(f"an object has the member {quoted(name)} twice. Merge or remove one.")


def parse_json(data: bytes) -> Document:
    limits.check_values(sum(map(data.count, b",[{")))
    _check_depth(data)
    text = data.decode()
    try:
        return Document(json.loads(text, object_pairs_hook=_object), partial(_lines, text))
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and text[error.pos] in "{[":
            raise not_read(
                f"JSON Lines, or has a second document on line {error.lineno}",
                "Put all its records into one list.",
            ) from None
        raise InputError(
            f"line {error.lineno} is not valid JSON at column {error.colno} ({error.msg}). "
            "Correct it, or export the file again."
        ) from None
    except ValueError:
        raise InputError("a number has thousands of digits. Put quotes around it.") from None


def _check_depth(data: bytes) -> None:
    """The limits on nesting and on strings, before the parser meets either."""
    unescaped = data.replace(b"\\\\", b"_").replace(b'\\"', b"_")
    quotes = np.flatnonzero(np.frombuffer(unescaped, np.uint8) == ord('"'))
    for start in quotes[:-1:2][np.diff(quotes)[::2] > limits.MAX_FIELD_LENGTH + 1]:
        string = unescaped[start + 1 : unescaped.index(b'"', start + 1)]
        if len(string.decode()) > limits.MAX_FIELD_LENGTH:
            raise limits.field_too_long(line_at(unescaped, int(start)))
    structure = unescaped.translate(None, _NOT_STRUCTURE)
    marks = np.frombuffer(structure, np.uint8)
    steps = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    steps[np.logical_xor.accumulate(marks == ord('"'))] = 0
    # The running sum passes the limit before it can overflow.
    too_deep = np.cumsum(steps, dtype=np.int16) > limits.MAX_DEPTH
    if too_deep.any():
        raise limits.nested_too_deeply(line_at(structure, int(too_deep.argmax())))


def _object(members: list[tuple[str, Any]]) -> dict[str, Any]:
    """Of two members called "links", the parser would keep only the last."""
    result = dict(members)
    if len(result) < len(members):
        raise twice(Counter(name for name, _ in members).most_common(1)[0][0])
    return result


def _lines(text: str, path: Path) -> list[int]:
    """The parser keeps no positions, so a message walks to its items again."""
    decoder = json.JSONDecoder()

    def skip_punctuation(position: int) -> int:
        match = _PUNCTUATION.match(text, position)
        return match.end() if match else position

    def take(position: int) -> tuple[Any, int]:
        value, end = decoder.raw_decode(text, position)
        return value, skip_punctuation(end)

    position = skip_punctuation(0)
    for member in path:
        if text[position] != "{":
            return []
        name, position = take(skip_punctuation(position + 1))
        while name != member:
            name, position = take(take(position)[1])
    if text[position] != "[":
        return []
    lines, line, counted = [], 1, 0
    position = skip_punctuation(position + 1)
    while text[position] != "]":
        line, counted = line + text.count("\n", counted, position), position
        lines.append(line)
        position = take(position)[1]
    return lines
