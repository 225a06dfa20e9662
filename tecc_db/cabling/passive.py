"""Panels, multiplexers and circuits pass a signal on and switch nothing: links run through them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling.ports import Kind, Port, panel_port
from tecc_db.cabling.reports import Reports, some, text_of
from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.model import keys
from tecc_db.wording import counted

_PANEL = r"(^|[^a-z])(patch.?panel|patch|panel|pp|odf|fdp|cassette)([^a-z]|$)"
_MULTIPLEXER = r"mux|wdm|oadm|multiplexer"
_CHANNEL = r"^((ch|channel|c|λ)[ _-]?\d+|1[2-6]\d\d(\.\d+)? ?(nm)?)([ _-]?[tr]x)?$"
_COMMON = r"^(com|common|line)([ _-]?(port|\d|[tr]x))?$"
_PANEL_PORT = (
    r"^(port|position|p|[fr]p?|in|out|back|[a-d]|lc|sc)?[ _-]?[\d/-]*[ _-]?[abfr]?$"
    rf"|trunk|splice|mpo|{_CHANNEL}|{_COMMON}|^(client|mon|exp|upg)"
)

End = tuple[int, int]  # a row, and 0 for its source or 1 for its target


@dataclass
class _Passive:
    """A panel or a circuit, with the cable ends at each of its positions."""

    name: str
    positions: dict[str, list[End]] = field(default_factory=lambda: defaultdict(list))
    faces: dict[str, list[End]] = field(default_factory=lambda: defaultdict(list))


def trace_passives(reports: Reports, uses: Ints) -> None:
    """Lets one row of each path stand for the whole of it, and takes the others out."""
    panels, circuit = _panels(reports), _circuit_ends(reports)
    certain = reports.of_ports(lambda port: port.is_certain) == 1
    passive = (certain | circuit | reports.at_ends(panels)) & reports.kept
    if not passive.any():
        return
    reports.is_no_node |= _with_only(reports, passive)
    tracer = _Tracer(reports, passive, circuit)
    ranks = reports.ranks.tolist()
    starts = ~passive & passive[::-1] & (reports.ends != NONE)
    paths = []
    for side, row in zip(*(axis.tolist() for axis in np.nonzero(starts)), strict=True):
        if row in tracer.repeats or not (path := tracer.follow(row, side)):
            continue
        # Each path is found from both ends, and a doubtful one only from one.
        far_row, far_side = path[-1]
        back = ranks[row] < ranks[far_row] and tracer.follow(far_row, far_side)
        if back and back[-1] == (row, side):
            paths.append(((row, side), path))

    unused = passive.any(axis=0)
    heirs: list[tuple[int, int]] = []
    for (row, side), path in paths:
        # A trunk cable needs no group: its links are all in that of either panel.
        for step, step_side in path:
            if (step, step_side) in tracer.owner:
                reports.groups[row].append(tracer.owner[step, step_side].name)
            heirs += [(same, row) for same in (step, *tracer.repeated.get(step, ()))]
        far_row, far_side = path[-1]
        for array in (reports.ends, reports.port_codes, reports.port_places):
            array[1 - side, row] = array[far_side, far_row]
    parts, wholes = np.array(heirs, np.int64).reshape(-1, 2).T
    np.maximum.at(uses, wholes, uses[parts])
    reports.heirs.append((parts, wholes))
    unused[parts] = False
    reports.kept[parts] = False
    reports.kept[wholes] = True
    _account(reports, passive, unused, len(paths))


def _account(reports: Reports, passive: Mask, unused: Mask, links: int) -> None:
    if links:
        names = sorted({name for groups in reports.groups.values() for name in groups})
        reports.warnings.append(
            f"Traced {counted(links, 'link')} through panels or circuits, which are risk groups "
            f"and not nodes ({some(names)})."
        )
    reports.keep_nodes(reports.ends[~passive & unused])
    reports.leave_out(
        unused,
        "the cable ends at a panel or a circuit, and where it goes on is not known",
        " Give the two faces of a position one number, and list both ends of each circuit.",
    )


def _with_only(reports: Reports, ends: Mask) -> Mask:
    """The nodes that have such ends and no others."""
    found = np.zeros(len(reports.handles) + 1, np.bool_)
    found[reports.ends[ends & reports.kept]] = True
    found[reports.ends[~ends & reports.kept]] = False
    return found[:-1]


def _circuit_ends(reports: Reports) -> Mask:
    """A device with other ports may have one called "Side A" and be no circuit."""
    ends = reports.of_ports(lambda port: port.kind) == Kind.CIRCUIT
    certain = reports.of_ports(lambda port: port.is_certain) == 1
    return ends & (certain | (reports.ends == NONE) | reports.at_ends(_with_only(reports, ends)))


def _panels(reports: Reports) -> Mask:
    """By their role, or by a name that says panel, front or rear, with no active port."""
    faced = reports.of_ports(lambda port: port.kind) == Kind.PANEL
    suspects = reports.named(f"{_PANEL}|{_MULTIPLEXER}") | reports.with_role(_MULTIPLEXER)
    suspects = np.append(suspects, False)
    suspects[reports.ends[faced]] = True
    for faces in ((r"^(fp?[ -]?\d+|\d+f)$", r"^(rp?[ -]?\d+|\d+r)$"), (_CHANNEL, _COMMON)):
        fronts, rears = (reports.ends[reports.ports_named(f"(?i){face}")] for face in faces)
        suspects[np.intersect1d(fronts, rears)] = True
    panels = reports.with_role(r"patch|panel|^odf$")
    if suspects[:-1].any():
        plain = pc.match_substring_regex(reports.written_ports, _PANEL_PORT, ignore_case=True)
        types = [text_of(reports.rows, f"{end}_type") for end in ("source", "target")]
        active = pc.match_substring(pa.concat_arrays(types), "interface", ignore_case=True)
        passive = faced | keys.to_mask(pc.and_not(plain, active)).reshape(2, -1)
        panels |= suspects[:-1] & _with_only(reports, passive)
    return panels


class _Tracer:
    def __init__(self, reports: Reports, passive: Mask, circuit: Mask) -> None:
        self.owner: dict[End, _Passive] = {}
        self.repeats: set[int] = set()
        self.repeated: dict[int, list[int]] = defaultdict(list)
        self._port: dict[End, Port] = {}
        self._missing = reports.ends == NONE
        passives: dict[object, _Passive] = {}
        names = reports.names.to_pylist()
        for row, ends in self._cables(reports, passive):
            for side, (node, port, written) in enumerate(ends):
                if not passive[side, row]:
                    continue
                if circuit[side, row]:
                    device = "" if node == NONE or port.is_certain else names[node]
                    name = " ".join(filter(None, ("circuit", device, port.name)))
                    key: object = name if device or port.name else (row, side)
                    port = port._replace(name="")
                else:
                    key, name = node, f"panel {names[node]}"
                    port = port if port.kind is Kind.PANEL else panel_port(written)
                owner = passives.get(key) or passives.setdefault(key, _Passive(name))
                self.owner[row, side], self._port[row, side] = owner, port
                owner.positions[port.name].append((row, side))
                owner.faces[port.face].append((row, side))

    def _cables(
        self, reports: Reports, passive: Mask
    ) -> Iterator[tuple[int, list[tuple[int, Port, str]]]]:
        """The rows that touch something passive, once each however often they are listed."""
        rows = np.flatnonzero(passive.any(axis=0))
        rows = rows[np.argsort(reports.ranks[rows])]
        sides = [
            zip(
                reports.ends[side][rows].tolist(),
                (reports.ports[code] for code in reports.port_codes[side][rows].tolist()),
                reports.written_ports.take(reports.port_places[side][rows]).to_pylist(),
                strict=True,
            )
            for side in (0, 1)
        ]
        first: dict[frozenset[object], int] = {}
        for row, *ends in zip(rows.tolist(), *sides, strict=True):
            cable = frozenset((node, port) for node, port, _ in ends)
            if (same := first.setdefault(cable, row)) == row:
                yield row, ends
            else:
                self.repeats.add(row)
                self.repeated[same].append(row)

    def follow(self, row: int, side: int) -> list[End] | None:
        """From a device's end of a cable, the far end of each cable up to the next device."""
        path, carried = [(row, 1 - side)], list[str]()
        while path[-1] in self.owner:
            onward = self._across(path[-1], carried)
            if onward is None or len(path) > len(self.owner):
                return None
            path.append((onward[0], 1 - onward[1]))
        return None if self._missing[path[-1][1], path[-1][0]] else path

    def _across(self, end: End, carried: list[str]) -> End | None:
        """`carried` holds the positions at which the signal went in at the front of panels."""
        owner, port = self.owner[end], self._port[end]
        rears, position = owner.faces["rear"], port.name
        if len(owner.positions[position]) > 2:
            return None
        # Where one rear port is in use, it is a trunk that carries every front.
        if port.face != "rear" and port.kind is Kind.PANEL:
            carried.append(position)
            if len(rears) == 1:
                return rears[0]
        elif port.face == "rear":
            entered_at = carried.pop() if carried else position
            fronts = owner.faces["front"] or owner.faces[""]
            if len(rears) == 1 and self._opposite(end, entered_at):
                position = entered_at
            elif len(rears) == len(fronts) == 1 and not port.numbers:
                return fronts[0]
        others = self._opposite(end, position)
        return others[0] if len(others) == 1 else None

    def _opposite(self, end: End, position: str) -> list[End]:
        face, there = self._port[end].face, self.owner[end].positions.get(position, ())
        return [
            other
            for other in there
            if other != end and (not face or self._port[other].face != face)
        ]
