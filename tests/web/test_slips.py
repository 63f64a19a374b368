"""Slips of the hand and lost answers at the live map, with a real gateway behind it."""

import contextlib
import copy
import functools
import itertools
import os
import random
import re

import pytest
from playwright.sync_api import expect

from tests.support.brokers.mosquitto import Mosquitto
from tests.support.plain_nodes import PlainNodes
from tests.support.process import Process
from tests.support.waiting import wait_until
from tests.support.web.browser import PHONE
from tests.support.web.http import fetch
from tests.support.web.served import at_rest, start_gateway, wait_for_status

LENS = {"azimuth": 0, "range": 40, "fov": 60, "interval": 0}
PTZ = {"tilt": 0, "tilt_min": -60, "tilt_max": 0, "vfov": 40, "fov_min": 20, "fov_max": 60}
NODES = {"west": {"x": 0, "y": 0, **LENS, **PTZ}, "east": {"x": 100, "y": 0, **LENS}}
YARD = {"type": "Polygon", "coordinates": [[[20, 5], [40, 5], [40, 25], [20, 5]]]}
WALL = {"type": "LineString", "coordinates": [[50, -20], [60, -20]]}
CORNERS = [(10, -10), (30, -10), (30, -30)]
SEEDS = range(int(os.environ.get("MAP_SEEDS", "2")))


def lose_answer(route):
    route.fetch()
    route.abort()


def call(url, verb, **fields):
    answer = fetch(url, f"/api/{verb}", fields).json
    assert answer["ok"], answer
    return answer["data"]


class Operator:
    def __init__(self, url, page):
        self.page, self.call = page, functools.partial(call, url)
        expect(page("#node-count")).to_have_text("2 online")
        page.settle()

    def edits(self):
        """Without the seconds, which run on."""
        edits = self.call("get-edits")
        for each in (*edits["features"], *edits["looks"]):
            each["expires_in"] = each["expires_in"] and round(each["expires_in"] / 600)
        return edits | {"features": sorted(edits["features"], key=lambda each: each["name"])}

    def names(self):
        return [each["name"] for each in self.edits()["features"]]

    def draw(self, kind, corners=CORNERS, name=""):
        self.page(f"[data-tool={kind}]").click()
        for corner in corners:
            self.page.click_at(*corner)
        self.page("#draft-name").fill(name)

    def idle(self):
        expect(self.page("#working")).to_have_attribute("hidden", "")

    def undo(self):
        self.page("#toast button").click()
        expect(self.page("#toast")).to_contain_text(re.compile("Undone|is back"))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """One gateway serves all these tests, since starting it takes longer than most of them."""
    folder = tmp_path_factory.mktemp("slips")
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder / "broker"))
        nodes = stack.enter_context(PlainNodes(broker, copy.deepcopy(NODES)))
        options = ("--budget", 0.05, "--terrain", "flat")
        _, url = start_gateway(lambda *args: stack.enter_context(Process(folder, *args)), broker, *options)
        yield url, nodes


@pytest.fixture
def operate(site, open_map):
    url, nodes = site
    edits = call(url, "get-edits")
    for each in (*edits["features"], *edits["looks"]):
        call(url, f"remove-{each.get('role', 'look')}", name=each["name"])
    for node in edits["pins"]:
        call(url, "release", node=node)
    call(url, "resume")
    nodes.report_all()
    wait_for_status(url, lambda status: status["nodes"] == 2 and at_rest(status))
    return lambda **device: Operator(url, open_map(url, reduced_motion="reduce", **device))


def test_all_that_is_taken_away_comes_back_whole_with_undo(operate):
    page = (me := operate()).page
    me.call("add-region", name="yard", geometry=YARD, weight=3, views=2, when="00:00-23:59", target_height=2)
    me.call("add-obstacle", name="shed", geometry=WALL, height=4, expires_in=3600)
    me.call("pin", node="west", azimuth=10, tilt=-12.68, fov=33)
    me.call("look", name="alarm", x=90, y=20, radius=7, expires_in=3600)
    before = me.edits()
    expect(page("#edit-list li")).to_have_text([re.compile("yard region"), re.compile("shed wall")])

    def on_card(button):
        page.click_at(0, 0)
        page(button).click()

    def delete_by_key():
        page.click_at(55, -20)
        page.page.keyboard.press("Delete")

    def replace():
        me.draw("obstacle", name="shed")
        page("#draft-finish").dblclick()
        expect(page("#draft-hint")).to_contain_text("The wall “shed” exists")
        assert me.edits() == before
        page("#draft-replace").click(position={"x": 9, "y": 9})

    for slip, said in (
        (page("[aria-label='Delete yard']").click, "all ground in range counts"),
        (delete_by_key, "Deleted shed"),
        (page("[aria-label='End alarm']").click, "Ended alarm"),
        (lambda: on_card("#release"), "Released west"),
        (lambda: on_card("#forget"), "Forgot west"),
        (replace, "Replaced shed"),
    ):
        page.ask("map.hold()")
        slip()
        expect(page("#toast")).to_contain_text(said)
        assert me.edits() != before
        me.undo()
        assert me.edits() == before
        expect(page("#state-pinned")).to_have_text("Pinned 1")
        expect(page("#edit-list li")).to_have_count(2)
        page.page.keyboard.press("Escape")


