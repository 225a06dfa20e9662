"""Every answer equals that of the released commit. TECC_TEST_CASES=20000 runs 2,000 networks.

Keys and columns may have been added, so the release's answer must be a part of today's.
"""

import csv
import json
import os
import re
import sqlite3
from contextlib import closing, redirect_stdout
from io import StringIO

from tecc_db.cli import main
from tests.audit.auditing import policy_text
from tests.failures.oracle import edited, random_net
from tests.stores.released import running

CASES = int(os.environ.get("TECC_TEST_CASES", "150")) // 10
FIRST = int(os.environ.get("TECC_TEST_FIRST_SEED", "0"))
TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d[\d.:+Z]*")


def today(*arguments):
    with redirect_stdout(StringIO()) as output:
        return main([*map(str, arguments)]), output.getvalue()


def write_network(net, path):
    site = {node: name for name, nodes in net.sites.items() for node in nodes}
    links = [
        {"id": link, "source": a, "target": b}
        | {"risk_groups": ";".join(name for name, own in net.groups.items() if link in own)}
        for link, (a, b) in net.links.items()
    ]
    nodes = [{"id": node, "site": site.get(node, f"own{node}" * (node == 0))} for node in net.nodes]
    document = {"directed": False, "multigraph": True, "nodes": nodes, "links": links}
    path.write_text(json.dumps(document))


def acceptance(net, rng):
    link, node = rng.choice(sorted(net.links)), rng.choice(net.nodes)
    kinds = [f"bridge = {link}", f"chain = {link}", f"cut_node = {node}", f"island = {node}"]
    kinds += [f"pair = [{{ node = {node} }}, {{ link = {link} }}]"]
    kinds += [f'{kind} = "{name}"' for kind in ("risk_group", "risk_pair") for name in net.groups]
    return f'\n[[accept]]\nreason = "known"\nexpires = 2999-01-01\n{rng.choice(kinds)}'


def answers(tecc, folder, seed, baseline):
    """Of two nights, and of the questions about the second."""
    net, chosen, rng = random_net(seed)
    later, found = edited(net, rng).renumbered(rng), []
    fail_on = rng.choice(["", "", f'fail_on = "{baseline}"'])
    more = [fail_on, rng.choice(["", "", "", "add_up = false"])]
    rule = rng.choice([None, chosen]), rng.choice([1, 2, 2]), rng.choice([0, 0, 1, 2])
    text = policy_text(net, *rule, *more) + acceptance(net, rng) * (rng.random() < 0.3)
    folder.mkdir()
    first, second, policy, table, store = (
        folder / name for name in ("1.json", "2.json", "policy.toml", "audit.csv", "net.db")
    )
    policy.write_text(text)
    write_network(net, first)
    write_network(later, second)
    meaning = rng.choice([[], *[["--policy", policy]] * 5])

    def ask(*arguments):
        code, output, *_ = tecc(*arguments, "--json")
        found.append([code, json.loads(TIME.sub("", output.replace(str(folder), "")))])

    is_stored = seed % 10 == 0
    for night in (first, second):
        accept = ["--accept-baseline"] * bool(night == first and fail_on and meaning)
        source = [store] if is_stored else [night, "--state", folder / "state"]
        if is_stored:
            tecc("import", night, store)
        ask("audit", *source, *meaning, *accept, "--csv", table)
        if table.exists():
            found.append([*csv.DictReader(StringIO(TIME.sub("", table.read_text())))])
        if is_stored:
            with closing(sqlite3.connect(store)) as db:
                db.row_factory = sqlite3.Row
                rows = [*map(dict, db.execute("SELECT * FROM tecc_findings ORDER BY rank"))]
            found.append(json.loads(TIME.sub("", json.dumps(rows))))
    link, node = rng.choice(sorted(later.links)), rng.choice(later.nodes)
    ask("cuts", second, *meaning)
    ask("cuts", second, *meaning, *rng.choice([["--node", node], ["--link", link]]))
    ask("what-if", second, link, *meaning, *rng.choice([[], ["--node", node]]))
    ask("check", second, node, rng.choice(later.nodes), *meaning)
    found[-1][1].pop("witness", None)  # any smallest scenario will do
    if meaning:  # a plan judges by a baseline, whatever the policy says
        policy.write_text(f'fail_on = "{baseline}"\n{text.replace(fail_on, "")}')
    change = rng.choice([["--to", second], ["--drain", net.nodes[-1]], ["--remove", 0]])
    ask("plan", first, *change, *meaning)
    return found


def as_far_as(new, old):
    """Today's answer without the keys that the release's lacks."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: as_far_as(new[key], old[key]) for key in old if key in new}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return [*map(as_far_as, new, old)]
    return new


def test_answers_equal_the_releases(tmp_path):
    codes = set()
    with running("9e954f0") as release:
        for seed in range(FIRST, FIRST + CASES):
            old = answers(release.tecc, tmp_path / f"old{seed}", seed, "beyond_baseline")
            new = answers(today, tmp_path / f"new{seed}", seed, "more_exposed")
            for step, pair in enumerate(zip(new, old, strict=True)):
                assert as_far_as(*pair) == pair[1], (seed, step)
            codes.add(old[0][0])
    assert codes >= {0, 1}
