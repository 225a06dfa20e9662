import math
import random
from collections import Counter
from itertools import combinations

import numpy as np

from tecc_db.core.graph import Graph
from tecc_db.core.reciprocal import pair_rows, rows_with_a_reverse
from tecc_db.core.stable_ids import inherit_ids
from tecc_db.core.witness import Budget, small_side
from tests.oracle import brute_force, random_multigraph


def graph_of(links, nodes):
    sources, targets = np.array(links, np.int32).reshape(-1, 2).T.copy()
    return Graph(len(nodes), sources, targets)


class Lists:
    def __init__(self, links, nodes, rng):
        self.links = links
        self.depth = {node: rng.randrange(4) for node in nodes}

    def around(self, node):
        for link, (a, b) in enumerate(self.links):
            yield from [(far, link) for near, far in ((a, b), (b, a)) if near == node]


def test_three_paths_or_a_side_that_two_links_leave():
    for seed in range(300):
        links, nodes = random_multigraph(seed, 8, 18)
        graph = Lists(links, nodes, random.Random(seed))
        components = brute_force(links, nodes).components
        for a, b in combinations(nodes, 2):
            side = small_side(graph, a, b, Budget(math.inf))
            assert (side is None) == any({a, b} <= {*members} for members in components), seed
            if side is not None:
                assert (a in side) != (b in side), seed
                assert sum((one in side) != (other in side) for one, other in links) <= 2, seed


def test_the_largest_overlap_keeps_the_id():
    for seed in range(2000):
        rng = random.Random(seed)
        count = rng.randint(1, 6)
        group = [*range(count), *(rng.randrange(count) for _ in range(rng.randint(0, 10)))]
        old = [rng.choice([member + 1, member + 1, rng.randint(0, 7)]) for member in group]
        expected = {}
        for (new, old_id), _ in sorted(
            Counter(zip(group, old, strict=True)).items(), key=lambda item: (-item[1], item[0])
        ):
            if old_id and new not in expected and old_id not in expected.values():
                expected[new] = old_id
        fresh = iter(range(100, 200))
        expected = [expected.get(new) or next(fresh) for new in range(count)]
        ids, next_id = inherit_ids(np.array(group), count, np.array(old), 100)
        assert (ids.tolist(), next_id) == (expected, next(fresh)), seed


def test_only_rows_of_one_type_pair_up():
    sources, targets = np.array([[0, 1, 1, 0], [1, 0, 0, 1]], np.int32)
    earlier, later = pair_rows(sources, targets, np.array([7, -3, 7, 9]))
    assert (earlier.tolist(), later.tolist()) == ([0], [2])


def test_rows_pair_up_to_the_smaller_direction():
    for seed in range(500):
        links, nodes = random_multigraph(seed, 5, 16)
        graph = graph_of(links, nodes)
        rows = rows_with_a_reverse(graph)
        earlier, later = (
            rows[side] for side in pair_rows(graph.sources[rows], graph.targets[rows])
        )
        counts = Counter(links)
        assert len(later) == sum(min(n, counts[b, a]) for (a, b), n in counts.items() if a < b)
        assert len({*earlier, *later}) == 2 * len(later)
        assert [links[row] for row in earlier] == [links[row][::-1] for row in later]
