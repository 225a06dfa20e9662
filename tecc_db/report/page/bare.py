"""The page of an audit whose full page could not be made: the verdict and its reasons."""

from __future__ import annotations

from html import escape

from tecc_db.audit.result import AuditResult
from tecc_db.report import outline
from tecc_db.report.page.frame import framed
from tecc_db.report.saving import FilePath, save


def write_bare_html(result: AuditResult, path: FilePath) -> None:
    texts = [
        *(text for _, text in outline.notices(result)),
        outline.checked(result.checked),
        outline.not_checked(result.assumptions),
        *outline.assumed(result.assumptions),
    ]
    page = framed(
        verdict=result.verdict,
        headline=outline.verdict(result),
        graph_name=result.graph_name,
        time=result.time,
        lead="".join(f"<p>{escape(text)}</p>" for text in texts if text),
    )
    save(path, page)
