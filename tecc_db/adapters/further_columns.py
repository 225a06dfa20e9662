"""Which of a database's columns without a role are read, so that every one is accounted for."""

from __future__ import annotations

import re
from collections.abc import Iterable

from tecc_db.cabling import is_descriptive
from tecc_db.cabling.hints import Topic, topics_of
from tecc_db.errors import InputError, near_matches
from tecc_db.model.source import SourceOptions

# How much of a value is read: of a link's, to tell a state or a name; of a node's, to use it.
UNREAD_LENGTH, SPARE_LENGTH = 200, 4_000
_SHARED = {Topic.STRAND, Topic.OVERLAY, Topic.CONDUIT, Topic.SEGMENT}


def not_ignored(columns: Iterable[str], options: SourceOptions) -> list[str]:
    ignored = {name.lower() for name in options.ignored_columns}
    return [name for name in columns if name.lower() not in ignored]


def require_ignored(columns: list[str], options: SourceOptions) -> None:
    for name in options.ignored_columns:
        if name.lower() not in map(str.lower, columns):
            raise InputError(
                f"The links have no column {name!r} for --ignore-column."
                f"{near_matches(name, columns)}"
            )


def unsettled(columns: Iterable[str], options: SourceOptions) -> list[str]:
    """Without those that an option settles. `--where` settles a state, but not a shared duct."""

    def is_chosen_by(name: str) -> bool:
        named = re.search(rf"(?<!\w){re.escape(name)}(?!\w)", options.where or "", re.IGNORECASE)
        return bool(named) and _SHARED.isdisjoint(topics_of(name))

    return [name for name in not_ignored(columns, options) if not is_chosen_by(name)]


def telling(columns: Iterable[str]) -> list[str]:
    """Those whose values must be looked at. Of the others, the name says enough."""
    return [name for name in columns if not is_descriptive(name)]
