"""However little time there is, or however it is lost, a plan is annealed and not merely greedy."""

import itertools

import pytest

from edgecov import solve
from edgecov.solvers import budget
from edgecov.solvers.search_space import SearchSpace
from tests.support.sites import paper_drop
from tests.support.terrain import masts

SITES = {"pans": paper_drop, "zooms on hills": lambda: masts(30)[0]}


@pytest.mark.parametrize("kind", SITES)
def test_no_time_at_all_gives_most_of_a_good_plan(kind):
    site = SITES[kind]()
    good = solve(site, iterations=500, seed=0).coverage
    assert min(solve(site, budget=0, seed=seed).coverage for seed in range(3)) > 0.92 * good
    assert kind != "pans" or solve(site, budget=0, seed=0).coverage > 0.95 * good


def test_a_stall_as_annealing_begins_does_not_leave_the_plan_hot(monkeypatch):
    site, clock, anneal = paper_drop(), [budget.now()], SearchSpace.anneal

    def stalled(*arguments):
        clock[0] += 1000
        anneal(*arguments)

    good = solve(site, iterations=500, seed=0).coverage
    monkeypatch.setattr(budget, "now", lambda: clock[0])
    monkeypatch.setattr(SearchSpace, "anneal", stalled)
    assert solve(site, budget=100, seed=0).coverage > 0.95 * good


@pytest.mark.parametrize("least", [0, 5, 100, 2000])
def test_late_slices_cool_all_the_way_through_the_least_work(least):
    parts = list(budget.slices(1000, budget.now(), least=least))
    assert all(before[1] == after[0] and before[2] < after[2] for before, after in itertools.pairwise(parts))
    assert (parts[-1][1] >= min(least, 1000) and parts[-1][2] == 1) if least else parts == []
