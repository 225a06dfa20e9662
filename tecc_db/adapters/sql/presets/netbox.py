"""The NetBox preset: where each version keeps the tables of an inventory."""

from __future__ import annotations

from sqlalchemy import Connection

from tecc_db.adapters.sql.presets import tables
from tecc_db.adapters.sql.presets.preset import Preset
from tecc_db.adapters.sql.presets.schema import Schema, System
from tecc_db.adapters.sql.presets.tables import Extra, labels, traced_preset
from tecc_db.inventory.records import Topic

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
        SELECT circuit.id, cid, circuit.status, provider.name AS provider, provider_id
        FROM circuits_circuit AS circuit
        JOIN circuits_provider AS provider ON provider.id = circuit.provider_id""",
}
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


def _type_of(app: str, model: str) -> str:
    return f"(SELECT id FROM django_content_type WHERE app_label = '{app}' AND model = '{model}')"


_MACHINES = Extra(
    {
        "virtualization_virtualmachine": "status cluster_id device_id tenant_id",
        "dcim_device": "cluster_id tenant_id",
        "tenancy_tenant": "id name slug",
    },
    {
        "machines": """
            SELECT status, cluster_id AS cluster, device_id AS device, tenant.name AS tenant
            FROM virtualization_virtualmachine
            LEFT JOIN tenancy_tenant AS tenant ON tenant.id = tenant_id""",
        "cluster_hosts": tables.CLUSTER_HOSTS,
    },
)
_CIRCUIT_TYPES = Extra(
    {"circuits_circuit": "type_id", "circuits_circuittype": "id name slug"},
    {
        "circuit_types": """
            SELECT 'circuit' AS kind, circuit.id, name, slug FROM circuits_circuit AS circuit
            JOIN circuits_circuittype ON circuits_circuittype.id = type_id"""
    },
)
_TAGGED = Extra(
    _TAG_TABLES,
    {
        "tagged": """
            SELECT model AS kind, object_id AS id, tag.name, tag.slug
            FROM extras_taggeditem AS item
            JOIN extras_tag AS tag ON tag.id = item.tag_id
            JOIN django_content_type AS kind ON kind.id = item.content_type_id
            WHERE (app_label, model) IN (('dcim', 'cable'), ('circuits', 'circuit'))"""
    },
)
_BUNDLES = Extra(
    {"dcim_cable": "bundle_id", "dcim_cablebundle": "id name"},
    {
        "bundled": """
            SELECT 'cable' AS kind, cable.id, name FROM dcim_cable AS cable
            JOIN dcim_cablebundle ON dcim_cablebundle.id = bundle_id"""
    },
)
_TUNNELS = Extra(
    {"vpn_tunnel": "id name status"}, {"tunnels": "SELECT id, name, status FROM vpn_tunnel"}
)
_TUNNEL_ENDS = Extra(
    {
        "vpn_tunneltermination": "tunnel_id role termination_type_id termination_id outside_ip_id",
        "ipam_ipaddress": "id assigned_object_type_id assigned_object_id",
        "django_content_type": "app_label",
    },
    {
        "tunnel_ends": f"""
            SELECT tunnel_id AS tunnel, tunnel_end.role, assigned_object_id AS outside_interface,
                   CASE termination_type_id WHEN of_device.id THEN termination_id END AS interface
            FROM vpn_tunneltermination AS tunnel_end
            CROSS JOIN {_type_of("dcim", "interface")} AS of_device
            LEFT JOIN ipam_ipaddress AS address ON address.id = outside_ip_id
                AND assigned_object_type_id = of_device.id AND termination_type_id = of_device.id"""
    },
)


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
        "networks": schema.optional(tables.PROVIDERS.tables, tables.PROVIDER_NETWORKS),
        "role": labels(schema, "role_id", "dcim_devicerole", "id name slug"),
        "rack": labels(schema, "rack_id", "dcim_rack", "id name"),
        "tenant": labels(schema, "tenant_id", "tenancy_tenant", "id name slug"),
        "tag": schema.optional(_TAG_TABLES, _TAGS),
    }
    return traced_preset(schema, selects, _extras(schema))


def _extras(schema: Schema) -> dict[Topic, Extra]:
    extras = {
        Topic.CARDS: _cards(schema),
        Topic.CHASSIS: tables.CHASSIS,
        Topic.POWER: _power(schema),
        Topic.PROVIDERS: tables.PROVIDERS,
        Topic.STACKS: tables.STACKS,
        Topic.MACHINES: _MACHINES,
        Topic.CIRCUIT_TYPES: _CIRCUIT_TYPES,
        Topic.CUSTOM_FIELDS: tables.custom_fields("custom_field_data"),
        Topic.TAGS: _TAGGED,
    }
    if schema.has("vpn_tunnel"):  # since 3.7
        extras |= {Topic.TUNNELS: _TUNNELS, Topic.TUNNEL_ENDS: _TUNNEL_ENDS}
    if schema.has("circuits_circuitgroup"):  # since 4.1
        extras[Topic.CIRCUIT_GROUPS] = _circuit_groups(schema)
    if schema.has("dcim_cable", "bundle_id"):  # since 4.6
        extras[Topic.BUNDLES] = _BUNDLES
    return extras


def _cards(schema: Schema) -> Extra:
    holder = "module_id" if schema.has("dcim_modulebay", "module_id") else "NULL"  # since 4.1
    positions = ", positions" if schema.has("dcim_portmapping") else ""
    return Extra(
        {
            "dcim_modulebay": "id device_id name",
            "dcim_module": "module_bay_id",
            "dcim_frontport": "module_id",
            "dcim_rearport": "module_id",
        },
        {
            "modules": "SELECT id, status, module_bay_id AS bay FROM dcim_module",
            "module_bays": f"""
                SELECT id, device_id AS device, {holder} AS module, name FROM dcim_modulebay""",
            "front_ports": f"""
                SELECT id, device_id AS device, module_id AS module{positions}
                FROM dcim_frontport""",
            "rear_ports": "SELECT id, positions, module_id AS module FROM dcim_rearport",
        },
    )


def _power(schema: Schema) -> Extra:
    status = ", status" if schema.has("dcim_poweroutlet", "status") else ""  # since 4.3
    return Extra(
        {
            "dcim_powerport": "id device_id module_id name",
            "dcim_poweroutlet": "id device_id module_id power_port_id",
            "dcim_powerfeed": "id name status power_panel_id",
            "dcim_powerpanel": "id name site_id",
        },
        {
            "power_ports": tables.POWER_PORTS,
            "power_outlets": f"""
                SELECT id, device_id AS device, module_id AS module,
                       power_port_id AS power_port{status}
                FROM dcim_poweroutlet""",
            "power_feeds": "SELECT id, name, status, power_panel_id AS panel FROM dcim_powerfeed",
            "power_panels": "SELECT id, name, site_id AS place FROM dcim_powerpanel",
        },
    )


def _circuit_groups(schema: Schema) -> Extra:
    columns, member, of_circuits = "circuit_id", "circuit_id", ""
    if schema.has("circuits_circuitgroupassignment", "member_id"):  # since 4.2
        columns, member = "member_id member_type_id", "member_id"
        of_circuits = f"WHERE member_type_id = {_type_of('circuits', 'circuit')}"
    return Extra(
        {
            "circuits_circuitgroup": "id name",
            "circuits_circuitgroupassignment": f"group_id {columns}",
            "django_content_type": "app_label",
        },
        {
            "grouped": f"""
                SELECT 'circuit' AS kind, {member} AS id, name
                FROM circuits_circuitgroupassignment
                JOIN circuits_circuitgroup ON circuits_circuitgroup.id = group_id {of_circuits}"""
        },
    )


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
