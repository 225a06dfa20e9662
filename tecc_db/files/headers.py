"""Which column or attribute plays which role, going by its name."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from tecc_db.cabling.columns import PORT, PORTS, Columns, names_ports, side_of
from tecc_db.cabling.ends import WORD_SIDES, Ends, simplified, usual_ends
from tecc_db.errors import InputError, near_matches
from tecc_db.files.content import quoted
from tecc_db.files.records import FileOptions

RISK_GROUPS = ["riskgroups", "riskgroup", "srlg", "srlgs", "sharedriskgroups", "sharedrisk"]
_DETAILS = {
    "id": ["id", "linkid", "edgeid", "cableid", "circuitid"],
    "link_name": ["linkname", "name", "label", "linklabel"],
    "risk_groups": RISK_GROUPS,
}
SURE_COUNTS = [
    "parallel",
    "parallels",
    "parallellinks",
    "parallelcount",
    "numparallel",
    "linkcount",
]
SURE_COUNTS += ["numlinks", "nlinks", "numberoflinks", "cablecount", "numcables", "multiplicity"]
SURE_COUNTS += ["numberofcables", "circuitcount", "numcircuits", "numberofcircuits"]
_FURTHER = {
    "count": [*SURE_COUNTS, "count", "quantity", "qty", "links", "cables", "circuits", "members"],
    "direction": ["direction", "type"],
    "directed": ["directed"],
    "namespace": ["namespace"],
}
_ATTRIBUTES = ["site", "role", "rack", "tenant", "tag", "location", "region", "pop", "city"]
_ATTRIBUTES += ["country", "datacenter", "dc", "building", "room", "pod", "zone", "area", "tier"]
_ATTRIBUTES += ["layer", "group", "kind", "platform", "vendor", "manufacturer", "model"]
_OTHER_TITLES = ["weight", "cost", "capacity", "length", "distance", "type", "status", "speed"]
_TITLES = frozenset(_OTHER_TITLES).union(*_DETAILS.values())


def flag(role: str) -> str:
    return f"--{role.replace('_', '-')}"


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:12])) + (", ..." if len(names) > 12 else "")


def find(names: Sequence[str], wanted: str) -> int | None:
    """Where a name stands: as typed, or else whatever its case and punctuation."""
    if wanted in names:
        return names.index(wanted)
    simple = simplified(wanted)
    return next((at for at, name in enumerate(names) if simple == simplified(name) != ""), None)


def candidate_ends(names: Sequence[str], options: FileOptions) -> list[Ends]:
    """The pairs of names that fit the options and the usual spellings, best first."""
    source = find(names, options.source) if options.source else None
    target = find(names, options.target) if options.target else None
    if (options.source and source is None) or (options.target and target is None):
        return []
    if source is not None and target is not None:
        return [Ends(source, target)]
    simple = [simplified(name) for name in names]
    positions = {name: at for at, name in enumerate(simple)}
    if source is not None or target is not None:
        # One end is named, and the other may be any usual spelling of its side.
        usual = {sides[target is None] for sides in WORD_SIDES}
        partial = [
            Ends(at if source is None else source, at if target is None else target, (9, 0))
            for name, at in positions.items()
            if name in usual and at not in (source, target)
        ]
    else:
        partial = []
    titled = not _TITLES.isdisjoint(simple)
    pairs = [
        replace(ends, could_be_nodes=ends.could_be_nodes and not titled)
        for ends in usual_ends(names)
        if source in (None, ends.source) and target in (None, ends.target)
    ]
    if not pairs and source is None and target is None:
        return _ports_as_ends(simple)
    return sorted(pairs or partial, key=lambda ends: ends.rank)


def _ports_as_ends(simple: list[str]) -> list[Ends]:
    """With no devices beside them, these hold "leaf1:eth1", or else the file is refused."""
    sides = [side_of(name, PORT) for name in simple]
    plain = [at for at, name in enumerate(simple) if re.fullmatch(PORT, name)]
    if 1 not in sides or not (0 in sides or plain):
        return []
    source, target = sides.index(0) if 0 in sides else plain[0], sides.index(1)
    # A name such as "port2" is as likely a cell as a title.
    return [] if simple[target][-1].isdigit() else [Ends(source, target, (8, 0))]


def assign_roles(
    names: Sequence[str], options: FileOptions, ends: Sequence[Ends], kind: str
) -> tuple[dict[str, int], list[str]]:
    """The position of each role that is present, and warnings. `kind` is column or attribute."""
    roles = {}
    for role in ("source", "target", *PORTS, *_DETAILS):
        if wanted := getattr(options, role):
            roles[role] = _position(names, wanted, role, kind)
    recognised = "source" not in roles or "target" not in roles
    if recognised:
        if not ends:
            raise InputError(
                f"no {kind}s for the two ends of a link were recognised among {listed(names)}. "
                "Name those of the two devices with --source and --target."
            )
        roles = {"source": ends[0].source, "target": ends[0].target} | roles
    if roles["source"] == roles["target"]:
        raise InputError(f"--source and --target are the same {kind}. Name one for each end.")
    for role, spellings in _DETAILS.items():
        if getattr(options, role) is None:
            found = (find(names, spelling) for spelling in spellings)
            free = [at for at in found if at is not None and at not in roles.values()]
            if free:
                roles[role] = free[0]
    warnings = _settle_twins(names, roles, options) if kind == "column" else []
    roles = _further_roles(names, roles, options) | roles
    if recognised:
        # Beside ports, a second pair is plainly the ends' sites or the ports themselves.
        explained = set(roles.values()) if names_ports(roles) else set()
        rivals = [pair for pair in ends[1:] if pair.source not in explained]
        warnings += _weigh_rivals(names, [ends[0], *rivals])
    return roles, warnings


def _further_roles(
    names: Sequence[str], roles: dict[str, int], options: FileOptions
) -> dict[str, int]:
    """What the cabling rules read, and under "source:site" what a column says of an end's node."""
    columns = Columns(names, roles["source"], roles["target"])
    found = {role: at for role, at in columns.roles().items() if getattr(options, role, None) != ""}
    for role, spellings in _FURTHER.items():
        if positions := [at for name in spellings if (at := find(names, name)) is not None]:
            found[role] = positions[0]
    nouns = {noun: f"{noun}s?(?:name)?" for noun in _ATTRIBUTES}
    if not names_ports(found | roles):  # with ports, a type is the port's
        nouns["type"] = "type"
    nouns |= {name: re.escape(simplified(name)) for name in options.attributes if simplified(name)}
    for noun, pattern in nouns.items():
        for end, at in zip(("source", "target"), columns.pair(pattern, bare=True), strict=True):
            if at is not None:
                found[f"{end}:{noun}"] = at
    chosen = {at for role, at in roles.items() if role not in _DETAILS or getattr(options, role)}
    return {role: at for role, at in found.items() if at not in chosen}


