"""Questions and nightly audits with nothing installed, and no right to write."""

import json
import sqlite3
from contextlib import closing

import pytest
import sqlalchemy as sa
from neo4j.exceptions import Neo4jError

import tecc_db
from tecc_db import InputError
from tecc_db.cli import main
from tests.contract.backends import account, open_backend
from tests.contract.support import ALL, SAMPLE, SQL, assert_right, on
from tests.cookbook import ROOT
from tests.oracle import brute_force
from tests.servers.neo4j import restart_read_only
from tests.servers.replication import standby

LINKS = ROOT / "examples/links.csv"
POLICY = 'fail_on = "beyond_baseline"\n[max_nodes_cut_off]\none_failure = 0\n'
RING_LINK = 7  # of SAMPLE. Without it, the ring's other three links are bridges.


@pytest.fixture
def tecc(capsys, monkeypatch):
    monkeypatch.delenv("TECC_URL", raising=False)

    def run(*arguments, exit_code=0):
        returned = main([*map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        assert returned == exit_code, err
        return json.loads(out)

    return run


def flags(settings):
    return [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]


def bridges(audit):
    current = (f for f in audit["findings"] if f["status"] not in ("lost", "resolved"))
    return sorted((f["status"], f["nodes_cut_off"]) for f in current if f["kind"] == "bridge")


@on(*ALL)
def test_every_question_is_answered_and_nothing_is_written(backend, tecc):
    backend.create(SAMPLE)
    before, source = backend.everything(), [backend.url, *flags(backend.settings)]
    expected = brute_force(SAMPLE)
    summary = tecc("audit", *source)["summary"]
    assert (summary["bridges"], summary["cut_pairs"]) == (2, len(expected.cut_pairs))
    assert [cut["nodes_cut_off"] for cut in tecc("cuts", *source)["cuts"]] == [4, 2, 1]
    assert tecc("check", *source, 1, 6)["connectivity"] == 2
    assert tecc("what-if", *source, 6, 8)["cut_off"] == [5, 6]
    assert len(tecc("suggest", *source, "--survive", 1)["links"]) == 1
    assert tecc("plan", *source, "--remove", 10, exit_code=1)["cut_off"] == [8, 9]
    network = tecc_db.read(backend.url, **backend.settings)
    assert backend.everything() == before
    backend.remove_link(10)
    assert network.what_if(10).cut_off == [8, 9] and network.summary.links == len(SAMPLE)


def test_every_question_takes_a_file(tecc, tmp_path, monkeypatch):
    monkeypatch.setenv("TECC_URL", str(tmp_path / "other.db"))
    renamed = tmp_path / "cables.dat"
    renamed.write_text("n;x;y\n1;a;b\n2;b;c\n3;c;a\n4;c;d\n")
    source = [renamed, "--format", "csv", "--source", "x", "--target", "y", "--id", "n"]
    assert tecc("what-if", *source, 4)["cut_off"] == ["d"]
    assert tecc("check", *source, "a", "b")["connectivity"] == 2
    assert len(tecc("cuts", *source)["cuts"]) == 2
    assert len(tecc("suggest", *source, "--survive", 1)["links"]) == 1
    assert tecc_db.read(renamed, format="csv", source="x", target="y").summary.bridges == 1
    assert list(tmp_path.iterdir()) == [renamed]


def nights(tecc, tmp_path, url, settings, break_the_ring, everything):
    """Two nights, with the history in a file and in a store, around a change by someone else."""
    policy, store = tmp_path / "policy.toml", tmp_path / "store.db"
    policy.write_text(POLICY)
    before = everything()
    tecc("init", store, "--from", url, *flags(settings))
    ways = [[url, *flags(settings), "--state", tmp_path / "state"], [store]]
    for way in ways:
        first = tecc("audit", *way, "--policy", policy, exit_code=1)
        assert bridges(first) == [("new", 1), ("new", 2)]
        tecc("audit", *way, "--policy", policy, "--accept-baseline")
        assert bridges(tecc("audit", *way, "--policy", policy)) == [("known", 1), ("known", 2)]
    assert everything() == before
    break_the_ring()
    before = everything()
    tecc("init", store)
    for way in ways:
        second = tecc("audit", *way, "--policy", policy, exit_code=1)
        assert [status for status, _ in bridges(second)].count("known") == 2
        assert second["summary"]["bridges"] == 5
    assert everything() == before
    with closing(open_backend("sqlite", f"sqlite:///{store}")) as results:
        assert_right(results, {i: link for i, link in enumerate(SAMPLE) if i != RING_LINK})
    assert sa.make_url(url).password.encode() not in store.read_bytes()


@on("postgresql", "mariadb", "mysql8", but=["pgbouncer"])
def test_a_role_with_select_only_gets_a_nightly_audit(backend, tecc, tmp_path, monkeypatch):
    backend.create(SAMPLE)
    if backend.kind == "postgresql":
        backend.run(f"REVOKE TEMP ON DATABASE {sa.make_url(backend.url).database} FROM PUBLIC")
    with closing(account(backend, "reader", "SELECT ON cables", "SELECT ON devices")) as reader:
        with pytest.raises(sa.exc.DBAPIError):
            reader.run("CREATE TEMPORARY TABLE scratch (a INTEGER)")
        monkeypatch.setenv("TECC_SOURCE_PASSWORD", "pw-1")
        change = lambda: backend.set_up(RING_LINK, False)  # noqa: E731
        nights(tecc, tmp_path, reader.url, backend.settings, change, backend.everything)


@pytest.mark.xdist_group("postgresql")
def test_a_standby_gets_a_nightly_audit(new_server, tecc, tmp_path, monkeypatch):
    primary = new_server("postgresql")
    with closing(open_backend("postgresql", primary.fresh_url())) as backend:
        backend.create(SAMPLE)
        monkeypatch.setenv("PGPASSWORD", sa.make_url(backend.url).password)
        with standby(primary) as copy:

            def change():
                backend.set_up(RING_LINK, False)
                copy.catch_up()

            copy.catch_up()
            url = copy.url_of(backend.url)
            nights(tecc, tmp_path, url, backend.settings, change, backend.everything)

            # A graph that is registered on the primary can be asked there too.
            tecc("init", backend.url, *flags(backend.settings))
            tecc("audit", backend.url)
            copy.catch_up()
            assert {status for status, _ in bridges(tecc("audit", url, "--dry-run"))} == {"known"}


@on("neo4j-current")
def test_a_read_only_neo4j_gets_a_nightly_audit(backend, servers, tecc, tmp_path, monkeypatch):
    server = servers(backend.kind)
    backend.create(SAMPLE)
    monkeypatch.setenv("NEO4J_PASSWORD", sa.make_url(backend.url).password)

    def change():  # a restart is slow, so the server turns read-only only for the second night
        backend.remove_link(RING_LINK)
        backend.close()
        restart_read_only(server)
        backend.driver = open_backend(backend.kind, backend.url).driver
        with pytest.raises(Neo4jError, match=r"(?i)read.only"), backend.driver.session() as session:
            session.run("CREATE ()").consume()

    def everything():
        query = "MATCH (n) OPTIONAL MATCH (n)-[r]->() RETURN properties(n), properties(r)"
        return sorted(map(repr, backend.driver.execute_query(query, routing_="r").records))

    try:
        nights(tecc, tmp_path, backend.url, backend.settings, change, everything)
    finally:
        server.restart()


def test_a_sqlite_file_that_is_open_for_reading_only(tmp_path):
    path = tmp_path / "inventory"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(
            "CREATE TABLE t (source TEXT COLLATE NOCASE, target TEXT COLLATE NOCASE);"
            "INSERT INTO t VALUES ('a', 'b'), ('B', 'c'), ('C', 'A'), ('c', 'd')"
        )
    before = path.read_bytes()
    for address in (path, f"sqlite:///file:{path}?mode=ro&uri=true"):
        summary = tecc_db.read(address, table="t").summary
        assert (summary.nodes, summary.bridges) == (4, 1)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


@on("postgresql")
def test_a_query_that_would_write_is_refused(backend):
    backend.create(SAMPLE)
    backend.run("CREATE SEQUENCE counter")
    with pytest.raises(InputError, match="read-only"):
        tecc_db.read(backend.url, query="SELECT nextval('counter') AS source, 1 AS target")
    assert backend.run("SELECT is_called FROM counter") == [(False,)]


@on(*ALL)
def test_a_dry_run_judges_against_the_history_and_writes_nothing(backend, db, cache_dir):
    backend.create(SAMPLE)
    db.init(**backend.settings)
    db.audit()
    backend.remove_link(RING_LINK)
    before = backend.everything(), {path: path.stat() for path in cache_dir.rglob("*")}
    dry = db.audit(dry_run=True).to_dict()
    assert backend.everything() == before[0]
    assert {path: path.stat().st_mtime_ns for path in cache_dir.rglob("*")} == {
        path: facts.st_mtime_ns for path, facts in before[1].items()
    }
    assert bridges(dry) == bridges(db.audit().to_dict()) and len(bridges(dry)) == 5
    assert {status for status, _ in bridges(dry)} > {"known"}


def test_a_dry_run_leaves_the_state_file(tecc, tmp_path):
    state = tmp_path / "state"
    tecc("audit", LINKS, "--state", state, "--dry-run")
    assert not state.exists()
    tecc("audit", LINKS, "--state", state)
    before = state.read_bytes()
    assert bridges(tecc("audit", LINKS, "--state", state, "--dry-run")) == [("known", 1)]
    assert state.read_bytes() == before


@on(*SQL)
def test_an_audit_stores_its_current_findings(backend, db):
    def stored(kind, column):
        query = f"SELECT {column}, nodes_cut_off FROM tecc_findings WHERE kind = '{kind}'"
        return sorted(backend.run(query))

    backend.create(SAMPLE)
    backend.run("UPDATE devices SET note = :name WHERE id = 7", name="it's é\\ 100%\n😀")
    db.init(**backend.settings, node_name="note")
    result = db.audit(anchors=[9])
    assert stored("bridge", "link") == [("10", 7), ("11", 8)]
    assert ("it's é\\ 100%\n😀", 6) in backend.run(
        "SELECT node_name, nodes_cut_off FROM tecc_findings"
    )
    assert stored("cut_node", "node")[:3] == [("4", 3), ("7", 6), ("8", 7)]
    columns, _ = backend.everything()[0]["tecc_findings"]
    assert set(columns) == {*result.table().column_names, "audited_at"}
    ((moment,),) = backend.run("SELECT DISTINCT audited_at FROM tecc_findings")
    assert str(moment).startswith(f"{result.time:%Y-%m-%d %H:%M:%S}")
    backend.add_link(50, 9, 7)
    db.audit(anchors=[9])
    assert stored("bridge", "link") == []
    backend.run("DELETE FROM cables WHERE id > 5", "DELETE FROM devices WHERE id > 4")
    db.audit()
    assert backend.run("SELECT COUNT(*) FROM tecc_findings") == [(0,)]


@on("sqlite")
def test_a_store_without_findings_works_and_spares_a_table_of_that_name(backend, db):
    backend.create(SAMPLE)
    db.init(**backend.settings)
    backend.set_format("0003")
    backend.run("DROP TABLE tecc_findings", "CREATE TABLE tecc_findings AS SELECT 'mine' AS kind")
    assert db.audit().summary.bridges == 2
    with pytest.raises(InputError, match="did not create"):
        db.init()
    assert backend.run("SELECT * FROM tecc_findings") == [("mine",)]
    backend.run("DROP TABLE tecc_findings")
    db.init()
    db.audit()
    assert backend.run("SELECT DISTINCT status FROM tecc_findings") == [("known",)]


@on("sqlite")
def test_the_other_side_of_a_plan_is_opened_like_the_first(backend, db, tecc, tmp_path):
    def fallen(plan):
        return {entry["node"]: entry["after"] for entry in plan["exposed"]}

    backend.run(
        "CREATE TABLE t (x TEXT, y TEXT)", "INSERT INTO t VALUES ('a', 'b'), ('b', 'a'), ('a', 'b')"
    )
    staging, same, usual = (tmp_path / name for name in ("staging.db", "same.csv", "usual.csv"))
    with closing(open_backend("sqlite", f"sqlite:///{staging}")) as other:
        other.run("CREATE TABLE t (x TEXT, y TEXT)", "INSERT INTO t VALUES ('a', 'b'), ('b', 'a')")
    same.write_text("n,x,y\n1,a,b\n2,b,a\n")
    usual.write_text("source,target\na,b\nb,a\n")
    settings = {"table": "t", "source": "x", "target": "y", "reciprocal": "parallel"}
    read = tecc_db.read(backend.url, **settings)
    db.init(**settings)
    for first, options, other in (
        (read, flags(settings), staging),
        (read, flags(settings), same),
        (db, [], staging),
        (db, [], usual),
    ):
        assert fallen(first.plan(to=other, anchors=["a"]).to_dict()) == {"b": 2}
        assert fallen(tecc("plan", backend.url, *options, "--to", other, "--anchor=a")) == {"b": 2}
    # An option that only one side can take goes to that side.
    assert fallen(tecc("plan", backend.url, "--to", same, *flags(settings)[1:], "--anchor=a")) == {
        "b": 2
    }
    better = tecc("plan", same, "--to", backend.url, *flags(settings), "--anchor=a")["improved"]
    assert better == [better[0] | {"node": "b", "before": 2, "after": 3}]
    comment = tmp_path / "comment.md"
    tecc("plan", backend.url, "--to", usual, "--key", "k", "--markdown", comment, exit_code=2)
    assert "--key" in comment.read_text().replace("\\", "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cuts", LINKS, "--table", "t"], "--table is for SQL databases"),
        (["cuts", LINKS, "--database", "d"], "--database is for Neo4j"),
        (["cuts", "x.db", "--where", "up"], "goes with --table"),
        (["cuts", "x.db", "--table", "t", "--sheet", "1"], "--sheet is for files"),
        (["cuts", "x.db", "--table", "t"], "no SQLite database"),
        (["cuts", "x.db", "--table", "t", "--attribute", "a"], "--node-table"),
        (["cuts", "missing.yml"], "missing.yml"),
        (["cuts", "https://netbox.invalid"], "--preset netbox"),
        (["cuts", "https://netbox.invalid", "--preset", "netbox", "--timeout", "0"], "above 0"),
        (["init", "https://netbox.invalid", "--preset", "netbox"], "init STORE --from"),
        (["init", "x.db", "--from", "missing.csv"], "missing.csv"),
        (["init", "x.db", "--from", LINKS, "--capture", "triggers"], "--capture"),
        (["audit", LINKS, "--dry-run", "--accept-baseline"], "dry run"),
    ],
)
def test_options_that_do_not_fit_are_refused(tecc, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert message in tecc(*arguments, exit_code=2)["error"]
    assert list(tmp_path.iterdir()) == []


@on(*ALL)
def test_an_audit_restores_findings_that_were_altered(backend, db):
    if backend.is_sql:
        read = "SELECT kind, nodes_cut_off FROM tecc_findings"
        alter = "UPDATE tecc_findings SET nodes_cut_off = 99 WHERE kind = 'bridge'"
    else:
        read = "MATCH (f:TeccFinding) RETURN f.kind, f.nodes_cut_off"
        alter = "MATCH (f:TeccFinding {kind: 'bridge'}) SET f.nodes_cut_off = 99"
    backend.create(SAMPLE)
    db.init(**backend.settings)
    db.audit()
    for _ in range(3):  # so that two audits fall within one second, and store the very same rows
        before = sorted(backend.run(read))
        backend.run(alter)
        db.audit()
        assert sorted(backend.run(read)) == before
