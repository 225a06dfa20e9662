"""A store that a release made opens whole, both before `init` upgrades it and after."""

import json
import threading
from types import SimpleNamespace

import pytest

import tecc_db
from tests.contract.interrupting import is_killed
from tests.contract.support import ALL, NEO4J, SAMPLE, SQL, WITH_TRIGGERS, assert_right, on
from tests.cookbook import ROOT
from tests.stores.released import RELEASES, ReleasedError

# Node 10 hangs on two links, so that a chain and a component are retired before the upgrade.
FIRST = dict(enumerate([*SAMPLE, (10, 1), (10, 2)]))
AUDITED = FIRST | {14: (10, 3)}
# Two changes that the released code has logged but not applied. Neither is a worsening.
PENDING = AUDITED | {15: (5, 7), 16: (1, 2)}
POLICY = 'fail_on = "beyond_baseline"\n[max_nodes_cut_off]\none_failure = 0\n'
# The last migration of each release, for SQL and for Neo4j.
FORMATS = {"9b4bad2": ("0002", "0001"), "9e954f0": ("0004", "0002")}


def as_json(result):
    def with_pair_in_order(fields):
        if fields.get("worst_pair"):  # Neither of its links is promised to come first.
            fields["worst_pair"].sort(key=lambda link: link["id"])
        return fields

    text = json.dumps(result, default=lambda value: value.to_dict())
    return json.loads(text, object_hook=with_pair_in_order)


def restricted(new, old):
    """`new` without the keys that `old` lacks, since keys may be added."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: restricted(new[key], old[key]) for key in old if key in new}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(restricted, new, old))
    return new


def assert_same(new, old, but=()):
    old = as_json(old)
    if but:
        old = {key: value for key, value in old.items() if key not in but}
    assert restricted(as_json(new), old) == old


def stored_format(backend):
    if backend.is_sql:
        return backend.run("SELECT version_num FROM tecc_alembic_version")[0][0]
    return backend.run("MATCH (g:TeccGraph) RETURN g.format")[0][0]


def todays_format(backend):
    folder = ROOT / "migrations" / ("sql/versions" if backend.is_sql else "neo4j")
    return max(path.name[:4] for path in folder.glob("[0-9]*"))


@pytest.fixture
def store(backend, release, old, tmp_path):
    """What the released code stored and said: two runs, an audit, a baseline, pending changes."""
    policy = tmp_path / "policy.toml"
    policy.write_text(POLICY)
    backend.create(list(FIRST.values()))
    old.init(**backend.settings, reciprocal="parallel")
    old.refresh()
    backend.add_link(14, *AUDITED[14])
    old.refresh()
    assert not old.audit(policy=policy)["passed"]
    audit = old.audit(policy=policy, accept_baseline=True)
    for link in (15, 16):
        backend.add_link(link, *PENDING[link])
    status = old.status()
    assert status["pending_changes"] == (2 if backend.has_triggers else None)
    sql_format, neo4j_format = FORMATS[release.commit]
    assert stored_format(backend) == (sql_format if backend.is_sql else neo4j_format)
    return SimpleNamespace(
        policy=policy, audit=audit, status=status, log=old.log(), results=backend.stored()
    )


def assert_whole(backend, db, store):
    assert backend.stored() == store.results
    assert_same(db.log(), store.log)
    assert_same(db.status(), store.status, but=["age_seconds", "scan_reason", "warnings"])


def assert_goes_on(backend, db, store):
    """Pending changes arrive, and ids, run numbers, findings' ages and the baseline last."""
    result = db.refresh()
    assert result.run == store.status["last_run"] + 1
    assert_right(backend, PENDING)
    (nodes, links), (old_nodes, old_links) = backend.stored(), store.results
    untouched = (1, 2, 3, 4, 8, 9, 10)
    assert [nodes[node] for node in untouched] == [old_nodes[node] for node in untouched]
    assert [links[10], links[11]] == [old_links[10], old_links[11]]
    assert_same(db.log()[1:], store.log)

    audit = db.audit(policy=store.policy).to_dict()
    assert audit["passed"]
    assert audit["previous_time"] == store.audit["time"]
    assert audit["baseline_time"] == store.audit["baseline_time"]

    def bridges(report):
        found = (finding for finding in report["findings"] if finding["kind"] == "bridge")
        return {f["links"][0]["id"]: (f["status"], f["ruling"], f["first_seen"]) for f in found}

    assert bridges(audit) == bridges(store.audit)
    assert {row[:2] for row in bridges(audit).values()} == {("known", "baseline")}

    backend.remove_link(7)
    assert db.status().fresh is (False if backend.has_triggers else None)
    assert db.refresh().mode == ("incremental" if backend.has_triggers else "scan")
    assert_right(backend, {link: ends for link, ends in PENDING.items() if link != 7})
    assert db.status().fresh is (True if backend.has_triggers else None)
    assert db.verify().ok
    assert not db.audit(policy=store.policy).passed


@on(*ALL, "mysql8")
def test_init_upgrades_it_and_loses_nothing(backend, db, old, store):
    before = stored_format(backend)
    assert db.init().capture == store.status["capture"]
    assert_whole(backend, db, store)
    assert_goes_on(backend, db, store)
    assert stored_format(backend) == todays_format(backend)
    if before == todays_format(backend):
        assert old.verify()["ok"]
    else:
        with pytest.raises(ReleasedError, match="newer"):
            old.refresh()


