"""`place`: checks the request, and turns the choice that is found into a site and its plan."""

import threading
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from edgecov.camera.description import Camera
from edgecov.coverage.measure import measure
from edgecov.coverage.scene import Moment
from edgecov.errors import listed
from edgecov.site.camera_types import CameraType
from edgecov.site.model import Site
from edgecov.site.schedule import wall_time
from edgecov.solvers.budget import Progress, SearchBudget, now
from edgecov.solvers.entry import check_arguments, warm_up
from edgecov.solvers.flight import random_azimuths, within_limits
from edgecov.solvers.placing import offer, ordering
from edgecov.solvers.placing.placement import Placement
from edgecov.solvers.placing.search import Search
from edgecov.solvers.placing.space import Choice, Setup, with_options
from edgecov.solvers.request import Request
from edgecov.solvers.solving import answer

_SEARCH_SHARE = 0.88  # the rest aims the chosen cameras with the swarm, and ranks them
_FIRST_TOURS, _TOURING_SHARE = (
    0.08,
    0.6,
)  # with tours: for those of the cameras that stand, and for the search
_LEAST_AIMING = 0.25  # of the budget, once it is overrun: a late plan must at least be a good one
_LATE = 1.1  # times the budget; the last steps cannot be cut short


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
    order = offer.Order(add, coverage, spend, candidates, on_walls, types, height)
    search = SearchBudget(budget, iterations, stop or threading.Event(), progress)
    return place_within(request, order, search, bound_budget, on_compile)


def place_within(
    request: Request,
    order: offer.Order,
    budget: SearchBudget,
    bound_budget: float = 0.0,
    on_compile: Callable[[], None] | None = None,
) -> Placement:
    """The budget starts once the kernels are loaded."""
    site, coverage, enough = request.site, order.coverage, ordering.enough(order.coverage)
    kinds, (poles, shapes) = offer.kinds_of(site, order), offer.sort_candidates(order)
    _warm_up(site, [*(kind.fields for kind in kinds), *(pole.fields for pole in poles)], on_compile)
    budget, at = replace(budget, began=now()), wall_time(request.at, site.timezone)
    standing, options, spacing, notes = offer.gather(site, order, kinds, poles, shapes, at, budget)

    random = np.random.default_rng(request.seed)
    scene = replace(request, site=replace(site, regions=standing.regions), at=at).scene()
    azimuths = np.where(np.isnan(scene.held), random_azimuths(scene, random), scene.held)
    before, initial = measure(scene, azimuths), scene.stops(azimuths)
    real, stand_ins, share = replace(request, site=standing, at=at), None, _SEARCH_SHARE
    if standing.has_tours or _any_tour(standing, (option.kind.fields for option in options)):
        from edgecov.solvers.placing.stand_ins import StandIns

        stops = answer(replace(real, stops=initial), budget.part(_FIRST_TOURS, sweeps=_FIRST_TOURS)).stops
        stand_ins, share = StandIns(real, stops, options), _TOURING_SHARE
        options, scene = stand_ins.options, stand_ins.request.scene()
        azimuths = np.nan_to_num(scene.held)
    setup = Setup(
        stand_ins.request if stand_ins else real, before.total, offer.is_priced(options, order), random
    )
    slots = offer.count_slots(setup, options, order.add, order.spend)
    allowed = scene.allowed().stops(within_limits(scene, azimuths))
    held = Choice([], np.reshape([allowed[camera.id] for camera in setup.request.site.cameras], (-1, 3)))
    searching = budget.part(share if standing.cameras or stand_ins else (1 + share) / 2)
    search = Search(setup, held, options, spacing, slots, searching)
    choice = search.cheapest_for(enough) if coverage else search.best_for(order.add or order.spend or 0)

    names, aiming = ordering.names_for(standing, choice.options), budget.part(0.7, sweeps=0.5)
    if not budget.left:
        aiming.seconds = _LEAST_AIMING * budget.seconds
    chosen = replace(choice.request(setup.request, names), searched=True)
    if stand_ins:
        choice = choice._replace(options=stand_ins.real(choice.options))
        touring = with_options(real, choice.options, names)
        chosen = replace(
            touring, stops=stand_ins.real_stops(touring.site.cameras, chosen.stops), searched=True
        )
    found = replace(answer(chosen, aiming, bound_budget), initial=initial, initial_coverage=before.coverage)
    placement = ordering.in_order(chosen, dict(zip(names, choice.options, strict=True)), found, coverage)

    notes[:0] = (each for each in found.warnings if not each.startswith("the budget"))
    if placement.added and found.coverage - placement.base_coverage < ordering.SLACK / 100:
        notes.append(
            "the new cameras add nothing: the ground that they can see is already covered, "
            "or needs more cameras to reach its `views`"
        )
    new = [each.camera for each in placement.added]
    if site.terrain and (perched := site.terrain.above_sheer_drops(replace(placement.site, cameras=new))):
        notes.append(
            f"{listed(perched, 12)} would stand above a sheer drop, so the terrain looks like a surface "
            "model, which includes roofs and trees; use a bare-ground model (DTM), or other --candidates"
        )
    if coverage and not placement.reached:
        notes.append(ordering.why_not(placement, coverage, search.reachable_share(), slots))
    seconds, given = now() - budget.began - bound_budget, budget.seconds
    if late := budget.overran(seconds, _LATE):
        notes.append(
            f"the budget of {given:g} s is too short: placing took {seconds:.2f} s, "
            "and a longer budget may find better places"
        )
    return replace(
        placement, plan=replace(placement.plan, seconds=seconds, overran=late, warnings=tuple(notes))
    )


def _warm_up(site: Site, fields: Sequence[Mapping[str, Any]], on_compile: Callable[[], None] | None) -> None:
    """The kernels for zoom are those for places."""
    errs = site.has_errors or any(each.get("position_error") or each.get("azimuth_error") for each in fields)
    camera = Camera("", 0, 0, 10, 90, fov_min=60, azimuth_error=1 if errs else None)
    most = 2 if site.has_tours or _any_tour(site, fields) else None
    warm_up(on_compile, site=Site([camera], terrain=site.terrain, max_stops=most))


def _any_tour(site: Site, fields: Iterable[Mapping[str, Any]]) -> bool:
    """Whether any new camera with those fields may tour, or has presets."""
    return any(
        site.max_stops or site.revisit or each.get("max_stops") or each.get("presets") for each in fields
    )
