"""Living in someone else's Neo4j: their writes, triggers, clean-ups, limits and other data."""

import os
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import tecc_db
from tecc_db import BusyError, DatabaseError, InputError
from tests.contract.backends import open_backend, wait_until
from tests.contract.support import NEO4J, SAMPLE, assert_right, install, on
from tests.servers.neo4j import restart_read_only

LINKS = dict(enumerate(SAMPLE))
WITHOUT_6 = {link: ends for link, ends in LINKS.items() if link != 6}
LIMITED = {"db.memory.transaction.max": "32m", "db.transaction.timeout": "8s"}
LIMITED["db.transaction.monitor.check.interval"] = "200ms"
WRITES = int(os.environ.get("TECC_TEST_NEO4J_WRITES", "150"))


class At(tecc_db.Progress):
    def __init__(self, stage, action):
        self.waiting = {stage: action}

    def stage(self, description, total=None):
        self.waiting.pop(description, lambda: None)()


def running(backend):
    return {name for (name,) in backend.run(
        "CALL apoc.trigger.list() YIELD name, paused WHERE NOT paused RETURN name"
    )}  # fmt: skip


def add_trigger(backend, statement, phase="before"):
    backend.run(
        "CALL apoc.trigger.install('neo4j', 'theirs', $statement, {phase: $phase})",
        on="system",
        statement=statement,
        phase=phase,
    )
    wait_until(lambda: "theirs" in running(backend))


def switch(backend, verb, trigger):
    backend.run(f"CALL apoc.trigger.{verb}('neo4j', '{trigger}')", on="system")
    wait_until(lambda: (trigger in running(backend)) == (verb == "start"))


def is_blocked(backend):
    time.sleep(0.1)  # asking is dear
    return backend.run("SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked'")


@on("neo4j5")
def test_a_writer_who_holds_a_lock_never_meets_ours(backend, db):
    install(backend, db, [(node, (node + 1) % 40) for node in range(40)])
    backend.remove_link(39)
    stamp = "MATCH (n:Device) WHERE n.id IN $ids SET n.seen = 1"
    with ThreadPoolExecutor(1) as pool, backend.driver.session() as session:
        with session.begin_transaction() as tx:
            tx.run(stamp, ids=[35]).consume()
            refresh = pool.submit(db.refresh)
            wait_until(lambda: is_blocked(backend))
            in_progress = backend.run("MATCH (g:TeccGraph) RETURN g.in_progress")
            tx.run(stamp, ids=list(range(40))).consume()
        assert (refresh.result().bridges, in_progress) == (39, [(True,)])
    assert db.verify().ok


@on(*NEO4J)
def test_in_a_deadlock_over_a_link_and_its_ends_we_give_way(backend, db):
    install(backend, db, [(1, 2), (1, 2)])
    stamp = "MATCH (n:Device {id: $id}) SET n.seen = rand()"
    backend.add_link(2, 1, 2)  # the other two lose their results before any node is written
    with ThreadPoolExecutor(1) as pool, backend.driver.session() as session:
        with session.begin_transaction() as tx:
            tx.run(stamp, id=2).consume()
            refresh = pool.submit(db.refresh)
            wait_until(lambda: is_blocked(backend))
            tx.run(stamp, id=1).consume()
            tx.run("MATCH ()-[r:CABLE]->() SET r.seen = 1").consume()
        assert refresh.result().cut_pairs == 0
    assert db.verify().ok


@on("neo4j5")
def test_one_transaction_is_a_setting(backend, db, monkeypatch):
    install(backend, db)
    monkeypatch.setenv("TECC_WRITE_BATCH", "20000")
    before, seen = backend.stored(), []
    backend.remove_link(6)
    with ThreadPoolExecutor(1) as pool, backend.driver.session() as session:
        with session.begin_transaction() as tx:
            tx.run("MATCH (n:Device {id: 7}) SET n.seen = 1").consume()
            refresh = pool.submit(db.refresh)
            wait_until(lambda: is_blocked(backend))
            seen += backend.stored()[0], db.status().in_progress
        refresh.result()
    assert seen == [before[0], False]
    assert_right(backend, WITHOUT_6)
    monkeypatch.setenv("TECC_WRITE_BATCH", "many")
    with pytest.raises(InputError, match="TECC_WRITE_BATCH"):
        db.refresh()


