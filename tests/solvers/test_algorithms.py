"""`ALGORITHMS` is public: programs add to it, and call what is in it."""

import numpy as np
import pytest

from edgecov import solve
from edgecov.solvers import ALGORITHMS
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.search_space import Problem
from tests.support.sites import paper_drop


def test_an_algorithm_that_is_added_is_given_a_problem_and_a_budget(monkeypatch):
    site, given = paper_drop(20), []
    best = solve(site, iterations=50, seed=0)

    def copying(problem, budget):
        given.append((len(problem.movers), budget.iterations, budget.left > 0, budget.stop.is_set()))
        budget.report(1, problem.start_coverage)
        return np.array([best.targets[name] for name in problem.scene.ids])

    monkeypatch.setitem(ALGORITHMS, "copying", copying)
    plan = solve(site, algorithm="copying", iterations=7)
    assert (plan.algorithm, plan.targets, given[-1]) == ("copying", best.targets, (20, 7, True, False))


@pytest.mark.parametrize("name", ["swarm", "pso", "pfcea"])
def test_each_can_be_called_from_another(name, monkeypatch):
    def calling(given, _):
        fields = given.scene, given.movers, given.start, given.start_coverage, given.total, 0.0, given.random
        return ALGORITHMS[name](Problem(*fields), SearchBudget(1.0, 30))

    monkeypatch.setitem(ALGORITHMS, "calling", calling)
    plan = solve(paper_drop(20), algorithm="calling", seed=0)
    assert plan.coverage > plan.initial_coverage + 0.02
