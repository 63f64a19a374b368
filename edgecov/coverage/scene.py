"""A site at one moment, as arrays on a rotated plane: the input of everything else in this package."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, time
from typing import Any

import numpy as np
import shapely

from edgecov.camera.pose import Pose
from edgecov.coverage.arrays import Flags, Floats, Ints
from edgecov.coverage.edges import segments
from edgecov.coverage.ground import ROTATION, Ground, lay_ground, rotated, single_parts
from edgecov.coverage.lenses import UNLIMITED, Lenses, read_lenses
from edgecov.coverage.mounting import place_viewpoints
from edgecov.coverage.sight import Outlines, Sight, outline_views, trace_sight
from edgecov.coverage.terrain.relief import Relief, lay_relief
from edgecov.errors import InputError
from edgecov.site.model import Site

Moment = datetime | time | None
Aims = Mapping[str, float | Pose | None]  # by id: an azimuth, or a whole pose


@dataclass(frozen=True)
class Scene:
    """Cameras are ordered so that neighbours lie together in memory. Angles are degrees from true north.

    `sight`, `fov`, `vfov` and `tilt` are at one tilt and zoom of each camera, and `posed` gives others.
    """

    ids: list[str]
    order: Ints  # each camera's index in the site
    sight: Sight
    fov: Floats
    vfov: Floats
    tilt: Floats
    farthest: Floats  # the reach when zoomed in all the way
    north: Floats  # the bearing of true north on the plane
    pan_start: Floats
    pan_width: Floats  # 0: fixed; 360: free
    pan_end: Floats  # as given, where start + width would be off by a rounding
    held: Floats  # NaN where unknown
    buried: Flags  # deep inside a building, and so blind
    ground: Ground
    building_sides: Floats
    walls: tuple[Floats, Flags]  # those that nothing sees over, and which of them have two sides
    curvature: float
    target_height: float
    lenses: Lenses | None  # None with neither terrain nor zoom
    relief: Relief | None

    @property
    def view_area(self) -> Floats:
        """On the plane, with nothing in the way."""
        return np.where(self.buried, 0.0, self.sight.reach**2 * np.radians(self.fov) / 2)

    def true_area(self, x: Floats, y: Floats) -> Floats | float:
        """Square metres of ground in a square metre of the plane there."""
        return (1 + self.curvature * (x * x + y * y)) ** -2 if self.curvature else 1.0

    def aligned(self, aims: Aims) -> Floats:
        """The azimuths in the scene's order, with NaN for a camera that is left out."""
        given = [aims.get(name) for name in self.ids]
        values = np.array([each["azimuth"] if isinstance(each, dict) else each for each in given], np.float64)
        if np.isinf(values).any():
            raise InputError(f"camera {self.ids[int(np.isinf(values).argmax())]!r}: the azimuth is infinite")
        return values

    def aimed(self, aims: Aims) -> tuple["Scene", Floats]:
        """The scene at the tilts and zooms among `aims`, and their azimuths."""
        tilt, fov = self.tilt.copy(), self.fov.copy()
        for index, name in enumerate(self.ids if self.lenses else ()):
            if isinstance(pose := aims.get(name), dict):
                tilt[index], fov[index] = pose.get("tilt", tilt[index]), pose.get("fov", fov[index])
                zoomed = fov[index] != self.fov[index]
                if not abs(tilt[index]) <= 90 or (
                    zoomed and not (fov[index] > 0 and max(fov[index], self.fov[index]) < 180)
                ):
                    raise InputError(
                        f"camera {name!r}: it cannot take tilt {tilt[index]:g} and fov {fov[index]:g}"
                    )
        return self.posed(tilt, fov), self.aligned(aims)

    def posed(self, tilt: Floats, fov: Floats) -> "Scene":
        if self.lenses is None:
            return self
        reach, vfov = self.lenses.zoomed(fov)
        return replace(self, sight=self._reaching(reach), fov=fov, vfov=vfov, tilt=tilt)

    def widest(self) -> "Scene":
        """Each view holds all that the camera could see at that azimuth, at any tilt and zoom."""
        if (lenses := self.lenses) is None:
            return self
        vfov = np.minimum(UNLIMITED, lenses.zoomed(lenses.fov_max)[1] + lenses.tilt_max - lenses.tilt_min)
        sight = self._reaching(lenses.zoomed(lenses.fov_min)[0])
        return replace(
            self, sight=sight, fov=lenses.fov_max, vfov=vfov, tilt=(lenses.tilt_min + lenses.tilt_max) / 2
        )

    def holding(self, cameras: Ints, azimuths: Floats) -> "Scene":
        """With those cameras kept to their `azimuths`, and to the tilt and zoom that they have here."""
        held, lenses = np.isin(np.arange(len(azimuths)), cameras), self.lenses
        return replace(
            self,
            pan_start=np.where(held, azimuths, self.pan_start),
            pan_width=np.where(held, 0.0, self.pan_width),
            lenses=lenses and lenses.holding(held, self.tilt, self.fov),
        )

    def take(self, rows: Ints) -> "Scene":
        """Only those rows, on the same ground."""
        arrays: dict[str, Any] = {k: v[rows] for k, v in vars(self).items() if getattr(v, "ndim", 0) == 1}
        return replace(
            self,
            **arrays,
            ids=[self.ids[row] for row in rows.tolist()],
            sight=trace_sight(self.sight.x[rows], self.sight.y[rows], self.sight.reach[rows], *self.walls),
            lenses=self.lenses and Lenses._make(column[rows] for column in self.lenses),
            relief=self.relief and self.relief.take(rows),
        )

    def fixed_at(self, azimuths: Floats) -> "Scene":
        """No camera can move, and one with no azimuth sees nothing."""
        still, absent = np.zeros(len(azimuths)), np.isnan(azimuths)
        return replace(
            self, pan_start=np.nan_to_num(azimuths), pan_width=still, buried=self.buried | absent, lenses=None
        )

    def _reaching(self, reach: Floats) -> Sight:
        same = np.array_equal(reach, self.sight.reach)
        return self.sight if same else trace_sight(self.sight.x, self.sight.y, reach, *self.walls)

    def poses(self, azimuths: Floats) -> dict[str, Pose] | None:
        """In the site's order."""
        if self.lenses is None:
            return None
        rows = np.column_stack([azimuths, self.tilt, self.fov]).tolist()
        by_site = ((self.ids[index], rows[index]) for index in np.argsort(self.order).tolist())
        return {name: Pose(azimuth=azimuth, tilt=tilt, fov=fov) for name, (azimuth, tilt, fov) in by_site}

    def by_id(self, azimuths: Floats) -> dict[str, float]:
        """In the site's order."""
        values = azimuths.tolist()
        return {self.ids[index]: values[index] for index in np.argsort(self.order).tolist()}

    def outline(self, azimuths: Floats) -> tuple[Ints, Outlines]:
        """The cameras that have an azimuth and can see, and the outlines of their views."""
        cameras = np.flatnonzero(~np.isnan(azimuths) & ~self.buried)
        width = self.fov[cameras]
        start = azimuths[cameras] + self.north[cameras] - width / 2
        return cameras, outline_views(self.sight, cameras, np.radians(start), np.radians(width))


