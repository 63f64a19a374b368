"""An upper bound on the coverage of any plan.

Put a price on each sample point. Whatever the prices, no plan is worth more than the weight left
unpriced plus each camera's dearest window, once for each of its stops. So every step of lowering that sum
gives a bound.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edgecov.coverage.arrays import Floats
from edgecov.coverage.jit import hot_kernel
from edgecov.coverage.measure import measure, measure_reach
from edgecov.coverage.model import Model, affordable_detail, build_model
from edgecov.coverage.pan_bins import make_pan_bins
from edgecov.coverage.scene import Moment, Scene, build_scene
from edgecov.site.model import Site

_ENTRIES_PER_SECOND = 3e6  # of budget: a model small enough for fifty steps or so
_FEWEST_ENTRIES = 30_000
_DETAIL = (8.0, 96.0)
_BINS_PER_DETAIL = 30  # windows are widened by a bin, so finer ones tighten the bound and slow each step
# A soft maximum descends in long steps, and a sharp one ends closer to the true least bound.
_SOFTNESS = (0.03, 0.001)  # of a camera's best window, from the first step to the last
_RATE = 20.0  # times the softness; longer steps oscillate
_MOMENTUM = 0.8
_MEASURE_ERROR = 0.001  # what the tests hold the measure to
_DEVIATIONS = 4.0  # of sampling error: a safer bound, against a tighter one
_VARIANCE_PER_POINT = 0.1  # for each point's width of a view's outline, in points squared


def upper_bound(site: Site, budget: float = 0.2, at: Moment = None) -> float:
    """A coverage that no plan exceeds, tightened for about `budget` seconds."""
    began = time.perf_counter()
    scene = build_scene(site, at)
    total = measure(scene, np.full(len(scene.ids), np.nan)).total
    return min(reach_bound(scene), priced_bound(scene, total, budget - (time.perf_counter() - began)))


def area_bound(scene: Scene, total: float) -> float:
    return min(1.0, most_mass(scene) / total) if total else 0.0


def most_mass(scene: Scene) -> float:
    """As if no view overlapped, met an obstacle or left the heaviest ground."""
    if lenses := scene.lenses:  # zoomed in, a view is at its largest
        scene = replace(
            scene, sight=scene.sight._replace(reach=lenses.zoomed(lenses.fov_min)[0]), fov=lenses.fov_min
        )
    area = scene.view_area * scene.true_area(scene.sight.x, scene.sight.y) * _stops(scene)
    return 1.0005 * float(
        area.sum() * (scene.ground.weight / scene.ground.views).max()
    )  # for the error of totals


def _stops(scene: Scene) -> Floats:
    """That each row stands for: a camera's first row has all that it may choose, and a held row is one."""
    if (touring := scene.touring) is None:
        return np.ones(len(scene.ids))
    return np.where(touring.most > 0, touring.most * scene.leads, 1.0)


def reach_bound(scene: Scene) -> float:
    """As if every camera saw all that it can be turned to."""
    reachable = measure_reach(scene).coverage
    return min(1.0, reachable + _MEASURE_ERROR * (5 if scene.relief else 1)) if reachable else 0.0


def priced_bound(
    scene: Scene,
    total: float,
    seconds: float,
    *,
    steps: int | None = None,
    stopped: Callable[[], bool] = lambda: False,
) -> float:
    """Works for `seconds`, or for `steps` on a model fit for that time."""
    began, scene = time.perf_counter(), scene.at_choices().widest()
    cameras = np.flatnonzero(~scene.buried)
    if not total or not len(cameras):
        return 0.0
    detail = affordable_detail(scene, cameras, max(_FEWEST_ENTRIES, _ENTRIES_PER_SECOND * seconds))
    if detail < _DETAIL[0] / 4:  # even the coarsest useful model would take too long to build
        return area_bound(scene, total)
    detail = float(np.clip(detail, *_DETAIL))
    pan_bins = make_pan_bins(scene, _BINS_PER_DETAIL * detail, enclosing=True)
    model = build_model(scene, pan_bins, cameras, detail, np.array([0.37, 0.71]), together=False)
    entries, stops = np.diff(model.first_entry[model.first_bin]), _stops(scene)
    choosers = np.flatnonzero(stops)  # the rows of a camera's presets become the positions of one
    model = model._replace(
        first_bin=model.first_bin[np.append(choosers, -1)],
        window=model.window[choosers],
        positions=np.add.reduceat(model.positions, choosers),
    )
    share = 1.0 / model.need
    work = _Work(
        share,
        np.zeros(len(share)),
        np.zeros(len(model.first_entry)),
        np.zeros(np.diff(model.first_bin).max()),
        np.zeros(len(choosers)),
        stops[choosers],
    )
    best, done, taken = math.inf, 0.0, 0
    built = time.perf_counter()
    while done < 1:
        softness = _SOFTNESS[0] * (_SOFTNESS[1] / _SOFTNESS[0]) ** done
        best = min(best, _step(model, work, softness, _RATE * softness))
        taken += 1
        spent = (time.perf_counter() - built) * (taken + 1) / taken  # stop before a step that would overrun
        done = taken / steps if steps else spent / max(1e-9, seconds - (built - began))
        if stopped():
            break
    outline = (2 + np.radians(scene.fov)) * np.sqrt(entries / np.pi + 1)
    outline *= np.sqrt(360 / np.minimum(360, pan_bins.bins * pan_bins.width))
    if scene.relief:  # ground that is seen in slivers is nearly all outline
        outline += entries * pan_bins.window / pan_bins.bins
    outline = np.maximum.reduceat(outline, choosers) * work.stops
    margin = _DEVIATIONS * math.sqrt(_VARIANCE_PER_POINT * float((outline * work.heaviest**2).sum()))
    return min(area_bound(scene, total), (best + margin) / total)


