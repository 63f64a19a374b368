import itertools
import math
import subprocess
import sys
import threading
from dataclasses import replace
from datetime import time
from pathlib import Path

import numpy as np
import pytest
import shapely

from edgecov import (
    Camera,
    CameraType,
    InputError,
    Obstacle,
    Region,
    Site,
    evaluate,
    place,
    solve,
    survey,
    view_polygons,
    warm_up,
)
from edgecov.coverage.jit import KERNELS
from edgecov.solvers import ALGORITHMS, budget, swarm
from edgecov.solvers.tuning import Tiling
from tests.support.exact import exact_coverage, view
from tests.support.sites import cluttered, held, paper_drop
from tests.support.terrain import cluttered_on_hills

BOUND_OF_THE_DROP = 0.703  # of paper_drop(), with half a second for the bound

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)


def holding(site, azimuths):
    return replace(site, cameras=[replace(camera, azimuth=azimuths[camera.id]) for camera in site.cameras])


def turned(site, plan):
    return {camera.id for camera in site.cameras if plan.targets[camera.id] != camera.azimuth}


@pytest.mark.parametrize(
    ("algorithm", "iterations", "least"), [("swarm", 200, 0.96), ("pso", 200, 0.83), ("pfcea", 360, 0.78)]
)
def test_the_papers_drop_gains_what_each_method_should(algorithm, iterations, least):
    site = paper_drop()
    plan = solve(site, algorithm=algorithm, iterations=iterations, seed=0)
    assert plan.initial_coverage == pytest.approx(0.5, abs=0.03)
    assert least * BOUND_OF_THE_DROP <= plan.coverage <= plan.upper_bound
    assert plan.coverage == pytest.approx(exact_coverage(site, plan.targets), abs=0.001)
    assert plan.cameras_saved > 20


@every_algorithm
@pytest.mark.parametrize("seed", range(6))
def test_plans_keep_to_every_mount(algorithm, seed):
    site = cluttered(12, seed, regions=seed % 2)
    plan = solve(site, algorithm=algorithm, iterations=30, seed=seed)
    assert list(plan.targets) == [camera.id for camera in site.cameras]
    for camera in site.cameras:
        target = plan.targets[camera.id]
        assert 0 <= target < 360
        assert camera.nearest_allowed(target) == target
        assert target == camera.azimuth or not camera.fixed
    assert plan.coverage == pytest.approx(evaluate(site, plan.targets), abs=1e-9)
    assert plan.coverage >= plan.initial_coverage or algorithm == "pfcea"


@pytest.mark.parametrize("seed", range(8))
def test_small_sites_match_brute_force(seed):
    random = np.random.default_rng(seed)
    cameras = [Camera(name, *random.uniform(5, 45, 2), 30, random.uniform(40, 130)) for name in "abc"]
    regions = [Region(shapely.box(0, 0, 50, 50)), Region(shapely.box(10, 10, 25, 20), weight=4)]
    site = Site(cameras, regions, [Obstacle(shapely.LineString(random.uniform(0, 50, (2, 2))))])
    x, y = (np.mgrid[0:50, 0:50] + 0.5).reshape(2, -1)
    weight = np.where(shapely.contains_xy(regions[1].geometry, x, y), 4.0, 1.0)
    choices = range(0, 360, 6)
    a, b, c = (
        1.0 - np.array([shapely.contains_xy(view(site, k, z), x, y) for z in choices]) for k in cameras
    )
    unseen = np.array([(row * weight * b) @ c.T for row in a])
    best = dict(
        zip("abc", (choices[i] for i in np.unravel_index(unseen.argmin(), unseen.shape)), strict=True)
    )
    assert solve(site, iterations=1500, seed=0).coverage >= exact_coverage(site, best) - 0.001


def stacked(count, fov):
    return Site([Camera(str(n), 7, 7, 40, fov) for n in range(count)])


