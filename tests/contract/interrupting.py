"""Ends a command at each of its steps in turn, as a kill would."""

import os
import signal
from itertools import count

import sqlalchemy as sa

import tecc_db
from tecc_db.adapters.neo4j import results, session
from tecc_db.adapters.sql import store

SCHEMA_CHANGES = ("CREATE", "DROP", "ALTER")


class Killed(BaseException):
    pass


def is_killed(backend, step, command):
    """Runs `command(db)`. From its schema change number `step` on, no statement is sent."""
    engine, changes, dead = sa.create_engine(backend.engine.url), count(), []

    @sa.event.listens_for(engine, "before_cursor_execute")
    def before(connection, cursor, statement, *_):
        is_change = statement.lstrip().startswith(SCHEMA_CHANGES) and "TEMPORARY" not in statement
        if dead or (is_change and next(changes) == step):
            dead.append(statement)
            raise Killed

    try:
        with tecc_db.connect(engine) as db:
            command(db)
    except Killed:
        pass
    finally:
        engine.dispose()
    return bool(dead)


def refresh_and_die(url, step):
    """For a process of its own. Every stage, and every batch read or written, is one step."""
    results.BATCH = session.BATCH = 3
    store.SMALL_DELTA = 0  # or the write is one step
    steps = count()

    class Fuse(tecc_db.Progress):
        def stage(self, *_):
            if next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)

        advance = stage

    tecc_db.connect(url, progress=Fuse()).refresh(full=True)
