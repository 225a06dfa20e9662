"""MySQL and MariaDB triggers.

Much fires none: cascades, TRUNCATE, partition commands, row-based replication. The catalog keeps
no trace of these that an ordinary account can read. So each entry also says how it changed the
table's row count and checksum, and the log is followed only if it accounts for both.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from sqlalchemy.exc import DBAPIError

from tecc_db.adapters.common import in_parts
from tecc_db.adapters.sql.capture.base import TOUCH_NOTHING, Mark, Survey, Triggers
from tecc_db.adapters.sql.capture.mysql_bodies import EVENTS, Bodies, checksum
from tecc_db.adapters.sql.dialects.base import KeyType
from tecc_db.adapters.sql.dialects.mysql import MySQL, error_code
from tecc_db.adapters.sql.selection import Relation, Selection
from tecc_db.errors import DatabaseError

_NO_SUCH_TABLE, _NEEDS_A_RIGHT = 1146, 1227
_UNLOGGED = (
    "The table disagrees with the log. Something that fires no trigger has changed it, such as a "
    "cascade, TRUNCATE, a partition command or replication, or the log has lost entries."
)


class Column(NamedTuple):
    name: str
    position: int
    type: str
    collation: str | None
    expression: str | None  # of a generated column


class MySQLTriggers(Triggers):
    db: MySQL
    log_columns = (
        "id BIGINT AUTO_INCREMENT PRIMARY KEY, row_change SMALLINT NOT NULL, what TEXT, "
        "key_a LONGBLOB, key_b LONGBLOB, tally BIGINT"
    )
    _checksums: dict[str, str]  # an expression for each table's rows
    _logged: dict[str, tuple[int, int | None]]  # changes of count and, if known, of checksum

    def caveats(self, selection: Selection) -> list[str]:
        caveats = [
            f"The triggers will run as their DEFINER, {self.db.account}. Where that account is "
            "missing or has lost its rights, as in a dump restored elsewhere, writes to "
            f"{selection.links.sql} fail until `tecc init URL` or `tecc uninstall URL` is run "
            f"there. {TOUCH_NOTHING}"
        ]
        if self.db.is_replica():
            caveats.append(
                "This server is a replica. Replicated rows fire no trigger, so each refresh that "
                "follows them will scan, and results stored here are not on the source server. "
                f"{TOUCH_NOTHING}"
            )
        return caveats

    def create_log(self) -> None:
        """With the entries of one that only lacks `tally`, since the account may lack ALTER."""
        db, columns = self.db, "row_change, what, key_a, key_b"
        if not db.can_run(f"SELECT {columns} FROM {self.log} LIMIT 0"):
            super().create_log()
            return
        db.execute("DROP TEMPORARY TABLE IF EXISTS tecc_kept")
        db.execute(
            "CREATE TEMPORARY TABLE tecc_kept (PRIMARY KEY (id)) "
            f"SELECT id, {columns} FROM {self.log}"
        )
        super().create_log()
        db.execute(f"INSERT INTO {self.log} ({columns}) SELECT {columns} FROM tecc_kept")
        db.execute("DROP TEMPORARY TABLE tecc_kept")

    def create(self, selection: Selection) -> None:
        for what, relation in selection.relations.items():
            bodies = self._bodies(what, selection, self._columns(relation.schema, relation.table))
            for event, body in bodies.current().items():
                name = self.db.qualified(relation.schema, self.name(what, event))
                self.db.execute(
                    f"CREATE TRIGGER {name} AFTER {event} ON {relation.sql} FOR EACH ROW {body}"
                )

    def remove(self, selection: Selection | None) -> bool:
        db = self.db
        names = [self.name(what, event) for what in ("link", "node") for event in EVENTS]
        relations = selection.relations.values() if selection and not selection.no_capture else ()
        for schema in {None, *(relation.schema for relation in relations)}:
            for name in names:
                if self._is_hidden(schema, name):
                    raise DatabaseError(
                        f"This account lacks the TRIGGER right, so it cannot remove {name}. "
                        "Nothing was removed. Grant that right, or use the account that ran `init`."
                    )
        ours = [
            db.qualified(schema, name)
            for schema, name, body in db.rows(
                "SELECT trigger_schema, trigger_name, action_statement FROM "
                f"information_schema.triggers WHERE trigger_name IN {tuple(names)!r}"
            )
            if schema == db.database or db.qualified(db.database, self.log) in (body or "")
        ]
        for name in ours:
            db.execute(f"DROP TRIGGER {name}")
        return bool(ours)

    def _is_hidden(self, schema: str | None, name: str) -> bool:
        """Whether the trigger exists, though this account may not see it."""
        try:
            self._as_written(schema, name)
        except DBAPIError as error:
            return error_code(error) == _NEEDS_A_RIGHT
        return False

    def _as_written(self, schema: str | None, name: str) -> str:
        return self.db.rows(f"SHOW CREATE TRIGGER {self.db.qualified(schema, name)}")[0][2]

    def _is(self, schema: str | None, table: str | None, prefix: str = "table") -> str:
        """A condition on a view of the information schema."""
        schema, table = map(self.db.literal, (schema or self.db.database, table or ""))
        table_column = "event_object_table" if prefix == "event_object" else "table_name"
        return f"{prefix}_schema = {schema} AND {table_column} = {table}"

    def _columns(self, schema: str | None, table: str | None) -> list[Column]:
        rows = self.db.rows(
            "SELECT column_name, ordinal_position, column_type, collation_name, "
            "generation_expression FROM information_schema.columns "
            f"WHERE {self._is(schema, table)} ORDER BY 1"
        )
        return [Column(*row) for row in rows]

    def _bodies(self, what: str, selection: Selection, columns: list[Column]) -> Bodies:
        relation = selection.relations[what]
        by_link_id = what == "link" and "id" in relation.columns
        key_type = selection.link_type if by_link_id else selection.node_type
        moments = {column.name for column in columns if column.type.startswith("timestamp")}
        keys = self.key_columns(relation)
        return Bodies(self.db, self.log, what, relation, keys, key_type, moments)

    def survey(self, selection: Selection) -> Survey:
        of_log = {column.name for column in self._columns(None, self.log)}
        if not of_log >= {"id", "what", "row_change", "key_a", "key_b"}:
            self._require_log_in_sight()
            return self.without_log()
        tally = "tally" if "tally" in of_log else "NULL"
        logged = self.db.rows(
            f"SELECT what, COUNT(*), SUM(row_change), IF(COUNT({tally}) = COUNT(*), SUM({tally}), "
            f"NULL) FROM {self.log} GROUP BY what"
        )
        self._logged = {what: (rows, tallied) for what, _, rows, tallied in logged}
        self._checksums = {}
        definition: list[Column] = []
        survey = Survey(sum(row[1] for row in logged), facts={"definition": definition})
        for what, relation in selection.relations.items():
            columns = self._columns(relation.schema, relation.table)
            bodies = self._bodies(what, selection, columns)
            self._checksums[what] = checksum(self.db, relation, bodies.moments)
            survey.obstacle = survey.obstacle or self._obstacle(relation, columns)
            watched = [column for column in columns if column.name in relation.watched]
            triggers = self._survey_triggers(what, relation, bodies, survey)
            if len(watched) < len(relation.watched):
                survey.lacks_triggers(relation.sql)
            if survey.structure is not None:
                survey.structure.append((triggers, [column[:4] for column in watched]))
            definition += watched
        return survey

    def _require_log_in_sight(self) -> None:
        """The information schema leaves out what an account has no right on."""
        try:
            self.db.execute(f"SELECT 1 FROM {self.log} LIMIT 0")
        except DBAPIError as error:
            if error_code(error) != _NO_SUCH_TABLE:
                raise

    def _survey_triggers(
        self, what: str, relation: Relation, bodies: Bodies, survey: Survey
    ) -> list[tuple[Any, ...]]:
        names = {event: self.name(what, event) for event in EVENTS}
        triggers = self.db.rows(
            "SELECT LOWER(event_manipulation), action_statement, created, definer "
            "FROM information_schema.triggers "
            f"WHERE {self._is(relation.schema, relation.table, 'event_object')} "
            f"AND trigger_name IN {tuple(names.values())!r} ORDER BY 1"
        )
        shown = {event: body for event, body, *_ in triggers if body}

        def are(wanted: dict[str, str]) -> bool:
            # The information schema drops the escapes from a body, and cannot show every letter.
            return shown == wanted or (
                shown.keys() == wanted.keys()
                and all(wanted[e] in self._as_written(relation.schema, names[e]) for e in EVENTS)
            )

        if not shown and all(self._is_hidden(relation.schema, name) for name in names.values()):
            survey.structure = None  # they exist, and the checksum shows whether they work
        elif are(bodies.current()):
            survey.outdated |= any(definer != self.db.account for *_, definer in triggers)
        elif are(bodies.of_revision_0002()):
            survey.outdated = True
        else:
            survey.lacks_triggers(relation.sql)
        return [trigger[:3] for trigger in triggers]

    def obstacle(self, relation: Relation) -> str | None:
        return self._obstacle(relation, self._columns(relation.schema, relation.table))

    def _obstacle(self, relation: Relation, columns: list[Column]) -> str | None:
        db, table = self.db, (relation.schema, relation.table)
        engine = db.value(f"SELECT engine FROM information_schema.tables WHERE {self._is(*table)}")
        if engine not in (None, "InnoDB"):
            return f"{relation.sql} is a {engine} table, whose writes do not commit with the log."
        rewriting = db.rows(
            "SELECT constraint_name FROM information_schema.referential_constraints "
            f"WHERE {self._is(*table, 'constraint')} "
            "AND (update_rule IN ('CASCADE', 'SET NULL') OR delete_rule = 'SET NULL')"
        )
        if not rewriting:
            return None
        matter = list(relation.watched)
        for name in matter:  # grows by the columns that generated ones are computed from
            expression = "".join(c.expression or "" for c in columns if c.name == name)
            matter += [
                c.name for c in columns if db.quote(c.name) in expression and c.name not in matter
            ]
        for name, column in db.rows(
            "SELECT constraint_name, column_name FROM information_schema.key_column_usage "
            f"WHERE {self._is(*table)}"
        ):
            if (name,) in rewriting and column in matter:
                return (
                    f"The foreign key {name} can rewrite {column} by ON UPDATE CASCADE or "
                    "SET NULL, which fires no trigger."
                )
        return None

    def reconcile(self, selection: Selection, last: Mark, mark: Mark) -> str | None:
        gap = None
        for what, relation in selection.relations.items():
            (found,) = self.db.rows(
                f"SELECT COUNT(*), COALESCE(SUM({self._checksums[what]}), 0) FROM {relation.sql}"
            )
            changes = self._logged.get(what, (0, 0))
            for name, now, change in zip((what, f"{what}_checksum"), found, changes, strict=True):
                mark[name] = int(now)
                if name in last and change is not None and now != last[name] + change:
                    gap = _UNLOGGED
        # The last run found capture broken, and so took no count.
        return _UNLOGGED if last and "link" not in last else gap

    def decode(self, logged: Any, key_type: KeyType) -> Any:
        return logged if key_type.family == "binary" else super().decode(logged.decode(), key_type)

    def acknowledgement(self) -> list[str]:
        # A DELETE here acts on the latest rows, not the snapshot's, and a scan of the table would
        # wait for writers' open transactions. So name each entry, and reach it by its key.
        (seen,) = self.db.read(f"SELECT id FROM {self.log}", [True])
        start = f"DELETE {self.log} FROM {self.log} FORCE INDEX (PRIMARY) WHERE"
        return [f"{start} {self.db.among('id', part)}" for part in in_parts(seen, 900)]
