"""Reads the plain tables of NetBox or Nautobot, for `tecc_db.inventory` to trace."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa
from sqlalchemy import Connection

from tecc_db.adapters.sql.presets.preset import Preset, link_condition
from tecc_db.adapters.sql.presets.schema import Schema
from tecc_db.inventory.graph import build_rows
from tecc_db.inventory.records import RECORDS, Inventory, Label
from tecc_db.model.source import Source
from tecc_db.model.topology import Rows


def traced_preset(schema: Schema, selects: Mapping[str, str | None]) -> Preset:
    """`selects` has a query for each table of an `Inventory`, and for each attribute's labels.

    Columns are named as the record's fields. None stands for what the user may not read.
    """
    links = "SELECT '' || id AS id, id AS source, id AS target, '' AS name, '' AS risk_groups"
    nodes = "SELECT id, '' AS name, 0.0 AS longitude, 0.0 AS latitude"
    no_rows = " FROM dcim_device WHERE false"
    readable = {name: select for name, select in selects.items() if select}
    return Preset(links + no_rows, nodes + no_rows, partial(_read, schema, readable))


def labels(schema: Schema, reference: str, table: str, columns: str) -> str | None:
    """The query for an attribute whose values lie in `table`."""
    chosen = ", ".join(f"label.{column}" for column in columns.split())
    return schema.optional(
        {"dcim_device": reference, table: columns},
        f"SELECT device.id AS device, {chosen} FROM dcim_device AS device "
        f"JOIN {table} AS label ON label.id = device.{reference}",
    )


def _read(schema: Schema, selects: Mapping[str, str], source: Source) -> Rows:
    inventory = _fetch(schema.connection, selects)
    rows = build_rows(inventory, with_networks=source.provider_networks != "ignore")
    if (condition := link_condition(source)) and len(rows.sources):
        rows = _filtered(schema.connection, rows, condition)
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


def _filtered(connection: Connection, rows: Rows, condition: str) -> Rows:
    """`--where` is SQL, so the links go back to the server to be chosen."""
    columns = {"id": rows.link_handles, "source": rows.sources, "target": rows.targets}
    key = "bigint" if pa.types.is_integer(rows.sources.type) else "uuid"
    chosen = connection.exec_driver_sql(
        "SELECT id FROM json_to_recordset(CAST(%s AS json)) AS tecc_link_query "
        f"(id text, source {key}, target {key}, name text, risk_groups text) "
        f"WHERE {condition.replace('%', '%%')}",
        (json.dumps(pa.table(columns | rows.link_details).to_pylist()),),
    )
    ids = set(chosen.scalars())
    keep = pa.array([link in ids for link in rows.link_handles.to_pylist()])
    return replace(
        rows,
        link_handles=rows.link_handles.filter(keep),
        sources=rows.sources.filter(keep),
        targets=rows.targets.filter(keep),
        link_details={name: column.filter(keep) for name, column in rows.link_details.items()},
    )
