"""Turning a planning task into calls of the solver. This runs off the logic's thread, on immutable data."""

import dataclasses
import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import time as TimeOfDay  # noqa: N812
from enum import Enum, auto
from threading import Event
from typing import NamedTuple

import numpy as np
import shapely

from edgecov.coverage import upper_bound
from edgecov.gateway.backlog import Spot
from edgecov.site.model import Camera, Site
from edgecov.solvers import Plan

Solver = Callable[..., Plan]

_REACH = 2.0  # ranges from a change: near enough to see it, or to relieve a camera that can
_SECONDS_PER_CAMERA = 0.004
_LEAST_REPAIR_BUDGET = 0.05
_RESHUFFLE_GAIN = 0.08
_BOUND_SHARE = 0.03
_BOUND_SECONDS_PER_CAMERA = 1e-4


class Style(Enum):
    REPAIR = auto()  # charge for each turn
    FIRST = auto()  # turning is free, but a layout that is good already stays
    POLISH = auto()  # the same, for any clear gain
    INHERITED = auto()  # as FIRST, but a planned layout with gaps is only repaired
    FRESH = auto()  # turning is free, for any gain at all


@dataclass(frozen=True, slots=True)
class Task:
    """`spots` confine a repair; None is the whole site."""

    site: Site
    at: TimeOfDay
    style: Style
    spots: Sequence[Spot] | None
    algorithm: str
    budget: float
    turn_cost: float


class Outcome(NamedTuple):
    plan: Plan
    seconds: float
    reshuffled: bool


def run_task(task: Task, solver: Solver, stop: Event) -> Outcome:
    started = time.perf_counter()

    def solve(budget: float, turn_cost: float, movable: list[str] | None = None) -> Plan:
        options = {"algorithm": task.algorithm, "at": task.at, "stop": stop}
        return solver(task.site, budget=budget, turn_cost=turn_cost, movable=movable, **options)

    reshuffled = False
    if task.style is Style.REPAIR and task.spots is not None:
        movable = cameras_near(task.site.cameras, task.spots)
        budget = min(task.budget, max(_LEAST_REPAIR_BUDGET, _SECONDS_PER_CAMERA * len(movable)))
        plan = solve(budget, task.turn_cost, movable)
        if (seconds := _BOUND_SHARE * task.budget) > _BOUND_SECONDS_PER_CAMERA * len(task.site.cameras):
            bound = upper_bound(task.site, seconds, at=task.at)  # a local solve's own is loose
            plan = dataclasses.replace(plan, upper_bound=min(plan.upper_bound, bound))
    elif task.style is Style.REPAIR:
        plan = solve(task.budget, task.turn_cost)
    else:
        plan = solve(task.budget, 0.0)
        gain = plan.coverage - plan.initial_coverage
        if gain <= _least_gain(task.style, plan.coverage):
            plan = dataclasses.replace(plan, targets=plan.initial, coverage=plan.initial_coverage)
        elif task.style is Style.INHERITED and gain < _RESHUFFLE_GAIN * plan.coverage:
            plan = solve(task.budget, task.turn_cost)
        else:
            reshuffled = True
    return Outcome(plan, time.perf_counter() - started, reshuffled)


def _least_gain(style: Style, coverage: float) -> float:
    """What it takes to turn every camera. Two solves of one site differ by less."""
    if style is Style.FRESH:
        return 0.0
    noise = 0.001 * coverage
    return noise if style is Style.POLISH else max(noise, min(0.01 * coverage, 0.1 * (1 - coverage)))


def cameras_near(cameras: Sequence[Camera], spots: Sequence[Spot]) -> list[str]:
    """The cameras that may turn for these changes, and any that has no azimuth yet."""
    if not cameras:
        return []
    discs = {(spot.x, spot.y, spot.range) for spot in spots if isinstance(spot, Camera)}
    shapes: list[shapely.Geometry] = [
        shapely.Point(x, y).buffer(radius, quad_segs=4) for x, y, radius in discs
    ]
    shapes += [spot for spot in spots if not isinstance(spot, Camera)]
    x, y, reach = np.array([(camera.x, camera.y, _REACH * camera.range) for camera in cameras]).T
    near = np.array([camera.azimuth is None for camera in cameras])
    for shape in shapes:
        west, south, east, north = shapely.bounds(shape)
        boxed = (x + reach >= west) & (x - reach <= east) & (y + reach >= south) & (y - reach <= north)
        (maybe,) = np.nonzero(boxed & ~near)
        near[maybe] = shapely.dwithin(shape, shapely.points(x[maybe], y[maybe]), reach[maybe])
    return [camera.id for camera in itertools.compress(cameras, near)]
