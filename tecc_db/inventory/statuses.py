"""Which statuses mean that a thing is in service."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from tecc_db.inventory.omissions import Omissions

# A thing of such a status is not meant to be in the network. One of any other status is, so if it
# is not in service, what needs it shows as cut off.
_ABSENT = ("planned", "staged", "inventory", "decommissioning", "decommissioned", "retired")
_DOWN = ("failed", "offline", "disabled", "down", "faulty", "maintenance")
_NO_CIRCUIT = ("provisioning", "deprovisioning")

_UNKNOWN = (
    "A status that is not known counts as out of service: {which}. If it means in service, say so "
    "with --in-service."
)


class Fault(NamedTuple):
    """Why something is not in service."""

    noun: str
    status: str

    def __str__(self) -> str:
        return f"the {self.noun} is {self.status}"

    @property
    def is_absence(self) -> bool:
        """Whether the thing is not there yet or any more, as opposed to broken."""
        return self.status in _ABSENT


def first_fault(one: Fault | None, other: Fault | None) -> Fault | None:
    """Of two faults always the same one, in whichever order a path meets them."""
    return min(one, other) if one and other else one or other


class Statuses:
    def __init__(self, in_service: Iterable[str]) -> None:
        self._in_service = {_plain(status): status for status in in_service}
        self._seen: set[str] = set()
        self._faulty: set[str] = set()

    def fault(self, noun: str, status: str | None, usual: str = "active") -> Fault | None:
        if status is None:
            return None
        self._seen.add(status := status.lower())
        if status == usual or _plain(status) in self._in_service:
            return None
        self._faulty.add(status)
        return Fault(noun, status)

    def warn(self, omissions: Omissions) -> None:
        """Of statuses that may be the user's word for in service, and of misspelt options."""
        unknown = self._faulty.difference(_ABSENT, _DOWN, _NO_CIRCUIT)
        omissions.caution(_UNKNOWN, [repr(status) for status in unknown])
        seen = set(map(_plain, self._seen))
        unused = [repr(given) for plain, given in self._in_service.items() if plain not in seen]
        omissions.caution("--in-service names a status that nothing has: {which}.", unused)


@cache
def _plain(status: str) -> str:
    """NetBox shows "In production" and stores in-production."""
    return re.sub(r"[\s_-]+", "", status.lower())
