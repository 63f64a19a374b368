"""The ground that counts, as kinds that differ in weight, views needed and target height."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from edgecov.coverage.arrays import Floats, Ints
from edgecov.coverage.edges import Geometries, segments
from edgecov.site.model import Region

# Rows run askew to the site's axes, or the walls and camera grids that follow those axes would all fall
# between the same rows and their errors would add up.
ROTATION = 0.3217
_TINY_WEIGHT = 1e-6


def rotated(points: Floats, angle: float = ROTATION) -> Floats:
    """(n, 2) points, or (n, 4) sides, turned clockwise about the origin."""
    x, y = points[:, 0::2], points[:, 1::2]
    turned = np.empty(points.shape)
    turned[:, 0::2] = x * np.cos(angle) + y * np.sin(angle)
    turned[:, 1::2] = y * np.cos(angle) - x * np.sin(angle)
    return turned


def single_parts(shapes: Sequence[shapely.Geometry]) -> tuple[Geometries, Ints]:
    """Multi-part shapes taken apart, and the index of the shape that each part came from."""
    parts, owner = shapely.get_parts(np.array(shapes, dtype=object), return_index=True)
    return parts, owner


@dataclass(frozen=True)
class Ground:
    """Kinds are in rising precedence; the last is the inside of buildings. A patch is one polygon."""

    weight: Floats  # by kind
    views: Ints
    lift: Floats  # metres above the ground that must be seen
    within_range: bool  # the site has no regions: kind 0 is all ground within some camera's range
    sides: Floats  # (n, 4), rotated
    side_patch: Ints
    kind: Ints  # by patch
    area: Floats
    perimeter: Floats
    low: Floats
    high: Floats

    @property
    def building(self) -> int:
        return len(self.weight) - 1


def lay_ground(regions: Sequence[Region] | None, target_height: float | None) -> Ground:
    """No `regions` stands for a site that defines none, and no `target_height` for one with no terrain."""
    weighted = [region for region in regions or () if region.weight > 0]
    default = target_height or 0.0
    keys = [
        (
            each.weight,
            each.views,
            default if target_height is None or each.target_height is None else each.target_height,
        )
        for each in weighted
    ]
    kinds = list(dict.fromkeys(keys))[::-1]  # so that of equals, the first listed holds
    kinds.sort(key=lambda kind: kind[:2])
    rank = {kind: index for index, kind in enumerate(kinds)}
    weight, views, lift = np.array(
        [*([(1.0, 1, default)] if regions is None else kinds), (0.0, 1, 0.0)]
    ).T.copy()
    if 0 < weight.max() < _TINY_WEIGHT:  # only their ratios count, and their squares must not round to 0
        weight /= weight.max()
    weight[:-1] = np.maximum(weight[:-1], _TINY_WEIGHT**3)
    patches, owner = single_parts([region.geometry for region in weighted])
    sides, side_patch = segments(patches)
    sides = rotated(sides)
    starts = np.searchsorted(side_patch, np.arange(len(patches)))
    return Ground(
        weight=weight,
        views=views.astype(np.int64),
        lift=lift,
        within_range=regions is None,
        sides=sides,
        side_patch=side_patch,
        kind=np.array([rank[key] for key in keys], np.int64)[owner],
        area=shapely.area(patches),
        perimeter=shapely.length(patches),
        low=np.minimum.reduceat(sides[:, 1], starts),
        high=np.maximum.reduceat(sides[:, 1], starts),
    )
