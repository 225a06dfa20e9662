"""PostgreSQL triggers.

They are row triggers, enabled ALWAYS, because statement triggers miss writes aimed at a partition
and logical replication. TRUNCATE, a table rewrite, and attaching or detaching a partition all show
in the catalog. The log has no serial number, which would disturb `lastval()`; a DELETE in the
refresh's own snapshot acknowledges exactly what that snapshot saw.

A trigger that cannot log, and anyone else's DELETE from the log, moves a sequence instead. That
takes effect before the transaction commits, so such transactions are remembered until they end.
"""

from __future__ import annotations

from typing import Any

import psycopg

from tecc_db.adapters.sql.capture import postgresql_catalog as catalog
from tecc_db.adapters.sql.capture.base import LOST_ENTRIES, TOUCH_NOTHING, Mark, Survey, Triggers
from tecc_db.adapters.sql.capture.postgresql_catalog import Member
from tecc_db.adapters.sql.capture.postgresql_functions import GUARDING, LOGGING, LOGGING_0002
from tecc_db.adapters.sql.dialects.postgresql import OUR_TURN, PostgreSQL
from tecc_db.adapters.sql.selection import Relation, Selection

_FEW_ENTRIES = 2_000  # so many travel with the survey


class PostgreSQLTriggers(Triggers):
    db: PostgreSQL
    log_columns = "what text, key_a text, key_b text"
    _entries: list[tuple[Any, ...]] | None = None
    _has_noted_a_gap = False

    @property
    def _sequence(self) -> str:
        return f"{self.prefix}capture_gaps"

    def caveats(self, selection: Selection) -> list[str]:
        return [
            f"A dump of {selection.links.sql} alone (pg_dump -t) will hold tecc_db's trigger but "
            "not its function, so it will not restore in one transaction. Dump the whole database, "
            f"or restore without --single-transaction and pass over that error. {TOUCH_NOTHING}"
        ]

    def create_log(self) -> None:
        super().create_log()
        self.db.execute(f"ALTER TABLE {self.log} REPLICA IDENTITY FULL")

    def create(self, selection: Selection) -> None:
        db = self.db
        schema = db.value(
            "SELECT relnamespace::regnamespace::text FROM pg_class "
            f"WHERE oid = '{self.log}'::regclass"
        )
        for what, relation in selection.relations.items():
            tables = db.rows(
                "SELECT oid::regclass::text FROM pg_class "
                f"WHERE oid = ANY({catalog.family(db, relation)}) "
                f"AND (NOT relispartition OR oid = to_regclass({db.literal(relation.sql)}))"
            )
            parts = self._parts(what, relation, schema, catalog.virtual_sources(db, relation))
            when = [(t, f"INSERT OR UPDATE OR DELETE ON {t} FOR EACH ROW") for (t,) in tables]
            self._attach(schema, self.name(what), LOGGING.format_map(parts), when)
        # It holds a transaction's number and nothing else, and `status` must be able to read it.
        sequence = f"{schema}.{self._sequence}"
        db.execute(f"CREATE SEQUENCE {sequence}; GRANT SELECT ON SEQUENCE {sequence} TO PUBLIC")
        db.execute(f"ALTER TABLE {self.log} SET LOGGED")
        # A state that is put back to an earlier time needs entries that have left the log.
        others = f"WHEN (current_setting('{OUR_TURN}', true) IS DISTINCT FROM 'on')"
        edits = {self.log: "UPDATE OR DELETE", f"{self.prefix}state": "DELETE"}
        when = [(t, f"{events} ON {t} FOR STATEMENT {others}") for t, events in edits.items()]
        self._attach(schema, self.guard, GUARDING.format(sequence=self._sequence), when)

    def _attach(self, schema: str, name: str, body: str, when: list[tuple[str, str]]) -> None:
        db, function = self.db, f"{schema}.{name}()"
        # As the definer, so that a role with no rights on the log can still write links.
        db.execute(
            f"CREATE FUNCTION {function} RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER "
            f"SET search_path = pg_catalog, pg_temp AS {db.literal(body)}"
        )
        db.execute(f"REVOKE ALL ON FUNCTION {function} FROM PUBLIC")
        for table, events in when:
            db.execute(f"CREATE TRIGGER {name} AFTER {events} EXECUTE FUNCTION {function}")
            db.execute(f"ALTER TABLE {table} ENABLE ALWAYS TRIGGER {name}")

    def remove(self, selection: Selection | None) -> bool:
        db, found = self.db, False
        for name in self._trigger_names:
            if db.value(f"SELECT to_regprocedure({db.literal(db.ours(name) + '()')}) IS NOT NULL"):
                db.execute(f"DROP FUNCTION {db.ours(name)}() CASCADE")
                found = True
        db.execute(f"DROP SEQUENCE IF EXISTS {db.ours(self._sequence)}")
        return found

    @property
    def _trigger_names(self) -> list[str]:
        return [self.name("link"), self.name("node"), self.guard]

    def _parts(
        self, what: str, relation: Relation, schema: str, sources: list[tuple[str | None, ...]]
    ) -> dict[str, str]:
        """The blanks of a function's text."""
        db, log = self.db, f"{schema}.{self.log}"
        parts = {"what": what, "log": log, "log_name": db.literal(log)}
        parts |= {"sequence": self._sequence, "flag": f"tecc.{self.log}"}
        watched = sorted({*relation.watched, *(name for name, *_ in sources if name)})
        for row in ("old", "new"):
            values = (f"{row}.{column}" for column in self.key_columns(relation))
            parts[f"{row}_watched"] = ", ".join(f"{row}.{db.quote(name)}" for name in watched)
            parts[f"{row}_key"] = ", ".join(
                f"CASE WHEN {value} IS NOT NULL THEN {db.spelling(value)} END" for value in values
            )
        return parts

    def obstacle(self, relation: Relation) -> str | None:
        query = catalog.members(self.db, relation, self.name("link"), with_children=True)
        return _obstacle([Member(*row) for row in self.db.rows(query)])

    def survey(self, selection: Selection) -> Survey:
        db, relations = self.db, selection.relations
        try:
            entries, (around,), *tables = db.at_once(
                f"SELECT what, key_a, key_b FROM {db.ours(self.log)} LIMIT {_FEW_ENTRIES + 1}",
                self._around_the_log(),
                *(catalog.members(db, r, self.name(what), False) for what, r in relations.items()),
            )
        except (psycopg.errors.UndefinedTable, psycopg.errors.UndefinedColumn):
            return self.without_log()
        schema, results, definer, guarded, may_log, last_gap, *of_log = around
        self._entries = entries if len(entries) <= _FEW_ENTRIES else None
        self._has_noted_a_gap = last_gap is not None
        structure: list[object] = []
        definition: list[object] = []
        survey = Survey(len(entries), structure=structure)
        if self._entries is None:
            survey.pending = db.value(f"SELECT COUNT(*) FROM {self.log}")
        for (what, relation), rows in zip(relations.items(), tables, strict=True):
            if rows and Member(*rows[0]).has_children:
                rows = db.rows(catalog.members(db, relation, self.name(what), True))
            members, sources, labels = [Member(*row) for row in rows], [], []
            if any(member.has_unusual_columns for member in members):
                sources = catalog.virtual_sources(db, relation)
                labels = catalog.enum_labels(db, relation)
            parts = self._parts(what, relation, schema, sources)
            found = {(member.sees_all, member.definer, member.body) for member in members}
            if found == {(True, definer, LOGGING_0002.format_map(parts))}:
                survey.outdated = True
            elif found != {(True, definer, LOGGING.format_map(parts))}:
                survey.lacks_triggers(relation.sql)
            survey.obstacle = survey.obstacle or _obstacle(members)
            structure.append([member.structure for member in members])
            definition += [sources, labels, [member.column_versions for member in members]]
        if not (survey.fault or survey.outdated or guarded):
            survey.fault = f"What guards {self.log} is missing, disabled or out of reach"
        if not (survey.fault or may_log):
            survey.fault = f"The role that owns the capture triggers may not write to {self.log}"
        log = last_gap, of_log, survey.fault or survey.obstacle
        survey.facts = {"definition": definition, "log": log, "results": results}
        return survey

    def _around_the_log(self) -> str:
        db = self.db
        results = ", ".join(
            f"pg_relation_filenode(to_regclass('{self.prefix}{name}'))"
            for name in ("nodes", "cut_links", "islands", "state")
        )
        guarding = db.literal(GUARDING.format(sequence=self._sequence))
        # The definer must own the sequence, since a right that it inherits can come and go unseen.
        # Unlike the snapshot, pg_relation_filenode knows of a TRUNCATE that has just committed.
        return f"""
            SELECT l.relnamespace::regnamespace::text, ARRAY[{results}], f.proowner,
                   t.tgenabled = 'A' AND l.relpersistence = 'p' AND g.prosrc = {guarding}
                     AND has_sequence_privilege(s.oid, 'SELECT')
                     AND has_sequence_privilege(s.relowner, s.oid, 'UPDATE')
                     AND s.relowner = f.proowner AND s.relowner = g.proowner,
                   has_table_privilege(f.proowner, l.oid, 'INSERT')
                     AND has_schema_privilege(f.proowner, l.relnamespace, 'USAGE'),
                   CASE WHEN has_sequence_privilege(s.oid, 'SELECT')
                        THEN pg_sequence_last_value(s.oid) END,
                   pg_relation_filenode(l.oid), s.xmin::text, t.xmin::text, g.xmin::text,
                   f.xmin::text
            FROM pg_class l
            LEFT JOIN pg_class s ON s.oid = to_regclass({db.literal(db.ours(self._sequence))})
            LEFT JOIN pg_trigger t ON t.tgrelid = l.oid AND t.tgname = '{self.guard}'
            LEFT JOIN pg_proc g ON g.oid = t.tgfoid
            LEFT JOIN pg_proc f ON f.oid = to_regprocedure('{self.name("link")}()')
            WHERE l.oid = {db.literal(db.ours(self.log))}::regclass"""

    def reconcile(self, selection: Selection, last: Mark, mark: Mark) -> str | None:
        known = last.get("unseen", [])
        anew = last["log"] != mark["log"] if "log" in last else self._has_noted_a_gap
        if (known or anew) and (
            unseen := catalog.unseen_writers(self.db, self._trigger_names, known, anew)
        ):
            mark["unseen"] = unseen
        return LOST_ENTRIES if known else None

    def entries(self) -> list[tuple[Any, ...]]:
        return super().entries() if self._entries is None else self._entries


def _obstacle(members: list[Member]) -> str | None:
    for member in members:
        if not member.durable:
            return f"{member.name} is foreign or unlogged, so it can change unseen."
    return None
