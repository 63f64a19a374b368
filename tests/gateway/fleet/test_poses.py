"""Heads that tilt and zoom, from the report to the store."""

import dataclasses
import json

import pytest

from edgecov import evaluate
from edgecov.angles import narrowed, zoom_factor
from edgecov.site.reading import SiteMap
from edgecov.site.terrain import Terrain
from firmware_sim import Faults
from tests.support.bench import PREFIX, Bench, square
from tests.support.network import dropped

HEAD = {
    "height": 6,
    "vfov": 36,
    "fov": 60,
    "tilt": 15,
    "tilt_min": -45,
    "tilt_max": 20,
    "fov_min": 30,
    "fov_max": 90,
}
TRIANGLE = {"type": "Polygon", "coordinates": [[[0, 0], [40, 0], [0, 40]]]}


def level(side=100, **site):
    return square(side, terrain=Terrain.flat(), **site)


def zoomed(report, fov):
    factor = zoom_factor(report["fov"], fov)
    return report | {
        "fov": fov,
        "range": report.get("range", 40) * factor,
        "vfov": narrowed(report["vfov"], factor),
    }


def obeyed(bench, node, report):
    """The report of a head that has done as it was last told."""
    target = bench.targets(node)[-1]
    return zoomed(report, target["fov"]) | target


@pytest.fixture
def head():
    """One that tilts and zooms, in a corner and on its target. Its report is in `last`."""
    bench, report = Bench(level()), {"x": 0, "y": 0, "azimuth": 200, **HEAD}
    bench.report("a", **report)
    bench.run(3)
    bench.last = obeyed(bench, "a", report)
    bench.report("a", **bench.last)
    bench.settle()
    return bench


def test_a_target_has_the_pose_of_the_plan_and_a_zoom_is_no_move(head):
    pose = {axis: head.last[axis] for axis in ("azimuth", "tilt", "fov")}
    assert head.plan["poses"] == head.request("get-plan")["data"]["poses"] == {"a": pose}
    assert pose["tilt"] < 0
    assert pose["fov"] < 40
    assert (head.status["confirmed"], head.plan["version"]) == (1, 1)
    assert head.status["coverage"] == pytest.approx(head.plan["coverage"], abs=0.002)
    node, (view,) = head.request("get-node", node="a")["data"], head.gateway.snapshot().nodes
    for name in ("tilt", "fov", "range", "vfov", "fov_min", "height"):
        assert node[name] == getattr(view.camera, name) == pytest.approx(head.last[name])
    head.report("a", **head.last | {"tilt": pose["tilt"] + 0.4})
    assert head.gateway.snapshot().nodes[0].camera is view.camera


@pytest.mark.parametrize("axis", ["tilt", "fov"])
def test_confirmation_checks_each_axis(head, axis):
    off = zoomed(head.last, 60) if axis == "fov" else head.last | {"tilt": 19}
    for _ in range(20):
        head.report("a", **off)
        head.run(1)
    assert [event["kind"] for event in head.messages("event")] == ["stuck", "planned"]
    assert head.plan["poses"]["a"][axis] == off[axis]


def test_another_lens_is_a_move_but_a_range_that_ignores_the_zoom_is_not(head):
    head.report("a", **head.last | {"range": 40, "vfov": 36})
    assert not head.events("moved")
    head.report("a", **head.last | {"range": 300})
    assert len(head.events("moved")) == 1


def test_each_node_is_sent_only_the_axes_that_it_has():
    bench = Bench(level())
    bench.report("pan", x=0, y=0, tilt=-10, vfov=40)
    bench.report("tilt", x=100, y=0, vfov=40, tilt_min=-45, tilt_max=0)
    bench.report("fixed", x=0, y=100, azimuth=120, fixed=True, **HEAD)
    bench.run(3)
    sent = {node: set(bench.targets(node)[0]) - {"azimuth", "seq"} for node in bench.addressed}
    assert sent == {"pan": set(), "tilt": {"tilt"}, "fixed": set()}
    assert bench.plan["poses"]["fixed"] == {"azimuth": 120, "tilt": 15, "fov": 60}

    bench.report("fixed", x=0, y=100, azimuth=120, fixed=True, **zoomed(HEAD, 30) | {"tilt": -8})
    bench.run(3)
    assert bench.plan["poses"]["fixed"] == {"azimuth": 120, "tilt": -8, "fov": 30}


def test_with_no_terrain_it_zooms_but_does_not_tilt_and_a_pan_only_site_has_no_poses(lone):
    assert "poses" not in lone.plan
    lone.report("a", **lone.scripts["a"], height=90, tilt=30, vfov=20)
    lone.report("b", x=500, y=0, **HEAD)
    lone.run(3)
    assert (set(lone.targets("b")[0]), lone.events("moved")) == ({"azimuth", "fov", "seq"}, [])


