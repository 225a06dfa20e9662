"""Collects what a preset leaves out, to count it in warnings and to list it in full."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from tecc_db.model.assumptions import Assumption
from tecc_db.model.omissions import Omission


class Omissions:
    """What one reading left out, and what it took for granted."""

    def __init__(self) -> None:
        self._subjects: defaultdict[str, set[str]] = defaultdict(set)
        self._routine: set[str] = set()
        self._cautions: list[str] = []
        self.assumptions: list[Assumption] = []

    def leave_out(self, subject: str, reason: str, *, routine: bool = False) -> None:
        """What is `routine`, such as a power cable, is listed but draws no warning."""
        self._subjects[reason].add(subject)
        if routine:
            self._routine.add(reason)

    def caution(self, message: str, subjects: Collection[str]) -> None:
        """Warns of what is in the graph but in doubt. `message` has a place for `{which}`."""
        if subjects:
            self._cautions.append(message.format(which=_which(subjects)))

    def assume(self, kind: str, message: str, subjects: Collection[str], **more: Any) -> None:
        """Like `caution`, for what a verdict rests on. `more` are fields of the `Assumption`."""
        if subjects:
            text = message.format(which=_which(subjects))
            self.assumptions.append(Assumption(kind, text, **more))

    @property
    def listed(self) -> tuple[Omission, ...]:
        reasons = sorted(self._subjects, key=lambda reason: (reason in self._routine, reason))
        return tuple(Omission(reason, tuple(sorted(self._subjects[reason]))) for reason in reasons)

    @property
    def warnings(self) -> tuple[str, ...]:
        counts = (
            f"Left out, because {reason}: {_which(self._subjects[reason])}."
            for reason in sorted(self._subjects.keys() - self._routine)
        )
        return (*counts, *self._cautions)


def _which(subjects: Collection[str]) -> str:
    others = len(subjects) - 1
    return f"{min(subjects)} and {others:,} more" if others else min(subjects)
