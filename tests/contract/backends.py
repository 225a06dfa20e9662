"""Each backend as an application sees it: plain writes, and plain queries of the results."""

import time

import sqlalchemy as sa

from tests.servers import family
from tests.servers.neo4j import delete_data, drop_schema, drop_triggers, open_driver

DRIVERS = {"postgresql": "postgresql+psycopg", "mariadb": "mysql+pymysql", "sqlite": "sqlite"}
# How the names of the Neo4j indexes and constraints of a graph without --name begin.
OWN_INDEX = "tecc__"


class SqlBackend:
    is_sql = True
    has_triggers = True

    def __init__(self, kind, url):
        # `kind` tells which SQL to write, and `server` what exactly answers.
        self.kind, self.server, self.url = family(kind), kind, url
        options = {"poolclass": sa.NullPool} if kind == "sqlite" else {"pool_pre_ping": True}
        if kind == "pgbouncer":
            options["connect_args"] = {"prepare_threshold": None}
        address = sa.make_url(url).set(drivername=DRIVERS[self.kind])
        self.engine = sa.create_engine(address, **options)
        self.settings = {"table": "cables", "where": "up = 1", "node_table": "devices"}

    def run(self, *statements, **parameters):
        with self.engine.begin() as connection:
            for statement in statements:
                if parameters:
                    result = connection.execute(sa.text(statement), parameters)
                else:
                    result = connection.exec_driver_sql(
                        statement, execution_options={"no_parameters": True}
                    )
            return [tuple(row) for row in result] if result.returns_rows else None

    def create(self, links=(), nodes=()):
        self.run(
            "CREATE TABLE devices (id BIGINT PRIMARY KEY, note TEXT)",
            "CREATE TABLE cables (id BIGINT PRIMARY KEY, source BIGINT, target BIGINT, "
            "up INTEGER DEFAULT 1, note TEXT)",
        )
        self.fill(links, nodes)

    def fill(self, links, nodes=()):
        devices = [{"id": node} for node in {*nodes, *(end for link in links for end in link)}]
        cables = [{"id": i, "a": a, "b": b} for i, (a, b) in enumerate(links)]
        with self.engine.begin() as connection:
            if devices:
                connection.execute(sa.text("INSERT INTO devices (id) VALUES (:id)"), devices)
            if cables:
                connection.execute(sa.text(self.ADD_LINK), cables)

    ADD_LINK = "INSERT INTO cables (id, source, target) VALUES (:id, :a, :b)"

    def add_node(self, node):
        self.run("INSERT INTO devices (id) VALUES (:id)", id=node)

    def remove_node(self, node):
        self.run(
            "DELETE FROM cables WHERE source = :id OR target = :id",
            "DELETE FROM devices WHERE id = :id",
            id=node,
        )

    def add_link(self, link, a, b):
        self.run(self.ADD_LINK, id=link, a=a, b=b)

    def remove_link(self, link):
        self.run("DELETE FROM cables WHERE id = :id", id=link)

    def move_link(self, link, a, b):
        self.run("UPDATE cables SET source = :a, target = :b WHERE id = :id", id=link, a=a, b=b)

    def set_up(self, link, up):
        self.run("UPDATE cables SET up = :up WHERE id = :id", id=link, up=int(up))

    def touch_irrelevant(self):
        self.run("UPDATE cables SET note = 'x', source = source", "UPDATE devices SET note = 'x'")

    def corrupt_a_label(self, node):
        self.run("UPDATE tecc_nodes SET zone = zone + 1000 WHERE node_id = :id", id=node)

    def break_capture(self):
        on = " ON cables" if self.kind == "postgresql" else ""
        self.run(f"DROP TRIGGER tecc_capture_links{'' if on else '_delete'}{on}")

    def set_format(self, version):
        self.run("UPDATE tecc_alembic_version SET version_num = :v", v=version)

    def stored(self, prefix="tecc_"):
        """({node: (component, zone, island)}, {link: (kind, chain, position, offset, cut off)})"""
        nodes = self.run(f"SELECT node_id, component, zone, island FROM {prefix}nodes")
        links = self.run(
            "SELECT link_id, kind, chain, position, ring_offset, nodes_cut_off "
            f"FROM {prefix}cut_links"
        )
        return {row[0]: row[1:] for row in nodes}, {row[0]: row[1:] for row in links}

    def island_sizes(self, prefix="tecc_"):
        return dict(self.run(f"SELECT island, size FROM {prefix}islands"))

    def everything(self):
        """The whole schema and all data."""
        inspector = sa.inspect(self.engine)
        catalog = {
            "sqlite": "SELECT name, sql FROM sqlite_master",
            "postgresql": "SELECT relname FROM pg_class "
            "WHERE relnamespace = 'public'::regnamespace "
            "UNION ALL SELECT proname FROM pg_proc WHERE pronamespace = 'public'::regnamespace "
            "UNION ALL SELECT tgname FROM pg_trigger",
            "mariadb": "SELECT trigger_name FROM information_schema.triggers "
            "WHERE trigger_schema = DATABASE()",
        }
        tables = {
            table: (
                [column["name"] for column in inspector.get_columns(table)],
                sorted(self.run(f"SELECT * FROM {table}"), key=repr),
            )
            for table in inspector.get_table_names()
        }
        return tables, inspector.get_view_names(), sorted(self.run(catalog[self.kind]), key=repr)

    def close(self):
        self.engine.dispose()


