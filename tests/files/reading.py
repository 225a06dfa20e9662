"""Short ways to read a file that a test spells out."""

import pytest

from tecc_db.errors import InputError
from tecc_db.files import FileOptions, read_topology
from tecc_db.files.importer import as_rows, read_for_import
from tests.cabling.wiring import graph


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
        return read_topology(path, FileOptions(**options))

    def rows(self, content, name=None, **options):
        """The rows that a question gets, and whether opposite ones are still to be merged."""
        self(content, name, **options)
        imported, _ = read_for_import(self.folder / (name or self.name), None, options)
        return as_rows(imported), imported.reciprocal != "parallel"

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
