"""SQLite triggers.

REPLACE deletes rows without firing delete triggers, so BEFORE triggers log the rows that any
unique key might push out. The log has no constraint, since the outer statement's conflict clause
would apply to it. An entry's tally says how it changed the table's row count.

A connection can switch triggers off, and writing into a blob fires none. Neither leaves a trace.
Triggers cannot keep a checksum as MySQL's do, because SQLite has no function that hashes text.
"""

from __future__ import annotations

from typing import Any

from tecc_db.adapters.sql.capture.base import LOST_ENTRIES, TOUCH_NOTHING, Mark, Survey, Triggers
from tecc_db.adapters.sql.dialects.base import KeyType
from tecc_db.adapters.sql.selection import Relation, Selection

_EVENTS = ("insert", "update", "delete", "before_insert", "before_update")
_EXPRESSION = -2  # in place of a column number
_LOST_ROWS = (
    "The database's schema has changed and the table's row count disagrees with the log, so "
    "REPLACE may have removed rows unseen."
)


class SQLiteTriggers(Triggers):
    log_columns = "what TEXT, key_a BLOB, key_b BLOB, tally BIGINT"
    can_be_bypassed = True
    _version: int
    _pending: int
    _guarded: bool

    def caveats(self, selection: Selection) -> list[str]:
        return [
            f"A dump of {selection.links.sql} alone (.dump TABLE) will hold tecc_db's triggers but "
            "not their log, so the restored table will refuse writes until `tecc uninstall` or "
            f"`tecc init` is run on the copy. {TOUCH_NOTHING}"
        ]

    def create(self, selection: Selection) -> None:
        for statement in self._guards().values():
            self.db.execute(statement)
        self.db.execute(f"INSERT INTO {self.guard} VALUES (0)")
        for what, relation in selection.relations.items():
            for statement in self._statements(what, relation).values():
                self.db.execute(statement)
            # With a later object in the schema, a trigger that is dropped and made again cannot
            # get its old row number back, and so is noticed.
            self.db.execute(f"CREATE VIEW {self.name(what, 'mark')} AS SELECT 1")

    def remove(self, selection: Selection | None) -> bool:
        names = [self.name(w, event) for w in ("link", "node") for event in (*_EVENTS, "mark")]
        found = self._objects([*names, *self._guards()])
        for name, _, _, kind in reversed(found):
            self.db.execute(f"DROP {kind} {name}")
        return bool(found)

    def _objects(self, names: list[str]) -> list[tuple[Any, ...]]:
        return self.db.rows(
            "SELECT name, sql, rowid, type FROM sqlite_master "
            f"WHERE name IN {tuple(names)!r} ORDER BY rowid"
        )

    def _guards(self) -> dict[str, str]:
        """They count the entries that have left the log, by our hand or by another."""
        count = f"ON {self.log} BEGIN UPDATE {self.guard} SET removed = removed + 1; END"
        guards = {self.guard: f"CREATE TABLE {self.guard} (removed INTEGER)"}
        for event in ("delete", "update"):
            name = f"{self.guard}_{event}"
            guards[name] = f"CREATE TRIGGER {name} AFTER {event.upper()} {count}"
        return guards

    def survey(self, selection: Selection) -> Survey:
        db = self.db
        if not db.has_table(self.log):
            return self.without_log()
        self._pending = db.value(f"SELECT COUNT(*) FROM {self.log}")
        self._version = db.value("PRAGMA schema_version")
        structure: list[object] = []
        survey, rows = Survey(self._pending, structure=structure), []
        for what, relation in selection.relations.items():
            found = db.rows(
                "SELECT name, sql, rowid, rootpage FROM sqlite_master "
                f"WHERE tbl_name = {db.literal(relation.table or '')} COLLATE NOCASE AND "
                f"(type = 'table' OR sql LIKE 'CREATE UNIQUE%' OR name GLOB '{self.name(what)}_*')"
            )
            written = {row[:2] for row in found}
            if not self._statements(what, relation).items() <= written:
                if self._statements(what, relation, tallied=False).items() <= written:
                    survey.outdated = True
                else:
                    survey.lacks_triggers(relation.sql)
            survey.obstacle = survey.obstacle or self.obstacle(relation)
            structure.append(found)
            rows += [row for name, _, row, page in found if not page]
        marks = [self.name(what, "mark") for what in selection.relations]
        ours = self._objects([*self._guards(), *marks])
        guards = [row for row in ours if row[0] not in marks]
        self._guarded = {row[0]: row[1] for row in guards} == self._guards()
        if not (survey.fault or survey.outdated or self._guarded):
            survey.fault = f"What guards {self.log} is missing"
        # Once a trigger comes last in the schema, only the schema's version shows it made again.
        last_mark = max((row[2] for row in ours if row[0] in marks), default=0)
        is_exposed = any(row > last_mark for row in (*rows, *(guard[2] for guard in guards)))
        survey.facts = {"definition": is_exposed and self._version, "log": guards}
        return survey

    def reconcile(self, selection: Selection, last: Mark, mark: Mark) -> str | None:
        if not self._guarded:
            return None
        db = self.db
        removed = db.value(f"SELECT TOTAL(removed) FROM {self.guard}")
        gap = LOST_ENTRIES if last.get("removed", removed) != removed else None
        mark |= {"removed": int(removed) + self._pending, "version": self._version}
        # A unique index that came and went leaves no trace but the rows that it pushed out.
        logged = dict(db.rows(f"SELECT what, TOTAL(tally) FROM {self.log} GROUP BY what"))
        for what, relation in selection.relations.items():
            mark[what] = expected = last.get(what, 0) + int(logged.get(what, 0))
            if gap or last.get("version") != self._version:
                mark[what] = db.value(f"SELECT COUNT(*) FROM {relation.sql}")
            if what in last and mark[what] != expected:
                gap = gap or _LOST_ROWS
        return gap

    def obstacle(self, relation: Relation) -> str | None:
        table = self.db.literal(relation.table or "")
        if self.db.value(f"SELECT rootpage = 0 FROM sqlite_master WHERE name = {table}"):
            return f"{relation.sql} is a virtual table, which cannot have triggers."
        if any(cid == _EXPRESSION for key in self._unique_keys(relation) for cid, _, _ in key):
            return (
                f"{relation.sql} has a unique index on an expression, so REPLACE can delete unseen."
            )
        return None

    def decode(self, logged: Any, key_type: KeyType) -> Any:
        return logged

    def _unique_keys(self, relation: Relation) -> list[list[tuple[Any, ...]]]:
        """Each as its (column number, name, collation) parts."""
        table = self.db.literal(relation.table or "")
        indexes = self.db.rows(
            f'SELECT name, origin FROM pragma_index_list({table}) WHERE "unique"'
        )
        found = [
            self.db.rows(
                f"SELECT cid, name, coll FROM pragma_index_xinfo({self.db.literal(name)}) WHERE key"
            )
            for name, _ in sorted(indexes)
        ]
        if not any(origin == "pk" for _, origin in indexes):  # an INTEGER PRIMARY KEY has no index
            found += [
                self.db.rows(f"SELECT cid, name, 'BINARY' FROM pragma_table_info({table}) WHERE pk")
            ]
        return [key for key in found if key]

    def _statements(self, what: str, relation: Relation, tallied: bool = True) -> dict[str, str]:
        """A store of revision 0002 has them without tallies until `init` is run on it."""
        quote, table = self.db.quote, relation.sql
        columns = self.key_columns(relation)

        def entry(row: str, tally: int = 0) -> str:
            values = {"what": f"'{what}'", **({"tally": str(tally)} if tally and tallied else {})}
            values |= {f"key_{k}": f"{row}.{name}" for k, name in zip("ab", columns, strict=False)}
            into = f"INSERT INTO {self.log} ({', '.join(values)})"
            return f"{into} SELECT {', '.join(values.values())}"

        def changed(names: list[str]) -> str:
            return " OR ".join(f"OLD.{name} IS NOT NEW.{name} COLLATE BINARY" for name in names)

        relevant = changed([quote(name) for name in relation.watched])
        bodies = {
            "insert": f"AFTER INSERT ON {table} BEGIN {entry('NEW', 1)}; END",
            "delete": f"AFTER DELETE ON {table} BEGIN {entry('OLD', -1)}; END",
            "update": f"AFTER UPDATE ON {table} WHEN {relevant} "
            f"BEGIN {entry('OLD')}; {entry('NEW')} WHERE {changed(columns)}; END",
        }
        on_insert = on_update = ""
        for key in self._unique_keys(relation):
            names = [quote(name or "") for _, name, _ in key]
            if names == columns and len(key) == 1 and key[0][2] == "BINARY":
                continue  # the row pushed out has the very id that is logged anyway
            equal = " AND ".join(
                f"tecc_old.{name} = NEW.{name} COLLATE {quote(part[2])}"
                for name, part in zip(names, key, strict=True)
            )
            victims = f"{entry('tecc_old')} FROM {table} AS tecc_old WHERE {equal}"
            on_insert += f"{victims}; "
            # An update can also enter a partial index with its key unchanged, so leave out
            # just the row itself.
            itself = " AND ".join(f"tecc_old.{name} IS OLD.{name}" for name in columns)
            on_update += f"{victims} AND ({changed(names)} OR NOT ({itself})); "
        if on_insert:
            bodies["before_insert"] = f"BEFORE INSERT ON {table} BEGIN {on_insert}END"
            bodies["before_update"] = f"BEFORE UPDATE ON {table} BEGIN {on_update}END"
        named = {self.name(what, event): body for event, body in bodies.items()}
        return {name: f"CREATE TRIGGER {name} {body}" for name, body in named.items()}
