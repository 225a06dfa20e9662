"""LibreNMS's neighbour reports as links. The cabling rules pair them; this gives ids and names."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.cabling.ports import Kind, parse_port
from tecc_db.cabling.rules import wire
from tecc_db.cabling.vocabulary import REASONS, Use
from tecc_db.inventory.omissions import Omissions
from tecc_db.model.keys import INTEGER, TEXT
from tecc_db.model.listed import group_names
from tecc_db.model.provenance import LeftOut, Provenance
from tecc_db.model.topology import Rows

_FAULTS = {
    "device down": "a device is down or disabled",
    "port down": "a port is down or gone",
    "tunnel": "a tunnel is no cable",
    "unmonitored": "LibreNMS does not monitor them",
}
_NO_CABLES = ("tunnel", "unmonitored")
_MANAGEMENT = "an end is a management port"
# IANA's types of interfaces, in the words of the cabling rules. Any other is a physical port.
_LOGICAL = {"ieee8023adLag": "lag"} | dict.fromkeys(
    ("propVirtual", "l2vlan", "l3ipvlan", "softwareLoopback", "bridge"), "virtual"
)
_SHARED_PORT = (
    "Several neighbours on one port, so its links form a risk group and whatever joins them "
    "is not in the graph: {which}."
)
_DISAGREEING = (
    "Reports between two devices name different ports, and were taken for one cable, since "
    "LibreNMS often finds the wrong far port: {which}."
)


class Report(NamedTuple):
    """A row of `queries/librenms/reports.sql`."""

    near_device: int
    near_port: int | None
    near_name: str | None
    near_kind: str | None
    far_device: int  # None, if its fault is that it is not monitored
    far_port: int | None
    far_name: str
    far_kind: str | None
    place: str
    fault: str | None

    @property
    def devices(self) -> tuple[int, int]:
        return min(self.near_device, self.far_device), max(self.near_device, self.far_device)

    @property
    def is_by_first(self) -> bool:
        return self.near_device < self.far_device

    @property
    def ports(self) -> tuple[int, int]:
        """The ids of its physical ports in the order of `devices`, with 0 for any other."""
        near = self.near_port or 0 if self.near_kind not in _LOGICAL else 0
        far = self.far_port or 0 if near and self.far_kind not in _LOGICAL else 0
        return (near, far) if self.is_by_first else (far, near)


class Discovered(NamedTuple):
    links: Rows  # its nodes are all devices, but for switches that serve only management ports
    reported: set[int]  # the devices with a report that may be of a link, whether up or down


def links_of_reports(
    reports: Sequence[Report], names: Mapping[int, str], omissions: Omissions
) -> Discovered:
    reports = sorted(reports, key=lambda report: report.fault in _NO_CABLES)
    of_cables = [report for report in reports if report.fault not in _NO_CABLES]
    listed = replace(_listed(of_cables, names), provenance=Provenance(lambda n: reports[n].place))
    links = wire(listed, polled=True).rows
    assert links.provenance is not None

    reasons = {at: _FAULTS[report.fault] for at, report in enumerate(reports) if report.fault}
    for reason, rows in links.provenance.left_out:
        for at in rows.tolist():
            if reason == REASONS[Use.MANAGEMENT]:
                reasons[at] = _MANAGEMENT
            reasons.setdefault(at, reason)
    for at, reason in reasons.items():
        omissions.leave_out(f"the neighbours of {reports[at].place}", reason)
    left_out = tuple(
        LeftOut(reason, np.array(sorted(at for at in reasons if reasons[at] == reason)))
        for reason in sorted(set(reasons.values()))
    )
    reported = {
        device
        for at, report in enumerate(reports)
        if report.fault != "unmonitored" and reasons.get(at) != _MANAGEMENT
        for device in report.devices
    }
    provenance = replace(links.provenance, left_out=left_out)
    links = replace(links, provenance=provenance, warnings=(), omissions=())
    cables = [[reports[at] for at in provenance.rows_of(n)] for n in range(len(links.sources))]
    return Discovered(_identified(links, cables, names, omissions), reported)


def _listed(reports: Sequence[Report], names: Mapping[int, str]) -> Rows:
    columns = {
        "source_port": [report.near_name or "LAG" for report in reports],
        "source_type": [_LOGICAL.get(report.near_kind or "", "interface") for report in reports],
        "target_port": [_far_port(report) for report in reports],
        "target_type": [_LOGICAL.get(report.far_kind or "", "interface") for report in reports],
        "status": ["down" if report.fault else "up" for report in reports],
    }
    return Rows(
        pa.array(range(len(reports)), INTEGER),
        pa.array([report.near_device for report in reports], INTEGER),
        pa.array([report.far_device for report in reports], INTEGER),
        pa.array(list(names), INTEGER),
        link_details={role: pa.array(values, TEXT) for role, values in columns.items()},
        node_details={"name": pa.array(list(names.values()), TEXT)},
    )


def _far_port(report: Report) -> str:
    """What a bundle or a VLAN hears proves no cable of its own, whichever port it names."""
    far = parse_port(report.far_name, "interface")
    proves_cable = far.kind in (Kind.PHYSICAL, Kind.ADDRESS) and far.use is Use.UNSAID
    return "" if proves_cable and not any(report.ports) else report.far_name


def _identified(
    links: Rows, cables: list[list[Report]], names: Mapping[int, str], omissions: Omissions
) -> Rows:
    """With ids such as `3.17-5.40`, of devices and ports, and 0 for a port that is not known."""
    # Where no report knows both ports, the device that reports more such cables gives its own.
    reported = Counter(
        side
        for cable in cables
        if not any(all(report.ports) for report in cable)
        for side in {(report.devices, report.is_by_first) for report in cable if any(report.ports)}
    )

    def standing(report: Report) -> tuple[object, ...]:
        if all(report.ports):
            return 0, report.ports
        share = reported[report.devices, report.is_by_first] if any(report.ports) else 0
        return 1, -share, not report.is_by_first, report.ports

    best = [min(cable, key=standing) for cable in cables]
    ids = ["-".join(f"{d}.{p}" for d, p in zip(r.devices, r.ports, strict=True)) for r in best]
    disagreeing = [
        _name(first, names)
        for first, cable in zip(best, cables, strict=True)
        if len({report.ports for report in cable if all(report.ports)}) > 1
    ]
    omissions.caution(_DISAGREEING, disagreeing)
    details = {
        "name": pa.array([_name(report, names) for report in best], TEXT),
        "risk_groups": _risk_groups(links, cables, names, omissions),
    }
    sources, targets = (pa.array([r.devices[end] for r in best], INTEGER) for end in (0, 1))
    links = replace(
        links,
        link_handles=pa.array(ids, TEXT),
        sources=sources,
        targets=targets,
        link_details=details,
    )
    # Any number of reports on logical ports prove one cable.
    return links.take(np.unique(np.array(ids, np.str_), return_index=True)[1])


def _name(report: Report, names: Mapping[int, str]) -> str:
    ports = (report.near_name, report.far_name) if any(report.ports) else ("", "")
    devices = names[report.near_device], names[report.far_device]
    ends = [f"{device} {port}".strip() for device, port in zip(devices, ports, strict=True)]
    return " <-> ".join(ends if report.is_by_first else ends[::-1])


def _risk_groups(
    links: Rows, cables: list[list[Report]], names: Mapping[int, str], omissions: Omissions
) -> pa.Array:
    """A shared port's group goes by the port's id, which lasts when its device is renamed."""
    if "risk_groups" not in links.link_details:
        return pa.nulls(len(cables), TEXT)
    lasting = {
        f"port {names[device]}:{name}": f"port #{port} ({names[device]} {name})"
        for cable in cables
        for r in cable
        for device, port, name in (
            (r.near_device, r.near_port, r.near_name),
            (r.far_device, r.far_port, r.far_name),
        )
        if port
    }
    groups = [
        sorted(lasting.get(group, group) for group in group_names(written or ""))
        for written in links.link_details["risk_groups"].to_pylist()
    ]
    omissions.caution(_SHARED_PORT, {group for of_link in groups for group in of_link})
    return pa.array([json.dumps(g, ensure_ascii=False) if g else None for g in groups], TEXT)
