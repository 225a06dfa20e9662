"""Ready-made queries for the databases of common network inventory systems."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from tecc_db.adapters.sql.presets.preset import Preset
from tecc_db.errors import InputError, near_matches

if TYPE_CHECKING:
    from sqlalchemy import Connection

__all__ = ["PRESETS", "Preset", "resolve_preset"]

PRESETS = ("netbox", "nautobot", "librenms")


def resolve_preset(name: str, connection: Connection) -> Preset:
    """Check the schema behind `connection`, and choose the queries that fit it. Writes nothing."""
    if name not in PRESETS:
        raise InputError(f"There is no preset {name!r}.{near_matches(name, PRESETS)}")
    return import_module(f"{__name__}.{name}").resolve(connection)
