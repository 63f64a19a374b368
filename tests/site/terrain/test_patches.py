"""Terrain is read around the cameras, and gives the same sight as when it is read whole."""

import random
from dataclasses import replace

import numpy as np
import pytest
from rasterio import Affine

from edgecov import Camera, Frame, Site, Terrain, evaluate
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


@pytest.mark.parametrize("tiles", [1, 2])
def test_a_lookout_gets_coarser_cells_with_a_note_and_its_neighbour_keeps_fine_ones(
    tiles, monkeypatch, small_patches, tmp_path
):
    north, east = np.mgrid[800:0:-1, :800] * 5.0
    heights = (30 * np.sin(east / 300) * np.cos(north / 250)).astype(np.float32)
    files = [
        write_raster(tmp_path / f"{n}.tif", part, Affine(5, 0, 2000 * n, 0, -5, 4000))
        for n, part in enumerate(np.hsplit(heights, tiles))
    ]
    cameras = [Camera("tower", 1900, 2100, 1800, 360, height=20), Camera("gate", 1000, 1000, 50, 360)]
    aims = {"tower": 0, "gate": 0}
    exact = evaluate(Site(cameras, terrain=Terrain.open(*files)), aims)
    monkeypatch.setattr(grid, "MAX_CELLS", 200_000)
    monkeypatch.setattr(patches, "_COARSE", (50_000,))
    site = Site(cameras, terrain=Terrain.open(*files))
    assert 0.1 < evaluate(site, aims) == pytest.approx(exact, abs=0.005)
    assert exact < 0.9
    (note,) = site.terrain.warnings(site)
    assert "is read there with cells 4 times as wide" in note
    found, patch = site.terrain.in_reach(site)
    assert [found.grids[each].least_box > 0 for each in patch] == [True, False]


def test_a_range_of_200_km_ends_at_the_horizon(tmp_path):
    sea = write_raster(
        tmp_path / "sea.tif",
        np.zeros((600, 600), np.float32),
        Affine(0.01, 0, 7, 0, -0.01, 43),
        crs="EPSG:4326",
    )
    tower = Camera("a", 0, 0, 200_000, 360, height=1000)
    site = Site([tower], frame=Frame((10.0, 40.0)), terrain=Terrain.open(sea))
    horizon = (2 * 6_378_137 * 7 / 6 * 1000) ** 0.5
    assert evaluate(site, {"a": 0}) == pytest.approx((horizon / 200_000) ** 2, abs=0.005)
