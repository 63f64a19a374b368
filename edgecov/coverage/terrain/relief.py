"""The ground under a scene's cameras, and the obstacles that can be seen over, as arrays."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from edgecov.coverage.arrays import Floats, Ints, expand, offsets
from edgecov.coverage.ground import ROTATION, rotated
from edgecov.site.terrain.grid import HeightGrid


class Relief(NamedTuple):
    """Within one camera's range the grid is taken to lie straight on the plane: at 10 km, to some 10 m."""

    heights: NDArray[np.float32]
    cell: Floats  # (cameras, 2): the column and row under each
    cells_per_metre: Floats  # (cameras, 4): columns and rows along x, then along y
    mast: Floats  # each camera's height above the ground
    walls: Floats  # (n, 5): from x, y to x, y, and the height above the ground
    first_near: Ints  # (cameras + 1), into `near`
    near: Ints  # the walls within each camera's range

    def take(self, cameras: Ints) -> "Relief":
        counts = np.diff(self.first_near)[cameras]
        near = self.near[expand(self.first_near[cameras], counts)[1]]
        own = self.cell[cameras], self.cells_per_metre[cameras], self.mast[cameras]
        return Relief(self.heights, *own, self.walls, offsets(counts), near)


def lay_relief(grid: HeightGrid, x: Floats, y: Floats, reach: Floats, mast: Floats, walls: Floats) -> Relief:
    places, step = np.column_stack([x, y]), reach[:, None] / 2
    probes = [places, *(places + sign * step * axis for axis in np.eye(2) for sign in (1, -1))]
    cell, east, west, north, south = np.split(grid.to_cells(rotated(np.concatenate(probes), -ROTATION)), 5)
    index = shapely.STRtree(np.asarray(shapely.linestrings(walls[:, :4].reshape(-1, 2, 2))))
    cameras, near = index.query(shapely.box(x - reach, y - reach, x + reach, y + reach))
    return Relief(
        grid.heights,
        np.ascontiguousarray(cell),
        np.column_stack([east - west, north - south]) / (2 * step),
        mast,
        walls,
        offsets(np.bincount(cameras, minlength=len(x))),
        np.ascontiguousarray(near, np.int64),
    )
