"""Choosing tilt and zoom with the azimuth."""

import itertools
import json
import math
import threading
from dataclasses import replace
from datetime import time

import numpy as np
import pytest
import shapely
from shapely.geometry import mapping

from edgecov import Camera, InputError, Region, Site, Terrain, evaluate, read_site, solve
from edgecov.camera.pose import Angles
from edgecov.coverage.measure import measure
from edgecov.coverage.running import RunningCoverage
from edgecov.coverage.scene import build_scene
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.plan import public_plan
from edgecov.solvers.poses.space import PoseSpace
from edgecov.solvers.request import Request
from edgecov.solvers.revising.repair import repair
from edgecov.solvers.search_space import Problem
from edgecov.solvers.solving import answer
from edgecov.solvers.tuning import Cooling
from tests.support.exact import exact_coverage
from tests.support.sites import cluttered, far_gates, held, paper_drop
from tests.support.terrain import cluttered_on_hills


def zooming(site, low=0.6, high=1.3):
    cameras = [
        replace(c, fov_min=low * c.fov, fov_max=high * c.fov) if c.fov < 100 else c for c in site.cameras
    ]
    return replace(site, cameras=cameras)


def assert_allowed(site, plan):
    for camera in site.cameras:
        pose = plan.poses[camera.id]
        assert pose["azimuth"] == plan.targets[camera.id] == camera.nearest_allowed(pose["azimuth"])
        assert camera.tilt_span[0] <= pose["tilt"] <= camera.tilt_span[1]
        assert camera.fov_span[0] <= pose["fov"] <= camera.fov_span[1]


@pytest.mark.parametrize("seed", range(5))
def test_the_running_score_is_that_of_a_fresh_state_and_of_the_measure(seed):
    scene = build_scene(cluttered_on_hills(12, seed)[0])
    cameras, total = np.arange(len(scene.ids)), measure(scene, scene.held).total
    problem = Problem(scene, cameras, scene.held, 0.0, total, 0.0, np.random.default_rng(0))
    space = PoseSpace(problem, 48, 480)
    state = space.state_at(problem.poses)
    space.anneal(state, Cooling(0.3, 0.02), 30, math.inf, threading.Event())
    before = state.totals[0]
    space.quench(state, math.inf)
    poses = space.poses(state)
    assert before * (1 - 1e-6) <= state.totals[0] == pytest.approx(space.state_at(poses).totals[0], rel=1e-5)
    exact = measure(scene.posed(poses.tilt, poses.fov), poses.azimuth).coverage
    assert state.totals[0] / total == pytest.approx(exact, abs=0.004)


@pytest.mark.parametrize("seed", range(4))
def test_zoom_needs_no_terrain_and_is_measured_exactly(seed):
    site = zooming(cluttered(8, seed))
    plan, unzoomed = (solve(each, iterations=200, seed=0) for each in (site, cluttered(8, seed)))
    assert_allowed(site, plan)
    assert plan.coverage == pytest.approx(exact_coverage(site.aimed(plan.poses), plan.targets), abs=0.001)
    assert unzoomed.poses is None
    assert unzoomed.coverage - 0.001 <= plan.coverage <= plan.upper_bound


def test_one_camera_finds_what_trying_every_pose_finds():
    camera = Camera("a", 0, 0, 60, 60, height=25, vfov=20, tilt_min=-60, tilt_max=10, fov_min=25, fov_max=90)
    site = Site(
        [camera],
        [Region(shapely.box(-25, 60, 25, 110)), Region(shapely.box(20, -30, 50, -10))],
        terrain=Terrain.flat(),
    )
    poses = (
        {"azimuth": 0, "tilt": tilt, "fov": fov}
        for tilt, fov in itertools.product(range(-22, -12, 2), (28, 31, 34))
    )
    assert (
        solve(site, iterations=300, seed=0).coverage
        >= max(evaluate(site, {"a": pose}) for pose in poses) - 0.002
    )


@pytest.mark.parametrize("algorithm", ["swarm", "pso", "pfcea"])
def test_limits_hold_and_only_the_swarm_tilts_and_zooms(algorithm):
    site, _ = cluttered_on_hills(14, 1)
    site = replace(site, cameras=[replace(each, tilt=30) for each in site.cameras])  # outside their limits
    plan = solve(site, algorithm=algorithm, iterations=10, seed=0)
    assert_allowed(site, plan)
    assert all(plan.poses[c.id]["fov"] == c.fov for c in site.cameras) == (algorithm != "swarm")
    assert plan == replace(solve(site, algorithm=algorithm, iterations=10, seed=0), seconds=plan.seconds)


def test_with_a_turn_cost_a_good_plan_stays_and_a_repair_turns_few():
    site = zooming(paper_drop(40))
    site = site.aimed(solve(site, iterations=600, seed=0).poses)
    again = solve(site, iterations=100, seed=1, turn_cost=0.08)
    assert again.poses == again.initial_poses

    def solver(request, _seconds):
        return answer(request, SearchBudget(0, iterations=100))

    rest = replace(site, cameras=site.cameras[4:])
    stops = {camera.id: (Angles(camera.azimuth, camera.tilt, camera.fov),) for camera in rest.cameras}
    request = Request(rest, time(), stops, turn_cost=0.02, seed=0)
    plan = public_plan(repair(request, site.cameras[:4], 5, solver, 1.0, RunningCoverage()), rest, None)
    assert 0 < sum(plan.poses[name] != plan.initial_poses[name] for name in plan.poses) <= 5
    assert plan.coverage == pytest.approx(evaluate(rest, plan.poses), abs=1e-9)
    assert plan.coverage > evaluate(rest, held(rest))


