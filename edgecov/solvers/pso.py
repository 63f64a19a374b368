"""The particle swarm of Xu, Lei and Hendriks (2011), as published."""

import itertools

import numpy as np
from numpy.typing import NDArray

from edgecov.coverage.arrays import Floats, Ints
from edgecov.coverage.jit import hot_kernel
from edgecov.coverage.model import Model, affordable_detail
from edgecov.solvers.azimuths.space import AzimuthSpace
from edgecov.solvers.budget import SearchBudget, now
from edgecov.solvers.flight import accelerate, random_azimuths, within_limits
from edgecov.solvers.search_space import Problem

_PARTICLES = 20
_PAPER_DETAIL = 40.0  # its unit cells under a range of 40
_LEAST_DETAIL = 7.0
_ENTRIES_PER_SECOND = 1e5  # of budget: leaves time for some thousand iterations
_BINS = 360


def pso(problem: Problem, budget: SearchBudget) -> Floats:
    scene, random = problem.scene, problem.random
    detail = max(_LEAST_DETAIL, affordable_detail(scene, problem.movers, _ENTRIES_PER_SECOND * budget.left))
    space = AzimuthSpace(problem, min(_PAPER_DETAIL, detail), _BINS)
    viewers = np.zeros(len(space.model.mass), np.int32)

    def fitness(azimuths: Floats) -> float:
        positions = space.pan_bins.nearest(azimuths)
        turned = positions != space.rules.home
        return _seen_mass(space.model, positions, viewers) - float(space.rules.stay[turned].sum())

    # The first particle is the plan held now, so the result is never worse.
    position = [problem.start] + [random_azimuths(scene, random) for _ in range(_PARTICLES - 1)]
    velocity = list(random.uniform(-180, 180, (_PARTICLES, len(problem.start))))
    own_best, own_fitness = position.copy(), [-np.inf] * _PARTICLES
    leader, lap = 0, 0.0
    for iteration in range(budget.iterations + 1) if budget.iterations else itertools.count():
        for index in range(_PARTICLES):
            began = now()
            if budget.left <= lap:
                return space.without_needless_turns(own_best[leader])
            if iteration:
                velocity[index] = accelerate(
                    velocity[index], position[index], own_best[index], own_best[leader], random
                )
                position[index] = within_limits(scene, position[index] + velocity[index])
            if (value := fitness(position[index])) > own_fitness[index]:
                leader = index if value > own_fitness[leader] else leader
                own_best[index], own_fitness[index] = position[index], value
            lap = now() - began
        budget.report(iteration, own_fitness[leader] / problem.total)
    return space.without_needless_turns(own_best[leader])


@hot_kernel
def _seen_mass(model: Model, positions: Ints, viewers: NDArray[np.int32]) -> float:
    """`viewers` is scratch: zero on entry and on return."""
    for camera in range(len(positions)):
        base, stop = model.first_bin[camera], model.first_bin[camera + 1]
        first, end = base + positions[camera], base + positions[camera] + model.window[camera]
        for low, high in ((first, min(end, stop)), (base, base + max(0, end - stop))):
            for entry in range(model.first_entry[low], model.first_entry[high]):
                viewers[model.points[entry]] += 1
    seen = 0.0
    for point in range(len(viewers)):
        seen += model.mass[point] * (viewers[point] >= model.need[point])
        viewers[point] = 0
    return seen
