import threading
from dataclasses import replace

import pytest

from edgecov import evaluate, solve
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.plan import public_plan
from edgecov.solvers.request import Request
from edgecov.solvers.solving import answer
from tests.support.sites import paper_drop


@pytest.fixture(scope="module")
def thinned():
    site = paper_drop(80)
    site = site.aimed(solve(site, iterations=700, seed=0).targets)
    return replace(site, cameras=site.cameras[12:])


def steered(site, most_turns, turn_cost=0.01, budget=None):
    request = Request(site, turn_cost=turn_cost, turn_limit=most_turns, seed=0)
    return public_plan(answer(request, budget or SearchBudget(1, iterations=600)), site, None)


def turns(plan):
    return sum(plan.targets[name] != plan.initial[name] for name in plan.targets)


def test_it_keeps_within_the_limit_and_each_wider_one_sees_more(thinned):
    assert turns(steered(thinned, None)) > 16
    plans = {most: steered(thinned, most) for most in (3, 8, 16)}
    for most, plan in plans.items():
        assert most - 2 <= turns(plan) <= most
        assert plan.coverage == pytest.approx(evaluate(thinned, plan.targets), abs=1e-9)
    assert plans[3].initial_coverage < plans[3].coverage < plans[8].coverage < plans[16].coverage


def test_turns_that_are_allowed_but_gain_little_are_not_made(thinned):
    assert turns(steered(thinned, 40, turn_cost=0.5)) < 5


def test_it_repeats_and_stops_when_told(thinned):
    assert steered(thinned, 8).targets == steered(thinned, 8).targets
    stop = threading.Event()
    stop.set()
    assert turns(steered(thinned, 8, budget=SearchBudget(10_000, stop=stop))) <= 8
