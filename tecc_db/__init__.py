"""Bridges, cut pairs and 3-edge-connected components, kept inside your database.

The names in `__all__` are the public API; every submodule is private. They load on first use, so
that `tecc --help` imports no library.
"""

from __future__ import annotations

from importlib import import_module

from tecc_db.errors import BusyError, DatabaseError, InputError, NotInitializedError, TeccError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tecc_db.analysis import Analysis, analyze
    from tecc_db.api.connection import Connection, connect
    from tecc_db.api.reading import audit_file, read
    from tecc_db.model.progress import Progress

__version__ = "0.3.0"
__all__ = [
    "Analysis",
    "BusyError",
    "Connection",
    "DatabaseError",
    "InputError",
    "NotInitializedError",
    "Progress",
    "TeccError",
    "analyze",
    "audit_file",
    "connect",
    "read",
]

_HOMES = {
    "Analysis": "analysis",
    "analyze": "analysis",
    "Connection": "api.connection",
    "connect": "api.connection",
    "audit_file": "api.reading",
    "read": "api.reading",
    "Progress": "model.progress",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'tecc_db' has no attribute {name!r}")
    return getattr(import_module(f"tecc_db.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
