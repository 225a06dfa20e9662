"""Which columns the cabling rules read, going by their names."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import product

from tecc_db.cabling.ends import DEVICE, Ends, names_neighbour, simplified, usual_ends

PORTS = ("source_port", "target_port")
PORT = r"(?:port|interface|intrfce|intf|iface|ifce|int|if|termination|nic)(?:name|id|number|no)?"
PORT += "|ifindex"

_SIDES = (
    "source|src|from|origin|start|local|loc|near|left|first|a|1|u",
    "target|tgt|destination|dest|dst|to|end|remote|rem|neighbou?r|nbr|peer|far|right|second|b|z|2|v",
)
_FILLER = f"(?:side|end|endpoint|termination|lldp|cdp|{DEVICE})*"
# What a column may say about each end of a link, and then about the whole of it.
_OF_ENDS = {
    "type": f"(?:{PORT}|object)?type",
    "status": f"(?:{PORT})?(?:oper)?status(?:name)?",
    "role": "role(?:name)?",
    "management": "(?:is)?(?:mgmt|management)(?:only)?",
    "slot": "(?:slot|card|linecard|module|adapter|nic|fpc|shelf|member|unit)(?:name|id|number|no)?",
    "chassis": "chassis(?:id|mac)(?:address)?|serial(?:number|no)?|system(?:id|mac)",
    "stack": "(?:virtualchassis|vc|stack)(?:name|id)?",
}
_GONE = "(?:retired|decommissioned|deleted|removed)"
_OF_LINKS = {
    "status": "(?:link|cable|circuit|connection|lifecycle|install)?status(?:name|value|label)?",
    "state": "(?:link|cable|circuit|connection)?state|lifecycle",
    "oper_status": "(?:if)?oper(?:ational)?(?:status|state)",
    "admin_status": "(?:if)?admin(?:istrative)?(?:status|state)",
    "active": "(?:is)?(?:active|enabled|up|connected|installed|inservice|operational)",
    "planned": "(?:is)?(?:planned|underconstruction)",
    # A plain "down" may be a speed.
    "disabled": "(?:is)?(?:disabled|shutdown|offline|inactive)|(?:is|admin)down|isfailed",
    "retired": f"(?:is)?{_GONE}",
    "retired_at": f"{_GONE}(?:at|on|date|time)|date{_GONE}",
    "protocol": "(?:discovery|neighbou?r)?proto(?:col)?|discovered(?:by|via)",
    "type": "(?:link|cable|connection|edge|port|interface)?(?:type|kind)",
    "purpose": "(?:link|cable|connection)?(?:purpose|role|function|category|usage|use)",
    "management": "(?:is)?(?:mgmt|management|oob)(?:only)?",
}
ROLES = (
    *PORTS,
    *(f"{end}_{noun}" for noun in _OF_ENDS for end in ("source", "target")),
    *_OF_LINKS,
)

Pair = tuple[int | None, int | None]


def recognise(
    column_names: Sequence[str], source: str | None = None, target: str | None = None
) -> dict[str, str]:
    """The columns for "source", "target" and each of `ROLES` that is present.

    Nothing, if the ends are neither given nor evident.
    """
    names = [*column_names, *(end for end in (source, target) if end and end not in column_names)]
    if source and target:
        ends = [Ends(names.index(source), names.index(target))]
    else:
        ends = [
            pair
            for pair in usual_ends(names)
            if source in (None, names[pair.source]) and target in (None, names[pair.target])
        ]
    if not ends or (len(ends) > 1 and ends[0].rank == ends[1].rank):
        return {}
    positions = {"source": ends[0].source, "target": ends[0].target}
    positions |= Columns(names, *positions.values()).roles()
    return {role: names[at] for role, at in positions.items()}


def names_ports(roles: Collection[str]) -> bool:
    return any(role in roles for role in PORTS)


class Columns:
    """A header whose two ends are known, so that "Port B" can be given to one of them."""

    def __init__(self, names: Sequence[str], source: int, target: int) -> None:
        self._names = [simplified(name) for name in names]
        self._ends = source, target
        ends = [self._names[at] for at in self._ends]
        sides = [side_of(name, f"(?:{DEVICE}|site)?(?:name|id)?") for name in ends]
        first, second = reversed(_SIDES) if sides[0] == 1 or sides[1] == 0 else _SIDES
        if sorted(name[-1:] for name in ends) == ["0", "1"]:  # beside bus0, 1 is the second
            first, second, sides = ends[0][-1], ends[1][-1], [0, 1]
        # Ends called "upstream" and "downstream" have "upstream_port" and "downstream_port".
        stems = [re.sub(f"(?:{DEVICE})?(?:name|id)?$", "", name) for name in ends]
        self._sides = (
            f"{first}|{stems[0]}" if stems[0] and sides[0] is None else first,
            f"{second}|{stems[1]}" if stems[1] and sides[1] is None else second,
        )

    def roles(self) -> dict[str, int]:
        pairs = {noun: self.pair(pattern) for noun, pattern in _OF_ENDS.items()}
        pairs["port"] = self._ports(typed=None not in pairs["type"])
        # In a list of neighbours, a chassis id with no side is the one that LLDP has heard.
        if pairs["chassis"] == (None, None) and names_neighbour(self._names[self._ends[1]]):
            pairs["chassis"] = None, next(iter(self._matching("(?:lldp)?chassisid")), None)
        found = {
            f"{end}_{noun}": at
            for noun, pair in pairs.items()
            for end, at in zip(("source", "target"), pair, strict=True)
            if at is not None
        }
        for role, pattern in _OF_LINKS.items():
            # "Type" may say Undirected beside a "link_type" that says power.
            if matches := self._matching(pattern):
                found[role] = max(matches, key=lambda at: len(self._names[at]))
        return found

    def pair(self, noun: str, *, bare: bool = False) -> Pair:
        """The columns that say `noun` of each end. With `bare`, one may leave its side unsaid."""
        if not any(re.search(noun, name) for name in self._names):  # spares a large pattern
            return None, None
        sided: tuple[list[int], list[int]] = [], []
        for at, name in enumerate(self._names):
            if at not in self._ends and (side := side_of(name, noun, self._sides)) is not None:
                sided[side].append(at)
        if bare:
            plain = [at for at in self._matching(_FILLER + f"(?:{noun})") if at not in sided[0]]
            plain = [at for at in plain if at not in sided[1]]
            if any(sided):
                sided = sided[0] or plain, sided[1] or plain
            elif len(plain) == 2:  # Device A, Port, Device B, Port
                return (
                    (plain[0], plain[1]) if self._ends[0] < self._ends[1] else (plain[1], plain[0])
                )

        def oddness(pair: Pair) -> tuple[int, int, int]:
            # Two names are best, and two ids compare better than an id and a name.
            names = [self._names[at] for at in pair if at is not None]
            ids = sum(name.endswith(("id", "index")) for name in names)
            return sum("nic" in name for name in names), ids % 2, ids  # beside a port, it is a card

        options: list[list[int | None]] = [[*side] or [None] for side in sided]
        return min(product(options[0], options[1]), key=oddness)

    def _ports(self, *, typed: bool) -> Pair:
        if (ports := self.pair(PORT, bare=True)) != (None, None):
            return ports
        # NetBox and Nautobot: side_a_device, side_a_type, side_a_name.
        source = self._names[self._ends[0]]
        if re.search(DEVICE, source) and (typed or re.search("side|termination", source)):
            names = self.pair("name")
            if not any(at is not None and re.search(DEVICE, self._names[at]) for at in names):
                return names
        # Beside "source" and "target", a lone "port" is as likely that of TCP.
        lone = self._matching(f"{_FILLER}(?:{PORT})")
        if not re.fullmatch(f"(?:local)?(?:{DEVICE})(?:name|id)?", source):
            lone = [at for at in lone if self._names[at] != "port"]
        return (lone[0] if lone else None), None

    def _matching(self, pattern: str) -> list[int]:
        names = enumerate(self._names)
        return [at for at, name in names if at not in self._ends and re.fullmatch(pattern, name)]


def side_of(name: str, noun: str, sides: tuple[str, str] = _SIDES) -> int | None:
    """0 if a simplified name says `noun` of the first end, 1 if of the second."""
    if len(name) > 60 or not re.search(noun, name):
        return None
    match = _sided(noun, sides).fullmatch(name)
    if match is None:
        return None
    return 0 if match["before"] or match["after"] else 1


@lru_cache(maxsize=128)
def _sided(noun: str, sides: tuple[str, str]) -> re.Pattern[str]:
    first, second = sides
    return re.compile(
        f"{_FILLER}(?:(?:(?P<before>{first})|{second}){_FILLER}(?:{noun})"
        f"|(?:{noun}){_FILLER}(?:(?P<after>{first})|{second}){_FILLER}(?:name|id)?)"
    )
