"""Whether a camera can see one place, and in which pose. It uses no kernel, so it never waits for one."""

import contextlib
import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from edgecov.angles import angle_between, clamp, narrowed, wrap_azimuth
from edgecov.camera.axes import zoomed
from edgecov.camera.description import Camera, fields_of
from edgecov.camera.pose import Angles, Pose
from edgecov.coverage.arrays import Floats
from edgecov.coverage.edges import segments
from edgecov.coverage.mounting import obstacle_parts, place_viewpoints
from edgecov.coverage.sight import ON_TOP_OF_WALL
from edgecov.coverage.terrain.relief import FALL
from edgecov.errors import InputError
from edgecov.site.model import Site
from edgecov.site.terrain import Terrain

_STEPS_PER_CELL, _FEWEST_STEPS, _MOST_STEPS = 12, 48, 40_000
_ROOM = 5.0  # metres beside a camera in which a wall may move its viewpoint
_SHARPEST = 16.0  # times the pixels at the end of its range; more show nothing new
_SPARE = 1.02  # of a view or a range, so that the place is not on its very edge


class Line(NamedTuple):
    """From a camera to the place."""

    bearing: float  # from true north
    distance: float  # horizontal
    rise: float | None  # None with no terrain


class HiddenError(Exception):
    """Its text completes "the camera ..."."""


class Place:
    """A point on the site's plane, `lift` metres above the ground, as those `cameras` may see it."""

    def __init__(self, site: Site, x: float, y: float, lift: float, cameras: Sequence[Camera]) -> None:
        self._site, self._point, self._lift = site, np.array([x, y]), lift
        self._scale = float(site.frame.distortion((x, y))[1][0])
        corners = np.array([(x, y), *((camera.x, camera.y) for camera in cameras)])
        boxes = shapely.bounds(np.array([each.geometry for each in site.obstacles], object))
        low, high = corners.min(axis=0) - _ROOM, corners.max(axis=0) + _ROOM
        near = np.flatnonzero((boxes[:, :2] <= high).all(axis=1) & (boxes[:, 2:] >= low).all(axis=1))
        obstacles = [site.obstacles[index] for index in near.tolist()]
        shapes, filled, tops = obstacle_parts(obstacles, on_terrain=site.terrain is not None)
        self._buildings = shapely.STRtree(shapes[filled]), tops[filled]
        self._walls, shape = segments(shapes)
        self._tops = tops[shape]
        over = shapes[filled & (tops > lift)]
        around = over[shapely.contains_xy(over, x, y)]
        # On a building's wall, it can be seen from outside.
        self.is_indoors = not shapely.dwithin(
            shapely.boundary(around), shapely.Point(x, y), ON_TOP_OF_WALL
        ).all()

    def line_from(self, camera: Camera) -> Line:
        """Raises HiddenError."""
        mast = np.array([camera.height])
        (eye,), (buried,) = place_viewpoints(np.array([[camera.x, camera.y]]), mast, *self._buildings)
        east, north = (self._point - eye).tolist()
        distance, rise = max(math.hypot(east, north) / self._scale, ON_TOP_OF_WALL), None
        shares, tops = self._crossings(eye)
        if buried or np.isinf(tops).any():
            raise HiddenError("behind an obstacle")
        if terrain := self._site.terrain:
            rise = self._rise(terrain, eye, camera.height, distance, shares, tops)
        true_north = self._site.frame.distortion(eye)[0][0]
        return Line(wrap_azimuth(math.degrees(math.atan2(east, north)) - float(true_north)), distance, rise)

    def _crossings(self, eye: Floats) -> tuple[Floats, Floats]:
        """How far along the line each wall crosses it, as a share, and that wall's height."""
        (east, north), (ax, ay, bx, by) = self._point - eye, (self._walls - np.tile(eye, 2)).T
        with np.errstate(divide="ignore", invalid="ignore"):
            cross = east * (by - ay) - north * (bx - ax)
            share, along = (ax * by - ay * bx) / cross, (ax * north - ay * east) / cross
            on_wall = ON_TOP_OF_WALL * np.hypot(bx - ax, by - ay) / abs(cross)
            crosses = (share > on_wall) & (share < 1 - on_wall) & (along >= 0) & (along <= 1)
        return share[crosses], self._tops[crosses]

    def _rise(
        self, terrain: Terrain, eye: Floats, mast: float, distance: float, walls: Floats, tops: Floats
    ) -> float:
        ends = np.array([eye, self._point])
        (west, south), (east, north) = (ends.min(axis=0) - 0.5).tolist(), (ends.max(axis=0) + 0.5).tolist()
        try:  # through a copy, which uses the part that the solver keeps and never replaces it
            grid = copy.copy(terrain).grid(self._site.frame, (west, south, east, north))
        except InputError:
            raise HiddenError("across terrain that cannot be read") from None
        first, last, middle = grid.to_cells(np.array([*ends, ends.mean(axis=0)]))
        bow = 4 * middle - 2 * (first + last)  # a long line is curved on a grid of degrees

        def ground(shares: Floats) -> Floats:
            along = shares[:, None]
            return (
                grid.heights_in(first + along * (last - first + (1 - along) * bow))
                - FALL * (shares * distance) ** 2
            )

        steps = int(min(_FEWEST_STEPS + _STEPS_PER_CELL * math.dist(first, last), _MOST_STEPS))
        heights = ground(shares := np.linspace(0, 1, steps))
        start = heights[0] + mast
        rise = float(heights[-1] + self._lift - start)
        if len(walls) and (ground(walls) + tops > start + walls * rise).any():
            raise HiddenError("behind an obstacle")
        if (heights > start + shares * rise + 1e-6).any():
            raise HiddenError("behind the terrain")
        return rise


