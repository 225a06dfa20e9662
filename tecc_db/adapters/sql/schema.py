"""Our own tables' life cycle: their format version, migration by Alembic, and removal."""

from __future__ import annotations

import threading

from tecc_db.adapters.common import migrations_folder
from tecc_db.adapters.sql.dialects.base import Database, KeyType
from tecc_db.errors import InputError
from tecc_db.model.records import require_current_format

# Listed here so that a refresh need not import Alembic. A test keeps the list true.
REVISIONS = ("0001", "0002", "0003", "0004")
WITHOUT_RESULTS = "0001"
VERSION_TABLE = "alembic_version"
VIEWS = ("cut_partners", "cut_pairs", "bridges", "components")
TABLES = (
    "findings",
    "cut_links",
    "nodes",
    "islands",
    "changes",
    "audit_history",
    "events",
    "runs",
    "state",
)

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
            require_current_format(found, REVISIONS, upgrading or found != WITHOUT_RESULTS)
        return bool(found)

    def require_free_names(self) -> None:
        for name in VIEWS + TABLES:
            if self._db.has_table(self._prefix + name):
                raise InputError(
                    f"{self._prefix}{name} exists, and tecc_db did not create it. "
                    "Rename it, or register the graph under another --name."
                )

    def migrate(self, key_types: tuple[KeyType, KeyType], recreate_results: bool = False) -> None:
        from alembic import command
        from alembic.config import Config

        config = Config()
        config.set_main_option(
            "script_location", str(migrations_folder() / "sql").replace("%", "%%")
        )
        config.attributes.update(
            connection=self._db.connection,
            prefix=self._prefix,
            schema=self._db.schema,
            version_table=self._prefix + VERSION_TABLE,
            node_type=key_types[0].sql,
            link_type=key_types[1].sql,
        )
        with _alembic_in_use:
            if recreate_results:
                command.downgrade(config, WITHOUT_RESULTS)
            command.upgrade(config, "head")

    def drop(self) -> None:
        for kind, names in (("VIEW", VIEWS), ("TABLE", (*TABLES, VERSION_TABLE))):
            for name in names:
                self._db.execute(f"DROP {kind} IF EXISTS {self._db.ours(self._prefix + name)}")
