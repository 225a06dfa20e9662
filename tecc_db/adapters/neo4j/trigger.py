"""APOC's triggers: installing and dropping ours, and what the user's own mean for us."""

from __future__ import annotations

import hashlib
import time
from typing import Any, NamedTuple

from neo4j.exceptions import ClientError

from tecc_db.adapters.neo4j.client import Client, Connection
from tecc_db.adapters.neo4j.cypher import Names, name
from tecc_db.adapters.neo4j.driver_errors import has_code, is_forbidden
from tecc_db.adapters.neo4j.model import Model
from tecc_db.adapters.neo4j.tokens import may_change
from tecc_db.adapters.neo4j.trigger_statement import (
    ENTRY_PROPERTIES,
    NO_CHANGES,
    link_properties,
    statement_for,
)
from tecc_db.errors import DatabaseError
from tecc_db.model.source import SourceOptions

ACTIVATION_SECONDS = 5
ACTIVE = (
    "CALL () { CALL apoc.trigger.list() YIELD name, query, selector, params, paused "
    "WHERE NOT paused RETURN collect([name, selector.phase, params.marker, params.version, "
    "CASE WHEN params.marker IS NULL OR NOT name =~ 'tecc_.*capture' THEN query END]) AS active }"
)


class Active(NamedTuple):
    """A trigger that the server is running."""

    name: str
    phase: str | None
    marker: str | None
    version: str | None
    statement: str | None  # None for those of tecc's graphs


def system_position(client: Client) -> str:
    """Changes whenever a trigger is installed, paused, resumed or dropped."""
    with client.session("system") as session:
        session.run("CALL db.ping()").consume()
        return " ".join(sorted(session.last_bookmarks().raw_values))


def hidden_writers(active: list[Active], source: SourceOptions, names: Names) -> str | None:
    """APOC lists a transaction's changes once, so ours misses what a `before` trigger does."""
    results = (*names.node_properties.values(), *names.link_properties.values())
    watched = {*source.keys, *link_properties(source), *results, *ENTRY_PROPERTIES}
    watched |= {*source.labels, *source.interfaces, *source.cables, *source.types}
    watched |= {*Model(source).owner_types}
    any_type_owns = bool(source.interfaces and not source.owners)
    writers = sorted(
        repr(trigger.name)
        for trigger in active
        if trigger.statement
        and trigger.phase in (None, "before")
        and may_change(trigger.statement, watched, any_type_owns)
    )
    if not writers:
        return None
    return (
        f"The `before` trigger {' and '.join(writers)} may change the graph, and APOC does not "
        "show its changes to ours, so every refresh scans. Give it the phase `afterAsync`, or say "
        "--capture scan."
    )


def fired_by_us(active: list[Active]) -> list[str]:
    """A warning for each of the user's triggers that does not look at our transactions' tag."""
    return [
        f"Your trigger {trigger.name!r} will also fire whenever a refresh writes results. To stop "
        "that, begin it with `WITH $metaData AS meta WHERE meta.tecc IS NULL`. To write nothing "
        "here, run `tecc uninstall` and then `tecc init STORE --from URL`."
        for trigger in active
        if trigger.statement
        and not ("metaData" in trigger.statement and ".tecc" in trigger.statement)
    ]


class Trigger:
    def __init__(self, connection: Connection, names: Names) -> None:
        self._connection = connection
        self._names = names

    def version(self, source: SourceOptions) -> str:
        return hashlib.sha256(statement_for(source, self._names).encode()).hexdigest()[:16]

    def install(self, source: SourceOptions, marker: str) -> str | None:
        """Returns what the server lacks, if it cannot have the trigger."""
        statement = statement_for(source, self._names)
        parameters = {"marker": marker, "version": self.version(source)}
        # APOC validates nothing, and a broken statement would fail every write in the database.
        self._connection.rows(statement, **parameters, **NO_CHANGES)
        # The trigger runs as the writer, who may have no right to create a name.
        self._connection.rows(
            "CALL db.createLabel($label) UNWIND $keys AS key CALL db.createProperty(key)",
            label=self._names.label("Change"),
            keys=list(ENTRY_PROPERTIES),
        )
        try:
            self._on_system(
                "CALL apoc.trigger.install($database, $name, $statement, {phase: 'before'}, "
                "{params: $params})",
                statement=statement,
                params=parameters,
            )
        except ClientError as error:
            return _what_is_missing(error)
        return None

    def drop(self, installed: bool) -> bool:
        """`installed` is what the bookkeeping says."""
        try:
            dropped = bool(self._on_system("CALL apoc.trigger.drop($database, $name)"))
        except ClientError as error:
            if installed and is_forbidden(error):
                raise DatabaseError(
                    f"Only an administrator may drop the trigger {self._names.trigger}. Run this "
                    "command as one."
                ) from None
            return False  # the server runs no triggers
        if dropped:
            self.wait_for(None, None)
        return dropped

    def active(self) -> list[Active]:
        """Empty if the server runs no triggers, or does not show them to this user."""
        try:
            return [Active(*one) for one in self._connection.column(f"{ACTIVE} RETURN active")[0]]
        except ClientError:
            return []

    def ours(self) -> tuple[str | None, str | None]:
        """The marker and version that are active."""
        found = [(t.marker, t.version) for t in self.active() if t.name == self._names.trigger]
        return found[0] if found else (None, None)

    def wait_for(self, marker: str | None, version: str | None) -> bool:
        deadline = time.monotonic() + ACTIVATION_SECONDS
        while self.ours() != (marker, version):
            if time.monotonic() > deadline:
                return False
            time.sleep(0.05)
        return True

    def _on_system(self, query: str, **parameters: Any) -> list[Any]:
        client = self._connection.client
        (database,) = self._connection.column("CALL db.info() YIELD name RETURN name")
        parameters |= {"database": database, "name": self._names.trigger}
        before = system_position(client)
        with client.session("system") as session:
            rows = session.execute_write(lambda tx: tx.run(query, parameters).values())
        self._excuse(before, system_position(client))
        return rows

    def _excuse(self, before: str, after: str) -> None:
        """Tells every graph of this database that this step of `system` was ours, and no gap."""
        labels = "CALL db.labels() YIELD label WHERE label STARTS WITH 'TeccGraph' RETURN label"
        for label in self._connection.column(labels) if before != after else ():
            self._connection.rows(
                f"MATCH (g:{name(label)}) "
                "SET g.own_steps = (coalesce(g.own_steps, []) + $step)[-40..]",
                step=[before, after],
            )


def _what_is_missing(error: ClientError) -> str:
    message = error.message or ""
    if has_code(error, "ProcedureNotFound"):
        return "The server has no APOC triggers."
    if has_code(error, "ProcedureRegistrationFailed"):
        return "neo4j.conf lacks dbms.security.procedures.unrestricted=apoc.trigger.*."
    if "not been enabled" in message:
        return "apoc.conf lacks apoc.trigger.enabled=true."
    return f"The trigger was refused, as it is for all but administrators: {message}"
