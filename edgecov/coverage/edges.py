"""The boundaries of ground, obstacles and views, in the one form that the sweep reads."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from edgecov.coverage.arrays import Flags, Floats, Ints
from edgecov.coverage.sight import Outlines

NONE = -1  # in the labels of `Edges`

Geometries = NDArray[np.object_]
Labels = NDArray[np.int32]


class Edges(NamedTuple):
    """Lines and arcs from height `start` to height `end`. A rising edge has its inside to the east.

    At height h an edge is at x + slope · (h − y), or on the circle of radius |arc| about (x, y).
    The last three say what its inside is: a kind of ground, a level of sampling, a view of one camera.
    """

    start: Floats
    end: Floats
    x: Floats
    y: Floats
    slope: Floats
    arc: Floats
    ground: Labels
    level: Labels
    viewer: Labels

    def take(self, which: Ints | Flags) -> "Edges":
        return Edges._make(column[which] for column in self)


def join(*parts: Edges) -> Edges:
    return Edges._make(np.concatenate(columns) for columns in zip(*parts, strict=True))


def segments(shapes: Geometries) -> tuple[Floats, Ints]:
    """The (n, 4) sides of single polygons (clockwise) or lines, and the index of the shape of each."""
    filled = shapely.get_dimensions(shapes) == 2
    rings, ring_shape = shapely.get_rings(
        shapely.orient_polygons(shapes[filled], exterior_cw=True), return_index=True
    )
    line_shape = np.concatenate([np.flatnonzero(filled)[ring_shape], np.flatnonzero(~filled)])
    points, line = shapely.get_coordinates(np.concatenate([rings, shapes[~filled]]), return_index=True)
    joined = np.flatnonzero(line[:-1] == line[1:])
    return np.column_stack([points[joined], points[joined + 1]]), line_shape[line[joined]]


def _labels(
    count: int, ground: Ints | int, level: Ints | int, viewer: Ints | int
) -> tuple[Labels, Labels, Labels]:
    return np.full(count, ground, np.int32), np.full(count, level, np.int32), np.full(count, viewer, np.int32)


def _slope(run: Floats, rise: Floats) -> Floats:
    return run / np.where(rise == 0, 1.0, rise)  # a level edge meets no row, so its slope is never read


def polygon_edges(sides: Floats, ground: Ints | int, level: Ints | int = NONE) -> Edges:
    ax, ay, bx, by = np.ascontiguousarray(sides.T)
    return Edges(
        ay, by, ax, ay, _slope(bx - ax, by - ay), np.zeros(len(ax)), *_labels(len(ax), ground, level, NONE)
    )


def disc_edges(x: Floats, y: Floats, radius: Floats, ground: int, level: Ints | None = None) -> Edges:
    """Whole circles. With a `level` each, they also count as views of one camera."""
    top, bottom, count = y + radius, y - radius, 2 * len(x)
    return Edges(
        np.concatenate([bottom, top]),
        np.concatenate([top, bottom]),
        np.tile(x, 2),
        np.tile(y, 2),
        np.zeros(count),
        np.concatenate([-radius, radius]),
        *_labels(count, ground, NONE if level is None else np.tile(level, 2), NONE if level is None else 0),
    )


def view_edges(outlines: Outlines, owner: Ints) -> Edges:
    x, y = outlines.x, outlines.y
    continues = np.abs(np.diff(y, append=0.0)) > 0
    continues[outlines.first_corner[1:] - 1] = False
    a = np.flatnonzero(continues)
    start, end, bearing, arc = y[a], y[a + 1], outlines.bearing[a], outlines.arc[a]
    return Edges(
        start,
        end,
        x[a] - np.abs(arc) * np.sin(bearing),
        start - np.abs(arc) * np.cos(bearing),
        _slope(x[a + 1] - x[a], end - start),
        arc,
        *_labels(len(a), NONE, NONE, np.repeat(owner, np.diff(outlines.first_corner))[a]),
    )
