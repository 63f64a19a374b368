"""Lists inside records, tables beside the layer that is wanted, and shapes as people save them."""

import json

import numpy as np
import pyogrio.raw
import pytest
import shapely

from edgecov.errors import InputError
from edgecov.site.reading import limits, read_site
from tests.support.site_files import collection, feature, gis_file, positions, save

OPTICS = {"range": 40, "fov": 60}
HERE, HOUSE = shapely.Point(27, 60), shapely.box(27.0001, 60.0001, 27.0002, 60.0002)
LISTS = {
    "north": [{"id": "a", "bearing": 10}, {"bearing": 200, "fov": 9}],
    "south": [{"id": "a", "bearing": 30}],
}


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(
            [{"name": name, "lat": 60 + n, "lon": 27, "units": LISTS[name]} for n, name in enumerate(LISTS)]
        ),
        collection(*(feature((27, 60 + n), id=name, cameras=LISTS[name]) for n, name in enumerate(LISTS))),
    ],
    ids=["json", "geojson"],
)
def test_each_camera_of_a_mast_s_list_stands_on_the_mast(read, content):
    site = read(content, **OPTICS)
    assert positions(site) == {"north-a": (27, 60), "north-2": (27, 60), "south-a": (27, 61)}
    assert [(each.azimuth, each.fov) for each in site.cameras] == [(10, 60), (200, 9), (30, 60)]


MAST, FIRST, SECOND = {"lat": 60, "lon": 27}, {"id": "a", "bearing": 10}, {"id": "b", "bearing": 200}


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({**MAST, "cameras": [FIRST, SECOND]}),
        json.dumps([{**MAST, "equipment": {"cameras": {"a": {"bearing": 10}, "b": {"bearing": 200}}}}]),
        json.dumps([{**MAST, "cameras": [FIRST], "thermal": [SECOND], "contacts": [{"name": "c"}]}]),
        json.dumps({"sites": [{"lat": 61, "lon": 28, "masts": [{**MAST, "units": [FIRST, SECOND]}]}]}),
        json.dumps([{**MAST, "cameras": [FIRST, SECOND]}, {**MAST, "cameras": None}]),
        'lat;lon;Cameras\n60;27;"' + json.dumps([FIRST, SECOND]).replace('"', '""') + '"',
    ],
    ids=["one mast", "keyed", "two lists", "two deep", "null", "in a cell"],
)
def test_lists_of_cameras_however_they_are_nested(read, content):
    site = read(content, **OPTICS)
    assert positions(site) == {"a": (27, 60), "b": (27, 60)}
    assert [each.azimuth for each in site.cameras] == [10, 200]


def test_a_list_of_ids_is_a_list_of_cameras(read):
    assert list(positions(read(json.dumps([{**MAST, "cameras": ["a", 7]}]), **OPTICS))) == ["a", "7"]


def test_a_mast_with_an_empty_list_is_skipped(read):
    site = read(
        collection(feature((27, 60), cameras=LISTS["south"]), feature((27, 61), cameras=[])), **OPTICS
    )
    assert (len(site.cameras), [each.reason for each in site.skipped]) == (1, ["its list 'cameras' is empty"])


def test_a_layer_that_is_named_is_read_whatever_lies_beside_it(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_RECORDS", 5)
    path = gis_file(tmp_path / "town.gpkg", [HERE], layer="poles")
    gis_file(path, [HERE] * 6, layer="trees")
    with pytest.raises(InputError, match="'trees'; to read another alone, give FILE:LAYER"):
        read_site(path, **OPTICS)
    assert len(read_site(f"{path}:poles", **OPTICS).cameras) == 1


def test_a_list_that_is_named_is_read_whatever_lies_beside_it(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_RECORDS", 5)
    path = save(tmp_path, json.dumps({"poles": [MAST], "trees": [MAST] * 6}))
    assert len(read_site(f"{path}:poles", **OPTICS).cameras) == 1


def test_a_table_with_no_positions_is_no_list_of_cameras(tmp_path):
    path = gis_file(tmp_path / "town.gpkg", [HERE], layer="poles")
    pyogrio.raw.write(path, None, [np.array(["Acme"], object)], ["name"], layer="makers")
    site = read_site(path, **OPTICS)
    assert (len(site.cameras), site.skipped, site.warnings[0][-16:]) == (1, (), "town.gpkg:makers")


def test_the_styles_of_qgis_are_no_layer(tmp_path):
    path = gis_file(tmp_path / "town.gpkg", [HERE], layer="poles")
    site = read_site(gis_file(path, [HERE], layer="layer_styles", styleName=["poles"]), **OPTICS)
    assert (len(site.cameras), site.warnings, site.skipped) == (1, (), ())


def test_code_page_65001_is_utf_8(tmp_path):
    path = gis_file(tmp_path / "a.shp", [HERE], id=["Töölö 北"], options={"encoding": "UTF-8"})
    path.with_suffix(".cpg").write_text("65001")
    assert read_site(path, **OPTICS).cameras[0].id == "Töölö 北"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ","), ("|", ".")])
@pytest.mark.parametrize("fold", [str.upper, str.title, str.lower])
def test_obstacles_and_regions_in_a_table_however_it_was_saved(read, encoding, separator, mark, fold):
    def table(header, number):
        rows = [("wkt", "name", header), (f'"{HOUSE.wkt}"', "café", number.replace(".", mark))]
        return fold("\r\n".join(map(separator.join, rows))).encode(encoding)

    files = {"obstacles": table("height (ft)", "32.5"), "regions": table("weight", "2.5")}
    site = read("lat,lon\n60,27", terrain="flat", **files, **OPTICS)
    ((house,), (region,)) = site.obstacles, site.regions
    assert (house.height, region.weight) == pytest.approx((9.906, 2.5))
    assert house.geometry.area == region.geometry.area == pytest.approx(62.2, abs=0.1)


def test_a_region_s_unread_weight_is_named(read):
    regions = collection(feature(HOUSE, Priority=3), feature(HOUSE, Priority=1))
    assert "--column weight=Priority" in read("lat,lon\n60,27", regions=regions, **OPTICS).warnings[0]


def houses(read, *rows):
    shapes = collection(*(feature(HOUSE, **row) for row in rows))
    site = read("lat,lon\n60,27", obstacles=shapes, terrain="flat", **OPTICS)
    return [each.height for each in site.obstacles], " ".join(site.warnings)


@pytest.mark.parametrize(
    ("row", "metres"),
    [
        ({"num_floors": 3}, 9),
        ({"HeightFt": 30}, 9.144),
        ({"building_height_cm": 750}, 7.5),
        ({"height": 0, "building:levels": "2"}, 6),
        ({"height": "24'"}, 7.3152),
    ],
)
def test_a_building_s_height_as_it_is_published(read, row, metres):
    assert houses(read, row) == ([pytest.approx(metres)], "")


def test_heights_that_may_mean_something_else_are_named(read):
    assert "obstacles of height 0 block nothing" in houses(read, {"height": 0}, {"height": 9})[1]
    assert houses(read, {"height": None}, {"height": 9}) == ([None, 9], "")
    assert "if those are above the sea" in houses(read, {"height": 412}, {"height": 418})[1]
