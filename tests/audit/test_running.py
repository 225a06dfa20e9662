"""What surrounds a verdict: the state file, the page, a policy without rules, and Python's side."""

import io
import json
import pickle
import pydoc
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

import tecc_db
from tecc_db.audit import run
from tecc_db.cli import main
from tecc_db.failures import Requirement, ScenarioSearch
from tests.audit.auditing import Nights, path, ring
from tests.networks import ask

RULE = 'anchors = ["g"]\n[max_nodes_cut_off]\none_failure = 0\n'


@pytest.fixture
def policy(tmp_path):
    def write(text):
        (tmp_path / "policy.toml").write_text(text)
        return tmp_path / "policy.toml"

    return write


def test_a_slow_audit_does_not_write_an_old_baseline_back(tmp_path, policy, monkeypatch):
    options = {"policy": policy('fail_on = "beyond_baseline"\n' + RULE), "state": tmp_path / "s"}
    weak, mended = ask(path("ga")), ask(path("gag"))
    weak.audit(accept_baseline=True, **options)
    has_read, go_on, remember = Event(), Event(), run.remember

    def slowly(*arguments):
        monkeypatch.setattr(run, "remember", remember)
        has_read.set()
        go_on.wait(30)
        return remember(*arguments)

    monkeypatch.setattr(run, "remember", slowly)
    monkeypatch.setenv("TECC_LOCK_TIMEOUT", "0.1")
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(mended.audit, **options)
        assert has_read.wait(30)
        with pytest.raises(tecc_db.BusyError, match="Another audit is using"):
            mended.audit(accept_baseline=True, **options)
        assert mended.audit(dry_run=True, **options).passed
        go_on.set()
        assert slow.result().passed
    mended.audit(accept_baseline=True, **options)
    assert weak.audit(**options).verdict == "failed"


def test_a_page_that_cannot_be_drawn_costs_no_verdict(tmp_path, policy, monkeypatch):
    monkeypatch.setattr("tecc_db.report.page.report.build_scene", lambda *_: 1 / 0)
    files = {"html": tmp_path / "a.html", "prometheus": tmp_path / "a.prom"}
    result = ask(path("ga")).audit(policy=policy(RULE), **files)
    assert result.verdict == "failed" and "could not be drawn" in result.warnings[-1]
    assert "a is cut off" in files["html"].read_text()
    assert 'tecc_audit_completed{graph="default"} 1' in files["prometheus"].read_text()


@pytest.mark.parametrize("text", ["", "\n# to do\n", "\ufeff"])
def test_an_empty_policy_is_refused(tmp_path, policy, capsys, text):
    (tmp_path / "links.csv").write_text("source,target\ng,a\n")
    assert main(["audit", str(tmp_path / "links.csv"), "--policy", str(policy(text))]) == 2
    assert "is empty" in capsys.readouterr().err


@pytest.mark.parametrize("text", ['anchors = ["g"]', "[max_nodes_cut_off]", "require = []"])
def test_a_policy_without_a_rule_passes_nothing(policy, text):
    asked = ask(ring("gab"))
    result = asked.audit(policy=policy(text))
    assert result.verdict == "no_policy" and "no rule" in result.warnings[0]
    assert not asked.plan(remove=0, policy=policy(text)).passed


def test_no_search_pretends_to_cover_three_failures():
    search = ScenarioSearch(Nights()(ring("abc")).model.evaluator())
    with pytest.raises(ValueError, match="1 or 2"):
        next(search.counter_examples(Requirement(3)))


def test_a_result_is_plain_data(policy):
    class Plain(pickle.Unpickler):
        def find_class(self, module, name):
            assert not module.startswith("tecc_db.failures"), name
            return super().find_class(module, name)

    result = ask(path("gab"), groups={"duct": [0, 1]}).audit(policy=policy(RULE))
    copy = Plain(io.BytesIO(pickle.dumps(result))).load()
    assert json.dumps(copy.to_dict()) == json.dumps(result.to_dict())


def test_results_are_frames(policy):
    asked = ask([*ring("gab"), ("b", "<c>")], names={"a": "Alta"})
    audit, cuts = asked.audit(policy=policy(RULE)).to_pandas(), asked.cuts(anchors="g").to_pandas()
    assert audit[["kind", "nodes_cut_off", "ruling"]].to_numpy().tolist() == [
        ["cut_node", 3, "allowed"],
        ["chain", 3, "allowed"],
        ["bridge", 1, "violation"],
        ["cut_node", 1, "allowed"],
    ]
    assert cuts[["kind", "nodes_cut_off", "link"]].to_numpy().tolist() == [
        ["chain", 3, "0"],
        ["bridge", 1, "3"],
    ]
    assert asked.what_if(0, 1, anchors="g").to_arrow().to_pylist() == [
        {"node": "a", "name": "Alta", "already_cut_off": False}
    ]
    plan = asked.plan(remove=[0, 3], anchors="g")
    assert plan.to_arrow().select(["node", "before", "after"]).to_pydict() == {
        "node": ["<c>", "a", "b"],
        "before": [1, 2, 2],
        "after": [0, 1, 1],
    }
    assert "<td>&lt;c&gt;</td>" in plan._repr_html_()
    assert len(ask(path("ab") * 3).cuts().to_pandas()) == 0


@pytest.mark.parametrize("question", ["audit", "cuts", "what_if", "plan"])
def test_help_lists_the_options_and_others_are_refused(question):
    method = getattr(ask(path("ab")), question)
    assert "node_failures: a node can fail too" in pydoc.render_doc(method)
    with pytest.raises(tecc_db.InputError, match=r"no option 'anchor'\. Did you mean 'anchors'"):
        method(anchor="a")
