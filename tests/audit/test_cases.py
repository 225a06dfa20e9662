"""Networks that look safe and are not, through the command line, and what the report says first."""

import json
import re

import pytest

from tecc_db.cli import main

ANCHORED = 'anchors = ["gw"]\n'
BASELINE = 'fail_on = "beyond_baseline"\n'
ACCEPT = '[[accept]]\nreason = "known"\nexpires = 2999-01-01\n'


def rule(survive, nodes="*", limit=0):
    where = json.dumps(nodes.split())
    return (
        f'[[require]]\nname = "rule"\nwhere = {where}\nsurvive = {survive}\n'
        f"max_nodes_cut_off = {limit}\n"
    )


@pytest.fixture
def run(tmp_path, capsys):
    """`a-b:d` is a link in risk group d, `2x` doubles one, and `L1=` gives it an id."""

    def run(command, network, policy="", *flags, text=False):
        rows = ["id,source,target,risk_groups"]
        for part in network.split(", "):
            times, link, a, b, groups = re.fullmatch(
                r"(?:(\d)x )?(?:(\w+)=)?(\w+)-(\w+)(?::(.*))?", part
            ).groups("")
            for _ in range(int(times or 1)):
                rows.append(f'{link or len(rows)},{a},{b},"{groups}"')
        (tmp_path / "links.csv").write_text("\n".join(rows))
        (tmp_path / "policy.toml").write_text(policy)
        arguments = [command, str(tmp_path / "links.csv"), "--reciprocal", "parallel", *flags]
        arguments += ["--policy", str(tmp_path / "policy.toml")] * bool(policy)
        arguments += ["--state", str(tmp_path / "state")] * (command == "audit")
        code, output = main(arguments + ["--json"] * (not text)), capsys.readouterr().out
        if text:
            return " ".join(output.split())
        report = json.loads(output)
        assert code == report.get("exit_code", int(not report.get("passed", True)))
        return report

    return run


SERVERS = ", ".join(f"s{n}-l1, s{n}-l2" for n in range(3))
LIMIT = "[max_nodes_cut_off]\n"


@pytest.mark.parametrize(
    ("nights", "policy", "cut_off"),
    [
        ("2x gw-a:d, gw-b:d, gw-b", ANCHORED + LIMIT + "two_failures = 1", "a b"),
        ("gw-a, gw-b", ANCHORED + rule(2, "a b", 1), "a b"),
        ("gw-a, b-c, d-e, f-g", ANCHORED + LIMIT + "one_failure = 2", "b c d e f g"),
        ("2x a-r, 2x r-b, a-b", "node_failures = true\n" + rule(2, "a b"), "b"),
        ("a-b:Duct7, a-b:duct7", rule(1), "b"),
        ("a-b:duct 7, a-b:DUCT-7", rule(1), "b"),
        ("a-b:{d,e}, a-b:{d}", rule(1), "b"),
        (f"gw-l1, 3x gw-l2, {SERVERS}", ANCHORED + 'endpoints = ["s?"]\n' + rule(2, "l1"), "l1"),
        ("L1=gw-a, 3x gw-b; L1=gw-b", ANCHORED + BASELINE + rule(2), "b"),
        ("gw-a, 2x a-x, 2x gw-b; gw-a, 2x gw-x, 2x a-b", ANCHORED + BASELINE + rule(1), "a b"),
        (
            "gw-a, 2x a-x, 2x gw-b; gw-a, 2x gw-x, 2x a-b",
            ANCHORED + BASELINE + rule(1, limit=1),
            "a b",
        ),
        (
            "gw-a, gw-b, a-b, lab-lab2; 2x gw-x, a-b, a-lab, lab-lab2",
            ANCHORED + rule(1) + ACCEPT + 'island = "lab"',
            "a b lab lab2",
        ),
        (
            "gw-a, a-c, 2x gw-c; gw-a, a-c, gw-c",
            ANCHORED + rule(2) + ACCEPT + 'chain = ["gw", "a"]',
            "a c",
        ),
    ],
)
def test_audits_that_must_fail(run, nights, policy, cut_off):
    *earlier, last = nights.split("; ")
    for network in earlier:
        assert run("audit", network, policy, *["--accept-baseline"] * (BASELINE in policy))[
            "passed"
        ]
    report = run("audit", last, policy)
    witness = report["violations"][0]["witness"]
    assert (report["verdict"], witness["cut_off"]) == ("failed", cut_off.split())
    flags = [*map(str, witness["links"])]
    flags += [f"--group={each}" for each in witness["risk_groups"]]
    flags += [f"--node={each}" for each in witness["nodes"]]
    assert set(witness["cut_off"]) <= set(run("what-if", last, policy, *flags)["cut_off"])


