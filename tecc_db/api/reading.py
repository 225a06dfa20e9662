"""Questions about any source, with nothing installed and nothing written to it."""

from __future__ import annotations

import os
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from tecc_db.adapters import open_adapter
from tecc_db.adapters.addresses import kind_of
from tecc_db.api.auditing import FilePath
from tecc_db.api.questions import Questions
from tecc_db.api.sources import ExternalSource, read_once
from tecc_db.errors import InputError
from tecc_db.model.progress import Progress
from tecc_db.model.source import (
    DATABASES,
    FILE,
    KEYWORDS,
    NEO4J,
    OPTIONS,
    SQL,
    SourceOptions,
    flag,
)
from tecc_db.queries.network import Network
from tecc_db.refresh import inspection
from tecc_db.refresh.feed import Feed

if TYPE_CHECKING:
    from tecc_db.audit.result import AuditResult
    from tecc_db.core.cuts import Summary


def read(
    address: Any = None,
    /,
    *,
    name: str | None = None,
    database: str | None = None,
    schema: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Reading:
    """Reads a network once, from a file, a database or a REST API; by default `TECC_URL`.

    The options are those of `init` and `import`. A database without them gives its registered
    graph. The result has a method for each question.
    """
    settings = SourceOptions.from_options(options)
    place = Place(given_or_default(address), settings, name, database, schema)
    reading = Reading(place, progress or Progress())
    reading._network()
    return reading


def audit_file(path: FilePath, *, name: str | None = None, **options: Any) -> AuditResult:
    """`read(path).audit()` in one call, which takes the arguments of both."""
    place = Place(path, take_settings(options), name, is_file=True)
    return Reading(place, Progress()).audit(**options)


def given_or_default(address: Any) -> Any:
    address = address or os.environ.get("TECC_URL")
    if not address:
        raise InputError("No database was named. Give its URL, or set TECC_URL.")
    return address


def take_settings(options: dict[str, Any]) -> SourceOptions:
    """Takes a source's settings out, which leaves the arguments of the question."""
    return SourceOptions.from_options({name: options.pop(name, None) for name in KEYWORDS})


@dataclass(frozen=True)
class Place:
    """Where a network is, and how to read it there."""

    address: Any = field(repr=False)  # it may hold a password
    settings: SourceOptions
    name: str | None = None
    database: str | None = None
    schema: str | None = None
    is_file: bool = False  # whatever it is called

    @property
    def kind(self) -> str:
        return FILE if self.is_file else kind_of(self.address)

    @property
    def is_registered(self) -> bool:
        return self.kind in DATABASES and not self.settings.names_links

    def like(self, other: Any) -> Place:
        """Another address, with those of these options that apply to it."""
        kind = kind_of(other)
        settings = self.settings.only_for(kind)
        place = Place(
            other,
            settings,
            self.name,
            self.database if kind == NEO4J else None,
            self.schema if kind == SQL else None,
        )
        return replace(place, settings=SourceOptions()) if place.is_registered else place

    def beside(self, other: Any) -> tuple[Place, Place]:
        """Both sides of a comparison. An option that neither takes stays, to be refused."""
        first, second = self.like(self.address), self.like(other)
        if self.settings.given().keys() - {*first.settings.given(), *second.settings.given()}:
            return self, second
        return first, second

    def require_no_options(self) -> None:
        for name in self.settings.given():
            naming = "--label and --type" if self.kind == NEO4J else "--table, --preset"
            use = (
                "is for auditing a file, or asking about one"
                if OPTIONS[name].kinds == (FILE,)
                else f"goes with {naming} or --query, which read a database as it is"
            )
            raise InputError(
                f"{flag(name)} {use}. A registered database takes its settings from `tecc init`."
            )

    def read(self, progress: Progress) -> Network:
        if self.is_registered:
            self.require_no_options()
            opened = open_adapter(self.address, self.name, self.database, self.schema)
            with closing(opened) as adapter, closing(Feed(ExternalSource)) as feed:
                return inspection.read_network(adapter, feed, progress)
        installing = tuple(name for name, option in OPTIONS.items() if option.installs)
        self.settings.refuse(installing, "is for `init`. A question installs nothing.")
        within = {"database": self.database, "schema": self.schema}
        rows = read_once(self.kind, self.address, self.settings, progress, **within)
        progress.stage("Finding cuts")
        return inspection.network_of(rows, self.settings)


class Reading(Questions):
    """The links as they were when first needed. It never looks at their source again."""

    def __init__(self, place: Place, progress: Progress, network: Network | None = None) -> None:
        self._name = place.name
        self._place = place
        self._progress = progress
        self._held = network

    @cached_property
    def summary(self) -> Summary:
        return self._network().summary

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._network().warnings

    def _network(self) -> Network:
        if self._held is None:
            self._held = self._place.read(self._progress)
        return self._held

    def _open_like(self, other: Any) -> Questions:
        if isinstance(other, Questions):
            return other
        return Reading(self._place.like(other), self._progress)
