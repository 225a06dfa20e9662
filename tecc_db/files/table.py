"""From the columns of a table to links, for delimited text, edge lists and worksheets alike."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling.ends import WORD_SIDES, simplified
from tecc_db.core.graph import Ints
from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.checks import first_true
from tecc_db.files.content import quoted
from tecc_db.files.draft import ENDS, Draft, Place
from tecc_db.files.headers import candidate_ends, listed
from tecc_db.files.layout import Layout, Row
from tecc_db.files.records import FileOptions
from tecc_db.model.keys import TEXT, text, to_mask

NUMBER = r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?"
_BATCH_ROWS = 65_536
_HEADERS = [sides for sides in WORD_SIDES if sides[0] in ("source", "src", "from", "origin")]


@dataclass(frozen=True)
class Table:
    """The columns in use by their position, from `Layout.first` on, and each row's line."""

    columns: dict[int, pa.Array]
    numbers: Ints

    def keep(self, wanted: np.typing.NDArray[np.bool_]) -> Table:
        mask = pa.array(wanted)
        columns = {at: column.filter(mask) for at, column in self.columns.items()}
        return Table(columns, self.numbers[wanted])

    def after_first(self) -> Table:
        return Table({at: column[1:] for at, column in self.columns.items()}, self.numbers[1:])


def collect(rows: Iterable[Row], layout: Layout) -> Table:
    """Rows that were read one by one. A cell beyond the end of its row is empty."""
    positions = layout.positions
    batches: dict[int, list[pa.Array]] = {at: [] for at in positions}
    numbers: list[Ints] = []
    pending: dict[int, list[str]] = {at: [] for at in positions}
    pending_numbers: list[int] = []

    def flush() -> None:
        for at, values in pending.items():
            batches[at].append(pa.array(values, TEXT))
            values.clear()
        numbers.append(np.array(pending_numbers, np.int64))
        pending_numbers.clear()

    missing = 0
    for number, cells in rows:
        missing += len(positions) - bisect_left(positions, len(cells))
        if missing > limits.MAX_MISSING_CELLS:
            raise InputError(
                f"the rows up to {layout.unit} {number} lack more cells than the limit of "
                f"{limits.MAX_MISSING_CELLS:,}. Delete the columns that are hardly used."
            )
        pending_numbers.append(number)
        for at, values in pending.items():
            values.append(cells[at] if at < len(cells) else "")
        if len(pending_numbers) == _BATCH_ROWS:
            flush()
    flush()
    columns = {at: pa.concat_arrays(batch) for at, batch in batches.items()}
    return Table(columns, np.concatenate(numbers))


def read_links(
    table: Table,
    layout: Layout,
    options: FileOptions,
    warnings: Iterable[str] = (),
    *,
    headerless: bool = False,
) -> Draft:
    """`headerless` says that this format has no header as a rule."""
    notes = [*layout.warnings, *warnings]
    if layout.padded:
        trimmed = {at: pc.utf8_trim(column, " \t") for at, column in table.columns.items()}
        table = Table(trimmed, table.numbers)
    if _begins_with_header(table, layout, options, headerless, notes):
        table = _without_headers(table, layout, notes)
    if not len(table.numbers):
        raise InputError(f"there are no links below the header on {layout.place}. Export it again.")
    if layout.above:
        notes.append(_judge_title(table, layout, options))

    def place(row: int) -> str:
        return f"{layout.unit} {table.numbers[row]}"

    if options.header is not False:
        _refuse_second_header(table, layout, place)
    commented = pc.starts_with(table.columns[0], "#")
    if not pc.all(commented).as_py() and (row := first_true(commented)) is not None:
        notes.append(f"{place(row)} begins with # but was read as a link. Delete it if it is none.")
    columns = {role: table.columns[at] for role, at in layout.roles.items()}
    cells = layout.first.cells if "header" in layout.first_is else [""] * len(layout.first.cells)
    titles = {role: cells[at] for role, at in layout.roles.items()}
    unread = {title: table.columns[at] for at, title in layout.unread.items()}
    return Draft(columns, place, tuple(notes), titles=titles, unread=unread)


def _refuse_second_header(table: Table, layout: Layout, place: Place) -> None:
    """Below the links may stand a table of demands, whose rows look just like them."""
    sources, targets = (table.columns[layout.roles[end]] for end in ENDS)
    words = {case(side) for side, _ in _HEADERS for case in (str.lower, str.title, str.upper)}
    for row in np.flatnonzero(to_mask(pc.is_in(sources, pa.array(words, TEXT))))[:100].tolist():
        names = sources[row].as_py(), targets[row].as_py()
        if tuple(map(simplified, names)) in _HEADERS:
            raise InputError(
                f"{place(row)} ({listed(names)}) looks like the header of a second table. Save all "
                "the links as one table, in a file of its own."
            )


