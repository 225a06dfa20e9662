"""PostgreSQL triggers.

They are row triggers, enabled ALWAYS, because statement triggers miss writes aimed at a partition
and logical replication. TRUNCATE, a table rewrite, and attaching or detaching a partition all show
in the catalog, which `inspect` reads. The log has no sequence, which would disturb `lastval()`; a
DELETE in the refresh's own snapshot acknowledges exactly what that snapshot saw.
"""

from __future__ import annotations

from functools import cached_property

from tecc_db.adapters.sql.capture.base import Inspection, Triggers
from tecc_db.adapters.sql.selection import Relation, Selection

# Nothing here may fail the user's write. If a column was renamed or dropped, the entry has no
# key and asks for a scan. The guarded block only reads, so it uses up no transaction id.
_BODY = """
DECLARE
    old_key text[];
    new_key text[];
BEGIN
    BEGIN
        IF TG_OP = 'UPDATE' THEN
            IF ROW({old_watched})::text = ROW({new_watched})::text THEN
                RETURN NULL;
            END IF;
        END IF;
        IF TG_OP <> 'INSERT' THEN
            old_key := ARRAY[{old_key}];
        END IF;
        IF TG_OP <> 'DELETE' THEN
            new_key := ARRAY[{new_key}];
        END IF;
    EXCEPTION WHEN OTHERS THEN
        old_key := ARRAY[NULL];
    END;
    IF to_regclass({log_name}) IS NULL THEN
        RETURN NULL;
    END IF;
    IF old_key IS NOT NULL THEN
        INSERT INTO {log} VALUES ('{what}', old_key[1], old_key[2]);
    END IF;
    IF new_key IS NOT NULL AND new_key IS DISTINCT FROM old_key THEN
        INSERT INTO {log} VALUES ('{what}', new_key[1], new_key[2]);
    END IF;
    RETURN NULL;
END
"""


class PostgreSQLTriggers(Triggers):
    @cached_property
    def _schema(self) -> str:
        return self.db.value(
            "SELECT relnamespace::regnamespace::text FROM pg_class WHERE oid = "
            f"'{self.log}'::regclass"
        )

    def _family(self, relation: Relation) -> str:
        """A FROM clause: the table with its partitions and inheritance children, as `c`."""
        return (
            "(WITH RECURSIVE family(oid) AS (SELECT "
            f"to_regclass({self.db.literal(relation.sql)})::oid "
            "UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = family.oid) "
            "SELECT oid FROM family) AS family JOIN pg_class c USING (oid)"
        )

    def _body(self, what: str, relation: Relation) -> str:
        log = f"{self._schema}.{self.log}"
        parts = {"what": what, "log": log, "log_name": self.db.literal(log)}
        for row in ("old", "new"):
            watched = (f"{row}.{self.db.quote(name)}" for name in relation.watched)
            values = (f"{row}.{column}" for column in self.key_columns(relation))
            parts[f"{row}_watched"] = ", ".join(watched)
            parts[f"{row}_key"] = ", ".join(
                f"CASE WHEN {value} IS NOT NULL THEN {self.db.spelling(value)} END"
                for value in values
            )
        return _BODY.format_map(parts)

    def create(self, what: str, relation: Relation, selection: Selection) -> None:
        db, name = self.db, self.name(what)
        function = f"{self._schema}.{name}()"
        # As the definer, so that a role with no rights on the log can still write links.
        db.execute(
            f"CREATE FUNCTION {function} RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER "
            f"SET search_path = pg_catalog, pg_temp AS {db.literal(self._body(what, relation))}"
        )
        db.execute(f"REVOKE ALL ON FUNCTION {function} FROM PUBLIC")
        for (table,) in db.rows(
            f"SELECT c.oid::regclass::text FROM {self._family(relation)} "
            f"WHERE NOT c.relispartition OR c.oid = to_regclass({db.literal(relation.sql)})"
        ):
            db.execute(
                f"CREATE TRIGGER {name} AFTER INSERT OR UPDATE OR DELETE ON {table} "
                f"FOR EACH ROW EXECUTE FUNCTION {function}"
            )
            db.execute(f"ALTER TABLE {table} ENABLE ALWAYS TRIGGER {name}")

    def remove(self) -> None:
        for what in ("link", "node"):
            self.db.execute(f"DROP FUNCTION IF EXISTS {self.db.ours(self.name(what))}() CASCADE")

    def inspect(self, what: str, relation: Relation, selection: Selection) -> Inspection:
        watched = ", ".join(map(self.db.literal, relation.watched))
        # A catalog row's xmin moves when it is altered, so disabling and enabling again shows.
        found = self.db.rows(
            "SELECT t.tgenabled IN ('A', 'O'), p.prosrc, c.oid, c.relfilenode, c.relrowsecurity, "
            "t.xmin::text, p.xmin::text, ARRAY(SELECT (attname, attnum, atttypid, "
            "attcollation)::text "
            f"FROM pg_attribute WHERE attrelid = c.oid AND attname IN ({watched}) ORDER BY attnum) "
            f"FROM {self._family(relation)} "
            f"LEFT JOIN pg_trigger t ON t.tgrelid = c.oid AND t.tgname = '{self.name(what)}' "
            "LEFT JOIN pg_proc p ON p.oid = t.tgfoid ORDER BY c.oid"
        )
        healthy = (True, self._body(what, relation))
        return Inspection(bool(found) and all(row[:2] == healthy for row in found), found)

    def obstacle(self, relation: Relation) -> str | None:
        doubtful = self.db.value(
            f"SELECT c.oid::regclass::text FROM {self._family(relation)} "
            "WHERE c.relkind = 'f' OR c.relpersistence <> 'p' LIMIT 1"
        )
        return doubtful and f"{doubtful} is foreign or unlogged, so it can change unseen."
