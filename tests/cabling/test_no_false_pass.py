"""A state or a shared thing is hidden in a column with a new name. No audit may pass falsely."""

import csv
import json
import random
import sqlite3
from collections import Counter
from contextlib import closing
from itertools import chain

import networkx as nx
import pytest

import tecc_db
from tests.seeded import cases

CASES = max(15, cases(40))
# What a column says of links that work, and of those that do not.
STATES = [
    (["True"], ["False"]),
    (["no"], ["yes"]),
    (["1"], ["0"]),
    (["0.0"], ["1.0"]),
    (["Y"], ["N"]),
    (["closed"], ["open"]),
    (["OPEN"], ["CLOSED"]),
    (["up"], ["down", "lowerLayerDown", "wedged"]),
    (["Established"], ["Active", "Idle", "Connect", "OpenSent"]),
    (["FULL/DR", "FULL/BDR"], ["EXSTART/DR", "INIT/DROTHER"]),
    (["in service"], ["planned", "abandoned", "mothballed"]),
]
STEMS_OF_STATES = [
    ("{}_status", ["gut"], ["alt", "kaputt"]),
    ("{}State", ["3"], ["4", "7"]),
    ("num_{}", ["1", "2", "4"], ["0"]),
    ("{} cost", ["5", "10.5"], ["-1", "0"]),
]
STEMS_OF_THINGS = ["{}_duct", "Cable {}", "{}Fibre", "route_{}", "{} segment id", "{}subnet"]


def new_word(rng):
    return "".join(rng.choice("bgjkqvwz") + rng.choice("aiou") for _ in range(3))


def network(rng):
    """A ring with a few chords, so that no single link splits it."""
    size = rng.randrange(4, 10)
    ring = [(node, (node + 1) % size) for node in range(size)]
    chords = [tuple(sorted(rng.sample(range(size), 2))) for _ in range(rng.randrange(2 * size))]
    return [(f"n{min(link)}", f"n{max(link)}") for link in ring + chords]


def hidden_state(rng, count):
    """A title and its values, the links that are down, and the sets of links that fail as one."""
    title, up, down = rng.choice([*(("{}", *words) for words in STATES), *STEMS_OF_STATES])
    dead = set(rng.sample(range(count), rng.randint(1, min(4, count // 2))))
    values = [rng.choice(down if link in dead else up) for link in range(count)]
    return title.format(new_word(rng)), values, dead, []


def hidden_thing(rng, count):
    title, value = rng.choice(
        [*((stem, "k{}") for stem in STEMS_OF_THINGS), ("{}", "10.0.{}.0/24"), ("{}", "duct {}")]
    )
    things = [rng.randrange(2 * count) for _ in range(count)]
    groups = [{link for link in range(count) if things[link] == thing} for thing in set(things)]
    return title.format(new_word(rng)), [value.format(thing) for thing in things], set(), groups


def survives_any_failure(links, dead, groups):
    def holds_without(failed):
        graph = nx.MultiGraph(link for at, link in enumerate(links) if at not in dead | failed)
        graph.add_nodes_from(node for link in links for node in link)
        return nx.is_connected(graph)

    return all(map(holds_without, [*({at} for at in range(len(links))), *groups]))


def as_csv(header, rows, path):
    with (path := path.with_suffix(".csv")).open("w", newline="") as stream:
        csv.writer(stream).writerows([header, *rows])
    return path, {}


def as_json(header, rows, path):
    links = [dict(zip(header, row, strict=True)) for row in rows]
    (path := path.with_suffix(".json")).write_text(json.dumps({"links": links}))
    return path, {}


def as_table(header, rows, path):
    with closing(sqlite3.connect(path := path.with_suffix(".db"))) as db, db:
        db.execute(f"CREATE TABLE links ({', '.join(map(json.dumps, header))})")
        db.executemany(f"INSERT INTO links VALUES ({', '.join('?' * len(header))})", rows)
    return path, {"table": "links"}


def as_query(header, rows, path):
    return as_table(header, rows, path)[0], {"query": "SELECT * FROM links"}


@pytest.mark.parametrize("write", [as_csv, as_json, as_table, as_query])
def test_no_hidden_column_makes_a_false_pass(write, tmp_path):
    (policy := tmp_path / "policy.toml").write_text("[max_nodes_cut_off]\none_failure = 0\n")
    outcomes = Counter()
    for case in range(CASES):
        rng = random.Random(f"{write.__name__} {case}")
        links = network(rng)
        hiders = rng.choices([hidden_state, hidden_thing], k=rng.choice([1, 1, 2]))
        titles, columns, dead, groups = zip(
            *(hide(rng, len(links)) for hide in hiders), strict=True
        )
        rows = [[*link, *values] for link, *values in zip(links, *columns, strict=True)]
        address, options = write(["source", "target", *titles], rows, tmp_path / str(case))
        verdict = tecc_db.read(address, **options).audit(policy=policy).to_dict()["verdict"]
        is_sound = survives_any_failure(links, set().union(*dead), [*chain(*groups)])
        assert is_sound or verdict != "passed", (case, titles, rows)
        outcomes[is_sound, verdict] += 1
    # Read naively, every one of them passes. Nor is a doubt a reason to pass none.
    assert outcomes[False, "inconclusive"] >= CASES // 10
    assert outcomes[True, "passed"] >= CASES // 10
