from contextlib import contextmanager

import pytest

from tecc_db.report import write_html
from tests.report.browser import chromium, opened


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def report(browser, tmp_path):
    """`with report(result) as page` opens its page, which must stay quiet and under 5 MB."""

    @contextmanager
    def open_report(*subject, write=write_html, **options):
        path = tmp_path / "audit.html"
        write(*subject, path)
        assert path.stat().st_size < 5_000_000
        with opened(browser, path, **options) as page:
            yield page

    return open_report
