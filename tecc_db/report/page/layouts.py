"""Chooses how a network is drawn, and places its dots."""

from __future__ import annotations

from collections import Counter
from math import pi, sqrt

import numpy as np

from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.report.page.engines import Engine
from tecc_db.report.page.geography import SIDE, Floats, Places
from tecc_db.report.page.plain_layouts import GOLDEN_ANGLE
from tecc_db.report.page.sketch import Layout, Sketch
from tecc_db.report.page.tiers import in_tiers

# Among more dots than this, tiers also fold the leaves of a dot that has several.
CROWD = 120
SEVERAL_LEAVES = 2
FAN_RADIUS = 0.4  # of the spacing
WIDEST_CAMPUS = 0.3  # in degrees, so about 30 km


def layouts(sketch: Sketch, engine: Engine, *, contracted: bool) -> list[Layout]:
    """Tiers or a diagram, and a map if there are coordinates. The page starts with the first."""
    if not sketch.names:
        return []
    folded = sketch.endpoints if sketch.endpoints.any() else _crowding_leaves(sketch)
    plain = in_tiers(sketch, _hosts(sketch, folded), engine) or _diagram(sketch, engine)
    if sketch.places is None or np.isnan(sketch.places.x).all():
        return [_fanned_out(plain)]
    both = [_fanned_out(_map(sketch, sketch.places, plain, engine)), _fanned_out(plain)]
    return both if _is_backbone(sketch, sketch.places, plain, contracted) else both[::-1]


def _is_backbone(sketch: Sketch, places: Places, plain: Layout, contracted: bool) -> bool:
    """Not if most places would be guesses, nor if the few lines of a large one span the map."""
    if 3 * np.isnan(places.x).sum() > 2 * len(places.x):
        return False
    if plain.kind == "tiers" and places.degrees < WIDEST_CAMPUS:
        return False
    lengths = np.hypot(*(axis[sketch.a] - axis[sketch.b] for axis in (places.x, places.y)))
    return not contracted or (lengths > SIDE / 5).sum() < max(20, len(lengths) / 2)


def _crowding_leaves(sketch: Sketch) -> Mask:
    """A leaf that is a site of its own stays, as a branch's only router should."""
    leaves = np.zeros(len(sketch.names), np.bool_)
    if len(leaves) > CROWD:
        stems = {dot: near[0] for dot, near in enumerate(sketch.around) if len(near) == 1}
        counts = Counter(stems.values())
        for dot, stem in stems.items():
            leaves[dot] = counts[stem] >= SEVERAL_LEAVES and sketch.site[dot] == sketch.site[stem]
    return leaves


def _hosts(sketch: Sketch, folded: Mask) -> Ints:
    """The switches of a pair share their servers evenly."""
    folded = folded & ~sketch.anchors
    host, load = np.full(len(folded), NONE), Counter[int]()
    for dot in np.flatnonzero(folded).tolist():
        if switches := [other for other in sketch.around[dot] if not folded[other]]:
            host[dot] = switch = min(switches, key=load.__getitem__)
            load[switch] += 1
    return host


def _fanned_out(layout: Layout) -> Layout:
    """Folded dots lie on an arc under their host, where zooming in reveals them."""
    folded = np.flatnonzero(layout.host != NONE)
    folded = folded[np.argsort(layout.host[folded], kind="stable")]
    host = layout.host[folded]
    angle = pi * (_earlier(host) + 1) / (np.bincount(host)[host] + 1)
    layout.x[folded] = layout.x[host] - FAN_RADIUS * layout.spacing * np.cos(angle)
    layout.y[folded] = layout.y[host] + FAN_RADIUS * layout.spacing * np.sin(angle)
    return layout


def _earlier(ordered: Ints) -> Ints:
    """How many equal values come before each."""
    return np.arange(len(ordered)) - np.searchsorted(ordered, ordered)


def _diagram(sketch: Sketch, engine: Engine) -> Layout:
    host = _hosts(sketch, sketch.endpoints)
    x, y = np.zeros((2, len(host)))
    x[host == NONE], y[host == NONE] = _spread(sketch, np.flatnonzero(host == NONE), engine)
    return Layout("diagram", x, y, host, 1)


def _spread(sketch: Sketch, dots: Ints, engine: Engine) -> Floats:
    """All x and all y from 0, turned so that the drawing is wider than tall."""
    number = {dot: place for place, dot in enumerate(dots.tolist())}
    pairs = [(i, number[b]) for a, i in number.items() for b in sketch.around[a] if b in number]
    places = engine.spread(len(dots), [(a, b) for a, b in pairs if a < b])
    places = places - places.mean(axis=0)
    turned = np.linalg.eigh(places.T @ places).eigenvectors.T[::-1] @ places.T
    return turned - turned.min(axis=1, keepdims=True)


def _map(sketch: Sketch, places: Places, plain: Layout, engine: Engine) -> Layout:
    x, y = places.x.copy(), places.y.copy()
    known = np.flatnonzero(~np.isnan(x))
    spacing = (max(np.ptp(x[known]), np.ptp(y[known])) or SIDE) / (8 + 2 * sqrt(len(x)))
    host = np.where(sketch.endpoints, plain.host, NONE)
    host[np.hypot(x - x[host], y - y[host]) > spacing] = NONE
    _place_among_neighbours(sketch, known, x, y, spacing)

    # Devices of one site share its coordinates. A small spiral lets zooming tell them apart.
    shown = np.flatnonzero(~np.isnan(x) & (host == NONE))
    spot = np.unique(x[shown] + 1j * y[shown], return_inverse=True)[1]
    shown, turn = shown[np.argsort(spot, kind="stable")], _earlier(np.sort(spot))
    x[shown] += spacing / 4 * np.sqrt(turn) * np.cos(turn * GOLDEN_ANGLE)
    y[shown] += spacing / 4 * np.sqrt(turn) * np.sin(turn * GOLDEN_ANGLE)

    # Islands with no coordinates at all go under the map.
    if len(adrift := np.flatnonzero(np.isnan(x) & (host == NONE))):
        across, down = _spread(sketch, adrift, engine) * spacing
        x[adrift], y[adrift] = np.nanmin(x) + across, np.nanmax(y) + 2 * spacing + down
    return Layout("map", x, y, host, spacing / 2)


def _place_among_neighbours(
    sketch: Sketch, known: Ints, x: Floats, y: Floats, spacing: float
) -> None:
    guessed = np.array(list(sketch.hops(known.tolist()))[len(known) :], np.int64)
    near, far = np.append(sketch.a, sketch.b), np.append(sketch.b, sketch.a)
    degree = np.bincount(near, minlength=len(x))[guessed]
    for axis, wave in ((x, np.cos), (y, np.sin)):
        for dot in guessed.tolist():
            axis[dot] = np.nanmean(axis[sketch.around[dot]])
        # The nudge keeps a leaf off its only neighbour.
        nudge = spacing / degree**2 * wave(guessed * GOLDEN_ANGLE)
        for _ in range(20):
            axis[guessed] = np.bincount(near, axis[far], len(x))[guessed] / degree + nudge
