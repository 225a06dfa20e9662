"""JSON, CSV and Prometheus, and what all files have in common."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tecc_db import InputError
from tecc_db.audit.policy import Policy
from tecc_db.report import write_csv, write_failure, write_html, write_prometheus
from tests.networks import make_network
from tests.report.audits import AWKWARD_NAMES, NOW, audit, awkward, night_after, ring

ROOT = Path(__file__).parents[2]


def to_dict(result, limit=1000):
    return result.to_dict(limit)


def csv_rows(result, folder):
    write_csv(result, folder / "audit.csv")
    with (folder / "audit.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def samples(path):
    families = text_string_to_metric_families(path.read_text(encoding="utf-8"))
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


def metrics(result, folder):
    write_prometheus(result, folder / "audit.prom")
    return samples(folder / "audit.prom")


def test_json_holds_the_verdict_the_counts_and_every_finding():
    document = json.loads(json.dumps(to_dict(night_after()), allow_nan=False))
    assert (document["version"], document["verdict"], document["passed"]) == (1, "failed", False)
    assert document["previous_time"] == "2026-01-30T02:00:00Z"
    assert document["summary"] == {
        "nodes": 9,
        "links": 14,
        "islands": 1,
        "zones": 3,
        "components": 5,
        "bridges": 2,
        "chains": 1,
        "cut_pairs": 3,
    }
    assert [
        (
            each["status"],
            each["ruling"],
            each["nodes_cut_off"],
            sorted(k["id"] for k in each["links"]),
        )
        for each in document["findings"]
        if each["links"]
    ] == [
        ("lost", "allowed", 1, ["c4/gone"]),
        ("worse", "violation", 2, ["c3/a"]),
        ("known", "allowed", 2, ["c1/r1", "r1/r2", "r2/c2"]),
        ("new", "accepted", 1, ["a/b"]),
        ("resolved", "allowed", 1, ["c4/healed"]),
    ]
    assert document["findings_left_out"] == 0
    assert document["accepted_risks"][0]["expires"] == "2026-06-30"


@pytest.mark.parametrize("limit", [0, 2, None])
def test_json_says_how_many_findings_it_left_out(limit):
    result = night_after()
    document = to_dict(result, limit)
    assert document["findings"] == to_dict(result)["findings"][:limit]
    assert len(document["findings"]) + document["findings_left_out"] == result.finding_count
    assert document["counts"] == to_dict(result)["counts"]


def test_a_negative_limit_is_refused():
    with pytest.raises(InputError, match="negative"):
        to_dict(night_after(), -1)


@pytest.mark.parametrize(("limit", "listed"), [(1000, 100), (None, 10_000)])
def test_json_shortens_a_long_chain_and_says_so(limit, listed):
    (chain,) = to_dict(audit(ring(10_500)), limit)["findings"]
    assert (len(chain["links"]), chain["links_left_out"]) == (listed, 10_500 - listed)
    assert chain["cut_pairs"] == 10_500 * 10_499 // 2


def test_json_keeps_names_as_they_are_and_keys_of_any_type():
    findings = json.loads(json.dumps(to_dict(awkward())))["findings"]
    assert {link["name"] for each in findings for link in each["links"]} == set(AWKWARD_NAMES)
    mixed = to_dict(audit(make_network([(7, "7"), (7, b"\xff"), (7, 1.5)])))["findings"]
    assert {k["target"] for each in json.loads(json.dumps(mixed)) for k in each["links"]} == {
        "7",
        "ff",
        1.5,
    }


def test_csv_agrees_with_json(tmp_path):
    result = night_after()
    shared = ["rank", "kind", "status", "ruling", "nodes_cut_off", "first_seen", "link_count"]
    assert [[row[key] for key in shared] for row in csv_rows(result, tmp_path)] == [
        [str(finding[key]) for key in shared] for finding in to_dict(result)["findings"]
    ]


def test_no_csv_cell_is_a_formula_and_every_name_can_be_restored(tmp_path):
    names = [*AWKWARD_NAMES, " =1+1", "\t=1", "\r=1", "two\nlines,=1", "a=b"]
    rows = csv_rows(awkward(names), tmp_path)
    cells = [cell for row in rows for cell in row.values()]
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]
    for column in ("target", "link_name", "links", "rules"):
        restored = {row[column].removeprefix("'") for row in rows if row["kind"] == "bridge"}
        assert restored == set(names)


def test_metrics_hold_the_verdict_and_counts(tmp_path):
    found = metrics(night_after(), tmp_path)
    expected = {
        ("tecc_audit_timestamp_seconds", "metro"): NOW.timestamp(),
        ("tecc_audit_completed", "metro"): 1,
        ("tecc_audit_passed", "metro"): 0,
        ("tecc_cut_pairs", "metro"): 3,
        ("tecc_findings", "metro", "bridge", "lost"): 1,
        ("tecc_findings", "metro", "island", "new"): 0,
        ("tecc_rulings", "metro", "violation"): 1,
        ("tecc_worst_nodes_cut_off", "metro", "bridge"): 2,
        ("tecc_accepted_risks", "metro", "active"): 1,
    }
    assert {series: found[series] for series in expected} == expected


def test_series_do_not_depend_on_the_network_and_the_graph_name_stays_text(tmp_path):
    name = 'a"} 1\nb\\n'
    plain, odd = metrics(audit(ring(5)), tmp_path), metrics(awkward([name, "b"]), tmp_path)
    assert {(metric, name, *labels) for metric, _, *labels in plain} == set(odd)
    assert plain["tecc_audit_passed", "default"] == 1
    assert plain["tecc_audit_has_policy", "default"] == 0


def test_an_empty_graph_fails_in_every_format(tmp_path):
    result = audit(make_network([]), policy=Policy())
    assert (to_dict(result)["verdict"], to_dict(result)["findings"]) == ("failed", [])
    assert csv_rows(result, tmp_path) == []
    assert metrics(result, tmp_path)["tecc_audit_passed", "default"] == 0


def test_a_failure_replaces_passing_metrics(tmp_path):
    assert metrics(audit(ring(5)), tmp_path)["tecc_audit_passed", "default"] == 1
    write_failure("No answer.", graph_name=None, now=NOW, prometheus=tmp_path / "audit.prom")
    assert samples(tmp_path / "audit.prom") == {
        ("tecc_audit_timestamp_seconds", "default"): NOW.timestamp(),
        ("tecc_audit_completed", "default"): 0,
        ("tecc_audit_passed", "default"): 0,
    }


@pytest.mark.parametrize(("bad", "good"), [("html", "prometheus"), ("prometheus", "html")])
def test_a_failure_is_written_wherever_it_can_be(tmp_path, bad, good):
    paths = {bad: tmp_path / "missing/report", good: tmp_path / "report"}
    with pytest.raises(InputError, match="missing"):
        write_failure("No answer.", graph_name=None, now=NOW, **paths)
    assert paths[good].stat().st_size


@pytest.mark.parametrize("write", [write_csv, write_html, write_prometheus])
@pytest.mark.parametrize("name", ["missing/report", "."])
def test_a_path_that_cannot_be_written_is_named(tmp_path, write, name):
    with pytest.raises(InputError, match="folder that exists") as refusal:
        write(night_after(), tmp_path / name)
    assert str(tmp_path / name) in str(refusal.value)
    assert list(tmp_path.iterdir()) == []


def test_a_small_page_loads_neither_numba_nor_the_other_formats(tmp_path, monkeypatch):
    monkeypatch.delenv("TECC_JIT", raising=False)
    program = """
import sys
from tecc_db.report import write_html
from tests.report.audits import audit, ring
write_html(audit(ring(1000)), sys.argv[1])
print(sorted({"numba", "rich", "pyarrow.csv"} & set(sys.modules)))
"""
    command = [sys.executable, "-c", program, tmp_path / "audit.html"]
    assert subprocess.check_output(command, cwd=ROOT, text=True) == "[]\n"


def test_the_manual_names_every_key_column_and_metric(tmp_path):
    result = night_after()
    document = to_dict(result)
    parts = [document[key][0] for key in ("findings", "violations", "accepted_risks")]
    parts += [document, document["findings"][1]["links"][0], csv_rows(result, tmp_path)[0]]
    names = {key for part in parts for key in part} | {s[0] for s in metrics(result, tmp_path)}
    manual = (ROOT / "docs/reports.md").read_text(encoding="utf-8")
    assert [name for name in names if f"`{name}`" not in manual] == []
