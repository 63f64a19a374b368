"""The page by itself, in Chromium, on staged snapshots."""

import random
from dataclasses import replace
from io import BytesIO
from urllib.parse import urlsplit

import pytest
import shapely
import shapely.affinity
from PIL import Image, ImageColor
from playwright.sync_api import expect

from edgecov.coverage import view_polygons
from edgecov.gateway.snapshot import Health
from edgecov.site.frame import Frame
from edgecov.site.model import Camera, Obstacle, Region, Site
from edgecov.site.terrain import Terrain
from tests.support.waiting import wait_until
from tests.support.web.browser import PHONE
from tests.support.web.staged import town

YARD = Site(
    [Camera("gate", 50, 20, 70, 90, azimuth=0), Camera("shed", 90, 10, 8, 90, azimuth=0)],
    [Region(shapely.box(0, 0, 100, 100))],
    [Obstacle(shapely.box(30, 50, 50, 60))],
)


def opened(open_map, url, cameras, **device):
    page = open_map(url, **device)
    expect(page("#node-count")).to_have_text(f"{cameras} online")
    page.settle()
    return page


def paint_at(page, x, y, *more):
    """The name of the theme's colour that is nearest to the screen's at a point of the plane."""
    left, top = page.pixel(x, y)
    shot = page.page.screenshot(clip={"x": left - 3, "y": top - 3, "width": 7, "height": 7})
    seen = Image.open(BytesIO(shot)).convert("RGB").resize((1, 1)).getpixel((0, 0))

    def difference(name):
        colour = page.ask(f"getComputedStyle(document.body).getPropertyValue('--{name}')")
        return sum((a - b) ** 2 for a, b in zip(ImageColor.getrgb(colour), seen, strict=True))

    return min(("seen", "blind", "obstacle", "ground", *more), key=difference)


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_a_view_stops_at_an_obstacle_and_follows_its_camera(serve, stage, open_map, theme):
    stage.site = YARD
    page = opened(open_map, serve().url, 2, color_scheme=theme)
    spots = [(60, 75), (40, 55), (40, 75), (95, 25), (110, 50)]
    assert [paint_at(page, *spot) for spot in spots] == ["seen", "obstacle", "blind", "blind", "ground"]
    stage.poses["gate"] = ("confirmed", 90, 90, None)
    wait_until(lambda: [paint_at(page, *spot) for spot in ((60, 75), (95, 25))] == ["blind", "seen"])
    stage.poses["gate"] = ("lost", 90, 90, None)
    wait_until(lambda: paint_at(page, 95, 25) == "blind")


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_ground_seen_once_a_round_is_told_from_ground_seen_always(serve, stage, open_map, theme):
    cameras = [
        Camera("tour", 30, 50, 30, 60, azimuth=0, tour=[0, 180]),
        Camera("still", 70, 50, 30, 60, azimuth=0),
    ]
    stage.site, stage.figures = Site(cameras, YARD.regions), {"momentary_coverage": 0.08, "revisit": 16.0}
    page = opened(open_map, serve().url, 2, color_scheme=theme)
    spots = [(30, 70), (30, 30), (70, 70), (70, 30)]
    assert [paint_at(page, *spot, "toured") for spot in spots] == ["toured", "toured", "seen", "blind"]
    expect(page("#rounds")).to_contain_text("8.0% at any one moment")
    expect(page("#legend-toured")).to_be_visible()
    stage.site, stage.figures = replace(stage.site, cameras=[cameras[0].aimed(0), cameras[1]]), {}
    wait_until(lambda: [paint_at(page, *spot, "toured") for spot in spots[:2]] == ["seen", "blind"])
    expect(page("#rounds")).to_be_hidden()


