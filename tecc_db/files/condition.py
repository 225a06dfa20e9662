"""`--where` on a file or a table in memory. SQLite judges the condition, and may only read.

Cells are text, so they compare by what they spell: as numbers, as truth values, or else as words
in any case. So `cost > 9` holds for 10, and `closed = 'True'` for `true`, `yes` and `1`.
"""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from decimal import Decimal
from functools import lru_cache

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import Mask
from tecc_db.errors import InputError, near_matches
from tecc_db.model.source import without_terminator
from tecc_db.wording import quoted

_TRUTH = dict.fromkeys(("true", "yes", "t", "y"), "1") | dict.fromkeys(
    ("false", "no", "f", "n"), "0"
)
_NO_NUMBER = ("", "n/a", "na", "nan", "null", "none", "-")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?|[-+]?inf(inity)?", re.ASCII)
_LITERALS = re.compile(r"""'(?:[^']|'')*'|--[^\n]*|"((?:[^"]|"")*)"|`((?:[^`]|``)*)`""")
_ORDERING = r"(?:<(?!>)=?|(?<!<)>=?|\b(?:not\s+)?between\b|[-+*/%])"
_MOST_COLUMNS = 1_900  # SQLite's limit, with room to spare


def judge_rows(condition: str, columns: Mapping[str, pa.Array], count: int) -> tuple[Mask, Mask]:
    """The rows that meet the condition, and those of which an empty cell leaves it unknown."""
    condition = without_terminator(condition)
    names = list({name.lower(): name for name in reversed(list(columns))}.values())
    _require_known_names(condition, names)
    # Only the columns that the text can mean, and each combination of their values once.
    spelled = condition.lower().replace('""', '"').replace("``", "`")
    used = [name for name in names if name.lower() in spelled][:_MOST_COLUMNS]
    combination = np.zeros(count, np.int64)
    cells = {}
    for name in used:
        encoded = columns[name].dictionary_encode(null_encoding="encode")
        codes = encoded.indices.to_numpy()
        cells[name] = _as_cells(name, encoded.dictionary.to_pylist(), condition), codes
        combination = np.unique(combination * len(encoded.dictionary) + codes, return_inverse=True)[
            1
        ]
    _, firsts, combination = np.unique(combination, return_index=True, return_inverse=True)
    firsts = np.append(firsts, 0)  # at least two, so that an aggregate shows
    table = {
        name: [values[code] for code in codes[firsts].tolist()]
        for name, (values, codes) in cells.items()
    }
    try:
        verdicts = np.array(_evaluate(condition, table, len(firsts)), np.int8)[combination]
    except (sqlite3.Error, ValueError) as error:
        missing = str(error).partition("no such column: ")[2]
        raise _no_column(missing, names) if missing else _not_a_condition(error) from None
    return verdicts == 1, verdicts == -1


def _evaluate(condition: str, table: dict[str, list[str | None]], count: int) -> list[int]:
    """For each row 1 if the condition is true, 0 if false, and -1 if unknown."""
    with closing(sqlite3.connect(":memory:")) as db:
        db.create_collation("meaning", _compare)
        db.create_collation("truth", _compare_truths)
        declared = [
            '"{}" TEXT COLLATE {}'.format(
                name.replace('"', '""'), "truth" if {*cells} <= {"0", "1", None} else "meaning"
            )
            for name, cells in table.items()
        ]
        db.execute(f"CREATE TABLE links ({', '.join(['tecc_row INTEGER', *declared])})")
        rows = zip(range(count), *table.values(), strict=True)
        db.executemany(f"INSERT INTO links VALUES (?{', ?' * len(table)})", rows)
        allowed = [sqlite3.SQLITE_SELECT]  # once, so that there is no subquery

        def authorize(action: int, *_: object) -> int:
            if action in allowed:
                allowed.remove(action)
            elif action not in (sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION):
                return sqlite3.SQLITE_DENY
            return sqlite3.SQLITE_OK

        db.set_authorizer(authorize)
        select = f"SELECT coalesce(NOT NOT (\n{condition}\n), -1) FROM links ORDER BY tecc_row"
        verdicts = [verdict for (verdict,) in db.execute(select)]
    if len(verdicts) != count:
        raise ValueError("it does not judge each row by itself")
    return verdicts


def _as_cells(name: str, values: list[str | None], condition: str) -> list[str | None]:
    """Truth values as 1 and 0, so that `NOT closed` works, and no number as NULL."""
    words = [(value or "").strip().lower() for value in values]
    if set(words) <= {*_TRUTH, "0", "1", ""}:
        return [_TRUTH.get(word, word) or None for word in words]
    others = [word for word in words if word not in _NO_NUMBER and not _NUMBER.fullmatch(word)]
    if not others and any(map(_NUMBER.fullmatch, words)):
        return [None if word in _NO_NUMBER else word for word in words]
    column = rf"""(?<![\w'])["`\[]?{re.escape(name)}["`\]]?(?![\w'])"""
    as_number = rf"{column}\s*{_ORDERING}\s*[-+.\d]|\d\s*{_ORDERING}\s*{column}"
    if others and re.search(as_number, condition, re.IGNORECASE):
        raise InputError(
            f"--where takes {quoted(name)} for a number, but it holds {quoted(others[0])}. "
            "Mend or empty such cells."
        )
    return [(value or "").strip() or None for value in values]


@lru_cache(maxsize=4096)
def _meaning(text: str) -> tuple[int, Decimal, str]:
    word = text.casefold()
    word = {"true": "1", "false": "0"}.get(word, word)
    return (0, Decimal(word), "") if _NUMBER.fullmatch(word) else (1, Decimal(), word)


def _compare(one: str, other: str) -> int:
    a, b = _meaning(one), _meaning(other)
    return (a > b) - (a < b)


def _compare_truths(*texts: str) -> int:
    return _compare(*(_TRUTH.get(text.lower(), text) for text in texts))


def _require_known_names(condition: str, names: list[str]) -> None:
    """SQLite would take a misspelt "name" for a text, and judge every row alike."""
    known = {name.lower() for name in names}
    for match in _LITERALS.finditer(condition):
        if match[1] is not None and match[1].replace('""', '"').lower() not in known:
            raise _no_column(match[1], names)


def _no_column(wanted: str, names: list[str]) -> InputError:
    return InputError(
        f"there is no column {quoted(wanted)} for --where.{near_matches(wanted, names)} "
        "Put a value in 'single quotes', and a name with spaces in \"double quotes\"."
    )


def _not_a_condition(error: Exception) -> InputError:
    return InputError(
        f"--where is no condition on a row ({error}). Write it as in SQL, such as "
        "\"status = 'up' AND cost > 0\"."
    )
