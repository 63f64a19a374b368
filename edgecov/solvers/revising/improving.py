"""Searching on from a plan that cameras hold, for a gain that is worth its turns.

It takes one neighbourhood at a time, so its models stay small on any site, and turns stay near their gain.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

from edgecov.camera.description import Camera
from edgecov.coverage.measure import measure
from edgecov.coverage.running import Surroundings
from edgecov.solvers.budget import SearchBudget, now
from edgecov.solvers.plan import Solution
from edgecov.solvers.request import Request
from edgecov.solvers.solving import Solver
from edgecov.solvers.tuning import IMPROVING


def improve(request: Request, solver: Solver, budget: SearchBudget) -> Solution | None:
    """None if it is stopped, or finds no clear gain.

    The request lists every camera's stops, and the solution only those that change.
    """
    before = measure(scene := request.scene(), scene.held)
    initial, total, cameras = before.coverage, before.total, request.site.cameras
    del before, scene
    if initial * (1 + IMPROVING.least_gain) > 1:
        return None
    stops, around, found = dict(request.stops), Surroundings(cameras), None
    parts = _neighbourhoods([camera for camera in cameras if camera.id not in request.held])
    for done, movers in enumerate(parts):
        if not budget.left:
            break
        site = replace(request.site, cameras=around.near(movers))
        part = replace(request, site=site, stops=stops, movable={camera.id for camera in movers})
        # With no regions, a part's coverage is a share of only the ground that its own cameras reach.
        share = 1.0 if site.regions else measure(scene := part.scene(), scene.held).total / total
        price = IMPROVING.turn_price * initial / sum(map(len, stops.values())) / share
        found = _worth_its_turns(part, price, solver, budget.part(1 / (len(parts) - done)))
        stops |= {name: found.stops[name] for name in found.turned}
    if found is None or budget.stop.is_set():
        return None
    coverage = measure(scene := replace(request, stops=stops).scene(), scene.held).coverage
    if coverage <= initial * (1 + IMPROVING.least_gain):
        return None
    return Solution(
        algorithm=found.algorithm,
        stops={name: new for name, new in stops.items() if new != request.stops[name]},
        initial=request.stops,
        initial_coverage=initial,
        coverage=coverage,
        upper_bound=1.0,
        loose_bound=True,
        seconds=now() - budget.began,
    )


def _worth_its_turns(part: Request, price: float, solver: Solver, budget: SearchBudget) -> Solution:
    """The best by its coverage, less `price` for each stop moved. Higher costs are tried while they gain."""

    def worth(solution: Solution) -> float:
        return solution.coverage - price * sum(map(solution.changed_stops, solution.turned))

    costs = IMPROVING.turn_costs
    best = solver(replace(part, turn_cost=costs[0]), budget.part(IMPROVING.first_share))
    for done, cost in enumerate(costs[1:], 1):
        if best.coverage - best.initial_coverage > price and budget.left:
            fewer = replace(part, turn_cost=cost, movable=best.turned)
            best = max(solver(fewer, budget.part(1 / (len(costs) - done))), best, key=worth)
    return max(best.unturned(), best, key=worth)


def _neighbourhoods(cameras: Sequence[Camera]) -> list[Sequence[Camera]]:
    """Twice over the site, cut in two ways, so that the edges of one cut lie inside the other's parts."""
    if len(cameras) <= IMPROVING.most_movers:
        return [cameras] if cameras else []
    across = math.ceil(math.sqrt(len(cameras) / IMPROVING.most_movers))
    parts: list[Sequence[Camera]] = []
    for bands, first, second in ((across, "x", "y"), (across + 1, "y", "x")):
        for band in _shares(cameras, first, bands):
            parts += _shares(band, second, math.ceil(len(band) / IMPROVING.most_movers))
    return parts


def _shares(cameras: Sequence[Camera], axis: str, count: int) -> list[Sequence[Camera]]:
    ordered, size = sorted(cameras, key=attrgetter(axis)), math.ceil(len(cameras) / count)
    return [ordered[first : first + size] for first in range(0, len(ordered), size)]