def test_a_camera_with_presets_shows_its_tour_and_is_pinned_by_name(serve, stage, open_map):
    presets = [{"name": "<b>gate", "azimuth": 0}, {"name": "yard", "azimuth": 180}]
    stage.site = Site([Camera("a", 0, 0, 30, 60, azimuth=0, tour=[0, 180], presets=presets)])
    tour = [{"azimuth": each["azimuth"], "preset": each["name"]} for each in presets]
    stage.answers |= {
        "get-node": {
            "node": "a",
            "x": 0,
            "y": 0,
            "lat": None,
            "presets": presets,
            "tour": tour,
            "azimuth": 0,
            "silent_for": 1,
        },
        "pin": {"name": "a"},
    }
    page = opened(open_map, serve().url, 1)
    page.click_at(0, 0)
    expect(page("#node-facts")).to_contain_text("<b>gate, yard")
    expect(page("#pin-azimuth")).to_be_hidden()
    page("#pin-preset").select_option("yard")
    page("#pin button").first.click()
    wait_until(lambda: ("pin", {"node": "a", "preset": "yard"}) in stage.asked)


def test_a_loose_bound_is_shown_only_once_it_is_tightened(serve, stage, open_map):
    stage.site, stage.figures = YARD, {"planned_coverage": 0.5, "upper_bound": 0.8, "loose_bound": True}
    page = opened(open_map, serve().url, 2)
    expect(page("#coverage-plan")).to_contain_text("50")
    expect(page("#coverage-bound")).to_have_text("–")
    expect(page("#gauge .bound")).to_be_hidden()
    stage.figures = {"planned_coverage": 0.5, "upper_bound": 0.53}
    expect(page("#coverage-bound")).to_contain_text("53")
    expect(page("#gauge .bound")).to_be_visible()


def test_on_terrain_only_the_ground_in_sight_is_seen_and_slopes_are_shaded(serve, stage, open_map):
    heights = [
        [height] * 21 for height in (40, 20, 0, 0, 0, 4, 0, 0, 0, 0, 0)
    ]  # a hill behind a bank at y 50
    terrain = Terrain.from_heights(heights, west=-50, north=100, cell=10)
    stage.site = Site([Camera("gate", 50, 10, 95, 90, azimuth=0, height=3)], YARD.regions, terrain=terrain)
    page = opened(open_map, serve().url, 1)

    def colour_at(x, y):
        left, top = page.pixel(x, y)
        shot = page.page.screenshot(clip={"x": left - 7, "y": top - 7, "width": 14, "height": 14})
        return Image.open(BytesIO(shot)).convert("RGB").resize((1, 1)).getpixel((0, 0))

    near, hidden, hill = (colour_at(50, y) for y in (25, 68, 88))
    assert [red < green for red, green, _ in (near, hidden, hill)] == [True, False, True]  # teal or not
    assert sum(hill) < 0.8 * sum(near)
    expect(page("#coverage-expected")).to_be_hidden()


def test_ground_with_too_few_views_is_hatched(serve, stage, open_map):
    cameras = [Camera("west", 30, 50, 40, 360, azimuth=0), Camera("east", 70, 50, 40, 360, azimuth=0)]
    heavier = Region(shapely.box(75, 40, 100, 60), weight=2)
    stage.site = Site(cameras, [heavier, Region(shapely.box(0, 0, 100, 100), views=2)])
    page = opened(open_map, serve().url, 2)

    def is_hatched(x, y):
        left, top = page.pixel(x, y)
        shot = page.page.screenshot(clip={"x": left - 7, "y": top - 7, "width": 14, "height": 14})
        darkest, lightest = Image.open(BytesIO(shot)).convert("L").getextrema()
        return lightest - darkest > 20

    spots = {(15, 50): True, (50, 50): False, (85, 50): False, (85, 70): True, (-5, 50): False}
    assert {spot: is_hatched(*spot) for spot in spots} == spots
    expect(page("#legend-short")).to_be_visible()


