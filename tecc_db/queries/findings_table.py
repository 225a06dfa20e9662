"""Findings as the columns of the CSV report, of the stored findings and of frames."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.indexing import or_none
from tecc_db.core.ragged import spans, starts
from tecc_db.model import keys
from tecc_db.queries.catalog import Catalog
from tecc_db.queries.domains import KIND_NAMES
from tecc_db.queries.elements import Elements
from tecc_db.queries.findings import ISLAND, Findings

# A spreadsheet's cell holds 32,767 characters.
MOST_PER_CELL = 100


def what_fails(findings: Findings, elements: Elements) -> dict[str, pa.Array]:
    """The columns that say what fails in each finding. Keys and ids are text."""
    catalog, columns = elements.catalog, elements.by_kind(findings.first, findings.second)
    lengths = np.minimum(findings.links.lengths, MOST_PER_CELL)
    links = findings.links.values[spans(findings.links.start[:-1], lengths)]
    return {
        **_node_columns(catalog, "node", columns.node),
        "risk_group": keys.take_or_null(elements.domains.name, columns.group),
        "chain": keys.nullable(findings.chain.astype(np.int64)),
        **_link_columns(catalog, "", columns.link_a),
        **_link_columns(catalog, "other_", columns.link_b),
        "link_count": findings.links.lengths,
        "links": joined(starts(lengths), catalog.link_labels(links)),
        **_node_columns(catalog, "other_node", columns.other_node),
        "other_risk_group": keys.take_or_null(elements.domains.name, columns.other_group),
    }


def further_columns(
    findings: Findings, elements: Elements, impacts: pa.Array
) -> dict[str, pa.Array]:
    """The weight, the impact, and what fails as `KIND:NAME`."""
    first = np.where(findings.kind == ISLAND, NONE, findings.first)
    one, other = (
        pc.binary_join_element_wise(
            spelled(KIND_NAMES, or_none(elements.kind, x)), elements.names(x), keys.text(":")
        )
        for x in (first, findings.second)
    )
    weights = findings.weight_cut_off.astype(np.float64)
    return {
        "weight_cut_off": pa.array(weights, mask=weights == NONE),
        "impact": impacts,
        "elements": pc.coalesce(pc.binary_join_element_wise(one, other, keys.text("; ")), one),
    }


def impact_text(impact: dict[str, list[str]] | None) -> str | None:
    pairs = (
        f"{name}={x}" for name, values in (impact or {}).items() for x in values[:MOST_PER_CELL]
    )
    return "; ".join(pairs) or None


def spelled(words: tuple[str, ...], codes: Ints) -> pa.Array:
    return keys.take_or_null(pa.array(words, keys.TEXT), codes)


def joined(bounds: Ints, texts: pa.Array) -> pa.Array:
    return pc.binary_join(pa.LargeListArray.from_arrays(bounds, texts), keys.text("; "))


def _node_columns(catalog: Catalog, title: str, nodes: Ints) -> dict[str, pa.Array]:
    return _named(title, catalog.node_keys, catalog.node_names, nodes)


def _link_columns(catalog: Catalog, prefix: str, links: Ints) -> dict[str, pa.Array]:
    return {
        **_named(f"{prefix}link", catalog.link_ids, catalog.link_names, links),
        **_node_columns(catalog, f"{prefix}source", or_none(catalog.sources, links)),
        **_node_columns(catalog, f"{prefix}target", or_none(catalog.targets, links)),
    }


def _named(title: str, column: pa.Array, names: pa.Array | None, rows: Ints) -> dict[str, pa.Array]:
    named = pa.nulls(len(rows), keys.TEXT) if names is None else keys.take_or_null(names, rows)
    return {title: keys.to_text(keys.take_or_null(column, rows)), f"{title}_name": named}
