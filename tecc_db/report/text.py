"""Times and users' text, as people should see them."""

from __future__ import annotations

from datetime import UTC, datetime

from tecc_db.wording import printable


def brief(text: str, longest: int = 2000) -> str:
    """One printable line. A long text keeps its start and its end."""
    return _shortened(printable(_shortened(text, longest)), longest)


def _shortened(text: str, longest: int) -> str:
    if len(text) <= longest:
        return text
    tail = longest // 3
    return f"{text[: longest - tail - 3]}...{text[-tail:]}"


def moment(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
