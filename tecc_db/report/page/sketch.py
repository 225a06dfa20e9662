"""What a layout starts from, and what it gives. Both count dots, never nodes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from tecc_db.core.graph import Ints, Mask
from tecc_db.report.page.geography import Floats, Places


@dataclass(frozen=True)
class Sketch:
    names: list[str]
    a: Ints
    b: Ints
    anchors: Mask
    endpoints: Mask
    centres: Mask  # one dot of each island
    site: Ints  # NONE where unknown
    role: Ints
    places: Places | None

    @cached_property
    def around(self) -> list[list[int]]:
        """The distinct neighbours of each dot."""
        around: list[set[int]] = [set() for _ in self.names]
        for a, b in zip(self.a.tolist(), self.b.tolist(), strict=True):
            around[a].add(b)
            around[b].add(a)
        return [sorted(each) for each in around]

    def hops(self, starts: Iterable[int]) -> dict[int, int]:
        """To each dot that can be reached, the nearest first."""
        hops = dict.fromkeys(starts, 0)
        queue = list(hops)
        for dot in queue:
            for other in self.around[dot]:
                if other not in hops:
                    hops[other] = hops[dot] + 1
                    queue.append(other)
        return hops

    @cached_property
    def islands(self) -> list[list[int]]:
        islands: list[list[int]] = []
        seen: set[int] = set()
        for dot in range(len(self.names)):
            if dot not in seen:
                islands.append(list(self.hops([dot])))
                seen.update(islands[-1])
        return islands


class Box(NamedTuple):
    site: int
    left: float
    top: float
    width: float
    height: float


class Layout(NamedTuple):
    kind: Literal["tiers", "map", "diagram"]
    x: Floats
    y: Floats
    host: Ints  # the dot that each is folded into, or NONE
    spacing: float  # about the distance between neighbours
    tier: Ints | None = None
    boxes: tuple[Box, ...] = ()
