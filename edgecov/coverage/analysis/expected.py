"""The mean coverage of a plan when its cameras are not quite where, or aimed as, they say.

Errors are normal and independent between cameras. So each camera's chance of seeing each point is found
on its own, from a few dozen displaced copies of it, and the chances are then combined exactly.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgecov.camera.description import VIEW_FIELDS, Camera
from edgecov.camera.pose import Aims
from edgecov.coverage.arrays import Floats, Ints, expand, offsets
from edgecov.coverage.jit import hot_kernel
from edgecov.coverage.measure import measure
from edgecov.coverage.model import Sightings, list_entries
from edgecov.coverage.pan_bins import make_pan_bins
from edgecov.coverage.samples import sample_ground
from edgecov.coverage.scene import Moment, Scene, aimed_scene, build_scene
from edgecov.site.limits import MAX_CAMERAS
from edgecov.site.model import Site

_WORK = 4e6  # pairs of a copy and a point in its range: about 0.1 s, for an error of about 0.001
_MOST_COPIES = 2048
_FARTHEST_ERROR = 3.5  # deviations; ground that only a larger error brings into range is left out
_STRIDES = np.array([0.8566748839, 0.7338918566, 0.6287067210, 0.5385972572])  # Roberts' even sequence


def expected_coverage(site: Site, azimuths: Aims, at: Moment = None) -> float | None:
    """Under each camera's `position_error` and `azimuth_error`. None if no camera gives either."""
    if not site.has_errors:
        return None
    scene = aimed_scene(site, azimuths, at)
    aimed = scene.held
    claimed, cameras = measure(scene, aimed), [site.cameras[index] for index in scene.owner.tolist()]
    errors = np.array([(each.position_error or 0.0, each.azimuth_error or 0.0) for each in cameras])
    views = np.where(np.isnan(aimed), 0.0, scene.sight.reach**2 * scene.fov)
    if not (claimed.total and errors[views > 0].any()):
        return claimed.coverage
    share = views / views.sum()
    detail = float(np.clip(48 * (share**2).sum() ** 0.25, 10, 48))  # the errors of many cameras cancel
    copies = np.ceil(share * min(_MOST_COPIES, _WORK / (np.pi * detail**2), MAX_CAMERAS - len(share)))
    copies = np.where(errors.any(axis=1), np.maximum(copies, 1), 1).astype(np.int64) * (views > 0)

    displaced = replace(site, cameras=_copies(cameras, scene, aimed, errors, copies))
    moved = build_scene(displaced, at)
    moved = moved.fixed_at(moved.held)
    reach = (
        scene.farthest if scene.ground.within_range else scene.sight.reach + _FARTHEST_ERROR * errors[:, 0]
    )
    around = replace(scene, sight=scene.sight._replace(reach=reach))
    stretch = float(np.sqrt(share @ (reach / scene.sight.reach) ** 2))
    samples = sample_ground(around, np.arange(len(reach)), detail * min(stretch, 3.0), np.array([0.23, 0.59]))
    entries = list_entries(moved, make_pan_bins(moved, 1), samples, max(24.0, detail))
    short = np.zeros((len(samples.x), samples.need.max(initial=1)))
    short[:, 0] = 1
    _combine(entries, offsets(copies), np.argsort(moved.owner), np.zeros(len(samples.x), np.int32), short)
    unseen = (short * (np.arange(short.shape[1]) < samples.need[:, None])).sum(axis=1)
    return min(1.0, float((1 - unseen) @ samples.mass) / claimed.total)


def _copies(cameras: list[Camera], scene: Scene, aimed: Floats, errors: Floats, copies: Ints) -> list[Camera]:
    owner, turn = expand(np.zeros_like(copies), copies)
    draws = (np.random.default_rng(0).random((len(copies), 4))[owner] + turn[:, None] * _STRIDES) % 1
    radius, angle = np.sqrt(-2 * np.log1p(-draws[:, :2])) * errors[owner], 2 * np.pi * draws[:, 2:]
    east, north = radius[:, 0] * np.sin(angle[:, 0]), radius[:, 0] * np.cos(angle[:, 0])
    azimuth = aimed[owner] + radius[:, 1] * np.sin(angle[:, 1])
    posed = cameras
    if scene.lenses:
        poses = zip(cameras, scene.tilt.tolist(), scene.fov.tolist(), strict=True)
        posed = [each.posed({"azimuth": 0.0, "tilt": tilt, "fov": fov}) for each, tilt, fov in poses]
    views = [{name: getattr(each, name) for name in VIEW_FIELDS} for each in posed]
    rows = zip(owner.tolist(), east.tolist(), north.tolist(), azimuth.tolist(), strict=True)
    return [
        Camera(str(number), posed[of].x + dx, posed[of].y + dy, azimuth=to, **views[of])
        for number, (of, dx, dy, to) in enumerate(rows)
    ]


@hot_kernel
def _combine(
    entries: Sightings, first_copy: Ints, listed: Ints, tally: NDArray[np.int32], short: Floats
) -> None:
    """Invariant: `short[p, k]` is the chance that exactly k of the cameras so far see p, and `tally` is 0."""
    for camera in range(len(first_copy) - 1):
        copies = listed[first_copy[camera] : first_copy[camera + 1]]
        for copy in copies:
            for entry in range(entries.first_entry[copy], entries.first_entry[copy + 1]):
                tally[entries.points[entry]] += 1
        for copy in copies:
            for entry in range(entries.first_entry[copy], entries.first_entry[copy + 1]):
                point = entries.points[entry]
                chance, tally[point] = tally[point] / len(copies), 0
                for count in range(short.shape[1] - 1 if chance else -1, -1, -1):
                    fewer = short[point, count - 1] if count else 0.0
                    short[point, count] += chance * (fewer - short[point, count])
