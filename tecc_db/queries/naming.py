"""Finds the element that an operator means by a name, of whatever kind it is."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import Ints
from tecc_db.core.indexing import NOTHING, without_none
from tecc_db.core.ragged import distinct
from tecc_db.errors import InputError
from tecc_db.model import keys
from tecc_db.model.failure_options import as_list
from tecc_db.model.keys import Key
from tecc_db.queries import resolve
from tecc_db.queries.domains import ELEMENT_KINDS, GROUP, LINK, NODE, SITE, group_keys
from tecc_db.queries.failure_model import FailureModel
from tecc_db.wording import listed

_KIND_CALLED = {
    word: number
    for number, kind in enumerate(ELEMENT_KINDS)
    for word in (kind.name, *kind.synonyms)
}


class Names:
    """Every name of a model's elements: keys, ids, names and aliases."""

    def __init__(self, model: FailureModel) -> None:
        self._model, self._elements, tree = model, model.elements, model.fault_tree
        domains = self._elements.domains
        aliases = [
            (x, row)
            for part, row in zip(tree.parts, model.part_rows.tolist(), strict=True)
            for x in part.aliases
        ]
        groups = keys.locate(
            group_keys(pa.array([x for _, x in tree.group_aliases], keys.TEXT)), domains.key
        )
        aliases += [
            (x, row)
            for (x, _), row in zip(tree.group_aliases, groups.tolist(), strict=True)
            if row >= 0
        ]
        self._texts = pa.concat_arrays([domains.name, pa.array([x for x, _ in aliases], keys.TEXT)])
        self._rows = np.array([*range(len(domains.kind)), *(row for _, row in aliases)], np.int64)
        self._loose = group_keys(self._texts)

    def find_all(self, names: Iterable[Key]) -> Ints:
        return distinct(np.concatenate([NOTHING, *map(self.find, as_list(names))]))

    def find(self, name: Key) -> Ints:
        """The element, or for a site that is none under this policy, all that is in it."""
        word, _, rest = name.partition(":") if isinstance(name, str) else ("", "", "")
        kind = _KIND_CALLED.get(word.strip().lower().replace(" ", "_"))
        found = NOTHING if kind is None else self._called(rest, kind)
        if not len(found):
            found = self._called(name, None)
        if len(found) > 1:
            options = [f"'{each.kind}:{each.name}'" for each in self._elements.named(found[:5])]
            raise InputError(
                f"The name {name!r} is ambiguous. Give one of {listed(options, len(found))}."
            )
        if not len(found):
            found = self._in_site(rest if kind == SITE else str(name))
        if not len(found):
            raise self.not_found("element", rest if kind is not None and rest else name)
        return found

    def domains_called(self, name: str) -> Ints:
        """By name, alias or key, or else by a spelling that differs only in case and separators."""
        text, domains = name.encode(errors="replace").decode(), self._elements.domains
        by_key = np.flatnonzero(keys.to_mask(pc.equal(domains.key, text)) & (domains.kind > SITE))
        exact = np.append(self._rows[keys.to_mask(pc.equal(self._texts, text))], by_key)
        if len(exact):
            return distinct(exact)
        loose = group_keys(pa.array([text], keys.TEXT))[0]
        return distinct(self._rows[keys.to_mask(pc.equal(self._loose, loose))])

    def not_found(self, role: str, name: Key) -> InputError:
        network = self._model.network
        columns = [network.node_keys, network.node_names, network.link_names, self._texts]
        return resolve.not_found(role, name, columns, "name")

    def _called(self, name: Key, kind: int | None) -> Ints:
        elements, network = self._elements, self._model.network
        rows = self.domains_called(str(name))
        rows = rows[elements.domains.kind[rows] == kind] if kind is not None else rows
        links = resolve.links_called(network, name) if kind in (None, LINK) else NOTHING
        nodes = resolve.nodes_called(network, name) if kind in (None, NODE) else NOTHING
        # A PDU that is also a device, or a provider's own network, fails with that part.
        nodes = np.setdiff1d(
            nodes, elements.domains.nodes.take(rows[elements.domains.kind[rows] > SITE]).values
        )
        # A link that bears the name of its circuit fails with that circuit.
        links = np.setdiff1d(
            links, elements.domains.links.take(rows[elements.domains.kind[rows] == GROUP]).values
        )
        return distinct(np.concatenate([links, elements.of_nodes(nodes), elements.of_domain[rows]]))

    def _in_site(self, name: str) -> Ints:
        model = self._model
        attribute, _, value = name.partition("=") if "=" in name else ("site", "", name)
        if (
            own := without_none(
                keys.locate(
                    pa.array([f"{attribute}={value}"], keys.TEXT), self._elements.domains.key
                )
            )
        ).size:
            return self._elements.of_domain[own]
        lists = model.network.with_attributes([attribute]).node_attributes.get(attribute)
        nodes = NOTHING
        if lists is not None:
            fits = keys.to_mask(pc.equal(pc.list_flatten(lists), value))
            nodes = pc.list_parent_indices(lists).to_numpy()[fits]
        holds = [value in part.attributes.get(attribute, ()) for part in model.fault_tree.parts]
        parts = self._elements.of_domain[model.part_rows[np.array(holds, np.bool_)]]
        return np.append(self._elements.of_nodes(nodes), parts)
