"""What a plan leaves to be desired: each region's coverage, blind spots, and cameras that add nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from edgecov.coverage.arrays import Flags, Floats, Ints
from edgecov.coverage.dials import make_dials
from edgecov.coverage.edges import Labels
from edgecov.coverage.ground import TILT, lay_ground, tilted
from edgecov.coverage.jit import hot_kernel
from edgecov.coverage.measure import Measure, measure
from edgecov.coverage.model import Model, affordable_detail, build_model
from edgecov.coverage.scene import Moment, Scene, build_scene
from edgecov.site.model import Region, Site

_BLIND_SPOTS = 5
_SMALLEST_SHARE = 1e-6  # below this a blind spot is rounding
_IDLE_DETAIL = 32.0
_IDLE_ENTRIES = 8e6


@dataclass(frozen=True)
class RegionCoverage:
    name: str
    weight: float
    views: int
    area: float  # square metres outside obstacles
    coverage: float  # of that area


@dataclass(frozen=True)
class BlindSpot:
    """A connected stretch of unseen ground, and a point in it."""

    x: float
    y: float
    area: float
    share: float  # of the site's weight


@dataclass(frozen=True)
class Survey:
    regions: tuple[RegionCoverage, ...]  # the active ones
    unseeable: float  # the share of weight that no allowed azimuth could see
    unseeable_area: float
    blind_spots: tuple[BlindSpot, ...]  # the largest few by weight, largest first
    idle_cameras: tuple[str, ...]  # these could all be switched off together


def survey(site: Site, azimuths: Mapping[str, float | None], at: Moment = None) -> Survey:
    scene = build_scene(site, at)
    aimed = scene.aligned(azimuths)
    reachable = measure(
        scene, scene.pan_start + scene.pan_width / 2, np.minimum(360, scene.pan_width + scene.fov)
    )
    return Survey(
        regions=tuple(_region_coverage(scene, aimed, region) for region in site.active_regions(at)),
        unseeable=1 - reachable.coverage if reachable.total else 0.0,
        unseeable_area=float(reachable.area[~reachable.spans.seen].sum()),
        blind_spots=_blind_spots(measure(scene, aimed)),
        idle_cameras=_idle_cameras(scene, aimed),
    )


def _region_coverage(scene: Scene, azimuths: Floats, region: Region) -> RegionCoverage:
    ground, sight = lay_ground([replace(region, weight=1.0)]), scene.sight
    (west, south), (east, north) = ground.sides[:, :2].min(axis=0), ground.sides[:, :2].max(axis=0)
    gap = np.maximum.reduce([west - sight.x, sight.x - east, south - sight.y, sight.y - north])
    heights = scene.building_sides[:, 1::2]
    beside = scene.building_sides[(heights.max(axis=1) >= south) & (heights.min(axis=1) <= north)]
    alone = replace(scene, ground=ground, building_sides=beside)
    measured = measure(alone, np.where(gap < sight.reach, azimuths, np.nan))
    return RegionCoverage(region.name, region.weight, region.views, measured.total, measured.coverage)


def _blind_spots(measured: Measure) -> tuple[BlindSpot, ...]:
    blind = np.flatnonzero(~measured.spans.seen)
    row, west, east, *_ = measured.spans.where(blind)
    group = np.arange(len(blind))
    _connect(row, west, east, group)
    mass, area = np.bincount(group, measured.mass[blind]), np.bincount(group, measured.area[blind])
    spots = []
    for largest in np.argsort(-mass)[:_BLIND_SPOTS]:
        if mass[largest] <= _SMALLEST_SHARE * measured.total:
            break
        members = np.flatnonzero(group == largest)
        middles = np.column_stack([(west + east)[members] / 2, measured.height[blind[members]]])
        # The centroid may be seen ground, so take the middle of a wide span near it.
        centroid = np.average(middles, axis=0, weights=measured.mass[blind[members]])
        best = np.argmax((east - west)[members] - np.hypot(*(middles - centroid).T))
        x, y = tilted(middles[best : best + 1], -TILT)[0].tolist()
        spots.append(BlindSpot(x, y, float(area[largest]), float(mass[largest]) / measured.total))
    return tuple(spots)


@hot_kernel
def _connect(row: Labels, west: Floats, east: Floats, group: Ints) -> None:
    """Gives spans that touch, in a row or across neighbouring rows, the same group."""
    below = 0
    for span in range(len(row)):
        if span and row[span - 1] == row[span] and east[span - 1] == west[span]:
            group[_root(group, span)] = _root(group, span - 1)
        while row[below] < row[span] - 1 or (row[below] == row[span] - 1 and east[below] <= west[span]):
            below += 1
        other = below
        while row[other] == row[span] - 1 and west[other] < east[span]:
            group[_root(group, span)] = _root(group, other)
            other += 1
    for span in range(len(row)):
        group[span] = _root(group, span)


@hot_kernel
def _root(group: Ints, span: int) -> int:
    while group[span] != span:
        group[span] = group[group[span]]
        span = group[span]
    return span


def _idle_cameras(scene: Scene, azimuths: Floats) -> tuple[str, ...]:
    absent = np.isnan(azimuths)
    still = replace(
        scene,
        pan_start=np.nan_to_num(azimuths),
        pan_width=np.zeros(len(azimuths)),
        buried=scene.buried | absent,
    )
    cameras = np.flatnonzero(~still.buried)
    detail = min(_IDLE_DETAIL, affordable_detail(scene, cameras, max(_IDLE_ENTRIES, 300 * len(cameras))))
    model = build_model(still, make_dials(still, 1), cameras, detail, np.array([0.5, 0.5]))
    idle = np.zeros(len(azimuths), np.bool_)
    _switch_off(model, np.diff(model.first_link).astype(np.int64), idle)
    return tuple(name for name, unused in scene.by_id((idle & ~absent).astype(np.float64)).items() if unused)


@hot_kernel
def _switch_off(model: Model, viewers: Ints, idle: Flags) -> None:
    """One at a time, so that of two twins only one is idle. Each camera has a single bin here."""
    for camera in range(len(idle)):
        first, stop = model.first_entry[camera], model.first_entry[camera + 1]
        idle[camera] = True
        for entry in range(first, stop):
            idle[camera] &= viewers[model.points[entry]] != model.need[model.points[entry]]
        if idle[camera]:
            for entry in range(first, stop):
                viewers[model.points[entry]] -= 1
