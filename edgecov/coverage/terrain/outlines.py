"""The ground that each camera sees on terrain, as polygons."""

from collections.abc import Sequence

import contourpy
import numpy as np
import shapely

from edgecov.coverage.arrays import Floats, Ints
from edgecov.coverage.edges import Geometries
from edgecov.coverage.ground import rotated
from edgecov.coverage.scene import Moment, Scene
from edgecov.coverage.terrain.march import Points, keep_visible
from edgecov.site.model import Region, Site

_POINTS = 2_000_000  # for all views: finer outlines, against the time to draw a large site
_ACROSS = (24, 400)  # points across one view
_BATCH = 500_000  # points at a time, which bounds the memory


def visible_parts(site: Site, scene: Scene, views: Geometries, at: Moment) -> Geometries:
    """`views` are on the site's plane, in the scene's order. Outside the regions, the largest one holds."""
    drawn = np.flatnonzero(~shapely.is_empty(views))
    across = int(np.clip(np.sqrt(_POINTS / max(1, len(drawn))), *_ACROSS))
    regions, parts = [region for region in site.active_regions(at) if region.weight], views.copy()
    low = shapely.STRtree(
        [each.geometry for each in site.obstacles if each.height is not None and each.geometry.area]
    )
    for first in range(0, len(drawn), _BATCH // across**2):
        cameras = drawn[first : first + _BATCH // across**2]
        boxes = shapely.bounds(views[cameras])
        x, y = (np.linspace(boxes[:, axis], boxes[:, axis + 2], across, axis=1) for axis in (0, 1))
        places = np.stack(np.broadcast_arrays(x[:, None, :], y[:, :, None]), axis=-1).reshape(-1, 2)
        seen = _seen(scene, cameras, places, _lifts(scene, regions, places), across / 2).reshape(
            -1, across, across
        )
        for camera, *grid in zip(cameras, x, y, seen, strict=True):
            view = shapely.make_valid(views[camera])
            roofs = shapely.union_all(low.geometries.take(low.query(view)))  # no ground is seen under them
            parts[camera] = _polygonal(shapely.difference(_clipped(view, *grid), roofs))
    return parts


def _lifts(scene: Scene, regions: Sequence[Region], places: Floats) -> Floats:
    if not regions or len(set(scene.ground.lift[:-1])) < 2:
        return np.full(
            len(places), scene.ground.lift[0] if len(scene.ground.lift) > 1 else scene.target_height
        )
    heights = [scene.target_height if each.target_height is None else each.target_height for each in regions]
    lifts = np.full(len(places), heights[int(np.argmax([region.geometry.area for region in regions]))])
    for index in sorted(range(len(regions)), key=lambda at: (regions[at].weight, regions[at].views, -at)):
        lifts[shapely.contains_xy(regions[index].geometry, *places.T)] = heights[index]
    return lifts


def _seen(scene: Scene, cameras: Ints, places: Floats, lifts: Floats, detail: float) -> Floats:
    """1 or 0 for each of `places`, of which every camera has as many."""
    first_entry = np.zeros(len(scene.ids) + 1, np.uint32)
    first_entry[cameras + 1] = len(places) // len(cameras)
    first_entry = np.cumsum(first_entry, dtype=np.uint32)
    entries, (x, y) = np.arange(len(places), dtype=np.uint32), rotated(places).T.copy()
    points, first_bin = Points(x, y, lifts.astype(np.float32)), np.arange(len(first_entry))
    keep_visible(scene, points, first_bin, first_entry, entries, detail, points.lift[:0])
    return np.bincount(entries[: first_entry[-1]], minlength=len(places)).astype(np.float64)


def _clipped(view: shapely.Geometry, x: Floats, y: Floats, seen: Floats) -> shapely.Geometry:
    if seen.all():
        return view
    filled = contourpy.contour_generator(x, y, seen, fill_type="ChunkCombinedOffsetOffset").filled(0.5, 2)
    points, rings, shapes = (np.asarray(each[0]) for each in filled)
    if not points.ndim:
        return shapely.Polygon()
    pieces = shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, (rings, shapes))
    # The staircase of the grid is smoothed away, which also halves the corners.
    visible = shapely.simplify(shapely.MultiPolygon(list(pieces)), 0.45 * min(x[1] - x[0], y[1] - y[0]))
    return _polygonal(shapely.intersection(shapely.make_valid(visible), view))


def _polygonal(shape: shapely.Geometry) -> shapely.Geometry:
    parts = [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area]
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
