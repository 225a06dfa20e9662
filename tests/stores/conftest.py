import pytest

from tests.contract.conftest import backend, db
from tests.stores import released

__all__ = ["backend", "db"]


@pytest.fixture(scope="session")
def connect_released(tmp_path_factory):
    with released.running(tmp_path_factory.mktemp("released")) as connect:
        yield connect


@pytest.fixture
def old(backend, connect_released):
    """The released code's connection to the database that `db` opens with today's."""
    return connect_released(backend.url)
