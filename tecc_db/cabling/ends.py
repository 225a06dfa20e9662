"""Which two columns hold the ends of links, going by their names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

DEVICE = "node|device|dev|host|hostname|router|switch|system|sys|sysname|equipment|parent"
WORD_SIDES = [
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("from", "to"),
    ("origin", "destination"),
    ("start", "end"),
    ("local", "remote"),
    ("local", "neighbor"),
    ("local", "neighbour"),
    ("local", "peer"),
    ("near", "far"),
]
# These also end the names of nodes ("router1", "site_b"), so such a header might be a link.
_COUNTING_SIDES = [("a", "b"), ("a", "z"), ("1", "2"), ("0", "1"), ("u", "v")]
_PLACES = ["end", "side", "endpoint"]
_DEVICES = ["node", "device", "host", "router", "switch", "system", "vertex", "hostname"]
_JOINTS = ["bus", "busbar", "junction", "substation", "station", "manhole", "pole", "tower"]
# Where a table has several pairs of ends, the earliest group wins.
_NOUN_GROUPS = [
    ["", *_PLACES],
    [*_DEVICES, "sidedevice", "enddevice", "equipment", "parent", *_JOINTS],
    ["site", "pop", "city", "location", "endsite", "building"],
]
_SUFFIXES = ["", "id", "name"]
# Power engineers' abbreviations, in MATPOWER and pandapower.
_SHORT_PAIRS = [("fbus", "tbus"), ("hvbus", "lvbus"), ("busi", "busj"), ("ibus", "jbus")]
# What a device says of its neighbours: "hostname" and "peerHostname", "node" and "far_node".
_REPORTER = re.compile(f"(local|source|src)?(({DEVICE})(object)?)?(name|id)?")
_ANY_DEVICE = re.compile(".+(node|device|host|router|switch)(name)?")
_NEIGHBOUR = re.compile(
    f"(lldp|cdp)?(remote|rem|neighbou?r|nbr|peer|far|farend|connected|destination)"
    f"(({DEVICE})(object)?)?(name|id)?"
)

Rank = tuple[int, int]


@dataclass(frozen=True)
class Ends:
    """The positions of two names that might hold the ends of links."""

    source: int
    target: int
    rank: Rank = (0, 0)
    could_be_nodes: bool = False

    @property
    def positions(self) -> tuple[int, int]:
        return self.source, self.target


def simplified(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def names_neighbour(title: str) -> bool:
    """Whether a column holds the names that a device has heard, and not those that people typed."""
    return bool(re.search("lldp|cdp|remote|neighbo|nbr|peer", title, re.IGNORECASE))


def usual_ends(names: Sequence[str]) -> list[Ends]:
    """The pairs of names that are usual for the ends of a link, best first."""
    simple = [simplified(name) for name in names]
    positions = {name: at for at, name in enumerate(simple)}
    pairs = [
        Ends(at, positions[partner], rank, counting)
        for name, at in positions.items()
        for partner, (rank, counting) in _spellings().get(name, {}).items()
        if partner in positions
    ]
    if not any(ends.rank < (1, 3) for ends in pairs):
        pairs += _reporter_and_neighbour(positions)
    for noun in _DEVICES:
        twins = [at for at, name in enumerate(simple) if name in (noun, f"{noun}name")]
        if not pairs and len(twins) == 2 < len(names) and simple[twins[0]] == simple[twins[1]]:
            pairs.append(Ends(twins[0], twins[1]))  # Device, Port, Device, Port
    return sorted(pairs, key=lambda ends: ends.rank)


def _reporter_and_neighbour(positions: dict[str, int]) -> list[Ends]:
    def best(pattern: re.Pattern[str]) -> int | None:
        found = [name for name in positions if name not in _SUFFIXES and pattern.fullmatch(name)]
        return positions[min(found, key=lambda name: name.endswith("id"))] if found else None

    source, target = best(_REPORTER), best(_NEIGHBOUR)
    devices = [
        name for name in positions if _ANY_DEVICE.fullmatch(name) and not names_neighbour(name)
    ]
    if source is None and len(devices) == 1:  # such as the polled or the monitored device
        source = positions[devices[0]]
    return [] if source is None or target is None else [Ends(source, target, (1, 0))]


@cache
def _spellings() -> dict[str, dict[str, tuple[Rank, bool]]]:
    """For each name of a source, the names of its target, with the pair's rank and doubt."""
    spellings: dict[str, dict[str, tuple[Rank, bool]]] = {
        source: {target: ((1, 0), False)} for source, target in _SHORT_PAIRS
    }
    for group, nouns in enumerate(_NOUN_GROUPS):
        for noun in nouns:
            forms = ["{0}{1}{2}", "{1}{0}{2}", "{1}{2}{0}"]
            if noun in ("device", "node", "host", "hostname", "site", "parent"):
                forms += [place + "{0}{1}{2}" for place in (*_PLACES, "termination")]
            for order, suffix in enumerate(_SUFFIXES):
                for sides in WORD_SIDES + _COUNTING_SIDES:
                    counting = sides in _COUNTING_SIDES
                    if not noun and (sides[0].isdigit() or (counting and suffix == "name")):
                        continue
                    rank = group, order
                    if not noun and sides[0] == "start":  # as often dates
                        rank = len(_NOUN_GROUPS), order
                    elif noun in _PLACES and suffix:  # beside side_a_device, side_a_name is a port
                        rank = 1, len(_SUFFIXES) + order
                    for form in forms:
                        source, target = (form.format(side, noun, suffix) for side in sides)
                        doubt = counting and len(source) <= len(noun + suffix) + 1
                        spellings.setdefault(source, {})[target] = (rank, doubt)
    return spellings
