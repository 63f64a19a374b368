import math

import numpy as np
import pyproj
import pytest
import shapely

from edgecov import Camera, Frame, InputError, Obstacle, Region, Site, evaluate
from tests.support.exact import exact_coverage
from tests.support.sites import cluttered, held, paper_drop

CLOSE = 0.001  # a third of the promise


@pytest.mark.parametrize("seed", range(24))
def test_matches_polygon_clipping_on_cluttered_sites(seed):
    site = cluttered([1, 2, 5, 20][seed % 4], seed, regions=seed % 3 > 0)
    assert evaluate(site, held(site)) == pytest.approx(exact_coverage(site, held(site)), abs=CLOSE)


@pytest.mark.parametrize("count", [150, 1500])
def test_matches_polygon_clipping_on_a_drop(count):
    site = paper_drop(count)
    assert evaluate(site, held(site)) == pytest.approx(exact_coverage(site, held(site)), abs=CLOSE)


@pytest.mark.parametrize("fov", [0.1, 2, 90, 180, 359, 360])
@pytest.mark.parametrize("azimuth", [0, 26.568, 71.568, 180, 359.999])
def test_one_camera_sees_its_share_of_its_circle(fov, azimuth):
    site = Site([Camera("a", 6e6, -3e5, 40, fov)])
    assert evaluate(site, {"a": azimuth}) == pytest.approx(fov / 360, abs=CLOSE)


@pytest.mark.parametrize("azimuth", [0, 26.568, 45, 116])
def test_errors_do_not_add_up_over_stacked_or_regular_cameras(azimuth):
    stack = [Camera(f"s{n}", 0, 0, 40, 90) for n in range(2000)]
    grid = [Camera(f"g{n}", n % 40 * 128, n // 40 * 128, 40, 90) for n in range(1600)]
    for cameras in (stack, grid):
        azimuths = {camera.id: azimuth for camera in cameras}
        assert evaluate(Site(cameras), azimuths) == pytest.approx(0.25, abs=CLOSE)


def test_a_heavy_door_counts_in_full_beside_a_field():
    field, door = Region(shapely.box(-500, -500, 500, 500)), Region(shapely.box(0, 30, 0.1, 31), weight=1e7)
    site = Site([Camera("a", 0, 0, 40, 10)], [field, door])
    assert evaluate(site, {"a": 0}) == pytest.approx(exact_coverage(site, {"a": 0}), abs=CLOSE)
    assert evaluate(site, {"a": 0}) > 0.49


def test_ground_that_needs_two_views_counts_only_with_both():
    cameras = [Camera("a", -10, 0, 40, 90), Camera("b", 10, 0, 40, 90)]
    square = shapely.box(-1, -1, 1, 1)
    site = Site(cameras, [Region(square), Region(square, views=2)])
    assert evaluate(site, {"a": 90, "b": 270}) == 1
    assert evaluate(site, {"a": 90, "b": 90}) == 0
    assert evaluate(site, {"a": 90}) == 0


def test_nothing_leaks_through_a_wall_or_the_joint_of_two():
    walls = [Obstacle(shapely.LineString(line)) for line in ([(-50, 5), (0, 5)], [(0, 5), (50, 5)])]
    site = Site([Camera("a", 0, 0, 40, 90)], [Region(shapely.box(-30, 5.001, 30, 30))], walls)
    assert evaluate(site, {"a": 0}) == 0


@pytest.mark.parametrize(("lon", "lat"), [(24.9, 60.2), (179.9999, -17), (15, 89.5), (0, 0)])
@pytest.mark.parametrize("apart", [0, 900_000])
def test_true_north_and_range_hold_anywhere(lon, lat, apart):
    earth = pyproj.Geod(ellps="WGS84")
    frame = Frame(earth.fwd(lon, lat, 80, apart)[:2])
    ((x, y),) = frame.to_plane([lon, lat])

    def seen(bearing, distance):
        spot = shapely.Point(frame.to_plane(earth.fwd(lon, lat, bearing, distance)[:2])[0]).buffer(0.1)
        return evaluate(Site([Camera("a", x, y, 500, 0.5)], [Region(spot)], frame=frame), {"a": 30})

    assert (seen(30, 499.7), seen(30, 500.3), seen(30.3, 400), seen(29.7, 400)) == (1, 0, 0, 0)


def test_far_groups_weigh_by_their_true_area():
    frame = Frame((0.0, 0.0))
    cameras = [Camera(str(lon), *frame.to_plane([lon, 0])[0], 40, 360) for lon in (0, 40)]
    assert evaluate(Site(cameras, frame=frame), {"0": 0}) == pytest.approx(0.5, abs=CLOSE)


def test_an_empty_site_has_no_coverage():
    assert evaluate(Site(), {}) == 0
    assert evaluate(Site(regions=[Region(shapely.box(0, 0, 1, 1))]), {}) == 0


def test_an_infinite_azimuth_names_its_camera():
    with pytest.raises(InputError, match="'a'"):
        evaluate(Site([Camera("a", 0, 0, 40, 90)]), {"a": math.inf})


def test_the_order_of_cameras_does_not_matter():
    site = cluttered(20, 1)
    shuffled = Site(np.random.default_rng(0).permutation(site.cameras).tolist(), site.regions, site.obstacles)
    assert evaluate(shuffled, held(site)) == pytest.approx(evaluate(site, held(site)), abs=1e-12)
