"""Which upper bounds a solve can afford beside its search."""

import math
from typing import NamedTuple

from edgecov.coverage.bound import area_bound, priced_bound, reach_bound
from edgecov.coverage.scene import Scene
from edgecov.solvers.budget import SearchBudget

_SHARE = 0.1  # of the budget, on a core that would idle while the search's models are built
_LONGEST = 0.5  # seconds; a user who wants more gives `bound_budget`
_PER_CAMERA = 1e-4  # the seconds below which pricing would end before it beats the simpler bounds
_STEPS = 40  # in place of that share, when iterations replace the clock
_REACH_MEASURES = 12  # measures of the site that the budget must hold to spare one for a bound


class Bound(NamedTuple):
    """One that is `loose` takes no account of overlaps, so it does not say what a better plan would gain."""

    coverage: float
    loose: bool = True


def first_bound(scene: Scene, total: float, budget: SearchBudget, measuring: float) -> Bound:
    """The least of them. `measuring` is the seconds that one measure of the site took."""
    bound, seconds = Bound(area_bound(scene, total)), min(_SHARE * budget.left, _LONGEST)
    if budget.iterations:
        if budget.iterations >= 5 * _STEPS:
            bound = tightened(bound, scene, total, 0.0, budget, _STEPS)
    elif seconds > max(measuring, _PER_CAMERA * len(scene.ids)):
        bound = tightened(bound, scene, total, seconds, budget)
    if _REACH_MEASURES * measuring * _reach_cost(scene) < budget.left:
        return bound._replace(coverage=min(bound.coverage, reach_bound(scene)))
    return bound


def _reach_cost(scene: Scene) -> float:
    """In measures of a plan. On terrain, rays are marched over all the ground in reach."""
    if not (scene.relief and scene.view_area.any()):
        return 1.0
    return math.sqrt(math.pi * (scene.farthest**2).sum() / scene.view_area.sum())


def tightened(
    bound: Bound, scene: Scene, total: float, seconds: float, budget: SearchBudget, steps: int | None = None
) -> Bound:
    """A camera that zooms is priced at its widest and its farthest at once, which stays loose."""
    priced = priced_bound(scene, total, seconds, steps=steps, stopped=budget.stop.is_set)
    zooms = scene.lenses is not None and (scene.lenses.fov_min < scene.lenses.fov_max).mean() > 0.1
    trivial = bound.loose and priced >= area_bound(scene, total)
    return Bound(min(bound.coverage, priced), bool(zooms) or trivial)
