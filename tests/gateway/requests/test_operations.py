"""Requests over MQTT, and their answers."""

import json
import random

import msgpack
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from edgecov.angles import angle_between
from edgecov.gateway.common.records import EditsRecord
from edgecov.gateway.requests.operations import MAX_WHAT_IFS
from edgecov.protocol import api
from tests.support.bench import PREFIX, Bench

WEST = shapely.geometry.mapping(shapely.box(-30, 0, -20, 10))
TANGLE = [[random.Random(n).random(), random.Random(-n - 0.5).random()] for n in range(3000)]


def test_every_verb_answers_with_its_documented_data(lone):
    arguments = {"node": "a", "azimuth": 5, "name": "it", "geometry": WEST, "x": 9, "y": 9}
    for verb, operation in api.OPERATIONS.items():
        response = lone.request(verb, id=7, **arguments)
        assert (response["id"], response["ok"], "error" in response) == (7, True, False), response
        operation.data.model_validate(response["data"])


@pytest.mark.parametrize(
    ("verb", "fields", "code", "reason"),
    [
        ("dance", {}, "not-found", "unknown verb 'dance'"),
        ("get-node", {}, "bad-request", "node: is missing"),
        ("get-node", {"node": "nobody"}, "not-found", "'nobody' is not known"),
        ("replan", {"budget": 1e9}, "bad-request", "budget"),
        ("replan", {"budget": True}, "bad-request", "budget"),
        ("pin", {"node": "limited", "azimuth": 180}, "bad-request", "outside the pan limits"),
        ("pin", {"node": "fixed", "azimuth": 0}, "bad-request", "is fixed"),
        ("add-region", {"geometry": {"type": "Point", "coordinates": [0, 0]}}, "bad-request", "Polygon"),
        ("add-region", {"geometry": WEST, "when": "soon"}, "bad-request", "period of the day"),
        ("add-region", {"geometry": {"type": "Polygon", "coordinates": [TANGLE]}}, "bad-request", "cross"),
        ("remove-obstacle", {"name": "none"}, "not-found", "no obstacle named"),
        ("what-if", {"at": "late"}, "bad-request", "time of day"),
    ],
)
def test_a_bad_request_gets_a_reason_and_changes_nothing(lone, verb, fields, code, reason):
    lone.land("limited", x=0, y=0, pan_min=350, pan_max=10)
    lone.land("fixed", x=0, y=0, azimuth=0, fixed=True)
    response = lone.request(verb, id="x", **fields)
    assert (response["id"], response["ok"], response["code"]) == ("x", False, code)
    assert reason in response["error"]
    assert lone.request("get-edits")["data"] == {"features": [], "pins": {}, "paused": False, "looks": []}


@pytest.mark.parametrize(
    ("verb", "fields", "ignored"),
    [
        ("add-region", {"geometry": WEST, "expires_in": 5}, None),
        ("add-region", {"geometry": WEST, "ttl": 5}, ["ttl"]),
        ("get-node", {"node_id": "a"}, ["node_id"]),
        ("what-if", {"remove": [], "regions": [{"geometry": WEST, "wait": 2}]}, ["remove", "regions.0.wait"]),
        ("pause", {f"{n:x<99}": 0 for n in range(50)}, [f"{n:x<64}" for n in range(10)]),
    ],
)
def test_the_answer_names_the_fields_that_were_ignored(lone, verb, fields, ignored):
    response = lone.request(verb, id="x", **fields)
    assert response["ok"] == (verb != "get-node")
    assert response.get("ignored", "left out") == (ignored or "left out")


def test_a_whole_number_may_be_written_as_a_float(lone):
    assert lone.request("get-plan", id=3.0, offset=0.0, limit=1.0)["data"]["targets"].keys() == {"a"}
    assert lone.request("add-region", geometry=WEST, views=2.0)["ok"]
    assert not lone.request("add-region", geometry=WEST, views=2.5)["ok"]


@pytest.mark.parametrize("bad", [1.5, {}, "x" * 129, 2**70])
def test_a_bad_id_is_told_what_an_id_may_be(lone, bad):
    lone.publish("request/pause", {"id": bad})
    lone.run(1)
    [response] = lone.messages("response/pause")
    assert response["error"] == "id: should be text of up to 128 characters, or a 64-bit integer"


