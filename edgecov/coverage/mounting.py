"""Where a camera that is on, or inside, a building really looks from."""

from collections.abc import Sequence

import numpy as np
import shapely

from edgecov.coverage.arrays import Flags, Floats
from edgecov.coverage.edges import Geometries
from edgecov.coverage.ground import single_parts
from edgecov.site.model import Obstacle

WALL_DEPTH = 2.0  # metres inside an outline that position error can explain
_TOUCHING = 0.005
_BRACKET = 0.05  # metres off the wall; also closes the slits between buildings that share a wall


def obstacle_parts(obstacles: Sequence[Obstacle], *, on_terrain: bool) -> tuple[Geometries, Flags, Floats]:
    """Their single shapes, which of those are buildings, and their heights: infinite if nothing sees over."""
    shapes, obstacle = single_parts([each.geometry for each in obstacles])
    heights = [each.height if on_terrain and each.height is not None else np.inf for each in obstacles]
    return shapes, shapely.get_dimensions(shapes) == 2, np.array(heights)[obstacle]


def place_viewpoints(
    points: Floats, masts: Floats, buildings: shapely.STRtree, roofs: Floats
) -> tuple[Floats, Flags]:
    """The (n, 2) points with those on a wall moved just outside it, and which are too deep inside.

    A camera whose mast is higher than a building's roof stands on it, and stays where it is.
    """
    viewpoints, buried = points.copy(), np.zeros(len(points), np.bool_)
    if not len(buildings.geometries):
        return viewpoints, buried
    cameras, touched = buildings.query(shapely.points(points), "dwithin", _TOUCHING)
    touching = np.unique(cameras[masts[cameras] <= roofs[touched]])
    room = WALL_DEPTH + 10 * _BRACKET
    for index in touching:
        x, y = points[index]
        around = shapely.box(x - room, y - room, x + room, y + room)
        listed = buildings.query(around)
        near = shapely.intersection(buildings.geometries.take(listed[masts[index] <= roofs[listed]]), around)
        solid = shapely.buffer(shapely.geometrycollections(near), _BRACKET, join_style="mitre")
        way_out = shapely.shortest_line(shapely.Point(x, y), around.difference(solid))
        if way_out is None or way_out.length > WALL_DEPTH + _BRACKET:
            buried[index] = True
        else:
            viewpoints[index] = shapely.get_coordinates(way_out)[1]
    return viewpoints, buried
