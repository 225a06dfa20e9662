"""PgBouncer in transaction mode, in front of a PostgreSQL of its own."""

from dataclasses import replace
from pathlib import Path

from .postgresql import PostgreSQL
from .process import Process, find_program
from .product import LOOPBACK, Command, Settings, Setup, free_port
from .server import Server

POOLING = {
    "pool_mode": "transaction",
    # Even a lone client changes connection between transactions, as it would on a busy pool.
    "min_pool_size": 3,
    "server_round_robin": 1,
    # Each test leaves a pool behind.
    "server_lifetime": 20,
    "server_login_retry": 0,
    "log_connections": 0,
    "log_disconnections": 0,
}


class PgBouncer(PostgreSQL):
    def __init__(self, upstream_port: int = 0) -> None:
        self._upstream_port = upstream_port

    def install(self, folder: Path, setup: Setup) -> None:
        (folder / "users.txt").write_text(f'"postgres" "{setup.password}"\n')
        (folder / "users.txt").chmod(0o644)

    def command(self, folder: Path, setup: Setup) -> Command:
        settings = {
            "listen_addr": LOOPBACK,
            "listen_port": setup.port,
            "unix_socket_dir": "",
            "auth_type": "scram-sha-256",
            "auth_file": "users.txt",
            "auth_user": "postgres",
            **POOLING,
            **setup.settings,
        }
        lines = ["[databases]", f"* = host={LOOPBACK} port={self._upstream_port}", "[pgbouncer]"]
        lines += [f"{name} = {value}" for name, value in settings.items()]
        (folder / "pgbouncer.ini").write_text("\n".join([*lines, ""]))
        (folder / "pgbouncer.ini").chmod(0o644)
        program = find_program("pgbouncer", package="pgbouncer", also_in=[Path("/usr/sbin")])
        return Command([program, "pgbouncer.ini"])


class Pooled:
    """The two processes as one host. Settings go to the pooler."""

    def __init__(self, setup: Setup) -> None:
        upstream = replace(setup, port=free_port(), settings={})
        self._pooler = Process(PgBouncer(upstream.port), setup)
        self._database = Process(PostgreSQL(), upstream)
        self._direct_url = PostgreSQL().url(upstream)

    def launch(self, settings: Settings | None = None) -> None:
        Server.start("postgresql", PostgreSQL(), self._direct_url, self._database)
        self._pooler.launch(settings)

    def halt(self, *, cleanly: bool = False) -> None:
        self._database.halt(cleanly=cleanly)
        self._pooler.halt(cleanly=cleanly)

    def remove(self) -> None:
        self._database.remove()
        self._pooler.remove()

    def is_running(self) -> bool:
        return self._database.is_running() and self._pooler.is_running()

    def log(self) -> str:
        return self._database.log() + self._pooler.log()
