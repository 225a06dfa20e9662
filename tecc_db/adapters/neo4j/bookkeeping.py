"""The graph's state node, and its history of runs."""

from __future__ import annotations

from dataclasses import asdict, fields
from functools import cache
from typing import Any

from tecc_db.adapters.common import HISTORY_PART, in_parts, migrations_folder
from tecc_db.adapters.neo4j.client import Connection, Transaction
from tecc_db.adapters.neo4j.cypher import KEEP, Names
from tecc_db.core.cuts import Summary
from tecc_db.model.records import Event, Run, State, require_current_format

_FIRST_FORMAT = "0001"
# Others' triggers and loaders add properties of their own to any node.
_EVENT_FIELDS = [field.name for field in fields(Event)]
_RUN_FIELDS = [
    field.name
    for field in (*fields(Run), *fields(Summary))
    if field.name not in ("summary", "events")
]


@cache
def migrations() -> dict[str, str]:
    """Each format version's Cypher, in order."""
    files = sorted((migrations_folder() / "neo4j").glob("*.cypher"))
    return {file.name.partition("_")[0]: file.read_text(encoding="utf-8") for file in files}


class Bookkeeping:
    def __init__(self, connection: Connection, names: Names) -> None:
        self.connection = connection
        self.names = names
        self._graph, self._run, self._event = map(names.label, ("Graph", "Run", "Event"))
        self._format = list(migrations())[-1]
        # Every write checks and replaces it, so a process that lost the lock can write no more.
        self.fence: str | None = None
        self.handle: str | None = None  # the state node's

    def read_state(self) -> State | None:
        """Every older format can be used as it is."""
        found = self.connection.rows(
            f"MATCH (g:{self._graph}) RETURN g.format, g.document, g.token, elementId(g)"
        )
        if not found or found[0][1] is None:
            return None
        self._format, document, self.fence, self.handle = found[0]
        require_current_format(str(self._format), tuple(migrations()), upgrading=True)
        return State.from_json(document)

    def write_state(self, state: State) -> None:
        """Also brings the nodes of an older format up to date."""
        self._format, self.fence = list(migrations())[-1], state.token
        self.connection.rows(
            f"MERGE (g:{self._graph}) SET g += $properties, g.format = $format REMOVE g.id",
            properties=state_properties(state),
            format=self._format,
        )
        self.keep_all()

    def kept(self, node: str) -> str:
        """The clause that saves a new node from `MATCH (n) WHERE NOT (n)--() DELETE n`."""
        return "" if self._format == _FIRST_FORMAT else f"CREATE ({node})-[:{KEEP}]->({node})"

    def keep_all(self) -> None:
        """For an upgrade, and after a user has deleted every relationship."""
        if self.kept("x"):
            kinds = ("Graph", "AuditHistory", "Run", "Event", "Island", "Finding", "Annex")
            query = (
                f"MATCH (x:{'|'.join(map(self.names.label, kinds))}) "
                f"WHERE NOT EXISTS {{ (x)-[:{KEEP}]->() }} WITH x LIMIT 5000 "
                f"{self.kept('x')} RETURN count(*)"
            )
            while self.connection.column(query) == [5000]:
                pass

    def read_bytes(self, kind: str) -> bytes:
        """What the nodes of one of our labels hold in numbered parts."""
        query = f"MATCH (x:{self.names.label(kind)}) RETURN x.data ORDER BY x.part"
        return b"".join(filter(None, self.connection.column(query)))

    def write_bytes(self, kind: str, whole: bytes, tx: Transaction | None = None) -> None:
        """In `tx`, or else in a transaction of its own."""
        label = self.names.label(kind)
        (tx.run if tx else self.connection.rows)(
            f"CALL () {{ MATCH (old:{label}) DETACH DELETE old }} "
            "UNWIND range(0, size($parts) - 1) AS i "
            f"CREATE (x:{label} {{part: i, data: $parts[i]}}) {self.kept('x')}",
            parts=list(in_parts(whole, HISTORY_PART)),
        )

    def recording(self) -> str:
        """Clauses that store the parameter `run`, as `run_parameter` makes it, if there is one."""
        old = "WHERE old.run <= $run.expired DETACH DELETE old"
        return (
            f"FOREACH (run IN $run.rows | CREATE (r:{self._run}) SET r = run {self.kept('r')}) "
            f"FOREACH (one IN $run.events | CREATE (e:{self._event}) SET e = one {self.kept('e')}) "
            f"WITH * CALL () {{ MATCH (old:{self._run}) {old} }} "
            f"CALL () {{ MATCH (old:{self._event}) {old} }}"
        )

    def last_recorded_run(self) -> int:
        (last,) = self.connection.column(
            f"MATCH (x:{self._run}|{self._event}) RETURN coalesce(max(x.run), 0)"
        )
        return last

    def read_runs(self, limit: int) -> list[Run]:
        (found,) = self.connection.column(
            f"MATCH (r:{self._run}) WHERE r.run IS NOT NULL WITH r ORDER BY r.run DESC "
            "LIMIT $limit RETURN collect([[name IN $run | r[name]], COLLECT { "
            f"MATCH (e:{self._event} {{run: r.run}}) RETURN [name IN $event | e[name]] "
            "ORDER BY e.seq }])",
            limit=limit,
            run=_RUN_FIELDS,
            event=_EVENT_FIELDS,
        )
        runs = []
        for values, events in found:
            row = dict(zip(_RUN_FIELDS, values, strict=True))
            row["started_at"] = row["started_at"].to_native()
            runs.append(Run.from_row(row, [Event(*event) for event in events]))
        return runs


def run_parameter(run: Run | None, keep_runs: int) -> dict[str, Any]:
    if run is None:
        return {"rows": [], "events": [], "expired": 0}
    events = [{"run": run.run, "seq": i, **asdict(event)} for i, event in enumerate(run.events)]
    return {"rows": [run.to_row()], "events": events, "expired": run.run - keep_runs}


def state_properties(state: State) -> dict[str, Any]:
    """The document is ours to read back. The rest is for the trigger, the fence and users."""
    shown = ("token", "in_progress", "last_run", "refreshed_at", "scanned_at")
    assumed = {}
    if kept := state.assumptions:
        assumed = {
            "assumptions": [one.message for one in kept.rows if not one.is_doubt],
            "doubts": [one.message for one in kept.rows if one.is_doubt],
            "assumptions_are_current": kept.are_current,
        }
    return {
        **{name: getattr(state, name) for name in shown},
        **assumed,
        "trigger": state.layout.get("trigger"),
        "document": state.to_json(),
    }
