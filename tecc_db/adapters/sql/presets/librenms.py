"""The LibreNMS preset: its devices, and their neighbour reports, per end and per protocol."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib.resources import files
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
from sqlalchemy import Connection

from tecc_db.adapters.sql.presets.librenms_links import Discovered, Report, links_of_reports
from tecc_db.adapters.sql.presets.preset import Preset, link_condition
from tecc_db.adapters.sql.presets.schema import Schema, System
from tecc_db.inventory.omissions import Omissions
from tecc_db.model.keys import INTEGER, TEXT
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows

_LIBRENMS = System("LibreNMS", "MySQL or MariaDB", "with a locations table", telltale="ports")

_TABLES = {
    "devices": "device_id hostname location_id status disabled",
    "links": "local_device_id local_port_id remote_device_id remote_port_id remote_port active",
    "locations": "id lat lng",
    "ports": "port_id device_id ifName ifDescr ifType ifOperStatus deleted",
}

# The columns of the graph and their types, for probing. They yield no row.
_LINK_COLUMNS = (
    "SELECT CAST(device_id AS CHAR(43)) AS id, device_id AS source, device_id AS target, "
    "hostname AS name, hostname AS risk_groups FROM devices WHERE FALSE"
)
_NODE_COLUMNS = (
    "SELECT device_id AS id, hostname AS name, 0e0 AS longitude, 0e0 AS latitude "
    "FROM devices WHERE FALSE"
)
_DEVICES = (
    "SELECT device_id AS id, hostname AS name, lng + 0e0 AS longitude, lat + 0e0 AS latitude, "
    "status = 0 AS is_down, disabled = 1 AS is_disabled, COALESCE({type}, '') AS type "
    "FROM devices LEFT JOIN locations ON locations.id = location_id "
    "WHERE device_id <> 0 ORDER BY device_id"
)
_MAY_FORWARD = ("", "network", "wireless", "firewall", "loadbalancer")
_SILENT_SWITCH = (
    "Switches or routers that are up have no monitored neighbour, and count as cut off: {which}. "
    "Check their LLDP or CDP, or take them out with --ignore."
)
_LINKS_PER_STATEMENT = 500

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
    return Preset(_LINK_COLUMNS, _NODE_COLUMNS, partial(_read, schema))


def _read(schema: Schema, source: SourceOptions) -> Rows:
    kind = schema.optional({"devices": "type"}, "type") or "NULL"
    devices = _select(schema, _DEVICES.format(type=kind))
    query = files(__package__).joinpath("queries/librenms/reports.sql").read_text(encoding="utf-8")
    names = {device.id: device.name for device in devices}
    # A device may have been added between the two statements.
    reports = [
        report
        for report in map(Report._make, _select(schema, query))
        if report.near_device in names and (report.far_device in names or not report.far_device)
    ]
    omissions = Omissions()
    discovered = links_of_reports(reports, names, omissions)
    links, nodes = discovered.links, _nodes(devices, discovered, omissions)
    if condition := link_condition(source):
        links = _filtered(schema, links, condition)
    node_ids = [node.id for node in nodes]
    attributes = _attributes(schema, node_ids)
    return replace(
        links,
        node_handles=pa.array(node_ids, INTEGER),
        node_details=_as_text(nodes, "name", "longitude", "latitude"),
        node_attributes=attributes,
        warnings=(*omissions.warnings, *schema.warnings),
        omissions=omissions.listed,
    )


def _select(schema: Schema, query: str) -> Sequence[Any]:
    options = {"no_parameters": True}
    return schema.connection.exec_driver_sql(query, execution_options=options).all()


def _as_text(rows: Sequence[Any], *columns: str) -> dict[str, pa.Array]:
    return {name: pa.array([getattr(row, name) for row in rows]).cast(TEXT) for name in columns}


def _nodes(devices: Sequence[Any], discovered: Discovered, omissions: Omissions) -> list[Any]:
    """Discovery deletes the reports of a silent neighbour, so a lost switch may have none left."""
    in_band = set(discovered.links.node_handles.to_pylist())
    nodes, silent = [], []
    for device in devices:
        may_forward = device.type in _MAY_FORWARD and device.id in in_band
        if device.is_disabled:
            omissions.leave_out(device.name, "it is disabled", routine=True)
        elif device.id in discovered.reported or (may_forward and device.is_down):
            nodes.append(device)
        elif may_forward and device.type == "network":
            nodes.append(device)
            silent.append(device.name)
        elif may_forward:
            omissions.leave_out(device.name, "it may forward, but has no monitored neighbour")
        else:
            omissions.leave_out(device.name, "it has no monitored neighbour", routine=True)
    omissions.caution(_SILENT_SWITCH, silent)
    return nodes


def _filtered(schema: Schema, links: Rows, condition: str) -> Rows:
    """`--where` is SQL, so the links go back to the server to be chosen."""
    details = (links.link_details[name] for name in ("name", "risk_groups"))
    columns = (links.link_handles, links.sources, links.targets, *details)
    rows = list(zip(*(column.to_pylist() for column in columns), strict=True))
    select = "SELECT %s AS id, %s AS source, %s AS target, %s AS name, %s AS risk_groups"
    chosen: set[str] = set()
    for start in range(0, len(rows), _LINKS_PER_STATEMENT):
        batch = rows[start : start + _LINKS_PER_STATEMENT]
        statement = (
            f"SELECT id FROM ({' UNION ALL '.join([select] * len(batch))}) AS tecc_link_query "
            f"WHERE {condition.replace('%', '%%')}"
        )
        chosen.update(schema.connection.exec_driver_sql(statement, tuple(chain(*batch))).scalars())
    return links.take(np.flatnonzero([row[0] in chosen for row in rows]))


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
