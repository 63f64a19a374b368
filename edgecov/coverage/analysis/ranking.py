"""Cameras in order of worth: each is the one that adds most to those before it."""

import heapq
from collections.abc import Sequence

import numpy as np

from edgecov.camera.pose import Aims
from edgecov.coverage.measure import measure
from edgecov.coverage.model import affordable_detail, list_by_camera
from edgecov.coverage.samples import sample_ground
from edgecov.coverage.scene import Moment, aimed_scene
from edgecov.site.model import Site

_DETAIL = 64.0
_ENTRIES = 1.5e6  # a truer curve, against the time that it takes from the search


def ranked(
    site: Site, aims: Aims, names: Sequence[str], coverage: float, at: Moment
) -> tuple[float, dict[str, float]]:
    """The coverage without those cameras, and after each of them, rising to the `coverage` with all."""
    scene = aimed_scene(site, aims, at)
    azimuths = scene.held
    places = {name: index for index, name in enumerate(dict.fromkeys(scene.ids))}
    listed = scene.rows_of(set(names))
    rows, without = np.flatnonzero(listed), np.where(listed, np.nan, azimuths)
    before, still = min(coverage, measure(scene, without).coverage), scene.fixed_at(azimuths)
    if not names:
        return before, {}
    detail = min(_DETAIL, affordable_detail(scene, rows, _ENTRIES))
    samples = sample_ground(still, rows, detail, np.array([0.5, 0.5]))
    _, first, points, _ = list_by_camera(still, samples, detail)
    views = [points[first[places[name]] : first[places[name] + 1]] for name in names]
    lacking = samples.need - np.bincount(points, minlength=len(samples.x))
    for view in views:
        lacking[view] += 1

    def promise(index: int) -> float:
        """Ground that lacks several views counts in part, or the first of them would seem worthless."""
        short = lacking[views[index]]
        return float((samples.mass[views[index]] * (short > 0) / np.maximum(short, 1)).sum(dtype=float))

    waiting, gains = [(-promise(index), index) for index in range(len(views))], {}
    heapq.heapify(waiting)
    while waiting:
        _, index = heapq.heappop(waiting)
        if waiting and (worth := promise(index)) < -waiting[0][0]:
            heapq.heappush(waiting, (-worth, index))
            continue
        lacking[views[index]] -= 1
        gains[names[index]] = float(samples.mass[views[index]][lacking[views[index]] == 0].sum(dtype=float))
    risen = np.cumsum(list(gains.values()))
    curve = coverage - (coverage - before) * (1 - risen / risen[-1] if risen[-1] else 0 * risen)
    return before, dict(zip(gains, curve.tolist(), strict=True))
