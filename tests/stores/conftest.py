from contextlib import ExitStack
from functools import cache

import pytest

from tests.contract.conftest import backend, db
from tests.stores.released import RELEASES, running

__all__ = ["backend", "db"]


@pytest.fixture(scope="session")
def releases():
    """`releases(commit)` is that release's process, started on first use."""
    with ExitStack() as started:
        yield cache(lambda commit: started.enter_context(running(commit)))


# One release after the other, since they differ in their indexes and Neo4j plans anew for each.
@pytest.fixture(params=RELEASES, scope="module")
def release(request, releases):
    return releases(request.param)


@pytest.fixture
def old(backend, release):
    """The released code's connection to the database that `db` opens with today's."""
    return release.connect(backend.url)
