"""Points that stand for the ground in a search, each with the weight of the ground around it.

They lie on a lattice whose rows are shifted by the golden ratio, so that few directions line up with it.
It is finer under small or narrow views and in narrow regions, and covers only ground within some range.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgecov.coverage.arrays import Floats, Ints, offsets
from edgecov.coverage.edges import NONE, disc_edges, join, polygon_edges
from edgecov.coverage.jit import hot_kernel
from edgecov.coverage.scene import Scene
from edgecov.coverage.sweep import row_cuts, sweep

GOLDEN = (5**0.5 - 1) / 2
_REGION_SPAN = 3.0  # a region this many times its own thickness long is sampled like a camera's range
_MOST_REFINED = 32.0  # times the cameras' density, for a long narrow region
# An entry is a point in a camera's range. It costs some 20 bytes, so a model has 50 MB and 10 kB a camera.
_ENTRIES, _ENTRIES_PER_CAMERA = 2_500_000, 500


class Samples(NamedTuple):
    """Ordered by row, then from west to east."""

    heights: Floats  # by row
    first: Ints  # (rows + 1)
    x: Floats
    mass: NDArray[np.float32]
    need: NDArray[np.uint8]  # views
    lift: NDArray[np.float32]  # target heights; empty with no terrain

    @property
    def y(self) -> Floats:
        return np.repeat(self.heights, np.diff(self.first))


def narrowness(fov: Floats) -> Floats:
    """How many more points and bins a camera gets than one with a right-angled view."""
    return np.clip(np.sqrt(90 / fov), 0.75, 8.0)


def most_entries(cameras: Ints) -> int:
    return _ENTRIES + _ENTRIES_PER_CAMERA * len(cameras)


def sample_ground(scene: Scene, cameras: Ints, detail: float, shift: Floats) -> Samples:
    """Samples within range of `cameras`, about range / `detail` apart; `shift` is two numbers in [0, 1).

    They are thinned if the pairs of a camera and a point in its range would pass `most_entries`.
    """
    ground, sight = scene.ground, scene.sight
    x, y, reach = sight.x[cameras], sight.y[cameras], sight.reach[cameras]
    camera_density = (detail / reach) ** 2 * narrowness(scene.fov[cameras])
    base = float(np.sort(camera_density)[len(cameras) // 2]) if len(cameras) else 1.0
    thickness = 2 * ground.area / ground.perimeter
    affordable = np.maximum(detail**2 / ground.area, _MOST_REFINED * camera_density.max(initial=0.0))
    patch_density = np.minimum((detail / (_REGION_SPAN * thickness)) ** 2, affordable)
    doublings = np.rint(np.log2(np.concatenate([camera_density, patch_density]) / base)).astype(np.int64)
    coarsest = int(doublings[: len(cameras)].min(initial=0))
    level = np.maximum(doublings - coarsest, 0)
    density = base * np.exp2(coarsest + np.arange(level.max(initial=0) + 1))

    low = np.concatenate([y - reach, np.maximum(ground.low, (y - reach).min(initial=np.inf))])
    high = np.concatenate([y + reach, np.minimum(ground.high, (y + reach).max(initial=-np.inf))])
    asked, unit = low < high, base**-0.5
    offset = shift[0] * unit
    cuts = row_cuts(low[asked] - offset, high[asked] - offset, density[level[asked]] ** -0.5, unit) + offset
    edges = join(
        disc_edges(x, y, reach, 0 if ground.within_range else NONE, level[: len(cameras)]),
        polygon_edges(ground.sides, ground.kind[ground.side_patch], level[len(cameras) + ground.side_patch]),
        polygon_edges(scene.building_sides, ground.building),
    )
    spans = sweep(edges, cuts, ground.weight, np.ones_like(ground.views))
    row, west, east, kind, span_level, _ = spans.where(spans.seen)
    heights, thick = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)[row]

    pitch = 1 / (density[span_level] * thick)
    entries = _expected_entries(scene, heights, row, west, east, pitch)
    if entries > 1.3 * most_entries(cameras) and detail > 2:
        thinner = max(2.0, detail * (most_entries(cameras) / entries) ** 0.5)
        return sample_ground(scene, cameras, thinner, shift)
    phase = (row * GOLDEN + shift[1]) % 1
    first = np.ceil(west / pitch - phase).astype(np.int64)
    counts = np.ceil(east / pitch - phase).astype(np.int64) - first
    starts = offsets(counts)
    x = np.empty(starts[-1])
    _place(starts, (first + phase) * pitch, pitch, x)
    mass = ground.weight[kind] * pitch * thick * scene.true_area((west + east) / 2, heights[row])
    return Samples(
        heights,
        starts[np.searchsorted(row, np.arange(len(heights) + 1))],
        x,
        np.repeat(mass.astype(np.float32), counts),
        np.repeat(ground.views[kind].astype(np.uint8), counts),
        np.repeat(ground.lift[kind].astype(np.float32), counts if scene.relief else 0),
    )


@hot_kernel
def _place(starts: Ints, west: Floats, pitch: Floats, x: Floats) -> None:
    for span in range(len(west)):
        for step in range(starts[span + 1] - starts[span]):
            x[starts[span] + step] = west[span] + step * pitch[span]


def _expected_entries(
    scene: Scene, heights: Floats, row: NDArray[np.int32], west: Floats, east: Floats, pitch: Floats
) -> float:
    """Estimated from the ranges that hold a few dozen points, taken evenly from all that would be made."""
    points = np.cumsum((east - west) / pitch)
    if not len(points):
        return 0.0
    sight, probes = scene.sight, 48
    rank = (np.arange(probes) + 0.5) / probes * points[-1]
    span = np.searchsorted(points, rank)
    x, y = east[span] - (points[span] - rank) * pitch[span], heights[row[span]]
    seeing = np.flatnonzero(~scene.buried)
    stride = 1 + len(seeing) // 2000
    rows = seeing[::stride]
    gap2 = (sight.x[rows, None] - x) ** 2 + (sight.y[rows, None] - y) ** 2
    return float(points[-1] * max(1.0, (gap2 < sight.reach[rows, None] ** 2).sum() * stride / probes))
