"""What each format's reader makes of a file, before the checks and rules that all share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import pyarrow as pa

from tecc_db.core.graph import Ints
from tecc_db.model.annex import Annex
from tecc_db.model.assumptions import Assumption
from tecc_db.model.keys import TEXT
from tecc_db.model.omissions import Omission

# Says where in the file the link or node at a position stands, as in "line 7".
Place = Callable[[int], str]

ENDS = ("source", "target")


@dataclass(frozen=True)
class Nodes:
    """The nodes that a file declares. `details` may hold name, longitude and latitude."""

    ids: pa.Array = field(default_factory=lambda: pa.array([], TEXT))
    details: dict[str, pa.Array] = field(default_factory=dict)
    attributes: dict[str, pa.Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Draft:
    """`columns` holds text under the roles that `headers.assign_roles` gives out."""

    columns: dict[str, pa.Array]
    place: Place
    warnings: tuple[str, ...] = ()
    nodes: Nodes = field(default_factory=Nodes)
    undirected: bool = False
    omissions: tuple[Omission, ...] = ()
    # What the file calls the columns that are named in messages, by role.
    titles: dict[str, str] = field(default_factory=dict)
    unread: dict[str, pa.Array] = field(default_factory=dict)  # columns with no role, by title
    assumptions: tuple[Assumption, ...] = ()
    numbered: tuple[str, ...] = ()  # as in `Rows`
    annex: Annex | None = None  # only the output of `tecc links` has one, and its links are final

    @property
    def row_count(self) -> int:
        return len(self.columns["source"])

    def take(self, rows: Ints) -> Draft:
        """The rows at these positions, each of which still knows its place."""
        return replace(
            self,
            columns={role: column.take(rows) for role, column in self.columns.items()},
            unread={title: column.take(rows) for title, column in self.unread.items()},
            place=lambda row: self.place(int(rows[row])),
        )
