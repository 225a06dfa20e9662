"""The Nautobot preset: where each version keeps the tables of an inventory."""

from __future__ import annotations

from sqlalchemy import Connection

from tecc_db.adapters.sql.presets.preset import Preset
from tecc_db.adapters.sql.presets.schema import Schema, System
from tecc_db.adapters.sql.presets.tables import labels, traced_preset

_NAUTOBOT = System("Nautobot", "PostgreSQL", "2.4 to 3.2", telltale="extras_status")

_TABLES = {
    "circuits_circuit": "id cid status_id provider_id",
    "circuits_circuittermination": "id circuit_id term_side provider_network_id cloud_network_id",
    "circuits_provider": "id name",
    "dcim_cable": "id label status_id",
    "dcim_device": "id name status_id location_id",
    "dcim_frontport": "id device_id module_id rear_port_id rear_port_position",
    "dcim_interface": "id device_id module_id name enabled mgmt_only status_id lag_id",
    "dcim_location": "id parent_id longitude latitude",
    "dcim_module": "id status_id parent_module_bay_id",
    "dcim_modulebay": "id parent_device_id parent_module_id",
    "dcim_rearport": "id positions",
    "extras_status": "id name",
}
_CABLE_ENDS = {
    "dcim_cable": "termination_a_type_id termination_a_id termination_b_type_id termination_b_id",
    "django_content_type": "id model",
}
_CABLE_TERMINATIONS = {
    "dcim_cable": "cable_type_id",
    "dcim_cabletocabletermination": "cable_id cable_end connector interface_id front_port_id "
    "rear_port_id circuit_termination_id",
    "dcim_cabletype": "id mapping",
}

_STATUS = "(SELECT name FROM extras_status WHERE extras_status.id = status_id) AS status"
_SELECTS = {
    "devices": f"SELECT id, name, {_STATUS}, location_id AS place FROM dcim_device",
    "modules": f"SELECT id, {_STATUS}, parent_module_bay_id AS bay FROM dcim_module",
    "module_bays": """
        SELECT id, parent_device_id AS device, parent_module_id AS module FROM dcim_modulebay""",
    "interfaces": """
        SELECT interface.id, device_id AS device, interface.name, enabled, mgmt_only, lag_id AS lag,
               module_id AS module, status.name AS status
        FROM dcim_interface AS interface
        LEFT JOIN extras_status AS status ON status.id = interface.status_id""",
    "front_ports": "SELECT id, device_id AS device, module_id AS module FROM dcim_frontport",
    "rear_ports": "SELECT id, positions FROM dcim_rearport",
    "port_mappings": """
        SELECT id AS front_port, rear_port_id AS rear_port, rear_port_position AS rear_position
        FROM dcim_frontport""",
    "circuits": f"""
        SELECT circuit.id, cid, {_STATUS}, provider.name AS provider
        FROM circuits_circuit AS circuit
        JOIN circuits_provider AS provider ON provider.id = circuit.provider_id""",
    "circuit_ends": """
        SELECT id, circuit_id AS circuit, term_side AS side,
               provider_network_id AS provider_network, cloud_network_id AS cloud_network
        FROM circuits_circuittermination""",
}
# Up to 3.1 a cable names its two ends.
_CABLES_WITH_ENDS = {
    "cables": f"SELECT id, label, {_STATUS} FROM dcim_cable",
    "terminations": """
        SELECT cable.id AS cable, side, model AS kind, port
        FROM dcim_cable AS cable
        CROSS JOIN LATERAL (
            VALUES ('A', termination_a_type_id, termination_a_id),
                   ('B', termination_b_type_id, termination_b_id)
        ) AS termination (side, type_id, port)
        JOIN django_content_type AS kind ON kind.id = type_id""",
}
# From 3.2 each end has connectors, and the type of the cable says which ones meet.
_CABLES_WITH_CONNECTORS = {
    "cables": f"SELECT id, label, {_STATUS}, cable_type_id AS cable_type FROM dcim_cable",
    "cable_types": "SELECT id, mapping FROM dcim_cabletype",
    "terminations": """
        SELECT cable_id AS cable, cable_end AS side, connector,
               coalesce(interface_id, front_port_id, rear_port_id, circuit_termination_id) AS port,
               CASE WHEN interface_id IS NOT NULL THEN 'interface'
                    WHEN front_port_id IS NOT NULL THEN 'frontport'
                    WHEN rear_port_id IS NOT NULL THEN 'rearport'
                    WHEN circuit_termination_id IS NOT NULL THEN 'circuittermination' END AS kind
        FROM dcim_cabletocabletermination""",
}
_PROVIDER_NETWORKS = """
    SELECT network.id, network.name, provider.name AS provider
    FROM circuits_providernetwork AS network
    JOIN circuits_provider AS provider ON provider.id = network.provider_id"""
_CLOUD_NETWORKS = "SELECT id, name, NULL AS provider FROM cloud_cloudnetwork"
_LOCATION_TYPE = ", (SELECT name FROM dcim_locationtype WHERE id = location_type_id) AS type"
# UUIDs are unique across tables, so the kind of the tagged object needs no checking.
_TAGS = """
    SELECT device.id AS device, tag.id, tag.name
    FROM extras_taggeditem AS item
    JOIN extras_tag AS tag ON tag.id = item.tag_id
    JOIN dcim_device AS device ON device.id = item.object_id"""
_TAG_TABLES = {"extras_taggeditem": "object_id tag_id", "extras_tag": "id name"}


def resolve(connection: Connection) -> Preset:
    schema = Schema(connection, _NAUTOBOT)
    schema.require(_TABLES)
    names_ends = schema.has("dcim_cable", "termination_a_id")
    schema.require(_CABLE_ENDS if names_ends else _CABLE_TERMINATIONS)
    networks = (
        schema.optional({"circuits_providernetwork": "id name provider_id"}, _PROVIDER_NETWORKS),
        schema.optional({"cloud_cloudnetwork": "id name"}, _CLOUD_NETWORKS),
    )
    selects = {
        **_SELECTS,
        **(_CABLES_WITH_ENDS if names_ends else _CABLES_WITH_CONNECTORS),
        "places": _places(schema),
        "networks": " UNION ALL ".join(filter(None, networks)),
        "role": labels(schema, "role_id", "extras_role", "id name"),
        "rack": labels(schema, "rack_id", "dcim_rack", "id name"),
        "tenant": labels(schema, "tenant_id", "tenancy_tenant", "id name"),
        "tag": schema.optional(_TAG_TABLES, _TAGS),
    }
    return traced_preset(schema, selects)


def _places(schema: Schema) -> str:
    needed = {"dcim_location": "name location_type_id", "dcim_locationtype": "id name"}
    # Without its type a location is not known to be the site, so its name is of no use either.
    names = schema.optional(needed, f"name{_LOCATION_TYPE}") or "NULL AS name"
    return f"SELECT id, parent_id AS parent, longitude, latitude, {names} FROM dcim_location"
