"""What the page needs to draw a camera's view at any azimuth: its place, true north, and its horizon."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from edgecov.camera.description import Camera, see_alike
from edgecov.camera.pose import Angles, Stops, StopsById
from edgecov.errors import InputError
from edgecov.site.model import Site

_HORIZON_TOLERANCE = 0.001  # of the range
_FINELY = 200  # on terrain, more cameras than this at once get coarse outlines, which later calls refine
_whole_site = attrgetter("frame", "terrain", "regions")  # a change to these bears on every camera


class CameraRow(NamedTuple):
    x: float
    y: float
    range: float  # in plane metres
    fov: float
    north: float  # the bearing of true north on the plane
    horizon: list[list[float]] | None  # flat rings about the camera, in ranges; None if nothing cuts it
    farthest: float  # its range when zoomed in


class StopViews:
    """A cache of the cameras that stand for stops with a tilt or zoom of their own."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[Camera, Stops, list[Camera]]] = {}

    def of(self, cameras: Sequence[Camera], tours: StopsById) -> dict[str, list[Camera]]:
        known, self._known = self._known, {}
        for camera in (each for each in cameras if each.id in tours):
            old, stops = known.get(camera.id), tours[camera.id]
            if old is None or old[0] is not camera or old[1] != stops:
                old = camera, stops, [at_lens(camera, stop) for stop in stops]
            self._known[camera.id] = old
        return {name: views for name, (*_, views) in self._known.items()}


def at_lens(camera: Camera, stop: Angles) -> Camera:
    if stop[1:] == (camera.tilt, camera.fov):
        return camera
    return replace(camera.posed(stop._replace(azimuth=None)), id=f"{camera.id}/{stop.tilt}/{stop.fov}")


class CameraRows:
    """A cache: a camera is worked out again only when it changes, or something that cuts its view does."""

    def __init__(self) -> None:
        self._site = Site()
        self._known: dict[str, tuple[Camera, CameraRow]] = {}
        self._coarse: list[str] = []

    def use_map(self, site: Site) -> None:
        before, after = ({id(each): each.geometry for each in its.obstacles} for its in (self._site, site))
        changed = [
            geometry for key, geometry in (before | after).items() if (key in before) != (key in after)
        ]
        if not (site.terrain and any(region.target_height is not None for region in site.regions)):
            site = replace(site, regions=())  # they then have no bearing on sight
        if _whole_site(site) != _whole_site(self._site):
            self._known = {}
        elif changed and self._known:
            ids, rows = list(self._known), [row for _, row in self._known.values()]
            places = shapely.points([(row.x, row.y) for row in rows])
            near, _ = shapely.STRtree(changed).query(places, "dwithin", [row.range for row in rows])
            for index in set(near.tolist()):
                del self._known[ids[index]]
        self._site = site

    def rows(self, cameras: Sequence[Camera]) -> dict[str, CameraRow]:
        known = self._known
        new = {c.id: c for c in cameras if c.id not in known or not see_alike(known[c.id][0], c)}
        if self._site.terrain and len(new) > _FINELY:
            self._coarse = list(dict.fromkeys([*self._coarse, *new]))
        elif self._coarse:
            room = max(0, _FINELY - len(new))
            new = {node: known[node][0] for node in self._coarse[:room] if node in known} | new
            del self._coarse[:room]
        if new:
            known |= self._work_out(list(new.values()))
        self._known = {camera.id: known[camera.id] for camera in cameras}
        return {node: row for node, (_, row) in self._known.items()}

    def _work_out(self, cameras: list[Camera]) -> dict[str, tuple[Camera, CameraRow]]:
        cut = _horizons(self._site, cameras) if self._site.obstacles or self._site.terrain else {}
        norths, scales = self._site.frame.distortion([(camera.x, camera.y) for camera in cameras])
        rows = {}
        for camera, north, scale in zip(cameras, norths.tolist(), scales.tolist(), strict=True):
            reach = camera.range * scale
            horizon = _unit_rings(cut[camera.id], camera, reach) if camera.id in cut else None
            farthest = round(camera.farthest_range * scale, 3)
            x, y, reach, north = (round(value, 3) for value in (camera.x, camera.y, reach, north))
            rows[camera.id] = (camera, CameraRow(x, y, reach, camera.fov, north, horizon, farthest))
        return rows


def _horizons(site: Site, cameras: list[Camera]) -> dict[str, BaseGeometry]:
    from edgecov.coverage import horizons  # loads numba, which the server need not wait for

    try:  # on a copy of the terrain, which uses the part that the solver keeps and never replaces it
        return horizons(replace(site, cameras=cameras, terrain=copy.copy(site.terrain)))
    except InputError:  # one camera far astray must not take the map with it
        if len(cameras) == 1:
            return horizons(replace(site, cameras=cameras, terrain=None))
        half = len(cameras) // 2
        return _horizons(site, cameras[:half]) | _horizons(site, cameras[half:])


def _unit_rings(horizon: BaseGeometry, camera: Camera, reach: float) -> list[list[float]]:
    parts = shapely.get_parts(horizon.simplify(reach * _HORIZON_TOLERANCE))
    rings = shapely.get_rings(
        shapely.orient_polygons(parts)
    )  # holes wind the other way, so stops can overlap
    about_camera = (shapely.get_coordinates(ring) - (camera.x, camera.y) for ring in rings)
    return [(ring / reach).round(4).ravel().tolist() for ring in about_camera]
