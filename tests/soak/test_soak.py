"""A short piece of the soak test, and proof that it notices a broken promise."""

import random

import pytest

from tecc_db.adapters.sql.capture.sqlite import SQLiteTriggers
from tests.soak.faults.catalog import Fault
from tests.soak.run import applicable, endure
from tests.soak.sites import open_site


def corrupt_a_result(scene):
    scene.writers.pause()
    scene.stop_watch()
    scene.db.refresh()
    scene.admin.corrupt_a_label(3)


def refuse_writes(scene):
    scene.admin.run("DROP TABLE tecc_changes")


@pytest.mark.parametrize(
    ("harm", "complaint"),
    [(corrupt_a_result, "status says fresh, but verify"), (refuse_writes, "a user's write failed")],
)
def test_a_broken_promise_is_reported_and_the_run_goes_on(tmp_path, monkeypatch, harm, complaint):
    monkeypatch.setattr(SQLiteTriggers, "can_be_bypassed", False)  # so `status` trusts the log
    plan = [Fault(harm, "ddl", ("sqlite",)), *applicable("sqlite", ["kill_watch"])]
    with open_site("sqlite", tmp_path) as site:
        tally = endure(site, plan, seed=1)
    [failure] = tally.failures
    assert f"fault 0: {harm.__name__}" in failure
    assert complaint in failure
    assert tally.counts["kill"] == 1


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param(kind, marks=pytest.mark.xdist_group(kind))
        for kind in ("sqlite", "postgresql", "mariadb", "neo4j5")
    ],
)
def test_each_quick_fault_once(kind, servers, tmp_path):
    plan = [fault for fault in applicable(kind) if fault.every == 1]
    random.Random(kind).shuffle(plan)
    # The SQL servers are its own, since it crashes them and adds accounts.
    with open_site(kind, tmp_path, servers(kind) if kind == "neo4j5" else None) as site:
        tally = endure(site, plan, seed=1)
    if tally.interrupted:
        raise KeyboardInterrupt
    assert not tally.failures, "\n".join(tally.failures)
    assert tally.counts["faults"] == len(plan) > 15
    assert tally.counts["fresh"] >= len(plan)
    assert tally.counts["writes"] >= 4 * len(plan)
