"""NetBox's cable profiles. They live in its code and not in its data, so they are restated here."""

from __future__ import annotations

import re
from functools import cache

_STRAIGHT = re.compile(r"(single|trunk)-\d+c\d+p")
_TRANSPOSED = re.compile(r"breakout-1c\d+p-\d+c1p|trunk-4c4p-shuffle")


@cache
def lane(profile: str, side: str, connector: int, position: int) -> tuple[int, int] | None:
    """The connector and position at which a strand reaches end B. None for an unknown profile."""
    if side == "B" or _STRAIGHT.fullmatch(profile):
        return connector, position
    if _TRANSPOSED.fullmatch(profile):
        return position, connector
    shuffled = 2 * connector - position % 2
    if profile == "trunk-2c4p-shuffle":
        return (position + 1) // 2, shuffled
    if profile == "breakout-2c4p-8c1p-shuffle":
        return (position - 1) // 2 * 4 + shuffled, 1
    return None
