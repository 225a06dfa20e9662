"""What capture asks of PostgreSQL's catalog.

A catalog row's xmin moves whenever the row is altered, so a change shows even after it is undone.
"""

from __future__ import annotations

from typing import NamedTuple

from tecc_db.adapters.sql.dialects.base import Database
from tecc_db.adapters.sql.selection import Relation

_AFTER_EACH_ROW = 0b11101  # pg_trigger.tgtype: UPDATE, DELETE, INSERT, not BEFORE, ROW


class Member(NamedTuple):
    """A table, partition or inheritance child, with our trigger on it."""

    enabled: bool | None
    body: str | None
    oid: int
    file: int
    row_security: bool
    trigger_version: str | None
    function_version: str | None
    columns: list[str]
    column_versions: str | None
    name: str
    sees_all: bool | None  # fires always, for every row and event, and as the definer
    definer: int | None
    durable: bool
    has_children: bool
    has_unusual_columns: bool | None  # virtual, or of a type that users can alter

    @property
    def structure(self) -> tuple[object, ...]:
        return self[:8]


def family(db: Database, relation: Relation) -> str:
    """An array of the table's oid and those of its partitions and inheritance children."""
    return (
        f"ARRAY(WITH RECURSIVE family(oid) AS (SELECT to_regclass({db.literal(relation.sql)})::oid "
        "UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = family.oid) "
        "SELECT oid FROM family)"
    )


def members(db: Database, relation: Relation, trigger: str, with_children: bool) -> str:
    """A query for `Member` rows. Without the children it takes half as long to plan."""
    which = f"ANY({family(db, relation)})" if with_children else _oid(db, relation)
    return f"""
        SELECT t.tgenabled IN ('A', 'O'), p.prosrc, c.oid, c.relfilenode, c.relrowsecurity,
               t.xmin::text, p.xmin::text, coalesce(a.columns, '{{}}'), a.versions,
               c.oid::regclass::text,
               t.tgenabled = 'A' AND t.tgtype = {_AFTER_EACH_ROW} AND t.tgqual IS NULL
                 AND t.tgattr = '' AND p.prosecdef,
               p.proowner,
               c.relkind <> 'f' AND c.relpersistence = 'p', c.relhassubclass, a.unusual
        FROM pg_class c
        LEFT JOIN pg_trigger t ON t.tgrelid = c.oid AND t.tgname = '{trigger}'
        LEFT JOIN pg_proc p ON p.oid = t.tgfoid
        CROSS JOIN LATERAL (
            SELECT array_agg((attname, attnum, atttypid, attcollation)::text ORDER BY attnum),
                   string_agg(xmin::text, ' ' ORDER BY attnum),
                   bool_or(attgenerated = 'v' OR atttypid >= 16384)
            FROM pg_attribute WHERE attrelid = c.oid AND attname IN ({_watched(db, relation)})
        ) AS a (columns, versions, unusual)
        WHERE c.oid = {which} ORDER BY c.oid"""


def virtual_sources(db: Database, relation: Relation) -> list[tuple[str | None, ...]]:
    """The columns that the watched virtual ones are computed from, since a trigger sees those as
    NULL. Each comes with the versions of itself and of the expression."""
    return db.rows(f"""
        SELECT base.attname::text, base.xmin::text, d.oid::text
        FROM pg_attribute a
        JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum
        LEFT JOIN pg_depend ON classid = 'pg_attrdef'::regclass AND objid = d.oid
             AND refclassid = 'pg_class'::regclass AND refobjsubid <> a.attnum
        LEFT JOIN pg_attribute base ON base.attrelid = refobjid AND base.attnum = refobjsubid
        WHERE a.attrelid = ANY({family(db, relation)}) AND a.attgenerated = 'v'
          AND a.attname IN ({_watched(db, relation)}) ORDER BY 1, 2, 3""")


def enum_labels(db: Database, relation: Relation) -> list[tuple[object, ...]]:
    """Renaming a label changes what rows say without writing them."""
    return db.rows(f"""
        WITH RECURSIVE used(oid) AS (
            SELECT atttypid FROM pg_attribute
            WHERE attrelid = {_oid(db, relation)} AND attname IN ({_watched(db, relation)})
            UNION SELECT unnest(ARRAY[typbasetype, typelem]) FROM pg_type JOIN used USING (oid))
        SELECT e.oid, e.xmin::text FROM pg_enum e JOIN used ON enumtypid = used.oid ORDER BY 1""")


def unseen_writers(db: Database, triggers: list[str], known: list[str], anew: bool) -> list[str]:
    """Transactions that this snapshot does not see: the `known` ones, and with `anew` all that
    may have written to a table with one of these triggers."""
    writing = db.value(f"""
        WITH held AS MATERIALIZED (SELECT * FROM pg_locks WHERE granted)
        SELECT ARRAY(
            SELECT own.transactionid::text FROM held own JOIN held l USING (virtualtransaction)
            JOIN pg_trigger ON tgrelid = l.relation
            WHERE own.locktype = 'transactionid' AND l.mode = 'RowExclusiveLock'
              AND tgname IN ({", ".join(map(db.literal, triggers))}))""")
    # Asked second, so that a writer that has let go of its locks is found to have committed.
    unseen = db.rows("""
        SELECT id::text, id::xid::text, pg_xact_status(id)
        FROM pg_current_snapshot() AS snapshot, pg_snapshot_xmax(snapshot) AS first,
        LATERAL (SELECT pg_snapshot_xip(snapshot) UNION ALL
                 SELECT (first::text::bigint + n)::text::xid8
                 FROM generate_series(0, age(first::xid) - 1) AS n) AS unseen (id)
        WHERE NOT pg_is_in_recovery() ORDER BY 1""")
    return [
        number
        for number, short, status in unseen
        if status != "aborted"
        and (number in known or (anew and (status == "committed" or short in writing)))
    ]


def _oid(db: Database, relation: Relation) -> str:
    return f"to_regclass({db.literal(relation.sql)})"


def _watched(db: Database, relation: Relation) -> str:
    return ", ".join(map(db.literal, relation.watched))
