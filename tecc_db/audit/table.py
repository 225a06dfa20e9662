"""An audit's findings as a table, for a spreadsheet and for the store."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import NONE, Ints
from tecc_db.core.ragged import Ragged, spans, starts
from tecc_db.failures.model import NOTHING, or_none
from tecc_db.model import keys
from tecc_db.queries.catalog import Catalog

if TYPE_CHECKING:
    from tecc_db.audit.result import AuditResult

# A spreadsheet's cell holds 32,767 characters.
MOST_PER_CELL = 100
MOST_NAMED = 1000


def findings_table(result: AuditResult, words: Mapping[str, tuple[str, ...]]) -> pa.Table:
    """`words` gives the meaning of the codes in the columns `kind`, `status` and `ruling`."""
    rows, catalog = result.columns, result.catalog

    def spelled(column: str, codes: Ints) -> pa.Array:
        return keys.take_or_null(pa.array(words[column], keys.TEXT), codes)

    lengths = np.minimum(rows.link_count, MOST_PER_CELL)
    links = catalog.link_labels(result.finding_links[spans(rows.first_link, lengths)])
    return pa.table(
        {
            "rank": np.arange(result.finding_count),
            "kind": spelled("kind", rows.kind),
            "status": spelled("status", rows.status),
            "ruling": spelled("ruling", rows.ruling),
            "nodes_cut_off": rows.nodes_cut_off,
            "previous_nodes_cut_off": keys.nullable(rows.previous_nodes_cut_off),
            "previous_kind": spelled("kind", rows.previous_kind),
            "first_seen": pa.array(rows.first_seen, pa.timestamp("s", "UTC")),
            **_node_columns(catalog, "node", rows.node),
            "risk_group": keys.take_or_null(result.risk_group_names, rows.risk_group),
            "chain": keys.nullable(rows.chain),
            **_link_columns(catalog, "", rows.link_a),
            **_link_columns(catalog, "other_", rows.link_b),
            "link_count": rows.link_count,
            "links": _joined(starts(lengths), links),
            "rules": _rule_lists(result),
            **_node_columns(catalog, "other_node", rows.other_node),
            "other_risk_group": keys.take_or_null(result.risk_group_names, rows.other_risk_group),
            **_victim_columns(result),
        }
    )


def _victim_columns(result: AuditResult) -> dict[str, pa.Array]:
    """Violations come first in line."""
    ranks = np.append(result.ranks(rulings=["violation"]), np.arange(result.finding_count))
    found = result.cut_off_by_rank(dict.fromkeys(ranks[:MOST_NAMED].tolist()))
    found = {rank: nodes for rank, nodes in found.items() if len(nodes)}
    place = np.full(result.finding_count, NONE)
    place[list(found)] = np.arange(len(found))
    some = [nodes[:MOST_PER_CELL] for nodes in found.values()]
    lists = Ragged(starts(np.array([*map(len, some)], int)), np.concatenate([NOTHING, *some]))
    sites = (result.view.values_of("site", nodes)[:MOST_PER_CELL] for nodes in found.values())
    columns = {
        "cut_off": _joined(lists.start, result.catalog.node_labels(lists.values)),
        "sites": pa.array(["; ".join(names) or None for names in sites], keys.TEXT),
    }
    return {name: keys.take_or_null(column, place) for name, column in columns.items()}


def _joined(bounds: Ints, texts: pa.Array) -> pa.Array:
    return pc.binary_join(pa.LargeListArray.from_arrays(bounds, texts), keys.text("; "))


def _node_columns(catalog: Catalog, title: str, nodes: Ints) -> dict[str, pa.Array]:
    return _named(title, catalog.node_keys, catalog.node_names, nodes)


def _link_columns(catalog: Catalog, prefix: str, links: Ints) -> dict[str, pa.Array]:
    return {
        **_named(f"{prefix}link", catalog.link_ids, catalog.link_names, links),
        **_node_columns(catalog, f"{prefix}source", or_none(catalog.sources, links)),
        **_node_columns(catalog, f"{prefix}target", or_none(catalog.targets, links)),
    }


def _rule_lists(result: AuditResult) -> pa.Array:
    listed = pa.nulls(result.finding_count, keys.TEXT)
    for rule, breaks in result.broken_rules():
        longer = pc.binary_join_element_wise(listed, keys.text(rule), keys.text("; "))
        listed = pc.if_else(breaks, longer.fill_null(rule), listed)
    return listed


def _named(
    title: str, column: keys.Keys, names: pa.Array | None, indexes: Ints
) -> dict[str, pa.Array]:
    named = (
        pa.nulls(len(indexes), keys.TEXT) if names is None else keys.take_or_null(names, indexes)
    )
    return {title: keys.to_text(keys.take_or_null(column, indexes)), f"{title}_name": named}
