"""Short ways to give rows to the rules, and to look at what remains."""

import csv
import io

import pyarrow as pa

from tecc_db.cabling import links_of, recognise
from tecc_db.model import keys
from tecc_db.model.listed import group_names
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows, build_topology

PORTS = "source,source_port,target,target_port"


def rows_of(lines, header=PORTS):
    """`lines` are rows of CSV, with a bar between them."""
    records = list(csv.DictReader(io.StringIO(f"{header}\n{lines.replace('|', chr(10))}")))
    columns = {
        name: pa.array([record[name] or None for record in records], keys.TEXT)
        for name in header.split(",")
    }
    titles = recognise(list(columns))
    details = {role: columns[name] for role, name in titles.items()}
    sources, targets = details.pop("source"), details.pop("target")
    if "risk_groups" in columns:
        details["risk_groups"] = columns["risk_groups"]
    ids = columns.get("id", keys.ordinal_ids(sources.fill_null(""), targets.fill_null("")))
    nodes = pa.array([], keys.TEXT)
    return Rows(
        ids, sources, targets, nodes, link_details=details, titles=titles, needs_cabling=True
    )


def wired(lines, header=PORTS):
    return links_of(rows_of(lines, header), SourceOptions())


def graph(rows, merge=True):
    """The links as "a-b", after opposite rows are merged, and then the nodes that have none."""
    topology = build_topology(rows, merge)
    names = topology.node_keys.to_pylist()
    ends = zip(topology.sources.tolist(), topology.targets.tolist(), strict=True)
    links = [pair for row, pair in enumerate(ends) if row not in topology.mirrors]
    alone = [name for node, name in enumerate(names) if not any(node in pair for pair in links)]
    return " ".join([*sorted(f"{names[min(pair)]}-{names[max(pair)]}" for pair in links), *alone])


def groups(rows):
    listed = rows.link_details["risk_groups"].to_pylist()
    ids = rows.link_handles.to_pylist()
    return {link: group_names(names or "") for link, names in zip(ids, listed, strict=True)}
