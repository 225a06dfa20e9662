"""The promises that the other tests rely on when they ask for a server."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest
import sqlalchemy
from neo4j.exceptions import AuthError, Neo4jError

from tests.servers import KINDS, ServerError, start_server, url_variable
from tests.servers.dumps import dump, restore
from tests.servers.java import find_java
from tests.servers.neo4j import open_driver, restart_read_only
from tests.servers.replication import ROW_LOG, replica, standby, subscriber

ROOT = Path(__file__).parent.parent
SQL_DRIVERS = {
    **dict.fromkeys(["postgresql", "postgresql18", "pgbouncer"], "postgresql+psycopg"),
    **dict.fromkeys(["mariadb", "mysql8"], "mysql+pymysql"),
}
NEO4J_KINDS = [kind for kind in KINDS if kind not in SQL_DRIVERS]

# Some start servers of their own, which `--quick` could not tell from their arguments.
pytestmark = pytest.mark.usefixtures("servers")


def on(kinds):
    """One worker runs all tests of a kind, so that its server starts only once."""
    return pytest.mark.parametrize(
        "kind", [pytest.param(kind, marks=pytest.mark.xdist_group(kind)) for kind in kinds]
    )


def query(url, statement, database="neo4j"):
    if url.startswith("bolt:"):
        with open_driver(url) as driver, driver.session(database=database) as session:
            return session.run(statement).values()
    address = sqlalchemy.make_url(url)
    driver = SQL_DRIVERS["postgresql" if address.drivername == "postgresql" else "mariadb"]
    address = address.set(drivername=driver)
    with sqlalchemy.create_engine(address, poolclass=sqlalchemy.NullPool).begin() as connection:
        result = connection.exec_driver_sql(statement)
        return [list(row) for row in result] if result.returns_rows else []


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_listening(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urlsplit(url).port)) == 0


@pytest.fixture
def local_processes(monkeypatch):
    monkeypatch.setenv("TECC_TEST_NO_DOCKER", "1")
    for kind in KINDS:
        monkeypatch.delenv(url_variable(kind), raising=False)


@contextmanager
def standing_postgresql():
    command = [sys.executable, "-m", "tests.servers", "postgresql"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            assignment, _, url = process.stdout.readline().strip().partition("=")
            assert assignment == "export TECC_TEST_POSTGRESQL_URL"
            yield process, url
        finally:
            process.terminate()


@on(SQL_DRIVERS)
def test_each_fresh_sql_database_is_a_new_one(servers, kind):
    first = servers(kind).fresh_url()
    query(first, "CREATE TABLE links (id INTEGER)")
    second = servers(kind).fresh_url()
    query(second, "CREATE TABLE links (id INTEGER)")
    query(second, "INSERT INTO links VALUES (1)")
    assert query(first, "SELECT * FROM links") == []


@on(["mariadb"])
def test_mariadb_holds_all_of_unicode_and_ignores_case(servers, kind):
    url = servers(kind).fresh_url()
    query(url, "CREATE TABLE nodes (name VARCHAR(9))")
    query(url, "INSERT INTO nodes VALUES ('Oslo🛰')")
    assert query(url, "SELECT name FROM nodes WHERE name = 'OSLO🛰'") == [["Oslo🛰"]]


@on(NEO4J_KINDS)
def test_a_fresh_neo4j_has_only_its_lookup_indexes(servers, kind):
    url = servers(kind).fresh_url()
    [[lookup], _] = query(url, "SHOW LOOKUP INDEXES YIELD name")
    query(url, "CREATE CONSTRAINT FOR (n:Node) REQUIRE n.name IS UNIQUE")
    query(url, "CREATE INDEX FOR ()-[r:LINK]-() ON (r.speed)")
    query(url, "CREATE (:Node {name: 'a'})-[:LINK]->(:Node {name: 'b'}), ()")
    query(url, f"DROP INDEX {lookup}")

    url = servers(kind).fresh_url()

    assert query(url, "MATCH (n) RETURN n") == []
    assert query(url, "SHOW CONSTRAINTS") == []
    assert sorted(query(url, "SHOW INDEXES YIELD type, entityType, state")) == [
        ["LOOKUP", "NODE", "ONLINE"],
        ["LOOKUP", "RELATIONSHIP", "ONLINE"],
    ]


@on(["neo4j5"])
def test_triggers_fire_until_the_wipe(servers, kind):
    url = servers(kind).fresh_url()
    install = "CALL apoc.trigger.install('neo4j', 'count', 'CREATE (:Fired)', {phase: 'before'})"
    query(url, install, database="system")
    eventually(lambda: query(url, "CALL apoc.trigger.list()"))
    query(url, "CREATE (:Node)")
    assert query(url, "MATCH (n:Fired) RETURN count(n)") == [[1]]

    url = servers(kind).fresh_url()

    query(url, "CREATE (:Node)")
    assert query(url, "MATCH (n) RETURN labels(n)") == [[["Node"]]]


@on(["neo4j-current"])
def test_the_current_neo4j_speaks_cypher_25_and_has_no_apoc(servers, kind):
    url = servers(kind).fresh_url()
    assert query(url, "LET x = 1 RETURN x") == [[1]]
    assert query(url, "SHOW PROCEDURES YIELD name WHERE name STARTS WITH 'apoc.'") == []


@on(KINDS)
def test_wrong_passwords_are_refused_without_locking_the_account(servers, kind):
    url = servers(kind).fresh_url()
    wrong = url.replace(f":{urlsplit(url).password}@", ":wrong@")
    for _ in range(4):
        with pytest.raises(
            (AuthError, sqlalchemy.exc.OperationalError), match=r"authentication|Access denied"
        ):
            query(wrong, "RETURN 1" if kind in NEO4J_KINDS else "SELECT 1")
    assert query(url, "RETURN 1" if kind in NEO4J_KINDS else "SELECT 1") == [[1]]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@on(KINDS)
def test_servers_listen_on_loopback_only(servers, kind):
    port = urlsplit(servers(kind).url).port
    addresses = {
        local.partition(":")[0]
        for table in Path("/proc/net").glob("tcp*")
        for _, local, _, state, *_ in map(str.split, table.read_text().splitlines()[1:])
        if state == "0A" and local.endswith(f":{port:04X}")
    }
    # 127.0.0.1 as the kernel prints it, plain and mapped into IPv6.
    assert addresses
    assert addresses <= {"0100007F", "0000000000000000FFFF00000100007F"}


@on(SQL_DRIVERS)
def test_a_sql_restart_drops_connections_and_keeps_commits(servers, kind):
    url = servers(kind).fresh_url()
    query(url, "CREATE TABLE links (id INTEGER)")
    address = sqlalchemy.make_url(url).set(drivername=SQL_DRIVERS[kind])
    with sqlalchemy.create_engine(address, poolclass=sqlalchemy.NullPool).connect() as writer:
        writer.exec_driver_sql("INSERT INTO links VALUES (1)")
        query(url, "INSERT INTO links VALUES (2)")
        servers(kind).restart()
        with pytest.raises(sqlalchemy.exc.OperationalError):
            writer.commit()
    assert query(url, "SELECT id FROM links") == [[2]]


@pytest.mark.xdist_group("restarts")
def test_a_neo4j_restart_keeps_commits_and_takes_settings(new_server):
    server = new_server("neo4j5")
    query(server.url, "CREATE (:Node {name: 'a'})")
    query(server.url, "CREATE INDEX FOR (n:Node) ON (n.name)")
    restart_read_only(server)
    assert query(server.url, "MATCH (n) RETURN n.name") == [["a"]]
    with pytest.raises(Neo4jError, match=r"read.only"):
        query(server.url, "CREATE (:Node {name: 'b'})")


@on(["postgresql18", "mysql8"])
def test_the_further_servers_have_the_promised_version(servers, kind):
    [[version]] = query(servers(kind).url, "SELECT version()")
    assert version.startswith({"postgresql18": "PostgreSQL 18.", "mysql8": "8.0."}[kind])


@on(["pgbouncer"])
def test_a_pooled_client_changes_connection_between_transactions(servers, kind):
    url = servers(kind).fresh_url()
    with psycopg.connect(url, autocommit=True, prepare_threshold=None) as client:
        first = client.execute("SELECT pg_backend_pid()").fetchone()
        eventually(lambda: client.execute("SELECT pg_backend_pid()").fetchone() != first)


@on(SQL_DRIVERS)
def test_a_dump_restores_and_a_bad_script_is_an_error(servers, kind):
    original, copy = servers(kind).fresh_url(), servers(kind).fresh_url()
    query(original, "CREATE TABLE nodes (name VARCHAR(9))")
    query(original, "INSERT INTO nodes VALUES ('Oslo🛰')")
    restore(kind, copy, dump(kind, original), *["--single-transaction"] * (kind == "pgbouncer"))
    table = "public.nodes" if copy.startswith("postgresql") else "nodes"
    assert query(copy, f"SELECT name FROM {table}") == [["Oslo🛰"]]
    with pytest.raises(ServerError, match="absent"):
        restore(kind, copy, b"SELECT * FROM absent;")


@on(["postgresql", "postgresql18"])
def test_a_standby_follows_until_it_is_promoted(new_server, kind):
    primary = new_server(kind)
    with standby(primary) as following:
        url = primary.fresh_url()
        query(url, "CREATE TABLE links AS SELECT 1 AS id")
        following.catch_up()
        copy = following.url_of(url)
        assert query(copy, "SELECT id, pg_is_in_recovery() FROM links") == [[1, True]]
        following.promote()
        assert query(copy, "DELETE FROM links RETURNING id") == [[1]]


@on(["postgresql", "postgresql18"])
def test_a_subscriber_follows_and_tells_when_it_has_stopped(servers, kind):
    publisher, copy = servers(kind).fresh_url(), servers(kind).fresh_url()
    for url in (publisher, copy):
        query(url, "CREATE TABLE links (id INTEGER PRIMARY KEY)")
    with subscriber(publisher, copy) as following:
        query(publisher, "INSERT INTO links VALUES (1)")
        following.catch_up()
        assert query(copy, "SELECT id FROM links") == [[1]]
        query(publisher, "CREATE TABLE unknown_to_the_subscriber AS SELECT 1")
        with pytest.raises(ServerError, match="not caught up"):
            following.catch_up(seconds=1)


@on(["mariadb", "mysql8"])
def test_a_replica_repeats_rows_and_fires_no_trigger(servers, kind):
    source = servers(kind, ROW_LOG if kind == "mariadb" else None)
    with replica(source) as following:
        url = source.fresh_url()
        query(url, "CREATE TABLE links (id INTEGER)")
        following.catch_up()
        copy = following.url_of(url)
        query(copy, "CREATE TRIGGER shift BEFORE INSERT ON links FOR EACH ROW SET NEW.id = 7")
        query(url, "INSERT INTO links VALUES (1)")
        following.catch_up()
        assert query(copy, "SELECT id FROM links") == [[1]]


def test_a_standing_server_is_borrowed_and_ends_on_sigterm(local_processes, monkeypatch):
    with standing_postgresql() as (process, url):
        monkeypatch.setenv("TECC_TEST_POSTGRESQL_URL", url)
        with start_server("postgresql") as server:
            assert urlsplit(server.fresh_url()).netloc == urlsplit(url).netloc
            with pytest.raises(ServerError, match="started elsewhere"):
                server.restart()
        [[data]] = query(url, "SHOW data_directory")
    assert process.returncode == 0
    assert not Path(data).exists()
    with pytest.raises(ServerError, match="TECC_TEST_POSTGRESQL_URL does not answer"):
        start_server("postgresql")


def test_a_server_does_not_outlive_a_killed_owner(local_processes):
    with standing_postgresql() as (process, url):
        [[data]] = query(url, "SHOW data_directory")
        process.send_signal(signal.SIGKILL)
    eventually(lambda: not Path(data).parent.exists())
    assert not is_listening(url)


def test_a_server_that_cannot_start_shows_its_log(local_processes):
    with pytest.raises(ServerError, match=r"(?s)exited while starting.*no_such_setting"):
        start_server("postgresql", {"no_such_setting": 1})


def test_a_missing_program_names_its_package(local_processes, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("tests.servers.java.cache_folder", lambda: tmp_path)
    monkeypatch.setattr("tests.servers.neo4j.find_java", lambda _: "java")
    with pytest.raises(ServerError, match="apt-get install maven"):
        start_server("neo4j5")


def test_a_missing_java_names_the_version():
    with pytest.raises(ServerError, match="Cannot install openjdk=999 from conda-forge"):
        find_java(999)


def test_an_unknown_kind_lists_the_known_ones():
    with pytest.raises(ValueError, match="mariadb, mysql8, neo4j5"):
        start_server("oracle")


def test_the_cache_folder_is_temporary_and_empty(tmp_path_factory):
    folder = Path(os.environ["TECC_CACHE_DIR"])
    assert folder.is_relative_to(tmp_path_factory.getbasetemp())
    assert list(folder.iterdir()) == []
