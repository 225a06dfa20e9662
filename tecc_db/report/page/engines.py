"""Asks Graphviz for places. It is given numbers only, never users' text.

Graphviz runs in a child process, since it answers trouble by ending the process that it is in.
If it cannot be loaded, stops or takes too long, the places come from `plain_layouts.py`.
"""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from pathlib import Path
from threading import Timer

import numpy as np

from tecc_db.report.page import plain_layouts
from tecc_db.report.page.geography import Floats

# neato draws better than sfdp, in time quadratic in the dots.
MOST_FOR_NEATO = 200
MOST_SECONDS = 120.0  # for one page
_POINTS_PER_INCH = 72
_WORKER = Path(__file__).with_name("graphviz_worker.py")
_PACKAGES = (
    "It needs the Python package pygraphviz, and on Debian or Ubuntu the system packages "
    "libglib2.0-0, libx11-6, libxext6, libxrender1 and libexpat1 "
    "(on Fedora or RHEL: glib2, libX11, libXext, libXrender and expat)."
)


class Engine:
    """Places the dots of one page. Close it afterwards."""

    def __init__(self) -> None:
        self.notice = ""  # once Graphviz has failed, what the page says about it
        self._worker: subprocess.Popen[str] | None = None
        self._deadline = Timer(MOST_SECONDS, self._stop)
        self._deadline.daemon = True
        self._known: dict[str, Floats] = {}  # branches and islands repeat

    def close(self) -> None:
        self._deadline.cancel()
        self._stop()
        if self._worker:
            with suppress(OSError):
                self._worker.communicate()

    def spread(self, count: int, pairs: Sequence[tuple[int, int]]) -> Floats:
        """An x and a y for each dot, such that linked dots lie about 1 apart."""
        edges = "".join(f"{a}--{b};" for a, b in pairs)
        dots = "".join(f"{dot};" for dot in range(count))
        source = (
            "graph{splines=none;overlap=true;quadtree=fast;pack=36;packmode=array;"
            f'node[shape=point,label=""];{dots}{edges}}}'
        )
        places = self._places(source, "sfdp" if count > MOST_FOR_NEATO else "neato")
        if places is None:
            return plain_layouts.spread(count, pairs)
        lengths = [np.hypot(*(places[a] - places[b])) for a, b in pairs]
        return places / (float(np.median(lengths or [1])) or 1)

    def across(
        self, rows: Sequence[Sequence[float]], downward: Iterable[tuple[int, int]]
    ) -> list[float]:
        """The middle of each box, given rows of widths. A pair joins a box to one in the next row.

        A row keeps its order, since a reader looks for leaf2 beside leaf1.
        """
        widths = [width for row in rows for width in row]
        boxes = "".join(f"{box}[width={width:.2f}];" for box, width in enumerate(widths))
        edges = "".join(f"{upper}->{lower}[weight=4];" for upper, lower in downward)
        for first, end in pairwise([0, *accumulate(map(len, rows))]):
            in_order = "".join(f"{box}->{box + 1};" for box in range(first, end - 1))
            edges += f"{{rank=same;{in_order}}}"
        source = (
            "digraph{splines=none;nodesep=0.02;nslimit=20;mclimit=0.01;"
            f'node[shape=box,fixedsize=true,label=""];{boxes}{edges}}}'
        )
        places = self._places(source, "dot")
        return plain_layouts.across(rows) if places is None else places[:, 0].tolist()

    def _places(self, source: str, program: str) -> Floats | None:
        if source in self._known or self.notice:
            return self._known.get(source)
        try:
            answer = json.loads(self._ask(json.dumps([program, source])))
        except (OSError, ValueError):
            self.notice = "The layout is a plain one, because Graphviz failed or took too long."
            return None
        if isinstance(answer, str):
            self.notice = (
                f"The layout is a plain one, because Graphviz could not be loaded ({answer}). "
                f"{_PACKAGES}"
            )
            return None
        self._known[source] = np.array(answer, np.float64).reshape(-1, 2) / _POINTS_PER_INCH
        return self._known[source]

    def _ask(self, question: str) -> str:
        if self._worker is None:
            self._worker = subprocess.Popen(
                [sys.executable or "python", "-P", _WORKER],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,  # the wheels report a missing part that we do not use
                encoding="ascii",
            )
            self._deadline.start()
        assert self._worker.stdout
        print(question, file=self._worker.stdin, flush=True)
        return self._worker.stdout.readline()

    def _stop(self) -> None:
        if self._worker:
            self._worker.kill()
