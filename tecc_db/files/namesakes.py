"""Devices that share a name. Taken for one, they would join parts that nothing joins."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling import names_ports
from tecc_db.cabling.devices import short_names
from tecc_db.cabling.vocabulary import PLACEHOLDERS, WEAK_PLACEHOLDERS, spellings
from tecc_db.files.content import quoted
from tecc_db.files.draft import ENDS, Draft
from tecc_db.model import keys


def part_namesakes(draft: Draft) -> Draft:
    """A name is unique only within Suzieq's namespace or NetBox's site: east/leaf1, west/leaf1."""
    if len(draft.nodes.ids):
        return draft
    if "namespace" in draft.columns and names_ports(draft.columns):
        draft = _qualified(_with_far_namespaces(draft), "namespace")
    return _qualified(draft, "site")


def _qualified(draft: Draft, noun: str) -> Draft:
    if any(f"{end}:{noun}" not in draft.columns for end in ENDS):
        return draft
    written = pa.concat_arrays([draft.columns[end] for end in ENDS])
    homes = pa.concat_arrays([draft.columns[f"{end}:{noun}"] for end in ENDS])
    homes = pc.utf8_trim_whitespace(homes)
    encoded = pc.dictionary_encode(written)
    # At two sites, sw1.ams and sw1.fra are told apart already.
    names = short_names(encoded.dictionary) if noun == "namespace" else encoded.dictionary
    names = pc.utf8_lower(names).take(encoded.indices)
    found = pa.table({"name": names, "home": pc.utf8_lower(homes)}).drop_null()
    found = found.group_by(["name", "home"], use_threads=False).aggregate([])
    shared = keys.duplicates(found["name"].combine_chunks())
    placeholders = pa.array(spellings(PLACEHOLDERS + WEAK_PLACEHOLDERS), keys.TEXT)
    shared = shared.filter(pc.invert(pc.is_in(shared, placeholders)))
    if not len(shared):
        return draft
    qualified = pc.binary_join_element_wise(homes, written, keys.text("/"))
    ends = pc.coalesce(pc.if_else(pc.is_in(names, shared), qualified, None), written)
    columns = draft.columns | {"source": ends[: draft.row_count], "target": ends[draft.row_count :]}
    warning = (
        f"names such as {quoted(pc.min(shared).as_py())} occur in several {noun}s, and are a "
        f"device in each, called {noun.upper()}/NAME."
    )
    return replace(draft, columns=columns, warnings=(*draft.warnings, warning))


def _with_far_namespaces(draft: Draft) -> Draft:
    """A neighbour is in another namespace only if it reports this device from there."""
    near = far = draft.columns["namespace"].fill_null("default")
    if len(pc.unique(near)) > 1:
        ends = (short_names(draft.columns[end]).to_pylist() for end in ENDS)
        rows = list(zip(near.to_pylist(), *ends, strict=True))
        reporters = {(space, source) for space, source, _ in rows}
        hears = defaultdict(set)
        for space, source, target in rows:
            hears[source, target].add(space)

        def home(space: str, source: str, target: str) -> str:
            others = [at for at in hears.get((target, source), ()) if (at, source) not in reporters]
            return others[0] if len(others) == 1 and (space, target) not in reporters else space

        far = pa.array([home(*row) for row in rows], keys.TEXT)
    columns = {role: column for role, column in draft.columns.items() if role != "namespace"}
    return replace(draft, columns=columns | {"source:namespace": near, "target:namespace": far})
