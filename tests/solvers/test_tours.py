"""Planned tours and presets, against polygon clipping, traced rays and brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from edgecov import (
    Camera,
    CameraType,
    Region,
    Site,
    Terrain,
    evaluate,
    expected_coverage,
    place,
    solve,
    survey,
    view_polygons,
)
from edgecov.camera.pose import as_stops
from edgecov.coverage import upper_bound
from edgecov.coverage.measure import measure
from edgecov.coverage.running import RunningCoverage
from edgecov.solvers.azimuths.space import AzimuthSpace
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.poses.space import PoseSpace
from edgecov.solvers.request import Request
from edgecov.solvers.revising.repair import repair
from edgecov.solvers.search_space import Problem
from edgecov.solvers.solving import answer
from edgecov.solvers.tours.slots import with_slots
from edgecov.solvers.tuning import Cooling
from tests.support.exact import exact_coverage, round_of, stopped_at_random
from tests.support.sites import cluttered, tele_drop
from tests.support.terrain import cluttered_on_hills, traced_coverage


def azimuths_of(plan, name):
    return [stop.azimuth for stop in as_stops(plan.aims[name])]


def mixed(seed, count=12):
    """Some tour, some have presets, and some zoom."""
    site, random = cluttered(count, seed), np.random.default_rng(seed)
    cameras = []
    for camera in site.cameras:
        start, width = camera.pan_arc
        fields = {"max_stops": int(random.integers(1, 6)), "dwell": 2, "pan_speed": random.choice([10, 60])}
        zooms = camera.fov < 100 and seed % 2
        if random.random() < 0.3:
            fields["presets"] = [
                {
                    "name": n,
                    "azimuth": start + width * random.random(),
                    "fov": camera.fov / 2 if zooms and n else None,
                }
                for n in range(5)
            ]
        elif zooms and random.random() < 0.5:
            fields["fov_min"] = camera.fov / 2
        cameras.append(replace(camera, **fields))
    return replace(site, cameras=cameras, revisit=[None, None, 12, 16][seed % 4])


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_keeps_every_rule_and_its_figures_are_true(seed):
    plan = solve(site := mixed(seed), iterations=200, seed=seed)
    aims = {
        name: aim if isinstance(aim, list) else [aim] if isinstance(aim, dict) else aim
        for name, aim in plan.aims.items()
    }
    assert plan.coverage == pytest.approx(exact_coverage(site, aims), abs=0.002)
    rounds = {}
    for camera in site.cameras:
        azimuths = azimuths_of(plan, camera.id)
        assert len(azimuths) <= (1 if camera.fixed else camera.max_stops)
        assert azimuths[0] == plan.targets[camera.id]
        assert azimuths == pytest.approx(list(map(camera.nearest_allowed, azimuths)))
        if camera.presets and not camera.fixed:
            assert set(azimuths) <= {preset.azimuth for preset in camera.presets}
        if azimuths[1:]:
            rounds[camera.id] = round_of(camera, azimuths)[-1]
    assert plan.revisit == pytest.approx(max(rounds.values()))
    assert plan.revisit <= (site.revisit or math.inf)
    assert plan.moves_per_day == round(
        max(86_400 * len(plan.tours[name]) / each for name, each in rounds.items())
    )
    assert solve(replace(site, max_stops=1), iterations=50, seed=0).coverage < plan.coverage
    assert plan.coverage <= upper_bound(site, 0.05) < 1


@pytest.mark.parametrize("seed", range(4))
def test_the_momentary_coverage_is_that_of_stopping_the_clocks(seed):
    plan, random = solve(site := mixed(seed, 20), iterations=30, seed=0), np.random.default_rng(0)
    seen = [evaluate(site, stopped_at_random(site, plan, random)) for _ in range(150)]
    assert plan.momentary_coverage == pytest.approx(np.mean(seen), abs=0.005)
    assert plan.momentary_coverage < plan.coverage - 0.01


@pytest.mark.parametrize("seed", range(3))
def test_tours_on_hills_agree_with_traced_rays(seed):
    site, hills = cluttered_on_hills(12, seed)
    plan = solve(site := replace(site, max_stops=3), iterations=40, seed=0)
    assert plan.tours
    assert all(tour[0] == plan.poses[name] for name, tour in plan.tours.items())
    assert plan.coverage == pytest.approx(traced_coverage(site, hills.at, plan.aims, 260), abs=0.005)


@pytest.mark.parametrize("seed", range(12))
def test_presets_are_chosen_as_well_as_by_brute_force(seed):
    random, most, revisit = np.random.default_rng(seed), [1, 2, 3][seed % 3], 17 if seed % 6 == 5 else None

    def presets():
        fovs = [40 if seed % 4 == k else None for k in range(4)]
        return [{"name": k, "azimuth": random.uniform(0, 360), "fov": fov} for k, fov in enumerate(fovs)]

    cameras = [
        Camera(f"c{n}", *random.uniform(20, 60, 2), 35, 60, max_stops=most, presets=presets())
        for n in range(3)
    ]
    site = Site(cameras, [Region(shapely.box(0, 0, 80, 80), views=1 + (seed % 4 == 3))], revisit=revisit)

    def choices(camera):
        for count in range(1, most + 1) if revisit else [most]:
            for poses in itertools.combinations(sorted(camera.preset_poses), count):
                if count == 1 or round_of(camera, [pose.azimuth for pose in poses])[-1] <= (
                    revisit or math.inf
                ):
                    yield poses

    plans = itertools.product(*map(choices, cameras))
    best = max(evaluate(site, dict(zip(("c0", "c1", "c2"), each, strict=True))) for each in plans)
    plan = solve(site, iterations=200, seed=0)
    assert plan.coverage == pytest.approx(best, abs=3e-4)
    assert plan.upper_bound >= best - 2e-5  # two plans that see as much may measure a hair apart


def test_a_camera_is_one_view_however_many_of_its_stops_see_a_point():
    yard = Region(shapely.box(-5, 10, 5, 20), views=2)
    plan = solve(Site([Camera("a", 0, 0, 50, 90)], [yard], max_stops=4), iterations=30, seed=0)
    assert (plan.coverage, plan.tours) == (0, None)
    pair = [Camera("a", 0, 0, 50, 90), Camera("b", 0, 30, 50, 90)]
    plan = solve(Site(pair, [yard], max_stops=4), iterations=100, seed=0)
    assert (plan.coverage, plan.tours) == (pytest.approx(1), None)


@pytest.mark.parametrize("zoom", [{}, {"fov_min": 30}])
def test_a_stop_that_adds_next_to_nothing_is_dropped(zoom):
    gates = [
        Region(shapely.box(-3, 20, 3, 30)),
        Region(shapely.box(-3, -30, 3, -20)),
        Region(shapely.box(20, 0, 20.2, 1)),
    ]
    camera = Camera("a", 0, 0, 50, 40, tour=[0, 60, 90, 180, 270], azimuth=0, **zoom)
    plan = solve(Site([camera], gates, max_stops=8), iterations=100, seed=0)
    assert len(plan.tours["a"]) == 2
    assert plan.coverage == pytest.approx(120 / 120.2, abs=5e-4)


def test_a_camera_that_sees_nothing_stops_touring():
    cameras = [Camera("blind", 900, 0, 50, 40, tour=[0, 90], azimuth=0), Camera("a", 0, 0, 50, 40)]
    plan = solve(Site(cameras, [Region(shapely.box(-30, -30, 30, 30))], max_stops=2), iterations=20, seed=0)
    assert list(plan.tours) == ["a"]


def test_a_tight_round_sees_as_much_as_adjoining_stops_aimed_as_one_view():
    site = tele_drop(30, pan_speed=20)
    plan = solve(replace(site, revisit=30), iterations=1500, seed=0)
    wide = solve(
        replace(site, cameras=[replace(each, fov=100) for each in site.cameras]), iterations=1500, seed=0
    )
    assert plan.revisit <= 30
    assert plan.coverage >= wide.coverage


def test_a_tight_round_has_fewer_stops_where_those_can_spread_further():
    gates = [Region(shapely.box(-3, 20, 3, 30)), Region(shapely.box(-3, -30, 3, -20))]
    lawn = Region(shapely.box(-30, 0, 30, 30), weight=0.01)
    plan = solve(
        Site([Camera("a", 0, 0, 50, 25, pan_speed=20)], [lawn, *gates], revisit=30), iterations=300, seed=0
    )
    assert len(plan.tours["a"]) == 2
    assert plan.coverage > 0.88


@pytest.mark.parametrize("kind", [AzimuthSpace, PoseSpace])
@pytest.mark.parametrize("seed", range(4))
def test_the_running_score_of_tours_survives_every_kind_of_move(kind, seed):
    site = mixed(seed)
    if kind is AzimuthSpace:
        site = replace(site, cameras=[replace(each, presets=None, fov_min=None) for each in site.cameras])
    request, random = Request(site.aimed(solve(site, iterations=5, seed=0).aims)), np.random.default_rng(seed)
    scene, start = with_slots(request, request.scene(), request.scene().held)
    movers = np.flatnonzero((scene.pan_width > 0) | scene.touring.has_presets)
    problem = Problem(scene, movers, start, 0.0, measure(scene, start).total, 0.03, random)
    space, endless = kind(problem, 24, 240), SearchBudget(math.inf)
    space.aim(state := space.new_state(random), problem.poses)
    space.anneal(state, Cooling(0.5, 0.05), 20, math.inf, endless.stop)
    space.quench(state, math.inf)
    space.adopt(state, problem.poses, endless)
    space.aim(fresh := space.new_state(random), poses := space.poses(state))
    assert space.score(state) == pytest.approx(space.score(fresh), rel=1e-3)
    modelled = space.model if kind is AzimuthSpace else space.mounts
    seen = modelled.mass[state.viewers >= modelled.need].sum() / problem.total
    still = np.where(np.isin(scene.owner, scene.owner[movers]), poses.azimuth, np.nan)
    posed = scene.posed(poses.tilt, poses.fov)
    assert measure(posed, still).coverage - 0.01 < seen < measure(posed, poses.azimuth).coverage + 0.01


@pytest.mark.parametrize("lost", [1, 5])
def test_a_repair_keeps_every_stop_but_its_allowance(lost):
    site = tele_drop(50, max_stops=4)
    stops = {
        name: as_stops(aim) for name, aim in site_poses(site, solve(site, iterations=300, seed=0)).items()
    }
    rest = replace(site, cameras=site.cameras[lost:])
    request = Request(rest, stops={each.id: stops[each.id] for each in rest.cameras}, turn_cost=0.04, seed=0)
    found = repair(
        request,
        site.cameras[:lost],
        8,
        lambda part, _: answer(part, SearchBudget(0, 200)),
        1,
        RunningCoverage(),
    )
    assert 0 < sum(len(set(new) - set(stops[name])) for name, new in found.stops.items()) <= 8
    assert all(len(new) >= len(stops[name]) for name, new in found.stops.items())
    assert (
        found.initial_coverage
        < found.coverage
        == pytest.approx(evaluate(rest, stops | found.stops), abs=0.002)
    )


def site_poses(site, plan):
    return {
        each.id: [
            {"azimuth": azimuth, "tilt": 0.0, "fov": each.fov} for azimuth in azimuths_of(plan, each.id)
        ]
        for each in site.cameras
    }


@pytest.mark.parametrize("terrain", [None, Terrain.flat()])
@pytest.mark.parametrize("presets", [None, "a=0/-2/20; b=90/-5; c=180//15; d=270"])
@pytest.mark.parametrize("most", [1, 3])
def test_a_camera_that_may_not_move_keeps_its_stops(most, presets, terrain):
    site = replace(tele_drop(10, max_stops=most, presets=presets), terrain=terrain)
    first = solve(site, iterations=20, seed=0)
    again = solve(site.aimed(first.aims), iterations=20, seed=1, movable={"n0"})
    assert again.initial_coverage == pytest.approx(first.coverage)
    assert all(again.aims[name] == aim for name, aim in first.aims.items() if name != "n0")


def test_all_the_stops_of_a_camera_share_its_errors():
    """Its halves of the circle meet however it is turned, which they would not with errors of their own."""
    site = Site([Camera("a", 0, 0, 50, 180, azimuth_error=20)])
    assert expected_coverage(site, {"a": [{"azimuth": 0}, {"azimuth": 180}]}) == pytest.approx(1, abs=0.003)


def test_findings_and_views_are_of_whole_tours():
    cameras = [
        Camera("a", 0, 0, 50, 90),
        Camera("twin", 0, 0, 40, 90),
        Camera("b", 200, 0, 50, 90, presets="n=0; e=90"),
    ]
    aims = {"a": [{"azimuth": 0}, {"azimuth": 45}, {"azimuth": 180}], "twin": 180, "b": 0}
    found, quarter = survey(site := Site(cameras), aims), math.pi * 50**2 / 4
    assert found.idle_cameras == ("twin",)
    assert found.unseeable_area == pytest.approx(2 * quarter, rel=0.01)
    assert view_polygons(site, aims)["a"].area == pytest.approx(2.5 * quarter, rel=0.002)


def test_the_papers_algorithms_give_way_and_say_so():
    plan = solve(tele_drop(5, max_stops=2), algorithm="pso", iterations=5, seed=0)
    assert plan.algorithm == "swarm"
    assert plan.warnings == ("pso knows neither tours nor presets, so swarm made this plan",)


def test_a_site_that_asks_for_no_tours_gets_the_plan_that_it_got():
    plain = solve(site := tele_drop(20), iterations=30, seed=0)
    assert (plain.tours, plain.revisit, plain.momentary_coverage, plain.moves_per_day) == (None,) * 4
    assert solve(replace(site, max_stops=1), iterations=30, seed=0).targets == plain.targets


@pytest.mark.parametrize("seed", range(4))
def test_new_cameras_are_placed_with_tours_beside_those_that_stand(seed):
    site = mixed(seed, 6)
    kind = CameraType(range=50, fov=25, max_stops=4, dwell=1, fov_min=20 if seed % 2 else None)
    placed = place(site, add=3, types=kind, iterations=60, seed=0)
    single = place(site, add=3, types=kind.model_copy(update={"max_stops": 1}), iterations=60, seed=0)
    plan = placed.plan
    assert all(1 < len(plan.tours[each.camera.id]) <= 4 for each in placed.added)
    assert plan.coverage == pytest.approx(evaluate(placed.site, plan.aims), abs=1e-3)
    assert plan.coverage > single.plan.coverage + 0.05
    assert plan.revisit <= (site.revisit or math.inf)


def test_fewer_cameras_reach_a_coverage_if_they_tour():
    field, kind = Site(regions=[Region(shapely.box(0, 0, 150, 150))]), CameraType(range=50, fov=25)
    still, touring = (
        place(replace(field, max_stops=n), coverage=0.8, types=kind, iterations=60, seed=0) for n in (1, 4)
    )
    assert touring.reached
    assert len(touring.added) <= math.ceil(len(still.added) / 4) + 1


@pytest.mark.parametrize("limits", [{}, {"pan_min": 100, "pan_max": 300}])
def test_each_stop_has_a_zoom_of_its_own(limits):
    near, far = shapely.box(-25, -5, -15, 15), shapely.box(45, -50, 55, -45)
    camera = Camera("a", 0, 0, 40, 70, fov_min=20, max_stops=2, **limits)
    plan = solve(Site([camera], [Region(near), Region(far)]), iterations=200, seed=0)
    zoomed, wide = sorted(plan.tours["a"], key=lambda stop: stop["fov"])
    assert plan.coverage == pytest.approx(1)
    assert (zoomed["azimuth"], wide["azimuth"]) == pytest.approx((133, 283), abs=15)
    assert zoomed["fov"] < 42 < 60 < wide["fov"]
