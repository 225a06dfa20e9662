from datetime import timedelta

import pytest

from tecc_db import InputError
from tecc_db.audit.history import MAGIC
from tecc_db.audit.policy import Policy, Rule
from tests.audit.auditing import FIRST_NIGHT, Nights, mesh, path, random_groups, ring
from tests.oracle import brute_force
from tests.queries.brute_force import case
from tests.seeded import cases

CORE = mesh("ABCDE")


def changes(before, after, kinds=("bridge", "chain"), **details):
    night = Nights()
    night(CORE + before)
    return summary(night(CORE + after, **details), kinds)


def summary(result, kinds):
    def nodes(finding):
        ends = {end.key for link in finding.links for end in (link.source, link.target)}
        return finding.risk_group or "".join(sorted(ends or finding.node.key))

    return sorted(f"{f.status} {f.kind} {nodes(f)}" for f in result.findings() if f.kind in kinds)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("Ax", "Ax By", ["known bridge Ax", "new bridge By"]),
        ("Ax", "Axy", ["new bridge xy", "worse bridge Ax"]),
        ("Axy", "Ax", ["known bridge Ax", "lost bridge xy"]),
        ("Ax", "", ["lost bridge Ax"]),
        ("Ax", "Bx", ["known bridge Bx"]),  # the same id, moved to another switch
        ("Ax", "By", ["lost bridge Ax", "new bridge By"]),  # the same id, but another link
        ("Ax", "Amx mz", ["known bridge mx", "new bridge mz", "worse bridge Am"]),
        ("Ax", "AxB", ["new chain ABx", "resolved bridge Ax"]),
        ("Ax", "AxB Cx", ["resolved bridge Ax"]),
        ("AxB", "AxB Cx", ["resolved chain ABx"]),
        ("AxB", "", ["lost chain ABx"]),
        ("AxyB", "Axy", ["lost chain ABxy", "worse bridge Ax", "worse bridge xy"]),
        ("AxyB", "AxmyB", ["worse chain ABmxy"]),
        ("AxmyB", "AxyB", ["known chain ABxy"]),
        ("AxB", "AB AB AmxnB", ["worse chain ABmnx"]),
        ("AxmyB", "AxmyB mC", ["known chain Amx", "known chain Bmy"]),
        ("AxmyB mC", "AxmyB", ["worse chain ABmxy"]),
        ("AxyB xC", "AxyB yC", ["worse chain Axy"]),  # as large, but x was safe before
    ],
)
def test_links_and_chains(before, after, expected):
    links = [[link for nodes in text.split() for link in path(nodes)] for text in (before, after)]
    assert changes(*links) == expected


def test_a_failed_bridge_leads_the_report_under_its_old_names():
    night = Nights()
    night(CORE + path("Ax") + path("Bpqr"), names={"x": "Leaf"}, link_names=[*"0123456789uvwz"])
    result = night(CORE + path("Bpqr"))
    first = result.findings(1)[0]
    (link,) = first.links
    assert (first.status, first.first_seen, link.label) == ("lost", FIRST_NIGHT, "u")
    assert (link.source.index, link.target.index, link.target.name) == (0, None, "Leaf")
    assert result.table()["target_name"][0].as_py() == "Leaf"
    assert len(result.cut_off(0)) == 0
    assert night(CORE + path("Bpqr")).status_counts["lost"] == 0


def test_cut_nodes_and_islands():
    kinds = ("island", "cut_node")
    assert changes(path("Ax"), path("AxB"), kinds) == ["resolved cut_node A"]
    assert changes(path("Ax"), [], kinds) == ["lost cut_node A"]
    assert changes(path("Ax"), path("yAx"), kinds) == ["worse cut_node A"]
    assert changes(path("Ax"), [], kinds, nodes="x") == ["lost cut_node A", "new island x"]
    assert changes(path("xy"), path("AxyB"), kinds) == ["resolved island x"]
    assert changes(path("xy"), [], kinds) == ["lost island x"]
    assert changes(ring("xyz"), path("yz"), kinds) == ["known island y"]
    assert changes(path("yz"), ring("xyz"), kinds) == ["worse island x"]
    assert changes(path("xy"), ring("stuvwxy"), kinds) == ["new island A"]


