"""A report that repeats the last takes a short path, which must end where the full one does."""

import random

import pytest

from edgecov.gateway.fleet.routine import Routine
from tests.support.bench import Bench, quick_solver, square

CHANGES = [
    *({"azimuth": azimuth} for azimuth in (10.0, 200.0)),
    *({"tilt": tilt, "tilt_min": -5.0, "tilt_max": 0.0} for tilt in (-1.0, -2.0)),
    *({"range": reach} for reach in (40.0, 55.0, 70.0)),
    *({"fixed": fixed} for fixed in (True, False)),
    *({"x": x} for x in (50.0, 57.0, 120.0)),
    *({"height": height} for height in ("tall", 3.0)),
    {"interval": 5},
    {"battery": 3.1},
]


def history(seed):
    rng, bench = random.Random(seed), Bench(square(200), solver=quick_solver(1))
    fields, seen = {"x": 50.0, "y": 50.0, "azimuth": 0.0, "interval": 2}, []
    for _ in range(150):
        fields |= rng.choice(CHANGES) if rng.random() < 0.2 else {}
        fields |= bench.targets("a")[-1] if bench.targets("a") and rng.random() < 0.3 else {}
        bench.report("a", **fields | {"y": 50 + rng.uniform(-2, 2)})
        bench.run(1, step=1)
        info = bench.request("get-node", node="a")["data"]
        seen.append({name: value for name, value in info.items() if not name.endswith("_error")})
    events = [(each["kind"], each.get("reason")) for each in bench.messages("event")]
    return seen, events, bench.targets("a")


@pytest.mark.usefixtures("no_expectation")
@pytest.mark.parametrize("seed", range(4))
def test_the_short_path_changes_nothing(seed, monkeypatch):
    taken, repeated_at = [], Routine.repeated_at
    monkeypatch.setattr(Routine, "repeated_at", lambda *given: taken.append(repeated_at(*given)) or taken[-1])
    short = history(seed)
    assert sum(map(bool, taken)) > 25
    monkeypatch.setattr(Routine, "repeated_at", lambda *_: None)
    assert history(seed) == short
