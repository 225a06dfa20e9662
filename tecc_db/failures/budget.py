"""A bound on work that does not depend on the machine, so that a verdict does not either."""

from __future__ import annotations

MAX_STEPS = 3_000_000_000
# What Python spends around one call of a kernel, in steps.
CALL = 3_000


class OutOfStepsError(Exception):
    """The search stopped early. The message says which scenarios were left."""


class Budget:
    """A step is one node or link visited."""

    def __init__(self, steps: float = MAX_STEPS) -> None:
        self._left = steps
        self._visited = 0
        self.stage = "the scenarios"  # what is being checked

    def spend(self, steps: int) -> None:
        self._visited += steps
        self._left -= steps + CALL
        if self._left < 0:
            raise OutOfStepsError(self.stage)

    def heat(self, size: int) -> int:
        """For `Kernel.for_size`: many passes over a small graph are worth compiling too."""
        return max(size, self._visited // 8)
