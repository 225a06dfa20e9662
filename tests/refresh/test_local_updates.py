"""After every change, following the log stores what a scan would store, ids included.

Most of a small refresh is fixed cost. So most graphs stand side by side in one world, where each
gets one change and then all are compared. Others stand alone, and get batches of changes too.

TECC_TEST_CHANGES sets how many changes the graphs side by side get, and TECC_TEST_SEED which.
"""

import math
import os
import random
from collections import Counter
from functools import cache
from itertools import count, pairwise
from pathlib import Path

import pytest
import topohub

from tecc_db.refresh import region, update
from tecc_db.refresh.live import building, graph
from tecc_db.refresh.live.excerpt import everything
from tests.oracle import random_multigraph
from tests.refresh.world import World
from tests.refresh.writer import SPELLINGS, Writer

CHANGES = int(os.environ.get("TECC_TEST_CHANGES", "10000"))
SEED = int(os.environ.get("TECC_TEST_SEED", "0"))
SIDE_BY_SIDE, ROUNDS = 40, 25
AROUND_A_HUB, WALKED, SEARCHED = "around a hub", "walked whole", "searched whole"


@pytest.fixture
def paths(monkeypatch):
    """Counts the islands that were labelled, by how. The budget is off."""
    counts = Counter()

    def locally(graph, around, *rest, label=update.label_region):
        found = label(graph, around, *rest)
        if not found.overthrown:
            hubs = len({graph.component[node] for node in around.boundary})
            counts.update({AROUND_A_HUB: hubs, WALKED: len(around.islands) - hubs})
        return found

    def wholly(part, *rest, label=update.label_islands):
        counts[SEARCHED] += len(part.labels.island_ids)
        return label(part, *rest)

    monkeypatch.setattr(update, "label_region", locally)
    monkeypatch.setattr(update, "label_islands", wholly)
    monkeypatch.setattr(update, "LEAST_BUDGET", math.inf)
    monkeypatch.setattr(building, "LANDMARK_FROM", 8)
    return counts


def meshed_multigraph(rng):
    """A well-linked core with random limbs, so that there is usually a hub."""
    core = rng.randint(2, 9)
    links = [tuple(rng.choices(range(core), k=2)) for _ in range(rng.randint(2, 3) * core)]
    size = core
    for _ in range(rng.randint(0, 5)):
        way = [rng.randrange(size), *range(size, size + rng.randint(1, 3))]
        way += [rng.randrange(size)] * (rng.random() < 0.6)
        links += pairwise(way)
        size = max(size, max(way) + 1)
    number = rng.sample(range(size), size)
    return [(number[a], number[b]) for a, b in links], list(range(size))


def small(rng, turn):
    return meshed_multigraph(rng) if turn % 4 else random_multigraph(rng.random(), 12, 20)


def zoo(rng, turn):
    names = sorted(file.stem for file in (Path(topohub.__file__).parent / "data/topozoo").iterdir())
    return zoo_network(names[(turn + SEED) * 37 % len(names)])


@cache
def zoo_network(name):
    found = topohub.get(f"topozoo/{name}")
    number = {node["id"]: index for index, node in enumerate(found["nodes"])}
    links = [(number[link["source"]], number[link["target"]]) for link in found["edges"]]
    return links, list(number.values())


def compare(graphs, changes, entities, width=1, batches=(1,), rounds=ROUNDS):
    """Returns how many times a graph was changed and then compared."""
    turns, worlds = count(), math.ceil(changes / width / rounds)
    for number in range(worlds):
        rng = random.Random(f"{SEED} {number} {changes} {width} {entities}")
        spell = SPELLINGS[0 if entities else number % len(SPELLINGS)]
        world = World("a world", {}, {}, merge=rng.random() < 0.5, entities=entities)
        writers = [
            Writer(world, rng, lambda n, i=i, s=spell: s(n * width + i), *graphs(rng, next(turns)))
            for i in range(width)
        ]
        world.refresh(full=True)
        for _ in range(rounds):
            for writer in writers * rng.choice(batches):
                writer.change()
            if rng.random() < 0.05:
                world.refresher.save()
                world.restart()
            if entities:
                snapshot = world.refresher._snapshot
                world.refresh_as_a_scan_would(everything(snapshot.read(world.state.token)))
            else:
                world.assert_events(world.refresh_as_a_scan_would())
    return worlds * width * rounds


CASES = [(small, False, 0.6), (small, True, 0.2), (zoo, False, 0.2)]


@pytest.mark.parametrize(("graphs", "entities", "share"), CASES)
def test_graphs_side_by_side(paths, monkeypatch, graphs, entities, share):
    monkeypatch.setenv("TECC_JIT", "always")
    compared = compare(graphs, CHANGES * share, entities, SIDE_BY_SIDE)
    print(f"\n{compared} changes; islands: {dict(paths)}")
    assert paths[AROUND_A_HUB] > compared / 4 and not paths[SEARCHED]


@pytest.mark.parametrize(("graphs", "entities", "share"), CASES)
def test_a_graph_alone_with_batches_of_changes(paths, monkeypatch, graphs, entities, share):
    monkeypatch.setattr(graph, "LEAST_WEAR", 40)
    compared = compare(graphs, max(1000, CHANGES / 50) * share, entities, batches=(1, 1, 2, 3, 6))
    print(f"\n{compared} batches; islands: {dict(paths)}")
    assert paths[AROUND_A_HUB] > compared / 4 and not paths[SEARCHED]


@pytest.mark.parametrize("entities", [False, True])
def test_a_graph_that_starts_empty(paths, entities):
    compare(lambda *_: ([], []), 64, entities, batches=(1, 2), rounds=8)


@pytest.mark.parametrize("entities", [False, True])
def test_a_budget_that_runs_out_at_any_step(paths, monkeypatch, entities):
    monkeypatch.setattr(region, "PROOF", 0)
    for index, budget in enumerate((0, 10, 25, 50, 80)):
        monkeypatch.setattr(update, "LEAST_BUDGET", budget)
        compare(small, 36 + index, entities, batches=(1, 1, 3), rounds=10)
    assert paths[SEARCHED] > 20 and paths[AROUND_A_HUB] > 10
