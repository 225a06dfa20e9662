"""A picture with its names, and with the dots and lines that are drawn but are not there."""

from __future__ import annotations

import json
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import NONE, Ints
from tecc_db.model import keys
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.network import Network
from tecc_db.report.outline import LONGEST_NAME
from tecc_db.report.page.picture import Picture
from tecc_db.report.text import brief

Change = Literal["suggested", "added", "removed", "past"]

FACETS = ("site", "role")
MOST_VALUES = 4  # of one attribute of one node
MOST_BYTES = 400_000  # of one column of users' text


def as_json(value: Any) -> str:
    """No name can end the script element that holds this."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return text.replace("<", r"\u003c")


def fitted(texts: list[Any], most_bytes: int = MOST_BYTES) -> list[Any]:
    """Shortened until all fit, or as far as makes sense."""
    for longest in (LONGEST_NAME, 30, 15, 8):
        short = [text and brief(text, longest) for text in texts]
        if len(as_json(short).encode()) <= most_bytes:
            break
    return short


def web_addresses(network: Network, nodes: Ints) -> list[str | None]:
    """Any other kind of address could run a script."""
    urls = network.node_urls
    given = [None] * len(nodes) if urls is None else keys.to_text(urls.take(nodes)).to_pylist()
    return [
        url if url and url.lower().startswith(("http://", "https://")) and len(url) < 500 else None
        for url in given
    ]


class Canvas:
    def __init__(self, model: FailureModel, picture: Picture) -> None:
        self.picture = picture
        self.codes: dict[str, dict[str, int]] = {facet: {} for facet in FACETS}
        self.dots: dict[str, list[Any]] = {name: [] for name in ("name", "key", "url", *FACETS)}
        self.add_dots(model, picture.namesake)
        for dot in np.flatnonzero(picture.size > 1).tolist():
            self.dots["site"][dot], self.dots["role"][dot], self.dots["url"][dot] = [], [], None
        self.a: list[int] = picture.a.tolist()
        self.b: list[int] = picture.b.tolist()
        self.changes: dict[int, Change] = {}
        self.line_names = link_names(model, picture.link)
        self.line_of_link = {link: line for line, link in enumerate(picture.link.tolist())}

    @property
    def dot_count(self) -> int:
        return len(self.dots["name"])

    def add_dots(self, model: FailureModel, nodes: Ints) -> Ints:
        network, first = model.network, self.dot_count
        names = model.catalog.labels(nodes)
        spelled = keys.to_text(network.node_keys.take(nodes)).to_pylist()
        self.dots["name"] += names
        self.dots["key"] += [k if k != name else "" for k, name in zip(spelled, names, strict=True)]
        self.dots["url"] += web_addresses(network, nodes)
        for facet in FACETS:
            column = network.node_attributes.get(facet)
            values = pa.nulls(len(nodes)) if column is None else column.take(nodes)
            self.dots[facet] += [
                self.encode(facet, (each or [])[:MOST_VALUES]) for each in values.to_pylist()
            ]
        return first + np.arange(len(nodes))

    def encode(self, facet: str, values: list[str]) -> list[int]:
        codes = self.codes[facet]
        return [codes.setdefault(value, len(codes)) for value in values if value]

    def add_line(self, a: int, b: int, change: Change, name: str | None = "") -> int:
        self.changes[len(self.a)] = change
        self.a.append(min(a, b))
        self.b.append(max(a, b))
        self.line_names.append(name)
        return len(self.a) - 1

    def describe(self) -> dict[str, Any]:
        picture, dots = self.picture, self.dots
        fits = len(as_json(dots["url"]).encode()) <= 1.5 * MOST_BYTES
        return {
            "dots": {
                "name": fitted(dots["name"]),
                "key": fitted(dots["key"], MOST_BYTES // 2) if any(dots["key"]) else None,
                "url": dots["url"] if fits and any(dots["url"]) else None,
                **{facet: dots[facet] if any(dots[facet]) else None for facet in FACETS},
                "size": picture.size.tolist() + [1] * (self.dot_count - len(picture.size)),
                "loose": np.flatnonzero(picture.loose).tolist(),
                "fixed": np.flatnonzero(picture.fixed).tolist(),
            },
            "lines": {
                "a": self.a,
                "b": self.b,
                "name": fitted(self.line_names),
                "change": self.changes,
            },
            "values": {facet: fitted([*self.codes[facet]], MOST_BYTES // 4) for facet in FACETS},
        }


def link_names(model: FailureModel, links: Ints) -> list[str | None]:
    """None for NONE, and empty where the name would only repeat the ends."""
    names: list[str | None] = model.catalog.link_labels(links).to_pylist()
    _, sources, targets = model.network.graph
    ends = (
        keys.take_or_null(model.network.node_keys, np.append(each, NONE)[links])
        for each in (sources, targets)
    )
    spelled = zip(*(keys.to_text(each).to_pylist() for each in ends), strict=True)
    return ["" if name == f"{a}~{b}" else name for name, (a, b) in zip(names, spelled, strict=True)]
