import pytest
from hypothesis import given, seed
from hypothesis import strategies as st

from edgecov.errors import InputError
from edgecov.site.camera_types import CameraType
from edgecov.site.reading import read_map
from edgecov.site.reading.cameras import unique_ids
from edgecov.site.reading.entries import CameraEntry
from edgecov.site.reading.records import Warnings
from tests.support.site_files import collection, feature, save

TYPES = {"bullet": CameraType(fov=90, width_px=2000, px_per_m="detect", pan_min=300, pan_max=60)}


def cameras(*properties):
    return collection(*(feature((index, 0), **each) for index, each in enumerate(properties)), frame="local")


@seed(1)
@given(st.lists(st.sampled_from([None, "a", "a-2", "a-3", "a-2-2", "camera-1", "camera-2", "camera-2-2"])))
def test_ids_never_collide_and_the_first_holder_keeps_its_own(stated):
    ids = unique_ids([CameraEntry("row", name) for name in stated], Warnings())
    assert len(set(ids)) == len(stated)
    assert all(ids[stated.index(name)] == name for name in stated if name)


def test_renamed_ids_are_reported(read):
    site = read(cameras({"id": 7.0}, {"id": "7"}, {"id": 0}, {"id": "x" * 300}), range=9, fov=9)
    assert [camera.id for camera in site.cameras] == ["7", "7-2", "0", "camera-4"]
    assert "'7' to '7-2'" in site.warnings[1]
    assert "feature 4" in site.warnings[0]


def test_the_record_outranks_its_type_and_the_type_the_defaults(read):
    site = read(
        cameras({"type": "Bullet"}, {"type": "bullet", "range": 5}, {"fov": 20}, {"type": "bulet"}),
        types=TYPES,
        range=7,
        fov=8,
    )
    assert [(round(c.range), c.fov, c.pan_min) for c in site.cameras] == [
        (40, 90, 300),
        (5, 90, 300),
        (7, 20, None),
        (7, 8, None),
    ]
    assert "'bulet'" in site.warnings[0]


@pytest.mark.parametrize(
    ("properties", "fix"),
    [
        ({}, "--range and --fov"),
        ({"range": 9, "camera:angle": 30}, "no fov"),
        ({"type": "dome"}, "'dome' in the --config"),
    ],
)
def test_a_site_with_no_optics_is_refused_with_the_fix(read, properties, fix):
    with pytest.raises(InputError, match=fix):
        read(cameras(properties, properties))


def test_mounts(read):
    site = read(
        cameras(
            {"camera:type": "fixed", "camera:direction": "W"},
            {"fixed": "Yes", "azimuth": 360},
            {"fixed": "false", "camera:type": "dome", "direction": -10},
            {"Pan Min": -45, "pan-max": "NE"},
            {"pan_min": -180, "pan_max": 180},
            {"pan_min": 10},
            {"fixed": "perhaps"},
        ),
        range=9,
        fov=9,
    )
    assert [each.pan_arc for each in site.cameras] == [(270, 0), (0, 0), (0, 360), (315, 90), (0, 360)]
    assert ["both pan_min and pan_max" in site.skipped[0].reason, "'perhaps'" in site.skipped[1].reason] == [
        True
    ] * 2


def test_a_fixed_camera_with_a_bad_direction_is_aimed_and_named(read):
    bad = {"n1": "30;120;170", "n2": "27250", "n3": "null"}
    site = read(
        cameras(*({"id": k, "fixed": True, "camera:direction": v} for k, v in bad.items())), range=9, fov=9
    )
    assert [each.pan_arc for each in site.cameras] == [(0, 360)] * 3
    assert all(f"'{name}' has '{value}'" in site.warnings[0] for name, value in bad.items())
    assert "aimed as if they could turn: 'n1', 'n2', 'n3'" in site.warnings[1]


def test_many_warnings_of_a_kind_are_one_short_line(read):
    (warning,) = read(cameras(*[{"fixed": True, "id": n} for n in range(700)]), range=9, fov=9).warnings
    assert warning.endswith("'11' and 688 more")


@pytest.mark.parametrize(
    ("properties", "suspect"),
    [
        ([{"fov": 1.5708}], True),
        ([{"azimuth": 0.785}, {"azimuth": 3.14}], True),
        ([{"fov": 2}], False),
        ([{"azimuth": 0}, {"azimuth": 5}], False),
        ([{"azimuth": 1.5}, {"azimuth": 200}], False),
    ],
)
def test_angles_that_look_like_radians(read, properties, suspect):
    assert ("radians" in "".join(read(cameras(*properties), range=9, fov=9).warnings)) == suspect


@pytest.mark.parametrize(
    "header", ["Range (px)", "range (in)", "range_deg", "FOV (mm)", "fov [%]", "FOV (V)"]
)
def test_a_unit_that_is_not_understood_is_named(read, header):
    (warning,) = read(cameras({header: 30}), range=9, fov=9).warnings
    assert "not understood" in warning
    assert repr(header) in warning


@pytest.mark.parametrize("header", ["Range (in m)", "range [ft]", "FOV (°)", "FOV (max)", "Heading (deg.)"])
def test_a_known_unit_is_no_cause_for_a_warning(read, header):
    assert not read(cameras({header: 30}), range=9, fov=9).warnings


@pytest.mark.parametrize(("headings", "suspect"), [([-1, 20, -1], True), ([-1, -90], False), ([359], False)])
def test_a_direction_of_minus_one_may_mean_unknown(read, headings, suspect):
    site = read(cameras(*({"heading": each} for each in headings)), range=9, fov=9)
    assert site.cameras[0].azimuth == 359
    assert ("means unknown" in "".join(site.warnings)) == suspect


def test_a_map_holds_only_the_fields_that_each_point_gives(tmp_path):
    content = collection(
        feature((24.94, 60.17), id="a", type="bullet", heading=-90),
        feature((24.95, 60.17), id="b", type="dome"),
        feature(None, id="c", range=30, fixed=False),
    )
    found = read_map([save(tmp_path, content)], types=TYPES)
    assert found.points == {
        "a": {"lat": 60.17, "lon": 24.94, "type": "bullet", "azimuth": 270},
        "b": {"lat": 60.17, "lon": 24.95},
        "c": {"range": 30, "fixed": False},
    }
    assert (found.site.cameras, found.site.frame.is_local, len(found.site.warnings)) == ((), False, 2)


def test_a_map_refuses_a_value_that_no_node_could_use(tmp_path):
    with pytest.raises(InputError, match=r"feature 1: .*fov must be"):
        read_map([save(tmp_path, cameras({"fov": 400}))])
