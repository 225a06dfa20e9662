"""Keeps a store's assumptions and doubts, and says so whenever they may be behind its links.

A doubt is a judgement on a whole column, so only a scan can make it. A run that follows the log
keeps the last scan's, and marks them as no longer current.
"""

from __future__ import annotations

from tecc_db.adapters.protocol import Session
from tecc_db.model.assumptions import UNREAD_COLUMNS
from tecc_db.model.records import StoredAssumption, StoredAssumptions
from tecc_db.model.topology import Rows

BEHIND = (
    "The stored doubts are those of the last scan, and links have changed since. An audit or "
    "`tecc refresh --full` renews them."
)


def found_by_scan(session: Session, rows: Rows) -> StoredAssumptions | None:
    """None for a store whose format has no place for them."""
    if session.state.assumptions is None:
        return None
    found = tuple(
        StoredAssumption(one.kind, one.message, bool(one.worst_readings), one.blocks)
        for one in rows.assumptions
    )
    return StoredAssumptions(
        found,
        are_current=None if session.unlogged(rows.telling_columns) else True,
        may_change=bool(rows.telling_columns) or any(one.is_doubt for one in found),
    )


def after_changes(kept: StoredAssumptions | None) -> StoredAssumptions | None:
    return kept._replace(are_current=False) if kept and kept.may_change else kept


def as_warnings(kept: StoredAssumptions | None) -> tuple[str, ...]:
    """What a run that follows the log repeats of them."""
    noted = [one for one in (kept.rows if kept else ()) if one.kind != UNREAD_COLUMNS]
    return (*(one.message for one in noted), *[BEHIND] * any(one.is_doubt for one in noted))
