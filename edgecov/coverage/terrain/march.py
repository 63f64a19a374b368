"""Which points each camera sees over the ground, by one outward march along each of its rays.

A march keeps the steepest slope up to anything passed so far, which gives at each node the height that a
target there needs. A point takes the verdict of its nearest node, on that node's own ground: to set the
point's ground against another ray's horizon would hide slopes that are seen at a grazing angle.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgecov.coverage.arrays import Floats, Indices, Ints
from edgecov.coverage.jit import hot_kernel
from edgecov.coverage.samples import narrowness
from edgecov.coverage.scene import Scene
from edgecov.coverage.sight import ON_TOP_OF_WALL
from edgecov.coverage.terrain.relief import FALL, Relief

Singles = NDArray[np.float32]

_STEPS_PER_CELL = 4.0  # a bilinear ridge lies between cell centres, and longer steps would cut it
_MOST_STEPS = 4096
_ROUNDING = 1e-6  # metres


class Points(NamedTuple):
    x: Floats
    y: Floats
    lift: Singles  # above the ground


class _Fans(NamedTuple):
    """By camera: its rays, and the slopes that its vertical view lies between."""

    x: Floats
    y: Floats
    rays: Ints  # to the turn
    steps: Ints
    step: Floats  # metres
    low: Floats
    high: Floats


class _Scratch(NamedTuple):
    needed: Singles  # by node
    length: Ints  # by ray: the nodes that any point asks for
    node: Indices  # by entry of one camera
    cell: Indices  # by node of one ray
    line: Floats  # (5, nodes of one ray)


def keep_visible(
    scene: Scene,
    points: Points,
    first_bin: Ints,
    first_entry: Indices,
    entries: Indices,
    detail: float,
    slope: Singles,
) -> None:
    """Drops the entries that are hidden, or outside the vertical view, from `entries` and `first_entry`.

    Nodes lie closer than range / `detail`. `slope`, unless empty, gets the slope to each that is kept.
    """
    relief, reach = scene.relief, scene.sight.reach
    assert relief is not None
    along = relief.cells_per_metre
    cells = reach * np.hypot(along[:, :2], along[:, 2:4]).max(axis=1, initial=0.0)
    steps = np.minimum(_STEPS_PER_CELL * cells, np.maximum(8 * detail, cells))
    steps = np.clip(steps, 1.5 * detail, _MOST_STEPS).astype(np.int64)
    rays = 4 * np.ceil(2.5 * detail * narrowness(scene.fov)).astype(np.int64)
    low, high = (np.tan(np.radians(np.clip(scene.tilt + side * scene.vfov, -90, 90))) for side in (-0.5, 0.5))
    scratch = _Scratch(
        np.empty((rays * steps).max(initial=0), np.float32),
        np.empty(rays.max(initial=0), np.int64),
        np.empty(np.diff(first_entry[first_bin]).max(initial=0), np.uint32),
        np.empty(steps.max(initial=0), np.uint32),
        np.empty((5, steps.max(initial=0))),
    )
    fans = _Fans(scene.sight.x, scene.sight.y, rays, steps, reach / steps, low, high)
    _keep_visible(relief, fans, points, first_bin, first_entry, entries, slope, scratch)


@hot_kernel
def _ground(relief: Relief, camera: int, column: float, row: float) -> float:
    heights, width, one = relief.heights, np.uint64(relief.patch[camera, 1]), np.uint64(1)
    column = min(max(column, 0.0), relief.patch[camera, 1] - 1.000001)
    row = min(max(row, 0.0), relief.patch[camera, 2] - 1.000001)
    i, j = np.uint32(row), np.uint32(column)
    at = np.uint64(relief.patch[camera, 0]) + i * width + j
    right, a, b = column - j, np.float64(heights[at]), np.float64(heights[at + width])
    upper, lower = a + (heights[at + one] - a) * right, b + (heights[at + width + one] - b) * right
    return float(upper + (lower - upper) * (row - i))


@hot_kernel
def _cells_along(relief: Relief, camera: int, axis: int, east: float, north: float) -> tuple[float, float]:
    """The columns (axis 0) or rows to that place: the part that grows with distance, and with its square."""
    along = relief.cells_per_metre[camera]
    bend = along[axis + 4] * east * east + along[axis + 6] * east * north + along[axis + 8] * north * north
    return along[axis] * east + along[axis + 2] * north, bend


@hot_kernel
def _ground_at(relief: Relief, camera: int, east: float, north: float) -> float:
    columns, rows = _cells_along(relief, camera, 0, east, north), _cells_along(relief, camera, 1, east, north)
    column, row = relief.cell[camera, 0] + columns[0] + columns[1], relief.cell[camera, 1] + rows[0] + rows[1]
    return _ground(relief, camera, column, row) - FALL * (east * east + north * north)


@hot_kernel
def _quarters(east: float, north: float) -> float:
    """A stand-in for the bearing that rises with it from 0 to 4, at the cost of one division."""
    ahead = north / (abs(east) + abs(north) + 1e-300)
    return 1 - ahead if east >= 0 else 3 + ahead


@hot_kernel
def _direction(ray: int, rays: int) -> tuple[float, float]:
    quarters = 4 * (ray + 0.5) / rays
    north = 1 - quarters if quarters < 2 else quarters - 3
    east = (1 - abs(north)) * (1 if quarters < 2 else -1)
    length = math.sqrt(east * east + north * north)
    return east / length, north / length


@hot_kernel
def _raise_walls(relief: Relief, fans: _Fans, camera: int, eye: float, scratch: _Scratch) -> None:
    """Leaves in `needed` the slope up to the top of any wall between each node and the one before."""
    rays, steps = fans.rays[camera], fans.steps[camera]
    for ray in range(rays):
        for node in range(ray * steps, ray * steps + scratch.length[ray]):
            scratch.needed[node] = -1e30
    for wall in relief.near[relief.first_near[camera] : relief.first_near[camera + 1]]:
        ax, ay = relief.walls[wall, 0] - fans.x[camera], relief.walls[wall, 1] - fans.y[camera]
        bx, by = relief.walls[wall, 2] - fans.x[camera], relief.walls[wall, 3] - fans.y[camera]
        if ax * by > ay * bx:  # so that it runs clockwise
            ax, ay, bx, by = bx, by, ax, ay
        dx, dy, cross = bx - ax, by - ay, ax * by - ay * bx
        if cross > -1e-12 or (ax * bx + ay * by <= 0 and cross**2 < ON_TOP_OF_WALL**2 * (dx * dx + dy * dy)):
            continue
        first, last = _quarters(ax, ay), _quarters(bx, by)
        last += 4 * (last < first - 1)
        for count in range(math.ceil(first * rays / 4 - 0.5), math.ceil(last * rays / 4 - 0.5)):
            ray = count - rays if count >= rays else count
            east, north = _direction(ray, rays)
            distance = cross / min(east * dy - north * dx, -1e-12)
            if distance < (scratch.length[ray] - 0.5) * fans.step[camera]:
                top = _ground_at(relief, camera, distance * east, distance * north) + relief.walls[wall, 4]
                node = ray * steps + math.ceil(distance / fans.step[camera] - 0.5)
                scratch.needed[node] = max(scratch.needed[node], (top - eye) / distance)


@hot_kernel
def _march(relief: Relief, fans: _Fans, camera: int, eye: float, scratch: _Scratch) -> None:
    """A ray's cells are found in a pass of their own, which the compiler turns into vector arithmetic."""
    walled = relief.first_near[camera] < relief.first_near[camera + 1]
    if walled:
        _raise_walls(relief, fans, camera, eye, scratch)
    step, needed = fans.step[camera], scratch.needed
    start, across = relief.patch[camera, 0], relief.patch[camera, 1]
    heights, width, one = relief.heights, np.uint64(across), np.uint64(1)
    last_row, last_column = relief.patch[camera, 2] - 1.000001, across - 1.000001
    column, row, cell, line = relief.cell[camera, 0], relief.cell[camera, 1], scratch.cell, scratch.line
    distance, inverse, floor, right, down = line[0], line[1], line[2], line[3], line[4]
    for node in range(np.uint64(fans.steps[camera])):
        distance[node] = (node + 0.5) * step
        inverse[node], floor[node] = 1 / distance[node], eye + FALL * distance[node] ** 2
    for ray in range(fans.rays[camera]):
        length = np.uint64(scratch.length[ray])
        if length == 0:
            continue
        east, north = _direction(ray, fans.rays[camera])
        columns, column_bend = _cells_along(relief, camera, 0, east, north)
        rows, row_bend = _cells_along(relief, camera, 1, east, north)
        for node in range(length):
            x = min(max(column + (columns + column_bend * distance[node]) * distance[node], 0.0), last_column)
            y = min(max(row + (rows + row_bend * distance[node]) * distance[node], 0.0), last_row)
            i, j = np.int32(y), np.int32(x)
            cell[node], right[node], down[node] = start + i * across + j, x - j, y - i
        horizon, first = -1e30, np.uint64(ray * fans.steps[camera])
        for node in range(length):
            at = np.uint64(cell[node])
            a, b = np.float64(heights[at]), np.float64(heights[at + width])
            upper = a + (heights[at + one] - a) * right[node]
            rise = (
                upper + (b + (heights[at + width + one] - b) * right[node] - upper) * down[node] - floor[node]
            )
            if walled:
                horizon = max(horizon, needed[first + node])
            needed[first + node] = horizon * distance[node] - rise - _ROUNDING
            horizon = max(horizon, rise * inverse[node])


