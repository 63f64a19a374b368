"""The potential-field method of Tao, Ma and Liu, which the paper compares itself with.

The centroid of each view is pushed by those of nearby cameras, and the camera turns a degree with the
push. It knows nothing of regions or obstacles, and can end below the coverage that it started from.
"""

import math
from typing import NamedTuple

import numpy as np

from edgecov.coverage.arrays import Floats, Ints
from edgecov.coverage.jit import hot_kernel
from edgecov.solvers.azimuths.space import AzimuthSpace
from edgecov.solvers.budget import SearchBudget, now, slices
from edgecov.solvers.flight import within_limits
from edgecov.solvers.search_space import Problem

_ITERATIONS = 360
_LEAST_FORCE = 1e-6
_COST_DETAIL = 8.0  # of the model that weighs turns against their cost


class _Field(NamedTuple):
    """Cameras by the square, two of the longest ranges wide, that they stand in."""

    x: Floats
    y: Floats
    reach: Floats
    by_square: Ints
    first: Ints  # (cameras, 3): the runs of `by_square` in the three rows of squares around each
    stop: Ints


def pfcea(problem: Problem, budget: SearchBudget) -> Floats:
    scene, sight = problem.scene, problem.scene.sight
    space = AzimuthSpace(problem, _COST_DETAIL, 72) if problem.turn_cost else None
    column, row = (
        np.floor((v - v.min()) / (2 * sight.reach.max())).astype(np.int64) for v in (sight.x, sight.y)
    )
    columns = column.max() + 3
    square = row * columns + column
    by_square = np.argsort(square, kind="stable")
    around = square[:, None] + columns * np.arange(-1, 2)
    runs = np.searchsorted(square[by_square], around - 1), np.searchsorted(square[by_square], around + 2)
    field = _Field(sight.x, sight.y, sight.reach, by_square, *runs)
    half = np.radians(scene.fov) / 2
    arm = 2 * sight.reach * np.sin(half) / (3 * half)
    azimuths = problem.start
    for iteration in range(budget.iterations or _ITERATIONS):
        if budget.stop.is_set() or now() >= budget.deadline:
            break
        bearing = np.radians(azimuths + scene.north)
        east, north, turn = arm * np.sin(bearing), arm * np.cos(bearing), np.zeros(len(arm))
        for first, stop, _ in slices(len(problem.movers), budget.deadline, budget.stop):
            _push(field, east, north, problem.movers[first:stop], turn)
        azimuths = within_limits(scene, azimuths + turn)
        budget.report(iteration + 1, problem.start_coverage)
    return space.without_needless_turns(azimuths) if space else azimuths


@hot_kernel
def _push(field: _Field, east: Floats, north: Floats, cameras: Ints, turn: Floats) -> None:
    """Sets `turn` to ±1 degree by the force along each centroid's circle; (east, north) lead to it."""
    for camera in cameras:
        force_x = force_y = 0.0
        for run in range(3):
            for other in field.by_square[field.first[camera, run] : field.stop[camera, run]]:
                dx, dy = field.x[camera] - field.x[other], field.y[camera] - field.y[other]
                if dx * dx + dy * dy > (field.reach[camera] + field.reach[other]) ** 2:
                    continue
                dx, dy = dx + east[camera] - east[other], dy + north[camera] - north[other]
                gap2 = dx * dx + dy * dy
                if gap2 > 1e-12:
                    falloff = 1 / (gap2 * math.sqrt(gap2))
                    force_x, force_y = force_x + dx * falloff, force_y + dy * falloff
        along = force_x * north[camera] - force_y * east[camera]
        if abs(along) > _LEAST_FORCE * math.hypot(east[camera], north[camera]):
            turn[camera] = math.copysign(1.0, along)
