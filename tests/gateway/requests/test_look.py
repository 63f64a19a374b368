"""The verbs `look` and `remove-look`."""

import math
import random

import numpy as np
import pytest
import shapely

from edgecov import Obstacle, Region, Site, Terrain
from edgecov.camera.description import fields_of
from edgecov.gateway.runtime.queues import Incoming, ReceiveQueue
from edgecov.site.frame import Frame
from edgecov.site.reading import SiteMap
from tests.support.bench import PREFIX, Bench, square
from tests.support.terrain import cluttered_on_hills, sees

PTZ = {"range": 50, "fov": 60, "vfov": 40, "height": 10, "fov_min": 10, "tilt_min": -60, "tilt_max": 10}


def site_of(site_map=None, **nodes):
    bench = Bench(site_map)
    for node, fields in nodes.items():
        bench.land(node, **{"azimuth": 0, **fields})
    bench.settle()
    return bench


def chosen(bench, **fields):
    answer = bench.request("look", **{"x": 0, "y": 0, **fields})
    return [camera["node"] for camera in answer["data"]["cameras"]] if answer["ok"] else answer["error"]


def test_cameras_turn_at_once_and_return_with_no_new_plan(field):
    before, plan, coverage = field.azimuths(), field.plan, field.status["coverage"]
    look = field.request("look", x=130, y=130, expires_in=20)["data"]
    looking = {camera["node"]: camera["azimuth"] for camera in look["cameras"]}
    assert (len(looking), field.addressed) == (2, looking.keys())
    for camera in look["cameras"]:
        east, north = (130 - field.scripts[camera["node"]][axis] for axis in "xy")
        assert camera["azimuth"] == pytest.approx(math.degrees(math.atan2(east, north)) % 360, abs=0.01)
        assert camera["distance"] == pytest.approx(math.hypot(east, north), abs=0.01)
    field.run(15)
    assert field.azimuths() == before | looking
    assert field.status["coverage"] < coverage - 0.002
    (listed,) = field.request("get-edits")["data"]["looks"]
    assert (listed["name"], listed["x"], listed["expires_in"]) == (look["name"], 130, pytest.approx(5))
    field.run(6)
    assert (field.azimuths(), field.plan, field.addressed) == (before, plan, looking.keys())
    assert field.status["coverage"] == pytest.approx(coverage, abs=0.001)
    assert [event["action"] for event in field.events("edited")] == ["look", "expired"]


def test_a_plan_made_meanwhile_starts_from_the_planned_poses_and_leaves_the_look_alone(field):
    planned = field.plan["coverage"]
    names = chosen(field, x=130, y=130, name="gate")
    looking = [field.azimuths()[name] for name in names]
    field.request("replan", fresh=True)
    field.settle()
    assert field.plan["initial_coverage"] == pytest.approx(planned, abs=0.002)
    assert [field.azimuths()[name] for name in names] == looking
    assert field.request("remove-look", name="gate")["ok"]
    assert field.azimuths() == field.plan["targets"]
    assert field.request("remove-look", name="gate")["code"] == "not-found"


def test_the_sharpest_comes_first_and_then_another_side():
    bench = site_of(near={"x": 0, "y": -10}, beside={"x": 1, "y": -12}, across={"x": 30, "y": 5})
    assert chosen(bench, name="it") == ["near", "across"]
    assert chosen(bench, name="it", cameras=9) == ["near", "across", "beside"]


