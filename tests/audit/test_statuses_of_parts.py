"""What the next night says of a power finding, and of one that the baseline had."""

from tecc_db import Progress
from tecc_db.audit.policy import Policy, Rule
from tecc_db.model.failure_options import FailureOptions
from tests.audit.auditing import Nights, mesh, path
from tests.networks import ask


def policy(*also_fail, **more):
    options = FailureOptions.of(anchors="g", supplies="feed", also_fail=also_fail)
    return Policy((Rule("all", 1),), options=options, **more)


def power(result):
    return [(each.status, each.risk_group) for each in result.findings() if each.kind == "power"]


def test_a_power_finding_is_resolved_only_by_a_second_supply():
    links, one, two = path("gag") + path("gbg"), {"a": "A", "b": "A;B"}, dict.fromkeys("ab", "A;B")
    for tonight, feeds, kinds, expected in [
        (links, two, ["power"], [("resolved", "A")]),
        (path("gbg"), {"b": "A;B"}, ["power"], [("lost", "A")]),  # its victim has vanished
        (path("gbg"), one, ["power"], [("lost", "A")]),  # its victim is cut off
        (links, one, [], []),
    ]:
        night = Nights(policy("power"))
        assert power(night(links, attributes={"feed": one})) == [("new", "A")]
        night.policy = policy(*kinds)
        assert power(night(tonight, attributes={"feed": feeds})) == expected


def test_a_weakness_of_the_baseline_that_comes_back_is_not_new():
    night, feeds = Nights(policy(fail_on="beyond_baseline")), {"feed": {"a": "A"}}
    night(path("ga"), attributes=feeds, accept=True)
    night(path("gag"), attributes=feeds)
    (bridge,) = (x for x in night(path("ga"), attributes=feeds).findings() if x.kind == "bridge")
    assert (bridge.status, bridge.ruling) == ("worse", "baseline")


def test_the_search_reports_its_progress_to_the_end(tmp_path):
    class Heard(Progress):
        def stage(self, description, total=None):
            stages.append([description, total, 0])

        def advance(self, count):
            stages[-1][2] += count

    stages, asked = [], ask(mesh("gabcde"))
    asked._progress = Heard()
    (tmp_path / "p.toml").write_text("node_failures = true\n[max_nodes_cut_off]\ntwo_failures = 0")
    assert asked.audit(policy=tmp_path / "p.toml").passed
    assert stages and all(0 < total == done for _, total, done in stages)
