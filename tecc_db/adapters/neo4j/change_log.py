"""The entries that the trigger logged, and whether they are all that happened.

The log is trusted only while the store, the server's process and the `system` database, which
holds every trigger, are as the last run found them. Neo4j gives no snapshot, so the entries are
noted first and only they are acknowledged. Whatever commits later is read by the next refresh.
"""

from __future__ import annotations

import time
from contextlib import suppress
from typing import Any, NamedTuple

from neo4j.exceptions import ClientError

from tecc_db.adapters.neo4j.client import Connection
from tecc_db.adapters.neo4j.cypher import Listing, Names
from tecc_db.adapters.neo4j.driver_errors import has_code, is_forbidden
from tecc_db.adapters.neo4j.trigger import (
    ACTIVE,
    Active,
    fired_by_us,
    hidden_writers,
    system_position,
)
from tecc_db.adapters.neo4j.trigger_statement import MOST_LISTED
from tecc_db.adapters.protocol import REPAIR, Capture
from tecc_db.model import keys
from tecc_db.model.records import State

_INACTIVE = (
    "The capture trigger is missing, paused or not active yet (APOC loads a new one within "
    f"apoc.trigger.refresh, by default a minute), so every refresh scans. {REPAIR}"
)
_UNSEEN = (
    "Only an administrator may call apoc.trigger.list, so this user cannot tell whether capture "
    "is running, and every refresh scans. Refresh as an administrator, or say --capture scan."
)
_LOST = (
    "Someone deleted TeccChange or TeccIsland nodes, so only a scan can find what the log had "
    "missed."
)
_GAPS = {
    "store": "The database was restored or copied since the last refresh.",
    "active": "Capture was not reliable at some time since the last refresh.",
    "started": "The server restarted after the last refresh, and may have run without triggers.",
    "system": (
        "The `system` database has changed since the last refresh, so a trigger may have been "
        "paused or added for a while."
    ),
}
_REPAIRED = "Rows of different types were merged as one link when these results were stored."
_NO_RESTART_WITHIN = 1.0  # seconds


class Logged(NamedTuple):
    links: set[str]
    nodes: set[str]
    relabelled: set[str]


class ChangeLog:
    def __init__(self, connection: Connection, names: Names, state: State) -> None:
        self._connection = connection
        self._names = names
        self._state = state
        self._label = names.label("Change")
        self.noted = keys.from_values([])
        self.logged: Logged | None = None  # None if the entries do not list their changes

    def check(self) -> Capture:
        state = self._state
        if not state.layout["trigger"]:
            return Capture(absent=state.layout["no_capture"])
        # Taken first, so that whatever happens to a trigger from here on shows next time.
        since = {
            "started": self._server_start(),
            "system": system_position(self._connection.client),
        }
        broken = None
        try:
            found = self._look(ACTIVE)
        except ClientError as error:
            if not (is_forbidden(error) or has_code(error, "Procedure", "SyntaxError")):
                raise
            broken = _UNSEEN if is_forbidden(error) else _INACTIVE
            found = self._look("WITH [] AS active")
        store, (marker, own_steps), triggers, size, lost, entries = found
        active = [Active(*trigger) for trigger in triggers]
        running = {trigger.name: trigger.marker for trigger in active}.get(self._names.trigger)
        if not state.layout["trigger"] == marker == running:
            broken = broken or _INACTIVE
        broken = broken or hidden_writers(active, state.source, self._names)
        pending = self._note(size, entries)
        mark = {"store": store, "active": not broken, **since}
        gap = _LOST if lost else self._gap(mark, own_steps or [])
        if gap == _GAPS["system"]:  # perhaps a trigger that `init` has not seen
            gap = " ".join([gap, *fired_by_us(active)])
        return Capture(broken=broken, gap=gap, pending=pending, mark=mark)

    def has_grown(self) -> bool:
        count = self._connection.column(f"MATCH (c:{self._label}) RETURN count(c)")
        return count != [len(self.noted)]

    def _look(self, triggers: str) -> list[Any]:
        return self._connection.rows(
            f"{triggers} CALL db.info() YIELD id, creationDate "
            f"CALL () {{ MATCH (c:{self._label}) RETURN sum(toIntegerOrNull(c.size)) AS size, "
            "count(c.lost) AS lost } "
            f"OPTIONAL MATCH (g:{self._names.label('Graph')}) "
            "RETURN id + creationDate, [g.trigger, g.own_steps], active, size, lost, "
            f"CASE WHEN size <= {MOST_LISTED} THEN "
            f"COLLECT {{ MATCH (c:{self._label}) "
            "RETURN [elementId(c), c.size, c.lost, c.links, c.nodes, c.relabelled] } END"
        )[0]

    def _note(self, size: int, entries: list[list[Any]] | None) -> int:
        """Returns the number of changes."""
        if entries is None:
            listing = Listing(f"MATCH (x:{self._label})", {"id": "elementId(x)"})
            self.noted = self._connection.read(listing)["id"]
            return size
        self.noted = keys.from_values([entry[0] for entry in entries])
        logged, pending, all_listed = Logged(set(), set(), set()), 0, True
        for _, stated, lost, *lists in entries:
            lists = [ids if isinstance(ids, list) else [] for ids in lists]
            for known, ids in zip(logged, lists, strict=True):
                known.update(ids)
            whole = isinstance(stated, int) and 0 < stated <= sum(map(len, lists))
            all_listed &= whole and not lost
            pending += len({*lists[0], *lists[1], *lists[2]}) if whole else max(_count(stated), 1)
        self.logged = logged if all_listed else None
        return pending

    def _gap(self, mark: dict[str, Any], own_steps: list[str]) -> str | None:
        state = self._state
        if state.capture_mark is None:
            return None
        last = dict(state.capture_mark)
        if "system" not in last:  # a mark of format 0001
            merged = state.source.reciprocal == "merge" or any(
                warning.startswith("Merged") for warning in state.data_warnings
            )
            if merged and len(state.source.types) > 1:
                return _REPAIRED
        else:
            for before, after in zip(own_steps[::2], own_steps[1::2], strict=False):
                last["system"] = after if last["system"] == before else last["system"]
        changed = (gap for fact, gap in _GAPS.items() if last.get(fact, mark[fact]) != mark[fact])
        return next(changed, None)

    def _server_start(self) -> int | None:
        client = self._connection.client
        now, (asked, started) = time.monotonic(), client.server_start
        if now - asked > _NO_RESTART_WITHIN:
            with suppress(ClientError, ValueError):  # the procedure can be switched off
                (started,) = self._connection.column(
                    "CALL dbms.queryJmx('java.lang:type=Runtime') YIELD attributes "
                    "RETURN attributes.StartTime.value"
                )
            client.server_start = now, started
        return started


def _count(stated: object) -> int:
    return stated if isinstance(stated, int) else 0
