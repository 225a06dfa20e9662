"""Several files or sheets as one table.

They often overlap, and a link that is listed twice would pass for two. Rows that name ports are
left to the cabling rules. Of the others, a row repeats one of an earlier table if both join the
same nodes and their ids do not tell them apart.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling.columns import PORTS, ROLES
from tecc_db.errors import InputError
from tecc_db.files.checks import blank_to_null
from tecc_db.files.draft import ENDS, Draft
from tecc_db.files.node_table import joined_nodes
from tecc_db.model import keys
from tecc_db.model.assumptions import Assumption
from tecc_db.model.listed import joined_groups
from tecc_db.model.omissions import Omission
from tecc_db.wording import counted, quoted

_REPEAT = "an earlier file or sheet lists the same link"


def joined(tables: Sequence[tuple[str, Draft]], all_rows: bool) -> Draft:
    """One draft of several, each of which comes with its title."""
    titles, drafts = zip(*tables, strict=True)
    for title, draft in tables:
        if draft.annex is not None:
            raise InputError(
                f"{title} is the output of `tecc links`, whose links are final. Read it alone, or "
                "give the files that it was made of."
            )
    starts = [0, *accumulate(draft.row_count for draft in drafts)]

    def place(row: int) -> str:
        table = bisect_right(starts, row) - 1
        return f"{drafts[table].place(row - starts[table])} of {titles[table]}"

    whole = Draft(
        _stacked([draft.columns for draft in drafts], starts),
        place,
        tuple(f"in {title}, {text}" for title, draft in tables for text in draft.warnings),
        joined_nodes([draft.nodes for draft in drafts]),
        all(draft.undirected for draft in drafts),
        tuple(
            Omission(reason, tuple(f"{subject} of {title}" for subject in subjects))
            for title, draft in tables
            for reason, subjects in draft.omissions
        ),
        {role: title for draft in reversed(drafts) for role, title in draft.titles.items()},
        unread=_stacked([draft.unread for draft in drafts], starts),
        assumptions=tuple(one for draft in drafts for one in draft.assumptions),
    )
    table_of = np.repeat(np.arange(len(drafts)), np.diff(starts)).tolist()
    ids_are_local = _share_an_id(whole, table_of)
    repeats = {} if all_rows else _repeats(whole, table_of, by_id=not ids_are_local)
    if "id" in whole.columns and (ids_are_local or all_rows):
        numbers = pa.array([str(table + 1) for table in table_of], keys.TEXT)
        ids = pc.binary_join_element_wise(numbers, whole.columns["id"], keys.text(":"))
        whole = replace(whole, columns=whole.columns | {"id": ids})
    return _without_repeats(whole, repeats) if repeats else whole


def _stacked(tables: list[dict[str, pa.Array]], starts: list[int]) -> dict[str, pa.Array]:
    blanks = [pa.nulls(count, keys.TEXT) for count in np.diff(starts)]
    return {
        name: blank_to_null(
            pa.concat_arrays([t.get(name, blank) for t, blank in zip(tables, blanks, strict=True)])
        )
        for name in dict.fromkeys(name for table in tables for name in table)
    }


def _cells(draft: Draft, *roles: str) -> list[tuple[str | None, ...]]:
    blank = pa.nulls(draft.row_count)
    return list(zip(*(draft.columns.get(role, blank).to_pylist() for role in roles), strict=True))


def _share_an_id(draft: Draft, table_of: list[int]) -> bool:
    """Whether two tables use one id for different links, as when each counts from 1."""
    first: dict[str, tuple[int, set[str | None]]] = {}
    for table, (link, *ends) in zip(table_of, _cells(draft, "id", *ENDS), strict=True):
        if link is not None:
            its_table, its_ends = first.setdefault(link, (table, set(ends)))
            if its_table != table and its_ends != set(ends):
                return True
    return False


def _repeats(draft: Draft, table_of: list[int], by_id: bool) -> dict[int, int]:
    """Each row that repeats one of an earlier table, with that row."""
    ids = [link if by_id else None for (link,) in _cells(draft, "id")]
    listed: dict[object, list[int]] = defaultdict(list)
    matched: set[tuple[int, int]] = set()  # a row stands for one row of each later table
    repeats = {}
    for row, (source, target, *ports) in enumerate(_cells(draft, *ENDS, *PORTS)):
        if any(ports) or source is None or target is None:
            continue
        table = table_of[row]
        peers = listed[frozenset((source, target)) if draft.undirected else (source, target)]
        free = [
            peer
            for peer in peers
            if table_of[peer] < table
            and (peer, table) not in matched
            and (ids[peer] == ids[row] or None in (ids[peer], ids[row]))
        ]
        if free:
            repeats[row] = min(free, key=lambda peer: ids[peer] != ids[row])
            matched.add((repeats[row], table))
        else:
            peers.append(row)
    return repeats


def _without_repeats(draft: Draft, repeats: dict[int, int]) -> Draft:
    """A row fills its empty cells from its repeats, and joins their risk groups."""
    columns, unread, disputes = dict(draft.columns), dict(draft.unread), []
    for table in (columns, unread):
        for name in table.keys() - (set(ENDS) if table is columns else set()):
            cells = table[name].to_pylist()
            for repeat, row in repeats.items():
                if cells[repeat] is None or cells[row] in (None, cells[repeat]):
                    cells[row] = cells[row] or cells[repeat]
                elif name == "risk_groups":
                    both = [pa.array([cells[at]], keys.TEXT) for at in (row, repeat)]
                    cells[row] = joined_groups(both)[0].as_py()
                elif name in ROLES or table is unread:
                    title = name if table is unread else draft.titles.get(name, name)
                    disputes.append((title, row, repeat))
            table[name] = pa.array(cells, keys.TEXT)
    kept = np.delete(np.arange(draft.row_count), list(repeats))
    warning = f"left out {counted(len(repeats), 'row')}: {_REPEAT}. --all-rows counts every row."
    examples = {title: rows for title, *rows in sorted(disputes, reverse=True)}
    return replace(
        replace(draft, columns=columns, unread=unread).take(kept),
        warnings=(*draft.warnings, warning),
        omissions=(*draft.omissions, Omission(_REPEAT, tuple(map(draft.place, repeats)))),
        assumptions=(
            *draft.assumptions,
            *(_dispute(title, *map(draft.place, rows)) for title, rows in examples.items()),
        ),
    )


def _dispute(title: str, first: str, second: str) -> Assumption:
    return Assumption(
        "tables_disagree",
        f"One link has different values of {quoted(title)} on {first} and on {second}, and "
        f"only the first was read. Make them agree, or say --ignore-column {quoted(title)}.",
        blocks=True,
    )
