"""Fits links that live outside the store to its key columns."""

from __future__ import annotations

import pyarrow.compute as pc

from tecc_db.adapters.sql.dialects.base import Database, KeyType
from tecc_db.adapters.sql.links import Examined
from tecc_db.adapters.sql.selection import Relation, Selection
from tecc_db.errors import InputError
from tecc_db.model import keys
from tecc_db.model.handles import by_key, with_handles
from tecc_db.model.keys import Keys
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import NO_LINKS, Rows, require_unique

_NO_LOG = "The links live outside this database, and their source is only read."


def examine_rows(db: Database, source: SourceOptions, rows: Rows) -> Examined:
    """Key columns are whole numbers where every key is one, and otherwise exact text."""
    keyed = by_key(rows)
    node_type, link_type = (
        KeyType("BIGINT", "integer")
        if column.type == keys.INTEGER and column.null_count < len(column)
        else KeyType(db.exact_text, "text")
        for column in (_node_keys(keyed), keyed.link_handles)
    )
    nowhere = Relation("", None, None, {}, [])
    selection = Selection(nowhere, None, None, node_type, link_type, no_capture=_NO_LOG)
    fitted(db, selection, rows)  # what no refresh could store is refused now
    has_links = len(rows.complete()[0].sources)
    return Examined(source, selection, [*rows.notes, *([] if has_links else [NO_LINKS])])


def fitted(db: Database, selection: Selection, rows: Rows) -> Rows:
    rows = by_key(rows)
    node_type, link_type = selection.key_types
    everywhere = _node_keys(rows)
    if keys.has_tags(everywhere):
        spelled = keys.to_text(pc.unique(everywhere))
        for twin in keys.duplicates(spelled)[:1].to_pylist():
            raise InputError(
                f"Two nodes have the key {twin!r}, one of them as text. The store could not tell "
                "them apart: give all keys one type."
            )
    link_ids = _as_type(db, rows.link_handles, link_type)
    require_unique(link_ids, "Make the ids unique, or use none.")
    sources, targets, nodes = (
        _as_type(db, column, node_type)
        for column in (rows.sources, rows.targets, rows.node_handles)
    )
    return with_handles(rows, link_ids, (sources, targets), nodes)


def _node_keys(rows: Rows) -> Keys:
    return keys.concat([rows.sources, rows.targets, rows.node_handles])


def _as_type(db: Database, column: Keys, key_type: KeyType) -> Keys:
    if key_type.family == "integer":
        if column.type != keys.INTEGER and column.null_count < len(column):
            raise InputError(
                "The source's keys are no longer all whole numbers. Run `tecc init URL`, so that "
                "the result tables follow."
            )
        return column.cast(keys.INTEGER)
    column = keys.to_text(column)
    require_storable(db, column)
    return column


def require_storable(db: Database, column: Keys) -> None:
    if db.longest_key and len(column) and len(longest := keys.longest(column)) > db.longest_key:
        raise InputError(
            f"The key {longest[:40]!r}... has {len(longest)} characters, and this "
            f"database can index {db.longest_key}. Use shorter keys or another database."
        )