@on("neo4j5")
def test_no_write_fails_beside_watch_on_a_flapping_ring(backend, db):
    size = 3000 if WRITES > 1000 else 200
    install(backend, db, [(node, (node + 1) % size) for node in range(size)])
    backend.run("CREATE INDEX device FOR (n:Device) ON (n.id)")
    stop, runs, failures = threading.Event(), [], []

    def flap():
        while not stop.is_set():
            for change in (lambda: backend.remove_link(0), lambda: backend.add_link(0, 0, 1)):
                seen = len(runs)
                change()
                wait_until(lambda: len(runs) > seen or stop.is_set(), 600)  # noqa: B023

    rng, written = random.Random(1), 0
    with ThreadPoolExecutor(2) as pool, backend.driver.session() as session:
        others = [pool.submit(db.watch, interval=0.02, on_run=runs.append, stop=stop)]
        try:
            wait_until(lambda: runs)
            others.append(pool.submit(flap))
            while written < WRITES or (len(runs) < 4 and not others[0].done()):
                written += 1
                try:  # not a managed transaction, which would hide a failure by trying again
                    session.run(
                        "UNWIND $ids AS id MATCH (n:Device {id: id}) SET n.seen = $at",
                        ids=rng.sample(range(2, size), 50),
                        at=written,
                    ).consume()
                except Exception as error:
                    failures.append(error)
        finally:
            stop.set()
        for other in others:
            other.result()
    print(f"{written} writes, {len(failures)} failed, {len(runs)} runs")
    db.refresh()
    assert (failures, db.verify().ok) == ([], True)


@on("neo4j5")
def test_their_trigger_is_named_and_its_stamps_do_no_harm(backend, db):
    backend.create(SAMPLE)
    add_trigger(backend, "UNWIND $createdNodes AS n SET n.created_at = timestamp()")
    (warning,) = db.init(**backend.settings).warnings
    assert "'theirs'" in warning and "meta.tecc IS NULL" in warning and "--from" in warning
    db.refresh()
    backend.remove_link(6)
    assert db.refresh().mode == "incremental"
    assert [run.run for run in db.log()] == [2, 1] and db.log()[0].events

    add_trigger(
        backend,
        "WITH $metaData AS meta WHERE meta.tecc IS NULL UNWIND keys($assignedNodeProperties) AS k "
        "UNWIND $assignedNodeProperties[k] AS change WITH change.node AS n SET n.updated_at = 1",
    )
    wait_until(lambda: db.init().warnings == ())
    backend.add_link(6, *LINKS[6])
    assert db.refresh().rows_written
    assert backend.run("MATCH (n:Device) RETURN count(n.updated_at)") == [(0,)]


@on("neo4j5")
def test_init_creates_every_name_that_the_trigger_writes(backend, db):
    backend.create(SAMPLE)
    with tecc_db.connect(backend.url, name=f"n{time.time_ns()}") as fresh:
        fresh.init(**backend.settings)
        ((statement,),) = backend.run("CALL apoc.trigger.list() YIELD query")
    # The planner remarks on each label and property that the database does not know.
    with backend.driver.session(notifications_min_severity="INFORMATION") as session:
        label = statement.partition("CREATE (:")[2].split()[0]
        query = f"EXPLAIN MATCH (c:{label}) RETURN c.size, c.lost, c.links, c.nodes, c.relabelled"
        remarks = session.run(query).consume().gql_status_objects
    assert [remark.status_description for remark in remarks if remark.is_notification] == []


def delete_by_another_trigger(backend):
    add_trigger(backend, "MATCH ()-[r:CABLE {doomed: true}]->() DELETE r")
    backend.run("MATCH ()-[r:CABLE {id: 6}]->() SET r.doomed = true")


def delete_by_a_passing_trigger(backend):
    delete_by_another_trigger(backend)
    switch(backend, "drop", "theirs")


def delete_the_log(backend):
    backend.remove_link(6)
    backend.run("MATCH (c:TeccChange) DETACH DELETE c")


def pause_for_a_while(backend):
    switch(backend, "stop", "tecc_capture")
    backend.remove_link(6)
    switch(backend, "start", "tecc_capture")


@on("neo4j5")
@pytest.mark.parametrize(
    "hide",
    [delete_by_another_trigger, delete_by_a_passing_trigger, delete_the_log, pause_for_a_while],
)
def test_a_change_that_the_log_lacks_is_never_called_fresh(backend, db, hide):
    install(backend, db)
    hide(backend)
    status = db.status()
    assert status.fresh is False and status.warnings
    assert db.refresh().mode == "scan"
    assert_right(backend, WITHOUT_6)
    assert db.status().fresh is (hide is not delete_by_another_trigger)


