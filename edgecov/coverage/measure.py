"""The coverage of a plan, from exact outlines. Every figure that is reported comes from here."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edgecov.camera.pose import Aims
from edgecov.coverage.arrays import Floats
from edgecov.coverage.edges import disc_edges, join, polygon_edges, view_edges
from edgecov.coverage.scene import Moment, Scene, aimed_scene
from edgecov.coverage.sweep import Spans, row_cuts, sweep
from edgecov.site.model import Site

# The error falls with the rows, and the time rises with them.
_ROWS = 600  # shared among the views, and again among the regions, by how much each matters
_FEWEST_ROWS = 12  # for any shape; the errors of many small ones cancel
_LEVEL_SIDES = 200  # the longest sides that run almost along a row get cuts at their ends


class Measure(NamedTuple):
    spans: Spans
    height: Floats  # of each span's middle
    area: Floats  # that each span stands for
    mass: Floats  # area times weight

    @property
    def total(self) -> float:
        return float(self.mass.sum())

    @property
    def coverage(self) -> float:
        total = self.total
        return min(1.0, float(self.mass[self.spans.seen].sum()) / total) if total else 0.0


def evaluate(site: Site, azimuths: Aims, at: Moment = None) -> float:
    """The share of the site's weight that is seen, 0 to 1. A camera with no entry sees nothing."""
    return measure(scene := aimed_scene(site, azimuths, at), scene.held).coverage


def measure(scene: Scene, azimuths: Floats, rows: float = 1.0) -> Measure:
    """A share of the usual `rows` gives a quicker and rougher figure."""
    ground, sight = scene.ground, scene.sight
    cameras, outlines = scene.outline(azimuths)
    starts = outlines.first_corner[:-1]
    low, high = np.minimum.reduceat(outlines.y, starts), np.maximum.reduceat(outlines.y, starts)
    if ground.within_range:
        floor = disc_edges(sight.x, sight.y, scene.farthest, 0)
        floor_cuts = _cuts(sight.y - scene.farthest, sight.y + scene.farthest, scene.farthest**2, rows)
    else:
        floor = polygon_edges(ground.sides, ground.kind[ground.side_patch])
        floor_cuts = _cuts(ground.low, ground.high, ground.area * ground.weight[ground.kind], rows)
    cuts = np.union1d(floor_cuts, _cuts(low, high, scene.view_area[cameras], rows))
    cuts = np.union1d(cuts, _ends_of_level_sides(np.concatenate([ground.sides, scene.building_sides])))
    edges = join(
        floor,
        polygon_edges(scene.building_sides, ground.building),
        view_edges(outlines, scene.owner[cameras]),
    )
    spans = sweep(edges, cuts, ground.weight, ground.views)
    if scene.relief:
        from edgecov.coverage.terrain.spans import seen_on_terrain

        spans = seen_on_terrain(scene.fixed_at(azimuths), spans, cuts)
    height = ((cuts[:-1] + cuts[1:]) / 2)[spans.row]
    area = (spans.east - spans.west) * np.diff(cuts)[spans.row]
    if scene.curvature:
        area *= scene.true_area((spans.east + spans.west) / 2, height)
    return Measure(spans, height, area, area * ground.weight[spans.ground])


def measure_reach(scene: Scene) -> Measure:
    """As if every camera looked along its whole pan arc at once, at every tilt, zoom and preset."""
    scene = scene.at_choices().widest()
    all_round = replace(scene, fov=np.minimum(360, scene.pan_width + scene.fov))
    return measure(all_round, scene.pan_start + scene.pan_width / 2)


def _cuts(low: Floats, high: Floats, importance: Floats, rows: float) -> Floats:
    """A few cuts through every shape, and more at equal steps of the importance that lies below them."""
    if not len(low):
        return low
    heights, per_metre = np.concatenate([low, high]), importance / np.maximum(high - low, 1e-6)
    order = np.argsort(heights)
    heights, density = heights[order], np.cumsum(np.concatenate([per_metre, -per_metre])[order])
    below = np.concatenate([[0.0], np.cumsum(np.maximum(density[:-1], 0.0) * np.diff(heights))])
    shared = np.interp(np.linspace(0, below[-1], round(rows * _ROWS)), below, heights)
    return np.concatenate([shared, row_cuts(low, high, (high - low) / (rows * _FEWEST_ROWS))])


def _ends_of_level_sides(sides: Floats) -> Floats:
    run, rise = np.abs(sides[:, 2] - sides[:, 0]), np.abs(sides[:, 3] - sides[:, 1])
    level = np.flatnonzero(run > 8 * rise)
    return sides[level[np.argsort(run[level])[-_LEVEL_SIDES:]], 1::2].ravel()
