"""Excel workbooks, read with openpyxl, which parses their XML through defusedxml."""

from __future__ import annotations

import datetime
import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import openpyxl
from defusedxml import DefusedXmlException

from tecc_db.errors import InputError, near_matches
from tecc_db.files import limits
from tecc_db.files.checks import SPREADSHEET_ERRORS
from tecc_db.files.draft import Draft
from tecc_db.files.foreign import ZIP_MEMBERS, not_read
from tecc_db.files.headers import find, listed
from tecc_db.files.layout import Layout, Row, find_header, find_layout, head_of
from tecc_db.files.records import FileOptions
from tecc_db.files.sections import OTHER_TITLES
from tecc_db.files.table import collect, read_links

# No cell can hold a NUL, so this stands for nothing else.
_NOT_CALCULATED = "\0"
# openpyxl has no error of its own for a damaged workbook.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, SyntaxError),
    *(LookupError, ValueError, TypeError, AttributeError, OverflowError),
)


def read_workbook(data: bytes, options: FileOptions) -> Draft:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile never reads more of a member than this declared size.
            size = sum(member.file_size for member in archive.infolist())
            for member in ZIP_MEMBERS.keys() & archive.namelist():
                raise not_read(ZIP_MEMBERS[member])
        limits.check_decompressed_size(size, len(data))
        with warnings.catch_warnings(action="ignore"), closing(_open(data, values=False)) as book:
            sheet, notes = _choose_sheet(book.worksheets, data, options)
            layout = find_layout(head_of(_rows(sheet, data)), options, "row")
            table = collect(_checked_rows(sheet, data, layout), layout)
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


def _open(data: bytes, *, values: bool) -> Any:
    return openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=values, keep_links=False
    )


def _choose_sheet(sheets: list[Any], data: bytes, options: FileOptions) -> tuple[Any, list[str]]:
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
    heads = {sheet: head for sheet in sheets if (head := head_of(_rows(sheet, data)))}
    if not heads:
        raise InputError("the workbook is empty. Export it again.")
    with_links = [sheet for sheet, head in heads.items() if find_header(head, options)]
    # A sheet of demands has a source and a destination too.
    with_links = [sheet for sheet in with_links if not OTHER_TITLES.search(sheet.title)]
    candidates = with_links or list(heads)
    if len(candidates) > 1:
        raise InputError(
            f"the links could be on any of the sheets {listed([s.title for s in candidates])}. "
            "Choose one with --sheet."
        )
    chosen = candidates[0]
    tables = [
        sheet.title
        for sheet, head in heads.items()
        if sheet is not chosen and sum(row.filled > 1 for row in head) > 1
    ]
    note = f"only the sheet {chosen.title!r} was read, not {listed(tables)}. --sheet chooses."
    return chosen, [note] if tables else []


def _cells(sheet: Any) -> Iterator[tuple[int, Any]]:
    # Some writers declare a smaller range than they fill, and openpyxl would stop at its edge.
    sheet.reset_dimensions()
    return enumerate(sheet.iter_rows(), 1)


def _rows(sheet: Any, data: bytes) -> Iterator[Row]:
    """openpyxl gives formulas or their results, so a sheet with formulas is read twice."""
    results = None
    for number, cells in _cells(sheet):
        if number > limits.MAX_SHEET_ROWS:
            raise InputError(
                f"the sheet {sheet.title!r} has more rows than the limit of "
                f"{limits.MAX_SHEET_ROWS:,}. Save it as CSV."
            )
        texts = [_text(cell) for cell in cells]
        if formulas := [at for at, cell in enumerate(cells) if cell.data_type == "f"]:
            results = results or _cells(_open(data, values=True)[sheet.title])
            values = next(row for other, row in results if other == number)
            for at in formulas:
                missing = values[at].value is None and values[at].data_type == "n"
                texts[at] = _NOT_CALCULATED if missing else _text(values[at])
        while texts and not texts[-1]:
            texts.pop()
        yield Row(number, texts)


def _text(cell: Any) -> str:
    """A cell as the spreadsheet shows it, as far as a key is concerned."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer()):
        pattern = cell.number_format
        return str(int(value)).zfill(len(pattern) if set(pattern) == {"0"} else 0)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def _checked_rows(sheet: Any, data: bytes, layout: Layout) -> Iterator[Row]:
    for row in _rows(sheet, data):
        if row.number < layout.first.number or not row.filled:
            continue
        for role, at in layout.roles.items():
            if ":" in role:  # an attribute of a node
                continue
            value = row.cells[at] if at < len(row.cells) else ""
            if value == _NOT_CALCULATED:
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
