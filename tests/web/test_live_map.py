"""An operator at the live map, in Chromium, with a real gateway behind it."""

import math
import re

import pytest
from playwright.sync_api import expect

from edgecov.angles import angle_between
from tests.support.plain_nodes import PlainNodes
from tests.support.waiting import wait_until
from tests.support.web.browser import PHONE
from tests.support.web.http import fetch
from tests.support.web.served import at_rest, start_gateway, wait_for_status, web_url

SITE = "edgecov/v1/default"


def cameras_on(page):
    return {camera["id"]: camera for camera in page.ask("[...site.cameras.values()]")}


def coverage_on(page):
    return float(page("#coverage-now").inner_text().removesuffix("%"))


def caught_up(page, url, after_version=0):
    """Wait until a plan newer than that is held by all, and on the page. Gives its version."""
    status = wait_for_status(url, lambda status: at_rest(status) and status["plan_version"] > after_version)
    wait_until(lambda: page.ask("site.summary.status.plan_version") >= status["plan_version"])
    expect(page("#state-turning")).to_have_text("Turning 0")

    def shows_the_plan():  # a node that reports near its target is confirmed before its turn has ended
        targets, shown = fetch(url, "/api/get-plan").json["data"]["targets"], cameras_on(page)
        return all(angle_between(shown[node]["azimuth"], target) < 0.1 for node, target in targets.items())

    wait_until(shows_the_plan, poll=0.2)
    page.settle()
    return status["plan_version"]


def turned(before, after):
    return [camera for node, camera in after.items() if camera["azimuth"] != before[node]["azimuth"]]


def apart(a, b):
    return math.hypot(a["x"] - b["x"], a["y"] - b["y"])


def test_coverage_rises_and_cameras_turn_for_an_obstacle_and_for_lost_nodes(start_edgecov, open_map):
    demo = ("demo", "--nodes", 150, "--seed", 1, "--budget", 0.3, "--web", "127.0.0.1:0")
    url = web_url(start_edgecov(*demo, env={"EDGECOV_QUIET_BUDGET": "0"}))  # or that may turn any camera
    wait_until(lambda: fetch(url, "/api/pause", {}).status == 200)  # so that the browser misses nothing
    page = open_map(url)
    expect(page("#node-count")).to_have_text("150 online")
    as_dropped = coverage_on(page)
    page("#pause").click()
    version = caught_up(page, url)
    wait_until(lambda: coverage_on(page) > max(66, as_dropped + 10), what="coverage to rise")
    expect(page("#history")).to_have_attribute("aria-label", re.compile(f"to {coverage_on(page)}%"))

    before = cameras_on(page)
    middle = page.ask("({x: map.view.x, y: map.view.y})")
    blocked = min(before.values(), key=lambda camera: apart(camera, middle))
    page("[data-tool=obstacle]").click()
    for turn, metres in ((-60, 8), (-30, 35), (30, 35), (60, 8)):  # across its view, close up
        bearing = math.radians(blocked["azimuth"] + turn)
        page.click_at(blocked["x"] + metres * math.sin(bearing), blocked["y"] + metres * math.cos(bearing))
    page("#draft-name").fill("truck")
    page("#draft-finish").click()
    expect(page("#edit-list")).to_contain_text("truck")
    version = caught_up(page, url, version)
    moved = turned(before, cameras_on(page))
    assert blocked["id"] in [camera["id"] for camera in moved]
    assert max(apart(camera, blocked) for camera in moved) < 250, page("#events").inner_text()
    assert len(moved) <= 25
    assert cameras_on(page)[blocked["id"]]["horizon"]

    before = cameras_on(page)
    # Several spots, since the neighbours of any one gap may have nothing to gain by turning.
    victims = sorted(before.values(), key=lambda camera: apart(camera, middle))[10:80:10]
    page("[data-tool=knock-out]").click()
    for victim in victims:
        page.click_at(victim["x"], victim["y"])
    expect(page("#state-lost")).to_be_enabled()
    expect(page("#events")).to_contain_text(" lost")
    wait_until(lambda: turned(before, cameras_on(page)), what="neighbours to close the gap")
    wait_until(lambda: all(cameras_on(page)[victim["id"]]["state"] == "lost" for victim in victims))


