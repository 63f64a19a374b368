"""Mending a plan near a change, with few turns.

Only the cameras near the change may turn, and only they and their neighbours are shown to the solver, so a
repair takes about as long on a site of any size. The whole site is measured once, at the end.
"""

import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from datetime import time

import numpy as np
import shapely

from edgecov.coverage.arrays import Floats
from edgecov.coverage.bound import area_bound, priced_bound
from edgecov.coverage.measure import measure
from edgecov.coverage.scene import build_scene
from edgecov.gateway.backlog import Spot
from edgecov.site.model import Camera, Site
from edgecov.solvers import Plan

Solve = Callable[[Site, float, float, Sequence[str] | None], Plan]  # site, budget, turn cost, movable

REACH = 2.0  # ranges from a change: near enough to see it, or to relieve a camera that can
TURNS_PER_CHANGE = 2
LEAST_ALLOWANCE = 8

_MOST_MOVERS = 1000
_LEAST_BUDGET = 0.08
_CHANGES_PER_BUDGET = 15
_CAMERAS_PER_BUDGET = 100
_ROUNDS = 3
_EXTRA_ROUNDS = 3
_TRIM_SHARE = 0.1
_TRIM_COST = 1e-4
_BOUND_SHARE = 0.03
_BOUND_SECONDS_PER_CAMERA = 1e-4


def repair(
    site: Site, spots: Sequence[Spot], solve: Solve, budget: float, turn_cost: float, at: time
) -> Plan:
    """A plan for the whole site. A small change takes only a part of `budget`."""
    rows = ((camera.x, camera.y, camera.range) for camera in site.cameras)
    table = np.fromiter(rows, np.dtype((np.float64, 3)), len(site.cameras)).view(np.float64)
    movers = list(itertools.compress(site.cameras, _near(table, spots, REACH)))
    if len(movers) > _MOST_MOVERS:  # then the part is hardly smaller than the site
        return solve(site, budget, turn_cost, [camera.id for camera in movers])
    part = dataclasses.replace(
        site, cameras=list(itertools.compress(site.cameras, _near(table, movers, 1.0)))
    )
    movable = [camera.id for camera in movers]
    changed = {spot.id for spot in spots if isinstance(spot, Camera)}
    of_nodes = all(isinstance(spot, Camera) for spot in spots)
    share = len(changed) / _CHANGES_PER_BUDGET if of_nodes else len(movers) / _CAMERAS_PER_BUDGET
    seconds = min(budget, max(_LEAST_BUDGET, share * budget))
    if of_nodes and turn_cost:
        plan = _within_allowance(part, movable, changed, solve, seconds, turn_cost)
    else:
        plan = solve(part, seconds, turn_cost, movable)
    return _for_whole_site(plan, part, site, _BOUND_SHARE * budget, at)


def _near(table: Floats, spots: Sequence[Spot], ranges: float) -> list[bool]:
    """Which rows of x, y, range are within that many ranges of a shape, or of what a camera can reach."""
    x, y, reach = table[:, 0], table[:, 1], ranges * table[:, 2]
    near = np.zeros(len(table), np.bool_)
    for disc_x, disc_y, radius in {(s.x, s.y, s.range) for s in spots if isinstance(s, Camera)}:
        near |= (x - disc_x) ** 2 + (y - disc_y) ** 2 <= (reach + radius) ** 2
    if shapes := [spot for spot in spots if not isinstance(spot, Camera)]:
        near[shapely.STRtree(shapes).query(shapely.points(x, y), "dwithin", reach)[0]] = True
    return list(near.tolist())


def _within_allowance(
    site: Site, movable: Sequence[str], changed: set[str], solve: Solve, seconds: float, turn_cost: float
) -> Plan:
    """The best plan that turns few enough others, found by adjusting what a turn costs."""
    earned = TURNS_PER_CHANGE * len(changed)
    allowance = max(LEAST_ALLOWANCE, earned)
    rounds = _ROUNDS if earned >= LEAST_ALLOWANCE else 1
    each = seconds * (1 - _TRIM_SHARE) / _ROUNDS
    cost = turn_cost * (0.7 if rounds > 1 else 1.0)
    plans = []
    for done in range(1, rounds + _EXTRA_ROUNDS + 1):
        plan = solve(site, each, cost, movable)
        turns = len(_turned(plan) - changed)
        plans.append((max(0, turns - allowance), plan))
        excess, best = min(plans, key=lambda entry: (entry[0], -entry[1].coverage))
        if done >= rounds and not excess:
            break
        step = math.sqrt(turns / (0.9 * allowance))
        cost = min(1.0, cost * (min(max(step, 0.7), 1.4) if done < rounds else 1.5 * step))
    if rounds == 1:
        return best
    # Those that turn anyway may as well turn to the very best azimuths.
    trimmed = solve(_aimed(site, best.targets), seconds * _TRIM_SHARE, _TRIM_COST, sorted(_turned(best)))
    return dataclasses.replace(best, targets=trimmed.targets, coverage=trimmed.coverage)


def _turned(plan: Plan) -> set[str]:
    return {name for name, azimuth in plan.targets.items() if azimuth != plan.initial[name]}


def _aimed(site: Site, azimuths: Mapping[str, float]) -> Site:
    cameras = [dataclasses.replace(camera, azimuth=azimuths[camera.id]) for camera in site.cameras]
    return dataclasses.replace(site, cameras=cameras)


def _for_whole_site(plan: Plan, part: Site, site: Site, bound_seconds: float, at: time) -> Plan:
    held = {camera.id: camera.azimuth for camera in site.cameras if camera.azimuth is not None}
    scene, targets = build_scene(site, at), held | plan.targets
    whole = measure(scene, scene.aligned(targets))
    gain = plan.coverage - plan.initial_coverage
    if gain and not site.regions:  # then the part's ground is only what its own cameras reach
        part_scene = build_scene(part, at)
        gain *= measure(part_scene, part_scene.aligned({})).total / whole.total
    bound = area_bound(scene, whole.total)
    if bound_seconds > _BOUND_SECONDS_PER_CAMERA * len(site.cameras):
        bound = min(bound, priced_bound(scene, whole.total, bound_seconds))
    return dataclasses.replace(
        plan,
        targets=targets,
        initial=held | plan.initial,
        coverage=whole.coverage,
        initial_coverage=max(0.0, whole.coverage - gain),
        upper_bound=bound,
        warnings=(),  # they would be of the part, and of a share of the budget
    )
