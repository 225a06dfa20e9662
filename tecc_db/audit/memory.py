"""What audits must remember from night to night, beside their findings."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from tecc_db.audit.history import pack, unpack
from tecc_db.core.graph import NONE, Ints
from tecc_db.failures.model import NOTHING
from tecc_db.model import keys
from tecc_db.model.keys import Keys
from tecc_db.queries.catalog import Node
from tecc_db.queries.network import Network

_COVERAGE = "coverage."


def _no_keys() -> Keys:
    return keys.from_values([])


@dataclass
class Memory:
    known: set[str] = field(default_factory=set)  # names in policies that once matched something
    selection: str | None = None  # how the source's links were chosen
    choices: str | None = None  # how the audit chose its endpoints, scope and ignored nodes
    covered_keys: Keys = field(default_factory=_no_keys)  # the nodes that a rule covered
    covered_names: pa.Array = field(default_factory=_no_keys)
    # Nodes of the baseline that left with a change of selection, and so have not vanished.
    deselected: Keys = field(default_factory=_no_keys)
    mended: Ints = field(default_factory=NOTHING.copy)  # findings of the baseline that were absent
    coverage: dict[str, Keys] = field(default_factory=dict)  # what each acceptance first covered
    # Covered nodes that an API no longer shows, until they return or someone accepts it.
    unseen_keys: Keys = field(default_factory=_no_keys)
    unseen_names: pa.Array = field(default_factory=_no_keys)

    def to_bytes(self) -> bytes:
        return pack(
            {
                "known": pa.array(sorted(self.known), keys.TEXT),
                "settings": pa.array([self.selection, self.choices], keys.TEXT),
                "covered_keys": self.covered_keys,
                "covered_names": self.covered_names,
                "deselected": self.deselected,
                "mended": self.mended,
                "unseen_keys": self.unseen_keys,
                "unseen_names": self.unseen_names,
                **{_COVERAGE + name: nodes for name, nodes in self.coverage.items()},
            }
        )

    @classmethod
    def from_bytes(cls, packed: bytes) -> Memory:
        if not (arrays := unpack(packed)):
            return cls()
        selection, choices = arrays["settings"].to_pylist()
        return cls(
            set(arrays["known"].to_pylist()),
            selection,
            choices,
            arrays["covered_keys"],
            arrays["covered_names"],
            arrays["deselected"],
            arrays["mended"].to_numpy(),
            {
                name.removeprefix(_COVERAGE): nodes
                for name, nodes in arrays.items()
                if name.startswith(_COVERAGE)
            },
            arrays.get("unseen_keys", _no_keys()),
            arrays.get("unseen_names", _no_keys()),
        )

    def gone_from(self, network: Network) -> list[Node]:
        """The nodes that a rule covered, and that this network lacks."""
        return _lacking(self.covered_keys, self.covered_names, network)

    def unseen_in(self, network: Network) -> list[Node]:
        return _lacking(self.unseen_keys, self.unseen_names, network)

    def keep_unseen(self, nodes: list[Node]) -> None:
        self.unseen_keys = keys.from_values([node.key for node in nodes])
        self.unseen_names = pa.array([node.name for node in nodes], keys.TEXT)


def _lacking(node_keys: Keys, names: pa.Array, network: Network) -> list[Node]:
    gone = np.flatnonzero(locate_nodes(node_keys, network.node_keys) == NONE)
    pairs = zip(keys.to_values(node_keys.take(gone)), names.take(gone).to_pylist(), strict=True)
    return [Node(key, name, None) for key, name in pairs]


def comparable(one: Keys, other: Keys) -> tuple[Keys, Keys]:
    """A column that changed from integers to text still holds the same keys."""
    if one.type == other.type:
        return one, other
    return keys.to_text(one), keys.to_text(other)


def locate_nodes(wanted: Keys, ordered: Keys) -> Ints:
    """Where each key stands among a network's, or NONE."""
    if wanted.type == ordered.type == keys.INTEGER and len(ordered):
        values = ordered.to_numpy()
        place = np.minimum(np.searchsorted(values, wanted.to_numpy()), len(values) - 1)
        return np.where(values[place] == wanted.to_numpy(), place, NONE)
    return keys.locate(*comparable(wanted, ordered)).astype(np.int64)


def names_or_nulls(names: pa.Array | None, rows: Ints) -> pa.Array:
    return pa.nulls(len(rows)) if names is None else names.take(rows).cast(keys.TEXT)