@on(*ALL, "mysql8")
def test_until_init_everything_works_and_the_released_code_can_come_back(backend, db, old, store):
    before = stored_format(backend)
    assert_whole(backend, db, store)
    assert_same(db.verify(), old.verify(), but=["warnings"])
    for question, *arguments in [("cuts",), ("check", 1, 9), ("what_if", 6, 10)]:
        answer = getattr(db, question)(*arguments)
        assert_same(answer, getattr(old, question)(*arguments), but=["warnings"])
    assert len(db.suggest(survive=1).to_dict()["links"]) == len(old.suggest(survive=1)["links"])
    assert_goes_on(backend, db, store)

    backend.add_link(7, *PENDING[7])
    stop = threading.Event()
    assert db.watch(interval=0.05, stop=stop, on_run=lambda _: stop.set()) == 1
    assert_right(backend, PENDING)

    assert stored_format(backend) == before
    backend.add_link(17, 9, 1)
    old.refresh()
    assert_right(backend, PENDING | {17: (9, 1)})


@on("mariadb")
@pytest.mark.parametrize("release", RELEASES[:1], indirect=True)  # the way through every migration
@pytest.mark.parametrize("step", [0, 1, 2, 5, 8, 13])
def test_an_upgrade_that_was_killed_is_completed(backend, db, store, step):
    assert is_killed(backend, step, lambda dying: dying.init())
    db.init()
    assert backend.stored() == store.results
    assert db.status().fresh is False
    assert_goes_on(backend, db, store)


@on(*WITH_TRIGGERS)
def test_a_change_that_the_released_capture_missed_is_not_lost_in_the_upgrade(backend, db, store):
    db.refresh()
    backend.break_capture()
    backend.remove_link(11)
    db.init()
    assert db.status().fresh is False
    db.refresh()
    assert_right(backend, {link: ends for link, ends in PENDING.items() if link != 11}, [9])


@on(*WITH_TRIGGERS)
@pytest.mark.parametrize("upgraded", [False, True], ids=["as it was", "upgraded"])
def test_uninstall_removes_all_that_the_released_code_made(backend, db, old, upgraded):
    backend.create(SAMPLE)
    before = backend.everything()
    old.init(**backend.settings)
    old.audit()
    if upgraded:
        db.init()
    assert db.uninstall()
    assert backend.everything() == before


@on(*SQL, "neo4j5")
def test_an_imported_file_takes_its_next_version(backend, db, old, tmp_path):
    file = tmp_path / "links.csv"
    file.write_text("id,source,target\nL1,a,b\nL2,b,c\nL3,c,a\nL4,c,d\n")
    old.import_file(file)
    audit = old.audit()
    before = backend.stored(**({} if backend.is_sql else {"key": "key"}))

    assert db.import_file(file).rows_changed == 0
    assert db.refresh().rows_written == 0
    assert backend.stored(**({} if backend.is_sql else {"key": "key"})) == before

    file.write_text("id,source,target\nL1,a,b\nL2,b,c\nL3,c,a\nL4,c,d\nL5,d,a\n")
    db.import_file(file)
    after = db.audit().to_dict()
    assert (after["summary"]["bridges"], after["previous_time"]) == (0, audit["time"])
    assert ("bridge", "resolved") in {(f["kind"], f["status"]) for f in after["findings"]}


@on(*SQL, "neo4j5")
def test_upgrading_one_graph_leaves_another_to_the_released_code(backend, release, old):
    backend.create(SAMPLE)
    query = (
        "SELECT id, source, target FROM cables"
        if backend.is_sql
        else "MATCH (a)-[r:CABLE]->(b) RETURN r AS id, a AS source, b AS target"
    )
    naming = {} if backend.is_sql else {"key": "id", "link_key": "id"}
    old.init(**backend.settings, reciprocal="parallel")
    old.refresh()
    old_named = release.connect(backend.url, "wan")
    old_named.init(query=query, reciprocal="parallel", **naming)
    old_named.refresh()

    with tecc_db.connect(backend.url, name="wan") as named:
        assert named.refresh().rows_written == 0
        named.init()
        assert named.refresh().rows_written == 0
        backend.add_link(12, 9, 1)
        named.refresh()
    old.refresh()
    for prefix in ("tecc_", "tecc_wan_"):
        assert_right(backend, [*SAMPLE, (9, 1)], prefix=prefix)


@on(*NEO4J)
def test_devices_with_interfaces_keep_their_results(backend, db, old):
    backend.create(SAMPLE)
    backend.run(
        "MATCH (a)-[r:CABLE]->(b) "
        "CREATE (a)-[:HAS]->(:Port)-[:CABLE {id: r.id}]->(:Port)<-[:HAS]-(b) DELETE r"
    )
    old.init(**backend.settings, interface="Port", reciprocal="parallel")
    old.refresh()
    before = backend.stored()
    assert db.refresh().rows_written == 0
    db.init()
    assert (db.refresh().rows_written, backend.stored()) == (0, before)
    backend.remove_link(11)
    db.refresh()
    assert_right(backend, SAMPLE[:11], [9])


@on("postgresql")
def test_readers_keep_their_grants_and_views_through_the_upgrade(backend, db, store):
    backend.run(
        "GRANT SELECT ON tecc_nodes, tecc_bridges TO PUBLIC",
        "CREATE VIEW dashboard AS SELECT link_id FROM tecc_bridges",
    )
    db.init()
    db.refresh()
    assert sorted(backend.run("SELECT link_id FROM dashboard")) == [(10,), (11,)]
    for table in ("tecc_nodes", "tecc_bridges"):
        assert backend.run(f"SELECT has_table_privilege('public', '{table}', 'SELECT')")[0][0]