def _begins_with_header(
    table: Table, layout: Layout, options: FileOptions, headerless: bool, notes: list[str]
) -> bool:
    if layout.first_is in ("header", "link"):
        return layout.first_is == "header"
    columns = [table.columns[layout.roles[role]] for role in ("source", "target")]
    names = [column[0].as_py() for column in columns]
    others = pa.chunked_array([column[1:] for column in columns])
    recurs = pc.any(pc.is_in(others, pa.array(names, TEXT))).as_py()
    both = " and ".join(map(quoted, names))
    if layout.first_is == "probably header":
        if not recurs and not _named_alike(names[0], others):
            return True
        if headerless or (recurs and len(names[0]) == 1 and layout.first.filled == 2):
            notes.append(f"{layout.place} was read as a link between {both}. If not, use --header.")
            return False
        raise InputError(
            f"{both} on {layout.place} could be a header or a link. "
            "Say which with --header or --no-header."
        )
    numeric = [bool(re.fullmatch(NUMBER, cell.strip())) for cell in layout.first.cells if cell]
    if headerless:
        if not recurs and len(others) and not all(numeric[:2]):
            notes.append(
                f"{layout.place} was read as a link between {both}, which occur nowhere else. "
                "If it is a header, pass --header."
            )
        return False
    # Of three numbers, the first might be an id as well as the last a weight.
    ends_known = len(numeric) == 2 or (all(numeric[2:]) and not any(numeric[:2]))
    if len(numeric) > 2 and all(numeric[:3]) and _third_is_a_weight(table):
        return False
    if (recurs or all(numeric)) and (ends_known or (options.source and options.target)):
        return False
    raise InputError(
        f"no header was recognised: {layout.place} has {listed(layout.first.cells)}. Name the "
        "columns of the two devices with --source and --target. If there is no header, pass "
        "--no-header, and give those flags the columns' numbers."
    )


def _third_is_a_weight(table: Table) -> bool:
    """A sign, a fraction or a mere 0 or 1 is no node, as in CAIDA's 64500|64501|-1."""
    if not {0, 1, 2} <= table.columns.keys():
        return False
    first, second, third = (pc.ascii_trim_whitespace(table.columns[at]) for at in range(3))
    if pc.any(pc.match_substring_regex(third, r"^-\d+$|^-?\d*\.\d+$")).as_py():
        return not pc.any(pc.match_substring_regex(second, r"^-|\.")).as_py()
    flags = pa.array(["0", "1"], TEXT)
    only_flags = (
        pc.all(pc.is_in(third, flags)).as_py() and not pc.any(pc.is_in(second, flags)).as_py()
    )
    return bool(only_flags and pc.any(pc.is_in(first, second)).as_py())


def _judge_title(table: Table, layout: Layout, options: FileOptions) -> str:
    """A warning about the rows above the header, or a refusal if they name nodes."""
    ends = layout.roles["source"], layout.roles["target"]
    keys = pa.chunked_array([table.columns[at] for at in ends])
    names = pa.array([row.cells[at] for row in layout.above for at in ends], TEXT)
    known = first_true(pc.is_in(names, keys))
    if known is not None and not options.header:
        raise InputError(
            f"{layout.unit} {layout.above[known // 2].number} looks like a link, but stands above "
            f"the header on {layout.place}. If it belongs to another table, delete one of "
            "the two. Pass --header if it is a title, or --no-header if both are links."
        )
    return (
        f"{layout.unit} {layout.above[0].number} and everything else above the header on "
        f"{layout.place} was skipped as a title. If there are links among it, move them below."
    )


def _named_alike(name: str, keys: pa.ChunkedArray) -> bool:
    """Whether some key is to "router1" what "router7" is."""
    stem = simplified(name)[:-1]
    pattern = rf"^{stem}[ _-]?(\d+|[a-z])$" if stem else "^[a-z]$"
    return bool(pc.any(pc.match_substring_regex(keys, pattern, ignore_case=True)).as_py())


def _without_headers(table: Table, layout: Layout, notes: list[str]) -> Table:
    """Exports that were joined end to end repeat their header."""
    body = table.after_first()
    repeats = np.ones(len(body.numbers), np.bool_)
    for at, column in body.columns.items():
        repeats &= to_mask(pc.equal(column, text(table.columns[at][0].as_py())))
    # Under the header "a,b", a row "a,b" is a link.
    if not repeats.any() or (layout.first.filled == 2 and not _says_ends(layout)):
        return body
    notes.append(f"{layout.unit} {body.numbers[repeats][0]} repeats the header and was skipped.")
    return body.keep(~repeats)


def _says_ends(layout: Layout) -> bool:
    ends = candidate_ends(layout.first.cells, FileOptions())
    return layout.first_is == "probably header" or not (ends and ends[0].could_be_nodes)
