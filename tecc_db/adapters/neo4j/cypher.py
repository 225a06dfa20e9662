"""Names and pieces of Cypher. Users' names enter a query only through `name` and `strings`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from tecc_db.errors import InputError
from tecc_db.model.results import LINK_COLUMNS, NODE_COLUMNS
from tecc_db.model.source import prefix_for

BOOKKEEPING = (
    *("Graph", "Change", "Run", "Event", "Island", "Node", "Link"),
    *("AuditHistory", "Finding", "Roster", "Annex"),
)
# A relationship from a bookkeeping node to itself, so that clean-ups of unlinked nodes spare it.
KEEP = "TECC_KEEP"
NODE_BY_ID = "MATCH (x) WHERE elementId(x) = id"
RELATIONSHIP_BY_ID = "MATCH ()-[x]->() WHERE elementId(x) = id"
_PROPERTY_OF_COLUMN = {"kind": "cut", "ring_offset": "offset"}


def _checked(text: str) -> str:
    # Cypher decodes \u0060 to a backtick even inside backticks, so backslashes are refused.
    if not text or "\\" in text or "\0" in text:
        raise InputError(
            f"{text!r} cannot be a label, type or property: it is empty or holds a backslash."
        )
    return text


def name(text: str) -> str:
    return "`" + _checked(text).replace("`", "``") + "`"


def any_of(names: Iterable[str]) -> str:
    return "|".join(map(name, names))


def strings(names: Iterable[str]) -> str:
    """A list literal."""
    return "[" + ", ".join("'" + _checked(one).replace("'", "\\'") + "'" for one in names) + "]"


def afterwards(condition: str) -> str:
    """A filter that the planner cannot start from, so that a lookup by id stays a lookup."""
    return f"coalesce({condition}, false)"


class Listing(NamedTuple):
    """Columns to read, each an expression of `x`."""

    match: str  # binds `x`
    columns: dict[str, str]
    onward: str | None = None  # from each match, now called `start`, to the `x` that are wanted

    def query(self, page: int) -> str:
        """Each record holds a list per column, since the client's cost is per record."""
        if page == 1:  # nothing is collected, so the server needs no memory
            onward = f"WITH x AS start {self.onward}" if self.onward else ""
            pages = f"{onward} WITH [x] AS page"
        else:
            pages = (
                f"WITH collect(x) AS found UNWIND range(0, size(found) - 1, {page}) AS first "
                f"WITH found[first..first + {page}] AS page"
            )
            if self.onward:
                pages += (
                    f" CALL (page) {{ UNWIND page AS start {self.onward} "
                    "RETURN collect(x) AS reached } WITH reached AS page"
                )
        # Unlike collect(), a comprehension keeps nulls.
        lists = (f"[x IN page | {one}] AS c{i}" for i, one in enumerate(self.columns.values()))
        return f"{self.match} {pages} RETURN {', '.join(lists)}"


class Names:
    """What one graph's properties, bookkeeping labels and indexes are called."""

    def __init__(self, graph: str | None) -> None:
        self.graph = graph
        self.prefix = prefix_for(graph)
        self.suffix = f"_{graph}" if graph else ""
        self.index = f"{self.prefix}_"
        self.trigger = f"{self.prefix}capture"
        self.lock_property = f"{self.prefix}lock"  # never set; removing it takes a lock
        self.node_properties = {column: self.prefix + column for column in NODE_COLUMNS[1:]}
        self.link_properties = {
            column: self.prefix + _PROPERTY_OF_COLUMN.get(column, column)
            for column in LINK_COLUMNS[3:]
        }

    def label(self, kind: str) -> str:
        return f"Tecc{kind}{self.suffix}"
