"""A bound on work that does not depend on the machine, so that a verdict does not either."""

from __future__ import annotations

from typing import Protocol

MAX_STEPS = 3_000_000_000
# What Python spends around one call of a kernel, in steps.
CALL = 3_000


class OutOfStepsError(Exception):
    """The search stopped early. The message says which scenarios were left."""


class Listener(Protocol):
    """Hears how far a search has come."""

    def stage(self, description: str, total: int | None = None) -> None: ...
    def advance(self, count: int) -> None: ...


class Budget:
    """The steps that a search may take. A step is one node or link visited."""

    def __init__(self, steps: float = MAX_STEPS, listener: Listener | None = None) -> None:
        self._left, self._listener, self._visited = steps, listener, 0
        self._stage, self._to_go = "the scenarios", 0

    def begin(self, stage: str, elements: int = 0) -> None:
        """Says what is checked next, and for how many elements."""
        self._stage, self._to_go = stage, elements
        if self._listener and elements:
            self._listener.stage(f"Checking {stage}", elements)

    def advance(self, elements: int = 1) -> None:
        self._to_go -= elements
        if self._listener:
            self._listener.advance(elements)

    def spend(self, steps: int) -> None:
        self._visited += steps
        self._left -= steps + CALL
        if self._left < 0:
            to_go = f" ({self._to_go:,} to go)" if self._to_go > 0 else ""
            raise OutOfStepsError(self._stage + to_go)

    def heat(self, size: int) -> int:
        """For `Kernel.for_size`: many passes over a small graph are worth compiling too."""
        return max(size, self._visited // 8)
