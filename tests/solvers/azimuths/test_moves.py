"""The model and its running tables, against recounting from nothing."""

import math
import threading

import numpy as np
import pytest

from edgecov import Camera, Site
from edgecov.coverage.measure import measure
from edgecov.coverage.scene import build_scene
from edgecov.solvers.azimuths.space import AzimuthSpace
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.flight import random_azimuths
from edgecov.solvers.search_space import Problem
from edgecov.solvers.tuning import Cooling
from tests.support.sites import cluttered

ENDLESS = SearchBudget(math.inf)


def aimed(problem, azimuths):
    return problem.poses._replace(azimuth=azimuths)


def problem_for(site, turn_cost=0.0):
    scene = build_scene(site)
    cameras, total = np.arange(len(scene.ids)), measure(scene, scene.held).total
    return Problem(scene, cameras, scene.held, 0.0, total, turn_cost, np.random.default_rng(0))


def recount(space, positions):
    model, viewers = space.model, np.zeros(len(space.model.mass), int)
    for camera, position in enumerate(positions):
        for step in range(model.window[camera]):
            index = model.first_bin[camera] + (position + step) % space.pan_bins.bins[camera]
            viewers[model.points[model.first_entry[index] : model.first_entry[index + 1]]] += 1
    return (
        model.mass[viewers >= model.need].sum(dtype=float)
        + space.rules.stay[positions == space.rules.home].sum()
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_running_score_survives_every_kind_of_move(seed):
    problem, never = problem_for(cluttered(15, seed, most_views=3), turn_cost=0.03), threading.Event()
    space = AzimuthSpace(problem, 10, 60)
    state = space.new_state(problem.random)
    space.aim(state, problem.poses)
    assert state.score[0] == pytest.approx(recount(space, state.position))
    space.anneal(state, Cooling(0.5, 0.05), 20, math.inf, never)
    for improve in (
        lambda: space.quench(state, math.inf),
        lambda: space.adopt(state, aimed(problem, random_azimuths(problem.scene, problem.random)), ENDLESS),
    ):
        before = state.score[0]
        improve()
        assert state.score[0] == pytest.approx(recount(space, state.position))
        assert state.score[0] >= before * (1 - 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_quenched_plan_has_no_better_single_move(seed):
    problem = problem_for(cluttered(5, seed))
    space = AzimuthSpace(problem, 8, 24)
    state = space.new_state(problem.random)
    space.aim(state, problem.poses)
    space.quench(state, math.inf)
    for camera in space.rules.movers:
        for position in range(space.pan_bins.positions[camera]):
            moved = state.position.copy()
            moved[camera] = position
            assert recount(space, moved) <= state.score[0] * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_fine_model_agrees_with_the_measure(seed):
    problem = problem_for(cluttered(20, seed, regions=seed % 2))
    space = AzimuthSpace(problem, 48, 600)
    positions = space.pan_bins.nearest(random_azimuths(problem.scene, problem.random))
    measured = measure(problem.scene, space.pan_bins.azimuths(positions)).coverage
    assert recount(space, positions) / problem.total == pytest.approx(measured, abs=0.002)


def test_a_crossover_takes_the_good_half_of_a_donor_and_leaves_the_bad():
    pairs = [Camera(f"{x}{n}", x, 0, 40, 180, azimuth=0) for x in (0, 1000) for n in "ab"]
    problem = problem_for(Site(pairs))
    space = AzimuthSpace(problem, 16, 72)
    state = space.new_state(problem.random)
    space.aim(state, aimed(problem, problem.scene.aligned({"0a": 0, "0b": 180, "1000a": 0, "1000b": 0})))
    donor = problem.scene.aligned({"0a": 90, "0b": 90, "1000a": 90, "1000b": 270})
    space.adopt(state, aimed(problem, donor), ENDLESS)
    assert measure(problem.scene, space.poses(state).azimuth).coverage == pytest.approx(1, abs=0.003)
