import random
from dataclasses import replace

import pytest

from edgecov import evaluate, expected_coverage
from edgecov.camera.pose import Angles
from edgecov.coverage import running
from edgecov.coverage.running import RunningCoverage
from tests.support.sites import cluttered, held, paper_drop


def stops_of(site):
    return {camera.id: (Angles(camera.azimuth),) for camera in site.cameras}


@pytest.mark.parametrize(
    "site",
    [paper_drop(400), replace(paper_drop(400), regions=()), cluttered(120, 0)],
    ids=["regions", "none", "cluttered"],
)
def test_it_never_drifts_and_seldom_measures_the_whole(site, monkeypatch):
    rng, meter, cameras, spare = random.Random(0), RunningCoverage(), list(site.cameras), []
    sizes, masses = [], running._masses
    monkeypatch.setattr(running, "_masses", lambda *args: sizes.append(len(args[1])) or masses(*args))
    for step in range(150):
        camera = cameras.pop(rng.randrange(len(cameras)))
        if step % 3 == 0:
            spare.append(camera)
        else:
            cameras.append(replace(camera, azimuth=rng.uniform(0, 360)))
            cameras += [spare.pop()] if spare and step % 7 == 0 else []
        now = replace(site, cameras=cameras)
        found = meter.update(now, stops_of(now))
        if step % 15 == 14:
            assert found == pytest.approx(evaluate(now, held(now)), abs=3e-4)
    assert sum(size == len(cameras) or size > 100 for size in sizes) <= len(sizes) / 4


def test_new_ground_is_measured_whole_and_errors_follow_the_coverage():
    site, meter = paper_drop(200), RunningCoverage()
    site = replace(site, cameras=[replace(each, position_error=5) for each in site.cameras])
    for changed in (site, replace(site, cameras=site.cameras[3:]), replace(site, regions=())):
        assert meter.update(changed, stops_of(changed)) == pytest.approx(
            evaluate(changed, held(changed)), abs=2e-4
        )
        assert meter.expected(changed) == pytest.approx(expected_coverage(changed, held(changed)), abs=0.002)


def test_what_errors_cost_is_worked_out_again_only_when_they_have_changed_much(monkeypatch):
    site, meter, calls = paper_drop(200), RunningCoverage(), []
    monkeypatch.setattr(
        running, "expected_coverage", lambda *args: calls.append(1) or expected_coverage(*args)
    )
    for error, count in ((5, 1), (5.1, 1), (4.9, 1), (3, 2)):
        changed = replace(site, cameras=[replace(each, position_error=error) for each in site.cameras])
        meter.update(changed, stops_of(changed))
        assert meter.expected(changed) == pytest.approx(expected_coverage(changed, held(changed)), abs=0.002)
        assert len(calls) == count
