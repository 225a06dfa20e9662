"""The command as users run it: output, exit codes, and passwords that never show."""

import json
import os
import pty
import socket
import subprocess
from contextlib import suppress
from urllib.parse import urlsplit

import networkx as nx
import pytest

from tecc_db.cli import main
from tests.contract.support import ALL, TECC, groups, on
from tests.cookbook import ROOT

BACKBONE, LINKS = ROOT / "examples/backbone.json", ROOT / "examples/links.csv"
SERVERS = ALL[1:]


@pytest.fixture
def tecc(capsys, monkeypatch):
    monkeypatch.delenv("TECC_URL", raising=False)

    def run(*arguments, exit_code=0):
        returned = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert returned == exit_code, err
        return json.loads(out) if "--json" in arguments else out + err

    return run


@on(*ALL)
def test_the_main_job_on_a_real_backbone_with_the_compiled_kernel(backend, tecc, monkeypatch):

    monkeypatch.setenv("TECC_JIT", "always")
    graph = nx.Graph(nx.node_link_graph(json.loads(BACKBONE.read_text()), edges="links"))
    tecc("import", BACKBONE, backend.url)
    counts = tecc("refresh", backend.url, "--json")
    assert (counts["mode"], counts["bridges"]) == ("full", len(list(nx.bridges(graph))))
    nodes, _ = backend.stored() if backend.is_sql else backend.stored(key="name")
    assert sorted(groups(nodes, 0).values()) == sorted(map(sorted, nx.k_edge_components(graph, 3)))
    assert tecc("audit", backend.url, "--json")["summary"].items() <= counts.items()
    assert tecc("verify", backend.url, "--json")["ok"]


def test_every_command_in_words_and_in_json(tecc, tmp_path, monkeypatch):
    monkeypatch.setenv("TECC_URL", str(tmp_path / "net.db"))
    assert "11 links" in tecc("import", LINKS)
    assert tecc("init", "--keep-runs", 5, "--json")["capture"] == "triggers"
    assert "STALE" in tecc("status") and "no run yet" in tecc("log")
    assert "differ" in tecc("verify", exit_code=1)
    assert "1 bridge, and 6 cut pairs in 1 chain" in tecc("refresh")
    assert tecc("--json", "refresh")["mode"] == "noop" and tecc("status", "--json")["fresh"]
    assert "ring2 - branch [L11]" in tecc("cuts")
    assert len(tecc("cuts", "--link", "L7", "--json")["partners"]) == 3
    assert "one link failure" in tecc("check", "core1", "branch")
    assert tecc("check", "core1", "--json", "ring1")["connectivity"] == 2
    assert "cuts off 3 nodes" in tecc("what-if", "L7", "L9")
    assert tecc("what-if", tmp_path / "net.db", "--between", "branch", "ring2", "--json")[
        "cut_off"
    ] == ["branch"]
    assert len(tecc("what-if", "L11", "--anchor", "branch", "--json")["cut_off"]) == 7
    assert "No fewer" in tecc("suggest", "--survive", 1)
    (new,) = tecc("suggest", "--survive", 1, "--json")["links"]
    assert "branch" in (new["source"], new["target"])

    (tmp_path / "v2.csv").write_text(LINKS.read_text().replace("L7,core3,ring1\n", ""))
    tecc("import", tmp_path / "v2.csv")
    assert "stored results differ" in tecc("cuts")
    tecc("refresh")
    assert "link L8 (ring1 - ring2) became a bridge" in tecc("log")
    assert [run["run"] for run in tecc("log", "--json")["runs"]] == [2, 1]
    assert tecc("uninstall", "--json") == {"removed": True}
    assert "tecc init" in tecc("status", "--json", exit_code=2)["error"]


def test_lists_of_settings_and_columns_of_costs_read_plainly(tecc, tmp_path):
    links, quotes, store = (tmp_path / name for name in ("links.csv", "quotes.csv", "net.db"))
    links.write_text("source,target,hall_a,hall_b\nhub,x,1,2\nhub,y,1,3\n")
    tecc("init", store, "--from", links, "--attribute", "hall")
    assert "attributes=hall" in tecc("status", store)
    quotes.write_text("source,target,cost\nhub,x,950\nhub,y,4200.5\n")
    said = tecc("suggest", links, "--survive", 1, "--candidates", quotes)
    assert "950.00" in said and "4,200.50" in said


def test_a_plan_that_only_the_policy_fails_says_so(tecc, tmp_path):
    before, after, policy = (tmp_path / name for name in ("a.csv", "b.csv", "policy.toml"))
    before.write_text("source,target\ngw,x\ngw,y\n")
    after.write_text("source,target\ngw,x\nx,y\n")
    policy.write_text('anchors = ["gw"]\n[max_nodes_cut_off]\none_failure = 1\n')
    said = tecc("plan", before, "--to", after, "--policy", policy, exit_code=1)
    assert said.splitlines()[0].endswith("as exposed as it was. But it fails the policy.")


