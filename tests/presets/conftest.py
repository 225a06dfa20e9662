import pytest

from tests.presets.fixtures import load_librenms, load_nautobot, load_netbox
from tests.presets.reading import graph_of, read_rows


@pytest.fixture
def plant_rows(servers):
    """`plant_rows(plant, "netbox 4.7")` loads a plant into that schema and runs its preset."""

    def read(plant, release, **options):
        name, version = release.split()
        url = servers("postgresql").fresh_url()
        {"netbox": load_netbox, "nautobot": load_nautobot}[name](url, plant, version)
        return read_rows(url, name, **options)

    return read


@pytest.fixture
def read_plant(plant_rows):
    return lambda plant, release, **options: graph_of(plant_rows(plant, release, **options))


@pytest.fixture
def discovery_rows(servers):
    def read(network, **options):
        url = servers("mariadb").fresh_url()
        load_librenms(url, network)
        return read_rows(url, "librenms", **options)

    return read


@pytest.fixture
def read_discovery(discovery_rows):
    return lambda network, **options: graph_of(discovery_rows(network, **options))