def test_a_fourth_link_outside_the_duct_is_no_worsening(run):
    policy = ANCHORED + BASELINE + rule(2)
    assert run("audit", "3x gw-a:d", policy, "--accept-baseline")["passed"]
    assert run("audit", "3x gw-a:d, gw-a", policy)["passed"]
    assert run("audit", "gw-a, 3x gw-a:d", policy)["passed"]


def test_two_spellings_of_a_duct_draw_a_warning_and_two_numbers_do_not(run):
    assert (
        "'Duct7' and 'duct7' are taken as one"
        in run("audit", "a-b:Duct7, a-b:duct7")["warnings"][0]
    )
    assert run("audit", "a-b:duct 1-1, a-b:duct 11", rule(1))["passed"]


@pytest.mark.parametrize("where", ["", LIMIT])
def test_without_adding_up_a_limit_is_for_each_finding(run, where):
    apart = f"{where}add_up = false\n{LIMIT * (not where)}two_failures = 2"
    assert run("audit", "gw-a, gw-b, b-c, d-e, f-g", ANCHORED + apart)["passed"]
    assert not run("audit", "gw-a, d-e, e-f", ANCHORED + apart)["passed"]
    assert not run("audit", "2x gw-a:d, 2x gw-a:e, 3x a-b, 3x a-c", ANCHORED + apart)["passed"]


def test_what_cannot_be_checked_is_no_pass(run):
    sound = ", ".join(f"2x n{a}-n{b}" for a in range(7) for b in range(a))
    policy = "node_failures = true\n" + rule(2)
    assert run("audit", sound, policy)["verdict"] == "passed"
    report = run("audit", sound, policy, "--max-steps", "20000")
    assert (report["verdict"], report["passed"], report["violations"]) == (
        "inconclusive",
        False,
        [],
    )
    assert re.search(r"20,000 steps in pairs.* Raise max_steps", report["unchecked"][0]["message"])
    assert run("audit", sound, "max_steps = 20000\n" + policy, text=True).startswith("INCONCLUSIVE")
    assert run("audit", sound + ", n0-x", policy, "--max-steps", "20000")["verdict"] == "failed"


def test_a_node_that_is_gone_leads_the_report(run):
    policy, whole = ANCHORED + rule(1), "2x gw-a, 2x gw-b"
    for strict in ("", "fail_on_lost = true\n"):
        run("audit", whole, strict + policy)
        report = run("audit", "2x gw-a", strict + policy, "--dry-run")
        assert (report["passed"], report["lost_nodes"]) == (
            not strict,
            [{"key": "b", "name": None}],
        )
        assert "gone b is no longer in the network." in run("audit", "2x gw-a", policy, text=True)
    run("audit", whole, strict + policy)
    assert run("audit", whole, strict + ANCHORED + rule(1, "a"))["passed"]
    assert (
        run("audit", whole, strict + 'ignore = ["a"]\n' + policy)["counts"]["status"]["lost"] == 0
    )


def test_a_name_that_once_matched_is_a_finding_and_a_typo_is_an_error(run):
    policy = 'anchors = ["gw", "gw2"]\n' + rule(1, "a")
    assert "'gw2' was not found" in run("audit", "2x gw-a", policy)["error"]
    assert run("audit", "gw-a, gw2-a, a-b", policy)["passed"]
    for _ in range(2):
        report = run("audit", "gw-a, a-b", policy)
        assert (report["passed"], report["lost_nodes"][0]["key"]) == (False, "gw2")
    assert run("audit", "a-b", policy)["violations"][0]["witness"]["cut_off"] == ["a"]
    assert (
        "Nothing matches a any more" in run("audit", "gw-gw2", policy)["violations"][0]["message"]
    )


def test_a_weakness_that_comes_back_draws_a_warning(run):
    policy = ANCHORED + BASELINE + rule(1)
    run("audit", "gw-a, gw-b", policy, "--accept-baseline")
    assert run("audit", "gw-a, gw-b", policy)["warnings"] == []
    assert run("audit", "2x gw-a, gw-b", policy)["warnings"] == []
    for _ in range(2):
        report = run("audit", "gw-a, gw-b", policy)
        assert report["passed"] and "1 weakness of the baseline" in report["warnings"][0]


@pytest.mark.parametrize(
    "campus", ["2x x-y, 2x y-z", "2x x-y, y-z, z-x", "2x x-y, y-z", "2x x-y, z-z", "2x x-y"]
)
def test_without_anchors_a_separate_network_is_held_to_its_own_baseline(run, campus):
    wan, policy = "2x a-b, 2x a-c, 2x a-d, ", BASELINE + rule(1)
    run("audit", wan + "2x x-y, 2x y-z", policy, "--accept-baseline")
    report = run("audit", wan + campus, policy)
    assert report["passed"] == (campus.count("z-x") + campus.count("2x y-z") > 0)


