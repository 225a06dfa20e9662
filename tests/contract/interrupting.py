"""Ends a command at each of its schema changes in turn, as a kill would."""

from itertools import count

import sqlalchemy as sa

import tecc_db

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