def test_it_passes_over_those_that_cannot_and_says_why():
    bench = site_of(
        SiteMap(Site(obstacles=[Obstacle(shapely.LineString([(-5, 5), (5, 5)]))]), {}),
        walled={"x": 0, "y": 10},
        pinned={"x": 10, "y": 0},
        away={"x": -10, "y": 0, "fixed": True, "azimuth": 270},
        limited={"x": 0, "y": -10, "pan_min": 90, "pan_max": 270, "azimuth": 180},
        dead={"x": 9, "y": -9},
        free={"x": -20, "y": -20},
    )
    bench.request("pin", node="pinned", azimuth=270)
    bench.kill("dead")
    assert chosen(bench, cameras=9) == ["free"]
    refusal = bench.request("look", x=0, y=0)
    assert refusal["code"] == "unavailable"
    for why in ("behind an obstacle", "pinned", "fixed elsewhere", "unable to point", "offline", "busy"):
        assert f"1 is {why}" in refusal["error"]
    assert "the nearest is about 990 m from it" in chosen(bench, x=1000)
    assert "x and y" in bench.request("look", lat=60, lon=24)["error"]


@pytest.mark.parametrize("interval", [0, 30])
def test_it_passes_over_one_that_is_stuck_or_asleep(interval):
    bench = site_of(good={"x": 30, "y": 0})
    for _ in range(4):  # it never turns
        bench.report("bad", x=0, y=-5, azimuth=180, seq=0, pan_min=-60, pan_max=60, interval=interval)
        bench.run(29)
    bad = bench.request("get-node", node="bad")["data"]
    assert bad["asleep"] if interval else bad["state"] == "stuck"
    assert chosen(bench) == ["good"]


def test_a_fixed_camera_that_sees_the_place_serves_any_number_of_looks():
    bench = site_of(wall={"x": 0, "y": -10, "fixed": True, "azimuth": 20})
    assert chosen(bench) == chosen(bench, x=1) == ["wall"]
    assert not bench.addressed


def test_it_tilts_and_zooms_to_fit_the_radius_within_its_range():
    bench = site_of(square(300, terrain=Terrain.flat()), mast={"x": 0, "y": 0, **PTZ})

    def pose(y, radius):
        (camera,) = bench.request("look", x=0, y=y, radius=radius, name="it")["data"]["cameras"]
        assert [bench.scripts["mast"][axis] for axis in ("tilt", "fov")] == [camera["tilt"], camera["fov"]]
        return camera["tilt"], camera["fov"]

    assert pose(40, 0) == pytest.approx((-14.04, 10), abs=0.01)
    assert pose(40, 10)[1] == pytest.approx(2 * math.degrees(math.asin(10 / 40)), abs=0.01)
    assert pose(40, 39)[1] == 60
    assert 30 < pose(100, 90)[1] < 32.2  # any wider, and it would not reach
    assert "unable to point" in chosen(bench, y=1, name="it")
    assert len(bench.request("get-edits")["data"]["looks"]) == 1


def test_a_place_in_a_building_is_seen_only_on_its_wall_or_its_roof():
    house = Obstacle(shapely.box(-5, 0, 5, 10), height=3)
    bench = site_of(SiteMap(Site(obstacles=[house], terrain=Terrain.flat()), {}), a={"x": 0, "y": -20, **PTZ})
    assert "inside an obstacle" in chosen(bench, y=9)
    assert "behind an obstacle" in chosen(bench, y=12)
    for place in ({"y": 0}, {"y": 9, "target_height": 3}, {"y": 30}):
        assert chosen(bench, name="it", **place) == ["a"]


@pytest.mark.parametrize("seed", range(3))
def test_on_hills_each_chosen_camera_sees_its_place_and_few_places_are_refused_in_vain(seed):
    site, hills = cluttered_on_hills(30, seed)
    bench = Bench(SiteMap(Site([], site.regions, site.obstacles, terrain=site.terrain), {}))
    solid = shapely.union_all([each.geometry for each in site.obstacles])
    cameras = {each.id: each for each in site.cameras if solid.distance(shapely.Point(each.x, each.y)) > 0.1}
    for name, camera in cameras.items():
        bench.land(name, **fields_of(camera), x=camera.x, y=camera.y, azimuth=camera.azimuth)
    rng, found, in_vain = random.Random(seed), 0, 0
    for _ in range(60):
        x, y = rng.uniform(0, hills.side), rng.uniform(0, hills.side)
        place = np.array([x]), np.array([y]), np.array([1.0])
        fields = {"radius": rng.choice([0, 5]), "target_height": 1, "cameras": 5}
        answer = bench.request("look", name="it", x=x, y=y, **fields)
        for pose in answer["data"]["cameras"] if answer["ok"] else ():
            assert sees(site, hills.at, cameras[pose["node"]], pose, *place).all()
            found += 1
        for camera in () if answer["ok"] or solid.contains(shapely.Point(x, y)) else cameras.values():
            azimuth = camera.nearest_allowed(math.degrees(math.atan2(x - camera.x, y - camera.y)))
            pose = {"azimuth": azimuth, "tilt": camera.tilt, "fov": camera.fov}
            in_vain += sees(site, hills.at, camera, pose, *place).sum()
    assert found > 20
    assert in_vain <= 1


