"""The model and its running tables, against recounting from nothing."""

import math
import threading

import numpy as np
import pytest

from edgecov import Camera, Site
from edgecov.coverage.measure import measure
from edgecov.coverage.scene import build_scene
from edgecov.solvers.board import Board, Task
from edgecov.solvers.flight import random_azimuths
from tests.support.sites import cluttered


def task_for(site, turn_cost=0.0):
    scene = build_scene(site)
    cameras, total = np.arange(len(scene.ids)), measure(scene, scene.held).total
    return Task(scene, cameras, scene.held, 0.0, total, turn_cost, np.random.default_rng(0))


def recount(board, positions):
    model, viewers = board.model, np.zeros(len(board.model.mass), int)
    for camera, position in enumerate(positions):
        for step in range(model.window[camera]):
            index = model.first_bin[camera] + (position + step) % board.dials.bins[camera]
            viewers[model.points[model.first_entry[index] : model.first_entry[index + 1]]] += 1
    return (
        model.mass[viewers >= model.need].sum(dtype=float)
        + board.rules.stay[positions == board.rules.home].sum()
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_running_score_survives_every_kind_of_move(seed):
    task, never = task_for(cluttered(15, seed, most_views=3), turn_cost=0.03), threading.Event()
    board = Board(task, 10, 60)
    state = board.new_state(88172645463325252)
    board.aim(state, task.start)
    assert state.score[0] == pytest.approx(recount(board, state.position))
    board.anneal(state, (0.5, 0.05), 20, math.inf, never)
    for improve in (
        lambda: board.quench(state, math.inf),
        lambda: board.graft(state, random_azimuths(task.scene, task.random), math.inf, never),
    ):
        before = state.score[0]
        improve()
        assert state.score[0] == pytest.approx(recount(board, state.position))
        assert state.score[0] >= before * (1 - 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_quenched_plan_has_no_better_single_move(seed):
    task = task_for(cluttered(5, seed))
    board = Board(task, 8, 24)
    state = board.new_state(1)
    board.aim(state, task.start)
    board.quench(state, math.inf)
    for camera in board.rules.movers:
        for position in range(board.dials.positions[camera]):
            moved = state.position.copy()
            moved[camera] = position
            assert recount(board, moved) <= state.score[0] * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_fine_model_agrees_with_the_measure(seed):
    task = task_for(cluttered(20, seed, regions=seed % 2))
    board = Board(task, 48, 600)
    positions = board.dials.nearest(random_azimuths(task.scene, task.random))
    measured = measure(task.scene, board.dials.azimuths(positions)).coverage
    assert recount(board, positions) / task.total == pytest.approx(measured, abs=0.002)


def test_a_graft_takes_the_good_half_of_a_donor_and_leaves_the_bad():
    pairs = [Camera(f"{x}{n}", x, 0, 40, 180, azimuth=0) for x in (0, 1000) for n in "ab"]
    task = task_for(Site(pairs))
    board = Board(task, 16, 72)
    state = board.new_state(1)
    board.aim(state, task.scene.aligned({"0a": 0, "0b": 180, "1000a": 0, "1000b": 0}))
    donor = task.scene.aligned({"0a": 90, "0b": 90, "1000a": 90, "1000b": 270})
    board.graft(state, donor, math.inf, threading.Event())
    assert measure(task.scene, board.azimuths(state.position)).coverage == pytest.approx(1, abs=0.003)
