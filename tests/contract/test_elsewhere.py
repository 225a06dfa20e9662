"""A store for links that live somewhere else: `init STORE --from SOURCE`."""

import threading
from contextlib import closing, contextmanager

import pytest
import sqlalchemy as sa

import tecc_db
from tecc_db import DatabaseError, InputError
from tecc_db.adapters.addresses import storable, with_password
from tests.contract.backends import open_backend, wait_until
from tests.contract.support import ALL, SAMPLE, SQL, assert_right, on
from tests.inventory.replay import TOKEN, Replay


@pytest.fixture
def other(tmp_path):
    with closing(open_backend("sqlite", f"sqlite:///{tmp_path}/other.db")) as backend:
        yield backend


def as_csv(path, links):
    path.write_text("id,source,target\n" + "".join(f"{i},{a},{b}\n" for i, (a, b) in links.items()))


@contextmanager
def watching(db):
    stop, runs = threading.Event(), []
    options = {"interval": 0.02, "stop": stop, "on_run": runs.append}
    watcher = threading.Thread(target=db.watch, kwargs=options)
    watcher.start()
    try:
        wait_until(lambda: runs)
        yield runs
    finally:
        stop.set()
        watcher.join()


def follows(db, store, source):
    """Every command that touches stored results, across two changes of the source."""
    links = dict(enumerate(SAMPLE))
    assert db.refresh().mode == "full" and db.verify().ok and db.status().fresh is None
    assert_right(store, links)
    source.remove_link(7)
    del links[7]
    assert not db.verify().ok and db.what_if(6).cut_off == [5]
    assert db.audit().summary.bridges == 5 and db.verify().ok
    assert_right(store, links)
    assert "became_bridge" in {event.kind for event in db.log()[0].events}

    with watching(db) as runs:
        source.add_link(50, 9, 5)
        wait_until(lambda: runs[-1].links == len(links) + 1)
    assert_right(store, links | {50: (9, 5)})


@on(*ALL)
def test_any_database_is_a_source(backend, other):
    backend.create(SAMPLE)
    with tecc_db.connect(other.url) as db:
        assert db.init(from_=backend.url, **backend.settings).capture == "scan"
        follows(db, other, backend)
    assert "tecc" not in repr(backend.everything()).lower().replace(backend.url, "")


@on(*SQL)
def test_any_sql_database_is_a_store(backend, db, other):
    other.create(SAMPLE)
    db.init(from_=other.url, **other.settings)
    follows(db, backend, other)
    assert db.uninstall() and backend.everything()[0] == {}


@on(*SQL)
def test_a_file_is_followed_from_any_folder(backend, db, tmp_path, monkeypatch):
    links = {
        f"L{i}": ends for i, ends in enumerate([("a", "A"), ("A", "é"), ("é", "a"), ("a", "z")])
    }
    as_csv(tmp_path / "links.csv", links)
    monkeypatch.chdir(tmp_path)
    db.init(from_="links.csv", delimiter=",")
    monkeypatch.chdir("/")
    with tecc_db.connect(backend.url) as later:
        later.refresh()
        assert_right(backend, links)
        del links["L0"]
        with watching(later) as runs:
            as_csv(tmp_path / "next.csv", links)
            (tmp_path / "next.csv").replace(tmp_path / "links.csv")
            wait_until(lambda: runs[-1].links == len(links))
        assert later.init(keep_runs=5).source == {
            "origin": str(tmp_path / "links.csv"),
            "delimiter": ",",
        }
        later.refresh()
        assert_right(backend, links)
        (tmp_path / "links.csv").unlink()
        with pytest.raises(InputError, match=r"The source .*links\.csv"):
            later.refresh()
        assert_right(backend, links)


