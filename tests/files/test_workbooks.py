import io
import re
import zipfile

import openpyxl
import pytest

from tests.files.reading import Reader, links

SHEET = "xl/worksheets/sheet1.xml"
ROWS = [["from", "to"], ["p", "q"], ["q", "r"]]


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path, "links.xlsx")


def workbook(formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, pattern in formats:
            sheet[cell].number_format = pattern
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def edited(content, pattern, replacement):
    """The workbook with its first sheet's XML changed, as another program might write it."""
    result = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            member = old.read(name)
            if name == SHEET:
                member, count = re.subn(pattern, replacement, member, count=1)
                assert count == 1
            new.writestr(name, member)
    return result.getvalue()


def test_cells_read_as_they_are_shown(read):
    rows = [["Links"], [], [None, "A End", "Z End"], [None, 7, "007"], [], [None, 1.5, 8]]
    content = edited(workbook([("C6", "000")], Links=rows), b"<v>7</v>", b"<v>7.0</v>")
    topology = read(content)
    assert links(topology) == [("7", "007"), ("1.5", "008")]
    assert topology.warnings == ()


def test_the_sheet_with_links_is_found(read):
    content = workbook(Cover=[["Backbone"]], Sites=[["site", "x"], ["p", 1]], Links=ROWS)
    assert links(read(content)) == [("p", "q"), ("q", "r")]
    assert "only the sheet 'Links' was read, not 'Sites'" in read.warning(content)


def test_two_sheets_with_links_need_a_choice(read):
    content = workbook(Old=ROWS, New=ROWS[:2])
    assert "'Old', 'New'. Name each sheet of links" in read.refusal(content)
    assert links(read(content, sheet="new")) == links(read(content, sheet="2")) == [("p", "q")]
    assert "Did you mean 'New'" in read.refusal(content, sheet="News")


def test_rows_beyond_the_declared_range_are_read(read):
    content = edited(workbook(Links=ROWS), b'ref="A1:B3"', b'ref="A1:B2"')
    assert links(read(content)) == [("p", "q"), ("q", "r")]


def test_cells_out_of_order_are_read_and_rows_out_of_order_refused(read):
    cells = rb'(<c r="A3".*?</c>)(<c r="B3".*?</c>)'
    assert links(read(edited(workbook(Links=ROWS), cells, rb"\2\1"))) == [("p", "q"), ("q", "r")]
    content = edited(workbook(Links=ROWS), b'<row r="3"', b'<row r="2"')
    assert "row 2 comes after row 2" in read.refusal(content)


def test_a_formula_gives_its_stored_result_or_is_refused(read):
    content = workbook(Links=[*ROWS, ["r", "=3+4"]])
    assert "row 4 has a formula with no stored result" in read.refusal(content)
    assert links(read(edited(content, rb"<v ?/>|<v></v>", b"<v>7</v>")))[-1] == ("r", "7")


def test_an_error_cell_is_no_node(read):
    assert "row 4 has the error #N/A" in read.refusal(workbook(Links=[*ROWS, ["r", "#N/A"]]))


def test_a_duplicate_id_names_its_row(read):
    content = workbook(Links=[["id", "from", "to"], [1, "p", "q"], [], [1, "q", "r"]])
    assert "'1' on row 4 is a duplicate of the one on row 2" in read.refusal(content)


def test_entities_are_not_expanded(read):
    declared = b'<!DOCTYPE worksheet [<!ENTITY e "x">]><worksheet'
    assert "XML entities" in read.refusal(edited(workbook(Links=ROWS), b"<worksheet", declared))


def test_the_decompressed_size_is_limited(read):
    content = edited(workbook(Links=ROWS), b"<sheetData>", b"<sheetData>" + b" " * 34_000_000)
    assert "decompresses to more than 32 MiB" in read.refusal(content)


def test_damaged_and_old_workbooks(read):
    content = workbook(Links=ROWS)
    assert "damaged" in read.refusal(content[:-40])
    assert "damaged" in read.refusal(edited(content, b"</sheetData>", b""))
    assert "old .xls" in read.refusal(b"\xd0\xcf\x11\xe0" + bytes(100))
