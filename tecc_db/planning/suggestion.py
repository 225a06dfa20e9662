"""What `suggest` answers."""

from __future__ import annotations

from dataclasses import dataclass
from math import isnan
from typing import Any

import numpy as np

from tecc_db.core.graph import Ints
from tecc_db.core.pairing import Floats
from tecc_db.core.placement import are_linked, pair_codes
from tecc_db.core.ragged import firsts
from tecc_db.model.assumptions import Assumption
from tecc_db.planning.candidates import Candidates
from tecc_db.queries.catalog import Catalog, Node, ends_to_dict
from tecc_db.queries.network import Network

EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True)
class NewLink:
    source: Node
    target: Node
    doubles: bool  # it runs beside an existing link, or beside an earlier suggestion
    kilometres: float | None  # along a great circle
    cost: float = 1
    risk_groups: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            **ends_to_dict(self.source, self.target),
            "doubles": self.doubles,
            "kilometres": self.kilometres,
            "cost": self.cost,
            "risk_groups": list(self.risk_groups),
        }


@dataclass(frozen=True)
class Suggestion:
    survive: int | None  # None where only a policy says what is needed
    links: tuple[NewLink, ...]
    at_least: int  # no fewer links can do
    complete: bool  # the evaluator has passed the network with these links
    anchors: tuple[Node, ...]
    warnings: tuple[str, ...]
    cost_at_least: float  # no cheaper set can do; without candidates, each link costs 1
    assumptions: tuple[Assumption, ...] = ()

    @property
    def cost(self) -> float:
        return round(sum(link.cost for link in self.links), 9)

    @property
    def smallest(self) -> bool:
        return self.complete and self.cost <= self.cost_at_least * (1 + 1e-9) + 1e-9

    def to_dict(self) -> dict[str, Any]:
        return {
            "survive": self.survive,
            "links": [link.to_dict() for link in self.links],
            "smallest": self.smallest,
            "at_least": self.at_least,
            "cost": self.cost,
            "cost_at_least": self.cost_at_least,
            "complete": self.complete,
            "anchors": [anchor.to_dict() for anchor in self.anchors],
            "assumptions": [each.to_dict() for each in self.assumptions],
            "warnings": list(self.warnings),
        }


def describe(network: Network, candidates: Candidates, links: Ints, priced: bool) -> list[NewLink]:
    catalog = Catalog.of(network)
    codes = pair_codes(candidates.sources[links], candidates.targets[links])
    links, codes = links[np.argsort(codes, kind="stable")], np.sort(codes)
    sources, targets = candidates.sources[links], candidates.targets[links]
    doubles = (are_linked(network.graph, sources, targets) == 1) | ~firsts(codes)
    lengths: list[float | None] = [None] * len(links)
    places = places_of(network)
    if places is not None and places.shape[1] == 3:
        chords = np.linalg.norm(places[sources] - places[targets], axis=1)
        arcs = np.round(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1)), 1)
        lengths = [None if isnan(arc) else arc for arc in arcs.tolist()]
    costs = candidates.cost[links].tolist() if priced else [1] * len(links)
    groups = [tuple(candidates.groups[link]) if candidates.groups else () for link in links]
    ends = catalog.nodes(sources), catalog.nodes(targets)
    return list(map(NewLink, *ends, doubles.tolist(), lengths, costs, groups))


def places_of(network: Network) -> Floats | None:
    """Points on the unit sphere or, if the coordinates are not degrees, in the unit disc."""
    if network.longitudes is None or network.latitudes is None:
        return None
    axes = (network.longitudes, network.latitudes)
    points = np.column_stack([axis.to_numpy(zero_copy_only=False) for axis in axes])
    points[np.isnan(points).any(axis=1)] = np.nan
    if np.isnan(points).all():
        return None
    if (np.abs(points) > (360, 90)).any():
        return points / (2 * np.nanmax(np.abs(points)))
    east, north = np.radians(points).T
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
