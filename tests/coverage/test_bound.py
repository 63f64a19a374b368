import math

import pytest
import shapely

from edgecov import Camera, Region, Site, solve
from edgecov.coverage import upper_bound
from edgecov.coverage.bound import area_bound, priced_bound
from edgecov.coverage.measure import measure
from edgecov.coverage.scene import build_scene
from tests.support.sites import cluttered, paper_drop


def bounds(site, seconds, steps):
    scene = build_scene(site)
    total = measure(scene, scene.held).total
    return priced_bound(scene, total, seconds, steps=steps), area_bound(scene, total)


@pytest.mark.parametrize("seed", range(40))
def test_no_bound_is_below_a_plan_that_exists(seed):
    site = cluttered([1, 2, 3, 6, 15][seed % 5], seed, regions=seed % 3 > 0)
    best = solve(site, iterations=150, seed=0).coverage
    for seconds, steps in [(0, 1), (0, 200), (0.1, 60)]:
        assert min(bounds(site, seconds, steps)) >= best


@pytest.mark.parametrize(("count", "fov"), [(1, 90), (1, 47.3), (4, 90), (7, 47), (90, 2), (180, 2)])
def test_cameras_on_one_spot_are_bounded_by_their_angles(count, fov):
    site = Site([Camera(str(n), 0, 0, 40, fov) for n in range(count)])
    assert count * fov / 360 <= upper_bound(site, 0.01) <= count * fov / 360 + 0.003


def test_steps_bring_the_bound_near_the_best_plan():
    site = paper_drop(60)
    best = solve(site, iterations=1000, seed=0).coverage
    priced, by_area = bounds(site, 0.5, 60)
    assert best <= priced <= 1.04 * best < by_area


def test_a_bound_budget_leaves_the_plan_alone():
    site = paper_drop(30)
    plain, bounded = (solve(site, iterations=20, seed=0, bound_budget=extra) for extra in (0, 0.05))
    assert bounded.targets == plain.targets
    assert bounded.coverage <= bounded.upper_bound <= plain.upper_bound


def test_even_the_quickest_bound_leaves_out_ground_that_no_camera_reaches():
    site = Site([Camera(str(n), 0, 0, 10, 90) for n in range(40)], [Region(shapely.box(-20, -20, 20, 20))])
    assert solve(site, iterations=1).upper_bound == pytest.approx(math.pi / 16, abs=0.002)
