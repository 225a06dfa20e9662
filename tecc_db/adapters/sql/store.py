"""Reads and writes our own tables: state, results, runs, findings and the audit history."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import fields
from datetime import UTC
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from tecc_db.adapters.common import HISTORY_PART, in_parts
from tecc_db.adapters.sql.dialects.base import Database
from tecc_db.adapters.sql.schema import VERSION_TABLE
from tecc_db.adapters.sql.selection import Selection
from tecc_db.adapters.sql.statements import (
    for_bulk_insert,
    inserts,
    literal_rows,
    run_all,
    takes_scripts,
)
from tecc_db.core.cuts import Summary
from tecc_db.model import keys
from tecc_db.model.progress import Progress
from tecc_db.model.records import Event, Run, State, StoredAssumption, StoredAssumptions
from tecc_db.model.results import ISLAND_COLUMNS, LINK_COLUMNS, NODE_COLUMNS, Delta, Results, batch

_RESULT_TABLES = {"nodes": NODE_COLUMNS, "cut_links": LINK_COLUMNS, "islands": ISLAND_COLUMNS}
_RESULT_INDEXES = ("nodes_by_component", "cut_links_by_chain")
_EVENT_COLUMNS = tuple(field.name for field in fields(Event))
_RUN_COLUMNS = (
    *(field.name for field in fields(Run) if field.name not in ("summary", "events")),
    *(field.name for field in fields(Summary)),
)
SMALL_DELTA, LARGE_LOAD = 200, 100_000  # rows


class Store:
    def __init__(self, db: Database, prefix: str) -> None:
        self._db = db
        self._prefix = prefix

    def _table(self, name: str, *columns: str) -> sa.TableClause:
        typed: Any = (
            sa.column(c, sa.DateTime(timezone=True) if c.endswith("_at") else None) for c in columns
        )
        return sa.table(self._prefix + name, *typed)

    def read_state(self) -> State | None:
        document = self._db.value(f"SELECT document FROM {self._prefix}state")
        return State.from_json(document) if document else None

    def read_revision_and_state(self) -> tuple[str | None, str | None]:
        """In one round trip. The state stays a document, since a newer format's may not parse."""
        version, state = (self._db.ours(self._prefix + name) for name in (VERSION_TABLE, "state"))
        (found,) = self._db.rows(
            f"SELECT (SELECT version_num FROM {version}), (SELECT document FROM {state})"
        )
        return found

    def write_state(self, state: State) -> None:
        table = f"{self._prefix}state"
        if self._db.value(f"SELECT COUNT(*) FROM {table}"):
            self._db.execute(self._state_update(state))
        else:
            row = {"id": 1, **_state_row(state)}
            run_all(self._db, inserts(self._db, table, list(row), [list(row.values())]))

    def _state_update(self, state: State) -> str:
        row = _state_row(state)
        (values,) = literal_rows(self._db, [list(row.values())])
        pairs = (f"{name} = {value}" for name, value in zip(row, values, strict=True))
        return f"UPDATE {self._prefix}state SET {', '.join(pairs)} WHERE id = 1"

    def commit(
        self,
        state: State,
        progress: Progress,
        run: Run | None,
        delta: Delta | None,
        also: Sequence[str] = (),
    ) -> None:
        """Writes a run and ends the transaction; a small one in one round trip, if possible."""
        statements: list[str] = []
        is_small = delta is not None and delta.size <= SMALL_DELTA and not delta.into_empty
        if delta is not None and is_small and takes_scripts(self._db):
            progress.stage("Writing results")
            statements += self._as_statements(delta)
        elif delta is not None:
            self.apply(delta, progress)
        if run is not None:
            statements += self._recording(run, state.keep_runs)
        run_all(self._db, [*statements, *also, self._state_update(state), "COMMIT"])

    def read_results(self, selection: Selection) -> Results:
        node_type, link_type = (key_type.family == "integer" for key_type in selection.key_types)
        integers = dict.fromkeys(("node_id", "source", "target"), node_type)
        integers |= {"link_id": link_type, "kind": False}
        tables = []
        for table, columns in _RESULT_TABLES.items():
            select = f"SELECT {', '.join(map(self._db.quote, columns))} FROM {self._prefix}{table}"
            tables.append(
                batch(columns, self._db.read(select, [integers.get(c, True) for c in columns]))
            )
        return Results(*tables)

    def has_emptied_results(self, summary: Summary) -> bool:
        """Whether a table that the last run left rows in has none. It costs three index seeks."""
        firsts = (
            f"(SELECT 1 FROM {self._prefix}{table} ORDER BY {columns[0]} LIMIT 1)"
            for table, columns in _RESULT_TABLES.items()
        )
        (found,) = self._db.rows(f"SELECT {', '.join(firsts)}")
        counts = summary.nodes, summary.bridges + summary.chains, summary.islands
        return any(count and not first for count, first in zip(counts, found, strict=True))

    def apply(self, delta: Delta, progress: Progress) -> None:
        row_count = sum(map(len, delta.written))
        progress.stage("Writing results", row_count)
        tables = [self._prefix + name for name in _RESULT_TABLES]
        indexes = [self._prefix + name for name in _RESULT_INDEXES]
        is_first_load = delta.into_empty and row_count >= LARGE_LOAD
        with self._db.first_load(tables, indexes) if is_first_load else nullcontext():
            for table, written, removed in zip(tables, delta.written, delta.removed, strict=True):
                if not delta.into_empty:
                    doomed = keys.concat([removed, written.column(0)])
                    self._db.delete(table, written.schema.names[0], doomed)
                self._db.insert(table, written, progress.advance)

    def _as_statements(self, delta: Delta) -> Iterator[str]:
        db = self._db
        for name, written, removed in zip(
            _RESULT_TABLES, delta.written, delta.removed, strict=True
        ):
            table, columns = self._prefix + name, written.schema.names
            if len(written) or len(removed):
                doomed = keys.concat([removed, written.column(0)])
                yield f"DELETE FROM {table} WHERE {db.among(db.quote(columns[0]), doomed)}"
            if len(written):
                rows = zip(*(column.to_pylist() for column in written.columns), strict=True)
                yield from inserts(db, table, columns, list(rows))

    def _recording(self, run: Run, keep_runs: int) -> Iterator[str]:
        db, row = self._db, run.to_row()
        yield from inserts(db, f"{self._prefix}runs", list(row), [list(row.values())])
        events = [(run.run, i, *vars(event).values()) for i, event in enumerate(run.events)]
        yield from inserts(db, f"{self._prefix}events", ("run", "seq", *_EVENT_COLUMNS), events)
        for table in ("events", "runs") if run.run > keep_runs else ():
            yield f"DELETE FROM {self._prefix}{table} WHERE run <= {run.run - keep_runs}"

    def read_runs(self, limit: int) -> list[Run]:
        execute = self._db.connection.execute
        runs, events = (
            self._table("runs", *_RUN_COLUMNS),
            self._table("events", "run", "seq", *_EVENT_COLUMNS),
        )
        rows = execute(sa.select(runs).order_by(runs.c.run.desc()).limit(limit)).mappings().all()
        by_run: dict[int, list[Event]] = {row["run"]: [] for row in rows}
        recent = sa.select(events).where(events.c.run >= min(by_run, default=0))
        for run, _, *event in execute(recent.order_by(events.c.run, events.c.seq)):
            by_run.get(run, []).append(Event(*event))
        found = []
        for row in rows:
            started = row["started_at"]
            started = started.astimezone(UTC) if started.tzinfo else started.replace(tzinfo=UTC)
            found.append(Run.from_row({**row, "started_at": started}, by_run[row["run"]]))
        return found

    def read_bytes(self, name: str) -> bytes:
        """What one of our tables holds in numbered parts."""
        parts = self._db.rows(f"SELECT data FROM {self._prefix}{name} ORDER BY part")
        return b"".join(data for (data,) in parts)

    def write_bytes(self, name: str, whole: bytes) -> None:
        table = self._table(name, "part", "data")
        self._db.execute(f"DELETE FROM {table.name} WHERE part >= 0")
        for part, data in enumerate(in_parts(whole, HISTORY_PART)):
            self._db.connection.execute(sa.insert(table), {"part": part, "data": data})

    def showing(self, assumptions: StoredAssumptions) -> list[str]:
        """Statements that make the table of assumptions hold these."""
        table = f"{self._prefix}assumptions"
        rows = [(seq, *one, assumptions.are_current) for seq, one in enumerate(assumptions.rows)]
        columns = ("seq", *StoredAssumption._fields, "is_current")
        return [f"DELETE FROM {table} WHERE seq >= 0", *inserts(self._db, table, columns, rows)]

    def write_findings(self, findings: pa.Table) -> None:
        """Those of the columns that the table has."""
        db, table = self._db, f"{self._prefix}findings"
        with db.execute(f"SELECT * FROM {table} LIMIT 0") as empty:
            names = [name for name in list(empty.keys()) if name in findings.column_names]
        db.execute(f"DELETE FROM {table} WHERE {db.quote('rank')} >= 0")
        for part in findings.select(names).to_batches():
            columns = {name: for_bulk_insert(db, part[name]) for name in names}
            # Most findings leave most columns empty, and the empty ones need not travel.
            filled = {name: c for name, c in columns.items() if c.null_count < len(c)}
            if filled:
                db.insert(table, pa.record_batch(filled), lambda _: None)


def _state_row(state: State) -> dict[str, Any]:
    return {
        "last_run": state.last_run,
        "refreshed_at": state.refreshed_at,
        "scanned_at": state.scanned_at,
        "document": state.to_json(),
    }
