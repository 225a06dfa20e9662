"""The slips that people make in tables: repeated ids, empty ends and nodes spelled two ways."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.errors import InputError
from tecc_db.model import keys
from tecc_db.model.keys import TEXT, first_repeat, to_mask
from tecc_db.model.listed import group_names
from tecc_db.model.omissions import Omission
from tecc_db.model.topology import Rows
from tecc_db.wording import quoted

_EXAMPLES = 3


def checked_for_slips(listed: Rows, links: Rows) -> Rows:
    """The links, with a warning or an omission for each slip. Refuses a table that gave none."""
    assert links.provenance is not None
    place = links.provenance.place_of
    if links.has_ids:  # until now, the rows of one link could share theirs
        _require_unique_ids(links.link_handles, place)
    whole = links.has_both_ends
    if not whole.any() and len(whole) == len(listed.sources) > 0:
        raise InputError(
            f"every link from {place(0)} on has an empty end. "
            "Say where the ends are with --source and --target."
        )
    if not whole.any() and not len(links.node_handles):
        raise InputError(f"no row is a working link. {' '.join(links.warnings)}")
    skipped = tuple(map(place, np.flatnonzero(~whole).tolist()))
    nodes = pa.chunked_array([links.node_handles, links.sources, links.targets], TEXT)
    return replace(
        links,
        warnings=(*links.warnings, *look_alikes(nodes)),
        omissions=(*links.omissions, *([Omission("an end is empty", skipped)] if skipped else [])),
    )


def with_shared_cable_ids(links: Rows) -> Rows:
    """Links with one `cable_id` are its lanes or strands: `7` and `7~2`, in group `cable 7`."""
    title = links.titles.get("id", "")
    noun = re.search("cable|circuit", title, re.IGNORECASE)
    if not noun or not len(repeated := keys.duplicates(links.link_handles)):
        return links
    rows = np.flatnonzero(to_mask(pc.is_in(links.link_handles, repeated)))
    details = links.link_details
    groups = details.get("risk_groups", pa.nulls(len(links.sources), TEXT))
    columns = links.link_handles, links.sources, links.targets, details.get("name", groups), groups
    table = pa.table([column.take(rows) for column in columns], names=list("istng"))
    # Numbered by their content, so that the order of the rows decides nothing.
    order = pc.sort_indices(table, [(name, "ascending") for name in table.column_names]).to_numpy()
    ids, written = table["i"].to_pylist(), table["g"].to_pylist()
    seen, numbered = Counter[str](), list(ids)
    for at in order.tolist():
        seen[ids[at]] += 1
        numbered[at] += f"~{seen[ids[at]]}" if seen[ids[at]] > 1 else ""
    shared = [
        json.dumps([*group_names(own or ""), f"{noun[0].lower()} {cable}"], ensure_ascii=False)
        for own, cable in zip(written, ids, strict=True)
    ]
    mask = pc.is_in(links.link_handles, repeated)
    warning = (
        f"links that share a value of {quoted(title)}, such as {quoted(min(ids))}, are one "
        "risk group."
    )
    return replace(
        links,
        link_handles=pc.replace_with_mask(links.link_handles, mask, pa.array(numbered, TEXT)),
        link_details=details
        | {"risk_groups": pc.replace_with_mask(groups, mask, pa.array(shared, TEXT))},
        warnings=(*links.warnings, warning),
    )


def _require_unique_ids(ids: pa.Array, place: Callable[[int], str]) -> None:
    if repeat := first_repeat(ids):
        raise InputError(
            f"the link id {quoted(ids[repeat[0]].as_py())} on {place(repeat[1])} is a "
            f"duplicate of the one on {place(repeat[0])}. If such rows share one cable, "
            "give this column to --risk-groups instead. If they do not, make the ids unique or "
            "choose others with --id."
        )


def _folded(keys: pa.Array) -> pa.Array:
    """Keys without the differences that a reader overlooks."""
    if not pc.all(pc.string_is_ascii(keys)).as_py():
        keys = pc.utf8_lower(pc.utf8_normalize(keys, "NFKD"))
        keys = pc.replace_substring_regex(keys, r"\p{Cf}", "")  # such as a zero-width space
    keys = pc.ascii_trim_whitespace(keys)
    # pandas writes 7 as 7.0 in a column that has a gap.
    if pc.any(pc.ends_with(keys, ".0")).as_py():
        keys = pc.replace_substring_regex(keys, r"^(\d+)\.0$", r"\1")
    return keys


def look_alikes(keys: pa.ChunkedArray) -> list[str]:
    # Keys that are plain, and all in one case, need no hashing.
    if pc.all(pc.string_is_ascii(keys)).as_py():
        plain = _folded(keys)
        if keys.equals(pc.ascii_lower(plain)) or keys.equals(pc.ascii_upper(plain)):
            return []
    distinct = pc.unique(keys).drop_null()
    codes = pc.dictionary_encode(pc.ascii_lower(_folded(distinct))).indices
    shared = np.flatnonzero(np.bincount(codes.to_numpy()) > 1)
    if not len(shared):
        return []
    examples = []
    for code in shared[:_EXAMPLES]:
        spellings = distinct.filter(to_mask(pc.equal(codes, int(code))))[:_EXAMPLES]
        examples.append(" and ".join(map(quoted, spellings.to_pylist())))
    if len(shared) > _EXAMPLES:
        examples.append(f"{len(shared) - _EXAMPLES:,} more")
    return [
        "keys that differ only by case or surrounding space, or that otherwise look alike, are "
        f"separate nodes: {'; '.join(examples)}. Spell them alike if they are one."
    ]
