"""Lines and tables on a terminal. Users' text is never read as markup."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from tecc_db.wording import printable

if TYPE_CHECKING:
    from rich.console import Console


def console() -> Console:
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False)


def say(text: str) -> None:
    print(printable(text))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    cells = [[printable(f"{c:,}" if isinstance(c, int) else str(c)) for c in row] for row in rows]
    filled = [column for column in range(len(headings)) if any(row[column] for row in cells)]
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in filled:
        is_number = headings[column] in ("Cuts off", "Weight", "km", "Cost")
        grid.add_column(headings[column], justify="right" if is_number else "left", overflow="fold")
    for row in cells:
        grid.add_row(*(Text(row[column]) for column in filled))
    console().print(grid)
