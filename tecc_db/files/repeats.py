"""Rows that stand for several links, or say that they are links of their own."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling import names_ports
from tecc_db.cabling.ends import simplified
from tecc_db.core.graph import Ints, Mask
from tecc_db.files import limits
from tecc_db.files.content import quoted
from tecc_db.files.draft import ENDS, Draft
from tecc_db.files.headers import SURE_COUNTS
from tecc_db.model import keys
from tecc_db.model.listed import group_names
from tecc_db.wording import counted

_LIST = r"\s*[,;]\s*"


def _chosen(draft: Draft, rows: Ints, warning: str) -> Draft:
    """The draft with these rows. One that is repeated has ids such as 7, 7~2 and 7~3."""
    lengths = sum(
        (
            pc.binary_length(column).fill_null(0).to_numpy()
            for column in (*draft.columns.values(), *draft.unread.values())
        ),
        np.zeros(draft.row_count, np.int64),
    )
    limits.check_repeated_rows(len(rows), int(lengths[rows].sum()), int(lengths.sum()))
    chosen = draft.take(rows)
    columns = dict(chosen.columns)
    if "id" in columns:
        ordinals = np.arange(len(rows)) - np.searchsorted(rows, rows) + 1
        suffixes = pa.array(ordinals, mask=ordinals == 1).cast(keys.TEXT)
        numbered = pc.binary_join_element_wise(columns["id"], suffixes, keys.text("~"))
        columns["id"] = pc.coalesce(numbered, columns["id"])
    return replace(chosen, columns=columns, warnings=(*draft.warnings, warning))


def _edited(draft: Draft, cells: dict[str, dict[int, str | None]]) -> Draft:
    columns = dict(draft.columns)
    for role, values in cells.items():
        mask = np.zeros(draft.row_count, np.bool_)
        mask[list(values)] = True
        column = columns.get(role, pa.nulls(draft.row_count, keys.TEXT))
        new = pa.array([values[row] for row in sorted(values)], keys.TEXT)
        columns[role] = pc.replace_with_mask(column, pa.array(mask), new)
    return replace(draft, columns=columns)


def _cell(draft: Draft, role: str, row: int) -> str:
    return (draft.columns[role][row].as_py() or "") if role in draft.columns else ""


def expand_terminations(draft: Draft) -> Draft:
    """NetBox lists the devices at one end of a breakout cable in one cell, and their ports too."""
    listed = np.zeros(draft.row_count, np.bool_)
    lists = {end: _lists_of_devices(draft, end) for end in ENDS}
    for rows in lists.values():
        listed[list(rows)] = True
    if not listed.any():
        return draft
    counts, added = np.ones(draft.row_count, np.int64), 0
    cells: dict[str, dict[int, str | None]] = defaultdict(dict)
    for row in np.flatnonzero(listed).tolist():
        sides = [_terminations(draft, end, row, row in lists[end]) for end in ENDS]
        cable = _cell(draft, "id", row) or " to ".join(
            ":".join(filter(None, side[0])) for side in sides
        )
        groups = json.dumps([*group_names(_cell(draft, "risk_groups", row)), f"cable {cable}"])
        counts[row] = legs = max(map(len, sides))
        for leg in range(legs):
            cells["risk_groups"][row + added + leg] = groups
            for end, side in zip(ENDS, sides, strict=True):
                for role, value in zip(
                    (end, f"{end}_port"), side[min(leg, len(side) - 1)], strict=True
                ):
                    cells[role][row + added + leg] = value or None
        added += legs - 1
    cells = {role: values for role, values in cells.items() if any(values.values())}
    warning = (
        f"{counted(int(listed.sum()), 'cable')} with several devices at one end, as on "
        f"{draft.place(int(listed.argmax()))}, gave a link to each, in one risk group."
    )
    return _edited(_chosen(draft, np.repeat(np.arange(draft.row_count), counts), warning), cells)


def _lists_of_devices(draft: Draft, end: str) -> set[int]:
    """A comma parts devices, not a town from its state, if the rest of the file bears it out."""
    column = draft.columns[end]
    characters = bytes(column.buffers()[2] or b"")  # far quicker to search than cell by cell
    if len(draft.nodes.ids) or not (b"," in characters or b";" in characters):
        return set()
    rows = np.flatnonzero(keys.to_mask(pc.match_substring_regex(column, "[,;]")))
    parts = pc.split_pattern_regex(column.take(rows), _LIST)
    known = pc.is_in(parts.flatten(), pa.concat_arrays([draft.columns[side] for side in ENDS]))
    lists = np.bincount(pc.list_parent_indices(parts), ~keys.to_mask(known), len(rows)) == 0
    if f"{end}_port" in draft.columns:
        lists |= keys.to_mask(
            pc.match_substring_regex(draft.columns[f"{end}_port"].take(rows), _LIST)
        )
    return set(rows[lists].tolist())


def _terminations(draft: Draft, end: str, row: int, is_list: bool) -> list[tuple[str, str]]:
    device, port = _cell(draft, end, row), _cell(draft, f"{end}_port", row)
    devices, ports = re.split(_LIST, device) if is_list else [device], re.split(_LIST, port)
    # With more ports than devices, nothing says whose they are.
    return list(
        zip(devices, ports if len(ports) == len(devices) else [port] * len(devices), strict=True)
    )


def _pointing_one_way(draft: Draft, rows: Mask) -> Draft:
    """Rows that are links of their own must not be taken for each other's mirror."""
    turned = pa.array(rows & keys.to_mask(pc.greater(*(draft.columns[end] for end in ENDS))))
    columns, blank = dict(draft.columns), pa.nulls(draft.row_count, keys.TEXT)
    for rest in {role[len("source") :] for role in columns if role.startswith(ENDS)}:
        near, far = (draft.columns.get(end + rest, blank) for end in ENDS)
        columns["source" + rest] = pc.if_else(turned, far, near)
        columns["target" + rest] = pc.if_else(turned, near, far)
    return replace(draft, columns=columns)


