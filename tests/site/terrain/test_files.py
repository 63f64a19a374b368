"""Elevation files of each kind give the same ground, and unusable ones a fix."""

import sys

import numpy as np
import pyproj
import pytest
import rasterio.shutil
import shapely
from rasterio import Affine

from edgecov import Camera, Frame, InputError, Region, Site, Terrain
from edgecov.site.terrain import grid
from tests.support.terrain import write_raster

LON, LAT = 24.5, 60.5
SITE = Site([Camera("a", 0, 0, 600, 90)], frame=Frame((LON, LAT)))
PLACES = np.random.default_rng(0).uniform(-400, 400, (200, 2))
FEET = "+proj=utm +zone=35 +datum=WGS84 +units=us-ft"


def truth(points):
    return 500 + 0.2 * points[..., 0] - 0.1 * points[..., 1]


def sampled(crs, cell, cells=101, shift=(0, 0), frame=SITE.frame):
    """The true ground on a grid about the frame's origin, and its transform."""
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*frame.origin)
    width, height = np.broadcast_to(cell, 2)
    corner = Affine(
        width, 0, x + (shift[0] - cells / 2) * width, 0, -height, y + (shift[1] + cells / 2) * height
    )
    columns, rows = np.meshgrid(*[np.arange(cells) + 0.5] * 2)
    world = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(
        corner.c + width * columns, corner.f - height * rows
    )
    return truth(frame.to_plane(np.stack(world, -1))).reshape(cells, cells).astype(np.float32), corner


def error_of(terrain, site=SITE):
    terrain.check(site)
    return abs(terrain.under(site).heights_at(PLACES) - truth(PLACES)).max()


@pytest.mark.parametrize(
    ("name", "driver", "crs", "cell"),
    [
        ("utm.tif", "GTiff", "EPSG:32635", 20),
        ("oblong.tif", "GTiff", "EPSG:3067", (15, 40)),
        ("degrees.tif", "GTiff", "EPSG:4326", 0.0005),
        ("mercator.tif", "GTiff", "EPSG:3857", 40),
        ("grid.asc", "AAIGrid", "EPSG:32635", 20),
    ],
)
def test_each_system_gives_the_same_ground(tmp_path, name, driver, crs, cell):
    terrain = Terrain.open(write_raster(tmp_path / name, *sampled(crs, cell), crs, driver))
    assert error_of(terrain) < 0.01
    assert terrain.warnings(SITE) == []


@pytest.mark.parametrize(
    ("name", "driver", "columns"), [("N60E024.hgt", "SRTMHGT", 1201), ("n60.dt1", "DTED", 601)]
)
def test_tiles_of_a_degree_are_read_only_where_they_are_in_reach(tmp_path, name, driver, columns):
    lon, lat = np.meshgrid(np.linspace(24, 25, columns), np.linspace(61, 60, 1201))
    heights = truth(SITE.frame.to_plane(np.stack([lon, lat], -1))).clip(0, 2000).round().astype(np.int16)
    corner = Affine(1 / (columns - 1), 0, 24 - 0.5 / (columns - 1), 0, -1 / 1200, 61 + 0.5 / 1200)
    terrain = Terrain.open(
        write_raster(tmp_path / name, heights.reshape(lon.shape), corner, "EPSG:4326", driver)
    )
    assert error_of(terrain) <= 0.5
    assert terrain.under(SITE).heights.size < 1000
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-5000])
    with pytest.raises(InputError, match=r"cut off.*fetch it again"):
        Terrain.open(tmp_path / name)


def test_feet_are_converted_and_a_doubt_is_told(tmp_path):
    heights, corner = sampled(FEET, 60)
    stated = Terrain.open(write_raster(tmp_path / "stated.tif", heights, corner, FEET, units="metre"))
    assert (error_of(stated) < 0.01, stated.warnings(SITE)) == (True, [])
    guessed = Terrain.open(write_raster(tmp_path / "feet.tif", heights / 0.3048, corner, FEET))
    assert error_of(guessed) < 0.01
    assert "--terrain-unit m" in guessed.warnings(SITE)[0]
    told = Terrain.open(write_raster(tmp_path / "mixed.tif", heights, corner, FEET), unit="m")
    assert (error_of(told) < 0.01, told.warnings(SITE)) == (True, [])


@pytest.mark.parametrize(
    ("void", "declared"), [(np.nan, None), (32767, None), (-9999, None), (-3.4e38, None), (0, 0)]
)
def test_voids_are_filled_even_under_the_camera(tmp_path, void, declared):
    heights, corner = sampled("EPSG:32635", 20)
    heights[47:54, 48:53] = void
    terrain = Terrain.open(write_raster(tmp_path / "holes.tif", heights, corner, nodata=declared))
    assert error_of(terrain) < 4
    assert terrain.warnings(SITE)[0].startswith("35 of the")


def test_a_void_wider_than_any_search_is_filled(tmp_path):
    heights, corner = sampled("EPSG:32635", 2, 701)
    heights[:, 100:] = np.nan
    assert np.isfinite(
        Terrain.open(write_raster(tmp_path / "sea.tif", heights, corner)).under(SITE).heights
    ).all()