def test_risk_groups():
    night, links, trunk = Nights(), path("AxB") + CORE, {"trunk": [0, 1]}
    nights = [
        (links, trunk, ["new risk_group trunk"]),
        (links, trunk, ["known risk_group trunk"]),
        (links + path("xy"), trunk, ["worse risk_group trunk"]),
        (links + path("xC"), trunk, ["resolved risk_group trunk"]),
        (links, trunk, ["new risk_group trunk"]),
        (CORE, None, ["lost risk_group trunk"]),
    ]
    for tonight, groups, expected in nights:
        assert summary(night(tonight, groups=groups), ["risk_group"]) == expected


def test_renumbering_and_reordering_change_nothing():
    for seed in range(cases(80)):
        links, nodes, anchors, rng = case(seed, 14, 20)
        if not links:
            continue
        night, groups = Nights(), random_groups(links, rng)
        first = night(links, nodes, anchors=anchors, groups=groups)
        order = rng.sample(range(len(links)), len(links))
        moved = {name: [order.index(link) for link in group] for name, group in groups.items()}
        as_text = str if seed % 2 else int
        shuffled = [tuple(map(as_text, links[link][::-1])) for link in order]
        again = night(shuffled, [*map(as_text, nodes)], anchors=anchors, groups=moved)
        if as_text is int or len(nodes) <= 10:  # beyond that, text sorts otherwise and ties move
            found = [(f.status, f.first_seen) for f in again.findings()]
            assert found == [("known", FIRST_NIGHT)] * first.finding_count


def test_resolved_always_means_better_connected():
    resolved = 0
    for seed in range(cases(200)):
        links, nodes, _, rng = case(seed)
        changed = [link for link in links if rng.random() < 0.9]
        changed += [(rng.choice(nodes), rng.choice(nodes)) for _ in range(rng.randint(1, 3))]
        night, now = Nights(), brute_force(changed)
        night(links)
        for finding in night(changed).findings():
            if finding.status == "resolved" and finding.kind in ("bridge", "chain"):
                resolved += 1
                groups = now.zones if finding.kind == "bridge" else now.components
                for link in finding.links:
                    assert any({link.source.key, link.target.key} <= set(g) for g in groups)
    assert resolved > cases(20)


def test_dates_survive_changes_and_an_empty_night():
    night = Nights()
    night(CORE + path("AxB"))
    assert night([]).status_counts["lost"] == 1
    result = night(CORE + path("Ax"))
    dates = {f.kind: f.first_seen for f in result.findings()}
    assert dates == {
        "chain": FIRST_NIGHT,
        "bridge": FIRST_NIGHT,
        "cut_node": FIRST_NIGHT + timedelta(days=2),
    }
    assert result.previous_time == FIRST_NIGHT


def test_other_anchors_neither_worsen_nor_resolve():
    night, links = Nights(), CORE + path("Ag") + path("Bh")
    night(links)
    result = night(links, anchors=["g"])
    assert summary(result, ["bridge"]) == ["known bridge Ag", "known bridge Bh"]
    assert "anchors differ" in result.warnings[0]
    assert night(links, anchors=["g", "h"]).status_counts["resolved"] == 0


def test_damage_never_turns_into_a_pass():
    night = Nights(Policy((Rule("all", 1),), fail_on="beyond_baseline"))
    assert night(path("abc"), accept=True).passed
    good = night.history
    flipped = [
        good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :] for at in range(21, len(good), 499)
    ]
    for damaged in [good[:5], good[:24], good[:-1], good + b"x", *flipped]:
        night.history = damaged
        result = night(path("abc"))
        assert not result.passed
        assert "history is damaged" in result.warnings[0]


@pytest.mark.parametrize(
    ("history", "message"),
    [(MAGIC + b"\0\4" + bytes(20), "Upgrade tecc_db"), (b"source,target\n", "left alone")],
)
def test_refuses_a_history_that_it_must_not_overwrite(history, message):
    night = Nights()
    night.history = history
    with pytest.raises(InputError, match=message):
        night(CORE)
