"""Decides at `init` whether a graph gets the capture trigger, and says what that brings."""

from __future__ import annotations

import logging

from neo4j.exceptions import ClientError

from tecc_db.adapters.common import QUERY_SOURCE, SCAN_CHOSEN
from tecc_db.adapters.neo4j.client import Connection
from tecc_db.adapters.neo4j.cypher import Names
from tecc_db.adapters.neo4j.tokens import properties_read
from tecc_db.adapters.neo4j.trigger import Trigger, fired_by_us, hidden_writers
from tecc_db.errors import InputError
from tecc_db.model.records import State, new_token
from tecc_db.model.source import SourceOptions

log = logging.getLogger("tecc_db")

_IMPURE = "--where may depend on more than the properties of r, which is all that a trigger sees."
_SLOW_TO_START = (
    "The trigger is installed, but APOC loads it only within apoc.trigger.refresh (by default a "
    "minute). Refreshes scan until then."
)
_MEMORY = (
    "The server limits a transaction's memory (db.memory.transaction.max is {}), and any trigger "
    "makes a transaction need more, so one that only just fits today would fail."
)
_WRITERS = (
    "The trigger runs with each writer's rights. Every role that writes the graph must be able to "
    "read its labels and {graph} nodes, and to create {log} nodes; the built-in roles are. If "
    "yours are not, grant that or say --capture scan."
)


def set_up_capture(
    connection: Connection,
    names: Names,
    source: SourceOptions,
    before: State | None,
    warnings: list[str],
) -> dict[str, str | None]:
    """Returns the layout, and adds to `warnings`."""
    trigger = Trigger(connection, names)
    active = trigger.active()
    for warning in fired_by_us(active):
        log.warning("%s", warning)  # the command line shows it at once
        warnings.append(warning)
    installed = before.layout.get("trigger") if before else None
    reason = SCAN_CHOSEN if source.capture == "scan" else QUERY_SOURCE if source.query else None
    obstacle = None if reason or _is_pure(source) else _IMPURE
    if not (reason or obstacle) and (limit := _memory_limit(connection)):
        if source.capture == "triggers":
            warnings.append(_MEMORY.format(limit))
        else:
            obstacle = f"{_MEMORY.format(limit)} --capture triggers installs ours all the same."
    if not (reason or obstacle):
        running, version = trigger.ours()
        # An old and a new statement under one marker both log, so an upgrade leaves no gap.
        goes_on = before and before.source == source and running == installed
        marker = (installed if goes_on else None) or new_token()
        if (running, version) != (marker, trigger.version(source)):
            obstacle = trigger.install(source, marker)
            if not (obstacle or trigger.wait_for(marker, trigger.version(source)) or goes_on):
                warnings.append(_SLOW_TO_START)
        if not obstacle:
            warnings += filter(None, [hidden_writers(active, source, names)])
            if _has_roles(connection):
                labels = {"graph": names.label("Graph"), "log": names.label("Change")}
                warnings.append(_WRITERS.format(**labels))
            return {"trigger": marker, "no_capture": None}
    if source.capture == "triggers":
        raise InputError(f"{reason or obstacle} Mend that, or use --capture auto or scan.")
    if obstacle:
        warnings.append(f"{obstacle} Without capture every refresh scans: as correct, but slower.")
    if installed or any(one.name == names.trigger for one in active):
        trigger.drop(bool(installed))
    return {"trigger": None, "no_capture": reason or obstacle}


def _is_pure(source: SourceOptions) -> bool:
    read = properties_read(source.where) if source.where else ()
    # Results are written past the trigger.
    return read is not None and not any(name.startswith("tecc_") for name in read)


def _memory_limit(connection: Connection) -> str | None:
    try:
        limits = connection.column("SHOW SETTINGS 'db.memory.transaction.max' YIELD value")
    except ClientError:  # only an administrator may ask, and nobody else gets a trigger
        return None
    return next((limit for limit in limits if limit not in (None, "0B")), None)


def _has_roles(connection: Connection) -> bool:
    return "enterprise" in connection.column("CALL dbms.components() YIELD edition RETURN edition")
