"""The source options as keyword arguments: what `help()` shows, and the objects that they take."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from tecc_db.adapters.addresses import library_of
from tecc_db.model.source import OPTIONS, SourceOptions

F = TypeVar("F", bound=Callable[..., Any])


def listing_options(kind: str | None = None, installing: bool = False) -> Callable[[F], F]:
    """Adds the options of one kind of source, or of all, to a signature and a docstring."""

    def listing(function: F) -> F:
        taken = {
            option.keyword or name: option
            for name, option in OPTIONS.items()
            if (installing or not option.installs) and (kind is None or kind in option.kinds)
        }
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        keyword = inspect.Parameter.KEYWORD_ONLY
        listed = [inspect.Parameter(name, keyword, default=None) for name in taken]
        function.__signature__ = signature.replace(parameters=[*own, *listed])  # type: ignore[attr-defined]
        lines = (
            f"    {name}: {option.help}{'; one or a list' * option.repeats}"
            f"{'' if kind else ' (' + ', '.join(option.kinds) + ')'}"
            for name, option in taken.items()
        )
        function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Options:", *lines])
        return function

    return listing


def options_for(address: Any, options: dict[str, Any], schema: str | None) -> SourceOptions:
    """From keyword arguments, which may be tables, columns and selects of SQLAlchemy."""
    SourceOptions.require_known(options)
    values = (
        item for v in options.values() for item in (v if isinstance(v, list | tuple) else [v])
    )
    if "sqlalchemy" in map(library_of, values):
        from tecc_db.adapters.sql.expressions import spelled_out

        options = spelled_out(address, options, schema)
    return SourceOptions.from_options(options)
