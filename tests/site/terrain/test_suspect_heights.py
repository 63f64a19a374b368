"""Heights that are not what they seem, and the tools that the messages name."""

import gzip
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import shapely
from rasterio import Affine
from rasterio.windows import Window

from edgecov import Camera, InputError, Region, Site, Terrain, place
from edgecov.background import mbtiles, open_background, raster
from edgecov.site.camera_types import CameraType
from edgecov.site.frame import Frame
from edgecov.site.reading import limits
from edgecov.site.terrain import elevation_file, grid
from edgecov.site.terrain.tile import Tile
from tests.support.backgrounds import Dotted, write_geotiff
from tests.support.site_files import save, zipped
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


CELL_ROWS = np.dstack([X, Y, SLOPE])
ORDERS = {
    "rows": CELL_ROWS.reshape(-1, 3),
    "from the south-east": CELL_ROWS.reshape(-1, 3)[::-1],
    "columns": CELL_ROWS.transpose(1, 0, 2).reshape(-1, 3),
    "shuffled": np.random.default_rng(0).permutation(CELL_ROWS.reshape(-1, 3)),
}


def as_xyz(rows, separator=" "):
    return "".join(separator.join(f"{each:.2f}" for each in row) + "\n" for row in rows)


@pytest.mark.parametrize("order", ORDERS)
def test_an_xyz_grid_in_any_order_and_with_gaps(tmp_path, order):
    rows = ORDERS[order]
    whole = Terrain.open(save(tmp_path, as_xyz(rows), "a.xyz"))
    assert (heights(whole), whole.warnings(SITE)) == (HEIGHTS, [])
    gapped = Terrain.open(save(tmp_path, as_xyz(rows[np.hypot(*(rows[:, :2] - 20).T) > 8]), "b.xyz"))
    assert heights(gapped) == HEIGHTS
    assert gapped.warnings(SITE)[0].startswith("9 of the")


ROWS = ORDERS["rows"]
XYZ_FORMS = {
    "header": "X Y Z\n" + as_xyz(ROWS),
    "northing first": "Northing,Easting,Elevation\n" + as_xyz(ROWS[:, [1, 0, 2]], ","),
    "surveyed": "# by lidar\nNr;N;E;Höhe\n" + as_xyz(ROWS[:, [0, 1, 0, 2]], ";").replace(".", ","),
    "feet": "x y z (ft)\n" + as_xyz(ROWS / [1, 1, 0.3048]),
    "windows": as_xyz(ROWS, "\t").replace("\n", "\r\n").encode("utf-16"),
    "marked": as_xyz(ROWS, ", ").encode("utf-8-sig"),
    "gzip": gzip.compress(as_xyz(ROWS).encode()),
}


@pytest.mark.parametrize("form", XYZ_FORMS)
def test_an_xyz_grid_however_it_was_saved(tmp_path, form):
    assert heights(Terrain.open(save(tmp_path, XYZ_FORMS[form]))) == HEIGHTS


def test_an_xyz_grid_in_rounded_degrees_takes_its_system_from_beside_it(tmp_path):
    lines = [f"{27 + x / 18_000:.6f} {60 + y / 18_000:.6f} {z}\n" for x, y, z in ROWS]
    save(tmp_path, pyproj.CRS(4326).to_wkt("WKT1_ESRI"), "a.prj")
    site = Site([Camera("a", 0, 0, 90, 360)], frame=Frame.around([27], [60]))
    terrain = Terrain.open(save(tmp_path, "".join(lines), "a.xyz"))
    assert terrain.under(site).heights_at([(0, 0)]) == pytest.approx(1800, abs=0.01)
    assert terrain.warnings(site) == []


@pytest.mark.parametrize("decimals", [0, 2, 6])
def test_scattered_points_are_no_grid(tmp_path, decimals):
    np.savetxt(
        path := tmp_path / "a.xyz", np.random.default_rng(0).uniform(0, 99, (300, 3)), f"%.{decimals}f"
    )
    with pytest.raises(InputError, match="points on no regular grid"):
        Terrain.open(path)


def test_an_xyz_grid_that_is_cut_off_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.xyz: is cut off"):
        Terrain.open(save(tmp_path, as_xyz(ROWS)[:-9], "a.xyz"))


