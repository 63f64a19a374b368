"""Each fix that an error or a warning of the readers names, followed to a site that is read rightly."""

import json
import lzma
import shlex
from pathlib import Path

import pytest
import shapely
import typer

from edgecov.cli.app import build_app
from edgecov.config import settings_from_flags
from edgecov.errors import InputError
from edgecov.site.reading import read_site
from tests.support.site_files import (
    collection,
    feature,
    gis_file,
    kml,
    kml_point,
    placemark,
    positions,
    save,
    workbook,
    zipped,
)

HERE = (27, 60)
GRID = (500_000, 6_651_411.19)  # the same place in EPSG:3067
HOUSE = shapely.box(27.0001, 60.0001, 27.0002, 60.0002)
TABLE = "id,lat,lon\na,60,27"
POINT = feature(HERE, id="a")
KML = kml(placemark(kml_point("27,60"), "a"))
OPTICS = "--range 60 --fov 60"


@pytest.fixture(scope="module")
def commands():
    return typer.main.get_command(build_app()).commands


@pytest.fixture
def attempt(commands, tmp_path, monkeypatch):
    """attempt(content, flags) reads as `solve` does. It gives the site or None, and all that was said."""
    monkeypatch.chdir(tmp_path)

    def read(content, flags):
        save(tmp_path, content)
        given = commands["solve"].make_context("solve", ["site", *shlex.split(flags)]).params
        try:
            options = settings_from_flags(
                given["config"] and Path(given["config"]), given | {"algorithm": None}
            ).reading_options()
            shapes = {role: given[role] or () for role in ("regions", "obstacles")}
            site = read_site(*given["files"], range=given["reach"], fov=given["fov"], **shapes, **options)
        except InputError as error:
            return None, str(error)
        return site, " ".join([*site.warnings, *(each.reason for each in site.skipped)])

    return read


def assert_fixed(site, said):
    assert said == ""
    assert positions(site) == {"a": pytest.approx(HERE, abs=1e-3)}


@pytest.mark.parametrize(
    ("content", "named", "flags"),
    [
        (
            "id,Hoch,Quer\na,60,27",
            "--column lat=NAME --column lon=NAME",
            "--column lat=Hoch --column lon=Quer",
        ),
        (
            '{"rows": [{"id": "a", "at": {"n": 60, "e": 27}}]}',
            "'at.n', 'at.e'",
            "--column lat=at.n --column lon=at.e",
        ),
        ('[{"id": "a", "n": 60, "e": 27}]', "--column lat=NAME", "--column lat=n --column lon=e"),
        ("id,location,N,E\na,Main St,60,27", "--column lat=NAME", "--column lat=N --column lon=E"),
        ("id,Pole lat,Depot lat,lon\na,60,61,27", "--column lat=NAME", "--column 'lat=Pole lat'"),
        ('id,coordinates\na,"[27, 60]"', "--column lonlat=NAME", "--column lonlat=coordinates"),
        ('[{"id": "a", "gps": [60, 27]}]', "--column latlon=NAME", "--column latlon=gps"),
        ("id,x,y\na,500000,6651411.19", "--crs", "--crs EPSG:3067"),
        ("id,lon,lat\na,500000,6651411.19", "--crs", "--crs EPSG:3067"),
        ("id;lon;lat\na;500.000,0;6.651.411", "--crs", "--crs EPSG:3067"),
        (collection(feature(GRID, id="a")), "--crs", "--crs EPSG:3067"),
        (collection(feature(GRID, id="a"), crs="EPSG:4326"), "--crs", "--crs EPSG:3067"),
        (kml(placemark(kml_point("500000,6651411.19"), "a")), "--crs", "--crs EPSG:3067"),
        ("id,x,y\na,27.00001,60.00001", "--crs EPSG:4326", "--crs EPSG:4326"),
        (
            "id,x,y,crs\na,6651411.19,500000,3067",
            "--column x=NAME --column y=NAME",
            "--column x=y --column y=x",
        ),
        ("id,lat,lon,note\na,60,27,Πύλη".encode("cp1253"), "--encoding", "--encoding cp1253"),
    ],
)
def test_a_flag_that_is_named_fixes(attempt, content, named, flags):
    assert named in attempt(content, OPTICS)[1]
    assert_fixed(*attempt(content, f"{OPTICS} {flags}"))


