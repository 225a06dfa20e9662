"""One reading of an API, from its address to rows."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

from tecc_db.errors import InputError
from tecc_db.inventory.graph import build_rows
from tecc_db.inventory.rest import nautobot, netbox
from tecc_db.inventory.rest.client import Client
from tecc_db.inventory.rest.listings import Listings
from tecc_db.inventory.rest.ports import require_whole
from tecc_db.inventory.rest.token_visibility import extent
from tecc_db.inventory.topics import wanted
from tecc_db.model.progress import Progress
from tecc_db.model.source import API, SourceOptions
from tecc_db.model.topology import Rows

_SYSTEMS = {"netbox": ("NetBox", netbox.assemble), "nautobot": ("Nautobot", nautobot.assemble)}


def read(url: str, source: SourceOptions, progress: Progress) -> Rows:
    if source.preset not in _SYSTEMS:
        raise InputError("Say whose API this is with --preset netbox or --preset nautobot.")
    source.require_kind(API, "Choose nodes with --ignore or --scope.")
    title, assemble = _SYSTEMS[source.preset]
    topics = wanted(source)
    with closing(Client(url, title, source.ca_file, source.timeout)) as client:
        listings = Listings(client, progress)
        inventory = listings.settled(lambda lists: require_whole(assemble(lists, topics)))
    progress.stage("Tracing cables")
    rows = build_rows(
        inventory,
        source,
        page_of=lambda device: f"{client.base}/dcim/devices/{device}/",
    )
    return replace(
        rows,
        warnings=(*client.warnings, *rows.warnings),
        assumptions=(extent(inventory, title), *rows.assumptions),
    )
