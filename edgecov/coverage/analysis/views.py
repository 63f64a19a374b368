"""Views as polygons in the site's metres, for drawing and export."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from edgecov.camera.pose import Aims
from edgecov.coverage.arrays import Floats, expand
from edgecov.coverage.ground import ROTATION, rotated
from edgecov.coverage.scene import Moment, Scene, aimed_scene, build_scene
from edgecov.site.model import Site
from edgecov.site.schedule import wall_time

_CHORD = np.radians(3.0)


def view_polygons(site: Site, azimuths: Aims, at: Moment = None) -> dict[str, Any]:
    """Each listed camera's view, clipped by obstacles. One deep inside a building has an empty polygon.

    On terrain it is the ground that is really seen, which may come in several pieces with holes.
    The regions that are active `at` say how high to look. That of a tour is all that its stops see.
    """
    return {name: joined(views) for name, views in stop_polygons(site, azimuths, at).items()}


def stop_polygons(site: Site, aims: Aims, at: Moment) -> dict[str, list[Any]]:
    """The same, for each stop."""
    at = wall_time(at, site.timezone)
    return _polygons(site, scene := aimed_scene(site, aims, at), scene.held, at)


def joined(views: list[Any]) -> Any:
    if len(views) == 1:
        return views[0]
    return shapely.union_all(shapely.make_valid(views, method="structure", keep_collapsed=False))


def horizons(site: Site) -> dict[str, Any]:
    """The all-round sight of each camera that anything cuts, to clip its view with at any azimuth."""
    scene = build_scene(site, at := wall_time(None, site.timezone))
    walled = np.logical_or.reduceat(scene.sight.pieces[:, 1:].any(axis=1), scene.sight.first_piece[:-1])
    cut = walled | scene.buried | (scene.relief is not None)
    all_round = _polygons(
        site, replace(scene, fov=np.full(len(cut), 360.0)), np.where(cut & scene.leads, 0.0, np.nan), at
    )
    return {name: shape for name, (shape,) in all_round.items()}


def _polygons(site: Site, scene: Scene, azimuths: Floats, at: Moment) -> dict[str, list[Any]]:
    cameras, outlines = scene.outline(azimuths)
    shapes = np.full(len(scene.ids), shapely.Polygon(), dtype=object)
    if len(cameras):
        swept = np.where(outlines.arc != 0, np.diff(outlines.bearing, append=0.0), 0.0)
        chords = np.maximum(1, np.ceil(swept / _CHORD - 1e-9)).astype(np.int64)
        # A corner that the next one repeats, give or take rounding, could knot the ring.
        chords[np.hypot(np.diff(outlines.x, append=np.inf), np.diff(outlines.y, append=np.inf)) < 1e-7] = 0
        chords[outlines.first_corner[1:] - 1] = 0
        corner, step = expand(np.zeros_like(chords), chords)
        start, radius = outlines.bearing[corner], np.abs(outlines.arc[corner])
        bearing = start + swept[corner] * step / chords[corner]
        x = outlines.x[corner] + radius * (np.sin(bearing) - np.sin(start))
        y = outlines.y[corner] + radius * (np.cos(bearing) - np.cos(start))
        view = np.searchsorted(outlines.first_corner, corner, side="right") - 1
        drawn = np.bincount(view, minlength=len(cameras)) >= 3
        points = rotated(np.column_stack([x, y])[drawn[view]], -ROTATION)
        rings = shapely.linearrings(points, indices=(np.cumsum(drawn) - 1)[view[drawn[view]]])
        shapes[cameras[drawn]] = shapely.polygons(rings)
    if scene.relief:
        from edgecov.coverage.terrain.outlines import visible_parts

        if site.regions:  # a view is drawn past them, where the solver reads no heights
            whole = build_scene(replace(site, regions=()))
            assert whole.relief is not None
            rows = np.flatnonzero(whole.leads)[np.cumsum(scene.leads) - 1]
            scene = replace(scene, relief=whole.relief.take(rows))
        shapes = visible_parts(site, scene, shapes, at)
    found: dict[str, list[Any]] = {}
    for row in np.argsort(scene.owner, kind="stable").tolist():
        if not np.isnan(azimuths[row]):
            found.setdefault(scene.ids[row], []).append(shapes[row])
    return found
