"""Nothing on the page hides what one came to see, and nothing old looks new. On staged snapshots."""

import re
from dataclasses import replace

import pytest
import shapely
from playwright.sync_api import expect

from edgecov.gateway.snapshot import Health
from edgecov.site.model import Camera, Region, Site
from edgecov.site.terrain import Terrain
from tests.support.waiting import wait_until
from tests.support.web.browser import PHONE
from tests.support.web.staged import town
from tests.web.test_page import YARD, opened

SCREENS = [{}, {"viewport": {"width": 1024, "height": 700}}, PHONE]
INFO = {"node": "gate", "x": 0, "y": 0, "lat": None, "silent_for": 2}


def apart(page, one, other):
    a, b = page(one).bounding_box(), page(other).bounding_box()
    sides = (("x", "width"), ("y", "height"))
    return any(a[at] + a[size] <= b[at] + 1 or b[at] + b[size] <= a[at] + 1 for at, size in sides)


def on_top(page, x, y):
    return page.page.evaluate("([x, y]) => document.elementFromPoint(x, y).closest('[id]').id", [x, y])


@pytest.mark.parametrize("device", SCREENS, ids=["laptop", "tablet", "phone"])
def test_cards_banners_and_the_legend_cover_nothing(serve, stage, open_map, device):
    cameras = [Camera(f"c{n}", 60 * n, 90, 20, 90, azimuth=90) for n in range(5)]
    stage.site = Site(cameras, [Region(shapely.box(0, 0, 270, 130))])
    stage.figures = {"warnings": ["a long warning that stands for days, and goes on " * 3]}
    page = opened(open_map, serve().url, 5, **device)
    page("#legend").evaluate("legend => legend.open = true")
    assert apart(page, "#legend", "#scale")
    page("#legend").evaluate("legend => legend.open = false")
    for camera in cameras:
        page.page.keyboard.press("Escape")
        page.click_at(camera.x, camera.y)
        expect(page("#node-id")).to_have_text(camera.id)
        assert on_top(page, *page.pixel(camera.x, camera.y - 1)) in ("surface", "aim")
        assert (apart(page, "#node", "#banner"), apart(page, "#node", "#aim")) == (True, True)
    page.page.keyboard.type("/c2\n")
    page.settle()
    page.ask("map.moveTo(map.view.panned(0, argument - map.view.height / 2))", 90)  # where the banner is
    wait_until(lambda: page("#banner").bounding_box()["y"] > page.pixel(120, 90)[1] + 20)
    assert apart(page, "#node", "#banner")
    page("#notice-fold").click()
    assert page("#banner").bounding_box()["height"] < 50
    stage.figures = {"warnings": ["another"]}
    expect(page("#notice")).to_be_visible()


def test_the_second_click_of_a_double_one_zooms_though_a_card_has_opened_under_it(serve, stage, open_map):
    stage.site, stage.answers["get-node"] = YARD, INFO
    page = opened(open_map, serve().url, 2)
    mouse, scale = page.page.mouse, page.ask("map.view.scale")
    page.click_at(50, 20)
    expect(page("#node-facts")).to_contain_text("s ago")
    mouse.move(*page.middles("#forget")[0])
    mouse.down(click_count=2)
    mouse.up(click_count=2)
    wait_until(lambda: page.ask("map.view.scale") == pytest.approx(2 * scale))
    assert {verb for verb, _ in stage.asked} == {"get-node"}


def test_a_stray_node_is_pointed_to_and_does_not_shrink_the_site(serve, stage, open_map):
    stage.site = town(12, 0)
    page = opened(open_map, serve().url, 12)
    view = page.ask("map.view")
    stage.site = replace(stage.site, cameras=[*stage.site.cameras, Camera("stray", 16_070, 70, 40, 90)])
    expect(page("#strays")).to_contain_text("stray is 16 km away")
    assert page.ask("map.view") == view
    page("#strays").click()
    expect(page("#node-id")).to_have_text("stray")


def test_the_legend_explains_what_is_there_and_keys_work_after_find_and_zoom(serve, stage, open_map):
    regions = [*YARD.regions, Region(shapely.box(0, 0, 9, 9), weight=0)]
    stage.site = replace(YARD, regions=regions, terrain=Terrain.open("hills"))
    page = opened(open_map, serve().url, 2, reduced_motion="reduce")
    assert {"Relief", "Does not count", "Weight 0"} <= {*page("#legend li:visible").all_inner_texts()}
    for before in (page("#zoom-in").click, lambda: page.page.keyboard.type("/gat\n")):
        before()
        x = page.ask("map.view.x")
        page.page.keyboard.press("ArrowRight")
        assert page.ask("map.view.x") > x


