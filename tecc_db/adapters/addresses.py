"""What kind of source an address names, and how it is stored. Imports no library."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlencode

from tecc_db.errors import InputError
from tecc_db.model.source import API, FILE, MEMORY, NEO4J, OTHER_SQL, SQL

# Scheme: module and class name in both `sql.dialects` and `sql.capture`.
DIALECTS = {
    "sqlite": "SQLite",
    "postgresql": "PostgreSQL",
    "postgres": "PostgreSQL",
    "mysql": "MySQL",
    "mariadb": "MySQL",
}
_SQLITE_SUFFIXES = (".db", ".sqlite", ".sqlite3")
# A password may hold a raw "/" or "?", which SQLAlchemy accepts, so the last "@" ends it.
_URL = re.compile(
    r"(?P<scheme>[\w+]+)://(?:(?P<user>[^:/?]*)(?::(?!\d+[/?][^@]*=)(?P<password>.*))?@)?"
    r"(?P<place>[^?]*)(?:\?(?P<query>.*))?",
    re.DOTALL,
)
_SECRET = re.compile("password|passwd|pwd|secret|token", re.IGNORECASE)
_ANY_PASSWORD = "TECC_SOURCE_PASSWORD"
_PASSWORDS = {
    "postgres": "PGPASSWORD",
    "postgresql": "PGPASSWORD",
    "mysql": "MYSQL_PWD",
    "mariadb": "MYSQL_PWD",
    "neo4j": "NEO4J_PASSWORD",
    "bolt": "NEO4J_PASSWORD",
}


def library_of(thing: Any) -> str:
    """`sqlalchemy` or `neo4j` for an object or a model of theirs, without importing either."""
    classes = (*type(thing).__mro__, *(thing.__mro__ if isinstance(thing, type) else ()))
    homes = {kind.__module__.partition(".")[0] for kind in classes}
    if isinstance(thing, type) and hasattr(thing, "__mapper__"):
        return "sqlalchemy"
    return next((name for name in ("sqlalchemy", "neo4j") if name in homes), "")


def is_open_transaction(address: Any) -> bool:
    """Whether it is a connection, session or transaction whose course is its owner's to decide."""
    if library_of(address) == "neo4j":
        return hasattr(address, "run")
    return library_of(address) == "sqlalchemy" and hasattr(address, "execute")


def kind_of(address: Any) -> str:
    if not isinstance(address, str | os.PathLike):
        if library_of(address) != "sqlalchemy":
            return NEO4J if library_of(address) == "neo4j" else MEMORY
        bind = address.get_bind() if getattr(address, "bind", None) is not None else address
        url = getattr(getattr(bind, "engine", None), "url", bind)
        return _kind_of_sql(url.drivername) if hasattr(url, "drivername") else SQL
    text = os.fspath(address)
    if re.match(r"(neo4j|bolt)(\+\w+)?://", text, re.IGNORECASE):
        return NEO4J
    if re.match("https?://", text, re.IGNORECASE):
        return API
    if scheme := re.match(r"([\w+]+)://", text):
        return _kind_of_sql(scheme[1])
    if "://" in text or text.endswith(_SQLITE_SUFFIXES) or _is_sqlite_file(text):
        return SQL
    if os.path.exists(text):  # noqa: PTH110 - unlike Path's, it never raises
        return FILE
    # The SQL adapter refuses a mistyped URL without repeating its password.
    return FILE if Path(text).suffix and "@" not in text and not is_mistyped_url(text) else SQL


def is_mistyped_url(text: str) -> bool:
    """Whether what is no URL was meant as one, and so may hold a secret."""
    pattern = rf"^\s*[\w+]{{2,}} ?:+ ?/|^..+:.*@|({_SECRET.pattern})\s*="
    return bool(re.search(pattern, text, re.IGNORECASE | re.DOTALL))


def _kind_of_sql(scheme: str) -> str:
    return SQL if scheme.partition("+")[0] in DIALECTS else OTHER_SQL


