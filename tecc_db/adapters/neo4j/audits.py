"""The latest audit's findings as nodes."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from tecc_db.adapters.neo4j.bookkeeping import Bookkeeping
from tecc_db.adapters.neo4j.cypher import name
from tecc_db.adapters.neo4j.driver_errors import FAILURES, is_too_large

_FINDINGS_AT_ONCE = 5_000


class Audits:
    def __init__(self, bookkeeping: Bookkeeping) -> None:
        self._connection = bookkeeping.connection
        self._kept = bookkeeping.kept("x")
        self._graph, self._finding = map(bookkeeping.names.label, ("Graph", "Finding"))

    def write_findings(self, findings: pa.Table) -> None:
        """In one transaction if they fit. Otherwise `findings_complete` is false meanwhile.

        The old nodes are overwritten, which costs a fraction of deleting them and making new ones.
        """
        (old,) = self._connection.column(
            f"MATCH (f:{self._finding}) WITH f ORDER BY f.rank RETURN collect(elementId(f))"
        )
        start, room = 0, _FINDINGS_AT_ONCE
        while True:
            end = start + room
            is_last = end >= max(len(old), len(findings))
            try:
                self._overwrite(old[start:end], findings[start:end], is_last)
            except FAILURES as error:
                if room == 1 or not is_too_large(error):
                    raise
                room //= 2
                continue
            if is_last:
                return
            start = end

    def _overwrite(self, old: list[str], new: pa.Table, is_last: bool) -> None:
        row = ", ".join(
            f"{name(column)}: $values[{at}][$codes[{at}][i]]"
            for at, column in enumerate(new.column_names)
        )
        # The label is tested too, since a deleted node's id may have gone to one of the user's.
        self._connection.rows(
            f"MATCH (g:{self._graph}) SET g.findings_complete = $is_last WITH g "
            "CALL () { UNWIND range(0, $places - 1) AS i "
            "OPTIONAL MATCH (found) WHERE elementId(found) = $old[i] "
            f"WITH i, [x IN [found] WHERE x:{self._finding}] AS old, "
            f"CASE WHEN i < $count THEN [{{{row}}}] ELSE [] END AS new "
            "FOREACH (x IN old | FOREACH (row IN new | SET x = row)) "
            "FOREACH (row IN new[size(old)..] | "
            f"CREATE (x:{self._finding}) SET x = row {self._kept}) "
            "FOREACH (x IN old[size(new)..] | DETACH DELETE x) }",
            is_last=is_last,
            old=old,
            count=len(new),
            places=max(len(old), len(new)),
            **_encoded(new),
        )


def _encoded(table: pa.Table) -> dict[str, list[Any]]:
    """Most columns repeat a few values, and a date is slow to send. An empty one needs no codes."""
    columns = [column.combine_chunks().dictionary_encode() for column in table.columns]
    return {
        "values": [column.dictionary.to_pylist() for column in columns],
        "codes": [c.indices.to_pylist() if len(c.dictionary) else [] for c in columns],
    }