def _settle_twins(names: Sequence[str], roles: dict[str, int], options: FileOptions) -> list[str]:
    """Of two columns with one name, neither is the id or the name. Other roles need a choice."""
    warnings = []
    for role, at in list(roles.items()):
        alike = [
            other
            for other, name in enumerate(names)
            if simplified(name) == simplified(names[at]) != ""
        ]
        wanted = getattr(options, role) or ""
        exact = [names[other] for other in alike].count(wanted) == 1 or wanted.isdecimal()
        if len(alike) < 2 or exact or {*alike} == {roles["source"], roles["target"]}:
            continue
        twins = f"several columns are called {quoted(names[at])}"
        choice = f"Choose one with {flag(role)}, by its exact name or its number."
        if wanted or role not in ("id", "link_name"):
            raise InputError(f"{twins}. {choice}")
        del roles[role]
        warnings.append(f"{twins}, so none of them was read. {choice}")
    return warnings


def _position(names: Sequence[str], wanted: str, role: str, kind: str) -> int:
    if (position := find(names, wanted)) is not None:
        return position
    if kind == "column" and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    help_text = near_matches(wanted, filter(None, names))
    if not any(names):
        help_text = f" With no header, give a number from 1 to {len(names)}."
    raise InputError(f"there is no {kind} {wanted!r} for {flag(role)}.{help_text}")


def _weigh_rivals(names: Sequence[str], ends: Sequence[Ends]) -> list[str]:
    if len(ends) == 1:
        return []
    best, rival = (f"{quoted(names[e.source])} and {quoted(names[e.target])}" for e in ends[:2])
    if ends[0].rank == ends[1].rank:
        raise InputError(
            f"the ends of a link could be {best}, or {rival}. Choose with --source and --target."
        )
    return [f"links were read between {best}, not {rival}. --source and --target choose others."]
