"""The package's exceptions. Each message names the cause and the remedy."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class TeccError(Exception):
    """Base of every error that tecc_db raises on purpose."""

    exit_code = 2


class InputError(TeccError):
    """Wrong usage, or data that cannot be analysed."""


class NotInitializedError(InputError):
    """The database has no graph registered under this name."""


class DatabaseError(TeccError):
    """The database is unreachable or failing."""

    exit_code = 3


class BusyError(DatabaseError):
    """Another process held a lock for longer than we wait."""


@contextmanager
def errors_about(subject: str) -> Iterator[None]:
    """Begins the message of each `InputError` inside with what it is about, such as a path."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


def near_matches(wanted: str, known: Iterable[str]) -> str:
    """A sentence to append to "X was not found.", or nothing when there is no help to give."""
    import difflib

    names = sorted(set(known))
    by_lower_case = {name.lower(): name for name in names}
    close = difflib.get_close_matches(wanted.lower(), by_lower_case, n=3)
    if close:
        return f" Did you mean {' or '.join(repr(by_lower_case[name]) for name in close)}?"
    if 0 < len(names) <= 12:
        return f" There are: {', '.join(map(repr, names))}."
    return ""
