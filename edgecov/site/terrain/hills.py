"""Made-up hills, for trying terrain without an elevation file."""

import math
import random

import numpy as np

from edgecov.site.frame import Frame
from edgecov.site.terrain.grid import Bounds, HeightGrid, Size, check_size, coarser, square_grid

_CELL = 4.0
_ROWS = 256  # at a time, which bounds the memory
_WAVELENGTHS = (420, 310, 230, 170, 120, 90, 65, 45)  # metres: hills that hide ground from a 40 m camera
_SLOPE = 0.2  # of each wave, at its steepest


def hills_size(_frame: Frame, bounds: Bounds) -> Size:
    west, south, east, north = (math.floor(edge / _CELL) for edge in bounds)
    return east - west + 2, north - south + 2


def hills(frame: Frame, bounds: Bounds, step: int = 1) -> HeightGrid:
    """A sum of waves, so any part is the same whenever it is asked for."""
    cell = step * _CELL
    west, south, east, north = (math.floor(edge / cell) for edge in bounds)
    check_size("hills", coarser(hills_size(frame, bounds), step))
    x, y = cell * np.arange(west, east + 2), cell * np.arange(north + 1, south - 1, -1)[:, None]
    heights, draw = np.full((len(y), len(x)), 100, np.float32), random.Random(2011).random
    for length in _WAVELENGTHS:
        number, bearing = math.tau / length, math.tau * draw()
        along, phase = x * math.sin(bearing), math.tau * draw()
        for rows in (slice(first, first + _ROWS) for first in range(0, len(y), _ROWS)):
            heights[rows] += _SLOPE / number * np.sin(number * (along + y[rows] * math.cos(bearing)) + phase)
    return square_grid(heights, x[0], y[0, 0], cell, endless=True)
