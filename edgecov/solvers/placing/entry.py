"""`place`: checks the request, and turns the choice that is found into a site and its plan."""

import threading
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from edgecov.camera.description import Camera
from edgecov.coverage.measure import measure
from edgecov.coverage.scene import Moment
from edgecov.errors import InputError
from edgecov.site.camera_types import CameraType
from edgecov.site.model import Site
from edgecov.site.schedule import wall_time
from edgecov.solvers.budget import Progress, SearchBudget, now
from edgecov.solvers.entry import check_arguments, warm_up
from edgecov.solvers.flight import random_azimuths, within_limits
from edgecov.solvers.placing import offer, ordering
from edgecov.solvers.placing.placement import Placement
from edgecov.solvers.placing.search import Search
from edgecov.solvers.placing.space import Choice, Setup
from edgecov.solvers.plan import public_plan
from edgecov.solvers.request import Request
from edgecov.solvers.solving import answer

_SEARCH_SHARE = 0.88  # the rest aims the chosen cameras with the swarm, and ranks them
_LEAST_AIMING = 0.25  # of the budget, once it is overrun: a late plan must at least be a good one
_LATE = 1.1  # times the budget; the last steps cannot be cut short


class Order(NamedTuple):
    """What to add, as `place` takes it."""

    add: int | None
    coverage: float | None = None
    spend: float | None = None
    candidates: Iterable[offer.Candidate] | None = None
    on_walls: bool = False
    types: Mapping[str, CameraType] | CameraType | None = None
    height: float | None = None


def place(
    site: Site,
    *,
    add: int | None = None,
    coverage: float | None = None,
    spend: float | None = None,
    candidates: Iterable[offer.Candidate] | None = None,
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
    request = Request(site, at, movable=movable, algorithm=algorithm, seed=seed)
    check_arguments(request, budget, bound_budget, iterations)
    offer.check_goal(add, coverage, spend)
    order = Order(add, coverage, spend, candidates, on_walls, types, height)
    search = SearchBudget(budget, iterations, stop or threading.Event(), progress)
    return place_within(request, order, search, bound_budget, on_compile)


def place_within(
    request: Request,
    order: Order,
    budget: SearchBudget,
    bound_budget: float = 0.0,
    on_compile: Callable[[], None] | None = None,
) -> Placement:
    """`place`, for arguments that are checked. The budget starts once the kernels are loaded."""
    site, (add, coverage, spend, candidates, on_walls, types, height) = request.site, order
    kinds = offer.kinds_of(site, types, height)
    poles, shapes = offer.sort_candidates(() if candidates is None else candidates, height)
    _warm_up(site, [*(kind.fields for kind in kinds), *(pole.fields for pole in poles)], on_compile)
    budget, moment = replace(budget, began=now()), wall_time(request.at, site.timezone)
    anywhere, random = candidates is None and not on_walls, np.random.default_rng(request.seed)
    count = add or offer.likely_count(site, kinds, moment, coverage, spend)
    if coverage and anywhere and count > offer.MAX_ADDED:
        raise InputError(
            f"that coverage takes at least {count:,.0f} cameras, and the limit is {offer.MAX_ADDED:,}"
        )
    most = offer.affordable_options(site, budget, kinds, count)
    standing, options, spacing, notes = offer.gather(
        site, kinds, poles, None if anywhere else shapes, moment, most, on_walls=on_walls
    )

    scene = replace(request, site=replace(site, regions=standing.regions), at=moment).scene()
    azimuths = np.where(np.isnan(scene.held), random_azimuths(scene, random), scene.held)
    before, initial = measure(scene, azimuths), scene.stops(azimuths)
    priced = offer.is_priced(options, coverage, spend)
    setup = Setup(replace(request, site=standing, at=moment), before.total, priced, random)
    slots = offer.count_slots(setup, options, add, spend)
    allowed = scene.allowed().stops(within_limits(scene, azimuths))
    held = Choice([], np.reshape([allowed[camera.id] for camera in standing.cameras], (-1, 3)))
    searching = budget.part(_SEARCH_SHARE if standing.cameras else (1 + _SEARCH_SHARE) / 2)
    search = Search(setup, held, options, spacing, slots, searching)
    choice = (
        search.cheapest_for(ordering.enough(coverage)) if coverage else search.best_for(add or spend or 0)
    )

    names = ordering.names_for(standing, choice.options)
    chosen, aiming = (
        replace(choice.request(setup.request, names), searched=True),
        budget.part(0.7, sweeps=0.5),
    )
    if not budget.left:
        aiming.seconds = _LEAST_AIMING * budget.seconds
    found, taken = answer(chosen, aiming, bound_budget), {*initial, *names}
    found, added, base = ordering.in_order(
        chosen, dict(zip(names, choice.options, strict=True)), found, taken, coverage
    )

    notes[:0] = (each for each in found.warnings if not each.startswith("the budget"))
    if height is not None and not site.terrain:
        notes.append("--height counts only with --terrain, which may be flat")
    if added and found.coverage - base < ordering.SLACK / 100:
        notes.append("the new cameras add nothing: all in their sight is seen already, or needs more `views`")
    if coverage and found.coverage < ordering.enough(coverage):
        notes.append(ordering.why_not(len(added), found.coverage, coverage, search.reachable_share(), slots))
    seconds = now() - budget.began - bound_budget
    if late := budget.overran(seconds, _LATE):
        notes.append(
            f"the budget of {budget.seconds:g} s is too short: this took {seconds:.2f} s, "
            "and the choice may be poor"
        )
    found = replace(
        found,
        initial={name: stops for name, stops in initial.items() if name in found.stops},
        initial_coverage=before.coverage,
        seconds=seconds,
        overran=late,
        warnings=tuple(notes),
    )
    enlarged = replace(standing, cameras=[*standing.cameras, *(each.camera for each in added)])
    return Placement(
        site=enlarged,
        plan=public_plan(found, enlarged, moment),
        added=added,
        base_coverage=base,
        reached=coverage is None or found.coverage >= ordering.enough(coverage),
        unused=tuple(name for name in initial if name not in found.stops),
    )


def _warm_up(site: Site, fields: Iterable[Mapping[str, Any]], on_compile: Callable[[], None] | None) -> None:
    """The kernels for zoom are those for places."""
    errs = site.has_errors or any(each.get("position_error") or each.get("azimuth_error") for each in fields)
    camera = Camera("", 0, 0, 10, 90, fov_min=60, azimuth_error=1 if errs else None)
    warm_up(on_compile, site=Site([camera], terrain=site.terrain))
