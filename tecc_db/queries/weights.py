"""What nodes weigh, as whole numbers that add up exactly."""

from __future__ import annotations

from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.core.pairing import Floats
from tecc_db.errors import InputError
from tecc_db.model import keys
from tecc_db.queries.catalog import Catalog

_NUMBER = r"^\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?$"
_MOST_DECIMALS = 9
_LARGEST_SUM = 2**55  # leaves the searches room to add several


class Weights(NamedTuple):
    """Each node's value is its weight in units, times `base`, plus 1.

    The base exceeds the number of nodes, so a sum of values holds both a weight and a count, and
    of two sets that weigh the same the larger comes first. Without a weight, each value is 1.
    """

    values: Ints | Mask
    base: int
    decimals: int = 0
    attribute: str | None = None

    @classmethod
    def none(cls, nodes: int) -> Weights:
        return cls(np.ones(nodes, np.bool_), nodes + 1)

    @classmethod
    def of(cls, attribute: str, lists: pa.Array, catalog: Catalog) -> tuple[Weights, Mask]:
        """The weights in an attribute, and the nodes that have none."""
        texts = pc.utf8_trim_whitespace(pc.binary_join(lists, keys.text(", ")))
        is_given = keys.to_mask(pc.not_equal(texts, ""))
        is_wrong = is_given & ~keys.to_mask(pc.match_substring_regex(texts, _NUMBER))
        for node in np.flatnonzero(is_wrong)[:1]:
            raise InputError(
                f"The {attribute} of {catalog.labels(np.array([node]))[0]} is "
                f"{texts[node].as_py()[:60]!r}. A weight is a number of 0 or more, such as 1200.5."
            )
        amounts = np.zeros(len(is_given))
        amounts[is_given] = pc.utf8_ltrim(texts.filter(is_given), "+").cast(pa.float64()).to_numpy()
        base = len(amounts) + 1
        finest = int(np.floor(np.log10((_LARGEST_SUM / base - base) / max(amounts.sum(), 1e-9))))
        decimals = min(finest, 0)
        while (
            decimals < min(finest, _MOST_DECIMALS)
            and not _are_whole(amounts * 10.0**decimals).all()
        ):
            decimals += 1
        scaled = amounts * 10.0**decimals
        # What does not fit is rounded up, which can only overstate a loss.
        units = np.where(_are_whole(scaled), np.rint(scaled), np.ceil(scaled)).astype(np.int64)
        return cls(units * base + 1, base, decimals, attribute), ~is_given

    def limit(self, amount: float) -> int:
        """The largest sum of values that weighs no more than this."""
        units = int(Decimal(repr(amount)).scaleb(self.decimals))
        return min(units * self.base + self.base - 1, 2 * _LARGEST_SUM)

    def nodes_in(self, sums: Ints) -> Ints:
        return sums % self.base if self.attribute else sums

    def weight_of(self, sums: Ints) -> Floats:
        """NONE without a weight."""
        if not self.attribute:
            return np.full(len(sums), NONE, np.float32)
        return np.round(sums // self.base / 10.0**self.decimals, _MOST_DECIMALS)

    def total(self, nodes: Ints) -> float | None:
        return shown(self.weight_of(np.array([self.values[nodes].sum()]))[0])


def shown(weight: float) -> float | None:
    """A weight as results give it: whole if it is, and None for NONE."""
    return None if weight == NONE else int(weight) if weight == int(weight) else float(weight)


def _are_whole(scaled: Floats) -> Mask:
    return np.isclose(scaled, np.rint(scaled), rtol=1e-14, atol=0)
