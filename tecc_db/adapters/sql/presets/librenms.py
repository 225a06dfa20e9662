"""The LibreNMS preset: neighbour reports, per end and per protocol, paired into links."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from importlib.resources import files
from string import Template
from typing import Any

import pyarrow as pa
from sqlalchemy import Connection

from tecc_db.adapters.sql.presets.preset import Preset, link_condition
from tecc_db.adapters.sql.presets.schema import Schema, System
from tecc_db.inventory.ledger import Ledger
from tecc_db.model.keys import INTEGER, TEXT
from tecc_db.model.source import Source
from tecc_db.model.topology import Rows

_LIBRENMS = System("LibreNMS", "MySQL or MariaDB", "with a locations table", telltale="ports")

_TABLES = {
    "devices": "device_id hostname location_id status disabled",
    "links": "local_device_id local_port_id remote_device_id remote_port_id remote_port active",
    "locations": "id lat lng",
    "ports": "port_id device_id ifName ifDescr ifType ifOperStatus deleted",
}

# LibreNMS does not mark out-of-band ports, so they are known by their vendors' names for them.
_MANAGEMENT_PORTS = "^(mgmt|management|fxp0|me0|vme)"
_MAY_FORWARD = "COALESCE(type, '') IN ('', 'network', 'wireless', 'firewall', 'loadbalancer')"

_REASONS = {
    "device down": "a device is down or disabled",
    "management": "an end is a management port",
    "port down": "a port is down or gone",
    "tunnel": "a tunnel is no cable",
    "unmonitored": "LibreNMS does not monitor them",
}
_SHARED_PORT = (
    "Several neighbours on one port, so its links form a risk group and whatever joins them "
    "is not in the graph: {which}."
)

# The columns that each needs, and its query for pairs of a device and a value.
_ATTRIBUTES = {
    "status": ({}, "SELECT device_id, IF(status = 0, 'down', 'up') FROM devices"),
    "site": (
        {"locations": "location"},
        "SELECT device_id, location FROM devices JOIN locations ON locations.id = location_id",
    ),
    "role": ({"devices": "type"}, "SELECT device_id, type FROM devices"),
    "os": ({"devices": "os"}, "SELECT device_id, os FROM devices"),
    "tag": (
        {"device_groups": "id name", "device_group_device": "device_group_id device_id"},
        "SELECT device_id, name FROM device_group_device "
        "JOIN device_groups ON device_groups.id = device_group_id",
    ),
}


def resolve(connection: Connection) -> Preset:
    schema = Schema(connection, _LIBRENMS)
    schema.require(_TABLES)
    reports = "WITH " + _sql("reports", management=_MANAGEMENT_PORTS)
    links = f"{reports},\n{_sql('pairing')}\n{_sql('links')}"
    may_forward = schema.optional({"devices": "type"}, _MAY_FORWARD) or "TRUE"
    nodes = f"{reports}\n{_sql('nodes', may_forward=may_forward)}"
    omissions = f"{reports}\n{_sql('omissions')}"
    return Preset(links, nodes, partial(_read, schema, links, nodes, omissions))


def _sql(name: str, **placeholders: str) -> str:
    """One file's SQL without its comment lines. Placeholders take our own text, never a user's."""
    source = files(__package__).joinpath(f"queries/librenms/{name}.sql").read_text(encoding="utf-8")
    lines = (line for line in source.splitlines() if line and not line.lstrip().startswith("--"))
    return Template("\n".join(lines)).substitute(placeholders)


def _read(schema: Schema, link_query: str, node_query: str, omissions: str, source: Source) -> Rows:
    condition = link_condition(source) or "TRUE"
    links = _select(schema, f"SELECT * FROM ({link_query}) AS tecc_link_query WHERE {condition}")
    nodes = _select(schema, node_query)
    node_ids = [node.id for node in nodes]
    ledger = _ledger(schema, omissions, set(node_ids))
    attributes = _attributes(schema, node_ids)
    return Rows(
        pa.array([link.id for link in links], TEXT),
        pa.array([link.source for link in links], INTEGER),
        pa.array([link.target for link in links], INTEGER),
        pa.array(node_ids, INTEGER),
        link_details=_as_text(links, "name", "risk_groups"),
        node_details=_as_text(nodes, "name", "longitude", "latitude"),
        warnings=(*ledger.warnings, *schema.warnings),
        node_attributes=attributes,
        omissions=ledger.omissions,
    )


def _select(schema: Schema, query: str) -> Sequence[Any]:
    options = {"no_parameters": True}
    return schema.connection.exec_driver_sql(query, execution_options=options).all()


def _as_text(rows: Sequence[Any], *columns: str) -> dict[str, pa.Array]:
    return {name: pa.array([getattr(row, name) for row in rows]).cast(TEXT) for name in columns}


def _ledger(schema: Schema, omissions: str, node_ids: set[int]) -> Ledger:
    ledger, shared_ports = Ledger(), set()
    for kind, subject in _select(schema, omissions):
        if kind == "shared port":
            shared_ports.add(subject)
        else:
            ledger.leave_out(f"the neighbours of {subject}", _REASONS[kind])
    ledger.caution(_SHARED_PORT, shared_ports)
    for device in _select(schema, "SELECT device_id, hostname, disabled FROM devices"):
        if device.device_id not in node_ids:
            reason = "it is disabled" if device.disabled else "it has no monitored neighbour"
            ledger.leave_out(device.hostname, reason, routine=True)
    return ledger


def _attributes(schema: Schema, node_ids: list[int]) -> dict[str, pa.Array]:
    columns = {}
    for attribute, (needed, query) in _ATTRIBUTES.items():
        if not schema.optional(needed, query):
            continue
        values = defaultdict(list)
        for device, value in _select(schema, query):
            if value:
                values[device].append(value)
        if attribute == "tag":
            columns[attribute] = pa.array([sorted(values[n]) for n in node_ids], pa.list_(TEXT))
        else:
            columns[attribute] = pa.array([min(values[n], default=None) for n in node_ids], TEXT)
    return columns
