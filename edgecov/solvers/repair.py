"""Mending a plan near a change, with few turns.

Only the cameras near the change may turn, and only they and their neighbours are shown to the solver, so a
repair takes about as long on a site of any size. Its coverage is worked out from the change too.
"""

import dataclasses
from collections.abc import Callable, Sequence
from datetime import time

from edgecov.angles import angle_between
from edgecov.camera.description import Camera
from edgecov.coverage.measure import measure
from edgecov.coverage.running import RunningCoverage
from edgecov.coverage.running import Spot as Spot
from edgecov.coverage.scene import build_scene
from edgecov.site.model import Site
from edgecov.solvers.budget import SearchBudget, now
from edgecov.solvers.first_bound import Bound, first_bound
from edgecov.solvers.plan import Plan
from edgecov.solvers.search_space import TurnLimit

Solve = Callable[[Site, float, float, Sequence[str], TurnLimit | None], Plan]  # budget, turn cost, movable

_REACH = 2.0  # ranges from a change: near enough to see it, or to relieve a camera that can
_MOST_MOVERS = 1000  # past this, picking out a part costs more than it saves
_LEAST_BUDGET = 0.08  # seconds: a quick answer to one loss, against enough sweeps to settle it
_CHANGES_PER_BUDGET = 15  # this many changed nodes get the whole budget, and fewer their share
_CAMERAS_PER_BUDGET = 100  # the same for the cameras near changed ground
_LARGE_CHANGE = 4  # nodes; a smaller change seldom reaches its allowance
_SMALL_SHARE = 0.28  # of its time is all that such a change needs
_FIRST_COST = 0.7  # of the turn cost, where a large change starts from: too many turns beat too few
_LEAST_COST = 0.35  # of it, and how far down that may go: wear, against the last of the coverage
_TRIM_SHARE = 0.12  # of the time, for settling the turns that are kept
_BOUND_BUDGET = 0.3  # of the budget: what a solve of that length would spend on a bound
_MOST_BOUNDED = 300  # cameras; on more, that is too short to price them
_TRIM_COST = 1e-4  # just enough that a camera with nothing to gain holds still


def changed_nodes(spots: Sequence[Spot]) -> set[str] | None:
    """Their ids; None if the ground changed too."""
    cameras = [spot for spot in spots if isinstance(spot, Camera)]
    return {camera.id for camera in cameras} if len(cameras) == len(spots) else None


def repair(
    site: Site,
    spots: Sequence[Spot],
    allowance: int,
    solve: Solve,
    budget: float,
    turn_cost: float,
    at: time,
    running: RunningCoverage | None = None,
    *,
    expecting: bool = True,
) -> Plan:
    """Targets near the change, with the whole site's figures. A small change takes only a part of `budget`.

    When only nodes changed, at most `allowance` others turn. `running` is kept from one repair to the next.
    The plan may have an `expected_coverage` only if the caller is `expecting` one.
    """
    running = running or RunningCoverage()
    around = running.surroundings(site)
    movers = around.near(spots, _REACH)
    if len(movers) > _MOST_MOVERS:  # then the part is hardly smaller than the site
        return solve(site, budget, turn_cost, [camera.id for camera in movers], None)
    part = dataclasses.replace(site, cameras=[without_errors(camera) for camera in around.near(movers)])
    movable = [camera.id for camera in movers]
    changed = changed_nodes(spots)
    share = len(changed) / _CHANGES_PER_BUDGET if changed else len(movers) / _CAMERAS_PER_BUDGET
    seconds = min(budget, max(_LEAST_BUDGET, share * budget))
    if changed and turn_cost:
        plan = _within_allowance(part, movable, changed, allowance, solve, seconds, turn_cost)
    else:
        plan = solve(part, seconds, turn_cost, movable, None)
    return _with_site_figures(plan, part, site, budget, at, running, expecting)


def without_errors(camera: Camera) -> Camera:
    """What errors cost is worked out once, for the whole site, and not in each solve."""
    if camera.position_error is None and camera.azimuth_error is None:
        return camera
    return dataclasses.replace(camera, position_error=None, azimuth_error=None)


def _within_allowance(
    site: Site,
    movable: Sequence[str],
    changed: set[str],
    allowance: int,
    solve: Solve,
    seconds: float,
    turn_cost: float,
) -> Plan:
    """The best plan that turns few enough others. A large change may spend its allowance on cheaper turns."""
    large, most = len(changed) >= _LARGE_CHANGE, allowance + len(changed.intersection(movable))
    if large:
        limit = TurnLimit(most, _LEAST_COST * turn_cost)
        plan = solve(site, seconds * (1 - _TRIM_SHARE), _FIRST_COST * turn_cost, movable, limit)
    else:
        plan = solve(site, seconds * _SMALL_SHARE, turn_cost, movable, TurnLimit(most, turn_cost))
    turns = {name: _turn(plan, name) for name in _turned(plan) - changed}
    if len(turns) <= allowance and not large:
        return plan
    # The widest turns carry the gain. Those cameras turn anyway, so they may as well turn to the best.
    chosen = {*sorted(turns, key=lambda name: (-turns[name], name))[:allowance], *changed & _turned(plan)}
    start = site.aimed({**plan.initial_aims, **{name: plan.aims[name] for name in chosen}})
    trimmed = solve(start, seconds * _TRIM_SHARE, _TRIM_COST, sorted(chosen), None)
    if trimmed.coverage < plan.initial_coverage:  # the turns that were left out mattered
        return dataclasses.replace(
            plan, targets=plan.initial, poses=plan.initial_poses, coverage=plan.initial_coverage
        )
    return dataclasses.replace(plan, targets=trimmed.targets, poses=trimmed.poses, coverage=trimmed.coverage)


def _turned(plan: Plan) -> set[str]:
    return {name for name, aim in plan.aims.items() if aim != plan.initial_aims[name]}


def _turn(plan: Plan, name: str) -> float:
    """Degrees of pan, tilt and zoom together."""
    degrees = angle_between(plan.targets[name], plan.initial[name])
    if plan.poses and plan.initial_poses:
        new, old = plan.poses[name], plan.initial_poses[name]
        degrees += abs(new["tilt"] - old["tilt"]) + abs(new["fov"] - old["fov"])
    return degrees


def _with_site_figures(
    plan: Plan,
    part: Site,
    site: Site,
    budget: float,
    at: time,
    running: RunningCoverage,
    expecting: bool,
) -> Plan:
    aims = {name: plan.aims[name] for name in _turned(plan)}
    aims |= {camera.id: plan.aims[camera.id] for camera in part.cameras if camera.azimuth is None}
    after = site.aimed(aims)
    coverage, gain = running.update(after, at), plan.coverage - plan.initial_coverage
    if gain and not site.regions:  # then the part's ground is only what its own cameras reach
        part_scene = build_scene(part, at)
        gain *= measure(part_scene, part_scene.aligned({})).total / running.total
    bound = Bound(running.area_bound)
    if len(site.cameras) <= _MOST_BOUNDED:
        began, scene = now(), build_scene(site, at)  # which takes about as long as a measure
        bound = first_bound(scene, running.total, SearchBudget(_BOUND_BUDGET * budget), now() - began)
    return dataclasses.replace(
        plan,
        coverage=coverage,
        initial_coverage=max(0.0, coverage - gain),
        upper_bound=bound.coverage,
        loose_bound=bound.loose,
        expected_coverage=running.expected(after, at) if expecting else None,
        warnings=(),  # they would be of the part, and of a share of the budget
    )
