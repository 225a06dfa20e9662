from contextlib import ExitStack

import pytest

from tests.servers import ServerError, start_server


def pytest_addoption(parser):
    parser.addoption(
        "--matrix",
        action="store_true",
        help="run the contract suite on PostgreSQL 18, PgBouncer and MySQL 8, and nothing else",
    )


def pytest_configure(config):
    config.addinivalue_line("markers", "matrix: runs only with --matrix")


def pytest_collection_modifyitems(config, items):
    wanted, others = [], []
    for item in items:
        in_matrix = item.get_closest_marker("matrix") is not None
        (wanted if in_matrix == config.getoption("matrix") else others).append(item)
    config.hook.pytest_deselected(items=others)
    items[:] = sorted(wanted, key=_place_in_line)


def _place_in_line(item):
    """Neo4j 5's tests take longest and share a worker, so they begin first. Loose ones go last."""
    group = item.get_closest_marker("xdist_group")
    return 2 if group is None else int("neo4j5" not in group.args)


@pytest.fixture(scope="session")
def servers():
    """`servers(kind, settings)` is this worker's server of that kind, started on first use."""
    outcomes = {}

    def server(kind, settings=None):
        key = kind, frozenset((settings or {}).items())
        if key not in outcomes:
            try:
                outcomes[key] = running.enter_context(start_server(kind, settings))
            except ServerError as error:
                # Remembered, so that each later test fails at once.
                outcomes[key] = str(error)
        if isinstance(outcomes[key], str):
            pytest.fail(outcomes[key], pytrace=False)
        return outcomes[key]

    with ExitStack() as running:
        yield server


@pytest.fixture
def new_server():
    """`new_server(kind, settings)` is a local process that ends with this test."""
    with ExitStack() as running:
        yield lambda kind, settings=None: running.enter_context(
            start_server(kind, settings, local=True)
        )


@pytest.fixture(scope="session", autouse=True)
def session_cache(tmp_path_factory):
    """Keeps fixtures that outlive one test out of the user's cache folder too."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TECC_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def cache_dir(tmp_path_factory, monkeypatch):
    """An empty cache folder for each test, apart from its `tmp_path`."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("TECC_CACHE_DIR", str(folder))
    return folder
