"""Every output of an audit or a plan. Each is imported on first use, so none pays for another."""

from __future__ import annotations

from importlib import import_module
from typing import Any

_MODULES = {
    "print_audit": "terminal",
    "write_bare_html": "page.bare",
    "write_csv": "spreadsheet",
    "write_failure": "failure",
    "write_html": "page.report",
    "write_markdown": "markdown",
    "write_plan_html": "page.report",
    "write_prometheus": "prometheus",
    "write_suggestion_html": "page.report",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