def test_only_the_movable_move_and_a_stop_gives_a_valid_plan():
    site, stop = cluttered_on_hills(14, 2)[0], threading.Event()
    free = [camera.id for camera in site.cameras if camera.fov_min and not camera.fixed][:1]
    plan = solve(site, iterations=20, seed=0, movable=free)
    assert [name for name in plan.poses if plan.poses[name] != plan.initial_poses[name]] == free
    assert_allowed(site, solve(site, budget=10_000, stop=stop, progress=lambda *_: stop.set()))


def test_a_zoom_stops_at_the_longest_range_and_bad_limits_are_named():
    assert Camera("a", 0, 0, 5000, 60, fov_min=1).farthest_range == pytest.approx(200_000, rel=1e-3)
    for extreme in (Camera("a", 0, 0, 200_000, 179, fov_min=1), Camera("a", 0, 0, 0.1, 0.1, fov_max=90)):
        assert extreme.fov_span == (extreme.fov, extreme.fov)
    for fields, fault in (
        ({"fov_min": 70}, "fov_min is 70, above"),
        ({"tilt": 91}, "tilt must be"),
        ({"height": -1}, "height"),
    ):
        with pytest.raises(InputError, match=f"camera 'a': {fault}"):
            Camera("a", 0, 0, 50, 60, **fields)
    with pytest.raises(InputError, match="cannot take"):
        evaluate(Site([Camera("a", 0, 0, 50, 60, fov_min=30)]), {"a": {"azimuth": 0, "tilt": 0, "fov": 200}})


@pytest.mark.parametrize("count", [1, 30])
def test_a_small_region_is_found_that_only_a_zoom_reaches(count):
    site = far_gates(count)
    assert (
        min(solve(site, iterations=300, seed=seed).coverage for seed in range(20 if count == 1 else 3))
        > 0.9995
    )


def seen_by_each_pose(camera, points):
    """On level ground, for a fine grid of poses: (poses, points). It shares no code with the solver."""
    east, north = (points - [camera.x, camera.y]).T
    distance, bearing = np.hypot(east, north), np.degrees(np.arctan2(east, north))
    elevation, rows = np.degrees(np.arctan2(-camera.height, distance)), []
    off_axis = np.abs((bearing - np.arange(0, 360, 4)[:, None] + 180) % 360 - 180)
    for fov, tilt in itertools.product(np.linspace(*camera.fov_span, 7), np.linspace(*camera.tilt_span, 7)):
        zoom = math.tan(math.radians(camera.fov / 2)) / math.tan(math.radians(fov / 2))
        half = math.degrees(math.atan(math.tan(math.radians(camera.vfov / 2)) / zoom))
        rows.append(
            (off_axis <= fov / 2) & (distance <= zoom * camera.range) & (np.abs(elevation - tilt) <= half)
        )
    return np.unique(np.concatenate(rows), axis=0).astype(np.float32)


@pytest.mark.parametrize("seed", range(8))
def test_small_sites_with_tilt_and_zoom_match_brute_force(seed):
    random = np.random.default_rng(seed)
    lenses = [
        {"height": random.uniform(3, 25), "vfov": random.uniform(20, 50), "fov_min": random.uniform(8, 40)}
        for _ in "ab"
    ]
    cameras = [
        Camera(name, *random.uniform(-30, 30, 2), 40, 60, tilt_min=-45, tilt_max=0, fov_max=80, **lens)
        for name, lens in zip("ab", lenses, strict=True)
    ]
    corners = random.permutation(list(itertools.product(range(-120, 120, 30), repeat=2)))[:4]
    site = Site(cameras, [Region(shapely.box(*at, *at + 24)) for at in corners], terrain=Terrain.flat())
    cell = np.array(list(itertools.product(np.arange(1, 24, 2), repeat=2)))
    points = (corners[:, None] + cell).reshape(-1, 2)
    one, other = (seen_by_each_pose(camera, points) for camera in cameras)
    best = (one.sum(axis=1)[:, None] + other.sum(axis=1) - one @ other.T).max() / len(points)
    plan = solve(site, iterations=3000, seed=seed)
    assert_allowed(site, plan)
    assert plan.upper_bound >= plan.coverage >= best - 0.015  # the grid of points flatters brute force


def test_a_region_that_only_a_zoom_reaches_is_not_called_out_of_range(tmp_path):
    lens = {"id": "a", "range": 40, "fov": 60}
    for extra, warned in (({"fov_min": 7}, False), ({}, True)):
        shapes = [(shapely.Point(0, 0), lens | extra), (far_gates().regions[0].geometry, {"role": "region"})]
        features = [{"type": "Feature", "geometry": mapping(at), "properties": more} for at, more in shapes]
        path = tmp_path / "gate.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "frame": "local", "features": features}))
        assert ("out of all cameras' range" in str(read_site(path).warnings)) == warned
