"""Which device and which port an end means, where its name alone does not say.

Two devices may share a name, two cards a port's number, and the members of a stack are one device.
Each rule rewrites the listed rows, before the others compare them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling.columns import names_ports
from tecc_db.cabling.devices import short_names
from tecc_db.cabling.ends import names_neighbour
from tecc_db.cabling.reports import distinct, has_made_up_ids, number, some, text_of
from tecc_db.cabling.vocabulary import FACTORY_NAMES, PLACEHOLDERS, WEAK_PLACEHOLDERS, spellings
from tecc_db.core.graph import Ints, Mask
from tecc_db.model import keys
from tecc_db.model.topology import Rows

_ENDS = ("source", "target")


def identified(rows: Rows) -> Rows:
    if not len(rows.sources):
        return rows
    # A declared node or a number is a key, which says for itself who it is.
    if rows.sources.type == rows.targets.type == keys.TEXT and not len(rows.node_handles):
        rows = _with_stacks_as_devices(_with_namesakes_apart(rows))
    return _with_slots(rows)


def _of_ends(rows: Rows, noun: str) -> pa.Array:
    """A detail of the sources and then of the targets, which is empty where it says nothing."""
    values = pa.concat_arrays([text_of(rows, f"{end}_{noun}") for end in _ENDS])
    nothing = pa.array(spellings(PLACEHOLDERS + WEAK_PLACEHOLDERS), keys.TEXT)
    return pc.if_else(pc.is_in(pc.utf8_lower(values), nothing), keys.text(""), values)


def _has(rows: Rows, noun: str) -> bool:
    return any(f"{end}_{noun}" in rows.link_details for end in _ENDS)


def _is_filled(values: pa.Array) -> Mask:
    return keys.to_mask(pc.not_equal(values, keys.text("")))


def _devices(rows: Rows) -> tuple[pa.Array, pa.Array, Ints]:
    """Each end as it is written, the distinct short names, and each end's place among those."""
    written = keys.concat([rows.sources, rows.targets])
    encoded = pc.dictionary_encode(keys.to_text(written).fill_null(""))
    short = pc.dictionary_encode(short_names(encoded.dictionary))
    codes = short.indices.to_numpy().astype(np.int64)[encoded.indices.to_numpy()]
    return written, short.dictionary, codes


