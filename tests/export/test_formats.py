import csv
import io
import json
import math
import sys
from dataclasses import replace

import pyogrio
import pytest
import shapely
from shapely.geometry import shape

from edgecov.coverage import evaluate
from edgecov.errors import EdgecovError, InputError
from edgecov.export import Result, write_result
from edgecov.export.output import check_output
from edgecov.site.model import Site
from edgecov.site.reading import read_site
from edgecov.site.reading.records import Sources
from edgecov.solvers import solve
from edgecov.solvers.placing.placement import Addition, Placement
from tests.support.site_files import camera, collection, feature, positions, save

ORIGINS = {"local": None, "arctic": (15.6, 78.2), "antimeridian": (179.99995, -16.8)}
FORMATS = ["json", "csv", "geojson", "kml", "gpkg", "png", "svg"]


@pytest.mark.parametrize("place", ORIGINS)
@pytest.mark.parametrize("extension", ["csv", "geojson", "kml", "gpkg"])
def test_an_output_reads_back_as_the_planned_site(make_result, tmp_path, place, extension):
    result = make_result(ORIGINS[place])
    write_result(result, tmp_path / f"plan.{extension}")
    again = read_site(tmp_path / f"plan.{extension}")
    assert (again.skipped, again.warnings, again.frame.is_local) == ((), (), place == "local")
    assert positions(again) == positions(result.site)
    for before, after in zip(result.site.cameras, again.cameras, strict=True):
        assert after == replace(before, x=after.x, y=after.y, azimuth=result.plan.targets[before.id])
    if extension != "csv":
        assert evaluate(again, result.plan.targets, at=result.at) == pytest.approx(
            result.plan.coverage, abs=5e-4
        )
        assert again.timezone == "Pacific/Fiji"
        described = [
            [(r.name, r.weight, r.views, r.when) for r in site.regions] for site in (again, result.site)
        ]
        assert described[0] == described[1]


@pytest.mark.parametrize("extension", ["csv", "geojson", "kml", "gpkg"])
def test_added_cameras_have_their_rank_and_worth(make_result, tmp_path, extension):
    result, path = make_result(ORIGINS["arctic"]), tmp_path / f"more.{extension}"
    new = result.site.cameras[-1]
    added = (Addition(camera=new, type="fixed dome", cost=120.0, coverage=0.5, gain=0.1),)
    placement = Placement(site=result.site, plan=result.plan, added=added, base_coverage=0.4)
    write_result(replace(result, placement=placement), path)
    layer = {"kml": "Cameras", "gpkg": "cameras"}.get(extension)
    meta, _, _, cells = pyogrio.raw.read(path, layer=layer)
    columns = dict(zip(meta["fields"], cells, strict=True))
    assert columns["added_type"][-1] == "fixed dome"
    assert [float(columns[name][-1]) for name in ("added", "cost", "coverage_after")] == [1, 120, 0.5]
    assert all(str(rank) in ("", "nan") for rank in columns["added"][:-1])
    again = read_site(path)
    assert (again.warnings, again.cameras[-1].fixed) == ((), new.fixed)


@pytest.fixture(scope="module")
def on_terrain(tmp_path_factory):
    """A plan for a site with every optional field."""
    ptz = {"height": 9, "vfov": 40, "tilt": 30, "tilt_min": -60, "tilt_max": 30, "fov_min": 20, "fov_max": 90}
    bridge = {
        "onvif": "https://admin:s3c/r@t@cam:8443/onvif?pwd=s3c",
        "onvif_fingerprint": "-ab;1",
        "pan_zero": 10,
        "pan_scale": -180,
    }
    content = collection(
        camera(0, 0, id="ptz", position_error=0.5, azimuth_error=2, **ptz, **bridge),
        camera(30, 90, id="plain", onvif="http://other/", pan_zero="somewhere"),
        feature(shapely.box(-15, 40, 15, 70), role="region", target_height=0),
        feature(shapely.box(20, 70, 50, 80), role="region"),
        feature(shapely.box(-2, 44, 2, 46), role="obstacle", height=2.5),
        feature(shapely.LineString([(25, 75), (30, 75)]), role="obstacle"),
        frame="local",
    )
    sources = Sources()
    site = read_site(
        save(tmp_path_factory.mktemp("site"), content), terrain="flat", target_height=1, sources=sources
    )
    return Result(site, solve(site, iterations=3, seed=1), sources=sources)