def test_an_api_is_followed_and_its_token_is_not_stored(other, monkeypatch):
    monkeypatch.setenv("NETBOX_TOKEN", TOKEN)
    monkeypatch.setattr("tecc_db.adapters.rest.API_PAUSE", 0.2)
    with Replay("netbox-4.7.3") as netbox, tecc_db.connect(other.url) as db:
        db.init(from_=netbox.url, preset="netbox")
        summary = db.audit().summary
        assert summary == tecc_db.read(netbox.url, preset="netbox").summary and db.verify().ok
        with watching(db) as runs:
            for cable in netbox.objects("dcim/cables"):
                cable["status"] = {"value": "planned", "label": "Planned"}
            wait_until(lambda: runs[-1].links < summary.links)
        db.refresh()
        assert db.verify().ok and db.status().summary.links < summary.links
    assert all(TOKEN in request.authorization for request in netbox.requests)
    assert TOKEN not in repr(other.everything())


@on("postgresql", "mariadb", but=["pgbouncer"])
def test_the_password_comes_from_the_environment(backend, other, monkeypatch):
    backend.create(SAMPLE)
    password = sa.make_url(backend.url).password
    variable = "PGPASSWORD" if backend.kind == "postgresql" else "MYSQL_PWD"
    with tecc_db.connect(other.url) as db:
        registered = db.init(from_=backend.url, **backend.settings)
    assert variable in registered.warnings[-1]
    assert password not in repr(registered) + repr(other.everything())
    with tecc_db.connect(other.url) as db:
        assert db.status().fresh is False
        with pytest.raises(DatabaseError, match=f"The source .* {variable}"):
            db.refresh()
    monkeypatch.setenv(variable, password)
    with tecc_db.connect(other.url) as db:
        assert db.refresh().bridges == 2


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ("postgresql://u:s3cret@h:5/d?sslmode=require", "postgresql://u@h:5/d?sslmode=require"),
        ("postgresql://u:s3/c?r:et@h/d", "postgresql://u@h/d"),
        ("postgresql://u@h/d?password=s3cret&sslpassword=s3cret", "postgresql://u@h/d"),
        ("postgresql://h:5/d?password=s3@cret", "postgresql://h:5/d"),
        ("postgresql://h/d?password=s3@cret", "postgresql://h/d"),
        ("postgresql://u@corp:s3cret@h/d", "postgresql://u@corp@h/d"),
        ("mysql+pymysql://u@h/d?passwd=s3cret", "mysql+pymysql://u@h/d"),
        ("neo4j+s://u:s3%40cret@[::1]:7687/d", "neo4j+s://u@[::1]:7687/d"),
        ("https://s3cret@h/netbox/?token=s3cret", "https://h/netbox/"),
        (sa.URL.create("postgresql", "u", "s3@cret", "h", None, "d"), "postgresql://u@h/d"),
    ],
)
def test_no_spelling_of_a_secret_is_stored(given, stored, monkeypatch):
    assert storable(given) == stored
    monkeypatch.setenv("TECC_SOURCE_PASSWORD", "p@ss/:%")
    restored = sa.make_url(with_password(stored))
    assert restored.password == (None if stored.startswith("https") else "p@ss/:%")
    assert restored.host == sa.make_url(stored).host


@on("sqlite", "postgresql")
def test_keys_that_stop_being_numbers_need_init(backend, db, other):
    other.run("CREATE TABLE t (source, target)", "INSERT INTO t VALUES (1, 2), (2, 3)")
    db.init(from_=other.url, table="t")
    db.refresh()
    other.run("INSERT INTO t VALUES (3, 'x')")
    with pytest.raises(InputError, match="tecc init"):
        db.refresh()
    db.init()
    assert db.refresh().bridges == 3 and set(backend.stored()[0]) == {"1", "2", "3", "x"}
    other.run("INSERT INTO t VALUES ('1', 3)")  # as one node, it would close a ring
    with pytest.raises(InputError, match="Two nodes have the key '1'"):
        db.refresh()


@on("sqlite")
def test_a_store_can_change_between_its_own_links_and_another_source(backend, db, other):
    backend.create(SAMPLE)
    other.create(SAMPLE[:6])
    db.init(**backend.settings)
    db.refresh()
    with tecc_db.connect(backend.url) as someone:
        someone.init(from_=other.url, **other.settings)
    assert db.refresh().links == 6
    assert not backend.run("SELECT name FROM sqlite_master WHERE type = 'trigger'")
    assert db.init(**backend.settings).capture == "triggers"
    db.refresh()
    assert_right(backend, SAMPLE)
