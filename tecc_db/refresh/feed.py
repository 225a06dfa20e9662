"""Hands a store its rows: from its own database, or from the external source that it names."""

from __future__ import annotations

from collections.abc import Callable

from tecc_db.adapters.protocol import Adapter, Session, Source
from tecc_db.adapters.reading import read_links
from tecc_db.model.progress import Progress
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows


class Feed:
    """It keeps an external source open for as long as the store's options stay the same."""

    def __init__(self, open_external: Callable[[SourceOptions], Source] | None = None) -> None:
        self._open_external = open_external
        self._external: tuple[SourceOptions, Source] | None = None

    def read(self, session: Session, progress: Progress, details: bool) -> Rows:
        """The registered graph's links as they are now."""
        options = session.state.source
        if options.origin:
            return session.admit(self.read_external(options, progress, details))
        self.close()
        return read_links(session, options, progress, details)

    def read_external(self, options: SourceOptions, progress: Progress, details: bool) -> Rows:
        assert self._open_external is not None
        if self._external is None or self._external[0] != options:
            self.close()
            self._external = options, self._open_external(options)
        return read_links(self._external[1], options, progress, details)

    def activity(self, adapter: Adapter) -> object:
        """A cheap hint, which changes when the links may have."""
        return (self._external[1] if self._external else adapter).activity()

    def close(self) -> None:
        if self._external is not None:
            self._external[1].close()
        self._external = None