def test_a_policy_decides_the_exit_code_and_only_a_baseline_forgives(tecc, tmp_path):
    policy, url = tmp_path / "policy.toml", tmp_path / "net.db"
    policy.write_text('fail_on = "beyond_baseline"\n[max_nodes_cut_off]\none_failure = 0\n')
    tecc("import", LINKS, url)
    for target in ([url], [LINKS, "--state", tmp_path / "state"]):
        tecc("audit", *target)
        for _ in range(2):
            tecc("audit", *target, "--policy", policy, exit_code=1)
        tecc("audit", *target, "--policy", policy, "--accept-baseline")
        tecc("audit", *target, "--policy", policy)
    assert len(tecc("suggest", url, "--policy", policy, "--json")["links"]) == 1


def test_an_audit_that_cannot_run_replaces_yesterdays_reports(tecc, tmp_path):
    url, page, metrics = (tmp_path / name for name in ("net.db", "a.html", "a.prom"))
    tecc("import", LINKS, url)
    reports = ["--html", page, "--prometheus", metrics]
    tecc("audit", url, *reports, "--csv", tmp_path / "a.csv")
    assert "L11" in page.read_text() and "L11" in (tmp_path / "a.csv").read_text()
    yesterday = metrics.read_text()
    url.unlink()
    tecc("audit", url, *reports, exit_code=2)
    assert "no SQLite database" in page.read_text() and metrics.read_text() != yesterday


@on(*SERVERS)
def test_wrong_addresses_give_one_line_and_never_the_password(backend, tecc):
    parts = urlsplit(backend.url)
    with socket.socket() as unused:  # bound, so that nothing else can be listening there
        unused.bind(("127.0.0.1", 0))
        for url, exit_code in [
            (backend.url.replace(parts.password, "hunter2"), 3),
            (backend.url.replace(f":{parts.port}", f":{unused.getsockname()[1]}"), 3),
            (backend.url.replace(f":{parts.port}", ":port"), 2),
            (backend.url.replace(parts.scheme, "postgress"), 2),
            (backend.url.replace("://", ":/"), 2),
        ]:
            said = tecc("refresh", url, exit_code=exit_code)
            assert said.count("\n") == 1 and "hunter2" not in said and parts.password not in said
    assert parts.password not in tecc("status", "net.db", backend.url, exit_code=2)
    tecc("import", LINKS, backend.url)
    tecc("audit", backend.url)
    assert parts.password not in repr(backend.everything()) + tecc("status", backend.url)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["refrsh"], "'refresh'"),
        ([], "Name a command"),
        (["refresh"], "TECC_URL"),
        (["refresh", "nowhere.db"], "no SQLite database"),
        (["refresh", LINKS], "not a SQLite database"),
        (["refresh", "x.db", "--name", "No Good"], "lower-case"),
        (["suggest", "x.db"], "--survive"),
        (["audit", "missing.csv"], "missing.csv"),
        (["audit", "x.db", "--sheet", "1"], "for auditing a file"),
        (["watch", "nowhere.db"], "no SQLite database"),
        (["import", "missing.csv", "x.db"], "missing.csv"),
    ],
)
def test_wrong_usage_exits_2_and_creates_nothing(tecc, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert message in tecc(*arguments, exit_code=2)
    assert list(tmp_path.iterdir()) == []


def on_a_terminal(*arguments, typed=b""):
    leader, follower = pty.openpty()
    os.write(leader, typed)
    with subprocess.Popen(
        [*TECC, *map(str, arguments)], stdin=follower, stdout=subprocess.PIPE, stderr=follower,
        env={**os.environ, "TERM": "xterm"},
    ) as child:  # fmt: skip
        os.close(follower)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(leader, 4096):
                shown += chunk
        os.close(leader)
        return child.communicate()[0].decode(), shown.decode()


def test_a_terminal_gets_progress_and_is_asked_before_uninstall(tecc, tmp_path):
    tecc("import", LINKS, tmp_path / "net.db")
    out, shown = on_a_terminal("refresh", tmp_path / "net.db", "--json")
    assert json.loads(out)["links"] == 11 and "Reading links" in shown
    assert "Nothing was removed" in on_a_terminal("uninstall", tmp_path / "net.db", typed=b"\n")[1]
    assert "Removed" in on_a_terminal("uninstall", tmp_path / "net.db", typed=b"y\n")[0]


@pytest.mark.parametrize("error", [RuntimeError("postgresql://u:hunter2@h t0ken"), SystemExit(1)])
def test_an_unexpected_error_is_no_failed_audit(tecc, monkeypatch, tmp_path, error):
    def fail(*_):
        raise error

    monkeypatch.setattr("tecc_db.refresh.inspection.network_of", fail)
    monkeypatch.setenv("NETBOX_TOKEN", "t0ken")
    for debug in ("", "1"):
        monkeypatch.setenv("TECC_DEBUG", debug)
        said = tecc("audit", LINKS, "--json", exit_code=3)["error"]
        assert type(error).__name__ in said and ("Traceback" in said) == bool(debug)
        assert "hunter2" not in said and "t0ken" not in said


@pytest.mark.parametrize(
    ("arguments", "exit_code"),
    [(["audit", LINKS], 141), (["cuts", LINKS, "--json"], 141), (["refrsh", "--json"], 2)],
)
def test_a_closed_pipe_is_no_failed_audit(arguments, exit_code):
    reader, writer = os.pipe()
    os.close(reader)
    finished = subprocess.run([*TECC, *map(str, arguments)], stdout=writer, stderr=writer)
    os.close(writer)
    assert finished.returncode == exit_code
