"""What holds for the links of every format: sound keys, and an id for each."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.content import quoted
from tecc_db.files.draft import ENDS, Draft, Place
from tecc_db.model.keys import TEXT, ordinal_ids, text

SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NULL!", "#NUM!")


def first_true(mask: pa.Array) -> int | None:
    position: int = pc.index(mask, True).as_py()
    return None if position < 0 else position


def checked(draft: Draft) -> Draft:
    """With null for a blank cell, an id for every link if any has one, and no empty column."""
    columns = {role: blank_to_null(column) for role, column in draft.columns.items()}
    for role, column in columns.items():
        check_text(column, draft.place, is_key=role in (*ENDS, "id"))
    columns = {r: c for r, c in columns.items() if r in ENDS or unless_empty(c) is not None}
    sources, targets = columns["source"], columns["target"]
    if "id" in columns:
        columns["id"] = _completed(columns["id"], sources, targets)
    if "risk_groups" in columns:
        _check_groups(columns["risk_groups"], draft.place)
    return replace(
        draft,
        columns=columns,
        warnings=(*draft.warnings, *_spreadsheet_errors(sources, targets, draft.place)),
    )


def _check_groups(groups: pa.Array, place: Place) -> None:
    """An array that its own commas have cut in two would lose the groups after the first."""
    torn = pc.match_substring_regex(groups, r"^\s*(\{[^}]*|\[[^\]]*|[^{]*\}\s*)$")
    if (row := first_true(torn)) is not None:
        raise InputError(
            f"{place(row)} has the risk groups {quoted(groups[row].as_py())}, which are part of "
            "an array. Put quotes around the whole of it."
        )


def blank_to_null(column: pa.Array) -> pa.Array:
    blank = pc.or_(pc.equal(column, text("")), pc.utf8_is_space(column))
    return pc.if_else(blank, pa.scalar(None, TEXT), column) if pc.any(blank).as_py() else column


def unless_empty(column: pa.Array | None) -> pa.Array | None:
    return None if column is None or column.null_count == len(column) else column


def check_text(column: pa.Array, place: Place, *, is_key: bool) -> None:
    limit = limits.MAX_KEY_LENGTH if is_key else limits.MAX_FIELD_LENGTH
    if (pc.max(pc.binary_length(column)).as_py() or 0) <= limit:
        return
    row = first_true(pc.greater(pc.utf8_length(column), limit))
    if row is None:
        return
    if not is_key:
        raise limits.field_too_long(place(row))
    raise InputError(
        f"{place(row)} has a key longer than the limit of {limit:,} characters: "
        f"{quoted(column[row].as_py())}. Shorten it."
    )


def _completed(ids: pa.Array, sources: pa.Array, targets: pa.Array) -> pa.Array:
    if not ids.null_count:
        return ids
    missing = ids.is_null()
    ends = (column.filter(missing).fill_null("") for column in (sources, targets))
    return pc.replace_with_mask(ids, missing, ordinal_ids(*ends))


def _spreadsheet_errors(sources: pa.Array, targets: pa.Array, place: Place) -> list[str]:
    """Failed look-ups all bear one name, and so would join into a hub that does not exist."""
    for column in (sources, targets):
        if not pc.any(pc.starts_with(column, "#")).as_py():
            continue
        row = first_true(pc.is_in(column, pa.array(SPREADSHEET_ERRORS, TEXT)))
        if row is not None:
            return [
                f"{place(row)} has the spreadsheet error {column[row].as_py()} as an end, which "
                "was read as a node. Mend the formula and export the file again."
            ]
    return []
