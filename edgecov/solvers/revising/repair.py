"""Repairing a plan near a change, with few turns.

Only the cameras near the change may turn, and only they and their neighbours are shown to the solver, so a
repair takes about as long on a site of any size. Its coverage is worked out from the change too.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from edgecov.camera.description import Camera
from edgecov.coverage.measure import measure
from edgecov.coverage.running import RunningCoverage, Spot
from edgecov.solvers.budget import SearchBudget, now
from edgecov.solvers.first_bound import Bound, first_bound
from edgecov.solvers.plan import Solution
from edgecov.solvers.request import Request
from edgecov.solvers.tuning import REPAIRS

Solve = Callable[[Request, float], Solution]  # within that many seconds


def changed_nodes(spots: Sequence[Spot]) -> set[str] | None:
    """Their ids; None if the ground changed too."""
    cameras = [spot for spot in spots if isinstance(spot, Camera)]
    return {camera.id for camera in cameras} if len(cameras) == len(spots) else None


def repair(
    request: Request,
    spots: Sequence[Spot],
    allowance: int,
    solve: Solve,
    budget: float,
    running: RunningCoverage,
) -> Solution:
    """Stops near the change, with the whole site's figures. A small change takes only a part of `budget`.

    The request lists every camera's stops. When only nodes changed, at most `allowance` stops of others do.
    `running` is kept from one repair to the next.
    """
    around = running.surroundings(request.site)
    movers = around.near(spots, REPAIRS.reach)
    names = {camera.id for camera in movers}
    part = replace(request, movable=names if request.movable is None else names.intersection(request.movable))
    if len(movers) > REPAIRS.most_movers:
        return solve(part, budget)
    part, changed = replace(part, site=replace(part.site, cameras=around.near(movers))), changed_nodes(spots)
    share = len(changed) / REPAIRS.changes_per_budget if changed else len(movers) / REPAIRS.movers_per_budget
    seconds = min(budget, max(REPAIRS.least_seconds, share * budget))
    if changed and request.turn_cost:
        found = _within_allowance(part, changed, allowance, solve, seconds)
    else:
        found = solve(part, seconds)
    return _with_site_figures(found, part, request, budget, running)


def _within_allowance(
    request: Request, changed: set[str], allowance: int, solve: Solve, seconds: float
) -> Solution:
    """The best plan that turns few enough others. A large change may spend its allowance on cheaper turns."""
    if large := len(changed) >= REPAIRS.large_change:
        site, free = request.site, changed.intersection(request.movable or ())
        most = allowance + sum(site.allowed_stops(camera) for camera in site.cameras if camera.id in free)
        steered = replace(request, turn_cost=REPAIRS.first_cost * request.turn_cost, turn_limit=most)
        found = solve(steered, (1 - REPAIRS.trim_share) * seconds)
    else:
        found = solve(request, REPAIRS.small_share * seconds)
    others = sorted(found.turned - changed, key=lambda name: (-_degrees(found, name), name))
    within = [name for name in others if (allowance := allowance - found.changed_stops(name)) >= 0]
    if within == others and not large:
        return found
    # The widest turns carry the gain. One with a single stop turns anyway, so it may as well take the best.
    chosen = {name: found.stops[name] for name in (*within, *found.turned & changed)}
    single = [name for name, stops in chosen.items() if len(stops) == 1]
    kept = replace(request, stops={**found.initial, **chosen}, movable=single, turn_cost=REPAIRS.trim_cost)
    trimmed = solve(kept, REPAIRS.trim_share * seconds)
    if trimmed.coverage < found.initial_coverage:  # the turns that were left out mattered
        return found.unturned()
    return replace(found, stops=trimmed.stops, coverage=trimmed.coverage)


def _degrees(found: Solution, name: str) -> float:
    """The widest move of a stop."""
    return max(min(map(stop.degrees_from, found.initial[name])) for stop in found.stops[name])


def _with_site_figures(
    found: Solution, part: Request, whole: Request, budget: float, running: RunningCoverage
) -> Solution:
    coverage = running.update(whole.site, {**whole.stops, **found.stops}, whole.at)
    gain, bound = found.coverage - found.initial_coverage, Bound(running.area_bound)
    if gain and not whole.site.regions:  # then the part's ground is only what its own cameras reach
        gain *= measure(scene := part.scene(), scene.held).total / running.total
    if len(whole.site.cameras) <= REPAIRS.most_bounded:
        began, scene = now(), whole.scene()  # which takes about as long as a measure
        bound = first_bound(scene, running.total, SearchBudget(REPAIRS.bound_share * budget), now() - began)
    return replace(
        found,
        coverage=coverage,
        momentary_coverage=running.momentary,
        initial_coverage=max(0.0, coverage - gain),
        upper_bound=max(bound.coverage, coverage),
        loose_bound=bound.loose,
        warnings=(),  # they would be of the part, and of a share of the budget
    )