def read_direction(draft: Draft) -> Draft:
    """Gephi says of each row whether it is undirected, and so a link of its own."""
    undirected = np.zeros(draft.row_count, np.bool_)
    for role, words in (("direction", ["undirected"]), ("directed", ["false", "no", "0"])):
        if role in draft.columns:
            said = pc.ascii_lower(pc.ascii_trim_whitespace(draft.columns[role]))
            undirected |= keys.to_mask(pc.is_in(said, pa.array(words, keys.TEXT)))
    if not undirected.any():
        return draft
    return (
        replace(draft, undirected=True)
        if undirected.all()
        else _pointing_one_way(draft, undirected)
    )


def expand_counts(draft: Draft) -> Draft:
    """A column such as `parallel` says for how many links a row stands."""
    if "count" not in draft.columns:
        return draft
    written = pc.ascii_trim_whitespace(draft.columns["count"].fill_null("1"))
    if not pc.any(pc.match_substring_regex(written, r"^([2-9]|[1-9]\d+)([.,]0+)?$")).as_py():
        return draft
    title = draft.titles["count"]
    pairs = pc.binary_join_element_wise(*(draft.columns[end] for end in ENDS), keys.text("\0"))
    if simplified(title) not in SURE_COUNTS:
        doubt = (
            "Call it parallel if it counts separate cables, and not the strands or lanes of one."
        )
    elif not pc.all(pc.match_substring_regex(written, r"^[1-9]\d?([.,]0+)?$")).as_py():
        doubt = "Not all of its values are whole numbers from 1 to 99."
    elif names_ports(draft.columns) or len(keys.duplicates(pairs)):
        doubt = "The file seems to give each of them a row already."
    else:
        counts = pc.replace_substring_regex(written, "[.,].*", "").cast(pa.int64()).to_numpy()
        rows = np.repeat(np.arange(draft.row_count), counts)
        more = counted(len(rows) - draft.row_count, "parallel link")
        rest = {role: column for role, column in draft.columns.items() if role != "count"}
        warning = f"{quoted(title)} was read as a number of links, and adds {more}."
        return _chosen(replace(draft, columns=rest), rows, warning)
    warning = f"each row is one link, although {quoted(title)} may count parallel ones. {doubt}"
    return replace(draft, warnings=(*draft.warnings, warning))