def test_a_grid_in_text_past_the_limit_is_split_or_converted_as_the_error_says(tmp_path, monkeypatch):
    monkeypatch.setattr(elevation_file, "MAX_TEXT_BYTES", len(as_xyz(ROWS)) // 2 + 500)
    with pytest.raises(InputError, match="split its lines among smaller files"):
        Terrain.open(save(tmp_path, as_xyz(ROWS)))
    halves = [save(tmp_path, as_xyz(rows), f"{n}.xyz") for n, rows in enumerate(np.array_split(ROWS, 2))]
    assert heights(Terrain.open(*halves)) == HEIGHTS
    monkeypatch.setattr(elevation_file, "MAX_TEXT_BYTES", 1000)
    with pytest.raises(InputError) as caught:
        Terrain.open(path := write_raster(tmp_path / "a.asc", SLOPE, CELLS, driver="AAIGrid"))
    follow(str(caught.value), path)
    assert heights(Terrain.open(tmp_path / "new.tif")) == HEIGHTS


def test_packed_grids_are_read_within_the_limits(tmp_path, monkeypatch):
    text = write_raster(tmp_path / "a.asc", SLOPE, CELLS, None, "AAIGrid").read_bytes()
    tiff = write_raster(tmp_path / "a.tif", SLOPE, CELLS).read_bytes()
    forms = gzip.compress(tiff), zipped({"x/A.ASC": text, "read.me": ""}), text.decode().encode("utf-16")
    for content in forms:
        assert heights(Terrain.open(save(tmp_path, content))) == HEIGHTS
    with pytest.raises(InputError, match=r"2 grids in it\. Unpack it"):
        Terrain.open(save(tmp_path, zipped({"a.asc": text, "b.asc": text})))
    with pytest.raises(InputError, match="for each packed byte; the limit is 200"):
        Terrain.open(save(tmp_path, gzip.compress(bytes(2**24))))
    monkeypatch.setattr(limits, "MAX_BYTES", len(tiff) - 1)
    for content in forms[:2]:
        with pytest.raises(InputError, match="once unpacked"):
            Terrain.open(save(tmp_path, content))


def test_a_zipped_srtm_tile_keeps_its_name(tmp_path):
    tile = zipped({"N60E027.hgt": np.full((1201, 1201), 70, ">i2").tobytes()})
    site = Site([Camera("a", 0, 0, 90, 360)], frame=Frame.around([27.5], [60.5]))
    assert Terrain.open(save(tmp_path, tile)).under(site).heights_at([(0, 0)]) == pytest.approx(70)


def test_overviews_beside_a_grid_are_not_opened(tmp_path):
    """They may be in any format, such as one that names other files."""
    path = write_raster(tmp_path / "a.tif", SLOPE, CELLS)
    other = write_raster(tmp_path / "other.tif", SLOPE[::2, ::2] * 0 + 7, CELLS)
    rasterio.shutil.copy(other, tmp_path / "a.tif.ovr", driver="VRT")
    assert Tile(str(path), None, None, None).read(Window(0, 0, 41, 41), 2).min() > 1700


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


def test_a_unit_in_a_note_or_in_another_script_is_not_passed_over(tmp_path):
    with rasterio.open(path := write_raster(tmp_path / "a.tif", SLOPE * 100, CELLS), "r+") as file:
        file.update_tags(1, units="cm")
    assert heights(Terrain.open(path)) == HEIGHTS
    with pytest.raises(InputError, match="which is not known"):
        Terrain.open(write_raster(tmp_path / "b.tif", SLOPE, CELLS, units="фут"))


@pytest.mark.parametrize(("mark", "unit"), [(0, "m"), (-999, "m"), (-99, "dm"), (9999, "m")])
def test_undeclared_voids_are_named_and_can_be_filled(tmp_path, mark, unit):
    cells = np.where(X < -70, mark, SLOPE * (10 if unit == "dm" else 1)).astype(np.float32)
    path = write_raster(tmp_path / "a.tif", cells, CELLS, units=unit)
    assert f"fill them with --terrain-nodata {mark}" in " ".join(Terrain.open(path).warnings(SITE))
    assert "--terrain-nodata" not in " ".join((filled := Terrain.open(path, nodata=mark)).warnings(SITE))
    assert heights(filled) == pytest.approx([1800, 1810.5, 1783], abs=5)


@pytest.mark.parametrize(("edge", "said"), [(70, "--terrain-nodata 0"), (100, "exactly 0 all over")])
def test_a_site_that_lies_mostly_or_wholly_on_zeros_is_named(tmp_path, edge, said):
    path = write_raster(tmp_path / "a.tif", np.where(edge >= X, 0, SLOPE), CELLS)
    assert said in " ".join(Terrain.open(path).warnings(SITE))


def test_cells_are_made_larger_as_the_error_says(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 1000)
    with pytest.raises(InputError) as caught:
        Terrain.open(path := write_raster(tmp_path / "a.tif", SLOPE, CELLS)).check(SITE)
    follow(str(caught.value).partition(" (for camera")[0].replace("SIZE", "15"), path)
    assert heights(Terrain.open(tmp_path / "new.tif")) == pytest.approx([1800, 1810.5, 1783], abs=1)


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


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_world_file_says_where_a_grid_lies(tmp_path):
    with pytest.raises(InputError, match=r"put its world file \(\.tfw\) beside it"):
        Terrain.open(path := write_raster(tmp_path / "a.tif", SLOPE, None, None))
    save(tmp_path, world := "5\n0\n0\n-5\n-100\n100\n", "a.tfw")
    assert heights(Terrain.open(path)) == HEIGHTS
    assert (
        heights(Terrain.open(save(tmp_path, zipped({"b.tif": path.read_bytes(), "b.tfw": world})))) == HEIGHTS
    )
