"""The one entry to every algorithm: checks the request, keeps the budget, and measures the result."""

import math
import threading
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import shapely

from edgecov.camera.description import Camera
from edgecov.coverage import expected_coverage, survey, upper_bound
from edgecov.coverage.arrays import Floats, Ints
from edgecov.coverage.jit import on_first_compile
from edgecov.coverage.measure import measure
from edgecov.coverage.mounting import WALL_DEPTH
from edgecov.coverage.scene import Moment, Scene, build_scene
from edgecov.errors import InputError
from edgecov.site.limits import MAX_BUDGET
from edgecov.site.model import Obstacle, Site
from edgecov.site.terrain import Terrain
from edgecov.solvers.azimuths.search import swarm
from edgecov.solvers.budget import Progress, SearchBudget, now
from edgecov.solvers.first_bound import first_bound, tightened
from edgecov.solvers.flight import random_azimuths, within_limits
from edgecov.solvers.formulas import cameras_saved
from edgecov.solvers.pfcea import pfcea
from edgecov.solvers.plan import Plan
from edgecov.solvers.pso import pso
from edgecov.solvers.search_space import Problem, TurnLimit
from edgecov.solvers.swarm import search
from edgecov.solvers.tuning import POSES

ALGORITHMS: dict[str, Callable[[Problem, SearchBudget], Floats]] = {
    "swarm": swarm,
    "pso": pso,
    "pfcea": pfcea,
}

_DECIMALS = 3
_NAMED_IN_WARNING = 50

