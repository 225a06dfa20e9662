"""`init` and `uninstall` for SQL: all of it happens, or none."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from typing import Any

from sqlalchemy.exc import DBAPIError

from tecc_db.adapters.further_columns import telling
from tecc_db.adapters.protocol import Installed
from tecc_db.adapters.sql.capture.base import TOUCH_NOTHING, triggers_for
from tecc_db.adapters.sql.dialects.base import Database
from tecc_db.adapters.sql.schema import HISTORY, REVISIONS, Schema
from tecc_db.adapters.sql.selection import Selection
from tecc_db.adapters.sql.store import Store
from tecc_db.errors import DatabaseError, InputError
from tecc_db.model import keys
from tecc_db.model.progress import Progress
from tecc_db.model.records import State, new_token, registered, with_annex_digest
from tecc_db.model.results import Delta, Handles
from tecc_db.model.source import SourceOptions

log = logging.getLogger("tecc_db")


class Installation:
    """Holds the graph's lock from its creation until the connection is given back."""

    def __init__(self, db: Database, prefix: str) -> None:
        self.db = db
        self._prefix = prefix
        self._schema = Schema(db, prefix)
        self._store = Store(db, prefix)
        self._triggers = triggers_for(db, prefix)
        self.undo: list[Callable[[], object]] = []
        db.begin_setup(f"{prefix}state")
        migrated = self._schema.is_migrated(upgrading=True) and db.has_table(f"{prefix}state")
        self.state: State | None = self._store.read_state() if migrated else None

    @contextmanager
    def atomically(self) -> Iterator[None]:
        try:
            yield
            self.db.execute("COMMIT")
        except BaseException:
            if not self.db.transactional_ddl:
                with suppress(Exception):  # the first error is the one to report
                    self.db.execute("ROLLBACK")
                    for step in reversed(self.undo):
                        step()
            raise

    def register(
        self,
        source: SourceOptions,
        selection: Selection,
        warnings: list[str],
        keep_runs: int | None,
        **changes: Any,
    ) -> Installed:
        selection = self._without_obstacles(selection, source, warnings)
        state = replace(registered(self.state, source, keep_runs), **changes)
        is_shown = self._schema.has(REVISIONS[-1]) and not self._schema.missing(["assumptions"])
        if not is_shown and (telling(selection.unread) or selection.cabling or state.annex):
            state = replace(state, capture_mark=None, token=new_token())  # a scan finds the doubts
        before = Selection.from_dict(self.state.layout) if self.state else None
        if before is not None:
            self._schema.require(HISTORY)
        if before is None or not self._schema.has(REVISIONS[-1]):
            self._require_unpublished(source, warnings)
        needs_triggers = before != selection or not self._has_current_triggers(selection)
        caveats = []
        if needs_triggers and not (selection.no_capture or "imported" in changes):
            caveats = self._triggers.caveats(selection)
        for caveat in caveats:  # said before anything is installed
            log.warning("%s", caveat)
        if before is None:
            self._create_tables(selection)
        elif self._schema.has_results() and _column_types(before) == _column_types(selection):
            self._schema.migrate(selection.key_types)
            self._schema.repair_views()
        else:
            state = replace(state, layout=asdict(selection), capture_mark=None, token=new_token())
            self._remake_results(before, selection, state)
        if needs_triggers:
            selection = self._install_triggers(before, selection, source, warnings)
            state = replace(state, capture_mark=None, token=new_token())
        warnings += [] if selection.no_capture else caveats
        state = replace(state, layout=asdict(selection))
        self._store.write_state(state)
        return Installed(state, "scan" if selection.no_capture else "triggers", warnings)

    def write_annex(self, annex: bytes, state: State) -> None:
        """Stores what an imported file says beside its links, and its digest in the state."""
        self._store.write_state(with_annex_digest(state, annex))
        self._store.write_bytes("annex", annex)

    def remove(self) -> bool:
        # First, since a trigger without its log can fail writes. A dump can hold triggers alone.
        before = Selection.from_dict(self.state.layout) if self.state else None
        had_triggers = self.db.giving_way(lambda: self._triggers.remove(before))
        had_tables = self._schema.exists() or self._schema.has_remains()
        if had_tables:
            self._schema.drop()
        return had_triggers or had_tables

    def _require_unpublished(self, source: SourceOptions, warnings: list[str]) -> None:
        if not (publication := self.db.publication()):
            return
        danger = (
            f"The publication {publication} takes in every new table, and a subscriber that lacks "
            "one of tecc_db's stops replicating all the others too."
        )
        if not source.allow_published:
            raise InputError(
                f"{danger} Nothing was installed. {TOUCH_NOTHING} Or say --allow-published, and "
                f"create the {self._prefix}* tables on each subscriber."
            )
        warnings.append(f"{danger} Create the {self._prefix}* tables on each subscriber now.")
        log.warning("%s", warnings[-1])

    def _has_current_triggers(self, selection: Selection) -> bool:
        if selection.no_capture:
            return True
        survey = self._triggers.survey(selection)
        return not (survey.fault or survey.outdated)

    def _without_obstacles(
        self, selection: Selection, source: SourceOptions, warnings: list[str]
    ) -> Selection:
        for relation in selection.relations.values():
            if not selection.no_capture and (obstacle := self._triggers.obstacle(relation)):
                reason = f"{obstacle} So every refresh scans. Say --capture scan to accept that."
                selection = replace(selection, no_capture=reason, warns_of_scan=True)
        if selection.no_capture and selection.warns_of_scan:
            warnings.append(selection.no_capture)
        elif selection.no_capture and source.capture == "triggers":
            raise InputError(f"{selection.no_capture} Use --capture auto or scan.")
        return selection

    def _create_tables(self, selection: Selection) -> None:
        if self._schema.exists():
            self.remove()  # what an interrupted install left, where DDL commits at once
        self._schema.require_free_names()
        self.undo.append(self.remove)
        self._schema.migrate(selection.key_types)

    def _remake_results(self, before: Selection, selection: Selection, state: State) -> None:
        # The results move to the new tables, and so keep their ids, if their keys surely fit.
        fits = (
            all(
                old.family == new.family != "other" and old.exact and new.exact
                for old, new in zip(before.key_types, selection.key_types, strict=True)
            )
            and before.relations == selection.relations
            and self._schema.has_results()
        )
        results = self._store.read_results(before) if fits else None
        # In this order, a kill at any step leaves a state that is true of the tables and triggers.
        if not self.db.transactional_ddl and before != selection:
            self._triggers.remove(before)
        self._schema.void_results()
        self._store.write_state(state)
        self._schema.migrate(selection.key_types)
        if results is not None:
            nothing = Handles(*[keys.from_values([])] * 3)
            with suppress(Exception), self.db.attempt():
                self._store.apply(Delta(results, nothing, into_empty=True), Progress())

    def _install_triggers(
        self,
        before: Selection | None,
        selection: Selection,
        source: SourceOptions,
        warnings: list[str],
    ) -> Selection:
        triggers = self._triggers

        def clear() -> None:
            triggers.remove(before)
            if not triggers.has_usable_log():
                triggers.create_log()
            if before != selection:  # otherwise its entries are still pending changes
                self.db.execute(f"DELETE FROM {triggers.log}")

        def renew() -> None:
            clear()
            triggers.create(selection)

        if selection.no_capture:
            self.db.giving_way(clear)
            return selection
        try:
            with self.db.attempt():
                self.db.giving_way(renew)
        except DBAPIError as error:
            refusal = self.db.translate(error.orig or error, str)
            if source.capture == "triggers" or type(refusal) is not DatabaseError:
                if not self.db.transactional_ddl:
                    self.undo.append(lambda: triggers.remove(selection))
                raise
            self.db.giving_way(clear)
            self.db.execute(f"DELETE FROM {triggers.log}")
            reason = f"Triggers could not be created, so every refresh scans. {refusal}"
            warnings.append(reason)
            return replace(selection, no_capture=reason)
        return selection


def _column_types(selection: Selection) -> list[str]:
    return [key_type.sql for key_type in selection.key_types]
