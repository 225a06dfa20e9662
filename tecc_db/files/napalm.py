"""What NAPALM's get_lldp_neighbors and get_lldp_neighbors_detail return, by device."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from tecc_db.errors import InputError
from tecc_db.files.content import quoted
from tecc_db.files.draft import Draft
from tecc_db.files.graph import Elements, build, declared_nodes, link_columns
from tecc_db.files.records import FileOptions

# The names under which Nornir, Ansible and Salt hand on a result. They name no device.
_WRAPPERS = ("result", "results", "out", "data", "ansible_facts", "neighbors", "interfaces")
_FAR_DEVICE = ("hostname", "remote_system_name", "remote_chassis_id")
_FAR_PORT = ("port", "remote_port")


def read_napalm(value: Any, options: FileOptions, file_name: str) -> Draft | None:
    """None if the document holds no such neighbours."""
    tables: list[tuple[str | None, dict[Any, Any]]] = []
    _collect(value, None, tables)
    if not tables:
        return None
    warnings = []
    if any(device is None for device, _ in tables):
        if len(tables) > 1 and isinstance(value, list):
            raise InputError(
                "the file holds LLDP neighbours, but does not say of which devices. "
                'Put each result under its device\'s name: {"leaf1": {...}, "leaf2": {...}}.'
            )
        warnings.append(
            "the file holds the LLDP neighbours of one device, which was named after it. To see "
            'a network, put each result under its device\'s name: {"leaf1": {...}, "leaf2": {...}}.'
        )
    records = [
        {
            "source": device or file_name,
            "source_port": port,
            "target": next((heard[name] for name in _FAR_DEVICE if heard.get(name)), None),
            "target_port": next((heard[name] for name in _FAR_PORT if heard.get(name)), None),
            "target_chassis_id": heard.get("remote_chassis_id"),
        }
        for device, table in tables
        for port, neighbours in table.items()
        for heard in neighbours
    ]

    def place(row: int) -> str:
        return f"port {records[row]['source_port']} of {quoted(str(records[row]['source']))}"

    # A device that hears no one, or did not answer, is cut off unless another hears it.
    reporters = {device for device, _ in tables}
    by_device = value if isinstance(value, dict) and not reporters.isdisjoint(value) else {}
    silent = Elements([{"id": name} for name in by_device if name not in reporters], str)
    links = link_columns(Elements(records, place), options)
    links = replace(links, warnings=(*warnings, *links.warnings))
    return build(silent, declared_nodes(silent, silent.values("id")), links, complete=False)


def _is_table(value: dict[Any, Any]) -> bool:
    """Ports, each with a list of neighbours."""
    return any(value.values()) and all(
        isinstance(neighbours, list) and all(map(_is_neighbour, neighbours))
        for neighbours in value.values()
    )


def _is_neighbour(item: Any) -> bool:
    return (
        isinstance(item, dict)
        and not item.keys().isdisjoint(_FAR_DEVICE)
        and not item.keys().isdisjoint(_FAR_PORT)
        # With its own port, a record is a whole link, and the key above it no port.
        and not any(str(name).startswith(("local", "peer")) for name in item)
    )


def _collect(
    value: Any, device: str | None, tables: list[tuple[str | None, dict[Any, Any]]]
) -> None:
    if isinstance(value, list):
        for item in value:
            _collect(item, device, tables)
    elif isinstance(value, dict) and _is_table(value):
        tables.append((device, value))
    elif isinstance(value, dict):
        facts = value.get("get_facts", value.get("facts"))
        names = [value.get(name) for name in ("hostname", "host", "device", "name")]
        names.append(facts.get("hostname") if isinstance(facts, dict) else None)
        named = device or next((name for name in names if isinstance(name, str)), None)
        for key, inner in value.items():
            wraps = (
                key in _WRAPPERS or "lldp_neighbors" in str(key) or key in ("lldp", "napalm_get")
            )
            _collect(inner, named if wraps else str(key), tables)
