"""What audits must remember from night to night, beside their findings and the baseline."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.audit.matching import locate_nodes
from tecc_db.audit.packing import pack, unpack
from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import NOTHING
from tecc_db.model import keys
from tecc_db.model.keys import Keys
from tecc_db.queries.catalog import Node
from tecc_db.queries.network import Network
from tecc_db.wording import counted

_COVERAGE = "coverage."


def _no_keys() -> Keys:
    return keys.from_values([])


@dataclass(frozen=True)
class AuditState:
    """The part of a history that every audit renews."""

    known: frozenset[str] = frozenset()  # names in policies that once matched something
    selection: str | None = None  # how the source's links were chosen
    options: str | None = None  # how the audit chose its endpoints, scope and ignored nodes
    mended: Ints = field(default_factory=NOTHING.copy)  # findings of the baseline that were absent
    coverage: dict[str, Keys] = field(default_factory=dict)  # what each acceptance first covered
    covered_keys: Keys = field(default_factory=_no_keys)  # the nodes that a rule covered
    covered_names: pa.Array = field(default_factory=_no_keys)
    # Nodes of the baseline that left with a change of selection, and so have not vanished.
    deselected: Keys = field(default_factory=_no_keys)
    # Covered nodes that an API no longer shows, until they return or someone accepts it.
    unseen_keys: Keys = field(default_factory=_no_keys)
    unseen_names: pa.Array = field(default_factory=_no_keys)

    def to_bytes(self) -> bytes:
        return pack(
            {
                "known": pa.array(sorted(self.known), keys.TEXT),
                "settings": pa.array([self.selection, self.options], keys.TEXT),
                "mended": self.mended,
                **{name: getattr(self, name) for name in _KEY_COLUMNS},
                **{_COVERAGE + name: nodes for name, nodes in self.coverage.items()},
            }
        )

    @classmethod
    def from_bytes(cls, packed: bytes) -> AuditState:
        if not (arrays := unpack(packed)):
            return cls()
        selection, options = arrays["settings"].to_pylist()
        coverage = {
            k.removeprefix(_COVERAGE): v for k, v in arrays.items() if k.startswith(_COVERAGE)
        }
        known, mended = frozenset(arrays["known"].to_pylist()), arrays["mended"].to_numpy()
        columns = {name: arrays.get(name, _no_keys()) for name in _KEY_COLUMNS}
        return cls(known, selection, options, mended, coverage, **columns)

    def is_reselected(self, network: Network) -> bool:
        return self.selection not in (None, network.selection)

    def with_new_baseline(self) -> AuditState:
        return replace(self, deselected=_no_keys(), mended=NOTHING)


_KEY_COLUMNS = [each.name for each in fields(AuditState) if each.default_factory is _no_keys]


class Departures(NamedTuple):
    """The nodes that a rule covered and that are gone, and the state that knows of them."""

    state: AuditState
    lost: list[Node]
    unseen: list[Node]  # lost now or earlier, and perhaps only hidden
    warnings: list[str]


def departures(
    state: AuditState, network: Network, drained: Keys | None, may_hide: bool
) -> Departures:
    """Who has left since the last audit. `drained` nodes are gone on purpose."""
    lost, warnings = _lacking(state.covered_keys, state.covered_names, network), []
    if drained is not None:
        meant = set(keys.to_values(drained))
        state, lost = replace(state, deselected=drained), [x for x in lost if x.key not in meant]
    elif state.is_reselected(network):
        warnings.append(
            "The source's links are chosen differently from last time, so nothing counts as "
            f"lost. {counted(len(lost), 'node')} under a rule left with that change."
        )
        left = keys.from_values([node.key for node in lost])
        state, lost = replace(state, deselected=keys.concat([state.deselected, left])), []
    # They are remembered, or the next night would pass.
    unseen = [*_lacking(state.unseen_keys, state.unseen_names, network), *lost] if may_hide else []
    names = pa.array([node.name for node in unseen], keys.TEXT)
    state = replace(
        state, unseen_keys=keys.from_values([x.key for x in unseen]), unseen_names=names
    )
    return Departures(state, lost, unseen, warnings)


def _lacking(node_keys: Keys, names: pa.Array, network: Network) -> list[Node]:
    gone = np.flatnonzero(locate_nodes(node_keys, network.node_keys) == NONE)
    pairs = zip(keys.to_values(node_keys.take(gone)), names.take(gone).to_pylist(), strict=True)
    return [Node(key, name, None) for key, name in pairs]
