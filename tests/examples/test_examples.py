from datetime import time

import pytest

from edgecov.coverage import survey
from edgecov.examples import FOLDER
from edgecov.site.reading import read_site
from edgecov.solvers import solve

# PFCEA knows nothing of regions, so the rooms are beyond it, as the paper says.
searches = pytest.mark.parametrize(("algorithm", "iterations"), [("swarm", 20), ("pso", 200)])


def watched(site, targets, at=None):
    """The region that each camera sees most of."""
    return {
        name: max(survey(site, {name: azimuth}, at=at).regions, key=lambda region: region.coverage).name
        for name, azimuth in targets.items()
    }


@searches
def test_the_work_area_by_day_and_the_doors_by_night(algorithm, iterations):
    site = read_site(FOLDER / "room-day-night.geojson")
    day, night = (
        solve(site, algorithm=algorithm, iterations=iterations, seed=1, at=time(h)) for h in (12, 23)
    )
    assert day.coverage > 0.97
    assert all(180 < azimuth < 360 for azimuth in day.targets.values())
    assert (night.initial_coverage, night.coverage > 0.99) == (0, True)
    assert set(watched(site, night.targets, time(23)).values()) == {"north door", "south door"}


@searches
def test_the_cameras_swap_desks_when_the_cabinet_appears(algorithm, iterations):
    clear = read_site(FOLDER / "room-swap.geojson")
    blocked = read_site(FOLDER / "room-swap.geojson", obstacles=FOLDER / "room-swap-obstacle.geojson")
    before, after = (
        solve(site, algorithm=algorithm, iterations=iterations, seed=1) for site in (clear, blocked)
    )
    assert watched(clear, before.targets) == {"north-west": "west desk", "south-east": "east desk"}
    assert watched(blocked, after.targets) == {"north-west": "east desk", "south-east": "west desk"}
    assert (before.coverage, after.initial_coverage) == pytest.approx((1, 0.5), abs=0.003)
    assert after.coverage > 0.97


@pytest.mark.parametrize("algorithm", ["swarm", "pso", "pfcea"])
def test_the_yard_gains_within_its_mounts(algorithm):
    site = read_site(FOLDER / "yard.csv")
    plan = solve(site, algorithm=algorithm, iterations=100, seed=1)
    assert (len(plan.targets), site.skipped, site.warnings) == (6, (), ())
    assert plan.coverage > plan.initial_coverage + 0.05
    assert plan.targets["gate"] == 45
    for camera in site.cameras:
        start, width = camera.pan_arc
        assert (plan.targets[camera.id] - start + 1e-9) % 360 <= width + 2e-9  # the solver's rounding
