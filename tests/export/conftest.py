from datetime import time

import pytest
import shapely

from edgecov.export import Result
from edgecov.site.frame import Frame
from edgecov.site.model import Camera, Obstacle, Region, Site
from edgecov.solvers import solve

NOON = time(12)


@pytest.fixture(scope="session")
def make_result():
    """make_result(origin) solves a small site with one of everything, local or around (lon, lat)."""

    def solved(origin=None, names=("gate", "Töölö", "mast")):
        cameras = [
            Camera(names[0], 0, 0, 40, 90, azimuth=45, fixed=True),
            Camera(names[1], -30, 20.125, 50, 60, pan_min=350, pan_max=120),
            Camera(names[2], 25, -20, 30, 360),
        ]
        regions = [
            Region(shapely.box(-40, -40, 40, 40) - shapely.box(-35, -35, -25, -25), name="yard"),
            Region(shapely.box(5, -15, 15, 5), name="$door_$", weight=2.5, views=2, when="08:00-18:00"),
            Region(shapely.box(-20, -20, -10, -10), when="22:00-06:00"),
        ]
        obstacles = [
            Obstacle(shapely.box(10, 10, 20, 20), name="shed"),
            Obstacle(shapely.LineString([(-15, 30), (15, 32)])),
        ]
        site = Site(cameras, regions, obstacles, frame=Frame(origin), timezone="Pacific/Fiji")
        return Result(site, solve(site, iterations=3, seed=1, at=NOON), NOON)

    return solved
