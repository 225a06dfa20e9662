"""Draws a campus or a fabric downward from its anchors.

Dots are set in rows within their site, sites within their island, and islands on the page, each
time in the same way. Graphviz spaces the rows. The unit is the room that one dot takes.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from math import ceil, sqrt
from typing import TypeVar

import numpy as np

from tecc_db.core.graph import NONE, Ints
from tecc_db.report.page.engines import Engine
from tecc_db.report.page.sketch import Box, Layout, Sketch

MOST_TIERS = 10
MOST_TIERS_WITH_SITES = 20
LEAST_WIDTH = 32
MOST_EDGES = 1500  # for Graphviz to weigh at once
FEW_IN_A_TIER = 8  # fewer than one dot in this many
TIER_GAP = 0.45
BOX_MARGIN = 0.15
TITLE_HEIGHT = 0.3
LEAST_BOX_WIDTH = 2.4

Label = TypeVar("Label", bound=Hashable)


@dataclass
class Block:
    """A dot, or blocks that move as one. A part's `left` and `top` are relative to its whole."""

    dots: list[int]
    tier: int
    name: list[str | int]
    width: float = 1
    height: float = 1
    left: float = 0
    top: float = 0
    site: int = NONE
    parts: list[Block] = field(default_factory=list)


def in_tiers(sketch: Sketch, host: Ints, engine: Engine) -> Layout | None:
    """None for a network that is no hierarchy. Folded dots are left for the caller to place."""
    tier, shown = _tiers(sketch), np.flatnonzero(host == NONE)
    sites, sizes = np.unique(sketch.site[sketch.site != NONE], return_counts=True)
    # Where nearly every dot is a site of its own, boxes would group nothing.
    is_grouped = len(sites) > 1 and sizes.mean() >= 1.5
    boxed = set(sites.tolist()) if is_grouped else set()
    if not (boxed or sketch.anchors.any() or sketch.endpoints.any()):
        return None
    if tier[shown].max() >= (MOST_TIERS_WITH_SITES if boxed else MOST_TIERS):
        return None
    if sketch.anchors.any():  # whatever has no path to them goes below
        adrift = np.setdiff1d(shown, list(sketch.hops(np.flatnonzero(sketch.anchors).tolist())))
        tier[adrift] += MOST_TIERS_WITH_SITES
    tier[[dot for dot in shown if not sketch.around[dot]]] += MOST_TIERS_WITH_SITES

    width = max(LEAST_WIDTH, 2.6 * sqrt(len(shown)))
    dots = [Block([dot], int(tier[dot]), _natural(sketch.names[dot])) for dot in shown.tolist()]
    island = {dot: each[0] for each in sketch.islands for dot in each}
    for members in _grouped(dots, [(island[each.dots[0]], each.tier) for each in dots]).values():
        if FEW_IN_A_TIER * len(members) < len(dots) and len(sketch.islands) < FEW_IN_A_TIER:
            for each in members:
                each.width = 3  # the core gets room for its names
    blocks = [each for each in dots if sketch.site[each.dots[0]] not in boxed]
    for site, members in _grouped(dots, sketch.site[shown].tolist()).items():
        if site in boxed:
            share = max(width * len(members) / len(dots), 0.8 * sqrt(len(members)), 3)
            share *= max(each.width for each in members)
            blocks.append(_boxed(_joined(sketch, members, share, engine), site))
    clusters = _grouped(blocks, _clusters(sketch, blocks)).values()
    islands = [_apart(_joined(sketch, each, 1.3 * width, engine)) for each in clusters]
    page = _joined(sketch, islands, width, engine)

    x, y, boxes = np.zeros(len(tier)), np.zeros(len(tier)), []
    pending = [(page, 0.0, 0.0)]
    for block, left, top in pending:
        pending += [(part, left + part.left, top + part.top) for part in block.parts]
        if block.site != NONE:
            boxes.append(Box(block.site, left + 0.1, top, block.width - 0.2, block.height - 0.2))
        if not block.parts:
            x[block.dots], y[block.dots] = left + block.width / 2, top + 0.35
    return Layout("tiers", x, y, host, 1, tier, tuple(boxes))


def _tiers(sketch: Sketch) -> Ints:
    """An island with no anchor hangs from what is farthest from its endpoints, or its centre."""
    height = sketch.hops(np.flatnonzero(sketch.endpoints).tolist())
    tops = []
    for island in sketch.islands:
        highest = max(height.get(dot, NONE) for dot in island)
        centre = max(island, key=lambda dot: (sketch.centres[dot], len(sketch.around[dot])))
        tops += (
            [dot for dot in island if sketch.anchors[dot]]
            or [dot for dot in island if height.get(dot) == highest]
            or [centre, *_peers(sketch, centre)[:1]]
        )
    hops = sketch.hops(tops)
    # A switch that has lost its uplink stays beside its peer, where others of its role are.
    usual = {sketch.role[dot]: own for dot, own in reversed(hops.items())}
    tier = np.array([hops[dot] for dot in range(len(sketch.names))])
    for dot, own in hops.items():
        peers = _peers(sketch, dot) if own == usual[sketch.role[dot]] + 1 else []
        tier[dot] -= len(peers) == 1 and hops[peers[0]] < own and _peers(sketch, peers[0]) == [dot]
    return tier


