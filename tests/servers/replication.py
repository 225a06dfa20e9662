"""Databases that follow another: a standby, a subscriber and a replica."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from urllib.parse import urlsplit

from . import PRODUCTS, mysql, postgresql, start_server
from .process import Process
from .product import LOOPBACK, ServerError, Settings, Setup, new_database_name
from .server import Server

# What a MariaDB needs to be a source. Oracle's MySQL has it by default.
ROW_LOG = {"log_bin": "binlog", "binlog_format": "ROW"}


@dataclass(frozen=True)
class Standby:
    primary: Server
    server: Server

    def url_of(self, url: str) -> str:
        """The standby's copy of a database on the primary."""
        return _moved(url, self.server)

    def catch_up(self, seconds: float = 60) -> None:
        # The commit flushes whatever earlier transactions wrote without waiting.
        flush = "SELECT pg_logical_emit_message(true, 'tests', '')"
        [(position,)] = postgresql.execute(self.primary.url, flush)
        arrived = f"SELECT pg_last_wal_replay_lsn() >= '{position}'"
        _wait(lambda: postgresql.execute(self.server.url, arrived) == [(True,)], seconds)

    def promote(self) -> None:
        postgresql.execute(self.server.url, "SELECT pg_promote()")


@contextmanager
def standby(primary: Server) -> Iterator[Standby]:
    """A streaming copy of a whole PostgreSQL, which had better be a new and small one."""
    product = PRODUCTS[primary.kind]
    setup = replace(Setup.new(), password=urlsplit(primary.url).password, standby_of=primary.url)
    with Server.start(primary.kind, product, product.url(setup), Process(product, setup)) as server:
        yield Standby(primary, server)


@dataclass(frozen=True)
class Subscriber:
    publisher_url: str
    url: str
    name: str

    def catch_up(self, seconds: float = 60) -> None:
        """Raises `ServerError` if replication has stopped."""
        copying = "SELECT 1 FROM pg_subscription_rel WHERE srsubstate <> 'r'"
        _wait(lambda: not postgresql.execute(self.url, copying), seconds)
        flush = "SELECT pg_logical_emit_message(true, 'tests', '')"
        [(position,)] = postgresql.execute(self.publisher_url, flush)
        arrived = (
            f"SELECT 1 FROM pg_stat_subscription WHERE subname = '{self.name}' "
            f"AND relid IS NULL AND latest_end_lsn >= '{position}'"
        )
        _wait(lambda: bool(postgresql.execute(self.url, arrived)), seconds)


@contextmanager
def subscriber(publisher_url: str, url: str, tables: str = "ALL TABLES") -> Iterator[Subscriber]:
    """Publishes `FOR tables` to the database at `url`, where they must exist already.

    Both databases may be on one server. The publication and the subscription share `name`.
    """
    name = new_database_name()
    # Made apart, since CREATE SUBSCRIPTION would wait for itself on a single server.
    slot = f"SELECT pg_create_logical_replication_slot('{name}', 'pgoutput')"
    postgresql.execute(publisher_url, f"CREATE PUBLICATION {name} FOR {tables}", slot)
    # In a container, the server knows itself by another port than we do.
    [(port,)] = postgresql.execute(publisher_url, "SHOW port")
    address = publisher_url.replace(f":{urlsplit(publisher_url).port}/", f":{port}/")
    postgresql.execute(
        url,
        f"CREATE SUBSCRIPTION {name} CONNECTION '{address}' PUBLICATION {name} "
        "WITH (create_slot = false)",
    )
    try:
        following = Subscriber(publisher_url, url, name)
        following.catch_up()
        yield following
    finally:
        postgresql.execute(url, f"DROP SUBSCRIPTION IF EXISTS {name}")


@dataclass(frozen=True)
class Replica:
    source: Server
    server: Server

    def url_of(self, url: str) -> str:
        """The replica's copy of a database on the source."""
        return _moved(url, self.server)

    def catch_up(self, seconds: float = 60) -> None:
        """Raises `ServerError` if replication has stopped."""
        [end] = mysql.execute(self.source.url, "SHOW MASTER STATUS")
        wait = f"SELECT MASTER_POS_WAIT('{end['File']}', {end['Position']}, {seconds}) AS events"
        if mysql.execute(self.server.url, wait)[0]["events"] in (None, -1):
            [status] = mysql.execute(self.server.url, "SHOW SLAVE STATUS")
            cause = status["Last_SQL_Error"] or status["Last_IO_Error"]
            raise ServerError(f"The replica has not caught up. {cause}")

    def promote(self) -> None:
        mysql.execute(self.server.url, "STOP SLAVE", "RESET SLAVE ALL")


@contextmanager
def replica(source: Server, settings: Settings | None = None) -> Iterator[Replica]:
    """A writable MySQL or MariaDB that repeats what `source` does from now on.

    So create the database afterwards. A MariaDB source needs the settings `ROW_LOG`.
    """
    with start_server(source.kind, settings, local=True) as server:
        ends = mysql.execute(source.url, "SHOW MASTER STATUS")
        if not ends:
            raise ServerError("The source keeps no binary log. Start it with ROW_LOG.")
        parts = urlsplit(source.url)
        mysql.execute(
            server.url,
            f"CHANGE MASTER TO MASTER_HOST = '{LOOPBACK}', MASTER_PORT = {parts.port}, "
            f"MASTER_USER = '{parts.username}', MASTER_PASSWORD = '{parts.password}', "
            f"MASTER_LOG_FILE = '{ends[0]['File']}', MASTER_LOG_POS = {ends[0]['Position']}, "
            f"MASTER_CONNECT_RETRY = 1, MASTER_SSL = {int(source.kind == 'mysql8')}",
            "START SLAVE",
        )
        yield Replica(source, server)


def _moved(url: str, server: Server) -> str:
    return urlsplit(url)._replace(netloc=urlsplit(server.url).netloc).geturl()


def _wait(arrived: Callable[[], bool], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not arrived():
        if time.monotonic() > deadline:
            raise ServerError(f"Replication has not caught up within {seconds} s.")
        time.sleep(0.05)
