"""What a plan leaves to be desired: each region's coverage, blind spots, and cameras that add nothing."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edgecov.camera.pose import Aims
from edgecov.coverage.arrays import Flags, Floats, Ints
from edgecov.coverage.edges import Labels
from edgecov.coverage.ground import ROTATION, lay_ground, rotated
from edgecov.coverage.jit import hot_kernel
from edgecov.coverage.measure import Measure, measure, measure_reach
from edgecov.coverage.model import Sightings, affordable_detail, list_by_camera
from edgecov.coverage.samples import sample_ground
from edgecov.coverage.scene import Moment, Scene, aimed_scene
from edgecov.site.model import Region, Site

_BLIND_SPOTS = 5
_BLIND_TRIALS = 10_000  # the spans, widest by weight, on which discs are tried
_ALONG_SPAN = (0.2, 0.35, 0.5, 0.65, 0.8)
_SMALLEST_SHARE = 1e-9  # below this a blind spot is rounding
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
    """A disc of unseen ground."""

    x: float
    y: float
    radius: float
    area: float
    share: float  # of the site's weight


@dataclass(frozen=True)
class Survey:
    regions: tuple[RegionCoverage, ...]  # the active ones
    unseeable: float  # the share of weight that no allowed azimuth could see
    unseeable_area: float
    blind_spots: tuple[BlindSpot, ...]  # the largest few by weight that do not overlap, largest first
    idle_cameras: tuple[str, ...]  # these could all be switched off together


def survey(site: Site, azimuths: Aims, at: Moment = None) -> Survey:
    scene = aimed_scene(site, azimuths, at)
    aimed = scene.held
    reachable = measure_reach(scene)
    return Survey(
        regions=tuple(_region_coverage(scene, aimed, region) for region in site.active_regions(at)),
        unseeable=1 - reachable.coverage if reachable.total else 0.0,
        unseeable_area=float(reachable.area[~reachable.spans.seen].sum()),
        blind_spots=_blind_spots(measure(scene, aimed)),
        idle_cameras=_idle_cameras(scene, aimed),
    )


def _region_coverage(scene: Scene, azimuths: Floats, region: Region) -> RegionCoverage:
    ground, sight = lay_ground([replace(region, weight=1.0)], scene.target_height), scene.sight
    (west, south), (east, north) = ground.sides[:, :2].min(axis=0), ground.sides[:, :2].max(axis=0)
    gap = np.maximum.reduce([west - sight.x, sight.x - east, south - sight.y, sight.y - north])
    alone = replace(scene, ground=ground, building_sides=_between(scene.building_sides, south, north))
    measured = measure(alone, np.where(gap < sight.reach, azimuths, np.nan))
    return RegionCoverage(region.name, region.weight, region.views, measured.total, measured.coverage)


def _between(sides: Floats, south: float, north: float) -> Floats:
    """Cut to that strip, so that each row crosses all of a building's sides that it should, or none."""
    heights = sides[:, 1::2]
    sides = sides[(heights.max(axis=1) >= south) & (heights.min(axis=1) <= north)]
    cut: Floats = sides.copy()
    rise = sides[:, 3] - sides[:, 1]
    slope = (sides[:, 2] - sides[:, 0]) / np.where(rise == 0, 1.0, rise)
    cut[:, 1::2] = sides[:, 1::2].clip(south, north)
    cut[:, 0::2] += slope[:, None] * (cut[:, 1::2] - sides[:, 1::2])
    return cut


def _blind_spots(measured: Measure) -> tuple[BlindSpot, ...]:
    """Discs, because connected pieces say little: on most sites nearly all unseen ground is one piece."""
    blind = np.flatnonzero(~measured.spans.seen & (measured.area > 0))
    row, west, east, *_ = measured.spans.where(blind)
    height, weight = measured.height[blind], measured.mass[blind] / measured.area[blind]
    span = np.tile(np.argsort((east - west) ** 2 * weight)[-_BLIND_TRIALS:], len(_ALONG_SPAN))
    x = west[span] + (east - west)[span] * np.repeat(_ALONG_SPAN, len(span) // len(_ALONG_SPAN))
    y, radius = height[span], np.zeros(len(span))
    first = np.searchsorted(row, np.arange(measured.spans.row.max(initial=0) + 2))
    _fit_discs(first, west, east, height, row[span], x, y, radius)
    mass = np.pi * radius**2 * weight[span]
    spots: list[BlindSpot] = []
    while len(spots) < _BLIND_SPOTS and mass.max(initial=0.0) > _SMALLEST_SHARE * measured.total:
        best = mass.argmax()
        centre = rotated(np.array([[x[best], y[best]]]), -ROTATION)[0].tolist()
        area, share = mass[best] / weight[span[best]], mass[best] / measured.total
        spots.append(BlindSpot(centre[0], centre[1], float(radius[best]), float(area), float(share)))
        mass[np.hypot(x - x[best], y - y[best]) < radius + radius[best]] = 0
    return tuple(spots)


@hot_kernel
def _fit_discs(
    first: Ints, west: Floats, east: Floats, height: Floats, row: Labels, x: Floats, y: Floats, radius: Floats
) -> None:
    """The largest disc about each (x, y) that stays within the spans; `first` indexes those by row."""
    for disc in range(len(x)):
        size = math.inf
        for step in (1, -1):
            at, rise = np.int64(row[disc]), 0.0
            while rise < size:
                span, stop = (first[at], first[at + 1]) if 0 <= at < len(first) - 1 else (0, 0)
                while span < stop and east[span] < x[disc]:
                    span += 1
                if span == stop or west[span] > x[disc]:
                    size = rise
                    break
                rise = abs(height[span] - y[disc])
                size = min(size, math.hypot(rise, min(x[disc] - west[span], east[span] - x[disc])))
                at += step
        radius[disc] = size


def _idle_cameras(scene: Scene, azimuths: Floats) -> tuple[str, ...]:
    still, leads = scene.fixed_at(azimuths), np.flatnonzero(scene.leads)
    rows = np.flatnonzero(~still.buried)
    detail = min(_IDLE_DETAIL, affordable_detail(scene, rows, max(_IDLE_ENTRIES, 300 * len(rows))))
    samples = sample_ground(still, rows, detail, np.array([0.5, 0.5]))
    entries, idle = list_by_camera(still, samples, detail), np.zeros(len(leads), np.bool_)
    _switch_off(entries, samples.need, np.bincount(entries.points, minlength=len(samples.x)), idle)
    found = leads[idle & ~np.isnan(azimuths[leads])]
    return tuple(scene.ids[row] for row in found[np.argsort(scene.owner[found])].tolist())


@hot_kernel
def _switch_off(entries: Sightings, need: NDArray[np.uint8], viewers: Ints, idle: Flags) -> None:
    """One at a time, so that of two twins only one is idle."""
    for camera in range(len(idle)):
        first, stop = entries.first_entry[camera], entries.first_entry[camera + 1]
        idle[camera] = True
        for entry in range(first, stop):
            idle[camera] &= viewers[entries.points[entry]] != need[entries.points[entry]]
        if idle[camera]:
            for entry in range(first, stop):
                viewers[entries.points[entry]] -= 1
