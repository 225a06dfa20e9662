"""The text of MySQL's and MariaDB's triggers, and the checksum that they keep account of."""

from __future__ import annotations

from typing import NamedTuple

from tecc_db.adapters.sql.dialects.base import KeyType
from tecc_db.adapters.sql.dialects.mysql import MySQL
from tecc_db.adapters.sql.selection import Relation

EVENTS = ("insert", "update", "delete")


def checksum(db: MySQL, relation: Relation, moments: set[str], row: str = "") -> str:
    """A row's share of its table's checksum. `moments` read differently in each time zone."""
    values = (
        ("UNIX_TIMESTAMP({})" if name in moments else "{}").format(row + db.quote(name))
        for name in relation.watched
    )
    parts = ", ".join(f"IFNULL(CAST({value} AS BINARY), 0x00)" for value in values)
    # A CRC is linear, so two like changes could cancel out. The CRC of its digits is not.
    return f"CRC32(CRC32(CONCAT_WS(0x1F, {parts})))"


class Bodies(NamedTuple):
    db: MySQL
    log: str
    what: str
    relation: Relation
    keys: list[str]
    key_type: KeyType
    moments: set[str]

    def current(self) -> dict[str, str]:
        db, schema = self.db, self.relation.schema
        # With no database's name in it, a trigger in a restored copy writes to the copy's log.
        # Where the name is needed, a copy's trigger does nothing.
        log, frame = db.quote(self.log), "{}"
        if schema not in (None, db.database):
            log = db.qualified(db.database, self.log)
            frame = f"IF DATABASE() = {db.literal(schema or '')} THEN {{}} END IF;"
        old, new = (
            f"CAST({checksum(db, self.relation, self.moments, row)} AS SIGNED)"
            for row in ("OLD.", "NEW.")
        )
        into = f"INSERT INTO {log} (what, row_change, tally, {self._key_names}) VALUES"
        gone, come = self._entry("OLD", f"-1, -{old}"), self._entry("NEW", f"1, {new}")
        altered = self._entry("OLD", f"0, {new} - {old}")
        steps = {
            "insert": f"{into} {come};",
            "delete": f"{into} {gone};",
            "update": f"IF {_changed(self.keys)} THEN {into} {gone}, {come}; "
            f"ELSEIF {self._matters} THEN {into} {altered}; END IF;",
        }
        # No failure to log may fail the user's write. The checksum will show what was missed.
        guard = "DECLARE EXIT HANDLER FOR SQLEXCEPTION BEGIN END;"
        return {e: f"BEGIN {guard} {frame.replace('{}', step)} END" for e, step in steps.items()}

    def of_revision_0002(self) -> dict[str, str]:
        """What an older store has until `init` is run on it."""
        log = self.db.qualified(self.db.database, self.log)
        into = f"INSERT INTO {log} (what, row_change, {self._key_names}) VALUES"
        steps = {
            "insert": f"{into} {self._entry('NEW', '1')};",
            "delete": f"{into} {self._entry('OLD', '-1')};",
            "update": f"IF {self._matters} THEN {into} {self._entry('OLD', '0')}; "
            f"IF {_changed(self.keys)} THEN {into} {self._entry('NEW', '0')}; END IF; END IF;",
        }
        guard = "DECLARE EXIT HANDLER FOR 1054, 1146 BEGIN END;"
        return {event: f"BEGIN {guard} {step} END" for event, step in steps.items()}

    @property
    def _key_names(self) -> str:
        return ", ".join(("key_a", "key_b")[: len(self.keys)])

    @property
    def _matters(self) -> str:
        return _changed([self.db.quote(name) for name in self.relation.watched])

    def _entry(self, row: str, changes: str) -> str:
        form = "{}" if self.key_type.family == "binary" else "CONVERT(CONCAT({}) USING utf8mb4)"
        values = ", ".join(form.format(f"{row}.{column}") for column in self.keys)
        return f"('{self.what}', {changes}, {values})"


def _changed(names: list[str]) -> str:
    same = (f"CAST(OLD.{name} AS BINARY) <=> CAST(NEW.{name} AS BINARY)" for name in names)
    return f"NOT ({' AND '.join(same)})"
