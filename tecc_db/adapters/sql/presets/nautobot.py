"""The Nautobot preset: where each version keeps the tables of an inventory."""

from __future__ import annotations

from sqlalchemy import Connection

from tecc_db.adapters.sql.presets import tables
from tecc_db.adapters.sql.presets.preset import Preset
from tecc_db.adapters.sql.presets.schema import Schema, System
from tecc_db.adapters.sql.presets.tables import Extra, labels, traced_preset
from tecc_db.inventory.records import Topic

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
    "front_ports": "SELECT id, device_id AS device, module_id AS module FROM dcim_frontport",
    "rear_ports": "SELECT id, positions FROM dcim_rearport",
    "port_mappings": """
        SELECT id AS front_port, rear_port_id AS rear_port, rear_port_position AS rear_position
        FROM dcim_frontport""",
    "circuits": f"""
        SELECT circuit.id, cid, {_STATUS}, provider.name AS provider, provider_id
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
_DATA_PORTS = "interface_id front_port_id rear_port_id circuit_termination_id"
_POWER_ENDS = "power_port_id power_outlet_id power_feed_id"


def _connectors(ports: str) -> str:
    """Each kind of port has its own column, named for its model."""
    columns = ports.split()
    kinds = (f"WHEN {name} IS NOT NULL THEN '{name[:-3].replace('_', '')}'" for name in columns)
    return f"""
        SELECT cable_id AS cable, cable_end AS side, connector,
               coalesce({", ".join(columns)}) AS port, CASE {" ".join(kinds)} END AS kind
        FROM dcim_cabletocabletermination"""


# From 3.2 each end has connectors, and the type of the cable says which ones meet.
_CABLES_WITH_CONNECTORS = {
    "cables": f"SELECT id, label, {_STATUS}, cable_type_id AS cable_type FROM dcim_cable",
    "cable_types": "SELECT id, mapping FROM dcim_cabletype",
    "terminations": _connectors(_DATA_PORTS),
}
_CLOUD_NETWORKS = (
    "SELECT id, name, NULL AS provider, NULL::uuid AS provider_id FROM cloud_cloudnetwork"
)
_LOCATION_TYPE = ", (SELECT name FROM dcim_locationtype WHERE id = location_type_id) AS type"
# UUIDs are unique across tables, so the kind of the tagged object needs no checking.
_TAGS = """
    SELECT device.id AS device, tag.id, tag.name
    FROM extras_taggeditem AS item
    JOIN extras_tag AS tag ON tag.id = item.tag_id
    JOIN dcim_device AS device ON device.id = item.object_id"""
_TAG_TABLES = {"extras_taggeditem": "object_id tag_id", "extras_tag": "id name"}

_CARDS = Extra(
    {"dcim_modulebay": "name", "dcim_rearport": "module_id"},
    {
        "module_bays": """
            SELECT id, parent_device_id AS device, parent_module_id AS module, name
            FROM dcim_modulebay""",
        "rear_ports": "SELECT id, positions, module_id AS module FROM dcim_rearport",
    },
)
_CIRCUIT_TYPES = Extra(
    {"circuits_circuit": "circuit_type_id", "circuits_circuittype": "id name"},
    {
        "circuit_types": """
            SELECT 'circuit' AS kind, circuit.id, name FROM circuits_circuit AS circuit
            JOIN circuits_circuittype ON circuits_circuittype.id = circuit_type_id"""
    },
)
_TAGGED = Extra(
    _TAG_TABLES,
    {
        "tagged": """
            SELECT kind, tagged.id, tag.name
            FROM (SELECT 'cable' AS kind, id FROM dcim_cable
                  UNION ALL SELECT 'circuit', id FROM circuits_circuit) AS tagged
            JOIN extras_taggeditem AS item ON item.object_id = tagged.id
            JOIN extras_tag AS tag ON tag.id = item.tag_id"""
    },
)
_TUNNELS = Extra(
    {"vpn_vpntunnel": "id name status_id"},
    {
        "tunnels": """
            SELECT tunnel.id, tunnel.name, status.name AS status FROM vpn_vpntunnel AS tunnel
            LEFT JOIN extras_status AS status ON status.id = tunnel.status_id"""
    },
)
# An address that several interfaces share does not say which of them carries the tunnel.
_TUNNEL_ENDS = Extra(
    {
        "vpn_vpntunnel": "id endpoint_a_id endpoint_z_id",
        "vpn_vpntunnelendpoint": "id device_id tunnel_interface_id source_interface_id "
        "source_ipaddress_id",
        "ipam_ipaddresstointerface": "ip_address_id interface_id",
    },
    {
        "tunnel_ends": """
            SELECT tunnel.id AS tunnel, NULL AS role, device_id AS device,
                   tunnel_interface_id AS interface,
                   coalesce(source_interface_id, (
                       SELECT (array_agg(interface_id))[1] FROM ipam_ipaddresstointerface
                       WHERE ip_address_id = source_ipaddress_id HAVING count(*) = 1
                   )) AS outside_interface
            FROM vpn_vpntunnel AS tunnel
            CROSS JOIN LATERAL (VALUES (endpoint_a_id), (endpoint_z_id)) AS side (id)
            JOIN vpn_vpntunnelendpoint AS tunnel_end ON tunnel_end.id = side.id"""
    },
)


def resolve(connection: Connection) -> Preset:
    schema = Schema(connection, _NAUTOBOT)
    schema.require(_TABLES)
    names_ends = schema.has("dcim_cable", "termination_a_id")
    schema.require(_CABLE_ENDS if names_ends else _CABLE_TERMINATIONS)
    networks = (
        schema.optional(tables.PROVIDERS.tables, tables.PROVIDER_NETWORKS),
        schema.optional({"cloud_cloudnetwork": "id name"}, _CLOUD_NETWORKS),
    )
    selects = {
        **_SELECTS,
        **(_CABLES_WITH_ENDS if names_ends else _CABLES_WITH_CONNECTORS),
        "interfaces": _interfaces(schema),
        "places": _places(schema),
        "networks": " UNION ALL ".join(filter(None, networks)),
        "role": labels(schema, "role_id", "extras_role", "id name"),
        "rack": labels(schema, "rack_id", "dcim_rack", "id name"),
        "tenant": labels(schema, "tenant_id", "tenancy_tenant", "id name"),
        "tag": schema.optional(_TAG_TABLES, _TAGS),
    }
    return traced_preset(schema, selects, _extras(schema))


def _extras(schema: Schema) -> dict[Topic, Extra]:
    extras = {
        Topic.CARDS: _CARDS,
        Topic.CHASSIS: tables.CHASSIS,
        Topic.POWER: _power(schema),
        Topic.PROVIDERS: tables.PROVIDERS,
        Topic.STACKS: tables.STACKS,
        Topic.MACHINES: _machines(schema),
        Topic.CIRCUIT_TYPES: _CIRCUIT_TYPES,
        Topic.CUSTOM_FIELDS: tables.custom_fields("_custom_field_data"),
        Topic.TAGS: _TAGGED,
    }
    if schema.has("vpn_vpntunnel"):  # since 3.0
        extras |= {Topic.TUNNELS: _TUNNELS, Topic.TUNNEL_ENDS: _TUNNEL_ENDS}
    return extras


def _interfaces(schema: Schema) -> str:
    parent = (
        ", parent_interface_id AS parent"
        if schema.has("dcim_interface", "parent_interface_id")
        else ""
    )
    lane = (
        ", breakout_position AS channel"
        if schema.has("dcim_interface", "breakout_position")
        else ""
    )
    return f"""
        SELECT interface.id, device_id AS device, interface.name, enabled, mgmt_only, lag_id AS lag,
               module_id AS module, status.name AS status{parent}{lane}
        FROM dcim_interface AS interface
        LEFT JOIN extras_status AS status ON status.id = interface.status_id"""


def _power(schema: Schema) -> Extra:
    feeds_panels = schema.has("dcim_powerfeed", "destination_panel_id")
    destination = ", destination_panel_id AS destination" if feeds_panels else ""
    needed = {
        "dcim_powerport": "id device_id module_id name",
        "dcim_poweroutlet": "id device_id module_id power_port_id",
        "dcim_powerfeed": "id name status_id power_panel_id",
        "dcim_powerpanel": "id name location_id",
    }
    selects = {
        "power_ports": tables.POWER_PORTS,
        "power_outlets": """
            SELECT id, device_id AS device, module_id AS module, power_port_id AS power_port
            FROM dcim_poweroutlet""",
        "power_feeds": f"""
            SELECT id, name, {_STATUS}, power_panel_id AS panel{destination} FROM dcim_powerfeed""",
        "power_panels": "SELECT id, name, location_id AS place FROM dcim_powerpanel",
    }
    if not schema.has("dcim_cable", "termination_a_id"):
        needed["dcim_cabletocabletermination"] = _POWER_ENDS
        selects["terminations"] = _connectors(f"{_DATA_PORTS} {_POWER_ENDS}")
    return Extra(needed, selects)


def _machines(schema: Schema) -> Extra:
    needed = {
        "virtualization_virtualmachine": "status_id cluster_id tenant_id",
        "dcim_device": "tenant_id cluster_id",
        "tenancy_tenant": "id name",
    }
    hosts = tables.CLUSTER_HOSTS
    if schema.has("dcim_deviceclusterassignment"):  # since 3.0
        needed |= {
            "dcim_device": "tenant_id",
            "dcim_deviceclusterassignment": "device_id cluster_id",
        }
        hosts = (
            "SELECT device_id AS device, cluster_id AS cluster FROM dcim_deviceclusterassignment"
        )
    machines = f"""
        SELECT {_STATUS}, cluster_id AS cluster, tenant.name AS tenant
        FROM virtualization_virtualmachine
        LEFT JOIN tenancy_tenant AS tenant ON tenant.id = tenant_id"""
    return Extra(needed, {"machines": machines, "cluster_hosts": hosts})


def _places(schema: Schema) -> str:
    needed = {"dcim_location": "name location_type_id", "dcim_locationtype": "id name"}
    # Without its type a location is not known to be the site, so its name is of no use either.
    names = schema.optional(needed, f"name{_LOCATION_TYPE}") or "NULL AS name"
    return f"SELECT id, parent_id AS parent, longitude, latitude, {names} FROM dcim_location"