def test_unreadable_requests_are_refused_and_retained_ones_ignored(lone):
    for payload in (b"", b"[]", b'{"id": {}}'):
        lone.publish("request/pause", payload)
    lone.publish("request/pause", {"id": 1}, retained=True)
    lone.run(1)
    assert [(each["id"], each["ok"]) for each in lone.messages("response/pause")] == [(None, False)] * 3
    assert not lone.status["paused"]


def test_an_id_is_applied_once_even_across_a_restart_and_no_id_every_time(lone):
    first = lone.request("add-region", id="r", geometry=WEST)
    lone.restart()
    assert lone.request("add-region", id="r", geometry=WEST) == first
    names = [lone.request("add-region", geometry=WEST)["data"]["name"] for _ in range(2)]
    assert names == ["region-2", "region-3"]


def test_a_region_is_watched_until_it_expires_whatever_the_wall_clock_does(lone):
    lone.request("add-region", geometry=WEST, name="gate", expires_in=60)
    lone.clock.wall += 1e6
    lone.run(30)
    assert angle_between(lone.scripts["a"]["azimuth"], 270) < 35
    lone.restart(downtime=10)
    assert lone.request("get-edits")["data"]["features"][0]["expires_in"] == pytest.approx(19, abs=1)
    lone.run(20)
    assert [(event["action"], event["name"]) for event in lone.events("edited")] == [("expired", "gate")]
    assert lone.stored.edits.edits.features == []


@pytest.mark.parametrize(("downtime", "left"), [(-1e8, [59]), (61, [])])
def test_an_expiry_never_grows_over_a_restart(lone, downtime, left):
    lone.request("add-obstacle", geometry=WEST, expires_in=60)
    lone.restart(downtime=downtime)
    assert [round(each["expires_in"]) for each in lone.request("get-edits")["data"]["features"]] == left


def test_a_region_added_before_any_node_waits_for_the_frame():
    bench = Bench()
    north = shapely.geometry.mapping(shapely.box(24.9399, 60.1701, 24.9401, 60.1702))
    assert bench.request("add-region", geometry=north)["ok"]
    bench.land("a", lat=60.17, lon=24.94, azimuth=180)
    bench.settle()
    assert bench.status["coverage"] == pytest.approx(1)


def test_added_features_are_limited(lone):
    circle = shapely.geometry.mapping(shapely.Point(0, 0).buffer(9, quad_segs=1200))
    assert [lone.request("add-obstacle", geometry=circle)["ok"] for _ in range(3)] == [True, True, False]


def test_a_pin_holds_through_replans_and_restarts_until_released(field):
    wrong = (field.scripts["n2"]["azimuth"] + 120) % 360
    field.request("pin", node="n2", azimuth=wrong)
    field.restart()
    field.request("replan", fresh=True)
    field.run(8)
    assert field.scripts["n2"]["azimuth"] == field.plan["targets"]["n2"] == wrong
    field.request("release", node="n2")
    field.run(2)
    assert (field.plan["cause"], field.request("get-node", node="n2")["data"]["pin"]) == ("release", None)


def test_nothing_is_sent_while_paused(field):
    field.request("pause")
    field.restart()
    field.request("pin", node="n2", azimuth=1)
    field.land("late", x=9, y=9)
    field.run(30)
    assert (field.status["paused"], field.status["nodes"], field.addressed) == (True, 41, set())
    field.request("pause", paused=False)
    field.run(3)
    assert (field.status["confirmed"], field.scripts["n2"]["azimuth"]) == (41, 1)
    assert field.events("edited")[-1]["action"] == "resume"


def test_a_replan_uses_its_budget(lone):
    lone.held_work = []
    assert lone.request("replan", budget=7)["data"] == {"after_version": 1, "budget": 7}
    lone.run(0.2)
    assert lone.held_work[0].run.args[0].budget == 7


def test_a_what_if_sends_nothing_and_only_a_few_may_wait(field):
    plan = field.plan
    result = field.request("what-if", without=["n0", "n1"], pins={"n2": 3}, at="7:30")["data"]
    assert result["initial_coverage"] <= result["coverage"] < plan["coverage"]
    assert (len(result["targets"]), result["targets"]["n2"]) == (38, 3)

    field.held_work = []
    for _ in range(MAX_WHAT_IFS):
        field.publish("request/what-if", {})
    assert field.request("what-if")["code"] == "unavailable"
    field.finish_work()
    field.run(5)
    assert sum(response["ok"] for response in field.messages("response/what-if")) == 1 + MAX_WHAT_IFS
    assert (field.plan, field.addressed) == (plan, set())


