"""Follows every cabled interface to what lies at its far end.

Both systems keep traced paths, but as a cache: bulk edits leave it stale, and it does not say which
strand of a breakout reaches which device. Faults travel with the walk instead of stopping it, so
that they can be reported.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from tecc_db.inventory.equipment import Endpoint, first_fault
from tecc_db.inventory.records import INTERFACE
from tecc_db.inventory.wiring import Port, Wiring

_DEEPEST_TRUNK = 8


class Route(NamedTuple):
    source: Endpoint
    target: Endpoint
    source_cable: str | None  # the risk group next to each end
    target_cable: str | None
    risk_groups: frozenset[str]
    fault: str | None

    @property
    def name(self) -> str:
        return f"{self.source.name} <-> {self.target.name}"


class _Signal(NamedTuple):
    port: Port
    came_by_cable: bool
    positions: tuple[int, ...]  # one for each trunk that it is inside, innermost first
    groups: tuple[str, ...]
    fault: str | None


def trace(wiring: Wiring, endpoints: Mapping[Port, Endpoint]) -> set[Route]:
    """Most routes are found from both ends, and some from only one. Here they get one direction."""
    routes = set()
    for origin, near in endpoints.items():
        for port, groups, last, met in _arrivals(wiring, origin, endpoints):
            far = endpoints[port]
            fault = first_fault(met, first_fault(near.fault, far.fault))
            if _rank(origin, near) < _rank(port, far):
                routes.add(Route(near, far, groups[0], last, frozenset(groups), fault))
            else:
                routes.add(Route(far, near, last, groups[0], frozenset(groups), fault))
    return routes


def _rank(port: Port, endpoint: Endpoint) -> tuple[object, ...]:
    return port[0] != INTERFACE, endpoint.node, endpoint.id


def _arrivals(
    wiring: Wiring, origin: Port, endpoints: Mapping[Port, Endpoint]
) -> Iterator[tuple[Port, tuple[str, ...], str | None, str | None]]:
    """Each endpoint reached, with the risk groups on the way, the last of them, and a fault."""
    # A provider network lies behind its end of a circuit, where a cable would be.
    pending = [_Signal(origin, origin[0] != INTERFACE, (), (), None)]
    # The stack of positions is bounded and no state is visited twice, so a cabling loop ends.
    seen = set()
    while pending:
        port, came_by_cable, positions, groups, fault = pending.pop()
        for step in (wiring.through if came_by_cable else wiring.along).get(port, ()):
            stack = positions
            if step.from_position is not None:
                # A signal without a position takes every lane of a cable, but passes no trunk port.
                if positions[0] != step.from_position if positions else came_by_cable:
                    continue
                stack = positions[1:]
            group = step.risk_group
            passed = groups if group is None or group in groups else (*groups, group)
            met = first_fault(fault, step.fault)
            if step.to in endpoints:
                yield step.to, passed, group, met
                continue
            if step.to_position is not None:
                stack = (step.to_position, *stack)
            signal = _Signal(step.to, not came_by_cable, stack, passed, met)
            if len(stack) <= _DEEPEST_TRUNK and signal not in seen:
                seen.add(signal)
                pending.append(signal)
