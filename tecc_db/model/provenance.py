"""Which rows of a source each link came from, and which rows gave none."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import Ints


class LeftOut(NamedTuple):
    """The listed rows that gave no link, for one reason."""

    reason: str
    rows: Ints


@dataclass(frozen=True)
class Provenance:
    """Rows are numbered from 0, as their source listed them."""

    place: Callable[[int], str]  # where a row stands, as in "line 7"
    rows_of_links: pa.Array | None = None  # a list per link; None while link i is row i
    left_out: tuple[LeftOut, ...] = ()
    # What messages call a file or a table in memory. Those are checked for slips of the hand.
    title: str | None = None

    def take(self, links: Ints) -> Provenance:
        """The provenance of the links at these positions."""
        if self.rows_of_links is not None:
            return replace(self, rows_of_links=self.rows_of_links.take(links))
        starts = np.arange(len(links) + 1)
        rows = pa.LargeListArray.from_arrays(starts, pa.array(links, pa.int64()))
        return replace(self, rows_of_links=rows)

    def rows_of(self, link: int) -> list[int]:
        return [link] if self.rows_of_links is None else self.rows_of_links[link].as_py()

    def place_of(self, link: int) -> str:
        """Where the first of a link's rows stands."""
        return self.place(self.rows_of(link)[0])
