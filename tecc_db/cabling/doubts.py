"""Accounts for every column that no rule has read, so that a word we do not know makes no pass.

A column that hints at a state or a shared thing becomes a doubt: an assumption with its worst
readings, under which the audit judges again. One more assumption lists all the other columns.
"""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling.hints import Topic, Values, is_descriptive, is_measurement, topics_of
from tecc_db.cabling.ports import Kind, parse_port
from tecc_db.cabling.reports import distinct, number, number_pairs
from tecc_db.cabling.rules import Wired
from tecc_db.cabling.vocabulary import Use
from tecc_db.core import ragged
from tecc_db.core.cuts import find_cuts
from tecc_db.core.graph import Graph, Ints, Mask
from tecc_db.model import keys
from tecc_db.model.assumptions import Assumption, WorstReading
from tecc_db.model.topology import Topology, build_topology
from tecc_db.wording import counted, listed, printable

# The rules know a few words in the columns of these roles, and take any other to be harmless.
PARTLY_READ = ("type", "purpose", "protocol")
_EXAMPLES = 3
_LISTED_COLUMNS = 12
_SHOWN_LENGTH = 40


class Links:
    """The links that remain, each with the listed rows that say something about it."""

    def __init__(self, wired: Wired, *, merges: bool) -> None:
        whole = wired.rows.has_both_ends
        links = wired.rows_about.owners
        self.rows = wired.rows_about.values[whole[links]]
        links = links[whole[links]]
        self.kinds = wired.kinds[links]  # for each of `rows`
        self._positions = (np.cumsum(whole) - 1)[links]
        self._links, self._merges = wired.rows.complete()[0], merges

    @cached_property
    def _topology(self) -> Topology:
        return build_topology(self._links, self._merges)

    @cached_property
    def _standing_for(self) -> Ints:
        """For each link itself, or the one that it mirrors."""
        links = np.arange(self._topology.row_count)
        links[self._topology.mirrors] = self._topology.mirrored
        return links

    @cached_property
    def of_rows(self) -> Ints:
        """For each of `rows` its link. A row and its mirror have the same."""
        return self._standing_for[self._positions]

    @cached_property
    def ends(self) -> Ints:
        """For each of `rows`, its link's source above its target."""
        ends = np.stack([self._topology.sources, self._topology.targets])
        return ends.astype(np.int64)[:, self._positions]

    @property
    def risk_groups(self) -> pa.Array | None:
        """For each of `rows`, those of its link."""
        groups = self._links.link_details.get("risk_groups")
        return None if groups is None else keys.to_text(groups).take(self.of_rows)

    def _touched(self, rows: Mask) -> Mask:
        found = np.zeros(self._topology.row_count, np.bool_)
        found[self.of_rows[rows]] = True
        return found[self._standing_for]

    def hold_together_without(self, rows: Mask) -> bool:
        """Whether most of the network is still in one piece."""
        graph, kept = self._topology.graph, ~self._touched(rows)
        if 2 * (np.count_nonzero(kept) + 1) <= graph.node_count:
            return False
        rest = Graph(graph.node_count, graph.sources[kept], graph.targets[kept])
        return bool(2 * find_cuts(rest).island_size.max() > graph.node_count)

    def gone(self, description: str, rows: Mask) -> WorstReading:
        return WorstReading(description, self._links.link_handles.filter(self._touched(rows)))

    def shared(self, description: str, rows: Ints, groups: Ints, title: str) -> WorstReading | None:
        """The link of `rows[i]` is in `groups[i]`. None if no group has two links."""
        count = self._topology.row_count
        groups, links = np.divmod(ragged.distinct(groups * count + self.of_rows[rows]), count)
        several = np.bincount(groups)[groups] > 1
        if not several.any():
            return None
        members = ragged.Ragged.grouped(self._standing_for, np.arange(count), count)
        members = members.take(links[several])
        numbers = pa.array(groups[several][members.owners] + 1).cast(keys.TEXT)
        names = pc.binary_join_element_wise(keys.text(title), numbers, keys.text(" #"))
        return WorstReading(description, None, self._links.link_handles.take(members.values), names)


class _Doubt(NamedTuple):
    kind: str
    evidence: str  # it follows "The column 'x'"
    remedy: str  # it is followed by the other one, --ignore-column
    readings: list[WorstReading]


