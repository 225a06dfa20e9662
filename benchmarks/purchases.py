"""The cheapest links for a real backbone, beside NetworkX's approximation."""

from __future__ import annotations

import csv
import tempfile
from itertools import combinations
from math import asin, cos, radians, sin, sqrt
from pathlib import Path
from typing import Any

import networkx as nx
import topohub

import tecc_db
from benchmarks.measuring import duration, require, row, seconds
from tecc_db.planning.suggestion import EARTH_RADIUS_KM

_SIZE = 100


def _backbone() -> tuple[str, Any]:
    """The Topology Zoo's network that is nearest to the size wanted."""
    folder = Path(topohub.__file__).parent / "data" / "topozoo"
    graphs = {
        file.stem: nx.node_link_graph(topohub.get(f"topozoo/{file.stem}"), edges="edges")
        for file in sorted(folder.glob("*.json"))
    }
    return min(graphs.items(), key=lambda each: abs(len(each[1]) - _SIZE))


def _kilometres(one: list[float], other: list[float]) -> float:
    east, north, far_east, far_north = map(radians, (*one, *other))
    half = sin((north - far_north) / 2) ** 2
    half += cos(north) * cos(far_north) * sin((east - far_east) / 2) ** 2
    return round(2 * EARTH_RADIUS_KM * asin(sqrt(half)), 1)


def _write(path: Path, rows: Any) -> Path:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def purchases(_: int) -> None:
    name, graph = _backbone()
    places = dict(graph.nodes(data="pos"))
    every_pair = [(a, b, _kilometres(places[a], places[b])) for a, b in combinations(graph, 2)]
    # NetworkX cannot double a link, so it is also met on its own ground.
    unlinked = [each for each in every_pair if not graph.has_edge(*each[:2])]
    with tempfile.TemporaryDirectory() as folder:
        links = _write(Path(folder, "links.csv"), [("source", "target"), *graph.edges()])
        for survive in (1, 2):
            what = f"{name}, {len(graph)} nodes, --survive {survive}"
            theirs = _by_networkx(graph, survive, unlinked)
            for title, offered in (("every pair", every_pair), ("unlinked pairs", unlinked)):
                candidates = _write(
                    Path(folder, "offers.csv"), [("source", "target", "cost"), *offered]
                )
                _compare(f"{what}, {title}", links, candidates, survive, *theirs)


def _by_networkx(graph: Any, survive: int, offered: list[Any]) -> tuple[float, float]:
    chosen: list[Any] = []
    spent = seconds(lambda: chosen.extend(nx.k_edge_augmentation(graph, survive + 1, offered)))
    costs = {frozenset(each[:2]): each[2] for each in offered}
    return sum(costs[frozenset(link)] for link in chosen), spent


def _compare(
    what: str, links: Path, candidates: Path, survive: int, cost: float, time: float
) -> None:
    network, found = tecc_db.read(links), []
    spent = seconds(lambda: found.append(network.suggest(survive, candidates=candidates)))
    (ours,) = found
    new = [(link.source.key, link.target.key) for link in ours.links]
    with links.open() as file:
        after = tecc_db.analyze([*map(tuple, list(csv.reader(file))[1:]), *new]).summary
    require(
        ours.complete and (after.zones, after.components)[survive - 1] == 1, f"the links, {what}"
    )
    proof = "proved" if ours.smallest else f"at least {ours.cost_at_least:,.0f} km"
    measured = f"{ours.cost:,.0f} km, {proof}, in {duration(spent)}"
    row(what, measured, f"NetworkX, {cost:,.0f} km in {duration(time)}", ours.cost / cost, 1)