def _peers(sketch: Sketch, dot: int) -> list[int]:
    """Its neighbours of the same site and role."""
    site, role = sketch.site, sketch.role
    alike = (o for o in sketch.around[dot] if site[o] == site[dot] and role[o] == role[dot])
    return [] if role[dot] == NONE else list(alike)


def _natural(name: str) -> list[str | int]:
    """So that leaf2 comes before leaf10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]{1,9})", name))]


def _grouped(blocks: list[Block], labels: Iterable[Label]) -> dict[Label, list[Block]]:
    groups = defaultdict(list)
    for block, label in zip(blocks, labels, strict=True):
        groups[label].append(block)
    return groups


def _clusters(sketch: Sketch, blocks: list[Block]) -> list[int]:
    """Per block, the first of those that links join it to."""
    block_of = {dot: number for number, block in enumerate(blocks) for dot in block.dots}
    cluster = [NONE] * len(blocks)
    for first in range(len(blocks)):
        queue = [first]
        for number in queue:
            if cluster[number] == NONE:
                cluster[number] = first
                near = (other for dot in blocks[number].dots for other in sketch.around[dot])
                queue += {block_of[other] for other in near if other in block_of}
    return cluster


def _apart(inside: Block) -> Block:
    """With room below, where the names of sites may go."""
    height = inside.height + TIER_GAP
    return Block(inside.dots, inside.tier, inside.name, inside.width, height, parts=[inside])


def _boxed(inside: Block, site: int) -> Block:
    width = max(inside.width + 2 * BOX_MARGIN, LEAST_BOX_WIDTH)
    inside.left, inside.top = (width - inside.width) / 2, TITLE_HEIGHT
    height = inside.height + TITLE_HEIGHT + BOX_MARGIN
    return Block(inside.dots, inside.tier, inside.name, width, height, site=site, parts=[inside])


def _joined(sketch: Sketch, blocks: list[Block], most_width: float, engine: Engine) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    blocks = sorted(blocks, key=lambda block: (block.tier, block.name))
    rows, downward = _stacked(sketch, blocks, most_width)
    needed = [[max(block.width for block in stack) for stack in row] for row in rows]
    # The few dots of an upper row get room for their names.
    widest = max(map(sum, needed))
    widths = [[max(each, min(4, 0.6 * widest / len(row))) for each in row] for row in needed]
    middles, top = iter(engine.across(widths, downward)), 0.0
    gap = max(TIER_GAP, widest / 16)
    for row in rows:
        for stack, middle in zip(row, middles, strict=False):
            below = top
            for place, block in enumerate(stack):
                # A slant keeps the link to one dot from running through those above it.
                slant = 0.6 * (place / (len(stack) - 1) - 0.5) if len(stack) > 1 else 0
                block.left = middle - block.width / 2 + (0 if block.parts else slant)
                block.top, below = below, below + block.height
        top += max(sum(block.height for block in stack) for stack in row) + gap
    left = min(block.left for block in blocks)
    for block in blocks:
        block.left -= left
    width = max(block.left + block.width for block in blocks)
    dots = [dot for block in blocks for dot in block.dots]
    return Block(dots, blocks[0].tier, blocks[0].name, width, top - gap, parts=blocks)


def _stacked(
    sketch: Sketch, blocks: list[Block], most_width: float
) -> tuple[list[list[list[Block]]], list[tuple[int, int]]]:
    """Rows of stacks, and which stacks hang from which. Siblings pile up in a row that is full."""
    rows: list[list[list[Block]]] = []
    parents_of_stack: list[list[int]] = []
    above: dict[int, int] = {}  # the stack of each dot in the last row

    def parents(stack: list[Block]) -> list[int]:
        near = (other for block in stack for dot in block.dots for other in sketch.around[dot])
        linked = sorted({above[dot] for dot in near if dot in above})
        return linked or ([len(parents_of_stack) - 1 - len(rows[-1]) // 2] if rows else [])

    for tier in _grouped(blocks, [block.tier for block in blocks]).values():
        depth = ceil(sum(block.width for block in tier) / most_width)
        families = _grouped(tier, [tuple(parents([block])[:1]) for block in tier])
        ordered = [families[parent] for parent in sorted(families)]
        row = [each[i : i + depth] for each in ordered for i in range(0, len(each), depth)]
        first = len(parents_of_stack)
        parents_of_stack += [parents(stack) for stack in row]
        above = {d: first + i for i, stack in enumerate(row) for each in stack for d in each.dots}
        rows.append(row)
    most = max(1, MOST_EDGES // len(parents_of_stack))
    return rows, [(up, low) for low, each in enumerate(parents_of_stack) for up in each[:most]]