def doubts_about(
    columns: Mapping[str, pa.Array], links: Links, where: str | None, roles: Mapping[str, str]
) -> list[Assumption]:
    """`columns` lie beside the listed rows. `roles` has those of which the rules read a part."""
    texts = {name: keys.to_text(columns[name]) for name in columns if not is_descriptive(name)}
    values = {
        name: Values(column.take(links.rows))
        for name, column in texts.items()
        if len(links.rows) and (name in roles or not is_measurement(name, column))
    }
    found: dict[str, Assumption] = {}
    for name, column in values.items():
        state = None if _names(where, name) else _state(name, column, links, roles.get(name))
        doubts = [
            _ports(name, column, links),
            state,
            _one_cable(name, values, links),
            _shared_thing(name, column, links),
        ]
        if any(doubts):
            found[name] = _assumption(name, [doubt for doubt in doubts if doubt])
    assumptions = list(found.values())
    if others := [name for name in columns if name not in found and name not in roles]:
        names = listed([_shown(name) for name in others[:_LISTED_COLUMNS]], len(others))
        message = (
            f"Did not read {counted(len(others), 'column')} ({names}). If one says which links "
            "work, choose those with --where; if it names what they share, give it to "
            "--risk-groups. --ignore-column takes it off this list."
        )
        subject = counted(len(others), "column")
        assumptions.append(Assumption("unread_columns", message, subject=subject))
    return assumptions


def doubts_about_tunnels(links: Links, risk_groups: pa.Array | None) -> list[Assumption]:
    """A tunnel counts where no cables are listed, so nothing says what it runs over."""
    virtual = links.kinds == Kind.VIRTUAL
    if virtual.all():
        message = "Every link is a tunnel or a VLAN. The cables that they share were not checked."
        return [Assumption("tunnels", message, subject="cables")] if len(virtual) else []
    if risk_groups is not None:
        virtual &= keys.to_mask(risk_groups.take(links.rows).is_null())
    if not virtual.any():
        return []
    rows = np.flatnonzero(virtual)
    description = "the tunnels and VLANs of each device run over one cable"
    reading = links.shared(description, np.tile(rows, 2), links.ends[:, rows].ravel(), "uplink")
    if reading is None:
        return []
    message = (
        "Some devices are joined by tunnels or VLANs and by no listed cables, so several of those "
        "may run over one. List the cables, or give --risk-groups a column that names each uplink."
    )
    return [Assumption("tunnels", message, subject="tunnels", worst_readings=(reading,))]


def together(assumptions: Sequence[Assumption]) -> list[Assumption]:
    """One more doubt, if there are several: each may cost a node only one of its two links."""
    doubts = [assumption for assumption in assumptions if assumption.worst_readings]
    if len(doubts) < 2:
        return []
    most = max(len(doubt.worst_readings) for doubt in doubts)
    readings = [_joined([doubt.worst_readings[-at] for doubt in doubts]) for at in range(most)]
    message = (
        f"The doubts about {listed([doubt.subject for doubt in doubts])} may be true together. "
        "Settle each with --where, --risk-groups or --ignore-column, as its own message says."
    )
    return [Assumption("doubts_together", message, worst_readings=tuple(readings))]


def suspect_columns(columns: Mapping[str, pa.Array]) -> list[str]:
    """Those that raise a doubt, or that by their name or values will when a value changes."""

    def is_suspect(name: str) -> bool:
        if topics := topics_of(name) - {Topic.TYPE}:
            return Topic.DESCRIPTION not in topics
        values = Values(keys.to_text(columns[name]))
        hints = values.says_down | values.says_no_cable | values.names_shared_thing
        return bool(
            hints.any() or values.are_states or values.are_ports or values.is_yes_or_no.all()
        )

    return [name for name in columns if is_suspect(name)]


def chooses_by_state(condition: str, columns: Mapping[str, pa.Array]) -> bool:
    """Whether `--where` says which links work, as opposed to which network is meant."""

    def is_state(name: str) -> bool:
        topics, values = topics_of(name), Values(keys.to_text(columns[name]))
        has_none = Topic.AMOUNT in topics and values.is_not_positive.any()
        return bool(
            Topic.EVENT in topics or has_none or values.says_down.any() or _is_state(topics, values)
        )

    return any(is_state(name) for name in columns if _names(condition, name))


def _names(condition: str | None, column: str) -> bool:
    """Whether `--where` speaks of a column, outside its quoted texts."""
    outside = re.sub("'[^']*'", "", condition or "")
    return bool(re.search(rf"(?<!\w){re.escape(column)}(?!\w)", outside, re.IGNORECASE))