def test_a_card_ages_and_greys_without_its_gateway_and_a_start_is_no_fault(serve, stage, open_map):
    stage.site, stage.answers["get-node"] = YARD, INFO | {"restored": True}
    page = opened(open_map, (server := serve()).url, 2)
    page.click_at(50, 20)
    expect(page("#node-facts")).to_contain_text(re.compile(r"over \d+ s ago, before the restart"))
    stage.role, stage.state = "starting", Health(False, "connecting to the broker at a place")
    expect(page("#link")).to_have_text("Starting")
    expect(page("#node-count")).to_have_text("")
    stage.role, stage.state = "active", Health(False, "the gateway's loop is stalled")
    expect(page("#link")).to_have_text("Unhealthy")
    expect(page("#coverage")).to_have_css("filter", "grayscale(1)")
    server.stop()
    expect(page("#link")).to_have_text("Offline")
    expect(page("#node-facts")).to_contain_text(re.compile("over ([4-9]|\\d\\d) s ago"))
    expect(page("#node-state")).to_have_css("filter", "grayscale(1)")


def test_with_no_camera_yet_the_kind_to_add_is_offered(serve, stage, open_map):
    stage.site = Site(regions=YARD.regions)
    page = opened(open_map, serve(types={"dome": {"range": 30, "fov": 100}}).url, 0)
    page("#suggest").click()
    page("#suggestions-go").click()
    expect(page("#suggestions-verdict")).to_have_text("Refused.")
    page("#suggestions-kind").select_option("own")
    page.enter("#suggestions-range", "55")
    page("#suggestions-go").click()
    kinds, usual = ({"type": "dome"}, {"range": 55, "fov": 90}), {"add": 5, "on_walls": False}
    wait_until(lambda: stage.asked == [("place", kind | usual) for kind in kinds])
    stage.site = Site()
    expect(page("#counted")).to_have_text("of all ground in range")
    page("#suggestions-go").click()
    expect(page("#suggestions-verdict")).to_contain_text("Draw a region")


def test_a_suggested_tour_shows_every_stop_and_no_flag(serve, stage, open_map):
    camera = {"id": "new", "x": 20, "y": 80, "lat": None, "azimuth": 0, "range": 20, "fov": 40, "tilt": 0}
    camera |= {
        "height": 2,
        "gain": 0.1,
        "coverage": 0.6,
        "tour": [{"azimuth": 0}, {"azimuth": 180, "fov": 20}],
    }
    figures = {"initial_coverage": 0.5, "coverage": 0.6, "momentary_coverage": 0.4, "revisit": 16}
    stage.site = YARD
    stage.answers["place"] = figures | {"added": [camera], "warnings": ["steep; give other --candidates"]}
    page = opened(open_map, serve().url, 2, reduced_motion="reduce")
    page("#suggest").click()
    ending = "60.0% (40.0% at any one moment, in rounds of up to 16 s). Steep."
    expect(page("#suggestions-verdict")).to_contain_text(ending)
    page.settle()
    wide, zoomed = page.middles("#overlay .suggested")
    assert [*wide, *zoomed] == pytest.approx([*page.pixel(20, 90), *page.pixel(20, 80 - 41.3 / 2)], abs=2)


def test_only_a_token_that_was_accepted_is_kept(serve, open_map):
    url = serve(web_token="a&b=%41").url
    page = open_map(url)
    page("#token").fill("wrong")
    page("#token").press("Enter")
    expect(page("#sign-in-hint")).to_have_class("failed")
    other = page.context.new_page()
    other.goto(f"{url}/#token=a&b=%41")
    expect(other.locator("#link")).to_have_text("Live")
    other.close()
    page("#token").press("Escape")
    expect(page("#link")).to_have_text("Live")
    for address in (f"{url}/#token=old", "about:blank", f"{url}/#token=old", "about:blank", url):
        page.page.goto(address)
        if address != "about:blank":
            expect(page("#link")).to_have_text("Live")
    assert page.page.evaluate("localStorage.getItem('edgecov-token')") == "a&b=%41"
