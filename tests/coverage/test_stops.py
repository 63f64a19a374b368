"""A row is a view. A camera with several counts once wherever any of them sees."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from edgecov import Terrain, evaluate
from edgecov.camera.pose import Angles
from tests.support.exact import view
from tests.support.sites import cluttered


@pytest.mark.parametrize("terrain", [None, Terrain.flat()], ids=["flat", "terrain"])
@pytest.mark.parametrize("views", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_several_stops_agree_with_polygon_clipping(terrain, views, seed):
    site, random = cluttered(8, seed), np.random.default_rng(seed)
    site = replace(site, regions=[replace(site.regions[0], views=views)])
    azimuths = {camera.id: random.uniform(0, 360, random.integers(1, 5)).tolist() for camera in site.cameras}
    seen = [
        shapely.union_all([view(site, camera, azimuth) for azimuth in azimuths[camera.id]], grid_size=1e-6)
        for camera in site.cameras
    ]
    if views == 2:
        seen = [one.intersection(other).buffer(0) for n, one in enumerate(seen) for other in seen[:n]]
    buildings = shapely.union_all([each.geometry for each in site.obstacles if each.geometry.area])
    ground = site.regions[0].geometry.difference(buildings)
    exact = ground.intersection(shapely.union_all(seen)).area / ground.area
    stops = {name: tuple(map(Angles, each)) for name, each in azimuths.items()}
    assert exact > 0
    assert evaluate(replace(site, terrain=terrain), stops) == pytest.approx(exact, abs=0.002)
