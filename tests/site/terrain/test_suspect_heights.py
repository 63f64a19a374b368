"""Heights that are not what they seem, and the tools that the messages name."""

import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from rasterio import Affine

from edgecov import Camera, InputError, Region, Site, Terrain, place
from edgecov.background import mbtiles, open_background, raster
from edgecov.site.camera_types import CameraType
from tests.support.backgrounds import Dotted, write_geotiff
from tests.support.site_files import save
from tests.support.terrain import write_raster

CELLS = Affine(5, 0, -102.5, 0, -5, 102.5)  # 41 each way, the middle one on the origin
X, Y = np.meshgrid(np.arange(-100, 101, 5), np.arange(100, -101, -5))
SLOPE = (1800 + 0.2 * X - 0.1 * Y).astype(np.float32)
SITE, POINTS = Site([Camera("a", 0, 0, 90, 360)]), np.array([(0, 0), (40, -25), (-80, 10)])
HEIGHTS = pytest.approx([1800, 1810.5, 1783], abs=0.01)


def heights(terrain):
    return terrain.in_reach(SITE)[0].grids[0].heights_at(POINTS)


def follow(message, path):
    """Runs the command that ends the message."""
    rio, *words = shlex.split(message.rpartition(": ")[2])
    words = [path if word == "FILE" else word for word in words]
    subprocess.run([Path(sys.executable).with_name(rio), *words], cwd=path.parent, check=True)


@pytest.mark.parametrize(
    ("head", "separator", "order"), [("", " ", 1), ("X;Y;Z\n", ";", -1), ("x,y,z\n", ",", 1)]
)
def test_a_grid_of_xyz(tmp_path, head, separator, order):
    cells = zip(*(each[::order].ravel() for each in (X, Y, SLOPE)), strict=True)
    path = save(tmp_path, head + "".join(separator.join(map(str, cell)) + "\n" for cell in cells), "a.xyz")
    assert heights(Terrain.open(path)) == HEIGHTS


def test_scattered_points_are_no_grid(tmp_path):
    np.savetxt(path := tmp_path / "a.xyz", np.random.default_rng(0).uniform(0, 99, (300, 3)), "%.2f")
    with pytest.raises(InputError, match="points on no regular grid"):
        Terrain.open(path)


@pytest.mark.parametrize(
    ("unit", "metres"), [("dm", 0.1), ("US_survey_foot", 0.3048), ("Metres above sea", 1)]
)
def test_a_band_s_unit_is_heeded(tmp_path, unit, metres):
    assert (
        heights(Terrain.open(write_raster(tmp_path / "a.tif", SLOPE / metres, CELLS, units=unit))) == HEIGHTS
    )


def test_a_unit_that_is_not_known_is_asked_for(tmp_path):
    path = write_raster(tmp_path / "a.tif", SLOPE * 10, CELLS, units="hands")
    with pytest.raises(
        InputError, match="'hands', which is not known; say what they are with --terrain-unit"
    ):
        Terrain.open(path)
    assert heights(Terrain.open(path, unit="dm")) == HEIGHTS


def test_zeros_under_a_cliff_are_named_and_can_be_filled(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.where(X < -70, 0, SLOPE), CELLS)
    assert "fill them with --terrain-nodata 0" in " ".join(Terrain.open(path).warnings(SITE))
    assert "--terrain-nodata" not in " ".join((filled := Terrain.open(path, nodata=0)).warnings(SITE))
    assert heights(filled) == pytest.approx([1800, 1810.5, 1783], abs=5)


def test_a_coast_is_not_taken_for_a_void(tmp_path):
    assert Terrain.open(write_raster(tmp_path / "a.tif", (SLOPE - 1795).clip(0), CELLS)).warnings(SITE) == []


@pytest.mark.parametrize(
    ("top", "warned"), [(np.hypot(X, Y) < 1, True), (np.exp(-(X**2 + Y**2) / 3000), False)]
)
def test_a_pole_on_a_spire_is_named_and_one_on_a_hill_is_not(top, warned):
    ground = Terrain.from_heights(100 + 40 * top, west=-100, north=100, cell=5)
    site, kind = (
        Site(regions=[Region(shapely.box(-20, -20, 20, 20))], terrain=ground),
        CameraType(range=30, fov=360),
    )
    placed = place(site, add=1, types={"mast": kind}, candidates=[shapely.Point(0, 0)], iterations=2, seed=1)
    assert ("looks like a surface model" in " ".join(placed.plan.warnings)) == warned


def test_another_format_is_converted_as_the_error_says(tmp_path):
    with pytest.raises(InputError) as caught:
        Terrain.open(path := write_raster(tmp_path / "a.img", SLOPE, CELLS, driver="HFA"))
    follow(str(caught.value), path)
    assert heights(Terrain.open(tmp_path / "new.tif")) == HEIGHTS


def test_a_background_is_converted_and_given_overviews_as_the_messages_say(tmp_path, monkeypatch):
    monkeypatch.setattr(raster, "MAX_PLAIN_PIXELS", 1000)
    monkeypatch.setattr(raster, "MAX_BLOCK_PIXELS", 100_000)
    place = Dotted(27, 60)
    with rasterio.open(place.geotiff(tmp_path / "made.tif", "EPSG:3067")) as made:
        profile = {"crs": made.crs, "transform": made.transform, "blockysize": 400, "compress": "deflate"}
        path = write_geotiff(tmp_path / "strip.tif", made.read(), **profile)
    with pytest.raises(InputError) as caught:
        open_background(path)
    follow(str(caught.value), path)
    (note,) = open_background(new := tmp_path / "new.tif").check(place.site)
    follow(note, new)
    assert open_background(new).check(place.site) == []


def test_mbtiles_are_given_coarse_zooms_as_the_warning_says(tmp_path, monkeypatch):
    monkeypatch.setattr(mbtiles, "_MOST_COARSEST", 3)
    place = Dotted(27, 60)
    path = place.mbtiles(tmp_path / "a.mbtiles", zooms=(18,), format="png", bounds="26.99,59.99,27.01,60.01")
    (note,) = open_background(path).check(place.site)
    follow(note, path)
    assert open_background(path).check(place.site) == []
