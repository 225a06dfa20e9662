"""Which column or attribute plays which role, going by its name."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from tecc_db.cabling.ends import WORD_SIDES, Ends, simplified, usual_ends
from tecc_db.errors import InputError, near_matches
from tecc_db.files.content import quoted
from tecc_db.files.records import FileOptions

_DETAILS = {
    "id": ["id", "linkid", "edgeid", "cableid", "circuitid"],
    "link_name": ["linkname", "name", "label", "linklabel"],
    "risk_groups": ["riskgroups", "riskgroup", "srlg", "srlgs", "sharedriskgroups", "sharedrisk"],
}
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
    return sorted(pairs or partial, key=lambda ends: ends.rank)


def assign_roles(
    names: Sequence[str], options: FileOptions, ends: Sequence[Ends], kind: str
) -> tuple[dict[str, int], list[str]]:
    """The position of each role that is present, and warnings. `kind` is column or attribute."""
    roles = {}
    for role in ("source", "target", *_DETAILS):
        if wanted := getattr(options, role):
            roles[role] = _position(names, wanted, role, kind)
    warnings = []
    if "source" not in roles or "target" not in roles:
        if not ends:
            raise InputError(
                f"no {kind}s for the two ends of a link were recognised among {listed(names)}. "
                "Name them with --source and --target."
            )
        warnings = _weigh_rivals(names, ends)
        roles = {"source": ends[0].source, "target": ends[0].target} | roles
    if roles["source"] == roles["target"]:
        raise InputError(f"--source and --target are the same {kind}. Name one for each end.")
    for role, spellings in _DETAILS.items():
        if getattr(options, role) is None:
            found = (find(names, spelling) for spelling in spellings)
            free = [at for at in found if at is not None and at not in roles.values()]
            if free:
                roles[role] = free[0]
    if kind == "column":
        _refuse_twins(names, roles, options)
    return roles, warnings


def _refuse_twins(names: Sequence[str], roles: dict[str, int], options: FileOptions) -> None:
    for role, at in roles.items():
        alike = [name for name in names if simplified(name) == simplified(names[at]) != ""]
        wanted = getattr(options, role) or ""
        if len(alike) > 1 and alike.count(wanted) != 1 and not wanted.isdecimal():
            raise InputError(
                f"several columns are called {quoted(names[at])}. "
                f"Choose one with {flag(role)}, by its exact name or its number."
            )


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
