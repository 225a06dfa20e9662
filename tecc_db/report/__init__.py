"""Every output of an audit. Each is imported on first use, so none pays for another."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tecc_db.report.failure import write_failure
    from tecc_db.report.page.report import write_html
    from tecc_db.report.prometheus import write_prometheus
    from tecc_db.report.spreadsheet import write_csv
    from tecc_db.report.terminal import print_audit

__all__ = ["print_audit", "write_csv", "write_failure", "write_html", "write_prometheus"]

_MODULES = {
    "print_audit": "terminal",
    "write_csv": "spreadsheet",
    "write_failure": "failure",
    "write_html": "page.report",
    "write_prometheus": "prometheus",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