DEGENERATE = {
    "no cameras": (Site(), 0),
    "one camera": (stacked(1, 90), 0.25),
    "four on one spot": (stacked(4, 90), 1),
    "seven odd ones on one spot": (stacked(7, 47), 7 * 47 / 360),
    "a crowd on one spot": (stacked(300, 90), 1),
    "all-round views": (stacked(3, 360), 1),
    "2° views": (stacked(30, 2), 1 / 6),
    "5 m beside 500 m": (
        Site(
            [Camera("long", 0, 0, 500, 20), Camera("short", 100, 0, 5, 20)],
            [Region(shapely.box(-400, -20, -390, 20)), Region(shapely.box(103, 0, 103.5, 0.5), weight=1600)],
        ),
        1,
    ),
    "clusters 100 km apart": (Site([Camera(str(n), n % 2 * 1e5, 0, 40, 120) for n in range(6)]), 1),
    "the larger of two doors": (
        Site(
            stacked(1, 10).cameras,
            [Region(shapely.box(30, 20, 30.2, 21)), Region(shapely.box(-20, 0, -19.9, 1))],
        ),
        2 / 3,
    ),
    "out of reach": (Site(stacked(2, 90).cameras, [Region(shapely.box(900, 0, 901, 1))]), 0),
}


@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_sites_reach_their_known_optimum(name):
    site, best = DEGENERATE[name]
    plan = solve(site, iterations=600, seed=0)
    assert plan.coverage == pytest.approx(best, abs=0.003)
    assert plan.upper_bound >= best - 1e-9


@every_algorithm
@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_sites_solve_against_the_clock(name, algorithm):
    site, best = DEGENERATE[name]
    plan = solve(site, budget=0.02, algorithm=algorithm)
    assert len(plan.targets) == len(site.cameras)
    assert 0 <= plan.coverage <= best + 0.001


def test_two_cameras_meet_on_ground_that_needs_both():
    cameras = [Camera("a", -20, 0, 40, 30, azimuth=270), Camera("b", 20, 0, 40, 30, azimuth=90)]
    singles = [Region(shapely.box(x, -1, x + 2, 1)) for x in (-40, 38)]
    site = Site(cameras, [*singles, Region(shapely.box(-2, 10, 2, 14), views=2)])
    assert solve(site, iterations=50, seed=0).coverage == pytest.approx(16 / 24, abs=0.003)


def test_ground_that_needs_more_views_than_it_can_get_lures_nobody():
    regions = [Region(shapely.box(5, -1, 7, 1)), Region(shapely.box(-20, -5, -10, 5), weight=9, views=2)]
    assert solve(Site([Camera("a", 0, 0, 40, 60)], regions), iterations=20).targets["a"] == pytest.approx(
        90, abs=5
    )


@every_algorithm
def test_a_seed_and_iterations_repeat_on_any_number_of_cores(algorithm, monkeypatch):
    site, plans = cluttered(25, 3), []
    for cores, seed in [(1, 5), (3, 5), (3, 6)]:
        for module in (budget, swarm):
            monkeypatch.setattr(module, "cores", lambda cores=cores: cores)
        unaimed = replace(site, cameras=[c if c.fixed else replace(c, azimuth=None) for c in site.cameras])
        plans.append(
            solve(unaimed, algorithm=algorithm, iterations=600 if algorithm == "swarm" else 9, seed=seed)
        )
    assert replace(plans[0], seconds=0) == replace(plans[1], seconds=0)
    assert plans[1].targets != plans[2].targets


@every_algorithm
def test_a_turn_cost_keeps_a_good_plan_still(algorithm):
    site = holding(drop := paper_drop(60), solve(drop, iterations=1000, seed=0).targets)
    assert not turned(site, solve(site, algorithm=algorithm, iterations=60, seed=1, turn_cost=0.3))


def test_a_repair_turns_few_cameras_and_regains_ground():
    drop = paper_drop()
    settled = holding(drop, solve(drop, iterations=1000, seed=0).targets)
    site = replace(settled, cameras=settled.cameras[15:])
    plan = solve(site, iterations=300, seed=0, turn_cost=0.04)
    assert 0 < len(turned(site, plan)) <= 30
    assert plan.coverage > plan.initial_coverage + 0.005


@every_algorithm
def test_only_movable_cameras_turn(algorithm):
    site, movable = paper_drop(60), {"n1", "n2", "n3"}
    assert turned(site, solve(site, algorithm=algorithm, iterations=40, seed=0, movable=movable)) == movable
    assert not turned(site, solve(site, algorithm=algorithm, iterations=40, movable=()))


def test_a_camera_with_nothing_to_gain_holds_still():
    cameras = [Camera("idle", 900, 0, 40, 90, azimuth=12.5), Camera("on it", 0, 0, 40, 90, azimuth=7.25)]
    site = Site(cameras, [Region(shapely.box(0, 10, 1, 11))])
    assert solve(site, iterations=50).targets == held(site)


