import math
from datetime import UTC, datetime, time

import numpy as np
import pytest
import shapely

from edgecov import Camera, CameraType, Frame, InputError, Obstacle, Region, Site

SQUARE = shapely.box(0, 0, 1, 1)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"x": math.nan}, "x"),
        ({"range": 0}, "range"),
        ({"range": "40"}, "range"),
        ({"fov": 361}, "fov"),
        ({"fixed": True}, "azimuth"),
        ({"pan_min": 10}, "pan_max"),
    ],
)
def test_a_bad_camera_is_named_with_its_field(fields, named):
    with pytest.raises(InputError, match=f"camera 'a'.*{named}"):
        Camera(**{"id": "a", "x": 0, "y": 0, "range": 40, "fov": 90, **fields})


def test_pan_limits_may_cross_north_and_a_whole_turn_is_none():
    camera = Camera("a", 0, 0, 40, 90, azimuth=-1e-20, pan_min=-20, pan_max=30)
    assert (camera.azimuth, camera.pan_arc) == (0, (340, 50))
    assert [camera.nearest_allowed(azimuth) for azimuth in (355, 10, 100, 250)] == [355, 10, 30, 340]
    assert Camera("a", 0, 0, 40, 90, pan_min=-180, pan_max=180).pan_arc == (0, 360)


def test_repeated_ids_and_unknown_zones_are_refused():
    with pytest.raises(InputError, match="'a'"):
        Site([Camera("a", 0, 0, 40, 90)] * 2)
    with pytest.raises(InputError, match="Mars"):
        Site(timezone="Mars/Olympus")


def test_a_self_crossing_polygon_keeps_both_lobes():
    assert Region(shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])).geometry.area == 2


@pytest.mark.parametrize("shape", [shapely.Point(0, 0), shapely.Polygon(), shapely.box(0, 0, 1, 1e300), None])
def test_an_unusable_shape_is_refused(shape):
    with pytest.raises(InputError, match="obstacle 'shed'"):
        Obstacle(shape, name="shed")


@pytest.mark.parametrize(
    ("when", "hours"),
    [
        ("08:00-11:00", [8, 9, 10]),
        ("22:00-02:00", [0, 1, 22, 23]),
        ("1:00-2:00, 23:00-24:00", [1, 23]),
        ("00:00-24:00", list(range(24))),
    ],
)
def test_schedules(when, hours):
    assert [hour for hour in range(24) if Region(SQUARE, when=when).is_active(time(hour))] == hours


@pytest.mark.parametrize("when", ["", "night", "8-18", "08:00-25:00", "08:60-09:00"])
def test_a_bad_schedule_names_its_region(when):
    with pytest.raises(InputError, match="region 'yard': when"):
        Region(SQUARE, name="yard", when=when)


def test_schedules_follow_the_sites_clock_through_daylight_saving():
    site = Site(regions=[Region(SQUARE, when="08:00-09:00")], timezone="Europe/Helsinki")
    assert not site.active_regions(datetime(2026, 3, 28, 5, 30, tzinfo=UTC))
    assert site.active_regions(datetime(2026, 3, 29, 5, 30, tzinfo=UTC))
    assert site.active_regions(datetime(2026, 3, 28, 8, 30))


def test_a_range_follows_from_pixel_density():
    assert CameraType(fov=90, width_px=2000, px_per_m="detect").reach == pytest.approx(40)
    assert CameraType(fov=60, width_px=1920, px_per_m=125).reach == pytest.approx(13.3, abs=0.01)
    for fields in ({}, {"width_px": 1920}, {"range": 9, "width_px": 1920, "px_per_m": 25}):
        with pytest.raises(ValueError, match="either range"):
            CameraType(fov=90, **fields)


def test_a_frame_ignores_the_antimeridian_and_a_stray():
    world = np.array([[179.999, -17], [-179.999, -17], [179.998, -17.001], [10, 50]])
    frame = Frame.around(*world.T)
    assert np.abs(frame.to_plane(world[:3])).max() < 400
    assert frame.to_world(frame.to_plane(world)) == pytest.approx(world)
