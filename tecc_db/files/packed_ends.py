"""Ends that are more or less than a device: "leaf1:eth1", or a bare port."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling import names_ports
from tecc_db.cabling.columns import PORT, side_of
from tecc_db.cabling.ends import simplified
from tecc_db.cabling.ports import looks_like_port
from tecc_db.errors import InputError
from tecc_db.files.content import quoted
from tecc_db.files.draft import ENDS, Draft
from tecc_db.model.keys import TEXT

_SAMPLE_ROWS = 200
# Each form with whether its separator is rare enough in names that any port may follow it.
_FORMS = {
    r"^(?P<device>[^:]*[^:\s])\s*::?\s*(?P<port>[^:\s].*)$": True,
    r"^(?P<device>[^\[]*[^\[\s])\s*\[(?P<port>.+)\]$": True,
    r"^(?P<device>[^(]*[^(\s])\s*\((?P<port>.+)\)$": False,
    r"^(?P<device>[^>|@#]*[^>|@#\s])\s*[>|@#]\s*(?P<port>.+)$": False,
    r"^(?P<device>\S+)\s+(?:-\s+)?(?P<port>\S.*)$": False,
    r"^(?P<device>[^/]+)/(?P<port>.+)$": False,
    r"^(?P<device>.+?)[._-](?P<port>(?i:eth|swp|gi|te|fa|ge-|xe-|et-)[A-Za-z]*\d[\d/:.]*)$": False,
}
_ADDRESS = re.compile(
    r"[0-9a-f]*(:[0-9a-f.]*){2,}(/\d+|%.*)?|\w+://.*|[\d.]+:\d+|of:.*", re.IGNORECASE
)


def split_ends(draft: Draft, *, chosen: bool) -> Draft:
    """Parts device from port. `chosen` says that the user named the columns of the ends."""
    if names_ports(draft.columns):
        # A device's name does not begin or end with a space, though a bare graph's key may.
        trimmed = {end: pc.utf8_trim_whitespace(draft.columns[end]) for end in ENDS}
        return draft if len(draft.nodes.ids) else replace(draft, columns=draft.columns | trimmed)
    heads = [draft.columns[end][:_SAMPLE_ROWS].drop_null() for end in ENDS]
    if len(draft.nodes.ids) and pc.any(pc.is_in(heads[0], draft.nodes.ids)).as_py():
        return draft
    samples = [pc.utf8_trim_whitespace(head).to_pylist() for head in heads]
    titled = any(side_of(simplified(draft.titles.get(end, "")), PORT) is not None for end in ENDS)
    for form, is_rare in _FORMS.items():
        if _fits(form, samples, any_port=is_rare, titled=titled):
            return _split(draft, form)
    types = draft.columns.get("source_type", pa.array([], TEXT))[:_SAMPLE_ROWS]
    typed = pc.any(pc.match_substring_regex(types, r"^dcim\.|^interface$", ignore_case=True))
    named = any(_most([looks_like_port(end, surely=True) for end in side]) for side in samples)
    if not (titled or named or typed.as_py()):
        return draft
    if chosen:
        warning = (
            "the ends look like ports, not devices. If they are, this graph is not your network."
        )
        return replace(draft, warnings=(*draft.warnings, warning))
    if typed.as_py() and simplified(draft.titles.get("source", "")).endswith("id"):
        raise InputError(
            "this is a cable export of Nautobot or NetBox that gives each port's id and not its "
            "device. Read the inventory itself, with its address and --preset nautobot or netbox."
        )
    examples = ", ".join(quoted(side[0]) for side in samples if side)
    raise InputError(
        f"the ends of the links are ports ({examples}), and the file does not say of which "
        "devices. Export it with a column for each end's device; in NetBox, choose All Data or "
        "add the columns Device A and Device B."
    )


def _most(verdicts: list[bool]) -> bool:
    return 2 * sum(verdicts) > len(verdicts)


def _fits(form: str, samples: list[list[str]], *, any_port: bool, titled: bool) -> bool:
    ends = samples[0] + samples[1]
    parts = map(re.compile(form).match, ends)
    found = [part for part in parts if part and not _ADDRESS.fullmatch(part.string)]
    if not found or 2 * len(found) < len(ends) or len({part["device"] for part in found}) < 2:
        return False
    # A port takes one cable, where a node called "ams:p1" has any number of links.
    peers = defaultdict(set)
    for one, other in zip(*samples, strict=False):
        peers[one].add(other)
        peers[other].add(one)
    single = [len(peers[part.string]) == 1 for part in found]
    if _most([looks_like_port(part["port"], surely=True) for part in found]):
        return True
    if not any_port:
        return titled and _most([looks_like_port(part["port"]) for part in found])
    if _most([looks_like_port(part["port"]) for part in found]):
        return titled or _most(single)
    recurs = len({part["device"] for part in found}) < len({part.string for part in found})
    return len(found) == len(ends) and (titled or (all(single) and recurs))


def _split(draft: Draft, form: str) -> Draft:
    columns = dict(draft.columns)
    for end in ENDS:
        parts = pc.extract_regex(pc.utf8_trim_whitespace(columns[end]), form)
        columns[f"{end}_port"] = pc.struct_field(parts, "port").cast(TEXT)
        columns[end] = pc.coalesce(pc.struct_field(parts, "device").cast(TEXT), columns[end])
    example = next(end for end in draft.columns["source"].drop_null()).as_py()
    warning = f"ends such as {quoted(example)} were read as a device and its port."
    return replace(draft, columns=columns, warnings=(*draft.warnings, warning))
