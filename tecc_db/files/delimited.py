"""CSV and TSV. Arrow reads regular files; the csv module reads the rest and says what is wrong."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.checks import blank_to_null
from tecc_db.files.content import quoted
from tecc_db.files.draft import Draft
from tecc_db.files.layout import HEAD_ROWS, Layout, Row, find_header, find_layout, head_of
from tecc_db.files.records import FileOptions
from tecc_db.files.table import Table, collect, read_links
from tecc_db.model.keys import TEXT

_DELIMITERS = "\t,;|"
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}
_SEPARATOR_LINE = re.compile(rb'"?sep=([\t -~])"?[,;\t ]*\n', re.IGNORECASE)
_ROW_COUNT = re.compile(r"\(\d+ rows?( affected)?\)")
_SAMPLE_BYTES = 2**18
_BARE_ARRAY = re.compile(rb'\{(?<!"\{)[^{}\n,]*+,')
# A quoted field, which stays as it is, or an array of PostgreSQL that lacks its quotes.
_ARRAY_FIELD = re.compile(rb'(?<![^,\n])(?: *"(?:[^"]|"")*+"| *(\{[^{}\n]*+\}) *(?![^,\n]))')


def read_delimited(data: bytes, options: FileOptions, delimiter: str) -> Draft:
    if declared := _SEPARATOR_LINE.match(data):
        data = data[declared.end() - 1 :]
    if delimiter == "," and b"{" in data and _BARE_ARRAY.search(data):
        data = _ARRAY_FIELD.sub(_quote_array, data)
    if b'"' not in data and b"'" in data:
        data = _with_double_quotes(data, delimiter)
    with field_limit():
        layout = find_layout(head_of(split_rows(data, delimiter, strict=False)), options)
        warnings: list[str] = []
        table = _read_regular(data, delimiter, layout)
        if table is None:
            table = collect(_checked_rows(data, delimiter, layout, warnings), layout)
    return read_links(table, layout, options, warnings)


def _quote_array(field: re.Match[bytes]) -> bytes:
    return field[0] if field[1] is None else b'"' + field[1].replace(b'"', b'""') + b'"'


def _with_double_quotes(data: bytes, delimiter: str) -> bytes:
    """PyPSA-Eur quotes a geometry with '. So it is here, if that alone makes the rows as wide."""
    mark = re.escape(delimiter.encode())
    requoted = re.sub(rb"(?<![^%s\n])'([^'\n]*+)'(?![^%s\n])" % (mark, mark), rb'"\1"', data)

    def widths(text: bytes) -> set[int]:
        rows = split_rows(text, delimiter, strict=False)
        return {len(row.cells) for row in rows if row.filled > 1 and not row.is_comment}

    with field_limit():
        is_quoted = requoted != data and len(widths(requoted)) == 1 < len(widths(data))
    return requoted if is_quoted else data


def given_delimiter(options: FileOptions) -> str | None:
    if options.delimiter is None:
        return None
    delimiter = _DELIMITER_NAMES.get(options.delimiter.lower(), options.delimiter)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise InputError(
            f"--delimiter {options.delimiter!r} cannot separate fields. "
            "Give one ASCII character, or the word tab."
        )
    return delimiter


def delimiter_of_header(data: bytes, options: FileOptions) -> str | None:
    """The delimiter that Excel's `sep=` line declares, or that makes a row a known header."""
    if declared := _SEPARATOR_LINE.match(data):
        return declared[1].decode()
    found = []
    for delimiter in _DELIMITERS:
        head = _sample(data, delimiter)
        if header := find_header(head, options):
            row = header[0]
            # "Links from, to" may be a title: a header has rows like itself below it.
            alike = sum(len(other.cells) == len(row.cells) for other in head)
            found.append((alike, delimiter))
    return max(found)[1] if found else None


def delimiter_of_rows(data: bytes) -> str | None:
    """The delimiter that splits most of the first rows."""
    shares = {}
    for delimiter in _DELIMITERS:
        rows = [row for row in _sample(data, delimiter) if not row.is_comment]
        # NetworkX ends the lines of an edge list with a dictionary, which has commas of its own.
        split = sum(len(row.cells) > 1 and " {" not in row.cells[0] for row in rows)
        if 2 * split > len(rows):
            shares[delimiter] = split / len(rows)
    best = [delimiter for delimiter, share in shares.items() if share == max(shares.values())]
    if len(best) > 1 and best[0] != "\t":
        raise InputError(
            f"the fields could be separated by {best[0]!r} or {best[1]!r}, and no header was "
            "recognised. Say which with --delimiter."
        )
    return best[0] if best else None


def is_inside_names(data: bytes, delimiter: str) -> bool:
    """Whether white space parts the ends, and `delimiter` only a town from its state."""
    lines = [delimiter.join(row.cells) for row in _sample(data, delimiter) if not row.is_comment]
    spaced = [line.split() for line in lines]
    if delimiter == "\t" or len({len(fields) for fields in spaced}) != 1 or len(spaced[0]) < 2:
        return False
    if any(field.strip(delimiter) != field for fields in spaced for field in fields):
        return False

    def recurring(rows: list[list[str]]) -> int:
        return len({row[0] for row in rows} & {row[1] for row in rows if len(row) > 1})

    by_space, by_delimiter = recurring(spaced), recurring([line.split(delimiter) for line in lines])
    in_both = all(delimiter in field for fields in spaced for field in fields[:2])
    return by_space > by_delimiter or (by_space == by_delimiter and in_both)


