"""`read` inside the caller's transaction, of SQLAlchemy's objects, and of other dialects."""

import re

import pytest
import sqlalchemy as sa
from sqlalchemy import orm
from sqlalchemy.dialects import registry
from sqlalchemy.dialects.sqlite.pysqlite import SQLiteDialect_pysqlite

import tecc_db
from tecc_db import InputError
from tests.contract.support import NEO4J, SAMPLE, SQL, install, on
from tests.cookbook import ROOT

RING = [(1, 2), (2, 3), (3, 1)]


class Base(orm.DeclarativeBase):
    pass


class Cable(Base):
    __tablename__ = "cables"
    id: orm.Mapped[int] = orm.mapped_column(primary_key=True)
    near: orm.Mapped[int] = orm.mapped_column("source")
    far: orm.Mapped[int] = orm.mapped_column("target")
    note: orm.Mapped[str | None]


class Device(Base):
    __tablename__ = "devices"
    id: orm.Mapped[int] = orm.mapped_column(primary_key=True)


def example(number):
    """The names that one of the manual's provisioning scripts defines."""
    page = (ROOT / "docs/python.md").read_text().partition("## Refuse a change")[2]
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[number], names := {})
    return names


def test_the_manuals_first_example():
    page = (ROOT / "docs/python.md").read_text()
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], names := {})
    assert names["network"].summary.links == 4


@on(*SQL)
def test_a_connection_is_read_with_its_writes_and_left_as_it_was(backend, db):
    install(backend, db, RING)
    before = backend.everything()
    with backend.engine.connect() as connection:
        assert tecc_db.read(connection, table="cables").summary.bridges == 0
        with connection.begin() as transaction:  # which fails if the reading left one open
            connection.execute(sa.text("DELETE FROM cables WHERE id = 0"))
            for options in ({}, backend.settings, {"query": "SELECT source, target FROM cables"}):
                assert tecc_db.read(connection, **options).summary.bridges == 2
            for wrong in ({"query": "SELECT nonsense"}, {"table": "cables", "where": "x = 1"}):
                with pytest.raises(InputError):
                    tecc_db.read(connection, **wrong)
            connection.execute(sa.text("DELETE FROM cables WHERE id = 1"))
            assert tecc_db.read(connection).summary.links == 1
            transaction.rollback()
        assert backend.everything() == before
        with pytest.raises(InputError, match="use `read`"):
            tecc_db.connect(connection)
    with backend.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        assert tecc_db.read(connection).summary.links == 3
        connection.execute(sa.text("DELETE FROM cables WHERE id = 0"))
        assert backend.run("SELECT count(*) FROM cables") == [(2,)]


@on(*SQL)
def test_a_session_with_models_tables_and_selects(backend):
    backend.create(RING, [9])
    odd = "100% o'k \\ :x"
    with orm.Session(backend.engine) as session:
        assert tecc_db.read(session, Cable, nodes=Device).summary.nodes == 4
        assert not session.in_transaction()
        session.add(Cable(id=7, near=3, far=9, note=odd))  # not even flushed
        renamed = sa.select(Cable.near.label("a"), Cable.far.label("z")).where(Cable.note == odd)
        for network in (
            tecc_db.read(session, Cable, where=Cable.note == odd),
            tecc_db.read(session, table=Cable.__table__, where="id = 7", source=Cable.near),
            tecc_db.read(session, query=renamed, source="a", target="z"),
            tecc_db.read(session, sa.select(Cable), where=Cable.note == odd),
            tecc_db.read(session.query(Cable).filter(Cable.id.in_([7, 8]))),
        ):
            assert network.what_if(between=[(3, 9)], anchors=3).cut_off == [9]
            assert network.summary.links == 1
        assert tecc_db.read(backend.url, sa.select(Cable)).summary.links == 3
        session.commit()
    assert tecc_db.read(backend.engine, Cable).summary.links == 4
    with tecc_db.connect(backend.url) as db:
        assert db.init(table=Cable, node_table=Device).capture == "triggers"


@on("postgresql")
def test_a_query_cannot_write_in_the_callers_transaction_or_change_its_settings(backend):
    backend.create(RING)
    backend.run(
        "CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM cables RETURNING 1'"
    )
    settings = sa.text("SELECT name, setting FROM pg_settings")
    with backend.engine.begin() as connection:
        before = connection.execute(settings).all()
        with pytest.raises(InputError, match="only read"):
            tecc_db.read(connection, query="SELECT wipe() AS source, 2 AS target")
        assert tecc_db.read(connection, table="cables", schema="public").summary.links == 3
        assert connection.execute(settings).all() == before