def test_the_range_of_the_map_is_that_at_the_maps_zoom():
    bench = Bench(SiteMap(level().site, {"a": {"x": 0, "y": 0, "range": 40, **HEAD}}))
    bench.report("a", range=None, fov=30)
    node, wanted = bench.request("get-node", node="a")["data"], zoomed(HEAD, 30)
    assert (node["range"], node["vfov"]) == pytest.approx((wanted["range"], wanted["vfov"]))


def test_a_pin_takes_any_of_the_axes_and_outlasts_a_restart(head):
    assert head.request("pin", node="a", tilt=-30, fov=80)["ok"]
    head.run(1)
    pinned = {"azimuth": head.last["azimuth"], "tilt": -30, "fov": 80}
    assert head.targets("a")[0] == pinned | {"seq": 2}
    head.restart()
    head.request("replan", fresh=True)
    head.run(5)
    assert head.plan["poses"] == {"a": pinned}
    assert head.request("get-edits")["data"]["pinned_fovs"] == {"a": 80}


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"node": "a", "tilt": 21}, "tilt 21° is outside the tilt limits of node 'a', -45° to 20°"),
        ({"node": "a", "azimuth": 0, "fov": 29}, "fov 29° is outside the zoom limits"),
        ({"node": "b", "azimuth": 0, "fov": 30}, "node 'b' cannot zoom"),
        ({"node": "b", "azimuth": 0, "tilt": -5}, "node 'b' cannot tilt"),
        ({"node": "a"}, "azimuth: is missing"),
    ],
)
def test_a_pin_past_the_limits_is_refused(head, fields, reason):
    head.report("b", x=50, y=50)
    assert reason in head.request("pin", **fields)["error"]


def test_a_what_if_takes_and_gives_poses_and_heights(head):
    answer = head.request("what-if", pins={"a": {"tilt": 20}})["data"]
    assert (answer["poses"]["a"]["tilt"], answer["coverage"]) == (20, 0)
    wall = {"geometry": {"type": "LineString", "coordinates": [[-1, 6], [6, -1]]}}
    low, high = (head.request("what-if", obstacles=[wall | {"height": metres}])["data"] for metres in (1, 9))
    assert high["coverage"] < 0.01 < low["coverage"]


def test_heights_of_added_features_are_kept(head):
    head.request("add-region", geometry=TRIANGLE, target_height=1.5)
    head.request("add-obstacle", geometry=TRIANGLE, height=3)
    head.restart()
    site = head.gateway.snapshot().site
    assert (site.regions[-1].target_height, site.obstacles[0].height) == (1.5, 3)
    assert site.terrain is head.site_map.site.terrain


@pytest.mark.parametrize("state", [True, False])
def test_a_restart_carries_the_pose_over(head, state):
    plan, head.scripts["a"] = head.plan, head.last
    head.restart(state=state, retained_plan=True)
    head.run(30)
    assert (head.plan["poses"], head.status["confirmed"], head.addressed) == (plan["poses"], 1, set())


@pytest.mark.parametrize(
    "change", [{"terrain": Terrain.open("hills")}, {"target_height": 2}, {"terrain": None}]
)
def test_other_ground_is_planned_for_after_a_restart(head, change):
    head.site_map = SiteMap(dataclasses.replace(level().site, **change), {})
    head.restart()
    head.run(5)
    assert head.plan["cause"] == "restart"


def test_simulated_heads_reach_their_poses_and_a_standby_keeps_them():
    hills = square(150, terrain=Terrain.open("hills"))
    network = dropped(
        6, 150, Faults(loss=0.2), site_map=hills, drop={"ptz": True}, hosts=2, interval=10, iterations=60
    )
    network.run(20)
    network.publish((f"{PREFIX}request/pin", json.dumps({"node": "n0", "tilt": -40, "fov": 50}).encode()))
    network.run(20)
    poses = {name: device.servo.pose for name, device in network.devices.items()}
    assert (poses, poses["n0"]["tilt"]) == (network.plan["poses"], -40)
    truth = dataclasses.replace(hills.site, cameras=[device.camera for device in network.devices.values()])
    assert network.status["coverage"] == pytest.approx(evaluate(truth, poses), abs=0.003)
    network.hosts[0].kill()
    network.run(40)
    assert network.status["gateway"].startswith("host1")
    assert {name: device.servo.pose for name, device in network.devices.items()} == poses
    assert (network.plan["poses"], network.status["confirmed"]) == (poses, 6)