def account(backend, name, *grants):
    url = sa.make_url(backend.url)
    name += url.database[-12:]
    keyword = "PASSWORD" if backend.kind == "postgresql" else "IDENTIFIED BY"
    create = f"CREATE USER {name} {keyword} 'pw-1'"
    backend.run(create, *(f"GRANT {grant} TO {name}" for grant in grants))
    url = url.set(username=name, password="pw-1")
    return SqlBackend(backend.server, url.render_as_string(False))


class Neo4jBackend:
    is_sql = False

    def __init__(self, kind, url):
        self.kind, self.server, self.url = kind, kind, url
        self.has_triggers = kind == "neo4j5"
        self.driver = open_driver(url)
        self.settings = {"label": "Device", "type": "CABLE", "key": "id", "link_key": "id"}
        self._inherits_indexes = False

    def wipe(self):
        """Empties the database but for the indexes of an earlier `init`, which are then empty too.

        After any change of schema Neo4j plans every query again, which takes most of a test's time.
        A test that compares `everything` before and after an installation still starts with none.
        """
        if self.has_triggers:
            drop_triggers(self.driver)
        drop_schema(self.driver, keep=f"{OWN_INDEX}.*")
        delete_data(self.driver)
        self._inherits_indexes = True

    def run(self, *statements, on=None, **parameters):
        with self.driver.session(database=on, notifications_min_severity="OFF") as session:
            return session.execute_write(
                lambda tx: [[tuple(r) for r in tx.run(s, parameters)] for s in statements][-1]
            )

    def _drop_inherited_indexes(self, spared=()):
        """All but those on the `spared` labels and types, unless an `init` has taken them over."""
        if self._inherits_indexes and not self.run("MATCH (g:TeccGraph) RETURN g.id"):
            indexes = self.run("SHOW INDEXES YIELD name, labelsOrTypes, owningConstraint")
            for name, tokens, constraint in indexes:
                if name.startswith(OWN_INDEX) and not tokens[0].startswith(spared):
                    self.run(f"DROP {'CONSTRAINT' if constraint else 'INDEX'} $name", name=name)

    def create(self, links=(), nodes=()):
        # Neo4j counts a label with an index as in use.
        self._drop_inherited_indexes(spared=("Tecc", "Device", "CABLE"))
        self.fill(links, nodes)

    def fill(self, links, nodes=()):
        nodes = sorted({*nodes, *(end for link in links for end in link)})
        place = {node: index for index, node in enumerate(nodes)}
        self.run(
            "UNWIND $nodes AS id CREATE (n:Device {id: id}) WITH collect(n) AS made "
            "UNWIND $links AS link WITH made[link[1]] AS a, made[link[2]] AS b, link "
            "CREATE (a)-[:CABLE {id: link[0]}]->(b)",
            nodes=nodes,
            links=[[i, place[a], place[b]] for i, (a, b) in enumerate(links)],
        )

    ADD_LINK = "MATCH (a:Device {id: $a}), (b:Device {id: $b}) CREATE (a)-[:CABLE {id: $id}]->(b)"

    def add_node(self, node):
        self.run("CREATE (:Device {id: $id})", id=node)

    def remove_node(self, node):
        self.run("MATCH (n:Device {id: $id}) DETACH DELETE n", id=node)

    def add_link(self, link, a, b):
        self.run(self.ADD_LINK, id=link, a=a, b=b)

    def remove_link(self, link):
        self.run("MATCH ()-[r {id: $id}]->() DELETE r", id=link)

    def move_link(self, link, a, b):
        self.remove_link(link)
        self.add_link(link, a, b)

    def set_up(self, link, up):
        # As apoc.refactor.setType does, this copies our properties along with the user's.
        self.run(
            f"MATCH (a)-[r {{id: $id}}]->(b) CREATE (a)-[s:{'CABLE' if up else 'SPARE'}]->(b) "
            + ("SET s = properties(r)" if self.has_triggers else "SET s.id = r.id")
            + " DELETE r",
            id=link,
        )

    def touch_irrelevant(self):
        self.run(
            "MATCH (n:Device) SET n.note = 'x', n.id = n.id",
            "MATCH ()-[r:CABLE]->() SET r.note = 'x'",
            "CREATE (:Person {id: 'p'})-[:KNOWS {id: 'k'}]->(:Person)",
        )

    def corrupt_a_label(self, node):
        with (
            self.driver.session() as session,
            session.begin_transaction(metadata={"tecc": "past the trigger"}) as tx,
        ):
            tx.run("MATCH (n:Device {id: $id}) SET n.tecc_zone = n.tecc_zone + 1000", id=node)

    def break_capture(self):
        self.run("CALL apoc.trigger.stop('neo4j', 'tecc_capture')", on="system")
        wait_until(lambda: self.run("CALL apoc.trigger.list() YIELD paused") == [(True,)])

    def set_format(self, version):
        self.run("MATCH (g:TeccGraph) SET g.format = $v", v=version)

    def stored(self, prefix="tecc_", key="id"):
        p = prefix
        nodes = self.run(
            f"MATCH (n) WHERE n.{p}component IS NOT NULL "
            f"RETURN n.{key}, n.{p}component, n.{p}zone, n.{p}island"
        )
        links = self.run(
            f"MATCH ()-[r]->() WHERE r.{p}cut IS NOT NULL RETURN r.id, r.{p}cut, r.{p}chain, "
            f"r.{p}position, r.{p}offset, r.{p}nodes_cut_off"
        )
        return {row[0]: row[1:] for row in nodes}, {row[0]: row[1:] for row in links}

    def island_sizes(self, prefix="tecc_"):
        suffix = prefix.removeprefix("tecc").removesuffix("_")
        return dict(self.run(f"MATCH (i:TeccIsland{suffix}) RETURN i.island, i.size"))

    def everything(self):
        self._drop_inherited_indexes()
        self._inherits_indexes = False
        queries = [
            "MATCH (n) RETURN elementId(n), labels(n), properties(n)",
            "MATCH ()-[r]->() RETURN elementId(r), type(r), properties(r)",
            "SHOW INDEXES YIELD name",
            "SHOW CONSTRAINTS YIELD name",
            *(["CALL apoc.trigger.list() YIELD name"] if self.has_triggers else []),
        ]
        return [sorted(self.run(query), key=lambda row: row[0]) for query in queries]

    def close(self):
        self.driver.close()


def open_backend(kind, url):
    return (Neo4jBackend if kind.startswith("neo4j") else SqlBackend)(kind, url)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
