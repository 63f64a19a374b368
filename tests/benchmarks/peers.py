"""Other solvers on the paper's kind of site: one square region and cameras of one type."""

import contextlib
import tempfile
import time

import numba
import numpy as np


def _cells_in_range(site, cell):
    """For each camera, the cells whose centres it reaches and their bearings, sorted by bearing."""
    side = site.regions[0].geometry.bounds[2]
    centres = np.arange(cell / 2, side, cell)
    x, y = (axis.ravel() for axis in np.meshgrid(centres, centres))
    for camera in site.cameras:
        cells = np.flatnonzero((x - camera.x) ** 2 + (y - camera.y) ** 2 <= camera.range**2)
        bearings = np.degrees(np.arctan2(x[cells] - camera.x, y[cells] - camera.y)) % 360
        yield cells[np.argsort(bearings)], np.sort(bearings)


@numba.njit
def _unseen(swarm, cells, bearings, first, fov, marks):
    """Each camera's lists hold two turns, so a view is one slice of them."""
    cost = np.zeros(len(swarm))
    for particle in range(len(swarm)):
        marks[:] = 0
        for camera in range(swarm.shape[1]):
            own, start = (
                bearings[first[camera] : first[camera + 1]],
                (swarm[particle, camera] - fov / 2) % 360,
            )
            low, high = np.searchsorted(own, start), np.searchsorted(own, start + fov)
            for cell in cells[first[camera] + low : first[camera] + high]:
                marks[cell] = 1
        cost[particle] = 1 - marks.sum() / len(marks)
    return cost


def pyswarms(site, seed):
    """(azimuths, seconds): the paper's settings on a 1 m grid. Its set-up and compiling are not timed."""
    lists = list(_cells_in_range(site, 1.0))
    cells = np.concatenate([np.tile(own, 2) for own, _ in lists]).astype(np.uint32)
    bearings = np.concatenate([np.concatenate([own, own + 360]) for _, own in lists])
    first = np.cumsum([0] + [2 * len(own) for own, _ in lists])
    fixed = (cells, bearings, first, float(site.cameras[0].fov), np.zeros(cells.max() + 1, np.uint8))
    np.random.seed(seed)
    start = np.random.uniform(0, 360, (20, len(lists)))
    _unseen(start, *fixed)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):  # it leaves a report.log
        from pyswarms.single import GlobalBestPSO

        optimiser = GlobalBestPSO(20, len(lists), {"w": 0.729, "c1": 1.49445, "c2": 1.49445}, init_pos=start)
        began = time.perf_counter()
        _, best = optimiser.optimize(lambda swarm: _unseen(swarm, *fixed), 1000, verbose=False)
    return _by_id(site, best % 360), time.perf_counter() - began


def cp_sat(site, seconds, workers):
    """(azimuths, seconds): maximum cover on 8 m cells with 24 azimuths. Building the model is not timed."""
    from ortools.sat.python import cp_model

    model, choices, seen_by, azimuths = cp_model.CpModel(), [], {}, range(0, 360, 15)
    for camera, (cells, bearings) in zip(site.cameras, _cells_in_range(site, 8.0), strict=True):
        choices.append([model.new_bool_var("") for _ in azimuths])
        model.add_exactly_one(choices[-1])
        for azimuth, choice in zip(azimuths, choices[-1], strict=True):
            for cell in cells[(bearings - azimuth + camera.fov / 2) % 360 <= camera.fov]:
                seen_by.setdefault(cell, []).append(choice)
    seen = [model.new_bool_var("") for _ in seen_by]
    for cell, viewers in zip(seen, seen_by.values(), strict=True):
        model.add_bool_or([~cell, *viewers])
    model.maximize(sum(seen))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, workers
    solver.solve(model)
    best = [azimuths[[solver.value(choice) for choice in own].index(1)] for own in choices]
    return _by_id(site, best), solver.wall_time


def _by_id(site, azimuths):
    return {camera.id: float(azimuth) for camera, azimuth in zip(site.cameras, azimuths, strict=True)}