def test_undo_outlasts_its_message_and_can_be_taken_back(operate):
    page = (me := operate(**PHONE)).page
    me.draw("wall", name="fence")
    page("#draft-finish").tap()
    expect(page("#toast")).to_contain_text("Wall added.")
    drawn = me.edits()
    page("#find-text").fill("nobody")
    page("#find-text").press("Enter")
    expect(page("#toast")).to_contain_text("No node matches")
    page("#undo").tap()
    expect(page("#toast")).to_contain_text("Undone: Wall added.")
    assert me.names() == []
    expect(page("#undo")).to_be_hidden()
    page.page.get_by_role("button", name="Redo").tap()
    expect(page("#undo")).to_be_visible()
    assert me.edits() == drawn


def test_a_deletion_whose_answers_are_all_lost_can_be_undone(operate):
    page = (me := operate()).page
    me.call("add-region", name="yard", geometry=YARD, weight=3)
    me.call("pin", node="west", azimuth=10)
    before = me.edits()
    for verb in ("remove-region", "pin"):
        page.page.route(f"**/api/{verb}", lose_answer, times=3)
    page("[aria-label='Delete yard']").click()
    expect(page("#toast")).to_contain_text("may or may not be done")
    assert me.names() == []
    page.page.keyboard.type("/west\n")
    page.enter("#pin-azimuth", "99")
    page("#pin .primary").click()
    me.idle()
    page("#pin .primary").click()
    expect(page("#toast")).to_contain_text("Pinned west to 99°")
    me.undo()
    page.page.keyboard.press("Control+z")
    expect(page("#toast")).to_contain_text("Undone: Deleted yard.")
    assert me.edits() == before


def test_a_second_press_just_after_the_answer_is_no_second_request(operate):
    page = (me := operate()).page
    me.call("pin", node="west", azimuth=10)
    page.click_at(0, 0)
    expect(page("#release")).to_be_enabled()
    press_again = """(button) => {
      const again = (_, observer) => {
        observer.disconnect();
        setTimeout(button.onclick);
      };
      new MutationObserver(again).observe(document.getElementById("toast"), { childList: true });
      button.click();
    }"""
    page("#release").evaluate(press_again)
    expect(page("#state-pinned")).to_have_text("Pinned 0")
    me.undo()
    assert me.edits()["pins"] == {"west": 10}


def test_a_control_that_comes_under_the_pointer_ignores_the_rest_of_the_click(operate):
    page = (me := operate()).page
    for name in "abc":
        me.call("add-obstacle", name=name, geometry=WALL)
    page("[aria-label='Delete a']").click()
    expect(page("#edit-list li")).to_have_count(2)
    page.page.mouse.down(click_count=2)
    page.page.mouse.up(click_count=2)
    me.idle()
    assert me.names() == ["b", "c"]

    page("#pause").click()
    expect(page("#link")).to_have_text("Paused")
    page.page.mouse.down(click_count=2)
    page.page.mouse.up(click_count=2)
    me.idle()
    assert me.edits()["paused"]

    page("[data-tool=wall]").dblclick()
    expect(page("#draft")).to_be_visible()


def test_edits_and_looks_leave_the_events_in_sight(operate):
    page = (me := operate()).page
    before = page("#events").bounding_box()
    for name in "abc":
        me.call("add-obstacle", name=name, geometry=WALL)
    me.call("look", x=10, y=0)
    expect(page("#edit-list li, #look-list li")).to_have_count(4)
    assert page("#events").bounding_box() == before
    expect(page("#events")).to_be_in_viewport(ratio=1)
    expect(page("#events")).to_contain_text("Added c")