@hot_kernel
def _keep_visible(
    relief: Relief,
    fans: _Fans,
    points: Points,
    first_bin: Ints,
    first_entry: Indices,
    entries: Indices,
    slope: Singles,
    scratch: _Scratch,
) -> None:
    """Invariant: `entries[:kept]` are done, and `first_entry` is rewritten only behind the bin being read."""
    kept = begin = 0
    for camera in range(len(fans.x)):
        x, y, rays, steps = fans.x[camera], fans.y[camera], fans.rays[camera], fans.steps[camera]
        own, per_metre = begin, 1 / fans.step[camera]
        for ray in range(rays):
            scratch.length[ray] = 0
        for entry in range(own, np.int64(first_entry[first_bin[camera + 1]])):
            east, north = points.x[entries[entry]] - x, points.y[entries[entry]] - y
            ray = min(rays - 1, int(_quarters(east, north) * (rays // 4)))
            node = min(steps - 1, int(math.sqrt(east * east + north * north) * per_metre))
            scratch.node[entry - own] = ray * steps + node
            scratch.length[ray] = max(scratch.length[ray], node + 1)
        eye = _ground_at(relief, camera, 0.0, 0.0) + relief.mast[camera]
        _march(relief, fans, camera, eye, scratch)
        limited = len(slope) > 0 or fans.low[camera] > -1e15 or fans.high[camera] < 1e15
        for index in range(first_bin[camera], first_bin[camera + 1]):
            end = int(np.int64(first_entry[index + 1]))
            for entry in range(begin, end):
                point = entries[entry]
                seen = scratch.needed[scratch.node[entry - own]] <= points.lift[point]
                if limited and seen:
                    east, north = points.x[point] - x, points.y[point] - y
                    rise = _ground_at(relief, camera, east, north) + points.lift[point] - eye
                    rise /= math.sqrt(east * east + north * north) + 1e-9
                    seen = fans.low[camera] <= rise <= fans.high[camera]
                    if len(slope):
                        slope[kept] = rise
                entries[kept] = point
                kept += seen
            first_entry[index + 1], begin = kept, end
