"""Excel workbooks: which sheet holds the links, and whether its cells can be trusted."""

from __future__ import annotations

import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing

from defusedxml import DefusedXmlException

from tecc_db.errors import InputError, near_matches
from tecc_db.files import limits
from tecc_db.files.checks import SPREADSHEET_ERRORS
from tecc_db.files.draft import Draft
from tecc_db.files.headers import find, listed
from tecc_db.files.layout import Layout, Row, find_header, find_layout, head_of
from tecc_db.files.records import FileOptions
from tecc_db.files.sections import OTHER_TITLES
from tecc_db.files.sheets import NOT_CALCULATED, Sheet, Workbook
from tecc_db.files.table import collect, read_links

# openpyxl has no error of its own for a damaged workbook.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, SyntaxError),
    *(LookupError, ValueError, TypeError, AttributeError, OverflowError),
)


def read_workbook(data: bytes, options: FileOptions) -> Draft:
    try:
        with warnings.catch_warnings(action="ignore"), closing(Workbook(data)) as book:
            sheet, notes = _choose_sheet(book.sheets, options)
            layout = find_layout(head_of(sheet.rows()), options, "row")
            table = collect(_checked_rows(sheet, layout), layout)
    except _DAMAGE as error:
        if any(isinstance(cause, DefusedXmlException) for cause in (error, error.__cause__)):
            raise InputError(
                "the workbook declares XML entities, which are not expanded. Save it again."
            ) from None
        raise InputError(
            f"the file is damaged or is no xlsx workbook ({error}). Save it again as xlsx or CSV; "
            "if it is a zip archive, unpack it."
        ) from None
    return read_links(table, layout, options, notes)


def _choose_sheet(sheets: list[Sheet], options: FileOptions) -> tuple[Sheet, list[str]]:
    titles = [sheet.title for sheet in sheets]
    if options.sheet is not None:
        position = find(titles, options.sheet)
        if position is None and options.sheet.isdecimal():
            position = int(options.sheet) - 1
        if position is None or not 0 <= position < len(sheets):
            raise InputError(
                f"there is no sheet {options.sheet!r} for --sheet."
                f"{near_matches(options.sheet, titles)}"
            )
        return sheets[position], []
    heads = {sheet: head for sheet in sheets if (head := head_of(sheet.rows()))}
    if not heads:
        raise InputError("the workbook is empty. Export it again.")
    with_links = [sheet for sheet, head in heads.items() if find_header(head, options)]
    # A sheet of demands has a source and a destination too.
    with_links = [sheet for sheet in with_links if not OTHER_TITLES.search(sheet.title)]
    candidates = with_links or list(heads)
    if len(candidates) > 1:
        raise InputError(
            f"the links could be on any of the sheets {listed([s.title for s in candidates])}. "
            "Name each sheet of links with --sheet, which repeats."
        )
    chosen = candidates[0]
    tables = [
        sheet.title
        for sheet, head in heads.items()
        if sheet is not chosen and sum(row.filled > 1 for row in head) > 1
    ]
    note = (
        f"only the sheet {chosen.title!r} was read, not {listed(tables)}. "
        "Name each sheet of links with --sheet, which repeats."
    )
    return chosen, [note] if tables else []


def _checked_rows(sheet: Sheet, layout: Layout) -> Iterator[Row]:
    for row in sheet.rows():
        if row.number < layout.first.number or not row.filled:
            continue
        for role, at in layout.roles.items():
            if ":" in role:  # an attribute of a node
                continue
            value = row.cells[at] if at < len(row.cells) else ""
            if value == NOT_CALCULATED:
                raise InputError(
                    f"row {row.number} has a formula with no stored result in column {at + 1}. "
                    "Open the workbook in a spreadsheet program and save it."
                )
            if value in SPREADSHEET_ERRORS and role != "link_name":
                raise InputError(
                    f"row {row.number} has the error {value} in column {at + 1}. Mend the cell."
                )
            if len(value) > limits.MAX_FIELD_LENGTH:
                raise limits.field_too_long(f"row {row.number}")
        yield row
