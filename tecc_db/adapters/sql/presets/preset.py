"""What the rest of the adapter knows of a preset."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from tecc_db.adapters.sql.fragments import require_one_statement
from tecc_db.model.source import SourceOptions, without_terminator
from tecc_db.model.topology import Rows


@dataclass(frozen=True)
class Preset:
    """One system's topology, in a database whose schema has been checked.

    The two queries are for probing: they have the columns that `--where` may use and the types of
    the keys, but need not yield a row. `read` gives the rows, and only selects.
    """

    link_query: str
    node_query: str
    read: Callable[[SourceOptions], Rows]


def link_condition(source: SourceOptions) -> str | None:
    """`--where`, fit to follow WHERE."""
    if not (source.where and (where := without_terminator(source.where))):
        return None
    require_one_statement(where, "--where")
    return f"(\n{where}\n)"
