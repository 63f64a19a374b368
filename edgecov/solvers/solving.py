"""Answering a request with any algorithm: keeping the budget, and measuring and bounding the result."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from edgecov.camera.pose import StopsById
from edgecov.coverage.arrays import Floats
from edgecov.coverage.measure import measure
from edgecov.coverage.mounting import WALL_DEPTH
from edgecov.coverage.scene import Scene
from edgecov.errors import listed
from edgecov.site.model import Site
from edgecov.solvers.azimuths.search import swarm
from edgecov.solvers.budget import SearchBudget, now, stopwatch
from edgecov.solvers.first_bound import first_bound, tightened
from edgecov.solvers.flight import random_azimuths, within_limits
from edgecov.solvers.formulas import cameras_saved
from edgecov.solvers.pfcea import pfcea
from edgecov.solvers.plan import Solution
from edgecov.solvers.pso import pso
from edgecov.solvers.request import Request
from edgecov.solvers.search_space import Problem
from edgecov.solvers.swarm import search
from edgecov.solvers.tours.slots import as_tours, with_slots
from edgecov.solvers.tuning import POSES, PRESETS

Solver = Callable[[Request, SearchBudget], Solution]  # as `answer` is

ALGORITHMS: dict[str, Callable[[Problem, SearchBudget], Floats]] = {
    "swarm": swarm,
    "pso": pso,
    "pfcea": pfcea,
}

_DECIMALS = 3
_LEAST_POSE_SHARE = 0.4  # of the time
_WIDE_SHARE = 0.2
_NAMED_IN_WARNING = 50
_SECONDS_PER_STOP = 9e-6  # to write it down; on a large site that may set off a full garbage collection
_TOURING = 3  # times that, to put it in order too


def answer(request: Request, budget: SearchBudget, bound_budget: float = 0.0) -> Solution:
    """The kernels must be warmed up, or they compile within the budget."""
    scene, random = request.scene(), np.random.default_rng(request.seed)
    unaimed = random_azimuths(scene, random)
    initial = np.where(np.isnan(scene.held), unaimed, scene.held)
    start, watch = within_limits(scene, initial), stopwatch()
    before = measure(scene, initial)
    total, initial_coverage, measuring = before.total, before.coverage, watch()
    del before

    def is_initial(posed: Scene, azimuths: Floats) -> bool:
        return all(map(np.array_equal, (initial, scene.tilt, scene.fov), (azimuths, posed.tilt, posed.fov)))

    def coverage_of(posed: Scene, azimuths: Floats, rows: float = 1.0) -> float:
        return initial_coverage if is_initial(posed, azimuths) else measure(posed, azimuths, rows).coverage

    def finished(posed: Scene, azimuths: Floats) -> tuple[Scene, Floats]:
        if posed.touring is None:
            return posed, azimuths
        return (toured := as_tours(posed, azimuths, scene.stops(initial), request.site.revisit)), toured.held

    whole, algorithm = request.movable is None, "swarm" if scene.touring else request.algorithm
    unaimed_coverage = 0.0  # only for `cameras_saved`, which is a rough figure
    if whole and not (request.turn_cost or request.searched or scene.touring):
        unaimed_coverage = coverage_of(scene, unaimed, rows=0.2)
    begun, searched = scene, request.searched
    if whole and total and not (searched or request.turn_cost) and _has_tight_rounds_to_make(scene):
        begun = scene.at_stops(_adjoining_stops(request, scene.stops(start), budget))
        start, searched = begun.held, True
    allowed, start = (
        with_slots(request, begun, start) if scene.touring else (request.confined(scene, start), start)
    )
    posed, targets, warnings = allowed, start, _site_warnings(request.site, scene, total)
    if algorithm != request.algorithm:
        warnings.append(f"{request.algorithm} knows neither tours nor presets, so swarm made this plan")
    per_stop = 1.3 * measuring / max(1, len(initial)) + _SECONDS_PER_STOP * (_TOURING if scene.touring else 1)
    searching = budget.part(spare=per_stop * len(start))
    with ThreadPoolExecutor(1) as pool:
        bounding = pool.submit(first_bound, scene, total, searching if whole else SearchBudget(0), measuring)
        if total and not budget.stop.is_set():
            panning = np.flatnonzero((allowed.pan_width > 0) & (allowed.fov < 360) & ~allowed.buried)
            turns = request.turn_cost, random, searched, request.turn_limit
            problem = Problem(allowed, panning, start, initial_coverage, total, *turns)
            posed, targets = _search(problem, searching, algorithm)
    bound, (posed, targets) = bounding.result(), finished(posed, targets)
    found = Solution(
        algorithm=algorithm,
        stops=posed.stops(targets),
        initial=scene.stops(initial),
        initial_coverage=initial_coverage,
        coverage=coverage_of(posed, targets),
        upper_bound=1.0,
        seconds=0.0,
    )
    may_lose = algorithm == "pfcea" and not request.searched
    if (
        found.coverage < initial_coverage
        and found.gain < 0
        and not may_lose
        and is_initial(*finished(allowed, start))
    ):
        found = found.unturned()
    seconds = now() - budget.began
    if late := budget.overran(seconds):
        warnings.append(
            f"the budget of {budget.seconds:g} s is too short for this site: planning took {seconds:.3f} s. "
            "The plan is valid, but a longer budget may find a better one"
        )
    if bound_budget and not budget.stop.is_set():
        bound = tightened(bound, scene, total, bound_budget, budget)
    return replace(
        found,
        upper_bound=max(bound.coverage, found.coverage),
        loose_bound=bound.loose,
        seconds=seconds,
        overran=late,
        warnings=tuple(warnings),
        cameras_saved=cameras_saved(len(start), unaimed_coverage, found.coverage),
    )


def _has_tight_rounds_to_make(scene: Scene) -> bool:
    touring = scene.touring
    if touring is None or (scene.lenses and scene.lenses.adjustable.any()) or not scene.leads.all():
        return False
    return bool((touring.tight & ~touring.has_presets).mean() > 0.5)


def _adjoining_stops(request: Request, stops: StopsById, budget: SearchBudget) -> StopsById:
    """The stops of a tight round mostly adjoin, and are far quicker to aim as one wide view."""
    from edgecov.solvers.placing.stand_ins import StandIns

    stand_ins = StandIns(request, stops, ())
    wide = replace(
        stand_ins.request, algorithm="swarm", movable={c.id for c in stand_ins.request.site.cameras}
    )
    found = answer(wide, budget.part(_WIDE_SHARE, sweeps=_WIDE_SHARE))
    return stand_ins.real_stops(request.site.cameras, found.stops)


def _search(problem: Problem, budget: SearchBudget, algorithm: str) -> tuple[Scene, Floats]:
    """The scene at the tilts and zooms that are found, and the azimuths."""
    scene, panning, touring = problem.scene, problem.movers, problem.scene.touring
    posing = scene.lenses.adjustable if scene.lenses else np.zeros(len(scene.ids), np.bool_)
    posing = (posing | touring.has_presets if touring else posing) & ~scene.buried
    if algorithm == "swarm" and posing.any():
        from edgecov.solvers.poses.space import PoseSpace

        movers = np.union1d(panning, np.flatnonzero(posing))
        # Cameras that only pan are better served by their own kernels, which follow for their share of time.
        share = min(1.0, _LEAST_POSE_SHARE + int(posing.sum()) / len(movers)) if len(panning) else 1
        tuning = PRESETS if touring and touring.has_presets[movers].mean() > 0.5 else POSES
        poses = search(replace(problem, movers=movers), PoseSpace, tuning, budget.part(share))
        scene, start = scene.posed(poses.tilt, poses.fov), _rounded(problem, poses.azimuth)
        if share == 1:
            return scene, start
        # Those kernels give all the stops of a camera one tilt and zoom.
        settled = posing & (touring.has_presets | (touring.most > 1)) if touring else posing & False
        if problem.turn_cost:  # one that tilts or zooms anyway has no azimuth to keep
            moved = ~np.isclose((start, poses.tilt, poses.fov), problem.poses[1:], 0, 0, equal_nan=True).all(
                axis=0
            )
            scene, settled = replace(scene, held=start), settled | np.isin(scene.owner, scene.owner[moved])
        scene, panning = scene.holding(settled, start), panning[~settled[panning]]
        problem = replace(problem, scene=scene, movers=panning, start=start, searched=True, turn_limit=None)
    return scene, _rounded(problem, ALGORITHMS[algorithm](problem, budget)) if len(panning) else problem.start


def _rounded(problem: Problem, azimuths: Floats) -> Floats:
    tidy = within_limits(problem.scene, azimuths.round(_DECIMALS))
    kept = azimuths == problem.start
    if problem.scene.touring:  # a stop may have changed slots
        kept = np.isnan(azimuths) | np.isin(azimuths, problem.start)
    return np.where(kept, azimuths, tidy)


def _site_warnings(site: Site, scene: Scene, total: float) -> list[str]:
    warnings = site.terrain.warnings(site) if site.terrain else []
    if buried := [site.cameras[index].id for index in np.unique(scene.owner[scene.buried])]:
        fault = f"camera(s) are over {WALL_DEPTH:g} m inside an obstacle and see nothing"
        warnings.append(f"{len(buried)} {fault}: {listed(buried, _NAMED_IN_WARNING)}")
    if not site.cameras:
        warnings.append("the site has no cameras")
    elif not total:
        warnings.append(
            "no region is active, or none has open ground with a weight above 0, so the cameras hold still"
        )
    return warnings
