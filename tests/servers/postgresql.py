"""PostgreSQL: a new database for each test."""

import signal
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from . import conda
from .process import find_program, run, unprivileged
from .product import LOOPBACK, Command, Image, Setup, new_database_name

QUICK = {
    # Without fsync a commit still reaches the operating system, so it survives the server's crash.
    "fsync": "off",
    # After a gap in the log, any commit beside the refresh costs one more scan, even autovacuum's.
    "autovacuum": "off",
    "full_page_writes": "off",
    "max_connections": 200,
    # So that one database can subscribe to another, without a pause before it starts.
    "wal_level": "logical",
    "wal_retrieve_retry_interval": "100ms",
}
LARGE = {"shared_buffers": "1GB"}
INITDB = ["--encoding=UTF8", "--locale=C.UTF-8"]


class PostgreSQL:
    """The version that the system has installed."""

    runs_as_root = False
    tag = "postgres:15.14-bookworm"

    def url(self, setup: Setup) -> str:
        return f"postgresql://postgres:{setup.password}@{LOOPBACK}:{setup.port}/postgres"

    def programs(self) -> Path:
        newest_first = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
        initdb = find_program("initdb", package="postgresql", also_in=newest_first)
        return Path(initdb).resolve().parent

    def install(self, folder: Path, setup: Setup) -> None:
        programs = self.programs()
        if setup.standby_of:
            copy = ["--write-recovery-conf", "--checkpoint=fast", f"--dbname={setup.standby_of}"]
            step = [str(programs / "pg_basebackup"), *copy]
        else:
            password = folder / "password"
            password.write_text(setup.password)
            password.chmod(0o644)
            account = ["--username=postgres", "--auth=scram-sha-256", f"--pwfile={password}"]
            step = [str(programs / "initdb"), *INITDB, *account]
        run([*step, "--no-sync", "--pgdata=data"], folder, **unprivileged())

    def command(self, folder: Path, setup: Setup) -> Command:
        address = ["-h", LOOPBACK, "-p", str(setup.port), "--unix_socket_directories="]
        server = str(self.programs() / "postgres")
        return Command(
            [server, "-D", "data", *address, *_settings(setup)],
            # An immediate shutdown: as abrupt as SIGKILL, but it takes the backends along.
            crash_signal=signal.SIGQUIT,
        )

    def image(self, setup: Setup) -> Image:
        environment = {
            "POSTGRES_PASSWORD": setup.password,
            "POSTGRES_INITDB_ARGS": " ".join(INITDB),
        }
        return Image(self.tag, 5432, environment, _settings(setup))

    def ping(self, url: str) -> None:
        execute(url, "SELECT 1")

    def fresh_url(self, url: str) -> str:
        name = new_database_name()
        execute(url, f"CREATE DATABASE {name}")
        return urlsplit(url)._replace(path=f"/{name}").geturl()


class PostgreSQL18(PostgreSQL):
    tag = "postgres:18-bookworm"

    def programs(self) -> Path:
        return conda.programs("postgresql", "18")


def _settings(setup: Setup) -> list[str]:
    settings = {**(LARGE if setup.large else QUICK), **setup.settings}
    return [f"--{name}={value}" for name, value in settings.items()]


def execute(url: str, *statements: str) -> list[tuple[Any, ...]]:
    """The rows of the last statement. Each commits on its own."""
    import psycopg

    with psycopg.connect(url, autocommit=True, connect_timeout=10) as connection:
        for statement in statements:
            cursor = connection.execute(statement.encode())
        return cursor.fetchall() if cursor.description else []
