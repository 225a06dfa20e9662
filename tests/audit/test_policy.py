from pathlib import Path

import pytest

import tecc_db
from tecc_db import InputError
from tecc_db.audit.policy import load_policy
from tests.audit.auditing import Nights, mesh, path, ring

CORE = mesh("ABCDE")
STRICT = "[max_nodes_cut_off]\none_failure = 0\n"
BASELINE = 'fail_on = "beyond_baseline"\n[max_nodes_cut_off]\ntwo_failures = 0\n'
ACCEPT = '[[accept]]\nreason = "planned"\nexpires = 2030-01-02\n'
REQUIRE = '[[require]]\nname = "core"\nsurvive = 1\n'


@pytest.fixture
def nights(tmp_path):
    def start(text):
        (tmp_path / "policy.toml").write_text(text)
        return Nights(load_policy(tmp_path / "policy.toml"))

    return start


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('anchor = ["A"]', "'anchor' is unknown. Did you mean 'anchors'"),
        ('anchors = "A"', "Give a list"),
        ("anchors = [true]", "Give a list"),
        ('anchors = ["Z"]', "anchor 'Z' was not found"),
        ('fail_on = "new"', '"any", "beyond_baseline" or'),
        ("node_failures = 1", "true or false"),
        ("max_nodes_cut_off = 3", "one_failure or two_failures"),
        ("[max_nodes_cut_off]\none_falure = 1", "Did you mean 'one_failure'"),
        ("[max_nodes_cut_off]\none_failure = -1", "0 or more"),
        ("[max_nodes_cut_off]\none_failure = true", "a number of nodes"),
        ("[require]\nsurvive = 1", r"its own \[\[require\]\]"),
        ('[[require]]\nname = "x"\nsurvive = 3', "survive is 3"),
        ('[[require]]\nsurvive = 1\nnodes = ["A", "B"]', "name is missing"),
        (REQUIRE + "nodes = []", "no node is chosen"),
        (REQUIRE + 'nodes = ["A", "Z"]', "rule 'core'.*'Z' was not found"),
        (REQUIRE + 'nodes = ["A", "A"]', "only one node"),
        (REQUIRE + 'match = ["*", "_"]', "matches '_'"),
        (2 * (REQUIRE + 'match = ["*"]\n'), "two rules are named 'core'"),
        (ACCEPT, "0 risks are named"),
        (ACCEPT + 'bridge = ["A"]', "its two ends"),
        (ACCEPT + 'bridge = ["A", "Z"]', "'Z' was not found"),
        (ACCEPT + 'cut_node = "Z"', "'Z' was not found"),
        (ACCEPT + 'risk_group = "duct"', "'duct' was not found"),
        ('[[accept]]\nbridge = 1\nreason = "x"', "expires is missing"),
        ('[[accept]]\nbridge = 1\nreason = "x"\nexpires = "soon"', "Give a date"),
        ('[[accept]]\nbridge = 1\nreason = " "\nexpires = "2030-01-01"', "Give the reason"),
        ("anchors = [", "not valid TOML"),
    ],
)
def test_a_mistake_is_an_error(nights, text, message):
    with pytest.raises(InputError, match=message):
        nights(text)(CORE)


