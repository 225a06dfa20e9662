"""Numbered nodes, as a rule behind a line of sizes: Matrix Market, DIMACS and Rocketfuel."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.core.graph import Ints
from tecc_db.errors import InputError
from tecc_db.files.checks import first_true
from tecc_db.files.content import line_at, quoted
from tecc_db.files.draft import ENDS, Draft, Nodes
from tecc_db.files.foreign import not_read
from tecc_db.model.keys import TEXT, to_mask
from tecc_db.model.omissions import Omission
from tecc_db.wording import counted

_MOST_UNLINKED = 1_000_000
_SIZES = re.compile(
    rb"(?:\s*+[#%].*+\n)*+\s*+((\d{1,10})(?:[ \t,;]+\2)?[ \t,;]+(\d{1,10}))[ \t]*\n"
)
_ROUTER = re.compile(r"(\d+)\s+(?:@(\S*))?.*?->(.*?)(?:=(\S+?)!?\s*(?:r\d+)?)?\s*")


def _lines(data: bytes, comment: str) -> tuple[pa.Array, Ints]:
    lines = pc.split_pattern(pa.array([data], pa.large_binary()).cast(TEXT), "\n").flatten()
    lines = pc.ascii_trim_whitespace(lines)
    used = ~to_mask(pc.match_substring_regex(lines, f"^({comment}|$)"))
    return lines.filter(used), np.flatnonzero(used) + 1


def _pairs(lines: pa.Array, numbers: Ints, form: str, name: str) -> Draft:
    parts = pc.extract_regex(
        lines, form + r"0*(?P<source>\d{1,10})\s+0*(?P<target>\d{1,10})(?:\s|$)"
    )
    if (row := first_true(parts.is_null())) is not None:
        raise InputError(
            f"line {numbers[row]} ({quoted(lines[row].as_py())}) is no link of {name}. Correct it."
        )
    columns = {end: pc.struct_field(parts, end).cast(TEXT) for end in ENDS}
    return Draft(columns, lambda row: f"line {numbers[row]}")


def _numbered_nodes(draft: Draft, count: int) -> Draft | None:
    """With nodes 1 to `count`, or from 0. None if the links have other ends."""
    ends = pa.chunked_array([draft.columns[end] for end in ENDS])
    if not pc.all(pc.match_substring_regex(ends, r"^(0|[1-9]\d{0,10})$"), min_count=0).as_py():
        return None
    numbers = ends.cast(pa.int64()).to_numpy()
    first = int(numbers.min(initial=1))
    if numbers.max(initial=0) >= first + count or count > len(numbers) + _MOST_UNLINKED:
        return None
    return replace(draft, nodes=Nodes(pa.array(np.arange(first, first + count)).cast(TEXT)))


def _with_sizes(draft: Draft, nodes: int, links: tuple[int, ...], name: str, line: int) -> Draft:
    sized = _numbered_nodes(draft, nodes)
    if sized is None or draft.row_count not in links:
        raise InputError(
            f"line {line} of this {name} file promises {counted(nodes, 'node')} and "
            f"{counted(links[0], 'link')}, which the {counted(draft.row_count, 'line')} below it "
            "do not bear out. The file may be cut short: copy it again."
        )
    return sized


def read_matrix_market(data: bytes) -> Draft:
    banner = data.lstrip()[:200].partition(b"\n")[0].lower()
    lines, numbers = _lines(data, "%")
    sizes = re.fullmatch(r"(\d{1,10})\s+\1\s+(\d{1,10})", lines[0].as_py() if len(lines) else "")
    if b"array" in banner or not sizes:
        raise not_read("a Matrix Market file, but no square matrix in coordinate form")
    draft = _pairs(lines[1:], numbers[1:], "^", "Matrix Market")
    draft = _with_sizes(draft, int(sizes[1]), (int(sizes[2]),), "Matrix Market", numbers[0])
    # An entry that is stored but zero joins nothing.
    zero = pc.match_substring_regex(lines[1:], r"^\S+\s+\S+\s+-?0*\.?0*([eE][-+]?\d+)?$")
    if pc.any(zero).as_py():
        status = pc.if_else(zero, pa.scalar("down", TEXT), None)
        return replace(draft, columns=draft.columns | {"status": status})
    return draft


def read_dimacs(data: bytes) -> Draft:
    lines, numbers = _lines(data, r"c(\s|$)|n\s")
    sizes = re.match(r"p\s+\w+\s+(\d{1,10})\s+(\d{1,10})\b", lines[0].as_py() if len(lines) else "")
    if not sizes:
        raise InputError("a DIMACS file begins with `p`, its kind and two sizes. Add that line.")
    draft = _pairs(lines[1:], numbers[1:], r"^(?:[ae]\s+)?", "DIMACS")
    links = int(sizes[2])  # of which some files count both directions, and some one
    return _with_sizes(draft, int(sizes[1]), (links, 2 * links, links // 2), "DIMACS", numbers[0])


def read_rocketfuel(data: bytes) -> Draft:
    lines, numbers = _lines(data, r"#|-\d")
    routers: dict[str, tuple[str | None, str | None]] = {}
    links: list[tuple[str, str, int]] = []
    outside: list[str] = []
    for line, number in zip(lines.to_pylist(), numbers.tolist(), strict=True):
        if len(line) > 100_000 or not (router := _ROUTER.fullmatch(line)):
            raise InputError(
                f"line {number} ({quoted(line)}) is no router of Rocketfuel. Correct it."
            )
        routers[router[1]] = router[4], router[2] and router[2].replace("+", " ")
        links += [(router[1], other, number) for other in re.findall(r"<(\d+)>", router[3])]
        outside += [f"{router[1]} to {other}" for other in re.findall(r"\{(-\d+)\}", router[3])]
    names, sites = (pa.array([facts[at] for facts in routers.values()], TEXT) for at in (0, 1))
    draft = Draft(
        {end: pa.array([link[at] for link in links], TEXT) for at, end in enumerate(ENDS)},
        lambda row: f"line {links[row][2]}",
        nodes=Nodes(pa.array(routers, TEXT), {"name": names}, {"site": sites}),
    )
    if not outside:
        return draft
    reason = "it leads to another network"
    warning = f"left out {counted(len(outside), 'link')}: {reason}."
    return replace(draft, warnings=(warning,), omissions=(Omission(reason, tuple(outside)),))


READERS = {"matrixmarket": read_matrix_market, "dimacs": read_dimacs, "rocketfuel": read_rocketfuel}


def read_after_sizes(data: bytes, read: Callable[[bytes], Draft]) -> Draft | None:
    """The links below a first line that counts the nodes and links, if there is such a line."""
    sizes = _SIZES.match(data)
    if not sizes:
        return None
    nodes, links = int(sizes[2]), int(sizes[3])
    lines = data.count(b"\n", sizes.end()) + 1
    if nodes <= lines <= nodes + 100:
        _refuse_metis(data[sizes.end() :], nodes, links)
    if not links <= lines <= 2 * links + 100 or nodes > 4 * links:
        return None
    if len(_lines(data[sizes.end() :], "[#%]")[1]) != links:
        return None
    draft = _numbered_nodes(read(data[: sizes.start(1)] + data[sizes.end(1) :]), nodes)
    if draft is None:
        return None
    warning = (
        f"{line_at(data, sizes.start(1))} was read as the numbers of nodes and of links. "
        "If it is a link, pass --no-header."
    )
    return replace(draft, warnings=(*draft.warnings, warning))


def _refuse_metis(body: bytes, nodes: int, links: int) -> None:
    """Line i lists the neighbours of node i, which in a ring are two, like the ends of a link."""
    if body.rstrip().count(b"\n") + 1 != nodes or len(body.split()) != 2 * links:
        return
    lines = enumerate(body.rstrip().split(b"\n"), 1)
    arcs = {(b"%d" % node, other) for node, line in lines for other in line.split()}
    if all(one != other and (other, one) in arcs for one, other in arcs):
        raise not_read("an adjacency list in the form of METIS")
