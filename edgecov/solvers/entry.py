"""The public entry: `solve` checks its arguments, and `warm_up` loads the kernels."""

import math
import threading
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import shapely

from edgecov.camera.description import Camera
from edgecov.coverage import survey, upper_bound
from edgecov.coverage.jit import on_first_compile
from edgecov.coverage.scene import Moment
from edgecov.errors import InputError
from edgecov.site.limits import MAX_BUDGET
from edgecov.site.model import Obstacle, Site
from edgecov.site.terrain import Terrain
from edgecov.solvers.budget import Progress, SearchBudget
from edgecov.solvers.plan import Plan, public_plan
from edgecov.solvers.request import Request
from edgecov.solvers.solving import ALGORITHMS, answer

_PLAIN = (False, False, False, False)
_warming = threading.Lock()
_warm: set[tuple[bool, ...]] = set()


def solve(
    site: Site,
    *,
    budget: float = 1.0,
    iterations: int | None = None,
    seed: int | None = None,
    algorithm: str = "swarm",
    bound_budget: float = 0.0,
    at: Moment = None,
    turn_cost: float = 0.0,
    movable: Collection[str] | None = None,
    progress: Progress | None = None,
    stop: threading.Event | None = None,
) -> Plan:
    """Find the azimuths, poses or tours that watch the most ground.

    Args:
        budget: Seconds from the site to the finished plan, compiling the kernels aside.
        iterations: Replaces the clock. With `seed`, the plan repeats exactly.
        algorithm: "swarm", or the paper's "pso" or "pfcea".
        bound_budget: Extra seconds for tightening the plan's `upper_bound`.
        at: The moment that picks the active regions; now by default.
        turn_cost: What turning a camera from its `azimuth` must gain, as a share of its best view.
        movable: The ids that may turn; all by default. Only the ground near them is searched.
        progress: Called with the fraction done and an estimate of the coverage so far.
        stop: Once it is set, the best plan so far is returned.

    Raises:
        InputError: An argument is out of range.
    """
    request = Request(site, at, movable=movable, turn_cost=turn_cost, algorithm=algorithm, seed=seed)
    check_arguments(request, budget, bound_budget, iterations)
    warm_up(site=site)
    search = SearchBudget(budget, iterations, stop or threading.Event(), progress)
    return public_plan(answer(request, search, bound_budget), site, at)


def check_arguments(request: Request, budget: float, bound_budget: float, iterations: int | None) -> None:
    if request.algorithm not in ALGORITHMS:
        raise InputError(f"algorithm must be one of {', '.join(ALGORITHMS)}, not {request.algorithm!r}")
    for name, value, most in (
        ("budget", budget, MAX_BUDGET),
        ("bound_budget", bound_budget, MAX_BUDGET),
        ("turn_cost", request.turn_cost, 1.0),
    ):
        if not 0 <= value <= most:
            raise InputError(f"{name} must be from 0 to {most:g}, not {value!r}")
    if iterations is not None and iterations < 1:
        raise InputError(f"iterations must be at least 1, not {iterations!r}")
    if request.seed is not None and request.seed < 0:
        raise InputError(f"seed must not be negative, not {request.seed!r}")


def warm_up(on_compile: Callable[[], None] | None = None, *, site: Site | None = None) -> None:
    """Load the kernels, so that no solve pays for it. Calls `on_compile` first if any must be compiled.

    Those for terrain, tilt and zoom, errors and tours are loaded only if `site` has a use for them.
    """
    site = site or Site()
    optional = (
        c for c in site.cameras if c.fov_min or c.presets or (c.tilt_min is not None and site.terrain)
    )
    uses = (
        site.terrain is not None,
        any(optional),
        site.has_errors,
        site.has_tours or any(c.tour for c in site.cameras),
    )
    if uses in _warm:  # without the lock, which another thread may hold for a long compilation
        return
    with _warming, on_first_compile(on_compile):
        if not _warm:
            for algorithm in ALGORITHMS:
                _try_out(algorithm, *_PLAIN)
            _warm.add(_PLAIN)
        if uses not in _warm:
            _try_out("swarm", *uses)
            _warm.add(uses)


def _try_out(algorithm: str, on_terrain: bool, zooms: bool, errs: bool, tours: bool) -> None:
    extras: dict[str, Any] = {"azimuth_error": 1 if errs else None, "max_stops": 2 if tours else None}
    cameras = [
        Camera(str(n), 3.0 * n, n % 2, 10, 90, azimuth=0, fov_min=60 if zooms and n == 0 else None, **extras)
        for n in range(3)
    ]
    site = Site(
        cameras, obstacles=[Obstacle(shapely.box(0, 4, 1, 5))], terrain=Terrain.flat() if on_terrain else None
    )
    request = Request(site, turn_cost=0.01, algorithm=algorithm, seed=0)
    if tours:  # a part of such a site may have none, and a repair steers its turns
        answer(replace(request, turn_limit=1), SearchBudget(math.inf, 20))
        _try_out(algorithm, on_terrain, zooms, errs, False)
    plan = public_plan(answer(request, SearchBudget(math.inf, 20)), site, None)
    if not (on_terrain or zooms or errs or tours):
        survey(site, plan.targets)
        upper_bound(site, 0.0)
