"""What a source holds and the graph does not."""

from __future__ import annotations

from typing import NamedTuple


class Omission(NamedTuple):
    """Everything that was left out for one reason. A warning counts it; this lists it in full."""

    reason: str  # such as "an end is a management interface"
    subjects: tuple[str, ...]  # as an operator would look them up
