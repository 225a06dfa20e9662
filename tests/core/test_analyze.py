import doctest
import json
import random
import subprocess
import sys
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
import topohub

import tecc_db.analysis
from tecc_db import InputError, analyze
from tecc_db.core.cuts import find_cuts
from tecc_db.core.graph import MOST_LINKS, Graph
from tests.oracle import Answer, brute_force, pieces, random_multigraph
from tests.seeded import cases


@pytest.fixture(params=["never", "always"], ids=["uncompiled", "compiled"])
def jit(request, monkeypatch):
    monkeypatch.setenv("TECC_JIT", request.param)


def answer_of(result):
    return Answer(
        islands=result.islands(),
        zones=result.zones(),
        components=result.components(),
        bridges=dict(result.bridges()),
        cut_pairs={frozenset((a, b)): count for a, b, count in result.cut_pairs()},
        chains={frozenset(chain.links.tolist()) for chain in result.chains()},
        cut_nodes=result.cut_nodes(),
    )


@cache
def solved(seed):
    links, nodes = random_multigraph(seed, *((9, 14) if seed % 15 else (22, 32)))
    return links, nodes, brute_force(links, nodes)


@pytest.mark.xdist_group("brute force")
def test_whole_results_equal_brute_force(jit):
    for seed in range(cases(3000)):
        links, nodes, expected = solved(seed)
        result = analyze(links, nodes=nodes)
        assert answer_of(result) == expected, seed
        counts = result.summary
        assert (counts.zones, counts.components, counts.chains, counts.cut_pairs) == (
            len(expected.zones),
            len(expected.components),
            len(expected.chains),
            len(expected.cut_pairs),
        )


def test_chains_run_around_their_ring_from_the_largest_piece(jit):
    for seed in range(cases(600)):
        links, nodes = random_multigraph(seed, 14, 18)
        for chain in analyze(links, nodes=nodes).chains():
            ring = chain.links.tolist()
            parts = pieces(nodes, links, set(ring))
            joined = [[part for part in parts if set(part) & set(links[link])] for link in ring]
            sizes = [*np.diff(chain.offsets).tolist(), chain.island_size - int(chain.offsets[-1])]
            assert chain.offsets[0] == 0
            assert sizes[-1] == max(sizes)
            for position, size in enumerate(sizes):
                shared = [p for p in joined[position] if p in joined[(position + 1) % len(ring)]]
                assert size in map(len, shared), seed


def test_row_order_and_direction_change_nothing():
    def rings(result):
        return sorted(
            ([sorted(result.ends(link)) for link in chain.links], chain.offsets.tolist())
            for chain in result.chains()
        )

    for seed in range(cases(500)):
        links, nodes = random_multigraph(seed, 14, 18)
        rng = random.Random(seed)
        shuffled = [rng.sample(link, 2) for link in rng.sample(links, len(links))]
        one, other = analyze(links, nodes=nodes), analyze(shuffled, nodes=nodes)
        assert one.component.tolist() == other.component.tolist()
        assert rings(one) == rings(other), seed


def test_topology_zoo_equals_networkx():
    files = sorted((Path(topohub.__file__).parent / "data" / "topozoo").glob("*.json"))
    checked = 0
    for path in files:
        graph = nx.Graph(nx.node_link_graph(json.loads(path.read_text()), edges="edges"))
        if graph.number_of_edges() > 45:  # NetworkX needs seconds for each larger one
            continue
        result = analyze(graph)
        for k, groups in ((3, result.components()), (2, result.zones())):
            assert sorted(groups) == sorted(map(sorted, nx.k_edge_components(graph, k))), path.name
        assert set(result.cut_nodes()) == set(nx.articulation_points(graph))
        if (checked := checked + 1) == cases(len(files)):
            break
    assert checked > min(100, cases(100))