@pytest.mark.parametrize("extension", ["csv", "geojson", "kml", "gpkg"])
def test_an_output_carries_poses_heights_and_onvif_fields_but_no_password(on_terrain, tmp_path, extension):
    path, sources, plan = tmp_path / f"plan.{extension}", Sources(), on_terrain.plan
    write_result(on_terrain, path)
    again = read_site(path, terrain="flat", sources=sources)
    assert (again.skipped, again.warnings) == ((), ())
    assert plan.poses["ptz"]["fov"] < 90
    assert plan.poses["ptz"]["tilt"] < 30
    assert again.cameras == tuple(each.posed(plan.poses[each.id]) for each in on_terrain.site.cameras)
    address = "https://cam:8443/onvif"
    assert sources.bridged == {"ptz": on_terrain.sources.bridged["ptz"] | {"onvif": address}}
    assert b"s3c" not in path.read_bytes()
    if extension != "csv":
        assert [each.target_height for each in again.regions] == [0, 1]
        assert [each.height for each in again.obstacles] == [2.5, None]
        assert evaluate(again, plan.targets) == pytest.approx(plan.coverage, abs=0.002)


@pytest.mark.parametrize("extension", ["geojson", "kml", "gpkg"])
def test_gdal_reads_what_is_written_with_numbers_as_numbers(make_result, tmp_path, extension):
    result, path = make_result(ORIGINS["arctic"]), tmp_path / f"plan.{extension}"
    write_result(result, path)
    rows = {}
    for title, _ in pyogrio.list_layers(path):
        meta, _, shapes, columns = pyogrio.raw.read(path, layer=title)
        assert meta["crs"] == "EPSG:4326"
        assert shapely.is_valid(shapely.from_wkb(shapes)).all()
        cells = zip(*(column.tolist() for column in columns), strict=True)
        rows[title.lower()] = [dict(zip(meta["fields"], row, strict=True)) for row in cells]
    counts = (
        {"plan": 11} if extension == "geojson" else {"cameras": 3, "views": 3, "regions": 3, "obstacles": 2}
    )
    assert {title: len(layer) for title, layer in rows.items()} == counts
    gate, free, _ = rows.get("cameras") or rows["plan"][-3:]
    assert (gate["azimuth"], gate["range"], gate["fixed"], free["pan_max"]) == (45, 40, True, 120)
    door = (rows.get("regions") or rows["plan"])[1]
    assert (door["weight"], door["views"], door["when"]) == (2.5, 2, "08:00-18:00")


def test_a_geopackage_without_the_extra_is_refused_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"plan\.gpkg: .*extra gis"):
        check_output(tmp_path / "plan.gpkg")


def features(result, tmp_path):
    write_result(result, tmp_path / "plan.geojson")
    return json.loads((tmp_path / "plan.geojson").read_text())["features"]


def test_a_view_ends_at_an_obstacle(make_result, tmp_path):
    found = features(make_result(), tmp_path)
    (view,) = (shape(each["geometry"]) for each in found if each["properties"].get("camera") == "gate")
    assert [view.contains(shapely.Point(xy)) for xy in [(8, 8), (15, 15), (25, 25), (30, 5)]] == [1, 0, 0, 1]
    assert view.area < 0.9 * math.pi * 40**2 / 4


def test_geojson_is_valid_and_cut_at_the_antimeridian(make_result, tmp_path):
    shapes = [shape(each["geometry"]) for each in features(make_result(ORIGINS["antimeridian"]), tmp_path)]
    parts = shapely.get_parts(shapes)
    assert len(parts) > len(shapes)
    assert all(part.is_valid and part.bounds[2] - part.bounds[0] < 0.01 for part in parts)
    assert all(part.exterior.is_ccw for part in parts if part.area)