def test_a_look_follows_its_fields_and_ends_with_the_delete_key(operate):
    page = (me := operate()).page
    page("[data-tool=look]").click()
    page.click_at(15, 0)
    expect(page("#look-verdict")).to_contain_text("west")
    page.enter("#look-radius", "3")
    page("#look-radius").press("Enter")
    wait_until(lambda: [look["radius"] for look in me.edits()["looks"]] == [3])
    page.page.keyboard.press("Escape")
    page.page.keyboard.press("Delete")
    expect(page("#toast")).to_contain_text("Ended")
    me.call("pause")
    page("#undo").click()
    expect(page("#toast")).to_contain_text("That cannot be undone: turning is paused")
    expect(page("#undo")).to_have_attribute("title", "Undo: Looking there.")
    assert me.edits()["looks"] == []


@pytest.mark.parametrize("device", [{}, PHONE], ids=["desktop", "phone"])
def test_a_half_drawn_shape_outlives_every_slip(operate, device):
    page = (me := operate(**device)).page
    me.draw("region", name="gate")
    corners, press = page("#overlay .corner"), page.page.keyboard.press
    page("#draft-name").press("Escape")
    expect(corners).to_have_count(3)
    press("Control+z")
    expect(corners).to_have_count(2)
    page.click_at(*CORNERS[-1])

    def find():
        page("#find-text").fill("eas")
        press("Enter")

    for away in (page("[data-tool=wall]").click, find):
        away()
        expect(corners).to_have_count(0)
        page("[data-tool=region]").click()
        expect(corners).to_have_count(3)
    page("#draft-close").click()
    me.undo()
    expect(page("#draft-name")).to_have_value("gate")
    expect(page("#draft-hint")).to_contain_text("all other ground stops counting")
    page("#draft-finish").click()
    expect(page("#toast")).to_contain_text("Region added. With this first region")
    expect(page("#counted")).to_have_text("of the ground in 1 region")
    assert me.names() == ["gate"]


def test_a_pin_is_what_the_fields_show_and_says_all_that_it_holds(operate):
    page = (me := operate()).page
    page.click_at(0, 0)
    expect(page("#pin-tilt")).to_be_visible()
    page.enter("#pin-azimuth", "500")
    page("#pin-azimuth").press("Enter")
    page.page.mouse.click(*page.middles("#aim")[0])
    page("#pin-tilt").focus()
    shown_at = page.ask("site.summary.time")
    wait_until(lambda: page.ask("site.summary.time") > shown_at)
    expect(page("#pin-azimuth")).to_have_value("500")
    me.idle()
    assert me.edits()["pins"] == {}

    page.page.route("**/api/pin", lambda route: route.fulfill(json={"ok": False, "error": "no"}), times=1)
    for axis, value in (("azimuth", "140"), ("tilt", "-33"), ("fov", "25")):
        page.enter(f"#pin-{axis}", value)
    page("#pin .primary").click()
    expect(page("#toast")).to_have_text("No.")
    page("#pin-fov").press("Enter")
    expect(page("#toast")).to_contain_text("Pinned west to 140°, tilt -33°, zoom 25°.")
    expect(page("#node-state")).to_contain_text("pinned to 140°, tilt -33°, zoom 25°")
    assert [me.edits()[key]["west"] for key in ("pins", "pinned_tilts", "pinned_fovs")] == [140, -33, 25]

    me.call("pause")
    me.call("pin", node="west", azimuth=200)
    expect(page("#node-state")).to_contain_text(re.compile("Waiting, pinned to 200°.*until turning resumes"))


def test_a_request_goes_out_once_however_slow_or_lost_its_answer(operate):
    page, held = (me := operate()).page, []
    page.page.route("**/api/replan", lambda route: held.append(route))
    for _ in range(5):
        page("#replan").click()
    expect(page("#working")).to_be_visible()
    wait_until(lambda: page.ask("true") and held)  # routes are served only while the page is called
    (only,) = held
    only.continue_()
    expect(page("#toast")).to_have_text("Replanning.")

    page.page.route("**/api/add-obstacle", lambda route: held.append(route), times=1)
    me.draw("wall")
    page("#draft-finish").click()
    page("[data-tool=look]").click()
    page.page.keyboard.press("Control+z")
    wait_until(lambda: page.ask("true") and held[1:])
    held[1].continue_()
    expect(page("#toast")).to_contain_text("Undone: Wall added.")

    page.page.route("**/api/add-obstacle", lose_answer, times=3)
    me.draw("wall")
    page("#draft-finish").click()
    expect(page("#toast")).to_contain_text("The gateway did not answer")
    page("#draft-name").fill("fence")
    page("#draft-finish").click()
    expect(page("#draft")).to_be_hidden()
    assert me.names() == ["fence"]
    me.undo()
    assert me.names() == []