@pytest.fixture
def lone_camera(mosquitto, start_edgecov, start_probe):
    """lone_camera(id) gives the gateway, its web address and a probe, once that camera has a target."""

    def start(node):
        gateway, url = start_gateway(start_edgecov, mosquitto, "--budget", 0.1)
        probe = start_probe(mosquitto)
        report = {"lat": 60.17, "lon": 24.94, "range": 40, "fov": 90, "interval": 0}
        probe.publish(f"{SITE}/node/{node}/report", report)
        probe.wait_for(f"{SITE}/node/+/target", timeout=180)
        return gateway, url, probe

    return start


def test_finding_pinning_pausing_and_a_killed_gateway_with_hostile_names(lone_camera, open_map):
    node, name = "<img src=x onerror=alert(1)>", "</small><b id=injected>__proto__"
    gateway, url, probe = lone_camera(node)
    square = [[24.94, 60.17], [24.9404, 60.17], [24.9404, 60.1702], [24.94, 60.17]]
    geometry = {"type": "Polygon", "coordinates": [square]}
    assert fetch(url, "/api/add-region", {"name": name, "geometry": geometry}).status == 200
    page = open_map(url)
    expect(page("#events")).to_contain_text(f"{node} joined")
    page("#edit-list button").first.click()
    expect(page("#shape-name")).to_have_text(name)

    page.page.keyboard.press("/")
    page.page.keyboard.type("ONERROR\n")
    expect(page("#node-id")).to_have_text(node)
    expect(page("#node-facts")).to_contain_text("60.17000, 24.94000")
    page.enter("#pin-azimuth", "200")
    page("#pin-azimuth").press("Enter")
    probe.wait_for(f"{SITE}/node/+/target", lambda target: target["azimuth"] == 200)
    expect(page("#node-state")).to_contain_text("pinned to 200°")

    page.settle()
    camera, mouse, handle = cameras_on(page)[node], page.page.mouse, page.middles("#aim")[0]
    mouse.move(*handle)
    mouse.down()
    mouse.move(*page.pixel(camera["x"] - 40, camera["y"]), steps=3)
    mouse.up()
    probe.wait_for(f"{SITE}/node/+/target", lambda target: target["azimuth"] == 270)
    page("#release").click()
    expect(page("#state-pinned")).to_have_text("Pinned 0")
    expect(page("img[src=x], #injected")).to_have_count(0)

    page("#pause").click()
    expect(page("#link")).to_have_text("Paused")
    page("#pause").click()
    expect(page("#link")).to_have_text("Live")
    page("#replan").click()
    probe.wait_for(f"{SITE}/plan", lambda plan: "replan" in plan["cause"])
    page("#forget").click()
    expect(page("#node")).to_be_hidden()

    gateway.kill()
    expect(page("#notice")).to_contain_text("Lost the gateway")


def test_drawing_by_touch_and_by_keys_lands_in_wgs84(lone_camera, open_map):
    _, url, _ = lone_camera("cam1")
    phone = open_map(url, **PHONE)
    expect(phone("#node-count")).to_have_text("1 online")
    phone.settle()
    camera = cameras_on(phone)["cam1"]
    phone("[data-tool=region]").tap()
    phone("#draft-life").select_option(label="10 minutes")
    for east, north in ((10, 0), (25, 0), (25, 20), (10, 0)):
        phone.page.touchscreen.tap(*phone.pixel(camera["x"] + east, camera["y"] + north))
    expect(phone("#edit-list")).to_contain_text("10 min left")
    [region] = fetch(url, "/api/get-edits").json["data"]["features"]
    assert region["weight"] == 5
    assert region["geometry"]["coordinates"][0][2] == pytest.approx([24.94045, 60.17018], abs=1e-5)

    desk = open_map(url)
    expect(desk("#edit-list li")).to_have_count(1)
    desk("[data-tool=wall]").press("Enter")
    for key in ("Enter", "ArrowLeft", "Enter", "Backspace", "ArrowUp", "Enter", "Enter"):
        desk.page.keyboard.press(key)
    expect(desk("#edit-list li")).to_have_count(2)
    wall = fetch(url, "/api/get-edits").json["data"]["features"][1]["geometry"]
    assert (wall["type"], len(wall["coordinates"])) == ("LineString", 2)

    desk.page.keyboard.press("Enter")  # the middle of the map is still on the wall's end
    desk("#shape-delete").press("Enter")
    phone("#edit-list [aria-label='Delete region-1']").tap()
    expect(desk("#edits")).to_be_hidden()


