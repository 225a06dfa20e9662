"""MariaDB and Oracle's MySQL: a new database for each test."""

from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from . import conda
from .process import find_program, run, unprivileged
from .product import LOOPBACK, Command, Image, Settings, Setup, new_database_name

# At level 2 a commit still reaches the operating system, so it survives the server's crash.
QUICK = {"innodb_flush_log_at_trx_commit": 2, "innodb_doublewrite": 0}
LARGE = {"innodb_buffer_pool_size": "1G"}
ORACLE_VERSION = "8.0.33"


class _Family:
    runs_as_root = False
    scheme: str
    quick: Settings

    def url(self, setup: Setup) -> str:
        return f"{self.scheme}://root:{setup.password}@{LOOPBACK}:{setup.port}/mysql"

    def ping(self, url: str) -> None:
        execute(url, "SELECT 1")

    def fresh_url(self, url: str) -> str:
        name = new_database_name()
        execute(url, f"CREATE DATABASE {name} CHARACTER SET utf8mb4")
        return urlsplit(url)._replace(path=f"/{name}").geturl()

    def _settings(self, setup: Setup) -> list[str]:
        settings = {
            "character_set_server": "utf8mb4",
            "server_id": setup.port,
            **(LARGE if setup.large else {**QUICK, **self.quick}),
            **setup.settings,
        }
        return [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]

    def _serving(self, folder: Path, setup: Setup) -> list[str]:
        account = folder / "account.sql"
        # Unlogged, or a replica would take its source's password.
        account.write_text(
            f"SET sql_log_bin = 0;\nALTER USER root@localhost IDENTIFIED BY '{setup.password}';\n"
        )
        account.chmod(0o644)
        address = [f"--bind-address={LOOPBACK}", f"--port={setup.port}", f"--socket={folder}/sock"]
        return [*_files(folder), *self._settings(setup), *address, f"--init-file={account}"]


class MariaDB(_Family):
    scheme = "mariadb"
    quick: Settings = {"innodb_log_file_size": "32M", "debug_no_sync": 1}  # noqa: RUF012

    def install(self, folder: Path, setup: Setup) -> None:
        options = [*_files(folder), *self._settings(Setup.new(large=setup.large))]
        # --force skips a look-up of the machine's name.
        options += ["--skip-test-db", "--force"]
        run([_mariadb("mariadb-install-db"), *options], folder, **unprivileged())

    def command(self, folder: Path, setup: Setup) -> Command:
        return Command([_mariadb("mariadbd"), *self._serving(folder, setup)])

    def image(self, setup: Setup) -> Image:
        environment = {"MARIADB_ROOT_PASSWORD": setup.password}
        return Image("mariadb:10.11.14", 3306, environment, self._settings(setup))


class OracleMySQL(_Family):
    """With its own defaults: a row-based binary log, TLS and `caching_sha2_password`."""

    scheme = "mysql"
    quick: Settings = {  # noqa: RUF012
        "innodb_redo_log_capacity": "32M",
        "innodb_flush_method": "nosync",
        "sync_binlog": 0,
    }

    def program(self) -> str:
        return str(conda.programs("mysql-server", ORACLE_VERSION) / "mysqld")

    def install(self, folder: Path, setup: Setup) -> None:
        options = [*_files(folder), *self._settings(setup), "--initialize-insecure"]
        run([self.program(), *options], folder, **unprivileged())

    def command(self, folder: Path, setup: Setup) -> Command:
        options = [*self._serving(folder, setup), "--secure-file-priv=NULL", "--mysqlx=OFF"]
        return Command([self.program(), *options])

    def image(self, setup: Setup) -> Image:
        environment = {"MYSQL_ROOT_PASSWORD": setup.password}
        return Image(f"mysql:{ORACLE_VERSION}", 3306, environment, self._settings(setup))


def _mariadb(name: str) -> str:
    return find_program(name, package="mariadb-server", also_in=[Path("/usr/sbin")])


def _files(folder: Path) -> list[str]:
    return ["--no-defaults", f"--datadir={folder / 'data'}", f"--tmpdir={folder}"]


def execute(url: str, *statements: str) -> list[dict[str, Any]]:
    """The rows of the last statement."""
    import pymysql

    parts = urlsplit(url)
    with pymysql.connect(
        host=parts.hostname,
        port=parts.port or 3306,
        user=unquote(parts.username or ""),
        password=unquote(parts.password or ""),
        read_timeout=120,
        autocommit=True,
        # Oracle's server takes a first password only over TLS.
        ssl_disabled=parts.scheme == "mariadb",
    ) as connection:
        cursor = connection.cursor(pymysql.cursors.DictCursor)
        for statement in statements:
            cursor.execute(statement)
        return list(cursor.fetchall())
