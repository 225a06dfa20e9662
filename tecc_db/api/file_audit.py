"""An audit of a topology file, with no database."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from tecc_db.api.auditing import FilePath, Reports
from tecc_db.api.questions import HeldNetwork
from tecc_db.audit.result import AuditResult
from tecc_db.files.importer import as_rows, read_for_import
from tecc_db.model.keys import Key
from tecc_db.model.source import Source
from tecc_db.model.topology import build_topology, data_warnings
from tecc_db.queries.network import build_network


def audit_file(
    path: FilePath,
    *,
    policy: FilePath | None = None,
    anchors: Iterable[Key] = (),
    accept_baseline: bool = False,
    state: FilePath | None = None,
    html: FilePath | None = None,
    csv: FilePath | None = None,
    prometheus: FilePath | None = None,
    name: str | None = None,
    reciprocal: str | None = None,
    **file_options: Any,
) -> AuditResult:
    """Like `Connection.audit`. The history that tells new from known is kept in `state`."""
    with Reports(name, html, csv, prometheus).replaced_on_failure():
        file_options = {name: value for name, value in file_options.items() if value is not None}
        imported, warnings = read_for_import(path, reciprocal, file_options)
        rows, source = as_rows(imported), Source(reciprocal=imported.reciprocal)
        topology = build_topology(rows, source.merges)
        network = build_network(topology, rows, warnings=warnings + data_warnings(topology, source))
    return HeldNetwork(network, name).audit(
        policy=policy,
        anchors=anchors,
        accept_baseline=accept_baseline,
        state=state,
        html=html,
        csv=csv,
        prometheus=prometheus,
    )
