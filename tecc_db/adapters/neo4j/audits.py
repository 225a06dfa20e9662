"""The audit history, and the latest audit's findings as nodes."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from tecc_db.adapters.common import HISTORY_PART, in_parts
from tecc_db.adapters.neo4j.bookkeeping import Bookkeeping
from tecc_db.adapters.neo4j.driver_errors import FAILURES, is_too_large

_FINDINGS_AT_ONCE = 5_000


class Audits:
    def __init__(self, bookkeeping: Bookkeeping) -> None:
        self._connection = bookkeeping.connection
        self._kept = bookkeeping.kept("x")
        self._graph, self._history, self._finding = map(
            bookkeeping.names.label, ("Graph", "AuditHistory", "Finding")
        )

    def read_history(self) -> bytes | None:
        parts = self._connection.column(f"MATCH (h:{self._history}) RETURN h.data ORDER BY h.part")
        return b"".join(filter(None, parts)) or None

    def write_history(self, history: bytes) -> None:
        self._connection.rows(
            f"CALL () {{ MATCH (old:{self._history}) DETACH DELETE old }} "
            "UNWIND range(0, size($parts) - 1) AS i "
            f"CREATE (x:{self._history} {{part: i, data: $parts[i]}}) {self._kept}",
            parts=list(in_parts(history, HISTORY_PART)),
        )

    def write_findings(self, findings: pa.Table) -> None:
        """In one transaction if they fit. Otherwise `findings_complete` is false meanwhile."""
        (old,) = self._connection.column(f"RETURN COUNT {{ (:{self._finding}) }}")
        room = _FINDINGS_AT_ONCE
        while True:
            # All the old ones go first, since nothing tells them from the new.
            part = findings[: room if old <= room else 0]
            is_last = old <= room and len(part) == len(findings)
            try:
                self._replace(min(old, room), part, is_last)
            except FAILURES as error:
                if room == 1 or not is_too_large(error):
                    raise
                room //= 2
                continue
            if is_last:
                return
            old, findings = max(old - room, 0), findings[len(part) :]

    def _replace(self, old: int, new: pa.Table, is_last: bool) -> None:
        self._connection.rows(
            f"MATCH (g:{self._graph}) SET g.findings_complete = $is_last WITH g "
            f"CALL () {{ MATCH (old:{self._finding}) WITH old LIMIT $old DETACH DELETE old }} "
            f"FOREACH (row IN $rows | CREATE (x:{self._finding}) SET x = row {self._kept})",
            is_last=is_last,
            old=old,
            rows=[_properties(row) for row in new.to_pylist()],
        )


def _properties(row: dict[str, Any]) -> dict[str, Any]:
    """A property cannot hold a list with a null in it."""
    return {
        name: [item for item in value if item is not None] if isinstance(value, list) else value
        for name, value in row.items()
        if value is not None
    }
