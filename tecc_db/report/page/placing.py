"""Has a canvas laid out, and describes each layout for the page's script."""

from __future__ import annotations

from typing import Any

import numpy as np

from tecc_db.core.graph import NONE
from tecc_db.core.indexing import only
from tecc_db.report.page import geography
from tecc_db.report.page.canvas import Canvas
from tecc_db.report.page.engines import Engine
from tecc_db.report.page.geography import Places
from tecc_db.report.page.layouts import layouts
from tecc_db.report.page.sides import Side
from tecc_db.report.page.sketch import Layout, Sketch


def placements(
    canvas: Canvas, side: Side, engine: Engine, *, is_whole: bool
) -> tuple[list[dict[str, Any]], list[int]]:
    """The layouts, and the dots that have coordinates."""
    model, count = side.run.model, canvas.dot_count
    nodes, evaluator = np.arange(model.network.graph.node_count), model.evaluator()
    places = geography.project(model.network)
    centres = places and geography.centres(places, side.dot_of_node, count)
    transit = model.system.paths.transit[nodes]
    site, role = (
        np.array([each[0] if each else NONE for each in canvas.dots[facet]], np.int64)
        for facet in ("site", "role")
    )
    sketch = Sketch(
        canvas.dots["name"],
        np.array(canvas.a, np.int64),
        np.array(canvas.b, np.int64),
        anchors=only(count, side.dots(model.anchors)),
        endpoints=only(count, side.dots(nodes[~transit])) & ~only(count, side.dots(nodes[transit])),
        centres=only(count, side.dots(nodes[evaluator.island[nodes] == nodes])),
        site=site,
        role=role,
        places=centres,
    )
    described = [_describe(each) for each in layouts(sketch, engine, contracted=not is_whole)]
    for each in described:
        if places and each["kind"] == "map" and not is_whole:
            each |= _surroundings(canvas, side, places)
    return described, np.flatnonzero(~np.isnan(centres.x)).tolist() if centres else []


def _describe(layout: Layout) -> dict[str, Any]:
    return {
        "kind": layout.kind,
        "x": layout.x.round(4).tolist(),
        "y": layout.y.round(4).tolist(),
        "host": layout.host.tolist(),
        "spacing": float(layout.spacing),
        "tier": None if layout.tier is None else layout.tier.tolist(),
        "boxes": [[box.site, *np.round(box[1:], 2).tolist()] for box in layout.boxes],
    }


def _surroundings(canvas: Canvas, side: Side, places: Places) -> dict[str, Any]:
    picture, (_, sources, targets) = canvas.picture, side.run.model.network.graph
    drawn, core = {"backdrop": geography.backdrop(places)}, int(picture.size.argmax())
    if 2 * picture.size[core] <= picture.size.sum():
        return drawn
    # Most of the network has no one place, so a link to it ends where it really does.
    near, far = sources[picture.link], targets[picture.link]
    ends = places.at(np.where(picture.dot_of_node[near] == core, near, far))
    single = (picture.link != NONE).tolist()
    ports = [end if is_single else None for end, is_single in zip(ends, single, strict=True)]
    return drawn | {"core": core, "ports": ports}
