"""Where a graph's links come from. Each field is a flag, a keyword and a stored setting."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from tecc_db.errors import InputError, near_matches
from tecc_db.wording import listed

SQL, NEO4J, FILE, API = "SQL databases", "Neo4j", "files", "REST APIs"
DATABASES, ALL = (SQL, NEO4J), (SQL, NEO4J, FILE, API)
COLUMNS = (SQL, NEO4J, FILE)
MEMORY, OTHER_SQL = "tables in memory", "other SQL databases"
_TAKES_OPTIONS_OF = {MEMORY: FILE, OTHER_SQL: SQL}
FURTHER_GROUPS = "risk_groups "  # begins the link detail of each --risk-groups after the first


class Option(NamedTuple):
    kinds: tuple[str, ...]  # the kinds of source that take it
    metavar: str | None  # None for a switch
    help: str
    keyword: str | None = None  # where it differs from the field's name
    repeats: bool = False
    choices: tuple[str, ...] | None = None
    number: bool = False
    selects: bool = False  # it decides which links and nodes there are
    installs: bool = False  # it is about the store, so only `init` takes it


def _option(kinds: str | tuple[str, ...], *described: Any, default: Any = None, **more: Any) -> Any:
    option = Option((kinds,) if isinstance(kinds, str) else kinds, *described, **more)
    return field(default=default, metadata={"option": option})


def _selects(*described: Any, **more: Any) -> Any:
    return _option(*described, selects=True, **more)


def _many(keyword: str) -> dict[str, Any]:
    return {"keyword": keyword, "repeats": True, "default": ()}


@dataclass(frozen=True)
class SourceOptions:
    """Which rows of a source are links, and what their columns mean."""

    table: str | None = _selects(SQL, "T", "table or view of links, as T or schema.T")
    # None is the column `id` if there is one.
    id: str | None = _option((SQL, FILE), "C", "column of the link id; '' for none")
    source: str | None = _selects((SQL, FILE), "C", "column of one end")
    target: str | None = _selects((SQL, FILE), "C", "column of the other end")
    where: str | None = _selects(COLUMNS, "COND", "condition on a link; Neo4j calls it r")
    node_table: str | None = _selects(
        (SQL, FILE), "T", "table, view or file of nodes, so unlinked ones count"
    )
    node_id: str | None = _selects((SQL, FILE), "C", "its key column (default: id)")
    preset: str | None = _selects((SQL, API), "NAME", "netbox, nautobot or librenms")
    provider_networks: str | None = _selects(
        (SQL, API),
        "HOW",
        "node (the default): a provider network is a node; ignore: its circuits are left out",
        choices=("node", "ignore"),
    )
    stacks: str | None = _selects(
        (SQL, API),
        "HOW",
        "joined (the default): a virtual chassis without cables is a stack; apart: it is not",
        choices=("joined", "apart"),
    )
    internet: tuple[str, ...] = _selects(
        (SQL, API), "TYPE", "circuits with one end that lead to the internet", **_many("internet")
    )
    tunnels: bool = _selects((SQL, API), None, "count tunnels as links", default=False)
    in_service: tuple[str, ...] = _selects(
        (SQL, API), "STATUS", "a status of your own that means in service", **_many("in_service")
    )
    query: str | None = _selects(
        DATABASES, "Q", "yields source, target; perhaps id, name, risk_groups"
    )
    node_query: str | None = _selects(
        DATABASES, "Q", "yields id; perhaps name, longitude, latitude"
    )

    labels: tuple[str, ...] = _selects(NEO4J, "L", "label of the nodes", **_many("label"))
    types: tuple[str, ...] = _selects(NEO4J, "T", "relationship type of links", **_many("type"))
    # A string, or a tuple if there are several. `keys` is always a tuple.
    key: str | tuple[str, ...] | None = _selects(
        NEO4J, "PROP", "property that names a node; the first that it has counts", repeats=True
    )
    link_key: str | None = _option(NEO4J, "PROP", "property that identifies links in output")
    interfaces: tuple[str, ...] = _selects(
        NEO4J, "L", "label of nodes to fold into their device", **_many("interface")
    )
    cables: tuple[str, ...] = _selects(
        NEO4J, "L", "label of nodes that are cables; --type then attaches them", **_many("cable")
    )
    owners: tuple[str, ...] = _selects(
        NEO4J, "T", "TYPE or LABEL:TYPE that owns interfaces; by default any", **_many("owner")
    )

    node_name: str | None = _option(DATABASES, "C", "what operators call a node")
    link_name: str | None = _option(COLUMNS, "C", "what operators call a link")
    longitude: str | None = _option(DATABASES, "C", "of a node")
    latitude: str | None = _option(DATABASES, "C", "of a node")
    # A string, or a tuple if there are several. `risk_group_sources` is always a tuple.
    risk_groups: str | tuple[str, ...] | None = _option(
        ALL,
        "C",
        "the ducts that a link rests on: a column; of a preset cf:, tag:, group: or bundle:NAME",
        repeats=True,
    )
    ignored_columns: tuple[str, ...] = _option(
        COLUMNS, "C", "a column that says nothing about links", **_many("ignore_column")
    )
    attributes: tuple[str, ...] = _option(
        COLUMNS, "C", "of a node, for selectors such as role=leaf", **_many("attribute")
    )

    source_port: str | None = _selects(COLUMNS, "C", "column of the port at one end")
    target_port: str | None = _selects(COLUMNS, "C", "column of the port at the other end")
    all_rows: bool = _selects(COLUMNS, None, "no cabling rules: every row is a link", default=False)

    format: str | None = _option(FILE, "F", "such as csv, xlsx, graphml or dot")
    delimiter: str | None = _option(FILE, "CHAR", "between fields")
    encoding: str | None = _option(FILE, "NAME", "such as cp1252")
    # A string, or a tuple if there are several. `sheets` is always a tuple.
    sheet: str | tuple[str, ...] | None = _selects(FILE, "NAME", "of a workbook", repeats=True)
    more_files: tuple[str, ...] = _option(
        FILE, "FILE", "a further file of the same network", **_many("with_file")
    )
    header: bool | None = _option(FILE, None, "whether there is a header row")

    ca_file: str | None = _option(API, "FILE", "certificates of a private authority, as PEM")
    timeout: float | None = _option(
        API, "S", "seconds for each response (default: 60)", number=True
    )

    reciprocal: str | None = _option(
        ALL,
        "HOW",
        "rows a-b and b-a are one link (merge: the default, with a warning) or two (parallel)",
        choices=("merge", "parallel"),
    )

    capture: str | None = _option(
        ALL,
        "HOW",
        "how changes are found: auto (the default), triggers or scan",
        choices=("auto", "triggers", "scan"),
        installs=True,
    )
    allow_published: bool = _option(
        ALL, None, "install although PostgreSQL publishes new tables", default=False, installs=True
    )
    # The address of links that live outside the store, without its password, and a Neo4j database.
    origin: str | None = None
    origin_database: str | None = None

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            value = getattr(self, name)
            if option.choices and value is not None and value not in option.choices:
                raise InputError(f"{flag(name)} is {' or '.join(option.choices)}, not {value!r}.")
            is_text = option.metavar and not (option.number or option.repeats)
            if is_text and not isinstance(value, str | None):
                raise InputError(f"{flag(name)} takes one text, not a {type(value).__name__}.")
            if option.number and value is not None and not _is_positive(value):
                raise InputError(f"{flag(name)} is a number above 0, not {value!r}.")
        if (self.longitude is None) != (self.latitude is None):
            raise InputError("--longitude and --latitude go together. Give both or neither.")

    @staticmethod
    def require_known(keywords: Iterable[str]) -> None:
        for unknown in sorted(set(keywords) - KEYWORDS.keys()):
            raise InputError(f"There is no option {unknown!r}.{near_matches(unknown, KEYWORDS)}")

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> SourceOptions:
        """From keyword arguments, of which None means not given."""
        cls.require_known(options)
        return cls.from_dict({KEYWORDS[k]: v for k, v in options.items() if v is not None})

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> SourceOptions:
        values = dict(settings)
        for name, value in settings.items():
            if isinstance(value, os.PathLike):
                values[name] = os.fspath(value)
            elif name in OPTIONS and OPTIONS[name].repeats:
                values[name] = _distinct(value)
        for name in (
            "key",
            "risk_groups",
            "sheet",
        ):  # one value is stored as it was before they repeated
            if len(given := values.get(name) or ()) < 2:
                values[name] = given[0] if given else None
        return cls(**values)

    def given(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        return {name: value for name, value in vars(self).items() if value != _DEFAULTS[name]}

    def refuse(self, names: tuple[str, ...], reason: str) -> None:
        for name in self.given():
            if name in names:
                raise InputError(f"{flag(name)} {reason}")

    def require_kind(self, kind: str, advice: str = "") -> None:
        """Refuses a setting that this kind of source would ignore."""
        like = _TAKES_OPTIONS_OF.get(kind, kind)
        for name in self.given():
            if name in OPTIONS and like not in (kinds := OPTIONS[name].kinds):
                refusal = f"{flag(name)} is for {listed(kinds)}, not for {kind}."
                raise InputError(f"{refusal} {advice or 'Leave it out.'}")

    def only_for(self, kind: str) -> SourceOptions:
        """Without the settings that this kind of source does not take."""
        return self._keeping(lambda option: _TAKES_OPTIONS_OF.get(kind, kind) in option.kinds)

    def for_reading(self) -> SourceOptions:
        """Without the settings that concern the store."""
        return self._keeping(lambda option: not option.installs)

    def _keeping(self, wanted: Callable[[Option], bool]) -> SourceOptions:
        return SourceOptions(
            **{name: getattr(self, name) for name in OPTIONS if wanted(OPTIONS[name])}
        )

    @property
    def names_links(self) -> bool:
        """Whether these settings say where the links are, or only amend others."""
        return bool(self.table or self.query or self.preset or self.types or self.origin)

    @property
    def selection(self) -> str:
        """Equal for two sources that choose their links in the same way, wherever they are."""
        chosen = {
            name: sorted(value) if isinstance(value, tuple) else value
            for name, value in self.given().items()
            if name in OPTIONS and OPTIONS[name].selects
        }
        if self.provider_networks == "node":
            del chosen["provider_networks"]
        if self.node_table and not (self.table or self.query):  # a file, wherever it is
            chosen["node_table"] = True
        if self.stacks == "joined":
            del chosen["stacks"]
        return hashlib.sha256(json.dumps(chosen, sort_keys=True).encode()).hexdigest()[:16]

    @property
    def keys(self) -> tuple[str, ...]:
        return _distinct(self.key)

    @property
    def risk_group_sources(self) -> tuple[str, ...]:
        return _distinct(self.risk_groups)

    @property
    def sheets(self) -> tuple[str, ...]:
        return _distinct(self.sheet)

    @property
    def merges(self) -> bool:
        return self.reciprocal != "parallel"

    @property
    def link_details(self) -> dict[str, str]:
        """Each link detail that was asked for, with the column or property that holds it."""
        wanted = {"name": self.link_name}
        for number, column in enumerate(self.risk_group_sources):
            wanted[f"{FURTHER_GROUPS}{number + 1}" if number else "risk_groups"] = column
        return {detail: column for detail, column in wanted.items() if column}

    @property
    def node_details(self) -> dict[str, str]:
        wanted = {"name": self.node_name, "longitude": self.longitude, "latitude": self.latitude}
        return {detail: column for detail, column in wanted.items() if column}


OPTIONS: dict[str, Option] = {
    f.name: f.metadata["option"] for f in fields(SourceOptions) if f.metadata
}
KEYWORDS = {option.keyword or name: name for name, option in OPTIONS.items()}
_DEFAULTS = {f.name: f.default for f in fields(SourceOptions)}


def _distinct(given: Any) -> tuple[str, ...]:
    values = [given] if isinstance(given, str | int | os.PathLike) else given or ()
    return tuple(dict.fromkeys(map(str, values)))


def _is_positive(value: object) -> bool:
    return isinstance(value, int | float) and 0 < value < float("inf")


def flag(setting: str) -> str:
    keyword = OPTIONS[setting].keyword if setting in OPTIONS else None
    return "--" + (keyword or setting).replace("_", "-")


def prefix_for(name: str | None) -> str:
    """What the names of a graph's tables and properties begin with."""
    if name is None:
        return "tecc_"
    if not re.fullmatch("[a-z][a-z0-9_]{0,23}", name):
        raise InputError(
            f"The graph name {name!r} cannot be part of a table name. Use up to 24 lower-case "
            "letters, digits and underscores, beginning with a letter."
        )
    return f"tecc_{name}_"


def without_terminator(query: str) -> str:
    """A query that can stand inside another."""
    return query.strip().rstrip("; \t\r\n")
