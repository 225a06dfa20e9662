"""Reads the plain tables of NetBox or Nautobot, for `tecc_db.inventory` to trace."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa
from sqlalchemy import Connection

from tecc_db.adapters.sql.presets.preset import Preset, link_condition
from tecc_db.adapters.sql.presets.schema import Schema
from tecc_db.inventory.graph import build_rows
from tecc_db.inventory.records import CABLE, CIRCUIT, RECORDS, Inventory, Label, Topic
from tecc_db.inventory.topics import wanted
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows


class Extra(NamedTuple):
    """The columns that a topic needs, and queries that add to the basic ones or replace them."""

    tables: Mapping[str, str]
    selects: Mapping[str, str]


# What the two systems keep alike.
CHASSIS = Extra(
    {"dcim_devicebay": "device_id installed_device_id"},
    {
        "blades": """
            SELECT installed_device_id AS device, device_id AS chassis FROM dcim_devicebay
            WHERE installed_device_id IS NOT NULL"""
    },
)
STACKS = Extra(
    {"dcim_device": "virtual_chassis_id vc_position", "dcim_virtualchassis": "id name"},
    {
        "stack_members": """
            SELECT device.id AS device, stack.id AS stack, stack.name AS stack_name,
                   vc_position AS position
            FROM dcim_device AS device
            JOIN dcim_virtualchassis AS stack ON stack.id = virtual_chassis_id"""
    },
)
PROVIDERS = Extra({"circuits_providernetwork": "id name provider_id"}, {})
PROVIDER_NETWORKS = """
    SELECT network.id, network.name, provider.name AS provider, provider_id
    FROM circuits_providernetwork AS network
    JOIN circuits_provider AS provider ON provider.id = network.provider_id"""
POWER_PORTS = "SELECT id, device_id AS device, module_id AS module, name FROM dcim_powerport"
CLUSTER_HOSTS = """
    SELECT id AS device, cluster_id AS cluster FROM dcim_device WHERE cluster_id IS NOT NULL"""


def traced_preset(
    schema: Schema, selects: Mapping[str, str | None], extras: Mapping[Topic, Extra]
) -> Preset:
    """`selects` has a query for each table of an `Inventory`, and for each attribute's labels.

    Columns are named as the record's fields. None stands for what the user may not read.
    `extras` leaves out the topics that this version does not have.
    """
    links = "SELECT '' || id AS id, id AS source, id AS target, '' AS name, '' AS risk_groups"
    nodes = "SELECT id, '' AS name, 0.0 AS longitude, 0.0 AS latitude"
    no_rows = " FROM dcim_device WHERE false"
    readable = {name: select for name, select in selects.items() if select}
    return Preset(links + no_rows, nodes + no_rows, partial(_read, schema, readable, extras))


def labels(schema: Schema, reference: str, table: str, columns: str) -> str | None:
    """The query for an attribute whose values lie in `table`."""
    chosen = ", ".join(f"label.{column}" for column in columns.split())
    return schema.optional(
        {"dcim_device": reference, table: columns},
        f"SELECT device.id AS device, {chosen} FROM dcim_device AS device "
        f"JOIN {table} AS label ON label.id = device.{reference}",
    )


def custom_fields(column: str) -> Extra:
    select = " UNION ALL ".join(
        f"SELECT '{kind}' AS kind, id, {column} AS fields FROM {table}"
        for kind, table in ((CABLE, "dcim_cable"), (CIRCUIT, "circuits_circuit"))
    )
    return Extra({"dcim_cable": column, "circuits_circuit": column}, {"custom_fields": select})


def _read(
    schema: Schema, basic: Mapping[str, str], extras: Mapping[Topic, Extra], source: SourceOptions
) -> Rows:
    selects, unread = dict(basic), {}
    for topic in wanted(source) & extras.keys():
        if missing := schema.unreadable(extras[topic].tables):
            unread[topic] = f"Grant this user SELECT on {', '.join(missing)}."
        else:
            selects |= extras[topic].selects
    inventory = replace(_fetch(schema.connection, selects), unread=unread)
    condition = link_condition(source)
    choose = partial(_chosen, schema.connection, condition) if condition else None
    rows = build_rows(inventory, source, choose=choose)
    return replace(rows, warnings=(*rows.warnings, *schema.warnings))


def _fetch(connection: Connection, selects: Mapping[str, str]) -> Inventory:
    # One statement sees one moment, whatever the transaction's isolation.
    columns = (
        f"(SELECT CAST(json_agg(record) AS text) FROM ({select}) AS record)"
        for select in selects.values()
    )
    texts = connection.exec_driver_sql("SELECT " + ",\n".join(columns)).one()
    tables: dict[str, Any] = {"labels": {}}
    for name, text in zip(selects, texts, strict=True):
        record = RECORDS.get(name, Label)
        holder = tables if name in RECORDS else tables["labels"]
        holder[name] = [record(**row) for row in json.loads(text or "[]")]
    return Inventory(**tables)


def _chosen(connection: Connection, condition: str, links: dict[str, pa.Array]) -> set[str]:
    """`--where` is SQL, so the links go back to the server to be chosen."""
    key = "bigint" if pa.types.is_integer(links["source"].type) else "uuid"
    chosen = connection.exec_driver_sql(
        "SELECT id FROM json_to_recordset(CAST(%s AS json)) AS tecc_link_query "
        f"(id text, source {key}, target {key}, name text, risk_groups text) "
        f"WHERE {condition.replace('%', '%%')}",
        (json.dumps(pa.table(links).to_pylist()),),
    )
    return set(chosen.scalars())
