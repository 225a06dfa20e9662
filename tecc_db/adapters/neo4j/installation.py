"""`init` and `uninstall` for Neo4j, whose schema changes are repeatable but never roll back."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from tecc_db.adapters.neo4j.bookkeeping import Bookkeeping, migrations
from tecc_db.adapters.neo4j.capture import set_up_capture
from tecc_db.adapters.neo4j.client import Connection, Transaction
from tecc_db.adapters.neo4j.cypher import BOOKKEEPING, Names, name
from tecc_db.adapters.neo4j.lock import locked
from tecc_db.adapters.neo4j.results import BATCH, read_results
from tecc_db.adapters.neo4j.statements import steps_for
from tecc_db.adapters.neo4j.trigger import Trigger
from tecc_db.adapters.neo4j.validation import Scope
from tecc_db.adapters.neo4j.write_back import WriteBack
from tecc_db.adapters.protocol import Installed
from tecc_db.errors import BusyError
from tecc_db.model.records import new_token, registered, with_annex_digest
from tecc_db.model.results import Delta, Handles, Results
from tecc_db.model.source import SourceOptions

_DELETED_AT_ONCE = 2_000


class Installation:
    def __init__(self, connection: Connection, names: Names) -> None:
        self.connection = connection
        self._names = names
        self._bookkeeping = Bookkeeping(connection, names)
        self._trigger = Trigger(connection, names)
        self.state = self._bookkeeping.read_state()

    @contextmanager
    def changing(self, scope: Scope) -> Iterator[None]:
        """Migrates and takes the lock. If a first install fails, nothing of it remains."""
        try:
            wanted = self._migrate(scope)
            with locked(self.connection.client, self._names):
                self.state = self._bookkeeping.read_state()
                yield
        except BaseException as error:
            if self.state is None and not isinstance(error, BusyError):  # busy: another's install
                with suppress(Exception):  # the first error is the one to report
                    self.remove()
            raise
        for index in self._own("INDEX"):
            if index not in wanted:
                self.connection.rows(f"DROP INDEX {index} IF EXISTS")
            else:
                self.connection.rows("CALL db.awaitIndex($name, 3600)", name=index)

    def register(
        self,
        source: SourceOptions,
        keep_runs: int | None,
        warnings: list[str],
        annex: bytes | None = None,
        **changes: Any,
    ) -> Installed:
        """An `annex` is what an imported file says beside its links."""
        state = replace(registered(self.state, source, keep_runs), **changes)
        state = state if annex is None else with_annex_digest(state, annex)
        if self.state is None:  # runs outlive a deleted state node, or a killed `uninstall`
            state = replace(state, last_run=self._bookkeeping.last_recorded_run())
        layout = set_up_capture(self.connection, self._names, source, self.state, warnings)
        if layout != state.layout:
            state = replace(state, layout=layout, capture_mark=None, token=new_token())
        self._bookkeeping.write_state(state)
        self.connection.create_property(self._names.lock_property)
        if not state.layout["trigger"]:
            self._delete_all("Change")
        return Installed(state, "triggers" if state.layout["trigger"] else "scan", warnings)

    def write_annex(self, annex: bytes, tx: Transaction) -> None:
        self._bookkeeping.write_bytes("Annex", annex, tx)

    def _migrate(self, scope: Scope) -> set[str]:
        """Returns the names of the indexes and constraints that the graph should have."""
        names, wanted = self._names, set()
        tokens = {"label": scope.labels, "type": scope.types, "cable": scope.cables, "once": ["-"]}
        script = re.sub(r"(?m)^//.*$", "", "".join(migrations().values()))
        for template in filter(str.strip, script.split(";")):
            kind = next((one for one in tokens if f"{{{one}}}" in template), "once")
            for token in tokens[kind]:
                statement = template.format(
                    index=names.index,
                    prefix=names.prefix,
                    suffix=names.suffix,
                    digest=hashlib.sha256(token.encode()).hexdigest()[:10],
                    **{kind: name(token)},
                )
                self.connection.rows(statement)
                wanted.add(statement.split()[2])
        return wanted

    def _own(self, kind: str) -> list[str]:
        pattern = re.escape(self._names.index) + "[a-z]+(_[0-9a-f]{10})?"
        listed = self.connection.column(f"SHOW {kind} YIELD name")
        return [found for found in listed if re.fullmatch(pattern, found)]

    def remove(self) -> bool:
        """Works without the state node too, which a user's `MATCH (n) DETACH DELETE n` takes."""
        existed = bool(self.state or self._own("INDEX"))
        with locked(self.connection.client, self._names):
            existed |= self._trigger.drop(bool(self.state and self.state.layout.get("trigger")))
            self._delete_all("Graph")
            write_back = WriteBack(self._bookkeeping, None, BATCH)
            stored = read_results(self.connection, self._names, None, None)
            nothing = Results(*(table[:0] for table in stored))
            removal = Delta(nothing, Handles(*(table.column(0) for table in stored)), False)
            write_back.remove(steps_for(removal)[0])
            for kind in BOOKKEEPING:
                self._delete_all(kind)
        for kind in ("CONSTRAINT", "INDEX"):
            for found in self._own(kind):
                self.connection.rows(f"DROP {kind} {found} IF EXISTS")
        return existed

    def _delete_all(self, kind: str) -> None:
        label = self._names.label(kind)
        query = f"MATCH (x:{label}) WITH x LIMIT {_DELETED_AT_ONCE} DETACH DELETE x RETURN count(*)"
        while self.connection.column(query) == [_DELETED_AT_ONCE]:
            pass
