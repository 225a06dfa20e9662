"""Risk groups by what they are, whatever they are called."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.ragged import Ragged, distinct, firsts
from tecc_db.errors import InputError
from tecc_db.model import keys
from tecc_db.model.keys import Key
from tecc_db.queries import resolve
from tecc_db.queries.network import Network
from tecc_db.wording import listed

# How the presets name a group: its kind and id, then a label that may change.
_LABELLED = r"(?s)^([a-z][a-z ]* #[\w-]+) \(.*\)$"
_MOST_WARNINGS = 5


def identities(names: pa.Array) -> pa.Array:
    """Without a preset's label, case, or separators that part no two digits."""
    names = pc.replace_substring_regex(names.cast(keys.TEXT), _LABELLED, r"\1")
    names = pc.utf8_lower(pc.utf8_normalize(names, "NFKC"))
    names = pc.replace_substring_regex(pc.utf8_trim_whitespace(names), r"[\s_-]+", " ")
    for beside_a_letter in (r"(\D) ", r" (\D)"):
        names = pc.replace_substring_regex(names, beside_a_letter, r"\1")
    return names


class RiskGroups:
    """A group of one link is that link under another name. Groups with the same links are one."""

    def __init__(self, network: Network) -> None:
        spellings, (spelling,) = keys.encode(network.risk_groups.cast(keys.TEXT))
        spellings = spellings.cast(keys.TEXT)
        known, (group_of,) = keys.encode(identities(spellings))
        self.identities = known.cast(keys.TEXT)
        by_group = Ragged.grouped(group_of, np.arange(len(spellings)), len(known))
        self.names: pa.Array = spellings.take(by_group.values[by_group.start[:-1]])
        codes = distinct(group_of[spelling].astype(np.int64) << 32 | network.risk_links)
        self.links = Ragged.grouped(*np.divmod(codes, 1 << 32), len(known))
        respelled = np.flatnonzero(by_group.lengths > 1)[:_MOST_WARNINGS].tolist()
        self.warnings = [
            f"The risk groups {listed([*map(repr, names.to_pylist())])} are taken as one. "
            "Spell them alike, or give them names that differ more."
            for names in (spellings.take(by_group.row(group)) for group in respelled)
        ]

        # A leased circuit says more than the patch cables at its ends, so it gives the name.
        several = np.flatnonzero(self.links.lengths > 1)
        is_cable = keys.to_mask(pc.starts_with(self.names.take(several), "cable #"))
        self.compound: Ints = np.full(len(known), NONE)  # per group
        seen: dict[bytes, int] = {}
        order = several[np.argsort(is_cable, kind="stable")]
        for group in order.tolist():
            self.compound[group] = seen.setdefault(self.links.row(group).tobytes(), len(seen))
        order = order[np.argsort(self.compound[order], kind="stable")]
        self.leaders: Ints = order[firsts(self.compound[order])]  # per compound, a group

    def locate(self, names: pa.Array) -> Ints:
        """NONE for a name that no group has."""
        return keys.locate(identities(names), self.identities)

    def find(self, wanted: Iterable[Key]) -> Ints:
        names = [str(name).encode(errors="replace").decode() for name in resolve.as_list(wanted)]
        if names and not len(self.names):
            raise InputError(
                f"The risk group {names[0]!r} was not found: no link has risk groups. "
                "Name their column or property with --risk-groups."
            )
        groups = self.locate(pa.array(names, keys.TEXT))
        if (groups == NONE).any():
            missing = names[int(np.argmax(groups == NONE))]
            raise resolve.not_found("risk group", missing, [self.names], "name")
        return groups
