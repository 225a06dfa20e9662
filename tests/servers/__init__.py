"""Real database servers for tests and benchmarks. Nothing here needs pytest.

with start_server("postgresql") as server:
    url = server.fresh_url()
"""

import os

from .container import Container, docker_answers
from .mysql import MariaDB, OracleMySQL
from .neo4j import Neo4j
from .pgbouncer import PgBouncer, Pooled
from .postgresql import PostgreSQL, PostgreSQL18
from .process import Process
from .product import Product, ServerError, Settings, Setup
from .server import Host, Server

__all__ = ["KINDS", "Server", "ServerError", "family", "start_server", "url_variable"]

PRODUCTS: dict[str, Product] = {
    "postgresql": PostgreSQL(),
    "postgresql18": PostgreSQL18(),
    "pgbouncer": PgBouncer(),
    "mariadb": MariaDB(),
    "mysql8": OracleMySQL(),
    "neo4j5": Neo4j("5.26.30", java=17, entry_point="CommunityEntryPoint", apoc="5.26.19"),
    "neo4j-current": Neo4j("2026.08.1", java=21, entry_point="Neo4jCommunity"),
}
KINDS = tuple(PRODUCTS)
# Further servers that speak the SQL of another kind, and so can run its tests.
RELATIVES = {"postgresql": ("postgresql18", "pgbouncer"), "mariadb": ("mysql8",)}


def family(kind: str) -> str:
    """The kind whose tests this one can run."""
    return next((head for head, relatives in RELATIVES.items() if kind in relatives), kind)


def url_variable(kind: str) -> str:
    """The environment variable that names a running server to use in place of a new one."""
    return f"TECC_TEST_{kind.upper().replace('-', '_')}_URL"


def start_server(
    kind: str, settings: Settings | None = None, *, large: bool = False, local: bool = False
) -> Server:
    """Start a server on loopback and wait until it answers.

    `settings` go by the server's own names. `large` gives the memory and durability of a real
    installation, for benchmarks. `local` insists on a new local process.
    """
    if kind not in PRODUCTS:
        raise ValueError(f"Unknown kind of server {kind!r}. Choose from: {', '.join(KINDS)}.")
    product = PRODUCTS[kind]
    if not (settings or local) and (url := os.environ.get(url_variable(kind))):
        return Server.borrow(kind, product, url, url_variable(kind))
    setup = Setup.new(large=large, settings=settings)
    host: Host
    if kind == "pgbouncer":
        host = Pooled(setup)
    elif not local and docker_answers():
        host = Container(product, setup)
    else:
        host = Process(product, setup)
    return Server.start(kind, product, product.url(setup), host)
