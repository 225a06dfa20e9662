"""After every change, following the log stores what a scan would store, ids included.

TECC_TEST_CHANGES sets how many refreshes are compared in all, and TECC_TEST_SEED which.
"""

import math
import os
import random
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest
import topohub

from tecc_db.refresh import region, update
from tecc_db.refresh.live import building, graph
from tecc_db.refresh.live.excerpt import everything
from tests.oracle import random_multigraph
from tests.refresh.world import Link, World

CHANGES = int(os.environ.get("TECC_TEST_CHANGES", "3000"))
SEED = int(os.environ.get("TECC_TEST_SEED", "0"))
SPELLINGS = (
    lambda number: number * 7 - 20,
    lambda number: number * 7 - 20,
    lambda number: f"né{number}" if number else "",
    lambda number: str(number) if number % 11 == 10 else number,  # SQLite can mix them
)


@pytest.fixture
def paths(monkeypatch):
    """Counts the refreshes by how they found their labels."""
    counts, relabel = Counter(), update._relabel
    taken = []

    def locally(graph, found, *rest, label=update.label_region):
        taken.append("around a hub" if found.boundary else "whole islands, walked")
        return label(graph, found, *rest)

    def islands(*arguments, label=update.label_islands):
        taken.append("whole islands, searched")
        return label(*arguments)

    def counting(*arguments):
        taken[:] = ["no label altered"]
        found = relabel(*arguments)
        counts[taken[-1]] += 1
        return found

    monkeypatch.setattr(update, "label_region", locally)
    monkeypatch.setattr(update, "label_islands", islands)
    monkeypatch.setattr(update, "_relabel", counting)
    monkeypatch.setattr(update, "LEAST_BUDGET", math.inf)
    monkeypatch.setattr(graph, "LEAST_WEAR", 60)
    monkeypatch.setattr(building, "LANDMARK_FROM", 8)
    monkeypatch.setenv("TECC_JIT", "always" if CHANGES >= 5000 else "never")
    yield counts
    print(f"\n{counts.total():,} refreshes: {dict(counts)}")


