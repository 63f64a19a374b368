"""Heights, tilt, zoom, errors and the fields of the ONVIF bridge."""

import pytest
import shapely
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

from edgecov.camera.description import OPTIONAL_FIELDS, TERRAIN_FIELDS
from edgecov.errors import InputError
from edgecov.site.camera_types import CameraType
from edgecov.site.reading import read_map
from tests.support.site_files import camera, collection, feature, save

OPTICS = {"range": 60, "fov": 60}
HOUSE = shapely.box(5, 5, 9, 9)
cells = st.sampled_from([0, 5, -20, 45, 120, 200, 1e9, "tall", "3;4", "1,234", "12 ft", "", True])


def local(*features):
    return collection(*features, frame="local")


@pytest.mark.parametrize(
    ("tags", "height"),
    [
        ({"height": "12.5"}, 12.5),
        ({"height": "12,5 m"}, 12.5),
        ({"height": "40 ft"}, 12.192),
        ({"height": "40'"}, 12.192),
        ({"height": "7'4\""}, 2.2352),
        ({"height": "7′ 4″"}, 2.2352),
        ({"height": "7 ft 4 in"}, 2.2352),
        ({"Building height (ft)": 40}, 12.192),
        ({"building:levels": "4"}, 12),
        ({"building:levels": "4", "height": "20"}, 20),
        ({"building:levels": "2.5", "height": "tall"}, 7.5),
        ({"building:levels": "3;4"}, None),
        ({"height": -1}, None),
        ({"min_height": 3, "roof:height": 2}, None),
    ],
)
def test_the_height_of_a_building(read, tags, height):
    site = read(local(camera(0, 0)), obstacles=local(feature(HOUSE, building="yes", **tags)), terrain="flat")
    assert site.obstacles[0].height == pytest.approx(height)


def test_a_camera_trap(read):
    table = "deploymentID,latitude,longitude,cameraHeight,cameraTilt,cameraHeading\nd1,50,4,0.7,-15,90"
    (trap,) = read(table, terrain="flat", **OPTICS).cameras
    assert (trap.id, trap.height, trap.tilt, trap.azimuth) == ("d1", 0.7, -15, 90)


def test_a_record_outranks_its_type_and_a_region_has_a_target_height(read):
    types = {"ptz": CameraType(range=50, fov=60, height=6, tilt_min=-40, tilt_max=0, fov_min=5)}
    content = local(
        feature((0, 0), type="ptz", height="10 ft", tilt_max=5, position_error="50 cm"),
        feature(HOUSE, role="region", target_height=1.5),
    )
    site = read(content, types=types, terrain="flat")
    (ptz,) = site.cameras
    assert (ptz.height, ptz.tilt_span, ptz.fov_span, ptz.position_error) == (3.048, (-40, 5), (5, 60), 0.5)
    assert site.regions[0].target_height == 1.5


def test_an_altitude_is_doubted(read):
    assert "not above the sea" in read(local(camera(0, 0, height=412)), terrain="flat").warnings[0]


@seed(1)
@settings(max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(st.sampled_from([*TERRAIN_FIELDS, "Pitch", "Max FOV", "building:levels"]), cells)))
def test_without_terrain_heights_and_tilts_change_nothing(read, columns):
    header, row = ("".join(f';"{each[side]}"' for each in columns) for side in (0, 1))
    assert read(f"x;y;fov{header}\n1;2;9{row}", range=9) == read("x;y;fov\n1;2;9", range=9)


@seed(2)
@settings(deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(
    st.dictionaries(st.sampled_from([*OPTIONAL_FIELDS, "onvif", "pan_zero"]), cells),
    st.sampled_from([60, 360]),
)
def test_no_optional_value_costs_its_camera(read, fields, fov):
    site = read(local(camera(0, 0, fov=fov, **fields)), terrain="flat")
    assert (len(site.cameras), site.skipped) == (1, ())


def test_a_data_sheet_s_widest_view_is_the_fov(read):
    (only,) = read("x,y,FOV (max)\n1,2,70", range=9).cameras
    assert (only.fov, only.fov_max) == (70, None)


def test_a_map_has_the_fields_of_the_bridge(tmp_path):
    table = (
        "id,x,y,onvif,pan_zero,pan_scale\na,0,0,http://a/onvif,NE,-180\nb,0,0,http://b/,0,wide\nc,0,0,,0,1"
    )
    bridged = read_map(save(tmp_path, table)).bridged
    assert bridged["a"] == {"onvif": "http://a/onvif", "pan_zero": 45, "pan_scale": -180}
    assert (list(bridged), bridged["b"]["fault"]) == (["a", "b"], "pan_scale 'wide' is not a number")


@pytest.mark.parametrize(
    "url", ["http://admin:s3cret@a/x", "admin:s3cret@a", "http://me:a b@/s3cret@a", "http://a/?pwd=s3cret"]
)
def test_no_message_shows_a_password(read, url):
    slipped = read(f"x,y,range,azimuth,fov_min\n1,1,9,{url},{url}\n2,2,{url},,", fov=9)
    with pytest.raises(InputError) as headless:
        read(f"a,1,1,{url}")
    assert (len(slipped.warnings), len(slipped.skipped)) == (2, 1)
    assert "s3cret" not in f"{slipped.warnings}{slipped.skipped}{headless.value}"