@on(*NEO4J)
def test_a_clean_up_of_unlinked_nodes_spares_the_history(backend, db):
    install(backend, db)
    first = db.audit()
    backend.remove_link(6)
    backend.run("MATCH (n) WHERE NOT (n)--() DELETE n")
    assert db.refresh().run == 3
    assert backend.run("MATCH (f:TeccFinding) RETURN count(f)") == [(len(first.table()),)]
    assert_right(backend, WITHOUT_6)
    assert [run.run for run in db.log()] == [3, 2, 1]
    statuses = {(row["link"], row["status"]) for row in db.audit().table().to_pylist()}
    assert {status for link, status in statuses if str(link) == "11"} == {"known"}


@on("neo4j5")
def test_findings_are_replaced_in_parts(backend, db, monkeypatch):
    from tecc_db.adapters.neo4j import audits

    monkeypatch.setattr(audits, "_FINDINGS_AT_ONCE", 2)
    install(backend, db)
    bridges = "MATCH (f:TeccFinding {kind: 'bridge'}) RETURN toString(f.link) AS id ORDER BY id"
    db.audit()
    assert backend.run(bridges) == [("10",), ("11",)]
    backend.remove_link(6)
    backend.add_link(50, 9, 7)
    db.audit()
    assert backend.run(bridges) == [("7",), ("8",), ("9",)]
    assert backend.run("MATCH (g:TeccGraph) RETURN g.findings_complete") == [(True,)]


@on(*NEO4J)
@pytest.mark.parametrize("at_once", [2, 5000])
def test_stored_findings_grow_and_shrink(backend, db, monkeypatch, at_once):
    from tecc_db.adapters.neo4j import audits

    monkeypatch.setattr(audits, "_FINDINGS_AT_ONCE", at_once)
    install(backend, db)
    sizes = []
    for change in (
        lambda: None,
        lambda: backend.remove_link(6),
        lambda: backend.run("MATCH (f:TeccFinding {rank: 1}) SET f.rank = 0, f.node = 'x'"),
        lambda: backend.add_link(50, 9, 1),
        lambda: backend.run("MATCH (d:Device) WHERE d.id > 4 DETACH DELETE d"),
    ):
        change()
        rows = db.audit().table().to_pylist()
        expected = [
            {name: value for name, value in row.items() if value is not None}
            for row in rows
            if row["status"] not in ("lost", "resolved")
        ]
        stored = backend.run(
            "MATCH (f:TeccFinding)-[:TECC_KEEP]->(f) RETURN properties(f) ORDER BY f.rank"
        )
        assert len({row.pop("audited_at") for (row,) in stored}) <= 1
        assert [row for (row,) in stored] == expected
        assert backend.run("RETURN COUNT { (:TeccFinding) }") == [(len(expected),)]
        sizes.append(len(expected))
    assert sizes[0] < sizes[1] > sizes[3] > sizes[4] == 0


def cost_of(backend, work, monkeypatch):
    """The database hits of the statements that `work` sends, by the server's own count."""
    import neo4j

    sent, hits = [], 0

    def spy(kind):
        run = kind.run

        def spied(self, query, parameters=None, **more):
            sent.append((str(query), {**(parameters or {}), **more}))
            return run(self, query, parameters, **more)

        return spied

    with monkeypatch.context() as patch:
        for kind in (neo4j.Session, neo4j.ManagedTransaction):
            patch.setattr(kind, "run", spy(kind))
        outcome = work()
    with backend.driver.session() as session:
        for query, parameters in sent:
            if "MATCH" in query and not any(w in query for w in ("SET ", "CREATE ", "apoc")):
                steps = [session.run(f"PROFILE {query}", parameters).consume().profile]
                while steps:
                    step = steps.pop()
                    hits += step.get("dbHits", 0)
                    steps += step.get("children", [])
    return outcome, hits


@on("neo4j5")
@pytest.mark.parametrize("capture", ["triggers", "scan"])
def test_a_small_graph_costs_what_it_holds(backend, db, capture, monkeypatch):
    install(backend, db, capture=capture)
    backend.run("UNWIND range(1, 21000) AS i CREATE (:Person {id: i})-[:CABLE {id: -i}]->(:Person)")
    backend.run("MATCH (p:Person)-[r]->() WHERE p.id < 100 SET p.id = 0, r.id = 0 DETACH DELETE p")
    assert not db.status().pending_changes
    db.refresh(full=True)
    backend.run("MATCH (n:Device {id: 7}) REMOVE n:Device SET n:Retired")
    _, hits = cost_of(backend, lambda: db.refresh(full=True), monkeypatch)
    assert 0 < hits < 3000
    assert_right(backend, {link: ends for link, ends in LINKS.items() if 7 not in ends})


