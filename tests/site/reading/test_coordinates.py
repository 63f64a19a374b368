import math

import pyproj
import pytest
import shapely
from shapely.geometry import mapping

from edgecov.errors import InputError
from edgecov.site.frame import Frame
from edgecov.site.reading import geometry_from_geojson
from tests.support.site_files import camera, collection, feature, positions, workbook

GEOD = pyproj.Geod(ellps="WGS84")
HELSINKI = collection(camera(24.9412, 60.1712, id="a"), camera(24.9432, 60.1722, id="b"))
HOUSE = shapely.box(24.9414, 60.1714, 24.9418, 60.1716)
SWAPPED_HOUSE = shapely.transform(HOUSE, lambda points: points[:, ::-1])
LOCAL = collection(camera(0, 0), camera(30, 20), frame="local")
OPTICS = {"range": 40, "fov": 90}


def test_several_files_share_one_frame(read):
    site = read(HELSINKI, "id,lat,lon\nc,60.2,25.0", obstacles=collection(feature(HOUSE)), **OPTICS)
    a, _, c = site.cameras
    assert math.dist((a.x, a.y), (c.x, c.y)) == pytest.approx(
        GEOD.inv(24.9412, 60.1712, 25, 60.2)[2], abs=0.01
    )
    assert site.obstacles[0].geometry.area == pytest.approx(GEOD.geometry_area_perimeter(HOUSE)[0], rel=1e-5)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.Polygon([(179.999, -16.8), (-179.999, -16.8), (-179.999, -16.799), (179.999, -16.799)]),
        shapely.box(179.999, -16.8, 180.001, -16.799),
        shapely.MultiPolygon(
            [shapely.box(179.999, -16.8, 180, -16.799), shapely.box(-180, -16.8, -179.999, -16.799)]
        ),
    ],
)
def test_a_polygon_across_the_antimeridian_is_one_small_piece(read, shape):
    site = read(
        collection(camera(179.9995, -16.7995), camera(-179.9995, -16.7995), feature(shape, role="region"))
    )
    area, _ = GEOD.geometry_area_perimeter(shapely.box(0, -16.8, 0.002, -16.799))
    assert site.regions[0].geometry.geom_type == "Polygon"
    assert site.regions[0].geometry.area == pytest.approx(area, rel=1e-4)
    assert (len(site.cameras), site.warnings) == (2, ())


