"""Chooses nodes by key, name, pattern or attribute."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import Ints, Mask
from tecc_db.core.indexing import only
from tecc_db.errors import InputError, near_matches
from tecc_db.model import keys
from tecc_db.model.failure_options import Term, as_list
from tecc_db.queries import resolve
from tecc_db.queries.catalog import json_key
from tecc_db.queries.network import Network

# Presets give each attribute as it is shown, and as it is spelled in addresses.
SLUG = "_slug"


class Pattern(str):
    """Always a pattern, even if some node is called exactly that."""


class Selected(NamedTuple):
    nodes: Mask
    unmatched: list[tuple[Term, InputError]]
    warnings: list[str]


def spelled(term: Term) -> str:
    if isinstance(term, Mapping):
        return json.dumps(term, sort_keys=True, ensure_ascii=False, default=str)
    return str(json_key(term))


def select(network: Network, terms: Iterable[Term], role: str) -> Selected:
    """The nodes that any term matches. An exact key or name comes before any other reading."""
    terms = list(terms)
    plain = [term for term in terms if not isinstance(term, Mapping | Pattern)]
    exact = resolve.known_nodes(network, plain, role)
    selected = Selected(only(network.graph.node_count, list(exact.values())), [], [])
    for term in terms:
        if isinstance(term, Mapping | Pattern) or term not in exact:
            try:
                selected.nodes[_matching(network, term, role, selected.warnings)] = True
            except InputError as error:
                selected.unmatched.append((term, error))
    return selected


def select_links(network: Network, term: Term) -> Ints:
    """The links with this id or name, or else those whose id or name matches it as a pattern."""
    if isinstance(term, Mapping):
        raise InputError(f"{spelled(term)} cannot name links. Give ids, names or patterns.")
    names = [keys.to_text(network.link_ids), network.link_names]
    if isinstance(term, str) and re.search(r"[*?]", term):
        fits = np.any([_like(each, term) for each in names if each is not None], axis=0)
        if not fits.any():
            raise InputError(f"No link's id or name matches {term!r}. Correct or remove it.")
        return np.flatnonzero(fits)
    return resolve.find_links(network, [term])


def attributes_in(terms: Iterable[Term]) -> Iterator[str]:
    """The attributes that these terms may choose by."""
    for term in terms:
        if isinstance(term, Mapping):
            yield from term
        elif isinstance(term, str) and "=" in term:
            yield term.partition("=")[0].strip()


def attribute(network: Network, name: str) -> pa.Array:
    network = network.with_attributes([name])
    if name not in network.node_attributes:
        known = [each for each in network.node_attributes if not each.endswith(SLUG)]
        raise InputError(
            f"Nodes have no attribute {name!r}.{near_matches(name, known)} "
            "Name the columns or properties that hold attributes with --attribute."
        )
    return network.node_attributes[name]


def _matching(network: Network, term: Term, role: str, warnings: list[str]) -> Mask:
    if isinstance(term, Mapping):
        return _by_table(network, term, warnings)
    if isinstance(term, str) and not isinstance(term, Pattern) and "=" in term:
        name, _, pattern = term.partition("=")
        return _by_table(network, {name.strip(): pattern.strip()}, warnings)
    if not isinstance(term, str) or not (isinstance(term, Pattern) or re.search(r"[*?]", term)):
        raise resolve.not_found(role, term, [network.node_keys, network.node_names], "key")
    nodes = _by_name(network, term)
    if not nodes.any():
        raise InputError(f"No node's key or name matches {str(term)!r}. Correct or remove it.")
    return nodes


def _by_table(network: Network, table: Mapping[str, Any], warnings: list[str]) -> Mask:
    """Every attribute must match, each by any of its patterns."""
    nodes, misses = np.full(network.graph.node_count, bool(table)), []
    for name, wanted in table.items():
        fits = np.zeros(len(nodes), np.bool_)
        for pattern in map(_as_text, as_list(wanted)):
            matches = _by_attribute(network, name, pattern)
            fits |= matches
            if not matches.any():
                values = network.node_attributes.get(name, pa.array([[]], pa.list_(keys.TEXT)))
                known = pc.unique(pc.list_flatten(values)).drop_null()[:2000].to_pylist()
                misses.append(f"No node's {name} is {pattern!r}.{near_matches(pattern, known)}")
        nodes &= fits
    if not nodes.any():
        raise InputError(
            " ".join([f"No node matches {spelled(table)}.", *misses[:3], "Correct or remove it."])
        )
    warnings += misses
    return nodes


def _by_attribute(network: Network, name: str, pattern: str) -> Mask:
    if name == "name" and name not in network.node_attributes:
        return _by_name(network, pattern)
    nodes = np.zeros(network.graph.node_count, np.bool_)
    for lists in (attribute(network, name), network.node_attributes.get(name + SLUG)):
        if lists is not None:
            owners = pc.list_parent_indices(lists).to_numpy()
            nodes[owners[_like(pc.list_flatten(lists), pattern)]] = True
    return nodes


def _by_name(network: Network, pattern: str) -> Mask:
    nodes = _like(keys.to_text(network.node_keys), pattern)
    return nodes if network.node_names is None else nodes | _like(network.node_names, pattern)


def _like(texts: pa.Array, pattern: str) -> Mask:
    like = re.sub(r"[\\%_]", r"\\\g<0>", pattern).replace("*", "%").replace("?", "_")
    return keys.to_mask(pc.match_like(texts, like.encode(errors="replace").decode()))


def _as_text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