class Writer:
    """Changes a world at random, and keeps it about as dense as it began."""

    def __init__(self, rng, links, nodes, entities):
        self.rng, self.entities = rng, entities
        self.spell = SPELLINGS[2] if entities else rng.choice(SPELLINGS)
        self.numbers = range(len(nodes) + 2)
        self.original = [tuple(map(self.spell, ends)) for ends in links]
        declared = nodes if entities or rng.random() < 0.4 else rng.sample(nodes, len(nodes) // 4)
        self.world = World(
            "a world",
            {self.spell(i): self.link(*ends) for i, ends in enumerate(self.original)},
            {self.spell(node): self.key() if entities else self.spell(node) for node in declared},
            merge=rng.random() < 0.5,
            entities=entities,
        )

    def key(self):
        return self.rng.getrandbits(60)

    def link(self, source, target):
        if not self.entities:
            return Link(source, target)
        return Link(source, target, self.rng.choice([None, self.key()]), self.rng.choice("aaab"))

    def any_link(self):
        rng, world = self.rng, self.world
        nodes = list(world.nodes) if self.entities else list(map(self.spell, self.numbers))
        ends, choice = rng.choices(nodes or [None], k=2), rng.random()
        if choice < 0.2 and world.links:
            ends = rng.choice(list(world.links.values()))[1::-1]
        elif choice < 0.6 and self.original and {*(known := rng.choice(self.original))} <= {*nodes}:
            ends = known
        elif choice > 0.97:
            ends = None, ends[0]
        return self.link(*ends)

    def change(self):
        rng, world, choice = self.rng, self.world, self.rng.random()
        handle = rng.choice(list(world.links)) if world.links else None
        if choice < 0.1:
            self.change_a_node()
        elif choice < 0.2 and handle is not None:
            if self.entities and rng.random() < 0.5:
                world.set_link(handle, None)  # its handle is reused
            world.set_link(handle, self.any_link())
        elif choice < 0.25 and self.entities and handle is not None:
            self.damage_a_link(handle)
        elif rng.random() < len(world.links) / (len(world.links) + len(self.original) + 1):
            world.set_link(handle, None)
        else:
            handles = map(self.spell, range(len(world.links) + 3))
            world.set_link(
                rng.choice([h for h in handles if h not in world.links]), self.any_link()
            )

    def change_a_node(self):
        rng, world = self.rng, self.world
        node = self.spell(rng.choice(self.numbers))
        if not self.entities:
            world.set_node(node, None if node in world.nodes else node)
        elif node not in world.nodes or rng.random() < 0.3:
            world.set_node(node, self.key())
        elif rng.random() < 0.4:
            world.set_node(node, world.nodes[node])
            world.stored[0].pop(node, None)  # a user's write wipes its results
        else:
            key = world.nodes[node]
            for handle, link in list(world.links.items()):
                if node in link[:2]:
                    world.set_link(handle, None)
            world.set_node(node, None)
            heir = self.spell(rng.choice(self.numbers))
            if heir not in world.nodes:
                world.set_node(heir, rng.choice([key, self.key()]))

    def damage_a_link(self, handle):
        world = self.world
        world.set_link(handle, world.links[handle])
        if world.stored[1].pop(handle, None) is None:
            world.stored[1][handle] = (handle, None, None, "bridge", None, None, None, 99, 0)

    def compare(self, refreshes):
        rng, world = self.rng, self.world
        for _ in range(refreshes):
            for _ in range(rng.choice([1, 1, 1, 1, 2, 3, 6])):
                self.change()
            if rng.random() < 0.05:
                world.refresher.save()
                world.restart()
            if self.entities:
                snapshot = world.refresher._snapshot
                world.refresh_as_a_scan_would(everything(snapshot.read(world.state.token)))
            else:
                world.assert_events(world.refresh_as_a_scan_would())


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


def run(name, refreshes, each, graphs, entities=False):
    for turn in range(math.ceil(refreshes / each)):
        rng = random.Random(f"{name} {SEED} {turn}")
        try:
            Writer(rng, *graphs(rng, turn), entities).compare(each)
        except Exception as error:
            error.add_note(f"in turn {turn}")
            raise


def small(rng, turn):
    return meshed_multigraph(rng) if turn % 4 else random_multigraph(rng.random(), 12, 20)


@pytest.mark.parametrize(("entities", "share"), [(False, 0.55), (True, 0.2)])
def test_small_multigraphs(paths, entities, share):
    run(f"small {entities}", CHANGES * share, 25, small, entities)
    assert paths["around a hub"] > 0.3 * paths.total()
    assert not paths["whole islands, searched"]


@pytest.mark.parametrize("entities", [False, True])
def test_a_graph_that_starts_empty(paths, entities):
    run("empty", 80, 8, lambda *_: ([], []), entities)


def test_the_topology_zoo(paths):
    files = sorted((Path(topohub.__file__).parent / "data" / "topozoo").glob("*.json"))

    def network(rng, turn):
        found = topohub.get(f"topozoo/{files[turn * 37 % len(files)].stem}")
        number = {node["id"]: index for index, node in enumerate(found["nodes"])}
        links = [(number[link["source"]], number[link["target"]]) for link in found["edges"]]
        return links, list(number.values())

    run("zoo", CHANGES * 0.25, 25, network)
    assert paths["around a hub"] > 0.3 * paths.total()


@pytest.mark.parametrize("entities", [False, True])
def test_a_budget_that_runs_out_at_any_step(paths, monkeypatch, entities):
    monkeypatch.setattr(region, "PROOF", 0)
    for budget in (0, 10, 25, 50, 80):
        monkeypatch.setattr(update, "LEAST_BUDGET", budget)
        run(f"budget {budget}", CHANGES * 0.01, 15, small, entities)
    assert 0.1 < paths["whole islands, searched"] / paths.total() < 0.9