def test_home_assistant_is_told_of_the_site_at_the_start_and_at_its_birth():
    bench = Bench(home_assistant=True)
    configs = [each for each in bench.sent if not each.topic.startswith(PREFIX)]
    assert configs
    assert all(each.retain and each.topic.startswith("homeassistant/") for each in configs)
    assert ("homeassistant/status", 0) in bench.gateway.subscriptions
    bench.gateway.receive("homeassistant/status", b"online")
    assert bench.gateway.take().publications == configs


ATOMS = (
    st.none() | st.floats() | st.integers(-9, 99) | st.text(max_size=3) | st.binary(max_size=2) | st.just("a")
)
POINTS = st.lists(st.lists(st.floats(-50, 50) | ATOMS, min_size=2, max_size=3), max_size=5)
SHAPES = st.fixed_dictionaries(
    {
        "type": st.sampled_from(["Polygon", "LineString", "MultiLineString"]),
        "coordinates": POINTS | st.tuples(POINTS),
    }
)
NAMES = sorted({"id"}.union(*(operation.arguments.model_fields for operation in api.OPERATIONS.values())))
FIELDS = st.dictionaries(
    st.sampled_from(NAMES) | st.integers(0, 1), ATOMS | st.lists(ATOMS, max_size=2), max_size=2
)


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.sampled_from(list(api.OPERATIONS)), SHAPES | st.just(WEST), FIELDS), min_size=3))
def test_any_request_gets_one_answer_and_leaves_edits_that_can_be_stored(requests):
    bench = Bench()
    bench.land("a", x=0, y=5)
    for verb, geometry, fields in requests:
        bench.sent.clear()
        bench.publish(f"request/{verb}", msgpack.packb({"geometry": geometry, **fields}))
        (response,) = bench.messages(f"response/{verb}")
        assert response.get("code") != "unavailable" or "paused" in response["error"], response
        bench.run(1)
        assert not bench.events("notice")
    assert EditsRecord.model_validate_json(bench.stored.edits.model_dump_json()) == bench.stored.edits


def test_only_the_same_id_with_the_same_arguments_is_a_repeat(field):
    first = field.request("pin", id=1, node="n0", azimuth=10)
    field.restart()
    assert field.request("pin", id=1, node="n1", azimuth=10)["data"] == {"name": "n1"}
    assert field.request("pin", id=1, node="n1", azimuth=20)["ok"]
    assert field.request("get-edits")["data"]["pins"] == {"n0": 10, "n1": 20}
    assert not field.request("pin", id=1, node="nobody", azimuth=20)["ok"]
    assert not field.request("pin", id=1)["ok"]

    field.request("release", node="n1")
    field.restart()
    assert field.request("pin", azimuth=20.0, node="n1", id=1) == {**first, "data": {"name": "n1"}}
    assert field.request("get-edits")["data"]["pins"] == {"n0": 10}


def test_nodes_are_listed_in_pages_by_state_and_the_counts_add_up(field):
    field.kill("n7")
    field.kill("n12")
    field.settle()
    field.request("pause")
    field.report("late", x=9, y=9)
    field.run(1)
    states = ("waiting", "turning", "confirmed", "stuck", "lost")
    pages = {state: field.request("get-nodes", state=state)["data"] for state in states}
    assert [field.status[state] for state in states] == [pages[state]["total"] for state in states]
    assert sum(field.status[state] for state in states[:-1]) == field.status["nodes"] == 39
    assert [each["node"] for each in pages["lost"]["nodes"]] == ["n12", "n7"]
    assert pages["waiting"]["nodes"] == [field.request("get-node", node="late")["data"]]

    names, offset = [], 0
    while offset is not None:
        page = field.request("get-nodes", offset=offset, limit=7)["data"]
        names, offset = names + [each["node"] for each in page["nodes"]], page["next_offset"]
    assert names == sorted([*(f"n{n}" for n in range(40)), "late"])
    assert field.request("get-nodes", state="dead")["code"] == "bad-request"


def test_a_page_of_nodes_is_cut_to_a_packet_limit(field):
    field.request("get-nodes", offset=5)
    (short,) = field.gateway.shortened(field.sent[-1], 3000)
    page = json.loads(short.payload)["data"]
    assert len(short.payload) <= 3000
    assert (page["total"], page["next_offset"]) == (40, 5 + len(page["nodes"])) != (40, 5)
