"""A what-if runs the job that the change itself would run."""

import random

import pytest

from tests.support.bench import Bench, quick_solver, square
from tests.support.plain_nodes import scatter

YARD = {"type": "Polygon", "coordinates": [[[100, 100], [160, 100], [160, 160], [100, 160]]]}


@pytest.fixture
def drop():
    bench = Bench(square(500), solver=quick_solver(300))
    for node, report in scatter(150, 500).items():
        bench.land(node, **report)
    bench.settle()
    bench.run(60)
    return bench


def turned_since(bench, before):
    bench.run(10)
    return sum(azimuth != before[node] for node, azimuth in bench.azimuths().items())


@pytest.mark.parametrize(("count", "seed"), [(15, 0), (15, 1), (15, 2), (1, 0)])
def test_it_foretells_a_loss(drop, count, seed):
    before = drop.azimuths()
    gone = random.Random(seed).sample(sorted(before), count)
    told = drop.request("what-if", without=gone)["data"]
    assert told["targets"].keys() == before.keys() - set(gone)
    assert sum(azimuth != before[node] for node, azimuth in told["targets"].items()) == told["turned"]
    for node in gone:
        drop.kill(node)
    assert abs(turned_since(drop, before) - told["turned"]) <= 4
    assert told["turned"] >= 20 or count == 1
    for figure in ("coverage", "initial_coverage"):
        assert told[figure] == pytest.approx(drop.plan[figure], abs=0.002)


@pytest.mark.parametrize(
    ("supposed", "verb", "fields"),
    [
        ({"regions": [{"geometry": YARD, "weight": 20}]}, "add-region", {"geometry": YARD, "weight": 20}),
        ({"obstacles": [{"geometry": YARD}]}, "add-obstacle", {"geometry": YARD}),
        ({"pins": {"n3": 10}}, "pin", {"node": "n3", "azimuth": 10}),
        ({}, "replan", {}),
        ({"fresh": True}, "replan", {"fresh": True}),
    ],
)
def test_it_foretells_an_edit(drop, supposed, verb, fields):
    told = drop.request("what-if", **supposed)["data"]
    assert drop.request(verb, **fields)["ok"]
    drop.run(10)
    assert told["targets"] == pytest.approx(drop.azimuths(), abs=0.01)
    assert told["coverage"] == pytest.approx(drop.plan["coverage"], abs=1e-4)


def test_it_spends_none_of_the_allowance_of_turns(drop):
    gone = [f"n{number}" for number in range(15)]
    first, second = (drop.request("what-if", without=gone)["data"] for _ in range(2))
    assert first["targets"] == second["targets"]