class Framing(NamedTuple):
    pose: Pose
    sharpness: float  # 1 at the end of its range, and 2 with twice the pixels to a metre
    share: float  # of the circle's width that is in view

    @property
    def worth(self) -> float:
        return math.sqrt(min(self.sharpness, _SHARPEST)) * self.share


def frame_place(camera: Camera, line: Line, radius: float) -> Framing:
    """Aimed at the place and zoomed to fit that circle, as far as its limits allow. Raises HiddenError."""
    if presets := camera.preset_poses:
        return _best_preset(camera, presets, line, radius)
    azimuth, tilt, fov = camera.nearest_allowed(round(line.bearing, 2)), camera.tilt, camera.fov
    across, upward, depth = angle_between(azimuth, line.bearing), 0.0, 0.0
    width = math.degrees(math.asin(radius / line.distance)) if radius < line.distance else 90.0
    if line.rise is not None:
        elevation, nearest = (math.degrees(math.atan2(line.rise, line.distance - r)) for r in (0, radius))
        tilt = clamp(round(elevation, 2), *camera.tilt_span)
        upward, depth = abs(elevation - tilt), abs(nearest - elevation)
    if camera.fov_min:
        wanted = 2 * min(_SPARE * across + width, 89.5)
        if camera.vfov:
            half = math.radians(min(_SPARE * upward + depth, 89.5))
            wanted = max(
                wanted, narrowed(fov, math.tan(math.radians(camera.vfov / 2)) / max(math.tan(half), 1e-9))
            )
        fov = clamp(
            round(min(wanted, narrowed(fov, _SPARE * line.distance / camera.range)), 2), *camera.fov_span
        )
    view = zoomed(fields_of(camera), fov)
    if line.distance > view["range"]:
        raise HiddenError("out of range")
    if across > fov / 2 or upward > view.get("vfov", 360) / 2:
        raise HiddenError("fixed elsewhere" if camera.fixed else "unable to point at it")
    share = min(1.0, (fov / 2 + min(width, fov / 2 - across)) / (2 * width)) if width else 1.0
    return Framing(Pose(azimuth=azimuth, tilt=tilt, fov=fov), view["range"] / line.distance, share)


def _best_preset(camera: Camera, presets: Mapping[Angles, str], line: Line, radius: float) -> Framing:
    """Of equals, the one that has the place nearest to its middle."""
    lens, found = replace(camera, presets=None, fov_min=None, fov_max=None), []
    for pose in sorted(presets, key=Angles(line.bearing).degrees_from):
        with contextlib.suppress(HiddenError):
            framing = frame_place(replace(lens.posed(pose), fixed=True), line, radius)
            found.append(framing._replace(pose={**framing.pose, "preset": presets[pose]}))
    if not found:
        raise HiddenError("without a preset that shows it")
    return max(found, key=lambda each: each.worth)
