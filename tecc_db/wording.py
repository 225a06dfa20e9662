"""Small pieces of English that messages share."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def printable(text: str) -> str:
    """Users' text with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def iso_time(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def listed(some: Sequence[str], total: int | None = None) -> str:
    """As in "a, b and c", or "a, b and 7 more" if there are more in all."""
    more = (total or 0) - len(some)
    *others, last = [*some, f"{more:,} more"] if more > 0 else some or [""]
    return f"{', '.join(others)} and {last}" if others else last


def quoted(value: str) -> str:
    """A piece of the user's data, short enough for a message."""
    return repr(value if len(value) <= 60 else f"{value[:57]}...")
