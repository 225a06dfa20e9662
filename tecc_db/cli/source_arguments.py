"""The flags that say where links are and how to read them: one for each setting of a source."""

from __future__ import annotations

from argparse import ArgumentParser, _ArgumentGroup
from typing import Any

from tecc_db.model.source import OPTIONS, SourceOptions, flag


def add_reading(parser: ArgumentParser, kind: str | None = None) -> None:
    """For one kind of source, or for all."""
    groups: dict[tuple[str, ...], _ArgumentGroup] = {}
    for name, option in OPTIONS.items():
        if option.installs or (kind and kind not in option.kinds):
            continue
        kinds = (kind,) if kind else option.kinds
        if kinds not in groups:
            groups[kinds] = parser.add_argument_group(f"reading {', '.join(kinds)}")
        add(groups[kinds], name)


def add_installing(group: _ArgumentGroup) -> None:
    for name, option in OPTIONS.items():
        if option.installs:
            add(group, name)


def add(group: ArgumentParser | _ArgumentGroup, name: str) -> None:
    option = OPTIONS[name]
    how: dict[str, Any] = {"metavar": option.metavar, "choices": option.choices}
    if option.metavar is None:
        can_be_denied = getattr(SourceOptions, name) is None
        how = {"action": "either" if can_be_denied else "store_true"}
    elif option.repeats:
        how["action"] = "append"
    elif option.number:
        how["type"] = float
    described = option.help + " (repeatable)" * option.repeats
    group.add_argument(flag(name), default=None, help=described, **how)