def test_a_path_and_a_ring_of_ten_million_nodes():
    size = 10_000_000
    nodes = np.arange(size, dtype=np.int32)
    path = analyze(nodes[:-1], nodes[1:]).summary
    assert (path.bridges, path.components, path.chains) == (size - 1, size, 0)
    ring = analyze(nodes, np.roll(nodes, -1))
    assert (ring.summary.chains, ring.summary.cut_pairs) == (1, size * (size - 1) // 2)
    assert np.array_equal(ring.chains()[0].offsets, nodes)
    assert next(ring.cut_pairs()) == (0, 1, 1)


@pytest.mark.parametrize(
    "arguments",
    [
        ([(1, 2), (2, 3), (3, 1), (3, 4)],),
        (np.array([(1, 2), (2, 3), (3, 1), (3, 4)], np.int8),),
        (np.array([1, 2, 3, 3]) * 10**15, np.array([2, 3, 1, 4]) * 10**15),
        (np.array([1, 2, 3, 3]) - 10**15, np.array([2, 3, 1, 4]) - 10**15),
        (np.array([1, 2, 3, 3], np.uint64) + 2**63, np.array([2, 3, 1, 4], np.uint64) + 2**63),
        (np.array(list("abcc")), np.array(list("bcad"))),
        (pa.array(list("abcc")), pa.chunked_array([list("bc"), list("ad")])),
        ([7, "7", 7.5, 7.5], ["7", 7.5, 7, (0, 1)]),
        (nx.MultiGraph([((0, 0), (0, 1)), ((0, 1), (1, 1)), ((1, 1), (0, 0)), ((1, 1), (2, 2))]),),
    ],
)
def test_every_kind_of_input(arguments):
    result = analyze(*arguments)
    assert (result.summary.nodes, result.summary.cut_pairs) == (4, 3)
    assert result.bridges() == [(3, 1)]
    assert len(result.cactus()) == 4


@pytest.mark.parametrize("degree", [255, 256, 257, 512, 700])
def test_degrees_beyond_one_byte(jit, degree):
    star = [(1, leaf) for leaf in range(2, degree - 1)]
    result = analyze([(0, 1)] * 3 + star + [(1, 1)] * 300)
    assert result.components()[0] == [0, 1]
    assert result.bridges() == [(link, 1) for link in range(3, degree)]
    assert result.cut_nodes() == {1: degree - 3}


@pytest.mark.parametrize("low", [-(2**63), -2, 0, 2**63 - 5])
@pytest.mark.parametrize("steps", [(0, 1, 2, 3, 4), (0, 1, 4)], ids=["no gap", "gap"])
def test_integer_keys_come_back(low, steps):
    keys = [low + step for step in steps]
    result = analyze(np.array(keys[1:]), np.array(keys[:-1]))
    assert (result.nodes.tolist(), result.nodes.dtype) == (keys, np.int64)
    assert result.ends(0) == (keys[1], keys[0])


def test_a_graph_may_be_read_only_columns_of_a_table(jit):
    table = np.array([(0, 1), (1, 2), (2, 0), (2, 3)], np.int32)
    table.flags.writeable = False
    cuts = find_cuts(Graph(4, *table.T))
    assert (cuts.bridges.link.tolist(), cuts.chains.link.tolist()) == ([3], [2, 0, 1])


def test_empty_graph(jit):
    assert answer_of(analyze([])) == brute_force([])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1]), "2 sources and 1 targets"),
        (([(1, 2, 3)],), "not a link"),
        ((["ab"],), "not a link"),
        (([(1, None)],), "cannot be a node"),
        ((np.array([1.0]), np.array([np.nan])), "cannot be a node"),
        ((5,), "holds no links"),
        ((np.broadcast_to(0, MOST_LINKS + 1),) * 2, "too large"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        analyze(*arguments)


def test_a_small_graph_does_not_import_numba():
    code = "import sys, tecc_db; tecc_db.analyze([(1, 2)]); assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_docstring_example_runs():
    assert doctest.testmod(tecc_db.analysis) == (0, 3)
