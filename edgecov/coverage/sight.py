"""How far each camera sees in every direction, exactly, and the outline of any view that follows.

Bearings are radians clockwise from +y. A camera's horizon is a list of pieces that cover one turn. Each
is a row (first bearing, nx, ny): the nearest wall there is the line n·p = 1, with p measured from the
camera. So n·p < 1 means that p is in front of the wall, and n = 0 means that there is none.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from edgecov.coverage.arrays import TURN, Flags, Floats, Ints, offsets
from edgecov.coverage.jit import kernel

ON_TOP_OF_WALL = 0.02  # metres from a line wall within which a camera stands on it and sees both sides
_RUN = 8  # neighbouring walls that share one box in the index


class Sight(NamedTuple):
    x: Floats
    y: Floats
    reach: Floats
    first_piece: Ints  # (cameras + 1)
    pieces: Floats  # (pieces, 3)


class Outlines(NamedTuple):
    """Closed clockwise rings, one a view, as their corners in order."""

    first_corner: Ints  # (views + 1)
    x: Floats
    y: Floats
    bearing: Floats
    arc: Floats  # the radius of the arc to the next corner, negative on the west side; 0 for a line


def trace_sight(x: Floats, y: Floats, reach: Floats, walls: Floats, two_sided: Flags) -> Sight:
    """`walls` is (n, 4): from x, y to x, y. Those of buildings run clockwise and face outward only."""
    cameras = runs = np.zeros(0, np.int64)
    if len(walls):
        cuts = np.arange(0, len(walls), _RUN)
        low = np.minimum.reduceat(np.minimum(walls[:, :2], walls[:, 2:]), cuts)
        high = np.maximum.reduceat(np.maximum(walls[:, :2], walls[:, 2:]), cuts)
        index = shapely.STRtree(shapely.box(low[:, 0], low[:, 1], high[:, 0], high[:, 1]))
        cameras, runs = index.query(shapely.box(x - reach, y - reach, x + reach, y + reach))
    first_run = offsets(np.bincount(cameras, minlength=len(x)))
    return Sight(x, y, reach, *_trace(x, y, reach, first_run, np.ascontiguousarray(runs), walls, two_sided))


@kernel
def _trace(
    x: Floats, y: Floats, reach: Floats, first_run: Ints, runs: Ints, walls: Floats, two_sided: Flags
) -> tuple[Ints, Floats]:
    first_piece = np.zeros(len(x) + 1, np.int64)
    pieces = np.zeros((len(x) + 64, 3))
    end = 0
    for camera in range(len(x)):
        begin = end
        pieces = _with_room(pieces, end, 1)
        end = _append(pieces, end, end, 0.0, 0.0, 0.0)
        for run in runs[first_run[camera] : first_run[camera + 1]]:
            for wall in range(run * _RUN, min((run + 1) * _RUN, len(walls))):
                ax, ay = walls[wall, 0] - x[camera], walls[wall, 1] - y[camera]
                bx, by = walls[wall, 2] - x[camera], walls[wall, 3] - y[camera]
                low, high, nx, ny = _shadow(ax, ay, bx, by, reach[camera], two_sided[wall])
                while low != high:  # twice for a wall across north
                    pieces = _with_room(pieces, end, 4 * (end - begin) + 8)
                    end = _cast(pieces, begin, end, low, high if low < high else TURN, nx, ny)
                    low = high if low < high else 0.0
        first_piece[camera + 1] = end
    return first_piece, pieces[:end]


@kernel
def _with_room(pieces: Floats, used: int, wanted: int) -> Floats:
    if used + wanted <= len(pieces):
        return pieces
    larger = np.zeros((2 * (used + wanted), 3))
    for piece in range(used):
        for column in range(3):
            larger[piece, column] = pieces[piece, column]
    return larger


@kernel
def _shadow(
    ax: float, ay: float, bx: float, by: float, reach: float, two_sided: bool
) -> tuple[float, float, float, float]:
    """The bearings that the part of a wall within reach hides (equal for none), and the wall's n."""
    cross = ax * by - ay * bx
    if cross > 0:
        ax, ay, bx, by, cross = bx, by, ax, ay, -cross
    elif not two_sided:
        return 0.0, 0.0, 0.0, 0.0
    dx, dy = bx - ax, by - ay
    length2 = dx * dx + dy * dy
    chord2 = reach * reach * length2 - cross * cross
    if cross > -1e-12 or chord2 <= 0:
        return 0.0, 0.0, 0.0, 0.0
    foot, half = -(ax * dx + ay * dy) / length2, math.sqrt(chord2) / length2
    enter, leave = max(0.0, foot - half), min(1.0, foot + half)
    nearest = min(1.0, max(0.0, foot))
    if enter >= leave or (two_sided and math.hypot(ax + nearest * dx, ay + nearest * dy) < ON_TOP_OF_WALL):
        return 0.0, 0.0, 0.0, 0.0
    low = math.atan2(ax + enter * dx, ay + enter * dy) % TURN % TURN
    high = math.atan2(bx - (1 - leave) * dx, by - (1 - leave) * dy) % TURN % TURN
    if (high - low) % TURN > 1.5 * math.pi:  # edge-on, and rounding has swapped its ends
        return 0.0, 0.0, 0.0, 0.0
    return low, high, dy / cross, -dx / cross