def test_far_from_the_origin_azimuths_are_from_true_north_and_a_swap_is_named():
    site = Site(regions=[Region(shapely.box(0, 0, 1, 1))], frame=Frame((22, 60)))
    bench = site_of(SiteMap(site, {}), a={"lat": 60.17, "lon": 24.94})
    (camera,) = bench.request("look", lat=60.1702, lon=24.94)["data"]["cameras"]
    assert (camera["azimuth"], camera["distance"]) == (0, pytest.approx(22.28, abs=0.02))
    assert "swapped" in bench.request("look", lat=24.94, lon=60.1702)["error"]


def test_a_pin_outranks_a_look_and_a_pause_refuses_one_and_holds_its_return(lone):
    planned = lone.azimuths()["a"]
    assert chosen(lone, x=10, y=5) == ["a"]
    lone.request("pin", node="a", azimuth=200)
    assert lone.azimuths()["a"] == 200
    lone.request("release", node="a")
    assert lone.azimuths()["a"] == 90
    lone.request("pause")
    assert "paused" in chosen(lone, x=-10)
    lone.run(70)
    assert (lone.azimuths()["a"], lone.request("get-edits")["data"]["looks"]) == (90, [])
    lone.request("resume")
    lone.run(1)
    assert lone.azimuths()["a"] == planned


def test_the_same_request_is_a_repeat_only_while_its_look_lasts(field):
    first = field.request("look", id="alarm", x=130, y=130, expires_in=5)
    assert field.request("look", id="alarm", x=130, y=130, expires_in=5) == first
    assert len(field.request("get-edits")["data"]["looks"]) == 1
    field.run(6)
    for _ in range(2):
        assert field.request("look", id="alarm", x=130, y=130, expires_in=5) == first
        assert len(field.request("get-edits")["data"]["looks"]) == 1
        assert field.request("remove-look", id="clear", name=first["data"]["name"])["ok"]
        assert field.azimuths() == field.plan["targets"]


@pytest.mark.parametrize("downtime", [10, 100])
def test_a_look_survives_a_restart_with_its_time_left(field, downtime):
    before = field.azimuths()
    chosen(field, x=130, y=130)
    looking = field.azimuths()
    field.restart(downtime=downtime)
    field.run(9.2)
    looks = field.request("get-edits")["data"]["looks"]
    assert [each["expires_in"] for each in looks] == pytest.approx([40] if downtime < 60 else [], abs=0.2)
    assert field.azimuths() == (looking if looks else before)
    field.run(41)
    assert (field.azimuths(), field.events("planned")) == (before, [])


def test_a_look_passes_a_crowd_of_reports_but_not_another_request():
    def order(*verbs):
        queue = ReceiveQueue()
        for topic in (*["node/a/report"] * 1000, *(f"request/{verb}" for verb in verbs)):
            queue.put(Incoming(PREFIX + topic, b"{}", False))
        taken = [queue.take().topic.rpartition("/")[2] for _ in range(1000 + len(verbs))]
        assert not queue
        return [taken.index(verb) for verb in verbs]

    assert order("look", "pause") == [0, 1001]
    assert order("resume", "look") == [1000, 1001]
