"""Habits of surveyors, databases and mapping programs that could be misread with no sign of it."""

import json
import re
import shlex

import pytest
import shapely

from edgecov.errors import InputError
from edgecov.site.reading import read_site
from tests.support.site_files import gis_file, kml, kml_point, positions

OPTICS = {"range": 60, "fov": 60}
POLES = [shapely.Point(7.5, 46.5), shapely.Point(7.501, 46.5)]


@pytest.mark.parametrize(
    "table",
    [
        "id,X (ft),Y (ft)\na,987000,212000",
        "id,x,y\na,987000 ft,212000 ft",
        "id,x_m,y_m\na,300837.6,64617.6",
    ],
)
def test_a_stated_unit_on_a_grid_in_feet_is_applied_once(read, table):
    plain = read("id,x,y\na,987000,212000", crs="EPSG:2263", **OPTICS)
    assert positions(read(table, crs="EPSG:2263", **OPTICS)) == positions(plain)


def test_a_grid_that_calls_its_northing_x_gets_a_warning_whose_fixes_work(read):
    table = "id,X,Y\na,486000,637000"
    (warning,) = read(table, crs="EPSG:2180", **OPTICS).warnings
    for fix, place in zip(
        re.findall(r"with (--column [^,)]+)", warning), [(21.0, 52.2), (18.8, 53.6)], strict=True
    ):
        columns = dict(word.split("=") for word in shlex.split(fix)[1::2])
        site = read(table, crs="EPSG:2180", columns=columns, **OPTICS)
        assert positions(site)["a"] == pytest.approx(place, abs=0.05)
        assert not site.warnings
    assert not read("id,easting,northing\na,637000,486000", crs="EPSG:2180", **OPTICS).warnings


def test_wkt_may_name_its_system(read):
    site = read("id,geom\na,SRID=27700;POINT(400000 300000)", **OPTICS)
    assert positions(site)["a"] == pytest.approx((-2.0014, 52.5978), abs=1e-4)


def test_a_geometry_that_cannot_be_read_is_named(read):
    with pytest.raises(InputError, match="'0101000020E6' is not a position"):
        read("id,geom\na,0101000020E6", **OPTICS)


@pytest.mark.parametrize("headers", ["N/S,E/W", "GPSLatitudeRef,GPSLongitudeRef"])
def test_hemispheres_in_columns_of_their_own(read, headers):
    site = read(f"id,lat,lon,{headers}\na,33.85,70.6,South,W\nb,-33.851,-70.6,S,West", **OPTICS)
    assert positions(site) == {"a": (-70.6, -33.85), "b": (-70.6, -33.851)}


@pytest.mark.parametrize(
    ("header", "cell", "azimuth"),
    [("azimuth (gon)", 100, 90), ("bearing_mils", 800, 45), ("heading", -999, None)],
)
def test_directions_of_surveyors_and_loggers(read, header, cell, azimuth):
    site = read(f"id,lat,lon,{header}\na,46.5,7.5,{cell}", **OPTICS)
    assert site.cameras[0].azimuth == azimuth
    assert bool(site.warnings) == (azimuth is None)


@pytest.mark.parametrize("wrap", [lambda keyed: keyed, lambda keyed: {"data": {"cameras": keyed}}])
def test_cameras_keyed_by_id(read, wrap):
    keyed = {"gate": {"lat": 46.5, "lon": 7.5}, "yard": {"lat": 46.501, "lon": 7.5}}
    assert positions(read(json.dumps(wrap(keyed)), **OPTICS)) == {"gate": (7.5, 46.5), "yard": (7.5, 46.501)}


def test_coded_values_of_arcgis_are_read_by_their_names(read):
    domain = {"codedValues": [{"name": "East", "code": 2}]}
    answer = {
        "fields": [{"name": "OBJECTID", "domain": None}, {"name": "DIRECTION", "domain": domain}],
        "features": [{"attributes": {"OBJECTID": 2, "DIRECTION": 2}, "geometry": {"x": 7.5, "y": 46.5}}],
    }
    (camera,) = read(json.dumps(answer), **OPTICS).cameras
    assert (camera.id, camera.azimuth) == ("2", 90)


def test_fields_in_the_table_of_a_kml_description(read):
    table = '<table><tr bgcolor="#D4E4F3">\n<td>HEADING</td>\n<td>90</td></tr></table>'
    text = kml(
        f"<Placemark><description><![CDATA[{table}]]></description>{kml_point('7.5,46.5')}</Placemark>"
    )
    assert read(text, **OPTICS).cameras[0].azimuth == 90


def test_a_tree_among_tagged_cameras_is_no_camera(read):
    tags = [
        {"man_made": "surveillance"},
        {"natural": "tree"},
        {"highway": "street_lamp", "camera:type": "dome"},
    ]
    nodes = [
        {"type": "node", "id": n, "lat": 46.5, "lon": 7.5, "tags": each} for n, each in enumerate(tags, 1)
    ]
    site = read(json.dumps({"elements": nodes}), **OPTICS)
    assert [camera.id for camera in site.cameras] == ["1", "3"]
    assert "1 natural=tree" in site.warnings[0]


def test_names_that_a_shapefile_cuts_short(tmp_path):
    path = gis_file(tmp_path / "poles.shp", POLES, field_of_view=[50, 70], camera_range=[20, 30])
    assert [(camera.fov, camera.range) for camera in read_site(path).cameras] == [(50, 20), (70, 30)]


def test_a_shapefile_that_wrongly_claims_utf8(tmp_path):
    path = gis_file(tmp_path / "poles.shp", POLES, options={"encoding": "cp1252"}, name=["Töölö", "Itä"])
    path.with_suffix(".cpg").write_text("UTF-8")
    assert list(positions(read_site(path, **OPTICS))) == ["Töölö", "Itä"]