def _across(values: Ints) -> Ints:
    """What stands at the other end of each end's row."""
    return np.roll(values, len(values) // 2)


def _with_several(owners: Ints, values: Ints, counted: Mask) -> Mask:
    """The ends whose owner has more than one value among the ends that are `counted`."""
    one_value = np.empty(owners.max() + 1, np.int64)
    one_value[owners[counted]] = values[counted]
    return np.isin(owners, owners[counted & (one_value[owners] != values)])


def _with_ends(rows: Rows, ends: pa.Array, warning: str) -> Rows:
    sources, targets = ends[: len(rows.sources)], ends[len(rows.sources) :]
    handles = rows.link_handles
    if has_made_up_ids(rows):
        handles = keys.ordinal_ids(sources.fill_null(""), targets.fill_null(""))
    warnings = (*rows.warnings, warning)
    return replace(rows, sources=sources, targets=targets, link_handles=handles, warnings=warnings)


def _with_details(rows: Rows, noun: str, values: pa.Array) -> Rows:
    halves = values[: len(rows.sources)], values[len(rows.sources) :]
    details = {f"{end}_{noun}": half for end, half in zip(_ENDS, halves, strict=True)}
    return replace(rows, link_details=rows.link_details | details)


def _with_namesakes_apart(rows: Rows) -> Rows:
    """Taken for one, two devices called MikroTik would join parts that nothing joins."""
    is_heard = names_ports(rows.link_details) and names_neighbour(rows.titles.get("target", ""))
    if not (_has(rows, "chassis") or is_heard):
        return rows
    written, names, devices = _devices(rows)
    is_source = np.arange(len(devices)) < len(rows.sources)
    reports = np.isin(devices, devices[is_source])
    is_factory = keys.to_mask(pc.is_in(names, pa.array(FACTORY_NAMES, keys.TEXT)))[devices]
    is_factory &= is_heard
    if not (_has(rows, "chassis") or (is_factory & ~reports).any()):
        return rows
    chassis = _of_ends(rows, "chassis")
    plain = pc.replace_substring_regex(pc.utf8_lower(chassis), r"^0x|[^\pL\pN]", "")
    # With nothing else to go by, each device that hears a factory's name hears another device.
    by_hearer = is_factory & ~reports & ~_is_filled(plain)
    marks = pc.if_else(by_hearer, names.take(_across(devices)), plain).cast(keys.TEXT)
    codes, is_marked = distinct(marks)[1], _is_filled(marks) & keys.to_mask(written.is_valid())

    # A device may announce another id on each port. Those that it reports back on are its own.
    peers = devices * len(names) + _across(devices)
    boxes = number(devices * len(marks) + codes)[1]
    is_own = np.isin(boxes, boxes[~is_source & np.isin(peers, peers[is_source & ~is_marked])])
    parted = is_marked & ~is_own & _with_several(devices, codes, is_marked)
    # sw1.ams and sw1.fra are told apart already.
    parted &= _with_several(distinct(written.fill_null(""))[1], codes, is_marked)
    if not parted.any():
        return rows
    near = pc.binary_join_element_wise(keys.text("at"), marks, keys.text(" "))
    labels = pc.if_else(by_hearer, near, marks)
    renamed = pc.binary_join_element_wise(written, labels, keys.text(" "))
    examples = some(sorted(pc.unique(renamed.filter(parted)).to_pylist()))
    warning = (
        "Devices with one name but different chassis ids, or with the name that the factory gave "
        f"them, were kept apart ({examples}). Give each device a name of its own."
    )
    return _with_ends(rows, pc.if_else(parted, renamed, written), warning)


def _with_stacks_as_devices(rows: Rows) -> Rows:
    """Members whose stacking cables are listed stay, since then the stack itself can be judged."""
    if not (_has(rows, "stack") and names_ports(rows.link_details)):
        return rows
    written = pa.concat_arrays([rows.sources, rows.targets])
    members, named = distinct(written.fill_null(""))[1], _of_ends(rows, "stack")
    # A bare number or a tick may be the member's, and would make one device of every first member.
    unnamed = pc.match_substring_regex(named, r"^(\d*|true|false|yes|no)$", ignore_case=True)
    says = ~keys.to_mask(unnamed) & keys.to_mask(written.is_valid())
    names, codes = distinct(named)
    says &= ~_with_several(members, codes, says)
    of_members = np.full(members.max() + 1, -1)
    of_members[members[says]] = codes[says]
    stacks = of_members[members]
    folded = (stacks >= 0) & ~np.isin(stacks, stacks[stacks == _across(stacks)])
    folded &= _with_several(stacks + 1, members, folded)
    if not folded.any():
        return rows
    slots = pc.binary_join_element_wise(written, _of_ends(rows, "slot"), keys.text("/"))
    slots = pc.if_else(folded, pc.utf8_rtrim(slots, "/"), _of_ends(rows, "slot"))
    ends = pc.if_else(folded, pa.array(names, keys.TEXT).take(np.maximum(stacks, 0)), written)
    examples = some(sorted(pc.unique(ends.filter(folded)).to_pylist()))
    warning = (
        f"The members of a virtual chassis or stack were read as one device ({examples}). "
        "List its stacking cables to have those judged too."
    )
    return _with_ends(_with_details(rows, "slot", slots), ends, warning)


def _with_slots(rows: Rows) -> Rows:
    """Port 1 of two cards is two ports. Any other keeps its name, which other rows may use."""
    if not (_has(rows, "slot") and names_ports(rows.link_details)):
        return rows
    slots, ports = _of_ends(rows, "slot"), _of_ends(rows, "port")
    sockets = number(_devices(rows)[2] * len(ports) + distinct(ports)[1])[1]
    has_slot = _is_filled(slots) & _is_filled(ports)
    repeated = has_slot & _with_several(sockets, distinct(pc.utf8_lower(slots))[1], has_slot)
    if not repeated.any():
        return rows
    in_full = pc.binary_join_element_wise(slots, ports, keys.text("/"))
    return _with_details(rows, "port", pc.if_else(repeated, in_full, ports))