@on("postgresql")
def test_the_manuals_script_refuses_to_create_a_bridge_in_postgresql(backend):
    backend.create(SAMPLE)
    script = example(0)
    script["retire"](backend.engine, 0)
    with pytest.raises(script["Unsafe"]):
        script["retire"](backend.engine, 6)
    assert sorted(backend.run("SELECT id FROM cables")) == [(link,) for link in range(1, 12)]


@on(*NEO4J)
def test_the_manuals_script_refuses_to_create_a_bridge_in_neo4j(backend):
    backend.create(SAMPLE)
    script = example(1)
    with backend.driver.session() as session:
        session.execute_write(script["retire"], 0)
        with pytest.raises(script["Unsafe"]):
            session.execute_write(script["retire"], 6)
    found = backend.run("MATCH ()-[r:CABLE]->() RETURN r.id ORDER BY r.id")
    assert found == [(link,) for link in range(1, 12)]


@on(*NEO4J)
def test_a_neo4j_transaction_is_read_with_its_writes_and_left_open(backend, db):
    install(backend, db, RING)
    query = "MATCH (a)-[r:CABLE]->(b) RETURN a.id AS source, b.id AS target"
    with backend.driver.session() as session, session.begin_transaction() as tx:
        tx.run("MATCH ()-[r:CABLE {id: 0}]->() DELETE r")
        for options in ({}, backend.settings, {"query": query}):
            assert tecc_db.read(tx, **options).summary.bridges == 2
        with pytest.raises(InputError, match="only read"):
            tecc_db.read(tx, query="CREATE (a:Device) RETURN a AS source, a AS target")
        with pytest.raises(InputError, match="not in use"):
            tecc_db.read(tx, label="Devise", type="CABLE")
        tx.run("CREATE (:Pump {id: 1})-[:PIPE]->(:Pump {id: 2})")
        assert tecc_db.read(tx, label="Pump", type="PIPE", key="id").summary.links == 1
        assert backend.run("MATCH ()-[r:CABLE]->() RETURN count(r)") == [(3,)]
        tx.commit()
    assert backend.run("MATCH (n:Device) RETURN count(n), count{ ()-[:CABLE]->() }") == [(3, 2)]


class OtherDialect(SQLiteDialect_pysqlite):
    """A real database under a name that tecc_db does not know."""

    name = "other"
    supports_statement_cache = True


class OtherDriver(SQLiteDialect_pysqlite):
    driver = "other"
    supports_statement_cache = True


registry.register("other", __name__, "OtherDialect")
registry.register("sqlite.other", __name__, "OtherDriver")


@on("sqlite")
def test_another_dialect_is_read_with_a_query(backend, tmp_path):
    backend.create(RING, [9])
    url = backend.url.replace("sqlite:", "other:")
    options = {"query": "SELECT * FROM cables", "node_query": "SELECT id FROM devices"}
    network = tecc_db.read(url, **options, where="id > 0")
    assert (network.summary.nodes, network.what_if(1, anchors=1).cut_off) == (4, [2])
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
        connection.execute(sa.text("DELETE FROM cables WHERE id = 0"))
        assert tecc_db.read(connection, Cable).summary.links == 2
    with tecc_db.connect(tmp_path / "store.db") as store:
        store.init(from_=url, **options)
        assert store.refresh().cut_pairs == 3
    for address, wrong, message in (
        (url, {}, "one of --query and --table"),
        (url, {"query": "DELETE FROM cables RETURNING *"}, "only read"),
        (url, {"query": "SELECT nonsense"}, "refused the query"),
        ("postgress://me@localhost/net", {}, "Did you mean 'postgres"),
    ):
        with pytest.raises(InputError, match=message):
            tecc_db.read(address, **wrong)


@on("sqlite")
def test_a_connection_of_another_driver(backend, db):
    install(backend, db, RING)
    engine = sa.create_engine(
        backend.url.replace("sqlite:", "sqlite+other:"), poolclass=sa.NullPool
    )
    with engine.connect() as connection:
        connection.execute(sa.text("DELETE FROM cables WHERE id = 0"))
        for options in ({}, backend.settings):
            assert tecc_db.read(connection, **options).what_if(1, anchors=1).cut_off == [2]
