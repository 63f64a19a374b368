"""The ground under a scene's cameras, and the obstacles that can be seen over, as arrays."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from edgecov.coverage.arrays import Floats, Ints, expand, offsets
from edgecov.coverage.ground import ROTATION, rotated
from edgecov.site.terrain.patches import Patches

FALL = (6 / 7) / (2 * 6_378_137)  # of distant ground, times the distance squared; refraction included
_PROBES = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)])


class Relief(NamedTuple):
    """Within one camera's range, the grid is taken to lie on the plane as a quadratic does."""

    heights: NDArray[np.float32]  # patch after patch, row by row
    patch: Ints  # (cameras, 3): where each one's starts, and its columns and rows
    cell: Floats  # (cameras, 2): the column and row under each
    cells_per_metre: Floats  # (cameras, 10): columns and rows for each of x, y, x², xy and y²
    mast: Floats  # each camera's height above the ground
    walls: Floats  # (n, 5): from x, y to x, y, and the height above the ground
    first_near: Ints  # (cameras + 1), into `near`
    near: Ints  # the walls within each camera's range

    def take(self, cameras: Ints) -> "Relief":
        counts = np.diff(self.first_near)[cameras]
        near = self.near[expand(self.first_near[cameras], counts)[1]]
        own = self.patch[cameras], self.cell[cameras], self.cells_per_metre[cameras], self.mast[cameras]
        return Relief(self.heights, *own, self.walls, offsets(counts), near)


def lay_relief(
    patches: Patches, own: Ints, x: Floats, y: Floats, reach: Floats, mast: Floats, walls: Floats
) -> Relief:
    """`own` is each camera's patch."""
    places, step = np.column_stack([x, y]), 0.7 * reach[:, None]
    probes = places + step * _PROBES[:, None]
    for patch in np.unique(own).tolist():
        points = rotated(probes[:, own == patch].reshape(-1, 2), -ROTATION)
        probes[:, own == patch] = patches.grids[patch].to_cells(points).reshape(len(_PROBES), -1, 2)
    cell, east, west, north, south, north_east, south_west = probes
    xx, yy = east + west - 2 * cell, north + south - 2 * cell
    bends = np.column_stack([xx, north_east + south_west - 2 * cell - xx - yy, yy]) / (2 * step**2)
    sizes = np.array([grid.heights.shape[::-1] for grid in patches.grids])
    index = shapely.STRtree(np.asarray(shapely.linestrings(walls[:, :4].reshape(-1, 2, 2))))
    cameras, near = index.query(shapely.box(x - reach, y - reach, x + reach, y + reach))
    return Relief(
        patches.heights,
        np.column_stack([offsets(sizes.prod(axis=1))[:-1], sizes])[own],
        np.ascontiguousarray(cell),
        np.column_stack([(east - west) / (2 * step), (north - south) / (2 * step), bends]),
        mast,
        walls,
        offsets(np.bincount(cameras, minlength=len(x))),
        np.ascontiguousarray(near, np.int64),
    )
