"""After any sequence of writes, refreshes, restarts and lost snapshots, the results are right."""

import random
from collections import Counter

import pytest

import tecc_db
from tests.contract.support import ALL, assert_right, chains, groups, on
from tests.seeded import cases

NODES = range(9)


class World:
    def __init__(self, backend, seed, cache_dir, merge):
        self.backend, self.rng, self.cache_dir, self.merge = (
            backend,
            random.Random(seed),
            cache_dir,
            merge,
        )
        self.nodes = set(NODES)
        self.links = {i: tuple(self.rng.choices(NODES, k=2)) for i in range(12)}
        self.down = set()
        backend.create(list(self.links.values()), self.nodes)
        self.db = tecc_db.connect(backend.url)
        self.db.init(**backend.settings, reciprocal="merge" if merge else "parallel")
        self.modes = Counter()
        self.previous = None
        self.retired = [set() for _ in range(4)]
        self.remade = set()  # Neo4j cannot change a relationship, so it is made anew

    def ends(self):
        return tuple(self.rng.choices(sorted(self.nodes), k=2))

    def add_link(self):
        link = self.rng.choice([i for i in range(60) if i not in self.links])  # ids get reused
        twin = self.links and self.rng.random() < 0.3
        self.links[link] = self.rng.choice(list(self.links.values()))[::-1] if twin else self.ends()
        self.backend.add_link(link, *self.links[link])
        self.remade.add(link)

    def remove_link(self):
        link = self.rng.choice(sorted(self.links))
        self.backend.remove_link(link)
        del self.links[link]
        self.down.discard(link)

    def move_link(self):
        link = self.rng.choice(sorted(self.links))
        if link not in self.down:
            self.links[link] = self.ends()
            self.backend.move_link(link, *self.links[link])
            self.remade.add(link)

    def toggle_link(self):
        link = self.rng.choice(sorted(self.links))
        self.down ^= {link}
        self.backend.set_up(link, link not in self.down)
        self.remade.add(link)

    def toggle_node(self):
        node = self.rng.randrange(-2, 11)
        if node not in self.nodes:
            self.backend.add_node(node)
        elif len(self.nodes) > 4:
            self.backend.remove_node(node)
            self.links = {link: ends for link, ends in self.links.items() if node not in ends}
            self.down &= set(self.links)
        else:
            return
        self.nodes ^= {node}
        self.remade.add(("node", node))

    def restart(self):
        self.db.close()
        self.db = tecc_db.connect(self.backend.url)

    def lose_snapshot(self):
        self.restart()
        for file in self.cache_dir.iterdir():
            data = bytearray(file.read_bytes())
            data[self.rng.randrange(len(data))] ^= 1
            self.rng.choice([file.unlink, lambda: file.write_bytes(data)])()  # noqa: B023

    def physical_links(self):
        """The links in the graph, and the rows that mirror them."""
        links = {link: self.links[link] for link in sorted(self.links) if link not in self.down}
        mirrors, waiting = {}, {}
        for link, (a, b) in links.items():
            if self.merge and a != b and waiting.get((b, a)):
                mirrors[link] = waiting[b, a].pop(0)
            else:
                waiting.setdefault((a, b), []).append(link)
        return {link: ends for link, ends in links.items() if link not in mirrors}, mirrors

    def refresh(self):
        result = self.db.refresh(full=self.rng.random() < 0.08)
        self.modes[result.mode] += 1
        assert [w for w in result.warnings if "no link" not in w] == []
        links, mirrors = self.physical_links()
        nodes, rows = self.backend.stored()
        assert all(rows.get(mirror) == rows.get(link) for mirror, link in mirrors.items())
        cut_links = {link: row for link, row in rows.items() if link not in mirrors}
        expected = assert_right(self.backend, links, self.nodes, stored=(nodes, cut_links))
        assert (result.links, result.components, result.cut_pairs) == (
            len(links),
            len(expected.components),
            len(expected.cut_pairs),
        )
        if self.rng.random() < 0.3:
            assert self.db.verify().ok
        self.check_ids([*(groups(nodes, level) for level in range(3)), chains(cut_links)])

    def check_ids(self, current):
        for level, (before, now) in enumerate(zip(self.previous or current, current, strict=True)):
            assert not self.retired[level] & set(now)
            self.retired[level] |= set(before) - set(now)
            for group_id, members in before.items():
                touched = self.remade & (
                    {*members} if level == 3 else {("node", n) for n in members}
                )
                if members in now.values() and not touched:
                    assert now.get(group_id) == members
        self.previous, self.remade = current, set()


@on(*ALL)
@pytest.mark.parametrize(("seed", "merge"), [(1, False), (2, True), (3, False)])
def test_any_sequence_ends_right(backend, cache_dir, seed, merge):
    world = World(backend, seed, cache_dir, merge)
    steps = {
        world.add_link: 8, world.remove_link: 4, world.move_link: 2, world.toggle_link: 2,
        world.toggle_node: 2, world.refresh: 10, world.restart: 1, world.lose_snapshot: 0.5,
    }  # fmt: skip
    count = max(120, cases(250 if backend.is_sql else 120))
    for step in world.rng.choices(list(steps), list(steps.values()), k=count):
        (step if world.links else world.add_link)()
    world.refresh()
    world.db.close()
    assert world.modes["incremental" if backend.has_triggers else "scan"] > 10
