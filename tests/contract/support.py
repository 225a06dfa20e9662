"""What the contract tests share: the backends to run on, and the comparison with the oracle."""

import json
import subprocess
import sys
from itertools import combinations

import pytest

from tests.oracle import brute_force
from tests.servers import RELATIVES

SQL = ("sqlite", "postgresql", "mariadb")
NEO4J = ("neo4j5", "neo4j-current")
ALL = SQL + NEO4J
WITH_TRIGGERS = (*SQL, "neo4j5")

# A well-meshed core 1-4, a ring 4-5-6-7 on it, and a tail 7-8-9. Link ids count from 0.
SAMPLE = [
    *[(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)],
    *[(4, 5), (5, 6), (6, 7), (7, 4)],
    *[(7, 8), (8, 9)],
]


def on(*kinds, settings=None, but=()):
    """Runs a test on these backends, whose servers have these `settings`.

    With --matrix it runs on their relatives, other than those in `but`. One worker gets each
    server, so that it starts only once.
    """
    relatives = [r for kind in kinds for r in RELATIVES.get(kind, ()) if r not in (*kinds, *but)]
    cases = [
        pytest.param(
            (kind, settings) if settings else kind,
            id=kind,
            marks=[
                pytest.mark.xdist_group(f"{kind}-with-settings" if settings else kind),
                *([pytest.mark.matrix] if kind in relatives else []),
            ],
        )
        for kind in (*kinds, *relatives)
    ]
    return pytest.mark.parametrize("backend", cases, indirect=True)


def groups(nodes, level):
    """{id: sorted members} of the stored components (0), zones (1) or islands (2)."""
    found = {}
    for node in sorted(nodes):
        found.setdefault(nodes[node][level], []).append(node)
    return found


def chains(links):
    found = {}
    for link, (kind, chain, *_) in links.items():
        if kind == "pair":
            found.setdefault(chain, set()).add(link)
    return found


def assert_right(backend, links, nodes=(), prefix="tecc_", stored=None, views=True):
    """Everything stored equals brute force. `links` is a list, or a dict by link id."""
    links = links if isinstance(links, dict) else dict(enumerate(links))
    ids = list(links)
    expected = brute_force(list(links.values()), nodes)
    stored_nodes, stored_links = stored or backend.stored(prefix)
    for level, partition in enumerate((expected.components, expected.zones, expected.islands)):
        assert list(groups(stored_nodes, level).values()) == partition
    sizes = backend.island_sizes(prefix)
    assert sizes == {island: len(members) for island, members in groups(stored_nodes, 2).items()}
    bridges = {link: row for link, row in stored_links.items() if row[0] != "pair"}
    assert bridges == {
        ids[link]: ("bridge", None, None, None, count) for link, count in expected.bridges.items()
    }
    pairs = {}
    for members in chains(stored_links).values():
        assert sorted(stored_links[link][2] for link in members) == list(range(len(members)))
        for a, b in combinations(members, 2):
            between = abs(stored_links[a][3] - stored_links[b][3])
            island = sizes[stored_nodes[links[a][0]][2]]
            pairs[frozenset((a, b))] = min(between, island - between)
    assert pairs == {
        frozenset(ids[link] for link in pair): count for pair, count in expected.cut_pairs.items()
    }
    if backend.is_sql and views:
        view = backend.run(f"SELECT link_a, link_b, nodes_cut_off FROM {prefix}cut_pairs")
        assert len(view) == len(pairs)
        assert {frozenset((a, b)): count for a, b, count in view} == pairs
    return expected


def install(backend, db, links=SAMPLE, nodes=(), **settings):
    backend.create(links, nodes)
    db.init(**{**backend.settings, "reciprocal": "parallel", **settings})
    return db.refresh()


TECC = [sys.executable, "-m", "tecc_db"]


def tecc(*arguments, **options):
    command = [*TECC, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def tecc_json(*arguments, exit_code=0):
    finished = tecc(*arguments, "--json")
    assert finished.returncode == exit_code, finished.stderr
    return json.loads(finished.stdout)
