"""Dumps and restores, made with each database's own programs."""

import os
import subprocess
from urllib.parse import unquote, urlsplit

from . import PRODUCTS, family
from .process import find_program
from .product import ServerError


def dump(kind: str, url: str, *options: str) -> bytes:
    """A script from `pg_dump` or `mariadb-dump`, which reads Oracle's MySQL too."""
    if family(kind) == "postgresql":
        return _output([str(PRODUCTS[kind].programs() / "pg_dump"), f"--dbname={url}", *options])
    return _mysql_client("mariadb-dump", url, *options)


def restore(kind: str, url: str, script: bytes, *options: str) -> None:
    """Runs a script with `psql` or `mariadb`, and raises `ServerError` at its first error."""
    if family(kind) == "postgresql":
        psql = [str(PRODUCTS[kind].programs() / "psql"), "--no-psqlrc", "--set=ON_ERROR_STOP=1"]
        _output([*psql, f"--dbname={url}", *options], script)
    else:
        _mysql_client("mariadb", url, *options, script=script)


def _mysql_client(name: str, url: str, *options: str, script: bytes = b"") -> bytes:
    parts = urlsplit(url)
    program = [find_program(name, package="mariadb-client"), "--no-defaults"]
    address = [f"--host={parts.hostname}", f"--port={parts.port}", f"--user={parts.username}"]
    if parts.scheme == "mysql":
        address.append("--ssl")
    arguments = [*program, *address, "--default-character-set=utf8mb4", parts.path[1:], *options]
    return _output(arguments, script, MYSQL_PWD=unquote(parts.password or ""))


def _output(arguments: list[str], script: bytes = b"", **environment: str) -> bytes:
    result = subprocess.run(
        arguments, input=script, capture_output=True, env=os.environ | environment, timeout=300
    )
    if result.returncode:
        raise ServerError(f"{arguments[0]} failed: {result.stderr.decode(errors='replace')}")
    return result.stdout
