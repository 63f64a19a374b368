"""Who can see which ground: each camera's sample points by bin, and each point's bins.

Range, obstacles, regions and pan limits are all settled here, so a search only slides windows.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgecov.coverage.arrays import TURN, Floats, Indices, Ints, offsets
from edgecov.coverage.jit import hot_kernel
from edgecov.coverage.pan_bins import PanBins, make_pan_bins
from edgecov.coverage.samples import Samples, most_entries, narrowness, sample_ground
from edgecov.coverage.scene import Scene
from edgecov.coverage.sight import Sight

_ATAN = np.arctan(np.arange(1026) / 1024)


class Model(NamedTuple):
    """An entry is a point that a camera can see. Bins are numbered across all cameras."""

    first_bin: Ints  # (cameras + 1)
    window: Ints  # by camera
    positions: Ints
    first_entry: Indices  # (bins + 1), into `points`
    points: Indices  # by entry, in the order of bins
    first_link: Indices  # (points + 1), into `links`
    links: Indices  # the same entries in the order of points, as their bins
    mass: NDArray[np.float32]  # by point; 0 where too few cameras can see it
    need: NDArray[np.uint8]


def affordable_detail(scene: Scene, cameras: Ints, entries: float = math.inf) -> float:
    """The detail at which a model of these cameras has about that many entries, or as many as fit."""
    return math.sqrt(
        min(entries, most_entries(cameras)) / (math.pi * narrowness(scene.fov[cameras]).sum() + 1)
    )


class Sightings(NamedTuple):
    """As in a `Model`. `slope` is that of the line of sight to each, where it was asked for."""

    first_bin: Ints
    first_entry: Indices
    points: Indices
    slope: NDArray[np.float32]


def build_model(
    scene: Scene, pan_bins: PanBins, cameras: Ints, detail: float, shift: Floats, *, together: bool = True
) -> Model:
    """A camera's rows are views that it has `together`, or else views that it has to choose among."""
    samples = sample_ground(scene, cameras, detail, shift)
    entries = list_entries(scene, pan_bins, samples, detail)
    if together and samples.need.max(initial=1) > 1:
        entries = _once_for_each_camera(scene, entries)
    first_bin, first_entry, points, _ = entries
    links = np.zeros(len(samples.x) + 1, np.uint32), np.empty(len(points), np.uint32)
    model = Model(
        first_bin,
        pan_bins.window,
        pan_bins.positions,
        first_entry,
        points,
        *links,
        samples.mass,
        samples.need,
    )
    _link(model)
    return model


def list_entries(
    scene: Scene, pan_bins: PanBins, samples: Samples, detail: float, *, slopes: bool = False
) -> Sightings:
    """The samples that each camera can see, by bin. `detail` is that of sight on terrain."""
    sight = scene.sight._replace(reach=np.where(scene.buried, 0.0, scene.sight.reach))
    rows = _Rows(
        np.searchsorted(samples.heights, sight.y - sight.reach),
        np.searchsorted(samples.heights, sight.y + sight.reach),
    )
    in_range = np.zeros(len(sight.x), np.int64)
    _count_in_range(sight, samples, rows, in_range)
    first_bin = offsets(pan_bins.bins)
    first_entry = np.zeros(first_bin[-1] + 1, np.uint32)
    points = np.empty(in_range.sum(), np.uint32)
    origin = np.radians(pan_bins.start + scene.north - scene.fov / 2) % TURN
    found = np.empty((2, in_range.max(initial=0)), np.uint32)
    width = np.radians(pan_bins.width)
    _bin_points(sight, samples, rows, origin, width, first_bin, first_entry, points, found)
    slope = np.zeros(first_entry[-1] if slopes else 0, np.float32)
    if scene.relief:
        from edgecov.coverage.terrain.march import Points, keep_visible

        keep_visible(
            scene, Points(samples.x, samples.y, samples.lift), first_bin, first_entry, points, detail, slope
        )
    return Sightings(first_bin, first_entry, points[: first_entry[-1]], slope[: first_entry[-1]])


def list_by_camera(scene: Scene, samples: Samples, detail: float) -> Sightings:
    """On a scene that is fixed: one bin for each camera, in the scene's order, with all that it sees."""
    entries = _once_for_each_camera(scene, list_entries(scene, make_pan_bins(scene, 1), samples, detail))
    first_entry = entries.first_entry[np.append(scene.leads, True)]
    return entries._replace(first_bin=np.arange(len(first_entry)), first_entry=first_entry)


