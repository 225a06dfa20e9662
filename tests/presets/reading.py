"""Runs a preset as the product does, and puts its rows in a form that tests can compare."""

import json
import re
from typing import NamedTuple
from uuid import UUID

from tecc_db.adapters.sql.presets import resolve_preset
from tecc_db.model.source import SourceOptions
from tests.presets.fixtures import connect
from tests.presets.fixtures.nautobot import NETWORKS

FIXTURE_UUID = re.compile(r"00000000-0000-0000-0000-([0-9a-f]{12})")


class Graph(NamedTuple):
    links: dict  # id: (source, target, name, risk groups)
    nodes: dict  # id: (name, longitude, latitude)
    warnings: list

    @property
    def pairs(self):
        """Each link as the names of its ends and its risk groups."""
        return sorted(
            (self.nodes[source][0], self.nodes[target][0], groups)
            for source, target, _, groups in self.links.values()
        )

    @property
    def names(self):
        return sorted(name for name, _, _ in self.nodes.values())


def plain(value):
    """Text with the fixtures' UUIDs as the numbers that they stand for."""
    return FIXTURE_UUID.sub(lambda match: str(int(match[1], 16) % NETWORKS), str(value))


def key(value):
    """A node's key as NetBox would have it."""
    is_network = isinstance(value, str) and UUID(value).int > NETWORKS
    return -int(plain(value)) if is_network else int(plain(value))


def read_rows(url, name, **options):
    source = SourceOptions.from_options({"preset": name, **options})
    with connect(url) as connection:
        connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        return resolve_preset(name, connection).read(source)


def graph_of(rows):
    links = _zipped(rows.link_handles, rows.sources, rows.targets, *rows.link_details.values())
    nodes = _zipped(rows.node_handles, *rows.node_details.values())
    blocking = [each.message for each in rows.assumptions if each.blocks]
    graph = Graph(
        {
            plain(link): (
                key(a),
                key(b),
                plain(name),
                sorted(map(plain, json.loads(groups or "[]"))),
            )
            for link, a, b, name, groups in links
        },
        {key(node): (plain(name), x and float(x), y and float(y)) for node, name, x, y in nodes},
        [plain(warning) for warning in (*blocking, *rows.warnings)],
    )
    assert (len(graph.links), len(graph.nodes)) == (len(links), len(nodes)), "an id is repeated"
    assert {end for link in graph.links.values() for end in link[:2]} <= graph.nodes.keys()
    return graph


def attributes_of(rows):
    """By node name, the attributes that have a value."""
    return {
        plain(name): {
            attribute: value if isinstance(value, list) else plain(value)
            for attribute, value in zip(rows.node_attributes, values, strict=True)
            if value
        }
        for name, *values in _zipped(rows.node_details["name"], *rows.node_attributes.values())
    }


def omissions_of(rows):
    return {reason: list(map(plain, subjects)) for reason, subjects in rows.omissions}


def _zipped(*columns):
    return list(zip(*(column.to_pylist() for column in columns), strict=True))


def cables(*numbers):
    return sorted(f"cable #{number}" for number in numbers)