@pytest.mark.parametrize("device", [{}, PHONE], ids=["desktop", "phone"])
def test_the_azimuth_field_shows_a_whole_azimuth(serve, stage, open_map, device):
    stage.site = Site([Camera("gate", 0, 0, 40, 90, azimuth=305.4)])
    page = opened(open_map, serve().url, 1, **device)
    page.click_at(0, 0)
    field = page("#pin-azimuth")
    expect(field).to_have_value("305.4")
    field.hover()  # which brings out its arrows
    assert field.evaluate("field => field.scrollWidth <= field.clientWidth")


def test_a_refused_suggestion_says_why_and_can_be_asked_again(serve, stage, open_map):
    stage.site = YARD
    page = opened(open_map, serve().url, 2)
    page("#suggest").click()
    expect(page("#suggestions-verdict")).to_have_text("Refused.")
    stage.answers["place"] = {"initial_coverage": 1, "coverage": 1, "added": [], "warnings": []}
    page("#suggestions-walls").check()
    page("#suggestions-go").click()
    expect(page("#suggestions-verdict")).to_have_text("No new camera would add anything.")
    assert stage.asked[-1] == ("place", {"add": 5, "on_walls": True})


def test_the_browser_cuts_the_same_views_as_the_solver(serve, stage, open_map):
    rng, site = random.Random(1), town(60, 40)
    east = 300_000  # far enough from the origin for true north to lean by degrees
    stage.site = Site(
        [replace(each, x=each.x + east, fov=rng.choice([5, 90, 180, 250, 360])) for each in site.cameras],
        obstacles=[Obstacle(shapely.affinity.translate(each.geometry, east)) for each in site.obstacles],
        frame=Frame((20.0, 65.0)),
    )
    page = opened(open_map, serve().url, 60)
    drawn = page.ask(
        "import('/static/map/geometry.js').then(({viewRings}) => "
        "[...site.cameras.values()].map((camera) => [camera, viewRings(camera, camera.azimuth)]))"
    )
    exact = view_polygons(stage.site, {camera.id: camera.azimuth for camera in stage.site.cameras})
    for camera, rings in drawn:
        x, y, reach = camera["x"], camera["y"], camera["range"]
        corners = [
            [(x + a * reach, y + b * reach) for a, b in zip(r[::2], r[1::2], strict=True)] for r in rings
        ]
        view = shapely.union_all([shapely.Polygon(each).buffer(0) for each in corners if len(each) > 2])
        assert view.symmetric_difference(exact[camera["id"]]).area < 0.015 * reach**2
    assert -7 < float(page("#north").evaluate("arrow => parseFloat(arrow.style.rotate)")) < -5


def test_an_empty_site_says_what_it_waits_for_and_needs_no_other_host(serve, open_map):
    url = serve().url
    page = opened(open_map, url, 0)
    expect(page("#empty")).to_contain_text("edgecov/v1/staged/node/<id>/report")
    expect(page("[data-tool=knock-out]")).to_be_hidden()
    assert {urlsplit(each).netloc for each in page.requested} == {urlsplit(url).netloc}


def test_the_scale_bar_stays_true_through_mouse_and_keys(serve, stage, open_map):
    stage.site = YARD
    page = opened(open_map, serve().url, 2)
    mouse, (left, top) = page.page.mouse, page.pixel(20, 80)
    width = page.pixel(100, 0)[0] - page.pixel(0, 0)[0]
    mouse.move(left, top)
    mouse.wheel(0, -400)
    wait_until(lambda: page.pixel(100, 0)[0] - page.pixel(0, 0)[0] > 2 * width)
    assert page.pixel(20, 80) == pytest.approx((left, top), abs=3)
    mouse.down()
    mouse.move(left + 90, top + 50, steps=3)
    mouse.up()
    page.page.keyboard.press("ArrowRight")
    page.settle()
    assert page.pixel(20, 80) == pytest.approx((left + 50, top + 50), abs=3)
    metres = float(page("#scale").inner_text().removesuffix(" m"))
    assert page("#scale").bounding_box()["width"] == pytest.approx(
        page.pixel(metres, 0)[0] - page.pixel(0, 0)[0], abs=1
    )
    page.page.keyboard.press("0")
    wait_until(lambda: page.pixel(100, 0)[0] - page.pixel(0, 0)[0] == pytest.approx(width))


