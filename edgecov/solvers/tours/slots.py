"""From the stops that cameras hold to a slot for each that they may have, and back."""

from dataclasses import replace

import numpy as np

from edgecov.camera.description import Camera
from edgecov.camera.pose import Angles, Stops, StopsById
from edgecov.camera.tours import clockwise, fitted
from edgecov.coverage.arrays import Floats
from edgecov.coverage.scene import Scene
from edgecov.solvers.request import Request


def with_slots(request: Request, scene: Scene, start: Floats) -> tuple[Scene, Floats]:
    """As `Request.confined`, and the nearest start that is allowed. A slot that is off has no azimuth."""
    scene = scene.allowed()
    held, stops = scene.stops(scene.held), scene.stops(start)
    choosers = _choosers(scene)
    stops |= {
        camera.id: fitted(camera, stops[camera.id], most, request.site.revisit) for camera, most in choosers
    }
    scene = scene.at_stops(stops)
    scene = request.confined(scene, scene.held)
    slots = {c.id: _with_spares(stops[c.id], most) for c, most in _choosers(scene)}
    scene = scene.at_choices(slots)
    rows = list(
        zip(scene.ids, map(Angles, scene.held.tolist(), scene.tilt.tolist(), scene.fov.tolist()), strict=True)
    )
    start, home = (
        np.where([pose in listed.get(name, ()) for name, pose in rows], scene.held, np.nan)
        for listed in (stops, held)
    )
    return replace(scene, held=np.where(np.isnan(start), np.nan, home)), start


def as_tours(scene: Scene, azimuths: Floats, initial: StopsById, revisit: float | None) -> Scene:
    """It holds a row for each slot that is on, in the order visited. An unchanged tour keeps its order."""
    stops = scene.stops(azimuths)
    for camera, most in _choosers(scene):
        own, before = stops[camera.id], initial[camera.id]
        own = before if set(own) == set(before) else clockwise(camera, own)
        stops[camera.id] = fitted(camera, own, most, revisit, before)
    return scene.at_stops(stops)


def _choosers(scene: Scene) -> list[tuple[Camera, int]]:
    """The cameras that are not held, with the most stops that each may have."""
    assert scene.touring is not None
    leads = scene.leads & (scene.touring.most > 0)
    return list(zip(scene.touring.camera[leads], scene.touring.most[leads].tolist(), strict=True))


def _with_spares(stops: Stops, most: int) -> Stops:
    return stops + (stops[0]._replace(azimuth=None),) * (most - len(stops))
