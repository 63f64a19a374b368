"""`place`: checks the request, and turns the choice that is found into a site and its plan."""

import math
import threading
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from edgecov.camera.description import Camera
from edgecov.coverage.arrays import Floats
from edgecov.coverage.measure import measure
from edgecov.coverage.scene import Moment, Scene, build_scene
from edgecov.errors import InputError
from edgecov.site.camera_types import CameraType
from edgecov.site.model import Site
from edgecov.site.schedule import wall_time
from edgecov.solvers.budget import Progress, SearchBudget, now
from edgecov.solvers.entry import check_request, overran, solve_within, warm_up
from edgecov.solvers.flight import random_azimuths, within_limits
from edgecov.solvers.placing import ordering, request
from edgecov.solvers.placing.placement import Placement
from edgecov.solvers.placing.search import Search
from edgecov.solvers.placing.space import Choice, Setup

_SEARCH_SHARE = 0.88  # the rest aims the chosen cameras with the swarm, and ranks them
_LEAST_AIMING = 0.25  # of the budget, once it is overrun: a late plan must at least be a good one
_LATE = 1.1  # times the budget; the last steps cannot be cut short


def place(
    site: Site,
    *,
    add: int | None = None,
    coverage: float | None = None,
    spend: float | None = None,
    candidates: Iterable[request.Candidate] | None = None,
    on_walls: bool = False,
    types: Mapping[str, CameraType] | CameraType | None = None,
    height: float | None = None,
    budget: float = 1.0,
    iterations: int | None = None,
    seed: int | None = None,
    algorithm: str = "swarm",
    bound_budget: float = 0.0,
    at: Moment = None,
    movable: Collection[str] | None = None,
    progress: Progress | None = None,
    stop: threading.Event | None = None,
    on_compile: Callable[[], None] | None = None,
) -> Placement:
    """Choose where to add cameras, and aim old and new together. Give one of `add`, `coverage` and `spend`.

    Args:
        add: How many to add.
        coverage: Add the fewest that reach this; the cheapest, if there are several types with a `cost`.
        spend: Add what sees most for this sum, by each type's `cost`.
        candidates: Cameras that may be added as they are, Points that may each take one, and lines and
            polygons that may take any number. By default, anywhere in the regions.
        on_walls: They may stand on the walls of the site's buildings.
        types: What may be added; by default, more of the site's commonest camera.
        height: Of those that are added, unless a candidate gives its own.

    The rest are as in `solve`, and `on_compile` as in `warm_up`. Raises InputError.
    """
    check_request(algorithm, budget, bound_budget, 0.0, iterations, seed)
    request.check_goal(add, coverage, spend)
    kinds = request.kinds_of(site, types, height)
    poles, shapes = request.sort_candidates(() if candidates is None else candidates, height)
    _warm_up(site, [*(kind.fields for kind in kinds), *(pole.fields for pole in poles)], on_compile)
    whole = SearchBudget(math.inf if iterations else budget, iterations, stop or threading.Event(), progress)
    moment, random = wall_time(at, site.timezone), np.random.default_rng(seed)
    anywhere = candidates is None and not on_walls
    count = add or request.likely_count(site, kinds, moment, coverage, spend)
    if coverage and anywhere and count > request.MAX_ADDED:
        raise InputError(
            f"that coverage takes at least {count:,.0f} cameras, and the limit is {request.MAX_ADDED:,}"
        )
    most = request.affordable_options(site, whole, kinds, count)
    offer = request.gather(site, kinds, poles, None if anywhere else shapes, moment, most, on_walls=on_walls)
    standing, options = offer.site, offer.options

    scene = build_scene(replace(site, regions=standing.regions), moment)
    initial = np.where(np.isnan(scene.held), random_azimuths(scene, random), scene.held)
    before = measure(scene, initial)
    priced = request.is_priced(options, coverage, spend)
    setup = Setup(standing, moment, movable, before.total, priced, random)
    slots = request.count_slots(setup, options, add, spend)
    searching = whole.part(_SEARCH_SHARE if standing.cameras else (1 + _SEARCH_SHARE) / 2)
    search = Search(setup, _held(scene, initial, standing), options, offer.spacing, slots, searching)
    if coverage:
        choice = search.cheapest_for(coverage - ordering.SLACK * (coverage == 1))
    else:
        choice = search.best_for(add or spend or 0)

    names = ordering.names_for(standing, choice.options)
    chosen, turning = choice.site(standing, names), None if movable is None else {*movable, *names}
    aiming = whole.part(0.7, sweeps=0.5)
    if not whole.left:
        aiming.seconds = _LEAST_AIMING * budget
    plan = solve_within(chosen, aiming, algorithm, seed, bound_budget, moment, 0.0, turning, searched=True)
    placement = ordering.in_order(
        site, setup, dict(zip(names, choice.options, strict=True)), chosen, plan, coverage
    )

    notes = [*(each for each in plan.warnings if not each.startswith("the budget")), *offer.notes]
    if height is not None and not site.terrain:
        notes.append("--height counts only with --terrain, which may be flat")
    if placement.added and plan.coverage - placement.base_coverage < ordering.SLACK / 100:
        notes.append("the new cameras add nothing: all in their sight is seen already, or needs more `views`")
    if coverage and not placement.reached:
        notes.append(ordering.why_not(placement, coverage, search.reachable_share(), slots))
    seconds, stay = now() - whole.began - bound_budget, placement.plan.targets.keys()
    if late := not iterations and overran(seconds, _LATE * budget):
        notes.append(
            f"the budget of {budget:g} s is too short: this took {seconds:.2f} s, and the choice may be poor"
        )
    poses = scene.poses(initial)
    plan = replace(
        placement.plan,
        initial={name: azimuth for name, azimuth in scene.by_id(initial).items() if name in stay},
        initial_poses=poses and {name: pose for name, pose in poses.items() if name in stay},
        initial_coverage=before.coverage,
        cameras_saved=None,
        seconds=seconds,
        overran=late,
        warnings=tuple(notes),
    )
    return replace(placement, plan=plan)


def _held(scene: Scene, azimuths: Floats, standing: Site) -> Choice:
    """No new cameras, and those that stand at the allowed poses nearest to their own."""
    allowed = scene.posed(*scene.lenses.start) if scene.lenses else scene
    rows = dict(
        zip(
            scene.ids,
            np.column_stack([within_limits(scene, azimuths), allowed.tilt, allowed.fov]),
            strict=True,
        )
    )
    return Choice([], np.reshape([rows[camera.id] for camera in standing.cameras], (-1, 3)))


def _warm_up(site: Site, fields: Iterable[Mapping[str, Any]], on_compile: Callable[[], None] | None) -> None:
    """The kernels for zoom are those for places."""
    errs = site.has_errors or any(each.get("position_error") or each.get("azimuth_error") for each in fields)
    camera = Camera("", 0, 0, 10, 90, fov_min=60, azimuth_error=1 if errs else None)
    warm_up(on_compile, site=Site([camera], terrain=site.terrain))
