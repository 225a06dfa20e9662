"""Every query that the README and the cookbook print gives the right answer."""

import pytest

from tests.contract.support import ALL, install, on
from tests.cookbook import queries

RING_PAIRS = {(6, 7): 1, (6, 8): 2, (6, 9): 4, (7, 8): 1, (7, 9): 4, (8, 9): 3}
# For the sample network, after a link from 9 to 7 came and went. Lists are in order.
EXPECTED = {
    "Links whose failure splits the network": [(10, 2), (11, 1)],
    "Pairs of links whose failure splits it": {(*pair, n) for pair, n in RING_PAIRS.items()},
    "Devices that stay connected when any two links fail": [([1, 2, 3, 4],)],
    "Bridges, worst first": [(10, 2), (11, 1)],
    "The cut pairs of link 7": {(6, 1), (8, 1), (9, 4)},
    "Cut pairs that cut off at least four nodes": {(6, 9, 4), (7, 9, 4)},
    "The chain of link 7, in ring order": [(6,), (7,), (8,), (9,)],
    "The component of node 3": {(1,), (2,), (3,), (4,)},
    "How many link failures separate nodes 1 and 6 (3 means three or more)": [(2,)],
    "Nodes that one failure can separate from node 1": {(8,), (9,)},
    "Links that are in no cut": {(link,) for link in range(6)},
    "The size of the largest component": [(4,)],
    "Links that became bridges in the last run": {("10",), ("11",)},
    "Devices whose failure cut off others at the last audit": {("4", 3), ("7", 2), ("8", 1)},
    "How many findings broke the policy at the last audit": [(1,)],
    "Changes that the results do not reflect yet": [(0,)],
    "Whether a large write-back is under way": [(False,)],
}


@on(*ALL)
@pytest.mark.parametrize("page", ["README.md", "docs/cookbook.md"])
def test_documented_queries(backend, db, page, tmp_path):
    install(backend, db)
    backend.add_link(50, 9, 7)
    db.refresh()
    backend.remove_link(50)
    policy = tmp_path / "policy.toml"
    policy.write_text("[max_nodes_cut_off]\none_failure = 1\n")
    db.audit(policy=policy)
    documented = queries(page, "sql" if backend.is_sql else "cypher")
    assert len(documented) >= 2
    for title, query in documented.items():
        rows = [
            tuple(sorted(c) if isinstance(c, list) else c for c in row)
            for row in backend.run(query)
        ]
        expected = EXPECTED[title]
        assert (
            sorted(rows) == sorted(expected) if isinstance(expected, set) else rows == expected
        ), title
