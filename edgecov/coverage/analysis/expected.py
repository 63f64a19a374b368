"""The mean coverage of a plan when its cameras are not quite where, or aimed as, they say.

Errors are normal and independent between cameras. So each camera's chance of seeing each point is found
on its own, from a few dozen displaced copies of it, and the chances are then combined exactly.
"""

from dataclasses import replace

import numpy as np

from edgecov.camera.description import VIEW_FIELDS, Camera
from edgecov.camera.pose import Aims, Angles, Stops, StopsById
from edgecov.coverage.analysis.chances import detail_for, mean_mass
from edgecov.coverage.arrays import Floats, Ints, expand, offsets
from edgecov.coverage.measure import measure
from edgecov.coverage.model import list_by_camera
from edgecov.coverage.samples import sample_ground
from edgecov.coverage.scene import Moment, aimed_scene, build_scene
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
    claimed, leads = measure(scene, scene.held), np.flatnonzero(scene.leads)
    cameras = [site.cameras[index] for index in scene.owner[leads].tolist()]
    errors = np.array([(each.position_error or 0.0, each.azimuth_error or 0.0) for each in cameras])
    areas = np.where(np.isnan(scene.held), 0.0, scene.sight.reach**2 * scene.fov)
    views = np.add.reduceat(areas, leads)
    if not (claimed.total and errors[views > 0].any()):
        return claimed.coverage
    detail = detail_for(views)
    affordable = _WORK / (np.pi * detail**2) * len(leads) / len(areas)
    copies = np.ceil(views / views.sum() * min(_MOST_COPIES, affordable, MAX_CAMERAS - len(views)))
    copies = np.where(errors.any(axis=1), np.maximum(copies, 1), 1).astype(np.int64) * (views > 0)

    displaced, stops = _copies(cameras, scene.stops(scene.held), errors, copies)
    moved = build_scene(replace(site, cameras=displaced, max_stops=None, revisit=None), at, stops)
    moved = moved.fixed_at(moved.held)
    slack = _FARTHEST_ERROR * errors[np.cumsum(scene.leads) - 1, 0]
    reach = scene.farthest if scene.ground.within_range else scene.sight.reach + slack
    around = replace(scene, sight=scene.sight._replace(reach=reach))
    stretch = float(np.sqrt(areas @ (reach / scene.sight.reach) ** 2 / areas.sum()))
    samples = sample_ground(around, np.arange(len(reach)), detail * min(stretch, 3.0), np.array([0.23, 0.59]))
    entries, listed = list_by_camera(moved, samples, max(24.0, detail)), np.argsort(moved.owner[moved.leads])
    return min(
        1.0, mean_mass(samples, entries, offsets(copies), listed, 1 / np.maximum(copies, 1)) / claimed.total
    )


def _copies(
    cameras: list[Camera], stops: StopsById, errors: Floats, copies: Ints
) -> tuple[list[Camera], dict[str, Stops]]:
    """All the stops of one copy share its errors."""
    owner, turn = expand(np.zeros_like(copies), copies)
    draws = (np.random.default_rng(0).random((len(copies), 4))[owner] + turn[:, None] * _STRIDES) % 1
    radius, angle = np.sqrt(-2 * np.log1p(-draws[:, :2])) * errors[owner], 2 * np.pi * draws[:, 2:]
    east, north = radius[:, 0] * np.sin(angle[:, 0]), radius[:, 0] * np.cos(angle[:, 0])
    views = [
        {name: getattr(each, name) for name in VIEW_FIELDS} | ({"fov_min": each.fov} if each.zooms else {})
        for each in cameras
    ]
    displaced, turned = list[Camera](), {}
    rows = zip(
        owner.tolist(),
        east.tolist(),
        north.tolist(),
        (radius[:, 1] * np.sin(angle[:, 1])).tolist(),
        strict=True,
    )
    for of, dx, dy, error in rows:
        camera, name = cameras[of], str(len(displaced))
        displaced.append(Camera(name, camera.x + dx, camera.y + dy, **views[of]))
        turned[name] = tuple(Angles(azimuth + error, tilt, fov) for azimuth, tilt, fov in stops[camera.id])
    return displaced, turned
