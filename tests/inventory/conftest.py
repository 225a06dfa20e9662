import os
from contextlib import ExitStack

import pytest

from tecc_db.inventory import read_api
from tecc_db.inventory.rest import client
from tecc_db.model.progress import Progress
from tecc_db.model.source import SourceOptions
from tests.inventory.expected import snapshot
from tests.inventory.replay import TOKEN, Replay


@pytest.fixture
def serve(monkeypatch):
    """`serve()` starts a replay of NetBox, or of another release. Clients hardly pause."""
    monkeypatch.setattr(client, "FIRST_PAUSE", 0.001)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    for name in ("NETBOX_TOKEN", "NAUTOBOT_TOKEN"):
        monkeypatch.setenv(name, TOKEN)
    with ExitStack() as running:
        yield lambda release="netbox-4.7.3", **how: running.enter_context(Replay(release, **how))


@pytest.fixture
def server(serve):
    return serve()


@pytest.fixture
def read():
    def read(server, url=None, **options):
        source = SourceOptions.from_options({"preset": server.system, **options})
        return snapshot(read_api(url or server.url, source, Progress()))

    return read
