"""A database with a small network in it, and the three parties who use it.

`admin` causes the faults, `app` writes links, and tecc_db connects to `url`. On the SQL servers
each has an account of its own, and only the first is a superuser.
"""

from contextlib import ExitStack

import sqlalchemy as sa

from tests.contract.backends import open_backend
from tests.servers import family, mysql, postgresql, start_server
from tests.servers.replication import ROW_LOG

RING = 12
# A chord of the ring that only the administrator moves, so no writer's change can mend it.
CHORD = 50
# A writer's ids begin at its hub. The hub's own link keeps InnoDB's gap locks apart.
HUBS = (100, 200)
OWN_DEVICES, OWN_LINKS = 6, 10
LINKS = {
    **{node: (node, (node + 1) % RING) for node in range(RING)},
    CHORD: (0, 6),
    **{hub: (hub, index) for index, hub in enumerate(HUBS)},
}
DEVICES = [*range(RING), *(hub + n for hub in HUBS for n in range(OWN_DEVICES))]
MYSQL_SETTINGS = {**ROW_LOG, "log_bin_trust_function_creators": 1}


class Site:
    def __init__(self, kind, folder, server=None):
        self.kind, self.family, self.folder = kind, family(kind), folder
        self.resources = ExitStack()
        self.server = server
        self.admin = self.app = self.url = None

    def __enter__(self):
        if self.kind != "sqlite" and self.server is None:
            settings = MYSQL_SETTINGS if self.family == "mariadb" else None
            self.server = self.resources.enter_context(
                start_server(self.kind, settings, local=not self.kind.startswith("neo4j"))
            )
        return self

    def __exit__(self, *_):
        self._disconnect()
        self.resources.close()

    def _disconnect(self):
        for party in (self.admin, self.app):
            if party:
                party.close()


class SqlSite(Site):
    settings = {"table": "cables", "where": "up = 1", "node_table": "devices"}  # noqa: RUF012

    def build(self):
        self.move_to(self.empty_database())
        self.admin.create(nodes=DEVICES)
        for link, ends in LINKS.items():
            self.admin.add_link(link, *ends)
        self.grant("cables", "devices")

    def empty_database(self):
        if self.kind == "sqlite":
            return f"sqlite:///{self.folder}/{len(list(self.folder.glob('*.db')))}.db"
        self.make_accounts(self.server)
        url = self.server.fresh_url()
        if self.family == "postgresql":
            postgresql.execute(url, "GRANT CREATE ON SCHEMA public TO keeper")
        return url

    def make_accounts(self, server):
        if self.family == "mariadb":
            mysql.execute(
                server.url,
                "CREATE USER IF NOT EXISTS keeper IDENTIFIED BY 'pw-1', app IDENTIFIED BY 'pw-1'",
                "ALTER USER keeper ACCOUNT UNLOCK",
                "GRANT ALL ON `test%`.* TO keeper",
            )
        elif not postgresql.execute(server.url, "SELECT 1 FROM pg_roles WHERE rolname = 'app'"):
            accounts = (f"CREATE USER {name} PASSWORD 'pw-1'" for name in ("keeper", "app"))
            postgresql.execute(server.url, *accounts)

    def grant(self, *tables):
        for table in tables:
            if self.family == "postgresql":
                self.admin.run(f"ALTER TABLE {table} OWNER TO keeper")
            if self.family != "sqlite":
                self.admin.run(f"GRANT SELECT, INSERT, UPDATE, DELETE ON {table} TO app")

    def move_to(self, url):
        def account(name):
            return sa.make_url(url).set(username=name, password="pw-1").render_as_string(False)

        self._disconnect()
        if self.kind == "sqlite":
            self.url = url
            # The busy timeout that docs/sqlite.md asks of an application.
            self.admin, self.app = (open_backend("sqlite", f"{url}?timeout=60") for _ in range(2))
            return
        if self.kind == "pgbouncer":
            # Dumps and restores change their session, so they go round the pooler.
            [(port,)] = postgresql.execute(url, "SHOW port")
            direct = sa.make_url(url).set(port=int(port)).render_as_string(False)
            self.admin = open_backend("postgresql", direct)
        else:
            self.admin = open_backend(self.kind, url)
        self.url, self.app = account("keeper"), open_backend(self.kind, account("app"))

    def network(self):
        links = self.admin.run("SELECT id, source, target FROM cables WHERE up = 1")
        devices = self.admin.run("SELECT id FROM devices")
        return {link: (a, b) for link, a, b in links}, [device for (device,) in devices]

    def chord_move(self, table="cables", target="target"):
        """A statement that changes the results, and neither the ids nor the number of rows."""
        return f"UPDATE {table} SET {target} = 2 + {target} % 7 WHERE id = {CHORD}"


class Neo4jSite(Site):
    settings = {  # noqa: RUF012
        "label": "Device",
        "type": "CABLE",
        "key": "id",
        "link_key": "id",
        "where": "r.up = 1",
    }

    def connect(self):
        self._disconnect()
        self.admin, self.app = (open_backend(self.kind, self.url) for _ in range(2))

    def build(self):
        self.url = self.server.fresh_url()
        self.connect()
        self.admin.create(nodes=DEVICES)
        for link, ends in LINKS.items():
            self.admin.add_link(link, *ends)
        self.admin.run("MATCH ()-[r:CABLE]->() SET r.up = 1")

    def network(self):
        links = self.admin.run(
            "MATCH (a:Device)-[r:CABLE {up: 1}]->(b:Device) RETURN r.id, a.id, b.id"
        )
        devices = self.admin.run("MATCH (n:Device) RETURN n.id")
        return {link: (a, b) for link, a, b in links}, [device for (device,) in devices]

    def chord_move(self):
        return (
            f"MATCH (a:Device {{id: 0}})-[r:CABLE {{id: {CHORD}}}]->(old) "
            "MATCH (b:Device {id: 2 + old.id % 7}) "
            f"CREATE (a)-[:CABLE {{id: {CHORD}, up: 1}}]->(b) DELETE r"
        )


def open_site(kind, folder, server=None):
    """Starts a server of its own, unless it is given one."""
    return (Neo4jSite if kind.startswith("neo4j") else SqlSite)(kind, folder, server)