@kernel
def _append(pieces: Floats, begin: int, end: int, bearing: float, nx: float, ny: float) -> int:
    if end > begin and pieces[end - 1, 1] == nx and pieces[end - 1, 2] == ny:
        return end
    pieces[end, 0], pieces[end, 1], pieces[end, 2] = bearing, nx, ny
    return end + 1


@kernel
def _cast(pieces: Floats, begin: int, end: int, low: float, high: float, nx: float, ny: float) -> int:
    """Lays a wall over the horizon pieces[begin:end] wherever it is the nearer. Returns the new end."""
    while begin + 1 < end and pieces[begin + 1, 0] < low:
        begin += 1
    top, changed = end, False  # the rewritten pieces are gathered past the end
    for piece in range(begin, end):
        start, ox, oy = pieces[piece, 0], pieces[piece, 1], pieces[piece, 2]
        stop = pieces[piece + 1, 0] if piece + 1 < end else TURN
        a, b = max(start, low), min(stop, high)
        if start >= high and not changed:
            break
        lead_a = lead_b = 0.0
        if a < b:
            lead_a = (nx - ox) * math.sin(a) + (ny - oy) * math.cos(a)
            lead_b = (nx - ox) * math.sin(b) + (ny - oy) * math.cos(b)
        if lead_a * lead_b < 0:
            meet = a + math.atan2(abs(lead_a) * math.sin(b - a), abs(lead_a) * math.cos(b - a) + abs(lead_b))
            a, b = (a, min(meet, b)) if lead_a > 0 else (meet, b)
        if max(lead_a, lead_b) <= 0 or b - a < 1e-12:
            top = _append(pieces, end, top, start, ox, oy)
            continue
        changed = True
        if start < a:
            top = _append(pieces, end, top, start, ox, oy)
        top = _append(pieces, end, top, a, nx, ny)
        if b < stop:
            top = _append(pieces, end, top, b, ox, oy)
    if not changed:
        return end
    for piece in range(top - end):
        for column in range(3):
            pieces[begin + piece, column] = pieces[end + piece, column]
    return begin + top - end


def outline_views(sight: Sight, cameras: Ints, start: Floats, width: Floats) -> Outlines:
    """What each of these cameras sees from bearing `start`, clockwise through `width`."""
    room = int(2 * (sight.first_piece[cameras + 1] - sight.first_piece[cameras]).sum()) + 12 * len(cameras)
    first_corner, corners = np.zeros(len(cameras) + 1, np.int64), np.empty((4, room))
    _outline(sight, cameras, start % TURN % TURN, np.minimum(width, TURN), first_corner, corners)
    x, y, bearing, arc = corners[:, : first_corner[-1]]
    return Outlines(first_corner, x, y, bearing, arc)


@kernel
def _outline(
    sight: Sight, cameras: Ints, start: Floats, width: Floats, first_corner: Ints, corners: Floats
) -> None:
    count = 0
    for view, camera in enumerate(cameras):
        x, y, reach = sight.x[camera], sight.y[camera], sight.reach[camera]
        begin, end = sight.first_piece[camera], sight.first_piece[camera + 1]
        whole = width[view] >= TURN
        low, high = (0.0, TURN) if whole else (start[view], start[view] + width[view])
        if not whole:
            count = _corner(corners, count, x, y, low, 0.0)
        for half in range(4):  # half turns, so that y only rises or only falls along an arc
            lap, side = TURN * (half // 2), math.pi * (half % 2)
            for piece in range(begin, end):
                stop = sight.pieces[piece + 1, 0] if piece + 1 < end else TURN
                a, b = max(sight.pieces[piece, 0], side, low - lap), min(stop, side + math.pi, high - lap)
                if a >= b:
                    continue
                nx, ny = sight.pieces[piece, 1], sight.pieces[piece, 2]
                arc = 0.0 if nx != 0 or ny != 0 else reach * (1 - 2 * (half % 2))
                for bearing, bend in ((a, arc), (b, 0.0)):
                    east, north = math.sin(bearing), math.cos(bearing)
                    far = 1 / max(nx * east + ny * north, 1 / reach)
                    count = _corner(corners, count, x + far * east, y + far * north, bearing, bend)
        first = first_corner[view]
        count = _corner(corners, count, corners[0, first], corners[1, first], high, 0.0)
        first_corner[view + 1] = count


@kernel
def _corner(corners: Floats, count: int, x: float, y: float, bearing: float, arc: float) -> int:
    corners[0, count], corners[1, count], corners[2, count], corners[3, count] = x, y, bearing, arc
    return count + 1
