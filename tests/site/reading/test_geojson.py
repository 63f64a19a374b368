import json

import pytest
import shapely

from edgecov.errors import InputError
from tests.support.site_files import camera, collection, feature, positions

ONE = camera(24.94, 60.17, id="a")
SQUARE = shapely.box(0, 0, 10, 10)


def local(*features):
    return collection(*features, frame="local")


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(ONE),
        json.dumps([ONE]),
        f"\x1e{json.dumps(ONE)}\n",
        f"// exported\n{collection(ONE)}",
        collection(ONE).encode("utf-16"),
        collection(feature((24.94, 60.17, 31.5), ID="a", Range="40 m", FOV="90")),
        collection(feature(("24.94", "60.17"), name="a", range=40, fov=90)),
        collection(camera(24.94, 60.17, name="gate") | {"id": "a"}),
        collection(feature(None, id="a", latitude=60.17, longitude=24.94, range=40, fov=90)),
        collection(feature((24.94, 60.17), type="node", id="a", tags={"range": "40", "fov": "90"})),
        json.dumps([{"id": "a", "lat": 60.17, "lon": 24.94, "range": 40, "fov": 90}]),
    ],
)
def test_one_camera_in_many_wrappings(read, content):
    site = read(content)
    assert positions(site) == {"a": (24.94, 60.17)}
    assert (site.cameras[0].range, site.cameras[0].fov, site.warnings) == (40, 90, ())


def test_features_need_no_properties_and_a_multipoint_is_several_cameras(read):
    bare = {"type": "Feature", "geometry": {"type": "MultiPoint", "coordinates": [[0, 0], [5, 5]]}}
    assert positions(read(local(bare), range=9, fov=9)) == {"camera-1": (0, 0), "camera-2": (5, 5)}


def test_every_record_without_a_position_is_skipped(read):
    lacking = [
        None,
        (),
        (0, 0),
        (None, None),
        (float("nan"), 1),
        (10**400, 1),
        ("x", "y"),
        {"type": "Blob"},
        5,
    ]
    site = read(collection(ONE, *(feature(geometry, range=40, fov=90) for geometry in lacking), None))
    assert len(site.cameras) == 1
    assert [each.source.split()[-1] for each in site.skipped] == [str(number) for number in range(2, 12)]


def test_a_file_of_only_missing_fixes_is_an_empty_site(read):
    site = read(collection(camera(0, 0)))
    assert (site.cameras, len(site.skipped)) == ((), 1)


def test_regions_and_obstacles_keep_their_properties(read):
    holed = shapely.box(0, 0, 20, 20).difference(shapely.box(5, 5, 10, 10))
    walls = shapely.MultiLineString([[(0, 0), (0, 5)], [(1, 0), (1, 5)]])
    site = read(
        local(
            feature(holed, role="region", name="yard", weight="2,5", views=2, when="22:00-06:00"),
            feature(SQUARE, role="region", when="always", weight=None),
            feature(walls, role="Obstacle", name="fence"),
        )
    )
    assert [(r.name, r.weight, r.views, r.when, r.geometry.area) for r in site.regions] == [
        ("yard", 2.5, 2, "22:00-06:00", 375),
        ("", 1, 1, None, 100),
    ]
    assert [(o.name, o.geometry.length) for o in site.obstacles] == [("fence", 10)]


@pytest.mark.parametrize(
    ("geometry", "area"),
    [
        ({"type": "Polygon", "coordinates": [[[0, 0], [10, 10], [10, 0], [0, 10], [0, 0]]]}, 50),
        ({"type": "Polygon", "coordinates": [[[0, 0, 3], [10, 0], [10, 10, 3], [0, 10]]]}, 100),
        ({"type": "LineString", "coordinates": [[0, 0], [10, 0], [10, 10], [0, 0]]}, 50),
        (shapely.GeometryCollection([SQUARE, shapely.Point(5, 5)]), 100),
        (shapely.MultiPolygon([SQUARE, shapely.box(5, 0, 15, 10)]), 150),
    ],
)
def test_untidy_outlines_are_repaired(read, geometry, area):
    site = read(local(feature(geometry, role="region")))
    assert site.regions[0].geometry.is_valid
    assert (site.regions[0].geometry.area, site.cameras) == (area, ())


def test_a_building_with_no_inside_is_a_wall_and_one_with_no_extent_is_named(read):
    flat, dot = shapely.Polygon([(0, 0), (9, 0), (4, 0)]), shapely.LineString([(1, 1), (1, 1)])
    site = read(local(), obstacles=local(feature(flat), feature(dot)))
    assert [obstacle.geometry.length for obstacle in site.obstacles] == [9]
    assert "obstacles feature 2" in site.warnings[-1]


def test_a_file_given_for_a_role_needs_none_and_its_points_are_no_cameras(read):
    site = read(
        local(camera(1, 1)), regions=local(feature(SQUARE)), obstacles=local(feature(SQUARE), camera(2, 2))
    )
    assert [len(part) for part in (site.cameras, site.regions, site.obstacles, site.skipped)] == [1, 1, 1, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (local(feature(SQUARE)), r"feature 1: a Polygon has no role;.*--regions or --obstacles"),
        (local(feature(SQUARE, role="regoin")), "the role 'regoin'"),
        (local(feature(SQUARE, role="region", when="evenings")), "feature 1.*'evenings'"),
        (local(feature(SQUARE, role="region", weight=-1)), "feature 1.*weight"),
        (local(feature(shapely.LineString([(0, 0), (1, 1)]), role="region")), "must be a Polygon"),
        (local(feature({"type": "Polygon", "coordinates": [[0, 0], [1, 1]]}, role="obstacle")), "feature 1"),
        (collection(ONE)[:-9], "not valid JSON at line 1"),
        ('{"targets": {}}', "not GeoJSON"),
        (collection(ONE, frame="metric"), "frame 'metric'"),
        (collection(ONE, timezone="Mars/Olympus"), "file1: time zone"),
    ],
)
def test_faults_name_their_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_time_zone_comes_from_the_files_unless_given(read):
    oslo, lima = (collection(timezone=name) for name in ("Europe/Oslo", "America/Lima"))
    assert read(collection(ONE), oslo).timezone == "Europe/Oslo"
    assert read(oslo, lima, timezone="UTC").timezone == "UTC"
    with pytest.raises(InputError, match="one time zone"):
        read(oslo, lima)
