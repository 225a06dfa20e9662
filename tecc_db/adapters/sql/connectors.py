"""Chooses between connections of our own and the one that the caller has open."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from tecc_db.adapters.addresses import is_open_transaction
from tecc_db.adapters.sql.engine import Connector

if TYPE_CHECKING:
    from tecc_db.adapters.sql.guest import GuestConnector


def connector_for(target: Any, schema: str | None) -> Connector | GuestConnector:
    if not is_open_transaction(target):
        return Connector(target, schema)
    from tecc_db.adapters.sql.guest import GuestConnector  # it imports every driver

    return GuestConnector(target, schema)
