import os
from dataclasses import replace
from itertools import combinations, combinations_with_replacement

import pytest

from tecc_db import InputError
from tecc_db.audit.policy import load_policy
from tecc_db.planning import offers
from tecc_db.planning.suggest import mending
from tests.audit.auditing import Nights, mesh, network_of, path, policy_text
from tests.failures.oracle import random_net
from tests.networks import Asked, ask

CASES = int(os.environ.get("TECC_TEST_CASES", "300")) // 5
LIMIT = "[max_nodes_cut_off]\n"


@pytest.fixture
def file(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def ends(suggestion):
    return [(link.source.key, link.target.key) for link in suggestion.links]


def with_links(net, links):
    """`links` are (source, target, groups)."""
    new, groups = dict(net.links), {name: list(own) for name, own in net.groups.items()}
    for source, target, names in links:
        for name in names:
            groups.setdefault(name, []).append(len(new))
        new[len(new)] = (source, target)
    return replace(net, links=new, groups=groups)


def built(suggestion):
    return [(link.source.key, link.target.key, link.risk_groups) for link in suggestion.links]


def test_the_cheapest_candidates_equal_exhaustive_search(file):
    costs = []
    for seed in range(CASES):
        net, chosen, rng = random_net(seed, 5)
        survive, limit = rng.choice([1, 1, 2]), rng.choice([0, 0, 1])
        offered = [
            (*rng.sample(net.nodes, 2), rng.choice([(), (), ("g0",), ("new",)]), rng.randint(0, 9))
            for _ in range(rng.randint(3, 7))
        ]
        rows = [f"{a},{b},{cost},{';'.join(groups)}" for a, b, groups, cost in offered]
        result = Asked(network_of(net)).suggest(
            policy=file("policy.toml", policy_text(net, chosen, survive, limit)),
            candidates=file("links.csv", "\n".join(["source,target,cost,risk_groups", *rows])),
        )

        def holds(links, net=net, rule=(chosen, survive), limit=limit):
            return with_links(net, [link[:3] for link in links]).worst(*rule) <= limit

        assert result.complete == holds(built(result)) == holds(offered), seed
        assert result.smallest == result.complete, seed
        if result.complete:
            sets = (each for size in range(8) for each in combinations(offered, size))
            cheaper = (each for each in sets if sum(link[3] for link in each) < result.cost)
            assert not any(map(holds, cheaper)), seed
            assert len(result.links) >= result.at_least, seed
            costs.append(result.cost)
    assert sum(cost > 0 for cost in costs) >= CASES // 8


@pytest.mark.parametrize("every_pair", [80, 0])
def test_without_candidates_the_links_meet_the_policy(file, monkeypatch, every_pair):
    monkeypatch.setattr(offers, "EVERY_PAIR_UP_TO", every_pair)
    proved = 0
    for seed in range(CASES):
        net, chosen, rng = random_net(seed, 5)
        survive, limit = rng.choice([1, 1, 2]), rng.choice([0, 0, 1])
        policy = file("policy.toml", policy_text(net, chosen, survive, limit))
        result = Asked(network_of(net)).suggest(policy=policy)
        assert result.complete == (with_links(net, built(result)).worst(chosen, survive) <= limit)
        transit = set(net.nodes) - set(net.endpoints) | set(net.anchors)
        assert all(transit & set(link) for link in ends(result)), seed
        assert result.complete or net.node_failures or net.sites or not transit - {*net.ignored}, (
            seed
        )
        if result.complete and 0 < result.at_least < 4:
            proved += result.smallest
            pairs = [(a, b, ()) for a, b in combinations(net.nodes, 2)]
            for fewer in combinations_with_replacement(pairs, result.at_least - 1):
                assert with_links(net, fewer).worst(chosen, survive) > limit, seed
    assert proved > CASES // 20


def campus(buildings):
    """Each has a switch with three access points. Only the first hangs on one core."""
    links, role, site = [("core1", "core2")] * 2, {"core1": "core", "core2": "core"}, {}
    for n in range(buildings):
        links += [(f"sw{n}", "core1"), *[(f"sw{n}", "core2")] * (n > 0)]
        links += [(f"sw{n}", f"ap{n}.{k}") for k in range(3)]
        role |= {f"sw{n}": "switch", **{f"ap{n}.{k}": "ap" for k in range(3)}}
        site |= {node: f"b{n}" for node in role if node.startswith((f"sw{n}", f"ap{n}."))}
    return ask(links, attributes={"role": role, "site": site})


@pytest.mark.parametrize("buildings", [3, 30])
def test_offers_links_like_those_that_the_network_has(file, buildings):
    asked, anchors = campus(buildings), 'anchors = ["core*"]\n'
    policy = file("policy.toml", anchors + LIMIT + "one_failure = 1")
    assert ends(asked.suggest(policy=policy)) == [("core2", "sw0")]
    (link,) = mending(Nights(load_policy(policy)).audit(asked.network))
    assert (link.source.key, link.target.key) == ("core2", "sw0")
    result = asked.suggest(policy=file("policy.toml", anchors + LIMIT + "one_failure = 0"))
    uplinks = [(ap, f"sw{ap[2:-2]}") for ap, _ in ends(result) if ap.startswith("ap")]
    assert ends(result) == [*uplinks, ("core2", "sw0")]
    assert (len(uplinks), result.complete, result.smallest) == (3 * buildings, True, False)


def test_a_switch_behind_an_endpoint_is_no_second_way(file):
    policy = 'anchors = ["core"]\nendpoints = ["server"]\n'
    policy += '[[require]]\nname = "servers"\nwhere = ["server"]\nsurvive = 1'
    result = ask([("core", "server"), ("server", "lab")]).suggest(
        policy=file("policy.toml", policy),
        candidates=file("links.csv", "source,target,cost\nserver,lab,1\nserver,core,5"),
    )
    assert (ends(result), result.complete, result.smallest) == ([("server", "core")], True, True)


def test_in_a_large_network_it_offers_what_lies_near_on_the_map(file):
    links = [(n, (n + step) % 100) for n in range(100) for step in (1, 2)] + [(30, 100)]
    places = {n: (n, 0) for n in range(100)} | {100: (61.1, 0)}
    policy = file("policy.toml", LIMIT + "one_failure = 0")
    ((near, _),) = ends(ask(links, places=places).suggest(policy=policy))
    assert places[near][0] in range(59, 64)


def test_only_what_the_violations_need(file):
    asked = ask(mesh("ABCD") + path("Ax") + path("By") + path("Cpq"))
    result = asked.suggest(policy=file("policy.toml", LIMIT + "one_failure = 1"))
    assert (len(result.links), result.smallest, result.links[0].doubles) == (1, True, False)
    accepted = '\n[[accept]]\nbridge = ["C", "p"]\nreason = "x"\nexpires = 2999-01-01'
    assert (
        asked.suggest(policy=file("policy.toml", LIMIT + "one_failure = 1" + accepted)).links == ()
    )


def test_survive_one_leaves_out_two_failures(file):
    result = ask(path("abcd")).suggest(1, policy=file("policy.toml", LIMIT + "two_failures = 0"))
    assert ends(result) == [("a", "d")]
    assert "--survive 2" in result.warnings[0]


def test_at_a_time_limit_it_says_what_it_has_not_proved(file):
    rows = [f"{a},{b},{(a * 7 + b * 13) % 17 + 1}" for a, b in combinations(range(30), 2)]
    candidates = file("links.csv", "\n".join(["source,target,cost", *rows]))
    asked = ask([(n, n // 2) for n in range(1, 30)])
    best, hurried = (asked.suggest(2, candidates=candidates, time_limit=t) for t in (60, 1e-9))
    assert (best.smallest, hurried.smallest) == (True, False)
    assert hurried.cost_at_least <= best.cost
    assert "reached its limit" in hurried.warnings[-1]


@pytest.mark.parametrize(
    "text",
    [
        "source,target,cost\na,c,1.5\na,b,9",
        "Quotes for 2031\n\nSource;Target;Cost\r\n a ; c ;1,5\r\n;;\r\na;b;9",
        "\ufeffcost\ttarget\tsource\n1.5\tc\ta\n9\tb\ta",
    ],
)
def test_candidates_as_people_write_them(file, text):
    result = ask(path("abc")).suggest(1, candidates=file("links.csv", text))
    assert (ends(result), result.cost, result.warnings) == ([("a", "c")], 1.5, ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,c,1", "no line names the columns"),
        ("source,target\na,z", "'z' was not found"),
        ("source,target,cost\na,c,-1", "cost on line 2"),
        ("source,target,cost\na,c,nan", "cost on line 2"),
        ('source,target,cost\na,c,"1,500"', "cost on line 2"),
        ("source,target,risk_groups\na,c,{d,e}", "line 2 does not fit"),
        ("source,target\na,", "line 2 does not fit"),
    ],
)
def test_bad_candidates_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        ask(path("abc")).suggest(1, candidates=file("links.csv", text))


def test_a_misspelt_column_draws_a_warning_and_no_candidates_mend_nothing(file):
    result = ask(path("abc")).suggest(1, candidates=file("links.csv", "source,target,price\n"))
    assert (result.links, result.complete) == ((), False)
    assert "not read: price" in result.warnings[0]
