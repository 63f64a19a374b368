import csv
import io
import json
import math
from dataclasses import replace

import pytest
import shapely
from shapely.geometry import shape

from edgecov.coverage import evaluate
from edgecov.errors import EdgecovError, InputError
from edgecov.export import Result, write_result
from edgecov.export.output import check_output
from edgecov.site.model import Site
from edgecov.site.reading import read_site
from edgecov.solvers import solve
from tests.support.site_files import positions

ORIGINS = {"local": None, "arctic": (15.6, 78.2), "antimeridian": (179.99995, -16.8)}
FORMATS = ["json", "csv", "geojson", "kml", "png", "svg"]


@pytest.mark.parametrize("place", ORIGINS)
@pytest.mark.parametrize("extension", ["csv", "geojson", "kml"])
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
    for extension in ("csv", "kml", "geojson"):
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


def test_a_failed_write_leaves_the_old_file(make_result, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    result, path = make_result(), tmp_path / "plan.csv"
    path.write_text("old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(EdgecovError, match=r"plan\.csv.*No space"):
        write_result(result, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