def test_a_baseline_without_the_anchors_covers_nothing(run):
    run("audit", "old-a", 'anchors = ["old"]\n' + BASELINE + rule(1), "--accept-baseline")
    assert not run("audit", "gw-a, 2x gw-old", ANCHORED + BASELINE + rule(1))["passed"]


@pytest.mark.parametrize(
    ("accepted", "first", "worse", "policy"),
    [
        ('bridge = ["gw", "a"]', "gw-a, 2x gw-b", "gw-a, 2x a-b", rule(1)),
        ('risk_group = "d"', "2x gw-a:d, 2x gw-b", "2x gw-a:d, 2x gw-b:d", rule(1)),
        ('risk_group = "d"', "3x gw-a:d, 3x gw-b", "3x gw-a:d, 2x gw-b:d, gw-b", rule(2)),
        ('risk_pair = "d"', "2x gw-a:d, gw-a, 3x gw-b", "2x gw-a:d, gw-a, 3x a-b", rule(2)),
        (
            'cut_node = "a"',
            "gw-a, gw2-a, 2x a-b, gw-x, gw2-x",
            "gw-a, gw2-a, 2x a-b, 2x a-x",
            "node_failures = true\n" + rule(1),
        ),
        (
            'pair = [{ risk_group = "d" }, { risk_group = "e" }]',
            "2x gw-a:d, 2x gw-a:e, 3x gw-b",
            "2x gw-a:d, 2x gw-a:e, 3x a-b",
            rule(2),
        ),
    ],
)
def test_an_acceptance_covers_its_first_victims_or_its_cap(run, accepted, first, worse, policy):
    policy = f"anchors = ['gw*']\n{policy}{ACCEPT}{accepted}\n"
    report = run("audit", first, policy)
    assert (report["passed"], report["accepted_risks"][0]["state"]) == (True, "active")
    report = run("audit", worse, policy)
    assert not report["passed"] and "no longer counts" in report["warnings"][-1]
    assert run("audit", worse, policy + "max_nodes_cut_off = 2")["passed"]
    assert run("audit", first, policy)["passed"]


def test_an_accepted_bridge_adds_nothing_to_another_and_hides_nothing(run):
    policy = ANCHORED + rule(2, limit=1) + ACCEPT + 'bridge = ["gw", "a"]'
    assert run("audit", "gw-a, 3x a-b, gw-c", policy)["passed"]
    assert not run("audit", "gw-a, 3x a-b, gw-c, gw-d", policy)["passed"]


def test_under_a_baseline_half_a_repair_keeps_an_acceptance(run):
    policy = ANCHORED + BASELINE + rule(2)
    run("audit", "3x gw-a", policy, "--accept-baseline")
    policy += ACCEPT + 'bridge = ["gw", "a"]'
    assert [run("audit", net, policy)["passed"] for net in ("gw-a", "2x gw-a")] == [True, True]


def test_no_question_calls_a_building_on_one_fibre_safe(run):
    network = "3x gw-core, 3x core-b:fibre"
    assert [(c["kind"], c["risk_group"]) for c in run("cuts", network)["cuts"]] == [
        ("risk_group", "fibre")
    ]
    checked = run("check", network, "", "gw", "b")
    assert (checked["connectivity"], checked["failures"]) == (3, 1)
    assert "separated by one failure: fibre" in run("check", network, "", "gw", "b", text=True)
    suggested = run("suggest", network, "", "--survive", "1")
    assert (len(suggested["links"]), suggested["smallest"]) == (1, True)


def test_every_question_knows_that_servers_carry_no_transit(run):
    network, flags = f"L=gw-l1, 3x gw-l2, {SERVERS}", ["--anchor=gw", "--endpoint=s?"]
    assert run("what-if", network, "", "L", "--anchor=gw")["cut_off"] == []
    assert run("what-if", network, "", "L", *flags)["cut_off"] == ["l1"]
    assert run("check", network, "", "gw", "l1", *flags)["connectivity"] == 1
    assert run("cuts", network, "", "--node=l1", *flags)["cuts"][0]["kind"] == "bridge"
    (link,) = run("suggest", network, "", "--survive=1", *flags)["links"]
    assert "l1" in (link["source"], link["target"]) and not link["target"].startswith("s")
    assert run("what-if", network, "", "L", "--anchor=gw", "--ignore=s?")["cut_off"] == ["l1"]
    assert run("cuts", network, "", "--scope=l2", *flags)["cuts"] == []
