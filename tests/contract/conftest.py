import pytest

import tecc_db
from tests.contract.backends import open_backend


@pytest.fixture
def backend(request, servers, tmp_path):
    """An empty database of the kind that `on(...)` names."""
    kind, settings = request.param if isinstance(request.param, tuple) else (request.param, None)
    if kind == "sqlite":
        url = f"sqlite:///{tmp_path}/net.db"
    else:
        url = servers(kind, settings).fresh_url()
    backend = open_backend(kind, url)
    yield backend
    backend.close()


@pytest.fixture
def db(backend):
    with tecc_db.connect(backend.url) as connection:
        yield connection