@pytest.mark.parametrize("names", [("=1+1", "@SUM(A1)", "-2"), ("'=x", "a;=1", '+<b>&"q"')])
def test_ids_stay_text(make_result, tmp_path, names):
    result = make_result(names=names)
    for extension in ("csv", "kml", "geojson", "gpkg"):
        write_result(result, tmp_path / f"plan.{extension}")
        assert tuple(each.id for each in read_site(tmp_path / f"plan.{extension}").cameras) == names
    for separator in ",;":
        rows = csv.reader(io.StringIO((tmp_path / "plan.csv").read_text()), delimiter=separator)
        cells = [cell for row in rows for cell in (row[:1] if separator == "," else row)]
        assert not any(cell.startswith(tuple("=+-@")) for cell in cells)


def test_a_control_character_does_not_break_the_xml(make_result, tmp_path):
    write_result(make_result(names=("a\x1b[2J", "b", "c")), tmp_path / "plan.kml")
    assert read_site(tmp_path / "plan.kml").cameras[0].id == "a\ufffd[2J"


def test_blind_spots_are_in_the_site_s_own_coordinates(make_result):
    assert list(make_result().summary()["blind_spots"][0]) == ["x", "y", "radius", "area", "share"]
    spot = make_result(ORIGINS["arctic"]).summary()["blind_spots"][0]
    assert (spot["lon"], spot["lat"]) == pytest.approx(ORIGINS["arctic"], abs=0.002)


@pytest.mark.parametrize("extension", FORMATS)
def test_an_empty_site_can_be_written(tmp_path, extension):
    write_result(Result(Site(), solve(Site())), tmp_path / f"plan.{extension.upper()}")
    assert [path.stat().st_size > 0 for path in tmp_path.iterdir()] == [True]


def test_outputs_that_cannot_be_are_refused(tmp_path):
    source = tmp_path / "site.csv"
    source.write_text("x,y")
    (tmp_path / "link.csv").symlink_to(source)
    (tmp_path / "folder.csv").mkdir()
    refused = {
        "plan.pdf": "no output format",
        "link.csv": "also an input",
        "folder.csv": "not a plain file",
        "nowhere/plan.csv": "cannot be written",
    }
    for name, message in refused.items():
        with pytest.raises(InputError, match=message):
            check_output(tmp_path / name, [source])
    with pytest.raises(InputError, match="also an input"):
        check_output(source, [tmp_path / "site.csv:layer"])


def test_a_failed_write_leaves_the_old_file(make_result, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    result, path = make_result(), tmp_path / "plan.csv"
    path.write_text("old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(EdgecovError, match=r"plan\.csv.*No space"):
        write_result(result, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("terrain", [None, "flat"])
@pytest.mark.parametrize("extension", ["csv", "geojson", "kml", "gpkg"])
def test_tours_have_a_record_for_each_stop_and_read_back(tmp_path, extension, terrain):
    content = collection(
        camera(0, 0, id="free", fov=25, dwell=3, pan_speed=20, fov_min=20 if terrain else None),
        camera(90, 0, id="listed", fov=25, presets="=gate=40; yard=135/-1/20; back=250; shed=300"),
        camera(0, 90, id="still", max_stops=1),
        frame="local",
    )
    site, path = read_site(save(tmp_path, content), stops=3, terrain=terrain), tmp_path / f"plan.{extension}"
    plan = solve(site, iterations=20, seed=0)
    write_result(Result(site, plan), path)
    again = read_site(path, terrain=terrain)
    assert (again.skipped, again.warnings, list(plan.tours)) == ((), (), ["free", "listed"])
    assert again.cameras[1].preset_poses == site.cameras[1].preset_poses
    held = solve(again, iterations=1, movable=set())
    assert (held.tours, held.targets, held.revisit) == (plan.tours, plan.targets, plan.revisit)
    assert held.coverage == pytest.approx(plan.coverage, abs=1e-3)
    if extension == "csv":
        rows = [row for row in csv.DictReader(path.read_text().splitlines()) if row["id"] == "listed"]
        assert [(row["stop"], row["preset"].lstrip("'"), float(row["azimuth"])) for row in rows] == [
            (str(number), stop["preset"], stop["azimuth"])
            for number, stop in enumerate(plan.tours["listed"], 1)
        ]
        assert not any(cell.startswith("=") for row in rows for cell in row.values())
