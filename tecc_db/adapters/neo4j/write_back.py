"""Writes results without ever costing a user a transaction.

In a deadlock Neo4j aborts whoever holds fewer locks, which beside a batch of ours is the user.
Hence each of the user's entities is written in a transaction of its own, which either waits with no
lock or is the one to give way. Only a first or very large write-back goes in batches, and only
while nobody else is at work in the database.

`CALL ... IN TRANSACTIONS` would save round trips, but its transactions lack the metadata by which
triggers know ours, and `tx.setMetaData` fails inside it when other transactions end meanwhile.
"""

from __future__ import annotations

import os
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pyarrow as pa

from tecc_db.adapters.common import in_parts
from tecc_db.adapters.neo4j.bookkeeping import Bookkeeping, run_parameter, state_properties
from tecc_db.adapters.neo4j.client import Connection
from tecc_db.adapters.neo4j.driver_errors import FAILURES, is_too_large
from tecc_db.adapters.neo4j.lock import lost_lock
from tecc_db.adapters.neo4j.statements import NOTHING, Statements, Step
from tecc_db.errors import InputError
from tecc_db.model.progress import Progress
from tecc_db.model.records import Run, State, new_token
from tecc_db.model.source import SourceOptions

# Single writes wait mostly for the network and the disk, so several go at once.
_WRITERS, _PER_WRITER = 4, 100
_NEVER_BATCHED = 100
# How long the database must be quiet: at first, and once others have been seen at work.
_QUIET_SECONDS, _QUIET_AGAIN_SECONDS = 0.1, 1.0
_OTHERS_AT_WORK = (
    "SHOW TRANSACTIONS YIELD database, metaData, activeLockCount "
    "WHERE database = $database AND metaData.tecc IS NULL AND activeLockCount > 0 RETURN count(*)"
)


def chosen_batch() -> int | None:
    given = os.environ.get("TECC_WRITE_BATCH", "")
    if given and not (given.isdecimal() and int(given)):
        raise InputError(f"TECC_WRITE_BATCH is {given!r}. Give a number of entities, 1 or more.")
    return int(given) if given else None


