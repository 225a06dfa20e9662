"""Whole lists of objects from an API that gives pages, and has no transaction to hold them still.

Each page begins with the last object of the page before, so none that exists throughout can slip
between two. Then the server is asked what was saved meanwhile. What is held now includes all that
exists, so if the counts agree, nothing was deleted either.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple, TypeAlias, TypeVar

from tecc_db.errors import DatabaseError, InputError
from tecc_db.inventory.records import Id
from tecc_db.inventory.rest.client import Client
from tecc_db.model.progress import Progress

Row: TypeAlias = dict[str, Any]
T = TypeVar("T")

MAX_OBJECTS = 10_000_000  # in one list
_PAGE = 1000  # a server whose limit is lower gives fewer
_GLANCE = 20  # enough to see that little has changed
_READINGS = 5
# An object is stamped before its transaction commits, and a proxy's clock may differ.
_MARGIN = timedelta(seconds=60)
_END_OF_TIME = datetime.max.replace(tzinfo=UTC)


@dataclass(frozen=True)
class Listing:
    """`fields` names what to keep besides the id: `a.b` is nested, and `a?` may be absent."""

    path: str
    fields: Mapping[str, str]
    parameters: Mapping[str, str | tuple[str, ...]]  # a tuple repeats its parameter
    order_parameter: str

    def where(self, **filters: str | tuple[str, ...]) -> Listing:
        """Filters only spare work: a server that ignores one gives the same network."""
        return replace(self, parameters={**self.parameters, **filters})

    @property
    def key(self) -> tuple[object, ...]:
        return self.path, *self.parameters.items()


class Unlisted(Exception):
    """A list lacks an object that another refers to or counts. The text follows the title."""


def require(noun: str, wanted: Iterable[Id], listed: Collection[Id]) -> None:
    if missing := set(wanted).difference(listed, [None]):
        raise Unlisted(f"refers to {noun} {min(missing)} but does not list it")


class _Stalled(Exception):
    """A later page held nothing new."""


class _Page(NamedTuple):
    total: int
    rows: list[Row]
    stamps: list[datetime]
    has_more: bool

    def reaches_back_to(self, since: datetime) -> bool:
        is_newest_first = self.stamps == sorted(self.stamps, reverse=True)
        return is_newest_first and any(stamp < since for stamp in self.stamps)


@dataclass
class _Held:
    listing: Listing
    rows: dict[Id, Row]
    since: datetime


class Listings:
    def __init__(self, client: Client, progress: Progress) -> None:
        self._client = client
        self._progress = progress
        self._held: dict[tuple[object, ...], _Held] = {}

    def settled(self, assemble: Callable[[Listings], T]) -> T:
        """What `assemble` makes of the lists that it reads, once none has changed since."""
        began_anew = False
        for _ in range(_READINGS):
            try:
                outcome: T | Unlisted = assemble(self)
            except Unlisted as unlisted:
                outcome = unlisted
            self._progress.stage("Checking for changes", len(self._held))
            if self._catch_up():
                continue
            if not isinstance(outcome, Unlisted):
                return outcome
            if began_anew:
                raise DatabaseError(
                    f"{self._client.title} {outcome}, so the network would be incomplete. Let the "
                    "token's user view all such objects, without constraints, and use --scope to "
                    "judge a part. If it can view them, a record is damaged: save it again, or "
                    "read the database."
                )
            self._held.clear()
            began_anew = True
        raise self._restless("its objects")

    def read(self, listing: Listing) -> dict[Id, Row]:
        """By id. The caller must not change them."""
        if listing.key not in self._held:
            began = self._client.server_time
            rows, _ = self._list(listing, self._progress)
            self._held[listing.key] = _Held(listing, rows, min(began, self._client.server_time))
        return self._held[listing.key].rows

    def _catch_up(self) -> bool:
        """Takes in what was saved, and drops lists that lost objects. True if anything differed."""
        differed = False
        for key, held in list(self._held.items()):
            since, held.since = held.since - _MARGIN, self._client.server_time
            saved, count = self._list(held.listing, Progress(), since)
            differed |= any(held.rows.get(each) != row for each, row in saved.items())
            held.rows.update(saved)
            if count != len(held.rows):
                del self._held[key]
                differed = True
            self._progress.advance(1)
        return differed

    def _list(
        self, listing: Listing, progress: Progress, since: datetime | None = None
    ) -> tuple[dict[Id, Row], int]:
        """All objects, or at least those saved `since`; and how many there are in all."""
        stalls = 0
        for _ in range(_READINGS):
            try:
                if listed := self._pages(listing, progress, since):
                    return listed
            except _Stalled:  # which an import can cause as well, but hardly every time
                stalls += 1
        if stalls == _READINGS:
            raise InputError(
                f"{self._client.base} gives the same {listing.path} whatever `offset` it is asked "
                "for. Have the proxy or cache before it pass the whole query on."
            )
        raise self._restless(listing.path)

    def _pages(
        self, listing: Listing, progress: Progress, since: datetime | None
    ) -> tuple[dict[Id, Row], int] | None:
        """None if the list has shifted so that an object may have been skipped."""
        # Nautobot can sort ports by the time of their last change, but not filter by it.
        order, limit = ("-last_updated,id", _GLANCE) if since else ("id", _PAGE)
        rows: dict[Id, Row] = {}
        offset = overlap = 0
        while True:
            page = self._page(listing, order, offset, limit)
            if not rows:
                noun = listing.path.partition("/")[2].replace("-", " ")
                progress.stage(f"Reading {noun}", page.total)
            if overlap and not (page.rows and page.rows[0]["id"] in rows):
                return None
            known = len(rows)
            rows.update((row["id"], row) for row in page.rows)
            if len(rows) == known and len(page.rows) > overlap:
                raise _Stalled
            progress.advance(len(page.rows) - overlap)
            if offset + len(page.rows) >= page.total or (since and page.reaches_back_to(since)):
                return rows, page.total
            if not (page.rows and page.has_more):
                return None
            # The `next` link is not followed. Behind a proxy it often names another host.
            overlap = int(len(page.rows) > 1)
            offset, limit = offset + len(page.rows) - overlap, _PAGE

    def _page(self, listing: Listing, order: str, offset: int, limit: int) -> _Page:
        paging = {listing.order_parameter: order, "limit": limit, "offset": offset}
        answer = self._client.get(listing.path, {**listing.parameters, **paging})
        try:
            objects = answer["results"]
            rows, stamps = _kept(objects, listing.fields), list(map(_last_saved, objects))
            page = _Page(int(answer["count"]), rows, stamps, bool(answer["next"]))
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            lack = f" (it lacks {error})" if isinstance(error, KeyError) else ""
            raise DatabaseError(
                f"The list of {listing.path} at {self._client.base} is not as "
                f"{self._client.title} gives it{lack}. Check --preset, and the version against "
                "docs/presets.md."
            ) from None
        if page.total > MAX_OBJECTS:
            raise InputError(
                f"{self._client.title} counts more {listing.path} than the limit of "
                f"{MAX_OBJECTS:,}. Read its database instead."
            )
        return page

    def _restless(self, what: str) -> DatabaseError:
        return DatabaseError(
            f"{self._client.title} gave {what} differently in each of {_READINGS} readings, so "
            "no one state of the network could be read. Try again when no import is running."
        )


def _last_saved(saved: Row) -> datetime:
    """PostgreSQL sorts an object without a stamp as the newest."""
    stamp = saved.get("last_updated")
    return datetime.fromisoformat(stamp).astimezone(UTC) if stamp else _END_OF_TIME


def _kept(objects: list[Any], fields: Mapping[str, str]) -> list[Row]:
    rows = [{"id": each["id"]} for each in objects]
    if {type(row["id"]) for row in rows} not in (set(), {int}, {str}):
        raise TypeError("ids are all numbers or all text")
    for name, path in fields.items():
        outer, _, inner = path.partition(".")
        optional, outer = outer.endswith("?"), outer.rstrip("?")
        for row, each in zip(rows, objects, strict=True):
            value = each.get(outer) if optional else each[outer]
            # Some versions give a reference or a choice as a bare value.
            if inner and isinstance(value, dict):
                value = value[inner]
                if inner == "id" and isinstance(value, list | dict):
                    raise TypeError("an id is a number or text")
            row[name] = value
    return rows


def records(kind: Any, rows: Mapping[Id, Row], **names: Mapping[Id, Row]) -> list[Any]:
    """Rows as records of `kind`. A field among `names` is an id, to be looked up there."""
    for noun, named in names.items():
        require(noun, (row[noun] for row in rows.values()), named)
    if not rows:
        return []
    kept = [name for name in kind._fields if name in next(iter(rows.values()))]
    made = []
    for row in rows.values():
        values = {name: row[name] for name in kept}
        for noun, named in names.items():
            values[noun] = row[noun] and named[row[noun]]["name"]
        made.append(kind(**values))
    return made