def _once_for_each_camera(scene: Scene, entries: Sightings) -> Sightings:
    """A camera is one view of a point, however many of its stops see it."""
    if scene.leads.all():
        return entries
    owner = np.repeat(scene.owner, np.diff(entries.first_entry[entries.first_bin]))
    kept = np.sort(np.unique(owner << 32 | entries.points, return_index=True)[1])
    first_entry = np.searchsorted(kept, entries.first_entry).astype(np.uint32)
    return entries._replace(first_entry=first_entry, points=entries.points[kept])


class _Rows(NamedTuple):
    """The rows of samples that each camera's range meets."""

    first: Ints
    stop: Ints


@hot_kernel
def _chord(sight: Sight, samples: Samples, camera: int, row: int) -> tuple[int, int]:
    """The points of a row that are within the camera's range."""
    rise = samples.heights[row] - sight.y[camera]
    half = math.sqrt(max(0.0, sight.reach[camera] ** 2 - rise * rise))
    first = _first_from(samples.x, samples.first[row], samples.first[row + 1], sight.x[camera] - half)
    return first, _first_from(samples.x, first, samples.first[row + 1], sight.x[camera] + half)


@hot_kernel
def _first_from(values: Floats, low: int, high: int, wanted: float) -> int:
    while low < high:
        middle = (low + high) >> 1
        below = values[np.uint64(middle)] < wanted
        low, high = (middle + 1 if below else low), (high if below else middle)
    return low


@hot_kernel
def _count_in_range(sight: Sight, samples: Samples, rows: _Rows, counts: Ints) -> None:
    for camera in range(len(counts)):
        for row in range(rows.first[camera], rows.stop[camera]):
            first, stop = _chord(sight, samples, camera, row)
            counts[camera] += stop - first


@hot_kernel
def _bearing(east: float, north: float) -> float:
    """atan2 into [0, 2π] from a table: good to 1e-7, at a fraction of the cost."""
    across, along = abs(east), abs(north)
    ratio = 1024 * min(across, along) / max(across, along, 1e-300)
    index = int(ratio)
    angle: float = _ATAN[index] + (_ATAN[index + 1] - _ATAN[index]) * (ratio - index)
    angle = math.pi / 2 - angle if across > along else angle
    angle = math.pi - angle if north < 0 else angle
    return TURN - angle if east < 0 else angle


@hot_kernel
def _bin_points(
    sight: Sight,
    samples: Samples,
    rows: _Rows,
    origin: Floats,
    width: Floats,
    first_bin: Ints,
    first_entry: Indices,
    points: Indices,
    found: Indices,
) -> None:
    """Fills `first_entry` and `points` by a counting sort of each camera's visible points.

    `first_entry[b + 1]` holds in turn the count of bin b, its start, and once its points are placed its
    end, which is the start of bin b + 1. `piece` follows the bearing, which changes little along a row.
    """
    total = 0
    for camera in range(len(origin)):
        base, bins = first_bin[camera], first_bin[camera + 1] - first_bin[camera]
        begin, end = sight.first_piece[camera], sight.first_piece[camera + 1]
        piece, count, per_radian = begin, 0, 1 / width[camera]
        for row in range(rows.first[camera], rows.stop[camera]):
            north = samples.heights[row] - sight.y[camera]
            first, stop = _chord(sight, samples, camera, row)
            for point in range(first, stop):
                east = samples.x[point] - sight.x[camera]
                bearing = _bearing(east, north)
                while piece + 1 < end and sight.pieces[piece + 1, 0] <= bearing:
                    piece += 1
                while piece > begin and sight.pieces[piece, 0] > bearing:
                    piece -= 1
                along = bearing - origin[camera]
                index = int((along + TURN if along < 0 else along) * per_radian)
                if index < bins and sight.pieces[piece, 1] * east + sight.pieces[piece, 2] * north < 1:
                    found[0, count], found[1, count] = point, base + index + 1
                    first_entry[base + index + 1] += 1
                    count += 1
        for slot in range(base + 1, base + bins + 1):
            first_entry[slot], total = total, total + first_entry[slot]
        for index in range(count):
            slot = found[1, index]
            points[first_entry[slot]] = found[0, index]
            first_entry[slot] += 1


@hot_kernel
def _link(model: Model) -> None:
    for entry in range(len(model.points)):
        model.first_link[model.points[entry] + 1] += 1
    total = 0
    for point in range(len(model.mass)):
        viewers = model.first_link[point + 1]
        if viewers < model.need[point]:
            model.mass[point] = 0
        model.first_link[point + 1], total = total, total + viewers
    for bin_index in range(len(model.first_entry) - 1):
        for entry in range(model.first_entry[bin_index], model.first_entry[bin_index + 1]):
            slot = model.points[entry] + 1
            model.links[model.first_link[slot]] = bin_index
            model.first_link[slot] += 1