def test_surprises_are_explained_and_old_suggestions_say_so(operate):
    page = (me := operate()).page
    page("#suggest").click()
    expect(page("#suggestions-list li").first).to_contain_text(re.compile(r"° wide, 2 m high, tilt"))
    page.settle()
    before = page.ask("map.view.x")
    page.page.mouse.click(*page.middles("#overlay .badge")[0])
    wait_until(lambda: page.ask("map.view.x") != before)
    expect(page("#suggestions-list li").first).to_be_visible()
    me.call("add-obstacle", geometry=WALL)
    expect(page("#suggestions-verdict")).to_contain_text("The site has changed")

    page.page.keyboard.press("0")
    page.settle()
    me.draw("obstacle", [(-20, -10), (30, 15), (30, -15), (-20, 10)])
    expect(page("#draft-hint")).to_contain_text("It crosses itself")
    page("#draft-close").click()
    me.draw("obstacle", [(-12, -12), (12, -12), (0, 15)])
    page("#draft-finish").click()
    expect(page("#toast")).to_contain_text("It covers west")
    page.click_at(0, 0)
    expect(page("#node-facts")).to_contain_text("none: an obstacle")


def fumble(page, dice):
    """One thing that an operator might do."""
    mouse, keys = page.page.mouse, page.page.keyboard
    kind, clicks = dice.random(), dice.choice([1, 1, 2])

    def click_one_of(selector):
        if shown := [each for each in page.middles(selector) if any(each)]:
            mouse.click(*dice.choice(shown), click_count=clicks)

    def anywhere():
        return dice.uniform(420, 900), dice.uniform(250, 600)

    if kind < 0.2:
        mouse.click(*dice.choice(page.middles("#tools button:not([hidden])")))
        mouse.click(*anywhere())
        mouse.click(*anywhere())
        if dice.random() < 0.5:
            click_one_of("#draft-name")
            keys.type(dice.choice("ab"))
        mouse.dblclick(*anywhere())
    elif kind < 0.35:
        keys.press("Escape")
        mouse.click(*page.pixel(dice.choice([0, 100]), 0), click_count=clicks)
        click_one_of("#node :is(button, input):enabled")
    elif kind < 0.8:
        lists = ":is(#tools, #toast, #edit-list, #look-list, .card) button:enabled"
        click_one_of(f"{lists}, #undo, #pause, #state-confirmed")
    else:
        keys.press(dice.choice(["Escape", "Delete", "Enter", "Control+z", "0", "ArrowUp"]))


@pytest.mark.parametrize("seed", SEEDS)
def test_after_random_clicks_keys_and_lost_answers_the_page_and_the_gateway_agree(operate, seed):
    page, dice, losses, asked = (me := operate()).page, random.Random(seed), random.Random(-seed - 1), []

    def carry(route):
        asked.append(route.request.url.rpartition("/")[2])
        losses.choices([route.continue_, lambda: lose_answer(route), route.abort], [6, 3, 1])[0]()

    page.page.route(re.compile("/api/(?!get-)"), carry)
    for step in itertools.count():
        fumble(page, dice)
        if step >= 30 and len({*asked} - {"pause", "resume"}) >= 3:
            break
        assert step < 500, asked
    me.idle()
    page.page.unroute_all(behavior="wait")

    def disagreement():
        edits, labels = me.edits(), "(all) => all.map((each) => each.ariaLabel).sort()"
        wanted = [f"Delete {each['name']}" for each in edits["features"]]
        wanted += [f"End {each['name']}" for each in edits["looks"]]
        pins = dict(
            page.ask("[...site.cameras.values()].filter((c) => c.pin !== null).map((c) => [c.id, c.pin])")
        )
        shown = page("#edit-list [aria-label], #look-list [aria-label]").evaluate_all(labels)
        ours = shown, pins, page("#link").inner_text() == "Paused"
        return ours != (theirs := (sorted(wanted), edits["pins"], edits["paused"])) and (ours, theirs)

    wait_until(lambda: not disagreement(), what=disagreement)
    shapes = [str(each["geometry"]) for each in me.edits()["features"]]
    assert len(set(shapes)) == len(shapes)

    def undo_one():
        page("#undo").dispatch_event("click")
        me.idle()
        return page("#undo").is_hidden()

    me.call("resume")  # or no look can be brought back
    wait_until(undo_one, 60, page("#toast").inner_text)
    assert me.edits() == {"features": [], "pins": {}, "paused": False, "looks": []}
    assert {each["node"] for each in me.call("get-nodes")["nodes"]} == {*NODES}
