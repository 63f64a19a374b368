"""The default algorithm, `swarm`: the driver on azimuths, tuned to the site."""

from dataclasses import replace

import numpy as np

from edgecov.coverage.arrays import Floats
from edgecov.coverage.samples import narrowness
from edgecov.solvers.azimuths.few_turns import SteeredSwarm
from edgecov.solvers.azimuths.space import AzimuthSpace
from edgecov.solvers.azimuths.tiles import search_in_tiles
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.search_space import Problem
from edgecov.solvers.swarm import search
from edgecov.solvers.tuning import (
    AZIMUTHS,
    CROWDED,
    FEW_TURNS,
    NARROW_VIEWS,
    SEVERAL_VIEWS,
    TIGHT_ROUNDS,
    TILING,
    Tuning,
)

_CROWD = 30  # movers
_NARROW = 1.3  # times the detail, which is a view of about 35°
_NARROW_POWER = 0.55  # a narrow view is nearly all outline, so it needs more points than its area asks for


def swarm(problem: Problem, budget: SearchBudget) -> Floats:
    narrow = max(1.0, float(np.median(narrowness(problem.scene.fov[problem.movers])))) ** _NARROW_POWER
    tuning, movers = _tuning(problem, narrow), len(problem.movers)
    tuning = replace(tuning, detail=replace(tuning.detail, scale=narrow))
    if problem.turn_limit is not None:
        return search(problem, AzimuthSpace, tuning, budget, swarm=SteeredSwarm).azimuth
    hurried = budget.sweeps(movers * tuning.detail.move_seconds) < TILING.most_sweeps
    if (
        len(problem.modelled) >= TILING.least_movers
        and hurried
        and not (problem.searched or problem.turn_cost)
    ):
        return search_in_tiles(problem, tuning, budget)  # which cannot cross with the whole start
    return search(problem, AzimuthSpace, tuning, budget).azimuth


def _tuning(problem: Problem, narrow: float) -> Tuning:
    ground = problem.scene.ground
    weight = ground.area * ground.weight[ground.kind]
    if problem.turn_limit is not None:
        return FEW_TURNS
    if (touring := problem.scene.touring) and touring.tight[problem.movers].mean() > 0.5:
        return TIGHT_ROUNDS
    if len(problem.movers) >= _CROWD and weight[ground.views[ground.kind] > 2].sum() > weight.sum() / 2:
        return CROWDED
    return SEVERAL_VIEWS if ground.views.max() > 1 else NARROW_VIEWS if narrow > _NARROW else AZIMUTHS
