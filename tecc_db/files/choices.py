"""The options that name any column of a table: `--where`, `--risk-groups`, `--ignore-column`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling.doubts import chooses_by_state
from tecc_db.errors import InputError, near_matches
from tecc_db.files.draft import ENDS, Draft, Nodes
from tecc_db.files.headers import find
from tecc_db.model import keys
from tecc_db.model.listed import joined_groups
from tecc_db.model.omissions import Omission
from tecc_db.model.source import SourceOptions
from tecc_db.wording import counted

NOT_CHOSEN = "it does not meet --where"


def by_title(draft: Draft) -> dict[str, pa.Array]:
    """Every column, under the name that its table gives it."""
    known = {draft.titles.get(role) or role: column for role, column in draft.columns.items()}
    return known | draft.unread


def require_ignored_columns(drafts: Sequence[Draft], options: SourceOptions) -> None:
    titles = [title for draft in drafts for title in by_title(draft)]
    for wanted in options.ignored_columns:
        if find(titles, wanted) is None:
            raise _no_column(wanted, "--ignore-column", titles)


def chosen(draft: Draft, options: SourceOptions) -> Draft:
    """The rows and columns that the options leave."""
    if options.where and draft.row_count:
        draft = _meeting(draft, options.where)
    if further := options.risk_group_sources[1:]:  # a format's reader takes the first
        titles = [_title(draft, wanted) for wanted in further]
        if "risk_groups" not in draft.columns:
            raise _no_column(options.risk_group_sources[0], "--risk-groups", list(by_title(draft)))
        groups = [draft.columns["risk_groups"], *(by_title(draft)[title] for title in titles)]
        draft = replace(
            draft,
            columns=draft.columns | {"risk_groups": joined_groups(groups)},
            unread={title: data for title, data in draft.unread.items() if title not in titles},
        )
    for wanted in options.ignored_columns:
        draft = _without(draft, wanted)
    return draft


def _title(draft: Draft, wanted: str) -> str:
    titles = list(by_title(draft))
    if (at := find(titles, wanted)) is None:
        raise _no_column(wanted, "--risk-groups", titles)
    return titles[at]


def _without(draft: Draft, wanted: str) -> Draft:
    titles = list(by_title(draft))
    if (at := find(titles, wanted)) is None:
        return draft
    roles = {role for role in draft.columns if (draft.titles.get(role) or role) == titles[at]}
    if roles & set(ENDS):
        raise InputError(f"{titles[at]!r} is an end of the links, and cannot be ignored.")
    return replace(
        draft,
        columns={role: data for role, data in draft.columns.items() if role not in roles},
        unread={title: data for title, data in draft.unread.items() if title != titles[at]},
    )


def _meeting(draft: Draft, condition: str) -> Draft:
    from tecc_db.files.condition import judge_rows

    met, unknown = judge_rows(condition, by_title(draft), draft.row_count)
    if met.all():
        return draft
    kept = draft.take(np.flatnonzero(met))
    warnings = []
    if unknown.any():
        warnings.append(
            f"--where left out {counted(int(unknown.sum()), 'row')} because of an empty cell, as "
            f"on {draft.place(int(unknown.argmax()))}. To keep them, add OR ... IS NULL."
        )
    before, after = (_nodes(one) for one in (draft, kept))
    gone = before.filter(keys.locate(before, after) < 0)
    omissions = [Omission(NOT_CHOSEN, tuple(map(draft.place, np.flatnonzero(~met).tolist())))]
    if len(gone) and chooses_by_state(condition, by_title(draft)):
        # A node whose links are all down is cut off. Were it to vanish, the audit could pass.
        kept = replace(kept, nodes=_declaring(draft.nodes, before))
    elif len(gone):
        omissions.append(Omission("none of its links meets --where", tuple(gone.to_pylist())))
        warnings.append(
            f"--where left no link of {counted(len(gone), 'node')}, such as {gone[0].as_py()!r}, "
            "so they are not in the network. To count them, list all nodes with --node-table."
        )
    return replace(
        kept, warnings=(*kept.warnings, *warnings), omissions=(*kept.omissions, *omissions)
    )


def _declaring(nodes: Nodes, ids: pa.Array) -> Nodes:
    more = ids.filter(keys.locate(ids, nodes.ids) < 0)

    def padded(columns: dict[str, pa.Array]) -> dict[str, pa.Array]:
        return {k: pa.concat_arrays([v, pa.nulls(len(more), v.type)]) for k, v in columns.items()}

    return Nodes(
        pa.concat_arrays([nodes.ids, more]), padded(nodes.details), padded(nodes.attributes)
    )


def _nodes(draft: Draft) -> pa.Array:
    columns = [draft.nodes.ids, *(draft.columns[end] for end in ENDS)]
    names = pc.unique(pa.chunked_array(columns, keys.TEXT)).drop_null()
    return names.filter(pc.not_equal(names, keys.text("")))


def _no_column(wanted: str, flag: str, titles: list[str]) -> InputError:
    return InputError(f"there is no column {wanted!r} for {flag}.{near_matches(wanted, titles)}")
