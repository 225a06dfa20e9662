"""Our own tables' life cycle: their format version, migration by Alembic, and removal."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Sequence
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING, NamedTuple

from sqlalchemy.exc import DBAPIError

from tecc_db.adapters.common import migrations_folder
from tecc_db.adapters.sql.dialects.base import Database, KeyType
from tecc_db.errors import InputError
from tecc_db.model.records import require_current_format

if TYPE_CHECKING:
    from alembic.config import Config

# Listed here so that a refresh need not import Alembic. A test keeps the list true.
REVISIONS = ("0001", "0002", "0003", "0004", "0005")
_WITHOUT_RESULTS, _WITH_VIEWS, WITH_FINDINGS = "0001", "0002", "0004"
VERSION_TABLE = "alembic_version"
VIEWS = ("cut_partners", "cut_pairs", "bridges", "components")
RESULTS = ("cut_links", "nodes", "islands")
HISTORY = ("audit_history", "events", "runs")


class _Addition(NamedTuple):
    """A table that came after the first release, so that a user's may have its name."""

    revision: str
    telltale: str  # a column that shows it to be ours
    rights_of: str  # whoever could use that table must be able to use this one


ADDITIONS = {
    "findings": _Addition(WITH_FINDINGS, "audited_at", "audit_history"),
    "assumptions": _Addition("0005", "is_doubt", "state"),
    "annex": _Addition("0005", "part, data", "state"),
}
TABLES = (*ADDITIONS, *RESULTS, "changes", *HISTORY, "state")

_alembic_in_use = threading.Lock()  # its `op` and `context` are module-level proxies


class Schema:
    def __init__(self, db: Database, prefix: str) -> None:
        self._db = db
        self._prefix = prefix

    def exists(self) -> bool:
        return self._db.has_table(self._prefix + VERSION_TABLE)

    def revision(self) -> str | None:
        if not self.exists():
            return None
        return self._db.value(f"SELECT version_num FROM {self._prefix}{VERSION_TABLE}")

    def has(self, revision: str) -> bool:
        """Whether what this revision creates is there. Only `init` upgrades a store."""
        return (self.revision() or "") >= revision

    def is_migrated(self, upgrading: bool = False) -> bool:
        """Refuses a format that this release cannot use: a newer one, or one without results."""
        found = self.revision()
        if found:
            require_current_format(found, REVISIONS, upgrading or found != _WITHOUT_RESULTS)
        return bool(found)

    def has_remains(self) -> bool:
        """Whether tables are plainly ours, whatever became of the version table."""
        telltales = {"state": "last_run, scanned_at, document", "changes": "what, key_a, key_b"}
        return any(
            self._db.can_run(f"SELECT {columns} FROM {self._db.ours(self._prefix + name)} LIMIT 0")
            for name, columns in telltales.items()
        )

    def require_free_names(self) -> None:
        if self.has_remains():
            raise InputError(
                f"tecc_db's tables are here, but {self._prefix}{VERSION_TABLE} is not. Restore "
                "that table to keep the history, or run `tecc uninstall URL` to begin anew."
            )
        for name in VIEWS + TABLES:
            if self._db.has_table(self._prefix + name):
                raise InputError(
                    f"{self._prefix}{name} exists, and tecc_db did not create it. "
                    "Rename it, or register the graph under another --name."
                )

    def missing(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if not self._db.has_table(self._prefix + name)]

    def require(self, names: Iterable[str]) -> None:
        for name in self.missing(names):
            remedy = (
                "Restore it to keep the history, or run `tecc uninstall URL` to begin anew."
                if name in HISTORY
                else "Run `tecc init URL` to make it anew."
            )
            raise InputError(f"The table {self._prefix}{name} is missing. {remedy}")

    def has_results(self) -> bool:
        return self.has(_WITH_VIEWS) and not self.missing(RESULTS)

    def void_results(self) -> None:
        """Only `init` can use the store until `migrate` has made the result tables anew."""
        self._go_back_to(_WITHOUT_RESULTS)

    def _go_back_to(self, revision: str) -> None:
        self._db.execute(
            f"UPDATE {self._prefix}{VERSION_TABLE} SET version_num = '{revision}' "
            f"WHERE version_num > '{revision}'"
        )

    def migrate(self, key_types: tuple[KeyType, KeyType]) -> None:
        from alembic import command

        config = self._config()
        config.attributes.update(
            connection=self._db.connection,
            prefix=self._prefix,
            schema=self._db.schema,
            version_table=self._prefix + VERSION_TABLE,
            node_type=key_types[0].sql,
            link_type=key_types[1].sql,
        )
        revision = self.revision()
        is_void = revision == _WITHOUT_RESULTS
        gained = self.missing(ADDITIONS) if revision else []
        for name in gained:
            self._go_back_to(REVISIONS[REVISIONS.index(ADDITIONS[name].revision) - 1])
        remade = [self._prefix + name for name in VIEWS + TABLES]
        rights = self._db.keeping_rights(remade, owners=True) if is_void else nullcontext()
        with _alembic_in_use, rights:
            if is_void:
                self._drop(RESULTS)
            command.upgrade(config, "head")
        for name in gained:
            self._db.copy_rights(self._prefix + ADDITIONS[name].rights_of, self._prefix + name)

    def repair_views(self) -> None:
        """Makes anew those that are missing, or whose owner is gone or may not read the tables."""
        db = self._db
        for name in VIEWS:
            view = db.ours(self._prefix + name)
            if not db.can_run(f"SELECT * FROM {view} WHERE 1 = 0"):
                from alembic.script import ScriptDirectory

                script = ScriptDirectory.from_config(self._config()).get_revision(_WITH_VIEWS)
                select = script.module.VIEWS[name].format(p=self._prefix)
                same_readers = db.keeping_rights([self._prefix + name], owners=False)
                # It may only be someone else's, and then it stays.
                with suppress(DBAPIError), db.attempt(), same_readers:
                    db.execute(f"DROP VIEW IF EXISTS {view}")
                    db.execute(f"CREATE VIEW {view} AS {select}")

    def _config(self) -> Config:
        from alembic.config import Config

        config = Config()
        config.set_main_option(
            "script_location", str(migrations_folder() / "sql").replace("%", "%%")
        )
        return config

    def drop(self) -> None:
        # Where DDL commits at once, a kill must leave remains that are known for what they are:
        # a version table without a state, or else the state.
        tables = ["state", *TABLES[:-1], VERSION_TABLE] if self.exists() else [*TABLES]
        for name, (revision, telltale, _) in ADDITIONS.items():
            probe = f"SELECT {telltale} FROM {self._db.ours(self._prefix + name)} LIMIT 0"
            if not (self.has(revision) or self._db.can_run(probe)):
                tables.remove(name)
        self._drop(tables)

    def _drop(self, tables: Sequence[str]) -> None:
        for kind, names in (("VIEW", VIEWS), ("TABLE", tables)):
            for name in names:
                self._db.execute(f"DROP {kind} IF EXISTS {self._db.ours(self._prefix + name)}")
