"""A `--state` file that a release wrote keeps its findings' ages and its baseline."""

import pytest

import tecc_db

# A core of four, a ring on it, and a tail of two. Both ring links of `d` share a duct.
LINKS = """\
id,source,target,risk_groups
K1,a,b,
K2,a,c,
K3,a,d,
K4,b,c,
K5,b,d,
K6,c,d,
R1,d,e,duct
R2,e,f,
R3,f,g,
R4,g,d,duct
T1,a,h,
T2,h,i,
"""
POLICY = """\
fail_on = "beyond_baseline"
anchors = ["a"]
[max_nodes_cut_off]
one_failure = 0
two_failures = 1
"""


@pytest.fixture
def history(release, tmp_path):
    """The release's audit that accepted a baseline, and today's audit of given links after it."""
    links = tmp_path / "links.csv"
    links.write_text(LINKS)
    options = {"policy": tmp_path / "policy.toml", "state": tmp_path / "state"}
    options["policy"].write_text(POLICY)
    assert not release.audit_file(links, **options)["passed"]
    accepted = release.audit_file(links, accept_baseline=True, **options)

    def audit(text):
        links.write_text(text)
        return tecc_db.audit_file(links, **options).to_dict()

    return accepted, audit


def ages(report):
    """When each bridge and each chain was first seen."""
    return {
        (finding["kind"], *sorted(link["id"] for link in finding["links"])): finding["first_seen"]
        for finding in report["findings"]
        if finding["kind"] in ("bridge", "chain")
    }


def test_an_unchanged_network_passes_and_nothing_is_new(history):
    accepted, audit = history
    assert {("bridge", "T1"), ("bridge", "T2"), ("chain", "R1", "R2", "R3", "R4")} == {
        *ages(accepted)
    }
    first, second = audit(LINKS), audit(LINKS)
    assert first["previous_time"] == accepted["time"]
    for report in (first, second):
        assert report["passed"]
        assert report["baseline_time"] == accepted["baseline_time"]
        assert ages(report) == ages(accepted)
        assert {finding["status"] for finding in report["findings"]} == {"known"}


@pytest.mark.parametrize(
    "worse",
    [LINKS + "T3,i,j,\n", LINKS + "S1,b,j,\n", LINKS.replace("R2,e,f,\n", "")],
    ids=["a longer tail", "a new stub", "a broken ring"],
)
def test_a_worsening_fails_until_it_is_undone(history, worse):
    _, audit = history
    assert not audit(worse)["passed"]
    assert not audit(worse)["passed"]
    assert audit(LINKS)["passed"]


def test_a_mended_bridge_is_resolved(history):
    _, audit = history
    report = audit(LINKS + "T3,i,a,\nT4,h,b,\n")
    assert report["passed"]
    statuses = {
        f["links"][0]["id"]: f["status"] for f in report["findings"] if f["kind"] == "bridge"
    }
    assert statuses == {"T1": "resolved", "T2": "resolved"}