@on("neo4j5")
def test_keys_that_are_absent_misspelt_or_missing_on_some_nodes(backend, db):
    backend.create(SAMPLE)
    assert any("restore" in warning for warning in db.init(label="Device", type="CABLE").warnings)
    query = "MATCH (a)-[r:CABLE]->(b) RETURN r AS id, a AS source, b AS target"
    for mistake in ({"key": "idd"}, {"key": "id", "link_key": "idd"}, {"node_name": "idd"}):
        with pytest.raises(InputError, match="Did you mean 'id'"):
            db.init(query=query, **mistake)
    backend.run("MATCH (n:Device {id: 9}) REMOVE n.id SET n.spare = true")
    for settings in ({"query": query, "key": "id"}, backend.settings):
        assert any("missing on 1 node" in warning for warning in db.init(**settings).warnings)
        assert "missing on 1 node" in db.refresh().warnings[0]
    backend.remove_link(6)
    assert "missing on 1 node" in db.refresh().warnings[0]
    backend.run("MATCH (n:Device {spare: true}) SET n.id = 9")
    assert db.refresh().warnings == ()


@on("neo4j5")
def test_a_refresh_that_loses_its_lock_writes_nothing(backend, db):
    install(backend, db)
    backend.remove_link(6)

    def overtake():
        ((holder,),) = backend.run(
            "SHOW TRANSACTIONS YIELD transactionId, metaData WHERE metaData.tecc_lock IS NOT NULL "
            "RETURN transactionId"
        )
        backend.run("TERMINATE TRANSACTIONS $id", id=holder)
        backend.add_link(6, *LINKS[6])
        db.refresh()

    slow = tecc_db.connect(backend.url, progress=At("Writing results", overtake))
    with slow, pytest.raises(BusyError):
        slow.refresh()
    assert_right(backend, LINKS)


@on("neo4j5", settings=LIMITED)
def test_the_lock_outlasts_the_transaction_timeout(backend, db, monkeypatch):
    install(backend, db)
    monkeypatch.setenv("TECC_LOCK_TIMEOUT", "0.5")
    slow = (
        "MATCH (a)-[r:CABLE]->(b) CALL apoc.util.sleep(1000) "
        "RETURN r AS id, a AS source, b AS target"
    )

    def outlast():
        with tecc_db.connect(backend.url, name="slow") as other:
            with pytest.raises(DatabaseError) as error:
                other.init(query=slow)
            timed_out.append(error.value)
        with pytest.raises(BusyError):
            db.refresh()

    timed_out = []
    with tecc_db.connect(backend.url, progress=At("Finding cuts", outlast)) as first:
        first.refresh(full=True)
    (error,) = timed_out
    assert type(error) is DatabaseError and "db.transaction.timeout" in str(error)


@on("neo4j5", settings=LIMITED)
def test_a_memory_limit_costs_neither_the_user_nor_us_a_transaction(backend, db):
    backend.create([(-1, -2)])
    installed = db.init(**backend.settings)
    assert installed.capture == "scan" and "db.memory.transaction.max" in installed.warnings[0]
    assert running(backend) == set()
    for first in range(0, 30_000, 3000):
        backend.run(
            "UNWIND range($first, $first + 2999) AS i "
            "CREATE (:Device {id: 2 * i})-[:CABLE {id: i + 1}]->(:Device {id: 2 * i + 1})",
            first=first,
        )
    assert (db.refresh().bridges, db.verify().ok) == (30_001, True)
    assert "would fail" in db.init(capture="triggers").warnings[0]


@on("neo4j-current")
def test_runs_that_outlive_the_state_node_keep_their_numbers(backend, db):
    install(backend, db)
    backend.add_link(12, 9, 1)
    db.refresh()
    earlier = db.log()
    backend.run("MATCH (g:TeccGraph) DETACH DELETE g")
    db.init(**backend.settings, reciprocal="parallel")
    backend.remove_link(12)
    assert db.refresh().run == 3
    assert db.log()[1:] == earlier
    assert_right(backend, SAMPLE)


@pytest.mark.xdist_group("restarts")  # or it might start last, and run on alone
def test_a_restart_is_a_gap_and_a_read_only_database_is_audited(new_server, tmp_path):
    server = new_server("neo4j5")
    backend = open_backend("neo4j5", server.fresh_url())
    with tecc_db.connect(backend.url) as db:
        install(backend, db)
    restart_read_only(server)
    before = backend.everything()
    for url in (backend.url, backend.url.replace("bolt://", "neo4j://")):
        with tecc_db.connect(url) as db:
            assert db.verify().ok and "restarted" in db.status().warnings[0]
            with pytest.raises(DatabaseError, match="read-only"):
                db.refresh()
        audit = tecc_db.read(url, **backend.settings).audit(state=tmp_path / "history")
    assert set(audit.table()["status"].to_pylist()) == {"known"}
    assert backend.everything() == before
    backend.close()
