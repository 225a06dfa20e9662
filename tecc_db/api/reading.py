"""Questions about any source, with nothing installed and nothing written to it."""

from __future__ import annotations

import os
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from tecc_db.adapters import open_adapter
from tecc_db.adapters.addresses import is_open_transaction, kind_of, library_of
from tecc_db.api.auditing import FilePath
from tecc_db.api.options import listing_options, options_for
from tecc_db.api.questions import Questions
from tecc_db.api.sources import ExternalSource, read_once
from tecc_db.errors import InputError
from tecc_db.model.progress import Progress
from tecc_db.model.source import (
    DATABASES,
    FILE,
    KEYWORDS,
    MEMORY,
    NEO4J,
    OPTIONS,
    OTHER_SQL,
    SQL,
    SourceOptions,
    flag,
)
from tecc_db.queries.network import Network
from tecc_db.refresh import inspection
from tecc_db.refresh.feed import Feed
from tecc_db.refresh.inspection import Loaded

if TYPE_CHECKING:
    from tecc_db.audit.result import AuditResult
    from tecc_db.core.cuts import Summary
    from tecc_db.files.link_list import LinkList


@listing_options()
def read(
    address: Any = None,
    links: Any = None,
    /,
    *,
    nodes: Any = None,
    name: str | None = None,
    database: str | None = None,
    schema: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Reading:
    """Reads a network once, and gives an object with a method for each question.

    `address` is a file or a list of files, a URL (by default `TECC_URL`), a pandas or Polars frame,
    an Arrow table, a list of pairs or of dicts, a NetworkX graph, or an engine or driver. It may
    also be an open SQLAlchemy `Connection` or `Session` or a Neo4j transaction, whose uncommitted
    writes are then seen. `links` is a SQLAlchemy table, model or select in that database, and
    `nodes` a table of nodes. A database with neither links nor options gives its registered graph.
    """
    if _is_relation(address):
        address, links = getattr(address, "session", None) if links is None else links, address
    address = given_or_default(address)
    if kind_of(address) in (SQL, OTHER_SQL):
        options = _with_relation(options, "table", links)
        if isinstance(nodes, str) or _is_relation(nodes):
            options, nodes = _with_relation(options, "node_table", nodes), None
    elif links is not None:
        raise InputError("A second argument is a table in a SQL database. Give files as a list.")
    address, settings = with_files(address, options_for(address, options, schema))
    place = Place(address, settings, name, database, schema, nodes)
    progress = progress or Progress()
    loaded = place.read(progress)
    return Reading(place, progress, loaded.network, loaded)


def _is_relation(thing: Any) -> bool:
    """Whether it is a table, model or select of SQLAlchemy, and so says nothing of an address."""
    marks = ("__mapper__", "compile", "statement")
    return library_of(thing) == "sqlalchemy" and any(hasattr(thing, mark) for mark in marks)


def _with_relation(options: dict[str, Any], option: str, relation: Any) -> dict[str, Any]:
    if relation is not None and options.get(option) is not None:
        raise InputError(f"`{option}` is given twice. Leave one out.")
    return options if relation is None else {**options, option: relation}


def with_files(address: Any, settings: SourceOptions) -> tuple[Any, SourceOptions]:
    """Of a list of paths, the first is the address and the others go to the options."""
    is_list = isinstance(address, list | tuple) and len(address) > 0
    if not (is_list and all(isinstance(path, str | os.PathLike) for path in address)):
        return address, settings
    first, *others = map(os.fspath, address)
    return first, replace(settings, more_files=(*others, *settings.more_files))


def audit_file(path: FilePath, *, name: str | None = None, **options: Any) -> AuditResult:
    """`read(path).audit()` in one call, which takes the arguments of both."""
    place = Place(*with_files(path, take_settings(options)), name, is_file=True)
    return Reading(place, Progress()).audit(**options)


def given_or_default(address: Any) -> Any:
    if address is None or (isinstance(address, str) and not address):
        address = os.environ.get("TECC_URL") or None
    if address is None:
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
    nodes: Any = field(default=None, repr=False)  # a table in memory, or a file
    is_file: bool = False  # whatever it is called

    @property
    def kind(self) -> str:
        return FILE if self.is_file else kind_of(self.address)

    @property
    def is_registered(self) -> bool:
        return self.kind in DATABASES and not self.settings.names_links

    def like(self, other: Any) -> Place:
        """Another address, with those of these options that apply to it."""
        other, settings = with_files(other, replace(self.settings, more_files=()))
        kind = kind_of(other)
        settings = settings.only_for(kind)
        if kind in (FILE, MEMORY) and self.settings.names_links:  # so these are the database's
            settings = replace(settings, where=None, node_table=None, node_id=None)
        place = Place(
            other,
            settings,
            self.name,
            self.database if kind == NEO4J else None,
            self.schema if kind == SQL else None,
            self.nodes if kind in (FILE, MEMORY) else None,
        )
        return replace(place, settings=SourceOptions()) if place.is_registered else place

    def beside(self, other: Any) -> tuple[Place, Place]:
        """Both sides of a comparison. An option that neither takes stays, to be refused."""
        first, second = self.like(self.address), self.like(other)
        if self.kind == FILE:
            files = self.settings.more_files
            first = replace(first, settings=replace(first.settings, more_files=files))
        if self.settings.given().keys() - {*first.settings.given(), *second.settings.given()}:
            return self, second
        return first, second

    def require_no_options(self) -> None:
        if self.nodes is not None:
            raise InputError("A registered database has its own nodes. Leave `nodes` out.")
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

    def read(self, progress: Progress) -> Loaded:
        if self.is_registered:
            self.require_no_options()
            opened = open_adapter(self.address, self.name, self.database, self.schema)
            with closing(opened) as adapter, closing(Feed(ExternalSource)) as feed:
                if is_open_transaction(self.address):  # no stored result knows of its writes
                    return inspection.load_live(adapter, feed, progress)
                return inspection.load(adapter, feed, progress)
        installing = tuple(name for name, option in OPTIONS.items() if option.installs)
        self.settings.refuse(installing, "is for `init`. A question installs nothing.")
        within = {"database": self.database, "schema": self.schema, "nodes": self.nodes}
        rows = read_once(self.kind, self.address, self.settings, progress, **within)
        progress.stage("Finding cuts")
        return Loaded(inspection.network_of(rows, self.settings), rows, self.settings)


class Reading(Questions):
    """The links as they were when first needed. It never looks at their source again."""

    def __init__(
        self,
        place: Place,
        progress: Progress,
        network: Network | None = None,
        loaded: Loaded | None = None,
    ) -> None:
        """With what is `loaded` it also holds the rows, which only `links` needs."""
        self._name = place.name
        self._place = place
        self._progress = progress
        self._held = network
        self._loaded = loaded

    @cached_property
    def summary(self) -> Summary:
        return self._network().summary

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._network().warnings

    def links(self) -> LinkList:
        """Each link with the rows that it came from, and each row that was left out."""
        from tecc_db.files.link_list import list_links

        if self._loaded is None:
            self._loaded = self._place.read(self._progress)
        return list_links(self._loaded.rows, self._loaded.options)

    def _network(self) -> Network:
        if self._held is None:
            self._held = self._place.read(self._progress).network
        return self._held

    def _open_like(self, other: Any) -> Questions:
        if isinstance(other, Questions):
            return other
        return Reading(self._place.like(other), self._progress)