def test_a_camera_found_outside_its_limits_is_brought_inside_even_at_a_loss():
    camera = Camera("a", 0, 0, 40, 20, azimuth=180, pan_min=350, pan_max=30)
    plan = solve(Site([camera], [Region(shapely.box(0, -20, 1, -19))]), iterations=5)
    assert (plan.initial_coverage, plan.coverage, plan.targets) == (1, 0, {"a": 30})


def test_with_no_active_region_cameras_hold_still():
    site = replace(paper_drop(5), regions=[Region(shapely.box(0, 0, 90, 90), when="08:00-18:00")])
    night = solve(site, iterations=5, at=time(3))
    assert night.targets == held(site)
    assert "no region is active" in night.warnings[0]
    assert turned(site, solve(site, iterations=5, at=time(9)))


@every_algorithm
def test_no_time_at_all_gives_a_valid_plan_and_a_warning(algorithm):
    plan = solve(paper_drop(), budget=0, algorithm=algorithm)
    assert len(plan.targets) == 150
    assert plan.coverage >= plan.initial_coverage
    assert plan.overran
    assert "too short" in plan.warnings[0]


@pytest.mark.parametrize("algorithm", ["swarm", "pso"])
def test_stopping_returns_the_best_so_far(algorithm):
    stop, reports = threading.Event(), []

    def progress(fraction, coverage):
        reports.append(fraction)
        if len(reports) == 3:
            stop.set()

    plan = solve(paper_drop(), budget=10_000, algorithm=algorithm, stop=stop, progress=progress, seed=0)
    assert plan.coverage > plan.initial_coverage
    assert 0 < reports[0] <= reports[-1] < 1


def test_slices_end_at_their_deadline_on_a_fake_clock(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(budget, "now", lambda: clock[0])
    parts = []
    for first, stop, done in budget.slices(10**9, 1.0):
        clock[0] += (stop - first) * 1e-5
        parts.append((first, stop, done))
    assert clock[0] == pytest.approx(1.0, abs=1e-3)
    assert all(a[1] == b[0] and a[2] <= b[2] for a, b in itertools.pairwise(parts))
    assert parts[-1][2] > 0.99


def kernels_loaded_after_the_warm_up():
    warm_up()
    before = [kernel.signatures for kernel in KERNELS]
    for site in [cluttered(1, 0), cluttered(9, 1, regions=False), *(site for site, _ in DEGENERATE.values())]:
        for algorithm in ALGORITHMS:
            survey(site, solve(site, algorithm=algorithm, iterations=3, bound_budget=0.001).targets)
    return [k.__name__ for k, signatures in zip(KERNELS, before, strict=True) if k.signatures != signatures]


def kernels_loaded_after_a_fuller_warm_up():
    site, _ = cluttered_on_hills(6, 0)
    site = replace(site, cameras=[replace(camera, position_error=1) for camera in site.cameras])
    warm_up(site=site)
    before = [kernel.signatures for kernel in KERNELS]
    for each in (site, replace(site, terrain=None)):
        placement = place(each, coverage=0.5, iterations=3, types=CameraType(range=40, fov=90, cost=1))
        view_polygons(placement.site, placement.plan.aims)
    return [k.__name__ for k, signatures in zip(KERNELS, before, strict=True) if k.signatures != signatures]


@pytest.mark.parametrize(
    "trial", ["kernels_loaded_after_the_warm_up", "kernels_loaded_after_a_fuller_warm_up"]
)
def test_no_solve_needs_a_kernel_that_the_warm_up_left_out(trial):
    script = f"import runpy; print(runpy.run_path({__file__!r})[{trial!r}]())"
    root = Path(__file__).parents[2]  # a fresh process, since other tests have loaded kernels into this one
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True) == "[]\n"


@pytest.mark.parametrize(
    "bad",
    [
        {"budget": -1},
        {"budget": math.nan},
        {"bound_budget": math.inf},
        {"iterations": 0},
        {"seed": -1},
        {"algorithm": "x"},
    ],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        solve(Site(), **bad)


def test_a_large_site_is_searched_in_tiles_that_repeat_and_do_as_well(monkeypatch):
    site = cluttered(300, 0)
    apart = solve(site, iterations=60, seed=0)
    monkeypatch.setattr("edgecov.solvers.azimuths.search.TILING", Tiling(least_movers=100))
    together, again = (solve(site, iterations=120, seed=0) for _ in range(2))
    assert together.targets == again.targets != apart.targets
    assert together.coverage > apart.coverage - 0.002
