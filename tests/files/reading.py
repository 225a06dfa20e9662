"""Short ways to read a file that a test spells out."""

from types import SimpleNamespace

import pytest

from tecc_db import Progress
from tecc_db.api.sources import read_once
from tecc_db.cabling import names_ports
from tecc_db.errors import InputError
from tecc_db.model.source import FILE, SourceOptions
from tests.cabling.wiring import graph


def read_rows(path, **options):
    return read_once(FILE, path, SourceOptions.from_dict(options), Progress())


def read_topology(path, **options):
    """The rows' columns side by side, with None for one that the file does not give."""
    rows = read_rows(path, **options)
    of_links = {name: c for name, c in rows.link_details.items() if c.null_count < len(c)}
    return SimpleNamespace(
        sources=rows.sources,
        targets=rows.targets,
        node_ids=rows.node_handles,
        link_ids=rows.link_handles if rows.has_ids or names_ports(rows.titles) else None,
        link_names=of_links.get("name"),
        risk_groups=of_links.get("risk_groups"),
        node_names=rows.node_details.get("name"),
        longitudes=rows.node_details.get("longitude"),
        latitudes=rows.node_details.get("latitude"),
        node_attributes=rows.node_attributes,
        undirected=rows.undirected,
        warnings=rows.warnings,
        omissions=rows.omissions,
    )


def links(topology):
    return list(zip(topology.sources.to_pylist(), topology.targets.to_pylist(), strict=True))


def plain(topology):
    """Every field as Python values, to compare whole results."""
    return {
        name: value.to_pylist() if hasattr(value, "to_pylist") else value
        for name, value in vars(topology).items()
    }


def attributes(topology):
    """For each node, the attributes that it has."""
    columns = {name: column.to_pylist() for name, column in topology.node_attributes.items()}
    return {
        node: {name: values[at] for name, values in columns.items() if values[at] is not None}
        for at, node in enumerate(topology.node_ids.to_pylist())
    }


class Reader:
    def __init__(self, folder, name):
        self.folder, self.name = folder, name

    def __call__(self, content, name=None, **options):
        path = self.folder / (name or self.name)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_topology(path, **options)

    def rows(self, content, name=None, **options):
        """The rows that a question gets, and whether opposite ones are still to be merged."""
        self(content, name, **options)
        rows = read_rows(self.folder / (name or self.name), **options)
        return rows, not rows.undirected

    def graph(self, content, name=None, **options):
        return graph(*self.rows(content, name, **options))

    def refusal(self, content, name=None, **options):
        with pytest.raises(InputError) as caught:
            self(content, name, **options)
        prefix, _, message = str(caught.value).partition(": ")
        assert prefix == str(self.folder / (name or self.name))
        return message

    def warning(self, content, name=None, **options):
        [warning] = self(content, name, **options).warnings
        return warning.partition(": ")[2]
