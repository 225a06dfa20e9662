"""Follows every cabled interface to what lies at its far end.

Both systems keep traced paths, but as a cache: bulk edits leave it stale, and it does not say which
strand of a breakout reaches which device. Faults travel with the walk instead of stopping it, so
that they can be reported.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from tecc_db.inventory.equipment import Endpoint, Mount
from tecc_db.inventory.records import INTERFACE
from tecc_db.inventory.statuses import Fault, first_fault
from tecc_db.inventory.wiring import Port, Step, Wiring

_DEEPEST_TRUNK = 8


class Junction(NamedTuple):
    """A cable that brings several signals together, and the positions that they share there."""

    cable: str | None
    positions: tuple[int, ...]


class Route(NamedTuple):
    source: Endpoint
    target: Endpoint
    source_cable: str | None  # the risk group next to each end
    target_cable: str | None
    risk_groups: frozenset[str]
    fault: Fault | None
    panels: frozenset[Mount]
    # Where it fans in, to fan out again with no lane that says which signal goes where.
    open_pairings: tuple[Junction, ...]

    @property
    def name(self) -> str:
        return f"{self.source.name} <-> {self.target.name}"


class _Signal(NamedTuple):
    port: Port
    came_by_cable: bool
    positions: tuple[int, ...] = ()  # one for each trunk that it is inside, innermost first
    groups: tuple[str, ...] = ()
    fault: Fault | None = None
    panels: frozenset[Mount] = frozenset()
    merged_at: Junction | None = None
    open_pairings: tuple[Junction, ...] = ()


def trace(wiring: Wiring, endpoints: Mapping[Port, Endpoint]) -> set[Route]:
    """Most routes are found from both ends, and some from only one. Here they get one direction."""
    routes = set()
    for origin, near in endpoints.items():
        for signal, last in _arrivals(wiring, origin, endpoints):
            far, first = endpoints[signal.port], signal.groups[0]
            fault = first_fault(signal.fault, first_fault(near.fault, far.fault))
            way = frozenset(signal.groups), fault, signal.panels, signal.open_pairings
            if _rank(origin, near) < _rank(signal.port, far):
                routes.add(Route(near, far, first, last, *way))
            else:
                routes.add(Route(far, near, last, first, *way))
    return routes


def _rank(port: Port, endpoint: Endpoint) -> tuple[object, ...]:
    return port[0] != INTERFACE, endpoint.node, endpoint.id


def _arrivals(
    wiring: Wiring, origin: Port, endpoints: Mapping[Port, Endpoint]
) -> Iterator[tuple[_Signal, str | None]]:
    """The signal at each endpoint that it reaches, and the last risk group on its way."""
    # A provider network lies behind its end of a circuit, where a cable would be.
    pending = [_Signal(origin, origin[0] != INTERFACE)]
    # The stack of positions is bounded and no state is visited twice, so a cabling loop ends.
    seen = set()
    while pending:
        signal = pending.pop()
        ways_on = (wiring.through if signal.came_by_cable else wiring.along).get(signal.port, ())
        steps = [step for step in ways_on if _may_take(signal, step)]
        for step in steps:
            moved = _moved(signal, step, fans_out=len(steps) > 1)
            if step.to in endpoints:
                yield moved, step.risk_group
            elif len(moved.positions) <= _DEEPEST_TRUNK and moved not in seen:
                seen.add(moved)
                pending.append(moved)


def _may_take(signal: _Signal, step: Step) -> bool:
    """A signal without a position takes every lane of a cable, but passes no trunk port."""
    if step.from_position is None:
        return True
    return (
        signal.positions[0] == step.from_position if signal.positions else not signal.came_by_cable
    )


def _moved(signal: _Signal, step: Step, fans_out: bool) -> _Signal:
    _, came_by_cable, positions, groups, fault, panels, merged_at, open_pairings = signal
    if step.merges:
        merged_at = merged_at or Junction(step.risk_group, positions)
    if fans_out and merged_at:
        open_pairings = open_pairings if merged_at in open_pairings else (*open_pairings, merged_at)
        merged_at = None
    if step.from_position is not None:
        positions = positions[1:]
    if step.to_position is not None:
        positions = (step.to_position, *positions)
    if step.risk_group is not None and step.risk_group not in groups:
        groups = (*groups, step.risk_group)
    if step.panels:
        panels = panels.union(step.panels)
    fault = first_fault(fault, step.fault)
    return _Signal(
        step.to, not came_by_cable, positions, groups, fault, panels, merged_at, open_pairings
    )
