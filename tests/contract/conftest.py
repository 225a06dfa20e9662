import pytest

import tecc_db
from tests.contract.backends import open_backend
from tests.contract.support import NEO4J


@pytest.fixture
def backend(request, servers, tmp_path):
    """An empty database of the kind that `on(...)` names."""
    kind, settings = request.param if isinstance(request.param, tuple) else (request.param, None)
    if kind == "sqlite":
        backend = open_backend(kind, f"sqlite:///{tmp_path}/net.db")
    elif kind in NEO4J:
        backend = open_backend(kind, servers(kind, settings).url)
        backend.wipe()
    else:
        backend = open_backend(kind, servers(kind, settings).fresh_url())
    yield backend
    backend.close()


@pytest.fixture
def db(backend):
    with tecc_db.connect(backend.url) as connection:
        yield connection
