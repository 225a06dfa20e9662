"""What the SQL and Neo4j adapters would otherwise both spell out."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from tecc_db.errors import BusyError, InputError

SCAN_CHOSEN = "--capture scan was chosen."
QUERY_SOURCE = "A query, view or preset has no change log."
HISTORY_PART = 1 << 20  # bytes; well under any server's packet limit


def lock_timeout() -> float:
    """Seconds to wait for another tecc process, or for a lock in the database."""
    given = os.environ.get("TECC_LOCK_TIMEOUT", "30")
    try:
        seconds = float(given)
    except ValueError:
        seconds = 0
    if not 0 < seconds < 1e6:
        raise InputError(f"TECC_LOCK_TIMEOUT is {given!r}. Give a number of seconds above 0.")
    return seconds


def busy(detail: str = "") -> BusyError:
    return BusyError(
        "The database is busy: another tecc process or a long transaction holds a lock"
        f"{f' ({detail})' if detail else ''}. Try again, or raise TECC_LOCK_TIMEOUT (seconds)."
    )


def without_secret(message: str, secret: str | None) -> str:
    message = " ".join(message.split())
    for spelling in (secret, quote(secret, safe="")) if secret else ():
        message = message.replace(spelling, "***")
    return message


def migrations_folder() -> Path:
    """Inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    shipped = package / "_migrations"
    return shipped if shipped.is_dir() else package.parent / "migrations"


def in_parts(whole: Any, size: int) -> Iterator[Any]:
    """Slices of a list, bytes, array or record batch."""
    for first in range(0, len(whole), size):
        yield whole[first : first + size]


def not_ours(thing: str) -> InputError:
    return InputError(
        f"{thing} already exists, and `tecc import` did not create it. Import under another "
        "--name, or into another database."
    )