@pytest.mark.parametrize("second", [("EPSG:32635", 20, 101, (50.5, 0)), ("EPSG:4326", 0.0005, 101, (48, 0))])
def test_tiles_are_joined(tmp_path, second):
    west = write_raster(tmp_path / "west.tif", *sampled("EPSG:32635", 20, shift=(-50.5, 0)))
    east = write_raster(tmp_path / "east.tif", *sampled(*second), second[0])
    far = write_raster(tmp_path / "far.tif", *sampled("EPSG:32635", 1, shift=(90_000, 0)))
    terrain = Terrain.open(far, east, west)
    assert error_of(terrain) < (0.01 if second[1] == 20 else 1)
    assert terrain.warnings(SITE) == []


def test_a_grid_across_the_antimeridian(tmp_path):
    site = Site(SITE.cameras, frame=Frame((179.999, -16.8)))
    file = write_raster(tmp_path / "fiji.tif", *sampled("EPSG:4326", 0.0003, frame=site.frame), "EPSG:4326")
    assert error_of(Terrain.open(file), site) < 0.01


def test_past_the_edge_the_ground_is_level_with_a_warning(tmp_path):
    heights, corner = sampled("EPSG:32635", 20, shift=(-60, 0))
    terrain = Terrain.open(write_raster(tmp_path / "beside.tif", heights, corner))
    terrain.check(SITE)
    near, far = terrain.under(SITE).heights_at([(0, 0), (300, 11.4)])
    assert near == pytest.approx(far, abs=0.1)
    assert "past the edge of" in terrain.warnings(SITE)[0]
    inside = Site(
        [Camera("a", -600, 0, 600, 90)], [Region(shapely.box(-800, -100, -300, 100))], frame=SITE.frame
    )
    assert terrain.warnings(inside) == []


def test_a_local_site_lies_on_the_files_own_coordinates(tmp_path):
    x, y = np.meshgrid(np.arange(-990, 1000, 20), np.arange(990, -1000, -20))
    file = write_raster(
        tmp_path / "local.tif", truth(np.stack([x, y], -1)), Affine(20, 0, -1000, 0, -20, 1000), None
    )
    assert error_of(Terrain.open(file), Site(SITE.cameras)) < 0.01


def test_a_file_that_names_no_system(tmp_path):
    degrees = Terrain.open(write_raster(tmp_path / "a.asc", *sampled("EPSG:4326", 0.0005), None, "AAIGrid"))
    assert error_of(degrees) < 0.01
    assert "read as WGS84" in degrees.warnings(SITE)[0]
    with pytest.raises(InputError, match="in degrees, but the site is in local metres"):
        degrees.check(Site(SITE.cameras))
    metres = write_raster(tmp_path / "b.asc", *sampled("EPSG:32635", 20), None, "AAIGrid")
    with pytest.raises(InputError, match=r"b\.asc names no known coordinate system; name it with --crs"):
        Terrain.open(metres).check(SITE)
    assert error_of(Terrain.open(metres, crs="EPSG:32635")) < 0.01


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_each_unusable_file_is_refused_with_its_fix(tmp_path, monkeypatch):
    heights, corner = sampled("EPSG:32635", 20)
    grey, good = heights.astype(np.uint8), write_raster(tmp_path / "good.tif", heights, corner)
    (tmp_path / "cut.tif").write_bytes(good.read_bytes()[:20_000])
    text = write_raster(tmp_path / "whole.asc", heights, corner, driver="AAIGrid").read_bytes()
    (tmp_path / "cut.asc").write_bytes(text[: len(text) // 2])
    rasterio.shutil.copy(good, tmp_path / "pointer.vrt", driver="VRT")
    for file, fix in (
        (write_raster(tmp_path / "photo.tif", np.stack([grey] * 3), corner), "is a picture"),
        (write_raster(tmp_path / "photo.png", grey, corner, driver="PNG"), "is a picture"),
        (write_raster(tmp_path / "shade.tif", grey, corner), "are heights, give --terrain-unit"),
        (write_raster(tmp_path / "nowhere.tif", heights, None, None), "does not say where it lies"),
        (write_raster(tmp_path / "empty.tif", heights * np.nan, corner), "has no data where the site is"),
        (
            write_raster(tmp_path / "far.tif", *sampled("EPSG:32635", 20, shift=(500, 0))),
            "misses the site, which is at lat 60.5",
        ),
        (tmp_path / "cut.tif", "cut off"),
        (tmp_path / "cut.asc", "cut off"),
        (tmp_path / "pointer.vrt", "is not a GeoTIFF"),
        (tmp_path / "absent.tif", "No such file"),
    ):
        with pytest.raises(InputError, match=f"{file.name}.*{fix}"):
            Terrain.open(file).check(SITE)
    Terrain.open(tmp_path / "shade.tif", unit="m").check(SITE)
    monkeypatch.setattr(grid, "MAX_CELLS", 1000)
    with pytest.raises(
        InputError, match=r"good\.tif: the site reaches \d+ by \d+ cells, and the limit is 1,000"
    ):
        Terrain.open(good).check(SITE)


def test_without_the_extra_the_error_says_how_to_add_it(monkeypatch):
    for name in [
        name
        for name in sys.modules
        if name.startswith("edgecov.site.terrain.") and name.endswith(("mosaic", "tile", "elevation_file"))
    ]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match=r"pip install '\.\[gis\]'"):
        Terrain.open("any.tif")


def test_the_digest_follows_the_ground():
    made = [Terrain.from_heights([[0, top], [0, 0]], west=0, north=0, cell=1).digest for top in (1, 1, 2)]
    assert made[0] == made[1] != made[2]