def test_unreadable_files(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        load_policy(tmp_path / "missing.toml")
    (tmp_path / "wide.toml").write_text(STRICT, encoding="utf-16")
    with pytest.raises(InputError, match="UTF-8"):
        load_policy(tmp_path / "wide.toml")


@pytest.mark.parametrize(
    "text", ["add_up = true", BASELINE, 'anchors = ["A"]\n' + REQUIRE + 'nodes = ["B"]']
)
def test_an_empty_graph_fails_any_policy(nights, text):
    result = nights(text)([], accept=True)
    assert (result.verdict, result.violations[0].rule) == ("failed", "empty graph")


def test_the_limit_spares_single_homed_devices_but_not_the_gateway(nights):
    text = "[max_nodes_cut_off]\none_failure = 1\ntwo_failures = 2\n"
    assert nights(text)(CORE + path("Ax") + path("BpqC")).passed
    assert not nights(text)(CORE + path("Axy")).passed
    assert not nights(text)(CORE + path("BpqrC")).passed
    assert not nights(text)(CORE + path("xy")).passed
    result = nights('anchors = ["x"]\n' + text)(CORE + path("Ax"))
    assert result.violations[0].message == (
        "1 finding breaks the rule 'max_nodes_cut_off.one_failure', "
        "that one failure may cut off at most 1 node."
    )


def test_patterns_match_keys_and_names(nights):
    night = nights(REQUIRE + 'match = ["A", "core-?"]')
    assert night(CORE + path("Ax"), names={"B": "core-1", "x": "core-10"}).passed
    assert not night(CORE + path("Ax"), names={"x": "core-1"}).passed


@pytest.mark.parametrize(
    ("subject", "links", "groups"),
    [
        ("bridge = 0", path("Ax"), {"cable": [0]}),
        ('bridge = ["x", "A"]', path("Ax"), None),
        ("chain = 1", path("AxyB"), None),
        ('island = "y"', [("x", "y")] * 3, None),
        ('risk_group = "duct"', [("A", "x")] * 3, {"duct": [0, 1, 2]}),
        ('risk_pair = "duct"', [("A", "x")] * 3, {"duct": [0, 1]}),
    ],
)
def test_an_acceptance_counts_until_it_expires_even_under_a_baseline(
    nights, subject, links, groups
):
    night = nights(BASELINE + ACCEPT + subject)
    results = [night(links + CORE, groups=groups, accept=day == 0) for day in range(3)]
    assert [result.passed for result in results] == [True, True, False]
    assert [result.accepted_risks[0].state for result in results] == ["active", "active", "expired"]
    assert "expired on 2030-01-02" in results[2].warnings[-1]


def test_an_acceptance_covers_nothing_worse(nights):
    assert not nights(BASELINE + ACCEPT + "chain = 0")(path("Ax") + CORE).passed
    night = nights(STRICT + ACCEPT + "chain = 0\n" + ACCEPT + "bridge = 0\nmax_nodes_cut_off = 1")
    assert night(path("Ax") + CORE).passed
    result = night(path("Ax") + ring("xyz") + CORE)
    assert (result.passed, result.accepted_risks[1].state) == (False, "unused")


def test_cut_nodes_count_on_request(nights):
    links = CORE + ring("Axy")
    assert nights(STRICT)(links).passed
    assert not nights("node_failures = true\n" + STRICT)(links).passed
    assert nights("node_failures = true\n" + STRICT + ACCEPT + 'cut_node = "A"')(links).passed


def test_an_accepted_link_that_is_gone_does_not_stop_the_report(nights):
    night = nights(STRICT + ACCEPT + "bridge = 10")
    night(CORE + path("Ax"))
    result = night(CORE, "x")
    assert (result.passed, result.findings()[0].status) == (False, "lost")
    assert "bridge 10, which cannot be found" in result.warnings[0]


def test_only_accepting_moves_the_baseline(nights):
    night, links = nights(BASELINE), CORE + path("Ax")
    assert [night(links).passed for _ in range(2)] == [False, False]
    assert night(links, accept=True).ruling_counts["baseline"] == 1
    assert night(links[::-1]).passed
    assert [night(links + path("By")).passed for _ in range(3)] == [False] * 3
    night.policy, policy = None, night.policy
    night(links + path("By"))
    night.policy = policy
    assert (night(links + path("By")).passed, night(links).passed) == (False, True)


@pytest.mark.parametrize(
    ("after", "passes"),
    [
        ("Ax By CpqD", True),
        ("AxyB CpqD", True),  # two bridges closed into a ring
        ("Ax By CpD", False),  # q has vanished
        ("Ax By CpD qA qB", False),  # other links cut q off now
        ("Ax By Cpq", False),
        ("Ax By CpmqD", False),
        ("Axz xz xz By CpqD", False),
    ],
)
def test_the_baseline_covers_what_is_no_worse(nights, after, passes):
    night = nights(BASELINE)
    night(CORE + path("Ax") + path("By") + path("CpqD"), accept=True)
    assert night(CORE + [link for part in after.split() for link in path(part)]).passed == passes


def test_by_exposure_a_node_may_move_to_other_links(nights):
    night = nights(BASELINE.replace("beyond_baseline", "more_exposed"))
    night(CORE + path("CpqD"), accept=True)
    assert night(CORE + path("CpD") + path("AqB")).passed


def test_the_baseline_needs_a_policy_that_asks_for_it(nights):
    with pytest.raises(InputError, match="--policy"):
        Nights()(CORE, accept=True)
    result = nights(STRICT)(CORE + path("Ax"), accept=True)
    assert not result.passed
    assert "counts only with" in result.warnings[0]


def test_the_example_policy_is_at_work_on_the_example_network():
    examples = Path(__file__).parents[2] / "examples"
    network = tecc_db.read(examples / "backbone.json")
    result = network.audit(policy=examples / "policy.toml")
    assert [violation.fails for violation in result.violations] == [True, True]
    assert (result.accepted_risks[0].state, result.warnings) == ("active", ())
    assert network.suggest(policy=examples / "policy.toml").complete