def _assumption(name: str, doubts: list[_Doubt]) -> Assumption:
    first, others = doubts[0], [reading for doubt in doubts[1:] for reading in doubt.readings]
    message = (
        f"The column {_shown(name)} {first.evidence}. {first.remedy} If it says nothing of the "
        f"kind, pass --ignore-column {printable(shlex.quote(name))}."
    )
    readings = tuple(_joined([reading, *others]) for reading in first.readings)
    return Assumption(
        first.kind, message, subject=f"column {_shown(name)}", worst_readings=readings
    )


def _joined(readings: list[WorstReading]) -> WorstReading:
    def all_of(field: str) -> pa.Array | None:
        parts = [part for reading in readings if (part := getattr(reading, field)) is not None]
        return pa.concat_arrays(parts) if parts else None

    description = " and ".join(reading.description for reading in readings)
    gone = all_of("gone")
    return WorstReading(
        description,
        None if gone is None else pc.unique(gone),
        all_of("shared_links"),
        all_of("shared_groups"),
    )


def _state(name: str, values: Values, links: Links, role: str | None) -> _Doubt | None:
    topics = topics_of(name) if role in (None, *PARTLY_READ) else frozenset([Topic.STATE])
    dead = values.says_down | values.is_other_relationship
    # The rules have weighed the purposes in their own columns. One for all rows is a power grid.
    if role is None and not values.says_no_cable.all():
        dead = dead | values.says_no_cable
    losses = list(_losses(topics, values, dead, links))
    if not losses:
        return None
    readings = [
        links.gone(
            f"rows with {_examples(values, lost)} in {_shown(name)} are down", lost[values.codes]
        )
        for lost in losses
    ]
    rows = counted(int(values.counts[losses[0]].sum()), "row")
    evidence = (
        f"may say that some rows are no working links ({_examples(values, losses[0])} on {rows})"
    )
    return _Doubt("state", evidence, "Keep only the working links with --where.", readings)


def _losses(topics: frozenset[Topic], values: Values, dead: Mask, links: Links) -> Iterator[Mask]:
    """At most two sets of values that may mean "no link". Two such values may both be true."""
    if Topic.AMOUNT in topics:
        dead = dead | (values.is_not_positive & ~values.is_not_positive.all())
    meanings, unknown = np.arange(len(dead)), np.zeros_like(dead)
    if Topic.EVENT in topics:
        meanings, unknown = values.is_blank.astype(np.int64), ~dead
    elif _is_state(topics, values):
        unknown = ~dead & ~values.says_up
        if (~values.is_blank).sum() > 1 or values.says_up.any():  # else blank is the other state
            unknown &= ~values.is_blank

    # The commonest value is taken to mean "works" first, and then the next commonest is.
    counts = ragged.totals(meanings, values.counts * (unknown | values.says_up), len(meanings))
    first, second = _two_commonest(counts, values)
    if (lost := dead | (unknown & (meanings != first))).any():
        yield lost
    if unknown[meanings == first].any():
        lost = dead | (unknown & (meanings != second))
        # A "no" under a name such as "energised" may mean down, however little that leaves.
        may_deny = Topic.STATE in topics and second >= 0 and values.says_no[first]
        if may_deny or links.hold_together_without(lost[values.codes]):
            yield lost


def _is_state(topics: frozenset[Topic], values: Values) -> bool:
    if Topic.TYPE in topics:  # an active cable is a kind of cable
        return values.are_open_or_closed
    # Lanes 0 and 1 are numbers.
    return Topic.STATE in topics or (values.are_states and not (topics and values.is_number.any()))


def _two_commonest(counts: Ints, values: Values) -> list[int]:
    """-1 stands in for one that there is not. A tie does not go by the order of the rows."""
    present = np.flatnonzero(counts)
    ranks = pc.rank(values.folded.take(present)).to_numpy().astype(np.int64)
    return [*present[np.lexsort((-ranks, -counts[present]))[:2]].tolist(), -1, -1][:2]


