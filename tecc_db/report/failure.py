"""Reports for an audit that could not run, so that an earlier verdict never stands for it."""

from __future__ import annotations

from contextlib import ExitStack
from datetime import datetime

from tecc_db.report.markdown import failure_markdown
from tecc_db.report.page.frame import failure_page
from tecc_db.report.prometheus import failure_metrics
from tecc_db.report.saving import FilePath, save


def write_failure(
    message: str,
    *,
    graph_name: str | None,
    now: datetime,
    html: FilePath | None = None,
    prometheus: FilePath | None = None,
    markdown: FilePath | None = None,
) -> None:
    """Replaces each report that is named, even if another cannot be written."""
    with ExitStack() as saves:
        if html is not None:
            saves.callback(save, html, failure_page(message, graph_name, now))
        if prometheus is not None:
            saves.callback(save, prometheus, failure_metrics(graph_name, now))
        if markdown is not None:
            saves.callback(save, markdown, failure_markdown(message))
