"""Reads a TOML policy. Anything that it does not understand is an error, never a pass."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from math import inf
from pathlib import Path
from typing import Any

from tecc_db.errors import InputError, near_matches
from tecc_db.model.failure_options import SETTINGS, FailureOptions, Term
from tecc_db.model.keys import Key
from tecc_db.queries.domains import KIND_NAMES
from tecc_db.queries.findings import KINDS

LIMITS = {"one_failure": 1, "two_failures": 2}
FAIL_ON = ("any", "beyond_baseline", "more_exposed")
PAIRED = (*KIND_NAMES, "element")
ACCEPTED = (*KINDS, "element")
Subject = Key | tuple[Key, ...]  # a link may be given by its two ends


@dataclass(frozen=True)
class Rule:
    """No `survive` failures may cut off more than `max_nodes_cut_off` of the chosen nodes."""

    name: str
    survive: int
    nodes: tuple[Term, ...] = ()
    match: tuple[str, ...] = ()  # with no `nodes` either, every node is chosen
    max_nodes_cut_off: int | None = 0  # None if only their weight is limited
    add_up: bool = True
    max_weight_cut_off: float | None = None
    reach: tuple[Term, ...] = ()  # replaces the anchors


@dataclass(frozen=True)
class Acceptance:
    """An accepted risk as it was written."""

    kind: str
    subject: Any  # a Subject; for a pair, two of (one of PAIRED, a Subject)
    reason: str
    expires: date  # the last day on which it counts, in UTC
    max_nodes_cut_off: int | None = None

    @property
    def title(self) -> str:
        if self.kind == "pair":
            return "pair of " + " and ".join(_spoken(*part) for part in self.subject)
        return _spoken(self.kind, self.subject)


def _spoken(kind: str, subject: Subject) -> str:
    parts = subject if isinstance(subject, tuple | list) else [subject]
    return f"{kind.replace('_', ' ')} {' - '.join(map(str, parts))}"


@dataclass(frozen=True)
class Policy:
    """A policy as it was written, with no name looked up."""

    rules: tuple[Rule, ...] = ()
    acceptances: tuple[Acceptance, ...] = ()
    options: FailureOptions = field(default_factory=FailureOptions)
    fail_on: str = "any"  # one of FAIL_ON
    fail_on_lost: bool | None = None  # None: the policy does not say

    @property
    def uses_baseline(self) -> bool:
        return self.fail_on != "any"

    @property
    def judges(self) -> bool:
        """Whether a network with links can fail it. If not, it only says what the network means."""
        return bool(self.rules or self.fail_on_lost)


def load_policy(path: str | os.PathLike[str]) -> Policy:
    try:
        document = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(
            f"Cannot read the policy {path}: {error.strerror}. Check the path."
        ) from None
    except UnicodeDecodeError:
        raise InputError(f"The policy {path} is not UTF-8 text. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"The policy {path} is not valid TOML: {error}. Correct it.") from None
    if not document:
        raise InputError(f"The policy {path} is empty. Give it a rule, or leave --policy out.")
    top = _Table(document, f"the policy {path}", _TOP_KEYS)
    add_up = top.switch("add_up", True)
    stated = (_rule(table, add_up) for table in top.tables("require", _REQUIRE_KEYS))
    rules = [*_limits(top, add_up), *stated]
    names = [rule.name for rule in rules]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise top.error(f"two rules are named {repeated[0]!r}. Give each its own name.")
    wanted = '"any", "beyond_baseline" or "more_exposed"'
    if (fail_on := top.get("fail_on", str, wanted, "any")) not in FAIL_ON:
        raise top.error(f"fail_on is {fail_on!r}. Give {wanted}.")
    return Policy(
        rules=tuple(rules),
        acceptances=tuple(map(_acceptance, top.tables("accept", _ACCEPT_KEYS))),
        options=_options(top),
        fail_on=fail_on,
        fail_on_lost=top.get("fail_on_lost", bool, "true or false", None),
    )


_TOP_KEYS = [
    *SETTINGS,
    "add_up",
    "fail_on",
    "fail_on_lost",
    "max_nodes_cut_off",
    "require",
    "accept",
]
_REQUIRE_KEYS = ["name", "survive", "where", "nodes", "match", "max_nodes_cut_off", "add_up"]
_REQUIRE_KEYS += ["max_weight_cut_off", "reach"]
_ACCEPT_KEYS = [*ACCEPTED, "reason", "expires", "max_nodes_cut_off"]
_REQUIRED: Any = object()


class _Table:
    def __init__(self, values: dict[str, Any], place: str, known: list[str]) -> None:
        self.values, self.place = values, place
        for key in values:
            if key not in known:
                raise self.error(f"the key {key!r} is unknown.{near_matches(key, known)}")

    def error(self, message: str) -> InputError:
        return InputError(f"In {self.place}, {message}")

    def get(self, key: str, kinds: Any, wanted: str, default: Any = _REQUIRED) -> Any:
        if key not in self.values:
            if default is _REQUIRED:
                raise self.error(f"{key} is missing. Give {wanted}.")
            return default
        value = self.values[key]
        # By exact type, since a bool is an int and a datetime a date.
        fits = type(value) in (kinds if isinstance(kinds, tuple) else (kinds,))
        if not fits or (isinstance(value, str) and not value.strip()):
            raise self.error(f"{key} is {value!r}. Give {wanted}.")
        return value

    def count(self, key: str, default: int | None) -> Any:
        value = self.get(key, int, "a number of nodes", default)
        if value is not None and value < 0:
            raise self.error(f"{key} is {value}. Give 0 or more.")
        return value

    def switch(self, key: str, default: bool) -> bool:
        return self.get(key, bool, "true or false", default)

    def selector(self, key: str) -> tuple[Term, ...]:
        wanted = 'a list such as ["a", "core-*"], or a table such as { role = "leaf" }'
        given = self.get(key, (list, dict), wanted, [])
        terms = [given] if isinstance(given, dict) else given
        for term in terms:
            patterns = [
                pattern
                for values in (term.values() if isinstance(term, dict) else ())
                for pattern in (values if isinstance(values, list) and values else [values])
            ]
            fits = patterns and all(type(each) in (str, int, bool) for each in patterns)
            if type(term) not in (str, int) and not fits:
                raise self.error(f"{key} is {given!r}. Give {wanted}.")
        return tuple(terms)

    def subject(self, key: str) -> Subject:
        if key not in ("bridge", "chain", "link") or not isinstance(self.values[key], list):
            return self.get(key, (str, int), "a key or a name")
        ends = self.items(key, (str, int))
        if len(ends) != 2:
            raise self.error(f"{key} is {list(ends)!r}. Give one link, or its two ends.")
        return ends

    def items(self, key: str, kinds: tuple[type, ...]) -> tuple[Any, ...]:
        values = self.get(key, list, 'a list such as ["a", "b"]', [])
        if any(type(value) not in kinds for value in values):
            raise self.error(f'{key} is {values!r}. Give a list such as ["a", "b"].')
        return tuple(values)

    def tables(self, key: str, known: list[str]) -> list[_Table]:
        wanted = f"each entry under its own [[{key}]]"
        entries = self.get(key, list, wanted, [])
        if not all(isinstance(entry, dict) for entry in entries):
            raise self.error(f"{key} is {entries!r}. Give {wanted}.")
        return [
            _Table(entry, f"[[{key}]] number {number} of {self.place}", known)
            for number, entry in enumerate(entries, 1)
        ]


def _options(top: _Table) -> FailureOptions:
    def steps(key: str) -> int | None:
        count = top.get(key, int, "a number of steps", None)
        if count is not None and count < 1:
            raise top.error(f"{key} is {count}. Give 1 or more.")
        return count

    readers: dict[str, Callable[[str], object]] = {
        "selector": top.selector,
        "names": lambda key: top.items(key, (str,)),
        "name": lambda key: top.get(key, str, "an attribute's name", None),
        "switch": lambda key: top.switch(key, False),
        "count": steps,
    }
    return FailureOptions.of(**{key: readers[each.takes](key) for key, each in SETTINGS.items()})


def _limits(top: _Table, add_up: bool) -> list[Rule]:
    key = "max_nodes_cut_off"
    values = top.get(key, dict, f"a table [{key}] with one_failure or two_failures", {})
    table = _Table(values, f"[{key}] of {top.place}", [*LIMITS, "add_up"])
    add_up = table.switch("add_up", add_up)
    return [
        Rule(f"{key}.{name}", survive, (), (), table.count(name, None), add_up)
        for name, survive in LIMITS.items()
        if name in values
    ]


def _rule(table: _Table, add_up: bool) -> Rule:
    survive = table.get("survive", int, "1 or 2")
    if survive not in (1, 2):
        raise table.error(f"survive is {survive}. Give 1 or 2.")
    nodes, match = table.selector("where") + table.selector("nodes"), table.items("match", (str,))
    if not nodes and not match:
        raise table.error('no node is chosen. Give where = ["a", "core-*"] or { role = "leaf" }.')
    name = table.get("name", str, "a name for reports and the baseline to know the rule by")
    weight = table.get("max_weight_cut_off", (int, float), "a number", None)
    if weight is not None and not 0 <= weight < inf:
        raise table.error(f"max_weight_cut_off is {weight}. Give 0 or more.")
    if "reach" in table.values and not table.selector("reach"):
        raise table.error("reach is empty. Name what the rule's nodes must reach, or leave it out.")
    limit = table.count("max_nodes_cut_off", 0 if weight is None else None)
    add_up, reach = table.switch("add_up", add_up), table.selector("reach")
    return Rule(name, survive, nodes, match, limit, add_up, weight, reach)


def _pair(table: _Table) -> tuple[tuple[str, Subject], ...]:
    wanted = 'two failures, such as [{ node = "r1" }, { risk_group = "duct 7" }]'
    parts = table.get("pair", list, wanted)
    if len(parts) != 2 or not all(isinstance(part, dict) and len(part) == 1 for part in parts):
        raise table.error(f"pair is {parts!r}. Give {wanted}.")
    tables = [_Table(part, table.place, list(PAIRED)) for part in parts]
    return tuple((key, part.subject(key)) for part in tables for key in part.values)


def _acceptance(table: _Table) -> Acceptance:
    kinds = [kind for kind in ACCEPTED if kind in table.values]
    if len(kinds) != 1:
        raise table.error(f"{len(kinds)} risks are named. Give one of: {', '.join(ACCEPTED)}.")
    (kind,) = kinds
    subject = _pair(table) if kind == "pair" else table.subject(kind)
    expires = table.get("expires", (date, str), "a date such as 2030-06-30")
    with suppress(ValueError, TypeError):
        expires = date.fromisoformat(expires)
    if not isinstance(expires, date):
        raise table.error(f"expires is {expires!r}. Give a date such as 2030-06-30.")
    reason = table.get("reason", str, "the reason for accepting the risk")
    return Acceptance(kind, subject, reason, expires, table.count("max_nodes_cut_off", None))
