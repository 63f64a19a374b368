"""Which parts of a site a picture shows, so that single views can still be told apart."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import shapely

from edgecov.camera.description import Camera
from edgecov.site.frame import Floats
from edgecov.site.model import Site

_RANGES_ACROSS = 40  # past this, a view is a few pixels
_CLOSE_UP_RANGES = 18
_GROUP_GAP = 0.04  # of the site's extent


class Window(NamedTuple):
    """A rectangle of the site's plane."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, points: Floats) -> Self:
        low, high = points.min(axis=0), points.max(axis=0)
        margin = 0.04 * (high - low).max()
        return cls(*(low - margin), *(high + margin))

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def height(self) -> float:
        return self.north - self.south

    @property
    def extent(self) -> float:
        return max(self.width, self.height)

    @property
    def middle(self) -> tuple[float, float]:
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    def holds(self, x: float, y: float, margin: float = 0.0) -> bool:
        return (
            self.west - margin <= x <= self.east + margin and self.south - margin <= y <= self.north + margin
        )

    def shaped(self, aspect: float) -> Self:
        """Grown until its height is `aspect` times its width."""
        half = max(self.width, self.height / aspect) / 2
        x, y = self.middle
        return type(self)(x - half, y - half * aspect, x + half, y + half * aspect)


class Group(NamedTuple):
    """Cameras that stand together. `close_up` is their window, or its busiest part where that is too wide."""

    cameras: int
    window: Window
    close_up: Window


def _places(cameras: Sequence[Camera]) -> Floats:
    return np.array([(camera.x, camera.y) for camera in cameras], dtype=np.float64).reshape(-1, 2)


def _reach(cameras: Sequence[Camera]) -> Window:
    places, ranges = _places(cameras), np.array([[camera.farthest_range] for camera in cameras])
    return Window.around(np.concatenate([places - ranges, places + ranges]))


def _usual_range(cameras: Sequence[Camera]) -> float:
    return float(np.mean([camera.range for camera in cameras]))


def whole(site: Site) -> Window:
    """Around the cameras and the regions, or with no regions all that the cameras reach."""
    if not site.regions:
        return _reach(site.cameras) if site.cameras else Window(-50, -50, 50, 50)
    corners = shapely.get_coordinates([region.geometry for region in site.regions])
    points = np.concatenate([corners, _places(site.cameras)])
    window = Window.around(points)
    walls = shapely.get_coordinates([obstacle.geometry for obstacle in site.obstacles])
    with_walls = Window.around(np.concatenate([points, walls]))  # a room should not lose one
    return with_walls if with_walls.extent < 1.3 * window.extent else window


def groups(site: Site) -> list[Group]:
    """Largest first. None where the whole site can be shown at once."""
    extent = whole(site).extent
    if not site.cameras or extent <= _RANGES_ACROSS * _usual_range(site.cameras):
        return []
    if site.regions:
        shapes = [region.geometry for region in site.regions]
        watched = Window.around(shapely.get_coordinates(shapes))
        points, reach = shapely.points(_places(site.cameras)), [each.farthest_range for each in site.cameras]
        near = np.unique(shapely.STRtree(shapes).query(points, "dwithin", reach)[0])
        site = replace(site, cameras=[site.cameras[index] for index in near.tolist()])  # the rest are idle
        if not site.cameras:
            return [Group(0, watched, watched)]
        if whole(site).extent <= _RANGES_ACROSS * _usual_range(site.cameras):
            return [Group(len(near), whole(site), whole(site))]
    places = _places(site.cameras)
    cells, cell_of = np.unique(np.floor(places / (_GROUP_GAP * extent)), axis=0, return_inverse=True)
    islands = shapely.get_parts(shapely.union_all(shapely.box(*(cells - 0.6).T, *(cells + 0.6).T)))
    found = []
    for island in islands:
        inside = shapely.contains_xy(island, cells)[cell_of.ravel()]
        cameras = [site.cameras[index] for index in np.flatnonzero(inside).tolist()]
        window = _reach(cameras)
        fits = window.extent <= _RANGES_ACROSS * _usual_range(cameras)
        found.append(Group(len(cameras), window, window if fits else _busiest(cameras)))
    return sorted(found, key=lambda group: -group.cameras)


def _busiest(cameras: Sequence[Camera]) -> Window:
    """Where most cameras can turn."""
    half = _CLOSE_UP_RANGES * _usual_range(cameras) / 2
    places = _places([camera for camera in cameras if not camera.fixed] or cameras)
    cells = np.floor(places / half)
    ((busiest, _),) = Counter(map(tuple, cells.tolist())).most_common(1)
    x, y = places[(cells == busiest).all(axis=1)].mean(axis=0)
    return Window(x - half, y - 0.75 * half, x + half, y + 0.75 * half)