@pytest.mark.parametrize(
    ("content", "named", "fixed"),
    [
        ("a,60,27", "add a header row", TABLE),
        (
            "id,lon,lat\na,500000,6651411.19",
            '"crs" member or column',
            "id,lon,lat,crs\na,500000,6651411.19,3067",
        ),
        (
            collection(feature(GRID, id="a")),
            '"crs" member',
            collection(feature(GRID, id="a"), crs="EPSG:3067"),
        ),
        (
            collection(feature(GRID, id="a"), crs="Finnish"),
            "EPSG code",
            collection(feature(GRID, id="a"), crs=3067),
        ),
        (collection(POINT, frame="earth"), '"wgs84"', collection(POINT, frame="wgs84")),
        (
            "id;lat;lon\na;600.000.001;270.000.001",
            "as text",
            workbook(a=[["id", "lat", "lon"], ["a", "60.0000001", "27.0000001"]]),
        ),
        ("id,x,y,crs\na,500.000,6651411,3067", "no thousands mark", "id,x,y,crs\na,500000,6651411,3067"),
        ("id,lat,lon,lat\na,60,27,61", "rename or remove one", "id,lat,lon,old\na,60,27,61"),
        ("id,note,lat,lon\na,b,c,60,27", "quote any", 'id,note,lat,lon\na,"b,c",60,27'),
        ('id,lat,lon,range\na,60,27,"1,234"', "write it as 1234", "id,lat,lon,range\na,60,27,1234"),
        ("id,lat,lon,fov\na,60,27,1.57", "fov_rad", "id,lat,lon,fov_rad\na,60,27,1.57"),
        (
            collection(POINT, feature(HOUSE)),
            '"role": "region"',
            collection(POINT, feature(HOUSE, role="region")),
        ),
        (
            collection(POINT, feature(HOUSE, leisure="park")),
            '"role"',
            collection(POINT, feature(HOUSE, leisure="park", role="obstacle")),
        ),
        (KML.replace("<kml", '<!DOCTYPE kml [<!ENTITY a "b">]><kml'), "remove its DOCTYPE", KML),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx", workbook(a=[["id", "lat", "lon"], ["a", 60, 27]])),
        (lzma.compress(TABLE.encode()), "unpack it first", TABLE),
        ('{"type": "CityJSON", "CityObjects": {}}', "CityJSON, a 3D model", collection(POINT)),
        ('{"vertices": [[0, 0, 0]], "type": "CityJSON"}', "heights instead, as GeoJSON", collection(POINT)),
        ('<?xml version="1.0"?><core:CityModel xmlns:core="c"/>', "CityGML", collection(POINT)),
        (b"LASF" + bytes(400), "LAS or LAZ point cloud", TABLE),
        ('<ogr:FeatureCollection xmlns:ogr="o"/>', "GML; export it as GeoJSON", collection(POINT)),
        (zipped({"a.gdb/a01.gdbtable": ""}), "file geodatabase; export it", collection(POINT)),
        (b"AC1032" + bytes(400), "DWG drawing; save it as an ASCII DXF", TABLE),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "save it as one of these", KML),
        (kml("<NetworkLink><Link><href>file:a.kml</href></Link></NetworkLink>"), "save what they show", KML),
        (zipped({"a.pdf": ""}), "or CSV in it", zipped({"a.pdf": "", "a.csv": TABLE})),
        (json.dumps({"type": "Topology"}), "export it as GeoJSON", collection(POINT)),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_an_edit_that_is_named_fixes(attempt, content, named, fixed):
    assert named in attempt(content, OPTICS)[1]
    assert_fixed(*attempt(fixed, OPTICS))


@pytest.mark.parametrize(
    ("content", "named", "fixed"),
    [
        (collection(feature((120, 340))), '"frame": "local"', collection(feature((120, 340)), frame="local")),
        ("lon,lat\n120,340", "x_m and y_m", "x_m,y_m\n120,340"),
        ("x,y\n24.9412,60.1712", "x_m and y_m", "x_m,y_m\n24.9412,60.1712"),
    ],
)
def test_the_fixes_for_local_metres(attempt, content, named, fixed):
    assert named in attempt(content, OPTICS)[1]
    site, said = attempt(fixed, OPTICS)
    assert (site.frame.is_local, said) == (True, "")


@pytest.mark.parametrize(
    ("column", "cells", "field", "read"),
    [
        ("Serial no.", ("k1", "k2"), "id", {"id": "k1"}),
        ("Ángulo de visión", (120, 300), "azimuth", {"azimuth": 120}),
        ("Ángulo de visión", (120, 300), "fov", {"fov": 120}),
        ("IR distance (ft)", (100, 50), "range", {"range": 30.48}),
        ("Mounting", ("Fixed", "unknown"), "type", {"fixed": True}),
        ("Is it fixed?", ("yes", "no"), "fixed", {"fixed": True}),
        ("PTZ", ("no", "yes"), "can_turn", {"fixed": True}),
        ("Pole's height", (6, 4), "height", {"height": 6}),
        ("Neigung", (-10, -20), "tilt", {"tilt": -10}),
    ],
)
def test_an_unread_column_is_named_with_the_flag_that_reads_it(attempt, column, cells, field, read):
    known = "note" if field == "azimuth" else "heading"
    table = f"lat,lon,{known},{column}\n" + "".join(f"60,27,90,{cell}\n" for cell in cells)
    flag = f"--column {shlex.quote(f'{field}={column}')}"
    assert flag in attempt(table, f"{OPTICS} --terrain flat")[1]
    site, said = attempt(table, f"{OPTICS} --terrain flat {flag}")
    assert ({name: getattr(site.cameras[0], name) for name in read}, said) == (read, "")


def test_missing_optics_name_the_columns_that_could_give_them(attempt):
    table = "id,lat,lon,Sichtweite,Apertura\na,60,27,35,80"
    flags = attempt(table, "")[1].partition("name the column with ")[2]
    assert_fixed(*attempt(table, flags))


def test_a_type_is_defined_in_the_configuration(attempt, tmp_path):
    table = "id,lat,lon,type\na,60,27,dome"
    assert "define its type 'dome' in the --config file" in attempt(table, "")[1]
    save(tmp_path, "[types.dome]\nrange = 9\nfov = 9", "edgecov.toml")
    assert_fixed(*attempt(table, "--config edgecov.toml"))


def test_a_wrong_encoding(attempt):
    table = "id,lat,lon,note\na,60,27,Töölö".encode("cp1252")
    assert "give another --encoding" in attempt(table, f"{OPTICS} --encoding gbk")[1]
    assert_fixed(*attempt(table, f"{OPTICS} --encoding cp1252"))


def test_each_system_gets_a_file_of_its_own(attempt, tmp_path):
    head, first, second = "id,x,y,crs\n", "a,500000,6651411.19,3067\n", "b,27,60,4326\n"
    assert "a file of its own" in attempt(head + first + second, OPTICS)[1]
    save(tmp_path, head + second, "second")
    site, said = attempt(head + first, f"{OPTICS} second")
    assert (list(positions(site).values()), said) == ([pytest.approx(HERE)] * 2, "")


def test_a_shapefile_is_kept_together(attempt, tmp_path):
    gis_file(tmp_path / "a.shp", [shapely.Point(HERE)], id=["a"])
    parts = {path.name: path.read_bytes() for path in tmp_path.glob("a.*")}
    assert ".shp, .shx, .dbf and .prj together" in attempt(zipped({"a.shp": parts["a.shp"]}), OPTICS)[1]
    assert_fixed(*attempt(zipped(parts), OPTICS))


def test_swapped_axes(attempt):
    table = "id,lat,lon\na,139.6917,35.6895\nb,139.6927,35.6885"
    assert "--column lat=NAME --column lon=NAME" in attempt(table, OPTICS)[1]
    assert positions(attempt(table, f"{OPTICS} --column lat=lon --column lon=lat")[0])["a"] == (
        139.6917,
        35.6895,
    )


def test_shapes_with_no_role_and_layers_left_out(attempt, tmp_path):
    save(tmp_path, collection(feature(HOUSE)), "house")
    assert "--regions or --obstacles" in attempt(TABLE, f"{OPTICS} house")[1]
    assert_fixed(*attempt(TABLE, f"{OPTICS} --obstacles house"))
    for title, shape in {"regions": HOUSE, "old sheds": HOUSE}.items():
        gis_file(tmp_path / "town.gpkg", [shape], layer=title)
    layer = attempt(TABLE, f"{OPTICS} town.gpkg")[1].partition("--obstacles: ")[2]
    site, said = attempt(TABLE, f"{OPTICS} town.gpkg:regions --obstacles {layer}")
    assert (len(site.regions), len(site.obstacles), said) == (1, 1, "")


def test_files_in_different_frames(attempt, tmp_path):
    save(tmp_path, collection(feature(HOUSE)), "house")
    table = "id,x,y\na,500000,6651411.19"
    assert "--crs" in attempt(table, f"{OPTICS} --obstacles house")[1]
    assert_fixed(*attempt(table, f"{OPTICS} --obstacles house --crs EPSG:3067"))


@pytest.mark.parametrize("name", ["gateway", "demo", "doctor", "simulate"])
def test_every_command_that_reads_a_site_takes_the_fixes(commands, name):
    flags = ["--crs", "EPSG:3067", "--column", "lat=N"]
    flags += ["--file-encoding", "gbk", "--encoding", "json"] if name == "simulate" else ["--encoding", "gbk"]
    options = settings_from_flags(None, commands[name].make_context(name, flags).params).reading_options()
    assert (options["crs"], options["columns"], options["encoding"]) == ("EPSG:3067", {"lat": "N"}, "gbk")


@pytest.mark.parametrize(
    ("header", "cells", "field", "metres"),
    [
        ("roof_hgt", (30, 12), "building_height", 30),
        ("roof_hgt", (30, 12), "building_height (ft)", 9.144),
        ("ROOF_HGT_FT", (30, 12), "building_height", 9.144),
        ("Gebäudehöhe", (7.5, 12), "building_height", 7.5),
        ("RoofHgtFt", (30, 12), "building_height", 9.144),
        ("HGT_FT_AGL", (30, 12), "building_height", 9.144),
        ("BLDGHT", (30, 12), "building_height", 30),
        ("RelHMax", (30, 12), "building_height", 30),
        ("NB_NIVEAUX", (3, 1), "levels", 9),
        ("Geschosse", (3, 1), "levels", 9),
    ],
)
def test_a_building_s_unread_height_is_named_with_the_flag_that_reads_it(
    attempt, tmp_path, header, cells, field, metres
):
    save(tmp_path, collection(*(feature(HOUSE, **{header: cell}) for cell in cells)), "houses")
    flags, flag = (
        f"{OPTICS} --obstacles houses --terrain flat",
        f"--column {shlex.quote(f'{field}={header}')}",
    )
    assert flag in attempt(TABLE, flags)[1]
    site, said = attempt(TABLE, f"{flags} {flag}")
    assert (site.obstacles[0].height, said) == (pytest.approx(metres), "")


def test_every_field_that_an_error_offers_is_accepted(attempt):
    offered = attempt(TABLE, "--column nonsense=id")[1].partition("use one of ")[2].split(", ")
    assert {"levels", "lat", "pan_min"} <= {*offered}
    for field in offered:
        assert "no file has a column" in attempt(TABLE, f"{OPTICS} --terrain flat --column {field}=absent")[1]


def test_a_unit_in_a_flag_is_used_or_refused(attempt):
    table = "id,lat,lon,far\na,60,27,100"
    assert attempt(table, "--fov 9 --column 'range (ft)=far'")[0].cameras[0].range == pytest.approx(30.48)
    for field, unit in ("range", "cubits"), ("range", "in"), ("range", "deg"), ("fov", "ft"), ("levels", "m"):
        assert f"the unit '{unit}'" in attempt(table, f"{OPTICS} --column '{field} ({unit})=far'")[1]
    assert attempt(table, "--fov 9 --column 'range (inches)=far'")[0].cameras[0].range == pytest.approx(2.54)


def test_heights_beside_coordinates_in_feet_are_asked_about(attempt, tmp_path):
    house = shapely.box(985_000, 195_000, 985_050, 195_050)
    save(tmp_path, collection(feature(house, HEIGHT=30), crs="EPSG:2263"), "houses")
    table, flags = "lat,lon\n40.7019,-73.9973", f"{OPTICS} --obstacles houses --terrain flat"
    offered = attempt(table, flags)[1].partition("say which with ")[2].removesuffix(")").split(" or ")
    read = [attempt(table, f"{flags} {flag}") for flag in offered]
    assert [(site.obstacles[0].height, said) for site, said in read] == [(pytest.approx(9.144), ""), (30, "")]


def test_heights_above_the_sea_give_way_to_another_column(attempt, tmp_path):
    save(tmp_path, collection(*[feature(HOUSE, height=412, above=7)] * 2), "houses")
    flags = f"{OPTICS} --obstacles houses --terrain flat"
    assert "--column building_height=NAME" in attempt(TABLE, flags)[1]
    site, said = attempt(TABLE, f"{flags} --column building_height=above")
    assert (site.obstacles[0].height, said) == (7, "")


def test_a_city_model_is_replaced_by_its_outlines_and_heights(attempt, tmp_path):
    flags = f"{OPTICS} --obstacles houses --terrain flat"
    save(tmp_path, zipped({"block.city.json": '{"type": "CityJSON", "CityObjects": {}}'}), "houses")
    assert (
        "CityJSON, a 3D model of buildings; give the buildings' outlines and heights"
        in attempt(TABLE, flags)[1]
    )
    save(tmp_path, collection(feature(HOUSE, height=9)), "houses")
    site, said = attempt(TABLE, flags)
    assert (site.obstacles[0].height, said) == (9, "")


def test_a_column_may_say_which_directions_are_magnetic(attempt):
    table = "lat,lon,heading,GPSImgDirectionRef\n60,27,100,M\n60,27,100,T"
    assert "--declination" in attempt(table, OPTICS)[1]
    assert [each.azimuth for each in attempt(table, f"{OPTICS} --declination 25")[0].cameras] == [125, 100]


@pytest.mark.parametrize(
    "header",
    [
        "Heading (magnetic)",
        "mag_bearing",
        "MagneticAzimuth",
        "Bearing (°M)",
        "Heading (M)",
        "Azimut magnétique",
    ],
)
def test_a_magnetic_direction_takes_a_declination(attempt, header):
    table = f"id,lat,lon,{header}\na,60,27,350"
    assert (
        "magnetic directions are read as true ones; correct them with --declination"
        in attempt(table, OPTICS)[1]
    )
    site, said = attempt(table, f"{OPTICS} --declination 25")
    assert (site.cameras[0].azimuth, said) == (15, "")


def test_a_declination_corrects_only_what_is_said_to_be_magnetic(attempt):
    table, flags = "id,lat,lon,heading\na,60,27,350", f"{OPTICS} --declination -8"
    site, said = attempt(table, flags)
    assert (site.cameras[0].azimuth, "--column 'azimuth (magnetic)=NAME'" in said) == (350, True)
    site, said = attempt(table, f"{flags} --column 'azimuth (magnetic)=heading'")
    assert (site.cameras[0].azimuth, said) == (342, "")
    both = "id,lat,lon,Heading (magnetic),Heading (true)\na,60,27,350,5"
    assert attempt(both, OPTICS)[0].cameras[0].azimuth == 5


def test_a_direction_of_minus_one_is_emptied(attempt):
    assert "empty the cell if it means unknown" in attempt("id,lat,lon,heading\na,60,27,-1", OPTICS)[1]
    assert_fixed(*attempt("id,lat,lon,heading\na,60,27,", OPTICS))
