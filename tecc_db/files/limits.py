"""Bounds that no real topology reaches, so that a damaged or hostile file is refused quickly."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from tecc_db.errors import InputError

MAX_BYTES = 2**30
# A file made to exhaust memory expands about 1,000 times. A small one does no harm.
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 32 * 2**20
MAX_FIELD_LENGTH = 1_000_000
MAX_KEY_LENGTH = 1_000
MAX_COLUMNS = 16_384
MAX_SHEET_ROWS = 1_048_576
MAX_DEPTH = 100
MAX_ATTRIBUTES = 1_000
# Formats other than tables of text are parsed into Python objects, of some hundred bytes each.
MAX_VALUES = 20_000_000
MAX_YAML_VALUES = 2_000_000  # each keeps its place in the file as well
MAX_WORKBOOK_PART_TAGS = 500_000  # in a part that is parsed whole, such as the styles
# What shorthand may stand for: this much in any file, and more in proportion to its size.
FREE_VALUES = 1_000_000
FREE_CHARACTERS = 32 * 2**20
CHARACTERS_PER_BYTE = 8
VALUES_PER_COMPRESSED_BYTE = 20
# Blank cells take memory, although they take no room in the file.
MAX_MISSING_CELLS = 20_000_000
FREE_CELLS = 5_000_000
CELLS_PER_VALUE = 20
_SHORT_TEXT = 250


class Allowance:
    """How much a file may stand for once its shorthand is written out.

    A reader spends it *before* it repeats anything, as a default, an alias or a shared string does.
    """

    def __init__(self, size: int, shorthand: str, remedy: str) -> None:
        self._shorthand, self._remedy = shorthand, remedy
        self._most_values = min(MAX_VALUES, FREE_VALUES + size)
        self._most_characters = min(MAX_BYTES, FREE_CHARACTERS + CHARACTERS_PER_BYTE * size)
        self.values = self.characters = 0

    def spend(self, values: int, characters: int, line: int, unit: str = "line") -> None:
        self.values += values
        self.characters += characters
        if self.values > self._most_values:
            limit = f"{self._most_values:,} values"
        elif self.characters > self._most_characters:
            limit = f"{self._most_characters:,} characters"
        else:
            return
        raise InputError(
            f"the {self._shorthand} up to {unit} {line} stand for more than {limit}, the limit "
            f"for a file of this size. {self._remedy}"
        )

    def repeat(self, attributes: Mapping[str, str], times: int, line: int) -> None:
        if attributes:
            self.spend(times * len(attributes), times * sum(map(len, attributes.values())), line)


def check_file_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"the file is larger than the limit of {MAX_BYTES // 2**20:,} MiB. "
            "Load it with the database's own tools, and register the table with `tecc init`."
        )


def check_decompressed_size(size: int, compressed_size: int) -> None:
    limit = min(MAX_BYTES, max(FREE_EXPANSION_BYTES, MAX_EXPANSION * compressed_size))
    if size > limit:
        raise InputError(
            f"the file decompresses to more than {limit // 2**20:,} MiB, beyond the limit on "
            "size or expansion. If it is a real topology, save it uncompressed."
        )


def check_decompressed_values(count: int, compressed_size: int) -> None:
    """Time and memory go with the values, and a small file can unpack to millions of tiny ones."""
    limit = 2 * FREE_VALUES + VALUES_PER_COMPRESSED_BYTE * compressed_size
    if count > limit:
        raise InputError(
            f"the file decompresses to more than {limit:,} values, the limit for a file of this "
            "size. If it is a real topology, save it uncompressed, or as CSV."
        )


def check_values(count: int, limit: int = MAX_VALUES) -> None:
    if count > limit:
        raise InputError(
            f"the file has more values than the limit of {limit:,} for its format. "
            "Save the links as CSV."
        )


def check_cells(rows: int, names: int, values: int) -> None:
    """Nodes or links become a table, with a cell for each attribute that any of them has."""
    limit = FREE_CELLS + CELLS_PER_VALUE * values
    if rows * names > limit:
        raise InputError(
            f"{rows:,} nodes or links with {names:,} different attributes make a table of "
            f"more than {limit:,} cells, the limit for this file. Export fewer attributes."
        )


def check_records(records: Sequence[Mapping[str, object]], names: int) -> None:
    """Before nodes or links become columns, in which each use of one text takes its own room."""
    check_cells(len(records), names, sum(map(len, records)))
    long = [
        value
        for record in records
        for value in record.values()
        if type(value) is str and len(value) > _SHORT_TEXT
    ]
    written = sum({id(text): len(text) for text in long}.values())
    limit = FREE_CHARACTERS + CHARACTERS_PER_BYTE * written
    if sum(map(len, long)) > limit:
        raise InputError(
            f"long texts that many nodes or links share come to more than {limit:,} characters, "
            "the limit for this file. Shorten them."
        )


def check_further_columns(count: int) -> None:
    """Each column without a role is searched for states and shared things."""
    if count > MAX_ATTRIBUTES:
        raise InputError(
            f"the links have {count:,} further columns or attributes, more than the limit of "
            f"{MAX_ATTRIBUTES:,}. Export them with only those that matter."
        )


def check_repeated_rows(rows: int, characters: int, written: int) -> None:
    """For rows that each stand for several links. `written` counts their characters as they are."""
    if rows > FREE_VALUES + written:
        limit = f"{FREE_VALUES + written:,} links"
    elif characters > (most := FREE_CHARACTERS + CHARACTERS_PER_BYTE * written):
        limit = f"{most:,} characters"
    else:
        return
    raise InputError(
        f"the rows that stand for several links come to more than {limit}, the limit for a file "
        "of this size. Give each link a row of its own."
    )


def field_too_long(place: str) -> InputError:
    return InputError(
        f"{place} has a field longer than the limit of {MAX_FIELD_LENGTH:,} characters. "
        "Shorten it, or look for a quote that is never closed."
    )


def nested_too_deeply(place: str) -> InputError:
    return InputError(
        f"{place} is nested deeper than the limit of {MAX_DEPTH} levels. "
        "Export the nodes and links without their nested data."
    )
