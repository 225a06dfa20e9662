"""What a source holds and the graph does not."""

from __future__ import annotations

from typing import NamedTuple

# Opens the warning of a source that cannot say what it left out. It goes wherever the links go.
TOKENS_VIEW = "This covers only what the token may view"
# Opens that of a source that gave links which may not exist. No audit passes on them.
UNSURE_LINKS = "Some links may not exist"


class Omission(NamedTuple):
    """Everything that was left out for one reason. A warning counts it; this lists it in full."""

    reason: str  # such as "an end is a management interface"
    subjects: tuple[str, ...]  # as an operator would look them up
