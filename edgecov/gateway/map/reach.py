"""Noticing a region or a place that no camera reaches, and the mistake that may have put it there."""

import functools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from edgecov.camera.description import Camera
from edgecov.gateway.map.current_map import Feature
from edgecov.site.frame import Floats, Frame
from edgecov.site.model import Region

_AT_A_TIME = 64  # cameras; mostly the first that is tried reaches it
_VAST = 1e12  # square metres, as metres give when they are read as degrees
_TINY = 0.1  # metres across, as degrees give when they are read as metres
_SWAPPED = "its latitude and longitude seem to be swapped"


class Reach:
    def __init__(self, cameras: Iterable[Camera], frame: Frame) -> None:
        self._cameras, self._frame = list(cameras), frame

    @functools.cached_property
    def _discs(self) -> Floats:
        return np.reshape([(each.x, each.y, each.farthest_range) for each in self._cameras], (-1, 3)).T

    def _gaps(self, shape: BaseGeometry) -> Floats:
        """From the end of each camera's range to the shape's box."""
        (x, y, reach), (west, south, east, north) = self._discs, shape.bounds
        return np.asarray(np.hypot(x - x.clip(west, east), y - y.clip(south, north)) - 1.002 * reach)

    def camera_for(self, shape: BaseGeometry) -> Camera | None:
        """One that has some of it in range. Of a vast shape, that is as good as none."""
        (x, y, reach), near = self._discs, np.flatnonzero(self._gaps(shape) <= 0)
        for some in np.array_split(near, 1 + len(near) // _AT_A_TIME) if shape.area < _VAST else ():
            if len(found := some[shapely.dwithin(shape, shapely.points(x[some], y[some]), reach[some])]):
                return self._cameras[int(found[0])]
        return None

    def mistake(self, shape: BaseGeometry) -> str | None:
        """The fault of coordinates that would explain why none reaches it."""
        frame, (west, south, east, north) = self._frame, shape.bounds
        if frame.is_local:
            small = 0 < max(east - west, north - south) < _TINY and max(map(abs, shape.bounds)) <= 180
            return "it seems to be in degrees, but the site is in local metres" if small else None
        if shape.area >= _VAST:
            return "it seems to be in metres, but the site is in degrees"
        world = frame.to_world(shapely.get_coordinates(shape))
        if abs(world[:, 0]).max() > 90 or not np.isfinite(swapped := frame.to_plane(world[:, ::-1])).all():
            return None
        nearer = max(0, self._gaps(shapely.MultiPoint(swapped)).min()) < self._gaps(shape).min() / 20
        return _SWAPPED if nearer else None

    def cause(self, shape: BaseGeometry) -> str:
        """Why none reaches it."""
        if mistake := self.mistake(shape):
            return mistake
        if shape.area >= _VAST:
            return f"it covers {shape.area / 1e6:,.0f} km²"
        x, y, reach = self._discs[:, self._gaps(shape).argmin()].tolist()
        distance = float(f"{shape.distance(shapely.Point(x, y)):.2g}")
        return f"the nearest is about {distance:,.0f} m from it, and sees {reach:,.0f} m"

    def warning(self, feature: Feature) -> str | None:
        """An obstacle out of reach does no harm, so only a mistake in its coordinates is told of."""
        shape, role = feature.geometry, type(feature).__name__.lower()
        if not self._cameras or self.camera_for(shape):
            return None
        cause = self.cause(shape) if isinstance(feature, Region) and feature.weight else self.mistake(shape)
        if cause == _SWAPPED:
            cause = f"{cause}; GeoJSON has longitude first"
        what = f"{role} {feature.name!r}" if feature.name else "a region of the map"
        return cause and f"no camera reaches {'most of ' * (shape.area >= _VAST)}{what}: {cause}"


class ReachWatch:
    """For one thread. A feature is not looked at again while the camera that reached it stays as it is."""

    def __init__(self) -> None:
        self._reached: dict[int, tuple[Feature, Camera]] = {}  # by the feature's id(), which it keeps alive

    def warnings(
        self, cameras: Mapping[str, Camera], frame: Frame, mapped: Sequence[Region], added: Sequence[Feature]
    ) -> list[str]:
        """A map may well have some regions out of reach, so those count only if all are, or by a mistake."""
        if not cameras:
            return []
        reach, known, self._reached = Reach(cameras.values(), frame), self._reached, {}
        for feature in (*mapped, *added):
            _, camera = known.get(id(feature), (None, None))
            if camera is None or cameras.get(camera.id) is not camera:
                camera = reach.camera_for(feature.geometry)
            if camera:
                self._reached[id(feature)] = feature, camera
        missed = [region for region in mapped if id(region) not in self._reached]
        if len(missed) < len(mapped):
            missed = [region for region in missed if reach.mistake(region.geometry)]
        suspects = [*missed, *(each for each in added if id(each) not in self._reached)]
        return list(dict.fromkeys(filter(None, map(reach.warning, suspects))))