def is_address(text: str) -> bool:
    """Whether a word that could also name a link is surely meant as a source."""
    if "://" in text or text.endswith(_SQLITE_SUFFIXES) or _is_sqlite_file(text):
        return True
    return os.path.exists(text) and bool(Path(text).suffix or Path(text).is_absolute())  # noqa: PTH110


def _is_sqlite_file(path: str) -> bool:
    try:
        if not (file := Path(path).expanduser()).is_file():  # reading a pipe would use it up
            return False
        with file.open("rb") as content:
            return content.read(16) == b"SQLite format 3\0"
    except (OSError, RuntimeError, ValueError):
        return False


def storable(address: Any) -> str:
    """The address without any secret, and valid from any folder. Only a file's is no URL."""
    kind = kind_of(address)
    if not isinstance(address, str | os.PathLike):
        url = getattr(address, "url", address)
        if not hasattr(url, "render_as_string"):
            raise InputError(f"A {type(address).__name__} cannot be stored. Give --from a URL.")
        address = url.render_as_string(hide_password=False)
    text = os.fspath(address)
    if kind == FILE:
        return _absolute(text)
    parts = _URL.fullmatch(text if "://" in text else f"sqlite:///{text}")
    if parts is None or ("://" not in text and not _is_sqlite_file(text) and "@" in text):
        raise InputError("--from is neither a URL nor a file. `tecc init --help` shows the forms.")
    if parts["scheme"].startswith("sqlite"):
        path, _, options = parts[0].partition(":///")[2].partition("?")
        if path in ("", ":memory:"):
            raise InputError("An in-memory database cannot be read later. Give --from a file.")
        return parts[0] if "uri=" in options else f"sqlite:///{_absolute(path)}"
    user = f"{parts['user']}@" if parts["user"] and kind != API else ""
    kept = [item for item in parse_qsl(parts["query"] or "") if not _SECRET.search(item[0])]
    if any(re.search("(password|pwd)=", value, re.IGNORECASE) for _, value in kept):
        raise InputError("--from has a password inside a parameter, and is stored. Take it out.")
    return f"{parts['scheme']}://{user}{parts['place']}{'?' * bool(kept)}{urlencode(kept)}"


def stored_kind(stored: str) -> str:
    return kind_of(stored) if _URL.fullmatch(stored) else FILE


def _absolute(path: str) -> str:
    return str(Path(path).expanduser().absolute())  # a link is followed anew at every reading


def with_password(stored: str) -> str:
    """A stored address, with the password that the environment holds for it."""
    parts, variable = _URL.fullmatch(stored), _password_variable(stored)
    if parts is None or variable is None:
        return stored
    password = os.environ.get(_ANY_PASSWORD) or os.environ.get(variable)
    if not password:
        return stored
    account = f"{parts['user'] or ''}:{quote(password, safe='')}"
    return f"{parts['scheme']}://{account}@{stored[parts.start('place') :]}"


def password_warnings(address: Any) -> list[str]:
    """What to tell someone whose address holds a password that later commands will lack."""
    parts = _URL.fullmatch(address) if isinstance(address, str) else None
    variable = parts and _password_variable(address)
    if not (parts and variable):
        return []
    given = unquote(parts["password"] or "") or dict(parse_qsl(parts["query"] or "")).get(
        "password"
    )
    if not given or given == (os.environ.get(_ANY_PASSWORD) or os.environ.get(variable)):
        return []
    return [
        f"The source's password is not stored. Set {_either(variable)} for the "
        "commands that read it."
    ]


def password_advice(stored: str) -> str:
    variable = _password_variable(stored)
    return f" Its password is taken from {_either(variable)}." if variable else ""


def _either(variable: str) -> str:
    return " or ".join(dict.fromkeys((_ANY_PASSWORD, variable)))


def _password_variable(url: str) -> str | None:
    own = _PASSWORDS.get(re.split("[+:]", url)[0].lower())
    return _ANY_PASSWORD if own is None and kind_of(url) == OTHER_SQL else own
