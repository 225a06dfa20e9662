"""The NetBox preset: where each version keeps the tables of an inventory."""

from __future__ import annotations

from sqlalchemy import Connection

from tecc_db.adapters.sql.presets.preset import Preset
from tecc_db.adapters.sql.presets.schema import Schema, System
from tecc_db.adapters.sql.presets.tables import labels, traced_preset

_NETBOX = System("NetBox", "PostgreSQL", "3.6 to 4.7", telltale="wireless_wirelesslink")

_TABLES = {
    "circuits_circuit": "id cid status provider_id",
    "circuits_circuittermination": "id circuit_id term_side",
    "circuits_provider": "id name",
    "dcim_cable": "id label status",
    "dcim_cabletermination": "cable_id cable_end termination_type_id termination_id",
    "dcim_device": "id name status site_id longitude latitude",
    "dcim_frontport": "id device_id",
    "dcim_interface": "id device_id name enabled mgmt_only lag_id parent_id module_id",
    "dcim_module": "id status",
    "dcim_rearport": "id positions",
    "dcim_site": "id longitude latitude",
    "django_content_type": "id model",
    "wireless_wirelesslink": "id status interface_a_id interface_b_id",
}
_FRONT_PORTS = {"dcim_frontport": "rear_port_id rear_port_position"}
_PORT_MAPPINGS = {
    "dcim_frontport": "positions",
    "dcim_portmapping": "front_port_id front_port_position rear_port_id rear_port_position",
}

_SELECTS = {
    "devices": "SELECT id, name, status, site_id AS place, longitude, latitude FROM dcim_device",
    "modules": "SELECT id, status FROM dcim_module",
    "rear_ports": "SELECT id, positions FROM dcim_rearport",
    "wireless_links": """
        SELECT id, status, interface_a_id AS interface_a, interface_b_id AS interface_b
        FROM wireless_wirelesslink""",
    "circuits": """
        SELECT circuit.id, cid, circuit.status, provider.name AS provider
        FROM circuits_circuit AS circuit
        JOIN circuits_provider AS provider ON provider.id = circuit.provider_id""",
}
_NETWORKS = """
    SELECT network.id, network.name, provider.name AS provider
    FROM circuits_providernetwork AS network
    JOIN circuits_provider AS provider ON provider.id = network.provider_id"""
_TAGS = """
    SELECT object_id AS device, tag.id, tag.name, tag.slug
    FROM extras_taggeditem AS item
    JOIN extras_tag AS tag ON tag.id = item.tag_id
    JOIN django_content_type AS kind ON kind.id = item.content_type_id
    WHERE kind.app_label = 'dcim' AND kind.model = 'device'"""
_TAG_TABLES = {
    "extras_taggeditem": "object_id tag_id content_type_id",
    "extras_tag": "id name slug",
    "django_content_type": "app_label",
}


def resolve(connection: Connection) -> Preset:
    schema = Schema(connection, _NETBOX)
    schema.require(_TABLES)
    site_names = schema.optional({"dcim_site": "name slug"}, "name, slug") or "NULL AS name"
    selects = {
        **_SELECTS,
        **_cables(schema),
        **_panels(schema),
        "interfaces": _interfaces(schema),
        "circuit_ends": _circuit_ends(schema),
        "places": f"SELECT id, {site_names}, longitude, latitude FROM dcim_site",
        "networks": schema.optional({"circuits_providernetwork": "id name provider_id"}, _NETWORKS),
        "role": labels(schema, "role_id", "dcim_devicerole", "id name slug"),
        "rack": labels(schema, "rack_id", "dcim_rack", "id name"),
        "tenant": labels(schema, "tenant_id", "tenancy_tenant", "id name slug"),
        "tag": schema.optional(_TAG_TABLES, _TAGS),
    }
    return traced_preset(schema, selects)


def _cables(schema: Schema) -> dict[str, str]:
    profile = lanes = ""
    if schema.has("dcim_cable", "profile"):
        schema.require({"dcim_cabletermination": "connector positions"})
        profile, lanes = ", profile", ", connector, positions"
    return {
        "cables": f"SELECT id, label, status{profile} FROM dcim_cable",
        "terminations": f"""
            SELECT cable_id AS cable, cable_end AS side, model AS kind,
                   termination_id AS port{lanes}
            FROM dcim_cabletermination
            JOIN django_content_type AS kind ON kind.id = termination_type_id""",
    }


def _panels(schema: Schema) -> dict[str, str]:
    """Up to 4.4 a front port names its one rear port. Since then both sides have positions."""
    rear = "rear_port_id AS rear_port, rear_port_position AS rear_position"
    if not schema.has("dcim_portmapping"):
        schema.require(_FRONT_PORTS)
        return {
            "front_ports": "SELECT id, device_id AS device FROM dcim_frontport",
            "port_mappings": f"SELECT id AS front_port, {rear} FROM dcim_frontport",
        }
    schema.require(_PORT_MAPPINGS)
    return {
        "front_ports": "SELECT id, device_id AS device, positions FROM dcim_frontport",
        "port_mappings": f"""
            SELECT front_port_id AS front_port, front_port_position AS front_position, {rear}
            FROM dcim_portmapping""",
    }


def _interfaces(schema: Schema) -> str:
    channels = ""
    if schema.has("dcim_interface", "channels"):
        schema.require({"dcim_interface": "channel_id"})
        channels = ", channels, channel_id AS channel"
    return f"""
        SELECT id, device_id AS device, name, enabled, mgmt_only, lag_id AS lag,
               module_id AS module, parent_id AS parent{channels}
        FROM dcim_interface"""


def _circuit_ends(schema: Schema) -> str:
    network = "provider_network_id"
    if not schema.has("circuits_circuittermination", network):
        network = "_provider_network_id"  # since 4.2
        schema.require({"circuits_circuittermination": network})
    return f"""
        SELECT id, circuit_id AS circuit, term_side AS side, {network} AS provider_network
        FROM circuits_circuittermination"""
