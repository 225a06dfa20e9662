"""Asks Graphviz for places. It is given numbers only, never users' text."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import accumulate, pairwise
from pathlib import Path
from threading import Lock

import numpy as np

from tecc_db.report.page.geography import Floats

# neato draws better than sfdp, in time quadratic in the dots.
MOST_FOR_NEATO = 200
_POINTS_PER_INCH = 72
_STDERR = 2
_one_at_a_time = Lock()  # Graphviz keeps its state in globals


def spread(count: int, pairs: Sequence[tuple[int, int]]) -> Floats:
    """An x and a y for each dot, such that linked dots lie about 1 apart."""
    edges = "".join(f"{a}--{b};" for a, b in pairs)
    dots = "".join(f"{dot};" for dot in range(count))
    source = (
        "graph{splines=none;overlap=true;quadtree=fast;pack=36;packmode=array;"
        f'node[shape=point,label=""];{dots}{edges}}}'
    )
    if count > MOST_FOR_NEATO:
        _prime_sfdp()
    places = _places(source, "sfdp" if count > MOST_FOR_NEATO else "neato")
    lengths = [np.hypot(*(places[a] - places[b])) for a, b in pairs]
    return places / (float(np.median(lengths or [1])) or 1)


def across(rows: Sequence[Sequence[float]], downward: Iterable[tuple[int, int]]) -> list[float]:
    """The middle of each box, given rows of widths. Each pair joins a box to one in the next row.

    A row keeps its order, since a reader looks for leaf2 beside leaf1.
    """
    widths = [width for row in rows for width in row]
    boxes = "".join(f"{box}[width={width:.2f}];" for box, width in enumerate(widths))
    edges = "".join(f"{upper}->{lower}[weight=4];" for upper, lower in downward)
    for first, end in pairwise([0, *accumulate(map(len, rows))]):
        edges += f"{{rank=same;{''.join(f'{box}->{box + 1};' for box in range(first, end - 1))}}}"
    source = (
        "digraph{splines=none;nodesep=0.02;nslimit=20;mclimit=0.01;"
        f'node[shape=box,fixedsize=true,label=""];{boxes}{edges}}}'
    )
    return _middles(source)


@lru_cache(maxsize=64)  # branches and islands repeat
def _middles(source: str) -> list[float]:
    return _places(source, "dot")[:, 0].tolist()


def _places(source: str, engine: str) -> Floats:
    import pygraphviz  # here, so that an audit without a page does not wait for it

    with _one_at_a_time:
        graph = pygraphviz.AGraph(string=source)
        graph.layout(engine)
        places = np.empty((len(graph), 2))
        for dot in graph:
            places[int(dot)] = dot.attr["pos"].split(",")
        graph.close()
    return places / _POINTS_PER_INCH


def _prime_sfdp() -> None:
    """A tiny run resets its random numbers, which it uses before it seeds them.

    The run is muted: in the wheels, the first one reports that a part we do not use is missing.
    """
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        stderr = os.dup(_STDERR)
        try:
            os.dup2(nowhere.fileno(), _STDERR)
            _places('graph{node[label=""];0--1--2}', "sfdp")
        finally:
            os.dup2(stderr, _STDERR)
            os.close(stderr)
