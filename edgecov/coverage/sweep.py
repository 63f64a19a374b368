"""Cuts a site into rows, and each row into exact spans of one kind of ground, seen or not.

This overlays regions, obstacles and views with no polygon clipping. It is exact along a row, and rows are
as fine as the shapes that they cross ask for, so a door costs little beside a field.
"""

import math
from typing import NamedTuple

import numpy as np

from edgecov.coverage.arrays import Flags, Floats, Ints, expand
from edgecov.coverage.edges import NONE, Edges, Labels
from edgecov.coverage.jit import hot_kernel


class Spans(NamedTuple):
    """Ordered by row, then from west to east."""

    row: Labels
    west: Floats
    east: Floats
    ground: Labels
    level: Labels
    seen: Flags

    def where(self, which: Ints | Flags) -> "Spans":
        return Spans._make(column[which] for column in self)


def row_cuts(low: Floats, high: Floats, spacing: Floats, unit: float = 1.0) -> Floats:
    """Heights that cut each range [low, high] at least as finely as its spacing.

    Spacings are rounded down to `unit` times a power of two, so that ranges share their cuts.
    """
    step = np.exp2(np.floor(np.log2(np.maximum(spacing, 1e-6) / unit) + 1e-9))
    first, last = np.floor(low / unit / step).astype(np.int64), np.ceil(high / unit / step).astype(np.int64)
    cuts = [np.zeros(0)]
    for size in np.unique(step):
        # Sorted starts paired with sorted ends have the same union, and each can skip what is made already.
        starts, stops = np.sort(first[step == size]), np.sort(last[step == size]) + 1
        starts[1:] = np.maximum(starts[1:], stops[:-1])
        cuts.append(expand(starts, stops - starts)[1] * size)
    return np.unique(np.concatenate(cuts)) * unit


def sweep(edges: Edges, cuts: Floats, weight: Floats, views: Ints) -> Spans:
    """The spans of weighted ground along the middle of each row between `cuts`.

    Where kinds of ground overlap the highest index holds. A span is seen if its kind's `views` cameras cover
    it. A camera counts once, however many of its own views do.
    """
    heights = (cuts[:-1] + cuts[1:]) / 2
    start, end = np.searchsorted(heights, edges.start), np.searchsorted(heights, edges.end)
    first, last = np.minimum(start, end), np.maximum(start, end)
    order = np.flatnonzero(first < last)
    x = edges.x[order]
    order = order[np.argsort(first[order] + (x - x.min(initial=0.0)) / (2 * np.abs(x).max(initial=0.0) + 1))]
    room = int((last - first).sum())  # pages that are never written cost nothing
    kinds = (np.int32, np.float64, np.float64, np.int32, np.int32, np.bool_)
    spans = Spans._make(np.empty(room, kind) for kind in kinds)
    crossings = _Crossings(np.empty(len(order), np.int64), np.empty(len(order)))
    depths = _Depths._make(np.zeros(labels.max(initial=0) + 1, np.int64) for labels in edges[-3:])
    count = _sweep(
        edges.take(order), first[order], last[order], heights, weight, views, crossings, depths, spans
    )
    return Spans._make(column[:count] for column in spans)


class _Crossings(NamedTuple):
    edge: Ints
    x: Floats


class _Depths(NamedTuple):
    """How many shapes of each label hold the current point."""

    ground: Ints
    level: Ints
    viewer: Ints


@hot_kernel
def _sweep(
    edges: Edges,
    first: Ints,
    last: Ints,
    heights: Floats,
    weight: Floats,
    views: Ints,
    crossings: _Crossings,
    depths: _Depths,
    spans: Spans,
) -> int:
    count = active = waiting = 0
    for row in range(len(heights)):
        arrived = waiting
        while waiting < len(first) and first[waiting] == row:
            waiting += 1
        active = _advance(edges, last, row, heights[row], crossings, active, arrived, waiting)
        ground = level = NONE
        viewers = 0
        for index in range(active):
            edge = crossings.edge[index]
            step = 1 if edges.end[edge] > edges.start[edge] else -1
            viewer = edges.viewer[edge]
            if viewer != NONE:
                viewers += step * (depths.viewer[viewer] == (step < 0))
                depths.viewer[viewer] += step
            if edges.ground[edge] != NONE:
                ground = _topmost(depths.ground, ground, edges.ground[edge], step)
            if edges.level[edge] != NONE:
                level = _topmost(depths.level, level, edges.level[edge], step)
            west, east = crossings.x[index], crossings.x[min(index + 1, active - 1)]
            if ground == NONE or weight[ground] == 0 or west == east:
                continue
            seen, before = viewers >= views[ground], count - 1
            if not (
                count > 0
                and spans.seen[before] == seen
                and spans.east[before] == west
                and spans.row[before] == row
                and spans.ground[before] == ground
                and spans.level[before] == level
            ):
                spans.row[count], spans.west[count] = row, west
                spans.ground[count], spans.level[count], spans.seen[count] = ground, level, seen
                count += 1
            spans.east[count - 1] = east
    return count


@hot_kernel
def _topmost(depth: Ints, top: int, label: int, step: int) -> int:
    depth[label] += step
    top = max(top, label)
    while top != NONE and depth[top] <= 0:
        top -= 1
    return top


@hot_kernel
def _advance(
    edges: Edges, last: Ints, row: int, height: float, crossings: _Crossings, active: int, new: int, stop: int
) -> int:
    """Moves the crossings to this row, with edges [new, stop) joining, and sorts them. Returns how many."""
    # Both lists are nearly in order, so merging them leaves the insertion sort little to do.
    old, total = active - 1, active + stop - new
    for slot in range(total - 1, -1, -1):
        if stop == new:
            break
        if old >= 0 and crossings.x[old] > edges.x[stop - 1]:
            crossings.edge[slot] = crossings.edge[old]
            old -= 1
        else:
            stop -= 1
            crossings.edge[slot] = stop
    kept = 0
    for slot in range(total):
        edge = crossings.edge[slot]
        if last[edge] <= row:
            continue
        rise, arc = height - edges.y[edge], edges.arc[edge]
        bulge = math.copysign(math.sqrt(max(0.0, arc * arc - rise * rise)), arc)
        x = edges.x[edge] + (bulge if arc != 0 else edges.slope[edge] * rise)
        place = kept
        while place > 0 and crossings.x[place - 1] > x:
            crossings.x[place], crossings.edge[place] = crossings.x[place - 1], crossings.edge[place - 1]
            place -= 1
        crossings.x[place], crossings.edge[place] = x, edge
        kept += 1
    return kept