def test_a_phone_fits_the_page_and_pinches_to_zoom(serve, stage, open_map):
    stage.site = YARD
    page = opened(open_map, serve(knock_out=list).url, 2, **PHONE)
    for control in page("#top button, #find, #corner button:visible, #replan, #pause, #scale").all():
        box = control.bounding_box()
        assert 0 <= box["x"] <= box["x"] + box["width"] <= PHONE["viewport"]["width"]
    before, session = page.ask("map.view.scale"), page.context.new_cdp_session(page.page)
    for kind, spread in (("touchStart", 30), ("touchMove", 60), ("touchMove", 90), ("touchEnd", None)):
        fingers = [{"x": 195 + side * spread, "y": 300} for side in (-1, 1)] if spread else []
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    wait_until(lambda: page.ask("map.view.scale") == pytest.approx(3 * before, rel=0.02))


def test_groups_far_apart_are_labelled_and_can_be_visited(serve, stage, open_map):
    west = [Camera(f"west{n}", n * 30, 0, 40, 90, azimuth=0) for n in range(3)]
    stage.site = Site([*west, Camera("east", 150_000, 40_000, 40, 90, azimuth=0)])
    page = opened(open_map, serve().url, 4)
    expect(page("#groups button")).to_have_text(["3 cameras", "1 camera"])
    page("#groups button").last.click()
    expect(page("#groups button")).to_have_count(0)
    wait_until(lambda: paint_at(page, 150_000, 40_020) == "seen")
    assert paint_at(page, 150_000, 39_980) == "blind"


def test_every_state_has_its_own_shape_and_a_count(serve, stage, open_map):
    stage.site = town(6, 0)
    for number, state in enumerate(["waiting", "turning", "stuck", "lost"]):
        stage.poses[f"cam{number}"] = (state, 0, 90, None)
    page = opened(open_map, serve().url, 6)
    counts = ["Confirmed 2", "Waiting 1", "Turning 1", "Stuck 1", "Lost 1", "Pinned 0"]
    expect(page("#states button")).to_have_text(counts)
    assert len({mark.get_attribute("d") for mark in page("#legend .mark path").all()}) == len(counts)


def test_the_page_says_when_it_has_lost_the_gateway_and_recovers(serve, stage, open_map):
    stage.site = YARD
    server = serve()
    page = opened(open_map, server.url, 2)
    stage.state = Health(False, "the broker is gone")
    expect(page("#notice")).to_have_text("The broker is gone")
    server.stop()
    expect(page("#notice")).to_contain_text("Lost the gateway")
    expect(page("#replan")).to_be_disabled()

    stage.site, stage.state = replace(YARD, cameras=YARD.cameras[:1]), Health(True, "")
    serve(web=urlsplit(server.url).netloc)
    expect(page("#link")).to_have_text("Live")
    expect(page("#notice")).to_be_hidden()
    expect(page("#state-confirmed")).to_have_text("Confirmed 1")


def test_the_token_comes_from_a_prompt_or_a_link_and_is_never_in_a_url(serve, open_map):
    url = serve(web_token="s3cret+/=").url
    typed = open_map(url)
    typed("#token").fill("wrong")
    typed("#token").press("Enter")
    expect(typed("#sign-in-hint")).to_contain_text("refused")
    typed("#token").fill("s3cret+/=")
    typed("#token").press("Enter")
    expect(typed("#link")).to_have_text("Live")

    linked = open_map(f"{url}/#token=s3cret+/=")
    expect(linked("#link")).to_have_text("Live")
    linked.page.reload()
    expect(linked("#link")).to_have_text("Live")
    assert "s3cret" not in " ".join([linked.page.url, *typed.requested, *linked.requested])
