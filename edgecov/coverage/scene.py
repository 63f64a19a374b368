"""A site at one moment, as arrays on a rotated plane: the input of everything else in this package."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, time
from typing import Any

import numpy as np
import shapely

from edgecov.camera.pose import Aims, Angles, Stops, StopsById, as_stops
from edgecov.coverage.arrays import Flags, Floats, Ints
from edgecov.coverage.edges import segments
from edgecov.coverage.ground import ROTATION, Ground, lay_ground, rotated
from edgecov.coverage.lenses import UNLIMITED, Lenses, read_lenses
from edgecov.coverage.mounting import obstacle_parts, place_viewpoints
from edgecov.coverage.sight import Outlines, Sight, outline_views, trace_sight
from edgecov.coverage.terrain.relief import Relief, lay_relief
from edgecov.coverage.touring import Touring, read_touring
from edgecov.errors import InputError
from edgecov.site.model import Site

Moment = datetime | time | None


@dataclass(frozen=True)
class Scene:
    """A row is one view of a camera. Angles are degrees from true north.

    A camera's rows follow each other, and neighbours lie together in memory.
    `sight`, `fov`, `vfov` and `tilt` are at one tilt and zoom of each view, and `posed` gives others.
    """

    ids: list[str]  # of each row's camera
    owner: Ints  # that camera's index in the site
    sight: Sight
    fov: Floats
    vfov: Floats
    tilt: Floats
    farthest: Floats  # the reach when zoomed in all the way
    north: Floats  # the bearing of true north on the plane
    pan_start: Floats
    pan_width: Floats  # 0: fixed; 360: free
    pan_end: Floats  # as given, where start + width would be off by a rounding
    held: Floats  # the azimuth; NaN where unknown
    buried: Flags  # deep inside a building, and so blind
    ground: Ground
    building_sides: Floats
    walls: tuple[Floats, Flags]  # those that nothing sees over, and which of them have two sides
    curvature: float
    target_height: float
    lenses: Lenses | None  # None with neither terrain nor zoom
    relief: Relief | None
    touring: Touring | None  # None where each camera has one view, which it may choose freely

    @property
    def leads(self) -> Flags:
        """The first row of each camera."""
        return np.not_equal(np.diff(self.owner, prepend=-1), 0)

    @property
    def view_area(self) -> Floats:
        """On the plane, with nothing in the way."""
        return np.where(self.buried, 0.0, self.sight.reach**2 * np.radians(self.fov) / 2)

    def true_area(self, x: Floats, y: Floats) -> Floats | float:
        """Square metres of ground in a square metre of the plane there."""
        return (1 + self.curvature * (x * x + y * y)) ** -2 if self.curvature else 1.0

    def rows_of(self, ids: Container[str]) -> Flags:
        return np.array([name in ids for name in self.ids], np.bool_)

    def aligned(self, azimuths: Mapping[str, float]) -> Floats:
        """In the scene's order, with NaN for a camera that is left out."""
        return np.array([azimuths.get(name) for name in self.ids], np.float64)

    def posed(self, tilt: Floats, fov: Floats) -> "Scene":
        if self.lenses is None:
            return replace(self, tilt=tilt)
        reach, vfov = self.lenses.zoomed(fov)
        return replace(self, sight=self._reaching(reach), fov=fov, vfov=vfov, tilt=tilt)

    def allowed(self) -> "Scene":
        """At the nearest tilts and zooms within the limits. A view that this moves holds no azimuth."""
        if (lenses := self.lenses) is None:
            return self
        tilt = self.tilt.clip(lenses.tilt_min, lenses.tilt_max)
        fov = self.fov.clip(lenses.fov_min, lenses.fov_max)
        if self.touring:  # presets need no limits
            tilt, fov = np.where(self.touring.has_presets, (self.tilt, self.fov), (tilt, fov))
        held = np.where((tilt == self.tilt) & (fov == self.fov), self.held, np.nan)
        return replace(self.posed(tilt, fov), held=held)

    def widest(self) -> "Scene":
        """Each view holds all that the camera could see at that azimuth, at any tilt and zoom."""
        if (lenses := self.lenses) is None:
            return self
        vfov = np.minimum(UNLIMITED, lenses.zoomed(lenses.fov_max)[1] + lenses.tilt_max - lenses.tilt_min)
        sight = self._reaching(lenses.zoomed(lenses.fov_min)[0])
        return replace(
            self, sight=sight, fov=lenses.fov_max, vfov=vfov, tilt=(lenses.tilt_min + lenses.tilt_max) / 2
        )

    def holding(self, held: Flags, azimuths: Floats) -> "Scene":
        """With those rows kept to their `azimuths`, and to the tilt and zoom that they have here."""
        return replace(
            self,
            pan_start=np.where(held, azimuths, self.pan_start),
            pan_width=np.where(held, 0.0, self.pan_width),
            lenses=self.lenses and self.lenses.holding(held, self.tilt, self.fov),
            touring=self.touring and self.touring.holding(held),
        )

    def at_stops(self, stops: StopsById) -> "Scene":
        """Those cameras hold these whole poses, with a row for each, in place of their own."""
        rows, poses = list[int](), list[Any]()
        own = zip(self.ids, self.leads.tolist(), self.held, self.tilt, self.fov, strict=True)
        for row, (name, leads, *pose) in enumerate(own):
            new = [pose] if name not in stops else stops[name] if leads else ()
            rows += [row] * len(new)
            poses += new
        held, tilt, fov = np.array(poses, np.float64).reshape(-1, 3).T.copy()
        return replace(self.take(np.array(rows, np.int64)).posed(tilt, fov), held=held)

    def at_choices(self, stops: StopsById | None = None) -> "Scene":
        """A camera that is not held gets a fixed row for each of its presets; or else `stops`, or one row."""
        if (touring := self.touring) is None:
            return self
        leads = np.flatnonzero(self.leads & (touring.most > 0)).tolist()
        firsts = {self.ids[row]: (Angles(self.held[row], self.tilt[row], self.fov[row]),) for row in leads}
        presets = {
            each.id: tuple(each.preset_poses) for each in touring.camera[self.leads & touring.has_presets]
        }
        scene = self.at_stops({**firsts, **(stops or {}), **presets})
        assert scene.touring is not None
        return replace(scene.holding(scene.touring.has_presets, scene.held), touring=scene.touring)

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
            touring=self.touring and Touring._make(column[rows] for column in self.touring),
        )

    def fixed_at(self, azimuths: Floats) -> "Scene":
        """No camera can move, and one with no azimuth sees nothing."""
        still, absent = np.zeros(len(azimuths)), np.isnan(azimuths)
        return replace(
            self,
            pan_start=np.nan_to_num(azimuths),
            pan_width=still,
            buried=self.buried | absent,
            lenses=None,
            touring=None,
        )

    def _reaching(self, reach: Floats) -> Sight:
        same = np.array_equal(reach, self.sight.reach)
        return self.sight if same else trace_sight(self.sight.x, self.sight.y, reach, *self.walls)

    def stops(self, azimuths: Floats) -> dict[str, Stops]:
        """Each camera's views as poses, in the site's order. One with no azimuth is left out."""
        rows, found = np.argsort(self.owner, kind="stable"), dict[str, Stops]()
        rows = rows[~np.isnan(azimuths[rows])]
        poses = map(Angles, *(column[rows].tolist() for column in (azimuths, self.tilt, self.fov)))
        for row, pose in zip(rows.tolist(), poses, strict=True):
            found[self.ids[row]] = (*found.get(self.ids[row], ()), pose)
        return found

    def outline(self, azimuths: Floats) -> tuple[Ints, Outlines]:
        """The rows that have an azimuth and can see, and their outlines."""
        cameras = np.flatnonzero(~np.isnan(azimuths) & ~self.buried)
        width = self.fov[cameras]
        start = azimuths[cameras] + self.north[cameras] - width / 2
        return cameras, outline_views(self.sight, cameras, np.radians(start), np.radians(width))