def build_scene(site: Site, at: Moment = None) -> Scene:
    # A generator, since a list of this many tuples would set off the garbage collector within the budget.
    rows = (
        (c.x, c.y, c.range, c.fov, c.azimuth, *c.pan_arc, c.pan_max, c.height, c.fov_min)
        for c in site.cameras
    )
    table = np.fromiter(rows, np.dtype((np.float64, 10)), len(site.cameras)).view(np.float64)
    shapes, owner = single_parts([obstacle.geometry for obstacle in site.obstacles])
    heights = [each.height if site.terrain and each.height is not None else np.inf for each in site.obstacles]
    filled, tops = shapely.get_dimensions(shapes) == 2, np.array(heights)[owner]
    viewpoints, buried = place_viewpoints(
        table[:, :2], table[:, 8], shapely.STRtree(shapes[filled]), tops[filled]
    )
    north, scale = site.frame.distortion(table[:, :2])
    x, y = rotated(viewpoints).T
    band = 4 * float(table[:, 2].mean()) if len(table) else 1.0
    order = np.lexsort((x, np.floor(y / band)))
    _, _, reach, fov, held, pan_start, pan_width, pan_end, mast, zooms = np.ascontiguousarray(table[order].T)
    x, y, reach = x[order], y[order], reach * scale[order]
    sides, side_shape = segments(shapes)
    sides, low = rotated(sides), np.isfinite(tops[side_shape])
    walls = sides[~low], ~filled[side_shape[~low]]
    lenses = relief = None
    if site.terrain or not np.isnan(zooms).all():
        cameras = [site.cameras[index] for index in order.tolist()]
        lenses = read_lenses(cameras, reach, on_terrain=site.terrain is not None)
    farthest = np.maximum(reach, lenses.zoomed(lenses.fov_min)[0]) if lenses else reach
    if site.terrain:
        low_walls = np.column_stack([sides[low], tops[side_shape[low]]])
        relief = lay_relief(site.terrain.under(site), x, y, farthest, mast, low_walls)
    return Scene(
        ids=[site.cameras[index].id for index in order.tolist()],
        order=order,
        sight=trace_sight(x, y, reach, *walls),
        fov=fov,
        vfov=lenses.vfov if lenses else np.full(len(x), UNLIMITED),
        tilt=lenses.tilt if lenses else np.zeros(len(x)),
        farthest=farthest,
        north=north[order] + np.degrees(ROTATION),
        pan_start=pan_start,
        pan_width=pan_width,
        pan_end=pan_end,
        held=held,
        buried=buried[order],
        ground=lay_ground(
            site.active_regions(at) if site.regions else None, site.target_height if relief else None
        ),
        building_sides=sides[filled[side_shape]],
        walls=walls,
        curvature=site.frame.curvature,
        target_height=site.target_height,
        lenses=lenses,
        relief=relief,
    )
