"""Heights on a grid, and where the site's plane lies on it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgecov.errors import InputError
from edgecov.site.foreign import RIO
from edgecov.site.frame import Floats

MAX_CELLS = 64_000_000  # in reach of the cameras; 256 MB

Bounds = tuple[float, float, float, float]  # west, south, east, north
Size = tuple[int, int]  # columns, rows


@dataclass(frozen=True)
class HeightGrid:
    """Metres, bilinear between cell centres. Past its edge, the ground keeps the height of the edge.

    A file keeps its own cells, if they fit, since new ones would smooth the ridges that decide what is seen.
    """

    heights: NDArray[np.float32]  # at least 2 by 2
    to_cells: Callable[[Floats], Floats]  # (n, 2) x, y to column, row; whole at cell centres
    endless: bool = False  # it was made to measure, so nothing is past its edge
    warnings: tuple[str, ...] = ()
    least_box: float = 0.0  # metres across. It was read coarsely, and is no good for any smaller part

    def heights_at(self, points: ArrayLike) -> Floats:
        return self.heights_in(self.to_cells(np.asarray(points, np.float64).reshape(-1, 2)))

    def heights_in(self, cells: Floats) -> Floats:
        cells = np.clip(np.nan_to_num(cells), 0, np.array(self.heights.shape[::-1]) - 1.000001)
        (column, row), (right, down) = cells.astype(np.int64).T, (cells % 1).T
        upper, lower = (
            self.heights[at, column] * (1 - right) + self.heights[at, column + 1] * right
            for at in (row, row + 1)
        )
        return np.asarray(upper * (1 - down) + lower * down)

    def holds(self, points: Floats) -> NDArray[np.bool_]:
        cells = self.to_cells(points)
        inside = (cells >= -0.5) & (cells <= np.array(self.heights.shape[::-1]) - 0.5)
        return np.asarray(inside.all(axis=1) | self.endless)


def square_grid(heights: ArrayLike, west: float, north: float, cell: float, *, endless: bool) -> HeightGrid:
    """Rows run from north to south. `west` and `north` are of the first cell's centre."""
    rows = np.ascontiguousarray(heights, np.float32)
    return HeightGrid(rows, lambda points: (points - [west, north]) / [cell, -cell], endless)


def coarser(size: Size, step: int) -> Size:
    """With one cell for that many, each way."""
    return -(-size[0] // step), -(-size[1] // step)


def fits(cells: float) -> bool:
    return cells <= MAX_CELLS


def too_large(what: str, size: Size) -> str:
    return (
        f"{what}: the site reaches {size[0]:,} by {size[1]:,} cells, and the limit is {MAX_CELLS:,} in all; "
        f"plan the site in parts, or make the cells larger with {RIO}: rio warp --res SIZE FILE new.tif"
    )


def check_size(what: str, size: Size) -> None:
    if not fits(size[0] * size[1]):
        raise InputError(too_large(what, size))