def has_poses(site: Site) -> bool:
    """Whether tilt or zoom counts on it."""
    return site.terrain is not None or any(camera.zooms for camera in site.cameras)


def aimed_scene(site: Site, aims: Aims, at: Moment = None) -> Scene:
    """A camera that `aims` leaves out sees nothing."""
    return build_scene(site, at, {camera.id: as_stops(aims.get(camera.id)) for camera in site.cameras})


def build_scene(site: Site, at: Moment = None, stops: StopsById | None = None) -> Scene:
    """It has a row for each of a camera's `stops`. A camera with none holds what describes it."""
    # A generator, since a list of this many tuples would set off the garbage collector within the budget.
    rows = (
        (c.x, c.y, c.height, number, c.range, c.fov, c.tilt, *c.pan_arc, c.pan_max, *pose)
        for number, c in enumerate(site.cameras)
        for pose in (stops and stops.get(c.id)) or c.tour or ((c.azimuth, None, None),)
    )
    table = np.fromiter(rows, np.dtype((np.float64, 13))).view(np.float64)
    shapes, filled, tops = obstacle_parts(site.obstacles, on_terrain=site.terrain is not None)
    viewpoints, buried = place_viewpoints(
        table[:, :2], table[:, 2], shapely.STRtree(shapes[filled]), tops[filled]
    )
    north, scale = site.frame.distortion(table[:, :2])
    x, y = rotated(viewpoints).T
    band = 4 * float(table[np.diff(table[:, 3], prepend=-1) > 0, 4].mean()) if len(table) else 1.0
    order = np.lexsort((x, np.floor(y / band)))
    mast, numbers, reach, fov, own_tilt, *arc, held, tilt, zoom = np.ascontiguousarray(table[order, 2:].T)
    x, y, reach, owner = x[order], y[order], reach * scale[order], numbers.astype(np.int64)
    cameras = [site.cameras[number] for number in owner.tolist()]
    sides, side_shape = segments(shapes)
    sides, low = rotated(sides), np.isfinite(tops[side_shape])
    walls = sides[~low], ~filled[side_shape[~low]]
    tilt, zoom = np.where(np.isnan(tilt), own_tilt, tilt), np.where(np.isnan(zoom), fov, zoom)
    if (infinite := np.isinf(held)).any():
        raise InputError(f"camera {cameras[int(infinite.argmax())].id!r}: the azimuth is infinite")
    lenses = relief = None
    vfov, farthest = np.full(len(x), UNLIMITED), reach
    if has_poses(site):
        lenses = read_lenses(cameras, reach, tilt, zoom, on_terrain=site.terrain is not None)
        farthest = np.maximum(reach, lenses.zoomed(lenses.fov_min)[0])
        fov, (reach, vfov) = zoom, lenses.zoomed(zoom)
    if site.terrain:
        low_walls = np.column_stack([sides[low], tops[side_shape[low]]])
        patches, own = site.terrain.in_reach(site)
        relief = lay_relief(patches, own[owner], x, y, farthest, mast, low_walls)
    return Scene(
        ids=[camera.id for camera in cameras],
        owner=owner,
        sight=trace_sight(x, y, reach, *walls),
        fov=fov,
        vfov=vfov,
        tilt=tilt,
        farthest=farthest,
        north=north[order] + np.degrees(ROTATION),
        pan_start=arc[0],
        pan_width=arc[1],
        pan_end=arc[2],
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
        touring=read_touring(site, owner) if len(owner) > len(site.cameras) or site.has_tours else None,
    )
