"""Finds the nodes and links that a user means, from typed text or Python values."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import Ints
from tecc_db.core.placement import pair_codes
from tecc_db.errors import InputError, near_matches
from tecc_db.model import keys
from tecc_db.model.failure_options import as_list
from tecc_db.model.keys import Key, Keys
from tecc_db.queries.catalog import Catalog, json_key
from tecc_db.queries.network import Network

_MOST_TO_COMPARE = 2_000


def find_nodes(network: Network, wanted: Iterable[Key], role: str = "node") -> Ints:
    """By key, or else by a name that only one node has."""
    columns = [(network.node_keys, None), (network.node_names, None)]
    return _find(role, wanted, columns, "key")


def known_nodes(network: Network, wanted: Iterable[Key], role: str) -> dict[Key, int]:
    """Like `find_nodes`, for those that are there."""
    columns = [(network.node_keys, None), (network.node_names, None)]
    return _known(role, as_list(wanted), columns, "key")


def find_links(network: Network, wanted: Iterable[Key]) -> Ints:
    """By id, by the id of another row of the same link, or by a name that only one link has."""
    aliases = (network.link_aliases, network.aliased_links)
    columns = [(network.link_ids, None), aliases, (network.link_names, None)]
    return _find("link", wanted, columns, "id")


def nodes_called(network: Network, name: Key) -> Ints:
    """The node with this key, or else every node with this name."""
    return _called(name, [(network.node_keys, None), (network.node_names, None)])


def links_called(network: Network, name: Key) -> Ints:
    aliases = (network.link_aliases, network.aliased_links)
    return _called(name, [(network.link_ids, None), aliases, (network.link_names, None)])


def _called(name: Key, columns: list[tuple[Any, Any]]) -> Ints:
    for column, means in columns:
        for _, rows in _matches([name], column) if column is not None else ():
            return np.array(rows) if means is None else means[rows]
    return np.empty(0, np.int64)


def find_ends(network: Network, ends: Sequence[Key]) -> Ints:
    if len(as_list(ends)) != 2:
        raise InputError(f"{ends!r} is not a pair of nodes. Give the two ends of a link.")
    return find_nodes(network, ends)


def links_between(network: Network, ends: Sequence[Key]) -> Ints:
    nodes, graph = find_ends(network, ends), network.graph
    links = np.flatnonzero(pair_codes(graph.sources, graph.targets) == pair_codes(*nodes))
    if not len(links):
        catalog, (a, b) = Catalog.of(network), nodes
        around = np.concatenate(
            [graph.targets[graph.sources == a], graph.sources[graph.targets == a]]
        )
        one, other, *neighbours = catalog.node_labels(np.append([a, b], around)).to_pylist()
        raise InputError(
            f"No link joins {one!r} and {other!r}. Name a neighbour of {one!r}."
            + near_matches(other, neighbours[:_MOST_TO_COMPARE])
        )
    return links


def _find(role: str, wanted: Iterable[Key], columns: list[tuple[Any, Any]], remedy: str) -> Ints:
    values = as_list(wanted)
    found = _known(role, values, columns, remedy)
    for value in values:
        if value not in found:
            raise not_found(role, value, [column for column, _ in columns], remedy)
    return np.array([found[value] for value in values], np.int64)


def not_found(role: str, value: Key, columns: list[Keys | None], remedy: str) -> InputError:
    hint = _hint(_typed(value), [column for column in columns if column is not None])
    return InputError(f"The {role} {value!r} was not found.{hint or f' Check its {remedy}.'}")


def _known(
    role: str, values: list[Key], columns: list[tuple[Any, Any]], remedy: str
) -> dict[Key, int]:
    """Each column comes with what its rows mean, or with None if they mean themselves."""
    for value in values:
        if isinstance(value, bool) or not isinstance(value, int | str | float | bytes):
            raise InputError(f"{value!r} cannot name a {role}. Give its {remedy}.")
    columns = [(column, means) for column, means in columns if column is not None]
    found: dict[Key, int] = {}
    for column, means in columns:
        for value, rows in _matches([v for v in values if v not in found], column):
            meant = sorted(set(rows if means is None else means[rows].tolist()))
            if len(meant) > 1:
                some = ", ".join(map(repr, keys.to_values(columns[0][0].take(meant[:5]))))
                raise InputError(
                    f"The {role} {value!r} is ambiguous: it fits {len(meant)} ({some}"
                    f"{', ...' if len(meant) > 5 else ''}). Give the {remedy} of one."
                )
            found[value] = meant[0]
    return found


def _typed(value: Key) -> str:
    return str(json_key(value))


def _matches(values: list[Key], column: Keys) -> Iterator[tuple[Key, list[int]]]:
    """The rows that hold each value itself or, failing that, that are typed the same."""
    if not values:
        return
    if column.type == keys.INTEGER:
        numbers = [_as_integer(value) for value in values]
        rows = _rows_of(column, pa.array(numbers, keys.INTEGER))
        yield from ((v, rows[n]) for v, n in zip(values, numbers, strict=True) if n in rows)
        return
    try:
        exact = _rows_of(column, keys.unify(keys.from_values(values), pa.array([""], keys.TEXT))[0])
    except UnicodeEncodeError:  # bytes on a command line that are no text
        return
    yield from ((value, exact[value]) for value in values if value in exact)
    if others := {value: _spellings(value) for value in values if value not in exact}:
        texts = pa.array([text for each in others.values() for text in each], keys.TEXT)
        typed = _rows_of(keys.to_text(column), texts)
        for value, spellings in others.items():
            if rows_found := [typed[text] for text in spellings if text in typed]:
                yield value, rows_found[0]


def _spellings(value: Key) -> list[str]:
    """As typed, and with its accents joined to their letters or apart, which look the same."""
    text = _typed(value)
    return [text, unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text)]


def _as_integer(value: Key) -> int | None:
    with suppress(ValueError, OverflowError):
        number = int(value)
        if value in (number, str(number)) and -(2**63) <= number < 2**63:
            return number
    return None


def _rows_of(column: Keys, wanted: Keys) -> dict[Any, list[int]]:
    hits = np.flatnonzero(keys.to_mask(pc.is_in(column, wanted, skip_nulls=True)))
    rows: dict[Any, list[int]] = {}
    for value, row in zip(keys.to_values(column.take(hits)), hits.tolist(), strict=True):
        rows.setdefault(value, []).append(row)
    return rows


def _hint(wanted: str, columns: list[Keys]) -> str:
    wanted = wanted.encode(errors="replace").decode()
    known = pa.concat_arrays([keys.to_text(column).drop_null() for column in columns])
    if len(known) > _MOST_TO_COMPARE:
        # Comparing is slow, and a single slip leaves one half of the text as it was.
        half = len(wanted) // 2
        halves = (
            pc.starts_with(known, wanted[: max(half, 1)], ignore_case=True),
            pc.ends_with(known, wanted[half:], ignore_case=True),
        )
        alike = [known.filter(fits) for fits in (pc.and_(*halves), *halves)]
        known = pa.concat_arrays([some[:_MOST_TO_COMPARE] for some in alike])
        hint = near_matches(wanted, known.to_pylist())
        return hint if "Did you mean" in hint else ""
    return near_matches(wanted, known.to_pylist())
