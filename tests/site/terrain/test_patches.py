"""Terrain is read around the cameras, and gives the same sight as when it is read whole."""

import random
from dataclasses import replace

import numpy as np
import pytest
from rasterio import Affine

from edgecov import Camera, Site, Terrain, evaluate
from edgecov.errors import CameraError
from edgecov.site.terrain import grid, patches, terrain
from tests.support.terrain import rough_heights, write_lidar, write_raster


@pytest.fixture
def small_patches(monkeypatch):
    monkeypatch.setattr(terrain, "SMALL_SITE", 0)
    monkeypatch.setattr(patches, "_PATCH_COST", 100)


def scattered(seed, side, count=12):
    """Some stand past the edge."""
    rng = random.Random(seed)
    places = [(rng.uniform(-60, side + 60), rng.uniform(-60, side + 60)) for _ in range(count)]
    return [Camera(f"n{n}", *place, rng.uniform(20, 70), 360) for n, place in enumerate(places)]


@pytest.mark.parametrize("seed", range(4))
def test_patches_give_the_coverage_of_the_whole(seed, small_patches, tmp_path):
    heights, cameras = rough_heights(400, 300, seed), scattered(seed, 800)
    in_patches = Terrain.open(write_raster(tmp_path / "hills.tif", heights, Affine(2, 0, 0, 0, -2, 800)))
    whole = Terrain.from_heights(heights, west=1, north=799, cell=2)
    for count in (4, 12, 7):  # the second adds to the patches of the first
        site, azimuths = Site(cameras[:count], target_height=0.5), {each.id: 0 for each in cameras}
        expected = evaluate(replace(site, terrain=whole), azimuths)
        assert evaluate(replace(site, terrain=in_patches), azimuths) == pytest.approx(expected, abs=1e-4)
        assert expected < 0.95
    assert len(in_patches.in_reach(site)[0].grids) > 3


def test_far_apart_on_a_large_tile_they_need_few_cells(tmp_path):
    site = Site(scattered(0, 10_000, 100))
    found, _ = Terrain.open(write_lidar(tmp_path / "lidar.tif")).in_reach(site)
    assert found.heights.size < 10_000**2 / 10


def test_past_the_limit_the_cameras_that_need_most_are_named(monkeypatch, small_patches, tmp_path):
    monkeypatch.setattr(grid, "MAX_CELLS", 50_000)
    lidar = Terrain.open(write_lidar(tmp_path / "lidar.tif"))
    cameras = [Camera(str(reach), 20 * reach, 500, reach, 90) for reach in (20, 400, 40, 100, 60)]
    with pytest.raises(CameraError, match="the limit is 50,000") as error:
        lidar.in_reach(Site(cameras))
    assert error.value.faults.keys() == {"100", "400"}


def test_a_camera_with_no_heights_around_it_is_named(small_patches, tmp_path):
    heights = np.zeros((400, 400), np.float32)
    heights[:100] = np.nan
    holed = Terrain.open(write_raster(tmp_path / "holed.tif", heights, Affine(1, 0, 0, 0, -1, 400)))
    with pytest.raises(CameraError, match=r"no data .* camera 'hole'"):
        holed.in_reach(Site([Camera("fine", 50, 50, 20, 90), Camera("hole", 350, 350, 20, 90)]))