class _Work(NamedTuple):
    price: Floats  # by point, as a share of its mass
    velocity: Floats
    by_bin: Floats
    by_position: Floats
    heaviest: Floats  # by camera: the largest mass of a point
    stops: Floats


@hot_kernel
def _step(model: Model, work: _Work, softness: float, rate: float) -> float:
    """Returns the bound at the present prices, then moves them toward one viewer for each needed.

    Each camera spreads its demand over its near-dearest windows, which makes the sum smooth to descend.
    """
    bound = 0.0
    for camera in range(len(model.window)):
        base, stop = model.first_bin[camera], model.first_bin[camera + 1]
        heaviest = 0.0
        for index in range(base, stop):
            cost = 0.0
            for entry in range(model.first_entry[index], model.first_entry[index + 1]):
                point = model.points[entry]
                cost += work.price[point] * model.mass[point]
                heaviest = max(heaviest, model.mass[point])
            work.by_bin[index] = cost
        work.heaviest[camera] = heaviest
        bound += _spread(model, work, camera, softness)
    for point in range(len(model.mass)):
        need, viewers = model.need[point], 0.0
        if model.mass[point] == 0:
            continue
        for link in range(model.first_link[point], model.first_link[point + 1]):
            viewers += work.by_bin[model.links[link]]
        price = work.price[point]
        bound += model.mass[point] * (1 - need * price)
        crowd = model.first_link[point + 1] - model.first_link[point]
        push = _MOMENTUM * work.velocity[point] + rate * (need - viewers) / max(3, crowd)
        work.price[point] = min(1 / need, max(0.0, price + push))
        work.velocity[point] = work.price[point] - price
    return bound


@hot_kernel
def _spread(model: Model, work: _Work, camera: int, softness: float) -> float:
    """Turns a camera's bin costs into how often each bin is seen. Returns the most that its stops can cost.

    The chances of its positions are a softmax of their costs, and sum to 1. Invariant of the last loop:
    `seen` sums those of the positions whose window holds bin `index`. Costs are read before any is replaced.
    """
    window, positions, base = model.window[camera], model.positions[camera], model.first_bin[camera]
    bins, by_bin, chance = model.first_bin[camera + 1] - base, work.by_bin, work.by_position
    cost = dearest = total = 0.0
    for index in range(window):
        cost += by_bin[base + index]
    for position in range(positions):
        chance[position], dearest = cost, max(dearest, cost)
        ahead = position + window
        cost += by_bin[base + (ahead - bins if ahead >= bins else ahead)] - by_bin[base + position]
    sharpness = 1 / max(1e-300, softness * dearest)
    for position in range(positions):
        exponent = (chance[position] - dearest) * sharpness
        chance[position] = math.exp(exponent) if exponent > -12 else 0.0
        total += chance[position]
    seen = 0.0
    for position in range(bins - window, positions):  # the windows that wrap round to bin 0
        seen += chance[position]
    for index in range(bins):
        behind = index - window + (bins if index < window else 0)
        seen += (chance[index] if index < positions else 0.0) - (
            chance[behind] if behind < positions else 0.0
        )
        by_bin[base + index] = work.stops[camera] * seen / total
    return float(work.stops[camera] * dearest)
