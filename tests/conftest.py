import gc
import inspect
import os
from contextlib import ExitStack

import pytest

from tests.servers import ServerError, start_server

# A test that uses one of these, itself or through another fixture, needs a system package.
SYSTEM_FIXTURES = {"servers", "new_server", "browser", "compose_config"}
# With --quick, seeded tests try about a quarter of their cases.
QUICK_CASES = {"TECC_TEST_CASES": "80", "TECC_TEST_CHANGES": "3000"}


def pytest_addoption(parser):
    parser.addoption(
        "--matrix",
        action="store_true",
        help="run the contract suite on PostgreSQL 18, PgBouncer and MySQL 8, and nothing else",
    )
    parser.addoption(
        "--quick",
        action="store_true",
        help="run only the tests that need no server, browser or other system package",
    )


def pytest_configure(config):
    config.addinivalue_line("markers", "matrix: runs only with --matrix")
    if config.getoption("quick"):
        os.environ.update(QUICK_CASES | dict(os.environ))


def pytest_collection_modifyitems(config, items):
    wanted, others = [], []
    for item in items:
        (wanted if _is_wanted(item, config) else others).append(item)
    config.hook.pytest_deselected(items=others)
    items[:] = sorted(wanted, key=_place_in_line)


def pytest_collection_finish():
    # The libraries and the tests live to the end, so no collection need walk them.
    gc.freeze()
    gc.set_threshold(20_000)


def _is_wanted(item, config):
    if config.getoption("quick") and _needs_the_system(item):
        return False
    return (item.get_closest_marker("matrix") is not None) == config.getoption("matrix")


def _needs_the_system(item):
    """A test of several backends asks for `servers` on SQLite too, and then starts none."""
    needs = SYSTEM_FIXTURES.intersection(item.fixturenames)
    return bool(needs - {"servers"} if _group(item) == "sqlite" else needs)


def _group(item):
    marker = item.get_closest_marker("xdist_group")
    return marker and marker.args[0]


def _place_in_line(item):
    """Neo4j 5's tests take longest and share a worker, so they begin first. Loose ones go last.

    A contract test that asks for `servers` ends its group, since a restarted server is slow again.
    """
    may_restart = {"backend", "servers"} <= set(inspect.signature(item.function).parameters)
    return {"neo4j5": 0, None: 2}.get(_group(item), 1), may_restart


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