_warming = threading.Lock()
_warm: set[tuple[bool, bool, bool]] = set()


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
    """Find the azimuths that watch the most ground.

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
    check_request(algorithm, budget, bound_budget, turn_cost, iterations, seed)
    warm_up(site=site)
    search = SearchBudget(math.inf if iterations else budget, iterations, stop or threading.Event(), progress)
    return solve_within(site, search, algorithm, seed, bound_budget, at, turn_cost, movable)


def solve_for_gateway(
    site: Site,
    *,
    budget: float,
    algorithm: str,
    at: Moment,
    turn_cost: float,
    movable: Collection[str] | None,
    turn_limit: TurnLimit | None,
    stop: threading.Event,
    iterations: int | None = None,
    seed: int | None = None,
) -> Plan:
    """`solve`, for arguments that are checked. `turn_limit` is only aimed for, so it is not public."""
    warm_up(site=site)
    search = SearchBudget(math.inf if iterations else budget, iterations, stop)
    return solve_within(site, search, algorithm, seed, 0.0, at, turn_cost, movable, turn_limit=turn_limit)


def check_request(
    algorithm: str,
    budget: float,
    bound_budget: float,
    turn_cost: float,
    iterations: int | None,
    seed: int | None,
) -> None:
    if algorithm not in ALGORITHMS:
        raise InputError(f"algorithm must be one of {', '.join(ALGORITHMS)}, not {algorithm!r}")
    for name, value, most in (
        ("budget", budget, MAX_BUDGET),
        ("bound_budget", bound_budget, MAX_BUDGET),
        ("turn_cost", turn_cost, 1.0),
    ):
        if not 0 <= value <= most:
            raise InputError(f"{name} must be from 0 to {most:g}, not {value!r}")
    if iterations is not None and iterations < 1:
        raise InputError(f"iterations must be at least 1, not {iterations!r}")
    if seed is not None and seed < 0:
        raise InputError(f"seed must not be negative, not {seed!r}")


def overran(seconds: float, budget: float) -> bool:
    return seconds > min(2 * budget, max(1.05 * budget, budget + 0.02))


def warm_up(on_compile: Callable[[], None] | None = None, *, site: Site | None = None) -> None:
    """Load the kernels, so that no solve pays for it. Calls `on_compile` first if any must be compiled.

    Those for terrain, for tilt and zoom, and for errors are loaded only if `site` has a use for them.
    """
    site = site or Site()
    optional = (c for c in site.cameras if c.fov_min or (c.tilt_min is not None and site.terrain))
    uses = site.terrain is not None, any(optional), site.has_errors
    if uses in _warm:  # without the lock, which another thread may hold for a long compilation
        return
    with _warming, on_first_compile(on_compile):
        if not _warm:
            for algorithm in ALGORITHMS:
                _try_out(algorithm, False, False, False)
            _warm.add((False, False, False))
        if uses not in _warm:
            _try_out("swarm", *uses)
            _warm.add(uses)


def _try_out(algorithm: str, on_terrain: bool, zooms: bool, errs: bool) -> None:
    extras = {"fov_min": 60 if zooms else None, "azimuth_error": 1 if errs else None}
    cameras = [Camera(str(n), 3.0 * n, n % 2, 10, 90, azimuth=0, **extras) for n in range(3)]  # type: ignore[arg-type]
    site = Site(
        cameras, obstacles=[Obstacle(shapely.box(0, 4, 1, 5))], terrain=Terrain.flat() if on_terrain else None
    )
    plan = solve_within(site, SearchBudget(math.inf, 20), algorithm, 0, 0.0, None, 0.01, None)
    if not (on_terrain or zooms or errs):
        survey(site, plan.targets)
        upper_bound(site, 0.0)


def solve_within(
    site: Site,
    search: SearchBudget,
    algorithm: str,
    seed: int | None,
    bound_budget: float,
    at: Moment,
    turn_cost: float,
    movable: Collection[str] | None,
    *,
    searched: bool = False,
    turn_limit: TurnLimit | None = None,
) -> Plan:
    """`solve`, once it is checked and warmed up. `Problem` explains the last two."""
    budget, random = search.seconds, np.random.default_rng(seed)
    scene = build_scene(site, at)
    unaimed = random_azimuths(scene, random)
    initial = np.where(np.isnan(scene.held), unaimed, scene.held)
    start = within_limits(scene, initial)
    measuring = now()
    before = measure(scene, initial)
    total, initial_coverage = before.total, before.coverage
    del before
    measuring = now() - measuring

    def coverage_of(posed: Scene, azimuths: Floats) -> float:
        return (
            initial_coverage if _alike(scene, initial, posed, azimuths) else measure(posed, azimuths).coverage
        )

    whole = movable is None and not (turn_cost or searched)
    unaimed_coverage = coverage_of(scene, unaimed) if whole else 0.0

    allowed = posed = _holding_others(scene, start, movable)
    targets, warnings = start, _site_warnings(site, scene, total)
    search.seconds -= 1.3 * measuring + 2e-6 * len(start)  # kept back to measure the plan and write it down
    with ThreadPoolExecutor(1) as pool:
        bounding = pool.submit(
            first_bound, scene, total, search if movable is None else SearchBudget(0), measuring
        )
        problem = Problem(
            allowed,
            _panning(allowed),
            start,
            initial_coverage,
            total,
            turn_cost,
            random,
            searched,
            turn_limit,
        )
        if total and not search.stop.is_set():
            posed, targets = search_poses(problem, search, algorithm)
    bound = bounding.result()
    coverage = coverage_of(posed, targets)
    if (
        coverage < initial_coverage
        and (searched or algorithm != "pfcea")
        and _alike(scene, initial, allowed, start)
    ):
        posed, targets, coverage = allowed, start, initial_coverage
    by_id, initial_by_id = scene.by_id(targets), scene.by_id(initial)
    poses, initial_poses = posed.poses(targets), scene.poses(initial)
    seconds = now() - search.began
    if late := overran(seconds, budget):
        warnings.append(
            f"the budget of {budget:g} s is too short to build this site's model and search it: "
            f"that took {seconds:.3f} s, and the plan is valid but may be poor"
        )

    if bound_budget and not search.stop.is_set():
        bound = tightened(bound, scene, total, bound_budget, search)
    return Plan(
        algorithm=algorithm,
        targets=by_id,
        initial=initial_by_id,
        initial_coverage=initial_coverage,
        coverage=coverage,
        upper_bound=max(bound.coverage, coverage),
        loose_bound=bound.loose,
        seconds=seconds,
        overran=late,
        warnings=tuple(warnings),
        cameras_saved=cameras_saved(len(start), unaimed_coverage, coverage),
        poses=poses,
        initial_poses=initial_poses,
        expected_coverage=expected_coverage(site, poses or by_id, at),
    )


def search_poses(problem: Problem, budget: SearchBudget, algorithm: str) -> tuple[Scene, Floats]:
    """The scene at the tilts and zooms that are found, and the azimuths."""
    scene, panning = problem.scene, problem.movers
    if (
        algorithm == "swarm"
        and scene.lenses
        and (adjustable := scene.lenses.adjustable & ~scene.buried).any()
    ):
        from edgecov.solvers.poses.space import PoseSpace

        movers = np.union1d(panning, np.flatnonzero(adjustable))
        # Cameras that only pan are better served by the swarm, which follows for their share of the time.
        share = 1 if not len(panning) else min(1.0, 0.4 + adjustable.sum() / len(movers))
        poses = search(replace(problem, movers=movers), PoseSpace, POSES, budget.part(share))
        scene, start = scene.posed(poses.tilt, poses.fov), _rounded(problem, poses.azimuth)
        if share == 1:
            return scene, start
        if problem.turn_cost:  # one that tilts or zooms anyway has no azimuth to keep
            same = (scene.tilt == problem.scene.tilt) & (scene.fov == problem.scene.fov)
            panning = panning[(same & (start == problem.start))[panning]]
            scene = replace(scene, held=start).holding(np.setdiff1d(movers, panning), start)
        problem = replace(problem, scene=scene, movers=panning, start=start, searched=True, turn_limit=None)
    return scene, _rounded(problem, ALGORITHMS[algorithm](problem, budget)) if len(panning) else problem.start


def _rounded(problem: Problem, azimuths: Floats) -> Floats:
    tidy = within_limits(problem.scene, azimuths.round(_DECIMALS))
    return np.where(azimuths == problem.start, problem.start, tidy)


def _panning(scene: Scene) -> Ints:
    return np.flatnonzero((scene.pan_width > 0) & (scene.fov < 360) & ~scene.buried)


def _alike(scene: Scene, azimuths: Floats, other: Scene, others: Floats) -> bool:
    return all(map(np.array_equal, (azimuths, scene.tilt, scene.fov), (others, other.tilt, other.fov)))


def _holding_others(scene: Scene, start: Floats, movable: Collection[str] | None) -> Scene:
    """The scene at allowed tilts and zooms, in which only those that are `movable` have a choice."""
    if scene.lenses:
        scene = scene.posed(*scene.lenses.start)
    if movable is None:
        return scene
    allowed = set(movable)
    return scene.holding(np.flatnonzero([name not in allowed for name in scene.ids]), start)


def _site_warnings(site: Site, scene: Scene, total: float) -> list[str]:
    warnings = site.terrain.warnings(site) if site.terrain else []
    if buried := [site.cameras[index].id for index in np.sort(scene.order[scene.buried])]:
        names = ", ".join(buried[:_NAMED_IN_WARNING]) + (", …" if len(buried) > _NAMED_IN_WARNING else "")
        warnings.append(
            f"{len(buried)} camera(s) are over {WALL_DEPTH:g} m inside an obstacle and see nothing: {names}"
        )
    if not site.cameras:
        warnings.append("the site has no cameras")
    elif not total:
        warnings.append("no region is active, or none has any weighted ground, so the cameras hold still")
    return warnings
