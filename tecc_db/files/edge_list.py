"""Plain edge lists: a link a line, with white space between its ends."""

from __future__ import annotations

import ast
import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import Ints
from tecc_db.errors import InputError
from tecc_db.files.checks import check_text, first_true
from tecc_db.files.content import quoted
from tecc_db.files.draft import Draft
from tecc_db.files.graph import Elements, link_columns
from tecc_db.files.layout import HEAD_ROWS, Layout, Row, find_layout
from tecc_db.files.records import FileOptions
from tecc_db.files.table import NUMBER, Table, read_links
from tecc_db.model.keys import TEXT, to_mask

_FIELD = re.compile(r'"([^"]*)"(?!\S)|(\S+)', re.ASCII)
# After the two ends may come NetworkX's dictionary of attributes, or a comment.
_DICTIONARY = r"""\{(?:['"].*:.*)?\}"""
_TRAILER = rf"^(\S+\s+\S.*?)\s+({_DICTIONARY}|#(\s.*)?)$"
_MOST_NAMES = 100
_MATTERS = "risk|srlg|stat(us|e)|port|int(er)?f|type|active|enabled"


def read_edge_list(data: bytes, options: FileOptions, *, tabs: bool) -> Draft:
    """With `tabs`, only a tab separates fields, and names may hold spaces."""
    lines = pc.split_pattern(pa.array([data], pa.large_binary()).cast(TEXT), "\n").flatten()
    check_text(lines, lambda row: f"line {row + 1}", is_key=False)
    lines = pc.utf8_trim(lines, " ") if tabs else pc.ascii_trim_whitespace(lines)
    used = ~to_mask(pc.match_substring_regex(lines, r"^\s*([#%]|$)"))
    lines, numbers = lines.filter(used), np.flatnonzero(used) + 1
    whole_lines = lines
    if b"{" in data or b" #" in data or b"\t#" in data:
        lines = pc.replace_substring_regex(lines, _TRAILER, r"\1")
    fields = _split(lines, tabs)
    head = zip(numbers[:HEAD_ROWS].tolist(), fields[:HEAD_ROWS].to_pylist(), strict=True)
    layout = find_layout([Row(*row) for row in head], options)
    # Without a header, nothing marks the lines above the first link as a title.
    start = 0 if "link" in layout.first_is else int(np.searchsorted(numbers, layout.first.number))
    lines, fields, numbers = lines[start:], fields[start:], numbers[start:]
    _check_widths(lines, fields, numbers, layout, options)
    columns = {at: pc.list_element(fields, at) for at in layout.positions}
    draft = read_links(Table(columns, numbers), layout, options, headerless=True)
    if (b"{'" not in data and b'{"' not in data) or draft.row_count != len(whole_lines):
        return draft
    return _with_dictionaries(draft, whole_lines, options)


def _with_dictionaries(draft: Draft, lines: pa.Array, options: FileOptions) -> Draft:
    """They may hold risk groups, a status or ports. Most hold a weight, and are not parsed."""
    written = pc.struct_field(pc.extract_regex(lines, rf"\s(?P<all>{_DICTIONARY})$"), "all")
    encoded = pc.dictionary_encode(written.fill_null("{}"))
    if not pc.any(pc.match_substring_regex(encoded.dictionary, _MATTERS, ignore_case=True)).as_py():
        return replace(draft, unread=draft.unread | _plain_entries(encoded))
    records = []
    for at, text in enumerate(encoded.dictionary.to_pylist()):
        try:
            record = ast.literal_eval(text)
            record = {
                str(name): sorted(value) if isinstance(value, set) else value
                for name, value in record.items()
            }
        except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
            place = draft.place(pc.index(encoded.indices, at).as_py())
            raise InputError(
                f"{place} has attributes that are no plain values. Save the graph as GraphML."
            ) from None
        records.append(record | {"source": "", "target": ""})
    plain = replace(options, source=None, target=None)
    more = link_columns(
        Elements(records, lambda at: draft.place(pc.index(encoded.indices, at).as_py())), plain
    )
    columns = {
        role: column.take(encoded.indices) for role, column in more.columns.items() if role != "id"
    }
    unread = {title: column.take(encoded.indices) for title, column in more.unread.items()}
    return replace(
        draft,
        columns=columns | draft.columns,
        titles=more.titles | draft.titles,
        unread=unread | draft.unread,
    )


def _plain_entries(encoded: pa.DictionaryArray) -> dict[str, pa.Array]:
    """A column for each name, found without parsing a million dictionaries of weights."""
    shapes = pc.unique(pc.replace_substring_regex(encoded.dictionary, r": [^,}]*", ":"))
    names = dict.fromkeys(re.findall(r"""['"]([\w -]+)['"]:""", " ".join(shapes.to_pylist())))
    if len(names) > _MOST_NAMES:
        raise InputError(f"the links have more than {_MOST_NAMES} attributes. Save them as CSV.")
    values = {
        name: pc.extract_regex(encoded.dictionary, rf"""['"]{name}['"]: *['"]?(?P<all>[^,}}'"]*)""")
        for name in names
    }
    return {
        name: pc.struct_field(found, "all").cast(TEXT).take(encoded.indices)
        for name, found in values.items()
    }


def _split(lines: pa.Array, tabs: bool) -> pa.Array:
    if tabs:
        fields = pc.split_pattern(lines, "\t")
        unquoted = pc.replace_substring_regex(fields.values, '^"([^"]*)"$', r"\1")
        return pa.ListArray.from_arrays(fields.offsets, unquoted)
    if not pc.any(pc.match_substring(lines, '"')).as_py():
        return pc.ascii_split_whitespace(lines)
    rows = ([inner or bare for inner, bare in _FIELD.findall(line.as_py())] for line in lines)
    return pa.array(rows, pa.list_(TEXT))


def _check_widths(
    lines: pa.Array, fields: pa.Array, numbers: Ints, layout: Layout, options: FileOptions
) -> None:
    """A name with a space in it, or a list of neighbours, would otherwise pass for a link."""

    def refuse(row: int | None, problem: str) -> None:
        if row is not None:
            raise InputError(f"line {numbers[row]} ({quoted(lines[row].as_py())}) {problem}")

    widths = pc.list_value_length(fields).to_numpy()
    refuse(
        first_true(pa.array(widths < 2)),
        "has one field, but a link needs two. Complete the line, or begin it with #.",
    )
    width = len(layout.first.cells)
    refuse(
        first_true(pa.array(widths != width)),
        f"does not have the {width} fields of {layout.place}. Give every line the same fields, "
        "put quotes around a name with spaces, and begin a title with #.",
    )
    if layout.first_is == "header" or (options.source and options.target):
        return
    skipped = 1 if layout.first_is == "probably header" else 0
    for at in sorted(set(range(2, width)) - set(layout.roles.values())):
        numeric = pc.match_substring_regex(pc.list_element(fields, at), f"^({NUMBER})?$")
        row = first_true(pc.invert(numeric[skipped:]))
        refuse(
            None if row is None else row + skipped,
            "has more than two names. Put quotes around a name with spaces, or say which "
            "fields are the two devices with --source and --target, by their numbers.",
        )