def _sample(data: bytes, delimiter: str) -> list[Row]:
    sample = data[:_SAMPLE_BYTES].lstrip(b"\n").decode(errors="ignore").encode()
    if delimiter.encode() not in sample:
        return []
    with field_limit():
        return head_of(islice(split_rows(sample, delimiter, strict=False), 10 * HEAD_ROWS))


@contextmanager
def field_limit() -> Iterator[None]:
    previous = csv.field_size_limit(limits.MAX_FIELD_LENGTH)
    try:
        yield
    finally:
        csv.field_size_limit(previous)


def split_rows(
    data: bytes, delimiter: str, *, strict: bool, start: int = 1, padded: bool = False
) -> Iterator[Row]:
    """The rows from line `start` on, each with the number of its first line."""
    lines = islice(io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="\n"), start - 1, None)
    reader = csv.reader(lines, delimiter=delimiter, strict=strict, skipinitialspace=padded)
    number = start
    try:
        for cells in reader:
            yield Row(number, cells)
            number = start + reader.line_num
    except csv.Error as error:
        if "field limit" in str(error):
            raise limits.field_too_long(f"line {number}") from None
        raise InputError(
            f"line {number} has a quote that is not closed at the end of its field. "
            'Close it, and write a quote inside a field as "".'
        ) from None


def _read_regular(data: bytes, delimiter: str, layout: Layout) -> Table | None:
    """The table, if each line is one row of the right width, and None at the least doubt."""
    breaks = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    starts = np.concatenate([[0], breaks + 1])[layout.first.number - 1 :]
    lengths = np.diff(starts, append=len(data) + 1) - 1
    body = pa.py_buffer(data)[int(starts[0]) :]
    if lengths.max() > limits.MAX_FIELD_LENGTH:
        return None
    if b'"' in data and not _is_well_quoted(body, delimiter):
        return None
    names = [str(at) for at in range(len(layout.first.cells))]
    wanted = [names[at] for at in layout.positions]
    with suppress(pa.ArrowInvalid):
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(_owned_by_arrow(body)),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**22, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(wanted, TEXT), include_columns=wanted
            ),
        )
        columns = {int(name): parsed[name].combine_chunks() for name in wanted}
        numbers = np.flatnonzero(lengths) + layout.first.number
        empty = (
            blank_to_null(columns[layout.roles[end]]).is_null() for end in ("source", "target")
        )
        # Whether a row without ends is blank depends on the columns that were not read.
        if len(numbers) == len(parsed) and not pc.any(pc.and_(*empty)).as_py():
            return Table(columns, numbers)
    return None


def _owned_by_arrow(body: pa.Buffer) -> pa.Buffer:
    """An Arrow thread that frees Python's memory needs the GIL, and can hang the exit for it."""
    copy = pa.BufferOutputStream()
    copy.write(body)
    return copy.getvalue()


def _is_well_quoted(body: pa.Buffer, delimiter: str) -> bool:
    """Arrow lets a stray quote swallow the rows after it, without a word."""
    separators = rf"\x{ord(delimiter):02x}\n"
    field = rf'(?:"(?:[^"\n]|"")*"|[^"{separators}]*)'
    offsets = pa.py_buffer(np.array([0, body.size], np.int64))
    whole = pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, body])
    pattern = rf"\A{field}(?:[{separators}]{field})*\z"
    return bool(pc.match_substring_regex(whole, pattern)[0].as_py())


def _checked_rows(
    data: bytes, delimiter: str, layout: Layout, warnings: list[str]
) -> Iterator[Row]:
    width, titles = len(layout.first.cells), layout.first.filled
    ends = layout.roles["source"], layout.roles["target"]
    noted: dict[str, str] = {}
    start = layout.first.number
    for row in split_rows(data, delimiter, strict=True, start=start, padded=layout.padded):
        number, cells = row
        joined = "".join(cells)
        if not joined.strip():
            continue
        if len(cells) != width:
            if len(cells) <= max(ends) and (row.is_comment or _ROW_COUNT.fullmatch(joined)):
                continue
            if len(cells) <= max(ends) or "".join(cells[width:]).strip():
                raise _wrong_width(row, delimiter, layout)
            if len(cells) < titles:
                noted.setdefault(
                    "short",
                    f"line {number} has fewer fields than {layout.place}. Its last ones were "
                    "taken to be empty: check that none is missing before them.",
                )
        if "\n" in joined:
            if number != start and any("\n" in cells[at].strip() for at in ends):
                raise InputError(
                    f"line {number} has a line break inside the quoted end of a link. "
                    "Remove it, or look for a stray quote."
                )
            if any(line.count(delimiter) >= width - 1 for line in joined.split("\n")[1:]):
                noted.setdefault(
                    "swallowed",
                    f"a quoted field on line {number} runs on over lines that look like links. "
                    "They were read as its text: check its quotes.",
                )
        yield row
    warnings.extend(noted.values())


def _wrong_width(row: Row, delimiter: str, layout: Layout) -> InputError:
    width = len(layout.first.cells)
    if len(row.cells) > width and any(cell.lstrip().startswith("'") for cell in row.cells):
        remedy = f"Single quotes do not protect a {delimiter!r} here. Use double quotes."
    elif len(row.cells) > width:
        remedy = f"Put quotes around a field that holds {delimiter!r}."
    else:
        remedy = "Complete the line, or delete it if it is no link."
    return InputError(
        f"line {row.number} has {len(row.cells)} field{'s' * (len(row.cells) != 1)} where "
        f"{layout.place} has {width}: {quoted(delimiter.join(row.cells))}. {remedy}"
    )