def _ports(name: str, values: Values, links: Links) -> _Doubt | None:
    """Ports under a title that we do not know, to which the cabling rules were not applied."""
    is_bare = links.kinds == Kind.NONE
    if not is_bare.any() or not values.are_ports:
        return None
    ports = [parse_port(written) for written in values.written.to_pylist()]
    is_cable = np.array([port.kind <= Kind.ADDRESS and port.use is Use.UNSAID for port in ports])
    names = distinct(pa.array([port.name for port in ports], keys.TEXT))[1][values.codes]
    rows = np.flatnonzero(is_bare & ~values.is_blank[values.codes])
    cables = number(number_pairs(links.ends)[rows] * len(ports) + names[rows])[1]
    description = f"rows with one port in {_shown(name)} are one link"
    readings = [*filter(None, [links.shared(description, rows, cables, name)])]
    if (lost := is_bare & ~is_cable[values.codes]).any():
        readings.append(links.gone(f"only the data ports in {_shown(name)} count", lost))
    if not readings:
        return None
    evidence = "seems to hold ports, of which some repeat or are no data ports"
    remedy = "Name the columns of ports with --source-port and --target-port."
    return _Doubt("ports", evidence, remedy, [_joined(readings)])


def _one_cable(name: str, columns: Mapping[str, Values], links: Links) -> _Doubt | None:
    """Rows between two devices that differ in a strand or a VRF, and in nothing physical."""
    topics, values = topics_of(name), columns[name]
    if topics.isdisjoint((Topic.STRAND, Topic.OVERLAY)) or len(values.counts) < 2:
        return None
    cables = number_pairs(links.ends)
    physical = [other for title, other in columns.items() if topics_of(title) == {Topic.CONDUIT}]
    if (groups := links.risk_groups) is not None:
        physical.append(Values(groups))
    for other in physical:
        cables = number(cables * len(other.counts) + other.codes)[1]
    rows = np.flatnonzero(
        ~values.is_medium[values.codes]
        & ((links.kinds != Kind.PHYSICAL) | (Topic.STRAND in topics))
    )
    one_value = np.empty(len(cables), np.int64)
    one_value[cables[rows]] = values.codes[rows]
    varied = np.bincount(cables[rows], one_value[cables[rows]] != values.codes[rows]) > 0
    rows = rows[varied[cables[rows]]]
    description = f"rows that differ only in {_shown(name)} are one link"
    if not (reading := links.shared(description, rows, cables[rows], f"{name} on one cable")):
        return None
    evidence = (
        "is all that tells apart some rows between the same two devices, so they may be one cable"
    )
    remedy = (
        "Keep one row for each cable with --where, or give --risk-groups another column, which "
        "names the cable."
    )
    return _Doubt("one_cable", evidence, remedy, [reading])


def _shared_thing(name: str, values: Values, links: Links) -> _Doubt | None:
    topics = topics_of(name)
    # Many cables lead to the access ports of one VLAN. Without ports, the VLAN may be all there is.
    is_vlan = Topic.OVERLAY in topics and "lan" in name.lower()
    if is_vlan or not topics.isdisjoint((Topic.CONDUIT, Topic.SEGMENT)):
        named = ~values.is_blank & ~values.is_medium & ~(values.is_yes_or_no & ~values.is_number)
    else:
        named = values.names_shared_thing & (Topic.TYPE not in topics)
    rows = np.flatnonzero(named[values.codes] & ~((links.kinds == Kind.PHYSICAL) & is_vlan))
    if not len(rows):
        return None
    # A cell may list several, as a column of risk groups does.
    lists = pc.split_pattern_regex(values.folded, "[,;|\n]")
    items = pc.dictionary_encode(pc.utf8_trim(lists.flatten(), " \t\r[]{}\"'"))
    things = ragged.Ragged(lists.offsets.to_numpy(), items.indices.to_numpy().astype(np.int64))
    things = things.take(values.codes[rows])
    filled = keys.to_mask(pc.not_equal(items.dictionary, keys.text("")))[things.values]
    rows, groups = rows[things.owners][filled], things.values[filled]
    description = f"links with one value in {_shown(name)} fail together"
    if not (reading := links.shared(description, rows, groups, name)):
        return None
    commonest = np.bincount(groups)[groups] == np.bincount(groups).max()
    example = pc.min(values.written.take(values.codes[rows[commonest]])).as_py()
    evidence = (
        f"may name something that links share and that fails as one, such as {_shown(example)}"
    )
    remedy = f"If so, pass --risk-groups {printable(shlex.quote(name))}."
    return _Doubt("shared", evidence, remedy, [reading])


def _examples(values: Values, chosen: Mask) -> str:
    written = values.written.filter(chosen)
    first = written.take(pc.bottom_k_unstable(written, _EXAMPLES)).to_pylist()
    return listed([_shown(value) if value else "a blank" for value in sorted(first)], len(written))


def _shown(text: str) -> str:
    return repr(text if len(text) <= _SHOWN_LENGTH else text[:_SHOWN_LENGTH] + "...")
