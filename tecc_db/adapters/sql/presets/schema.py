"""Checks that a database has the tables and columns that a preset reads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from sqlalchemy import Connection, text

from tecc_db.errors import InputError

# Both list what an unqualified name resolves to and whether it may be read, and need no right to
# read whole rows.
_POSTGRESQL_COLUMNS = """
SELECT relname, attname, has_column_privilege(pg_class.oid, attnum, 'SELECT')
FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND attnum > 0 AND NOT attisdropped
  AND pg_table_is_visible(pg_class.oid)
"""
_MYSQL_COLUMNS = """
SELECT table_name, column_name, FIND_IN_SET('select', privileges) > 0
FROM information_schema.columns WHERE table_schema = DATABASE()
"""
_SERVERS = {"postgresql": "PostgreSQL", "mysql": "MySQL or MariaDB", "mariadb": "MySQL or MariaDB"}


@dataclass(frozen=True)
class System:
    """An inventory system, as a refusal describes it."""

    title: str
    server: str
    versions: str
    telltale: str  # a table that the other systems lack


class Schema:
    """The columns of a database that is `system`'s; any other database is refused."""

    def __init__(self, connection: Connection, system: System) -> None:
        self.connection = connection
        self._system = system
        self._unread: set[str] = set()
        dialect = connection.dialect.name
        if _SERVERS.get(dialect) != system.server:
            raise InputError(
                f"The {system.title.lower()} preset reads {system.title} on {system.server}, and "
                f"this is a {dialect} database. Check the URL, or select the links with --query."
            )
        query = _POSTGRESQL_COLUMNS if dialect == "postgresql" else _MYSQL_COLUMNS
        self._columns: dict[str, dict[str, bool]] = {}
        for table, column, readable in connection.execute(text(query)):
            self._columns.setdefault(table, {})[column] = bool(readable)
        if not self.has(system.telltale):
            raise InputError(
                f"This is not a {system.title} database: no table {system.telltale} is visible. "
                "Check the preset, the database in the URL and the user's grants."
            )

    def has(self, table: str, column: str | None = None) -> bool:
        return table in self._columns and (column is None or column in self._columns[table])

    def require(self, tables: Mapping[str, str]) -> None:
        """Refuse unless every table has its columns, which are separated by spaces."""
        missing = [table for table in tables if not self.has(table)] or [
            f"{table}.{column}"
            for table, columns in tables.items()
            for column in columns.split()
            if not self.has(table, column)
        ]
        if missing:
            system = self._system
            raise InputError(
                f"This {system.title} database lacks {', '.join(missing)}. The preset reads "
                f"{system.title} {system.versions}. Check the version and the user's grants, or "
                "select the links with --query."
            )

    def unreadable(self, tables: Mapping[str, str]) -> list[str]:
        """Those of the tables and columns that are missing, or that this user may not read."""
        unread = []
        for table, columns in tables.items():
            readable = self._columns.get(table, {})
            if not any(readable.values()):
                unread.append(table)
            else:
                unread += (f"{table}.{name}" for name in columns.split() if not readable.get(name))
        return unread

    def optional(self, tables: Mapping[str, str], sql: str) -> str | None:
        """`sql`, if the columns that it reads may be read. The graph itself needs none of them."""
        unread = self.unreadable(tables)
        self._unread.update(unread)
        return None if unread else sql

    @property
    def warnings(self) -> tuple[str, ...]:
        if not self._unread:
            return ()
        return (
            "Nodes lack some names or attributes, because this user cannot read "
            f"{', '.join(sorted(self._unread))}. Grant SELECT on them to select nodes by those.",
        )