def test_on_terrain_a_pose_is_pinned_and_new_cameras_are_suggested(
    mosquitto, start_edgecov, start_probe, open_map
):
    _, url = start_gateway(start_edgecov, mosquitto, "--budget", 0.2, "--terrain", "hills")
    square = [[24.94, 60.17], [24.943, 60.17], [24.943, 60.1715], [24.94, 60.1715], [24.94, 60.17]]
    fetch(url, "/api/add-region", {"geometry": {"type": "Polygon", "coordinates": [square]}})
    probe = start_probe(mosquitto)
    report = {"lat": 60.1705, "lon": 24.941, "range": 40, "fov": 60, "height": 8, "vfov": 40, "interval": 0}
    report |= {"tilt_min": -60, "tilt_max": 0, "fov_min": 20, "fov_max": 90, "position_error": 3}
    probe.publish(f"{SITE}/node/ptz/report", report)
    probe.wait_for(f"{SITE}/node/ptz/target", timeout=180)
    page = open_map(url)
    expect(page("#coverage-expected")).to_be_visible()
    page("#events button").first.click()
    expect(page("#node-facts")).to_contain_text("-60° to 0°")
    for axis, value in (("azimuth", "45"), ("tilt", "-12.5"), ("fov", "30")):
        page.enter(f"#pin-{axis}", value)
    page("#pin-fov").press("Enter")
    pose = {"azimuth": 45, "tilt": -12.5, "fov": 30}
    probe.wait_for(f"{SITE}/node/ptz/target", lambda target: pose.items() <= target.items())
    probe.publish(f"{SITE}/node/ptz/report", report | pose | {"range": 86.2, "vfov": 19.2})
    wait_until(lambda: cameras_on(page)["ptz"]["range"] == pytest.approx(86.2, abs=0.1))
    expect(page("#node-facts")).to_contain_text("Tilt-12.5°")

    edits = fetch(url, "/api/get-edits").json
    page("#suggest").click()
    expect(page("#suggestions-list li")).to_have_count(5)
    page.enter("#suggestions-count", "2")
    with page.page.expect_response("**/live/place") as answered:
        page("#suggestions-go").click()
    placed = answered.value.json()["data"]
    expect(page("#suggestions-verdict")).to_contain_text(f"to {placed['coverage']:.1%}.")
    page.settle()
    ptz = cameras_on(page)["ptz"]
    for each, line, middle in zip(
        placed["added"], page("#suggestions-list b").all(), page.middles(".corner"), strict=True
    ):
        assert float(line.inner_text().strip("+%")) == pytest.approx(100 * each["gain"], rel=0.06)
        east, north = (each["lon"] - 24.941) * 55_510, (each["lat"] - 60.1705) * 111_415  # metres a degree
        assert middle == pytest.approx(page.pixel(ptz["x"] + east, ptz["y"] + north), abs=2)
    assert (fetch(url, "/api/get-edits").json, list(cameras_on(page))) == (edits, ["ptz"])
    page.page.keyboard.press("Escape")
    expect(page(".badge")).to_have_count(0)


def test_a_tap_on_a_phone_makes_cameras_look_there(mosquitto, start_edgecov, open_map, cleanup):
    reports = {
        name: {"lat": 60.17, "lon": lon, "azimuth": 0, "range": 40, "fov": 90, "interval": 0}
        for name, lon in (("west", 24.94), ("<b>east", 24.9408))
    }
    nodes = cleanup.enter_context(PlainNodes(mosquitto, reports))
    _, url = start_gateway(start_edgecov, mosquitto, "--budget", 0.1)
    nodes.wait_settled(timeout=180)
    planned, page = nodes.azimuths(), open_map(url, **PHONE)
    caught_up(page, url)
    west = cameras_on(page)["west"]
    page("[data-tool=look]").tap()
    page.page.touchscreen.tap(*page.pixel(west["x"] + 15, west["y"]))
    expect(page("#look-verdict")).to_have_text(re.compile(r"west, <b>east: \d+ s left"))
    expect(page("#look-list")).to_contain_text("west, <b>east")
    expect(page("#overlay text")).to_have_text(re.compile(r"map-\w+, \d+ s"))
    assert page.middles("#overlay .place")[0] == pytest.approx(page.pixel(west["x"] + 15, west["y"]), abs=2)
    wait_until(lambda: nodes.azimuths() == pytest.approx({"west": 90, "<b>east": 270}, abs=2))
    assert page.ask("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]

    page.page.touchscreen.tap(*page.pixel(west["x"] + 22, west["y"] - 38))
    expect(page("#look-verdict")).to_contain_text("No camera can see that place")
    page("#look-end").tap()
    expect(page("#overlay .place")).to_have_count(0)
    wait_until(lambda: nodes.azimuths() == planned)