class WriteBack:
    def __init__(self, bookkeeping: Bookkeeping, source: SourceOptions | None, batch: int) -> None:
        self._bookkeeping = bookkeeping
        self._connection = bookkeeping.connection
        self._statements = Statements(bookkeeping, source)
        self._chosen = chosen_batch()
        self._batch = batch
        self._room = self._chosen if self._chosen and self._chosen > 1 else batch
        self._last_commit = self._connection.last_commit()
        self._quiet_until = time.monotonic() + _QUIET_SECONDS
        self._progress = Progress()

    def take_over(self) -> None:
        """Stops the unfinished write-back, in case its process lives on without the lock."""
        self._together({}, {"token": new_token()})

    def commit(
        self,
        steps: tuple[list[Step], list[Step]],
        progress: Progress,
        unfinished: State,
        state: State,
        run: Run | None,
    ) -> None:
        """Stores `unfinished` with every transaction but the last, and `state` with that."""
        self._progress = progress
        theirs, ours = map(deque, steps)
        meanwhile = state_properties(unfinished)
        if theirs and self._chosen in (None, 1):
            self._write_theirs(theirs, meanwhile, is_first=not unfinished.last_run)
        rest = theirs + ours
        last = state_properties(state), run_parameter(run, state.keep_runs)
        while not self._write_batch(rest, meanwhile, last):
            pass

    def remove(self, theirs: list[Step]) -> None:
        steps = deque(theirs)
        if self._chosen in (None, 1):
            self._write_theirs(steps, None, is_first=True)
        while steps:
            self._write_batch(steps, {})

    def _write_theirs(
        self, steps: deque[Step], meanwhile: dict[str, Any] | None, is_first: bool
    ) -> None:
        may_batch = not self._chosen and _size(steps) > (
            _NEVER_BATCHED if is_first else self._batch
        )
        flagged = meanwhile is None
        while steps:
            if may_batch and self._nobody_else_works():
                self._write_batch(steps, meanwhile or {})
            else:
                if not flagged:
                    self._together({}, {**(meanwhile or {}), "token": new_token()})
                until = max(0, _size(steps) - self._batch)
                while _size(steps) > until:
                    self._write_singly(steps)
                if steps:  # learns of the other sessions' commits
                    self._connection.rows("RETURN 1")
                self._quiet_until = time.monotonic() + _QUIET_AGAIN_SECONDS
            flagged = True
            self._last_commit = self._connection.last_commit()

    def _nobody_else_works(self) -> bool:
        """Nobody has committed since our last statement, and nobody holds a lock."""
        time.sleep(max(0, self._quiet_until - time.monotonic()))
        (database,) = self._connection.column("CALL db.info() YIELD name RETURN name")
        if self._connection.last_commit() != self._last_commit:
            return False
        return self._connection.column(_OTHERS_AT_WORK, database=database) == [0]

    def _write_singly(self, steps: deque[Step]) -> None:
        """The next few rows of one step, in which no entity occurs twice."""
        (step,) = _take(steps, min(len(steps[0].rows), _WRITERS * _PER_WRITER, self._room))
        bookkeeping, names = self._bookkeeping, self._bookkeeping.names
        self._connection.create_property(names.lock_property)
        statement = self._statements.singly(step.parameter)
        properties = names.node_properties if step.parameter == "nodes" else names.link_properties

        def write(connection: Connection, rows: pa.RecordBatch) -> None:
            for handle, row in zip(rows.column(0).to_pylist(), rows.to_pylist(), strict=True):
                connection.rows(
                    statement,
                    id=handle,
                    values={name: row.get(column) for column, name in properties.items()},
                    removing=len(row) == 1,
                    graph=bookkeeping.handle,
                    fence=bookkeeping.fence,
                )

        def write_apart(rows: pa.RecordBatch) -> None:
            with self._connection.client.connect() as connection:
                write(connection, rows)

        if len(step.rows) <= 2 * _WRITERS:
            write(self._connection, step.rows)
        else:
            with ThreadPoolExecutor(_WRITERS) as pool:
                list(pool.map(write_apart, in_parts(step.rows, -(-len(step.rows) // _WRITERS))))
        self._progress.advance(len(step.rows))

    def _write_batch(
        self,
        steps: deque[Step],
        meanwhile: dict[str, Any],
        last: tuple[dict[str, Any], dict[str, Any]] | None = None,
    ) -> bool:
        """Returns whether that was the last, which has the final state and the run."""
        taken = _take(steps, self._room)
        ending = last if last and not steps else ({**meanwhile, "token": new_token()}, None)
        try:
            self._together(_parameters(taken), *ending)
        except FAILURES as error:
            self._put_back(taken, steps, error)
            return False
        self._progress.advance(_size(taken))
        return ending is last

    def _put_back(self, taken: list[Step], steps: deque[Step], error: Any) -> None:
        if _size(taken) < 2 or not is_too_large(error):
            raise error
        self._room = _size(taken) // 2
        steps.extendleft(reversed(taken))

    def _together(
        self, parameters: dict[str, Any], state: dict[str, Any], run: dict[str, Any] | None = None
    ) -> None:
        (written,) = self._connection.column(
            self._statements.together(set(parameters)),
            **NOTHING | parameters,
            state=state,
            run=run or run_parameter(None, 0),
            fence=self._bookkeeping.fence,
        )
        if not written:
            raise lost_lock()
        self._bookkeeping.fence = state["token"]


def _size(steps: deque[Step] | list[Step]) -> int:
    return sum(len(step.rows) for step in steps)


def _take(steps: deque[Step], room: int) -> list[Step]:
    taken = []
    while steps and room:
        parameter, rows = steps.popleft()
        if len(rows) > room:
            steps.appendleft(Step(parameter, rows[room:]))
        taken.append(Step(parameter, rows[:room]))
        room -= len(taken[-1].rows)
    return taken


def _parameters(steps: list[Step]) -> dict[str, dict[str, list[Any]]]:
    """Steps on one parameter are joined. The values that a removal lacks are null."""
    parameters: dict[str, dict[str, list[Any]]] = {}
    for step in steps:
        lists = parameters.setdefault(step.parameter, {"ids": []})
        earlier = len(lists["ids"])
        for name, values in step.lists().items():
            lists.setdefault(name, [None] * earlier).extend(values)
    return parameters
