"""What `init` and `uninstall` must mind on PostgreSQL: publications, grants and writers' locks."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from sqlalchemy.exc import DBAPIError

from tecc_db.adapters.sql.dialects.base import Database, T

# Each grant on these tables and their columns, but for the owner's, as SQL to give and to take it.
_GRANTS = """
    SELECT format('GRANT %s%s ON %s TO %s%s', privilege_type, columns, {target}, who,
                  CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END),
           format('REVOKE ALL ON %s FROM %s', c.oid::regclass, who)
    FROM pg_class c,
    LATERAL (SELECT '', relacl UNION ALL
             SELECT format(' (%I)', attname), attacl FROM pg_attribute
             WHERE attrelid = c.oid AND NOT attisdropped) AS lists (columns, acl),
    aclexplode(acl),
    coalesce(nullif(grantee::regrole::text, '-'), 'PUBLIC') AS who
    WHERE c.oid IN ({tables}) AND grantee <> relowner"""
_OWNERS = """
    SELECT format('ALTER TABLE %s OWNER TO %s', {target}, relowner::regrole)
    FROM pg_class c WHERE oid IN ({tables}) AND pg_get_userbyid(relowner) <> current_user"""


def publication(db: Database) -> str | None:
    covers = "puballtables"
    if db.raw.info.server_version >= 150000:
        covers += (
            " OR oid IN (SELECT pnpubid FROM pg_publication_namespace "
            "WHERE pnnspid = to_regnamespace(quote_ident(current_schema())))"
        )
    return db.value(f"SELECT pubname FROM pg_publication WHERE {covers} ORDER BY 1 LIMIT 1")


@contextmanager
def keeping_rights(db: Database, names: Sequence[str], owners: bool) -> Iterator[None]:
    tables = ", ".join(f"to_regclass({db.literal(db.ours(name))})" for name in names)
    blanks = {"tables": tables, "target": "c.oid::regclass"}
    rights = db.rows(_GRANTS.format_map(blanks))
    rights += db.rows(_OWNERS.format_map(blanks)) if owners else []
    yield
    by_default = db.rows(_GRANTS.format_map(blanks))
    for statement in (*(row[1] for row in by_default), *(row[0] for row in rights)):
        _if_allowed(db, statement)


def copy_rights(db: Database, model: str, table: str) -> None:
    model, table = (f"{db.literal(db.ours(name))}::regclass" for name in (model, table))
    for query in (_GRANTS + " AND columns = ''", _OWNERS):
        for statement, *_ in db.rows(query.format(tables=model, target=table)):
            _if_allowed(db, statement)


def _if_allowed(db: Database, statement: str) -> None:
    """Only a superuser can give a table to a role that may not create in its schema."""
    with suppress(DBAPIError), db.attempt():
        db.execute(statement)


def giving_way(db: Database, step: Callable[[], T], patience: float) -> T:
    """Waits for each lock for a fraction of the deadlock timeout, then lets go of all and tries
    again. So a writer that takes two tables in the other order is never the one to fail."""
    deadline = time.monotonic() + patience
    while True:
        try:
            with db.attempt():
                before, _ = db.rows(
                    "SELECT current_setting('lock_timeout'), set_config('lock_timeout', "
                    f"least(setting::int / 4 + 1, {round(patience * 1000) + 1})::text, true) "
                    "FROM pg_settings WHERE name = 'deadlock_timeout'"
                )[0]
                outcome = step()
                db.execute(f"SET LOCAL lock_timeout = {db.literal(before)}")
                return outcome
        except DBAPIError as error:
            is_busy = getattr(error.orig, "sqlstate", None) in ("55P03", "40P01")
            if not is_busy or time.monotonic() > deadline:
                raise
        time.sleep(0.05)
