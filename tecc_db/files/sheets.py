"""A workbook's sheets as rows of text, read with openpyxl, which parses XML through defusedxml.

Its own `iter_rows` is not used. That pads each row out to its last cell, drops rows and cells that
are out of order, and cannot tell a formula without a result from an empty cell.
"""

from __future__ import annotations

import datetime
import io
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import IO, Any

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.reader.excel import ExcelReader
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.foreign import ZIP_MEMBERS, not_read
from tecc_db.files.layout import Row

# No cell can hold a NUL, so this stands for nothing else.
NOT_CALCULATED = "\0"
_MOST_OPENINGS = 20  # of one part; a sound workbook needs four


class _Archive(zipfile.ZipFile):
    """A workbook's zip archive, which gives no more than the limits allow."""

    def __init__(self, data: bytes) -> None:
        super().__init__(io.BytesIO(data))
        self._openings = Counter[str]()
        for member in ZIP_MEMBERS.keys() & self.namelist():
            raise not_read(ZIP_MEMBERS[member])
        # Asked for a number of bytes, zipfile never expands more than a part's declared size.
        self.size = sum(part.file_size for part in self.infolist())
        limits.check_decompressed_size(self.size, len(data))
        tags = 0
        for part in self.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("a part is compressed in a way that Excel does not use")
            with super().open(part) as stream:
                while chunk := stream.read(2**20):
                    tags += chunk.count(b"<")
            limits.check_decompressed_values(tags, len(data))

    def open(self, name: Any, *arguments: Any, **options: Any) -> IO[bytes]:
        self._openings[name] += 1
        if self._openings[name] > _MOST_OPENINGS:
            raise zipfile.BadZipFile("many sheets share one part")
        return super().open(name, *arguments, **options)

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        with self.open(name) as stream:
            content = stream.read(self.getinfo(name).file_size)
        limits.check_values(content.count(b"<"), limits.MAX_WORKBOOK_PART_TAGS)
        return content


class Workbook:
    def __init__(self, data: bytes) -> None:
        self._archive = _Archive(data)
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        reader.archive = self._archive
        reader.read()
        allowance = limits.Allowance(
            self._archive.size,
            "cells",
            "Delete the columns far to the right and long texts that repeat, or save it as CSV.",
        )
        self.sheets = [Sheet(sheet, allowance) for sheet in reader.wb.worksheets]

    def close(self) -> None:
        self._archive.close()


class _Parser(WorkSheetParser):  # type: ignore[misc]
    def parse_cell(self, element: Any) -> Any:
        cell = super().parse_cell(element)
        is_missing = cell["value"] is None and cell["data_type"] == "n"
        if is_missing and element.find(FORMULA_TAG) is not None:
            cell["value"] = NOT_CALCULATED
        return cell


class Sheet:
    def __init__(self, sheet: Any, allowance: limits.Allowance) -> None:
        self.title: str = sheet.title
        self._sheet, self._allowance = sheet, allowance

    def rows(self) -> Iterator[Row]:
        """Those that the file holds, each up to its last cell that is not empty."""
        sheet, book, last = self._sheet, self._sheet.parent, 0
        with sheet._get_source() as source:
            parser = _Parser(
                source,
                sheet._shared_strings,
                data_only=True,
                epoch=book.epoch,
                date_formats=book._date_formats,
                timedelta_formats=book._timedelta_formats,
            )
            for number, cells in parser.parse():
                if number <= last:
                    raise ValueError(f"row {number} comes after row {last}")
                if (last := number) > limits.MAX_SHEET_ROWS:
                    raise InputError(
                        f"the sheet {self.title!r} has more rows than the limit of "
                        f"{limits.MAX_SHEET_ROWS:,}. Save it as CSV."
                    )
                yield Row(number, self._texts(cells, number))

    def _texts(self, cells: list[dict[str, Any]], number: int) -> list[str]:
        texts: list[str] = []
        for cell in cells:
            if text := _text(ReadOnlyCell(self._sheet, **cell)):
                gap = max(0, cell["column"] - len(texts))
                self._allowance.spend(gap, len(text), number, "row")
                texts += [""] * gap
                texts[cell["column"] - 1] = text
        return texts


def _text(cell: Any) -> str:
    """A cell as the spreadsheet shows it, as far as a key is concerned."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer()):
        pattern = cell.number_format[: limits.MAX_KEY_LENGTH]
        return str(int(value)).zfill(len(pattern) if set(pattern) == {"0"} else 0)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)