@pytest.mark.parametrize(
    "crs",
    [
        {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3067"}},
        {"type": "EPSG", "properties": {"code": 3067}},
        "EPSG:3067",
    ],
)
def test_a_stated_system_is_converted(read, crs):
    # The grid's central meridian is 27°E.
    site = read(collection(camera(500_000, 6_651_411.19), camera(0, 0), crs=crs))
    assert positions(site)["camera-1"] == pytest.approx((27, 60), abs=1e-5)
    assert len(site.skipped) == 1


def test_projected_columns_are_local_metres_until_their_system_is_named(read):
    bare = read("Easting,Northing\n500000,6651411.19", **OPTICS)
    assert bare.frame.is_local
    assert '"crs" column' in bare.warnings[0]
    named = read("Easting,Northing,EPSG\n500000,6651411.19,3067", **OPTICS)
    assert positions(named)["camera-1"] == pytest.approx((27, 60), abs=1e-5)


GRID = "id,x,y\na,500000,6651411.19"


@pytest.mark.parametrize(
    "content",
    [
        GRID,
        GRID.replace("x,y", "Easting (m),Northing (m)"),
        GRID.replace("x,y", "longitude,latitude"),
        "id,wkt\na,POINT(500000 6651411.19)",
        collection(feature((500_000, 6_651_411.19), id="a")),
        collection(feature((500_000, 6_651_411.19), id="a"), crs="urn:ogc:def:crs:OGC:1.3:CRS84"),
        collection(feature((500_000, 6_651_411.19), id="a"), frame="local"),
        # These name their own, or are plainly in degrees.
        "id,x,y,epsg\na,27500000,6654072.82,3881",
        "id,lat,lon\na,60,27",
        "id,lat,lon,crs\na,60,27,EPSG:3857",
        "id,x,y\na,27.0000001,60.0000001",
        collection(feature((27, 60), id="a")),
    ],
)
def test_a_given_system_is_that_of_files_that_name_none(read, content):
    assert positions(read(content, crs="EPSG:3067", **OPTICS))["a"] == pytest.approx((27, 60), abs=1e-5)


def test_a_given_system_spares_other_files_and_says_when_it_is_of_no_use(read):
    site = read(
        GRID, obstacles=collection(feature(shapely.box(27, 60, 27.0002, 60.0001))), crs="3067", **OPTICS
    )
    assert (round(site.obstacles[0].geometry.area), site.warnings) == (124, ())
    site = read(LOCAL, crs="3067")
    assert (site.frame.is_local, "--crs is not used" in site.warnings[0]) == (True, True)


def test_degrees_of_another_datum_are_converted(read):
    lon, lat = positions(read("id,lat,lon\na,35.68,139.76", crs="EPSG:4301", **OPTICS))["a"]
    assert 400 < GEOD.inv(139.76, 35.68, lon, lat)[2] < 500


@pytest.mark.parametrize(
    "content",
    [
        "id;lat;lon\na;601.712.345;249.412.345\nb;60.171.299;24.941.299",
        "id;lat;lon\na;4.650.078;-7.408.123",
        workbook(list=[["lat", "lon"], [601712345, 249412345]]),
    ],
    ids=["long", "short", "xlsx"],
)
def test_degrees_that_a_spreadsheet_made_whole_numbers(read, content):
    with pytest.raises(InputError, match="spreadsheet may have put thousands marks"):
        read(content, **OPTICS)


def test_one_such_row_is_skipped_with_the_reason(read):
    (skipped,) = read("lat;lon\n60.17;24.94\n60.1712;24.9412\n601.712.345;24.94", **OPTICS).skipped
    assert "thousands marks" in skipped.reason


@pytest.mark.parametrize(
    ("table", "options", "is_local", "warned"),
    [
        ("x,y\n0,0\n300,20", {}, True, False),
        ("x,y\n2,3\n10,8.5", {}, True, False),
        ("x,y\n2.12345,3.12345\n40.54321,30.54321\n70.1,9.1", {}, True, True),
        ("x,y\n24.9412,60.1712\n24.9432,60.1722", {}, False, True),
        ("x,y\n-104.91234,39.71234\n-107.81234,37.21234\n-102.61234,40.91234", {}, False, True),
        ("x,y\n1.12345,2.12345\n7.54321,5.54321\n4.11111,1.11111", {}, True, True),
        ("x (m),y (m)\n24.9412,60.1712", {}, True, False),
        ("x,y\n24.9412,60.1712", {"columns": {"x": "x", "y": "y"}}, True, False),
        ("x,y\n24,60", {"columns": {"lon": "x", "lat": "y"}}, False, False),
        ("x,y\n24.9412,60.1712", {"regions": collection(feature(HOUSE))}, False, False),
        (
            "x,y\n4.9412,6.1712",
            {"regions": collection(feature(shapely.box(0, 0, 9, 9)), frame="local")},
            True,
            False,
        ),
    ],
)
def test_x_and_y_are_metres_or_degrees_and_a_guess_is_said(read, table, options, is_local, warned):
    site = read(table, **OPTICS, **options)
    assert (site.frame.is_local, bool(site.warnings), site.skipped) == (is_local, warned, ())


def test_plain_metres_beside_a_local_file_are_read_as_such(read):
    site = read(LOCAL, obstacles=collection(feature(shapely.box(5, 5, 15, 20))))
    assert site.obstacles[0].geometry.area == 150
    assert '"frame": "local"' in site.warnings[0]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (
            [collection(camera(120, 340), camera(20, 30), camera(400, 100))],
            'look like metres.*"frame": "local"',
        ),
        ([collection(camera(10, 10), camera(50, 70), camera(80, 20), camera(5, 99))], "look like metres"),
        ([collection(camera(2, 2), feature(shapely.box(0, 0, 10, 8), role="region"))], "look like metres"),
        ([collection(camera(10, 10), camera(100, 100))], "look like metres"),
        (["lat,lon\n6672000,385000"], "look like metres"),
        (["lat,lon\n139.6917,35.6895\n139.6927,35.6885"], "swapped.*--column lat=NAME"),
        ([HELSINKI, collection(feature(SWAPPED_HOUSE, role="obstacle"))], "swapped in .*file1 or .*file2"),
        ([LOCAL, HELSINKI], "file1 is in local metres but .*file2 is in WGS84"),
        ([collection(camera(1, 2), crs="EPSG:999999")], "'EPSG:999999' cannot be converted"),
        (["x,y,crs\n1,2,3067\n1,2,3857"], "several coordinate systems"),
    ],
)
def test_doubtful_coordinates_are_refused_with_the_fix(read, contents, message):
    with pytest.raises(InputError, match=message):
        read(*contents, **OPTICS)


def test_slips_are_skipped_however_many_if_the_rest_lie_together(read):
    site = read(collection(camera(24.94, 60.17), camera(24.95, 60.17), *[camera(200, 95)] * 3))
    assert (len(site.cameras), len(site.skipped), site.warnings) == (2, 3, ())


def test_cameras_strewn_over_continents_are_doubted_unless_the_frame_is_stated(read):
    strewn = [camera(5, 5), camera(40, 10), camera(20, 45)]
    assert "local metres" in read(collection(*strewn)).warnings[0]
    assert read(collection(*strewn, frame="wgs84")).warnings == ()


def test_regions_that_no_camera_reaches_are_pointed_out(read):
    (warning,) = read(
        LOCAL, regions=collection(feature(shapely.box(900, 0, 990, 90)), frame="local")
    ).warnings
    assert warning.endswith("all regions")


def test_one_geometry_is_put_on_the_plane():
    shape = geometry_from_geojson(mapping(HOUSE), Frame((24.94, 60.17)))
    assert shape.area == pytest.approx(GEOD.geometry_area_perimeter(HOUSE)[0], rel=1e-5)
    assert geometry_from_geojson(mapping(HOUSE), Frame()) == HOUSE


@pytest.mark.parametrize(
    "geometry",
    [
        None,
        {"type": "Point", "coordinates": [1, 2]},
        {"type": "Polygon", "coordinates": []},
        {"type": "LineString", "coordinates": [[0, 0], [1, None]]},
        {"type": "LineString", "coordinates": [[0, 0], [500, 500]]},
        {"type": "LineString", "coordinates": [[0, 0]] * 200_001},
    ],
)
def test_an_unusable_geometry_is_refused(geometry):
    with pytest.raises(InputError):
        geometry_from_geojson(geometry, Frame((24.94, 60.17)))
