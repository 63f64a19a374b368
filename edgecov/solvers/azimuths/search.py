"""The default algorithm, `swarm`: the driver on azimuths, tuned to the site."""

from edgecov.coverage.arrays import Floats
from edgecov.solvers.azimuths.few_turns import SteeredSwarm
from edgecov.solvers.azimuths.space import AzimuthSpace
from edgecov.solvers.azimuths.tiles import search_in_tiles
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.search_space import Problem
from edgecov.solvers.swarm import search
from edgecov.solvers.tuning import AZIMUTHS, FEW_TURNS, SEVERAL_VIEWS, TILING


def swarm(problem: Problem, budget: SearchBudget) -> Floats:
    scene, movers = problem.scene, len(problem.movers)
    tuning = FEW_TURNS if problem.turn_limit else SEVERAL_VIEWS if scene.ground.views.max() > 1 else AZIMUTHS
    tuning = tuning.for_views(scene.fov[problem.movers])
    if problem.turn_limit:
        return search(problem, AzimuthSpace, tuning, budget, swarm=SteeredSwarm).azimuth
    large = (
        movers >= TILING.least_movers
        and budget.sweeps(movers * tuning.detail.move_seconds) < TILING.most_sweeps
    )
    if large and not (problem.searched or problem.turn_cost):  # those need crossing with the whole start
        return search_in_tiles(problem, tuning, budget)
    return search(problem, AzimuthSpace, tuning, budget).azimuth
