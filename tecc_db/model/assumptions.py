"""What a verdict takes for granted. A source's assumptions travel with its rows."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tecc_db.model.keys import Keys

# The kind of a source that cannot say what it left out. There, a lost node may only be hidden.
TOKEN_VISIBILITY = "token_visibility"
# The kind that lists further columns. Nearly every table has some, so it is no warning.
UNREAD_COLUMNS = "unread_columns"


class WorstReading(NamedTuple):
    """The least favourable meaning of some evidence. Links are given by their rows' handles."""

    description: str  # a clause that can follow "If", as "rows with closed=False are down"
    gone: Keys | None = None  # links that do not work
    # Link `shared_links[i]` fails with all others that have the name `shared_groups[i]`.
    shared_links: Keys | None = None
    shared_groups: Keys | None = None


@dataclass(frozen=True)
class Assumption:
    """Something that was not checked. One that `blocks` turns a pass into `inconclusive`.

    A *doubt* is an assumption with worst readings. The audit judges again under each, and the
    doubt blocks only if the policy fails under one of them.
    """

    kind: str
    message: str  # it names the option that settles it
    blocks: bool = False
    # A few words for the line "Not checked: ...", such as "tunnels". Empty for a mere note.
    subject: str = field(default="", compare=False)
    worst_readings: tuple[WorstReading, ...] = field(default=(), compare=False, repr=False)
    # The kinds of element of which the source could not read all. It blocks if one may fail.
    lacking: tuple[str, ...] = field(default=(), compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, "message": self.message, "blocks": self.blocks}
