"""Chooses tags, groups, bundles and circuit types by a pattern that the user gave."""

from __future__ import annotations

import re
from collections.abc import Sequence

from tecc_db.errors import InputError, near_matches
from tecc_db.inventory.records import Marking


def matching(pattern: str, markings: Sequence[Marking], option: str, what: str) -> list[Marking]:
    """Those whose name or slug fits, in any case. `what` completes "No ...", if there are none."""
    spelled = re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")
    fits = re.compile(spelled, re.IGNORECASE | re.DOTALL).fullmatch
    found = [each for each in markings if fits(each.name) or (each.slug and fits(each.slug))]
    if not found:
        near = near_matches(pattern, sorted({each.name for each in markings}))
        raise InputError(f"No {what} that matches {pattern!r}.{near} Correct or remove {option}.")
    return found
